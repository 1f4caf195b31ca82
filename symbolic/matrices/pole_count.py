"""How often a matrix of transfer functions needs each of its poles, for arbitrary values of its names.

The count at a pole is the rank of the block Hankel matrix of the principal part there. That is the pole's highest
order in any minor. It is found in ball arithmetic, where a ball around 0 stands for 0.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import flint

from ...numeric.errors import LimitError, UndecidedError
from ..algebra.names import Expr, symbol
from ..algebra.quasi_polynomial import ZERO, Quasi, QuasiRing
from ..algebra.ratio import LAPLACE, Ratio
from ..algebra.ring import from_rational, rational

Ball: TypeAlias = Any
Place: TypeAlias = tuple[int, int]

BITS = 2048
ROOT_BITS = 400  # a pole is taken to be known this well, which leaves room for a repeated root of its factor
NEWTON_STARTS, NEWTON_STEPS = 40, 200
MOST_ORDER = 400


@dataclass(frozen=True, eq=False)
class Pole:
    """A root of `factor`. Of a factor with delays, one root stands for all those away from 0."""

    point: Ball
    factor: Quasi
    orders: Mapping[Place, int]
    """Its multiplicity in each denominator that has it."""

    @property
    def is_delayed(self) -> bool:
        return self.factor.delays != [ZERO]


class Poles:
    """The roots of the denominators of `entries`. All work needs a working precision of `BITS`."""

    def __init__(self, entries: Mapping[Place, Ratio]) -> None:
        self.entries = entries
        self._random = random.Random(0)
        names = {name for entry in entries.values() for part in _parts(entry) for name in part.names}
        self._values = {
            symbol(name): from_rational(flint.fmpq(self._random.randrange(10**12, 2 * 10**12), 10**12))
            for name in sorted(names)
        }
        self._balls: dict[Expr, Ball] = {}
        self._polynomials: dict[int, tuple[Quasi, Any]] = {}
        self.found: list[Pole] = []
        for factor in _factors(entry.denominator for entry in entries.values()):
            for point in self._roots(factor):
                if not any(point.overlaps(pole.point) for pole in self.found):
                    orders = {place: self.order(entry.denominator, point) for place, entry in entries.items()}
                    if any(orders.values()):
                        self.found.append(Pole(point, factor, {place: k for place, k in orders.items() if k}))

    def order(self, quasi: Quasi, point: Ball) -> int:
        """The multiplicity of `point` as a root."""
        if id(quasi) not in self._polynomials:
            plain = self._series(quasi, flint.acb(0), quasi.degree + 1) if quasi.delays == [ZERO] else []
            self._polynomials[id(quasi)] = quasi, flint.acb_poly(plain)
        if not self._polynomials[id(quasi)][1](point).contains(0):  # as for most pairs, so it is settled quickly
            return 0
        for length in (1, 4, 20, MOST_ORDER):
            for order, value in enumerate(self._series(quasi, point, length)):
                if not value.contains(0):
                    return order
        raise LimitError("the poles of the transfer matrix cannot be counted: a denominator is zero, or nearly so")

    def needed(self, pole: Pole, bits: int = 0) -> int:
        """The number of modes at `pole`. One that an entry cancels against its own zero counts too.

        With `bits`, the residues are trusted only so far.
        """
        at_zero = bool(pole.point.is_zero())
        typed = max(order - at_zero * self.entries[place].holds for place, order in pole.orders.items())
        rows, columns = (sorted(set(indices)) for indices in zip(*pole.orders, strict=True))
        if min(len(rows), len(columns)) == 1:
            return typed
        depth = max(pole.orders.values())
        parts = {place: self._principal_part(self.entries[place], pole.point, k) for place, k in pole.orders.items()}

        def coefficient(place: Place, power: int) -> Ball:
            part = parts.get(place, ())
            value = part[power] if power < len(part) else flint.acb(0)
            return _widened(value, bits) if bits and not value.contains(0) else value

        hankel = [
            [coefficient((row, column), down + across) for across in range(depth) for column in columns]
            for down in range(depth)
            for row in rows
        ]
        return max(typed, _rank(hankel))

    def _principal_part(self, entry: Ratio, point: Ball, order: int) -> list[Ball]:
        """The coefficients of 1/(s - point), 1/(s - point)**2, and so on."""
        top, bottom = self._series(entry.numerator, point, order), self._series(entry.denominator, point, 2 * order)
        quotient: list[Ball] = []
        for k in range(order):
            known = sum(value * bottom[order + k - j] for j, value in enumerate(quotient))
            quotient.append((top[k] - known) / bottom[order])
        return quotient[::-1]

    def _series(self, quasi: Quasi, point: Ball, length: int) -> list[Ball]:
        """The first Taylor coefficients at `point`."""
        total = [flint.acb(0)] * length
        for power, delay, value in quasi.triples():
            weight, rate = self._ball(value), -self._ball(delay)
            if delay is not ZERO:
                weight *= (rate * point).exp()
            for k in range(min(power + 1, length)):
                term = weight * math.comb(power, k) * point ** (power - k)
                for j in range(1 if delay is ZERO else length - k):
                    total[k + j] += term
                    term *= rate / (j + 1)
        return total

    def _ball(self, expr: Expr) -> Ball:
        if expr not in self._balls:
            value = expr.xreplace(self._values)
            if value.is_Rational:
                self._balls[expr] = flint.acb(rational(value))
            else:
                parts = value.evalf(BITS // 3).as_real_imag()
                self._balls[expr] = _widened(flint.acb(*(flint.arb(str(part)) for part in parts)), BITS - 16)
        return self._balls[expr]

    def _roots(self, factor: Quasi) -> list[Ball]:
        if factor.delays != [ZERO]:
            return [self._some_root(factor)]
        coefficients = self._series(factor, flint.acb(0), factor.degree + 1)
        if factor.degree == 1:
            return [_widened(-coefficients[0] / coefficients[1], ROOT_BITS)]
        if factor.degree == 2:  # its roots may coincide where a square root hides that, as in critical damping
            c, b, a = coefficients
            square = b * b - 4 * a * c
            if square.contains(0):
                return [_widened(-b / (2 * a), ROOT_BITS)]
        # Fujiwara's bound on the reciprocals makes the tolerance a relative one.
        inverse = max((abs(c / coefficients[0]).root(k).mid() for k, c in enumerate(coefficients) if k and c != 0))
        try:
            roots = flint.acb_poly([c.mid() for c in coefficients]).roots(
                tol=flint.arb(2) ** (-2 * ROOT_BITS) / inverse, maxprec=4 * BITS
            )
        except ValueError:
            raise UndecidedError(
                "the poles of the transfer matrix cannot be told apart; factor its denominators"
            ) from None
        return [_widened(root, ROOT_BITS) for root in roots]

    def _some_root(self, factor: Quasi) -> Ball:
        """By Newton's method, from arbitrary points. A root that another factor has too would be no typical one."""
        longest = max(abs(self._ball(delay)).mid() for delay in factor.delays)
        for _ in range(NEWTON_STARTS):
            point = flint.acb(self._random.uniform(-3, 1), self._random.uniform(3, 40)) / longest
            for _ in range(NEWTON_STEPS):
                value, slope = self._series(factor, point, 2)
                step = value / slope
                point = (point - step).mid()
                if not step.is_finite() or not 1e-30 < abs(point) * longest < 1e30:
                    break
                if abs(step) < abs(point) * flint.arb(2) ** (-2 * ROOT_BITS):
                    root = _widened(point, ROOT_BITS)
                    if all(pole.is_delayed or not root.overlaps(pole.point) for pole in self.found):
                        return root
                    break
        raise UndecidedError("the poles of the transfer matrix cannot be counted: no root of a denominator was found")


def _parts(entry: Ratio) -> tuple[Quasi, Quasi]:
    return entry.numerator, entry.denominator


def ring_of(quasis: Iterable[Quasi]) -> QuasiRing:
    parts = list(quasis)
    delays = [delay for part in parts for delay in part.delays]
    values = (value for part in parts for value in part.terms.values())
    return QuasiRing(delays, values, related=True)


def _factors(denominators: Iterable[Quasi]) -> list[Quasi]:
    """s, and then the distinct factors that have roots: polynomials first, by rising degree."""
    found = [LAPLACE.numerator]
    for denominator in denominators:
        whole = denominator.cleared()[0]
        ring = ring_of([whole])
        for poly, _ in ring.poly(whole).factor()[1]:
            factor = ring.quasi(poly)
            if len(factor.terms) > 1 and factor not in found:
                found.append(factor)
    return sorted(found, key=lambda factor: (factor.delays != [ZERO], factor.degree))


def _widened(ball: Ball, bits: int) -> Ball:
    error = flint.arb(0, (abs(ball.mid()) * flint.arb(2) ** -bits).mid())
    return ball.mid() + flint.acb(error, error)


def _rank(rows: list[list[Ball]]) -> int:
    """By elimination, with the pivots that are known best."""
    rank = 0
    while pivots := [
        (x.rel_accuracy_bits(), i, j) for i, r in enumerate(rows) for j, x in enumerate(r) if not x.contains(0)
    ]:
        _, index, column = max(pivots)
        pivot_row = rows.pop(index)
        pivot = pivot_row.pop(column)
        for row in rows:
            factor = row.pop(column) / pivot
            row[:] = [value - factor * above for value, above in zip(row, pivot_row, strict=True)]
        rank += 1
    return rank
