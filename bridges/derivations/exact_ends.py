"""Closed forms of the critical values that a numeric search found."""

from __future__ import annotations

import math
from fractions import Fraction

import sympy

from ...symbolic.algebra.names import Expr, s
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.algebra.vanishing import taylor_coefficient

LARGEST = 10_000  # numerator or denominator of a square
AGREEMENT = 1e-11  # relative; the search finds a simple critical value to nearly the rounding


def exact_end(quasi: Quasi, removed: int, p: Expr, value: float, frequency: float) -> Expr | None:
    """A closed form of `value`, at which quasi / s**removed has the root j `frequency`.

    The digits only suggest it. It is returned if it makes the function vanish exactly.
    """
    exact, omega = _suggested(value), _suggested(frequency)
    if exact is None or omega is None:
        return None
    left = quasi.expr.xreplace({s: sympy.I * omega}) if frequency else taylor_coefficient(quasi, removed)
    return exact if sympy.expand_complex(left.xreplace({p: exact})) == 0 else None


def _suggested(value: float) -> Expr | None:
    """The square root of a short fraction, times a power of pi."""
    for power in (0, 1, 2) if abs(value) < LARGEST else ():
        square = (value / math.pi**power) ** 2
        near = Fraction(square).limit_denominator(LARGEST)
        if near.numerator <= LARGEST and math.isclose(near, square, rel_tol=AGREEMENT):
            return (-1 if value < 0 else 1) * sympy.sqrt(sympy.Rational(near)) * sympy.pi**power
    return None
