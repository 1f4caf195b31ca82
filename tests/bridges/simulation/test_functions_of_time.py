"""Inputs, histories and delays that start late, jump, kink, hold or vanish."""

import math

import numpy as np
import pytest

import delaykit as dk


def lag_step(t):
    return -np.expm1(-np.maximum(t, 0))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (lambda t: max(t - 1, 0), 1 + math.exp(-2)),
        (lambda t: max(t - 1, 0) ** 2, 2 - 2 * math.exp(-2)),
        (lambda t: 1 - math.cos(max(t - 1, 0)), 1 - (math.cos(2) + math.sin(2) + math.exp(-2)) / 2),
        (lambda t: 1 - math.exp(min(1 - t, 0)), 1 - 3 * math.exp(-2)),
        (lambda t: t > 0, 1 - math.exp(-3)),
    ],
)
def test_an_input_that_starts_late(given, expected):
    assert dk.simulate("1/(s + 1)", 3, input=given)(3) == pytest.approx(expected, rel=1e-9)


def test_the_root_of_time_as_an_input():
    assert dk.simulate("1/s", 2, input=lambda t: math.sqrt(max(t - 1, 0)))(2) == pytest.approx(2 / 3, rel=1e-8)


def test_a_late_step_into_many_lags():
    # The output is so smooth at the step that its own coefficients cannot show where that is.
    response = dk.simulate("1/(s + 1)^14", 30, input=lambda t: t > 10.3)
    expected = 1 - math.exp(-12) * sum(12**k / math.factorial(k) for k in range(14))
    assert response(22.3) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("start", "width", "jumps"), [(700, 1e-3, ()), (612.34, 0.15, ()), (612.34, 1e-3, [612.34])])
def test_a_short_pulse_far_into_the_run(start, width, jumps):
    response = dk.simulate("exp(-2*s)/(s + 1)", 1000, input=lambda t: start < t < start + width, jumps=jumps)
    assert response(start + 3) == pytest.approx(lag_step(1) - lag_step(1 - width), rel=1e-8)
    assert response.evidence == "estimated"
    assert "every 0.1 " in str(response)


def test_a_function_that_seems_to_be_0_is_searched_more_closely():
    assert dk.simulate("1/s", 1e4, input=lambda t: abs(t - 7777.77) < 0.011)(1e4) == pytest.approx(0.022)


def test_a_smooth_pulse_is_not_stepped_over_then_or_later():
    loop = dk.feedback(dk.DelaySystem(A=0, B=1), dk.PID(kp=0.001, delay=300))
    response = dk.simulate(loop, 1000, disturbance=lambda t: math.exp(-(((t - 333.33) / 0.03) ** 2)))
    np.testing.assert_allclose(response([400, 733.33]), 0.03 * math.sqrt(math.pi) * np.array([1, 0.9]), rtol=1e-8)


def test_a_fast_pulse_from_a_step_is_seen_and_comes_back():
    response = dk.step("1e6*s/(s + 1e6)^2/(1 + 0.5*exp(-10*s))", 25)
    np.testing.assert_allclose(response(np.array([0, 10, 20]) + 1e-6) * math.e, [1, -0.5, 0.25], rtol=1e-6)


@pytest.mark.parametrize(
    ("history", "expected"),
    [(lambda t: t >= 0, 1), (lambda t: -0.41 < t < -0.4, -0.01), (lambda t: max(t + 0.3, 0), 0.3 - 0.045)],
)
def test_a_history_that_jumps_or_kinks(history, expected):
    model = dk.DelaySystem(A=[-1], delays=[1])
    assert dk.simulate(model, 1, history=history)(1) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("history", [lambda t: abs(t + 0.3), lambda t: math.sin(200 * t)])
def test_a_neutral_term_differentiates_the_history(history):
    response = dk.simulate(dk.DelaySystem(A=[0, 0], delays=[0, 1], neutral=[0, 0.5]), 1, history=history)
    expected = [history(0) + 0.5 * (history(t - 1) - history(-1)) for t in response.t]
    np.testing.assert_allclose(response.y, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("delay", "expected"),
    [
        (lambda t: t, -0.5),
        (lambda t: t % 1, 0.125),
        (lambda t: min(t, 1), 1 - 1.5 + 0.25 * 4 / 2 - 0.125 / 6),
        (lambda t: t - math.floor(t / 0.1) * 0.1, 0.95**30),
        (lambda t: t % 1 + 1, -0.25),
    ],
)
def test_delays_that_hold_or_reach_back_to_the_start(delay, expected):
    model = dk.DelaySystem(A=[0, -0.5], delays=[0, delay])
    assert dk.simulate(model, 3, history=1)(3) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("period", [1, 0.1, 0.37])
def test_a_hold_in_a_neutral_term_takes_the_slope_after_the_jump(period):
    # On each period the slope is -x(kT) plus half the slope of the period before.
    model = dk.DelaySystem(A=[-1, 0], delays=[lambda t: t % period, lambda t: t % period + period], neutral=[0, 0.5])
    x, slope = 1, 0
    for _ in range(25):
        slope = -x + 0.5 * slope
        x += period * slope
    assert dk.simulate(model, 25 * period, history=1)(25 * period) == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("delay", [lambda t: abs(math.sin(t)), lambda t: t / 2, lambda t: min(t, 1), lambda t: t % 1])
def test_a_neutral_system_whose_delay_vanishes(delay):
    # The input is made so that x = cos t.
    def given(t):
        return -math.sin(t) + math.cos(t - delay(t)) + 0.5 * math.sin(t - delay(t))

    model = dk.DelaySystem(A=[0, -1], delays=[0, delay], neutral=[0, 0.5], B=1)
    response = dk.simulate(model, 7, history=math.cos, input=given)
    np.testing.assert_allclose(response.y, np.cos(response.t), atol=1e-8)


@pytest.mark.parametrize("same", [True, False])
def test_a_hold_after_a_hold_is_one_hold(same):
    def hold(t):
        return t % 0.1

    plant = dk.DelaySystem(A=0, B=1, input_delay=hold if same else lambda t: hold(t))
    response = dk.step(dk.feedback(plant, dk.PID(kp=2, delay=hold)), 3)
    np.testing.assert_allclose(response(np.arange(31) / 10), 1 - 0.8 ** np.arange(31), atol=1e-9)


def test_a_sampled_loop_holds_its_control():
    response = dk.step(dk.feedback(dk.DelaySystem(A=0, B=1), dk.PID(kp=2, delay=lambda t: t % 0.1)), 3)
    np.testing.assert_allclose(response.control(np.arange(30) / 10 + 0.03), 2 * 0.8 ** np.arange(30), atol=1e-9)


def test_a_neutral_loop_holds_the_slope():
    # On the second period the control is -0.5 x'(0) = 0.5.
    loop = dk.feedback(dk.DelaySystem(A=-1, B=1), dk.PID(kd=0.5, delay=lambda t: t % 1 + 1))
    assert dk.simulate(loop, 2, history=1)(2) == pytest.approx(0.5 + (1 / math.e - 0.5) / math.e)


def test_a_neutral_loop_says_where_it_differentiates_a_step():
    plant, times = dk.DelaySystem(A=-1, B=1), np.arange(0.05, 5, 0.3)
    fixed, moving = (dk.step(dk.feedback(plant, dk.PID(1, 1, 0.4, delay=d)), 5) for d in (0.7, lambda t: 0.7))
    np.testing.assert_allclose(moving(times), fixed(times), atol=1e-9)
    assert "after the varying delay" in moving.notes[-1]


def test_a_function_may_reuse_its_array():
    buffer = np.zeros(1)

    def given(t):
        buffer[0] = t
        return buffer

    assert dk.simulate("1/s", 2, input=given)(2) == pytest.approx(2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dk.simulate("1/s", 1, input=1, jumps="soon"), "jumps must"),
        (lambda: dk.simulate(dk.DelaySystem(A=[-1], delays=[lambda t: t / 2], neutral=[1]), 1, 1), "do not fix"),
    ],
)
def test_bad_functions(call, words):
    with pytest.raises(dk.DelayKitError, match=words):
        call()
