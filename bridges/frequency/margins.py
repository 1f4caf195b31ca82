"""The margins of a loop with exact delays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...numeric.arrays import Array
from ...numeric.crossings.real_zeros import pieces
from ...numeric.frequency.crossovers import BELOW, Crossovers, find_crossovers, matrix_peak
from ...numeric.frequency.loop_gain import MatrixLoop, broken_at
from ...numeric.frequency.measured_loop import sampled_crossovers
from ...symbolic.models import Model, as_model, feedback
from ..lowering.measured_loop import MeasuredLoop, is_measured
from ..lowering.numeric_form import ExactHelp, with_numbers
from ..result import Result, Rows, Table, cell, intervals_text
from ..spectrum.stability import Stability, measured_verdict, verdict
from .loop_gain import loop_gains, plant_and_controller

Pairs = tuple[tuple[float, float], ...]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Margins(Result):
    """The closed loop's verdict, and then its margins.

    `phase_margins` are (frequency, degrees in (-180, 180]) and `gain_margins` (frequency, ratio), by rising
    frequency, up to `frequency_limit`. `gain_range` holds the factors of the gain that keep the loop stable,
    and is None if it is unstable. `delay_margin` is the further delay that it bears. With several inputs these
    hold for each input alone, as listed in `channels`, while `ms` is the largest singular value of S.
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
        rows.append(("Ms" if self.stable else "peak of |S|", f"{cell(self.ms)} at frequency {cell(self.ms_frequency)}"))
        return [*rows, ("note", self.note or None)]

    def _table(self) -> Table:
        kind = "" if self.stable else " (no margin: unstable)"
        gains = sorted(sorted(self.gain_margins, key=lambda pair: abs(math.log(pair[1])))[:5])
        return ("crossover", "frequency", f"distance{kind}"), [
            *(("gain", w, f"{degrees:.6g} degrees") for w, degrees in self.phase_margins),
            *(("phase", w, f"{ratio:.6g} ({20 * math.log10(ratio):.4g} dB)") for w, ratio in gains),
        ]


def margins(loop: object) -> Margins:
    """The verdict and margins of an open loop under unity negative feedback, or of the loop in a closed loop.

    >>> result = margins("2*exp(-s)/(5*s + 1)")
    >>> result.stable, round(result.phase_margin, 4), round(result.gain_margin, 4)
    (True, 100.1522, 4.2512)
    """
    given = as_model(loop, block=True)
    plant, controller = plant_and_controller(with_numbers(given))
    with np.errstate(all="ignore"):
        if is_measured(plant):
            return _measured(given, MeasuredLoop.of(feedback(plant, controller or 1)), plant.inputs)
        gains = loop_gains(plant, controller)
        help_ = ExactHelp(lambda: feedback(plant, controller or 1))
        closed = verdict(given, gains[0].closed, help_)
        each = []
        for gain in gains:
            # L(0) only bounds the range of the gain, which an unstable loop does not have.
            static = _static(gain.values(gain.slowest * np.array([1e-12, 1e-9]))) if closed.stable else 0.0
            each.append(from_crossovers(given, closed, find_crossovers(gain), static, gain.at_infinity))
        if len(each) == 1:
            return each[0]
        first = gains[0]
        assert isinstance(first, MatrixLoop)
        top = max(result.frequency_limit for result in each)
        peak = matrix_peak(first.matrix, first.closed, pieces(BELOW * first.slowest, top, 2 * len(gains) * first.delay))
    return combined(each, *max(peak, *((result.ms, result.ms_frequency) for result in each)))


def _measured(model: Model, loop: MeasuredLoop, inputs: int) -> Margins:
    closed, w = measured_verdict(model, loop), loop.frequencies
    each = []
    for channel in range(inputs):

        def gain(frequencies: Array, channel: int = channel) -> Array:
            return broken_at(loop.matrix(1j * frequencies), channel)[0]

        static = _static(gain(w[:2]))
        each.append(from_crossovers(model, closed, sampled_crossovers(gain, w), static, (0.0, 0.0)))
    if inputs == 1:
        return each[0]
    distances = np.linalg.svd(np.eye(inputs) + loop.matrix(1j * w), compute_uv=False)[:, -1]
    return combined(each, float(1 / distances.min()), float(w[distances.argmin()]))


def _static(lowest: Array) -> float:
    """L(0), from L at two low, rising frequencies; 0 where it is infinite or not real."""
    lower, low = lowest
    return float(lower.real) if abs(low - lower) < 1e-3 * abs(lower) else 0.0


def from_crossovers(
    model: Model, closed: Stability, found: Crossovers, static: float, far: tuple[float, float]
) -> Margins:
    """`static` is L(0), and at high frequency L fills the disc `far`, given as (centre, radius)."""
    angles = np.angle(-found.at_gain)
    angles[angles < 1e-12 - math.pi] = math.pi
    ratios = -1 / found.at_phase
    # The gain also meets a limit where a root passes through 0 or infinity, or a neutral chain reaches the axis.
    centre, radius = far
    limits = [*ratios.tolist(), *(-1 / end for end in (static, centre - radius, centre + radius) if end < 0)]
    gain_range = max((x for x in limits if x < 1), default=0.0), min((x for x in limits if x > 1), default=math.inf)
    fragile = abs(centre) + radius >= 1
    notes = ["The gain does not fall below 1 at high frequency, so any further delay destabilises the loop."] * (
        fragile and closed.stable
    )
    notes += ["The gain crossovers never end."] * found.endless
    return Margins(
        model=model,
        evidence=closed.evidence,
        stable=closed.stable,
        unstable_roots=closed.unstable_roots,
        reason=closed.reason,
        phase_margins=tuple(zip(found.gain.tolist(), np.degrees(angles).tolist(), strict=True)),
        gain_margins=tuple(zip(found.phase.tolist(), ratios.tolist(), strict=True)),
        gain_range=gain_range if closed.stable else None,
        delay_margin=float((angles % math.tau / found.gain).min(initial=math.inf))
        if closed.stable and not fragile
        else 0.0,
        ms=math.inf if closed.on_axis and found.peak > 1e6 else found.peak,
        ms_frequency=found.peak_frequency,
        frequency_limit=found.top,
        note=" ".join(notes),
    )


def combined(each: list[Margins], ms: float, ms_frequency: float) -> Margins:
    """The margins that hold at every input, one input at a time."""
    ranges = [result.gain_range for result in each if result.gain_range]
    notes = dict.fromkeys(["The margins hold for one input at a time.", *(result.note for result in each)])
    return replace(
        each[0],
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
