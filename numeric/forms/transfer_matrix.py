"""The transfer matrix of a system, at points of the complex plane."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from ..arrays import SPARSE_SIZE, Array, dense, in_batches, solve_each
from ..errors import IllPosedError
from .delay_lines import Channels, balancing
from .realization import Realization, realize
from .system_matrix import SystemMatrix

MODAL_SIZE = 20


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
