"""A loop gain L = N / D on the imaginary axis, as entire functions that have no narrow peaks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, solve_each
from ..errors import IllPosedError
from ..forms.local_series import mended
from ..forms.transfer_matrix import Triples
from ..spectrum.characteristic import CharacteristicFunction
from ..spectrum.quotient import divided
from ..spectrum.scalar_function import BLUR, LADDER, ScalarFunction, monic_roots, rough_radius, tabulated
from .high_frequency import TINY, Limit, OfAngles, sampled_limit, scalar_limit

IMPROPER = "the loop is improper: its gain grows without bound at high frequency; add a filter to the derivative"
CUT = "with one input cut, the rest of the loop is ill-posed, so that input has no margins; change the feedthrough"
CANCELLED = 1e-6  # a sum this small beside its summands is evaluated again, precisely
FAR = 1e7  # times the fastest rate; there a loop matrix is taken to have reached its limit


class LoopGain(ABC):
    """`delay` is the longest delay, and `slowest` and `fastest` frame the frequencies at which L changes."""

    delay: float
    rate: float
    """The fastest oscillation in |D|**2 |N + D|**2, in radians per unit of frequency."""
    slowest: float
    fastest: float
    closed: CharacteristicFunction
    limit: Limit
    static: float
    """L(0), or 0 where that is infinite."""
    periodic = False
    """Whether L is at every frequency what it is in the limit."""
    one_delay = False
    bounded_by_discs = False
    """Whether the `discs` are sure to hold L."""

    @property
    def endless(self) -> bool:
        """Whether there is no last gain crossover."""
        smallest, largest = self.limit.smallest, self.limit.largest
        return bool(self.delay) and smallest - TINY**2 <= 1 <= largest + TINY**2 and smallest < largest

    @abstractmethod
    def discs(self, frequencies: Array) -> tuple[Array, Array, bool]:
        """Centres and radii of discs that hold L whatever the phases of the delays, and whether it is on the rim."""

    @abstractmethod
    def resonances(self) -> Array:
        """The points beside which the discs change quickly."""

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
    """From the (power, delay, coefficient) triples of N and D. `precise` gives both without rounding error.

    Both have the roots `removed`, which are no modes. `precise` has them divided out.
    """

    bounded_by_discs = True

    def __init__(
        self,
        numerator: Triples,
        denominator: Triples,
        precise: Callable[[Array], list[Array]],
        removed: Sequence[complex] = (),
    ) -> None:
        self.terms, self._precise, self._removed = (numerator, denominator), precise, np.array(removed, complex)
        self._delays, total = tabulated(numerator + denominator)
        tables = np.zeros((2, *total.shape))
        rows = {delay: row for row, delay in enumerate(self._delays.tolist())}
        for table, triples in zip(tables, (numerator, denominator), strict=True):
            for power, delay, value in triples:
                table[rows[delay], power] += value
        if not tables[1, 0, -1] and (not total[0, -1] or tables[1, :, -1].any()):
            raise IllPosedError(IMPROPER)
        if not total[0, -1]:
            raise IllPosedError("the loop is ill-posed: 1 + L(s) vanishes at infinite frequency")
        closed = ScalarFunction(self._delays, total)
        self.closed = divided(closed, removed)
        self.delay, self._scale, degree = float(self._delays[-1]), closed.scale, closed.degree
        self.rate = self.delay + max(delay for _, delay, _ in denominator)
        self._tables = tables = tables / (tables[1, 0, -1] or total[0, -1]) * self._scale ** np.arange(-degree, 1.0)
        self._sizes = sizes = np.abs(tables).sum(axis=1)
        self._signed = tables.reshape(-1, degree + 1).T * (1j ** np.arange(degree + 1))[:, None]
        self._undelayed = tables[1, 0]
        rates, lowest, summands = _rates(sizes), tables[:, :, 0].sum(axis=1), sizes[:, 0]
        if order := list(removed).count(0):
            series, bounds = self._series_at_zero(order)
            lowest, summands = series[:, 0], bounds[:, 0]
            rates += _rates(np.where(np.abs(series) > TINY**2 * bounds, bounds, 0))
        rates = [rate * self._scale for rate in rates] + ([1 / self.delay] if self.delay else []) or [1.0]
        # Where the constant terms all but cancel, as in 1 - 0.9999 exp(-s), there is a root that much slower.
        (N, D), (size_N, size_D) = lowest.tolist(), summands.tolist()
        shares = [abs(value) / size for value, size in ((N, size_N), (D, size_D), (N + D, size_N + size_D)) if size]
        self.slowest = min(rates) * min((share for share in shares if share > TINY**2), default=1)
        self.fastest = max(rates)
        self.static = N / D if abs(D) > TINY**2 * size_D and abs(N) > TINY**2 * size_N else 0.0
        self.periodic, self.one_delay = not degree, len(self._delays) == 2
        self.limit = scalar_limit(self._delays, *tables[:, :, -1]) if sizes[0, -1] else Limit()

    def _series_at_zero(self, first: int) -> tuple[Array, Array]:
        """The Taylor coefficients [N or D, power] from the power `first` on, and the sizes of their summands."""
        count = self._tables.shape[-1]
        steps = -self._scale * self._delays[:, None] / np.arange(1, first + count)
        lags = np.cumprod(np.hstack([np.ones((len(steps), 1)), steps]), axis=1)
        gaps = first + np.arange(count) - np.arange(count)[:, None]
        terms = self._tables[..., None] * np.where(gaps >= 0, lags[:, gaps], 0)
        return terms.sum(axis=(1, 2)), np.abs(terms).sum(axis=(1, 2))

    def _polynomials(self, frequencies: Array) -> tuple[Array, Array]:
        """Their values [N or D, delay, piece, node], and the sizes of their summands [piece, N or D]."""
        x = frequencies / self._scale
        degree = self._sizes.shape[1] - 1
        largest = np.maximum(x[:, -1:, None], 1)
        powers = np.vander((x / largest[..., 0]).ravel(), degree + 1, increasing=True).reshape(*x.shape, degree + 1)
        powers *= largest ** np.arange(-degree, 1.0)
        terms = (self._signed.T @ powers.reshape(-1, degree + 1).T).reshape(2, len(self._delays), *x.shape)
        return terms, powers[:, -1] @ self._sizes.T

    def parts(self, frequencies: Array) -> tuple[Array, Array, Array, Array]:
        terms, sizes = self._polynomials(frequencies)
        terms[:, 1:] *= np.exp(-1j * (self._delays[1:] - self._delays[0])[:, None, None] * frequencies)
        values = terms.sum(axis=1)
        hidden = np.zeros(len(frequencies), bool)
        if len(self._removed):
            gaps = 1j * frequencies[..., None] - self._removed
            divisor = (gaps / np.abs(gaps).max(axis=1, keepdims=True)).prod(axis=2)
            # The node nearest to a removed root has the most rounding error.
            values, sizes = values / divisor, sizes / np.abs(divisor).min(axis=1, keepdims=True)
            hidden = ~(CANCELLED * sizes < np.abs(values).max(axis=2).T).all(axis=1) & (sizes != 0).all(axis=1)
        heights = np.abs(values).max(axis=2).T
        if (lost := heights < CANCELLED * sizes).any() or hidden.any():
            # Rounding in the frequencies remains, and on a narrow piece it is all that a simple root loses.
            widths = np.ptp(frequencies, axis=1)
            noise = (4 + frequencies[:, -1] / np.where(widths, widths, np.inf))[:, None]
            if (again := hidden | (lost & (noise * heights < 1e-3 * sizes)).any(axis=1)).any():
                values[:, again] = self._precise(frequencies[again])
                sizes[again] = noise[again] * np.abs(values[:, again]).max(axis=2).T
        return values[0], values[1], sizes[:, 0], sizes[:, 1]

    def discs(self, frequencies: Array) -> tuple[Array, Array, bool]:
        n, d = self._polynomials(frequencies.reshape(-1, 1))[0].reshape(2, -1, *frequencies.shape)
        if len(n) == 2:  # the image of the unit circle under a Moebius map
            room = np.abs(d[0]) ** 2 - np.abs(d[1]) ** 2
            return (n[0] * d[0].conj() - n[1] * d[1].conj()) / room, np.abs((n[1] * d[0] - n[0] * d[1]) / room), True
        centre, room = n[0] / d[0], np.abs(d[0]) - np.abs(d[1:]).sum(axis=0)
        return centre, np.abs(n - centre * d).sum(axis=0) / np.maximum(room, 0), False

    def resonances(self) -> Array:
        rows = [*self._tables.reshape(-1, self._tables.shape[-1]), self._tables[:, 0].sum(axis=0)]
        return np.asarray(self._scale * np.concatenate([np.roots(row[::-1]) for row in rows]))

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
        if self._undelayed[-1] == 0 or self.limit.largest >= level:
            return math.inf
        *lower, lead = (self._sizes[0] / level + self._sizes[1]).tolist()
        if lead < 2 and (rough := rough_radius([size / (2 - lead) for size in lower]) * self._scale) <= enough:
            return float(rough)
        clear = self._envelope < level
        return float(LADDER[clear.argmax()] * self._scale) if clear[-1] else math.inf


def _rates(sizes: Array) -> list[float]:
    """Every root of N and D is within a factor of 2 of one of these ratios of coefficients, or between them."""
    return [
        (size[low] / other[high]) ** (1 / (high - low))
        for size in sizes.tolist()
        for other in sizes.tolist()
        for high in range(len(size))
        for low in range(high)
        if size[low] and other[high]
    ]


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
        period: float,
        removed: Sequence[complex] = (),
    ) -> None:
        self.matrix, self._channel, self.closed, self._closing, self.delay = matrix, channel, closed, closing, delay
        self.rate = 2 * delay
        rates = np.abs(np.append(closed.landmarks(), [1 / delay] if delay else []))
        rates = rates[rates > 1e-7 * rates.max(initial=0)] if rates.any() else np.ones(1)
        self.slowest, self.fastest = float(rates.min()), float(rates.max())
        # L may have a pole on a removed root. S and 1 - S have none, unless the closed loop has a root there.
        self._mended = [mended(part, removed, 1 / (delay or 1 / self.fastest)) for part in (self._passed, self._left)]
        self._has_removed = bool(len(removed))
        if not np.isfinite(self.values(self.fastest * np.array([math.e, math.pi]))).any():
            raise IllPosedError(CUT)
        lower, low = self.values(self.slowest * np.array([1e-12, 1e-9]))
        self.static = float(lower.real) if abs(low - lower) < 1e-3 * abs(lower) else 0.0
        far = far_away(self.values, self.fastest, delay, period)
        if far is None:
            self.limit = Limit()
        elif not np.abs(far[0](np.ones((1, 1)))).max() < math.sqrt(FAR):
            raise IllPosedError(IMPROPER)
        else:
            self.limit = sampled_limit(*far) if delay else Limit.between(float(far[0](np.zeros((1, 1)))[0].real))

    def discs(self, frequencies: Array) -> tuple[Array, Array, bool]:
        return 0j * frequencies, np.abs(self.values(frequencies.ravel())).reshape(frequencies.shape), False

    def resonances(self) -> Array:
        return self.closed.landmarks()

    def _broken(self, s: Array) -> tuple[Array, Array]:
        if not self._has_removed:
            return broken_at(self.matrix(s), self._channel)
        T, S = (part(s) for part in self._mended)
        return T / S, S

    def _passed(self, s: Array) -> Array:
        return np.asarray(np.prod(broken_at(self.matrix(s), self._channel), axis=0))

    def _left(self, s: Array) -> Array:
        return broken_at(self.matrix(s), self._channel)[1]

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
        if self.limit.largest >= level:
            return math.inf
        function = self._closing(level)
        return function.extent(0)[1] if function.difference.strong_abscissa < 0 else math.inf


def far_away(
    values: Callable[[Array], Array], fastest: float, delay: float, period: float
) -> tuple[OfAngles, Array] | None:
    """A loop over one `period` at a very high frequency, and the turns of its `delay` there. None if it rolls off."""
    spread = FAR * fastest * np.random.default_rng(0).uniform(1, 2, 32)
    if np.abs(values(spread)).max() <= 0.1 * np.abs(values(spread / 100)).max():
        return None
    start = period * math.ceil(FAR * fastest / period)

    def at(angles: Array) -> Array:
        found = values(start + period * angles.ravel() / math.tau)
        return found.reshape(*angles.shape[:-1], *found.shape[1:])

    return at, np.array([max(1, round(period * delay / math.tau))])


def broken_at(L: Array, channel: int) -> tuple[Array, Array]:
    """The loop gain at one input with the others closed, and its sensitivity, for a stack of loop matrices."""
    S = solve_each(np.eye(L.shape[1]) + L, np.eye(L.shape[1])[None])[:, channel]
    return (S * L[:, :, channel]).sum(axis=1) / S[:, channel], S[:, channel]
