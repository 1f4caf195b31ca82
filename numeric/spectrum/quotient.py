"""A characteristic function over a polynomial whose roots it has, but which are no modes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array
from ..errors import UndecidedError
from ..forms.delay_lines import Channels
from .characteristic import CharacteristicFunction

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


class Quotient(CharacteristicFunction):
    """`whole` over the product of s - z, for z in `removed`.

    Beside a removed root both vanish, and their ratio is rounding noise. There the quotient is its Taylor series,
    from Cauchy's integral round the circle on which that is most accurate.
    """

    def __init__(self, whole: CharacteristicFunction, removed: Sequence[complex]) -> None:
        self.whole, self.removed = whole, tuple(removed)
        orders = Counter(self.removed)
        self._zeros, self._orders = np.array(list(orders), complex), np.array(list(orders.values()))
        self.longest_delay, self.difference = whole.longest_delay, whole.difference
        self.point_cost, self.resolution = whole.point_cost, whole.resolution
        # An integral of the past has infinitely many roots, even where it leaves no state.
        self.degree = max(whole.degree - len(removed), int(whole.longest_delay > 0))
        rate = 1 / self.longest_delay if self.longest_delay else max(whole.extent(0)[1], *np.abs(self._zeros))
        self._reach = (1 + min(int(self._orders.max()), 16) / 2) * (rate or 1.0)
        self._series: dict[complex, Series] = {}

    def log(self, s: Array, spacing: Array | None = None) -> tuple[Array, Array]:
        value, slope = np.empty((2, len(s)), complex)
        far = np.ones(len(s), bool)
        with np.errstate(all="ignore"):
            for series, inside in self._covering(s):
                here, change = series.at(s[inside])
                value[inside], slope[inside], far[inside] = np.log(here) + series.level, change / here, False
            if far.any():
                value[far], slope[far] = self._divided(s[far], None if spacing is None else spacing[far])
        return value, slope

    def _divided(self, s: Array, spacing: Array | None) -> tuple[Array, Array]:
        value, slope = self.whole.log(s, spacing)
        gaps = s[:, None] - self._zeros
        return value - np.log(gaps) @ self._orders, slope - (1 / gaps) @ self._orders

    def _covering(self, s: Array) -> Iterator[tuple[Series, Array]]:
        """Each series that serves some of the points, and which. It is formed when a point first comes near."""
        for zero in self._zeros[(np.abs(s[:, None] - self._zeros) < self._reach).any(axis=0)].tolist():
            if zero not in self._series:
                self._series[zero] = self._best_series(zero)
            if (inside := self._series[zero].holds(s)).any():
                yield self._series[zero], inside

    def _best_series(self, centre: complex) -> Series:
        """On a large circle the function outgrows its value at the centre, and on a small one it cancels."""
        best, least, failures = None, math.inf, 0
        for step in range(MOST_CIRCLES):
            radius = self._reach / SHRINK**step
            if failures == 2 or radius < 1e3 * EPS * abs(centre):
                break
            series = self._series_on(centre, radius)
            error = series.level + math.log(series.noise)
            if series.noise < CLEAN and error < least - math.log(2):
                best, least, failures = series, error, 0
            elif best:
                failures += 1
        if best is None:
            place = f"{centre:.6g}" if centre.imag else f"{centre.real:.6g}"
            raise UndecidedError(
                f"rounding error hides the root at s = {place} that a hold, a distributed delay or deflate removes; "
                "rescale the model"
            )
        # What rounding cannot tell from a further root at the centre is left on it, for higher precision to decide.
        best.coefficients[: np.argmax(np.abs(best.coefficients) > best.noise)] = 0
        return best

    def _series_on(self, centre: complex, radius: float) -> Series:
        count = 24 + 8 * min(int(self._orders.max()), 16)
        points = centre + radius * np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
        logs = self._divided(points if centre.imag else points[: count // 2], None)[0]
        logs = logs if centre.imag else np.append(logs, logs[::-1].conj())
        level = float(logs.real.max())
        terms = np.fft.fft(np.exp(logs - level)) * np.exp(-1j * np.pi * np.arange(count) / count) / count
        # The last terms stand for high and for negative powers, so they show both truncation and rounding.
        kept, tail = terms[: -count // 4], np.abs(terms[-count // 4 :]).max()
        noise = SAFETY * max(float(tail), EPS)
        return Series(centre, radius, level, kept if centre.imag else kept.real.copy(), noise)

    def blur(self, roots: Array) -> Array:
        result, far = np.zeros(len(roots)), np.ones(len(roots), bool)
        with np.errstate(all="ignore"):
            for series, inside in self._covering(roots):
                result[inside], far[inside] = series.noise / np.abs(series.at(roots[inside])[1]), False
        if far.any():
            result[far] = self.whole.blur(roots[far])
        return result

    def extent(self, left: float) -> tuple[float, float]:
        return self.whole.extent(left)

    def channels(self) -> Channels | None:
        return self.whole.channels()

    def landmarks(self) -> Array:
        return self.whole.landmarks()

    def suspects(self) -> Array:
        return self.whole.suspects()

    def is_quiet(self, middles: Array, radii: Array) -> Array | None:
        return self.whole.is_quiet(middles, radii)

    def quiet_turn(self, starts: Array, ends: Array, change: Array) -> Array:
        own = np.angle((ends[:, None] - self._zeros) / (starts[:, None] - self._zeros)) @ self._orders
        return np.asarray(self.whole.quiet_turn(starts, ends, change + own) - own)


def divided(function: CharacteristicFunction, removed: Sequence[complex]) -> CharacteristicFunction:
    """`function` without the roots `removed`, which are listed with their multiplicities and conjugates."""
    if not len(removed):
        return function
    if isinstance(function, Quotient):
        return Quotient(function.whole, (*function.removed, *removed))
    return Quotient(function, removed)
