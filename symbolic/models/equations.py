"""Models given by equations in time."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import sympy

from ...numeric.errors import InputError
from ..algebra.names import Expr, names_in
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ZERO, as_delay
from ..equations.linear import Term, is_linear, linear_terms
from ..equations.ports import listed, signal_name, split_signals
from ..equations.transform import Transform
from ..matrices.description import Description
from ..notation.in_time import read_equations
from ..notation.inputs import require_causal
from ..notation.plain_text import to_text
from ..notation.signals import LAG, Line, Past, Signal, TimeSystem
from .base import Model


class Equations(Model):
    """Differential and algebraic equations with delays, as their author wrote them."""

    def __init__(self, equations: Any, inputs: object = None, outputs: object = None) -> None:
        named = [signal_name(item) for item in listed(inputs, "inputs")]
        self.system = read_equations(equations, named)
        self.variables, self.input_names = map(tuple, split_signals(self.system, named, is_block=False))
        self.output_names = tuple(map(signal_name, listed(outputs, "outputs"))) or self.variables
        self.readouts = tuple(map(Signal, self.output_names))
        self.inputs, self.outputs = len(self.input_names), len(self.readouts)
        self.values = dict(self.system.values)

    @property
    def _expressions(self) -> list[Expr]:
        return [*(line.residual for line in self.system.lines), *self.readouts]

    @property
    def is_linear(self) -> bool:
        return all(map(is_linear, self._expressions))

    @cached_property
    def _terms(self) -> list[list[Term]]:
        if not self.is_linear:
            raise InputError("the equations are not linear")
        return [linear_terms(expr, {}) for expr in self._expressions]

    @property
    def delays(self) -> tuple[Expr, ...]:
        whole = sympy.Tuple(*self._expressions)
        delays = {signal.delay for signal in whole.atoms(Signal) if not signal.delay.has(LAG)}
        for past in whole.atoms(Past):
            ends = [end for end in (past.low, past.high) if not end.is_infinite]
            delays |= {signal.delay.xreplace({LAG: end}) for signal in past.atoms(Signal) for end in ends}
        return tuple(sorted({as_delay(delay) for delay in delays} | {ZERO}, key=sympy.default_sort_key))

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return names_in(value for cell in self._transform.cells.values() for value in cell.terms.values())

    @cached_property
    def _transform(self) -> Transform:
        count = len(self.variables)
        return Transform(self._terms[:count], self._terms[count:], self.variables, self.input_names)

    def _describe(self, exact: bool) -> Description:
        return self._transform.description(exact)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        def put(expr: Expr) -> Expr:
            return expr.xreplace({n: substitute(n, values) for n in expr.free_symbols})

        model = copy.copy(self)
        for cached in ("names", "_resolved", "_float_description", "_terms", "_transform", "values", "deflated"):
            model.__dict__.pop(cached, None)
        lines = tuple(Line(put(line.left), put(line.right)) for line in self.system.lines)
        model.system = TimeSystem(lines, self.system.signals)
        for delay in model.delays:
            require_causal(delay)
        return model

    def _document(self) -> dict[str, Any]:
        return {"equations": self._summary().split("; ")}

    def _summary(self) -> str:
        return "; ".join(f"{to_text(line.left)} = {to_text(line.right)}" for line in self.system.lines)
