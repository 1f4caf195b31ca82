"""Boundaries from the counts on a grid, for a model whose curves cannot be followed."""

from __future__ import annotations

import math

import numpy as np

from ...numeric.arrays import Array
from ...numeric.spectrum.marching import INFINITE, ON_BOUNDARY, UNSETTLED
from .counter import Counter, Effort

BOUNDARY_BITS, SLOW_BOUNDARY_BITS = 26, 12  # a boundary is located to 2**-bits of the chart's side


def traced_boundaries(counter: Counter, grids: tuple[Array, Array], on_grid: Array) -> tuple[Array, ...]:
    """Where the count changes along the lines of the grid."""
    import contourpy

    orders = [np.argsort(grid) for grid in grids]
    x, y = (grid[order] for grid, order in zip(grids, orders, strict=True))
    counts = on_grid[np.ix_(*orders)]
    curves, levels, chains = [], [], []
    for level in np.unique(np.append(counts[counts > 0], [INFINITE] * bool((counts == ON_BOUNDARY).any()))):
        above = (counts >= level) | ((counts == ON_BOUNDARY) & (level == counts[counts > 0].min(initial=INFINITE)))
        heights = np.ma.masked_array(above, counts < ON_BOUNDARY, float).T
        for line in contourpy.contour_generator(z=heights, line_type="Separate", corner_mask=False).lines(0.5):
            low, high = (to_whole(np.asarray(line)).astype(int) for to_whole in (np.floor, np.ceil))
            flipped = above[tuple(low.T)][:, None]
            ends = np.where(flipped, high, low), np.where(flipped, low, high)
            curves.append(np.stack([np.stack([x[end[:, 0]], y[end[:, 1]]]) for end in ends]))
            levels.append(np.full(len(low), level))
            chains.append(counts[tuple(ends[1].T)] == INFINITE)
    if not curves:
        return ()
    below, beyond = np.concatenate(curves, axis=2)
    points = _bisected(counter, min(counts.shape), below, beyond, np.concatenate(levels), np.concatenate(chains))
    return tuple(np.split(points.T, np.cumsum([len(part) for part in levels[:-1]])))


def _bisected(counter: Counter, points: int, below: Array, beyond: Array, level: Array, to_chain: Array) -> Array:
    """Where the count reaches `level` between each pair of neighbours in a grid of so many `points` a side.

    Counts grow costly without bound beside the neutral limit. On the way `to_chain`, a point too costly to count
    is passed, so that the search ends at the limit. Elsewhere the search ends at such a point.
    """
    bits = BOUNDARY_BITS if counter.scalar else SLOW_BOUNDARY_BITS
    for bit in range(int(math.log2(points)), bits):
        middle = (below + beyond) / 2
        (x, y), places = np.unique(middle, axis=1, return_inverse=True)
        effort = Effort.MARCH if bit >= SLOW_BOUNDARY_BITS and counter.is_delicate else Effort.SHORT_CONTOUR
        found = counter.over(x, y, effort=effort)[places.ravel()]
        stops = (found < 0) & ~(to_chain & (found == UNSETTLED))
        below = np.where(found < level, middle, below)
        beyond = np.where((found >= level) | stops, middle, beyond)
    return np.asarray((below + beyond) / 2)
