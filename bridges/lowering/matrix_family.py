"""A model with some parameters left free, lowered once so that each set of values costs little."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from ...numeric.arrays import Array, dense
from ...numeric.errors import InputError
from ...numeric.forms.system_matrix import SystemMatrix, Term, merged
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...symbolic.algebra.names import printable, require_values, symbol
from ...symbolic.models import Model
from ...symbolic.notation.inputs import VaryingDelay
from .divisor_family import RemovedRoots
from .lambdify import Function, compiled, compiled_delay
from .numeric_form import constant_delay, function_of


class Family:
    """The characteristic matrix as a sum of arrays, whose weights and delays are functions of `names`.

    Unless it is `strict`, it goes on where the model's provisos fail, as an interpolation in a parameter needs.
    """

    def __init__(self, model: Model, names: Sequence[str], strict: bool = True) -> None:
        self.names, self._strict = tuple(names), strict
        self.model = model.resolved(self.names)
        require_values(self.model.missing(self.names))
        self._matrix = self.model.description().P
        self.removed = RemovedRoots(self.model.description().divisor, self.names)
        self._weights = list(self._matrix.terms)
        for weight in self._weights:
            if isinstance(weight.delay, VaryingDelay):
                constant_delay(weight.delay)
        self._functions = [(compiled(weight.factor), compiled_delay(weight.delay)) for weight in self._weights]
        self._provisos = Function(tuple(expr for expr in self.model.provisos if expr.free_symbols), "numpy")
        self._derivatives: dict[str, list[Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Family, (self.model, self.names, self._strict)

    def _evaluate(self, functions: list[Any], values: Sequence[float]) -> Array:
        named = dict(zip(self.names, np.array(values, float), strict=True))
        with np.errstate(all="ignore"):
            numbers = np.array([[factor(named), delay(named)] for factor, delay in functions], float).reshape(-1, 2)
        if not np.isfinite(numbers).all():
            raise InputError(f"the model is not defined at {self.describe(values)}")
        return numbers

    def is_meaningful(self, values: Sequence[Array | float]) -> Array:
        """Whether the model's provisos hold at each point."""
        found = np.array(self._provisos(**dict(zip(self.names, values, strict=True))))
        return np.asarray((np.isfinite(found) & np.isreal(found)).all(axis=0))

    def describe(self, values: Sequence[float]) -> str:
        return printable(", ".join(f"{name} = {value:.9g}" for name, value in zip(self.names, values, strict=True)))

    def system(self, values: Sequence[float]) -> SystemMatrix:
        if self._strict and not self.is_meaningful(values):
            raise InputError(f"the model is not defined at {self.describe(values)}")
        numbers = self._evaluate(self._functions, values)
        if (numbers[:, 1] < 0).any():
            raise InputError(f"a delay is negative at {self.describe(values)}")
        terms = (
            Term(weight.power, float(delay), factor * matrix)
            for (weight, matrix), (factor, delay) in zip(self._matrix.terms.items(), numbers, strict=True)
        )
        return SystemMatrix(merged(terms), self._matrix.shape[0], removed=self.removed.at(values))

    def function(self, values: Sequence[float]) -> CharacteristicFunction:
        return function_of(self.system(values))

    def sensitivities(self, values: Sequence[float], roots: Array) -> Array:
        """d root / d parameter, indexed [root, name], for simple roots."""
        numbers = self._evaluate(self._functions, values)
        changes = []
        for name in self.names:
            if name not in self._derivatives:
                self._derivatives[name] = [
                    tuple(compiled(sympy.diff(part, symbol(name))) for part in (weight.factor, weight.delay))
                    for weight in self._weights
                ]
            changes.append(self._evaluate(self._derivatives[name], values))
        return self._first_order(numbers, np.array(changes), roots)

    def delay_sensitivities(self, delay: float, roots: Array) -> Array:
        """The same for one delay, given by its value, in a family without names."""
        numbers = self._evaluate(self._functions, ())
        moved = np.isclose(numbers[:, 1], delay, rtol=1e-12, atol=0)
        if not moved.any():
            raise InputError(f"the characteristic function has no delay of {delay:g}")
        return self._first_order(numbers, np.stack([0 * moved, moved], axis=1)[None], roots)

    def _first_order(self, numbers: Array, changes: Array, roots: Array) -> Array:
        """-(u* dP/dp v) / (u* dP/ds v), with u and v the null vectors of P at the root."""
        matrices = np.array([dense(matrix) for matrix in self._matrix.terms.values()])
        powers = np.array([weight.power for weight in self._weights])
        factors, delays = numbers.T
        result = np.empty((len(roots), len(changes)), complex)
        for index, s in enumerate(roots):
            shifts = np.exp(-delays * s - max(0, -delays.max() * s.real))
            U, _, Vt = np.linalg.svd(np.tensordot(factors * s**powers * shifts, matrices, 1))
            seen = U[:, -1].conj() @ matrices @ Vt[-1].conj() * shifts
            along_s = factors * (powers * s ** np.maximum(powers - 1, 0) - delays * s**powers) @ seen
            result[index] = -((changes[:, :, 0] - factors * s * changes[:, :, 1]) * s**powers @ seen) / along_s
        return result
