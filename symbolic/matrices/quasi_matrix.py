"""Matrices of quasi-polynomials, as sums of constant arrays with symbolic weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
import sympy

from ...numeric.arrays import EPS, SPARSE_SIZE, Matrix, is_zero, stored
from ...numeric.errors import InputError
from ..algebra.names import Expr
from ..algebra.numbers import to_float
from ..algebra.quasi_polynomial import ZERO, Quasi
from ..algebra.ring import rational
from ..notation.inputs import VaryingDelay
from .entries import Entries


class Weight(NamedTuple):
    """``factor * s**power * exp(-delay * s)``."""

    power: int
    delay: Expr
    factor: Expr


@dataclass(frozen=True, eq=False)
class QuasiMatrix:
    """The sum of ``weight * array``. The arrays hold floats, or FLINT rationals for exact work."""

    shape: tuple[int, int]
    terms: dict[Weight, Matrix]

    @staticmethod
    def of(shape: tuple[int, int], terms: Iterable[tuple[Weight, Matrix]] = ()) -> QuasiMatrix:
        total: dict[Weight, Matrix] = {}
        for weight, matrix in terms:
            total[weight] = total[weight] + matrix if weight in total else matrix
        return QuasiMatrix(shape, {weight: matrix for weight, matrix in total.items() if not is_zero(matrix)})

    @staticmethod
    def constant(entries: Entries, exact: bool, power: int = 0, delay: Expr = ZERO) -> QuasiMatrix:
        """``entries * s**power * exp(-delay * s)``."""
        parts = entries.by_factor(exact).items()
        return QuasiMatrix.of(entries.shape, ((Weight(power, delay, factor), part) for factor, part in parts))

    @staticmethod
    def identity(size: int, exact: bool, power: int = 0) -> QuasiMatrix:
        return QuasiMatrix.constant(Entries.identity(size), exact, power)

    @staticmethod
    def scalar(quasi: Quasi, exact: bool) -> QuasiMatrix:
        terms = []
        for power, delay, value in quasi.triples():
            for part in sympy.Add.make_args(value):
                number, factor = part.as_coeff_Mul(rational=True)
                entry = np.full((1, 1), rational(number), object) if exact else np.full((1, 1), to_float(number))
                terms.append((Weight(power, delay, factor), entry))
        return QuasiMatrix.of((1, 1), terms)

    @staticmethod
    def sparse(shape: tuple[int, int], entries: Mapping[tuple[int, int], Quasi], exact: bool) -> QuasiMatrix:
        """From the entries that are not zero, by row and column."""
        return QuasiMatrix.of(
            shape,
            (
                (weight, _placed(value, shape, *place))
                for place, entry in entries.items()
                for weight, value in QuasiMatrix.scalar(entry, exact).terms.items()
            ),
        )

    @staticmethod
    def blocks(grid: Sequence[Sequence[QuasiMatrix]]) -> QuasiMatrix:
        tops = np.cumsum([0, *(row[0].shape[0] for row in grid)]).tolist()
        lefts = np.cumsum([0, *(block.shape[1] for block in grid[0])]).tolist()
        shape = (tops[-1], lefts[-1])
        return QuasiMatrix.of(
            shape,
            (
                (weight, _placed(matrix, shape, top, left))
                for row, top in zip(grid, tops, strict=False)
                for block, left in zip(row, lefts, strict=False)
                for weight, matrix in block.terms.items()
            ),
        )

    @property
    def is_rounded(self) -> bool:
        """Whether a float in it has the 14 or more digits of a computed one."""
        held = (A[A != 0] if isinstance(A, np.ndarray) else A.data for A in self.terms.values())
        return any(float(f"{x:.13g}") != x for values in held for x in values.tolist())

    def part(self, rows: int, columns: int) -> QuasiMatrix:
        """The top left corner."""
        parts = ((weight, stored(matrix[:rows, :columns])) for weight, matrix in self.terms.items())
        return QuasiMatrix.of((rows, columns), parts)

    def repeated(self, count: int) -> QuasiMatrix:
        """`count` copies down the diagonal."""
        shape = (self.shape[0] * count, self.shape[1] * count)
        copies = ((w, stored(np.kron(np.eye(count, dtype=int), matrix))) for w, matrix in self.terms.items())
        return QuasiMatrix.of(shape, copies)

    def __neg__(self) -> QuasiMatrix:
        return QuasiMatrix(self.shape, {weight: -matrix for weight, matrix in self.terms.items()})

    def __add__(self, other: QuasiMatrix) -> QuasiMatrix:
        return QuasiMatrix.of(self.shape, [*self.terms.items(), *other.terms.items()])

    def __matmul__(self, other: QuasiMatrix) -> QuasiMatrix:
        return QuasiMatrix.of(
            (self.shape[0], other.shape[1]),
            (
                (_composed(after, before), _product(left, right))
                for after, left in self.terms.items()
                for before, right in other.terms.items()
            ),
        )


def _placed(block: Matrix, shape: tuple[int, int], top: int, left: int) -> Matrix:
    if block.shape == shape:
        return block
    if max(shape) > SPARSE_SIZE and block.dtype != object:
        entries = scipy.sparse.coo_array(block)
        return scipy.sparse.csr_array((entries.data, (entries.row + top, entries.col + left)), shape=shape)
    matrix = np.zeros(shape, block.dtype)
    matrix[top : top + block.shape[0], left : left + block.shape[1]] = block
    return matrix


def _product(left: Matrix, right: Matrix) -> Matrix:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return left @ right
    return stored(scipy.sparse.csr_array(left) @ scipy.sparse.csr_array(right))


def _composed(after: Weight, before: Weight) -> Weight:
    """The weight of one operator applied after another. Delays that vary in time do not commute."""
    delay = after.delay + before.delay
    if isinstance(before.delay, VaryingDelay) and after.power:
        raise InputError("a signal with a time-varying delay cannot be differentiated; delay its derivative")
    if after.delay != 0 and before.delay != 0 and delay.has(VaryingDelay) and not delay.free_symbols:
        outer, inner = (
            d.function if isinstance(d, VaryingDelay) else lambda _, d=float(d): d for d in (after.delay, before.delay)
        )
        # A hold reads a sampling instant only to rounding. A second hold must not take that for the instant before.
        delay = VaryingDelay(lambda t: outer(t) + inner(t - outer(t) + 8 * EPS * t))
    return Weight(after.power + before.power, delay, after.factor * before.factor)
