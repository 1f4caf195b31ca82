"""The number of roots of a polynomial right of the axis, as a formula that also holds where some are on it."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, coefficients_in
from ..crossings.routh import routh_array
from .cells import variables
from .facts import Facts
from .implicit import RootCount

MOST_SIZE = 30  # the degree times the number of parameters, past which the formula is too long to be of use


def right_roots(poly: Poly, facts: Facts) -> Expr:
    """For a polynomial in s whose leading coefficient is not 0."""
    parts = coefficients_in(poly, 0)
    while not parts[0]:
        parts, poly = parts[1:], poly / poly.context().gens()[0]
    if len(parts) <= 3:
        return low_order_count(parts, facts)
    if len(parts) == 4:
        return _cubic_count(parts, facts)
    if (len(parts) - 1) * len(variables(poly) - {0}) > MOST_SIZE or len(variables(poly)) > 4:
        return RootCount.of(poly, facts.ring, 0, sympy.S.Zero)
    return _sign_changes(poly, facts)


def low_order_count(parts: Sequence[Poly], facts: Facts, ties: Sequence[Poly] = ()) -> Expr:
    """Up to the second degree, lowest power first. A pair on the axis counts if the first of `ties` not 0 is < 0."""
    if len(parts) == 1:
        return sympy.S.Zero
    constant = parts[0] * parts[-1]
    if len(parts) == 2:
        return cases((1, facts.relation(constant, -1)))
    damping = parts[1] * parts[2]
    one = facts.relation(constant, -1) | (facts.relation(parts[0], 0) & facts.relation(damping, -1))
    pair = first_is_positive([-poly for poly in (damping, *ties)], facts.given(constant))
    return cases((1, one), (2, facts.relation(constant, 1) & pair))


def _cubic_count(parts: Sequence[Poly], facts: Facts) -> Expr:
    constant, minor = parts[0] * parts[3], parts[1] * parts[2] - parts[0] * parts[3]
    damping, stiffness = parts[2] * parts[3], parts[1] * parts[3]
    above, below, zero = facts.given(constant), facts.given(-constant), facts.relation(parts[0], 0)
    three = facts.relation(constant, -1) & below.relation(damping, -1) & below.relation(minor, -1)
    two = facts.relation(constant, 1) & (above.relation(damping, -1, 0) | above.relation(minor, -1))
    if zero is not sympy.false:
        known = vanishing(facts, parts[0])
        two |= zero & known.relation(stiffness, 1) & known.relation(damping, -1)
        zero &= known.relation(stiffness, -1) | (known.relation(stiffness, 0) & known.relation(damping, -1))
    return cases((3, three), (1, facts.relation(constant, -1) | zero), (2, two))


def _sign_changes(poly: Poly, facts: Facts) -> Expr:
    """In Routh's column of poly(s + e). For a small e > 0 it has no zero, and the roots on the axis lie left."""
    laplace, small, *others = poly.context().gens()
    parts = coefficients_in(poly.compose(laplace + small, small, *others), 0)
    lead, *minors = (row[0] for row in routh_array(parts[::-1]).rows)
    total = sympy.S.Zero
    for pair in zip([lead, lead * 0 + 1, *minors], minors, strict=False):
        (up, down), (next_up, next_down) = (
            [first_is_positive(coefficients_in(sign * minor, 1), facts) for sign in (1, -1)] for minor in pair
        )
        total += cases((1, (up & next_down) | (down & next_up)))
    return total


def first_is_positive(polys: Sequence[Poly], facts: Facts) -> Expr:
    """The first of `polys` that is not 0 is positive."""
    if not (polys := [poly for poly in polys if poly]):
        return sympy.false
    first, *rest = polys
    if 0 not in facts.signs(first):
        return facts.relation(first, 1)
    if len(variables(first)) == 1:  # only the zeros that it shares with the next can need a third
        shared = len(rest) > 1 and variables(rest[0]) <= variables(first) and first.gcd(rest[0]).is_constant()
        rest = rest[:1] if shared else rest
    later = first_is_positive(rest, vanishing(facts, first))
    if later is sympy.true:
        return facts.relation(first, 0, 1)
    return facts.relation(first, 1) | (facts.relation(first, 0) & later)


def vanishing(facts: Facts, *polys: Poly) -> Facts:
    """The facts where all of `polys` are 0."""
    for poly in filter(None, polys):
        if len(factors := facts.essential(poly).factor()[1]) == 1:
            poly = factors[0][0]
        facts = facts.given_weak(poly, -poly)
    return facts


def cases(*branches: tuple[object, Expr]) -> Expr:
    """The first value whose condition holds, or else 0."""
    return sympy.Piecewise(*branches, (0, True))


def equal_to(count: Expr, value: int) -> Expr:
    """The condition that a count has this value."""
    if not isinstance(count, sympy.Piecewise):
        return sympy.Eq(count, value)
    found, earlier = sympy.false, sympy.true
    for own, condition in count.args:
        found |= earlier & condition & sympy.Eq(own, value)
        earlier &= sympy.to_nnf(~condition, simplify=False)
    return found
