"""Expressions as text that the parser reads back unchanged."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from decimal import Context, Decimal

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from ..algebra.names import Expr, s
from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.ratio import Ratio
from .conventions import FormulaPrinter, chained, is_decimal, needs_fractions, oriented, together, under_one_root
from .misreadings import LIKE_A_PRODUCT
from .parser import NOT_NUMBERS, RESERVED


def decimal_text(value: Expr) -> str | None:
    """The exact decimal of a rational, if it has one.

    >>> decimal_text(sympy.Rational(9397, 2000)), decimal_text(sympy.Rational(1, 3))
    ('4.6985', None)
    """
    if not is_decimal(value):
        return None
    context = Context(prec=int(value.p).bit_length() + int(value.q).bit_length() + 1)
    number = context.divide(Decimal(int(value.p)), Decimal(int(value.q))).normalize(context)
    plain, short = f"{number:f}", f"{number:e}".replace("+", "")
    return plain if len(plain) <= len(short) + 3 else short


class _Printer(FormulaPrinter, StrPrinter):  # type: ignore[misc]
    quoted: Collection[str] = ()

    def _print_Symbol(self, expr: Expr) -> str:
        name = str(expr.name)
        plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name.lower() not in NOT_NUMBERS
        if expr == s or (plain and name not in RESERVED and name not in self.quoted):
            return name
        return "`" + name.replace("`", "``") + "`"

    def _print_Signal(self, expr: Expr) -> str:
        name = expr.name if expr.name in ("e", "pi") else self._print_Symbol(sympy.Symbol(expr.name))
        primes = "'" * expr.order
        return f"{name}{primes}({moment(expr.delay, self._print)})"

    def _print_Past(self, expr: Expr) -> str:
        return f"integral({', '.join(map(self._print, (*expr.with_named_lag(self.whole), expr.low, expr.high)))})"

    def _print_Min(self, expr: Expr) -> str:
        return f"{expr.func.__name__.lower()}({', '.join(map(self._print, sympy.ordered(expr.args)))})"

    _print_Max = _print_Min

    def _print_Rational(self, expr: Expr) -> str:
        return (None if self.fractions and expr.q > 1 else decimal_text(expr)) or f"{expr.p}/{expr.q}"

    _print_Integer = _print_Rational

    def _print_And(self, expr: Expr) -> str:
        return " and ".join(self._chain(*parts) for parts in chained(expr))

    def _chain(self, first: Expr, second: Expr | None = None) -> str:
        if second is None:
            return f"({self._print(first)})" if isinstance(first, sympy.Or) else str(self._print(first))
        low, middle, high = map(self._print, (*first.args, second.rhs))
        return f"{low} {first.rel_op} {middle} {second.rel_op} {high}"

    def _print_Or(self, expr: Expr) -> str:
        parts = [(self._print(a), isinstance(a, sympy.And) and len(chained(a)) > 1) for a in sympy.ordered(expr.args)]
        return " or ".join(f"({text})" if has_and else text for text, has_and in parts)

    def _print_Relational(self, expr: Expr) -> str:
        expr = oriented(expr)
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_Infinity(self, expr: Expr) -> str:
        return "inf"

    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"

    def _print_Mul(self, expr: Expr) -> str:
        number, rest = expr.as_coeff_Mul()
        if number.is_Rational and number.q > 1 and not self.fractions and (shown := decimal_text(number)):
            others = self.parenthesize(rest, PRECEDENCE["Add"])
            return shown + others[1:] if others.startswith("1/") else f"{shown}*{others}"
        return str(super()._print_Mul(expr))

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Integer and expr.exp < -1:
            return f"1/{self._print(sympy.Pow(expr.base, -expr.exp, evaluate=False))}"
        base, _, exponent = super()._print_Pow(expr).rpartition("**")
        return f"{base}^{exponent}" if base else str(exponent)


class _ReaderPrinter(_Printer):
    def _print_Abs(self, expr: Expr) -> str:
        return f"|{self._print(expr.args[0])}|"

    def _print_Piecewise(self, expr: Expr) -> str:
        cases = (
            self._print(value) + f" if {self._print(case)}" * (case is not sympy.true) for value, case in expr.args
        )
        return f"({', else '.join(cases)})"

    def _print_Mul(self, expr: Expr) -> str:
        joined = under_one_root(expr)
        return super()._print_Mul(joined) if joined.is_Mul else str(self._print(joined))


def for_reading(expr: Expr, beside: Sequence[Expr] = ()) -> str:
    """As `to_text`, with bars for a size and words for cases, which the parser does not read."""
    printer = _ReaderPrinter()
    printer.fractions = needs_fractions(together(expr, *beside))
    return str(printer.doprint(expr))


def to_text(expr: Expr, *, quote_all: bool = False, quoted: Collection[str] = (), beside: Sequence[Expr] = ()) -> str:
    """The names in `quoted`, or all, stand between backticks even where they need not.

    Numbers are all decimals or all fractions, here and in the formulas `beside` this one.
    """
    printer = _Printer()
    printer.fractions = needs_fractions(together(expr, *beside))
    printer.quoted = {atom.name for atom in expr.atoms(sympy.Symbol)} if quote_all else quoted
    return str(printer.doprint(expr))


def signed_sum(parts: list[str]) -> str:
    """Join terms, each of which may begin with a minus sign."""
    return "".join([*parts[:1], *(f" - {p[1:].lstrip()}" if p[0] == "-" else f" + {p}" for p in parts[1:])]) or "0"


def moment(delay: Expr, show: Callable[[Expr], str]) -> str:
    """t - delay, term by term."""
    return signed_sum(["t", *(show(-term) for term in delay.as_ordered_terms() if term != 0)])


def _coefficient_text(expr: Expr) -> str:
    """Beside s, a name such as Ts is quoted, so that nobody takes it for T*s."""
    return to_text(expr, quote_all=any(LIKE_A_PRODUCT.fullmatch(atom.name) for atom in expr.free_symbols))


def quasi_text(quasi: Quasi, show: Callable[[Expr], str] = _coefficient_text) -> str:
    """Falling powers of s, grouped by delay."""
    groups = []
    for delay in quasi.delays:
        parts = []
        for power, _, value in sorted((t for t in quasi.triples() if t[1] == delay), key=lambda t: -t[0]):
            variable, shown = ("", "s", f"s^{power}")[min(power, 2)], show(value)
            if power and value in (1, -1):
                parts.append(shown[:-1] + variable)
            else:
                bracketed = f"({shown})" if value.is_Add and (power or delay != 0) else shown
                parts.append(f"{bracketed}*{variable}" if power else bracketed)
        text = signed_sum(parts)
        if delay != 0:
            length = "" if delay == 1 else f"({show(delay)})*" if delay.is_Add else f"{show(delay)}*"
            factor = f"({text})*" if len(parts) > 1 else {"1": "", "-1": "-"}.get(text, f"{text}*")
            text = f"{factor}exp(-{length}s)"
        groups.append(text)
    return signed_sum(groups)


def ratio_text(ratio: Ratio) -> str:
    if ratio.scalar is not None:  # with no s in sight, a name such as Ks would have two readings
        return to_text(ratio.scalar, quote_all=True)
    periods, ratio = ratio.hold_factors()
    top, bottom = quasi_text(ratio.numerator), quasi_text(ratio.denominator)
    simple = len(ratio.numerator.delays) == 1 and (ratio.numerator.delays != [0] or " " not in top)
    if periods:
        gain = {"1": "", "-1": "-"}.get(top, f"{top}*" if simple else f"({top})*")
        top, simple = gain + "*".join(f"hold({_coefficient_text(period)})" for period in periods), True
    if ratio.denominator == ONE:
        return top
    return f"{top if simple else f'({top})'}/{bottom if bottom == 's' else f'({bottom})'}"
