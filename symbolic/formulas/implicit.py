"""The delay margin as a SymPy function, for systems whose crossing frequencies have no short formula."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import mpmath
import sympy

from ..algebra.names import Expr
from ..algebra.numbers import decimal
from ..algebra.quasi_polynomial import ZERO, Quasi
from ..crossings.commensurate import Commensurate
from ..crossings.delay_profile import exact_profile

IRRATIONAL_DIGITS = 60  # to which an irrational coefficient is rounded


class FirstCrossing(sympy.Function):  # type: ignore[misc]
    """``FirstCrossing(n, *coefficients)`` is the delay margin of the sum of c[k][j] s**j exp(-k tau s).

    The coefficients come row by row, n to a row. With numbers for all of them it evaluates: it isolates the
    positive roots of the crossing polynomial, and takes the smallest of their delays.
    """

    is_extended_real = True

    @classmethod
    def eval(cls, width: Expr, *coefficients: Expr) -> Expr | None:
        if not all(value.is_number for value in coefficients):
            return None
        exact = [c if c.is_Rational else decimal(float(c)) if c.is_Float else _rounded(c) for c in coefficients]
        formula = cls._margin(int(width), exact, formula=True)
        return formula if all(value.is_Rational for value in coefficients) else formula.evalf()

    @classmethod
    def numerically(cls, width: float, *coefficients: float) -> float:
        if not all(map(math.isfinite, coefficients)):
            return math.nan
        return float(cls._margin(int(width), [decimal(float(value)) for value in coefficients], formula=False))

    @classmethod
    def precisely(cls, width: Any, *coefficients: Any) -> Any:
        exact = [decimal(mpmath.nstr(value, mpmath.mp.dps)) for value in coefficients]
        return cls._margin(int(width), exact, formula=True)._to_mpmath(mpmath.mp.prec, allow_ints=False)

    @staticmethod
    def _margin(width: int, coefficients: Sequence[Expr], *, formula: bool) -> Expr:
        terms = ((index % width, sympy.Integer(index // width), value) for index, value in enumerate(coefficients))
        return _first_delay(Quasi.of(terms), 0, formula)

    def _latex(self, printer: Any) -> str:
        return r"\min_{\omega}\, \tau(\omega)"


class FirstDividedCrossing(FirstCrossing):
    """``FirstDividedCrossing(n, m, *coefficients)`` is that of the sum of c[k][j] s**(j - m) (1 - exp(-tau s))**k.

    In this form no rounding of the coefficients can disturb the m roots at 0 that are divided out.
    """

    @staticmethod
    def _margin(width: int, coefficients: Sequence[Expr], *, formula: bool) -> Expr:
        removed, *values = coefficients
        terms = (
            (index % width, sympy.Integer(steps), value * (-1) ** steps * math.comb(index // width, steps))
            for index, value in enumerate(values)
            for steps in range(index // width + 1)
        )
        return _first_delay(Quasi.of(terms), int(removed), formula)


def _rounded(value: Expr) -> Expr:
    return sympy.Rational(value.evalf(IRRATIONAL_DIGITS))


def _first_delay(quasi: Quasi, removed: int, formula: bool) -> Expr:
    if (quasi.degree, ZERO) not in quasi.terms or sum(quasi.polynomial(d) for d in quasi.delays) == 0:
        return ZERO
    profile, first_delay = exact_profile(Commensurate.of(quasi), "resultant", removed)
    return first_delay() if formula and 0 < profile.margin < math.inf else sympy.S(profile.margin or 0)
