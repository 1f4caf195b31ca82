"""The series over the roots, for models whose determinant has roots that are no modes."""

import math

import numpy as np
import pytest

import delaykit as dk

WINDOW = "x' = -2*integral(x(t - r), r, 0, 1)"


@pytest.mark.parametrize("model", [dk.Equations(WINDOW), "s + 2*(1 - exp(-s))/s = 0"])
def test_a_constant_history_fills_the_window(model):
    # During the first delay x'' = 2 - 2 x, from x = 1 and x' = -2.
    assert dk.free_response(model, 1, branches=60)(0.9) == pytest.approx(1 - 2**0.5 * math.sin(0.9 * 2**0.5), abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        WINDOW,
        "x' = -x - integral(exp(r)*r^2*x(t - r), r, 0, 1)",
        "x'' + x' + x = -integral(cos(3*r)*x(t - r), r, 0.5, 1)",
        "x' = -0.3*x(t - 1) - integral(64*r*exp(-8*r)*x(t - r), r, 0, inf)",
    ],
)
def test_a_mode_goes_on_as_it_began(text):
    root = dk.roots(dk.Equations(text)).values[0]
    series, t = dk.free_response(dk.Equations(text), {"x": lambda t: np.exp(root * t).real}), np.array([1, 2.5])
    assert series(t) == pytest.approx(np.exp(root * t).real, abs=1e-6)


def test_a_deflated_network_keeps_its_consensus():
    incidence = np.diff(np.eye(5), axis=0)
    network = dk.deflate(dk.DelaySystem([0, -math.pi * incidence.T @ incidence], [0, 0.1]))
    assert dk.free_response(network, [5, 0, 0, 0, 0], branches=3)(20) == pytest.approx(np.ones(5))


@pytest.mark.parametrize(
    ("model", "history", "words"),
    [
        (dk.Equations(WINDOW), lambda t: t > -0.5, "smooth history"),
        (dk.Equations(WINDOW), [1, 2], "one finite number for each of x"),
        (dk.Equations(WINDOW), {"y": 1}, "variable"),
        (dk.Equations("x' = 1 - x(t - 1)"), 1, "linearize"),
        (dk.feedback(dk.DelaySystem([[-1]], B=[[1]]), dk.hold(1)), 1, "write it as Equations"),
    ],
)
def test_what_the_series_cannot_take_is_refused(model, history, words):
    with pytest.raises(dk.InputError, match=words):
        dk.free_response(model, history)
