"""The margins of a loop with exact delays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...numeric.arrays import Array
from ...numeric.frequency.crossovers import Crossovers, find_crossovers
from ...numeric.frequency.loop_gain import broken_at
from ...numeric.frequency.matrix_peak import matrix_peak
from ...numeric.frequency.measured_loop import sampled_crossovers
from ...symbolic.models import Feedback, Model, as_model, feedback
from ..lowering.measured_loop import MeasuredLoop, is_measured
from ..lowering.numeric_form import ExactHelp, characteristic_function, with_numbers
from ..result import Result, Rows, Table, cell, intervals_text
from ..spectrum.roots_at_zero import also_deflated
from ..spectrum.stability import Stability, measured_verdict, verdict
from .confirmation import Change, confirm_ends, confirm_matrix_peak, confirm_peak
from .loop_gain import OpenLoop, plant_and_controller

Pairs = tuple[tuple[float, float], ...]
UNIT_GAIN = 1 - 1e-12  # a limit of |L| above this is 1, to rounding
UNBOUNDED = 1e6  # a peak above this, with a root on the axis, is that root


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Margins(Result):
    """The closed loop's verdict, and then its margins.

    `phase_margins` are (frequency, degrees in (-180, 180]) and `gain_margins` (frequency, ratio), by rising
    frequency, up to `frequency_limit`. `gain_range` holds the factors of the gain that keep the loop stable,
    and is None if it is unstable. `delay_margin` is the further delay that it bears. With several inputs these
    hold for each input alone, as listed in `channels`, while `ms` is the largest singular value of S.
    `ms_frequency` is infinite where `ms` is only approached as the frequency grows.
    """

    stable: bool
    unstable_roots: int | float | None
    reason: str
    phase_margins: Pairs
    gain_margins: Pairs
    gain_range: tuple[float, float] | None
    delay_margin: float
    ms: float
    ms_frequency: float
    frequency_limit: float
    note: str = ""
    channels: tuple[Margins, ...] = ()

    title = "Loop margins"
    derived = ("phase_margin", "gain_margin")

    @property
    def phase_margin(self) -> float:
        """The one nearest to zero; infinite if the gain is never 1."""
        return min((degrees for _, degrees in self.phase_margins), key=abs, default=math.inf)

    @property
    def gain_margin(self) -> float:
        """The factor by which the gain may rise; 0 for an unstable loop."""
        return self.gain_range[1] if self.gain_range else 0.0

    def _rows(self) -> Rows:
        rows: Rows = [("closed loop", f"{'stable' if self.stable else 'UNSTABLE'}. {self.reason}")]
        if self.gain_range:
            rows += [
                ("gain may be scaled by", intervals_text([self.gain_range])),
                ("phase margin", f"{cell(self.phase_margin)} degrees"),
                ("further delay borne", self.delay_margin),
            ]
        where = (
            ", as the frequency grows" if math.isinf(self.ms_frequency) else f" at frequency {cell(self.ms_frequency)}"
        )
        rows.append(("Ms" if self.stable else "peak of |S|", cell(self.ms) + where))
        return [*rows, ("note", self.note or None)]

    def _table(self) -> Table:
        kind = "" if self.stable else " (no margin: unstable)"
        gains = sorted(sorted(self.gain_margins, key=lambda pair: abs(math.log(pair[1])))[:5])
        return ("crossover", "frequency", f"distance{kind}"), [
            *(("gain", w, f"{degrees:.6g} degrees") for w, degrees in self.phase_margins),
            *(("phase", w, f"{ratio:.6g} ({20 * math.log10(ratio):.4g} dB)") for w, ratio in gains),
        ]


def _closed(loop: Model) -> Model:
    if isinstance(loop, Feedback):
        return loop
    plant, controller = plant_and_controller(loop)
    return feedback(plant, controller or 1)


@also_deflated(
    lambda result: not result.stable, lambda result: not result.stable and not result.unstable_roots, _closed
)
def margins(loop: object) -> Margins:
    """The verdict and margins of an open loop under unity negative feedback, or of the loop in a closed loop.

    >>> result = margins("2*exp(-s)/(5*s + 1)")
    >>> result.stable, round(result.phase_margin, 4), round(result.gain_margin, 4)
    (True, 100.1522, 4.2512)
    """
    given = as_model(loop, block=True)
    numeric = with_numbers(given)
    plant, controller = plant_and_controller(numeric)
    with np.errstate(all="ignore"):
        if is_measured(plant):
            return _measured(given, MeasuredLoop.of(feedback(plant, controller or 1)), plant.inputs)
        open_loop = OpenLoop.of(numeric)
        as_given, open_loop = open_loop, open_loop.without_rounded_roots()
        function = open_loop.gains[0].closed if open_loop is as_given else characteristic_function(as_given.closed)
        closed = verdict(given, function, ExactHelp(lambda: as_given.closed))
        each = [_of_channel(given, closed, open_loop, channel) for channel in range(plant.inputs)]
        if len(each) == 1:
            return each[0]
        best = max(((result.ms, result.ms_frequency) for result in each), key=lambda peak: (peak[0], -peak[1]))
        peak, top, complete = matrix_peak(open_loop.matrix, open_loop.gains, open_loop.delay, open_loop.period, best)
        if peak != best:
            confirm_matrix_peak(open_loop, *peak)
    result = combined(each, *peak)
    return result if complete else _estimated(result, f"Ms was sought at every frequency only up to {cell(top)}.")


def _of_channel(model: Model, closed: Stability, loop: OpenLoop, channel: int) -> Margins:
    found = find_crossovers(loop.gains[channel])
    result = from_crossovers(model, closed, found)
    confirm_peak(loop, channel, result.ms, result.ms_frequency)
    if closed.stable and not confirm_ends(loop, channel, *_changes(found)):
        result = _estimated(result, "The roots could not be counted beside the ends of the margins.")
    if not found.complete:
        looked = f"Every frequency was searched only up to {cell(found.top)}, and no bound rules out worse beyond."
        result = _estimated(result, looked)
    return result


def _estimated(result: Margins, why: str) -> Margins:
    return replace(result, evidence="estimated", note=f"{result.note} {why}".strip())


def _measured(model: Model, loop: MeasuredLoop, inputs: int) -> Margins:
    closed, start = measured_verdict(model, loop), float(loop.data.frequencies[0])
    # Below the band the loop is known only if the data have become static, since the controller is exact.
    w, each = loop.frequencies[loop.frequencies >= (0 if loop.data.starts_static else start)], []
    for channel in range(inputs):

        def gain(frequencies: Array, channel: int = channel) -> Array:
            return broken_at(loop.matrix(1j * frequencies), channel)[0]

        below = gain(loop.frequencies[loop.frequencies <= start])
        steady = loop.data.starts_static and abs(below[1] - below[0]) < 1e-3 * abs(below[0])
        found = sampled_crossovers(gain, w)._replace(static=float(below[0].real) if steady else 0.0)
        result = from_crossovers(model, closed, found)
        result = replace(
            result,
            phase_margins=tuple(pair for pair in result.phase_margins if pair[0] >= start),
            gain_margins=tuple(pair for pair in result.gain_margins if pair[0] >= start),
        )
        if np.diff(np.abs(below) > 1).any():
            result = _estimated(result, f"The gain seems to cross 1 below {cell(start)}, where no data give a margin.")
        if abs(gain(w[-1:])[0]) > 1:
            result = _estimated(result, f"The gain is still above 1 at {cell(w[-1])}, where the data end.")
        limiting = [value for value in result.gain_range or () if 0 < value < math.inf]
        decisive = [result.ms_frequency, *(pair[0] for pair in result.phase_margins)]
        decisive += [at for at, ratio in result.gain_margins if np.isclose(ratio, limiting).any()]
        if poor := loop.data.poor_lines(loop.data.beside(np.array(decisive))):
            result = _estimated(result, f"A margin is read where {poor}.")
        each.append(result)
    if inputs == 1:
        return each[0]
    distances = np.linalg.svd(np.eye(inputs) + loop.matrix(1j * w), compute_uv=False)[:, -1]
    return combined(each, float(1 / distances.min()), float(w[distances.argmin()]))


def _angles(found: Crossovers) -> Array:
    angles = np.angle(-found.at_gain)
    angles[angles < 1e-12 - math.pi] = math.pi
    return np.asarray(angles)


def _changes(found: Crossovers) -> tuple[list[Change], list[Change], list[Change] | None]:
    """The lower gains, higher gains and further delays that put a root on the axis, each from the nearest on.

    There are no delays to list if any at all destabilises the loop.
    """
    # The gain also meets a limit where a root passes through 0 or infinity, or a neutral chain reaches the axis.
    reals = [*zip(found.at_phase.tolist(), found.phase.tolist(), strict=True), (found.static, 0.0)]
    reals += [(found.limit.inner, math.inf), (found.limit.outer, math.inf)]
    gains = sorted(Change(-1 / value, w) for value, w in reals if -math.inf < value < 0)
    lags = sorted(map(Change, (_angles(found) % math.tau / found.gain).tolist(), found.gain.tolist()))
    lower, higher = [gain for gain in gains[::-1] if gain.size < 1], [gain for gain in gains if gain.size > 1]
    return lower, higher, None if found.limit.largest >= UNIT_GAIN else lags


def from_crossovers(model: Model, closed: Stability, found: Crossovers) -> Margins:
    lower, higher, lags = _changes(found)
    gain_range = lower[0].size if lower else 0.0, higher[0].size if higher else math.inf
    ms, frequency, notes = found.peak, found.peak_frequency, []
    if lags is None and closed.stable:
        notes.append("The gain does not fall below 1 at high frequency, so any further delay destabilises the loop.")
    if found.endless:
        notes.append("The gain crossovers never end.")
    if closed.on_axis and ms > UNBOUNDED:
        ms = math.inf
    elif closed.unstable_roots is None and not found.complete and found.top / 2 < frequency < math.inf:
        ms = frequency = math.inf
        notes.append("The peaks of |S| still grow where the search ends, as the roots close in on the axis.")
    return Margins(
        model=model,
        evidence=closed.evidence,
        stable=closed.stable,
        unstable_roots=closed.unstable_roots,
        reason=closed.reason,
        phase_margins=tuple(zip(found.gain.tolist(), np.degrees(_angles(found)).tolist(), strict=True)),
        gain_margins=tuple(zip(found.phase.tolist(), (-1 / found.at_phase).tolist(), strict=True)),
        gain_range=gain_range if closed.stable else None,
        delay_margin=0.0 if lags is None or not closed.stable else lags[0].size if lags else math.inf,
        ms=ms,
        ms_frequency=frequency,
        frequency_limit=found.top,
        note=" ".join(notes),
    )


def combined(each: list[Margins], ms: float, ms_frequency: float) -> Margins:
    """The margins that hold at every input, one input at a time."""
    ranges = [result.gain_range for result in each if result.gain_range]
    notes = dict.fromkeys(["The margins hold for one input at a time.", *(result.note for result in each)])
    return replace(
        each[0],
        evidence="checked" if all(result.evidence == "checked" for result in each) else "estimated",
        phase_margins=tuple(sorted(pair for result in each for pair in result.phase_margins)),
        gain_margins=tuple(sorted(pair for result in each for pair in result.gain_margins)),
        gain_range=(max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else None,
        delay_margin=min(result.delay_margin for result in each),
        ms=ms,
        ms_frequency=ms_frequency,
        frequency_limit=min(result.frequency_limit for result in each),
        note=" ".join(filter(None, notes)),
        channels=tuple(each),
    )
