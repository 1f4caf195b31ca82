"""Loops that do not roll off, far resonances, and the confirmation of margins."""

import importlib
import math

import numpy as np
import pytest
import scipy.optimize

import delaykit as dk

INF = math.inf
MARGINS = importlib.import_module("delaykit.bridges.frequency.margins")


@pytest.mark.parametrize(
    ("text", "highest_gain", "ms"),
    [
        # The closed loop is 1 + (0.3 k - 0.5) z, and S peaks at z = -1.
        ("0.3*exp(-s)/(1 - 0.5*exp(-s))", 5, 1.25),
        # The roots of 1 + a z + a z^2 have |z|^2 = 1/a, and its least size on the circle is (1 - a) sqrt(1 - a/4).
        ("0.6*exp(-s) + 0.6*exp(-2*s)", 1 / 0.6, 1 / 0.4 / 0.85**0.5),
        ("0.3*exp(-s) - 0.4*exp(-sqrt(2)*s)", 1 / 0.7, 1 / 0.3),
        ("(0.3*exp(-s) + 0.4*exp(-sqrt(2)*s))*(s + 1)/(s + 2)", 1 / 0.7, 1 / 0.3),
        ("s + 1", INF, 0.5),
    ],
)
def test_the_limit_at_high_frequency_is_no_mere_bound(text, highest_gain, ms):
    found = dk.margins(text)
    assert (found.gain_margin, found.ms) == pytest.approx((highest_gain, ms))


def test_a_sum_of_two_delays_stays_their_sum():
    found = dk.margins("(1 + 0.6*exp(-s))*(1 + 0.6*exp(-sqrt(2)*s)) - 1")
    assert (found.stable, found.ms) == (True, pytest.approx(1 / 0.4**2))


def test_a_supremum_that_is_only_approached_has_no_frequency():
    approached, attained = dk.margins("0.5*(s + 1)/(s + 2)*exp(-s)"), dk.margins("0.5*exp(-s)")
    assert (approached.ms, approached.ms_frequency, approached.evidence) == (2, INF, "checked")
    assert attained.ms_frequency == pytest.approx(math.pi)


@pytest.mark.parametrize("text", ["1/(s + 1) + exp(-4*s)", "exp(-s)*s/(s + 1)", "1/((s + 1)*(1 - exp(-s)))", "exp(-s)"])
def test_a_sensitivity_without_a_bound(text):
    assert dk.margins(text).ms == INF


def test_a_search_that_no_bound_completes_says_how_far_it_went():
    found = dk.margins("(0.3*exp(-s) + 0.3*exp(-2*s))*(s + 1)/(s + 2)")
    # L = 0.6 cos(w/2) exp(-1.5 jw) (1 + jw)/(2 + jw) is first negative near w = 2.3, and most so near 4.3.
    w = scipy.optimize.brentq(lambda w: 1.5 * w - math.atan(w) + math.atan(w / 2) - math.tau, 4, 5)
    size = -0.6 * math.cos(w / 2) * math.hypot(1, w) / math.hypot(2, w)
    assert (found.evidence, found.gain_margin) == ("estimated", pytest.approx(1 / size))
    assert f"{found.frequency_limit:.9g}" in found.note


def test_a_resonance_thousands_of_turns_out():
    # The peak of |L| is 0.9, and the delay turns many times across it.
    found = dk.margins("exp(-10*s)*(0.01/(s + 1) + 0.9*2e5/(s^2 + 100*s + 4e6))")
    assert (found.gain_margin, found.ms, found.ms_frequency) == pytest.approx((1 / 0.9, 10, 2000), rel=5e-3)


def test_a_repeated_light_mode():
    w = np.linspace(0.999, 1.001, 200_001)
    L = 5e-17 * np.exp(-1j * w) / (1 - w**2 + 1e-4j * w) ** 4
    assert dk.margins("5e-17*exp(-s)/(s^2 + 1e-4*s + 1)^4").ms == pytest.approx(1 / np.abs(1 + L).min())


@pytest.mark.parametrize("gain", [1e-6, 1e-8, 1e-9, 1e-11])
def test_the_peak_beside_a_weakly_coupled_mode(gain):
    # Across the mode, L runs along a straight line through 0, which the delay has turned from the imaginary axis.
    found = dk.margins(f"{gain}*s*exp(-0.1*s)/(s^2 + pi)")
    assert found.ms == pytest.approx(1 / math.cos(0.1 * math.sqrt(math.pi)), rel=1e-6)


def test_an_input_that_cannot_be_cut():
    with pytest.raises(dk.InputError, match="one input cut"):
        dk.margins(dk.PID(kp=[[-1, 1], [1, -1]]))


def test_a_gain_that_only_touches_one():
    assert dk.margins("2*s/(s + 1)^2").delay_margin == pytest.approx(math.pi)


@pytest.mark.parametrize("states", [2, 18])
def test_matrix_loops_that_do_not_roll_off(states):
    every, two = np.eye(states), np.eye(2)
    plant = dk.DelaySystem(A=-every, B=every[:, :2], C=every[:2])
    found = dk.margins(dk.feedback(plant, dk.PID(kp=0.5 * two, kd=0.3 * two)))
    assert (found.gain_range, found.ms, found.ms_frequency) == ((0, INF), pytest.approx(1 / 1.3), INF)
    kd = np.array([[0.3, 0.4], [0, 0.3]])
    found = dk.margins(dk.feedback(plant, dk.PID(kp=0.2 * two, kd=kd, delay=1)))
    assert (found.gain_margin, found.ms) == pytest.approx((1 / 0.3, np.linalg.norm(np.linalg.inv(two - kd), 2)))


@pytest.mark.filterwarnings("ignore::delaykit.DelayKitWarning")
def test_data_have_no_crossover_outside_their_band():
    w = np.logspace(-2, 2, 400)
    values = np.exp(-0.5j * w) / (1j * w)
    found = dk.margins(dk.Receptance(w, values))
    assert (found.gain_margin, found.phase_margin) == pytest.approx((math.pi, 90 - math.degrees(0.5)), rel=1e-3)
    late = dk.margins(dk.Receptance(w[w > 0.3], 0.1 * values[w > 0.3]))
    assert (late.stable, late.phase_margins, late.gain_margin) == (True, (), pytest.approx(10 * math.pi, rel=1e-3))
    assert "cross 1 below" in late.note


@pytest.mark.parametrize(
    "sabotage",
    [
        lambda found: found._replace(at_phase=1.01 * found.at_phase),
        lambda found: found._replace(phase=found.phase[1:], at_phase=found.at_phase[1:]),
        lambda found: found._replace(at_gain=found.at_gain * np.exp(0.02j)),
        lambda found: found._replace(at_gain=found.at_gain * np.exp(-0.02j)),
        lambda found: found._replace(peak=1.001 * found.peak),
    ],
)
@pytest.mark.parametrize("states", [1, 18])
def test_a_faulty_search_is_caught(monkeypatch, sabotage, states):
    find, every = MARGINS.find_crossovers, np.eye(states)
    monkeypatch.setattr(MARGINS, "find_crossovers", lambda loop: sabotage(find(loop)))
    with pytest.raises(dk.UndecidedError, match="could not be confirmed"):
        dk.margins(dk.loop(dk.DelaySystem(A=-every, B=every[:, :1], C=every[:1]), dk.PID(kp=2, delay=0.3)))


def test_a_neutral_limit_with_a_crossover_right_beside_it():
    found = dk.margins("-0.163*exp(-0.109*s) + 0.0393*exp(-2.72*s) + 0.277*exp(-2.829*s)")
    assert found.gain_margin == pytest.approx(1 / (0.163 + 0.0393 + 0.277), rel=1e-9)
