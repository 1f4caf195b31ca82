"""`.stable` and `.unstable_roots`, against a count by the argument principle and against textbook windows."""

import pytest
import sympy
from soak.families import FAMILIES, check, conditions_of
from sympy import Rational, pi

import delaykit as dk

QUICK = ["s + a + b*z", "s^2 + k + p*z", "s + a + (d*s + b)*z"]


def at(found, **values):
    values = {dk.symbol(name): value for name, value in values.items()}
    return found.unstable_roots.subs(values), bool(found.stable.subs(values))


@pytest.mark.parametrize("family", QUICK)
def test_the_count_is_that_of_the_argument_principle(family):
    check(family, 25, substitutions=2)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_count_is_right_at_hundreds_of_values(family):
    check(family, 300, substitutions=20, seed=1)


def test_delay_stabilises_an_undamped_oscillator_in_windows():
    found = conditions_of("s^2 + k + p*z")
    assert "pi*(2*n + 1)/sqrt(k - p) < tau < 2*pi*(n + 1)/sqrt(k + p) for some n" in str(found)
    # The frequencies are 2 and 3, so the first window is from pi / 2 to 2 pi / 3.
    answers = [at(found, k=Rational(13, 2), p=Rational(5, 2), tau=tau) for tau in (0, 1, pi / 2, 2, 2 * pi / 3, 3)]
    assert answers == [(0, False), (2, False), (0, False), (0, True), (0, False), (2, False)]


@pytest.mark.slow
def test_a_pair_that_only_touches_the_axis_keeps_its_side():
    found = conditions_of("s^2 + c*s + 1 - c*s*z")
    assert [at(found, c=1, tau=tau) for tau in (0, 1, 2 * pi, 7)] == [(0, False), (0, True), (0, False), (0, True)]
    assert [at(found, c=-1, tau=tau) for tau in (0, 1, 2 * pi, 7)] == [(0, False), (2, False), (2, False), (2, False)]


def test_a_real_root_passes_one_that_stays_at_zero():
    found = conditions_of("s + a + b*z")
    assert [at(found, a=-1, b=1, tau=tau) for tau in (0.5, 1, 2)] == [(0, False), (0, False), (1, False)]


def test_the_neutral_limit_is_not_stable_and_its_chains_have_a_side():
    found = conditions_of("s + a + (d*s + b)*z")
    assert at(found, a=2, b=1, d=1, tau=1) == (0, False)
    assert at(found, a=1, b=2, d=1, tau=1) == (sympy.oo, False)
    assert at(found, a=2, b=1, d=2, tau=1) == (sympy.oo, False)
    assert at(found, a=2, b=1, d=2, tau=0) == (0, True)


@pytest.mark.parametrize(
    "model", ["s + a + b*exp(-s)", dk.QuasiPolynomial("s + a + b*exp(-h*s)").subs(h=1)], ids=["written", "given"]
)
def test_a_numeric_delay_leaves_a_condition_on_the_other_parameters(model):
    found = dk.stability_conditions(model)
    assert "tau" not in str(found)
    assert [at(found, a=0, b=b) for b in (-1, 1.57, 1.58, 8)] == [(1, False), (0, True), (2, False), (4, False)]


def test_numeric_delays_may_be_multiples_of_one():
    found = dk.stability_conditions("(s + a*exp(-s))*(s + a*exp(-2*s))")
    assert [at(found, a=a) for a in (0.7, 1, 2)] == [(0, True), (2, False), (4, False)]


def test_a_hold_has_no_root_at_zero():
    found = dk.stability_conditions("s + b*hold(h)")  # stable for 0 < b h^2 < pi^2 / 2
    answers = [at(found, b=b, h=h) for b, h in [(2, 0), (2, 1), (2, pi / 2), (2, 2), (-1, 1)]]
    assert answers == [(0, False), (0, True), (0, False), (2, False), (1, False)]


@pytest.mark.parametrize("family", ["s - 1 - a^2 + z", "s*(s + a*z)", "s^2 + a*s^2*z + 2*s*z - 2*s"])
def test_what_is_never_stable_prints_as_false(family):
    found = conditions_of(family, "a > 0")
    assert found.stable is sympy.false
    assert ["stable", "if", "False"] in [line.split() for line in str(found).splitlines()]


def test_each_value_of_the_margin_has_one_plain_condition():
    text = str(conditions_of("T*s + 1 + K*z"))
    assert "(K > -1 and T > 0) or (K < -1 and T < 0)\n  or else                   0" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "assume", "shown"),
    [
        ("s + a + b*z", None, "b > |a|"),
        ("(s + 1)^3 + K*z", None, "sqrt(|K|^(2/3) - 1)"),
        ("T*s + 1 + K*z", "T > 0", "sqrt(K^2 - 1)/T"),
        ("s + a*z + b*z^2", "a > 0, b > 0", "if a < b, else inf)"),
        ("s^2 + k + g*s^2*z", None, "tau < pi*(2*n + 1)/sqrt(k/(1 - g)) for some n = 0, 1, 2, ... and 0 < g < 1 and k"),
        ("m*s^2 + c*s + k + g*s*z", "m > 0, c > 0, k > 0, g > 0", "with theta_2 2*pi - acos(-c/g)"),
        ("m*s^2 + c*s + k + g*z", "m > 0, c > 0, k > 0, g > 0", "sqrt((2*k*m - c^2 + sqrt("),
        ("s^3 + a*s^2 + 2*s + 1 + b*z", None, "omega_1 != omega_2"),
    ],
)
def test_conditions_print_as_a_person_writes_them(family, assume, shown):
    text = " ".join(str(conditions_of(family, assume)).split())
    assert shown in text
    assert not any(name in text for name in ("Piecewise", "Abs", "sqrt(2)"))
