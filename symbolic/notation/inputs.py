"""Whatever a user passes for a scalar, a delay or a function of s, checked once and made exact."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from ...numeric.errors import InputError, LimitError
from ..algebra import numbers
from ..algebra.names import Expr, printable, require_values
from ..algebra.quasi_polynomial import as_delay
from ..algebra.ratio import Arithmetic, Ratio
from .misreadings import check_time_in_coefficients, refuse_time
from .parser import Statement, parse_scalar, parse_statement
from .plain_text import to_text


class VaryingDelay(sympy.AtomicExpr):  # type: ignore[misc]
    """A delay given as a function of time. Only a simulation can use it."""

    is_commutative = True
    function: Callable[[float], float]

    def __new__(cls, function: Callable[[float], float]) -> Expr:
        delay = super().__new__(cls)
        delay.function = function
        return delay

    def _hashable_content(self) -> tuple[int]:
        return (id(self.function),)

    def _sympystr(self, printer: Any) -> str:
        return "d(t)"

    _latex = _sympystr


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Put the name of what is being read before any complaint about it."""
    try:
        yield
    except (InputError, LimitError) as problem:
        raise type(problem)(f"{what}: {problem}") from None


def as_scalar(value: object) -> Expr:
    """A number, a name or an expression without s."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, str):
        return parse_scalar(value)
    if isinstance(value, sympy.Expr):
        scalar = Arithmetic().read(value).scalar
        if scalar is None:
            raise InputError("s is the Laplace variable and cannot appear here")
        return scalar
    if isinstance(value, (complex, np.complexfloating)):
        if value.imag != 0:
            raise InputError(f"{value} is not real: coefficients and parameters must be real")
        value = value.real
    if isinstance(value, (int, np.integer, Fraction)) and not isinstance(value, bool):
        return numbers.checked(sympy.Rational(int(value.numerator), int(value.denominator)))
    if isinstance(value, (float, np.floating, Decimal)) or hasattr(value, "_mpf_"):
        return numbers.decimal(str(value))
    raise InputError(f"expected a number, a name or an expression, not {printable(repr(value), 40)}")


def as_float(value: object, what: str) -> float:
    """A finite real number, which may be written as an expression."""
    if isinstance(value, float) and np.isfinite(value):
        return float(value)
    with reading(what):
        scalar = as_scalar(value)
        require_values({atom.name for atom in scalar.free_symbols})
        return numbers.to_float(scalar, "the value")


def as_positive(value: object, what: str) -> float:
    number = as_float(value, what)
    if number <= 0:
        raise InputError(f"{what} must be positive, not {number:g}")
    return number


def as_nonnegative(value: object, what: str) -> float:
    number = as_float(value, what)
    if number < 0:
        raise InputError(f"{what} must not be negative, but is {number:g}")
    return number


def as_extended(value: object, what: str) -> float:
    """A real number that may be infinite."""
    return float(value) if isinstance(value, float) and np.isinf(value) else as_float(value, what)


def as_bounds(value: Any, what: str) -> tuple[float, float]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"{what} must be a pair (low, high), not {printable(repr(value), 40)}")
    low, high = (as_extended(end, what) for end in value)
    if not low < high:
        raise InputError(f"{what} is empty: {low:g} is not below {high:g}")
    return low, high


def as_whole(value: object, what: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {printable(repr(value), 30)}")
    return int(value)


def read_delay(value: Any) -> Expr:
    """A delay: a scalar that is not negative, or a function of time."""
    if isinstance(value, VaryingDelay):
        return value
    if callable(value) and not isinstance(value, sympy.Basic):
        return VaryingDelay(value)
    return require_causal(as_delay(as_scalar(value)), typed=isinstance(value, str))


def require_causal(delay: Expr, *, typed: bool = False) -> Expr:
    """Refuse a delay that is negative whatever its names are: they may be negative themselves, as in 2 + d.

    One that was `typed` as -tau or -2*a*b is refused too, since that is nearly always a slip of the sign.
    """
    if delay.is_Symbol or (delay.is_Rational and delay.p >= 0):
        return delay
    is_slip = typed and all(term.free_symbols for term in sympy.Add.make_args(delay))
    kind = {"positive": True} if is_slip else {"real": True}
    if delay.xreplace({name: sympy.Dummy(**kind) for name in delay.free_symbols}).is_negative:
        shown = printable(to_text(delay), 40)
        raise InputError(f"the delay {shown} is negative; a delay tau >= 0 is written exp(-tau*s)")
    return delay


def as_statement(value: Any) -> Statement:
    """A function of s or an equation in s, from text, SymPy or a number."""
    if isinstance(value, Statement):
        return value
    if isinstance(value, Ratio):
        return Statement(value)
    refuse_time(value)
    statement = _read_statement(value)
    check_time_in_coefficients(statement.ratio)
    return statement


def _read_statement(value: Any) -> Statement:
    if isinstance(value, str):
        return parse_statement(value)
    if isinstance(value, sympy.Equality):
        return Statement(Arithmetic().read(value.lhs - value.rhs), is_equation=True)
    if isinstance(value, (sympy.Expr, sympy.Poly)):
        return Statement(Arithmetic().read(value.as_expr()))
    return Statement(Ratio.constant(as_scalar(value)))


def as_ratio(value: Any) -> Ratio:
    return as_statement(value).ratio
