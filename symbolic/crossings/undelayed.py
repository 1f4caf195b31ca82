"""The stable intervals of a positive parameter in a polynomial, such as the mean of a gamma kernel, exactly."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import flint
import sympy

from ...numeric.errors import LimitError
from ..algebra.common_roots import positive_roots
from ..algebra.names import Expr, s
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import Quasi
from ..algebra.real_algebraic import Ball, algebraic, to_ball
from ..algebra.ring import Poly, Ring, coefficients_in, univariate
from .commensurate import on_axis
from .delay_profile import root_counts

PRECISION = 256
MOST_WORK = 2_000  # the degree in s times that in the parameter


@dataclass(frozen=True)
class Undelayed:
    """f(s, p) with rational coefficients. The model's own function is f over `denominator`, a polynomial in p."""

    f: Poly
    denominator: Poly

    @staticmethod
    def of(quasi: Quasi, p: Expr) -> Undelayed:
        """Or a `LimitError` that says why the exact method does not apply."""
        if any(quasi.delays):
            raise LimitError("it has a point delay too")
        cleared, denominator = quasi.cleared()
        ring = Ring([*cleared.terms.values(), denominator], [s, p])
        if len(ring.atoms) > 2:
            raise LimitError(f"its coefficients are not rational in {p}")
        f = ring.poly(cleared.expr)
        if f.degrees()[0] * f.degrees()[1] > MOST_WORK:
            raise LimitError("it would take minutes")
        return Undelayed(f, univariate(ring.poly(denominator), 1))

    @cached_property
    def equations(self) -> tuple[Poly, Poly, Poly]:
        """In p, for a root at 0, a pair that is symmetric about 0, and a root at infinity."""
        parts = coefficients_in(self.f, 0)
        pairs = self.denominator * 0 + 1
        for factor, _ in self.f.factor()[1]:
            if factor.degrees()[0] > 1:
                even, odd = on_axis(factor)
                pairs *= univariate(even.resultant(odd, 0), 1) or 1
        return univariate(parts[0], 1), pairs, univariate(parts[-1], 1) * self.denominator

    def frequency(self, value: Expr) -> float:
        """Of the root on the axis at the end of a window."""
        with working_precision(PRECISION):
            p = to_ball(value)
            at_zero, _, at_infinity = (flint.arb_poly(equation.coeffs())(p).contains(0) for equation in self.equations)
            if at_zero or at_infinity:
                return math.inf if at_infinity else 0.0
            nearby = univariate(self.f.subs({1: _fraction(p)}), 0)
            return abs(float(max((root for root, _ in nearby.complex_roots()), key=lambda root: root.real.mid()).imag))

    def windows(self) -> list[tuple[Expr, Expr]]:
        """The count is constant between the positive roots of the `equations`, and a Routh array gives it."""
        at_zero, pairs, at_infinity = self.equations
        critical = (at_zero or 1) * pairs * at_infinity
        with working_precision(PRECISION):
            balls = positive_roots(critical)
            edges = [flint.arb(0), *balls, 2 * max(balls, default=flint.arb(1))]
            trials = [_fraction((low + high) / 2) for low, high in itertools.pairwise(edges)]

        def end(index: int) -> Expr:
            return sympy.S.Zero if not index else sympy.oo if index > len(balls) else algebraic(critical, edges[index])

        return [(end(k), end(k + 1)) for k, p in enumerate(trials) if not any(root_counts(self.f.subs({1: p}))[:2])]


def _fraction(ball: Ball) -> Poly:
    mantissa, power = ball.mid().man_exp()
    return mantissa * flint.fmpq(2) ** int(power)
