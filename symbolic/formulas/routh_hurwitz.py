"""Routh-Hurwitz conditions, as short as the facts allow."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, coefficients_in
from ..crossings.routh import routh_array
from .facts import Facts
from .presenter import presented


def hurwitz_inequalities(poly: Poly, facts: Facts) -> list[Poly]:
    """Polynomials that are all positive exactly when `poly` is Hurwitz with a positive leading coefficient.

    They are the coefficients and every second Hurwitz minor (Lienard and Chipart), of each factor in s whose
    own leading coefficient has a known sign.
    """
    lead = coefficients_in(poly, 0)[-1]
    facts = facts.given(lead)
    parts = [factor for factor, _ in poly.factor()[1] if factor.degrees()[0]]
    signs = [facts.signs(coefficients_in(part, 0)[-1]) for part in parts]
    parts = [min(sign) * part for sign, part in zip(signs, parts, strict=True) if sign in ({1}, {-1})]
    found = [lead]
    for part in parts if len(parts) == len(signs) else [poly]:
        coefficients = coefficients_in(part, 0)
        array = routh_array(coefficients[::-1])
        if not array.is_regular:  # a minor is zero whatever the parameters
            return [poly * 0]
        minors = [row[0] for row in array.rows[-2:1:-2]]
        found = minors + coefficients[1:-1:2] + coefficients[:-1:2] + found
    return found


def by_leading_sign(poly: Poly, facts: Facts) -> Iterator[tuple[Poly, Facts, Expr]]:
    """Cases (poly, facts, equalities) in each of which the undelayed leading coefficient is to be positive.

    Where the whole highest power can vanish, the order drops, and the lower-order system is a case too.
    """
    equalities = sympy.true
    while poly:
        top = coefficients_in(poly, 0)[-1]
        signs = facts.signs(coefficients_in(top, 1)[0])
        for sign in sorted(signs - {0}, reverse=True):
            yield sign * poly, facts, equalities
        for part in coefficients_in(top, 1):
            equalities &= facts.relation(part, 0)
            facts = facts.given_weak(part, -part) if part else facts
        if equalities is sympy.false:
            return
        poly -= top * poly.context().gens()[0] ** poly.degrees()[0]


def hurwitz_conditions(poly: Poly, facts: Facts, prefer: Collection[Expr] = ()) -> Expr:
    """When every root of a polynomial in s lies left of the imaginary axis, as `presented`."""
    cases = []
    for oriented, known, equalities in by_leading_sign(poly, facts):
        if (kept := known.reduced(hurwitz_inequalities(oriented, known))) is not None:
            cases.append(equalities & known.conjunction(kept))
    return presented(sympy.Or(*cases), facts, prefer)
