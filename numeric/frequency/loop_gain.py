"""A loop gain L = N / D on the imaginary axis, as entire functions that have no narrow peaks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Array, solve_each
from ..errors import IllPosedError
from ..spectrum.characteristic import CharacteristicFunction
from ..spectrum.scalar_function import BLUR, LADDER, ScalarFunction, monic_roots, rough_radius, tabulated

IMPROPER = "the loop is improper: its gain grows without bound at high frequency; add a filter to the derivative"
Triples = list[tuple[int, float, float]]


class LoopGain(ABC):
    """`delay` is the longest delay, and `slowest` and `fastest` frame the frequencies at which L changes."""

    delay: float
    rate: float
    """The fastest oscillation in |D|**2 |N + D|**2, in radians per unit of frequency."""
    slowest: float
    fastest: float
    closed: CharacteristicFunction
    at_infinity: tuple[float, float]
    """(c, r): at high frequency L stays within r of the real number c, and comes that far from it."""

    @abstractmethod
    def parts(self, frequencies: Array) -> tuple[Array, Array, Array, Array]:
        """N, D and the sizes of their summands at frequencies [piece, node]. Each piece has its own scale."""

    @abstractmethod
    def top(self, level: float, enough: float) -> float:
        """A frequency beyond which |L| < `level`; infinite if none is known. Any below `enough` will do."""

    def values(self, frequencies: Array) -> Array:
        N, D, _, _ = self.parts(frequencies[:, None])
        return np.asarray(N[:, 0] / D[:, 0])


class ScalarLoop(LoopGain):
    """From the (power, delay, coefficient) triples of N and D."""

    def __init__(self, numerator: Triples, denominator: Triples) -> None:
        self._delays, total = tabulated(numerator + denominator)
        tables = np.zeros((2, *total.shape))
        rows = {delay: row for row, delay in enumerate(self._delays.tolist())}
        for table, triples in zip(tables, (numerator, denominator), strict=True):
            for power, delay, value in triples:
                table[rows[delay], power] += value
        if not tables[1, 0, -1]:
            raise IllPosedError(IMPROPER)
        if not total[0, -1]:
            raise IllPosedError("the loop is ill-posed: 1 + L(s) vanishes at infinite frequency")
        self.closed = closed = ScalarFunction(self._delays, total)
        self.delay, self._scale, degree = float(self._delays[-1]), closed.scale, closed.degree
        self.rate = self.delay + max(delay for _, delay, _ in denominator)
        tables = tables / tables[1, 0, -1] * self._scale ** np.arange(-degree, 1.0)
        self._sizes = sizes = np.abs(tables).sum(axis=1)
        self._signed = tables.reshape(-1, degree + 1).T * (1j ** np.arange(degree + 1))[:, None]
        self._undelayed = tables[1, 0]
        self._leads = tables[:, :, -1].tolist()
        # Every root of N and D is within a factor of 2 of one of these ratios of coefficients, or between them.
        rates = [
            (size[low] / other[high]) ** (1 / (high - low))
            for size in sizes.tolist()
            for other in sizes.tolist()
            for high in range(degree + 1)
            for low in range(high)
            if size[low] and other[high]
        ]
        rates = [rate * self._scale for rate in rates] + ([1 / self.delay] if self.delay else []) or [1.0]
        self.slowest, self.fastest = min(rates), max(rates)
        (first, *later), (_, *lagging) = self._leads
        room = 1 - sum(map(abs, lagging))
        spread = sum(abs(n - first * d) for n, d in zip(later, lagging, strict=True))
        self.at_infinity = first, spread / room if room > 0 else math.inf if spread else 0.0

    def parts(self, frequencies: Array) -> tuple[Array, Array, Array, Array]:
        x = frequencies / self._scale
        degree = self._sizes.shape[1] - 1
        largest = np.maximum(x[:, -1:, None], 1)
        powers = np.vander((x / largest[..., 0]).ravel(), degree + 1, increasing=True).reshape(*x.shape, degree + 1)
        powers *= largest ** np.arange(-degree, 1.0)
        terms = (self._signed.T @ powers.reshape(-1, degree + 1).T).reshape(2, len(self._delays), *x.shape)
        terms[:, 1:] *= np.exp(-1j * (self._delays[1:] - self._delays[0])[:, None, None] * frequencies)
        (N, D), sizes = terms.sum(axis=1), powers[:, -1] @ self._sizes.T
        return N, D, sizes[:, 0], sizes[:, 1]

    @cached_property
    def _envelope(self) -> Array:
        """A bound on |L| beyond each of LADDER, by the same division root by root as bounds the roots."""
        roots = monic_roots(self._undelayed)
        sizes = np.abs(roots)
        distances = np.hypot(roots.real, np.maximum(LADDER[:, None] - np.abs(roots.imag), 0)) - BLUR * sizes
        growth = np.minimum(
            1 + sizes / distances, np.where(LADDER[:, None] > sizes, 1 / (1 - sizes / LADDER[:, None]), np.inf)
        )
        ratios = np.ones((len(LADDER), len(roots) + 1))
        ratios[:, 1:] = np.cumprod(growth * distances, axis=1)
        ratios /= distances.prod(axis=1, keepdims=True)
        lagging = ratios @ (self._sizes[1] - np.abs(self._undelayed))
        return np.where((lagging < 1) & (distances > 0).all(axis=1), ratios @ self._sizes[0] / (1 - lagging), np.inf)

    def top(self, level: float, enough: float) -> float:
        *lower, lead = (self._sizes[0] / level + self._sizes[1]).tolist()
        if lead < 2 and (rough := rough_radius([size / (2 - lead) for size in lower]) * self._scale) <= enough:
            return float(rough)
        clear = self._envelope < level
        return float(LADDER[clear.argmax()] * self._scale) if clear[-1] else math.inf


class MatrixLoop(LoopGain):
    """One input of a loop matrix, with the others closed.

    `closing` gives the characteristic function with the gain divided by a level and a further delay in the loop.
    A bound on its roots holds for every phase of that delay, and so is where |L| stays below the level.
    """

    def __init__(
        self,
        matrix: Callable[[Array], Array],
        channel: int,
        closed: CharacteristicFunction,
        closing: Callable[[float], CharacteristicFunction],
        delay: float,
    ) -> None:
        self.matrix, self._channel, self.closed, self._closing, self.delay = matrix, channel, closed, closing, delay
        self.rate = 2 * delay
        rates = np.abs(np.append(closed.landmarks(), [1 / delay] if delay else []))
        rates = rates[rates > 1e-7 * rates.max(initial=0)] if rates.any() else np.ones(1)
        self.slowest, self.fastest = float(rates.min()), float(rates.max())
        far = self.fastest * np.random.default_rng(0).uniform(1, 2, 256)
        near, beyond = (self._broken(1j * factor * far)[0] for factor in (1e5, 1e7))
        if not np.abs(beyond).max() <= 10 * np.abs(near).max():
            raise IllPosedError(IMPROPER)
        rolls_off = np.abs(beyond).max() <= 0.1 * np.abs(near).max()
        centre, radius = (beyond.real.max() + beyond.real.min()) / 2, np.ptp(beyond.real) / 2
        self.at_infinity = (0.0, 0.0) if rolls_off else (float(centre), float(radius) * (radius > 1e-5))

    def _broken(self, s: Array) -> tuple[Array, Array]:
        return broken_at(self.matrix(s), self._channel)

    def parts(self, frequencies: Array) -> tuple[Array, Array, Array, Array]:
        s = 1j * frequencies.ravel()
        L, S = (part.reshape(frequencies.shape) for part in self._broken(s))
        logs = self.closed.log(s)[0].real.reshape(frequencies.shape)
        D = np.abs(S) * np.exp(logs - logs.max(axis=1, keepdims=True))
        # Beside a lightly damped root, rounding in the frequency alone is this large a share of the distance.
        noise = 4 * self.closed.degree + frequencies[:, -1] / np.maximum(np.ptp(frequencies, axis=1), 1e-300)
        return L * D, D, noise * np.abs(L * D).max(axis=1), noise * D.max(axis=1)

    def values(self, frequencies: Array) -> Array:
        return self._broken(1j * frequencies)[0]

    def top(self, level: float, enough: float) -> float:
        function = self._closing(level)
        return function.extent(0)[1] if function.difference.strong_abscissa < 0 else math.inf


def broken_at(L: Array, channel: int) -> tuple[Array, Array]:
    """The loop gain at one input with the others closed, and its sensitivity, for a stack of loop matrices."""
    S = solve_each(np.eye(L.shape[1]) + L, np.eye(L.shape[1])[None])[:, channel]
    return (S * L[:, :, channel]).sum(axis=1) / S[:, channel], S[:, channel]
