"""A transfer matrix from the arguments of `TransferFunction`: entries, coefficients, or another kind of model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...numeric import limits
from ...numeric.errors import InputError
from ..algebra.names import Expr
from ..algebra.quasi_polynomial import ONE, cofactors
from ..algebra.ratio import Arithmetic, Ratio
from ..algebra.vanishing import power_of_s
from ..matrices.description import blocks
from ..matrices.determinant import determinant
from ..matrices.entries import Entries
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import VaryingDelay, read_delay, reading
from .base import Model
from .connections import merged_values
from .deflation import without_fixed_roots
from .scalar import TransferFunction, exact_equation, with_holds
from .transfer_cells import NESTED, Cells, cells_of, holds_s, is_system
from .transfer_matrix import MatrixProduct, TransferMatrix, each, from_rows, rows_of


def read(expression: object, denominator: object, delay: object) -> TransferFunction:
    """The arguments of `TransferFunction`, where they are more than a scalar's numerator and denominator."""
    if denominator is None and is_system(expression):
        model = _converted(expression)
    else:
        model = _from_cells(expression, denominator)
    if delay is None:
        return model
    lags, rows = Entries.read(delay, "delay").symbolic(), rows_of(model) or []
    if lags.shape not in ((1, 1), (model.outputs, model.inputs)):
        raise InputError(f"delay is {lags.rows} x {lags.cols}, but the model is {model.outputs} x {model.inputs}")
    if lags.shape == (1, 1):
        return TransferFunction(model * _dead_time(lags[0]))
    if isinstance(model, MatrixProduct):
        raise InputError("a product keeps the modes of its factors, so give the dead times to a factor")
    return from_rows(
        [
            [Arithmetic().product(entry, _dead_time(lags[i, j]).ratio) for j, entry in enumerate(row)]
            for i, row in enumerate(rows)
        ],
        model.values,
    )


def _dead_time(delay: Expr) -> TransferFunction:
    with reading("delay"):
        return TransferFunction(Ratio(ONE.shifted(read_delay(delay))))


def _converted(value: object) -> TransferFunction:
    if isinstance(value, TransferMatrix):
        return value
    from ...bridges.interop.from_libraries import as_typed

    model = as_typed(value)
    if isinstance(model, TransferMatrix) or model.ratio:
        return TransferFunction(model)
    whole = model.deflated_by(0)
    if model.inputs * model.outputs > 1:
        short = from_rows(entries_of(whole, cancelled=True), model.values)
        if _order(short) == _order(model):
            return without_fixed_roots(short, model.deflated)
    return without_fixed_roots(from_rows(entries_of(whole, cancelled=False), model.values), model.deflated)


def _order(model: Model) -> int:
    """The degree of the characteristic function."""
    equation = exact_equation(model.deflated_by(0))
    return equation.quasi.degree - equation.divisor.degree


def _from_cells(numerators: object, denominators: object) -> TransferFunction:
    if denominators is not None:
        if is_system(numerators) or is_system(denominators):
            return TransferFunction(TransferFunction(numerators) / TransferFunction(denominators))
        numerators, denominators = _as_polynomial(numerators), _as_polynomial(denominators)
    tops, bottoms = cells_of(numerators), cells_of(denominators)
    shape = tops or bottoms
    if shape is None:
        return TransferFunction(numerators, denominators)
    if isinstance(denominators, NESTED) and not any(map(_has_functions, filter(None, (tops, bottoms)))):
        raise InputError(
            "two readings: nested numbers may be gains or coefficients. Give a list of coefficients for each entry, "
            "as in [[[1, 2]], [[3]]], or write the entries in s"
        )
    tops = tops or [[numerators] * len(shape[0])] * len(shape)
    bottoms = bottoms or [[denominators] * len(shape[0])] * len(shape)
    if (len(tops), len(tops[0])) != (len(bottoms), len(bottoms[0])):
        raise InputError(
            f"the numerators are {len(tops)} x {len(tops[0])}, but the denominators {len(bottoms)} x {len(bottoms[0])}"
        )
    models = each(_paired(tops, bottoms), lambda pair: _entry(*pair))
    values: dict[str, Expr] = {}
    for model in (model for row in models for model in row):
        values = merged_values(model._holding(values), model)
    return from_rows([[model.ratio for model in row] for row in models], values)


def _paired(first: Sequence[Sequence[Any]], second: Cells) -> Cells:
    return [list(zip(*rows, strict=True)) for rows in zip(first, second, strict=True)]


def _has_functions(cells: Cells) -> bool:
    return any(holds_s(cell) or isinstance(cell, NESTED) for row in cells for cell in row)


def _as_polynomial(given: object) -> object:
    """MATLAB's tf([1 2], [1 3 2]): beside a denominator, one row of constants in text holds coefficients."""
    cells = cells_of(given) if isinstance(given, str) else None
    return cells[0] if cells and len(cells) == 1 and not _has_functions(cells) else given


def _entry(numerator: object, denominator: object) -> TransferFunction:
    model = TransferFunction(numerator, denominator)
    if isinstance(model, TransferMatrix):
        raise InputError(f"an entry must be one transfer function, but this is {model.outputs} x {model.inputs}")
    return model


def with_saved_holds(model: TransferFunction, holds: Any) -> TransferFunction:
    """The key `holds` of a model file. A matrix has a count for each entry."""
    if not isinstance(model, TransferMatrix):
        return with_holds(model, holds)
    counts = cells_of(holds)
    if counts is None or (len(counts), len(counts[0])) != (model.outputs, model.inputs):
        raise InputError(f"holds must be {model.outputs} x {model.inputs}, with a count for each entry")
    pairs = _paired(model.entries, counts)
    return from_rows(each(pairs, lambda pair: with_holds(TransferFunction(pair[0]), pair[1]).ratio), model.values)


def entries_of(model: Model, *, cancelled: bool) -> list[list[Ratio]]:
    """The transfer function from each input of any model to each output, by Cramer's rule."""
    if not model.inputs:
        raise InputError("the model has no input, and so no transfer function")
    if any(isinstance(delay, VaryingDelay) for delay in model.delays):
        raise InputError("a delay that varies in time has no transfer function")
    limits.require(model.inputs * model.outputs, limits.TRANSFER_ENTRIES, "entries in a transfer matrix")
    parts = model.deflated_by(0).description(exact=True)
    holds, modes = parts.divisor.degree, determinant(parts.P)
    if parts.divisor != power_of_s(holds):
        raise InputError(
            "a transfer function cannot hold this distributed delay without a false pole; use the model itself"
        )

    def entry(row: int, column: int) -> Ratio:
        left, right = _unit(model.outputs, row, (1, -1)), _unit(model.inputs, column, (-1, 1))
        top = determinant(blocks([[parts.P, -parts.Q @ right], [left @ parts.R, left @ parts.W @ right]]))
        if not cancelled or holds:
            return Ratio(top, modes, holds)
        return Ratio(*cofactors(top, modes)) if top.terms else Ratio(top, ONE)

    return [[entry(row, column) for column in range(model.inputs)] for row in range(model.outputs)]


def _unit(size: int, index: int, shape: tuple[int, int]) -> QuasiMatrix:
    ((weight, identity),) = QuasiMatrix.identity(size, True).terms.items()
    vector = identity[index].reshape(shape)
    return QuasiMatrix.of(vector.shape, [(weight, vector)])
