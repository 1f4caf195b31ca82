"""From a model to the one numeric form, and to the best way of evaluating its determinant."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..numeric import limits
from ..numeric.arrays import SPARSE_SIZE, Matrix, is_zero
from ..numeric.errors import IllPosedError, InputError, LimitError
from ..numeric.form import SystemMatrix, Term
from ..numeric.function import CharacteristicFunction
from ..numeric.matrix import MatrixFunction
from ..numeric.scalar import ScalarFunction
from ..numeric.sparse import SparseFunction
from ..symbolic.description import Description, blocks
from ..symbolic.inputs import VaryingDelay, require_causal
from ..symbolic.models import Model, QuasiPolynomial, TransferFunction, as_model
from ..symbolic.models.connections import Loop
from ..symbolic.models.scalar import exact_characteristic
from ..symbolic.names import Expr, require_values
from ..symbolic.numbers import to_float
from ..symbolic.quasi import Quasi
from ..symbolic.quasi_matrix import QuasiMatrix

QUICK_SECONDS = 1.0  # spent on an exact determinant that nobody asked for
QUICK_SIZE = 40


def with_numbers(model: Model) -> Model:
    """The model with its values put in. Every name must have one."""
    model = model.resolved()
    require_values(model.names)
    return model


def closed_system(value: object, analysis: str) -> Model:
    """A model whose own roots are meant: a bare transfer function might instead be a loop to close."""
    model = as_model(value)
    if isinstance(model, (TransferFunction, Loop)):
        raise InputError(
            f"{analysis} cannot tell whether a transfer function is the loop or the closed loop: "
            "use feedback(L) to close it, or margins(L)"
        )
    return model


def constant_delay(delay: Expr) -> float:
    if isinstance(delay, VaryingDelay):
        raise InputError(
            "a delay that varies in time has no characteristic roots; use simulate or lmi_delay_bound"
        )
    return to_float(require_causal(delay), "a delay")


def lower(matrix: QuasiMatrix, delay: Callable[[Expr], Any] = constant_delay) -> tuple[Term, ...]:
    merged: dict[tuple[int, Any], Matrix] = {}
    for weight, values in matrix.terms.items():
        key = (weight.power, delay(weight.delay))
        scaled = values if weight.factor == 1 else to_float(weight.factor) * values
        merged[key] = merged[key] + scaled if key in merged else scaled
    return tuple(Term(*key, values) for key, values in merged.items() if not is_zero(values))


def characteristic_matrix(model: Model, delay: Callable[[Expr], Any] = constant_delay) -> SystemMatrix:
    description = model.description()
    return SystemMatrix(lower(description.P, delay), description.size, groups=description.groups)


def system_matrix(description: Description, delay: Callable[[Expr], Any] = constant_delay) -> SystemMatrix:
    whole = blocks([[description.P, -description.Q], [description.R, description.W]])
    return SystemMatrix(lower(whole, delay), description.size, *description.W.shape, description.groups)


def scalar_function(quasi: Quasi) -> ScalarFunction:
    terms = [(power, constant_delay(delay), to_float(value)) for power, delay, value in quasi.triples()]
    return ScalarFunction.of(terms)


def function_of(system: SystemMatrix, *, reduced: bool = False) -> CharacteristicFunction:
    """The determinant of a characteristic matrix. `reduced` insists on the reduced function where it can."""
    if system.size == 0:
        return ScalarFunction.of([(0, 0.0, 1.0)])
    if system.size == 1:
        return ScalarFunction.of(
            [(power, delay, float(matrix[0, 0])) for power, delay, matrix in system.terms]
        )
    if system.size > SPARSE_SIZE and sum(term.matrix.nnz for term in system.terms) < system.size**2 / 20:
        try:
            return SparseFunction(system)
        except LimitError:
            if 2 * system.size > limits.DENSE_STATES:
                raise
    return MatrixFunction(system, reduced=reduced)


def characteristic_function(model: Model, *, reduced: bool = False) -> CharacteristicFunction:
    """For a model in which every name has been given a value."""
    if isinstance(model, QuasiPolynomial):
        return scalar_function(model.quasi)
    try:
        with np.errstate(all="ignore"):
            return function_of(characteristic_matrix(model), reduced=reduced)
    except IllPosedError:
        # A delayed derivative may cancel in the determinant, though no realisation shows it.
        if (quasi := quick_characteristic(model)) is None:
            raise
        return scalar_function(quasi)


def quick_characteristic(model: Model) -> Quasi | None:
    """The exact characteristic function, if it can be had in about a second."""
    try:
        return exact_characteristic(model, QUICK_SECONDS) if model.description().size <= QUICK_SIZE else None
    except LimitError:
        return None
