"""The cells into which curves cut their frame. All geometry is done with the frame scaled to the unit square."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.ops import substring

from .. import limits
from ..arrays import Array
from .curve import STRAY, Curve, Frame

REACH = 2 * STRAY  # the chords of two curves that meet can lie so far apart
OVERLAP = 1e-8  # lines that should meet are made to cross by this much, which no rounding undoes
BESIDE = 1e-11  # a point this far from an edge is on one side of it, and yet short of the next edge
SPECK = STRAY**2 / 100  # a smaller area is an artefact of joining the curves


class Cells:
    """`shapes` are polygons in the unit square. A cell is `wide` if its `samples` are clear of the curves' error."""

    def __init__(self, curves: Sequence[Curve], frame: Frame) -> None:
        self._corner = np.array([frame.left, frame.low])
        self._size = np.array([frame.right, frame.high]) - self._corner
        self._curves = [curve for curve in curves if len(curve.points) > 1]
        self._lines = np.array([shapely.linestrings(self._scaled(curve.points)) for curve in self._curves], object)
        _require_few_crossings(self._lines)
        outline = shapely.box(0, 0, 1, 1).exterior
        self._edges = shapely.get_parts(shapely.union_all([outline, *self._lines, *_joints(self._lines)]))
        shapes = shapely.get_parts(shapely.polygonize(self._edges))
        self.shapes = shapes[shapely.area(shapes) > SPECK]
        shapely.prepare(self.shapes)
        spokes = shapely.maximum_inscribed_circle(self.shapes, STRAY / 4)
        centres, radii = shapely.get_coordinates(spokes)[::2], shapely.length(spokes)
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
        segments = shapely.STRtree(shapely.linestrings(self._segments()[0]))
        found[segments.query(shapely.points(scaled), "dwithin", REACH)[0]] = -1
        found[(np.minimum(scaled, 1 - scaled) < REACH).any(axis=1)] = -1
        return found

    def _located(self, scaled: Array) -> Array:
        found = np.full(len(scaled), -1)
        cells, points = shapely.STRtree(shapely.points(scaled)).query(self.shapes, "intersects")
        found[points] = cells
        return found

    def _segments(self) -> tuple[Array, Array]:
        """The ends of every chord, and the roots gained on its left: NaN where no number says so."""
        points, owners = shapely.get_coordinates(self._lines, return_index=True)
        inner = owners[:-1] == owners[1:]
        gains = np.array([curve.gained for curve in self._curves], float)
        return np.stack([points[:-1], points[1:]], axis=1)[inner], gains[owners[:-1][inner]]

    def steps(self) -> Array:
        """Rows (left, right, gained): by the curves between them, the left cell has so many more unstable roots."""
        middles, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(edges, share, normalized=True))
            for edges in [self._edges[shapely.length(self._edges) > 4 * REACH]]
            for share in (0.4321, 0.4321 + 1e-6)  # not 0.5, where a symmetric edge has a corner
        )
        along = (ahead - middles) / np.linalg.norm(ahead - middles, axis=1, keepdims=True)
        left, right = (self._located(middles + side * BESIDE * along[:, ::-1] * [-1, 1]) for side in (1, -1))
        ends, gains = self._segments()
        edge, chord = shapely.STRtree(shapely.linestrings(ends)).query(shapely.points(middles), "dwithin", BESIDE)
        senses = np.sign(((ends[chord, 1] - ends[chord, 0]) * along[edge]).sum(axis=1))
        gained = np.bincount(edge, senses * gains[chord], len(middles))
        known = (left >= 0) & (right >= 0) & np.isfinite(gained)
        return np.column_stack([left, right, gained])[known].astype(int)


def _require_few_crossings(lines: Array) -> None:
    """Each crossing makes a cell. They are counted curve by curve, so that a refusal comes early."""
    tree, crossings = shapely.STRtree(lines), 0
    for index, line in enumerate(lines):
        crossings += int((tree.query(line, "intersects") > index).sum())
        what = f"regions between {index + 1:,} of the {len(lines):,} curves"
        limits.require(crossings, limits.REGIONS, what, "take a smaller frame")


def _joints(lines: Array) -> list[shapely.LineString]:
    """Short lines from the ends of each curve across whatever it ends on, since chords miss where curves meet."""
    tree, joints = shapely.STRtree(lines), []
    for index, line in enumerate(lines):
        for way in () if line.is_closed else (line, line.reverse()):
            end = np.array(way.coords[0])
            joints += [shapely.linestrings([end - step, end, end + step]) for step in OVERLAP * np.eye(2)]
            if min(*end, *(1 - end)) < OVERLAP:
                continue
            tip = shapely.Point(end)
            others = [lines[other] for other in tree.query(tip, "dwithin", REACH) if other != index]
            for other in [*others, substring(way, 4 * REACH, way.length), shapely.box(0, 0, 1, 1).exterior]:
                gap = shapely.get_coordinates(shapely.shortest_line(tip, other))[1] - end
                if OVERLAP / 2 < (length := np.linalg.norm(gap)) <= REACH:
                    joints.append(shapely.linestrings([end, end + gap * (1 + OVERLAP / length)]))
    return joints


def _far_points(shapes: Array, centres: Array, radii: Array) -> Array:
    """In each cell, the point furthest from its centre among those that keep well inside."""
    clearance = np.minimum(radii / 2, np.maximum(radii / 8, 2 * REACH))
    cores = shapely.buffer(shapely.simplify(shapes, clearance / 8), -clearance, quad_segs=2)
    points, owners = shapely.get_coordinates(cores, return_index=True)
    order = np.argsort(np.linalg.norm(points - centres[owners], axis=1))
    far = centres.copy()
    far[owners[order]] = points[order]  # the last, and so the furthest, stays
    return far
