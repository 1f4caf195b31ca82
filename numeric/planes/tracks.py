"""From a curve given by a formula to its branches in a frame: sampled, clipped, and with their tips."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..spectrum.characteristic import wrapped
from .axis import Axis
from .curve import STRAY, Curve, Kind

LONGEST = 1 / 32  # of the frame, for one chord
SPECK = 1e-7  # of the frame; a shorter curve only touches it
ON_EDGE = 1e-12  # of the frame; rounding may put a point of its edge so far outside
LOPSIDED = 0.9  # of a chord; a middle so far from one end may hide a bend
TURN, RATIO = 0.4, 1.15  # the most that an angle, and the frequency, change between the first nodes
ROUNDS, TIP_ROUNDS = 52, 18
T, W, XY, TURNS, SHOWN = 0, 1, slice(2, 4), slice(4, 6), slice(6, 8)
"""The rows of a point: parameter, frequency, gains or delays, whole turns at that point, and place in a unit frame."""


@dataclass(frozen=True)
class Track:
    """`at` gives rows (frequency, first, second) for values of a parameter, which runs through the `nodes`.

    A coordinate that `turns` is an angle, and stands for the delays (angle + 2 pi n)/frequency.
    `gained` roots lie to the left of the rising parameter, in the plane of the gains or delays. If there is a `side`,
    they are lost where that function of (frequency, first, second) is negative, and unknown where it is 0.
    """

    at: Callable[[Array], Array]
    nodes: Array
    turns: tuple[bool, bool]
    kind: Kind
    gained: int | None
    side: Callable[[Array], Array] | None = None


class Tracer:
    """`walls` are rows (a, b, c) that keep only a first + b second + c >= 0, scaled as a distance in a unit frame."""

    def __init__(self, track: Track, axes: tuple[Axis, Axis], walls: Array) -> None:
        self.track, self.axes = track, axes
        self._turns = np.array(track.turns)[:, None]
        self._walls = walls

    @property
    def count(self) -> float:
        """About how many curves there are, known before any is traced."""
        rows, first, last = self._plan
        is_within = (self._walls[:, :2] @ rows[XY] + self._walls[:, 2:] >= 0).all(axis=0)  # no wall holds a delay
        last = np.where(is_within[1:] | is_within[:-1], last, first - 1)
        boxes = np.maximum(last - first + 1, 0).prod(axis=0)
        shared = np.minimum(last[:, 1:], last[:, :-1]) - np.maximum(first[:, 1:], first[:, :-1]) + 1
        return float(boxes.sum() - np.maximum(shared, 0).prod(axis=0).sum())

    @property
    def steps(self) -> float:
        """How many chords the tracing starts from."""
        _, first, last = self._plan
        return float(np.maximum(last - first + 1, 0).prod(axis=0).sum())

    @cached_property
    def _plan(self) -> tuple[Array, Array, Array]:
        """Rows (parameter, frequency, first, second), and between each two the first and last turn near the frame."""
        t = self.track.nodes
        rows = np.vstack([t, self.track.at(t)])
        for _ in range(ROUNDS):
            rows = rows[:, np.isfinite(rows[XY]).all(axis=0)]
            is_coarse = (self._turns & (np.abs(wrapped(np.diff(rows[XY]))) > TURN)).any(axis=0)
            is_coarse |= rows[W, 1:] > RATIO * rows[W, :-1]
            middle = (rows[T, 1:] + rows[T, :-1]) / 2
            where = np.flatnonzero(is_coarse & (rows[T, :-1] < middle) & (middle < rows[T, 1:]))
            if not len(where):
                break
            rows = np.insert(rows, where + 1, np.vstack([middle[where], self.track.at(middle[where])]), axis=1)
        rows = rows[:, np.isfinite(rows[XY]).all(axis=0)]
        first, last = np.zeros((2, 2, max(rows.shape[1] - 1, 0)))
        for index in np.flatnonzero(self.track.turns):
            axis, angles = self.axes[index], np.unwrap(rows[2 + index])
            rows[2 + index] = angles
            lowest, highest = ((end * rows[W] - angles) / math.tau for end in (axis.least, axis.most))
            room = TURN / math.tau
            first[index] = np.ceil(np.minimum(lowest[1:], lowest[:-1]) - room)
            last[index] = np.floor(np.maximum(highest[1:], highest[:-1]) + room)
        return rows, first, last

    def curves(self) -> list[Curve]:
        points, labels = self._chained(*self._refined(*self._segments()))
        if not len(labels):
            return []
        points, labels = self._with_tips(points, labels)
        gap = ON_EDGE if any(axis.inner for axis in self.axes) else SPECK  # an inner function has a kink at the edge
        points, labels = self._with_changes(points, labels, self._is_inside, gap)
        inside = self._is_inside(points)
        points = self._onto_edges(points, labels, inside)
        labels = np.cumsum(np.append(0, (np.diff(labels) != 0) | ~inside[1:]))
        points, labels = points[:, inside], labels[inside]
        if (side := self.track.side) and len(labels):
            points, labels = self._with_changes(points, labels, lambda at: side(at[1:4]) > 0, ON_EDGE)
            labels = np.cumsum(np.append(0, (np.diff(labels) != 0) | np.diff(side(points[1:4]) > 0)))
        runs = np.split(points, np.flatnonzero(np.diff(labels)) + 1, axis=1)
        return [self._curve(run) for run in runs if run.size and np.ptp(run[SHOWN], axis=1).max() > SPECK]

    def _segments(self) -> tuple[Array, Array, Array]:
        """The two ends of each step of each branch, and the branch's turns."""
        rows, first, last = self._plan
        counts = np.maximum(last - first + 1, 0).astype(int)
        boxes = counts.prod(axis=0)
        step = np.repeat(np.arange(len(boxes)), boxes)
        within = np.arange(len(step)) - (np.cumsum(boxes) - boxes)[step]
        branch = first[:, step] + np.array(np.divmod(within, counts[1, step]))
        starts, ends = (self._point(rows[:2, at], rows[XY, at] + math.tau * branch) for at in (step, step + 1))
        return starts, ends, branch

    def _point(self, heads: Array, lifted: Array) -> Array:
        values = np.where(self._turns, lifted / heads[W], lifted)
        shown = [(a.parameter(row) - a.low) / (a.high - a.low) for a, row in zip(self.axes, values, strict=True)]
        return np.vstack([heads, values, np.where(self._turns, lifted / math.tau, 0), shown])

    def _between(self, starts: Array, ends: Array) -> Array:
        """The point at the middle parameter, on the same branch. Branches share the evaluation."""
        t = (starts[T] + ends[T]) / 2
        distinct, which = np.unique(t, return_inverse=True)
        rows = self.track.at(distinct)[:, which]
        turns = np.rint((starts[TURNS] + ends[TURNS]) / 2 - rows[1:] / math.tau)
        return self._point(np.array([t, rows[0]]), rows[1:] + math.tau * turns * self._turns)

    def _outside(self, points: Array) -> Array:
        """How far past each edge and wall, [edge, point]."""
        walls = self._walls[:, :2] @ points[XY] + self._walls[:, 2:]
        return np.vstack([-points[SHOWN], points[SHOWN] - 1, -walls])

    def _is_inside(self, points: Array) -> Array:
        return np.asarray((self._outside(points) <= ON_EDGE).all(axis=0))

    def _refined(self, starts: Array, ends: Array, branch: Array) -> tuple[Array, Array, Array]:
        """Halve each step until it is straight, or clear of the frame."""
        done = [(starts[:, :0], ends[:, :0], branch[:, :0])]
        for remaining in reversed(range(ROUNDS)):
            if not starts.size:
                break
            middles = self._between(starts, ends)
            a, m, b = (point[SHOWN][0] + 1j * point[SHOWN][1] for point in (starts, middles, ends))
            length = np.abs(b - a)
            along = np.clip(np.nan_to_num(((m - a) / (b - a)).real), 0, 1)
            stray = np.abs(a + along * (b - a) - m)
            doubt = np.where(np.abs(along - 0.5) > LOPSIDED - 0.5, np.maximum(stray, length / 4), stray)
            past = np.minimum.reduce([self._outside(point) for point in (starts, middles, ends)])
            reach = 2 * doubt + (length > LONGEST) * length / 8  # a long step may bend both ways about its middle
            is_near = ~(past > reach + ON_EDGE).any(axis=0)
            is_astray = ~self._is_inside(starts) & ~self._is_inside(ends)  # it may yet cut a corner
            may_enter = is_astray & (past <= ON_EDGE).all(axis=0) & (length > STRAY / 4)
            is_coarse = (doubt > STRAY / 4) | (length > LONGEST) | may_enter
            split = is_near & is_coarse & (starts[T] < middles[T]) & (middles[T] < ends[T]) & (remaining > 0)
            kept = is_near & ~split
            done.append((starts[:, kept], ends[:, kept], branch[:, kept]))
            starts, ends = (np.hstack([x[:, split], y[:, split]]) for x, y in ((starts, middles), (middles, ends)))
            branch = np.tile(branch[:, split], 2)
        starts, ends, branch = map(np.hstack, zip(*done, strict=True))
        return starts, ends, branch

    @staticmethod
    def _chained(starts: Array, ends: Array, branch: Array) -> tuple[Array, Array]:
        """Points in order, with one label for each unbroken run."""
        if not starts.size:
            return starts, np.zeros(0, int)
        order = np.lexsort((starts[T], *branch))
        starts, ends, branch = starts[:, order], ends[:, order], branch[:, order]
        is_last = np.append((starts[T, 1:] != ends[T, :-1]) | np.diff(branch).any(axis=0), True)
        labels, lasts = np.cumsum(is_last) - is_last, np.flatnonzero(is_last)
        return np.insert(starts, lasts + 1, ends[:, lasts], axis=1), np.insert(labels, lasts + 1, labels[lasts])

    def _with_tips(self, points: Array, labels: Array) -> tuple[Array, Array]:
        """Add the points at which a coordinate turns back, such as the bottom of a lobe."""
        steps = np.diff(points[SHOWN])
        is_turning = (steps[:, 1:] * steps[:, :-1] < 0) & (np.abs(np.diff(steps)) > 1e3 * ON_EDGE)
        row, place = np.nonzero(is_turning & (labels[2:] == labels[:-2]))
        if not len(place):
            return points, labels
        sign, each = np.sign(steps[row, place]), np.arange(len(place))
        before, best, after = (points[:, place + shift] for shift in range(3))
        for _ in range(TIP_ROUNDS):
            left, right = np.split(self._between(np.hstack([before, best]), np.hstack([best, after])), 2, axis=1)
            five = np.array([before, left, best, right, after])
            top = 1 + np.nan_to_num(sign * five[1:4, SHOWN.start + row, each], nan=-np.inf).argmax(axis=0)
            before, best, after = (five[top + shift, :, each].T for shift in (-1, 0, 1))
        return _merged(points, labels, best, labels[place])

    def _with_changes(
        self, points: Array, labels: Array, state: Callable[[Array], Array], gap: float
    ) -> tuple[Array, Array]:
        """Add the points on both sides of each change of `state`, within `gap` of each other."""
        states = state(points)
        place = np.flatnonzero(np.diff(states) & (np.diff(labels) == 0))
        if not len(place):
            return points, labels
        before, after = points[:, place], points[:, place + 1]
        for _ in range(ROUNDS):
            middles = self._between(before, after)
            is_same = state(middles) == states[place]
            before, after = np.where(is_same, middles, before), np.where(is_same, after, middles)
            if not np.abs(after[SHOWN] - before[SHOWN]).max() > gap:
                break
        return _merged(points, labels, np.hstack([before, after]), np.tile(labels[place], 2))

    def _onto_edges(self, points: Array, labels: Array, inside: Array) -> Array:
        """The last step to an edge is so short as to be straight."""
        place = np.flatnonzero(np.diff(inside) & (np.diff(labels) == 0))
        inner, outer = place + inside[place + 1], place + inside[place]
        near, far = (self._outside(points[:, side]) for side in (inner, outer))
        shares = np.where(far > ON_EDGE, np.clip(near / (near - far), 0, 1), 1).min(axis=0)
        moved = points.copy()
        moved[:, inner] += np.nan_to_num(shares * (points[:, outer] - points[:, inner]))
        return moved

    def _curve(self, run: Array) -> Curve:
        # Most nodes serve the search, and lie far closer than a drawing needs.
        travelled = np.append(0, np.cumsum(np.hypot(*np.diff(run[SHOWN]))))
        steps = np.diff(run[SHOWN])
        is_kept = np.diff(np.floor(travelled / (STRAY / 4)), prepend=-1) > 0
        is_kept[1:-1] |= (steps[:, 1:] * steps[:, :-1] < 0).any(axis=0)
        is_kept &= (travelled > STRAY / 8) & (travelled < travelled[-1] - STRAY / 8)
        is_kept[[0, -1]] = True
        run = run[:, is_kept]
        columns = []
        for axis, share in zip(self.axes, run[SHOWN], strict=True):
            inner = np.where(share < 1e2 * ON_EDGE, axis.low, axis.low + share * (axis.high - axis.low))
            columns.append(np.where(share > 1 - 1e2 * ON_EDGE, axis.high, inner))
        sign = 1 if self.axes[0].rises == self.axes[1].rises else -1
        if self.track.side:
            sign *= int(np.sign(self.track.side(run[1:4]).sum()))
        turns = np.floor(run[TURNS, run.shape[1] // 2] + 1e-9)
        branch = tuple(int(count) for count, axis in zip(turns, self.axes, strict=True) if axis.is_delay)
        gained = sign * self.track.gained if sign and self.track.gained else None
        return Curve(np.column_stack(columns), run[W], self.track.kind, gained, branch * (self.track.kind == "pair"))


def _merged(points: Array, labels: Array, more: Array, their_labels: Array) -> tuple[Array, Array]:
    points, labels = np.hstack([points, more]), np.append(labels, their_labels)
    order = np.lexsort((points[T], labels))
    points, labels = points[:, order], labels[order]
    is_new = np.append(True, (np.diff(points[T]) != 0) | (np.diff(labels) != 0))
    return points[:, is_new], labels[is_new]
