"""The difference part of a neutral system, whose roots the chains of the spectrum approach."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy

from ..arrays import EPS, Array, solve_each, spectral_radius

CHAIN_DEGREE = 1_000  # delays with a finer common step than longest / this count as independent
SAMPLES_PER_TURN = 16
SAMPLING_SAFETY = 1.5  # covers what lies between the samples of a smooth supremum
NILPOTENT = 1e-9  # coefficients of det(I - D z) below this are rounding error


@dataclass(frozen=True)
class DifferencePart:
    """det(I - D exp(-s delays)). It is constant for a retarded system."""

    D: Array
    delays: Array

    @cached_property
    def is_neutral(self) -> bool:
        if not self.D.any():
            return False
        # Incommensurate angles, so that no two terms can cancel at all of them.
        angles = np.outer(np.arange(1, 4), np.sqrt(2 + np.unique(self.delays, return_inverse=True)[1] * math.e))
        values = np.linalg.det(np.eye(len(self.D)) - self.D * np.exp(1j * angles)[:, None, :])
        return bool(np.abs(values - 1).max() > 64 * EPS * len(self.D))

    @cached_property
    def _active(self) -> DifferencePart:
        """The lines that lie on a cycle through D. The others do not reach the determinant."""
        keep = np.ones(len(self.D), bool)
        for _ in range(len(self.D)):
            keep &= self.D[keep].any(axis=0) & self.D[:, keep].any(axis=1)
        return DifferencePart(self.D[np.ix_(keep, keep)], self.delays[keep])

    @cached_property
    def step(self) -> float | None:
        """The largest delay of which all are whole multiples, if there is one of modest degree."""
        delays = self._active.delays
        ratios = [Fraction(ratio).limit_denominator(CHAIN_DEGREE) for ratio in delays / delays.max()]
        parts = math.lcm(*(ratio.denominator for ratio in ratios))
        fits = np.allclose(np.array(ratios, float), delays / delays.max(), rtol=16 * EPS, atol=0)
        return float(delays.max() / parts) if fits and parts <= CHAIN_DEGREE else None

    @cached_property
    def _roots(self) -> Array:
        """The roots in exp(step * s), for commensurate delays."""
        D, multiples = self._active.D, np.rint(self._active.delays / self.step).astype(int)
        if multiples.max() == 1:
            roots = np.linalg.eigvals(D)
            return np.asarray(roots[np.abs(roots) > math.sqrt(EPS) * np.abs(roots).max()])
        count = multiples.sum() + 1
        z = np.exp(-2j * np.pi * np.outer(np.arange(count), multiples) / count)
        coefficients = np.fft.ifft(np.linalg.det(np.eye(len(D)) - D * z[:, None, :])).real
        significant = np.abs(coefficients) > NILPOTENT * np.abs(coefficients[1:]).max()
        return np.roots(coefficients[: np.flatnonzero(significant).max() + 1])

    @cached_property
    def asymptotes(self) -> tuple[float, ...]:
        """The real parts that the chains approach, rightmost first.

        With independent delays the chains fill a strip, and this gives its right edge alone.
        """
        if not self.is_neutral:
            return ()
        if self.step is None:
            return (self.strong_abscissa,)
        levels = np.sort(np.log(np.abs(self._roots)))[::-1]
        distinct = np.append(True, -np.diff(levels) > math.sqrt(EPS))
        return tuple(float(level) for level in levels[distinct] / self.step)

    @property
    def abscissa(self) -> float:
        """The rightmost asymptote."""
        return max(self.asymptotes, default=-math.inf)

    @cached_property
    def strong_abscissa(self) -> float:
        """How far right an arbitrarily small change of the delays can put a chain (Hale and Verduyn Lunel)."""
        if not self.is_neutral:
            return -math.inf
        active = self._active
        level = math.log(active._worst_radius(0))
        ends = sorted(level / delay for delay in (active.delays.min(), active.delays.max()))
        if ends[0] == ends[1]:
            return float(ends[0])
        slack = 1e-3 * (ends[1] - ends[0])
        return float(
            scipy.optimize.brentq(
                lambda real: active._worst_radius(real) - 1,
                ends[0] - slack,
                ends[1] + slack,
                xtol=1e-9 * slack,
            )
        )

    def _worst_radius(self, real: float) -> float:
        """The largest spectral radius of D exp(-s delays) on Re s = `real`, each delay with a free phase."""
        D = self.D * np.exp(np.minimum(-real * self.delays, 300))
        distinct, which = np.unique(self.delays, return_inverse=True)
        if len(distinct) == 1:
            return float(spectral_radius(D))
        if np.linalg.matrix_rank(self.D) == 1:
            return float(np.abs(np.diag(D)).sum())

        def radius(phases: Array) -> Array:
            return spectral_radius(D * np.exp(1j * phases[..., None, which]))

        phases = np.random.default_rng(0).uniform(0, math.tau, (64 * len(distinct) ** 2, len(distinct)))
        best = scipy.optimize.minimize(lambda p: -radius(p), phases[np.argmax(radius(phases))])
        return float(-best.fun)

    def gain(self, real: float) -> Array:
        """A bound on each entry of Z (I - D Z)^-1, Z = exp(-s delays), right of `real` > `abscissa`."""
        sizes = np.exp(-real * self.delays)
        identity = np.eye(len(sizes))
        if not self.D.any():
            return np.diag(sizes)
        # The Neumann series gives a bound, but a poor one when it only just converges.
        radius = spectral_radius(np.abs(self.D) * sizes)
        if radius < 1 and (radius < 0.9 or not self.is_neutral or self.step is None):
            return np.asarray(sizes[:, None] * np.linalg.inv(identity - np.abs(self.D) * sizes))
        # By the maximum principle the supremum is on the line itself, and peaks beside the chains.
        if self.is_neutral and self.step is not None:
            turns = math.ceil(self._active.delays.sum() / self.step)
            angles = np.append(np.linspace(0, np.pi, SAMPLES_PER_TURN * turns), np.angle(self._roots))
            phases = np.outer(angles / self.step, self.delays)
        else:
            distinct, which = np.unique(self.delays, return_inverse=True)
            phases = np.random.default_rng(0).uniform(0, math.tau, (4096, len(distinct)))[:, which]
        Z = sizes * np.exp(-1j * phases)
        inverse = solve_each(identity - self.D * Z[:, None, :], identity[None])
        return np.asarray(SAMPLING_SAFETY * sizes[:, None] * np.abs(inverse).max(axis=0))
