"""Exact arithmetic at a crossing: rational functions of s = j w and z = exp(-s step), reduced by what holds there."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import add, mul

import flint
import sympy

from ...numeric.errors import LimitError
from ..algebra.names import Expr, s
from ..algebra.ring import Poly, coefficients_in, from_rational, rational
from .normal_form import Matrix, Vector

MOST_ATOMS = 24
MOST_PRODUCTS = 400_000  # in one multiplication; a formula that needs more fills pages
TOO_LARGE = "the normal form is too large for a formula; give some names values"


class OnAxis:
    """The `Arithmetic` in which s**2 = -`square`, and ``z**power = ratio``. `values` go into every expression."""

    def __init__(
        self, square: Expr, values: Mapping[Expr, Expr], step: Expr, power: int, ratio: Expr, point: Expr
    ) -> None:
        """Powers of a radicand in the equilibrium `point` are written in its root."""
        self.orders = {x.base: int(x.exp.q) for x in point.xreplace(values).atoms(sympy.Pow) if x.exp.is_Rational}
        self.context = flint.fmpq_mpoly_ctx.get(("x", MOST_ATOMS), "lex")
        self.values, self.step = values, step
        self.atoms: list[Expr] = [s, sympy.exp(-s * step)]
        self.relations: dict[int, Poly] = {}  # by variable; each holds only variables whose relations come before it
        self._known: dict[Expr, Quotient] = {}
        self._relate(0, 2, self.at(-square))
        if power:
            self._relate(1, power, self.at(ratio))
        self._known.clear()

    def _relate(self, variable: int, power: int, value: Quotient) -> None:
        self.relations[variable] = value.bottom * self.context.gen(variable) ** power - value.top

    def at(self, expr: Expr, harmonic: int = 1) -> Quotient:
        return self._read(expr.xreplace({s: harmonic * s, **self.values}))

    def slope(self, expr: Expr, x: Expr) -> Quotient:
        return self.at(expr.diff(x))

    def _read(self, expr: Expr) -> Quotient:
        if expr not in self._known:
            self._known[expr] = self._read_anew(expr)
        return self._known[expr]

    def _read_anew(self, expr: Expr) -> Quotient:
        if expr.is_Rational:
            return Quotient(self, self.context.constant(rational(expr)))
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self._read, expr.args))
        if expr.func is sympy.exp and expr.has(s):
            if not (turns := sympy.cancel(-expr.exp / s / self.step)).is_Integer:
                raise LimitError("a formula needs every delay to be a multiple of one; give the other names values")
            return Quotient(self, self.context.gen(1)) ** int(turns)
        if not expr.is_Pow:
            return self._atom(expr)
        whole, rest = expr.exp.as_coeff_Add()
        if not rest:
            if whole.is_Integer:
                return self._read(expr.base) ** int(whole)
            order = math.lcm(whole.q, self.orders.get(expr.base, 1))
            return self._atom(sympy.Pow(expr.base, sympy.Rational(1, order), evaluate=False)) ** int(whole * order)
        times, unit = rest.as_coeff_Mul()
        return self._read(expr.base**whole) * self._atom(expr.base ** (unit / times.q)) ** int(times.p)

    def _atom(self, expr: Expr) -> Quotient:
        if expr not in self.atoms:
            radicand = self._read(expr.base) if expr.is_Pow and expr.exp.is_Rational else None
            if len(self.atoms) == MOST_ATOMS:
                raise LimitError(TOO_LARGE)
            self.atoms.append(expr)
            if radicand:
                self._relate(len(self.atoms) - 1, int(expr.exp.q), radicand)
        return Quotient(self, self.context.gen(self.atoms.index(expr)))

    def solve(self, matrix: Matrix, right: Vector) -> Vector:
        size, zero = len(right), self.at(sympy.S.Zero)
        rows = [[*(matrix.get((i, j), zero) for j in range(size)), right[i]] for i in range(size)]
        for j in range(size):
            if not (usable := [i for i in range(j, size) if rows[i][j]]):
                raise ZeroDivisionError
            best = min(usable, key=lambda i: len(rows[i][j].top))
            rows[j], rows[best] = rows[best], rows[j]
            pivot = rows[j] = [x / rows[j][j] for x in rows[j]]
            for i, row in enumerate(rows):
                if i != j and row[j]:
                    rows[i] = [x + -(row[j] * y) for x, y in zip(row, pivot, strict=True)]
        return [row[-1] for row in rows]

    def borders(self, size: int) -> Iterator[tuple[Vector, Vector]]:
        units = [[self.at(sympy.Integer(i == j)) for i in range(size)] for j in range(size)]
        return ((column, row) for row in units for column in units)

    def factors(self, poly: Poly) -> list[Expr]:
        def written(part: Poly) -> Expr:
            terms = ((value, zip(self.atoms, map(int, powers), strict=False)) for powers, value in part.terms())
            return sympy.Add(*(sympy.Mul(from_rational(value), *(x**k for x, k in at if k)) for value, at in terms))

        content, factors = poly.factor()
        return [from_rational(content), *(written(factor) ** int(k) for factor, k in factors)]


class Quotient:
    """`top` over `bottom`, in lowest terms. The bottom is real unless it holds z."""

    def __init__(self, field: OnAxis, top: Poly, bottom: Poly = None) -> None:
        self.field = field
        top, bottom = self._reduced(top, top * 0 + 1 if bottom is None else bottom)
        if 0 in field.relations and bottom.degrees()[0] and not bottom.degrees()[1]:
            mirrored = _mirrored(bottom)
            top, bottom = self._reduced(_times(top, mirrored), _times(bottom, mirrored))
        self.top, self.bottom = top, bottom

    def _reduced(self, top: Poly, bottom: Poly) -> tuple[Poly, Poly]:
        for variable, relation in reversed(self.field.relations.items()):
            degree, x = relation.degrees()[variable], self.field.context.gen(variable)
            while (high := max(top.degrees()[variable], bottom.degrees()[variable])) >= degree:
                lead, cancel = coefficients_in(relation, variable)[-1], relation * x ** (high - degree)
                top, bottom = (_times(lead, part) - _times(part // x**high, cancel) for part in (top, bottom))
        if not bottom:
            raise ZeroDivisionError
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return top / common, bottom / common

    def __bool__(self) -> bool:
        return bool(self.top)

    def __neg__(self) -> Quotient:
        return Quotient(self.field, -self.top, self.bottom)

    def __add__(self, other: Quotient) -> Quotient:
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Quotient(self.field, _times(self.top, theirs) + _times(other.top, mine), _times(self.bottom, theirs))

    def __mul__(self, other: Quotient) -> Quotient:
        return Quotient(self.field, _times(self.top, other.top), _times(self.bottom, other.bottom))

    def __truediv__(self, other: Quotient) -> Quotient:
        return Quotient(self.field, _times(self.top, other.bottom), _times(self.bottom, other.top))

    def __pow__(self, exponent: int) -> Quotient:
        one = self.field.at(sympy.S.One)
        return reduce(mul, [self if exponent > 0 else one / self] * abs(exponent), one)

    def conjugate(self) -> Quotient:
        z, high = self.field.context.gen(1), max(self.top.degrees()[1], self.bottom.degrees()[1])
        top, bottom = (
            sum((c * z ** (high - k) for k, c in enumerate(coefficients_in(_mirrored(part), 1))), z * 0)
            for part in (self.top, self.bottom)
        )
        return Quotient(self.field, top, bottom)

    @property
    def is_plain(self) -> bool:
        """Whether it is free of z."""
        return self.top.degrees()[1] <= 0 and not self.bottom.degrees()[1]

    @property
    def expr(self) -> Expr:
        return sympy.Mul(*self.field.factors(self.top), *(1 / factor for factor in self.field.factors(self.bottom)))

    def parts(self) -> tuple[Expr, Expr]:
        """The real a and b of a + b s."""
        if not self.is_plain:
            raise LimitError("the phases of the delays do not cancel from this normal form; give the names values")
        a, b, *_ = *coefficients_in(self.top, 0), self.top * 0, self.top * 0
        return Quotient(self.field, a, self.bottom).expr, Quotient(self.field, b, self.bottom).expr


def _mirrored(poly: Poly) -> Poly:
    laplace, *others = poly.context().gens()
    return poly.compose(-laplace, *others)


def _times(first: Poly, second: Poly) -> Poly:
    if len(first) * len(second) > MOST_PRODUCTS:
        raise LimitError(TOO_LARGE)
    return first * second
