"""A matrix of rational functions as one state space, in which the entries share their poles and lose no term."""

from __future__ import annotations

from typing import Any

import flint
import numpy as np

from ...numeric.arrays import Array, equilibrate
from ...numeric.errors import InputError
from ...numeric.forms.minimal import minimal
from ..algebra.numbers import decimal, to_float
from ..algebra.ring import rational
from ..notation.inputs import as_scalar

EXACT_STATES = 80  # more are reduced in floating point alone
RANKS = (1e-9, 1e-12)  # tried in turn, to join poles that agree only to rounding
FAITHFUL = 1e-7  # the relative change of any entry that joining them may make
SAME_POLE = 1e-3  # relative; rounding splits a repeated pole by its root
PROBES = np.array([0.1, 1, 10]) * np.exp(1.1j)  # times the size of each pole, and off the axis, where poles gather


def realized(numerators: Any, denominators: Any) -> tuple[Array, Array, Array, Array]:
    """A, B, C, D from coefficients [row][column], highest power first."""
    tops, bottoms = ([[_polynomial(entry) for entry in row] for row in part] for part in (numerators, denominators))
    *exact, D = _side_by_side(tops, bottoms)
    if 0 < exact[0].nrows() <= EXACT_STATES:
        for _ in range(2):
            exact = [matrix.transpose() for matrix in _observable(*exact)]
            exact[1:] = exact[2], exact[1]
    A, B, C = map(_floats, exact)
    return (*(_joined(A, B, C) if len(A) else (A, B, C)), _floats(D))


def _polynomial(coefficients: Any) -> Any:
    values = (as_scalar(value) for value in reversed(list(coefficients)))
    return flint.fmpq_poly([rational(c if c.is_Rational else decimal(to_float(c))) for c in values])


def _floats(matrix: Any) -> Array:
    return np.array([int(c.p) / int(c.q) for c in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def _side_by_side(tops: list[list[Any]], bottoms: list[list[Any]]) -> list[Any]:
    """Each entry in companion form, with states of its own."""
    outputs, inputs = len(tops), len(tops[0])
    entries = [(i, k, tops[i][k], bottoms[i][k]) for i, k in np.ndindex(outputs, inputs) if tops[i][k] != 0]
    states = sum(bottom.degree() for *_, bottom in entries)
    A, B, C, D = (flint.fmpq_mat(rows, columns) for rows in (states, outputs) for columns in (states, inputs))
    start = 0
    for row, column, top, bottom in entries:
        order = bottom.degree()
        if top.degree() > order:
            raise InputError("a matrix of transfer functions must be proper; write a derivative with PID")
        direct, rest = divmod(top, bottom)
        D[row, column], last = direct[0], start + order - 1
        for power in range(order):
            A[last, start + power] = -bottom[power] / bottom[order]
            C[row, start + power] = rest[power] / bottom[order]
            if power:
                A[start + power - 1, start + power] = 1
        if order:
            B[last, column] = 1
        start += order
    return [A, B, C, D]


def _observable(A: Any, B: Any, C: Any) -> tuple[Any, Any, Any]:
    """The part that the outputs see, exactly. Its states are the rows of the reduced observability matrix."""
    size, rows, block = A.nrows(), [], C
    if not size:
        return A, B, C
    for _ in range(size):
        rows += block.tolist()
        block *= A
    echelon, rank = flint.fmpq_mat(rows).rref()
    basis, pivots = flint.fmpq_mat(rank, size, echelon.entries()[: rank * size]), flint.fmpq_mat(size, rank)
    for index, row in enumerate(basis.tolist()):
        pivots[next(k for k, value in enumerate(row) if value), index] = 1
    return basis * A * pivots, basis * B, C * pivots


def _joined(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """Without the copies of poles that differ only by rounding, if every pole and every entry survives that."""
    poles = np.linalg.eigvals(A)
    rates = np.abs(poles[poles != 0]) if poles.any() else np.ones(1)
    points = np.outer(rates, PROBES).reshape(-1, 1, 1)

    def response(A: Array, B: Array, C: Array) -> Array:
        return np.array([C @ np.linalg.solve(point * np.eye(len(A)) - A, B) for point in points])

    true = response(A, B, C)
    rows, _, columns = equilibrate(np.abs(true).max(axis=0))
    sizes = np.abs(true) / rows[:, None] / columns
    allowed = FAITHFUL * np.where(sizes.any(axis=0), sizes, FAITHFUL * sizes.max()) * rows[:, None] * columns
    for rank in RANKS:
        a, b, c = minimal(A, B / columns, C / rows[:, None], rank)
        b, c = b * columns, c * rows[:, None]
        if 0 < len(a) < len(A) and (np.abs(response(a, b, c) - true) <= allowed).all():
            gaps = np.abs(poles[:, None] - np.linalg.eigvals(a)).min(axis=1)
            if (gaps <= SAME_POLE * np.abs(poles) + FAITHFUL * rates.max()).all():
                return a, b, c
    return A, B, C
