"""Conditions, margins and boundaries as functions of keyword arguments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import mpmath
import numpy as np
import sympy

from ...numeric.arrays import EPS
from ...numeric.errors import InputError
from ...symbolic.algebra.compiled import Compiled, compiled
from ...symbolic.algebra.names import Expr, printable, spelled, unknown
from ...symbolic.notation.inputs import as_ratio

__all__ = ["Compiled", "Function", "compiled", "compiled_delay", "lambdify"]


class Function:
    """A function of keyword arguments, one for each name in `parameters`. It can be pickled."""

    def __init__(self, expression: Any, backend: str) -> None:
        self.expression, self.backend = expression, backend
        parts = expression if isinstance(expression, tuple) else (expression,)
        self.parameters = tuple(sorted({spelled(atom.name) for part in parts for atom in part.free_symbols}))
        self._compiled = [compiled(part, precise=backend == "mpmath") for part in parts]

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self.expression, self.backend)

    def __repr__(self) -> str:
        return f"<{self.backend} function of {printable(', '.join(self.parameters)) or 'nothing'}>"

    def __call__(self, /, **values: Any) -> Any:
        """Names that the expression does not use are allowed, since a condition may drop one."""
        given = {spelled(name): value for name, value in values.items()}
        if missing := [name for name in self.parameters if name not in given]:
            raise InputError(
                f"{printable(missing[0], 40)} has no value; this function "
                f"takes {printable(', '.join(self.parameters), 200)}"
            )
        if self.backend == "mpmath":
            numbers = {name: mpmath.mpmathify(repr(v) if type(v) is float else v) for name, v in given.items()}
            results = [part(numbers) for part in self._compiled]
        else:
            arrays = {name: np.asarray(v, complex if np.iscomplexobj(v) else float) for name, v in given.items()}
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
            with np.errstate(all="ignore"):
                results = [np.broadcast_to(part(arrays), shape).copy()[()] for part in self._compiled]
        return tuple(results) if isinstance(self.expression, tuple) else results[0]


def lambdify(expression: Any, backend: str = "numpy") -> Function:
    """A condition, margin or boundary as a function of keyword arguments: vectorised, or with "mpmath" precise.

    >>> lambdify("sqrt(b^2 - a^2)")(a=[0, 3], b=5)
    array([5., 4.])
    """
    if backend not in ("numpy", "mpmath"):
        raise unknown("backend", backend, ("numpy", "mpmath"))
    return Function(_as_expression(expression), backend)


def _as_expression(value: Any) -> Any:
    if isinstance(value, Mapping):
        value = tuple(value.values())
    if isinstance(value, (tuple, list, sympy.Tuple)):
        return tuple(map(_as_expression, value))
    if isinstance(value, bool):
        return sympy.S(value)
    return value if isinstance(value, sympy.Basic) else value.expr if hasattr(value, "expr") else as_ratio(value).expr


def compiled_delay(delay: Expr) -> Compiled:
    """As `compiled`, but a delay that only rounding makes negative, as 0.3 - 3 d at d = 0.1, is 0."""
    if not delay.is_Add:
        return compiled(delay)
    terms = [compiled(term) for term in delay.args]

    def total(values: Mapping[str, Any]) -> Any:
        parts = [term(values) for term in terms]
        value = sum(parts)
        return np.where((value < 0) & (-value < 8 * EPS * sum(map(np.abs, parts))), 0.0, value)

    return total
