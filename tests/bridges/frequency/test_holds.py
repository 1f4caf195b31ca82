"""Margins of loops with a hold, a window or deflated roots."""

import math

import numpy as np
import pytest

import delaykit as dk
from delaykit.bridges.frequency import loop_gain

LAPLACIAN = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1.0]])
W = np.geomspace(0.01, 300, 2000)


@pytest.fixture(params=["fraction", "matrix"])
def _either_form(request, monkeypatch):
    if request.param == "matrix":
        monkeypatch.setattr(loop_gain, "_exact_ratios", lambda model: [])


@pytest.mark.parametrize(
    ("loop", "limit"),
    [
        ("2*hold(0.5)/(s + 1)", 12.02185916),
        ("-hold(0.5)/(s + 1)", 2),
        ("-2*hold(0.5)^2/(s + 1)", 2),
        ("1e-8*hold(1)/s", 1e8 * math.pi**2 / 2),
        ("3*hold(1)", math.inf),
    ],
)
def test_the_gain_margin_of_a_loop_with_a_hold(loop, limit):
    result = dk.margins(loop)
    assert (result.stable, result.evidence) == (True, "checked")
    assert result.gain_range == pytest.approx((0, limit), rel=1e-9)


@pytest.mark.usefixtures("_either_form")
@pytest.mark.parametrize(
    "plant",
    [
        dk.SecondOrder([[1]], [[1]], [[4]], B=[[1]]),
        dk.Receptance(lambda s: 1 / (s**2 + s + 4)),
        dk.Receptance(W, 1 / (4 - W**2 + 1j * W)),
    ],
    ids=["matrices", "callable", "measured"],
)
def test_the_static_gain_of_two_holds_limits_any_kind_of_plant(plant):
    result = dk.margins(dk.loop(plant, "-6*hold(0.5)^2"))  # L(0) = -3/8
    assert result.gain_range == pytest.approx((0, 8 / 3), rel=1e-4)
    assert result.ms == pytest.approx(1.6, rel=1e-4)


@pytest.mark.usefixtures("_either_form")
@pytest.mark.parametrize("weight", [1, math.pi / 3])
def test_a_deflated_network_has_the_margins_of_its_moving_modes(weight):
    agents = dk.DelaySystem(np.zeros((3, 3)), B=np.eye(3), C=np.eye(3))
    result = dk.margins(dk.deflate(dk.feedback(agents, dk.PID(kp=weight * LAPLACIAN, delay=0.2))))
    largest = np.linalg.eigvals(np.diag([1, result.gain_margin, 1]) @ LAPLACIAN * weight).real.max()
    assert largest * 0.2 == pytest.approx(math.pi / 2)


def test_deflating_an_open_loop_keeps_its_integrator():
    typed = dk.margins(dk.deflate(dk.TransferFunction("(1 - exp(-s))/s^2")))
    assert typed.gain_range == pytest.approx((0, math.pi**2 / 2))


def test_a_deflated_root_that_the_gain_moves_is_refused():
    with pytest.raises(dk.InputError, match="moves the root at 0"):
        dk.margins(dk.deflate(dk.feedback("-1/(s + 1)")))


def test_the_rounding_of_a_laplacian_gives_no_peak():
    weights = np.triu(np.random.default_rng(0).uniform(0.1, 1, (4, 4)), 1)
    weights += weights.T
    agents = dk.DelaySystem(0 * weights, B=np.diag(weights.sum(axis=1)) - weights)
    result = dk.margins(dk.loop(agents, dk.PID(1, delay=0.1)))
    assert (result.stable, result.deflated.stable) == (False, True)
    assert result.ms == pytest.approx(result.deflated.ms)
    closed = dk.deflate(dk.feedback(agents, dk.PID(1, delay=0.1)))
    assert [dk.frequency_response(closed, [w]).evidence for w in (0, 1)] == ["estimated", "checked"]


def test_the_zeros_of_a_hold_do_not_take_over_its_bode_plot():
    low, high = dk.plot(dk.margins("4*hold(0.5)/(s + 1)"), kind="bode").get_ylim()
    assert -120 < low < 20 * math.log10(2) < high
