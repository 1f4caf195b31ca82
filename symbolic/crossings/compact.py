"""An exact delay in few symbols: an arctangent of the frequency and Rekasius's T, each of which is given once."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import sympy

from ..algebra.names import Expr, fresh
from ..algebra.real_algebraic import RealRoot
from ..notation.plain_text import to_text
from .elimination import Naming

SHORT_FORMULA = 40  # characters
LONGEST_POLYNOMIAL = 90  # characters; a longer one says less than the digits of its root


class Compact(NamedTuple):
    """A `formula`, and the exact `values` of the symbols in it."""

    formula: Expr
    values: dict[Expr, Expr]

    @staticmethod
    def of(write: Callable[[Naming], Expr], taken: Collection[str]) -> Compact:
        values = {}

        def named(name: str, value: Expr) -> Expr:
            values[fresh(name, taken)] = value
            return fresh(name, taken)

        return Compact(write(named), values)


def is_short(value: Expr) -> bool:
    return not value.has(RealRoot) and len(to_text(value)) <= SHORT_FORMULA


def described(name: Expr, value: Expr) -> Expr | str | None:
    """How to show the value of `name`: as radicals, or as a root of a polynomial if that is short enough."""
    root = value.base if value.is_Pow and value.exp == sympy.S.Half else value
    if not isinstance(root, RealRoot):
        return over_one_denominator(value)
    variable = name if root is value else name**2
    polynomial = to_text(sympy.Add(*(part * variable**k for k, part in enumerate(root.args[1][::-1]))))
    return f"the root {float(value):.9g} of {polynomial}" if len(polynomial) <= LONGEST_POLYNOMIAL else None


def over_one_denominator(value: Expr) -> Expr:
    """The same number, with each sum of fractions as one fraction.

    >>> to_text(over_one_denominator(sympy.sqrt(sympy.sqrt(5) / 4 + sympy.Rational(1, 10))))
    'sqrt((2 + 5*sqrt(5))/20)'
    """
    if value.is_Pow and value.exp == sympy.S.Half:
        return sympy.sqrt(over_one_denominator(value.base), evaluate=False)
    top, bottom = value.as_numer_denom()
    if bottom == 1 or top == 1:
        return value
    return sympy.Mul(top, sympy.Pow(bottom, -1, evaluate=False), evaluate=False)
