"""A real number that has no formula worth showing. It prints as a decimal, and evaluates to any precision."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy

from ..algebra.names import Expr


class Computed(sympy.AtomicExpr):  # type: ignore[misc]
    """A positive number. Unlike its decimal, it is not taken for a rational, on which a proof could be built."""

    is_commutative = is_positive = is_number = True
    formula: Expr

    def __new__(cls, formula: Expr) -> Expr:
        number = super().__new__(cls)
        number.formula = formula
        return number

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Computed, (self.formula,)

    def _hashable_content(self) -> tuple[Expr]:
        return (self.formula,)

    def _eval_evalf(self, prec: int) -> Expr:
        return sympy.Float(_value(self.formula, 20 * (prec // 64 + 2)), precision=prec)

    def _sympystr(self, printer: Any) -> str:
        return repr(float(self))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = str(printer._print(self.evalf(7)))
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"


@lru_cache(1024)
def _value(formula: Expr, digits: int) -> Expr:
    return sympy.re(formula.evalf(digits))


def computed(number: Expr) -> Expr:
    """`number` as one atom with a sign; or 0, if more digits only bring it nearer to that."""
    rough, fine = _value(number, 40), _value(number, 80)
    if not rough or not fine or abs(fine - rough) > abs(fine) / 1000:
        return sympy.S.Zero
    return Computed(number) if fine > 0 else -Computed(-number)
