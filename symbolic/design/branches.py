"""One real zero of an equation, and the delay at which it reaches 0: by radicals, or as a number that waits."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import sympy

from ..algebra.names import Expr, s
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from ..algebra.vanishing import order_at, taylor_coefficient
from ..formulas.facts import Facts
from ..formulas.presenter import presented
from .real_zeros import BITS, SAME_DELAY, arrival, real_zeros

SHORT_DELAY = sympy.Rational(1, 1000)  # times the first delay at which any zero is 0
_DELAY = sympy.Symbol("delay", positive=True)  # no name of a user's, which are real


def _packed(quasi: Quasi) -> Expr:
    return sympy.Tuple(*(sympy.Tuple(*triple) for triple in quasi.triples()))


def _unpacked(terms: Expr) -> Quasi:
    exact = terms.xreplace({number: sympy.Rational(str(number)) for number in terms.atoms(sympy.Float)})
    return Quasi.of((int(power), delay, value) for power, delay, value in exact)


class _Waiting(sympy.Expr):  # type: ignore[misc]
    """Of (rank, equation, unless). It evaluates once its names have values, and prints as what it is."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[Expr]:
        return set().union(*(part.free_symbols for part in self.args)) - {_DELAY}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> Expr | None:
        if not self.is_number:
            return None
        return _value(self, BITS * math.ceil((prec + 40) / BITS))._eval_evalf(prec)


class Zero(_Waiting):
    """The real zero with `rank` larger ones, leaving out the zeros of `unless`. NaN if there is none."""

    def _words(self) -> str:
        return f"the {ordinal(int(self.args[0]))} real root of "

    def _function(self) -> Expr:
        return _unpacked(self.args[1]).expr

    def _sympystr(self, printer: Any) -> str:
        return f"({self._words()}{printer._print(self._function())})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left(\text{{{self._words()}}}{printer._print(self._function())}\right)" + (
            f"^{{{exp}}}" if exp else ""
        )


class Arrival(Zero):
    """The delay at which that zero, followed from short delays, reaches 0."""

    def _words(self) -> str:
        return f"the delay that brings to 0 {super()._words()}"


def ordinal(rank: int) -> str:
    words = ("", "second ", "third ", "fourth ", "fifth ")
    return f"{words[rank] if rank < len(words) else f'{rank + 1}th '}largest"


@functools.lru_cache(maxsize=256)
def _value(number: Zero, bits: int) -> Expr:
    rank, equation, unless = int(number.args[0]), *map(_unpacked, number.args[1:])
    if isinstance(number, Arrival):
        return Branch(equation, unless, rank).followed(_DELAY, None)
    zeros = real_zeros(equation, unless, bits)
    return zeros[rank] if rank < len(zeros) else sympy.nan


@dataclass(frozen=True)
class Branch:
    """The real zero of `equation` that has `rank` larger ones, leaving out the zeros of `unless`."""

    equation: Quasi
    unless: Quasi = ONE
    rank: int = 0

    @property
    def coefficients(self) -> list[Expr]:
        """Lowest power first; none if the equation is no polynomial."""
        if self.equation.delays != [ZERO]:
            return []
        return [self.equation.terms.get((power, ZERO), ZERO) for power in range(self.equation.degree + 1)]

    def formula(self, facts: Facts) -> tuple[Expr, Expr]:
        """The zero, and the condition that it is real."""
        parts = self.coefficients
        if len(parts) == 2:
            return sympy.factor(-parts[0] / parts[1]), sympy.true
        if len(parts) == 3 and (self.equation.names or len(real_zeros(self.equation, self.unless)) == 2):
            c, b, a = parts
            square = sympy.factor((b**2 - 4 * a * c) / (4 * a**2))
            root = sympy.factor(-b / (2 * a)) + (-1) ** self.rank * _square_root(square, facts)
            return _shortest(root), relation(b**2 - 4 * a * c, facts, 0, 1)
        zero = Zero(sympy.Integer(self.rank), _packed(self.equation), _packed(self.unless))
        is_fraction = zero.is_number and _value(zero, BITS).is_Rational
        return _value(zero, BITS) if is_fraction else zero, sympy.true

    def at_origin(self, tau: Expr) -> Quasi | None:
        """The polynomial in the delay, written s, that vanishes where a zero is 0. None if it is no polynomial."""
        order = order_at(self.equation) if order_at(self.unless, most=1) else 0
        value = sympy.together(taylor_coefficient(self.equation, order)).as_numer_denom()[0]
        if not value.is_polynomial(tau):
            return None
        terms = [(power, part) for (power,), part in sympy.Poly(value, tau).terms() if part]
        return Quasi.of((power - terms[-1][0], ZERO, part) for power, part in terms)

    def critical_delay(self, tau: Expr, facts: Facts) -> Expr | None:
        """As a formula in the other names."""
        origin = self.at_origin(tau)
        if origin is None:
            return None
        if not self.rank and self.coefficients and (found := self._first_zero(origin, tau, facts)) is not None:
            return found
        named = (_packed(part).xreplace({tau: _DELAY}) for part in (self.equation, self.unless))
        waiting = Arrival(sympy.Integer(self.rank), *named)
        return _value(waiting, BITS) if waiting.is_number else waiting

    def _first_zero(self, origin: Quasi, tau: Expr, facts: Facts) -> Expr | None:
        """The first zero of `origin` by radicals, if until then no zero in s is positive by Descartes' rule."""
        step = math.gcd(*(power for power, _ in origin.terms)) or 1
        if not origin.terms:
            return ZERO if _same_signs(self.coefficients, self.coefficients[-1], facts) else None
        if origin.degree > 2 * step:
            return None
        c, b, a = (origin.terms.get((k * step, ZERO), ZERO) for k in range(3))
        early = [c * origin.expr.xreplace({s: tau})] + [c * (2 * c + b * tau**step)] * bool(a)
        before = facts.given(*(facts.ring.poly(part) for part in early))
        if not _same_signs(self.coefficients, self.coefficients[0], before):
            return None
        if not a:
            value, exists = sympy.factor(-c / b) if b else sympy.oo, relation(b * c, facts, -1)
        else:
            square = b**2 - 4 * a * c
            value = _shortest(1 / (sympy.factor(-b / (2 * c)) + _square_root(sympy.factor(square / (4 * c**2)), facts)))
            falls = relation(b * c, facts, -1) & relation(square, facts, 0, 1)
            exists = relation(a * c, facts, -1) | falls
        return sympy.Piecewise((value ** sympy.Rational(1, step), presented(exists, facts)), (sympy.oo, True))

    def zeros_at(self, tau: Expr, delay: Expr) -> list[Expr]:
        return real_zeros(self.equation.subs({tau.name: delay}), self.unless.subs({tau.name: delay}))

    def followed(self, tau: Expr, start: Expr | None) -> Expr:
        """The critical delay of an equation in `tau` alone, from the delay `start` or else from a short one."""
        origin, zeros_at = self.at_origin(tau), functools.partial(self.zeros_at, tau)
        delays = [delay for delay in reversed(real_zeros(origin)) if delay > 0] if origin else []
        start = sympy.Rational(sympy.N(start or SHORT_DELAY * min(delays, default=1), 60))
        zeros = zeros_at(start)
        if self.rank >= len(zeros):
            return sympy.nan
        here = [delay for delay in delays if abs(delay - start) < SAME_DELAY * start]
        if here and abs(zeros[self.rank]) == min(map(abs, zeros)):
            return here[0]
        if zeros[self.rank] < 0:
            return arrival(zeros_at, start, self.rank, [delay for delay in delays if delay > start]) or sympy.oo
        return arrival(zeros_at, start, self.rank, [delay for delay in reversed(delays) if delay < start]) or ZERO


def signs(value: Expr, facts: Facts) -> frozenset[int]:
    if value.is_number:
        return frozenset({int(sympy.sign(value))})
    return facts.signs(facts.ring.poly(sympy.Mul(*value.as_numer_denom())))


def relation(value: Expr, facts: Facts, *allowed: int) -> Expr:
    """That the sign of `value` is among the `allowed`."""
    if value.is_number:
        return sympy.S(signs(value, facts) <= set(allowed))
    return facts.relation(facts.ring.poly(sympy.Mul(*value.as_numer_denom())), *allowed)


def _same_signs(values: list[Expr], like: Expr, facts: Facts) -> bool:
    return all(signs(value * like, facts) <= {0, 1} for value in values)


def _square_root(square: Expr, facts: Facts) -> Expr:
    """Of a factored fraction, with its squares taken out."""
    if square.is_number:
        return sympy.sqrt(square)
    number, rest = square.as_coeff_Mul()
    outside, inside = sympy.Rational(1, number.q), sympy.Integer(number.p * number.q)
    whole = sympy.sqrt(abs(inside)).as_coeff_Mul()[0]
    outside, inside = outside * whole, inside / whole**2
    for base, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(rest)):
        half = power // 2
        known = signs(base, facts) if half % 2 else {1}
        outside *= (base if known <= {0, 1} else -base if known <= {0, -1} else sympy.Abs(base)) ** half
        inside *= base ** (power - 2 * half)
    return outside * sympy.sqrt(sympy.expand(inside))


def _shortest(value: Expr) -> Expr:
    return min((sympy.together(value), value), key=sympy.count_ops)


def under_one_root(value: Any) -> Any:
    """For display: sqrt(2/a), which SymPy splits into sqrt(2)*sqrt(1/a)."""
    if isinstance(value, sympy.Mul) and all(
        part.is_Rational or part.as_base_exp()[1] == sympy.S.Half for part in value.args
    ):
        return sympy.Pow(value**2, sympy.S.Half, evaluate=False)
    return value
