"""Margins and step responses beside python-control with a tenth-order Padé model."""

import math
from fractions import Fraction
from functools import partial

import control
import numpy as np
from systems import case
from timing import milliseconds, peak_bytes, report, seconds, side_by_side

import delaykit as dk

LOOPS = {
    "first order with dead time": ([2], [5, 1], 1),
    "healthy-looking but unstable": ([24], [11.5, 1], 2.3),
    "Pade says stable": ([100, 90], [1, 110, 0], 2),
    "PI on a resonant plant": ([0.06, 0.24, 0.18], [1, 0.3, 1, 0], 2.6),
}


def approximated(top: list[float], bottom: list[float], delay: float) -> control.TransferFunction:
    return control.tf(top, bottom) * control.tf(*control.pade(delay, 10))


def exact_step(t: float) -> float:
    """The closed loop of exp(-s) / (2 s), by the method of steps in exact fractions."""
    terms = range(1, math.floor(t) + 1)
    return float(-sum((-(Fraction(t) - k) / 2) ** k / math.factorial(k) for k in terms))


def run() -> None:
    for name, parts in LOOPS.items():
        expected = case("loop_margins", name)
        loop = dk.load(expected["model"])  # a model keeps nothing from one analysis to the next
        assert np.allclose(dk.margins(loop).phase_margins, expected["phase_margins"], rtol=1e-9)
        ours, theirs = side_by_side(
            partial(dk.margins, loop), lambda p=parts: control.stability_margins(approximated(*p))
        )
        report(f"margins, {name}: times as fast", theirs / ours, least=1, note=milliseconds(ours, theirs))

    text = "exp(-s)/(2*s)"
    ours_response = dk.step(dk.feedback(text), 20)
    times, model = ours_response.t, control.feedback(approximated([1], [2, 0], 1))
    exact = np.array([exact_step(t) for t in times])
    errors = [np.abs(y - exact).max() for y in (ours_response.y, control.step_response(model, times).outputs)]
    assert errors[0] < 1e-6
    ours, theirs = side_by_side(lambda: dk.step(dk.feedback(text), 20).y, lambda: control.step_response(model, times))
    note = f"{milliseconds(ours, theirs)}; errors {errors[0]:.1e} and {errors[1]:.1e}"
    report("step response: times as long", ours / theirs, most=3, note=note)

    def oscillate(until: float) -> None:
        dk.simulate("s + exp(-pi/2*s)", until, history=1)

    peaks = [peak_bytes(partial(oscillate, until)) for until in (2000, 20_000)]
    report(
        "ten times the horizon: times as long",
        seconds(lambda: oscillate(20_000), 8) / seconds(lambda: oscillate(2000), 2),
        most=15,
    )
    report("ten times the horizon: times the memory", peaks[1] / peaks[0], most=15)
