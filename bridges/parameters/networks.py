"""A large network of like agents as one small characteristic function for each mode of its graph."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TypeAlias

import numpy as np
import sympy

from ...numeric.arrays import dense
from ...numeric.crossings.decoupling import diagonal_blocks
from ...numeric.forms.system_matrix import SystemMatrix, Term
from ...numeric.forms.unknown_delay import Lag
from ...symbolic.algebra.names import Expr
from ...symbolic.algebra.quasi_polynomial import ONE, Quasi
from ...symbolic.matrices.determinant import determinant
from ...symbolic.matrices.quasi_matrix import QuasiMatrix

ROUNDING = 1e-13  # beside the summands; the change of basis leaves this much of a 0
ALIKE = 1e-10  # relative

Monomials: TypeAlias = dict[tuple[int, Expr, Expr], Expr]
"""The number at each power of s, delay and product of names."""


def mode_functions(matrix: QuasiMatrix) -> list[Quasi]:
    """The distinct factors of the determinant, to within rounding, or a `LimitError` if it does not split."""
    return [mode for mode, _ in counted_modes(matrix)]


def counted_modes(matrix: QuasiMatrix) -> list[tuple[Quasi, int]]:
    """The same, each with its power."""
    weights = list(matrix.terms)
    # A made-up delay keeps each term apart from the others, so the split holds whatever their weights are.
    terms = (Term(w.power, Lag(index, 0.0), matrix.terms[w]) for index, w in enumerate(weights))
    modes, summands = [], _summands(matrix)
    scales: dict[int, Monomials] = {}
    for block, count in diagonal_blocks(SystemMatrix(tuple(terms), matrix.shape[0])):
        cells: dict[tuple[int, int], list[tuple[int, Expr, Expr]]] = defaultdict(list)
        for term in block.terms:
            power, delay, factor = weights[term.delay.steps]
            for (row, column), value in np.ndenumerate(dense(term.matrix)):
                cells[row, column].append((power, delay, factor * sympy.Rational(f"{value:.16e}")))
        entries = {place: Quasi.of(parts) for place, parts in cells.items()}
        if block.size not in scales:
            scales[block.size] = _monomials(math.prod([summands] * block.size, start=ONE))
        mode = determinant(QuasiMatrix.sparse((block.size,) * 2, entries, True))
        modes.append((_tidied(_monomials(mode), scales[block.size]), count))
    return modes


def _summands(matrix: QuasiMatrix) -> Quasi:
    """The size of the terms, with no sign left by which two could cancel."""
    return Quasi.of(
        (power, delay, abs(number) * part * sympy.Rational(f"{abs(values).max():.3e}"))
        for (power, delay, factor), values in matrix.terms.items()
        for part, number in sympy.expand(factor).as_coefficients_dict().items()
    )


def _tidied(mode: Monomials, scales: Monomials) -> Quasi:
    """Without what rounding left of a 0, and with equal sizes made equal again, so that a hold still cancels."""
    terms = []
    sizes: list[Expr] = []
    for (power, delay, part), value in mode.items():
        if abs(value) > (noise := ROUNDING * scales[power, delay, part]):
            alike = (size for size in sizes if abs(abs(value) - size) < min(noise, ALIKE * size))
            sizes.append(next(alike, abs(value)))
            terms.append((power, delay, sympy.sign(value) * sizes[-1] * part))
    return Quasi.of(terms)


def _monomials(quasi: Quasi) -> Monomials:
    return {
        (power, delay, monomial): number
        for power, delay, value in quasi.triples()
        for monomial, number in sympy.expand(value).as_coefficients_dict().items()
    }
