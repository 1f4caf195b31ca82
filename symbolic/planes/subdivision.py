"""D-subdivision: the stability boundaries, in closed form, of two parameters that enter linearly."""

from __future__ import annotations

from typing import NamedTuple

import sympy

from ..algebra.names import Expr, fresh, names_in, s, symbol
from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.vanishing import order_at, taylor_coefficient
from ..models import Model
from .on_axis import cross


class Split(NamedTuple):
    """The characteristic function of `model`, as (parts[0] + first parts[1] + second parts[2]) / divisor."""

    model: Model
    names: tuple[str, str]
    parts: tuple[Quasi, Quasi, Quasi]
    divisor: Quasi


class _Formulas(NamedTuple):
    omega: Expr
    curve: dict[str, Expr] | None
    lines: tuple[Expr, ...]
    determinant: Expr
    pair: Expr


class Boundary(_Formulas):
    """Where roots reach the imaginary axis.

    `curve` gives both parameters as functions of `omega`, for a pair at +-j omega; it is None if that pair
    always lies on a line. `lines` are the equations of a root at 0 and at infinity. Further lines arise at
    those zeros of `determinant` where the equation `pair` still has a solution.
    """

    _split: Split | None = None  # for the derivation; no field, so that a boundary unpacks into its five formulas


def subdivision(model: Model, quasi: Quasi, names: tuple[str, str], divisor: Quasi = ONE) -> Boundary | None:
    """The boundary of (A + first B + second C) / divisor, or None if the function is not of that form."""
    omega = fresh("omega", model.names)
    first, second = map(symbol, names)
    both = {first, second}
    B, C = (
        Quasi.of((k, delay, sympy.diff(value, name)) for k, delay, value in quasi.triples()) for name in (first, second)
    )
    if (B.names | C.names | divisor.names | names_in(quasi.delays)) & {first.name, second.name}:
        return None
    A = quasi.subs(dict.fromkeys((first.name, second.name), sympy.S.Zero))
    determinant = cross(B, C, omega)
    curve = None
    if determinant != 0:
        tops = (-cross(A, C, omega), cross(A, B, omega))
        curve = {name.name: _tidy(top / determinant) for name, top in zip((first, second), tops, strict=True)}
    leads = [value for power, _, value in quasi.triples() if power == quasi.degree]
    far = leads if len(leads) == 1 else [leads[0] - leads[1], leads[0] + leads[1]] if len(leads) == 2 else []
    ends = [taylor_coefficient(quasi, order_at(divisor)), *far]
    lines = tuple(sympy.Eq(sympy.factor_terms(end), 0) for end in ends if end.free_symbols & both)
    pair = sympy.Eq((quasi.expr / divisor.expr).subs(s, sympy.I * omega), 0, evaluate=False)
    modulus = sympy.expand(divisor.expr.subs(s, sympy.I * omega) * divisor.expr.subs(s, -sympy.I * omega))
    boundary = Boundary(omega, curve, lines, determinant / modulus, pair)
    boundary._split = Split(model, names, (A, B, C), divisor)
    return boundary


def _tidy(expr: Expr) -> Expr:
    top, bottom = sympy.fraction(sympy.cancel(expr))
    return sympy.collect(top, sorted(top.atoms(sympy.sin, sympy.cos), key=str)) / bottom
