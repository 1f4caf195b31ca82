"""The difference part of a neutral system, whose roots the chains of the spectrum approach."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..arrays import EPS, Array, in_batches, solve_each, spectral_radius
from ..errors import LimitError
from .exponential_sum import LISTED_DEGREE, ROUNDING, ExponentialSum, supremum
from .related_delays import multiples_of_step, random_phases, related_directions, summed_directions

EXPANDED_LINES, EXPANSION_WORK = 24, 2e8  # past these a determinant's coefficients are too inexact, or too slow
NEUMANN_RADIUS = 0.9  # the Neumann series gives a bound, but a poor one when it only just converges


@dataclass(frozen=True)
class DifferencePart:
    """det(I - D exp(-s delays)). It is constant for a retarded system.

    It has three abscissas, each at least the one before. They differ in how the delays may change.
    """

    D: Array
    delays: Array

    @cached_property
    def _cycles(self) -> list[tuple[Array, _Cycle]]:
        """The diagonal blocks of D in triangular form, with their lines. Nothing else reaches the determinant."""
        if not self.D.any():
            return []
        if self.D.all():
            return [(np.arange(len(self.D)), _Cycle(self.D, self.delays))]
        count, labels = scipy.sparse.csgraph.connected_components(self.D != 0, connection="strong")
        blocks = ((lines, self.D[np.ix_(lines, lines)]) for lines in map(np.flatnonzero, labels == np.c_[:count]))
        return [(lines, _Cycle(D, self.delays[lines])) for lines, D in blocks if D.any()]

    @cached_property
    def _parts(self) -> list[ExponentialSum | _LargeCycle]:
        return [part for _, cycle in self._cycles for part in cycle.parts]

    @property
    def is_neutral(self) -> bool:
        return bool(self._parts)

    @cached_property
    def asymptotes(self) -> tuple[float, ...]:
        """The real parts that the chains approach, rightmost first.

        Without a common step of the delays the chains fill a strip, and this gives its right edge alone.
        """
        if not self.is_neutral:
            return ()
        levels = np.sort(np.concatenate([part.asymptotes for part in self._parts]))[::-1]
        distinct = np.append(True, -np.diff(levels) * self.delays.max() > math.sqrt(EPS))
        return tuple(levels[distinct].tolist())

    @cached_property
    def abscissa(self) -> float:
        """The rightmost asymptote, for the delays exactly as they are."""
        return max((part.abscissa for part in self._parts), default=-math.inf)

    @cached_property
    def strong_abscissa(self) -> float:
        """How far right a chain can be put by an arbitrarily small change of the delays that keeps their relations.

        Those are the relations with small whole coefficients, as between h and 2 h, or h1, h2 and h1 + h2.
        """
        return max((part.related_abscissa for part in self._parts), default=-math.inf)

    @cached_property
    def separate_abscissa(self) -> float:
        """The same when h and 2 h may change separately. Only the sums and products of delayed terms are kept."""
        return max((cycle.separate_abscissa for _, cycle in self._cycles), default=-math.inf)

    def floor(self, real: float) -> float:
        """A lower bound on the modulus right of `real` > `abscissa`."""
        return math.prod(max(part.floor(real), 0) for part in self._parts)

    def gain(self, real: float) -> Array:
        """A bound on each entry of Z (I - D Z)^-1, Z = exp(-s delays), right of `real` > `abscissa`."""
        within, between = np.diag(np.exp(-real * self.delays)), np.abs(self.D)
        for lines, cycle in self._cycles:
            within[np.ix_(lines, lines)], between[np.ix_(lines, lines)] = cycle.gain(real), 0
        total, paths = within, within @ between
        for _ in range(len(self.D).bit_length()):  # no path returns to a block, so their series ends
            if not paths.any():
                break
            total, paths = total + paths @ total, paths @ paths
        return total


@dataclass(frozen=True)
class _Cycle:
    """Delay lines that all feed each other."""

    D: Array
    delays: Array

    @cached_property
    def _is_scalar(self) -> bool:
        """Whether D has rank one, so that the determinant is 1 less the trace."""
        crossed = np.outer(self.D[:, 0], self.D[0])
        return bool(self.D.all() and (np.abs(self.D * self.D[0, 0] - crossed) <= 16 * EPS * np.abs(crossed)).all())

    @cached_property
    def parts(self) -> list[ExponentialSum | _LargeCycle]:
        """The factors of the determinant."""
        if self._is_scalar:
            return [*ExponentialSum(-np.diag(self.D), self.delays).merged().factors()]
        if np.ptp(self.delays) == 0 and (self._expansion is None or len(self._expansion[1]) > 4):
            return [_LargeCycle(self.D, self.delays)]  # eigenvalues are better conditioned than their polynomial
        if self._expansion is None:
            return [_LargeCycle(self.D, self.delays)]
        return [*self._expansion[0].merged().factors()] if len(self._expansion[1]) else []

    @cached_property
    def _expansion(self) -> tuple[ExponentialSum, Array] | None:
        """The determinant, and the power of each distinct delay in each of its terms, by Fourier's transform."""
        distinct, which, counts = np.unique(self.delays, return_inverse=True, return_counts=True)
        size, shape = len(self.D), (counts + 1).tolist()
        if size > EXPANDED_LINES or math.prod(shape) * size**3 > EXPANSION_WORK:
            return None
        # On this line the terms are of like size, so that none that matters is lost beside the 1.
        real = _LargeCycle(self.D, self.delays).line_of(lambda D: float(spectral_radius(np.abs(D))))
        D = self.D * np.exp(-real * self.delays)
        powers = np.indices(shape).reshape(len(shape), -1).T

        def determinants(z: Array) -> tuple[Array, Array]:
            return np.linalg.det(np.eye(size) - D * z[:, None, :]), z[:, 0]

        values = in_batches(determinants, np.exp(-1j * math.tau * powers / shape)[:, which], size**2)[0]
        coefficients = np.fft.ifftn(values.reshape(shape)).real.ravel()
        kept = (np.abs(coefficients) > 4 * size * EPS * np.abs(values).max()) & powers.any(axis=1)
        delays = powers[kept] @ distinct
        return ExponentialSum(coefficients[kept] * np.exp(real * delays), delays), powers[kept]

    @cached_property
    def separate_abscissa(self) -> float:
        distinct = np.unique(self.delays)
        if len(distinct) == 1 or not self.parts:
            return max((part.abscissa for part in self.parts), default=-math.inf)
        if self._is_scalar:
            return max(
                part.abscissa if part.is_cascade else part.abscissa_over(summed_directions(part.delays))
                for part in self.parts
                if isinstance(part, ExponentialSum)
            )
        if self._expansion is None:
            return _LargeCycle(self.D, self.delays).free_abscissa
        determinant, powers = self._expansion
        return determinant.abscissa_over(powers @ summed_directions(distinct))

    def gain(self, real: float) -> Array:
        sizes, identity = np.exp(-real * self.delays), np.eye(len(self.D))
        paths = np.abs(self.D) * sizes
        if self._is_scalar:
            floor = math.prod(max(part.floor(real), 0) for part in self.parts)
            return np.asarray(sizes[:, None] * (identity + paths / max(floor, 1e-150)))
        if spectral_radius(paths) < NEUMANN_RADIUS:
            return np.asarray(sizes[:, None] * np.linalg.inv(identity - paths))
        distinct, which = np.unique(self.delays, return_inverse=True)

        def inverse(phases: Array) -> Array:
            return solve_each(identity - self.D * (sizes * np.exp(-1j * phases[:, which]))[:, None, :], identity[None])

        # By the maximum principle the supremum is on the line itself.
        sums = [part for part in self.parts if isinstance(part, ExponentialSum)]
        if len(distinct) == 1:
            angles = np.append(np.linspace(0, np.pi, 17), np.angle(_largest_eigenvalues(self.D)))
            return np.asarray(2 * sizes[:, None] * np.abs(inverse(angles[:, None])).max(axis=0))
        return np.asarray(sizes[:, None] * supremum(inverse, distinct, real, sums))


@dataclass(frozen=True)
class _LargeCycle:
    """Too many lines to expand their determinant. The spectral radius settles one delay, or unrelated ones."""

    D: Array
    delays: Array

    def line_of(self, radius: Callable[[Array], float]) -> float:
        """The real part at which a `radius` of D exp(-s delays), which falls to the right, is 1."""
        level = math.log(radius(self.D) or EPS)
        low, high = sorted(level / delay for delay in (self.delays.min(), self.delays.max()))
        if high - low <= EPS * abs(low):
            return float(low)
        slack = 1e-3 * (high - low) + ROUNDING / self.delays.min()

        def excess(real: float) -> float:
            return radius(self.D * np.exp(np.minimum(-real * self.delays, 300))) - 1

        return float(scipy.optimize.brentq(excess, low - slack, high + slack, xtol=1e-12 / self.delays.max()))

    @cached_property
    def free_abscissa(self) -> float:
        """Each distinct delay has a free phase (Hale and Verduyn Lunel)."""
        distinct, which = np.unique(self.delays, return_inverse=True)
        phases = random_phases(np.eye(len(distinct)))[::4]

        def worst(D: Array) -> float:
            def radius(phases: Array) -> Array:
                return spectral_radius(D * np.exp(1j * phases[..., None, which]))

            return float(-scipy.optimize.minimize(lambda p: -radius(p), phases[np.argmax(radius(phases))]).fun)

        return self.line_of(worst)

    @cached_property
    def asymptotes(self) -> Array:
        distinct = np.unique(self.delays)
        multiples = multiples_of_step(self.delays)
        if multiples is not None and multiples.sum() <= max(LISTED_DEGREE, len(self.D)):
            # Each line becomes a row of lines, one step long.
            ends = np.cumsum(multiples)
            shift = np.eye(ends[-1], k=-1)
            shift[ends - multiples] = 0
            shift[np.ix_(ends - multiples, ends - 1)] = self.D
            return np.asarray(np.log(np.abs(_largest_eigenvalues(shift))) * multiples[0] / self.delays[0])
        if self.free_abscissa >= 0 and related_directions(distinct).shape[1] < len(distinct):
            raise LimitError(
                f"the difference part couples {len(self.D)} delayed derivatives with related delays, "
                "which is too many to locate its chains; reduce the model"
            )
        return np.array([self.free_abscissa])

    @property
    def abscissa(self) -> float:
        return float(self.asymptotes.max(initial=-math.inf))

    @property
    def related_abscissa(self) -> float:
        related = related_directions(np.unique(self.delays)).shape[1] == 1
        return self.abscissa if related else self.free_abscissa

    def floor(self, real: float) -> float:
        """No eigenvalue of D exp(-s delays) comes nearer to 1 than their largest modulus allows."""
        return max(-math.expm1((self.free_abscissa - real) * self.delays.min()), 0) ** len(self.D)


def _largest_eigenvalues(D: Array) -> Array:
    """Without those that rounding makes of a zero."""
    values = np.linalg.eigvals(D)
    return np.asarray(values[np.abs(values) > math.sqrt(EPS) * np.abs(values).max()])
