"""The roots of 1 + sum of c exp(-delay s), for the delays as given and for all that keep certain relations."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.polynomial import polynomial

from ..arrays import EPS, Array
from ..errors import UndecidedError
from .clusters import groups
from .related_delays import SAME, line_phases, multiples_of_step, random_phases, related_directions

QUICK_DEGREE, LISTED_DEGREE = 100, 1_000  # all roots are found up to the first, and on request up to the second
ROUNDING = 256 * EPS  # a sum this small beside its summands is zero
SAMPLES_PER_TURN = 16
SAMPLING_SAFETY = 1.5  # covers what lies between the samples of a smooth supremum
NEWTON_STEPS, NEWTON_STARTS, POLISHED = 80, 512, 4


@dataclass(frozen=True)
class ExponentialSum:
    """1 + sum of ``coefficients * exp(-delays * s)``. The delays are positive."""

    coefficients: Array
    delays: Array

    def merged(self) -> ExponentialSum:
        """With one term for each delay, rising."""
        order = np.argsort(self.delays)
        delays, values = self.delays[order], self.coefficients[order]
        starts = np.flatnonzero(np.diff(delays, prepend=0) > SAME * delays)
        totals = np.add.reduceat(values, starts)
        kept = np.abs(totals) > ROUNDING * np.add.reduceat(np.abs(values), starts)
        return ExponentialSum(totals[kept], delays[starts][kept])

    def factors(self) -> list[ExponentialSum]:
        """Split off, as long as there is one, a factor that is a polynomial in a single exponential."""
        for step in self.delays[:-1] if len(self.delays) > 2 else ():
            if (parts := self._divided(step)) is not None:
                return [factor for part in parts for factor in part.merged().factors()]
        return [self] if len(self.delays) else []

    def _divided(self, step: float) -> tuple[ExponentialSum, ExponentialSum] | None:
        """Gather the terms into shifted polynomials in exp(-step s), and see if the shortest divides them all."""
        delays, values = np.append(0, self.delays), np.append(1, self.coefficients)
        rows = {}
        while len(delays):
            powers = np.rint((delays - delays[0]) / step)
            member = (np.abs(delays - delays[0] - powers * step) <= SAME * delays) & (powers <= QUICK_DEGREE)
            if member.sum() < 2:
                return None
            rows[delays[0]] = np.bincount(powers[member].astype(int), values[member])
            delays, values = delays[~member], values[~member]
        if len(rows) < 2:
            return None
        divisor = min(rows.values(), key=len)
        divisor = divisor / divisor[0]
        for shift, row in rows.items():
            rows[shift] = quotient = polynomial.polydiv(row[::-1], divisor[::-1])[0][::-1]
            misfit = np.abs(np.convolve(quotient, divisor) - row)
            if not (misfit <= ROUNDING * np.convolve(np.abs(quotient), np.abs(divisor))).all():
                return None
        delays = np.concatenate([shift + step * np.arange(len(row)) for shift, row in rows.items()])
        rest = ExponentialSum(np.concatenate(list(rows.values()))[1:], delays[1:])
        return ExponentialSum(divisor[1:], step * np.arange(1, len(divisor))), rest

    @cached_property
    def _multiples(self) -> Array | None:
        return multiples_of_step(self.delays)

    @cached_property
    def _degree(self) -> float:
        return math.inf if self._multiples is None else int(self._multiples.max())

    @cached_property
    def _all_roots(self) -> Array:
        """The roots of one period."""
        assert self._multiples is not None
        coefficients = np.bincount(self._multiples, self._sizes(self.free_abscissa) * np.sign(self.coefficients))
        coefficients[0] = 1
        roots = rejoined(np.roots(coefficients), coefficients)
        return np.asarray(self.free_abscissa + np.log(roots[roots != 0]) * (self._degree / self.delays.max()))

    @cached_property
    def rightmost_roots(self) -> Array:
        """For commensurate delays, roots of one period that include the rightmost."""
        if self._multiples is None:
            return np.zeros(0, complex)
        if self._degree <= QUICK_DEGREE:
            return self._all_roots
        phases = line_phases(self._multiples, 8)
        terms = self._terms(self.related_abscissa, phases)
        nearest = np.argsort(-np.abs(terms @ self.delays) / (np.abs(1 + terms.sum(axis=1)) + EPS))[:NEWTON_STARTS]
        roots = self._newton(self.related_abscissa, phases[nearest]) + 1j * nearest * math.tau / 8 / self.delays.max()
        return np.asarray(roots[np.isfinite(roots)])

    @cached_property
    def abscissa(self) -> float:
        """The supremum of the roots' real parts. Delays without a common step come near every allowed phase."""
        if len(self.delays) == 1:
            return self.free_abscissa
        return float(self.rightmost_roots.real.max()) if len(self.rightmost_roots) else self.related_abscissa

    @property
    def asymptotes(self) -> Array:
        """The real parts of the roots or, where they fill a strip, its right edge."""
        listed = len(self.delays) > 1 and self._degree <= LISTED_DEGREE
        return self._all_roots.real if listed else np.array([self.abscissa])

    @property
    def is_cascade(self) -> bool:
        """Whether it is a product of real factors 1 + c exp(-h s), all with the same h."""
        if not self._degree == len(self.delays) <= QUICK_DEGREE:
            return False
        return bool(np.abs(np.sin(self._all_roots.imag * self.delays[0])).max() < ROUNDING)

    @cached_property
    def free_abscissa(self) -> float:
        """With every phase free: where the sizes of the terms add up to 1 (Hale and Verduyn Lunel)."""
        logs = np.log(np.abs(self.coefficients))
        real = float((logs / self.delays).max())
        for _ in range(NEWTON_STEPS):  # the log of the sum is convex, so the steps rise to the root
            sizes = self._sizes(real)
            if (total := sizes.sum()) <= 1 + 4 * EPS:
                break
            real += math.log(total) * float(total / (sizes @ self.delays))
        return real

    @cached_property
    def related_abscissa(self) -> float:
        """With the phases that the small relations between the delays allow."""
        directions = related_directions(self.delays)
        if directions.shape[1] == 1 < len(self.delays) and self._degree <= LISTED_DEGREE:
            return float(self._all_roots.real.max())
        return self.abscissa_over(directions)

    def abscissa_over(self, directions: Array) -> float:
        """The largest real part of a root, when the terms may take the phases ``directions @ t``."""
        if np.linalg.matrix_rank(directions) == len(self.delays):
            return self.free_abscissa
        phases = random_phases(directions)
        roots = self._newton(self.free_abscissa, phases)
        found = np.flatnonzero(np.isfinite(roots))
        if not len(found):
            raise UndecidedError("the chains of this neutral system could not be located")
        best = found[np.argsort(-roots[found].real)[:POLISHED]]
        return max(self._climbed(roots[index], phases[index], directions) for index in best)

    def _climbed(self, start: complex, phases: Array, directions: Array) -> float:
        """Follow a root to the right as far as a change of the phases takes it."""
        unit = 1 / float(self._sizes(start.real) @ self.delays)

        def descent(t: Array) -> tuple[float, Array]:
            moved = (phases + directions @ t)[None]
            root = self._newton(start, moved)[0]
            if not np.isfinite(root):
                return 1.0, 0 * t
            terms = self._terms(root, moved)[0]
            return (start - root).real / unit, (1j * (terms @ directions) / (terms @ self.delays)).real / unit

        with np.errstate(all="ignore"):
            best = scipy.optimize.minimize(descent, np.zeros(directions.shape[1]), jac=True, tol=1e-7)
        return float(start.real - np.fmin(best.fun, 0) * unit)

    def _sizes(self, real: float) -> Array:
        return np.asarray(np.exp(np.log(np.abs(self.coefficients)) - real * self.delays))

    def _terms(self, s: Array | complex, phases: Array) -> Array:
        exponents = np.log(np.abs(self.coefficients)) - np.multiply.outer(s, self.delays) - 1j * phases
        return np.asarray(np.sign(self.coefficients) * np.exp(exponents))

    def _newton(self, start: complex, phases: Array) -> Array:
        """A root near `start` for each row of `phases`, or NaN."""
        s, active = np.full(len(phases), start, complex), np.arange(len(phases))
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                terms = self._terms(s[active], phases[active])
                value, sizes = 1 + terms.sum(axis=1), np.abs(terms)
                step = value / (terms @ self.delays)
                # No term that matters may turn, or grow, by much more than a radian.
                reach = ((1 - np.log(np.clip(sizes, 1e-300, 1))) / self.delays).min(axis=1)
                moving = ~(np.abs(value) <= ROUNDING * sizes.sum(axis=1))
                active = active[moving]
                if not len(active):
                    break
                s[active] += (step * np.minimum(1, reach / np.abs(step)))[moving]
        s[active] = np.nan
        return s

    def floor(self, real: float) -> float:
        """A lower bound on the modulus right of `real` > `abscissa`."""
        plain = 1 - float(self._sizes(real).sum())
        if plain > 0.1 or len(self.delays) == 1:
            return plain
        peak = supremum(lambda phases: 1 / (1 + self._terms(real, phases).sum(axis=1)), self.delays, real, [self])
        return max(plain, 1 / float(peak))


def supremum(function: Callable[[Array], Array], delays: Array, real: float, poles: list[ExponentialSum]) -> Array:
    """A bound on each entry of `function` of the phases of exp(-s delays), along Re s = `real`.

    It peaks beside the roots of the `poles`, which lie left of that line.
    """
    multiples = multiples_of_step(delays)
    if multiples is not None and (
        multiples.max() <= QUICK_DEGREE or any(real <= part.related_abscissa for part in poles)
    ):
        step = delays.max() / multiples.max()
        beside = [
            part.rightmost_roots.imag + math.tau * turn * part._degree / part.delays.max()
            for part in poles
            for turn in range(math.ceil(part.delays.max() / part._degree / step))
        ]
        phases = np.vstack([line_phases(multiples, 2 * SAMPLES_PER_TURN), np.outer(np.hstack([0, *beside]), delays)])
        return np.asarray(SAMPLING_SAFETY * np.abs(function(phases)).max(axis=0))

    def smallness(phases: Array) -> Array:
        return np.asarray(1 / (np.abs(function(phases)).reshape(len(phases), -1) ** 2).sum(axis=1))

    def polished(start: Array) -> Array:
        first = smallness(start[None])[0]
        best = scipy.optimize.minimize(
            lambda t: smallness((start + directions @ t)[None])[0] / first, np.zeros(directions.shape[1]), tol=1e-7
        )
        return np.asarray(start + directions @ best.x)

    directions = related_directions(delays)
    phases = random_phases(directions)
    peaks = [polished(start) for start in phases[np.argsort(smallness(phases))[:POLISHED]]]
    return np.asarray(SAMPLING_SAFETY * np.abs(function(np.vstack([phases, *peaks]))).max(axis=0))


def rejoined(roots: Array, coefficients: Array) -> Array:
    """Rounding splits a root of multiplicity m by its m-th root, but hardly moves the mean. Put them at the mean."""
    roots = roots.astype(complex)
    if len(roots) > QUICK_DEGREE:
        return roots
    for gap in (1e-6, 1e-4, 1e-2, 0.1):
        parts = groups(roots, gap * np.abs(roots))
        for part in (part for part in parts if len(part) > 1):
            mean = part.mean()
            mean = mean.real if abs(mean.imag) < ROUNDING * abs(mean) else mean
            derivatives = [np.polyder(coefficients, order) for order in range(len(part) - 1)]
            if all(abs(np.polyval(p, mean)) <= 16 * EPS * np.polyval(np.abs(p), abs(mean)) for p in derivatives):
                part[:] = mean
        roots = np.concatenate(parts)
    return roots
