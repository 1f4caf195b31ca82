"""Quasi-polynomials over a divisor, many at once: their values, and their unstable roots."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..spectrum.marching import INFINITE, UNSETTLED, cauchy_radius

Evaluator: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From points, and which of the functions is meant at each, to values and the size of their summands [part, point]."""

Count: TypeAlias = Callable[[Array, Array], Array]
"""From delays [term, point] and coefficients [power, term, point] to the counts."""

CIRCLE = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
RADII = 8.0 ** -np.arange(6)  # over the longest delay
CLEAR = 4  # a circle is this many times as wide as its centre is far from a removed root
OFFSETS = (1e-3, 1e-5, 3e-2, 1e-7)  # of the lines beside the axis, in units of the lowest rate
FAINTEST = 1e-11  # relative; a line that passes so near a multiple root that f falls below this is lost in rounding


def quotient(evaluate: Evaluator, s: Array, removed: Array, delay: Array | float) -> tuple[Array, Array]:
    """The parts over the product of s - z, for z in `removed` [root, point], and the size of their summands.

    Beside a removed root both vanish. The quotient is entire, so there it is its own mean round a circle.
    """
    removed = np.broadcast_to(removed, (len(removed), len(s)))

    def plain(points: Array, which: Array) -> tuple[Array, Array]:
        values, sizes = evaluate(points, which)
        divisor = (points - removed[:, which]).prod(axis=0)
        return values / divisor, sizes / np.abs(divisor)

    with np.errstate(all="ignore"):
        values, sizes = plain(s, np.arange(len(s)))
        gaps = np.abs(s - removed).min(axis=0, initial=np.inf)
        for share in RADII:
            radii = np.broadcast_to(share / np.asarray(delay), s.shape)
            near = np.flatnonzero((CLEAR * gaps < radii) & np.isfinite(radii))
            if not len(near):
                break
            ring = plain((s[near, None] + radii[near, None] * CIRCLE).ravel(), np.repeat(near, len(CIRCLE)))
            mean, size = (array.reshape(-1, len(near), len(CIRCLE)).mean(axis=2) for array in ring)
            better = np.isfinite(size) & ~(sizes[:, near] <= size)
            values[:, near] = np.where(better, mean, values[:, near])
            sizes[:, near] = np.where(better, size, sizes[:, near])
    return values, sizes


def count_without(count: Count, delays: Array, coefficients: Array, removed: Array) -> Array:
    """The unstable roots but for those in `removed` [root, point]; UNSETTLED where `count` does not tell.

    A removed root on the axis bars the way along it. Then a line to each side serves, if their counts agree.
    """
    if not len(removed):
        return count(delays, coefficients)

    def right_of(lines: Array, which: Array) -> Array:
        found = count(delays[:, which], _shifted(delays[:, which], coefficients[..., which], lines))
        rest = found - (removed[:, which].real > lines).sum(axis=0)
        return np.where(found == INFINITE, INFINITE, np.where(rest >= 0, rest, UNSETTLED))

    result = np.full(delays.shape[1], UNSETTLED)
    with np.errstate(all="ignore"):
        sizes = np.abs(coefficients).sum(axis=1)
        rates = np.fmin(1 / delays.max(axis=0), cauchy_radius(sizes[:-1], sizes[-1]))
        defined = np.isfinite(removed).all(axis=0) & np.isfinite(rates)
        if len(clear := np.flatnonzero(defined & (np.abs(removed.real) > OFFSETS[0] * rates).all(axis=0))):
            result[clear] = right_of(np.zeros(len(clear)), clear)
        orders = (removed == removed[:, None]).sum(axis=0).max(axis=0)
        for offset in OFFSETS:
            if len(left := np.flatnonzero(defined & (result == UNSETTLED) & (offset**orders >= FAINTEST))):
                lines = offset * rates[left]
                first, second = np.split(right_of(np.append(lines, -lines), np.tile(left, 2)), 2)
                result[left] = np.where(first == second, first, UNSETTLED)
    return result


def _shifted(delays: Array, coefficients: Array, lines: Array) -> Array:
    """The coefficients of f(s + line)."""
    moved = np.zeros_like(coefficients)
    for power, row in enumerate(coefficients):
        for lower in range(power + 1):
            moved[lower] += math.comb(power, lower) * lines ** (power - lower) * row
    return np.asarray(moved * np.exp(-delays * lines))
