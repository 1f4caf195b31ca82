"""Equations simulated as they stand, against closed forms and the linear integrator."""

import math
import pickle

import numpy as np
import pytest

import delaykit as dk

T = np.linspace(0.07, 3, 12)


@pytest.mark.parametrize(
    ("equations", "history", "expected"),
    [
        ("x' = x*(1 - x)", 0.01, 1 / (1 + 99 * np.exp(-T))),
        ("N' = 1e-20*N^2 - 2*N", 1e20, 2e20 / (1 + np.exp(2 * T))),
        ("x' = -x^2/x(t - 1)*exp(1)", "exp(-t)", np.exp(-T)),
        ("x'' = 2*x^3", {"x": 1, "x'": -1}, 1 / (1 + T)),
        ("x' = -1e9*(x - cos(y)); y' = 1", [0, 0], np.cos(T) + 1e-9 * np.sin(T)),
        ("x' = -y; y^3 + y = x^3 + x", 2, 2 * np.exp(-T)),
        ("h' = -sqrt(max(h, 0))", 1, np.maximum(1 - T / 2, 0) ** 2),
        ("x' = -sign(x(t - 1))", 1, np.abs(T - 2) - 1),
        ("x = x(t - 1)^2", 0.5, 0.5**2 ** np.ceil(T)),
        ("x' = 1 - x", 0, 1 - np.exp(-T)),
        ("x' = -(pi^2/2)*integral(x(t - r), r, 0, 1)", "cos(pi*t)", np.cos(np.pi * T)),
        ("x' = -8*sqrt(integral(r*exp(-10*r)*x(t - r)^2, r, 0, inf))", "exp(-t)", np.exp(-T)),
    ],
)
def test_closed_forms(equations, history, expected):
    found = np.atleast_2d(dk.simulate(equations, 3, history)(T))[0]
    assert found == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("equations", "characteristic"),
    [
        ("x'' + 0.5 x''(t - 1) = -x", "s^2 + 0.5*s^2*exp(-s) + 1"),
        (["x'' + 0.1 x' = u(t - 0.3)", "u = -2x - 3x'"], "s^2 + 0.1*s + (2 + 3*s)*exp(-0.3*s)"),
        (["y'' + y' = u(t - 0.2)", "u = 2 w + w'", "w = -y(t - 0.5)"], "s^2 + s + (2 + s)*exp(-0.7*s)"),
    ],
)
def test_linear_equations_agree_with_the_linear_integrator(equations, characteristic):
    expected = dk.simulate(characteristic, 3, lambda t: [math.cos(t), -math.sin(t)])(T)
    assert np.atleast_2d(dk.simulate(equations, 3, math.cos)(T))[0] == pytest.approx(expected, abs=1e-8)


def test_a_gamma_kernel_is_a_chain():
    kernel = dk.simulate("x' = x*(1 - integral(4*r*exp(-2*r)*x(t - r)^2, r, 0, inf))", 3, 0.5)
    chain = dk.simulate(["x' = x*(1 - z)", "y' = 2x^2 - 2y", "z' = 2y - 2z"], 3, [0.5, 0.25, 0.25])
    assert kernel(T) == pytest.approx(chain(T)[0], abs=1e-9)
    assert kernel.evidence == "checked"


def test_near_an_equilibrium_the_response_is_the_linear_one_even_where_it_grows():
    growth, t = dk.Equations("N' = 2 N (1 - N(t - 1)/100)", equilibrium={"N": 100}), np.linspace(0, 30, 9)
    linear = dk.simulate("s + 2*exp(-s)", 30, 1)(t)
    assert (dk.simulate(growth, 30, 100 + 1e-5)(t) - 100) / 1e-5 == pytest.approx(linear, abs=1e-4 * max(linear))


def test_a_population_comes_back_from_almost_nothing():
    response = dk.simulate("N' = N*(y - 12); y' = 1", 24, [1, 0])
    assert response([12, 24])[0] == pytest.approx([math.exp(-72), 1], rel=1e-7, abs=0)


TANK = {"equations": "h' = q(t - 1) - sqrt(h)", "inputs": "q", "equilibrium": {"q": 1, "h": 1}}


def test_a_step_starts_from_the_equilibrium():
    response = pickle.loads(pickle.dumps(dk.step(dk.Equations(**TANK), 30)))
    assert response(1) == pytest.approx(1)
    assert response(4 * math.log(2)) == pytest.approx(2.25)
    assert response.metrics().final == pytest.approx(4)
    assert "local" not in str(response)
    assert response.to_csv().startswith("t,h\n")


def test_a_start_at_the_equilibrium_never_moves():
    response = dk.simulate(dk.Equations("x' = x*(1 - x(t - 1))", equilibrium={"x": 1}), 20)
    assert response.metrics() == (pytest.approx(1), None, None, 0)


def test_a_slow_drift_after_a_fast_start_is_no_rest():
    assert dk.simulate("x' = y^2 + 1e-11; y' = -y", 50, [0, 1]).metrics().final is None


def test_steps_end_on_the_corners_of_a_saturation():
    response = dk.simulate(["x' = -v(t - 1)", "v = min(1, max(-1, 3x))"], 8, 2)
    assert response([3, 5, 7])[0] == pytest.approx([-5 / 6, 5 / 6, -5 / 6])
    assert response._trajectory.steps < 150


def test_a_loop_runs_its_nonlinear_plant():
    loop = dk.feedback(dk.Equations(**TANK), dk.PID(kp=0.3, ki=0.1, kd=0.1))
    ramp = [0, 1, 90], np.array([0, 1, 1])
    assert dk.simulate(loop, 90, input=(ramp[0], 3 * ramp[1])).control(90) == pytest.approx(1, abs=1e-3)
    linear = dk.simulate(dk.feedback("exp(-s)/(s + 0.5)", loop.controller), 3, input=ramp)
    assert dk.simulate(loop, 3, input=(ramp[0], 1e-5 * ramp[1]))(T) * 1e5 == pytest.approx(linear(T), abs=1e-5)
    with pytest.raises(dk.InputError, match="reference jumps"):
        dk.step(loop, 1)


def test_inputs_go_by_name_and_outputs_may_be_expressions():
    model = dk.Equations("x' = a*b^2", inputs=["a", "b"], outputs=["x(t - 1)^2"])
    assert dk.simulate(model, 3, 0, {"a": 3, "b": "t"})(T) == pytest.approx(np.maximum(T - 1, 0) ** 6, abs=1e-8)


def test_a_solution_that_rounding_decides_is_not_called_checked():
    response = dk.simulate("x' = 30*(x - sin(y)) + cos(y); y' = 1", 2, [0, 0])
    assert response.evidence == "estimated"
    assert any("sensitive" in note for note in response.notes)


@pytest.mark.parametrize(
    ("equations", "history", "cause"),
    [
        ("x' = x^2", 1, "blows up: x .* nears 1;"),
        ("x' = 1/(1 - y); y' = 1", 0, "blows up"),
        ("h' = -sqrt(h)", 1, "no real value near t = 2"),
        ("x' = -sign(x)", 1, "beyond t = 1"),
        ("x' = x''(t - 1)^2", 1, "advanced"),
        ("N' = N*(1 - N(t - 1))", None, "N needs a history"),
        ("x' = -x^3", {"z": 1}, "unknown variable"),
        ("x' = -x^3", {"x": 1, "x'": 0}, "takes no history"),
        ("x' = -x^3", [1, 2], "2 entries"),
        ("x' = -x^3", "a*t", "a has no value"),
        ("x' = -integral(x(t - r)^3, r, 0, inf)", 1, "die out"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_cause(equations, history, cause):
    with pytest.raises(dk.DelayKitError, match=cause):
        dk.simulate(equations, 3, history)
