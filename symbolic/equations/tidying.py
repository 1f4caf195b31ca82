"""Short forms of equilibria and of the coefficients at them, in bounded time."""

from __future__ import annotations

from contextlib import suppress

import sympy

from ...numeric.errors import LimitError
from ..algebra.names import Expr
from ..algebra.ring import Ring, expanded
from .computed import Computed, computed

SHORT = 60  # operations in an expression that is worth SymPy's time
LONG = 2000  # and FLINT's


def tidied(expr: Expr) -> Expr:
    """The shortest of a few forms. A root raised to its own order is undone: that is right wherever it is real.

    >>> a, n = sympy.symbols("a n", real=True)
    >>> tidied(a / (1 + ((a - 1) ** (1 / n)) ** n))
    1
    """
    if any(map(_is_implicit, sympy.preorder_traversal(expr))):
        return _collapsed(expr)
    if expr.is_Atom or (size := sympy.count_ops(expr)) > LONG:
        return expr
    roots = [part for part in expr.atoms(sympy.Pow) if not part.exp.is_Integer]
    if any(not part.exp.is_number for part in roots):
        expr = expr.replace(
            lambda part: part.is_Pow and part.base.is_Pow and not part.base.exp.is_number,
            lambda part: part.base.base ** (part.base.exp * part.exp),
        )
    forms = [expr]
    with suppress(LimitError):
        if expr.has(sympy.Add):
            forms += [expanded(expr), _factored(expr)]
    if roots and size <= SHORT:
        deep = sympy.radsimp(expr) if expr.is_number else sympy.powsimp(sympy.factor(expr, deep=True))
        forms.append(expanded(deep) if expr.is_number else _factored(deep))
    return min(reversed(forms), key=sympy.count_ops) if len(set(forms)) > 1 else expr


def _factored(expr: Expr) -> Expr:
    top, bottom = sympy.together(expr).as_numer_denom()
    ring = Ring([top, bottom])
    return ring.factored(ring.poly(top)) / ring.factored(ring.poly(bottom))


def _is_implicit(part: Expr) -> bool:
    return isinstance(part, Computed) or hasattr(part, "numerically")


def _collapsed(expr: Expr) -> Expr:
    """With each part that is known only as a number made into one."""
    if isinstance(expr, Computed) or not any(map(_is_implicit, sympy.preorder_traversal(expr))):
        return expr
    if expr.is_number:
        return computed(expr)
    parts = list(expr.args)
    if expr.is_Add or expr.is_Mul:
        parts = [expr.func(*(part for part in parts if part.is_number)), *(p for p in parts if not p.is_number)]
    return expr.func(*map(_collapsed, parts))
