"""Responses to an impulse."""

import numpy as np
import pytest

import delaykit as dk

T = np.array([0.25, 0.75, 1.25, 1.75])


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("exp(-s)/(s + 2)", np.exp(-2 * (T - 1)) * (T > 1)),
        ("1/(s^2 + 4)", np.sin(2 * T) / 2),
        ("1/(s + exp(-s))", 1 - (T - 1) * (T > 1)),
        ("1/(s + 0.5*s*exp(-s))", 1 - 0.5 * (T > 1)),
        ("hold(1)", 1.0 * (T < 1)),
    ],
)
def test_closed_forms(model, expected):
    response = dk.impulse(model, 2)
    assert response(T) == pytest.approx(expected, abs=1e-8)
    assert not any("impulses" in note for note in response.notes)


def test_an_impulse_that_passes_through_is_left_out_and_noted():
    response = dk.impulse("s/(s + 1)", 30)
    assert response(T) == pytest.approx(-np.exp(-T))
    assert any("impulses" in note for note in response.notes)
    assert response.metrics().final == 0


def test_a_loop_whose_delay_carries_impulses():
    response = dk.impulse(dk.feedback("exp(-0.5*s)/s", dk.PID(kp=1, kd=0.5)), 2)
    assert response([0.25, 0.75, 1.25]) == pytest.approx([0, 1, 1 - 1 - 0.25], abs=1e-7)


def test_the_channel_picks_the_input():
    assert dk.impulse(dk.DelaySystem(A=-1, B=[[1, 3]]), 2, channel=1)(T) == pytest.approx(3 * np.exp(-T))
