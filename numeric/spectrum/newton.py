"""Newton's trace iteration from many points at once, and the test that tells a simple root from a cluster."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, in_batches
from .characteristic import CharacteristicFunction
from .winding import Box

PATIENCE, MOST_STEPS = 12, 70  # a point that has not closed in after PATIENCE steps is given up
SCOUTING_STEPS = 6
CRAWL = 0.2  # towards a root of multiplicity m, each step is shorter by 1 / m
ISOLATION = 1e-6  # relative; a root with no other this near is simple


def scale_of(points: Array, unit: float) -> Array:
    """What errors are measured against: the modulus, but near the origin a share of the problem's `unit`."""
    return np.asarray(np.maximum(np.abs(points), 1e-3 * unit))


def newton(
    function: CharacteristicFunction, points: Array, box: Box, unit: float, known: Array | None = None
) -> tuple[Array, Array]:
    """The points that settle near `box`, and the error of each. `known` roots are divided out (Maehly).

    s <- s - 1 / trace(J^-1 J') is equation 24 of Zhang et al. (2020).
    """
    s = points.astype(complex)
    error = np.full(len(s), np.inf)
    active = np.arange(len(s))
    longest = min(box.size, 3 / (function.longest_delay or 1e-300))
    slack = min(0.2 * box.size, 2 * longest)
    for iteration in range(MOST_STEPS):
        if not len(active):
            break
        here = s[active]
        slope = function.log(here)[1]
        if known is not None and len(known):
            slope = slope - in_batches(lambda part: ((1 / (part[:, None] - known)).sum(1), part), here, len(known))[0]
        step = np.where(np.isfinite(slope), 1 / slope, 0)
        size, before, scale = np.abs(step), error[active], scale_of(here, unit)
        s[active] = here = here - step * np.minimum(1, longest / size, where=size > 0, out=np.ones(len(size)))
        converged = (size <= 1e-13 * scale) | ((size < 1e-9 * scale) & (size < 1e-3 * before))
        stalled = (size < 1e-6 * scale) & (size > 0.95 * before)
        lost = ~box.holds(here, slack) | ((iteration >= PATIENCE) & (size > 0.03 * unit + 1e-4 * scale))
        error[active] = np.where(lost, np.inf, np.where(converged, 0, size))
        active = active[~(converged | stalled | lost)]
    return s[np.isfinite(error)], error[np.isfinite(error)]


def scouted(function: CharacteristicFunction, points: Array, left: float) -> Array:
    """Take a few of Newton's steps, and drop each point as soon as it heads for a root left of `left`, or none."""
    before, rightward = np.full(len(points), np.inf), np.zeros(len(points), bool)
    for _ in range(SCOUTING_STEPS):
        if not len(points):
            break
        step = 1 / function.log(points)[1]
        step[np.isnan(step)] = 0  # exactly on a root
        points, size = points - step, np.abs(step)
        # Steps of steady length follow the pull of many far roots.
        crawling = (np.abs(size - before) < CRAWL * before) & (size > 1e-6 * np.abs(points))
        rightward = -step.real > 0.9 * size  # as it is left of a chain, however far
        kept = (points.real >= left - 0.3 * size) & (rightward | ~crawling) & np.isfinite(size)
        points, before, rightward = points[kept], size[kept], rightward[kept]
    return points[rightward | (before <= 0.1 * np.abs(points))]


def is_simple(function: CharacteristicFunction, points: Array, unit: float) -> Array:
    """Beside a root of multiplicity m, f'/f is m over the distance; in rounding noise it is anything."""
    offset = ISOLATION * scale_of(points, unit) * (0.6 + 0.8j)
    return np.asarray(np.abs(offset * function.log(points + offset, 100 * np.abs(offset))[1] - 1) < 0.02)


def first_of_each(points: Array, unit: float) -> Array:
    """A mask that keeps, of points within the isolation distance of each other, the first."""
    key = points.imag + 0.37 * points.real
    order = np.argsort(key, kind="stable")
    sorted_points, key, reach = points[order], key[order], ISOLATION * scale_of(points[order], unit)
    keep = np.ones(len(points), bool)
    for lag in range(1, len(points)):
        if not (key[lag:] - key[:-lag] < 2 * reach[lag:]).any():
            break
        same = np.abs(sorted_points[lag:] - sorted_points[:-lag]) < reach[lag:]
        keep[np.maximum(order[lag:], order[:-lag])[same]] = False
    return keep
