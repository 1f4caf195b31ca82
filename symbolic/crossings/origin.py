"""The roots at s = 0 that a divisor removes, and the real roots that pass through them as the delay grows."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import flint

from ...numeric.spectrum.winding import Box
from ..algebra.common_roots import NeedsPrecision, positive_roots
from ..algebra.real_algebraic import Ball
from ..algebra.ring import Poly
from ..spectrum.balls import BallFunction


class RealPassage(NamedTuple):
    """At `delay`, a root of `minimal`, `roots` are at 0. `change` is None unless there is only one."""

    delay: Ball
    minimal: Poly
    roots: int
    change: int | None


@dataclass(frozen=True)
class Origin:
    """f(s, exp(-h s)) has `order` roots at 0 for every h. Its Taylor coefficients there are polynomials in h."""

    f: Poly
    order: int

    @staticmethod
    def of(f: Poly) -> Origin:
        return Origin(f, next(power for power in itertools.count() if Origin(f, 0).coefficient(power)))

    def coefficient(self, later: int = 0) -> Poly:
        """That of s**later in f / s**order."""
        power = self.order + later
        values = [flint.fmpq(0)] * (power + 1)
        for (own, steps), value in self.f.terms():
            if (rest := power - int(own)) >= 0:
                values[rest] += value * (-steps) ** rest / math.factorial(rest)
        return flint.fmpq_poly(values)

    def passages(self) -> list[RealPassage]:
        """Beside such a delay a single root is at about -c0 / c1, with c0 and c1 the first two coefficients."""
        found = []
        for minimal, power in self.coefficient().factor()[1]:
            for delay in positive_roots(minimal):
                count = next(later for later in itertools.count(1) if self.coefficient(later) % minimal)
                change = None
                if count == 1:
                    rise = self.coefficient() // minimal**power * minimal.derivative() * self.coefficient(1)
                    if (value := flint.arb_poly(rise.coeffs())(delay)).contains(0):
                        raise NeedsPrecision
                    change = int(power) % 2 * (1 if value < 0 else -1)
                found.append(RealPassage(delay, minimal, count, change))
        return found


def in_differences(f: Poly) -> Poly:
    """f with 1 - z for its second variable. Its order at 0 is then its lowest degree in the two."""
    laplace, z, *others = f.context().gens()
    return f.compose(laplace, 1 - z, *others)


def value_at_zero(f: Poly) -> list[Poly]:
    """For f with parameters: the first Taylor coefficient of f(s, exp(-h s)) that is not 0, by powers of h.

    Since 1 - z is about h s, it is the part of lowest degree in s and 1 - z. The list is one longer than the order.
    """
    terms = list(in_differences(f).terms())
    order = min(int(powers[0] + powers[1]) for powers, _ in terms)
    return [
        f.context().from_dict({(0, 0, *powers[2:]): c for powers, c in terms if powers[:2] == (order - k, k)})
        for k in range(order + 1)
    ]


def count_right(function: BallFunction, radius: float, at_zero: int) -> int:
    """The roots right of the axis and within `radius`. The contour leaves out a square that holds those at 0 alone."""
    if not at_zero:
        return function.count_in(Box(0, radius, -radius, radius))
    for halvings in range(1, flint.ctx.prec):
        side = radius / 2**halvings
        if function.encloses(flint.acb(0), flint.arb(1.5 * side), at_zero):
            above, beside = Box(0, radius, side, radius), Box(side, radius, -side, side)
            return 2 * function.count_in(above) + function.count_in(beside)
    raise NeedsPrecision
