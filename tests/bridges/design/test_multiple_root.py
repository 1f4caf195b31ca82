import json
import math
import random

import mpmath
import pytest
import sympy

import delaykit as dk
from delaykit.design import multiple_root

PENDULUM = "s^2 - a + (p + d*s)*exp(-tau*s)"
a, tau = dk.symbol("a"), dk.symbol("tau")


def put(formula, values):
    return formula.subs({dk.symbol(name): value for name, value in values.items()})


def test_the_pendulum_has_its_published_root_and_critical_delay():
    found = multiple_root(PENDULUM, ["p", "d"], assume="a > 0")
    assert sympy.expand(found.root - (sympy.sqrt(2 + a * tau**2) - 2) / tau) == 0
    assert found.critical_delay == sympy.sqrt(2 / a)
    assert (found.multiplicity, found.dominant, found.stable) == (3, None, None)
    assert [float(put(value, {"a": 1, "tau": 0.5})) for value in found.values.values()] == pytest.approx(
        [1.2130613194] * 2
    )
    assert "sqrt(2/a)" in str(found)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e4])
def test_with_numbers_the_root_is_counted_rightmost(unit):
    found = multiple_root(dk.QuasiPolynomial(PENDULUM).with_values(a=unit**-2, tau=unit / 2, p=7), "p, d")
    assert (found.root * unit, found.critical_delay / unit) == pytest.approx((-1, math.sqrt(2)))
    assert (found.dominant, found.stable, found.abscissa) == (True, True, found.root)
    assert dk.roots(found.closed_loop, right_of=-2 / unit).count == 3


def test_without_assumptions_a_stable_plant_has_no_critical_delay():
    found = multiple_root("s - a + k*exp(-tau*s)", "k")
    assert [put(found.critical_delay, {"a": value}) for value in (4, 0, -1)] == [
        sympy.Rational(1, 4),
        sympy.oo,
        sympy.oo,
    ]


def test_past_the_critical_delay_the_loop_is_unstable():
    with pytest.warns(dk.DelayKitWarning, match="do not stabilise"):
        found = multiple_root("s^2 - 1 + (p + d*s)*exp(-2*s)", "p d")
    assert (found.stable, found.critical_delay) == (False, pytest.approx(math.sqrt(2)))


def test_a_chosen_root_too_far_left_is_not_dominant():
    with pytest.warns(dk.DelayKitWarning, match="not the rightmost"):
        found = multiple_root("s^2 - 1 + (p + d*s)*exp(-0.5*s)", "p d", root=-3)
    assert (found.multiplicity, found.dominant, found.critical_delay) == (2, False, None)
    assert found.abscissa == pytest.approx(dk.roots(found.closed_loop).abscissa)


@pytest.mark.parametrize(
    ("model", "free", "options", "multiplicity"),
    [
        ("s^3 - a*s + (i + p*s + d*s^2)*exp(-tau*s)", "p i d", {}, 4),
        ("s*(s + a) + k*(1 - s)*exp(-tau*s)", "k", {}, 2),
        ("s*(s - a) + k*(1 - exp(-tau*s)) = 0", "k", {}, 2),
        ("Ti*s*(a*s + 1) + Kc*(Ti*s + 1)*exp(-tau*s)", "Kc Ti", {}, 3),
        ("s^2 + a*s + kp - kr*exp(-tau*s)", "kp kr tau", {"root": "-2*a"}, 3),
        ("s^2 + a + (p + d*s)*exp(-tau*s)", "p d tau", {}, 4),
        ("s + a + k*exp(-tau*s) + g*exp(-2*tau*s)", "k g", {}, 3),
        (PENDULUM, "p d", {"root": "-a"}, 2),
    ],
)
def test_the_formulas_make_the_derivatives_vanish(model, free, options, multiplicity):
    found, draw = multiple_root(model, free, assume="a > 0", **options), random.Random(1)
    plant = {name: sympy.Rational(draw.randint(10, 99), 100) for name in ("a", "tau") if name not in found.values}
    gains = {name: put(value, plant).evalf(40) for name, value in found.values.items()}
    f = sympy.lambdify(sympy.Symbol("s"), put(dk.QuasiPolynomial(model).expr, plant | gains), "mpmath")
    with mpmath.workdps(40):
        *vanishing, first = mpmath.taylor(f, mpmath.mpf(put(found.root, plant).evalf(40)), multiplicity)
    assert found.multiplicity == multiplicity
    assert max(map(abs, vanishing)) < 1e-25 < 1e-5 < abs(first)
    shown = str(found) + json.dumps(found.to_dict()) + found._repr_html_()
    assert not any(name in shown for name in ("Zero", "Arrival", "Tuple"))


def test_a_critical_delay_without_radicals_brings_the_root_to_zero():
    found = multiple_root("(s - a)*(s + 1)*(s + 2) + (p + d*s + g*s^2)*exp(-tau*s)", "p d g", assume="a > 0")
    delay = float(put(found.critical_delay, {"a": 0.5}))
    before, at, after = (float(put(found.root, {"a": 0.5, "tau": delay * share})) for share in (0.9, 1, 1.1))
    assert before < 0 < after
    assert at == pytest.approx(0, abs=1e-12)


def test_the_root_beyond_a_zero_of_the_plant_is_passed_over():
    found = multiple_root("s*(s + 1) + k*(1 - s)*exp(-s)", "k")
    assert found.root == pytest.approx(float(mpmath.findroot(lambda s: s**3 + s**2 - 3 * s - 1, -0.3)))
    assert found.dominant


def test_a_repeated_pole_is_best_left_alone():
    found = multiple_root("(3*s + 1)^3 + k*exp(-s)", "k")
    assert (found.root, found.values, found.multiplicity) == (pytest.approx(-1 / 3), {"k": 0}, 3)


def test_a_neutral_chain_may_share_the_line_of_the_root():
    found = multiple_root("s - 1 + (p + d*s)*exp(-s)", "p d")
    assert (found.root, found.dominant, found.critical_delay) == (-1, True, 2)
    assert "same real part" in found.note


def test_a_distributed_delay_has_no_false_root_at_zero():
    assert multiple_root("x' = x - k*integral(x(t - r), r, 0, h)", "k").critical_delay == 2


def test_a_lower_multiplicity_leaves_the_last_names_free():
    found = multiple_root(PENDULUM, "p d", root=0, multiplicity=1)
    assert found.values == {"p": a}


@pytest.mark.parametrize(
    ("model", "free", "options", "error", "words"),
    [
        (PENDULUM, [], {}, dk.InputError, "list the names"),
        (PENDULUM, {"p": (0, 1)}, {}, dk.InputError, "without bounds"),
        (PENDULUM, "p p", {}, dk.InputError, "twice"),
        (PENDULUM, "q", {}, dk.InputError, "unknown parameter"),
        (PENDULUM, "p d", {"root": 1j}, dk.InputError, "not real"),
        (PENDULUM, "p d", {"root": "-p"}, dk.InputError, "free name"),
        (PENDULUM, "p d", {"multiplicity": 4}, dk.InputError, "takes 3"),
        ("s + a + b*exp(-s)", "a b", {}, dk.InputError, "choose it with root"),
        ("s + (a + b)*exp(-s)", "a b", {}, dk.InputError, "independently"),
        ("s + k + k^2*exp(-s)", "k", {}, dk.InputError, "not linear"),
        ("s^2 + 1 + (p + d*s)*exp(-2*s)", "p d", {}, dk.DesignError, "no admissible"),
        ("s^2 + k*(s + 1)*exp(-s)", "k", {"root": -1}, dk.DesignError, "zero of the plant"),
        ("s + k*exp(-s)", "k", {"assume": "k < 0"}, dk.DesignError, "no admissible"),
    ],
)
def test_what_cannot_be_done_is_explained(model, free, options, error, words):
    with pytest.raises(error, match=words):
        multiple_root(model, free, **options)
