"""The transfer matrix of a system, at points of the complex plane."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from ..arrays import BATCH_ENTRIES, EPS, SPARSE_SIZE, Array, dense, in_batches, solve_each
from ..errors import IllPosedError
from .delay_lines import Channels, balancing
from .realization import Realization, realize
from .system_matrix import SystemMatrix

MODAL_SIZE = 20
SERIES_TERMS = 20  # of exp(x), for |x| < 1
Triples = list[tuple[int, float, float]]


class Transfer:
    """R(s) P(s)^-1 Q(s) + W(s). It is not finite at a pole."""

    def __init__(self, system: SystemMatrix) -> None:
        self.system = system

    def __call__(self, s: Array) -> Array:
        """The matrix at each point, indexed [point, output, input]."""
        system = self.system
        with np.errstate(all="ignore"):
            if not system.terms:
                return np.zeros((len(s), system.outputs, system.inputs), complex)
            if system.size > SPARSE_SIZE:
                return np.array([self._sparse(point) for point in s]).reshape(len(s), system.outputs, system.inputs)
            if len(s) > system.size > MODAL_SIZE and self._modal:
                return in_batches(self._through_modes, s, self._modal[1].D.size)[0]
            return in_batches(self._direct, s, (system.size + system.outputs) * (system.size + system.inputs))[0]

    def _direct(self, s: Array) -> tuple[Array, Array]:
        S, size = self.system.at(s)[0], self.system.size
        return S[:, size:, size:] - S[:, size:, :size] @ solve_each(S[:, :size, :size], S[:, :size, size:]), s

    def with_errors(self, s: Array) -> tuple[Array, ...]:
        """The matrix, a bound on its error, log det P and a bound on the error of that, for a dense system.

        The matrix is R (P^-1 Q). Its error is how far (R P^-1) Q differs, plus what rounding each term can do.
        """
        system = self.system
        if not system.terms:
            return self(s), np.abs(self(s)), 0 * s, np.zeros(len(s))
        count = 1 + len(s) * (system.size + system.outputs) * (system.size + system.inputs) * 8 // BATCH_ENTRIES
        with np.errstate(all="ignore"):
            batches = [self._with_errors(batch) for batch in np.array_split(s, min(count, len(s)))]
        return tuple(np.concatenate(parts) for parts in zip(*batches, strict=True))

    def _with_errors(self, s: Array) -> tuple[Array, ...]:
        S, size, radii = self.system.at(s)[0], self.system.size, np.abs(s)[:, None, None]
        rounding = np.zeros(S.shape)
        for power, delay, matrix in self.system.terms:
            rounding += 2 * EPS * (1 + power + delay * radii) * radii**power * np.abs(dense(matrix))
        P, Q, R, W = S[:, :size, :size], S[:, :size, size:], S[:, size:, :size], S[:, size:, size:]
        X, inverse = solve_each(P, Q), solve_each(P, np.eye(size)[None])
        Y = R @ inverse
        through = rounding[:, :, :size] @ np.abs(X) + rounding[:, :, size:]
        errors = np.abs(R @ X - Y @ Q) + np.abs(Y) @ through[:, :size] + through[:, size:]
        sign, log = np.linalg.slogdet(P)
        log_errors = np.einsum("pij,pji->p", np.abs(inverse), rounding[:, :size, :size])
        return W - R @ X, errors, log + 1j * np.angle(sign), log_errors

    def _sparse(self, s: complex) -> Array:
        size = self.system.size
        S = scipy.sparse.csc_array(
            sum(s**power * np.exp(-delay * s) * part for power, delay, part in self.system.terms)
        )
        try:
            solved = scipy.sparse.linalg.splu(S[:size, :size]).solve(dense(S[:size, size:]))
        except RuntimeError:  # exactly singular
            return np.full((self.system.outputs, self.system.inputs), np.inf, complex)
        return np.asarray(dense(S[size:, size:]) - S[size:, :size] @ solved)

    @cached_property
    def _modal(self) -> tuple[Realization, Channels] | None:
        try:
            realization = realize(self.system)
        except IllPosedError:
            return None
        A, B, C, D = realization.core[:4]
        scale = balancing(np.abs(A))
        core = Channels(A / scale[:, None] * scale, B / scale[:, None], C * scale, D[0], np.zeros(0))
        return (realization, core) if core.modes else None

    def _through_modes(self, s: Array) -> tuple[Array, Array]:
        assert self._modal
        realization, core = self._modal
        H, lines = core.transfer(s)[0], len(realization.delays)
        for power, matrix in enumerate(realization.core.D[1:], 1):
            H += s[:, None, None] ** power * matrix
        H[:, :, :lines] *= np.exp(-s[:, None, None] * np.array(realization.delays))
        inner = solve_each(np.eye(lines) - H[:, :lines, :lines], H[:, :lines, lines:])
        closed = H[:, lines:, lines:] + H[:, lines:, :lines] @ inner

        def tapped(taps: list[tuple[float, int]], count: int) -> Array:
            delays, places = np.array(taps).reshape(-1, 2).T
            return np.asarray(np.exp(-s[:, None, None] * delays[:, None]) * (places[:, None] == np.arange(count)))

        leaving = tapped(realization.output_taps, self.system.outputs).transpose(0, 2, 1)
        return leaving @ closed @ tapped(realization.input_taps, self.system.inputs), s


class Fraction:
    """N / D from (power, delay, coefficient) triples, where both vanish at 0 to this `order`, as with a hold."""

    def __init__(self, numerator: Triples, denominator: Triples, order: int) -> None:
        self._parts, self._order = (numerator, denominator), order

    def __call__(self, s: Array) -> Array:
        with np.errstate(all="ignore"):
            N, D = (self._divided(part, s) for part in self._parts)
            return np.asarray(N / D)

    def _divided(self, part: Triples, s: Array) -> Array:
        """Over s**order. Near 0, each term drops its powers below the order, since they cancel in the sum."""
        shared = min((delay for _, delay, _ in part), default=0.0)
        span = max((delay - shared for _, delay, _ in part), default=0.0)
        near, total = np.abs(s) * span < 1, np.zeros(len(s), complex)
        for power, delay, value in part:
            terms, skipped = s ** (power - self._order) * np.exp((shared - delay) * s), self._order - power
            if skipped > 0:
                series = 1 / scipy.special.factorial(skipped + np.arange(SERIES_TERMS))
                terms[near] = (shared - delay) ** skipped * np.polyval(series[::-1], (shared - delay) * s[near])
            total += value * terms
        return np.asarray(total * np.exp(-shared * s))
