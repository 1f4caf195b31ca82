"""Counting roots by the argument principle, with adaptive steps."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import EPS, Array
from ..errors import LimitError, UndecidedError
from .characteristic import CharacteristicFunction, wrapped

# A step is accepted when f'/f changes little across it, and its integral matches the change of log f.
# A root beside the step would change h f'/f by 4 or more.
BEND = 1.5
MISMATCH = 0.3
FIRST_STEP = 1.9  # radians of exp(-tau s); no divisor of a turn, so the samples cannot alias a chain
CLOSEST = 1e-9  # the smallest step, relative to its distance from the origin
FAR_UP = 1e3  # radians of exp(-tau s), past which the smallest step stops growing
NOISE = 1e3 * EPS  # relative; no step is ever smaller
LONG_SIDE = 2_000  # steps; on a longer side it pays to look for stretches where the delayed terms are weak
MOST_STRETCHES = 2_000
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
    turns = _phase_change(function, *_first_nodes(function, corners), closest, box.size) / turn
    if abs(turns - round(turns)) > 0.01 or round(turns) < 0:
        raise RootOnContour("rounding error swamps the characteristic function on the contour")
    return round(turns)


def _first_nodes(function: CharacteristicFunction, corners: list[complex]) -> tuple[Array, Array]:
    """The nodes, and for each step whether it is quiet: f cannot go round 0 on it."""
    rate = function.longest_delay / FIRST_STEP
    nodes, quiet = [], []
    for start, end in itertools.pairwise(corners):
        # Only up and down does exp(-tau s) turn, and far to the right it has died out.
        turning = abs((end - start).imag) * rate if start.real * rate < 20 else 0
        if turning > LONG_SIDE:
            starts, lengths, calm = stretches(function, start, end)
            steps = np.where(calm, 1, np.ceil(np.abs(lengths) * rate))
            _require_affordable(function, steps.sum())
            counts = steps.astype(int)
            places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            nodes.append(np.repeat(starts, counts) + np.repeat(lengths / steps, counts) * places)
            quiet.append(np.repeat(calm, counts))
        else:
            _require_affordable(function, turning)
            count = 6 + math.ceil(turning)
            nodes.append(start + (end - start) * np.arange(count) / count)
            quiet.append(np.zeros(count, bool))
    return np.concatenate([*nodes, corners[-1:]]), np.concatenate(quiet)


def _require_affordable(function: CharacteristicFunction, points: float) -> None:
    limits.require(
        points,
        min(limits.CONTOUR_POINTS, round(WORK / function.point_cost)),
        "points on the contour around the roots",
        "the delay is very long beside the fastest dynamics; give a smaller region",
    )


def stretches(function: CharacteristicFunction, start: complex, end: complex) -> tuple[Array, Array, Array]:
    """A vertical side cut into (starts, lengths, whether each is quiet), in order."""
    heights, calm = np.array([start.imag, end.imag]), np.zeros(1, bool)
    while True:
        lengths = np.diff(heights)
        open_ = ~calm & (np.abs(lengths) > np.maximum(8 / function.longest_delay, 64 * EPS * np.abs(heights[1:])))
        middles = heights[:-1][open_] + lengths[open_] / 2
        if not 0 < len(middles) <= MOST_STRETCHES * 10 / (10 + function.degree):
            break
        with np.errstate(all="ignore"):
            verdicts = function.is_quiet(start.real + 1j * middles, np.abs(lengths[open_]) / 2)
        if verdicts is None:
            break
        calm[open_] = verdicts
        places = np.flatnonzero(open_)[~verdicts] + 1
        heights, calm = np.insert(heights, places, middles[~verdicts]), np.insert(calm, places, False)
    return start.real + 1j * heights[:-1], 1j * lengths, calm


def _phase_change(function: CharacteristicFunction, nodes: Array, quiet: Array, closest: float, size: float) -> float:
    """The change of arg f along the polygon through `nodes`. All steps of a round are evaluated together."""
    budget = min(limits.CONTOUR_POINTS * 4, WORK / function.point_cost)
    floor = closest * 1e-6 * min(size, 1 / (function.longest_delay or 1 / size)) + function.resolution
    # Far up a chain, the roots are closer together than any fixed share of their modulus.
    finest = closest * FAR_UP / (function.longest_delay or 1e-300)
    total = 0.0
    with np.errstate(all="ignore"):
        gaps = np.abs(np.diff(nodes))
        samples = np.array([nodes, *function.log(nodes, np.append(gaps, gaps[-1]))])
        starts, ends = samples[:, :-1], samples[:, 1:]
        if quiet.any():
            total += float(
                function.quiet_turn(starts[0, quiet], ends[0, quiet], (ends[1] - starts[1])[quiet].imag).sum()
            )
            starts, ends = starts[:, ~quiet], ends[:, ~quiet]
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
            smallest = np.clip(finest, NOISE * np.abs(starts[0]), closest * np.abs(starts[0])) + floor
            if (np.abs(step) < smallest).any() or not np.isfinite(change).all():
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
    else:
        right += floor
    return Box(left, max(right, left + floor), -max(top, floor), max(top, floor))
