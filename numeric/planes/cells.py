"""The cells into which curves cut their frame. All geometry is done with the frame scaled to the unit square."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from .. import limits
from ..arrays import Array
from ..errors import UndecidedError
from .curve import STRAY, Curve, Frame

REACH = 2 * STRAY  # the chords of two curves that meet can lie so far apart
LIMIT_REACH = 6 * STRAY  # a curve that runs into a neutral limit is followed to no nearer than this
PILE = 20  # so many curves along a limit make a pile
OVERLAP = 1e-8  # lines that should meet are made to cross by this much, which no rounding undoes
BESIDE = 1e-11  # a point this far from an edge is on one side of it, and yet short of the next edge
JOINTS = 3  # the other curves to which an end is joined
CROSS = np.array([[0.8, 0.6], [-0.6, 0.8]])  # aslant, so as to lie along no line that is parallel to an axis
PRECISIONS = (None, 1e-12, 1e-9, 1e-7)  # of the grids to which corners are rounded, tried in turn
SPECK = STRAY**2 / 100  # a smaller area is an artefact of joining the curves


class Cells:
    """`shapes` are polygons in the unit square. A cell is `wide` if its `samples` are clear of the curves' error."""

    def __init__(self, curves: Sequence[Curve], frame: Frame) -> None:
        self._corner = np.array([frame.left, frame.low])
        self._size = np.array([frame.right, frame.high]) - self._corner
        curves = [curve for curve in curves if len(curve.points) > 1]
        lines = np.array([shapely.linestrings(self._scaled(curve.points)) for curve in curves], object)
        is_limit = np.array([curve.kind in ("infinity", "edge") for curve in curves], bool)
        kept = ~_piled_up(lines, is_limit)
        self._lines = lines[kept]
        self._gains = np.array([curve.gained for curve in curves], float)[kept]  # NaN for None
        _require_few_crossings(self._lines)
        lines = np.array([*self._lines, shapely.box(0, 0, 1, 1).exterior])
        joints = _joints(lines, np.append(is_limit[kept], True))
        self._edges, shapes = _tiling([*lines, *joints])
        self.shapes = shapes[shapely.area(shapes) > SPECK]
        shapely.prepare(self.shapes)
        centres, radii = _inner_circles(self.shapes)
        self.wide = radii > 2 * REACH
        self.samples = self._unscaled(np.stack([centres, _far_points(self.shapes, centres, radii)]))
        """Two points of each cell, far apart, indexed [point, cell, axis]."""

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self._corner) / self._size)

    def _unscaled(self, points: Array) -> Array:
        return np.asarray(points * self._size + self._corner)

    def polygons(self) -> Array:
        """The cells in the frame's own coordinates, with each outline anticlockwise and each hole clockwise."""
        return np.asarray(shapely.orient_polygons(shapely.transform(self.shapes, self._unscaled)))

    def holding(self, points: Array) -> Array:
        """The cell of each row (x, y), or -1 if it is too near a curve to tell.

        The frame's edge counts as one: a neutral chain, say, is absent where a delay is exactly 0.
        """
        scaled = self._scaled(points)
        found = self._located(scaled)
        segments = shapely.STRtree(shapely.linestrings(_chords(self._lines)[0]))
        found[segments.query(shapely.points(scaled), "dwithin", REACH)[0]] = -1
        found[(np.minimum(scaled, 1 - scaled) < REACH).any(axis=1)] = -1
        return found

    def _located(self, scaled: Array) -> Array:
        found = np.full(len(scaled), -1)
        cells, points = shapely.STRtree(shapely.points(scaled)).query(self.shapes, "intersects")
        found[points] = cells
        return found

    def steps(self) -> Array:
        """Rows (left, right, gained): by the curves between them, the left cell has so many more unstable roots."""
        middles, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(edges, share, normalized=True))
            for edges in [self._edges[shapely.length(self._edges) > 4 * REACH]]
            for share in (0.4321, 0.4321 + 1e-6)  # not 0.5, where a symmetric edge has a corner
        )
        along = (ahead - middles) / np.linalg.norm(ahead - middles, axis=1, keepdims=True)
        left, right = (self._located(middles + side * BESIDE * along[:, ::-1] * [-1, 1]) for side in (1, -1))
        ends, owners = _chords(self._lines)
        edge, chord = shapely.STRtree(shapely.linestrings(ends)).query(shapely.points(middles), "dwithin", BESIDE)
        senses = np.sign(((ends[chord, 1] - ends[chord, 0]) * along[edge]).sum(axis=1))
        gained = np.bincount(edge, senses * self._gains[owners[chord]], len(middles))
        known = (left >= 0) & (right >= 0) & np.isfinite(gained) & (np.bincount(edge, minlength=len(middles)) > 0)
        return np.column_stack([left, right, gained])[known].astype(int)


def _tiling(lines: list[shapely.LineString]) -> tuple[Array, Array]:
    """Edges and polygons. Shapely drops a ring that rounding has tangled, so the areas must add up to the square's."""
    for precision in PRECISIONS:
        edges = shapely.get_parts(shapely.union_all(lines, grid_size=precision))
        shapes = shapely.get_parts(shapely.polygonize(edges))
        if abs(shapely.area(shapes).sum() - 1) < STRAY**2:
            return edges, shapes
    raise UndecidedError("the curves are too tangled to be joined into regions; move the frame a little")


def _piled_up(lines: Array, is_limit: Array) -> Array:
    """The curves of a pile that keep so near its limit that no cell between them could be seen."""
    strip = shapely.union_all(shapely.buffer(lines[is_limit], REACH))
    shapely.prepare(strip)
    hidden = shapely.covers(strip, lines) & ~is_limit
    return np.asarray(hidden & (hidden.sum() >= PILE))


def _require_few_crossings(lines: Array) -> None:
    """Each crossing makes a cell. They are counted curve by curve, so that a refusal comes early."""
    tree, crossings = shapely.STRtree(lines), 0
    for index, line in enumerate(lines):
        crossings += int((tree.query(line, "intersects") > index).sum())
        what = f"regions between {index + 1:,} of the {len(lines):,} curves"
        limits.require(crossings, limits.REGIONS, what, "take a smaller frame")


def _joints(lines: Array, is_limit: Array) -> list[shapely.LineString]:
    """Short lines from the ends of each curve across whatever it ends on, since chords miss where curves meet.

    Where curves pile up, an end is joined to the few nearest, and to each line that `is_limit` of the pile.
    """
    chords, owners = _chords(lines)
    tree, joints = shapely.STRtree(shapely.linestrings(chords)), []
    ends = {tuple(line.coords[at]): index for index, line in enumerate(lines) if not line.is_closed for at in (0, -1)}
    for point, index in ends.items():
        end = np.array(point)
        joints += [shapely.linestrings([end - step, end, end + step]) for step in OVERLAP * CROSS]
        if min(*end, *(1 - end)) < OVERLAP:
            continue
        near = tree.query(shapely.box(*(end - LIMIT_REACH), *(end + LIMIT_REACH)))
        near = near[(owners[near] != index) | ~_run_from(end, chords[near], near)]
        starts, spans = chords[near, 0] - end, chords[near, 1] - chords[near, 0]
        shares = -(starts * spans).sum(axis=1) / (spans**2).sum(axis=1)
        gaps = starts + shares.clip(0, 1)[:, None] * spans
        lengths = np.linalg.norm(gaps, axis=1)
        order = np.argsort(lengths)
        nearest = order[np.sort(np.unique(owners[near[order]], return_index=True)[1])]
        chosen = nearest[(np.arange(len(nearest)) < JOINTS) | is_limit[owners[near[nearest]]]]
        reaches = np.where(is_limit[owners[near[chosen]]], LIMIT_REACH, REACH)
        chosen = chosen[(lengths[chosen] > OVERLAP / 2) & (lengths[chosen] <= reaches)]
        joints += [shapely.linestrings([end, end + gaps[at] * (1 + OVERLAP / lengths[at])]) for at in chosen]
    return joints


def _run_from(end: Array, chords: Array, places: Array) -> Array:
    """Which of these chords follow one another without a break from the one at `end`."""
    order = np.argsort(places)
    runs = np.empty(len(places), int)
    runs[order] = places[order] - np.arange(len(places))
    return np.isin(runs, runs[(chords == end).all(axis=2).any(axis=1)])


def _chords(lines: Array) -> tuple[Array, Array]:
    """The two ends of every chord, and the line to which it belongs."""
    points, owners = shapely.get_coordinates(lines, return_index=True)
    inner = (owners[:-1] == owners[1:]) & (points[:-1] != points[1:]).any(axis=1)
    return np.stack([points[:-1], points[1:]], axis=1)[inner], owners[:-1][inner]


def _inner_circles(shapes: Array) -> tuple[Array, Array]:
    """The centre and radius of a large circle in each cell. The search for the largest is slow in a sliver."""
    breadths = shapely.area(shapes) / shapely.length(shapes)
    roomy = breadths > REACH
    centres = shapely.get_coordinates(shapely.point_on_surface(shapes))
    spokes = shapely.maximum_inscribed_circle(shapes[roomy], breadths[roomy] / 4)
    centres[roomy] = shapely.get_coordinates(spokes)[::2]
    return centres, shapely.distance(shapely.points(centres), shapely.boundary(shapes))


def _far_points(shapes: Array, centres: Array, radii: Array) -> Array:
    """In each cell, the point furthest from its centre among those that keep well inside."""
    clearance = np.minimum(radii / 2, np.maximum(radii / 8, 2 * REACH))
    cores = shapely.buffer(shapely.simplify(shapes, clearance / 8), -clearance, quad_segs=2)
    points, owners = shapely.get_coordinates(cores, return_index=True)
    order = np.argsort(np.linalg.norm(points - centres[owners], axis=1))
    far = centres.copy()
    far[owners[order]] = points[order]  # the last, and so the furthest, stays
    return far
