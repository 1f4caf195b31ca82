"""The linear part of an expression in signals: its exact Jacobian at a point of rest."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy

from ...numeric.errors import InputError
from ..algebra.names import Expr, names_in, printable
from ..algebra.quasi_polynomial import ZERO
from ..notation.plain_text import to_text
from ..notation.signals import LAG, Past, Signal
from .kernels import integrated
from .tidying import tidied

UNDEFINED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


class Term(NamedTuple):
    """``gain * signal``; or with a `window` (low, high), the integral of that, in which `gain` is the kernel."""

    gain: Expr
    signal: Expr
    window: tuple[Expr, Expr] | None = None

    @property
    def expr(self) -> Expr:
        if self.window is None:
            return self.gain * self.signal
        scale, kernel = self.gain.as_independent(LAG, as_Add=False)
        return scale * Past(kernel * self.signal, *self.window)


def slopes(expr: Expr) -> Iterator[Term]:
    """The derivative by each signal, and through each integral. The gains may still hold signals."""
    for part, slope in _gradient(expr).items():
        if isinstance(part, Signal):
            yield Term(slope, part)
        else:
            for signal, inner in _gradient(part.integrand).items():
                yield Term(slope * inner, signal, (part.low, part.high))


def _gradient(expr: Expr) -> dict[Expr, Expr]:
    """By the outermost signals and integrals. One pass of the chain rule: SymPy's diff takes a pass for each."""
    if isinstance(expr, (Signal, Past)):
        return {expr: sympy.S.One}
    parts: dict[Expr, list[Expr]] = {}
    for index, argument in enumerate(expr.args):
        if inner := _gradient(argument):
            outer = _partial(expr, index)
            for signal, slope in inner.items():
                parts.setdefault(signal, []).append(outer * slope)
    return {signal: sympy.Add(*terms) for signal, terms in parts.items()}


def _partial(expr: Expr, index: int) -> Expr:
    if expr.is_Add:
        return sympy.S.One
    if expr.is_Mul:
        return sympy.Mul(*expr.args[:index], *expr.args[index + 1 :])
    if expr.is_Pow:
        return expr * sympy.log(expr.base) if index else expr.exp * expr.base ** (expr.exp - 1)
    x = sympy.Dummy(real=True)
    return expr.func(*expr.args[:index], x, *expr.args[index + 1 :]).diff(x).xreplace({x: expr.args[index]})


def derivative(expr: Expr, x: Expr) -> Expr:
    """By a symbol, away from the corners of abs, sign, min and max."""
    return _without_steps(expr.diff(x)) if expr.has(x) else ZERO


def _without_steps(expr: Expr) -> Expr:
    if not expr.has(sympy.Heaviside, sympy.DiracDelta, sympy.Derivative):
        return expr
    expr = expr.xreplace(dict.fromkeys(expr.atoms(sympy.DiracDelta, sympy.Derivative), ZERO))
    return expr.replace(sympy.Heaviside, lambda x, *_: (1 + sympy.sign(x)) / 2)


def is_linear(expr: Expr) -> bool:
    """Whether it is linear in the signals, but for a constant."""
    return not any(term.gain.has(Signal) for term in slopes(expr))


def at_rest(expr: Expr, point: Mapping[str, Expr]) -> Expr:
    """The value when each signal stays at its value in `point`."""
    if isinstance(expr, Signal):
        return ZERO if expr.order else point[expr.name]
    if isinstance(expr, Past):
        return integrated(at_rest(expr.integrand, point), expr.low, expr.high)
    if not expr.args:
        return expr
    arguments = [at_rest(argument, point) for argument in expr.args]
    if expr.func in (sympy.Heaviside, sympy.DiracDelta) and arguments[0] == 0:
        return sympy.Dummy("corner")
    if expr.is_Pow and arguments[0] == 0 and arguments[1].is_Symbol:
        return ZERO  # a name that stands alone as an exponent, as in x^n, is taken to be positive
    return expr if all(new is old for new, old in zip(arguments, expr.args, strict=True)) else expr.func(*arguments)


def linear_terms(expr: Expr, point: Mapping[str, Expr]) -> list[Term]:
    """The terms of first order in the deviations from `point`, which a linear expression does not need."""
    terms = []
    for gain, signal, window in slopes(expr):
        if gain.has(Signal):
            gain = _slope_at(gain, signal, point)
        if window and not signal.delay.has(LAG):
            gain, window = integrated(gain, *window), None
        if gain != 0:
            terms.append(Term(gain, signal, window))
    return terms


def _slope_at(slope: Expr, signal: Expr, point: Mapping[str, Expr]) -> Expr:
    corners = {part: sympy.Heaviside(part.args[0]) * 2 - 1 for part in slope.atoms(sympy.sign)}
    value = _without_steps(at_rest(slope.xreplace(corners), point))
    shown = printable(to_text(signal.xreplace({LAG: sympy.Symbol("r")})), 40)
    if value.has(*UNDEFINED) or any(name.name == "corner" for name in value.atoms(sympy.Dummy)):
        raise InputError(
            f"the equations have no derivative by {shown} at this equilibrium, and so no linearisation; use simulate"
        )
    if exponents := [power.exp for power in value.atoms(sympy.Pow) if power.base == 0]:
        name = printable(min(names_in(exponents)), 40)
        raise InputError(f"the derivative by {shown} at rest depends on the exponent {name}: give it a value")
    return tidied(value)
