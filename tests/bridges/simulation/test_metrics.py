"""Metrics hold for all time, or are None with a reason."""

import math

import pytest
import scipy.optimize

import delaykit as dk


def test_settling_time_does_not_rest_on_the_last_sample():
    # At t = 8 the response happens to be inside the band. It last leaves it at 38.383.
    early, late = (dk.step("1/(s^2 + 0.2*s + 1)", until) for until in (8, 39))
    assert early.settling_time is None
    assert "settles only at t = 38.38" in str(early)
    assert late.settling_time == pytest.approx(38.383, abs=1e-3)


def test_overshoot_counts_a_peak_after_the_horizon():
    assert dk.step("1/(s^2 + s + 1)", 1).overshoot == pytest.approx(100 * math.exp(-math.pi / 3**0.5), rel=1e-7)


@pytest.mark.parametrize(
    ("model", "overshoot"),
    [("1/(s + 1) + 1e-6*s/(s + 1e-6)^2", 100 / math.e), ("(1 + 0.5*exp(-500*s) - 0.5*exp(-600*s))/(s + 1)", 50)],
)
def test_a_response_that_pauses_at_its_final_value_has_not_settled(model, overshoot):
    response = dk.step(model, 30)
    assert response.settling_time is None
    assert response.overshoot == pytest.approx(overshoot, rel=1e-6)


def test_a_peak_that_barely_leaves_the_band_counts():
    decrement = -math.log(0.02 * (1 + 1e-7))
    zeta = decrement / math.hypot(math.pi, decrement)
    peak = math.pi / math.sqrt(1 - zeta**2)
    assert dk.step(f"1/(s^2 + {2 * zeta}*s + 1)", 20).settling_time == pytest.approx(peak, abs=1e-3)


def test_a_neutral_staircase_settles_at_a_jump():
    # The error is -0.5**(k + 1) of the final value on second k.
    assert dk.step("1/(1 - 0.5*exp(-s))", 5.5).metrics() == pytest.approx((2, 3, 0, 5))


def test_running_on_leaves_the_response_as_it_was():
    response = dk.step("1/(s^2 + s + 1)", 3)
    steps = response._trajectory.steps
    assert response.rise_time == pytest.approx(1.6376, abs=1e-4)
    assert response._trajectory.steps == steps


def test_a_system_too_slow_to_follow_says_so(monkeypatch):
    monkeypatch.setattr("delaykit.numeric.simulation.running_on.FURTHER_STEPS", 50)
    response = dk.step("1/(s^2 + 1e-6*s + 1)", 8)
    assert response.metrics() == (1, pytest.approx(math.acos(0.1) - math.acos(0.9), rel=1e-5), None, None)
    assert "too slowly" in response.notes[0]


@pytest.mark.parametrize(
    "response",
    [
        lambda: dk.simulate("1/(s + 1)", 20, input=math.sin),
        lambda: dk.simulate(dk.DelaySystem(A=[-1], delays=[lambda t: t / 2]), 5, history=1),
    ],
)
def test_a_function_of_time_that_keeps_it_moving_leaves_no_final_value(response):
    found = response()
    assert found.metrics() == (None, None, None, None)
    assert "function of time" in found.notes[0]


def test_a_late_step_that_comes_to_rest_has_metrics():
    found = dk.simulate("1/(s + 1)", 30, input=lambda t: float(t >= 2))
    assert found.metrics() == pytest.approx((1, math.log(9), 0, 2 + math.log(50)), abs=1e-6)
    assert found.evidence == "estimated"
    assert "assume" in found.notes[0]


def test_a_final_value_far_below_the_peak():
    # The error is (t - 1e-8 - 1e-8 t) exp(-t), and the band 2e-10.
    settling = scipy.optimize.brentq(lambda t: t * math.exp(-t) - 2e-10, 10, 50)
    assert dk.step("(s + 1e-8)/(s + 1)^2", 40).settling_time == pytest.approx(settling, rel=1e-4)
