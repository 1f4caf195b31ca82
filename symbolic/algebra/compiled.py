"""SymPy expressions as vectorised functions. The tree is walked directly: no code is generated."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy

from ...numeric.errors import InputError
from .names import Expr, printable, spelled

Compiled: TypeAlias = Callable[[Mapping[str, Any]], Any]

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_HYPERBOLIC = ("sinh", "cosh", "tanh", "asinh", "atanh")
_FOLDED = {sympy.Add: operator.add, sympy.Mul: operator.mul}


def _elementwise(function: Callable[..., Any], kind: type) -> Callable[..., Any]:
    return lambda *arguments: np.vectorize(function, otypes=[kind])(*arguments)


_NUMPY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sign", "acos", "asin", "atan")},
    **{name: getattr(np, name) for name in _HYPERBOLIC},
    "cot": lambda x: 1 / np.tan(x),
    "erf": _elementwise(math.erf, float),
    # These two are the slopes of max, min and sign.
    "Heaviside": np.heaviside,
    "DiracDelta": lambda x, order=0: np.where(x == 0, np.nan, 0.0),
    # Adding 0.0 turns -0.0 into 0.0, which would otherwise put the angle on the far side of its cut.
    "atan2": lambda y, x: np.atan2(y + 0.0, x),
    "acos": lambda x: np.acos(np.where(np.abs(np.abs(x) - 1) < 1e-14, np.sign(x), x)),
    "Abs": np.abs,
    "floor": np.floor,
    "ceiling": np.ceil,
    "re": np.real,
    "im": np.imag,
    "Min": lambda *parts: reduce(np.minimum, parts),
    "Max": lambda *parts: reduce(np.maximum, parts),
    "And": lambda *parts: reduce(np.logical_and, parts),
    "Or": lambda *parts: reduce(np.logical_or, parts),
    "Not": np.logical_not,
    "ITE": np.where,
    "LambertW": _elementwise(lambda x, k=0: complex(mpmath.lambertw(x, int(k))), complex),
}
_MPMATH: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(mpmath, name)
        for name in ["exp", "log", "sin", "cos", "tan", "sign", "acos", "asin", "atan", "atan2", "re", "im"]
    },
    **{name: getattr(mpmath, name) for name in (*_HYPERBOLIC, "cot", "erf")},
    "Heaviside": lambda x, at_zero: at_zero if x == 0 else mpmath.mpf(x > 0),
    "DiracDelta": lambda x, order=0: mpmath.nan if x == 0 else mpmath.mpf(0),
    "Abs": abs,
    "floor": mpmath.floor,
    "ceiling": mpmath.ceil,
    "Min": min,
    "Max": max,
    "And": lambda *parts: all(parts),
    "Or": lambda *parts: any(parts),
    "Not": operator.not_,
    "ITE": lambda condition, then, otherwise: then if condition else otherwise,
    "LambertW": lambda x, k=0: mpmath.lambertw(x, int(k)),
}


def compiled(expr: Expr, *, precise: bool = False) -> Compiled:
    """`expr` as a function of a mapping from names to values. The caller silences NumPy's warnings."""
    if expr.is_Symbol:
        name = spelled(expr.name)
        return lambda values: values[name]
    if expr is sympy.true or expr is sympy.false:
        return lambda _: bool(expr)
    if isinstance(expr, sympy.Expr) and expr.is_number:
        if precise:
            return lambda _: expr._to_mpmath(mpmath.mp.prec + 10, allow_ints=False)
        number = complex(expr.evalf(20))
        constant = np.complex128(number) if abs(number.imag) > 0 else np.float64(number.real)
        return lambda _: constant
    if isinstance(expr, sympy.Piecewise):
        return _piecewise([(compiled(e, precise=precise), compiled(c, precise=precise)) for e, c in expr.args], precise)
    parts = [compiled(argument, precise=precise) for argument in expr.args]
    function = _function_for(expr, precise)
    return lambda values: function(*[part(values) for part in parts])


def _function_for(expr: Expr, precise: bool) -> Callable[..., Any]:
    if expr.func in _FOLDED:
        return lambda *parts: reduce(_FOLDED[expr.func], parts)
    if expr.is_Pow:
        return operator.pow
    if expr.is_Relational:
        return _RELATIONS[expr.rel_op]
    if hasattr(expr, "numerically"):
        if precise:
            return expr.precisely  # type: ignore[no-any-return]
        return expr.numerically if hasattr(expr, "is_vectorised") else _elementwise(expr.numerically, float)
    table = _MPMATH if precise else _NUMPY
    if expr.func.__name__ not in table:
        raise InputError(f"lambdify does not know the function {printable(expr.func.__name__, 40)}")
    return table[expr.func.__name__]


def _piecewise(branches: list[tuple[Compiled, Compiled]], precise: bool) -> Compiled:
    def first_true(values: Mapping[str, Any]) -> Any:
        return next((value(values) for value, condition in branches if condition(values)), mpmath.nan)

    def masked(values: Mapping[str, Any]) -> Any:
        """Each branch is evaluated only where it is taken."""
        arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        shape = next(iter(arrays.values())).shape
        result, open_ = np.full(shape, np.nan), np.ones(shape, bool)
        for value, condition in branches:
            taken = open_ & condition(arrays)
            part = value({name: array[taken] for name, array in arrays.items()})
            result = result.astype(np.result_type(result, part))
            result[taken] = part
            open_ &= ~taken
        return result

    return first_true if precise else masked
