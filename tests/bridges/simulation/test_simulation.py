import json
import math

import numpy as np
import pytest
import scipy.integrate
from support import ROOT

import delaykit as dk


def test_the_reference_step_responses():
    np.testing.assert_allclose(dk.step(dk.feedback("2*exp(-s)/s"), 4)([1, 2, 3, 4]), [0, 2, 2, -2 / 3], atol=1e-12)
    np.testing.assert_allclose(
        dk.step("1/(1 + exp(-s))", 4)([0, 0.5, 1, 1.5, 2.5, 3.5, 4]), [1, 1, 0, 0, 1, 0, 1], atol=1e-12
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_mode_stays_a_mode(seed):
    generator = np.random.default_rng(seed)
    A, N = generator.normal(size=(3, 3, 3)), 0.15 * generator.normal(size=(3, 3)) * (seed % 2)
    delays = [0, 0.4, math.sqrt(0.7)]
    model = dk.DelaySystem(A=A, delays=delays, neutral=[0, N, 0])
    root = dk.roots(model).values[0]
    matrix = root * (np.eye(3) - N * np.exp(-0.4 * root)) - sum(
        a * np.exp(-d * root) for a, d in zip(A, delays, strict=True)
    )
    shape = np.linalg.svd(matrix)[2][-1].conj()
    response = dk.simulate(model, 8, history=lambda t: (shape * np.exp(root * t)).real)
    growth = np.exp(root.real * response.t)
    np.testing.assert_allclose(
        response.y / growth, (shape[:, None] * np.exp(root * response.t)).real / growth, atol=1e-7
    )


def test_the_decay_rate_is_the_rightmost_root():
    model = "s + 1 + 0.1*exp(-s)"
    response = dk.simulate(model, 30, history=1)
    assert math.log(response(30) / response(25)) / 5 == pytest.approx(dk.roots(model).abscissa, rel=1e-6)


def test_a_tiny_delay_with_huge_gains_takes_few_steps():
    model = dk.DelaySystem(A=[[[0, 1], [-39004, -0.1]], [[0, 0], [39000, 0]]], delays=[0, 1e-4])
    response, series = dk.simulate(model, 10, history=[1, 0]), dk.free_response(model, [1, 0], branches=2)
    np.testing.assert_allclose(response([0.5, 2, 10]), series([0.5, 2, 10]), atol=1e-7)
    assert len(response.t) < 20_000


def test_a_delay_that_varies_in_time():
    # x' = -x(t/2) from 1 is the sum of (-t)**n / (n! 2**(n (n - 1) / 2)).
    response = dk.simulate(dk.DelaySystem(A=[-1], delays=[lambda t: t / 2]), 5, history=1)
    exact = sum((-response.t) ** n / math.factorial(n) / 2 ** (n * (n - 1) / 2) for n in range(20))
    np.testing.assert_allclose(response.y, exact, atol=1e-9)


def test_a_constant_function_is_a_constant_delay_and_a_jump_in_it_is_found():
    plant = dk.DelaySystem(A=-1, B=1)
    fixed, moving = (
        dk.step(dk.feedback(plant, dk.PID(1, 1, delay=d)), 6) for d in (0.7, lambda t: 0.7 if t < 4.1 else 0.2)
    )
    np.testing.assert_allclose(moving(fixed.t[:680]), fixed.y[:680], atol=1e-9)
    assert abs(moving(5) - fixed(5)) > 1e-3


def test_reference_disturbance_and_control_without_delay():
    loop = dk.feedback(dk.SecondOrder(2, 0.3, 4, 1), dk.PID(kp=3, ki=2, kd=1))

    def control(t, x):
        return 3 * (np.sin(t) - x[0]) + 2 * x[2] + np.cos(t) - x[1]

    def flow(t, x):
        return [x[1], (control(t, x) + (t > 2.3) - 0.3 * x[1] - 4 * x[0]) / 2, np.sin(t) - x[0]]

    response = dk.simulate(loop, 8, history=[1, 0], input=np.sin, disturbance=lambda t: t > 2.3)
    reference = scipy.integrate.solve_ivp(flow, (0, 8), [1, 0, 0], "DOP853", response.t, rtol=1e-12, atol=1e-12).y
    np.testing.assert_allclose(response.y, reference[0], atol=1e-8)
    np.testing.assert_allclose(response.u, control(response.t, reference), atol=1e-6)


@pytest.mark.parametrize("gains", [{"kp": 0.8, "ki": 0.5}, {"kp": 0.8, "ki": 0.5, "kd": 0.4}])
def test_state_space_and_transfer_function_loops_agree(gains):
    loops = (
        dk.feedback("exp(-s)/(s + 1)", dk.PID(**gains)),
        dk.feedback(dk.DelaySystem(A=-1, B=1, input_delay=1), dk.PID(**gains)),
        dk.feedback(dk.DelaySystem(A=-1, B=1), dk.PID(**gains, delay=1)),
    )
    times = np.arange(0.05, 12, 0.3)
    first, *others = (dk.simulate(loop, 12, input=1, disturbance=0.5 * (loop is not loops[2])) for loop in loops)
    np.testing.assert_allclose(others[0](times), first(times), atol=1e-9)
    np.testing.assert_allclose(others[0].control(times), first.control(times), atol=1e-6)
    np.testing.assert_allclose(others[1](times), dk.step(loops[0], 12)(times), atol=1e-9)


def test_a_smith_predictor_gives_the_delay_free_response_later():
    G, C = dk.TransferFunction("1/(s + 1)"), dk.PID(kp=2, ki=2)
    plant = G * "exp(-3*s)"
    response = dk.step(dk.feedback(plant, C / (1 + C * (G - plant))), 10)
    np.testing.assert_allclose(response.y, 1 - np.exp(-2 * np.maximum(response.t - 3, 0)), atol=1e-9)


def test_metrics_of_known_responses():
    lag = dk.step("2*exp(-s)/(s + 1)", 6)
    assert (lag.rise_time, lag.overshoot, lag.settling_time) == pytest.approx((math.log(9), 0, 1 + math.log(50)))
    assert dk.step("1/(s^2 + s + 1)", 20).overshoot == pytest.approx(100 * math.exp(-math.pi / 3**0.5), rel=1e-7)
    assert dk.step("1/(s + 1)", 1).settling_time is None
    assert dk.step("1/(s - 1)", 1).overshoot is None
    json.dumps(lag.to_dict(), allow_nan=False)


def test_responses_below_at_and_above_the_margin():
    loop = dk.load(ROOT / "examples/models/wiboonjaroen_1.toml")
    margin = dk.delay_margin(loop)
    period = 2 * math.pi / margin.frequency
    for delay, growth in ((0.12, -1), (margin.value, 0), (0.17, 1)):
        response = dk.simulate(loop.subs(tau=delay), 10, history=[1, 0])
        early, late = (np.abs(response(start + np.linspace(0, period, 2000))[0]).max() for start in (4, 9))
        assert np.sign(round(math.log(late / early), 4)) == growth


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dk.step("s^2/(s + 1)", 1), "improper"),
        (lambda: dk.step("1/(s - 50)", 100), "overflows"),
        (lambda: dk.step("1/s", -1), "until"),
        (lambda: dk.step({"A": -1}, 1), "0 inputs"),
        (lambda: dk.step("1/(1 + exp(-1e-9*s))", 10), "limit"),
        (lambda: dk.step("1/s", 1)(2), "known from"),
        (lambda: dk.simulate({"A": np.eye(2)}, 1, history=[1, 2, 3]), "3 entries.*2 states"),
        (lambda: dk.simulate("1/s", 1, input=lambda t: math.nan), "not finite"),
        (lambda: dk.simulate(dk.DelaySystem(A=[-1], delays=[lambda t: 1 - t]), 3, history=1), "not negative"),
        (lambda: dk.roots(dk.DelaySystem(A=[-1], delays=[math.exp])), "varies in time"),
    ],
)
def test_bad_simulations(call, words):
    with pytest.raises(dk.DelayKitError, match=words):
        call()
