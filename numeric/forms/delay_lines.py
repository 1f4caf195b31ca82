"""A state space closed through delay lines, and the transfer matrix H(s) that the lines see."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Array, in_batches, power_of_two, solve_each

MODAL_STATES = 12  # from here on, one eigendecomposition is cheaper than a solve per point
MODAL_CONDITION = 1e4  # the modal sum loses this factor in accuracy
MANY_STATES = 100  # from here on a solve per point is so slow that a greater loss is accepted


class Modes(NamedTuple):
    """With eigenvectors V of unit length: the poles, C V, V^-1 B, and the condition number of each pole."""

    poles: Array
    C: Array
    B: Array
    conditions: Array


@dataclass(frozen=True)
class Channels:
    """x' = A x + B w, v = C x + D w, and w_i(t) = v_i(t - delays[i]).

    The characteristic function is det(sI - A) det(I - H(s) exp(-s delays)), with H = C (sI - A)^-1 B + D.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    delays: Array

    def balanced(self) -> Channels:
        """The same system in units that make its norms small, and so the bounds on its roots tight."""
        states = balancing(np.abs(self.A) + np.abs(self.B) @ np.abs(self.C))
        B, C = self.B / states[:, None], self.C * states
        size_in, size_out = np.abs(B).max(axis=0, initial=0), np.abs(C).max(axis=1, initial=0)
        both = (size_in > 0) & (size_out > 0)
        lines = power_of_two(np.sqrt(np.where(both, size_out, 0.25) / np.where(both, size_in, 1)))
        return Channels(
            self.A / states[:, None] * states,
            B * lines,
            C / lines[:, None],
            self.D / lines[:, None] * lines,
            self.delays,
        )

    def closed(self, gains: Array | complex) -> Channels:
        """The same lines, after w = gains * v is fed back beside them."""
        lines = len(self.D)
        gains = np.broadcast_to(gains, lines)
        through = np.linalg.solve(np.eye(lines) - self.D * gains, np.hstack([self.C, self.D]))
        C, D = through[:, : len(self.A)], through[:, len(self.A) :]
        return replace(self, A=self.A + self.B * gains @ C, B=self.B + self.B * gains @ D, C=C, D=D)

    @cached_property
    def poles(self) -> Array:
        """The eigenvalues of A."""
        return self.modes[0] if self.modes else np.linalg.eigvals(self.A).astype(complex)

    @cached_property
    def modes(self) -> Modes | None:
        """The modal form, if A is large and its eigenvectors are well conditioned."""
        if len(self.A) < MODAL_STATES:
            return None
        poles, V = np.linalg.eig(self.A)
        with np.errstate(all="ignore"):
            inverse = solve_each(V[None], np.eye(len(V))[None])[0]
            conditions = np.linalg.norm(inverse, axis=1)
        if not conditions.max() < MODAL_CONDITION ** (1 if len(poles) < MANY_STATES else 1.75):
            return None
        return Modes(poles.astype(complex), self.C @ V, inverse @ self.B, conditions)

    def transfer(self, s: Array) -> tuple[Array, Array]:
        """H and its derivative at each of the points `s`."""
        states, width = len(self.A), max(*self.D.shape, 1)
        return in_batches(self._transfer, s, states * (width if self.modes else max(states, width)))

    def _transfer(self, s: Array) -> tuple[Array, Array]:
        if self.modes:
            poles, C, B, _ = self.modes
            weights = 1 / (s[:, None] - poles)
            seen = C * weights[:, None, :]
            shape = (len(s), *self.D.shape)
            value = (seen.reshape(-1, len(poles)) @ B).reshape(shape)
            slope = ((seen * weights[:, None, :]).reshape(-1, len(poles)) @ B).reshape(shape)
            return value + self.D, -slope
        shifted = s[:, None, None] * np.eye(len(self.A)) - self.A
        reached = solve_each(shifted, self.B[None])
        return self.C @ reached + self.D, -self.C @ solve_each(shifted, reached)


def balancing(matrix: Array) -> Array:
    """Powers of two d for which ``matrix / d[:, None] * d`` has rows and columns of like size."""
    if len(matrix) < 2:
        return np.ones(len(matrix))
    return np.asarray(scipy.linalg.lapack.dgebal(matrix - np.diag(np.diag(matrix)), scale=1, permute=0)[3])
