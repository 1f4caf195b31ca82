"""The unstable roots of one factor at any delay: those without delay, and all that have crossed since."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, coefficients_in
from ..crossings.commensurate import on_axis
from ..crossings.routh import routh_array
from .angles import squared_size
from .facts import Facts
from .frequencies import Found
from .undelayed_count import cases, equal_to, first_is_positive, low_order_count, right_roots, vanishing
from .whole import Passage

TURN = 2 * sympy.pi


@dataclass(frozen=True)
class RealPassage:
    """Where `at_zero` holds a root stays at 0, and another passes it when ``constant + slope * h`` is 0."""

    at_zero: Expr
    constant: Poly
    slope: Poly
    rightward: Expr
    leftward: Expr
    doubtful: Expr
    facts: Facts

    def change(self, h: Expr) -> Expr:
        constant, slope = map(self.facts.ring.expr, (self.constant, self.slope))
        past, product = slope * (constant + slope * h), self.constant * self.slope
        right = self.at_zero & self.rightward & self.facts.relation(product, -1, 0) & (past > 0)
        left = self.at_zero & self.leftward & self.facts.relation(product, -1) & (past >= 0)
        return cases((1, right), (-1, left))


@dataclass(frozen=True)
class Count:
    """For f(s, z), z = exp(-step delay s), where the `facts` fix its order and keep root chains out of the right.

    The formulas hold except where `doubtful` does.
    """

    f: Poly
    facts: Facts
    found: Found
    step: Expr
    delay: Expr

    @cached_property
    def lead(self) -> Poly:
        return coefficients_in(coefficients_in(self.f, 0)[-1], 1)[0]

    @cached_property
    def undelayed(self) -> list[Poly]:
        """Lowest power first. At the neutral limit the last may be 0, which counts as having the sign of `lead`."""
        parts = [part.subs({1: 1}) for part in coefficients_in(self.f, 0)]
        return [*parts[:-1], parts[-1] or self.lead]

    @cached_property
    def F(self) -> list[Poly]:
        """The coefficients of |p|**2 - |q|**2 in w**2, for f = p + q z."""
        p, q = coefficients_in(self.f, 1)
        return coefficients_in(squared_size(p) - squared_size(q), 0)

    @property
    def is_plain(self) -> bool:
        """Whether it is of first or second order with one delayed term, where no case is left doubtful."""
        return bool(self.f.degrees()[0] <= 2 and self.f.degrees()[1] == 1)

    @cached_property
    def passages(self) -> tuple[Passage, ...]:
        found = []
        for crossing, direction in itertools.product(self.found.crossings, (1, -1)):
            exists = crossing.exists & _has_sign(crossing.direction, direction)
            if exists is not sympy.false:
                rate = self.step * crossing.frequency
                found.append(Passage(crossing.frequency, rate, crossing.angle, direction, exists, crossing.reason))
        return tuple(self._pinned(passage, found) for passage in found)

    def _pinned(self, passage: Passage, others: list[Passage]) -> Passage:
        """An angle of 0 is stated by a polynomial, since rounding could turn it into one of nearly 2 pi."""
        is_alone = self.is_plain or sum(other.direction == passage.direction for other in others) == 1
        if passage.angle.is_number or self.f.degrees()[1] > 1 or not is_alone:
            return passage
        starts = self._starts_on_axis(passage.direction, len(others) > 1)
        return passage._replace(angle=sympy.Piecewise((0, starts), (passage.angle, True)))

    def _starts_on_axis(self, direction: int, has_rivals: bool) -> Expr:
        """Routh's row of s**1 vanishes, and the row above holds a pair on the axis that leaves in this direction."""
        parts = list(itertools.dropwhile(lambda part: not part, self.undelayed))
        if len(parts) < 3:
            return sympy.false
        if len(parts) == 3:
            (a, b), minor = parts[::-2], parts[1]
        elif (array := routh_array(parts[::-1])).is_regular:
            (a, b), minor = array.rows[-3], array.rows[-2][0]
        else:
            return sympy.false
        known = vanishing(self.facts, minor)
        starts = self.facts.relation(minor, 0) & known.relation(a * b, 1)
        if not has_rivals or starts is sympy.false:
            return starts
        slope = [k * part for k, part in enumerate(self.F)][1:]
        drift = self._ties[0] if self.is_plain else _at(slope, b, a)
        return starts & known.given(a * b).relation(drift, 0, direction)

    @cached_property
    def _ties(self) -> list[Poly]:
        """For the second order: Re ds/dh of a pair that starts on the axis, and where that is 0, minus its bend."""
        q = [*coefficients_in(coefficients_in(self.f, 1)[1], 0), self.f * 0, self.f * 0]
        constant, _, lead = self.undelayed
        return [q[0] * lead - q[2] * constant, -q[1] * lead]

    @cached_property
    def start(self) -> Expr:
        """The count without delay. It includes a pair on the axis that leaves to the left, which `total` takes off."""
        parts, laplace = self.undelayed, self.f.context().gens()[0]
        if self.is_plain:
            return low_order_count(parts, self.facts, self._ties if len(parts) == 3 else ())
        total = right_roots(sum(part * laplace**k for k, part in enumerate(parts)), self.facts)
        leaving = [passage for passage in self.passages if passage.direction < 0 and len(parts) > 2]
        return total + sympy.Add(*(cases((2, one.exists & equal_to(one.angle, 0))) for one in leaving))

    def total(self, *, with_axis: bool = False) -> Expr:
        """The roots right of the axis, and the pairs on it too if asked. Roots that never move are not among those."""
        crossed = sympy.Add(*(self.crossed(passage, with_axis=with_axis) for passage in self.passages))
        return self.start + self.passed_through_zero + crossed + (0 if with_axis else self._touching())

    def crossed(self, passage: Passage, *, with_axis: bool) -> Expr:
        """What one frequency has added so far."""
        turns = self._turns(passage)
        pairs = sympy.ceiling(turns) if (passage.direction > 0) != with_axis else sympy.floor(turns) + 1
        return 2 * passage.direction * cases((pairs, passage.exists))

    @property
    def passed_through_zero(self) -> Expr:
        return sympy.Add(*(real.change(self.step * self.delay) for real in self.real_passages))

    def _turns(self, passage: Passage) -> Expr:
        return (passage.rate * self.delay - passage.angle) / TURN

    def _touching(self) -> Expr:
        """At a double root of F, `total` takes off a pair while it touches. That is undone if it came from the left.

        It does where h exceeds the slope of the phase of q / p.
        """
        falling = [passage for passage in self.passages if passage.direction < 0]
        if not self.is_plain or len(self.F) < 3 or not falling:
            return sympy.S.Zero
        (c, b, a), (p, q), facts = self.F, coefficients_in(self.f, 1), self.facts
        discriminant = b * b - 4 * a * c
        if discriminant and (discriminant / discriminant.gcd(q * q)).is_constant():
            return sympy.S.Zero  # it vanishes only with the delayed term
        size, lag = (coefficients_in(part, 0) for part in (squared_size(q), _phase_slope(p) - _phase_slope(q)))
        size, lag = (facts.ring.factored(_at([*part, *[a * 0] * 3][:3], -b, 2 * a)) for part in (size, lag))
        from_left = facts.relation(discriminant, 0) & (self.step * self.delay * size + lag > 0)
        turns = [(self._turns(passage), passage.exists) for passage in falling]
        return 2 * cases(*((sympy.floor(x) + 1 - sympy.ceiling(x), exists & from_left) for x, exists in turns))

    @cached_property
    def real_passages(self) -> tuple[RealPassage, ...]:
        return tuple(self._real_passages())

    def _real_passages(self) -> Iterator[RealPassage]:
        """One for each power of s that the parameters can make the lowest."""
        rows, facts, lower = [*coefficients_in(self.f, 0), self.f * 0], self.facts, sympy.true
        for power in range(len(rows) - 2):
            row, value = rows[power], rows[power].subs({1: 1})
            known = vanishing(facts, value)
            at_zero, slope = lower & facts.relation(value, 0), -_moment(row, 1)
            is_empty = all(known.signs(part) <= {0} for part in coefficients_in(row, 1))
            if at_zero is not sympy.false and not is_empty:
                yield self._real_passage(power, rows[power : power + 3], at_zero, slope, known)
            for part in coefficients_in(row, 1):
                lower &= facts.relation(part, 0)
                facts = vanishing(facts, part)
            if lower is sympy.false:
                return

    def _real_passage(self, power: int, rows: list[Poly], at_zero: Expr, slope: Poly, known: Facts) -> RealPassage:
        """With f = s (g0 + g1 s + ...), the root is near -g0 / g1. For one delayed term it moves as F rises from 0."""
        constant, moving = _moment(rows[1], 0), replace(known, nonzero=(*known.nonzero, slope))
        if self.f.degrees()[1] == 1:
            signs = self.F[power + 1 :]
            flat = vanishing(moving, constant).relation(_moment(rows[2], 0), 0) & moving.relation(constant, 0)
            doubtful = sympy.false if self.is_plain else flat & known.relation(slope, -1, 1)
        else:
            g1 = [_moment(rows[2], 0), -_moment(rows[1], 1), _moment(rows[0], 2) / 2]
            signs = [-slope * _at(g1, -constant, slope)]
            unclear = vanishing(known, signs[0])
            delayed = sympy.Or(*(unclear.relation(part, -1, 1) for part in coefficients_in(rows[0], 1)))
            doubtful = known.relation(signs[0], 0) & delayed
        moves = known.relation(slope, -1, 1)
        right, left = (moves & first_is_positive([side * sign for sign in signs], moving) for side in (1, -1))
        return RealPassage(at_zero, constant, slope, right, left, at_zero & doubtful, moving)

    @cached_property
    def meeting(self) -> Expr:
        """Where crossings of opposite directions share a frequency, and the formulas do not provide for it."""
        if self.is_plain:
            return sympy.false
        found = sympy.false
        for one, other in itertools.combinations(self.found.crossings, 2):
            opposite = _has_sign(one.direction * other.direction, -1)
            if opposite is not sympy.false:
                are_twins = one.polynomial is not None and one.polynomial == other.polynomial  # then both exist or none
                found |= other.exists & (are_twins or one.exists) & sympy.Eq(one.frequency, other.frequency) & opposite
        return found

    @property
    def doubtful(self) -> Expr:
        return sympy.Or(self.meeting, *(real.doubtful for real in self.real_passages))


def _has_sign(product: Expr, sign: int) -> Expr:
    """The condition that a product of signs, each of which may have cases, is this one."""
    if product.is_Pow:
        return _has_sign(product.base if product.exp % 2 else sympy.S.One, sign)
    if not product.is_Mul:
        return equal_to(product, sign)
    first, rest = product.as_two_terms()
    return sympy.Or(*(_has_sign(first, own) & _has_sign(rest, own * sign) for own in (1, -1)))


def _moment(row: Poly, order: int) -> Poly:
    """The sum of k**order times the factor of z**k."""
    return sum((k**order * part for k, part in enumerate(coefficients_in(row, 1))), row * 0)


def _at(parts: list[Poly], top: Poly, bottom: Poly) -> Poly:
    """A polynomial's value at top / bottom, times an even power of `bottom`."""
    degree = len(parts) - len(parts) % 2
    return sum((part * top**k * bottom ** (degree - k) for k, part in enumerate(parts)), top * 0)


def _phase_slope(p: Poly) -> Poly:
    """The derivative of arg p(j w), times |p|**2."""
    (even, odd), square = on_axis(p), p.context().gens()[0]
    return even * odd + 2 * square * (even * odd.derivative(0) - odd * even.derivative(0))
