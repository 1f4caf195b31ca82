"""The stable intervals of one parameter of a loop around a measured response."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError, UndecidedError
from ...numeric.frequency.measured_counts import LOUD
from ...numeric.frequency.measured_loop import sampled_crossovers
from ...numeric.parameters.intervals import Interval, cut, inside, union
from ...numeric.parameters.search import Point
from ...numeric.spectrum.marching import UNSETTLED
from ...symbolic.algebra.names import printable, symbol
from ...symbolic.models import Model
from ..lowering.measured_family import MeasuredFamily
from ..result import cell, intervals_text

SCANNED, HALVINGS = 1000, 24
LINEAR = 1e-9  # relative; the determinant departs less from p0 + p1 k


class MeasuredRange(NamedTuple):
    within: Interval
    intervals: list[Interval]
    ends: list[Point]
    top: float
    note: str


def measured_range(model: Model, name: str, within: Interval) -> MeasuredRange:
    """The ends of a gain are solved for. Those of any other name are bisected between counts."""
    loops, shown = MeasuredFamily(model, [name]), printable(name, 40)
    if symbol(name) in loops.model.delays:
        within = max(within[0], 0.0), within[1]
        if within[1] <= 0:
            raise InputError("a delay cannot be negative")
    notes = []
    if (ends := _of_gain(loops)) is None:
        if not math.isfinite(within[1] - within[0]):
            raise InputError(f"with a measured response, give within=(low, high): {shown} is no single gain")
        ends = _scanned(loops, within)
        notes.append(f"A window narrower than {cell((within[1] - within[0]) / SCANNED)} can be missed.")
    cells = cut(within, [value for value, _ in ends])
    points = np.array([[inside(piece) for piece in cells]])
    counts = _counts(loops, points[0])
    unsettled = union([piece for piece, count in zip(cells, counts, strict=True) if count == UNSETTLED])
    reason = "the loop gain has not died away where the band ends, or the loop has no meaning"
    if (counts == UNSETTLED).all():
        raise UndecidedError(f"the data decide no value of {shown} in {intervals_text([within])}: {reason}")
    if unsettled:
        notes.append(f"Not decided for {shown} in {intervals_text(unsettled, 3)}: {reason}.")
    return MeasuredRange(
        within,
        [piece for piece, count in zip(cells, counts, strict=True) if count == 0],
        sorted((value, w) for value, w in ends if within[0] <= value <= within[1] and not math.isnan(w)),
        float(loops.data.frequencies[-1]),
        " ".join([loops.note(points, counts), *notes]),
    )


def _counts(loops: MeasuredFamily, values: Array) -> Array:
    counts = np.full(len(values), UNSETTLED)
    if (defined := loops.is_defined(values[None])).any():
        counts[defined] = loops.counts(values[None, defined])
    return counts


def _of_gain(loops: MeasuredFamily) -> list[Point] | None:
    """Where p0 + p1 k has a root on the axis, and with no frequency, where the band stops deciding."""
    p = symbol(loops.names[0])
    if any(weight.delay.has(p) or weight.factor.diff(p).has(p) for weight in loops.weights):
        return None
    w = np.union1d(loops.sweep.nodes(4 * loops.longest_delays(np.ones((1, 1)))[0]), loops.data.frequencies)

    def parts(x: Array, gains: list[float]) -> tuple[Array, Array]:
        closed, opened = loops.values(np.array([gains]))(x[None], np.arange(len(gains))[:, None])
        return np.broadcast_to(closed, (len(gains), len(x))), np.broadcast_to(opened, (len(gains), len(x)))

    zero, one = parts(w, [0, 1])[0]
    scale = float(np.clip(1 / np.nanmedian(np.abs((one - zero) / zero)), 1e-15, 1e15)) if zero.any() else 1.0
    zero, one, other = parts(w, [0, scale, -0.6 * scale])[0]
    if (np.abs(other - zero + 0.6 * (one - zero)) > LINEAR * (np.abs(zero) + np.abs(one))).any():
        return None

    def gain(x: Array) -> Array:
        first, second = parts(x, [0, scale])[0]
        return np.asarray(scale * first / (first - second))

    real = np.concatenate([sampled_crossovers(lambda x, sign=sign: sign / gain(x), w).phase for sign in (1, -1)])  # type: ignore[misc]
    ends = list(zip(gain(real).real.tolist(), real.tolist(), strict=True)) if len(real) else []
    low, next_to = gain(w[0] * np.array([1, 2]))
    if (growth := abs(next_to / low)) > 0.7:  # the static gain, or 0 behind an integrator
        ends.append((float(low.real) if growth < 1.4 else 0.0, 0.0))
    closed, opened = parts(loops.sweep.open_ends, [0, scale])
    for loop, own in zip((closed - opened).T, opened.T, strict=True):  # |L| = LOUD is quadratic in the gain
        squares = [np.convolve([y - x, x], np.conj([y - x, x])).real for x, y in (loop, LOUD * own)]
        ends += [(float(scale * root.real), math.nan) for root in np.roots(squares[0] - squares[1]) if not root.imag]
    return [end for end in ends if math.isfinite(end[0])]


def _scanned(loops: MeasuredFamily, within: Interval) -> list[Point]:
    def kind(values: Array) -> Array:
        counts = _counts(loops, values)
        return np.where(counts == UNSETTLED, UNSETTLED, counts != 0)

    values = np.linspace(*within, SCANNED + 1)
    kinds = kind(values)
    at = np.flatnonzero(np.diff(kinds))
    low, high = values[at], values[at + 1]
    for _ in range(HALVINGS if len(at) else 0):
        is_short = kind(middle := (low + high) / 2) == kinds[at]
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    is_crossing = (kinds[at] >= 0) & (kinds[at + 1] >= 0)
    return [
        (value, _frequency(loops, value) if crosses else math.nan)
        for value, crosses in zip(((low + high) / 2).tolist(), is_crossing, strict=True)
    ]


def _frequency(loops: MeasuredFamily, value: float) -> float:
    """Where the loop passes nearest to -1."""
    point = np.array([[value]])
    w = np.union1d(loops.sweep.nodes(8 * loops.longest_delays(point)[0]), loops.data.frequencies)
    at = loops.values(point)
    for _ in range(4):
        difference = np.divide(*at(w, np.zeros(len(w), int)))
        step = np.diff(difference)
        share = np.nan_to_num(-(difference[:-1] / step).real).clip(0, 1)
        best = int(np.nanargmin(np.abs(difference[:-1] + share * step)))
        w = np.linspace(w[best], w[best + 1], 33)
    return float(w[16]) if w[0] > loops.sweep.below[1] else 0.0
