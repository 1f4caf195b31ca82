import json
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy

import delaykit as dk

a, b, c, k = map(dk.symbol, "abck")
FAMILIES = [
    "s + a + b*exp(-tau*s)",
    "s + a + (n*s + b)*exp(-tau*s)",
    "m*s + a + b*exp(-tau*s/2)",
    "s^2 + c*s + k + p*exp(-tau*s)",
    "s^2 + c*s + k + d*s*exp(-tau*s)",
    "s^2 + c*s + k + (d*s + p)*exp(-tau*s)",
    "s^2 + k + (d*s + p)*exp(-tau*s)",
    "s^2 + c*s + k + (n*s^2 + d*s + p)*exp(-tau*s)",
    "m*s^2 + c*s + 1 + (n*s^2 + p)*exp(-tau*s)",
    "(s + a + exp(-tau*s))*(s + 1 + b*exp(-tau*s))*(s + c)",
    "(s^2 + c*s + k)^2 + (c*s + k)^2*exp(-tau*s)/4",
    "(s + a)^3 + b^3*exp(-tau*s)",
    "s^3 + a*s^2 + b*s + c + k*exp(-tau*s)",
    "s^4 + 2*s^3 + a*s^2 + 3*s + 1 + k*exp(-tau*s)",
    "s + a*exp(-tau*s) + b*exp(-2*tau*s)",
]


def true_margin(model, values):
    try:
        return dk.delay_margin(model.subs(values)).value
    except dk.IllPosedError:
        return 0.0


@pytest.mark.parametrize("text", [FAMILIES[0], *(pytest.param(text, marks=pytest.mark.slow) for text in FAMILIES[1:])])
def test_the_formula_equals_the_margin_inside_and_on_the_boundaries(text):
    model = dk.QuasiPolynomial(text)
    result, names = dk.stability_conditions(model), [name for name in model.parameters if name != "tau"]
    generator = np.random.default_rng(0)
    # Halves are exact in floats, and land on the boundaries often.
    coarse = generator.choice([-2, -1, -0.5, 0, 0.5, 1, 1, 1.5, 2, 2, 3], (150, len(names)))
    points = np.vstack([coarse, generator.uniform(-1, 2.5, (150, len(names))).round(3)])
    columns = dict(zip(names, points.T, strict=True))
    expected = np.array([true_margin(model, dict(zip(names, point, strict=True))) for point in points])
    assert np.sum((expected > 0) & np.isfinite(expected)) > 10
    np.testing.assert_allclose(dk.lambdify(result.margin)(**columns), expected, rtol=1e-7)
    np.testing.assert_array_equal(dk.lambdify(result.delay_independent)(**columns), np.isinf(expected))
    delay_free = dk.lambdify(result.delay_free)(**columns)
    for point, claim, margin in list(zip(points, delay_free, expected, strict=True))[::6]:
        exact = {dk.symbol(name): sympy.Rational(str(value)) for name, value in zip(names, point, strict=True)}
        assert float(result.margin.subs(exact)) == pytest.approx(margin, rel=1e-9)
        undelayed = sympy.expand(model.expr.subs(exact).subs(dk.symbol("tau"), 0))
        assert claim == (undelayed != 0 and dk.routh(undelayed).counts[:2] == (0, 0))
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_first_order_result_is_the_textbooks():
    result = dk.stability_conditions("s + a + b*exp(-tau*s)")
    assert result.delay_free == (a + b > 0)
    assert result.delay_independent == (b > -a) & (b <= a)
    assert result.margin.args[1].expr == sympy.acos(-a / b) / sympy.sqrt(b**2 - a**2)
    assert not result.implicit


@pytest.mark.parametrize(
    ("text", "assume", "expected"),
    [
        ("s^3 + a*s^2 + b*s + c", None, (a > 0) & (c > 0) & (c < a * b)),
        ("s^3 + a*s^2 + b*s + c", "a > 0, c > 0", c < a * b),
        ("s^3 + 6*s^2 + (k + 1)*s + k", None, k > 0),
        ("a*s^2 + b*s + c", {"a": "positive", "b": "positive"}, c > 0),
        ("s + a^2 + b^2", None, a**2 + b**2 > 0),
        ("s + a + b", [sympy.Symbol("a") >= 0, "b > 0"], sympy.true),
        ("s + a + b", "a >= 0 and b >= 0", a + b > 0),
        ("s^2 + k", None, sympy.false),
        ("s + k/a", "a < 0", k < 0),
        ("s + pi - 3 + a^2", None, sympy.true),
    ],
)
def test_implied_inequalities_are_dropped_and_no_others(text, assume, expected):
    assert dk.stability_conditions(text, assume).delay_free == expected


def test_an_implicit_margin_says_so_and_gives_its_equations():
    result = dk.stability_conditions("s^3 + 2*s^2 + 3*s + k*exp(-tau*s) + a*exp(-2*tau*s)")
    assert result.implicit
    assert "implicit" in str(result)
    margin = dk.delay_margin("s^3 + 2*s^2 + 3*s + 2*exp(-tau*s) + 0.5*exp(-2*tau*s)")
    at_crossing = {"k": 2, "a": 0.5, "omega": margin.frequency}
    assert dk.lambdify(result.crossing_polynomial)(**at_crossing) == pytest.approx(0, abs=1e-9)
    assert dk.lambdify(result.crossing_delay)(**at_crossing) == pytest.approx(margin.value)


@pytest.mark.parametrize(
    ("assume", "words"),
    [
        ("a > 1, a < 0", "contradict"),
        ("a^2 + b^2 < 1, a > 2", "contradict"),
        ("a >= 1, a <= 0", "contradict"),
        ("a^2 < 0", "contradict"),
        ("q > 0", "unknown parameter"),
        ("a", "comparison"),
    ],
)
def test_bad_assumptions(assume, words):
    with pytest.raises(dk.InputError, match=words):
        dk.stability_conditions("s + a + b*exp(-tau*s)", assume)


@pytest.mark.parametrize("size", [4, pytest.param(8, marks=pytest.mark.slow)])
def test_a_huge_symbolic_problem_is_refused(size):
    A = [[[f"{letter}{i}{j}" for j in range(size)] for i in range(size)] for letter in "ab"]
    with pytest.raises(dk.LimitError, match="values"):
        dk.stability_conditions(dk.DelaySystem(A=A, delays=[0, "tau"]))


def test_lambdify_takes_any_name_and_any_precision():
    margin = dk.stability_conditions("s + lambda + `50%`*exp(-tau*s)").margin
    function = pickle.loads(pickle.dumps(dk.lambdify(margin)))
    np.testing.assert_allclose(function(**{"lambda": [0, 3, -3], "50%": 1}), [math.pi / 2, math.inf, 0])
    with mpmath.workdps(50):
        assert abs(dk.lambdify(margin, "mpmath")(**{"lambda": 0, "50%": 0.1}) - 5 * mpmath.pi) < 1e-48
    with pytest.raises(dk.InputError, match="lambda has no value"):
        function(**{"50%": 1})
