"""The real common roots of two polynomials in (x, y), once x is known as a root of their resultant."""

from __future__ import annotations

from collections.abc import Sequence

import flint

from .real_algebraic import Ball, real_roots
from .ring import Poly


class NeedsPrecision(ArithmeticError):
    """The balls are too wide to decide; repeat at a higher precision."""


def partners(first: Sequence[Poly], second: Sequence[Poly], minimal: Poly, x: Ball) -> list[Ball]:
    """The real y other than 0 at which both vanish.

    `first` and `second` list the coefficients of y, lowest first, as polynomials in x. `minimal` is the
    irreducible factor of their resultant that has the root `x`.
    """
    y = _only_partner([flint.arb_poly(c.coeffs())(x) for c in first], [flint.arb_poly(c.coeffs())(x) for c in second])
    if y is not None:
        return [y]
    if minimal.degree() > 4 and flint.ctx.prec < 1024:
        raise NeedsPrecision
    field = _NumberField(minimal)
    common = field.gcd(field.reduced(first), field.reduced(second))
    while len(common) > 1 and not common[0]:
        common = common[1:]
    if len(common) <= 1:
        return []
    distinct = field.divide(common, field.gcd(common, [k * c for k, c in enumerate(common)][1:]))[0]
    roots = isolated_roots([flint.arb_poly(c.coeffs())(x) for c in distinct])
    # The roots of a real polynomial pair up, so one that meets no mirror image but its own is real.
    real = [root for root in roots if root.imag.contains(0)]
    if any(sum(root.conjugate().overlaps(other) for other in roots) > 1 for root in real):
        raise NeedsPrecision
    return [root.real for root in real]


def isolated_roots(coefficients: Sequence[Ball]) -> list[Ball]:
    """The roots of a polynomial without multiple ones, each in a small ball of its own."""
    poly, precision = flint.acb_poly(list(coefficients)), flint.ctx.prec
    try:
        tolerance = poly.root_bound() * flint.arb(2) ** (-precision * 2 // 3)
        return list(poly.roots(tol=None if tolerance.is_zero() else tolerance, maxprec=4 * precision))
    except ValueError:
        raise NeedsPrecision from None


def _only_partner(upper: list[Ball], lower: list[Ball]) -> Ball | None:
    """Euclid's algorithm in balls, which is the Routh array at this x.

    If it reaches a linear remainder with no pivot near zero, the common root that the resultant promises
    is the root of that remainder, and so is real and alone.
    """
    if len(upper) < len(lower):
        upper, lower = lower, upper
    if upper[-1].contains(0):  # the common root that an eliminant promises may then be at infinity
        return None
    while len(lower) > 1 and not lower[-1].contains(0):
        if len(lower) == 2:
            y = -lower[0] / lower[1]
            return y if y.rel_accuracy_bits() > 100 and not y.is_zero() else None
        while len(upper) >= len(lower):
            ratio, offset = upper[-1] / lower[-1], len(upper) - len(lower)
            upper = upper[:offset] + [a - ratio * b for a, b in zip(upper[offset:-1], lower, strict=False)]
        upper, lower = lower, upper
    return None


class _NumberField:
    """Polynomials in y over Q(x), as lists of residues, lowest power first. Here zero is decided exactly."""

    def __init__(self, minimal: Poly) -> None:
        self.minimal = flint.fmpq_poly(minimal)

    def reduced(self, poly: Sequence[Poly]) -> list[Poly]:
        residues = [coefficient % self.minimal for coefficient in poly]
        while residues and not residues[-1]:
            residues.pop()
        return residues

    def divide(self, upper: list[Poly], lower: list[Poly]) -> tuple[list[Poly], list[Poly]]:
        inverse = lower[-1].xgcd(self.minimal)[1]
        quotient = [flint.fmpq_poly([])] * max(len(upper) - len(lower) + 1, 0)
        while len(upper) >= len(lower):
            offset = len(upper) - len(lower)
            quotient[offset] = ratio = upper[-1] * inverse % self.minimal
            upper = self.reduced(upper[:offset] + [a - ratio * b for a, b in zip(upper[offset:], lower, strict=True)])
        return quotient, upper

    def gcd(self, upper: list[Poly], lower: list[Poly]) -> list[Poly]:
        while lower:
            upper, lower = lower, self.divide(upper, lower)[1]
        return upper


def positive_roots(poly: Poly) -> list[Ball]:
    return [root for root in real_roots(poly) if root > 0]
