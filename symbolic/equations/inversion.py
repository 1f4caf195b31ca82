"""Solving for an unknown that stands in one place, by undoing the functions around it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

import sympy

from ..algebra.names import Expr

PERIODIC = (sympy.sin, sympy.cos, sympy.tan)

# A value outside a function's range gives a number that is not real, or one that fails the check of solutions.
_INVERSES: dict[type, Callable[[Expr], list[Expr]]] = {
    sympy.exp: lambda y: [sympy.log(y)],
    sympy.log: lambda y: [sympy.exp(y)],
    sympy.tanh: lambda y: [sympy.atanh(y)],
    sympy.sinh: lambda y: [sympy.asinh(y)],
    sympy.cosh: lambda y: [sign * sympy.log(y + sympy.sqrt(y**2 - 1)) for sign in (1, -1)],
    sympy.atan: lambda y: [sympy.tan(y)],
    sympy.sin: lambda y: [sympy.asin(y), sympy.pi - sympy.asin(y)],
    sympy.cos: lambda y: [sympy.acos(y), -sympy.acos(y)],
    sympy.tan: lambda y: [sympy.atan(y), sympy.atan(y) + sympy.pi],
}


def inverted(equation: Expr, x: Expr) -> tuple[list[Expr], bool] | None:
    """Candidates for the zeros of a f(x) + b g(x), where f / g holds x once, and whether they are all.

    >>> x = sympy.Symbol("x", real=True)
    >>> inverted(sympy.exp(-x) * 3 - 1, x)
    ([log(3)], True)
    """
    groups = defaultdict(list)
    for term in sympy.Add.make_args(equation):
        scale, part = term.as_independent(x, as_Add=False)
        groups[part].append(scale)
    if len(groups) == 1:
        groups[sympy.S.One] = []
    if len(groups) != 2:
        return None
    (g, b), (f, a) = sorted(groups.items(), key=lambda item: (item[0] != 1, sympy.default_sort_key(item[0])))
    if g != 1 and g.func is not sympy.exp and g.as_base_exp()[0] != x:
        return None
    values = _undone(sympy.powsimp(f / g), -sympy.Add(*b) / sympy.Add(*a), x)
    if values is None:
        return None
    is_whole = all(power.exp.is_number or not power.base.has(x) for power in equation.atoms(sympy.Pow))
    repeats = any(part.has(x) for part in equation.atoms(*PERIODIC))
    return [sympy.S.Zero] * (g != 1) + values, is_whole and not repeats


def _undone(outer: Expr, value: Expr, x: Expr) -> list[Expr] | None:
    if outer == x:
        return [_plain(value)]
    inner = [part for part in outer.args if part.has(x)]
    if len(inner) != 1:
        return None
    if outer.is_Add or outer.is_Mul:
        others = outer.func(*(part for part in outer.args if part is not inner[0]))
        values = [value - others if outer.is_Add else value / others]
    elif outer.is_Pow:
        values = _roots(value, outer.exp) if outer.base.has(x) else [sympy.log(value) / sympy.log(outer.base)]
    elif outer.func in _INVERSES:
        values = _INVERSES[outer.func](value)
    else:
        return None
    found = [_undone(inner[0], each, x) for each in values]
    return None if None in found else [root for part in found for root in part or ()]


def _roots(value: Expr, order: Expr) -> list[Expr]:
    if value == 0:
        return [value]
    if order == -1 or not order.is_Integer:
        return [value ** (1 / order)]
    if order.is_even:
        return [sign * value ** (1 / order) for sign in (1, -1)]
    if value.is_number:
        return [sympy.sign(value) * abs(value) ** (1 / order)]
    return [value ** (1 / order), -((-value) ** (1 / order))]  # one of them is real


def _plain(value: Expr) -> Expr:
    """-log(d/p) as log(p/d)."""
    if value.could_extract_minus_sign() and len(logs := value.atoms(sympy.log)) == 1:
        (log,) = logs
        return value.xreplace({log: -sympy.log(1 / log.args[0])})
    return value


def pieces(equations: Sequence[Expr], unknowns: Sequence[Expr]) -> list[list[Expr]]:
    """The equations on each side of one corner of abs, sign, min or max; none if they have no corner."""
    whole = sympy.Tuple(*equations)
    corners = [part for part in whole.atoms(sympy.Abs, sympy.sign, sympy.Min, sympy.Max) if part.has(*unknowns)]
    if not corners:
        return []
    corner = min(corners, key=sympy.default_sort_key)
    inner, one = corner.args[0], sympy.S.One
    sides = {sympy.Abs: (inner, -inner), sympy.sign: (one, -one)}.get(corner.func, corner.args)
    cases = [list(whole.xreplace({corner: side})) for side in sides]
    return cases + [[inner, *whole.xreplace({corner: sympy.S.Zero})]] * (corner.func is sympy.sign)
