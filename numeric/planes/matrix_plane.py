"""The closed-form boundaries of a large matrix model, in which each of two parameters has rank one."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array, Matrix, dense, joint_rank
from ..crossings.real_zeros import NOISE
from ..forms.system_matrix import SystemMatrix, Term, merged
from ..spectrum.characteristic import CharacteristicFunction
from .axis import Axis
from .closed_form import closed_curves
from .curve import Curve
from .parts import Parts, by_gain

ROUNDING = 30  # in units of the last place, for each state of a determinant
AT_ZERO = 1e-7  # of the fastest rate; a computed root this small is 0


class Summand(NamedTuple):
    """`term`, times ``shares @ (1, u, v, u v)``."""

    term: Term
    shares: Array


class MatrixPlane(NamedTuple):
    """`lower` gives the determinant of a system, to within a constant factor."""

    summands: Sequence[Summand]
    removed: tuple[complex, ...]
    axes: tuple[Axis, Axis]
    lower: Callable[[SystemMatrix], CharacteristicFunction]

    def curves(self) -> list[Curve] | None:
        """None if a parameter has a higher rank, or the frame reaches a neutral limit or a root at infinity."""
        moving = ([term.matrix for term, shares in self.summands if shares[[k, 3]].any()] for k in (1, 2))
        if any(_rank(matrices) > 1 for matrices in moving) or min(term.delay for term, _ in self.summands) < 0:
            return None
        if (self.removed and any(axis.is_delay for axis in self.axes)) or (top := self._top()) is None:
            return None
        parts = self._parts(top)
        values, sizes = (by_gain(self.axes) @ array[:, 0, 0] for array in parts.at(np.zeros((1, 1))))
        if not (np.abs(values) > NOISE * sizes).any():
            return None  # a root stays at 0
        if top * parts.delay > math.pi * limits.CURVES:
            return None  # a bound from norms may be far too high, so it is no ground for a refusal
        return closed_curves(parts, self.axes, top)

    def _system(self, factors: Sequence[float], lags: Sequence[float] = (0, 0)) -> SystemMatrix:
        """With these values of u and v, each delayed by its lag."""
        (u, v), (first, second) = factors, lags
        terms = (
            Term(term.power, term.delay + lag, share * factor * term.matrix)
            for term, shares in self.summands
            for share, factor, lag in zip(shares, (1, u, v, u * v), (0, first, second, first + second), strict=True)
            if share * factor
        )
        return SystemMatrix(merged(terms), self.summands[0].term.matrix.shape[0], removed=self.removed)

    def _top(self) -> float | None:
        """The bound on unstable roots comes from norms, so it holds for all delays; the corners bound the gains."""
        lags = [axis.most * share if axis.is_delay else 0 for axis, share in zip(self.axes, (1, 0.618), strict=True)]
        gains = ([1] if axis.is_delay else [axis.least, axis.most] for axis in self.axes)
        systems = [self._system(corner, lags) for corner in itertools.product(*gains)]
        functions = [self.lower(system) for system in systems]
        if any(f.degree != functions[0].degree or f.difference.strong_abscissa >= 0 for f in functions):
            return None
        right, top = np.max([function.extent(0) for function in functions], axis=0)
        signs = {np.sign(_log_determinant(system, right + top)[0].real) for system in systems}
        return 1.0625 * float(top) if len(signs) == 1 and top < math.inf else None

    def _parts(self, top: float) -> Parts:
        """From the determinant at two values of u, and two of v."""
        nodes = [np.array([0, 0.75]) if axis.is_delay else np.array([axis.least, axis.most]) for axis in self.axes]
        systems = [self._system((u, v)) for v in nodes[1] for u in nodes[0]]
        functions = [self.lower(system) for system in systems]
        to_parts = np.kron(*(np.array([[b, -a], [-1, 1]]) / (b - a) for a, b in nodes[::-1]))
        rates = np.abs(np.concatenate([function.landmarks() for function in functions]))
        fastest = rates.max(initial=0) or top
        delay = _longest_delay([term for term, _ in self.summands])
        probe = complex(0.3, 1) * min(top, 1 / (delay or 1 / top))
        offsets = []
        for system, function in zip(systems, functions, strict=True):
            phase, size = _log_determinant(system, probe)
            offset = (
                size + np.log(phase / np.prod(probe - np.array(self.removed))) - function.log(np.array([probe]))[0][0]
            )
            offsets.append(offset.real + 1j * np.pi * np.rint(offset.imag / np.pi))

        def at(frequencies: Array) -> tuple[Array, Array]:
            s = 1j * frequencies.ravel()
            logs, slopes = np.moveaxis(np.array([f.log(s) for f in functions]), 1, 0).reshape(2, 4, *frequencies.shape)
            logs = np.where(np.isnan(logs), -np.inf, logs) + np.array(offsets)[:, None, None]
            values = np.exp(logs - np.nan_to_num(logs.real.max(axis=(0, 2), keepdims=True)))
            sizes = np.abs(values) * (
                ROUNDING * functions[0].degree + np.nan_to_num(np.abs(slopes), posinf=0) * fastest
            )
            return np.tensordot(to_parts, values, 1), np.tensordot(np.abs(to_parts), sizes, 1)

        slowest = min(rates[rates > AT_ZERO * fastest].min(initial=top), 1 / delay if delay else top)
        return Parts(at, slowest, delay)


def _log_determinant(system: SystemMatrix, s: complex) -> tuple[complex, float]:
    phase, size = np.linalg.slogdet(sum(s**k * np.exp(-delay * s) * dense(A) for k, delay, A in system.terms))
    return complex(phase), float(size)


def _longest_delay(terms: list[Term]) -> float:
    """In the determinant, each delay enters at most as often as the rank of its terms."""
    delays = {term.delay for term in terms} - {0}
    return float(sum(delay * _rank([term.matrix for term in terms if term.delay == delay]) for delay in delays))


def _rank(matrices: list[Matrix]) -> int:
    return joint_rank([dense(matrix) for matrix in matrices]) if matrices else 0
