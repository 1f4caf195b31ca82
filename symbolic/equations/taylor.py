"""An expression in signals, to third order in their deviations from a point of rest."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy

from ...numeric import limits
from ...numeric.errors import InputError, UndecidedError
from ..algebra.names import Expr, names_in, printable
from ..algebra.quasi_polynomial import ZERO
from ..notation.plain_text import to_text
from ..notation.signals import LAG, Past, Signal
from .kernels import integrated
from .linear import UNDEFINED
from .tidying import tidied

ORDER = 3


class Monomial(NamedTuple):
    """A product of `signals` and of `windows`, which are integrals of a kernel times a product of signals."""

    signals: tuple[Expr, ...] = ()
    windows: tuple[Window, ...] = ()

    @property
    def degree(self) -> int:
        return len(self.signals) + sum(len(window.signals) for window in self.windows)

    @property
    def expr(self) -> Expr:
        return sympy.Mul(*self.signals, *(Past(w.kernel * sympy.Mul(*w.signals), w.low, w.high) for w in self.windows))

    def times(self, other: Monomial) -> Monomial:
        signals = sorted(self.signals + other.signals, key=sympy.default_sort_key)
        return Monomial(tuple(signals), tuple(sorted(self.windows + other.windows, key=str)))


class Window(NamedTuple):
    kernel: Expr
    signals: tuple[Expr, ...]
    low: Expr
    high: Expr


Polynomial: TypeAlias = dict[Monomial, Expr]
CONSTANT = Monomial()


def taylor(expr: Expr, point: Mapping[str, Expr], variables: Iterable[str]) -> Polynomial:
    """The terms of orders 1 to 3 in the deviations of the `variables`. Other signals stay at the `point`.

    >>> terms = taylor(sympy.sin(Signal("x", 0, 1)), {"x": ZERO}, ["x"])
    >>> sum(value * monomial.expr for monomial, value in terms.items())
    -x(t - 1)**3/6 + x(t - 1)
    """
    terms = _Expansion(point, frozenset(variables)).of(expr)
    short = {monomial: tidied(value) for monomial, value in terms.items() if monomial.degree}
    return {monomial: value for monomial, value in short.items() if value != 0}


class _Expansion(NamedTuple):
    point: Mapping[str, Expr]
    variables: frozenset[str]

    def of(self, expr: Expr) -> Polynomial:
        if isinstance(expr, Signal):
            moving = {Monomial((expr,)): sympy.S.One} if expr.name in self.variables else {}
            return _sum([{CONSTANT: ZERO if expr.order else self.point[expr.name]}, moving])
        if isinstance(expr, Past):
            return _sum(_over_window(expr, *term) for term in self.of(expr.integrand).items())
        if not expr.has(Signal, Past):
            return {CONSTANT: expr}
        if expr.is_Add:
            return _sum(map(self.of, expr.args))
        if expr.is_Mul:
            return reduce(_product, map(self.of, expr.args))
        if expr.func in (sympy.Max, sympy.Min):
            side = 1 if expr.func is sympy.Max else -1
            first, rest = expr.args[0], expr.func(*expr.args[1:])
            gap = self._through(sympy.Abs(_X), first - rest, expr)
            return _sum([self.of((first + rest) / 2), _product(gap, {CONSTANT: sympy.Rational(side, 2)})])
        if expr.is_Pow and expr.exp.has(Signal, Past):
            return self._through(sympy.exp(_X), expr.exp * sympy.log(expr.base), expr)
        return self._through(expr.func(_X, *expr.args[1:]), expr.args[0], expr)

    def _through(self, outer: Expr, argument: Expr, whole: Expr) -> Polynomial:
        """The function `outer` of `_X`, at `argument`."""
        inner = self.of(argument)
        rest = tidied(inner.pop(CONSTANT, ZERO))
        if not inner:
            return {CONSTANT: outer.xreplace({_X: rest})}
        if outer.func in (sympy.Abs, sympy.sign):
            if rest == 0:
                raise _not_smooth(whole)
            outer = sympy.sign(rest) * (_X if outer.func is sympy.Abs else 1)
        if outer.is_Pow and rest == 0 and (names := names_in([outer.exp])):
            raise InputError(f"the terms at rest depend on the exponent {printable(min(names), 40)}: give it a value")
        terms, power = [], {CONSTANT: sympy.S.One}
        for order in range(ORDER + 1):
            value = _derivative(outer, order).xreplace({_X: rest})
            if value.has(*UNDEFINED):
                raise _not_smooth(whole)
            terms.append(_product(power, {CONSTANT: value / math.factorial(order)}))
            power = _product(power, inner)
        return _sum(terms)


_X = sympy.Dummy("x", real=True)


def _derivative(outer: Expr, order: int) -> Expr:
    if outer.is_Pow and outer.base == _X:  # SymPy would write x**n / x
        return math.prod(outer.exp - k for k in range(order)) * _X ** (outer.exp - order)
    return outer.diff(_X, order)


def _not_smooth(expr: Expr) -> UndecidedError:
    shown = printable(to_text(expr.xreplace({LAG: sympy.Symbol("r")})), 60)
    return UndecidedError(
        f"{shown} has no third derivative at this equilibrium, which a normal form needs; "
        "parameter_range finds where stability is lost, and simulate what follows"
    )


def _over_window(past: Expr, monomial: Monomial, value: Expr) -> Polynomial:
    """One term of an integrand, integrated. Its signals at a fixed time stay outside."""
    inside = tuple(signal for signal in monomial.signals if signal.delay.has(LAG))
    outside = tuple(signal for signal in monomial.signals if signal not in inside)
    if not inside:
        return {monomial: integrated(value, past.low, past.high)}
    scale, kernel = value.as_independent(LAG, as_Add=False)
    return {Monomial(outside, (Window(kernel, inside, past.low, past.high),)): scale}


def _sum(parts: Iterable[Polynomial]) -> Polynomial:
    terms = defaultdict(list)
    for part in parts:
        for monomial, value in part.items():
            terms[monomial].append(value)
    return {monomial: total for monomial, values in terms.items() if (total := sympy.Add(*values)) != 0}


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    pairs = [(a, b) for a in first for b in second if a.degree + b.degree <= ORDER]
    limits.require(len(pairs), limits.TAYLOR_TERMS, "terms up to third order in one equation")
    return _sum({a.times(b): first[a] * second[b]} for a, b in pairs)
