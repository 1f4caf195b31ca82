"""What an equation in time is made of: signals at a delay, and integrals of their past."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy
from sympy.core.symbol import Str
from sympy.printing.precedence import PRECEDENCE

from ..algebra.names import Expr, fresh, symbol

LAG = sympy.Symbol("<lag>", real=True)
"""The variable of every `Past`: how long ago."""


class Signal(sympy.Expr):  # type: ignore[misc]
    """The derivative of some order of a variable or input, at the time t - delay.

    >>> Signal("x", 1, 2)
    x'(t - 2)
    """

    is_commutative = is_real = _diff_wrt = True
    is_number = False

    def __new__(cls, name: str | Str, order: int = 0, delay: Expr = 0) -> Expr:
        parts = Str(name) if isinstance(name, str) else name, sympy.Integer(order), sympy.S.Zero + delay
        return super().__new__(cls, *parts)

    @property
    def name(self) -> str:
        return str(self.args[0].name)

    @property
    def order(self) -> int:
        return int(self.args[1])

    @property
    def delay(self) -> Expr:
        return self.args[2]

    def _eval_derivative(self, other: Expr) -> Expr:
        """Signals at different delays are independent of each other, and of the parameters."""
        return sympy.S.One if other == self else sympy.S.Zero

    def _eval_evalf(self, precision: int) -> Expr:
        return self

    def _sympystr(self, printer: Any) -> str:
        if hasattr(printer, "_print_Signal"):
            return str(printer._print_Signal(self))
        when = "" if self.delay == 0 else f"(t - {printer.parenthesize(self.delay, PRECEDENCE['Add'])})"
        return self.name + "'" * self.order + when


class Past(sympy.Expr):  # type: ignore[misc]
    """The integral of `integrand` as `LAG` runs from `low` to `high`, which may be infinite.

    The delay of each signal in it is `LAG` plus a constant.
    """

    is_commutative = is_real = _diff_wrt = True
    is_number = False
    precedence = PRECEDENCE["Pow"]  # a power of it needs brackets, and a product does not

    def __new__(cls, integrand: Expr, low: Expr, high: Expr) -> Expr:
        return super().__new__(cls, integrand, sympy.S.Zero + low, sympy.S.Zero + high)

    @property
    def integrand(self) -> Expr:
        return self.args[0]

    @property
    def low(self) -> Expr:
        return self.args[1]

    @property
    def high(self) -> Expr:
        return self.args[2]

    @property
    def free_symbols(self) -> set[Expr]:
        return {name for part in self.args for name in part.free_symbols} - {LAG}

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 6, 0, cls.__name__  # in a product it prints last

    def with_named_lag(self, around: Expr | None = None) -> tuple[Expr, Expr]:
        """The integrand with a name for `LAG` that the expression `around` it does not use, and that name."""
        taken = {part.name for part in (self if around is None else around).atoms(sympy.Symbol, Signal)}
        lag = next((symbol(name) for name in ("r", "theta", "sigma") if name not in taken), fresh("r", taken))
        return self.integrand.xreplace({LAG: lag}), lag

    def _eval_evalf(self, precision: int) -> Expr:
        return self


class InTimePrinter:
    """What printers share: the highest derivative leads a sum, and an integral knows what stands around it."""

    whole: Expr | None = None

    def doprint(self, expr: Expr) -> str:
        self.whole = expr if isinstance(expr, sympy.Basic) else None
        return str(super().doprint(expr))  # type: ignore[misc]

    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        terms = super()._as_ordered_terms(expr, order)  # type: ignore[misc]
        return sorted(terms, key=lambda term: -max((part.order for part in term.atoms(Signal)), default=0))


@dataclass(frozen=True)
class Line:
    """One equation. Its sides hold parameters, `Signal`s and `Past`s, and never t."""

    left: Expr
    right: Expr

    @property
    def residual(self) -> Expr:
        return self.left - self.right


@dataclass(frozen=True)
class TimeSystem:
    """Equations in time, as they were written."""

    lines: tuple[Line, ...]
    signals: tuple[str, ...]
    """The names of the variables and inputs. Those on a left side come first, in the order of the lines."""
    values: Mapping[str, Expr] = field(default_factory=dict)
    """The parameters that a line such as ``a = 2`` gives a number."""
