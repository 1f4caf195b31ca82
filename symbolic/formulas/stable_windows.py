"""The whole condition: each factor's count, and the windows of delay in which it is stable."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy

from ..algebra.names import Expr, fresh, s
from ..algebra.ring import Poly, coefficients_in
from ..crossings.commensurate import Z, difference_degree, difference_polynomial
from ..crossings.origin import value_at_zero
from .cells import Budget
from .closed_form import Delays
from .counting import TURN, Count
from .facts import Facts
from .frequencies import Names, find_crossings
from .implicit import IsStable, RootCount
from .presenter import presented
from .routh_hurwitz import hurwitz_conditions, hurwitz_inequalities
from .undelayed_count import equal_to, first_is_positive, right_roots, vanishing
from .whole import Part, Passage, Regime, Whole, Window

SHORT_ANGLE = 4  # operations; a longer angle gets a symbol


class _Verdict(NamedTuple):
    stable: Expr
    windows: list[Window]


def whole_condition(
    f: Poly, removed: int, step: Expr, delay: Expr, facts: Facts, names: Names, prefer: Collection[Expr] = ()
) -> Whole:
    """For f(s, z) / s**removed, z = exp(-step delay s). Conditions are solved for the symbols in `prefer`."""
    builder = _Builder(step, delay, facts, names, prefer, fresh("n", names.taken))
    stays = len(value_at_zero(f)) > removed + 1
    parts = tuple(builder.part(factor, int(power), stays) for factor, power in f.factor()[1])
    return Whole(delay, builder.index, parts, names.frequencies | builder.symbols, names.reasons)


@dataclass
class _Builder:
    step: Expr
    delay: Expr
    assumed: Facts
    names: Names
    prefer: Collection[Expr]
    index: Expr
    symbols: dict[Expr, Expr] = field(default_factory=dict)

    def part(self, f: Poly, power: int, stays: bool) -> Part:
        """If a root `stays` at 0 nothing is stable. Otherwise all the roots that a factor has there are divided out."""
        removed, facts = len(value_at_zero(f)) - 1, replace(self.assumed, budget=Budget.whole())
        regimes, stable, windows, is_strong = list[Regime](), sympy.false, list[Window](), True
        for poly, known, case in _orders(f, facts):
            for regime, verdict in self._regimes(poly, known, removed):
                regimes.append(replace(regime, condition=self._short(case & regime.condition)))
                if verdict and not stays:
                    stable |= self._short(case & regime.condition & verdict.stable)
                    within = case & regime.condition
                    windows += [w._replace(condition=within & w.condition) for w in verdict.windows]
                is_strong &= bool(verdict) or regime.condition is sympy.false
        empty = sympy.And(*(facts.relation(part, 0) for part in coefficients_in(coefficients_in(f, 1)[0], 0)))
        branches = [(regime.count, regime.condition) for regime in regimes]
        count = sympy.Piecewise(*branches, (sympy.nan, self._short(empty)), (sympy.oo, True))
        if not is_strong and self.delay.is_Symbol and (undelayed := f.subs({1: 1})):  # no chains without delay
            undelayed /= f.context().gens()[0] ** removed
            count = sympy.Piecewise((_polynomial_count(undelayed, facts), sympy.Eq(self.delay, 0)), (count, True))
            stable |= sympy.Eq(self.delay, 0) & hurwitz_conditions(undelayed, facts, self.prefer) & (not stays)
        ring = facts.ring
        factor = ring.expr(f).xreplace({Z: sympy.exp(-self.step * self.delay * s)})
        kept = tuple(regime for regime in regimes if regime.condition is not sympy.false)
        return Part(factor, power, kept, count, stable, tuple(windows), self._short)

    def _short(self, condition: Expr) -> Expr:
        return presented(condition, self.assumed, self.prefer)

    def _regimes(self, f: Poly, facts: Facts, removed: int) -> Iterator[tuple[Regime, _Verdict | None]]:
        """Where the highest power of s in f does not vanish whole. Those without a verdict are never stable."""
        top = coefficients_in(coefficients_in(f, 0)[-1], 1)
        lead, known = top[0], _leading(f, facts)
        has_lead, difference = facts.relation(lead, -1, 1), difference_polynomial(f)
        if len(top) <= 2:
            strong = [lead**2 - part**2 for part in top[1:]]
        elif difference.degrees()[0] == difference_degree(f):
            strong = hurwitz_inequalities(lead * difference, known)
        else:
            strong = [f * 0]
        kept = known.reduced(strong) if has_lead is not sympy.false else None
        if kept is not None:
            regime, verdict = self._strongly_stable(f, known.given(*kept), removed)
            yield replace(regime, condition=has_lead & known.conjunction(kept)), verdict
        if len(top) == 2 and f.degrees()[1] == 1 and f.degrees()[0] <= 2:
            for side in (1, -1):
                limit = has_lead & known.relation(top[1] - side * lead, 0)
                if limit is not sympy.false:
                    yield Regime(limit, self._at_limit(f, known, side)), None
        elif len(top) > 1 and kept != []:
            beyond = known.relation(strong[0], 0) if len(top) == 2 else sympy.true
            yield Regime(has_lead & beyond, RootCount.of(f, facts.ring, 0, self.step * self.delay)), None
        if len(top) > 1 and (kept != [] or has_lead is not sympy.true):
            yield Regime(sympy.Or(*(facts.relation(part, -1, 1) for part in top[1:])), sympy.oo), None

    def _at_limit(self, f: Poly, facts: Facts, side: int) -> Expr:
        """The chains approach the axis, from the right if F is negative at high frequencies."""
        laplace, z = f.context().gens()[:2]
        top = coefficients_in(f, 0)[-1]
        lead, delayed = coefficients_in(top, 1)
        f += (lead * (1 + side * z) - top) * laplace ** f.degrees()[0]
        if not f.degrees()[0]:
            return sympy.S.Zero
        facts = vanishing(facts, delayed - side * lead)
        if (found := find_crossings(f, facts, self.names)) is None:
            return sympy.nan
        count = Count(f, facts, found, self.step, self.delay)
        left, right = (first_is_positive([sign * part for part in count.F[::-1]], facts) for sign in (1, -1))
        return sympy.Piecewise((count.total(), left), (sympy.oo, right), (sympy.nan, True))

    def _strongly_stable(self, f: Poly, facts: Facts, removed: int) -> tuple[Regime, _Verdict]:
        ring, h, laplace = facts.ring, self.step * self.delay, f.context().gens()[0]
        if not all(f.degrees()[:2]):
            poly = coefficients_in(f, 1)[0]
            count = right_roots(poly, facts)
            is_divisible = poly.gcd(laplace**removed).degrees()[0] == removed
            stable = hurwitz_conditions(poly / laplace**removed, facts) if is_divisible else sympy.false
            return Regime(sympy.true, count, count), _Verdict(stable, [Window(stable)])
        anywhere = RootCount.of(f, ring, removed, h), sympy.Eq(IsStable.of(f, ring, removed, h), 1)
        found = find_crossings(f, facts, self.names) if removed <= 1 else None
        if found is None:
            return Regime(sympy.true, anywhere[0]), _Verdict(anywhere[1], [Window(anywhere[1])])
        count = Count(f, facts, found, self.step, self.delay)
        total = sympy.Piecewise((anywhere[0], count.doubtful), (count.total(), True))
        verdict = self._verdict(count, removed)
        if (doubtful := count.doubtful if removed else count.meeting) is not sympy.false:
            usual = sympy.to_nnf(~doubtful, simplify=False)
            windows = [window._replace(condition=usual & window.condition) for window in verdict.windows]
            windows.append(Window(doubtful & anywhere[1]))
            verdict = _Verdict((usual & verdict.stable) | (doubtful & anywhere[1]), windows)
        return Regime(sympy.true, total, count.start, count.passages), verdict

    def _verdict(self, count: Count, removed: int) -> _Verdict:
        given, facts = count, count.facts
        rising, falling = ([one for one in count.passages if one.direction == side] for side in (1, -1))
        if not removed and not falling:
            return self._first_windows(count)
        # A stable function has at s = 0 the sign that it has at infinity, and no root that stays on the axis.
        if removed:
            at_zero = [*value_at_zero(count.f), count.f * 0]
            constant, slope = (facts.ring.expr(count.lead * part) for part in at_zero[:2])
            needed = sympy.factor_terms(constant + slope * self.step * self.delay) > 0
        else:
            needed = facts.relation(count.lead * count.undelayed[0], 1)
            if needed is sympy.false:
                return _Verdict(needed, [])
            count = replace(count, facts=facts.given(count.lead * count.undelayed[0]))
        needed &= sympy.to_nnf(~count.found.fixed, simplify=False)
        if not falling:
            returns = sympy.Or(*(real.leftward for real in count.real_passages[:1]))
            needed &= equal_to(count.start, 0) | (equal_to(count.start, 1) & returns)
            return self._until(needed, [(one.angle / one.rate, one.exists) for one in rising], count.found.absent)
        stable = needed & sympy.Eq(count.total(with_axis=True), 0)
        if removed or not (count.is_plain or len(rising) == len(falling) == 1):
            return _Verdict(stable, [Window(needed & sympy.Eq(self._named_total(count), 0))])
        rising, falling = ([one for one in count.passages if one.direction == side] for side in (1, -1))
        later = [window for up in rising for down in falling for window in self._later(count, needed, up, down)]
        return _Verdict(stable, self._first_windows(given).windows + later)

    def _first_windows(self, count: Count) -> _Verdict:
        """From a stable start up to the first crossing."""
        stable, windows = sympy.false, list[Window]()
        for sign in sorted(count.facts.signs(count.lead) - {0}, reverse=True):
            kept = count.facts.reduced(hurwitz_inequalities(sign * count.f.subs({1: 1}), count.facts))
            if kept is None:
                continue
            delays = Delays(self.names, count.facts.given(*kept))
            delays.add(sign * count.f, [])
            ends = [(end / self.step, exists) for end, exists in delays.ends]
            own = self._until(count.facts.conjunction(kept), ends, sympy.And(*delays.absent))
            stable, windows = stable | own.stable, windows + own.windows
        return _Verdict(stable, windows)

    def _until(self, start: Expr, ends: list[tuple[Expr, Expr]], absent: Expr) -> _Verdict:
        """Stable where `start` holds, before each of the delays that exists."""
        bounds = [sympy.Piecewise((end, self._short(exists)), (sympy.oo, True)) for end, exists in ends]
        stable = sympy.And(start, *(self.delay < bound for bound in bounds))
        if len(ends) == 1:
            return _Verdict(stable, [Window(start & absent), Window(start & ends[0][1], None, ends[0][0])])
        return _Verdict(stable, [Window(start, None, sympy.Min(*bounds, evaluate=False) if bounds else None)])

    def _later(self, count: Count, needed: Expr, up: Passage, down: Passage) -> Iterator[Window]:
        """A window opens as the last unstable pair leaves, and closes as the next one enters."""
        both = needed & up.exists & down.exists
        if both is sympy.false:
            return
        closing, opening = self._angle(up), self._angle(down)
        if count.is_plain:
            starts = [(sympy.Integer(k), equal_to(count.start, k)) for k in (0, 2)]
        else:
            starts = [(self._symbol("N_0", count.start), sympy.true)]
        for start, case in starts:
            ends = opening + TURN * self.index, closing + TURN * (self.index + 1 - start / 2)
            low, high = (sympy.factor(end) if not end.has(*self.symbols) else end for end in ends)
            yield Window(both & case, low / down.rate, high / up.rate)

    def _named_total(self, count: Count) -> Expr:
        """A symbol for the roots on or right of the axis, where the delay's windows interleave in no fixed order."""
        total = self._symbol("N_0", count.start) + count.passed_through_zero
        for passage in count.passages:
            named = passage._replace(angle=self._angle(passage), exists=self._short(passage.exists))
            total += count.crossed(named, with_axis=True)
        return self._symbol("N", total)

    def _angle(self, passage: Passage) -> Expr:
        """Its plain formula: the branch for an angle of 0 only guards against rounding."""
        angle = passage.angle.args[-1].expr if isinstance(passage.angle, sympy.Piecewise) else passage.angle
        if sympy.count_ops(angle) <= SHORT_ANGLE:
            return angle
        frequencies = list(self.names.frequencies)
        if passage.frequency in frequencies:
            return self._symbol(f"theta_{frequencies.index(passage.frequency) + 1}", angle)
        number = max(len(frequencies), sum(name.name.startswith("theta") for name in self.symbols)) + 1
        return self._symbol(f"theta_{number}", angle)

    def _symbol(self, stem: str, value: Expr) -> Expr:
        if value.is_number:
            return value
        known = next((name for name, formula in self.symbols.items() if formula == value), None)
        name = known or fresh(stem, [*self.names.taken, *map(str, self.symbols)])
        self.symbols[name] = value
        return name


def _orders(f: Poly, facts: Facts) -> Iterator[tuple[Poly, Facts, Expr]]:
    """f, and what is left of it as its highest powers of s vanish, each with the condition that they do."""
    case = sympy.true
    while f and case is not sympy.false:
        yield f, facts, case
        top = coefficients_in(f, 0)[-1]
        for part in coefficients_in(top, 1):
            case &= facts.relation(part, 0)
            facts = vanishing(facts, part)
        f -= top * f.context().gens()[0] ** f.degrees()[0]


def _leading(f: Poly, facts: Facts) -> Facts:
    """The facts where the undelayed factor of the highest power of s is not 0."""
    lead = coefficients_in(coefficients_in(f, 0)[-1], 1)[0]
    return replace(facts, nonzero=(*facts.nonzero, lead)) if lead else facts


def _polynomial_count(poly: Poly, facts: Facts) -> Expr:
    """Whatever its leading coefficients are."""
    branches = [
        (right_roots(own, _leading(own, known)), known.relation(coefficients_in(own, 0)[-1], -1, 1))
        for own, known, _ in _orders(poly, facts)
    ]
    return sympy.Piecewise(*branches, (sympy.nan, True))
