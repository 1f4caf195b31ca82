"""A delay system as a state space without delays, closed through as few delay lines as possible."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array, low_rank
from ..errors import IllPosedError
from .delay_lines import Channels
from .state_space import StateSpace, state_space
from .system_matrix import SystemMatrix, Term, by_delay

ADVANCED = (
    "the system is of advanced type: a delayed term has a higher derivative than the undelayed part, "
    "so it has roots arbitrarily far to the right"
)


@dataclass(frozen=True)
class Realization:
    """`core` takes [w; tapped inputs] to [v; tapped outputs], and w_i(t) = v_i(t - delays[i]).

    A tap is a (delay, index) pair. Input tap k carries that input, delayed; output tap k is delayed and
    added to that output. `signals` gives [v; tapped outputs] from the variables, as [power, row, column].
    `undelayed` is the part of P without delay, indexed alike, and `groups` is the system's.
    """

    core: StateSpace
    delays: list[Any]
    input_taps: list[tuple[Any, int]]
    output_taps: list[tuple[Any, int]]
    signals: Array
    undelayed: Array
    groups: tuple[int, ...]

    def channels(self) -> Channels:
        """The feedback through the delay lines alone, which fixes the characteristic roots."""
        lines, core = len(self.delays), self.core
        return Channels(
            core.A, core.B[:, :lines], core.C[:lines], core.D[0, :lines, :lines], np.array(self.delays, float)
        ).balanced()


def realize(system: SystemMatrix) -> Realization:
    """Pull the delays out of `system`. A delayed term of rank r needs r delay lines."""
    limits.require(system.size, limits.DENSE_STATES, "variables in a method that needs dense matrices")
    # A derivative may stand before its delay line or after it. Either can leave the line an impulse to carry.
    for derivative_first in (True, False):
        realization = _realize(system, derivative_first)
        if not realization.core.D[1:, : len(realization.delays)].any():
            return realization
    raise IllPosedError(ADVANCED)


def _realize(system: SystemMatrix, derivative_first: bool) -> Realization:
    size, inner, outer = system.size, slice(system.size), slice(system.size, None)
    length = 1 + max((term.power for term in system.terms), default=0)
    P = np.zeros((length, size, size))
    entering: list[Array] = []
    leaving: list[Array] = []
    delays: list[Any] = []
    for delay, matrix in by_delay(system.block(inner, inner)).items():
        if delay == 0:
            P[: len(matrix)] = matrix
            continue
        left, right = _factors(matrix, derivative_first)
        entering.append(-left)
        leaving.append(right)
        delays += [delay] * left.shape[2]

    inputs, outputs = system.block(inner, outer), system.block(outer, inner)
    direct = system.block(outer, outer)
    input_taps = _taps(inputs, axis=0) | _taps(direct, axis=0)
    output_taps = _taps(outputs, axis=1) | dict.fromkeys((0, row) for row in range(system.outputs))
    column = {tap: len(delays) + index for index, tap in enumerate(input_taps)}
    row = {tap: len(delays) + index for index, tap in enumerate(output_taps)}

    Q = np.zeros((length, size, len(delays) + len(column)))
    R = np.zeros((length, len(delays) + len(row), size))
    W = np.zeros((length, R.shape[1], Q.shape[2]))
    start = 0
    for left, right in zip(entering, leaving, strict=True):
        lines = slice(start, start + left.shape[2])
        Q[: len(left), :, lines], R[: len(right), lines] = left, right
        start = lines.stop
    gathered = by_delay(inputs), by_delay(outputs), by_delay(direct)
    for (delay, index), place in column.items():
        if delay in gathered[0]:
            Q[: len(gathered[0][delay]), :, place] = -gathered[0][delay][:, :, index]
        if delay in gathered[2]:
            undelayed = [row[0, output] for output in range(system.outputs)]
            W[: len(gathered[2][delay]), undelayed, place] = gathered[2][delay][:, :, index]
    for (delay, index), place in row.items():
        if delay in gathered[1]:
            R[: len(gathered[1][delay]), place] = gathered[1][delay][:, index]
    return Realization(state_space(P, Q, R, W, system.groups), delays, list(column), list(row), R, P, system.groups)


def _factors(matrix: Array, derivative_first: bool) -> tuple[Array, Array]:
    """Factor a polynomial matrix as a constant times a polynomial one, or the other way round."""
    if not derivative_first:
        left, right = _factors(matrix.transpose(0, 2, 1), True)
        return right.transpose(0, 2, 1), left.transpose(0, 2, 1)
    left, right = low_rank(np.hstack(list(matrix)))
    return left[None], right.reshape(len(right), len(matrix), -1).transpose(1, 0, 2)


def _taps(terms: list[Term], axis: int) -> dict[tuple[Any, int], None]:
    """The (delay, index) pairs in use, in a fixed order: columns for axis 0, rows for axis 1."""
    return dict.fromkeys(
        (delay, int(index))
        for delay, matrix in by_delay(terms).items()
        for index in np.flatnonzero(matrix.any(axis=(0, axis + 1)))
    )
