"""Polynomials that are a power plus a constant, and the roots of parameters that solve them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, Ring, coefficients_in, from_rational, rational
from .facts import Facts

MOST_LEADING_TERMS = 3  # the search raises the leading coefficient to the polynomial's degree


@dataclass(frozen=True)
class Radical:
    """`poly` is the real `degree`-th root of top / bottom, and bottom is positive."""

    poly: Poly
    degree: int
    top: Poly
    bottom: Poly

    @staticmethod
    def adjoined(facts: Facts, top: Poly, bottom: Poly, degree: int) -> tuple[Radical, Facts]:
        """With the facts in a ring that holds the root. For an even degree they keep `top` from being negative."""
        signs, ratio = facts.signs(top), quotient(facts.ring, top, bottom)
        sign = 1 if degree % 2 == 0 or signs <= {0, 1} else -1 if signs <= {0, -1} else sympy.sign(ratio)
        size = sign * ratio if isinstance(sign, int) else abs(ratio)
        value = without_abs(sign * size ** sympy.Rational(1, degree), facts)
        ring = facts.ring
        is_new = not set(Ring([value]).atoms) <= set(ring.atoms)
        if is_new:
            ring = Ring([], [*ring.atoms, value])
            groups = (facts.positive, facts.weak, facts.nonzero)
            positive, weak, nonzero = (tuple(lifted(poly, ring) for poly in group) for group in groups)
            facts = replace(facts, ring=ring, positive=positive, weak=weak, nonzero=nonzero)
        root = ring.context.gens()[-1] if is_new else ring.poly(value)
        if is_new and isinstance(sign, int):
            facts = facts.given_weak(sign * root) if 0 in signs else facts.given(sign * root)
        return Radical(root, degree, lifted(top, ring), lifted(bottom, ring)), facts

    def cleared(self, poly: Poly, facts: Facts) -> Poly:
        """A polynomial of the same sign, without the root if that is short: both terms are raised to its degree."""
        last = len(facts.ring.atoms) - 1
        parts = coefficients_in(poly, last)
        if self.poly != facts.ring.context.gens()[last] or self.top.degrees()[last] > 0 or len(parts) != 2:
            return poly
        (u, v), n = parts, self.degree
        if n % 2:
            return u**n * self.bottom + v**n * self.top if len(u) <= 1 and len(v) == 1 else poly
        for sign in (1, -1):
            if len(u) == len(v) == 1 and facts.signs(sign * u) <= {0, 1} and facts.signs(sign * v) <= {0, -1}:
                return sign * (u**n * self.bottom - v**n * self.top)
        return poly


def as_power(poly: Poly, facts: Facts) -> tuple[Poly, int, Poly, Poly] | None:
    """(h, m, top, bottom), if `poly` is a positive multiple of h**m - top / bottom, with m as large as can be.

    Only h has the first variable in it. Its leading coefficient, like that of `poly` and like bottom, is positive.
    The one candidate is the polynomial part of the m-th root.
    """
    parts, (x, *others) = coefficients_in(poly, 0), poly.context().gens()
    n, lead = len(parts) - 1, parts[-1]
    if len(lead) > MOST_LEADING_TERMS:
        return None
    monic = x**n + sum(part * lead ** (n - 1 - k) * x**k for k, part in enumerate(parts[:-1]))
    for m in (m for m in range(n, 1, -1) if n % m == 0):
        inner = x ** (n // m)
        for k in range(1, n // m + 1):
            rest = coefficients_in(monic - inner**m, 0)
            inner += rest[n - k] * x ** (n // m - k) / m if len(rest) > n - k else 0
        if (monic - inner**m).degrees()[0] > 0:
            continue
        inner = primitive(inner.compose(lead * x, *others))[1]
        inner *= facts.essential(coefficients_in(inner, 0)[-1])
        return inner, m, lead * inner**m - coefficients_in(inner, 0)[-1] ** m * poly, lead
    return None


def primitive(poly: Poly) -> tuple[Poly, Poly]:
    """The factor without the first variable, and the rest."""
    content = poly * 0
    for part in coefficients_in(poly, 0):
        content = content.gcd(part)
    return content, poly / content


def lifted(poly: Poly, ring: Ring) -> Poly:
    """In a ring with further variables."""
    more = (0,) * (len(ring.atoms) - poly.context().nvars())
    return ring.context.from_dict({(*powers, *more): value for powers, value in poly.terms()}) if more else poly


def square_root(poly: Poly, facts: Facts) -> Expr:
    """With the squares of known sign taken out."""
    if not poly:
        return sympy.S.Zero
    content, factors = poly.factor()
    number = sympy.sqrt(abs(from_rational(content))).as_coeff_Mul()[0]
    outside = poly * 0 + rational(number if number.is_Integer else sympy.S.One)
    for factor, power in factors:
        if power > 1 and (signs := facts.signs(factor)) in ({1}, {-1}):
            outside *= (min(signs) * factor) ** (power // 2)
    return shortest(facts.ring, outside) * sympy.sqrt(shortest(facts.ring, poly / outside**2))


def without_abs(expr: Expr, facts: Facts) -> Expr:
    for size in expr.atoms(sympy.Abs):
        if set(Ring(size.args).atoms) <= set(facts.ring.atoms):
            signs = facts.signs(facts.ring.poly(size.args[0]))
            if signs <= {0, 1} or signs <= {0, -1}:
                expr = expr.xreplace({size: -size.args[0] if -1 in signs else size.args[0]})
    return expr


def shortest(ring: Ring, poly: Poly) -> Expr:
    return min(ring.expr(poly), ring.factored(poly), key=sympy.count_ops)


def quotient(ring: Ring, top: Poly, bottom: Poly) -> Expr:
    common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
    numbers = [from_rational(value) for part in (top, bottom) for value in (part / common).coeffs()]
    if all(number.is_Integer for number in numbers):  # FLINT's gcd is monic, and leaves their common divisor in
        common *= math.gcd(*map(int, numbers))
    forms = (shortest(ring, top / scale) / shortest(ring, bottom / scale) for scale in (common, -common))
    return min(forms, key=sympy.count_ops)
