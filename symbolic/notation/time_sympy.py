"""Equations in time that are given as SymPy objects."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ...numeric.errors import InputError
from ..algebra import numbers
from ..algebra.names import Expr, printable, spelled
from ..algebra.ratio import Arithmetic
from . import time_algebra as algebra
from .time_algebra import SPELLINGS, TIME


def sides(value: Any) -> Iterator[tuple[Expr, Expr]]:
    """The scalar equations in an equation, an expression that is zero, or a matrix of either."""
    left, right = value.args if isinstance(value, sympy.Equality) else (value, sympy.S.Zero)
    if not getattr(left, "is_Matrix", False):
        if not isinstance(left, sympy.Expr) or getattr(right, "is_Matrix", False):
            raise InputError(f"expected an equation, not {printable(value, 40)}")
        yield left, right
        return
    left, right = _entries(left), _entries(right) if right != 0 else None
    if right is not None and len(left) != len(right):
        raise InputError(f"the sides of a matrix equation have {len(left)} and {len(right)} entries")
    for index, entry in enumerate(left):
        yield from sides(entry) if right is None else [(entry, right[index])]


def _entries(matrix: Any) -> list[Expr]:
    if not getattr(matrix, "is_Matrix", False) or matrix.has(sympy.MatrixSymbol):
        raise InputError(f"{printable(matrix, 40)} must be a matrix whose entries are written out")
    return list(matrix if isinstance(matrix, sympy.MatrixBase) else matrix.doit().as_explicit())


def function_names(value: Any) -> set[str]:
    return {spelled(part.func.__name__) for part in value.atoms(AppliedUndef)}


def time_name(values: Collection[Any]) -> str:
    """t, or else the one name by which anything is differentiated."""
    names = {name.name for value in values for name in value.free_symbols if name.is_Symbol}
    used = {v.name for value in values for d in value.atoms(sympy.Derivative) for v in d.variables if v.is_Symbol}
    return (used & names).pop() if len(used & names) == 1 else "t"


def converted(expr: Expr, signals: Collection[str], time: str) -> Expr:
    """`expr` in signals and parameters. Symbols are matched by name."""

    def read(part: Expr, bound: Mapping[Expr, Expr]) -> Expr:
        if part in bound:
            return bound[part]
        if part.is_Symbol:
            name = spelled(part.name)
            if part.name == time:
                return TIME
            return algebra.signal_at(name, 0, TIME) if name in signals else algebra.parameter(name)
        if part.is_Atom:
            return Arithmetic().read(part).scalar
        if isinstance(part, sympy.Derivative):
            variables = {read(variable, bound) for variable in part.variables}
            if len(variables) != 1 or not (at := variables.pop()).atoms(sympy.Dummy):
                raise InputError(f"{printable(part, 40)} is not a derivative with respect to time")
            inner = read(part.expr, {**bound, part.variables[0]: TIME})
            rate = algebra.derivative(inner, int(part.derivative_count))
            return rate if at == TIME else algebra.shifted(rate, at)
        if isinstance(part, sympy.Subs):
            points = {name: read(point, bound) for name, point in zip(part.variables, part.point, strict=True)}
            return read(part.expr, {**bound, **points})
        if isinstance(part, sympy.Integral):
            if len(part.limits) != 1 or len(part.limits[0]) != 3:
                raise InputError("an integral needs one variable and both its limits")
            name, *ends = part.limits[0]
            variable = sympy.Dummy(name.name, real=True)
            low, high = (end if end in (sympy.oo, -sympy.oo) else read(end, bound) for end in ends)
            return algebra.integral(read(part.function, {**bound, name: variable}), variable, low, high)
        name = part.func.__name__
        if not (part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, AppliedUndef) or name in SPELLINGS):
            raise InputError(
                f"{printable(part, 40)} is not supported; the functions are {', '.join(numbers.FUNCTIONS)}"
            )
        arguments = [read(argument, bound) for argument in part.args[: 1 if name == "Heaviside" else None]]
        if isinstance(part, AppliedUndef):
            if len(arguments) != 1 or not arguments[0].atoms(sympy.Dummy):
                raise InputError(
                    f"{printable(part, 40)} is no function of the time {printable(time, 20)} alone: write an unknown "
                    "function out, and give initial values to simulate as its history"
                )
            return algebra.signal_at(spelled(name), 0, arguments[0])
        if part.is_Add or part.is_Mul:
            return sympy.Add(*arguments) if part.is_Add else reduce(algebra.Terms().product, arguments)
        return numbers.power(*arguments) if part.is_Pow else algebra.call(name, arguments)

    value = read(algebra.bounded(expr), {})
    algebra.require_autonomous(value)
    return value
