import math

import numpy as np
import pytest
import scipy

import delaykit as dk
from delaykit.bridges.lowering.numeric_form import characteristic_function
from delaykit.numeric.spectrum.verdict import count_unstable


def counts(model):
    verdict = dk.stability(model)
    return verdict.unstable_roots, verdict.on_axis


@pytest.mark.parametrize("coupling", [1e-4, 1e-9, 1e-15])
@pytest.mark.parametrize(("delay", "unstable"), [(0.1, 0), (0.2, 2)])
def test_a_weakly_coupled_mode_takes_the_side_of_its_damping(coupling, delay, unstable):
    # The mode at 10 rad/s is damped by coupling^2 cos(10 delay).
    plant = dk.SecondOrder(np.eye(2), np.zeros((2, 2)), np.diag([1.0, 100]), [1, coupling], [[1, coupling]])
    assert counts(dk.feedback(plant, dk.PID(kd=1, delay=delay))) == (unstable, 0)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("s^2 + 1e-30*s + 1", (0, 0)),
        ("(s^2 + 1e-9*s + 1)^4", (0, 0)),
        ("(s^2 - 1e-12*s + 1)^3*(s + exp(-s))", (6, 0)),
        ("(s^2 + 1)^2 + 1e-30", (2, 0)),
        ("(s + 1e-8)*(s + 1e8)*(s - 1e-12)", (1, 0)),
        ("(s^2 + s + 1e16)*(s + exp(-s))", (0, 0)),
        ("(s^2 + 1e16)*(s + 2*exp(-s))", (2, 2)),
        ("s*(1 + 0.999999*exp(-s)) + 1", (0, 0)),
    ],
)
def test_the_side_of_each_root_is_that_of_its_factor(model, expected):
    assert counts(model) == expected


def test_a_critical_delay_rounded_to_a_float_is_still_critical():
    model = dk.QuasiPolynomial("s + exp(-tau*s)")
    assert counts(model.subs(tau=math.pi / 2)) == (0, 2)
    assert counts(model.subs(tau="1.57079632679489661923")) == (0, 0)
    assert counts(model.subs(tau="1.57079632679489661924")) == (2, 0)


def test_floats_alone_do_not_choose_a_side_for_a_split_double_root():
    # The roots are +-j +- 5e-9, less a shift of 5e-11 that puts only their mean left of the axis.
    function = characteristic_function(dk.QuasiPolynomial("(s^2 + 1e-10*s + 1)^2 + 1e-16"))
    assert count_unstable(function) in ((2, 0), (0, 4))


def test_a_slow_mode_beside_many_fast_ones():
    A = np.diag([-1e8] * 49 + [1e-9]) + np.eye(50, k=1)
    assert counts(dk.DelaySystem(A=[A, np.diag([1.0] + [0] * 49)], delays=[0, 1e-8])) == (1, 0)


def test_a_fast_resonance_under_a_long_delay():
    # Beside the resonance, x = s - 1e6 j obeys x + 5e-4 + b exp(-100 x) = 0.
    b = 1e4 * np.exp(-1e8j) / 2e6j
    near = scipy.special.lambertw(-100 * b * math.exp(0.05), np.arange(-9, 10)) / 100 - 5e-4
    assert counts("s^2 + 1e-3*s + 1e12 + 1e4*exp(-100*s)") == (2 * np.sum(near.real > 0), 0)


def test_more_unstable_roots_than_can_be_listed():
    # A pair crosses at each gain of pi/2 + 2 pi k.
    assert counts("s + 1e5*exp(-s)") == (2 * math.ceil((1e5 - math.pi / 2) / math.tau), 0)


def test_a_chain_just_beside_the_axis_is_not_taken_for_one_on_it():
    assert dk.stability("s*(1 + (1 + 1e-10)*exp(-s)) + 1").unstable_roots == math.inf
    with pytest.raises(dk.UndecidedError, match="too near"):
        dk.stability("s*(1 + (1 - 1e-10)*exp(-s)) + 1")


@pytest.mark.parametrize("model", ["1e-300*s^2 + 1e300*s + 1e-300*exp(-s)", "s^3 + 1e200*s^2 + 1e-200*exp(-s)"])
def test_overflow_is_refused(model):
    with pytest.raises(dk.LimitError, match="rescale"):
        dk.stability(model)
