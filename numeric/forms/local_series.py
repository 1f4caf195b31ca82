"""The Taylor series of a function about a point where its formula is 0/0, from Cauchy's integral."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array

SHRINK, MOST_CIRCLES = 4, 60
SAFETY = 32  # the error of a series, in units of the terms that should vanish
CLEAN = 1e-5  # relative; a series with more noise than this on every circle shows that nothing cancels


class Series(NamedTuple):
    """exp(`level`) times a polynomial in (s - centre) / radius, good to `noise` within the radius."""

    centre: complex
    radius: float
    level: float
    coefficients: Array
    noise: float

    def holds(self, s: Array) -> Array:
        return np.asarray(np.abs(s - self.centre) < self.radius)

    def at(self, s: Array) -> tuple[Array, Array]:
        """The polynomial and its derivative in s."""
        count = len(self.coefficients)
        powers = np.vander((s - self.centre) / self.radius, count, increasing=True)
        return powers @ self.coefficients, powers[:, :-1] @ (self.coefficients * np.arange(count))[1:] / self.radius


def best_series(log: Callable[[Array], Array], centre: complex, reach: float, order: int) -> Series | None:
    """Of a function that is real on the real axis, given by its `log`, in which `order` powers cancel. None at a pole.

    On a large circle the function outgrows its value at the centre, and on a small one rounding swamps it.
    """
    best, least, failures = None, math.inf, 0
    for step in range(MOST_CIRCLES):
        radius = reach / SHRINK**step
        if failures == 2 or radius < 1e3 * EPS * abs(centre):
            break
        series = _series_on(log, centre, radius, 24 + 8 * min(order, 16))
        error = series.level + math.log(series.noise)
        if series.noise < CLEAN and error < least - math.log(2):
            best, least, failures = series, error, 0
        elif best:
            failures += 1
    if best:  # what rounding cannot tell from a root at the centre is left on it, for higher precision to decide
        best.coefficients[: np.argmax(np.abs(best.coefficients) > best.noise)] = 0
    return best


def _series_on(log: Callable[[Array], Array], centre: complex, radius: float, count: int) -> Series:
    points = centre + radius * np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
    logs = log(points if centre.imag else points[: count // 2])
    logs = logs if centre.imag else np.append(logs, logs[::-1].conj())
    level = float(logs.real.max())
    terms = np.fft.fft(np.exp(logs - level)) * np.exp(-1j * np.pi * np.arange(count) / count) / count
    # The last terms stand for high and for negative powers, so they show truncation, rounding and poles alike.
    kept, tail = terms[: -count // 4], np.abs(terms[-count // 4 :]).max()
    return Series(centre, radius, level, kept if centre.imag else kept.real.copy(), SAFETY * max(float(tail), EPS))


def mended(function: Callable[[Array], Array], removed: Sequence[complex], reach: float) -> Callable[[Array], Array]:
    """`function` of points on the imaginary axis, with its series in its place beside each of the `removed` roots."""
    with np.errstate(all="ignore"):
        near = Counter(root for root in removed if abs(root.real) < reach and root.imag >= 0)
        found = [best_series(lambda s: np.log(function(s)), root, reach, order) for root, order in near.items()]

    def values(s: Array) -> Array:
        result = function(s)
        for series in filter(None, found):
            inside = series.holds(s)
            result[inside] = series.at(s[inside])[0] * math.exp(series.level)
        return result

    return values
