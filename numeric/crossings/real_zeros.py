"""Every real zero of smooth functions on an interval, by piecewise Chebyshev interpolation.

A piece is accepted when its interpolant has converged, and a bound on the second derivative shows that each
small step of it is free of zeros or monotone. All other pieces are split. So two zeros cannot hide between
samples, however close they are, as long as floating point can tell the function from zero between them.
Where it cannot, the stretch is reported with its width, for the caller to settle in another way.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import limits
from ..arrays import EPS, Array

Sampler: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""From points [piece, node] to values [function, piece, node], and the size of their summands [function, piece].

The functions must be entire. Each piece may have a positive scale of its own.
"""

NODES, STEPS = 25, 192
TURN_PER_PIECE = 8.0  # radians of the fastest oscillation that NODES points resolve to rounding
NOISE = 64 * EPS
FLAT = 1e4  # a piece that stays within this many times the noise is as resolved as it will get
SAME_ZERO = 1e-8  # relative; two pieces place the zero on their common edge at least this well
BATCH = 512


class Zeros(NamedTuple):
    """Rising `points`; the function rises through each (+1), falls (-1) or keeps its sign (0).

    A simple zero has the blur 0. Within any other of the `blurs` of its point, rounding hides the function's sign:
    that stretch may hold a multiple zero, a close pair, or none.
    """

    points: Array
    slopes: Array
    blurs: Array


@cache
def _tables() -> tuple[Array, Array, Array, Array, Array]:
    chebyshev = np.polynomial.chebyshev
    nodes, fine = chebyshev.chebpts1(NODES), np.linspace(-1, 1, STEPS + 1)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, NODES - 1)).T
    derivative = np.pad(chebyshev.chebder(np.eye(NODES)), ((0, 1), (0, 0))).T
    return nodes, fine, to_series, chebyshev.chebvander(fine, NODES - 1).T, derivative


def differentiated(values: Array) -> Array:
    """The derivative along the last axis of values at a sampler's nodes, in units of half a piece."""
    return np.asarray(values @ _differentiation())


@cache
def _differentiation() -> Array:
    _, _, to_series, _, derivative = _tables()
    return np.asarray(to_series @ derivative @ np.linalg.inv(to_series))


def polynomial_fit(degree: int) -> Array:
    """The matrix that takes values at a sampler's nodes to those of the nearest polynomial of this degree."""
    to_series = _tables()[2]
    return np.asarray(to_series[:, : degree + 1] @ np.linalg.inv(to_series)[: degree + 1])


def pieces(low: float, high: float, rate: float) -> Array:
    """Edges from 0 to `high`: each at most 2.5 times the last from `low` on, and closer where `rate` demands."""
    even = TURN_PER_PIECE / rate if rate else np.inf
    limits.require(high / even, limits.CONTOUR_POINTS // NODES, "turns of the delay within the bandwidth")
    bend = min(even / 2, high)
    low = min(low, bend / 3)
    steps = int(np.log(bend / low) / np.log(2.5)) + 1
    geometric = low * (bend / low) ** (np.arange(steps + 1) / steps)
    count = int((high - bend) / even) + 1 if high > bend else 0
    return np.concatenate([[0], geometric, bend + (high - bend) * np.arange(1, count + 1) / max(count, 1)])


def real_zeros(sample: Sampler, edges: Array) -> list[Zeros]:
    """The zeros of each function between the first and last of the `edges`, but for one at 0."""
    starts, widths = edges[:-1], np.diff(edges)
    smallest, budget = 1e-9 * edges[1], limits.CONTOUR_POINTS // 4
    pending: Array | None = None  # [function, piece]
    found: list[Array] = []
    functions = 0
    while len(starts):
        budget -= len(starts[:BATCH])
        limits.require(
            -budget, 0, "pieces past the budget for finding crossovers", "rounding error swamps the response"
        )
        now = None if pending is None else pending[:, :BATCH]
        open_, zeros = _examine(sample, starts[:BATCH], widths[:BATCH], now, smallest)
        found.append(zeros)
        functions, split = len(open_), np.flatnonzero(open_.any(axis=0))
        later = np.ones((functions, len(starts[BATCH:])), bool) if pending is None else pending[:, BATCH:]
        quarters = starts[split, None] + widths[split, None] * np.arange(4) / 4
        starts = np.concatenate([starts[BATCH:], quarters.ravel()])
        widths = np.concatenate([widths[BATCH:], np.repeat(widths[split] / 4, 4)])
        pending = np.hstack([later, np.repeat(open_[:, split], 4, axis=1)])
    rows = np.hstack(found)
    return [_distinct(*rows[1:, rows[0] == index]) for index in range(functions)]


def _examine(
    sample: Sampler, starts: Array, widths: Array, pending: Array | None, smallest: float
) -> tuple[Array, Array]:
    """Which (function, piece) pairs need splitting, and rows (function, zero, slope, blur) for the others."""
    nodes, fine, to_series, to_fine, derivative = _tables()
    values, sizes = sample(starts[:, None] + widths[:, None] * ((nodes + 1) / 2))
    series = values @ to_series
    magnitudes = np.abs(series)
    size, tail = magnitudes.sum(axis=-1), magnitudes[..., -3:].sum(axis=-1)
    error = (NOISE * sizes + 4 * tail)[..., None]
    bend = (np.abs(series @ derivative @ derivative).sum(axis=-1) * (2 / STEPS) ** 2)[..., None]
    curve = series @ to_fine
    before, after = curve[..., :-1], curve[..., 1:]
    negative, far, rise = curve < 0, np.abs(curve) > bend / 8 + error, np.abs(after - before)
    changes = negative[..., :-1] != negative[..., 1:]
    clear = ~changes & far[..., :-1] & far[..., 1:]
    monotone = rise > bend + 2 * error
    # A zero must also be located well: where the piece is far larger elsewhere, its error is too.
    sharp = ~changes | (rise > error * (1e9 / STEPS / (starts / widths + 1))[:, None])
    settled = (clear | (monotone & sharp)).all(axis=-1)
    narrow = widths < 1e-13 * starts + smallest
    settled_anyway = narrow | (size <= FLAT * NOISE * sizes)
    # Near a zero that rounding blurs, splitting sharpens nothing.
    settled |= (clear | monotone).all(axis=-1) & (widths < 1e-3 * starts)
    if pending is None:
        pending = np.ones(settled.shape, bool)
    # A zero on the edge between two pieces may show in neither, so the ends count when within the error.
    changes[..., 0] |= (np.abs(curve[..., 0]) <= error[..., 0]) & (starts > 0)
    function, piece, step = np.unravel_index(np.flatnonzero(changes & (pending & settled)[..., None]), changes.shape)
    left, right = before[function, piece, step], after[function, piece, step]
    x = np.clip(fine[step] + 2 / STEPS * left / (left - right), -1, 1)
    own = series[function, piece]
    slope = own @ derivative
    for _ in range(2):
        basis = np.cos(np.arccos(x)[:, None] * np.arange(NODES))
        x = np.clip(x - (own * basis).sum(axis=1) / (slope * basis).sum(axis=1), -1, 1)
    rows = [np.array([function, starts[piece] + widths[piece] * (x + 1) / 2, np.sign(right - left), np.zeros(len(x))])]
    for index, place in zip(*np.nonzero(pending & ~settled & settled_anyway), strict=True):
        start, half = starts[place], widths[place] / 2
        for low, high, direction in _flat_zeros(curve[index, place], fine, float(error[index, place, 0])):
            # A stretch that fills much of the way from 0 is the zero at 0, or a function that vanishes throughout.
            if half < 0.05 * start or -1 < low < high < 1 or abs(direction) == 1:
                middle = start + half * (1 + (low + high) / 2)
                rows.append(np.array([[index], [middle], [direction], [half * (high - low) / 2]]))
    return pending & ~settled & ~settled_anyway, np.hstack(rows)


def _flat_zeros(curve: Array, fine: Array, error: float) -> list[tuple[float, float, float]]:
    """(from, to, slope) for each stretch within the noise, on a piece that barely leaves it."""
    signs = np.where(np.abs(curve) <= error, 0, np.sign(curve))
    places: list[int] = [-1, *np.flatnonzero(signs).tolist(), len(curve)]
    padded = np.append(signs, 0)
    return [
        (float(fine[max(low, 0)]), float(fine[min(high, STEPS)]), float(padded[high] - padded[low]) / 2)
        for low, high in itertools.pairwise(places)
        if high - low > 1 or padded[low] * padded[high] < 0
    ]


def _distinct(points: Array, slopes: Array, blurs: Array) -> Zeros:
    """Join what was found twice, on the edge between two pieces: a simple zero, or the parts of a blurred stretch."""
    order = np.argsort(points)
    points, slopes, blurs = points[order], slopes[order], blurs[order]
    if (points[1:] > 1.001 * points[:-1]).all() and not blurs.any():
        return Zeros(points, np.sign(slopes), blurs)
    gaps = np.diff(points)
    # Neighbouring simple zeros have opposite slopes, so two with one slope are the same.
    twice = (slopes[1:] == slopes[:-1]) & (np.abs(slopes[1:]) == 1) & (gaps <= SAME_ZERO * points[1:])
    overlapping = gaps < 2 * (blurs[1:] + blurs[:-1])
    firsts = np.flatnonzero(np.append(True, ~(twice | overlapping)))
    low, high = np.minimum.reduceat(points - blurs, firsts), np.maximum.reduceat(points + blurs, firsts)
    blurred = np.add.reduceat(blurs, firsts) > 0
    return Zeros((low + high) / 2, np.sign(np.add.reduceat(slopes, firsts)), blurred * (high - low) / 2)
