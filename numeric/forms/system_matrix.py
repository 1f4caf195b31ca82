"""The one numeric form that every model lowers to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Matrix, dense, is_zero, stored


class Term(NamedTuple):
    """``matrix * s**power * exp(-delay * s)``.

    The delay is a float. For a simulation it may be a function of time, and for a delay margin a label.
    """

    power: int
    delay: Any
    matrix: Matrix


@dataclass(frozen=True)
class SystemMatrix:
    """Rosenbrock's matrix [P, -Q; R, W] of the equations P(s) x = Q(s) u and y = R(s) x + W(s) u.

    Each block is a sum of terms. P is `size` by `size`, and its determinant is the characteristic function.
    `groups` splits x into the variables of the plant and of the controller, which orders a history.
    `removed` lists the roots of det P that are no modes: those of the description's divisor.
    """

    terms: tuple[Term, ...]
    size: int
    outputs: int = 0
    inputs: int = 0
    groups: tuple[int, ...] = ()
    removed: tuple[complex, ...] = ()

    def block(self, rows: slice, columns: slice) -> list[Term]:
        """The terms of one block, without those that vanish there."""
        parts = (term._replace(matrix=stored(term.matrix[rows, columns])) for term in self.terms)
        return [part for part in parts if not is_zero(part.matrix)]

    @cached_property
    def characteristic(self) -> SystemMatrix:
        """P alone."""
        if not self.inputs and not self.outputs:
            return self
        inner = slice(self.size)
        return SystemMatrix(tuple(self.block(inner, inner)), self.size, groups=self.groups, removed=self.removed)

    @cached_property
    def longest_delay(self) -> float:
        return float(max((term.delay for term in self.terms), default=0))

    @cached_property
    def _stack(self) -> tuple[Array, Array, Array]:
        powers = np.array([term.power for term in self.terms])
        delays = np.array([term.delay for term in self.terms], float)
        return powers, delays, np.array([dense(term.matrix).ravel() for term in self.terms], complex)

    def at(self, s: Array) -> tuple[Array, Array]:
        """The matrix and its derivative at each of the points `s`."""
        powers, delays, matrices = self._stack
        s = s[:, None]
        shift = np.exp(-delays * s)
        weights = s**powers * shift
        slopes = powers * s ** np.maximum(powers - 1, 0) * shift - delays * weights
        shape = (len(s), self.size + self.outputs, self.size + self.inputs)
        return (weights @ matrices).reshape(shape), (slopes @ matrices).reshape(shape)


def merged(terms: Iterable[Term]) -> tuple[Term, ...]:
    """One term for each power and delay, and none that is zero."""
    total: dict[tuple[int, Any], Matrix] = {}
    for power, delay, matrix in terms:
        total[power, delay] = total[power, delay] + matrix if (power, delay) in total else matrix
    return tuple(Term(*key, matrix) for key, matrix in total.items() if not is_zero(matrix))


def by_delay(terms: list[Term] | tuple[Term, ...]) -> dict[Any, Array]:
    """Gather terms into one dense polynomial matrix per delay, indexed [power, row, column]."""
    length = 1 + max((term.power for term in terms), default=0)
    gathered: dict[Any, Array] = {}
    for power, delay, matrix in terms:
        gathered.setdefault(delay, np.zeros((length, *matrix.shape)))[power] += dense(matrix)
    return gathered
