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

from ...numeric.arrays import EPS
from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr, printable, spelled, unknown
from ...symbolic.notation.inputs import as_ratio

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
    "Min": min,
    "Max": max,
    "And": lambda *parts: all(parts),
    "Or": lambda *parts: any(parts),
    "Not": operator.not_,
    "ITE": lambda condition, then, otherwise: then if condition else otherwise,
    "LambertW": lambda x, k=0: mpmath.lambertw(x, int(k)),
}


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
        constant = np.complex128(number) if number.imag else np.float64(number.real)
        return lambda _: constant
    if isinstance(expr, sympy.Piecewise):
        return _piecewise([(compiled(e, precise=precise), compiled(c, precise=precise)) for e, c in expr.args], precise)
    parts = [compiled(argument, precise=precise) for argument in expr.args]
    function = _function_for(expr, precise)
    return lambda values: function(*[part(values) for part in parts])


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


def _function_for(expr: Expr, precise: bool) -> Callable[..., Any]:
    if expr.func in _FOLDED:
        return lambda *parts: reduce(_FOLDED[expr.func], parts)
    if expr.is_Pow:
        return operator.pow
    if expr.is_Relational:
        return _RELATIONS[expr.rel_op]
    if hasattr(expr, "numerically"):
        return expr.precisely if precise else _elementwise(expr.numerically, float)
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
