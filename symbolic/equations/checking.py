"""Whether a candidate is a real solution, by evaluating it to many digits."""

from __future__ import annotations

import random
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import mpmath
import sympy

from ..algebra.compiled import compiled
from ..algebra.names import Expr
from .branches import Coordinate
from .linear import UNDEFINED

Solution: TypeAlias = dict[Expr, Expr]
"""An unknown that it lacks is free, and the others may depend on it."""


def solves(equations: Sequence[Expr], solution: Solution) -> bool:
    """Whether it is real, for some values of the names at least, and makes every equation vanish."""
    values = sympy.Tuple(*solution.values())
    if values.has(*UNDEFINED, sympy.I) or any(value.is_number and not _is_real(value) for value in values):
        return False
    if any(value.is_extended_real is False for value in values):
        return False
    residuals = [_with_positive_exponents(equation.xreplace(solution)) for equation in equations]
    return any(all(vanishes(residual, seed) for residual in residuals) for seed in range(8))


def _with_positive_exponents(expr: Expr) -> Expr:
    zeros = [part for part in expr.atoms(sympy.Pow) if part.base == 0 and part.exp.is_Symbol]
    return expr.xreplace(dict.fromkeys(zeros, sympy.S.Zero))


def _is_real(number: Expr) -> bool:
    return bool(number.is_Rational or _number(number).is_real)


@lru_cache(1024)
def _number(value: Expr) -> Expr:
    return value.evalf(40)


def coincide(first: Solution, second: Solution) -> bool:
    """Whether both are numbers for the same unknowns, and the same to 30 digits."""
    if first.keys() != second.keys() or not all(value.is_number for value in (*first.values(), *second.values())):
        return False
    pairs = [(_number(value), _number(second[x])) for x, value in first.items()]
    scale = max((abs(value) for value, _ in pairs), default=0)
    return all(abs(a - b) <= 1e-30 * abs(a) + 1e-36 * scale for a, b in pairs)


def vanishes(expr: Expr, seed: int = 0) -> bool:
    """Whether it is zero, at arbitrary positive values of its names: what is left shrinks as the digits grow."""
    if expr.is_Atom or expr.has(*UNDEFINED):
        return bool(expr == 0)
    values = arbitrary(expr.free_symbols, seed)
    try:
        rough, fine = (abs(_evaluated(expr, values, digits)) for digits in (40, 80))
    except (ZeroDivisionError, OverflowError, TypeError, ValueError):  # a pole, or a comparison of complex numbers
        return False
    return bool(fine <= 1e-20 * rough or (rough == 0 and fine < 1e-60))


def arbitrary(names: Collection[Expr], seed: int) -> dict[str, float]:
    return {name.name: random.Random(f"{seed} {name.name}").uniform(1, 2 + seed) for name in names}


def _evaluated(expr: Expr, values: dict[str, float], digits: int) -> Any:
    # Each constant stands apart, since SymPy would raise its own precision on a sum that cancels.
    constants = {part: sympy.Dummy(f"<{index}>") for index, part in enumerate(_constants(expr))}
    with mpmath.workdps(digits):
        named = {name: mpmath.mpf(value) for name, value in values.items()}
        named |= {name.name: compiled(part, precise=True)({}) for part, name in constants.items()}
        return compiled(expr.xreplace(constants), precise=True)(named)


def _constants(expr: Expr) -> set[Expr]:
    if isinstance(expr, Coordinate) or not expr.args:
        return {expr} if expr.is_number and not expr.is_Integer else set()
    if expr.is_number and all(part.is_Integer for part in expr.args):
        return {expr}
    return set().union(*map(_constants, expr.args))
