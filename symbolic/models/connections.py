"""Series, sum and feedback of models."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
import sympy

from ...numeric.errors import DelayKitError, IllPosedError, InputError
from ..algebra.names import Expr, printable
from ..algebra.ratio import Arithmetic, Ratio
from ..algebra.vanishing import power_of_s
from ..matrices.description import Description, blocks, zeros
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.in_time import looks_like_time
from ..notation.inputs import as_statement
from .base import Model
from .deflation import fixed_roots, without_fixed_roots
from .equations import as_equations
from .pid import PID
from .scalar import QuasiPolynomial, TransferFunction, exact_equation
from .transfer_cells import is_transfer_matrix


class Connection(Model):
    """Two models joined. One with a single input and output is copied onto as many channels as it meets."""

    def __init__(self, first: Model, second: Model) -> None:
        self.values = merged_values(first, second)
        self.readings = tuple(dict.fromkeys(first.readings + second.readings))
        self.parts = (first._holding({}).deflated_by(0), second._holding({}).deflated_by(0))

    def _keep_deflated(self, count: int) -> None:
        """Of the `count` roots at 0 that `deflate` took from the parts, leave out those that the whole still has."""
        if count:
            with suppress(DelayKitError):  # as for measured data, whose roots cannot be counted
                self.deflated = min(count, fixed_roots(copy.copy(self)))

    @property
    def delays(self) -> tuple[Expr, ...]:
        return self.parts[0].delays + self.parts[1].delays

    @property
    def provisos(self) -> tuple[Expr, ...]:
        return self.parts[0].provisos + self.parts[1].provisos

    @property
    def _idle_names(self) -> frozenset[str]:
        return self.names.difference(*(part.names - part._idle_names for part in self.parts))

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return self.parts[0]._coefficient_names | self.parts[1]._coefficient_names

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(*(part._substituted(values) for part in self.parts))

    def _noting(self, values: Mapping[str, Expr]) -> Self:
        first, second = (part._noting(values) for part in self.parts)
        if first is self.parts[0] and second is self.parts[1]:
            return self
        model = copy.copy(self)
        model.parts = (first, second)
        model.__dict__.pop("_float_description", None)
        return model


class Series(Connection):
    """``first * second``: the signal passes through `second`, then through `first`."""

    def __init__(self, first: Model, second: Model) -> None:
        super().__init__(first, second)
        if not (_is_scalar(first) or _is_scalar(second)) and first.inputs != second.outputs:
            raise InputError(f"a model with {first.inputs} inputs cannot follow one with {second.outputs} outputs")
        self.outputs = (second if _is_scalar(first) else first).outputs
        self.inputs = (first if _is_scalar(second) else second).inputs
        copies = min(self.inputs, self.outputs)
        self._keep_deflated(sum(part.deflated * (copies if _is_scalar(part) else 1) for part in (first, second)))

    def _describe(self, exact: bool) -> Description:
        first, second = self.parts
        # A scalar commutes, so it goes where it needs the fewest copies: each copy is a mode of its own.
        if first.outputs < first.inputs if _is_scalar(second) else _is_scalar(first) and second.inputs < second.outputs:
            first, second = second, first
        channels = max(first.inputs, second.outputs)
        return spread(first, channels, exact).after(spread(second, channels, exact))

    def _document(self) -> dict[str, Any]:
        return {"series": [part._document() for part in self.parts]}

    def _summary(self) -> str:
        return " * ".join(f"({part._summary()})" for part in self.parts)


class Loop(Series):
    """An open loop, broken at the plant's input."""

    def _document(self) -> dict[str, Any]:
        return {"open_loop": [part._document() for part in self.parts]}


class Parallel(Connection):
    """``first + second``."""

    def __init__(self, first: Model, second: Model) -> None:
        super().__init__(first, second)
        self.outputs, self.inputs = first.outputs, first.inputs
        if (second.outputs, second.inputs) != (self.outputs, self.inputs):
            raise InputError(
                f"a {self.outputs} x {self.inputs} model and a {second.outputs} x {second.inputs} one cannot be added"
            )
        self._keep_deflated(first.deflated + second.deflated)

    def _describe(self, exact: bool) -> Description:
        first, second = (part.description(exact=exact) for part in self.parts)
        return first.beside(second)

    def _document(self) -> dict[str, Any]:
        return {"parallel": [part._document() for part in self.parts]}

    def _summary(self) -> str:
        return " + ".join(part._summary() for part in self.parts)


class Feedback(Connection):
    """The closed loop u = controller (r - y), from the reference r to the output y."""

    def __init__(self, plant: Model, controller: Model) -> None:
        super().__init__(plant, controller)
        _require_fit(plant, controller)
        self.inputs = self.outputs = plant.outputs
        self._parts_of_loop = None
        if plant.ratio and controller.ratio:
            self._parts_of_loop = open_loop = Arithmetic().product(controller.ratio, plant.ratio)
            if not (open_loop.numerator + open_loop.denominator).terms:
                raise IllPosedError("the loop is ill-posed: 1 + L(s) is zero everywhere")
        self._keep_deflated(plant.deflated + controller.deflated * (plant.inputs if _is_scalar(controller) else 1))

    @property
    def plant(self) -> Model:
        return self.parts[0]._holding(self.values)

    @property
    def controller(self) -> Model:
        return self.parts[1]._holding(self.values)

    @property
    def ratio(self) -> Ratio | None:
        loop = self._parts_of_loop
        return loop and replace(loop, denominator=loop.numerator + loop.denominator)

    def _describe(self, exact: bool) -> Description:
        if self.ratio:
            return Description.of_ratio(self.ratio, exact)
        return self.with_signals(exact).part(self.outputs, self.inputs)

    def with_signals(self, exact: bool = False) -> Description:
        """From the reference and a disturbance at the plant's input, to the output and the control signal."""
        plant, controller = self.parts
        if not (plant.ratio and controller.ratio and self.ratio):
            return plant.description(exact=exact).closed(spread(controller, plant.inputs, exact), exact)
        G, C, loop = plant.ratio, controller.ratio, self.ratio.numerator
        parts = (
            self.ratio.denominator,
            loop,
            G.numerator * C.denominator,
            C.numerator * G.denominator,
            -loop,
        )
        P, *R = (QuasiMatrix.scalar(part, exact) for part in parts)
        Q = QuasiMatrix.identity(2, exact)
        return Description(
            P.repeated(2), Q, blocks([R[:2], R[2:]]), zeros(2, 2), (1, 1), power_of_s(2 * self.ratio.holds)
        )

    def _document(self) -> dict[str, Any]:
        plant, controller = (part._document() for part in self.parts)
        return ({"plant": plant} if "controller" in plant else plant) | {"controller": controller}

    def _summary(self) -> str:
        return f"{self.parts[0]._summary()}, in closed loop with {self.parts[1]._summary()}"


def as_model(value: object, *, block: bool = False) -> Model:
    """A model from whatever stands for one: text, SymPy, a number, a table of keys, or another library's.

    Equations in time are `Equations`. An expression is a characteristic function,
    unless it divides by s or a `block` is wanted.
    """
    if isinstance(value, Model):
        return value
    from ...bridges.interop.from_libraries import convert

    if (converted := convert(value)) is not None:
        return converted
    if looks_like_time(value):
        return as_equations(value, block=block)
    if isinstance(value, (str, sympy.Expr, sympy.Poly, sympy.Equality, int, float, np.number)):
        statement = as_statement(value)
        ratio = statement.ratio
        if statement.is_equation or (statement.is_entire and not block):
            return QuasiPolynomial(statement)
        biproper = ratio.numerator.degree >= ratio.denominator.degree
        if not block and biproper and statement.is_sum:
            raise InputError(
                "a sum such as 1 + L(s) has two readings: add '= 0' for a characteristic equation, "
                "or write TransferFunction(...) or the key loop for a transfer function"
            )
        return TransferFunction(ratio)
    raise InputError(f"expected a model, an expression or a table of keys, not {printable(repr(value), 40)}")


def characteristic(model: object) -> QuasiPolynomial:
    """The exact characteristic function of a model; for a transfer function, its denominator.

    >>> characteristic({"A": [[[0, 1], [-2, 0]], [[0, 0], ["k", 0]]], "delays": [0, "tau"]})
    s^2 + 2 - k*exp(-tau*s) = 0
    """
    return exact_equation(as_model(model).resolved())


def deflate(model: object) -> Model:
    """The model without the roots at 0 that no value of its names can move, such as that of a graph Laplacian.

    >>> deflate({"A": [0, [["-k", "k"], ["k", "-k"]]], "delays": [0, "tau"]})
    delay system with 2 states, delays 0, tau, less 1 root at 0
    >>> deflate("s^2 + k*s*exp(-tau*s)")
    s + k*exp(-tau*s) = 0
    """
    return without_fixed_roots(as_model(model))


def as_block(value: object) -> Model:
    """A model with inputs and outputs. Text is a transfer function, and a matrix without s is a constant gain."""
    if isinstance(value, (list, tuple, np.ndarray, sympy.MatrixBase)) and not looks_like_time(value):
        return TransferFunction(value) if is_transfer_matrix(value) else PID(kp=value)
    model = as_model(value, block=True)
    if isinstance(model, QuasiPolynomial):
        raise InputError("a QuasiPolynomial is a characteristic equation and cannot be connected; use TransferFunction")
    return model


def feedback(plant: object, controller: object = 1) -> Feedback:
    """The closed loop with u = -controller y. A cancelled pole stays: stability is internal stability.

    >>> feedback("K*exp(-tau*s)/s")
    K*exp(-tau*s)/s, in closed loop with 1
    """
    return Feedback(as_block(plant), as_block(controller))


def loop(plant: object, controller: object = 1) -> Model:
    """The open loop, broken at the plant's input.

    >>> loop("1/(s + 1)", PID(kp=2, ki=1, delay=0.5))
    (2*s + 1)*exp(-0.5*s)/(s^2 + s)
    """
    plant, controller = as_block(plant), as_block(controller)
    _require_fit(plant, controller)
    return series(controller, plant) if plant.ratio and controller.ratio else Loop(controller, plant)


def series(first: object, second: object) -> Model:
    first, second = as_block(first), as_block(second)
    if first.ratio and second.ratio:
        return _combined(Arithmetic().product(first.ratio, second.ratio), first, second)
    from .transfer_matrix import product  # it builds on the connections

    return product(Series(first, second))


def parallel(first: object, second: object) -> Model:
    if isinstance(first, int) and first == 0:  # as sum() starts
        return as_block(second)
    first, second = as_block(first), as_block(second)
    total = Parallel(first, second)
    if isinstance(first, PID) and isinstance(second, PID):
        return PID.of(first.parts + second.parts)._holding(total.values).deflated_by(total.deflated)
    if first.ratio and second.ratio:
        return _combined(Arithmetic().sum([first.ratio, second.ratio]), first, second)
    from .transfer_matrix import summed

    return summed(total)


def quotient(first: object, second: object) -> Model:
    first, second = as_block(first), as_block(second)
    if not second.ratio:
        raise InputError("only a transfer function can be a divisor; use feedback() to close a loop")
    if first.ratio:
        return _combined(Arithmetic().quotient(first.ratio, second.ratio), first, second)
    return series(first, quotient(1, second))


def merged_values(first: Model, second: Model) -> dict[str, Expr]:
    for name in first.values.keys() & second.values.keys():
        if first.values[name] != second.values[name]:
            raise InputError(f"the two models give {printable(name, 40)} different values")
    return {**first.values, **second.values}


def _combined(ratio: Ratio, first: Model, second: Model) -> Model:
    model = TransferFunction(ratio)._holding(merged_values(first, second))
    return without_fixed_roots(model, first.deflated + second.deflated)


def _is_scalar(model: Model) -> bool:
    return (model.outputs, model.inputs) == (1, 1)


def spread(model: Model, channels: int, exact: bool) -> Description:
    """The description of a model; of a scalar one, with a copy on each of `channels` channels."""
    return model.description(exact=exact).repeated(channels if _is_scalar(model) else 1)


def _require_fit(plant: Model, controller: Model) -> None:
    if not plant.inputs:
        raise InputError("the plant has no input: give it a matrix B, or name one in the inputs= of its equations")
    if not controller.inputs:
        raise InputError("the controller has no input: name the error in the inputs= of its equations")
    wanted = (plant.inputs, plant.outputs)
    if (controller.outputs, controller.inputs) != wanted and not (_is_scalar(controller) and wanted[0] == wanted[1]):
        raise InputError(
            f"the controller is {controller.outputs} x {controller.inputs}, but must be {wanted[0]} x {wanted[1]}: "
            "a row for each input of the plant, a column for each output"
        )
