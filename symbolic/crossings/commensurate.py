"""A quasi-polynomial in one delay as a polynomial f(s, z), with z = exp(-step * s)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import sympy

from ...numeric import limits
from ...numeric.errors import InputError
from ..algebra.names import Expr, printable, s
from ..algebra.quasi_polynomial import Quasi
from ..algebra.ring import Poly, Ring, coefficients_in
from ..models import QuasiPolynomial

Z = sympy.Dummy("z")


@dataclass(frozen=True)
class Commensurate:
    """`poly` lives in `ring`, whose first two variables are s and z."""

    ring: Ring
    poly: Poly
    step: Expr

    @staticmethod
    def of(quasi: Quasi, others: Iterable[Expr] = ()) -> Commensurate:
        """The ring can also hold the `others`."""
        step = common_step(quasi.delays)
        ring = Ring([*quasi.terms.values(), *others], [s, Z])
        laplace, z = ring.context.gens()[:2]
        terms = (ring.poly(value) * laplace**power * z ** int(delay / step) for power, delay, value in quasi.triples())
        return Commensurate(ring, sum(terms), step)

    @property
    def is_rational(self) -> bool:
        return len(self.ring.atoms) == 2


def over_power_of_s(equation: QuasiPolynomial) -> tuple[Commensurate, int]:
    """The numerator, and the power of s that divides it. Other roots of a divisor cannot stay as z varies."""
    if len(equation.divisor.terms) > 1:
        raise InputError("the kernel of a distributed delay has an exponential, which this method cannot take")
    return Commensurate.of(equation.quasi), equation.divisor.degree


def common_step(delays: Iterable[Expr]) -> Expr:
    """The largest delay of which all are whole multiples; 1 if there is no delay."""
    positive = [delay for delay in delays if delay != 0]
    if not positive:
        return sympy.S.One
    ratios = [sympy.cancel(delay / positive[0]) if delay.is_Add else delay / positive[0] for delay in positive]
    if not all(ratio.is_Rational and ratio > 0 for ratio in ratios):
        listed = printable(", ".join(map(str, positive)), 80)
        raise InputError(f"the delays {listed} are not multiples of one delay, which this method needs")
    unit = reduce(sympy.gcd, ratios)
    limits.require(int(max(ratios) / unit), limits.COMMENSURATE_DEGREE, "multiples of the common delay")
    return unit * positive[0]


def rekasius_polynomial(f: Poly) -> Poly:
    """The sum of a_k(s) (1 + T s)**(d - k) (1 - T s)**k (Wiboonjaroen and Sujitjorn 2012, eq. 4).

    T takes the place of z as the second variable.
    """
    laplace, T = f.context().gens()[:2]
    total, rising = f * 0, f * 0 + 1
    for part in reversed(coefficients_in(f, 1)):
        total = total * (1 - T * laplace) + part * rising
        rising *= 1 + T * laplace
    return total


def difference_polynomial(f: Poly) -> Poly:
    """A polynomial in s that is Hurwitz, and of `difference_degree`, when the difference part of f is stable.

    The factor of the highest power of s must have all its roots outside the unit circle, and
    z = (1 - s) / (1 + s) takes the unit disc to the right half-plane.
    """
    laplace, lead = f.context().gens()[0], coefficients_in(coefficients_in(f, 0)[-1], 1)
    return sum(part * (1 - laplace) ** k * (1 + laplace) ** (len(lead) - 1 - k) for k, part in enumerate(lead))


def difference_degree(f: Poly) -> int:
    """The degree in z of the factor of the highest power of s. A root z = -1 lowers that of its image."""
    return int(coefficients_in(f, 0)[-1].degrees()[1])


def on_axis(p: Poly) -> tuple[Poly, Poly]:
    """(even, odd) with p(jw) = even + j w odd. Their first variable is w**2."""
    parts: tuple[dict[tuple[int, ...], object], ...] = ({}, {})
    for (power, *others), value in p.terms():
        parts[power % 2][(power // 2, *others)] = -value if power % 4 >= 2 else value
    return p.context().from_dict(parts[0]), p.context().from_dict(parts[1])


def crossing_polynomial(f: Poly) -> Poly:
    """The resultant in z of f(jw, z) and its conjugate z**d f(-jw, 1/z), as a polynomial in w**2, up to a constant.

    Every crossing is a root. Eliminating T between the real and imaginary parts of the Rekasius polynomial
    gives the same times a power of w**2, in a third of the time.
    """
    degree, square = int(f.degrees()[1]), f.context().gens()[0]
    low, high = sorted(on_axis(rekasius_polynomial(f)), key=lambda part: part.degrees()[1])
    # Where one part has the lower degree, the crossings at T = infinity are roots of the other's lead.
    resultant = low.resultant(high, 1) * coefficients_in(high, 1)[-1] ** (degree - max(int(low.degrees()[1]), 0))
    return resultant / resultant.gcd(square ** (degree * (degree - 1) // 2))
