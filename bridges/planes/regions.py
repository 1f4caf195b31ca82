"""The regions between a chart's curves, each with its number of unstable roots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...numeric.arrays import Array
from ...numeric.planes.curve import Curve, Frame
from ...numeric.spectrum.marching import INFINITE, ON_BOUNDARY, UNSETTLED

if TYPE_CHECKING:
    from shapely import Polygon

WITNESSES = 64  # along each axis, at most so many of the grid's points are held against the regions


class Region(NamedTuple):
    """`unstable_roots` is the count throughout the Shapely `polygon`, or one of the marks of a `Chart`."""

    unstable_roots: int
    polygon: Polygon

    @property
    def stable(self) -> bool:
        return self.unstable_roots == 0


class Filling(NamedTuple):
    """`doubts` are points (x, y), one in each region whose counts contradict each other or the curves."""

    regions: tuple[Region, ...]
    doubts: Array


def filled(
    curves: Sequence[Curve],
    frame: Frame,
    count: Callable[[Array, Array], Array],
    grids: tuple[Array, Array],
    on_grid: Array,
) -> Filling:
    """Count at two points of each region. The counts `on_grid` and the sides of the curves must agree with them."""
    from ...numeric.planes.cells import Cells  # Shapely loads with the first regions

    cells = Cells(curves, frame)
    first, second = count(*cells.samples.reshape(-1, 2).T).reshape(2, -1)
    counts = np.where(first == second, first, UNSETTLED)
    doubted = cells.wide & _differ(first, second)

    rows, columns = (slice(None, None, 1 + (len(grid) - 1) // WITNESSES) for grid in grids)
    points = np.stack(np.meshgrid(grids[0][rows], grids[1][columns], indexing="ij"), axis=-1).reshape(-1, 2)
    homes = cells.holding(points)
    contradicts = (homes >= 0) & _differ(on_grid[rows, columns].ravel(), counts[homes])
    doubted[homes[contradicts]] = True

    steps = cells.steps()
    here, there, gained = np.vstack([steps, steps[:, [1, 0, 2]] * [1, 1, -1]]).T
    sure = (cells.wide & ~doubted & (counts >= 0) & (counts < INFINITE))[there]
    here, expected = here[sure], (counts[there] + gained)[sure]
    # A sample of a thin cell can lie beyond the true curve, and a costly one has no count. The sides then choose.
    for sample in (first, second):
        chosen = (sample[here] == expected) & (expected >= 0) & ~doubted[here]
        counts[here[chosen]] = expected[chosen]
    wrong = here[(counts[here] >= 0) & (counts[here] < INFINITE) & (counts[here] != expected)]
    doubted[wrong] |= cells.wide[wrong]
    counts[wrong], counts[doubted] = UNSETTLED, UNSETTLED

    order = np.lexsort((-np.array([shape.area for shape in cells.shapes]), counts, counts < 0))
    regions = tuple(map(Region, counts[order].tolist(), cells.polygons()[order]))
    return Filling(regions, cells.samples[0, doubted])


def _differ(first: Array, second: Array) -> Array:
    """A point without a count, or with a root on the axis, contradicts nothing."""
    silent = (ON_BOUNDARY, UNSETTLED)
    return np.asarray((first != second) & ~np.isin(first, silent) & ~np.isin(second, silent))
