"""Exact scalars, built so that none can grow without bound or leave the real line."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation

import sympy

from ...numeric import limits
from ...numeric.errors import InputError, LimitError
from .names import Expr, names_in, printable, require_values

COMMON_FUNCTIONS = ("exp", "sqrt", "log", "sin", "cos", "tan", "atan")
OTHER_FUNCTIONS = ("Abs", "cot", "sinh", "cosh", "tanh", "asin", "acos", "asinh", "atanh", "sign", "erf")
FUNCTIONS = {name: getattr(sympy, name) for name in (*COMMON_FUNCTIONS, *OTHER_FUNCTIONS)}
_BITS_PER_DIGIT = math.log2(10)


def decimal(value: str | float) -> Expr:
    """The rational that a decimal stands for. A float means its shortest decimal.

    >>> decimal(0.1)
    1/10
    """
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        raise LimitError(f"the number {printable(value, 30)} is out of range") from None
    if not number.is_finite():
        raise InputError(f"{'NaN' if number.is_nan() else 'infinity'} is not allowed: give a finite number")
    _, digits, exponent = number.as_tuple()
    limits.require(len(digits) + abs(int(exponent)), limits.NUMBER_DIGITS, "digits in a number")
    return sympy.Rational(*number.as_integer_ratio())


def digits_in(expr: Expr) -> float:
    """The decimal digits of the longest number in `expr`."""
    rationals = (expr,) if expr.is_Rational else expr.atoms(sympy.Rational)
    return max((max(abs(r.p), r.q).bit_length() for r in rationals), default=0) / _BITS_PER_DIGIT


def checked(expr: Expr) -> Expr:
    """`expr`, if it is finite, real and of a size that can be worked with."""
    if not expr.is_Rational:
        if _has_infinity(expr):
            raise InputError("a division by zero, or another infinite value, is not allowed")
        if expr.has(sympy.I) or (expr.is_number and expr.is_extended_real is False):
            raise InputError(f"{printable(expr, 40)} is not real: coefficients and parameters must be real")
    limits.require(digits_in(expr), 3 * limits.NUMBER_DIGITS, "digits in a computed number")
    return expr


def _has_infinity(expr: Expr) -> bool:
    """Anywhere but as the upper limit of an integral."""
    if not expr.args:
        return expr in (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
    return any(map(_has_infinity, expr.args[:-1] if getattr(expr, "high", None) is sympy.oo else expr.args))


def power(base: Expr, exponent: Expr) -> Expr:
    """``base ** exponent``, refused before it is computed if it would be enormous."""
    constant = exponent.as_coeff_Add()[0] if not exponent.is_number else exponent
    size = abs(to_float(constant, "an exponent"))
    if base not in (0, 1, -1):
        limits.require(size * max(digits_in(base), 0.3), 3 * limits.NUMBER_DIGITS, "digits in a power")
        if base.is_number and not exponent.is_Integer:
            limits.require(digits_in(base), 100, "digits under a root")
            limits.require(digits_in(constant), 4, "digits in a fractional exponent")
    result = checked(base**exponent)
    if not result.is_Rational:
        exponents = (abs(part.exp) for part in result.atoms(sympy.Pow) if part.exp.is_Rational)
        limits.require(float(max(exponents, default=0)), limits.DEGREE, "the exponent of a name")
    return result


def apply(name: str, argument: Expr) -> Expr:
    """One of `FUNCTIONS` at `argument`."""
    if name == "sqrt":
        return power(argument, sympy.S.Half)
    if name == "exp":
        # SymPy turns exp(n log x) into x**n at once.
        for part in sympy.Add.make_args(argument):
            size = part if part.is_number else part.as_coeff_Mul()[0] * int(part.has(sympy.log))
            limits.require(abs(to_float(size, "an exponent")), limits.NUMBER_DIGITS, "the argument of exp")
    if name in ("sinh", "cosh") and argument.is_number:
        limits.require(abs(to_float(argument, "an exponent")), limits.NUMBER_DIGITS, f"the argument of {name}")
    value = FUNCTIONS[name](argument)
    if name in ("asin", "acos", "atanh") and argument.is_number and abs(argument) > 1:
        raise InputError(f"{printable(value, 40)} is not real: coefficients and parameters must be real")
    return checked(value)


def factorial(count: Expr) -> Expr:
    """Of a whole number, or of names that will be given one."""
    is_formula = count.free_symbols and all(map(_is_plain, sympy.preorder_traversal(count)))
    if not is_formula and not (count.is_Integer and 0 <= count <= limits.DEGREE):
        raise InputError(f"a factorial takes a whole number up to {limits.DEGREE}, not {printable(count, 40)}")
    return sympy.factorial(count)


def _is_plain(part: Expr) -> bool:
    return bool(part.is_Add or part.is_Mul or part.is_Integer or (part.is_Symbol and not part.is_Dummy))


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """`expr` with names replaced, all at once, under the same guards as typed text."""
    if expr.is_Symbol:
        return values.get(expr.name, expr)
    if not expr.args:
        return expr
    arguments = [substitute(argument, values) for argument in expr.args]
    if expr.is_Pow:
        return power(*arguments)
    if isinstance(expr, sympy.factorial):
        return factorial(*arguments)
    if expr.func.__name__ in FUNCTIONS:
        return apply(expr.func.__name__, *arguments)
    return checked(expr.func(*arguments))


def to_float(expr: Expr, what: str = "a coefficient") -> float:
    """The nearest float, or an error if there is none."""
    if expr.is_Rational:
        try:
            value = float(expr.p / expr.q)
        except OverflowError:
            value = math.inf
    else:
        require_values(names_in([expr]))
        value = float(expr.evalf(20))
    if math.isinf(value) or (value == 0 and expr.is_Rational and expr != 0):
        raise LimitError(f"{what}, {expr.evalf(3)}, is outside the range of floating point; rescale the model")
    return value
