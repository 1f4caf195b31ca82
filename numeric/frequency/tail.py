"""The few bands that can still matter, past the frequencies that were searched one turn after another.

At each frequency L lies in a disc, whatever the phases of its delays, and that disc changes slowly.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .loop_gain import LoopGain

END = 1e9  # times the fastest rate; there the disc is its own limit
BAND_TURNS, MOST_ROUNDS = 24, 150
LAST_TURN = 1e9  # beyond it a float no longer fixes the phase of a delay
SLACK = 1e-9  # relative; an improvement below this is not looked for
SPLIT = np.linspace(0, 1, 9)


class Known(NamedTuple):
    """The peak of |S| so far, and the negative values of L next to -1."""

    peak: float
    inner: float
    outer: float


def search_tail(loop: LoopGain, top: float, search: Callable[[float, float], None], known: Callable[[], Known]) -> bool:
    """`search` the most promising band above `top`, until none is left. Return whether that settles everything."""
    turn = math.tau / loop.delay
    edges = _edges(loop, top)
    low, high = edges[:-1], edges[1:]
    for _ in range(MOST_ROUNDS):
        depths = _depths(loop, np.append(low, edges[-2]), np.append(high, edges[-1]), known())
        # A disc that is too large even in the limit points nowhere, except where it is larger still.
        spare = np.maximum(depths[:, -1:], 0)
        depth = np.where(depths[:, :-1] > 1.05 * spare, depths[:, :-1] - spare, 0).max(axis=0)
        low, high, depth = low[depth > 0], high[depth > 0], depth[depth > 0]
        if not (low < LAST_TURN * turn).any():
            return not len(low) and not spare.any()
        best = np.where(low < LAST_TURN * turn, depth, 0).argmax()
        start, width = low[best], high[best] - low[best]
        low, high = np.delete(low, best), np.delete(high, best)
        if width <= BAND_TURNS * turn:
            search(start, start + width)
        else:
            cuts = start + width * SPLIT
            low, high = np.append(cuts[:-1], low), np.append(cuts[1:], high)
    return False


def _edges(loop: LoopGain, top: float) -> Array:
    """Cells across which no polynomial of the loop changes much: they narrow towards each light mode."""
    end = END * max(top, loop.fastest)
    edges = [np.geomspace(top, end, math.ceil(10 * math.log10(end / top)))]
    for root in loop.resonances():
        if root.imag > top / 2:
            offsets = 2.0 ** -np.arange(1, 44)
            offsets = offsets[offsets > abs(root.real) / root.imag / 4]
            edges.append(root.imag * np.concatenate([1 - offsets, 1 + offsets]))
    points = np.unique(np.concatenate(edges))
    return np.asarray(points[points >= top])


def _depths(loop: LoopGain, low: Array, high: Array, known: Known) -> Array:
    """How far the disc of each cell reaches into each region where L would change a result: [region, cell]."""
    centre, radius, hollow = loop.discs(np.array([low, (low + high) / 2, high]))
    reach = (1 - SLACK) / known.peak
    inner, outer = known.inner * (1 + SLACK) or -SLACK, max(known.outer * (1 - SLACK), -1 / SLACK)
    to_critical, to_origin = np.abs(1 + centre), np.abs(centre)
    nearest = [to_critical - reach, np.abs(centre - np.clip(centre.real, outer, inner)), np.abs(to_origin - 1)]
    farthest = [to_critical + reach, np.maximum(np.abs(centre - inner), np.abs(centre - outer)), to_origin + 1]

    def highest(values: Array) -> Array:
        bend = np.abs(values[:, 0] - 2 * values[:, 1] + values[:, 2])
        return np.asarray(np.fmin(values.max(axis=1) + bend, 1 / SLACK))

    depths = highest(radius - np.array(nearest))
    if hollow:
        depths = np.minimum(depths, highest(np.array(farthest) - radius))
    return np.where([[math.isfinite(known.peak)], [True], [not loop.endless]], depths, 0)
