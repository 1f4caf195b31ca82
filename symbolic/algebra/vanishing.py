"""To what order a quasi-polynomial vanishes at a point, whatever its names are."""

from __future__ import annotations

import math
import random

import sympy
from sympy.core.evalf import PrecisionExhausted

from .names import Expr, s
from .quasi_polynomial import ONE, ZERO, Quasi, QuasiRing, cofactors

ZERO_DIGITS = 1000  # a sum of irrational numbers that cancels to this many digits is 0


def is_zero(expr: Expr) -> bool:
    """Whether `expr` is 0 for all values of its names. What does not expand to 0 is tried at arbitrary values."""
    expr = sympy.expand(expr)
    if expr.is_Rational or not expr.is_Add:
        return bool(expr == 0)
    draw = random.Random(0).randrange
    names = sorted(expr.free_symbols, key=str)
    value = expr.xreplace({name: sympy.Rational(draw(10**12, 2 * 10**12), 10**12) for name in names})
    try:
        return bool(value.evalf(5, strict=True, maxn=ZERO_DIGITS) == 0)
    except PrecisionExhausted:
        return True


def taylor_coefficient(quasi: Quasi, order: int, point: Expr = ZERO) -> Expr:
    """The coefficient of (s - point)**order.

    >>> taylor_coefficient(Quasi({(1, sympy.S(2)): sympy.S(3)}), 2)
    -6
    """
    return sympy.Add(
        *(
            value
            * (math.comb(power, k) * point ** (power - k))
            * ((-delay) ** (order - k) / math.factorial(order - k) * sympy.exp(-delay * point))
            for power, delay, value in quasi.triples()
            for k in range(min(power, order) + 1)
            if point != 0 or k == power
        )
    )


def order_at(quasi: Quasi, point: Expr = ZERO, most: int | None = None) -> int:
    """The multiplicity of the root at `point` that no value of the names moves, or `most` if that is less."""
    if most is None:  # Pólya and Szegő's bound
        most = (quasi.degree + 1) * len(quasi.delays)
    return next((order for order in range(most) if not is_zero(taylor_coefficient(quasi, order, point))), most)


def power_of_s(count: int) -> Quasi:
    return Quasi({(count, ZERO): sympy.S.One}) if count else ONE


def factors(divisor: Quasi) -> list[tuple[Quasi, int]]:
    """The factors of a polynomial that hold s, each with its power."""
    if len(divisor.terms) == 1:
        return [(power_of_s(1), divisor.degree)] * bool(divisor.degree)
    divisor = divisor.cleared()[0]
    ring = QuasiRing(divisor.delays, divisor.terms.values())
    found = ((ring.quasi(poly), int(power)) for poly, power in ring.poly(divisor).factor()[1])
    return [(factor, power) for factor, power in found if factor.degree]


def lowest_terms(quasi: Quasi, divisor: Quasi) -> tuple[Quasi, Quasi]:
    """Both without their common polynomial factor. What remains of the divisor cancels only against exponentials."""
    if divisor.degree == 0 or not quasi.terms:
        return quasi, ONE
    if len(divisor.terms) == 1:
        shared = min(divisor.degree, *(power for power, _ in quasi.terms))
        lowered = Quasi.of((power - shared, delay, value) for power, delay, value in quasi.triples())
        return lowered, power_of_s(divisor.degree - shared)
    quasi, divisor = cofactors(quasi, divisor)
    return quasi, divisor if divisor.degree else ONE


def removable(numerator: Quasi, denominator: Quasi) -> Quasi:
    """The polynomial whose roots the equation numerator / denominator = 0 lacks, though its numerator has them.

    These are the shared roots at 0, and those elsewhere at which exponentials cancel, as in a distributed delay.
    A polynomial factor of both that is not a power of s is a cancelled mode of 1 + L(s), and stays a root.
    """
    result = power_of_s(order_at(numerator, most=order_at(denominator)))
    if len(numerator.delays) == 1:
        return result
    denominator = cofactors(numerator, denominator)[1]
    ring = QuasiRing(denominator.delays, denominator.terms.values())
    for poly, power in ring.poly(denominator).factor()[1]:
        factor = ring.quasi(poly)
        if factor.delays == [ZERO] and factor.degree in (1, 2) and (0, ZERO) in factor.terms:
            orders = (order_at(numerator, root, int(power)) for root in sympy.roots(factor.expr, s))
            for _ in range(min(orders, default=0)):
                result *= factor
    return result
