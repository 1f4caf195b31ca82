"""From a model to the one numeric form, and to the best way of evaluating its determinant."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import EPS, SPARSE_SIZE, Array, solve_each
from ...numeric.errors import DelayKitError, IllPosedError, InputError, LimitError, UndecidedError
from ...numeric.forms.system_matrix import SystemMatrix, Term, merged
from ...numeric.forms.transfer_matrix import Fraction, Transfer
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.dense_determinant import MatrixFunction
from ...numeric.spectrum.quotient import divided
from ...numeric.spectrum.receptance_loop import ReducedFunction
from ...numeric.spectrum.scalar_function import ScalarFunction
from ...numeric.spectrum.sparse_determinant import SparseFunction
from ...symbolic.algebra.names import Expr, require_values
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import ONE, ZERO, Quasi
from ...symbolic.algebra.vanishing import factors
from ...symbolic.matrices.description import Description, blocks
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import (
    PID,
    DelaySystem,
    Feedback,
    Model,
    QuasiPolynomial,
    Receptance,
    TransferFunction,
    as_model,
)
from ...symbolic.models.connections import Connection, Loop, Parallel, spread
from ...symbolic.models.deflation import fixed_roots
from ...symbolic.models.scalar import exact_equation
from ...symbolic.notation.inputs import VaryingDelay, require_causal
from ...symbolic.spectrum.refinement import Refiner

QUICK_SECONDS = 1.0  # spent on an exact determinant that nobody asked for
QUICK_SIZE = 40
SHARP_BITS = 192
ROUNDED = re.compile(r"(?<![\d.])(?:0\.0*[1-9]\d{14,16}|(?=[\d.]{16,18}(?![\d.]))[1-9]\d*\.\d+)(?!\d)")  # a full float


def with_numbers(model: Model) -> Model:
    """The model with its values put in. Every name in its description must have one."""
    model = model.resolved()
    require_values(model.missing())
    return model


def closed_system(value: object, analysis: str) -> Model:
    """A model whose own roots are meant: a bare transfer function might instead be a loop to close."""
    model = as_model(value)
    if isinstance(model, (TransferFunction, Loop)):
        raise InputError(
            f"{analysis} cannot tell whether a transfer function is the loop or the closed loop: "
            "close it with feedback(L) or --close, or use margins(L)"
        )
    return model


def constant_delay(delay: Expr) -> float:
    if isinstance(delay, VaryingDelay):
        raise InputError("a delay that varies in time has no characteristic roots; use simulate or lmi_delay_bound")
    return to_float(require_causal(delay), "a delay")


def lower(matrix: QuasiMatrix, delay: Callable[[Expr], Any] = constant_delay) -> tuple[Term, ...]:
    return merged(
        Term(weight.power, delay(weight.delay), values if weight.factor == 1 else to_float(weight.factor) * values)
        for weight, values in matrix.terms.items()
    )


def removed_roots(divisor: Quasi) -> tuple[complex, ...]:
    """The roots of a divisor without names, each as often as its multiplicity."""
    found: list[complex] = []
    for factor, power in factors(divisor):
        coefficients = [to_float(factor.terms.get((k, ZERO), ZERO)) for k in range(factor.degree, -1, -1)]
        found += np.roots(coefficients).astype(complex).tolist() * power
    return tuple(found)


def characteristic_matrix(model: Model, delay: Callable[[Expr], Any] = constant_delay) -> SystemMatrix:
    description = model.description()
    terms = lower(description.P, delay)
    return SystemMatrix(terms, description.size, groups=description.groups, removed=removed_roots(description.divisor))


def system_matrix(description: Description, delay: Callable[[Expr], Any] = constant_delay) -> SystemMatrix:
    whole = blocks([[description.P, -description.Q], [description.R, description.W]])
    terms = lower(whole, delay)
    return SystemMatrix(
        terms, description.size, *description.W.shape, description.groups, removed_roots(description.divisor)
    )


def triples(quasi: Quasi) -> list[tuple[int, float, float]]:
    """(power, delay, coefficient) in floats."""
    return [(power, constant_delay(delay), to_float(value)) for power, delay, value in quasi.triples()]


def scalar_function(quasi: Quasi) -> ScalarFunction:
    return ScalarFunction.of(triples(quasi))


def equation_function(quasi: Quasi, divisor: Quasi) -> CharacteristicFunction:
    return divided(scalar_function(quasi), removed_roots(divisor))


def longest_path(model: Model) -> float:
    """A bound on the delay that a signal meets on one way through the model."""
    if isinstance(model, Connection):
        return sum(map(longest_path, model.parts))
    ports = model.port_delays.values() if isinstance(model, DelaySystem) else ()
    return sum(max(map(constant_delay, np.ravel(delays)), default=0.0) for delays in (model.delays, *ports))


def function_of(system: SystemMatrix, *, reduced: bool = False) -> CharacteristicFunction:
    """det P without its removed roots. `reduced` insists on the reduced function where it can."""
    return divided(_determinant(system, reduced), system.removed)


def _determinant(system: SystemMatrix, reduced: bool) -> CharacteristicFunction:
    if system.size == 0:
        return ScalarFunction.of([(0, 0.0, 1.0)])
    if system.size == 1:
        return ScalarFunction.of([(power, delay, float(matrix[0, 0])) for power, delay, matrix in system.terms])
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
        return equation_function(model.quasi, model.divisor)
    if isinstance(model, Receptance):
        model = Feedback(model, PID(kp=np.zeros((model.inputs, model.outputs))))
    if isinstance(model, Feedback) and isinstance(plant := model.parts[0], Receptance):
        gains = system_matrix(spread(model.parts[1], plant.inputs, False))
        modes = _determinant(gains.characteristic, False)
        return divided(
            ReducedFunction(loop_matrix(*model.parts), plant.poles, modes, gains.longest_delay), gains.removed
        )
    try:
        with np.errstate(all="ignore"):
            return function_of(characteristic_matrix(model), reduced=reduced)
    except IllPosedError:
        # A delayed derivative may cancel in the determinant, though no realisation shows it.
        if (equation := quick_equation(model)) is None:
            raise
        return equation_function(equation.quasi, equation.divisor)


def quick_equation(model: Model) -> QuasiPolynomial | None:
    """The exact characteristic function, if it can be had in about a second."""
    if from_receptance(model):
        return None
    try:
        small = isinstance(model, QuasiPolynomial) or model.description().size <= QUICK_SIZE
        return exact_equation(model, QUICK_SECONDS) if small else None
    except LimitError:
        return None


def quick_characteristic(model: Model) -> Quasi | None:
    """The same, if it is a plain quasi-polynomial."""
    equation = quick_equation(model)
    return equation.quasi if equation and equation.divisor == ONE else None


def from_receptance(model: Model) -> bool:
    return isinstance(model, Receptance) or (isinstance(model, Connection) and any(map(from_receptance, model.parts)))


def has_descriptor(model: Model) -> bool:
    if isinstance(model, Connection):
        return any(map(has_descriptor, model.parts))
    return isinstance(model, DelaySystem) and model.is_descriptor


def transfer_of(model: Model, channels: int = 1) -> Callable[[Array], Array]:
    """The transfer matrix at an array of points. A scalar model is copied onto `channels` channels."""
    if isinstance(model, Receptance):
        return model.at
    if (ratio := model.ratio) and ratio.holds:
        fraction = Fraction(triples(ratio.numerator), triples(ratio.denominator), ratio.holds)
        return lambda s: fraction(s)[:, None, None] * np.eye(channels)
    if isinstance(model, Connection) and (from_receptance(model) or _has_hold(model)):
        first, second = (transfer_of(part, model.parts[isinstance(model, Loop)].inputs) for part in model.parts)

        def connected(s: Array) -> Array:
            A, B = first(s), second(s)
            if isinstance(model, Feedback):
                return solve_each(np.eye(model.outputs) + A @ B, A @ B)
            return A + B if isinstance(model, Parallel) else A * B if (1, 1) in (A.shape[1:], B.shape[1:]) else A @ B

        return connected
    return Transfer(system_matrix(spread(model, channels, False)))


def _has_hold(model: Model) -> bool:
    """Whether a part of a series or a sum is a fraction with a hold."""
    if isinstance(model, Connection) and not isinstance(model, Feedback) and (model.inputs, model.outputs) != (1, 1):
        return any(map(_has_hold, model.parts))
    return bool(model.ratio and model.ratio.holds)


def loop_matrix(plant: Model, controller: Model) -> Callable[[Array], Array]:
    """The controller times the plant, at an array of points."""
    H, G = transfer_of(plant), transfer_of(controller, plant.inputs)
    return lambda s: G(s) @ H(s)


def loses_root_at_zero(model: Model, equation: QuasiPolynomial) -> bool:
    """Whether the last digits of its floats, taken as exact, choose a side for a root at 0, as of a Laplacian."""
    if not isinstance(model, QuasiPolynomial) and model.description().P.is_rounded:
        with suppress(DelayKitError):
            return fixed_roots(model) > fixed_roots(equation)
    return False


class ExactHelp:
    """Higher precision for the few roots that need it. The exact function is formed only if one does."""

    def __init__(self, model: Callable[[], Model]) -> None:
        self._model = model

    @cached_property
    def _refiner(self) -> Refiner | None:
        equation = quick_equation(model := self._model())
        if equation is None or loses_root_at_zero(model, equation):
            return None
        return Refiner(equation.quasi, SHARP_BITS, equation.divisor)

    @cached_property
    def is_exact(self) -> bool:
        """Whether the model can be refined, and has no number of 15 to 17 digits, which is a rounded result."""
        return self._refiner is not None and not ROUNDED.search(str(self._model().document()))

    def sharpen(self, point: complex, count: int) -> list[tuple[complex, int]] | None:
        if self._refiner is None:
            return None
        try:
            found = [(complex(r.centre), r.multiplicity) for r in self._refiner.refine(point, count)]
        except UndecidedError:
            return None
        return [(1j * root.imag if self._is_rounding(root) else root, order) for root, order in found]

    def _is_rounding(self, root: complex) -> bool:
        """Whether the real part may come from the last digit of a float, such as a computed critical delay."""
        return 0 < abs(root.real) <= 4 * EPS * abs(root) and not self.is_exact
