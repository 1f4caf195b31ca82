"""The Laplace transform of linear equations in time, as a `Description`."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import sympy

from ...numeric.errors import LimitError
from ..algebra.names import Expr
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi, as_delay
from ..algebra.vanishing import order_at
from ..matrices.description import Description, zeros
from ..matrices.determinant import determinant
from ..matrices.entries import Entries
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.signals import LAG
from .kernels import Modes, annihilator, degree, joined, modes, numerator
from .linear import Term

Cells: TypeAlias = dict[tuple[int, int], Quasi]
Placed: TypeAlias = tuple[int, int, Term]  # row, column, term
Groups: TypeAlias = list[tuple[Modes, list[Placed]]]
FIXED_MODE_SECONDS = 5.0


class Transform:
    """The matrix [P, -Q; R, W] of `equations` that are each zero, and of `outputs`.

    An integral gets a helper variable z with D(s) z = N(s) x, which multiplies det P by D. Over a finite window
    N / D has no pole, so D goes into the divisor. Over all the past, z is the linear chain.
    """

    def __init__(
        self,
        equations: Sequence[Sequence[Term]],
        outputs: Sequence[Sequence[Term]],
        variables: Sequence[str],
        inputs: Sequence[str],
    ) -> None:
        count = len(variables)
        self.size, self.inputs, self.outputs = count, len(inputs), len(outputs)
        self.cells: Cells = defaultdict(partial(Quasi, {}))
        self.divisor = ONE
        # Inputs and outputs count from -1 down, so that helpers can follow the variables.
        columns = {name: index for index, name in enumerate(variables)} | {u: ~k for k, u in enumerate(inputs)}
        rows = [*enumerate(equations), *((~k, terms) for k, terms in enumerate(outputs))]
        windows: list[Placed] = []
        tails: list[Placed] = []
        for row, terms in rows:
            for term in terms:
                column = columns[term.signal.name]
                if term.window is None:
                    self.cells[row, column] += operator(term) * Quasi.constant(term.gain)
                else:
                    (tails if term.window[1].is_infinite else windows).append((row, column, term))
        for found in self._add_helpers(windows):
            self.divisor *= annihilator(found)
        if chains := self._add_helpers(tails):
            self.divisor *= self._idle_modes(chains)

    def _add_helpers(self, integrals: list[Placed]) -> list[Modes]:
        """One helper for each equation with integrals or one for each signal in them, whichever takes fewer states."""
        by_row, by_column = (_grouped(integrals, axis) for axis in (0, 1))
        groups = min(by_row, by_column, key=lambda groups: sum(degree(found) for found, _ in groups))
        for found, members in groups:
            helper, D = self.size, annihilator(found)
            self.size += 1
            self.cells[helper, helper] = D
            for row, column, term in members:
                assert term.window
                N = numerator(term.gain, *term.window, D) * operator(term)
                if groups is by_row:
                    self.cells[row, helper] = ONE
                    self.cells[helper, column] += -N
                else:
                    self.cells[helper, column] = -ONE
                    self.cells[row, helper] += N
        return [found for found, _ in groups]

    def _idle_modes(self, chains: list[Modes]) -> Quasi:
        """The poles of the chains that stay roots whatever the names are, and whatever feedback closes the loop."""
        draw = random.Random(0).randrange
        names = sorted(frozenset().union(*(cell.names for cell in self.cells.values())))
        values = {name: sympy.Rational(draw(1000, 2000), 1009) for name in names}
        cells = {place: cell.subs(values) for place, cell in self.cells.items()}
        whole = self._description(cells, True)
        if self.inputs:
            gains = Entries(np.array([[draw(1, 1000) for _ in range(self.outputs)] for _ in range(self.inputs)], float))
            gain = QuasiMatrix.constant(gains, True)
            static = Description.of(zeros(0, 0), zeros(0, self.outputs), zeros(self.inputs, 0), gain)
            whole = whole.closed(static, True)
        try:
            f = determinant(whole.P, FIXED_MODE_SECONDS)
        except LimitError:
            raise LimitError(
                "these equations are too many to tell which poles of their kernels are roots; "
                "write each integral over all the past as a chain of equations of first order"
            ) from None
        windows, idle = self.divisor.subs(values), {}
        for mode in joined(chains):
            pole = -substitute(mode[0], values) + sympy.I * substitute(mode[1], values)
            most, taken = sum(found.get(mode, 0) for found in chains), order_at(windows, pole)
            idle[mode] = order_at(f, pole, most + taken) - taken
        return annihilator(idle)

    def description(self, exact: bool) -> Description:
        return replace(self._description(self.cells, exact), divisor=self.divisor)

    def _description(self, cells: Cells, exact: bool) -> Description:
        inner, inputs, outputs = range(self.size), range(-1, ~self.inputs, -1), range(-1, ~self.outputs, -1)
        P, Q = (self._block(cells, inner, columns, exact) for columns in (inner, inputs))
        R, W = (self._block(cells, outputs, columns, exact) for columns in (inner, inputs))
        return Description.of(P, -Q, R, W)

    @staticmethod
    def _block(cells: Cells, rows: range, columns: range, exact: bool) -> QuasiMatrix:
        shape = len(rows), len(columns)
        layers: dict[tuple[int, Expr], dict[tuple[int, int], Expr]] = defaultdict(dict)
        for (row, column), cell in cells.items():
            if row in rows and column in columns:
                for key, value in cell.terms.items():
                    layers[key][rows.index(row), columns.index(column)] = value
        parts = (
            QuasiMatrix.constant(Entries(Entries.zeros(*shape).floats, entries), exact, *key)
            for key, entries in layers.items()
        )
        return QuasiMatrix.of(shape, (term for part in parts for term in part.terms.items()))


def operator(term: Term) -> Quasi:
    """The derivative and the fixed part of the delay."""
    return Quasi({(term.signal.order, as_delay(term.signal.delay.xreplace({LAG: ZERO}))): sympy.S.One})


def _grouped(integrals: list[Placed], axis: int) -> Groups:
    members = defaultdict(list)
    for item in integrals:
        members[item[axis]].append(item)
    return [(joined(modes(term.gain) for _, _, term in group), group) for group in members.values()]
