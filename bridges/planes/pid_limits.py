"""How far the stabilising PID gains reach: the range of kp, and the polygons of (ki, kd) at one kp."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError, LimitError, UndecidedError
from ...numeric.evidence import Evidence
from ...numeric.parameters.intervals import Interval
from ...numeric.planes import convex
from ...numeric.planes.gain_curve import NEAREST, GainCurve
from ...numeric.spectrum.marching import UNSETTLED
from ...numeric.spectrum.scalar_function import tabulated
from ...symbolic.models import Model
from ..lowering.numeric_form import characteristic_function, longest_path, transfer_of, triples
from ..parameters.ranges import parameter_range
from .counter import Counter, Effort

RADIANS, MOST_RADIANS = 40, 400  # of the dead time: the curve is followed so far, or past the last resonance
REACH = 1e5  # the band runs so far below the slowest rate, and without dead time so far above the fastest
SAME = 1e-9  # relative; two corners this close are one
BESIDE = 1e-3  # of an interval or a polygon; its edge is confirmed from so far inside and outside
RETRIED = 32  # so many points that marching leaves unsettled get a contour
HALVINGS = 24


class Plant:
    """A plant with one input and one output, and the scales of its gains."""

    def __init__(self, model: Model) -> None:
        self.delay, self._transfer = longest_path(model), transfer_of(model)
        rows = tabulated(triples(model.ratio.numerator))[1] if model.ratio else ()
        self._landmarks = np.concatenate(
            [characteristic_function(model).landmarks(), *(np.roots(r[::-1]) for r in rows)]
        )
        rates = np.abs(np.append(self._landmarks, [1 / self.delay] if self.delay else []))
        self.rates = rates[rates > 0] if rates.any() else np.ones(1)

    def inverse(self, w: Array) -> Array:
        return np.asarray(-1 / self._transfer(1j * w)[:, 0, 0])

    def usable(self, w: Array) -> Array:
        if not (finite := np.isfinite(inverse := self.inverse(w))).any() or not inverse[finite].any():
            raise InputError("the plant's response is zero or out of range, so no gains can be chosen for it")
        return np.asarray(w[finite])

    @property
    def rate(self) -> float:
        return float(min(self.rates.max(), 1 / self.delay if self.delay else np.inf))

    @cached_property
    def gain(self) -> float:
        return float(np.median(np.abs(self.inverse(self.usable(self.rate * np.linspace(0.3, 2, 9))))))

    @cached_property
    def curve(self) -> GainCurve:
        modes = self._landmarks[self._landmarks.imag > np.abs(self._landmarks.real)]
        top, even = REACH * self.rates.max(), np.zeros(0)
        if self.delay:
            radians = np.clip(2 * self.delay * np.abs(modes).max(initial=0), RADIANS, MOST_RADIANS)
            top = radians / self.delay
            even = np.linspace(0, top, int(20 * radians))[1:]
        widths = np.maximum(np.abs(modes.real), 1e-7 * modes.imag)
        near = (modes.imag + widths * np.sinh(np.linspace(-8, 8, 100))[:, None]).ravel()
        w = np.concatenate([np.geomspace(self.rates.min() / REACH, top, 3000), even, near[(near > 0) & (near < top)]])
        w = np.unique(w)
        return GainCurve(self.inverse, self.usable(w[np.append(True, np.diff(w) > SAME * w[1:])]))

    def far_limits(self, power: int) -> list[float]:
        """The gains on s**power at which a root passes through infinity, or a neutral chain reaches the axis."""
        w = 1e12 * self.rates.max() * np.geomspace(1, 2, 256)
        near, far = (self.inverse(x) / (1j * x) ** power for x in (w, 100 * w))
        size, further = np.abs(near).min(), np.abs(far).min()
        if not further < 10 * size:
            return []
        if further < size / 10:
            return [0.0]
        return [float(far[0].real)] if np.abs(far - far[0]).max() < 1e-6 * size else [-further, further]

    def corners(self, kd: float) -> Array:
        """Every kp at which a region of (kp, ki) can end."""
        marks = [*self.curve.corners(kd), *([] if kd else self.far_limits(0))]
        low, top = self.curve.frequencies[[0, -1]]
        for end in [low / REACH] + [top] * (not self.delay):
            here, beside = self.inverse(np.array([end, end / 2])).real
            marks += [here] * bool(abs(here - beside) < 1e-6 * abs(here))
        found = np.unique([0.0, *(mark for mark in marks if math.isfinite(mark))])
        found = found[(found == 0) | (np.abs(found) > 1e-6 * SAME * self.gain)]
        return np.asarray(found[np.append(True, np.diff(found) > SAME * np.abs(found[1:]))])


def stable_among(counter: Counter, points: Array) -> Array:
    """A mask of the columns (x, y) that are found stable at little cost."""
    counts = counter.over(points[0], points[1], effort=Effort.MARCH if counter.scalar else Effort.SHORT_CONTOUR)
    if not (counts == 0).any() and (unsettled := np.flatnonzero(counts == UNSETTLED)).size:
        some = unsettled[:: 1 + len(unsettled) // RETRIED]
        counts[some] = counter.over(points[0, some], points[1, some], effort=Effort.SHORT_CONTOUR)
    return np.asarray(counts == 0)


class KpRange(NamedTuple):
    intervals: tuple[Interval, ...]
    evidence: Evidence


def kp_range(plant: Plant, counter: Counter, kd: float) -> KpRange:
    """Between two corners the curve cuts each line of constant kp alike, so one line speaks for them all."""
    corners = plant.corners(kd)
    reach = max(plant.gain, np.abs(corners).max())
    columns = _middles(corners, reach)
    trials = []
    for kp, w in zip(columns, plant.curve.meeting(columns), strict=True):
        cuts = plant.curve.ki(w, kd) if len(w) else w
        cuts = np.union1d(cuts[np.argsort(np.abs(cuts))[:NEAREST]], 0.0)
        ki = _middles(cuts, np.abs(cuts).max() or plant.gain * plant.rate)
        trials.append([np.full(len(ki), kp), ki])
    points = np.hstack(trials)
    holds = np.isin(columns, points[0, stable_among(counter, points)])
    changes = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    ends = np.concatenate([[-np.inf], corners, [np.inf]])[changes]
    is_checked = bool(len(ends))
    for index in np.flatnonzero(np.isfinite(ends)):
        inside, outside = columns[changes[index] - 1 :][:2][:: 1 if index % 2 else -1]
        ends[index], is_confirmed = _confirmed(counter.model, ends[index], inside, outside)
        is_checked &= is_confirmed
    intervals = tuple((low, high) for low, high in ends.reshape(-1, 2).tolist())
    return KpRange(intervals, "checked" if is_checked else "estimated")


def _middles(marks: Array, reach: float) -> Array:
    ends = np.concatenate([[marks[0] - reach], marks, [marks[-1] + reach]])
    return np.asarray((ends[1:] + ends[:-1]) / 2)


def _confirmed(loop: Model, end: float, inside: float, outside: float) -> tuple[float, bool]:
    """A search along ki, at all frequencies, must find gains just inside the end and none just outside.

    If it does not, the end is where that search changes its answer.
    """

    def holds(kp: float) -> bool:
        return bool(parameter_range(loop.subs(kp=float(kp)), "ki").intervals)

    step = math.copysign(2 * BESIDE * min(abs(inside - end), abs(outside - end)), outside - end)
    try:
        if not holds(end - step):
            outside = end - step
        elif holds(end + step):
            inside = end + step
        else:
            return end, True
        if not holds(inside) or holds(outside):
            return end, False
        for _ in range(HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    except (UndecidedError, LimitError):
        return end, False
    return inside, False


class Polygons(NamedTuple):
    """Those that are not `bounded` are cut off at the `frame`, which has rows (low, high) for ki and kd."""

    vertices: tuple[Array, ...]
    bounded: bool
    frame: Array
    evidence: Evidence


def polygons_at(plant: Plant, counter: Counter, kp: float) -> Polygons:
    """At one kp, each frequency at which a root can cross gives a straight line, and so each region is convex."""
    (w,) = plant.curve.meeting(np.array([kp]))
    h = plant.inverse(w) if len(w) else w
    crossing = np.array([np.ones(len(w)), -(w**2), -w * h.imag]).T[np.argsort(np.abs(h))]
    lines = np.vstack([[1, 0, 0], *([0, 1, kd] for kd in plant.far_limits(1)), crossing])
    scales = max(plant.gain, abs(kp)) * np.array([plant.rate, 1 / plant.rate])
    meetings = convex.meeting_points(np.vstack([[0, 1, 0], lines[:NEAREST]]))
    far = 4 * np.maximum(np.abs(meetings).max(axis=0), scales)
    whole = convex.box(np.outer(far, [-1, 1]))
    cells = convex.pieces(whole, lines[:NEAREST])
    points = np.vstack([_shrunk(cell, share) for cell in cells for share in (0.1, 1)])
    points = np.unique(points, axis=0)
    stable = points[stable_among(counter, points.T)]
    sides = np.sign(stable @ lines[:, :2].T - lines[:, 2])
    found = [convex.piece_around(stable[k], whole, lines) for k in np.unique(sides, axis=0, return_index=True)[1]]
    if not found:
        return Polygons((), True, np.outer(scales, [-2, 2]), "estimated")
    corners = np.vstack(found)
    is_true = (np.abs(corners) < far * (1 - SAME)).all(axis=1)
    if bounded := bool(is_true.all()):
        frame = padded(corners.T, 0.08)
    else:
        anchors = corners[is_true] if is_true.any() else meetings
        frame = padded(np.vstack([anchors - scales, anchors + scales]).T, 0.5)
        found = [convex.piece_around(cell.mean(axis=0), convex.box(frame), lines) for cell in found]
    found = [cell for cell in found if len(cell) > 2]
    return Polygons(tuple(found), bounded, frame, _evidence(counter, found))


def _shrunk(polygon: Array, share: float) -> Array:
    centre = polygon.mean(axis=0)
    return np.asarray(centre + (1 - share) * (polygon - centre))


def _evidence(counter: Counter, polygons: Sequence[Array]) -> Evidence:
    """A line that was missed would cut a vertex off."""
    points = np.vstack([_shrunk(polygon, BESIDE) for polygon in polygons])
    counts = counter.over(points[:, 0], points[:, 1], effort=Effort.SHORT_CONTOUR)
    if (counts > 0).any():
        ki, kd = points[counts.argmax()]
        raise UndecidedError(
            f"a boundary that was not found cuts the polygon near ki = {ki:.6g}, kd = {kd:.6g}; "
            "use stability_chart over ki and kd"
        )
    return "estimated" if counts.any() else "checked"


def padded(points: Array, share: float) -> Array:
    """Rows (low, high) around the columns (x, y)."""
    low, high = points.min(axis=1), points.max(axis=1)
    room = share * np.where(high > low, high - low, np.where(high, np.abs(high), 1))
    return np.stack([low - room, high + room], axis=1)
