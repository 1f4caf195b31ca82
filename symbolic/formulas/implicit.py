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
        formula = _margin(int(width), exact, formula=True)
        return formula if all(value.is_Rational for value in coefficients) else formula.evalf()

    @staticmethod
    def numerically(width: float, *coefficients: float) -> float:
        if not all(map(math.isfinite, coefficients)):
            return math.nan
        return float(_margin(int(width), [decimal(float(value)) for value in coefficients], formula=False))

    @staticmethod
    def precisely(width: Any, *coefficients: Any) -> Any:
        exact = [decimal(mpmath.nstr(value, mpmath.mp.dps)) for value in coefficients]
        return _margin(int(width), exact, formula=True)._to_mpmath(mpmath.mp.prec, allow_ints=False)

    def _latex(self, printer: Any) -> str:
        return r"\min_{\omega}\, \tau(\omega)"


def _rounded(value: Expr) -> Expr:
    return sympy.Rational(value.evalf(IRRATIONAL_DIGITS))


def _margin(width: int, coefficients: Sequence[Expr], *, formula: bool) -> Expr:
    quasi = Quasi.of((index % width, sympy.Integer(index // width), value) for index, value in enumerate(coefficients))
    if (quasi.degree, ZERO) not in quasi.terms or sum(quasi.polynomial(d) for d in quasi.delays) == 0:
        return ZERO
    profile, first_delay = exact_profile(Commensurate.of(quasi), "resultant")
    return first_delay() if formula and 0 < profile.margin < math.inf else sympy.S(profile.margin or 0)
