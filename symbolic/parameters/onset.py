"""The value of one parameter at which a stable system first has a pair of roots on the axis, as a formula."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import sympy

from ...numeric.errors import InputError, LimitError
from ..algebra.names import Expr, printable
from ..algebra.ring import Poly, coefficients_in
from ..crossings.commensurate import Commensurate, difference_polynomial, on_axis
from ..equations.tidying import tidied
from ..formulas.angles import schur_step
from ..formulas.facts import Facts
from ..formulas.frequencies import Names, find_crossings
from ..formulas.routh_hurwitz import by_leading_sign, hurwitz_conditions, hurwitz_inequalities

MOST_TERMS = 60  # in the characteristic function


class Onset(NamedTuple):
    """Where the `condition` holds, the pair +-j `frequency` is on the axis at this `value`, and all else is left of it.

    There exp(-s `delay`) equals `ratio`, a function of s. The parameter in a formula stands for `value`.
    """

    value: Expr
    frequency: Expr
    condition: Expr
    delay: Expr = sympy.S.Zero
    ratio: Expr = sympy.S.One


def no_formula(p: Expr, why: str) -> LimitError:
    return LimitError(f"the Hopf point in {printable(p, 40)} has no formula, since {why}; give the other names values")


def onsets(form: Commensurate, facts: Facts, p: Expr, taken: Collection[str]) -> list[Onset]:
    if len(form.poly) > MOST_TERMS:
        raise no_formula(p, "the characteristic function is too long")
    if not form.poly.degrees()[1]:
        return list(_undelayed(form, facts, p))
    found = list(_delayed(form, facts, p, Names(taken)))
    if len(found) > 1:
        raise no_formula(p, "the values decide which of several pairs crosses first (assume= may settle that)")
    return [solved for onset in found for solved in _solved(onset, p)]


def _delayed(form: Commensurate, facts: Facts, p: Expr, names: Names) -> Iterator[Onset]:
    """The crossings to the right of a system that is stable without delay. Their `value` is the angle at `delay`."""
    f, known, _ = next(by_leading_sign(form.poly, facts))
    undelayed = f.subs({1: 1})
    kept = known.reduced(hurwitz_inequalities(undelayed, known) + hurwitz_inequalities(difference_polynomial(f), known))
    if kept is None or undelayed.degrees()[0] < f.degrees()[0]:
        raise no_formula(p, "the equilibrium is never stable without delay")
    stable, known = known.conjunction(kept), known.given(*kept)
    for factor, power in f.factor()[1]:
        if not all(factor.degrees()[:2]):
            continue
        every = math.gcd(*(k for k, part in enumerate(coefficients_in(factor, 1)) if part))
        z = f.context().gens()[1]
        factor = sum((part * z**k for k, part in enumerate(coefficients_in(factor, 1)[::every])), f * 0)
        if (found := find_crossings(factor, known, names, is_stable=True)) is None:
            raise no_formula(p, "its crossing has none")
        crossings = [c for c in found.crossings if c.direction != -1 and c.exists is not sympy.false]
        if crossings and power > 1:
            raise no_formula(p, "two equal pairs cross together")
        while crossings and factor.degrees()[1] > 1:
            factor = schur_step(factor)
        for crossing in crossings:
            parts = crossing.angle, crossing.frequency, stable & crossing.exists
            ratio = -form.ring.expr(coefficients_in(factor, 1)[0]) / form.ring.expr(coefficients_in(factor, 1)[1])
            angle, frequency, condition = (part.xreplace(names.frequencies) for part in parts)
            yield Onset(angle, frequency, condition, every * form.step, ratio)


def _solved(onset: Onset, p: Expr) -> Iterator[Onset]:
    """From frequency * delay = angle."""
    angle, frequency, condition, delay, _ = onset
    if not sympy.Tuple(angle, frequency, condition).has(p) and delay.has(p) and not (slope := delay.diff(p)).has(p):
        if delay.xreplace({p: 0}) != 0:
            raise no_formula(p, "it is only a part of the delay")
        yield onset._replace(value=angle / frequency / slope)
        return
    gap = sympy.numer(sympy.together((frequency * delay) ** 2 - angle**2))
    if angle.has(p) or not gap.is_polynomial(p):
        raise no_formula(p, "it solves a transcendental equation (the delay as the parameter may have one)")
    for factor in (factor for factor, _ in sympy.factor_list(gap, p)[1] if factor.has(p)):
        if sympy.degree(factor, p) > 1:
            raise no_formula(p, "it solves an equation of higher degree")
        value = tidied(-factor.xreplace({p: 0}) / factor.diff(p))
        there = (condition & (delay > 0)).xreplace({p: value})
        yield onset._replace(value=value, frequency=(angle / delay).xreplace({p: value}), condition=there)


def _undelayed(form: Commensurate, facts: Facts, p: Expr) -> Iterator[Onset]:
    """The even and odd parts share a root. Each factor of their resultant that is linear in p gives a value."""
    ring = form.ring
    if [atom for atom in ring.atoms if atom.has(p)] != [p]:
        if any(atom.has(p) for atom in ring.atoms):
            raise no_formula(p, "the linearisation is not rational in it")
        raise InputError(f"there is no Hopf point in {printable(p, 40)}: the linearisation does not depend on it")
    place = ring.atoms.index(p)
    even, odd = on_axis(form.poly)
    factors = [coefficients_in(factor, place) for factor, _ in even.resultant(odd, 0).factor()[1]] if odd else []
    if any(len(parts) > 2 for parts in factors):
        raise no_formula(p, "it solves an equation of higher degree")
    for constant, slope in (parts for parts in factors if len(parts) == 2):
        parts = coefficients_in(form.poly, place)
        f: Poly = sum(part * (-constant) ** k * slope ** (len(parts) - 1 - k) for k, part in enumerate(parts))
        for factor, _ in f.factor()[1]:
            if factor.degrees()[0] == 2 and not (pair := coefficients_in(factor, 0))[1]:
                exists = facts.relation(pair[0] * pair[2], 1) & facts.relation(slope, -1, 1)
                condition = exists & hurwitz_conditions(f / factor, facts.given(pair[0] * pair[2]))
                frequency = sympy.sqrt(ring.factored(pair[0]) / ring.factored(pair[2]))
                yield Onset(tidied(ring.expr(-constant) / ring.expr(slope)), frequency, condition)
