"""The exact determinant of a matrix of quasi-polynomials."""

from __future__ import annotations

import math

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.errors import LimitError
from ..algebra.quasi_polynomial import Quasi, QuasiRing
from ..algebra.ring import Poly
from .quasi_matrix import QuasiMatrix

WORK_PER_SECOND = 1e8  # products of terms, each weighted by its length in machine words
MOST_TERMS = 50_000  # past this, building the SymPy expression alone takes many seconds


def determinant(matrix: QuasiMatrix, seconds: float = limits.EXACT_SECONDS) -> Quasi:
    """Bareiss's fraction-free elimination, with pivots that keep a sparse matrix sparse.

    It stops as soon as its own progress shows that it would need more than about `seconds`.
    """
    ring = QuasiRing((weight.delay for weight in matrix.terms), (weight.factor for weight in matrix.terms))
    zero = ring.ring.context.constant(0)
    rows: list[dict[int, Poly]] = [{} for _ in range(matrix.shape[0])]
    for weight, values in matrix.terms.items():
        term = ring.term(*weight)
        for row, column in zip(*np.nonzero(values), strict=True):
            rows[row][int(column)] = rows[row].get(int(column), zero) + term * values[row, column]
    rows = [{column: entry for column, entry in row.items() if entry} for row in rows]

    columns = list(range(len(rows)))
    sign, previous, spent = 1, zero + 1, 0.0
    while rows:
        if not all(rows):
            return Quasi({})
        index = min(range(len(rows)), key=lambda i: (sum(map(len, rows[i].values())), i))
        pivot_row = rows.pop(index)
        column = min(pivot_row, key=lambda j: (len(pivot_row[j]), j))
        sign *= (-1) ** (index + columns.index(column))
        columns.remove(column)
        pivot = pivot_row.pop(column)
        step = _cost(pivot, rows)
        spent += step
        # Later steps have fewer entries but longer ones; together they cost at least this much.
        if spent + step * len(rows) / 3 > seconds * WORK_PER_SECOND or len(pivot) > MOST_TERMS:
            raise LimitError(
                f"the exact characteristic function of this {matrix.shape[0]} x {matrix.shape[0]} system would "
                "take too long; give the parameters values and use method='numeric'"
            )
        for row in rows:
            factor = row.pop(column, zero)
            for other in row.keys() | (pivot_row.keys() if factor else set()):
                if entry := (pivot * row.pop(other, zero) - factor * pivot_row.get(other, zero)) / previous:
                    row[other] = entry
        previous = pivot
    result = ring.quasi(sign * previous)
    if any(atom.is_Pow and atom.base.is_Add for atom in ring.ring.atoms):
        # 1/(a + b) was a variable of its own, so it has not yet cancelled against a + b.
        return Quasi.of((power, delay, sympy.cancel(value)) for power, delay, value in result.triples())
    return result


def _cost(pivot: Poly, rows: list[dict[int, Poly]]) -> float:
    value = pivot.leading_coefficient()
    words = 1 + (int(value.numerator).bit_length() + int(value.denominator).bit_length()) / 128
    lengths = [len(entry) for row in rows for entry in row.values()]
    return 3 * len(pivot) * sum(lengths) * words * math.sqrt(words) + 300 * len(lengths)
