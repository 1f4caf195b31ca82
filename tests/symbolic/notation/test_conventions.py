import pytest
import sympy
from sympy import Rational

import delaykit as dk
from delaykit.symbolic.notation.inputs import as_scalar
from delaykit.symbolic.notation.latex import latex
from delaykit.symbolic.notation.plain_text import to_text

a, b, w, wn, kp, tau = map(dk.symbol, ["a", "b", "w", "wn", "kp", "tau"])


@pytest.mark.parametrize(
    ("expr", "text", "typeset"),
    [
        (sympy.sqrt(b**2 - a**2), "sqrt(b^2 - a^2)", r"\sqrt{b^{2} - a^{2}}"),
        (3 + sympy.sqrt(5), "3 + sqrt(5)", r"3 + \sqrt{5}"),
        (121 * a / 2, "60.5*a", r"60.5\, a"),
        (sympy.pi / 5, "pi/5", r"\frac{\pi}{5}"),
        (Rational(256, 5) / tau**2, "51.2/tau^2", r"\frac{51.2}{\tau^{2}}"),
        (2 ** (1 / (a + b) ** 2), "2^(1/(a + b)^2)", r"2^{\frac{1}{\left(a + b\right)^{2}}}"),
        (a ** Rational(3, 4), "a^(3/4)", "a^{3/4}"),
        (-a - b, "-a - b", "- a - b"),
        (a / 2 + Rational(1, 4), "0.5*a + 0.25", r"0.5\, a + 0.25"),
        (a / 3 + Rational(1, 10), "a/3 + 1/10", r"\frac{a}{3} + \frac{1}{10}"),
        (a - 1 / (10 * b), "a - 0.1/b", r"a - \frac{0.1}{b}"),
        (sympy.pi / (4 * a), "pi/(4*a)", r"\frac{\pi}{4 a}"),
        (2 * w * wn**2, "2*w*wn^2", r"2 w \cdot \mathit{wn}^{2}"),
        (kp * tau / (a * wn + 1), "kp*tau/(a*wn + 1)", r"\frac{\mathit{kp} \cdot \tau}{a \cdot \mathit{wn} + 1}"),
    ],
)  # fmt: skip
def test_a_formula_is_written_as_a_person_would_and_reads_back(expr, text, typeset):
    assert (to_text(expr), latex(expr)) == (text, typeset)
    assert as_scalar(text) == expr


@pytest.mark.parametrize(
    ("condition", "text", "typeset"),
    [
        ((b > -a) & (b <= a), "-a < b <= a", r"- a < b \leq a"),
        ((tau > 0) & (tau < 1) & (a > 0), "a > 0 and 0 < tau < 1", r"a > 0 \;\text{ and }\; 0 < \tau < 1"),
        ((a > 0) & (b < 0), "a > 0 and b < 0", r"a > 0 \;\text{ and }\; b < 0"),
        (a * b > w, "w < a*b", "w < a b"),
    ],
)
def test_two_bounds_on_one_thing_make_a_chain(condition, text, typeset):
    assert (to_text(condition), latex(condition)) == (text, typeset)


def test_formulas_side_by_side_share_their_kind_of_number():
    assert to_text(a / 2) == "a/2"
    assert to_text(a / 2, beside=[b > Rational(1, 10), "a note"]) == "0.5*a"


def test_a_long_name_stands_apart_from_s():
    typeset = latex(dk.QuasiPolynomial("s^2 + kd*s*exp(-Td*s)").quasi)
    assert typeset == r"s^{2} + \mathit{kd} \cdot s\, e^{-\mathit{Td} \cdot s}"


def test_a_result_has_decimals_only_if_its_model_has():
    assert "k > -1/10" in str(dk.routh("s + 10*k + 1"))
    assert "k > -0.1" in str(dk.routh("s + k + 0.1"))
