"""Ratios of quasi-polynomials, in which a pole is never cancelled against a zero."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from ...numeric import limits
from ...numeric.errors import InputError
from . import numbers
from .names import Expr, printable, symbol
from .quasi_polynomial import ONE, ZERO, Quasi, as_delay, cofactors, require_expandable
from .vanishing import lowest_terms, order_at, power_of_s


@dataclass(frozen=True)
class Ratio:
    """Both parts have `holds` roots at 0 that are no modes, since they come from a hold."""

    numerator: Quasi
    denominator: Quasi = ONE
    holds: int = 0

    @staticmethod
    def hold(period: Expr) -> Ratio:
        """(1 - exp(-period s)) / s, with no mode."""
        return Ratio(ONE + -ONE.shifted(as_delay(period)), power_of_s(1), 1)

    @staticmethod
    def constant(value: Expr) -> Ratio:
        return Ratio(Quasi.constant(value))

    @property
    def scalar(self) -> Expr | None:
        return self.numerator.scalar if self.denominator == ONE else None

    @property
    def expr(self) -> Expr:
        return self.numerator.expr / self.denominator.expr

    def hold_factors(self) -> tuple[list[Expr], Ratio]:
        """The periods of the holds that are factors, and the ratio without them. A sum of holds may have none."""
        if self.holds and self.numerator.terms and all(power for power, _ in self.denominator.terms):
            first, *later = self.numerator.delays
            for period in reversed([as_delay(delay - first) for delay in later]):
                rest, left = cofactors(self.numerator, Ratio.hold(period).numerator)
                if left.scalar is not None:
                    lowered = lowest_terms(self.denominator, power_of_s(1))[0]
                    inner = Arithmetic().quotient(Ratio(rest * Quasi.constant(1 / left.scalar)), Ratio(lowered))
                    periods, inner = replace(inner, holds=self.holds - 1).hold_factors()
                    return [period, *periods], inner
        return [], self

    def subs(self, values: Mapping[str, Expr]) -> Ratio:
        parts = Ratio(self.numerator.subs(values)), Ratio(self.denominator.subs(values))
        return replace(Arithmetic().quotient(*parts), holds=self.holds)

    def __neg__(self) -> Ratio:
        return replace(self, numerator=-self.numerator)


LAPLACE = Ratio(Quasi({(1, ZERO): sympy.S.One}))


def _joint_holds(first: Ratio, second: Ratio, mine: Quasi) -> int:
    """The holds of a sum or quotient, in which `mine` is what the shared factor leaves of the first denominator.

    A mode at 0 that both have counts once, as any other does. A hold's root is shared with no mode.
    """
    if not first.holds + second.holds:
        return 0
    own, other = order_at(first.denominator), order_at(second.denominator)
    shared_modes, shared_roots = min(own - first.holds, other - second.holds), own - order_at(mine)
    return first.holds + second.holds + min(shared_modes, shared_roots) - shared_roots


class Arithmetic:
    """The operations on ratios, under one budget for all the work that an expression may ask for."""

    def __init__(self) -> None:
        self._spent = 0

    def _times(self, first: Quasi, second: Quasi) -> Quasi:
        if first is not ONE and second is not ONE:
            self._spent += first.cost(second)
            require_expandable(self._spent)
        return first * second

    def sum(self, parts: Sequence[Ratio]) -> Ratio:
        """Over the least common denominator: G - G exp(-s) has the poles of G once."""
        total = Ratio(Quasi.of(t for part in parts if part.denominator is ONE for t in part.numerator.triples()))
        for part in parts:
            if part.denominator is not ONE:
                mine, theirs = cofactors(total.denominator, part.denominator)
                numerator = self._times(total.numerator, theirs) + self._times(part.numerator, mine)
                total = Ratio(numerator, self._times(total.denominator, theirs), _joint_holds(total, part, mine))
        return total

    def product(self, first: Ratio, second: Ratio) -> Ratio:
        if (left := first.scalar) is not None and (right := second.scalar) is not None:
            self._spent += len(left.args) + len(right.args)
            require_expandable(self._spent)
            return Ratio.constant(numbers.checked(left * right))
        numerator = self._times(first.numerator, second.numerator)
        return Ratio(numerator, self._times(first.denominator, second.denominator), first.holds + second.holds)

    def quotient(self, first: Ratio, second: Ratio) -> Ratio:
        """A denominator that both share drops out: L / (1 + L) does not keep the poles of L."""
        divisor = second.numerator
        if not divisor.terms:
            raise InputError("division by zero")
        mine, theirs = cofactors(first.denominator, second.denominator)
        if divisor.degree == 0 and len(divisor.terms) == 1:
            ((_, delay, value),) = divisor.triples()
            theirs, divisor = (
                self._times(theirs, Quasi({(0, -delay): numbers.power(value, -sympy.S.One)})),
                ONE,
            )
        return self.product(Ratio(first.numerator, mine, _joint_holds(first, second, mine)), Ratio(theirs, divisor))

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        if base.scalar is sympy.E:
            return self.call("exp", exponent)
        count = exponent.scalar
        if count is None:
            raise InputError("s may stand in an exponent only as exp(-delay*s)")
        if base.scalar is not None:
            return Ratio.constant(numbers.power(base.scalar, count))
        if not count.is_Integer:
            raise InputError(f"the power {printable(count, 30)} of s is not a whole number")
        limits.require(abs(numbers.to_float(count, "an exponent")), limits.DEGREE, "the degree in s")
        result = base if count else Ratio(ONE)
        for _ in range(abs(int(count)) - 1):
            result = self.product(result, base)
        return result if count >= 0 else self.quotient(Ratio(ONE), result)

    def call(self, name: str, argument: Ratio) -> Ratio:
        if name == "hold":
            if argument.scalar is None:
                raise InputError("hold takes its period, as in hold(T), and that has no s")
            return Ratio.hold(argument.scalar)
        if argument.scalar is not None:
            return Ratio.constant(numbers.apply(name, argument.scalar))
        if name != "exp":
            raise InputError(f"{name}() of s is not a delay term; s may appear in powers and in exp(-delay*s)")
        terms = argument.numerator.terms
        if argument.denominator != ONE or not set(terms) <= {(0, ZERO), (1, ZERO)}:
            shown = printable(argument.expr, 40)
            raise InputError(f"exp({shown}) is not a delay: the exponent must be linear in s, as in exp(-tau*s)")
        return Ratio(Quasi({(0, as_delay(-terms[1, ZERO])): numbers.apply("exp", terms.get((0, ZERO), ZERO))}))

    def read(self, expr: Expr) -> Ratio:
        """A SymPy expression as a ratio. Symbols are matched by name."""
        if expr.is_Symbol:
            return LAPLACE if expr.name == "s" else Ratio.constant(symbol(expr.name))
        if expr.is_Float:
            return Ratio.constant(numbers.decimal(float(expr) if expr._prec <= 53 else str(expr)))
        if expr.is_Atom:
            return Ratio.constant(numbers.checked(expr))
        parts = [self.read(argument) for argument in expr.args]
        if expr.is_Add:
            return self.sum(parts)
        if expr.is_Mul:
            result = parts[0]
            for part in parts[1:]:
                result = self.product(result, part)
            return result
        if expr.is_Pow:
            return self.power(*parts)
        if expr.func.__name__ in (*numbers.FUNCTIONS, "hold") and len(parts) == 1:
            return self.call(expr.func.__name__, *parts)
        raise InputError(f"{printable(expr, 40)} is not supported; the functions are {', '.join(numbers.FUNCTIONS)}")
