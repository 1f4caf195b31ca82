"""Responses of models whose realisation has roots that are no modes."""

import numpy as np
import pytest

import delaykit as dk
from delaykit.numeric.forms.realization import realize
from delaykit.numeric.forms.system_matrix import SystemMatrix, Term
from delaykit.numeric.simulation.history import History
from delaykit.numeric.simulation.integrator import Integrator


def test_a_loop_with_a_hold_has_a_final_value_and_metrics():
    response = dk.step(dk.feedback("4*hold(0.5)/(s + 1)"), 10)
    assert response.metrics().final == pytest.approx(2 / 3, rel=1e-8)
    assert response.overshoot == pytest.approx(100 * (1.5 * response.y.max() - 1), abs=0.01)


def test_a_hold_alone_is_a_ramp_that_stops():
    assert dk.step("hold(2)", 5).metrics() == pytest.approx((2, 1.6, 0, 1.96), abs=1e-8)


def test_a_deflated_network_ends_at_the_mean_of_its_history():
    laplacian = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    network = dk.deflate(dk.DelaySystem([0 * laplacian, -laplacian], [0, 0.2]))
    assert dk.simulate(network, 20, history=[1, 2, 6]).metrics().final == pytest.approx(3)


def test_a_drift_along_a_deflated_root_has_no_final_value():
    drifting = dk.deflate(dk.DelaySystem([[-1, 1], [1, -1]], B=[[1], [0]]))
    assert dk.step(drifting, 5).metrics().final is None


@pytest.mark.parametrize("at_input", [True, False])
def test_an_unstable_root_of_the_divisor_does_not_grow(at_input):
    """(1 - exp(1 - s))/(s - 1), the integral of exp(r) u(t - r) up to r = 1, hidden from the input or the output."""
    window, plain = ([[0, -1], [0, 0]], [[0, 0], [1, 0]]) if at_input else ([[0, 0], [1, 0]], [[0, -1], [0, 0]])
    window, first = np.array(window, float), np.diag([1.0, 0])
    terms = Term(1, 0.0, first), Term(0, 0.0, window + plain - first), Term(0, 1.0, -np.e * window)
    realization = realize(SystemMatrix(terms, 1, 1, 1))
    integrator = Integrator(
        realization, History(realization, None, 1), lambda t: np.sin(t)[None], 200, 1e-9, removed=[1 + 0j]
    )
    trajectory, t = integrator.run(200), np.array([1.5, 2.5, 50, 199])
    found = sum(trajectory.at(np.array([row]), t - delay, t - delay)[0] for delay, _, row in integrator.readouts)
    assert found == pytest.approx((np.exp(1j * t) * (1 - np.exp(1 - 1j)) / (1j - 1)).imag, abs=1e-8)


def test_an_unstable_pole_that_entries_share_is_held_down_once():
    plant = dk.TransferFunction("[1/(s-1), 1/(s-1); 1/(s-1), exp(1-s)/(s-1)]")
    window = dk.TransferFunction("[1, -1]") * plant * dk.TransferFunction("[0; 1]")
    assert dk.step(window, 3)([0.5, 3]) == pytest.approx([np.exp(0.5) - 1, np.e - 1])


def test_a_history_starts_the_integral_in_a_characteristic_function():
    t = np.linspace(0, 4, 9)
    response = dk.simulate("s + (pi^2/2)*(1 - exp(-s))/s = 0", 4, history="cos(pi*t)")
    assert response(t) == pytest.approx(np.cos(np.pi * t), abs=1e-9)


def test_a_growing_kernel_gives_one_response_by_either_route():
    lines = dk.Equations("x' = -0.5*integral(exp(r)*x(t - r), r, 0, 1) + u", inputs="u")
    t = np.array([0.5, 3, 30])
    assert dk.impulse(lines, 30)(t) == pytest.approx(dk.simulate(lines, 30, history=lambda t: t == 0)(t), abs=1e-8)
    free = dk.simulate("s + 0.5*(1 - exp(1 - s))/(s - 1) = 0", 30, history=1)
    assert free(t) == pytest.approx(dk.simulate(lines, 30, history=1)(t), abs=1e-8)


def test_a_settled_loop_around_an_unstable_plant_stays_settled():
    controller = dk.PID([[1], [0]], delay=0.1) + dk.PID([[0], [2]], delay=0.3)
    response = dk.step(dk.feedback(dk.DelaySystem(1, B=[[1, 1]]), controller), 400)
    assert response([40, 41, 400]) == pytest.approx(1.5, abs=1e-8)
