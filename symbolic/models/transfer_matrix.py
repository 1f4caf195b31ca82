"""Matrices of transfer functions, with a dead time in each entry."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy

from ...numeric.errors import InputError
from ..algebra.names import Expr, names_in, printable
from ..algebra.quasi_polynomial import ONE, Quasi, cofactors
from ..algebra.ratio import Arithmetic, Ratio
from ..matrices.description import Description
from ..matrices.pole_count import ring_of
from ..matrices.transfer_fractions import Fraction
from ..matrices.transfer_realization import fraction_of
from ..notation.inputs import reading
from ..notation.latex import latex
from .base import Model
from .connections import Parallel, Series
from .pid import PID
from .scalar import TransferFunction
from .transfer_cells import Cells

Rows = Sequence[Sequence[Ratio]]
SHOWN_ENTRIES = 16


class TransferMatrix(TransferFunction):
    """What `TransferFunction` gives for a matrix. It has a row for each output and a column for each input.

    >>> G = TransferFunction("[exp(-s)/(s + 1), 1/s; 0, 2/s]")
    >>> G[1, :]
    [0, 2/s]
    >>> from .connections import characteristic
    >>> characteristic(G)
    s^2 + s = 0
    """

    entries: tuple[tuple[Ratio, ...], ...]

    @classmethod
    def _of(cls, rows: Rows) -> Self:
        model = object.__new__(cls)
        model.entries = tuple(map(tuple, rows))
        model.outputs, model.inputs = len(rows), len(rows[0])
        return model

    @property
    def ratio(self) -> None:  # type: ignore[override]
        return None

    @property
    def expr(self) -> Expr:
        """As a SymPy matrix in s. SymPy may cancel a factor that the model keeps."""
        return sympy.ImmutableMatrix([[entry.expr for entry in row] for row in self.resolved().entries])

    @property
    def delays(self) -> tuple[Expr, ...]:
        return tuple(delay for part in self._parts for delay in part.delays)

    @property
    def _parts(self) -> list[Any]:
        return [part for row in self.entries for entry in row for part in (entry.numerator, entry.denominator)]

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return names_in(value for part in self._parts for value in part.terms.values())

    @cached_property
    def _fraction(self) -> Fraction:
        return fraction_of({(i, j): entry for i, row in enumerate(self.entries) for j, entry in enumerate(row)})

    def _describe(self, exact: bool) -> Description:
        return self._fraction.description(self.outputs, self.inputs, exact)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return self._of(each(self.entries, lambda entry: TransferFunction(entry.subs(values)).ratio))

    def _document(self) -> dict[str, Any]:
        tables = [[TransferFunction(entry)._document() for entry in row] for row in self.entries]
        holds = [[table.get("holds", 0) for table in row] for row in tables]
        document: dict[str, Any] = {"loop": [[table["loop"] for table in row] for row in tables]}
        return document | ({"holds": holds} if np.any(holds) else {})

    def _summary(self) -> str:
        if self.outputs * self.inputs > SHOWN_ENTRIES:
            return f"{self.outputs} x {self.inputs} transfer matrix"
        rows = (", ".join(TransferFunction(entry)._summary() for entry in row) for row in self.entries)
        return f"[{'; '.join(rows)}]"

    def _repr_latex_(self) -> str:
        return f"${matrix_latex(self)}$"

    def pole_factors(self) -> list[Quasi]:
        """The factors of the characteristic function, each as often as it counts. None is given if a divisor stays."""
        divisor, found = self._fraction.divisor, []
        for modes in self._fraction.modes:
            modes, divisor = cofactors(modes.cleared()[0], divisor)
            ring = ring_of([modes])
            parts = [ring.quasi(poly) for poly, power in ring.poly(modes).factor()[1] for _ in range(int(power))]
            found += [modes] if len(parts) == 1 else parts
        return [] if divisor.degree else [factor for factor in found if factor.degree or len(factor.terms) > 1]

    def __getitem__(self, key: Any) -> TransferFunction:
        """``G[output, input]``, counted from 0. Either may be a slice or a list."""
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError("a transfer matrix takes two indices, as in G[output, input]")
        rows, columns = _chosen(key[0], self.outputs, "output"), _chosen(key[1], self.inputs, "input")
        return from_rows([[self.entries[i][j] for j in columns] for i in rows], self.values)

    __iter__ = None

    def __pow__(self, exponent: int) -> Any:
        if not isinstance(exponent, int) or not 1 <= exponent <= 8 or self.inputs != self.outputs:
            raise InputError("only a square transfer matrix has powers, from 1 to 8; use feedback() to close a loop")
        return self if exponent == 1 else self * self ** (exponent - 1)

    def __matmul__(self, other: object) -> Any:
        return self * other

    def __rmatmul__(self, other: object) -> Any:
        return self.__rmul__(other)


class MatrixProduct(TransferMatrix):
    """A product keeps the modes of its factors, though its entries may hide a pole that meets a zero."""

    series: Series

    @property
    def delays(self) -> tuple[Expr, ...]:
        return (*self.series.delays, *super().delays)

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return self.series._coefficient_names

    def _describe(self, exact: bool) -> Description:
        return self.series._describe(exact)

    def _substituted(self, values: Mapping[str, Expr]) -> Any:
        return product(self.series._substituted(values))

    def _document(self) -> dict[str, Any]:
        return self.series._document()

    def _summary(self) -> str:
        return self.series._summary()


def product(whole: Series) -> Model:
    """A series connection as a transfer matrix, if its parts are transfer functions or constant gains."""
    first, second = _operands(whole)
    if first is None or second is None or (whole.outputs, whole.inputs) == (1, 1):
        return whole
    math, is_plain = Arithmetic(), False
    if scalars := [part.ratio for part in whole.parts if part.ratio]:
        (factor,), matrix = scalars, second if whole.parts[0].ratio else first
        rows = [[math.product(factor, entry) if entry.numerator.terms else entry for entry in row] for row in matrix]
        is_plain = factor.denominator == ONE and factor.numerator.degree == 0 and len(factor.numerator.terms) == 1
    else:
        rows = [[_inner_product(row, column) for column in zip(*second, strict=True)] for row in first]
    if is_plain and not any(isinstance(part, MatrixProduct) for part in whole.parts):
        return TransferMatrix._of(rows)._holding(whole.values).deflated_by(whole.deflated)
    model = MatrixProduct._of(rows)
    model.series = whole._holding({})
    return model._holding(whole.values).deflated_by(whole.deflated)


def summed(whole: Parallel) -> Model:
    """A sum as one transfer matrix, in which shared poles count as they do in a sum of scalars."""
    first, second = _operands(whole)
    if first is None or second is None or whole.deflated or any(isinstance(p, MatrixProduct) for p in whole.parts):
        return whole
    pairs = (zip(*rows, strict=True) for rows in zip(first, second, strict=True))
    return from_rows([[Arithmetic().sum(pair) for pair in row] for row in pairs], whole.values)


def _operands(whole: Series | Parallel) -> list[Rows | None]:
    has_matrix = any(isinstance(part, TransferMatrix) for part in whole.parts)
    return [rows_of(part) if has_matrix else None for part in whole.parts]


def _inner_product(row: Sequence[Ratio], column: Sequence[Ratio]) -> Ratio:
    pairs = [(a, b) for a, b in zip(row, column, strict=True) if a.numerator.terms and b.numerator.terms]
    return Arithmetic().sum([Arithmetic().product(*pair) for pair in pairs])


def rows_of(model: Model) -> Rows | None:
    if isinstance(model, TransferMatrix):
        return model.entries
    if model.ratio:
        return [[model.ratio]]
    if isinstance(model, PID) and all(p.ki.is_zero and p.kd.is_zero and p.delay == 0 for p in model.parts):
        return [[Ratio.constant(value) for value in row] for row in model.gain("kp").symbolic().tolist()]
    return None


def from_rows(rows: Rows, values: Mapping[str, Expr]) -> TransferFunction:
    """A scalar if there is one entry. Of the `values`, it keeps those that it has a use for."""
    checked = each(rows, lambda entry: TransferFunction(entry).ratio)
    model = TransferMatrix._of(checked) if len(rows) * len(rows[0]) > 1 else TransferFunction(checked[0][0])
    names = model.names
    for _ in values:
        names |= names_in(value for name, value in values.items() if name in names)
    return model._holding({name: value for name, value in values.items() if name in names})


def each(rows: Sequence[Sequence[Any]], function: Callable[[Any], Any]) -> Cells:
    """A function of each entry. An error names the entry's place."""

    def at(row: int, column: int) -> Any:
        with reading(f"row {row + 1}, column {column + 1}"):
            return function(rows[row][column])

    return [[at(row, column) for column in range(len(rows[0]))] for row in range(len(rows))]


def matrix_latex(model: TransferMatrix) -> str:
    rows = r" \\[2.5ex] ".join(" & ".join(map(entry_latex, row)) for row in model.entries)
    return rf"\begin{{bmatrix}} {rows} \end{{bmatrix}}"


def entry_latex(entry: Ratio) -> str:
    top = latex(entry.numerator)
    return top if entry.denominator == ONE else rf"\dfrac{{{top}}}{{{latex(entry.denominator)}}}"


def _chosen(index: Any, size: int, what: str) -> list[int]:
    try:
        chosen = np.arange(size)[list(index) if isinstance(index, tuple) else index].ravel().tolist()
    except (IndexError, TypeError, ValueError):
        chosen = []
    if not chosen or index is None or isinstance(index, bool):
        raise InputError(
            f"there is no {what} {printable(repr(index), 30)}: the {what}s are counted from 0 to {size - 1}"
        )
    return list(chosen)
