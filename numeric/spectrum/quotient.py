"""A characteristic function over a polynomial whose roots it has, but which are no modes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..errors import UndecidedError
from ..forms.delay_lines import Channels
from ..forms.local_series import Series, best_series
from .characteristic import CharacteristicFunction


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
        if self.longest_delay:
            rate = 1 / self.longest_delay
        else:
            rate = max(whole.extent(0)[1], *np.abs(whole.landmarks()), *np.abs(self._zeros))
        self._reach = (1 + min(int(self._orders.max()), 16) / 2) * (rate or 1.0)
        self._series: dict[complex, Series | None] = {}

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
                order = int(self._orders.max())
                self._series[zero] = best_series(lambda x: self._divided(x, None)[0], zero, self._reach, order)
            if series := self._series[zero]:
                if (inside := series.holds(s)).any():
                    yield series, inside
            elif zero.real >= 0 or (s.real < zero.real / 2).any():
                # Far left the term that cancels may have underflowed, which does no harm well right of there.
                place = f"{zero:.6g}" if zero.imag else f"{zero.real:.6g}"
                advice = f"ask only for roots right of {zero.real / 4:.3g}" if zero.real < 0 else "rescale the model"
                raise UndecidedError(
                    f"rounding error hides the root at s = {place} that a hold, a distributed delay or deflate "
                    f"removes; {advice}"
                )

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
