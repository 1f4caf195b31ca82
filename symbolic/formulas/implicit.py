"""Quantities that have no formula, as SymPy functions. They print as their definitions, and evaluate with numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import flint
import mpmath
import sympy

from ...numeric.crossings.windows import SIMULTANEOUS, Crossing, DelayProfile
from ..algebra.names import Expr, fresh, names_in, s
from ..algebra.numbers import decimal
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import ZERO, Quasi
from ..algebra.real_algebraic import InWords, algebraic
from ..algebra.ring import Poly, Ring, coefficients_in, rational
from ..crossings.commensurate import Commensurate
from ..crossings.delay_profile import FIRST_PRECISION, exact_profile
from ..crossings.origin import Origin, in_differences

IRRATIONAL_DIGITS = 60  # to which an irrational coefficient is rounded
_ORDINALS = ("", "second ", "third ", "fourth ", "fifth ")


class Implicit(InWords, sympy.Function):  # type: ignore[misc]
    """A subclass gives its `_value` at rational arguments, and its `_words`."""

    is_extended_real = True

    @classmethod
    def eval(cls, *arguments: Expr) -> Expr | None:
        if not all(value.is_number for value in arguments):
            return None
        if not all(value.is_real for value in arguments):
            return sympy.nan
        exact = [c if c.is_Rational else decimal(float(c)) if c.is_Float else _rounded(c) for c in arguments]
        value = cls._value(*exact)
        return value if value.is_Integer or all(c.is_Rational for c in arguments) else value.evalf()

    @classmethod
    def _should_evalf(cls, argument: Expr) -> int:
        """A count stays whole among floats."""
        return -1

    @classmethod
    def numerically(cls, *arguments: float) -> float:
        if not all(map(math.isfinite, arguments)):
            return math.nan
        return cls._float(*(decimal(float(value)) for value in arguments))

    @classmethod
    def precisely(cls, *arguments: Any) -> Any:
        exact = [decimal(mpmath.nstr(value, mpmath.mp.dps)) for value in arguments]
        return cls._value(*exact)._to_mpmath(mpmath.mp.prec, allow_ints=False)

    @classmethod
    def _value(cls, *arguments: Expr) -> Expr:
        raise NotImplementedError

    @classmethod
    def _float(cls, *arguments: Expr) -> float:
        return float(cls._value(*arguments))


class PositiveRoot(Implicit):
    """``PositiveRoot(k, a_n, ..., a_0)`` is the k-th largest positive root, counting multiple ones, or else 0."""

    @classmethod
    @lru_cache(maxsize=256)
    def _value(cls, *arguments: Expr) -> Expr:
        rank, *coefficients = arguments
        poly = flint.fmpq_poly([rational(value) for value in reversed(coefficients)])
        with working_precision(FIRST_PRECISION):
            roots = [x.real for x, count in poly.complex_roots() if x.imag == 0 and x.real > 0 for _ in range(count)]
            roots.sort(key=lambda root: root.mid(), reverse=True)
        return algebraic(poly, roots[int(rank) - 1]) if rank <= len(roots) else ZERO

    def _words(self) -> tuple[str, list[Expr]]:
        rank, *coefficients = self.args
        x = fresh("x", names_in(coefficients))
        terms = [value * x**power for power, value in enumerate(reversed(coefficients)) if value != 0][::-1]
        terms = [part for term in terms for part in sympy.Add.make_args(term)] or [ZERO]
        signs = [-1 if term.could_extract_minus_sign() else 1 for term in terms]
        later = "".join(" + {}" if sign > 0 else " - {}" for sign in signs[1:])  # a printer would reorder a sum
        shown = [terms[0], *(sign * term for sign, term in zip(signs[1:], terms[1:], strict=True))]
        return f"{ordinal(int(rank))}largest root {{}} of {{}}{later}", [sympy.Gt(x, 0), *shown]


def ordinal(rank: int) -> str:
    """What stands before "largest"."""
    return _ORDINALS[rank - 1] if rank <= len(_ORDINALS) else f"{rank}th "


class FirstCrossing(Implicit):
    """``FirstCrossing(n, m, *c)`` is the delay margin of the function that `_quasi` makes of its arguments."""

    @classmethod
    def of(cls, f: Poly, ring: Ring, removed: int) -> Expr:
        """That of f(s, exp(-h s)) / s**removed, in h."""
        return cls(*_arguments(f, ring, removed))

    @classmethod
    def _value(cls, *arguments: Expr) -> Expr:
        margin = cls._float(*arguments)
        found = _profile(_quasi(arguments), int(arguments[1])) if 0 < margin < math.inf else None
        return found[1]() if found else sympy.oo if margin else ZERO

    @classmethod
    def _float(cls, *arguments: Expr) -> float:
        found = _profile(_quasi(arguments), int(arguments[1]))
        return found[0].margin if found else 0.0

    def _words(self) -> tuple[str, list[Expr]]:
        h = fresh("h", names_in(self.args))
        return "least {} at which {} is not stable", [sympy.Gt(h, 0), _function(self.args, h)]


class _AtDelay(Implicit):
    """Its arguments are the delay h, and then those of `FirstCrossing`."""

    @classmethod
    def of(cls, f: Poly, ring: Ring, removed: int, h: Expr) -> Expr:
        """For f(s, exp(-h s)) / s**removed."""
        return cls(h, *_arguments(f, ring, removed))


class RootCount(_AtDelay):
    """The roots right of the axis: infinite for a chain of them, and NaN where chains approach the axis."""

    @classmethod
    def _value(cls, *arguments: Expr) -> Expr:
        h, quasi = arguments[0], _quasi(arguments[1:])
        if h < 0 or not (quasi := quasi if h else _undelayed(quasi)).terms:
            return sympy.nan
        if (quasi.degree, ZERO) not in quasi.terms:
            return sympy.oo if ZERO in quasi.delays else sympy.nan
        found = _profile(quasi, Origin.of(Commensurate.of(quasi).poly).order)
        if found is None or found[0].obstacle in ("neutral", "critical"):
            return sympy.oo if found and found[0].obstacle == "neutral" else sympy.nan
        return sympy.Integer(found[0].count(float(h)))

    def _words(self) -> tuple[str, list[Expr]]:
        return "number of roots of {} right of the axis", [_function(self.args[1:], self.args[0])]


class IsStable(_AtDelay):
    """1 or 0."""

    @classmethod
    def _value(cls, *arguments: Expr) -> Expr:
        h, quasi = arguments[0], _quasi(arguments[1:])
        found = _profile(quasi if h else _undelayed(quasi), int(arguments[2])) if h >= 0 else None
        if found is None or found[0].obstacle or found[0].count(float(h)):
            return ZERO
        return ZERO if any(_is_on_axis(crossing, float(h)) for crossing in found[0].crossings) else sympy.S.One

    def _words(self) -> tuple[str, list[Expr]]:
        return "1 if {} is stable, else 0", [_function(self.args[1:], self.args[0])]


def _is_on_axis(crossing: Crossing, delay: float) -> bool:
    return abs(math.remainder(delay - crossing.first_delay, crossing.period)) <= SIMULTANEOUS * delay


def _arguments(f: Poly, ring: Ring, removed: int) -> list[Expr]:
    """The width n of a row, the number m of roots at 0 that are divided out, and the coefficients row by row.

    Row k is the factor of z**k, or if m > 0 of (1 - z)**k: in that form no rounding can disturb those roots.
    """
    width, zero = int(f.degrees()[0]) + 1, f * 0
    rows = [
        [*coefficients_in(row, 0), *[zero] * width] for row in coefficients_in(in_differences(f) if removed else f, 1)
    ]
    return [sympy.Integer(width), sympy.Integer(removed), *(ring.expr(value) for row in rows for value in row[:width])]


def _quasi(arguments: Sequence[Expr]) -> Quasi:
    width, removed, *values = arguments
    terms = [(index % int(width), index // int(width), value) for index, value in enumerate(values)]
    if removed:
        terms = [(j, i, value * (-1) ** i * math.comb(k, i)) for j, k, value in terms for i in range(k + 1)]
    return Quasi.of((power, sympy.Integer(steps), value) for power, steps, value in terms)


def _function(arguments: Sequence[Expr], h: Expr) -> Expr:
    terms = (value * s**power * sympy.exp(-steps * h * s) for power, steps, value in _quasi(arguments).triples())
    return sympy.Add(*terms) / s ** arguments[1]


def _undelayed(quasi: Quasi) -> Quasi:
    return Quasi.of((power, ZERO, value) for power, _, value in quasi.triples())


def _rounded(value: Expr) -> Expr:
    return sympy.Rational(value.evalf(IRRATIONAL_DIGITS))


def _profile(quasi: Quasi, removed: int) -> tuple[DelayProfile, Callable[[], Expr]] | None:
    """None for a function that is advanced, or 0 without its delay."""
    if not _undelayed(quasi).terms or (quasi.degree, ZERO) not in quasi.terms:
        return None
    return _profile_of(tuple(quasi.triples()), removed)


@lru_cache(maxsize=32)
def _profile_of(terms: tuple[tuple[int, Expr, Expr], ...], removed: int) -> tuple[DelayProfile, Callable[[], Expr]]:
    return exact_profile(Commensurate.of(Quasi.of(terms)), "resultant", removed)
