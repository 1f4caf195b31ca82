"""The frequencies at which a boundary's formulas are real, and those at which they fail."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import flint
import sympy

from ..algebra.names import Expr
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import ONE, ZERO
from ..algebra.real_algebraic import algebraic, real_roots
from ..algebra.ring import Poly, expanded, rational
from ..algebra.vanishing import is_zero
from .on_axis import cross, dot, squared
from .split import Split

PRECISION = 256  # bits
Bands = tuple[tuple[float, float], ...]


def bands(exists: Expr, omega: Expr) -> Bands | None:
    """The intervals of positive `omega` in which ``... >= 0`` or ``... = 0`` holds, if that is a rational polynomial.

    >>> w = sympy.Symbol("w", real=True)
    >>> bands((w - 1) * (3 - w) * (w - 2) ** 2 >= 0, w)
    ((1.0, 3.0),)
    """
    if not exists.is_Relational:
        return ((0.0, math.inf),) if exists else ()
    is_equation = isinstance(exists, sympy.Eq)
    poly = _polynomial(exists.lhs - exists.rhs if is_equation else exists.gts - exists.lts, omega)
    if poly is None:
        return None
    if poly.is_zero():
        return ((0.0, math.inf),)
    with working_precision(PRECISION):
        roots = [root for root in real_roots(poly) if root > 0]
        ends = [flint.arb(0), *roots, 2 * roots[-1] if roots else flint.arb(1)]
        holds = [not is_equation and poly.numer()((low + high) / 2) > 0 for low, high in itertools.pairwise(ends)]
    edges, found = [0.0, *map(float, roots), math.inf], list[tuple[float, float]]()
    for index, (low, high) in enumerate(itertools.pairwise(edges)):
        if index and holds[index - 1]:
            found[-1] = found[-1][0], high if holds[index] else low
        elif index or holds[index]:
            found.append((low, high if holds[index] else low))
    return tuple(found)


def singular_frequencies(form: Split, omega: Expr) -> list[Expr] | None:
    """Where P0 P3 = P1 P2, so that the equation has a factor in each parameter. None if they cannot be listed.

    A zero of one factor is a pair on the axis whatever the other parameter is.
    """
    P0, P1, P2, P3 = form.parts
    gap = P0 * P3 + -(P1 * P2)
    if len(gap.delays) != 1:
        return None
    gap = gap.shifted(-gap.delays[0])
    return common_zeros([part(gap, ONE, omega) for part in (dot, cross)], omega)


def common_zeros(values: Sequence[Expr], omega: Expr) -> list[Expr] | None:
    """The positive ones. None if they cannot be listed."""
    if any(value.xreplace({omega: sympy.Dummy(positive=True)}).is_nonzero for value in values):
        return []
    common = flint.fmpq_poly(0)
    for value in values:
        if (poly := _polynomial(value, omega)) is None:
            return None
        common = common.gcd(poly)
    with working_precision(PRECISION):
        return [algebraic(common, root) for root in real_roots(common) if root > 0]


def singular_value(form: Split, frequency: Expr, omega: Expr, turn: Expr | None) -> Expr | None:
    """The first letter's value for a pair at this singular frequency, whatever the second is. None if it has none.

    A delay has one for each whole `turn`.
    """
    P0, P1, P2, P3 = form.parts

    def at(value: Expr) -> Expr:
        return sympy.expand(value.xreplace({omega: frequency}))

    halves = (P0, P1), (P2, P3)
    squares = [(at(squared(Q, omega)), at(dot(P, Q, omega)), at(squared(P, omega))) for P, Q in halves]
    for (size, middle, _), (P, Q) in zip(squares, halves, strict=True):
        if is_zero(size):
            continue
        if form.entries[0].is_delay:
            angle = sympy.atan2(*(ZERO if is_zero(x) else x for x in (-at(cross(Q, P, omega)), -middle)))
            return (angle + 2 * sympy.pi * turn) / frequency if all(is_zero(a - c) for a, _, c in squares) else None
        gain = -middle / size
        return gain if all(is_zero(a * gain**2 + 2 * b * gain + c) for a, b, c in squares) else None
    return None


def _polynomial(value: Expr, omega: Expr) -> Poly | None:
    poly = expanded(value).as_poly(omega)
    if poly is None or poly.domain not in (sympy.ZZ, sympy.QQ):
        return None
    return flint.fmpq_poly([rational(x) for x in reversed(poly.all_coeffs())])
