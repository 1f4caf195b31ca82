"""Which root at one value is which at the next, and whether the step is short enough to tell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Array
from .window import Window

STRIDE = 0.04  # the longest move, as a share of the root's own part or of the picture
BEND = 0.2  # how far a move may differ from those that the speeds at its ends predict, as a share of it
SLIGHT = 1e-4  # relative; a bend that no picture shows
CLEAR = 0.25  # the same difference, as a share of the distance to the next root
TOUCH = 2e-3  # relative; roots this near have met, and either may go on as the other
CLUSTER = 1e-8  # m roots have met within the m-th root of this, since rounding blurs them as that of EPS
DOUBLE = 2e-7  # relative; how far rounding moves a double root
CROWD = 16  # the most roots that may meet
NOISE = 1e-11  # relative; in a predicted move


class Sample(NamedTuple):
    """All the roots at one value, each as often as its multiplicity in `orders`, with d root / d value.

    `gaps` are the distances to their `neighbours`.
    """

    value: float
    roots: Array
    orders: Array
    speeds: Array
    gaps: Array


class Step(NamedTuple):
    """Root ``starts[k]`` of one sample is root ``ends[k]`` of the next. Those outside the window are left out.

    It `is_joined` if no root in the window lacks a partner, and `is_sure` if a shorter step would show nothing new.
    """

    starts: Array
    ends: Array
    is_joined: bool
    is_sure: bool


def step_between(first: Sample, second: Sample, window: Window, lines: Sequence[float]) -> Step:
    """Between the two samples, no root may go over one of the vertical `lines` and back."""
    h = second.value - first.value
    gaps = _apart(first.roots + h / 2 * first.speeds, second.roots - h / 2 * second.speeds)
    apart, touch = _apart(first.roots, second.roots), TOUCH * window.scale(first.roots)[:, None]
    gaps = np.minimum(gaps, touch + 2 * apart)  # where roots meet, speeds mean nothing
    reach = 4 * STRIDE * np.maximum(np.abs(first.roots), window.width)[:, None]
    # Under a concave cost, a root that enters cannot shift all the others of its chain by one place.
    starts, ends = scipy.optimize.linear_sum_assignment(np.sqrt(np.minimum(gaps, reach.max(initial=0))))
    is_near = gaps[starts, ends] < reach[starts, 0]
    starts, ends = starts[is_near], ends[is_near]
    a, b = first.roots[starts], second.roots[ends]
    inside = (window.depth(a) >= 0) | (window.depth(b) >= 0)
    lone = [(np.delete(s.roots, used), np.delete(s.speeds, used)) for s, used in ((first, starts), (second, ends))]
    is_joined = all((window.depth(roots) < 0).all() for roots, _ in lone)
    step = Step(starts[inside], ends[inside], is_joined, False)
    if not is_joined:
        return step
    for (roots, speeds), ahead in zip(lone, (h, -h), strict=True):
        if ((window.depth(roots + ahead * speeds) >= 0) & (np.abs(roots) < window.far)).any():
            return step

    move, scale = b - a, window.scale(a)
    misses = np.array([h * first.speeds[starts] - move, h * second.speeds[ends] - move])
    error, sideways = np.abs(misses).sum(axis=0), np.abs(misses.real).sum(axis=0)
    before, after = first.gaps[starts], second.gaps[ends]
    room = np.minimum(_nearest(before), _nearest(after))
    slight = np.minimum(SLIGHT * scale, 0.1 * np.abs(a.real) + NOISE * scale)
    is_smooth = (
        (error <= BEND * np.abs(move) + slight)
        & (error <= np.maximum(CLEAR * room, NOISE * scale))
        & ((a.imag == 0) == (b.imag == 0))
        & (np.abs(move.real) <= STRIDE * np.maximum(np.abs(a.real), window.width))
        & (np.abs(move.imag) <= STRIDE * np.maximum(np.abs(a.imag), window.width))
    )
    has_met = _has_met(np.abs(move) / scale, before / scale[:, None], after / scale[:, None])
    is_sure = is_smooth | has_met | ~inside
    for line in lines:
        clearance = np.minimum(np.abs(a.real - line), np.abs(b.real - line))
        is_one_side = (a.real - line) * (b.real - line) > 0
        is_steady = is_smooth & (sideways <= 0.5 * np.abs(move.real) + NOISE * scale)
        offset = np.maximum(np.abs(a.real - line), np.abs(b.real - line))
        is_along = (is_smooth & (offset <= NOISE * scale)) | (has_met & (offset <= DOUBLE * scale))
        is_clear = is_one_side & (np.where(has_met & ~is_smooth, np.abs(move.real), sideways) < clearance)
        is_sure &= is_clear | is_steady | is_along | (np.abs(a.imag) > window.top) | (np.abs(a) > window.far)
    return step._replace(is_sure=bool(is_sure.all()))


def _apart(first: Array, second: Array) -> Array:
    return np.asarray(scipy.spatial.distance.cdist(_as_points(first), _as_points(second)))


def _as_points(roots: Array) -> Array:
    return np.column_stack([roots.real, roots.imag])


def neighbours(roots: Array) -> Array:
    """The distances from each root to the CROWD nearest, itself first. They are infinite where there are fewer."""
    points = _as_points(roots)
    return np.asarray(scipy.spatial.KDTree(points).query(points, CROWD)[0])


def _nearest(distances: Array) -> Array:
    """To another root. The copies of a multiple one are no rivals."""
    return np.asarray(np.where(distances > 0, distances, np.inf).min(axis=1, initial=np.inf))


def _has_met(moves: Array, before: Array, after: Array) -> Array:
    """Whether each root has company at both ends of its move, and hardly moves. All distances are relative."""
    near = np.maximum(TOUCH, CLUSTER ** (1 / np.arange(2, CROWD + 1)))
    return np.asarray(((moves[:, None] <= near / 2) & (np.maximum(before, after)[:, 1:] <= 2 * near)).any(axis=1))
