"""The outline of a set in a frame, from nothing but a test of whether a point is in it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import contourpy
import numpy as np

from ..arrays import Array
from .curve import STRAY, Frame

Test = Callable[[Array, Array], Array]
ROUGH = STRAY / 16  # of the frame; how well a point is known while chords are bent


class Fineness(NamedTuple):
    """The `points` along each side of the first grid, the `width` at which bisection ends, and `rounds` of bending."""

    points: int
    width: float
    rounds: int


def outline(test: Test, frame: Frame, fineness: Fineness) -> list[Array]:
    """Closed rings of rows (x, y), which follow the frame where the set reaches it.

    A grid finds the parts. Then each chord is bent at its middle, until it lies on the outline or has reached a tip.
    """
    origin, size = np.array([frame.left, frame.low]), np.array([frame.right - frame.left, frame.high - frame.low])

    def holds(points: Array) -> Array:
        found = np.asarray(((points >= 0) & (points <= 1)).all(axis=-1))
        if found.any():
            found[found.copy()] = test(*(origin + size * points[found]).T)
        return found

    count = fineness.points
    ticks = (np.arange(-1, count + 1) + 0.5) / count
    grid = holds(np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1))
    rings = []
    for line in contourpy.contour_generator(z=grid.T.astype(float), line_type="Separate").lines(0.5):
        low, high = (to_whole(np.asarray(line)[:-1].round(6)).astype(int) for to_whole in (np.floor, np.ceil))
        is_in = grid[tuple(low.T)][:, None]
        inner, outer = ticks[np.where(is_in, low, high)], ticks[np.where(is_in, high, low)]
        along, inward = np.roll(inner + outer, -1, axis=0) - np.roll(inner + outer, 1, axis=0), inner - outer
        is_left = (along[:, 0] * inward[:, 1] - along[:, 1] * inward[:, 0]).sum() > 0
        rings.append(np.stack([inner, outer], axis=1)[:: 1 if is_left else -1])
    if not rings:
        return []
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    pairs = _bisected(holds, np.vstack(rings), max(ROUGH, fineness.width))
    pairs, owners = _refined(holds, pairs, owners, fineness)
    points = origin + size * _bisected(holds, pairs, fineness.width).mean(axis=1)
    return [np.vstack([ring, ring[:1]]) for ring in np.split(points, np.flatnonzero(np.diff(owners)) + 1)]


def _bisected(holds: Callable[[Array], Array], pairs: Array, width: float) -> Array:
    """`pairs` are [place, inside or outside, x or y]."""
    inner, outer = pairs[:, 0].copy(), pairs[:, 1].copy()
    edge = np.clip(outer, 0, 1)
    if (is_cut := (edge != outer).any(axis=1)).any():  # the set may reach the frame
        with np.errstate(all="ignore"):
            shares = np.where(edge != outer, (edge - inner) / (outer - inner), 1).min(axis=1, keepdims=True)
        outer[is_cut] = np.clip(inner + shares * (outer - inner), 0, 1)[is_cut]
        is_cut[is_cut.copy()] = holds(outer[is_cut])
        inner[is_cut] = outer[is_cut]
    while (wide := np.flatnonzero(np.hypot(*(outer - inner).T) > width)).size:
        middle = (inner[wide] + outer[wide]) / 2
        is_in = holds(middle)
        inner[wide[is_in]], outer[wide[~is_in]] = middle[is_in], middle[~is_in]
    return np.stack([inner, outer], axis=1)


def _refined(holds: Callable[[Array], Array], pairs: Array, owners: Array, fineness: Fineness) -> tuple[Array, Array]:
    """The set lies on the left of each ring. `owners` are the rising numbers of the rings."""
    is_open = np.ones(len(pairs), bool)
    for _ in range(fineness.rounds):
        points, after = pairs.mean(axis=1), np.arange(len(pairs)) + 1
        is_last = np.diff(owners, append=-1) != 0
        after[is_last] = np.searchsorted(owners, owners[is_last])
        chords = points[after] - points
        lengths = np.hypot(*chords.T)
        which = np.flatnonzero(is_open & (lengths > STRAY / 4))
        middles, left = points[which] + chords[which] / 2, chords[which, ::-1] * [-1, 1] / lengths[which, None]
        # A short chord may cut off a long tip.
        step = left * np.minimum(max(STRAY, fineness.width), lengths[which] / 4)[:, None]
        grows, stays = holds(np.stack([middles - step, middles + step]))
        if not (bent := grows == stays).any():
            break
        which, middles, grows = which[bent], middles[bent], grows[bent]
        step = np.where(grows[:, None], -1, 1) * step[bent]
        near, is_going = middles.copy(), np.ones(len(which), bool)
        while is_going.any():
            near[is_going] = (middles + step)[is_going]
            step[is_going] *= 4
            is_going[is_going.copy()] = holds((middles + step)[is_going]) == grows[is_going]
            is_going &= np.hypot(*step.T) < np.where(grows, 2, lengths[which])
        found = np.stack([near, middles + step], axis=1)
        is_found = holds(found[:, 1]) != grows
        found, which = np.where(grows[:, None, None], found, found[:, ::-1])[is_found], which[is_found]
        is_open = np.insert(np.isin(np.arange(len(pairs)), which), which + 1, True)
        pairs = np.insert(pairs, which + 1, _bisected(holds, found, max(ROUGH, fineness.width)), axis=0)
        owners = np.insert(owners, which + 1, owners[which])
    return pairs, owners
