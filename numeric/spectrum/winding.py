"""Counting roots by the argument principle, with adaptive steps."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import LimitError, UndecidedError
from .characteristic import CharacteristicFunction, wrapped

# A step is accepted when f'/f changes little across it, and its integral matches the change of log f.
# A root beside the step would change h f'/f by 4 or more.
BEND = 1.5
MISMATCH = 0.3
FIRST_STEP = 1.9  # radians of exp(-tau s); no divisor of a turn, so the samples cannot alias a chain
CLOSEST = 1e-9  # the smallest step, relative to its distance from the origin
WORK = 3e8  # points times their cost: about a minute


class RootOnContour(UndecidedError):
    """A root lies on the contour, or so near that rounding hides which side it is on."""


class Box(NamedTuple):
    left: float
    right: float
    low: float
    high: float

    def holds(self, s: Array, slack: Array | float = 0.0) -> Array:
        across = (s.real >= self.left - slack) & (s.real <= self.right + slack)
        return np.asarray(across & (s.imag >= self.low - slack) & (s.imag <= self.high + slack))

    @property
    def size(self) -> float:
        return max(self.right - self.left, self.high - self.low)


def count_in(function: CharacteristicFunction, box: Box, closest: float = CLOSEST) -> int:
    """The number of roots in `box`, with multiplicity. A box symmetric about the real axis costs half."""
    left, right, low, high = box
    if low == -high:
        corners, turn = [right + 0j, right + 1j * high, left + 1j * high, left + 0j], math.pi
    else:
        corners = [right + 1j * low, right + 1j * high, left + 1j * high, left + 1j * low, right + 1j * low]
        turn = math.tau
    turns = _phase_change(function, _first_nodes(function, corners), closest, box.size) / turn
    if abs(turns - round(turns)) > 0.01 or round(turns) < 0:
        raise RootOnContour("rounding error swamps the characteristic function on the contour")
    return round(turns)


def _first_nodes(function: CharacteristicFunction, corners: list[complex]) -> Array:
    rate = function.longest_delay / FIRST_STEP
    sides = []
    for start, end in itertools.pairwise(corners):
        # Only up and down does exp(-tau s) turn, and far to the right it has died out.
        turning = abs((end - start).imag) if start.real * rate < 20 else 0
        limits.require(
            turning * rate,
            min(limits.CONTOUR_POINTS, round(WORK / function.point_cost)),
            "points on the contour around the roots",
            "the delay is very long beside the fastest dynamics; give a smaller region",
        )
        steps = 6 + math.ceil(turning * rate)
        sides.append(start + (end - start) * np.arange(steps) / steps)
    return np.concatenate([*sides, corners[-1:]])


def _phase_change(function: CharacteristicFunction, nodes: Array, closest: float, size: float) -> float:
    """The change of arg f along the polygon through `nodes`. All steps of a round are evaluated together."""
    budget = min(limits.CONTOUR_POINTS * 4, WORK / function.point_cost)
    floor = closest * 1e-6 * min(size, 1 / (function.longest_delay or 1 / size))
    total = 0.0
    with np.errstate(all="ignore"):
        gaps = np.abs(np.diff(nodes))
        samples = np.array([nodes, *function.log(nodes, np.append(gaps, gaps[-1]))])
        starts, ends = samples[:, :-1], samples[:, 1:]
        while True:
            step, change, bend = ends - starts
            predicted = step * (starts[2] + ends[2]) / 2
            surprise = change - predicted
            angle = wrapped(surprise.imag)
            roughness = np.maximum(np.abs(step * bend) / BEND, np.hypot(surprise.real, angle) / MISMATCH)
            good = roughness < 1
            total += float((predicted.imag + angle)[good].sum())
            if good.all():
                return total
            starts, ends, step = starts[:, ~good], ends[:, ~good], step[~good]
            if (np.abs(step) < closest * np.abs(starts[0]) + floor).any() or not np.isfinite(change).all():
                raise RootOnContour("a root lies on the contour")
            # Cheap functions are limited by the number of rounds, costly ones by the number of points.
            parts = min(max(round(math.sqrt(1000 / function.point_cost / len(step))), 2), 8)
            budget -= len(step) * (parts - 1)
            if len(step) > 64 * (len(nodes) + function.degree):
                raise RootOnContour("rounding error swamps the characteristic function on the contour")
            if budget < 0:
                raise LimitError("the contour passes too many roots too closely; give a smaller region")
            inner = (starts[0] + step * (np.arange(1, parts) / parts)[:, None]).ravel()
            middles = np.array([inner, *function.log(inner, np.tile(np.abs(step) / parts, parts - 1))])
            starts, ends = np.hstack([starts, middles]), np.hstack([middles, ends])


def half_plane_box(function: CharacteristicFunction, left: float) -> Box:
    """A box that holds every root with Re s >= `left`."""
    right, top = function.extent(left)
    if not math.isfinite(right + top):
        raise LimitError(f"the half-plane right of {left:g} holds too many roots to bound; move the line right")
    # A sliver of a box would put its far edges needlessly close to a root.
    floor = 1e-3 * max(right - left, top)
    if function.longest_delay:
        floor = min(max(floor, 0.1 / function.longest_delay), 1 / function.longest_delay)
    return Box(left, max(right, left + floor), -max(top, floor), max(top, floor))
