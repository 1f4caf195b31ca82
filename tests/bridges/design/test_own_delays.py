"""Designs for plants with holds, windows, several dead times, or roots that deflate removed."""

import numpy as np
import pytest

import delaykit as dk

S = 1j * np.linspace(1e-4, 200, 200_001)
SPRING = dk.SecondOrder(np.eye(2), np.zeros((2, 2)), [[1, -1], [-1, 1]], [1, -1], sensors=[[1, -1]])


@pytest.mark.parametrize(
    ("plant", "response", "abscissa"),
    [
        ("hold(0.5)/(s - 0.5)", (1 - np.exp(-0.5 * S)) / S / (S - 0.5), -4),
        (dk.deflate(SPRING), 2 / (S**2 + 2), -4),
    ],
)
def test_nyquist_keeps_the_true_sensitivity_within_its_bound(plant, response, abscissa):
    found = dk.design.nyquist(plant, 0.1, 1.6)
    loop = (found.controller.kp.item() + found.controller.kd.item() * S) * np.exp(-0.1 * S) * response
    assert np.abs(1 / (1 + loop)).max() == pytest.approx(found.ms, rel=1e-4)
    assert found.ms <= 1.6
    assert found.abscissa < abscissa


def test_nyquist_takes_a_dead_time_in_each_entry():
    found = dk.design.nyquist(dk.TransferFunction("[exp(-s)/(s - 0.1), exp(-2*s)/(s + 1)]"), 0, 2)
    response = np.stack([np.exp(-S) / (S - 0.1), np.exp(-2 * S) / (S + 1)], axis=1)[::10, None]
    sensitivity = np.linalg.inv(np.eye(2) + found.controller.kp @ response)
    assert np.linalg.norm(sensitivity, 2, axis=(1, 2)).max() == pytest.approx(found.ms, rel=1e-3)
    assert found.abscissa < 0


def test_a_hold_typed_as_a_fraction_is_pointed_out():
    with pytest.raises(dk.InputError, match=r"mode at 0, .*hold\(T\), or use deflate"):
        dk.design.nyquist("(1 - exp(-s))/(s*(s + 1))", 0, 1.6)


@pytest.mark.slow
def test_stabilize_merges_two_roots_on_the_removed_one():
    """At s = -a the window is 1 and its slope -1/2, so a = 2 gives a double root."""
    found = dk.design.stabilize("s + 2*(1 - exp(-a - s))/(s + a) = 0", {"a": (-2, 9)})
    assert (found.values["a"], found.abscissa) == pytest.approx((2, -2), abs=1e-3)


def test_place_with_a_hold():
    """s + 1 + kp (1 - exp(-s/2))/s vanishes at s = -2."""
    found = dk.design.place("hold(0.5)/(s + 1)", [-2])
    assert found.controller.kp.item() == pytest.approx(2 / (np.e - 1))
    assert (found.stable, found.dominant) == (True, True)


def test_place_feeds_back_the_outputs_of_a_transfer_matrix():
    found = dk.design.place(dk.TransferFunction("[1/s^2; 1/s]"), [-1, -2])
    assert found.controller.kp == pytest.approx(np.array([[2, 3]]))


@pytest.mark.parametrize(
    "lines", ["m x'' + k x = u", ["m x' = p", "p' = f", "f = u - k x"], ["f = u - k x", "m x'' = f"]]
)
def test_place_feeds_back_the_variables_of_equations(lines):
    gains = dk.design.place(dk.Equations(lines, inputs="u"), [-1, -2]).exact["kp"]
    assert dk.lambdify(tuple(gains))(m=5, k=3) == (7, 3 if len(lines) == 3 else 15)


def test_the_derivative_of_an_input_is_no_state():
    with pytest.raises(dk.InputError, match="highest derivatives"):
        dk.design.place(dk.Equations("x'' + x = u'", inputs="u"), [-1, -2])


@pytest.mark.parametrize(
    ("plant", "poles"),
    [
        (SPRING, [-1, -2]),
        (dk.SecondOrder(SPRING.M, SPRING.C, SPRING.K, SPRING.B), [-1, -2]),
        (dk.DelaySystem([[-1, 1], [1, -1]], B=[1, -1]), [-5]),
        (dk.DelaySystem([[-1, 1], [1, -1]], B=[[1, 2], [-1, -2]]), [-5]),
        (dk.DelaySystem([[-1, 1], [1, -1]], B=[1, 0]), [-4, -5]),
        (dk.TransferFunction("s/(s*(s + 1))"), [-5]),
    ],
)
def test_place_leaves_removed_roots_that_no_input_reaches(plant, poles):
    found = dk.design.place(dk.deflate(plant), poles)
    assert dk.roots(found.closed_loop, -9).values == pytest.approx(poles)
    assert found.stable


def test_delayed_feedback_for_equations_of_motion():
    lines, structure = dk.Equations("2 x'' + x = u", inputs="u"), dk.SecondOrder(2, 0, 1, 1)
    first, second = (dk.design.delayed_feedback(p, [-1, -2], position_only=True) for p in (lines, structure))
    assert first.controller == second.controller


def test_the_longest_window_is_judged_inside_its_margin():
    found = dk.design.stabilize("x' = -k integral(x(t - r), r, 0, h)", {"k": (1, 2)}, "delay_margin")
    assert (found.delay_margin, 2 * found.judged_at) == pytest.approx([np.pi / 2**0.5] * 2)
    assert found.abscissa < 0
