"""Convex polygons, as rows of vertices, cut by lines (a, b, c) on which a x + b y = c."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

ON_LINE = 1e-13  # of the summands of a x + b y - c


def box(frame: Array) -> Array:
    """Anticlockwise, from the rows (low, high) of x and y."""
    return np.array([frame[0, [0, 1, 1, 0]], frame[1, [0, 0, 1, 1]]]).T


def below(polygon: Array, line: Array) -> Array:
    """The part where a x + b y <= c."""
    heights = polygon @ line[:2] - line[2]
    heights[np.abs(heights) <= ON_LINE * (np.abs(polygon) @ np.abs(line[:2]) + abs(line[2]))] = 0
    if (heights <= 0).all():
        return polygon
    kept = []
    for here, there, h, k in zip(polygon, np.roll(polygon, -1, 0), heights, np.roll(heights, -1), strict=True):
        if h <= 0:
            kept.append(here)
        if h * k < 0:
            cut = np.where(here == there, here, (k * here - h * there) / (k - h))
            if not line[:2].all():  # on a line along an axis, that coordinate is exact
                cut[line[:2] != 0] = line[2] / line[:2].sum() + 0.0
            kept.append(cut)
    return np.array(kept).reshape(-1, 2)


def pieces(polygon: Array, lines: Array) -> list[Array]:
    found = [polygon]
    for line in lines:
        found = [part for piece in found for side in (line, -line) if len(part := below(piece, side)) > 2]
    return found


def piece_around(point: Array, polygon: Array, lines: Array) -> Array:
    for line in lines:
        polygon = below(polygon, line if point @ line[:2] < line[2] else -line)
    return polygon


def meeting_points(lines: Array) -> Array:
    """Rows (x, y), for each pair of lines that are not parallel."""
    first, second = np.triu_indices(len(lines), 1)
    x, y, weight = np.cross(lines[first], lines[second]).T
    return np.asarray(-np.array([x, y]).T[weight != 0] / weight[weight != 0, None])
