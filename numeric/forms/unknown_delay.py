"""A system in which one delay is the unknown, as delay lines that all carry the same multiple of it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import EPS, Array, dense, low_rank
from ..errors import InputError
from .delay_lines import Channels
from .realization import realize
from .system_matrix import SystemMatrix, Term, merged

UNKNOWN = -1.0  # stands for the unknown delay among the fixed ones, which are positive
MOST_VARIABLES = 1_000


class Lag(NamedTuple):
    """The delay ``steps * h + fixed``, where h is the unknown. Steps are ints if the delays have a short period."""

    steps: float
    fixed: float


def at_step(system: SystemMatrix, step: float) -> SystemMatrix:
    """A characteristic matrix whose delays are `Lag`s, at one value of the unknown."""
    parts = [term._replace(delay=term.delay.steps * step + term.delay.fixed) for term in system.terms]
    terms = merged(parts)
    if system.removed and not step:  # the two ends of an integral cancel, and what rounding leaves is no root
        sizes = {term[:2]: term.matrix for term in merged(part._replace(matrix=abs(part.matrix)) for part in parts)}
        terms = merged(t._replace(matrix=t.matrix * (abs(t.matrix) > 8 * EPS * sizes[t[:2]])) for t in terms)
    return SystemMatrix(terms, system.size, removed=system.removed)


def multiple_lines(system: SystemMatrix) -> Channels:
    """Realise a characteristic matrix whose delays are `Lag`s with no fixed part. Each line's delay is its steps."""
    return realize(SystemMatrix(tuple(t._replace(delay=t.delay.steps) for t in system.terms), system.size)).channels()


def unit_lines(system: SystemMatrix) -> Channels:
    """Realise a characteristic matrix whose delays are `Lag`s. Lines of the unknown delay are marked UNKNOWN."""
    limits.require(system.size, limits.DENSE_STATES, "variables in a method that needs dense matrices")
    varying = [term for term in system.terms if term.delay.steps]
    plain = [term._replace(delay=term.delay.fixed) for term in system.terms if not term.delay.steps]
    if all(term.delay == (1, 0) for term in varying):
        marked = [term._replace(delay=UNKNOWN) for term in varying]
        return realize(SystemMatrix((*plain, *marked), system.size)).channels()

    if not all(isinstance(term.delay.steps, int) for term in varying):
        raise InputError("the delays are not small whole multiples of one delay, which this method needs")

    # Horner's rule: with e_k = V_k x + z e_(k+1), the delayed terms add up to U z e_1.
    U, V = low_rank(np.hstack([dense(term.matrix) for term in varying]))
    if len(low_rank(np.vstack([dense(term.matrix) for term in varying]))[1]) < len(V):
        # Fewer signals enter the delay than leave it, as where one input meets several dead times.
        return unit_lines(replace(system, terms=tuple(t._replace(matrix=t.matrix.T) for t in system.terms)))
    size, rank, degree = system.size, U.shape[1], max(term.delay.steps for term in varying)
    total = size + rank * degree
    limits.require(total, MOST_VARIABLES, "variables with one for each multiple of the delay", "use parameter_range")

    def placed(power: int, delay: float, block: Array, row: int, column: int) -> Term:
        matrix = np.zeros((total, total))
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        return Term(power, delay, matrix)

    terms = [placed(term.power, term.delay, dense(term.matrix), 0, 0) for term in plain]
    for term, part in zip(varying, np.hsplit(V, len(varying)), strict=True):
        terms.append(placed(term.power, term.delay.fixed, -part, size + rank * (term.delay.steps - 1), 0))
    terms += [
        placed(0, 0, np.eye(rank * degree), size, size),
        placed(0, UNKNOWN, -np.eye(rank * (degree - 1)), size, size + rank),
        placed(0, UNKNOWN, U, 0, size),
    ]
    return realize(SystemMatrix(tuple(terms), total)).channels()
