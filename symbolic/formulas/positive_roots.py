"""The positive roots of a polynomial in w**2 with parameters: in radicals where it allows, and else by name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, Ring, coefficients_in
from .facts import ANY, Facts
from .implicit import PositiveRoot, ordinal
from .radicals import Radical, as_power, lifted, quotient, shortest, square_root

ONLY = "the only positive root of F, since "


@dataclass(frozen=True)
class Root:
    """A root `square` of the polynomial with the coefficients `piece`, lowest first, of which the last is positive.

    It is positive exactly where it `exists`, and there the facts of one of the `cases` hold. `side` tells the larger
    root of a quadratic (+1) from the smaller. `slope` is +1 where the polynomial that was asked about rises through
    it. A multiple root may be listed more than once: its slopes add up to 0 where the polynomial only touches zero.
    """

    square: Expr
    exists: Expr
    slope: int
    piece: list[Poly]
    cases: list[Facts]
    side: int = 1
    reason: str = ""

    def signs(self, poly: Poly) -> frozenset[int]:
        """Every sign that a polynomial in w**2 can take here, and perhaps more."""
        return frozenset[int]().union(*(self._signs(lifted(poly, facts.ring), facts) for facts in self.cases))

    def _signs(self, poly: Poly, facts: Facts) -> frozenset[int]:
        if not poly or not poly.degrees()[0]:
            return facts.signs(poly)
        if len(self.piece) == 2:
            return facts.signs(self.scaled_values(poly)[0])
        parts = coefficients_in(poly, 0)
        if len(self.piece) == 3 and len(parts) == 2:
            (u, v), (c, b, a) = parts, self.piece
            if (at_zero := facts.signs(a * u * u - b * u * v + c * v * v)) <= {0, -1}:  # zero between the roots
                return frozenset((at_zero & {0}) | {self.side * sign for sign in facts.signs(v)})
        each = [facts.signs(part) for part in parts]
        signs = frozenset[int]().union(*each)
        return ANY if signs >= {1, -1} else signs if all(0 in own for own in each) else signs - {0}

    def is_rational_in(self, ring: Ring) -> bool:
        return len(self.piece) == 2 and self.cases[0].ring is ring

    def scaled_values(self, *polys: Poly) -> list[Poly]:
        """The values at the root of a linear piece, all times one positive factor."""
        (constant, lead), degree = self.piece, max(int(poly.degrees()[0]) for poly in polys)
        terms = (enumerate(coefficients_in(poly, 0)) for poly in polys)
        return [sum((c * (-constant) ** k * lead ** (degree - k) for k, c in own), lead * 0) for own in terms]


@dataclass(frozen=True)
class Roots:
    """There is no positive root exactly where they are `absent`."""

    found: list[Root]
    absent: Expr

    def __add__(self, other: Roots) -> Roots:
        return Roots(self.found + other.found, self.absent & other.absent)

    def where(self, case: Expr, sign: int = 1) -> Roots:
        """As roots that count only in this `case`, of a polynomial `sign` times as large."""
        found = [replace(root, exists=case & root.exists, slope=sign * root.slope) for root in self.found]
        return Roots([root for root in found if root.exists is not sympy.false], ~case | self.absent)


NONE = Roots([], sympy.true)


def positive_roots(poly: Poly, facts: Facts, radical: Radical | None = None) -> Roots:
    """Those of a polynomial in the first variable, for all values that the facts allow.

    `radical` is the last variable of the ring, if one has been adjoined.
    """
    total = NONE
    for piece, known, case, sign in _by_lead(poly, facts, radical):
        total += _Solver(known, radical).solve(piece).where(case, sign)
    return total


def _by_lead(poly: Poly, facts: Facts, radical: Radical | None) -> Iterator[tuple[Poly, Facts, Expr, int]]:
    """(sign * poly, facts, case, sign), with a positive leading coefficient. One that vanishes lowers the degree."""
    dropped = sympy.true
    while poly and poly.degrees()[0] and dropped is not sympy.false:
        lead, solver = coefficients_in(poly, 0)[-1], _Solver(facts, radical)
        signs = facts.signs(lead)
        for sign in sorted(signs - {0}, reverse=True):
            known = facts.given(facts.essential(sign * lead)) if len(signs) > 1 else facts
            yield sign * poly, known, dropped & solver.relation(lead, sign), sign
        dropped &= solver.relation(lead, 0)
        poly, facts = poly - lead * poly.context().gens()[0] ** poly.degrees()[0], facts.given_weak(lead, -lead)


@dataclass(frozen=True)
class _Solver:
    """For a polynomial whose leading coefficient is positive."""

    facts: Facts
    radical: Radical | None

    @property
    def ring(self) -> Ring:
        return self.facts.ring

    def given(self, *positive: Poly) -> _Solver:
        return replace(self, facts=self.facts.given(*positive))

    def relation(self, poly: Poly, *allowed: int) -> Expr:
        stated = self.facts.relation(poly, *allowed)
        if self.radical is None or stated in (sympy.true, sympy.false):
            return stated
        return self.facts.relation(self.radical.cleared(self.facts.essential(poly), self.facts), *allowed)

    def solve(self, poly: Poly) -> Roots:
        piece = coefficients_in(poly, 0)
        while not piece[0]:
            piece, poly = piece[1:], poly / poly.context().gens()[0]
        if len(piece) <= 3:
            return NONE if len(piece) == 1 else self._linear(piece) if len(piece) == 2 else self._quadratic(piece)
        return self._decomposed(poly) or self._named(poly, piece)

    def _linear(self, piece: list[Poly]) -> Roots:
        constant, lead = piece
        square, known = quotient(self.ring, -constant, lead), self.facts.given(-constant)
        return Roots([Root(square, self.relation(constant, -1), 1, piece, [known])], self.relation(constant, 0, 1))

    def _quadratic(self, piece: list[Poly]) -> Roots:
        facts, ring, (c, b, a) = self.facts, self.ring, piece
        discriminant = b * b - 4 * a * c
        dips = self.given(-b)
        real = self.relation(b, -1) & dips.relation(discriminant, 0, 1)
        both = dips.facts.given_weak(dips.facts.essential(discriminant))
        found = []
        for side, exists, cases in (
            (1, self.relation(c, -1) | real, [facts.given(-c), both]),
            (-1, self.relation(c, 1) & real, [both.given(c)]),
        ):
            root = shortest(ring, -b) + side * square_root(discriminant, facts)
            found.append(Root(root / (2 * shortest(ring, a)), exists, side, piece, cases, side))

        turning = replace(self, facts=facts.given_weak(c))
        discriminant = turning.given(-b).facts.essential(discriminant)
        apart = turning.given(-b).relation(discriminant, -1)
        covers = apart == turning.relation(discriminant, -1) and turning.facts.given_weak(b).signs(discriminant) <= {-1}
        return Roots(found, self.relation(c, 0, 1) & (apart if covers else turning.relation(b, 0, 1) | apart))

    def _decomposed(self, poly: Poly) -> Roots | None:
        """Where the polynomial is a positive multiple of h**m - top / bottom, h is an m-th root of that ratio."""
        if (power := as_power(poly, self.facts)) is None:
            return None
        inner, m, top, bottom = power
        real = sympy.true if m % 2 else self.relation(top, 0, 1)
        if real is sympy.false:
            return NONE
        known = self.facts if real is sympy.true else self.facts.given_weak(top)
        radical, known = Radical.adjoined(known, top, bottom, m)
        total = NONE
        for side in (1,) if m % 2 else (1, -1):
            own = _Solver(known, radical).solve(lifted(inner, known.ring) - side * radical.poly)
            total += own.where(sympy.true, side)
        return total.where(real)

    def _named(self, poly: Poly, piece: list[Poly]) -> Roots:
        facts, square = self.facts, poly.context().gens()[0]
        most = _most_sign_changes([facts.signs(part) for part in piece])
        reason = ONLY + "its coefficients change sign only once (Descartes' rule)"
        exists = sympy.Or(*(self._negative_first(piece, k) for k in range(len(piece) - 1))) if most == 1 else None
        if most > 1 and facts.given(square).signs(poly.derivative(0)) <= {0, 1}:
            most, reason, exists = 1, ONLY + "that increases for all positive frequencies", self.relation(piece[0], -1)
        values = [shortest(self.ring, part) for part in reversed(piece)]
        if exists is not None:
            return Roots([Root(PositiveRoot(1, *values), exists, 1, piece, [facts], reason=reason)], ~exists)
        found = []
        for rank in range(most):
            root = PositiveRoot(rank + 1, *values)
            reason = f"the {ordinal(rank + 1)}largest positive root of F, or 0 if there is none"
            found.append(Root(root, sympy.Gt(root, 0), (-1) ** rank, piece, [facts], reason=reason))
        if not found:
            return NONE
        if facts.signs(piece[0]) == {-1}:
            absent = sympy.false
        else:
            absent = self._cubic_has_none(piece) if len(piece) == 4 else sympy.Le(found[0].square, 0)
        return Roots([replace(found[0], exists=sympy.to_nnf(~absent, simplify=False)), *found[1:]], absent)

    def _negative_first(self, piece: list[Poly], k: int) -> Expr:
        """That coefficient k is negative, unless it follows from the lowest's being so."""
        return replace(self, facts=self.facts.given_weak(*piece[: min(k, 1)])).relation(piece[k], -1)

    def _cubic_has_none(self, piece: list[Poly]) -> Expr:
        d, c, b, a = piece
        discriminant = 18 * a * b * c * d - 4 * b**3 * d + b * b * c * c - 4 * a * c**3 - 27 * a * a * d * d
        plain = self.relation(b, 0, 1) & self.relation(c, 0, 1)
        # With d = 0 and c != 0 the discriminant has the sign of the remaining quadratic's, so one rule serves.
        return self.relation(d, 0, 1) & (plain | self.relation(discriminant, -1))


def _most_sign_changes(signs: list[frozenset[int]]) -> int:
    """In a sequence whose last member is positive, and whose others have one of these signs each."""
    changes, last = 0, 1
    for possible in reversed(signs[:-1]):
        if -last in possible:
            changes, last = changes + 1, -last
    return changes
