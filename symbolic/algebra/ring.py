"""SymPy expressions as FLINT polynomials, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import flint
import sympy

from ...numeric import limits
from .names import Expr

Poly: TypeAlias = Any  # a FLINT polynomial


class Ring:
    """Rational polynomials in `leading`, and in whatever else `expressions` are built from.

    Anything that is not a sum, product or whole power, such as 1/m or exp(-1), becomes a variable of its own.
    """

    def __init__(self, expressions: Iterable[Expr], leading: Sequence[Expr] = ()) -> None:
        found = {atom for expr in expressions if not expr.is_Rational for atom in _atoms(expr)} - set(leading)
        self.atoms: list[Expr] = [*leading, *sorted(found, key=sympy.default_sort_key)]
        self.context = flint.fmpq_mpoly_ctx.get(("x", len(self.atoms)), "lex")
        self._variables = dict(zip(self.atoms, self.context.gens(), strict=True))

    def poly(self, expr: Expr) -> Poly:
        if expr.is_Rational:
            return self.context.constant(rational(expr))
        if expr.is_Add:
            return sum(map(self.poly, expr.args))
        if expr.is_Mul:
            product = self.context.constant(1)
            for factor in map(self.poly, expr.args):
                _require_terms(len(product) * len(factor))
                product *= factor
            return product
        base, exponent = _as_power(expr)
        if exponent == 1:
            return self._variables[base]
        inner = self.poly(base)
        _require_terms(min(math.comb(len(inner) + exponent, exponent), 10**18))
        return inner**exponent

    def monomial(self, exponents: Sequence[int]) -> Expr:
        """The product of the last ``len(exponents)`` variables to these powers."""
        atoms = self.atoms[len(self.atoms) - len(exponents) :]
        return sympy.Mul(*(atom ** int(k) for atom, k in zip(atoms, exponents, strict=True) if k))

    def expr(self, poly: Poly) -> Expr:
        return sympy.Add(*(from_rational(value) * self.monomial(powers) for powers, value in poly.terms()))

    def factored(self, poly: Poly) -> Expr:
        content, factors = poly.factor()
        return sympy.Mul(from_rational(content), *(self.expr(factor) ** int(k) for factor, k in factors))


def expanded(expr: Expr) -> Expr:
    """With its sums multiplied out, in a fraction of the time that SymPy's ``expand`` takes."""
    if expr.is_Atom:
        return expr
    ring = Ring([expr])
    return ring.expr(ring.poly(expr))


def rational(expr: Expr) -> Any:
    return flint.fmpq(int(expr.p), int(expr.q))


def from_rational(value: Any) -> Expr:
    return sympy.Rational(int(value.numerator), int(value.denominator))


def coefficients_in(poly: Poly, variable: int) -> list[Poly]:
    """`poly` as a polynomial in one of its variables, lowest power first."""
    parts: list[dict[tuple[int, ...], Any]] = [{} for _ in range(int(poly.degrees()[variable]) + 1)]
    for powers, value in poly.terms():
        parts[powers[variable]][(*powers[:variable], 0, *powers[variable + 1 :])] = value
    return [poly.context().from_dict(part) for part in parts]


def univariate(poly: Poly, variable: int) -> Poly:
    """A polynomial in which only `variable` appears, as an ``fmpq_poly``."""
    values = [0] * (int(poly.degrees()[variable]) + 1)
    for powers, value in poly.terms():
        values[powers[variable]] = value
    return flint.fmpq_poly(values)


def _require_terms(count: int) -> None:
    limits.require(count, limits.EXPANSION_PRODUCTS, "terms in an expanded coefficient", "give some names values")


def _as_power(expr: Expr) -> tuple[Expr, int]:
    if expr.is_Pow and expr.exp.is_Integer:
        return (expr.base, int(expr.exp)) if expr.exp > 0 else (1 / expr.base, -int(expr.exp))
    return expr, 1


def _atoms(expr: Expr) -> set[Expr]:
    if expr.is_Rational:
        return set()
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(_atoms, expr.args))
    base, exponent = _as_power(expr)
    return {base} if exponent == 1 else _atoms(base)
