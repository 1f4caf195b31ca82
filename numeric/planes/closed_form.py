"""The boundaries of p0 + p1 u + p2 v + p3 u v in a frame, for two gains, a gain and a delay, or two delays."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import limits
from ..arrays import Array
from .axis import Axis
from .curve import Curve
from .events import Events, find_events, padded
from .parts import Circle, Parts, coordinate, second_factor
from .singular_lines import FixedFrequency
from .tracks import Tracer, Track

GAP = 1e-6  # relative; at a frequency where the formulas are 0/0 they are used only from so far away
HAS_LIMIT = 1e-3  # of a gain's range, or radians; a curve that moves less over that gap has an end there
ADVICE = "make the frame smaller"
NO_WALLS = np.zeros((0, 3))


def closed_curves(
    parts: Parts, axes: tuple[Axis, Axis], top: float | None = None, walls: Array = NO_WALLS
) -> list[Curve] | None:
    """All curves with a frequency up to `top`, or within the band of measured parts. `walls` are as for `Tracer`.

    None if roots stay on the axis over whole areas, as those of an even polynomial do.
    """
    if axes[0].is_delay and not axes[1].is_delay:
        curves = closed_curves(parts.swapped(), (axes[1], axes[0]), top, walls[:, [1, 0, 2]])
        return curves and [_mirrored(curve) for curve in curves]
    if parts.knots is None:
        assert top is not None
        rates = [1 / max(-axis.least, axis.most) for axis in axes if axis.is_delay]
        parts = replace(parts, slowest=min(parts.slowest, top, *rates))
        low = GAP * parts.slowest
        what = "boundary curves that the frame may hold, one for each half turn of a fixed delay"
        limits.require(top * parts.delay / math.pi, limits.CURVES, what, ADVICE)
    else:
        parts = replace(parts, knots=(knots := parts.knots[parts.knots > 0]))
        low, top = knots[0], knots[-1]
    with np.errstate(all="ignore"):
        events = find_events(parts, axes, low, top)
        if events.is_symmetric:
            return None
        tracks = [] if events.is_product else list(_sheets(parts, axes, events, low, top))
        if parts.knots is None:
            tracks += FixedFrequency(parts, axes, 0).real_roots()
        for frequency, splits in zip(events.singular, events.splits, strict=True):
            tracks += FixedFrequency(parts, axes, frequency).tracks(splits)
        tracers = [Tracer(track, axes, walls) for track in tracks]
        count = sum(tracer.count for tracer in tracers)
        limits.require(count, limits.CURVES, "boundary curves in the frame", ADVICE)
        steps = sum(tracer.steps for tracer in tracers)
        limits.require(
            steps, limits.CURVE_POINTS, f"points on the {count:,.0f} boundary curves", "make the frame smaller"
        )
        return _joined([curve for tracer in tracers for curve in tracer.curves()], events.folds)


def _mirrored(curve: Curve) -> Curve:
    return curve._replace(points=curve.points[:, ::-1], gained=curve.gained and -curve.gained)


def _sheets(parts: Parts, axes: tuple[Axis, Axis], events: Events, low: float, top: float) -> Iterator[Track]:
    """A track for each of the two solutions, over each interval of frequencies in which it exists and is in range."""
    folds, edges = (found[_is_clear(found, events.singular)] for found in (events.folds, events.edges))
    stops = {*folds.tolist(), *events.singular.tolist()}
    cuts = np.unique([low, top, *stops, *edges])
    middles = (cuts[1:] + cuts[:-1]) / 2
    p = parts.values(middles)
    exists = Circle.of(p, axes[1].is_delay).discriminant(p, axes[0].is_delay) > 0
    for sign in (1, -1):
        sheet = _Sheet(parts, axes, sign, folds)
        gains = sheet(middles)[1]
        is_kept = exists & (axes[0].is_delay | ((padded(axes[0])[0] < gains) & (gains < padded(axes[0])[1])))
        intervals: list[list[float]] = []
        for start, end in itertools.compress(itertools.pairwise(cuts.tolist()), is_kept):
            if intervals and intervals[-1][1] == start and start not in stops:
                intervals[-1][1] = end
            else:
                intervals.append([start, end])
        for start, end in intervals:
            gaps = [
                low if start == low and parts.knots is None else GAP * start * (start in events.singular),
                -GAP * end * (end in events.singular),
            ]
            if end - start > 4 * GAP * end or not any(gaps):
                yield sheet.track(0.0 if gaps[0] == start else start, end, gaps, events.nodes)


def _is_clear(frequencies: Array, singular: Array) -> Array:
    return np.asarray((np.abs(frequencies[:, None] - singular) > 2 * GAP * singular).all(axis=1))


class _Sheet:
    """One of the two solutions, as rows (frequency, first, second)."""

    def __init__(self, parts: Parts, axes: tuple[Axis, Axis], sign: int, folds: Array) -> None:
        self.parts, self.axes, self.sign, self.folds = parts, axes, sign, folds
        self.turns = axes[0].is_delay, axes[1].is_delay

    def _factors(self, frequencies: Array) -> tuple[Array, Array, Array]:
        p = self.parts.values(frequencies)
        circle = Circle.of(p, self.turns[1])
        square = np.where(np.isin(frequencies, self.folds), 0, circle.discriminant(p, self.turns[0]))
        u = circle.solution(self.sign * np.sqrt(np.maximum(square, 0)), self.turns[0])
        return p, u, second_factor(p, u)

    def __call__(self, frequencies: Array) -> Array:
        return np.array([frequencies, *map(coordinate, self._factors(frequencies)[1:], self.turns)])

    def _gained(self, frequency: float) -> int:
        """The stable half-plane is left of a rising frequency, and the sign of a Jacobian carries that to the frame."""
        p, u, v = self._factors(np.array([frequency]))
        by_first = (p[1] + p[3] * v) * (-1j * u if self.turns[0] else 1)
        by_second = (p[2] + p[3] * u) * (-1j * v if self.turns[1] else 1)
        return -2 if (by_first.conj() * by_second).imag[0] > 0 else 2

    def track(self, start: float, end: float, gaps: list[float], nodes: Array) -> Track:
        """Across a gap the track goes straight on to its limit, if it has one."""
        low, high = start + gaps[0], end + gaps[1]
        nodes = np.unique([*np.linspace(low, high, 9), *nodes[(low < nodes) & (nodes < high)]])
        scales = np.array([1 if axis.is_delay else axis.width for axis in self.axes])
        bridges = []
        for limit, gap in zip((start, end), gaps, strict=True):
            if gap:
                near, far = self(limit + np.array([gap, 2 * gap])).T
                slope = (far - near) / gap
                # At 0 a delay is an angle over the frequency. Being even, it is at its limit long before.
                if (np.abs(slope[1:] * gap) < HAS_LIMIT * scales).all() and (limit or not any(self.turns)):
                    bridges.append((limit + gap, gap, near, slope if limit else np.array([1, 0, 0])))
                    nodes = np.union1d(nodes, [limit])

        def at(frequencies: Array) -> Array:
            rows = self(np.clip(frequencies, low, high))
            for edge, gap, near, slope in bridges:
                beyond = (frequencies - edge) * gap < 0
                rows[:, beyond] = near[:, None] + slope[:, None] * (frequencies[beyond] - edge)
            return rows

        return Track(at, nodes, self.turns, "pair", self._gained((low + high) / 2))


def _joined(curves: list[Curve], folds: Array) -> list[Curve]:
    """The two solutions meet at a fold, where one goes on as the other run backwards."""
    meeting: dict[tuple[float, ...], list[tuple[int, int]]] = defaultdict(list)
    known = set(folds.tolist())
    spans = np.ptp(np.vstack([curve.points for curve in curves]), axis=0) if curves else np.ones(2)
    for index, curve in enumerate(curves):
        for end in (0, -1):
            if curve.frequencies[end] in known and np.ptp(curve.frequencies):
                meeting[curve.frequencies[end], *np.round(curve.points[end] / spans, 9)].append((index, end))
    pairs = [ends for ends in meeting.values() if len(ends) == 2]
    partner = {one: other for ends in pairs for one, other in (ends, ends[::-1])}
    loose = [(index, end) for index in range(len(curves)) for end in (0, -1) if (index, end) not in partner]
    joined, seen = [], set()
    for first in [*loose, *partner]:
        chain, entry = [], first
        while entry[0] not in seen:
            index, end = entry
            seen.add(index)
            chain.append(_reversed(curves[index]) if end else curves[index])
            entry = partner.get((index, -1 - end), entry)
        if chain:
            points = np.vstack([chain[0].points[:1], *(piece.points[1:] for piece in chain)])
            frequencies = np.concatenate([chain[0].frequencies[:1], *(piece.frequencies[1:] for piece in chain)])
            if first in partner:
                points[-1] = points[0]
            joined.append(chain[0]._replace(points=points, frequencies=frequencies))
    return joined


def _reversed(curve: Curve) -> Curve:
    gained = curve.gained and -curve.gained
    return curve._replace(points=curve.points[::-1], frequencies=curve.frequencies[::-1], gained=gained)
