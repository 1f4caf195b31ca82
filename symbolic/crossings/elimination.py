"""Every crossing of the imaginary axis of an irreducible f(s, z), by exact elimination."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import flint
import sympy

from ..algebra.common_roots import NeedsPrecision, isolated_roots, partners, positive_roots
from ..algebra.names import Expr
from ..algebra.real_algebraic import Ball, algebraic, real_roots
from ..algebra.ring import Poly, coefficients_in, univariate
from ..spectrum.balls import BallFunction
from .commensurate import crossing_polynomial, on_axis, rekasius_polynomial
from .pencil import deflated, pencil_determinant
from .routh import routh_array

SQUARE, REKASIUS = 0, 1  # the variables w**2 and T

Naming: TypeAlias = Callable[[str, Expr], Expr]
"""Gives what stands in a formula for a number, from the number's usual name and its value."""


def unnamed(name: str, value: Expr) -> Expr:
    return value


class Factor:
    """An irreducible factor f(s, z) with rational coefficients, in which both s and z appear."""

    def __init__(self, f: Poly) -> None:
        self.f = f
        self.in_z = [univariate(part, 0) for part in coefficients_in(f, 1)]
        self.rekasius = deflated(rekasius_polynomial(f))
        self.even, self.odd = on_axis(self.rekasius)

    @cached_property
    def frequency_polynomial(self) -> Poly:
        """Its roots include every critical w**2."""
        return univariate(crossing_polynomial(self.f), SQUARE)

    @cached_property
    def resultant_in_T(self) -> Poly:
        """Its roots include every finite critical T."""
        return univariate(self.even.resultant(self.odd, SQUARE), REKASIUS)

    def routh_polynomial(self) -> Poly:
        """The entry of the row s**1, which vanishes where a pair of roots is symmetric about the origin."""
        array = routh_array(coefficients_in(self.rekasius, 0)[::-1])
        # After a special row that entry has other factors too; the resultant is the entry without them.
        return univariate(array.rows[-2][0], REKASIUS) if array.is_regular else self.resultant_in_T

    def pencil_polynomial(self) -> Poly:
        """det(U T + V), without the constant coefficient of the polynomial, which it has as a factor."""
        return pencil_determinant(self.rekasius) / univariate(coefficients_in(self.rekasius, 0)[0], REKASIUS)

    def at_z(self, z: int) -> Poly:
        """The polynomial in w**2 whose roots put f(jw, z) at zero, for z = 1 or -1."""
        even, odd = on_axis(self.f.subs({1: z}))
        return univariate(even.gcd(odd), SQUARE)

    def function(self, delay: Ball) -> BallFunction:
        return BallFunction([(k * delay, flint.acb_poly(part.coeffs())) for k, part in enumerate(self.in_z)])


ELIMINANTS: dict[str, tuple[int, Callable[[Factor], Poly]]] = {
    "routh": (REKASIUS, Factor.routh_polynomial),
    "pencil": (REKASIUS, Factor.pencil_polynomial),
    "resultant": (SQUARE, lambda factor: factor.frequency_polynomial),
}


@dataclass
class ExactCrossing:
    """f(jw, z) = 0 with w**2 = `square` and z = (1 - jwT) / (1 + jwT). `T` is None for z = -1."""

    factor: Factor
    square: Ball
    T: Ball | None

    def __post_init__(self) -> None:
        self.frequency = self.square.sqrt()
        self.angle = flint.arb.pi() if self.T is None else 2 * (self.frequency * self.T).atan()
        if self.angle < 0:
            self.angle += 2 * flint.arb.pi()
        self.z = flint.acb(0, -self.angle).exp()

    @property
    def at_zero_delay(self) -> bool:
        return self.T is not None and self.T.is_zero()

    def exact(self) -> tuple[Expr, Expr]:
        """(w, T) as SymPy numbers."""
        if self.T is None or self.at_zero_delay:
            square = algebraic(self.factor.at_z(-1 if self.T is None else 1), self.square)
            return sympy.sqrt(square), sympy.oo if self.T is None else sympy.S.Zero
        square = algebraic(self.factor.frequency_polynomial, self.square)
        return sympy.sqrt(square), algebraic(self.factor.resultant_in_T, self.T)

    def exact_delay(self, named: Naming = unnamed) -> Expr:
        """2 (atan(w T) + l pi) / w, the first positive one (Wiboonjaroen and Sujitjorn 2012, eq. 6)."""
        frequency, T = self.exact()
        if self.T is None:
            return sympy.pi / named("omega", frequency)
        frequency, T = named("omega", frequency), named("T", T) if T else T
        simple = not (frequency * T).has(sympy.Add) and not (frequency * T).atoms(sympy.Tuple)
        return 2 * (sympy.atan(frequency * T, evaluate=simple) + (0 if self.T > 0 else sympy.pi)) / frequency

    def slope(self) -> Ball:
        """Re f_s / (s z f_z). It has the sign of Re ds/dtau at every delay, where it is not zero."""
        point = flint.acb(0, self.frequency)
        parts = [flint.acb_poly(part.coeffs()) for part in self.factor.in_z]
        along_s = sum(part.derivative()(point) * self.z**k for k, part in enumerate(parts))
        along_z = sum(k * part(point) * self.z**k for k, part in enumerate(parts))
        return (along_s / (point * along_z)).real

    def passage(self) -> tuple[int, int]:
        """(pairs that move right, less those that move left; pairs on the axis at the first delay)."""
        slope = self.slope()
        if slope > 0 or slope < 0:
            return 1 if slope > 0 else -1, 1
        degree = len(self.factor.in_z) - 1
        if flint.ctx.prec < 256 * (degree + 1):
            raise NeedsPrecision
        order = int(self.factor.f.total_degree()) ** 2
        series = self.factor.function(self.angle / self.frequency).taylor(flint.acb(0, self.frequency), order)
        multiplicity = next(power for power, value in enumerate(series) if not value.contains(0))
        return self._inside(-1) - self._inside(1), multiplicity

    def _inside(self, side: int) -> int:
        """The branches through this z that lie inside the unit circle just below or above the frequency.

        Their difference is the net number of pairs that cross, however degenerate the crossing
        (Li, Niculescu and Cela 2015). The offset is far smaller than the gap to any other critical frequency.
        """
        degree = len(self.factor.in_z) - 1
        others = [root for root in real_roots(self.factor.frequency_polynomial) if not root.overlaps(self.square)]
        gap = min((abs(root / self.square - 1).lower() for root in others), default=flint.arb(1)).min(1)
        point = flint.acb(0, (self.frequency * (1 + side * gap * flint.arb(2) ** (-20 * degree))).mid())
        roots = isolated_roots([flint.acb_poly(part.coeffs())(point) for part in self.factor.in_z])
        near = [abs(root) for root in roots if abs(root - self.z) < 2.0**-10]
        if not near or any(size.contains(1) for size in near):
            raise NeedsPrecision
        return sum(size < 1 for size in near)


def exact_crossings(factor: Factor, variable: int, eliminant: Poly) -> list[ExactCrossing]:
    """The crossings, from a polynomial that has every critical value of `variable` among its roots.

    A real T need not be a crossing: it may belong to a real pair of roots, with w**2 < 0.
    """
    # z = 1 is T = 0, where the degree drops, and z = -1 is T = infinity: no array in T shows either.
    found = [
        ExactCrossing(factor, square, T)
        for z, T in ((1, flint.arb(0)), (-1, None))
        for square in positive_roots(factor.at_z(z))
    ]
    even, odd = (
        [univariate(part, variable) for part in coefficients_in(poly, 1 - variable)]
        for poly in (factor.even, factor.odd)
    )
    for minimal, _ in eliminant.numer().factor()[1]:
        for x in positive_roots(minimal) if variable == SQUARE else real_roots(minimal):
            for y in [] if x.is_zero() else partners(even, odd, minimal, x):
                square, T = (x, y) if variable == SQUARE else (y, x)
                if y.rel_accuracy_bits() < 100:
                    raise NeedsPrecision
                if square > 0:
                    found.append(ExactCrossing(factor, square, T))
    return found
