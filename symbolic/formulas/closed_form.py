"""The delay margin as a formula in the parameters."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial

import sympy

from ..algebra.names import Expr, fresh
from ..algebra.ring import Poly, coefficients_in
from ..crossings.commensurate import difference_degree, difference_polynomial
from ..crossings.origin import value_at_zero
from .facts import Facts
from .frequencies import Names, find_crossings
from .implicit import FirstCrossing
from .presenter import presented
from .radicals import quotient
from .routh_hurwitz import by_leading_sign, hurwitz_inequalities


@dataclass
class ClosedForm:
    """The margin is the first of the `branches` (value, condition) whose condition holds, and else 0.

    Only a branch of infinity overlaps another.

    The values use the symbols in `frequencies`, which maps each to its formula.
    """

    omega: Expr
    names: Names
    branches: list[tuple[Expr, Expr]] = field(default_factory=list)
    independent: list[Expr] = field(default_factory=list)

    @property
    def frequencies(self) -> dict[Expr, Expr]:
        return self.names.frequencies

    def merged(self) -> list[tuple[Expr, Expr]]:
        """One branch for each value. SymPy would join them in a normal form that can be hundreds of clauses long."""
        cases = {sympy.oo: sympy.false}
        for value, condition in self.branches:
            cases[value] = cases.get(value, sympy.false) | condition
        return list(cases.items())


def closed_form(f: Poly, step: Expr, facts: Facts, taken: Collection[str], removed: int = 0) -> ClosedForm:
    """The margin of f(s, z) / s**removed, z = exp(-step tau s), on every branch."""
    positive = {name for name in facts.ring.atoms[2:] if facts.signs(facts.ring.poly(name)) == {1}}
    result = ClosedForm(fresh("omega", taken), Names(taken, positive))
    if removed and len(value_at_zero(f)) > removed + 1:  # a further root stays at 0
        return result
    laplace = f.context().gens()[0]
    for oriented, known, equalities in by_leading_sign(f, facts):
        undelayed, difference = oriented.subs({1: 1}), difference_polynomial(oriented)
        if undelayed.degrees()[0] < oriented.degrees()[0] or difference.degrees()[0] < difference_degree(oriented):
            continue  # the difference part has a root at z = 1 or z = -1
        undelayed /= laplace**removed
        strong = hurwitz_inequalities(difference, known)
        add = partial(_add_branches, result, oriented, step, bool(removed))
        add(known, equalities, hurwitz_inequalities(undelayed, known) + strong)
        constant, *later = coefficients_in(undelayed, 0)
        if not removed or not later or (at_zero := known.relation(constant, 0)) is sympy.false:
            continue
        # An integral of no length leaves a root at 0. As the delay h grows it moves to about -slope h / later[0].
        known, slope = known.given_weak(constant, -constant) if constant else known, value_at_zero(oriented)[1]
        others = hurwitz_inequalities((undelayed - constant) / laplace, known)
        add(known, equalities & at_zero, [*others, *strong, slope])
        unclear = known.relation(later[0], 0) | (known.relation(slope, 0) if removed > 1 else sympy.false)
        if unclear is not sympy.false:
            first = FirstCrossing.of(oriented, facts.ring, removed)
            result.branches.append((first / step, equalities & at_zero & unclear))
            result.independent.append(equalities & at_zero & unclear & sympy.Eq(first, sympy.oo))
    return result


def _add_branches(
    result: ClosedForm, f: Poly, step: Expr, is_divided: bool, known: Facts, equalities: Expr, positive: list[Poly]
) -> None:
    """For the case that is stable at small delays if all of `positive` are."""
    if (kept := known.reduced(positive)) is None:
        return
    stable, known = equalities & known.conjunction(kept), known.given(*kept)
    crossings = Delays(result.names, known)
    for factor, _ in f.factor()[1]:
        if all(factor.degrees()[:2]):
            crossings.add(factor, value_at_zero(factor) if is_divided else [])
    never = sympy.And(*crossings.absent)
    result.independent.append(stable & never)
    if not never.has(FirstCrossing):
        result.branches.append((sympy.oo, stable & never))
    if never is not sympy.true:
        result.branches.append((crossings.first() / step, stable))


class Delays:
    """The first crossing delays of a system that, by the `facts`, is stable without delay and strongly stable."""

    def __init__(self, names: Names, facts: Facts) -> None:
        self.names, self.facts = names, facts
        self.absent: list[Expr] = []
        self.ends: list[tuple[Expr, Expr]] = []  # each with the condition for it to exist

    def first(self) -> Expr:
        if len(self.ends) == 1:
            return self.ends[0][0]
        options = (sympy.Piecewise((end, presented(exists, self.facts)), (sympy.oo, True)) for end, exists in self.ends)
        return sympy.Min(*options, evaluate=False)

    def add(self, f: Poly, at_zero: list[Poly]) -> None:
        """`at_zero` is the `value_at_zero` of a factor whose roots there are divided out."""
        removed = max(len(at_zero) - 1, 0)
        found = None if any(at_zero[2:]) else find_crossings(f, self.facts, self.names, is_stable=True)
        if found is None:
            first = FirstCrossing.of(f, self.facts.ring, removed)
            self.absent.append(sympy.Eq(first, sympy.oo))
            self.ends.append((first, sympy.true))
            return
        if removed:
            self._add_real(*at_zero[:2])
        if found.absent is not sympy.true:
            self.absent.append(found.absent)
            # The first crossing moves right. Of those at one frequency, the first listed has the least angle.
            rising = {(c.frequency, c.exists): c for c in reversed(found.crossings) if c.direction != -1}
            self.ends += [(c.angle / c.frequency, c.exists) for c in reversed(rising.values())]

    def _add_real(self, constant: Poly, slope: Poly) -> None:
        """A real root passes through 0 at the delay that makes ``constant + slope * delay`` vanish."""
        exists = self.facts.relation(constant * slope, -1)
        if exists is not sympy.false:
            self.absent.append(self.facts.relation(constant * slope, 0, 1))
            self.ends.append((quotient(self.facts.ring, -constant, slope), exists))
