import math
import re

import pytest
import sympy
from following import assert_follows

import delaykit as dk

OSCILLATOR = "s^2 + 0.1*s + 1 + 0.5*exp(-tau*s)"
slow = pytest.mark.slow


def text(model, method="direct"):
    return dk.derivation(model, method=method).markdown


def near(result):
    return {"omega": result.crossings[-1].frequency, "tau": result.crossings[-1].first_positive_delay}


@pytest.mark.parametrize("method", ["direct", "routh", pytest.param("pencil", marks=slow)])
@pytest.mark.parametrize(
    "model",
    [
        "s + 1 + 2*exp(-tau*s)",
        pytest.param(OSCILLATOR, marks=slow),
        pytest.param("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)", marks=slow),
        pytest.param("(s + 1)^3 + 4*exp(-2*tau*s)", marks=slow),
        pytest.param("s + 1 + (0.5*s + 2)*exp(-tau*s)", marks=slow),
        pytest.param("s + exp(-tau*s) + 0.7*exp(-2*tau*s)", marks=slow),
        pytest.param("s + 1 + exp(-tau*s) + exp(-2*tau*s) + 0.7*exp(-3*tau*s)", marks=slow),
        pytest.param("(s + exp(-tau*s))^2*(s + 1 + 3*exp(-2*tau*s))*(s + 2)", marks=slow),
        pytest.param("x' = -x - 5*integral(x(t - r), r, 0, tau) + 0.5*x(t - tau) - 2*x(t - tau)", marks=slow),
    ],
)
def test_each_equation_follows_from_those_it_cites(model, method):
    result = dk.delay_margin(model)
    assert_follows(dk.derivation(result, method=method), points=2, near=near(result))


@slow
@pytest.mark.parametrize(
    "model", ["s + pi*exp(-tau*s)", "s + 2*exp(-(tau + 0.1)*s)", "s + exp(-s) + 0.5*exp(-tau*s)", "s + exp(-s)"]
)
def test_the_working_of_a_numeric_margin_follows_too(model):
    assert_follows(dk.derivation(model), points=2)


def test_the_direct_method_takes_the_steps_of_the_classroom():
    page = text("s + 1 + 2*exp(-tau*s)")
    steps = [
        "without delay",
        "imaginary part",
        "Square both",
        r"\omega^{2} - 3 = 0",
        r"\operatorname{Re}",
        "second quadrant",
    ]
    places = [page.index(step) for step in steps]
    assert places == sorted(places)
    assert page.count("Proposition") == 1
    assert f"{2 * math.pi / 27**0.5:.8f}" in page
    assert "Rekasius" not in page


@pytest.mark.parametrize(
    ("model", "quadrant"),
    [
        ("s - 1 + 2*exp(-tau*s)", "first"),
        ("s + 1 - 2*exp(-tau*s)", "fourth"),
        ("s - 1 - 2*exp(-tau*s)", "third"),
    ],
)
def test_the_quadrant_is_that_of_cosine_and_sine(model, quadrant):
    # s + a + b z has cos = -a/b and sin = omega/b.
    assert f"{quadrant} quadrant" in text(model)


def test_each_direction_is_worked_out_with_its_value():
    # Re (ds/dtau)^-1 = F'/(2 omega |Q|^2) = +-sqrt(1.99^2 - 3)/0.25 at the two roots of F.
    values = re.findall(r"\^\{-1\} = (-?[\d.]+) [<>] 0", text(OSCILLATOR, "routh"))
    assert list(map(float, values)) == pytest.approx([4 * math.sqrt(0.9601), -4 * math.sqrt(0.9601)], rel=1e-6)


def test_roots_that_only_touch_are_not_given_a_direction():
    page = text("s^2 + s + 1 + s*exp(-tau*s)")
    assert "turn back" in page
    assert "crosses to" not in page


def test_the_proposition_is_exact():
    working = dk.derivation("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)")
    formula, radicals = working.steps[-2:]
    assert not formula.claims[0].rhs.has(sympy.Float)
    assert float(formula.claims[0].rhs) == pytest.approx(0.155255229, rel=1e-8)
    assert "." not in next(block for block in working.blocks if block.number == radicals.number).lines[-1][:-1]


def test_a_method_that_does_not_apply_says_which_does():
    with pytest.raises(dk.LimitError, match=r"rational coefficients.*'direct'"):
        text("s + pi*exp(-tau*s)", "pencil")
    with pytest.raises(dk.InputError, match="direct"):
        text("s + exp(-tau*s)", "direkt")
    with pytest.raises(dk.InputError, match="only a delay margin"):
        text(dk.routh([1, 2, 3]), "pencil")
