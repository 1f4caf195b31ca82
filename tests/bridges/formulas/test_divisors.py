"""Conditions and Routh arrays of holds, windows and deflated models."""

import itertools
import math

import pytest
import sympy

import delaykit as dk

GAMMA = "integral(4*r/T^2*exp(-2*r/T)*x(t - r), r, 0, inf)"


def test_a_uniform_kernel_has_a_closed_form():
    margin = dk.lambdify(dk.stability_conditions("s + b*hold(h)", "b > 0").margin)
    assert margin(b=3) == pytest.approx(math.pi / math.sqrt(6))


@pytest.mark.parametrize(
    "text",
    [
        "s + a + b*hold(h)",
        "s^2 + s + a + b*hold(h)",
        "s^2 + a*s + b*hold(h)",
        "s + a + b*hold(h)^2",
        "s + 1 + a*exp(-h*s) + b*hold(h)",
    ],
)
def test_formulas_agree_with_margins_of_numbers(text):
    found = dk.stability_conditions(text)
    margin = dk.lambdify(found.margin)
    for a, b in itertools.product([-0.7, 0, 0.3], [-1.1, 3]):
        expected = dk.delay_margin(dk.QuasiPolynomial(text).subs(a=a, b=b)).value
        assert margin(a=a, b=b) == pytest.approx(expected), (a, b)


def test_consensus_of_two_agents():
    model = dk.deflate(dk.DelaySystem([[["-k", "k"], ["k", "-k"]]], ["tau"]))
    assert dk.lambdify(dk.stability_conditions(model, "k > 0").margin)(k=2) == pytest.approx(math.pi / 8)


def test_a_gamma_kernel_gives_the_condition_itself():
    found = dk.stability_conditions(dk.Equations(f"x' = -b*{GAMMA}"))
    stable = dk.lambdify(found.delay_free)
    assert [bool(stable(b=b, T=2)) for b in (-0.1, 1.9, 2.1)] == [False, True, False]
    assert "every delay" not in repr(found)


def test_rekasius_divides_the_divisor_out():
    """1 - z is 2 T s / (1 + T s)."""
    assert sympy.sstr(dk.rekasius("s + 2*hold(h)")) == "T*s**2 + 4*T + s"
    assert dk.routh("s - 1 + 2*hold(h)").conditions.free_symbols
    with pytest.raises(dk.LimitError, match="false"):
        dk.routh("s + (1 - exp(-1 - s))/(s + 1) = 0")
