"""What is known about the parameters, and the signs of polynomials that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, Ring, coefficients_in
from .cells import Budget, TooHard, irreducible, sample_signs, variables

ANY = frozenset({-1, 0, 1})
STEPS_PER_QUESTION = 3_000
MOST_NAMES, MOST_TERMS = 6, 6  # past both, a decomposition spends all its steps and settles nothing
MOST_WEAK = 4  # each inequality that allows equality doubles the cases

RELATIONS = {
    frozenset({1}): sympy.Gt,
    frozenset({0, 1}): sympy.Ge,
    frozenset({-1}): sympy.Lt,
    frozenset({-1, 0}): sympy.Le,
    frozenset({0}): sympy.Eq,
    frozenset({-1, 1}): sympy.Ne,
}


@dataclass(frozen=True)
class Facts:
    """Each of `positive` is > 0, each of `weak` is >= 0, and none of `nonzero` is 0."""

    ring: Ring
    positive: tuple[Poly, ...] = ()
    weak: tuple[Poly, ...] = ()
    nonzero: tuple[Poly, ...] = ()
    budget: Budget = field(default_factory=Budget.whole)

    def given(self, *positive: Poly) -> Facts:
        return replace(self, positive=self.positive + positive)

    def given_weak(self, *weak: Poly) -> Facts:
        return replace(self, weak=self.weak + weak)

    def are_impossible(self) -> bool:
        return any(not self.signs(poly) for poly in self.positive + self.weak + self.nonzero) or any(
            self.signs(poly) == {0} for poly in self.nonzero
        )

    def signs(self, poly: Poly) -> frozenset[int]:
        """Every sign that `poly` can take, and perhaps more where that is too hard to tell."""
        if poly.is_constant():
            return frozenset({0 if not poly else 1 if poly.leading_coefficient() > 0 else -1})
        linked, related = variables(poly), self.positive + self.weak
        for _ in related:
            linked = linked.union(*(variables(other) for other in related if variables(other) & linked))
        positive, weak = ([p for p in group if variables(p) <= linked] for group in (self.positive, self.weak))
        signs = self._by_cases(poly, positive, weak[:MOST_WEAK])
        if 0 in signs and (known := irreducible(self.nonzero)) and all(q in known for q in irreducible([poly])):
            return signs - {0}
        return signs

    def _by_cases(self, poly: Poly, positive: list[Poly], weak: list[Poly]) -> frozenset[int]:
        if not weak:
            return self._on_open_set(poly, positive)
        first, *rest = weak
        solved = _solved(first, positive)
        if solved is None:
            if first.is_constant() and first and first.leading_coefficient() < 0:
                return frozenset()
            return self._by_cases(poly, positive, rest) & _by_comparison(poly, first)
        inside = self._by_cases(poly, [*positive, first], rest)
        if inside == ANY:
            return inside
        edge = [[_on_edge(other, *solved) for other in group] for group in ([poly], positive, rest)]
        return inside | self._by_cases(edge[0][0], edge[1], edge[2])

    def _on_open_set(self, poly: Poly, positive: Sequence[Poly]) -> frozenset[int]:
        if len(variables(poly).union(*map(variables, positive))) > MOST_NAMES:
            if len(poly) > MOST_TERMS:
                known = (side for side in (1, -1) if any(side * poly == other for other in positive))
                return frozenset(known) or _by_inspection(poly, positive)
            positive = [other for other in positive if len(other) <= MOST_TERMS]
        allowed = min(STEPS_PER_QUESTION, self.budget.steps)
        budget = Budget(allowed)
        try:
            signs = sample_signs(poly, positive, budget)
            if len(signs) > 1:
                return ANY
            touches = bool(signs) and not all(self._never_zero(q, positive, budget) for q in irreducible([poly]))
            return frozenset(signs | ({0} if touches else set()))
        except TooHard:
            return _by_inspection(poly, positive)
        finally:
            self.budget.steps -= allowed - max(budget.steps, 0)

    def _never_zero(self, factor: Poly, positive: Sequence[Poly], budget: Budget) -> bool:
        """A polynomial of one sign on an open set can vanish only where all its derivatives do."""
        if any(factor == known for known in irreducible([*positive, *self.nonzero])):
            return True
        if 0 not in _by_inspection(factor, positive) or any(_exceeds(factor, known) for known in positive):
            return True
        if len(sample_signs(factor, positive, budget)) > 1:
            return False
        slopes = sorted((factor.derivative(variable) for variable in variables(factor)), key=len)
        return len(slopes) == 1 or any(
            all(self._never_zero(q, positive, budget) for q in irreducible([slope])) for slope in slopes
        )

    def essential(self, poly: Poly) -> Poly:
        """A polynomial with the sign of `poly`, without the factors whose sign is known."""
        if not poly:
            return poly
        content, factors = poly.factor()
        result = poly * 0 + (1 if content > 0 else -1)
        for factor, power in factors:
            signs = self.signs(factor)
            if signs in ({1}, {-1}):
                result *= min(signs) ** int(power)
            elif power % 2 or not any(factor == known for known in irreducible(self.positive + self.nonzero)):
                result *= factor ** (2 - power % 2)
        return result

    def relation(self, poly: Poly, *allowed: int) -> Expr:
        """The shortest statement that the sign of `poly` is among the `allowed`."""
        signs = self.signs(poly)
        if signs <= set(allowed) or not signs & set(allowed):
            return sympy.S(signs <= set(allowed))
        poly = self.essential(poly)
        if sum(value > 0 for value in poly.coeffs()) * 2 < len(poly):
            poly, allowed = -poly, tuple(-sign for sign in allowed)
        left = self.ring.factored(poly)
        relation, number = RELATIONS[frozenset(allowed)], left.as_coeff_Add()[0]
        return relation(left - number, -number).canonical if number and len(poly) == 2 else relation(left, 0)

    def reduced(self, positive: Sequence[Poly]) -> list[Poly] | None:
        """The same strict inequalities with those dropped that the rest imply; None if they cannot all hold.

        Earlier ones are dropped first.
        """
        kept = list({str(poly): poly for poly in positive}.values())
        for _ in range(2):  # shortening one may let another go
            index = 0
            while index < len(kept):
                others = self.given(*kept[:index], *kept[index + 1 :])
                signs = others.signs(kept[index])
                if 1 not in signs:
                    return None
                kept[index : index + 1] = [] if signs == {1} else [others.essential(kept[index])]
                index += signs != {1}
        return kept

    def conjunction(self, positive: Sequence[Poly]) -> Expr:
        """All of `positive` > 0, as they stand."""
        plain = Facts(self.ring, budget=Budget(0))
        return sympy.And(*(plain.relation(poly, 1) for poly in positive))


def _solved(poly: Poly, positive: Sequence[Poly]) -> tuple[int, Poly, Poly] | None:
    """(variable, top, bottom) such that `poly` is zero where the variable is top / bottom, and bottom > 0."""
    linear = [(v, coefficients_in(poly, v)) for v in sorted(variables(poly)) if poly.degrees()[v] == 1]
    for variable, (constant, slope) in sorted(linear, key=lambda entry: entry[1][1].total_degree()):
        if (signs := _by_inspection(slope, positive)) in ({1}, {-1}):
            return variable, -min(signs) * constant, min(signs) * slope
    return None


def _on_edge(poly: Poly, variable: int, top: Poly, bottom: Poly) -> Poly:
    """`poly` where the variable is top / bottom, times a power of bottom."""
    parts = coefficients_in(poly, variable)
    return sum((part * top**k * bottom ** (len(parts) - 1 - k) for k, part in enumerate(parts)), poly * 0)


def _exceeds(poly: Poly, positive: Poly) -> bool:
    """Whether `poly` is a multiple of `positive` plus a constant, as a*b + 1 is of a*b - 1."""
    if not positive:
        return False
    rest = poly * (positive.leading_coefficient() / poly.leading_coefficient()) - positive
    return bool(rest and rest.is_constant() and rest.leading_coefficient() > 0)


def _by_comparison(poly: Poly, weak: Poly) -> frozenset[int]:
    """The signs left to `poly` if it is a multiple of `weak`, which is >= 0."""
    if not poly or not weak:
        return ANY
    ratio = poly.leading_coefficient() / weak.leading_coefficient()
    return frozenset({0, 1 if ratio > 0 else -1}) if poly == ratio * weak else ANY


def _by_inspection(poly: Poly, positive: Sequence[Poly]) -> frozenset[int]:
    """The signs of a sum whose terms are plainly all of one sign."""
    known = {v for p in positive if len(p) == 1 and p.total_degree() == 1 and p.coeffs()[0] > 0 for v in variables(p)}
    signs = {1 if value > 0 else -1 for value in poly.coeffs()}
    free = [[power for variable, power in enumerate(powers) if variable not in known] for powers in poly.monoms()]
    if len(signs) != 1 or any(power % 2 for powers in free for power in powers):
        return ANY
    return frozenset(signs if any(not any(powers) for powers in free) else signs | {0})
