"""Inputs and histories that are given as samples."""

import numpy as np
import pytest
import scipy.signal

import delaykit as dk


def test_a_sampled_input_is_joined_by_lines_as_in_lsim():
    t = np.linspace(0, 5, 101)
    u = np.random.default_rng(0).normal(size=len(t))
    response = dk.simulate("exp(-0.5*s)/(s^2 + s + 4)", 5, input=(t, u))
    assert response(t[10:]) == pytest.approx(scipy.signal.lsim(([1], [1, 1, 4]), u, t)[1][:-10], abs=1e-9)
    assert response.evidence == "checked"


def test_a_time_that_stands_twice_is_a_jump_however_short_the_pulse():
    t = [0, 61.2345, 61.2345, 61.234501, 61.234501, 100]
    assert dk.simulate("1/s", 100, input=(t, [0, 0, 1e6, 1e6, 0, 0]))(100) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("values", [[[0, 1, 0], [2, 2, 2]], [[0, 2], [1, 2], [0, 2]]])
def test_several_inputs_lie_in_rows_or_in_columns(values):
    system = dk.DelaySystem(A=np.zeros((2, 2)), B=np.eye(2))
    assert dk.simulate(system, 2, input=([0, 1, 2], values))(2) == pytest.approx([1, 4])


def test_samples_mix_with_a_function():
    loop = dk.feedback(dk.DelaySystem(A=0, B=1), dk.PID(kp=1))
    response = dk.simulate(loop, 2, input=([0, 1, 1, 2], [0, 0, 1, 1]), disturbance=lambda t: t > 0.5)
    assert response(2) == pytest.approx(2 - np.exp(-1) - np.exp(-1.5))
    assert response.evidence == "estimated"


def test_a_sampled_history_with_its_slope_in_a_neutral_term():
    response = dk.simulate("s + 0.5*s*exp(-s) + exp(-s)", 1, history=([-1, -0.5, 0], [0, 1, 1]))
    assert response([0.5, 1]) == pytest.approx([0.25, -0.25])


def test_a_pair_of_positions_and_velocities_stays_a_constant():
    structure = dk.SecondOrder(M=np.eye(2), C=np.zeros((2, 2)), K=np.eye(2))
    assert dk.simulate(structure, 1, history=([-1, 0], [0, 1]))(1) == pytest.approx([-np.cos(1), np.sin(1)])


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (([0, 1], [0, 1]), "needed from t = 0 to 2"),
        (([0, 3, 2], [0, 1, 2]), "must increase"),
        (([0, 1, 2], [0, 1]), "3 times"),
        (([0, 2], [0, np.nan]), "finite"),
        (([0, 1, 2], [[0, 1, 2]] * 2), "2 entries"),
    ],
)
def test_bad_samples_are_refused(samples, cause):
    with pytest.raises(dk.InputError, match=cause):
        dk.simulate("1/s", 2, input=samples)
