import matplotlib.figure
import numpy as np
import pytest

import delaykit as dk

GAINS, LAGS, DEAD = np.array([[[12.8, -18.9], [6.6, -19.4]], [[16.7, 21], [10.9, 14.4]], [[1, 3], [7, 3]]])
KP, KI = np.diag([0.375, -0.075]), np.diag([0.045, -0.003])
COLUMN = dk.TransferFunction(GAINS, [[[lag, 1] for lag in row] for row in LAGS], delay=DEAD)


def loop_at(frequency):
    s = 1j * frequency
    return (KP + KI / s) @ (GAINS * np.exp(-DEAD * s) / (LAGS * s + 1))


def test_the_margins_of_a_column_put_a_root_on_the_axis():
    margins = dk.margins(dk.feedback(COLUMN, dk.PID(KP, KI)))
    for index, channel in enumerate(margins.channels):
        frequency, ratio = channel.gain_margins[0]
        scaled = loop_at(frequency) * np.where(np.arange(2) == index, ratio, 1)
        assert abs(np.linalg.det(np.eye(2) + scaled)) < 1e-8


def test_a_further_delay_at_all_inputs_turns_an_eigenvalue_to_minus_one():
    margin = dk.delay_margin(dk.feedback(COLUMN, dk.PID(KP, KI, delay="tau")))
    turned = np.linalg.eigvals(loop_at(margin.frequency)) * np.exp(-1j * margin.frequency * margin.value)
    assert abs(turned + 1).min() < 1e-8
    assert r"\dfrac{6.6\, e^{-7 s}}{10.9\, s + 1}" in dk.derivation(margin).latex


@pytest.mark.parametrize("channel", [0, 1])
def test_each_entry_steps_after_its_own_dead_time(channel):
    times = np.linspace(0, 30, 31)
    expected = GAINS[:, channel] * -np.expm1(-np.maximum(times[:, None] - DEAD[:, channel], 0) / LAGS[:, channel])
    np.testing.assert_allclose(dk.step(COLUMN, 30, channel=channel)(times), expected.T, atol=1e-7)


@pytest.mark.parametrize(("size", "curves", "title"), [(3, 9, "Frequency response"), (5, 16, "(16 of 25 curves)")])
def test_a_bode_plot_has_every_entry_or_says_so(size, curves, title):
    ax = matplotlib.figure.Figure().add_subplot()
    dk.plot(dk.frequency_response(dk.TransferFunction(np.ones((size, size)), "s + 1"), [1, 2]), ax=ax)
    assert len(ax.lines) == curves
    assert ax.get_title().endswith(title)
