"""The parser of expressions in s."""

from __future__ import annotations

import re
from typing import NamedTuple

import sympy

from ..algebra import numbers
from ..algebra.names import GREEK, Expr, printable, symbol
from ..algebra.ratio import LAPLACE, Arithmetic, Ratio
from ..algebra.vanishing import power_of_s
from .grammar import STARTS_FACTOR, Grammar
from .misreadings import check_glued_s, is_sum, refuse_unit
from .tokens import Token, tokens

ALIASES = {"ln": "log", "arctan": "atan", "Exp": "exp", "EXP": "exp"}
NOT_NUMBERS = {"nan": "NaN", "inf": "infinity", "infinity": "infinity"}
# These are functions only before a bracket, and elsewhere a parameter may have their name.
CALLED = {name: name for name in (*numbers.OTHER_FUNCTIONS, "hold")} | {"abs": "Abs"}
RESERVED = {*numbers.FUNCTIONS, *ALIASES, "pi", "e"} - CALLED.keys()
_RELATIONS = {"<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge, "!=": sympy.Ne, "=": sympy.Eq}
_LABEL = re.compile(r"[\s$]*\\?\w+\(s(?:,\s*\\?\w+)*\)\s*=(?!=)")
_HIDDEN_S = re.compile(r"(\w+)s|s([A-Z]\w*|tau\w*)")


class Statement(NamedTuple):
    """A function of s, and what its wording says about the model that is meant."""

    ratio: Ratio
    is_equation: bool = False
    """It said ``left = right``, and `ratio` is their difference."""
    is_sum: bool = False
    """A + or - outside all brackets joined its terms."""

    @property
    def is_entire(self) -> bool:
        """Whether it can be a characteristic function: s is in no denominator, and any hold stands beside an s."""
        top, bottom, holds = self.ratio.numerator, self.ratio.denominator, self.ratio.holds
        return bottom == power_of_s(holds) and (not holds or top.degree > holds)


def parse_statement(text: str) -> Statement:
    """Read a function of s, or an equation in s. A label ``G(s) =`` is dropped."""
    label = _LABEL.match(text)
    parser = _Parser(" " * label.end() + text[label.end() :] if label else text)  # positions stay as typed
    value = parser.sum()
    if is_equation := parser.take("="):
        value = parser.math.sum([value, -parser.sum()])
    parser.expect("end")
    parser.require_s(0, len(parser.tokens))
    check_glued_s(parser.text, parser.tokens, value)
    return Statement(value, is_equation, is_sum(parser.tokens))


def parse(text: str) -> Ratio:
    """The value of a statement.

    >>> parse("s² + (8s + 15)e^(−τs)").expr
    s**2 + (8*s + 15)*exp(-s*tau)
    """
    return parse_statement(text).ratio


def parse_scalar(text: str) -> Expr:
    """Read an expression in which s does not appear."""
    refuse_unit(text)
    parser = _Parser(text)
    value = parser.scalar()
    parser.expect("end")
    return value


def parse_relations(text: str) -> list[Expr]:
    """Read a chain such as ``0 < a <= b``."""
    parser = _Parser(text)
    left, relations = parser.scalar(), list[Expr]()
    while not relations or parser.next.kind != "end":
        relation = _RELATIONS.get(parser.next.kind)
        if relation is None:
            raise parser.error("expected a comparison, as in a > 0")
        parser.index += 1
        right = parser.scalar()
        relations.append(relation(left, right))
        left = right
    return relations


class _Parser(Grammar[Ratio]):
    math: Arithmetic

    def __init__(self, text: str) -> None:
        super().__init__(text, tokens(text))
        self.math = Arithmetic()

    def require_s(self, first: int, last: int) -> None:
        """Where s is missing, a name such as Ks may be hiding it."""
        names = [token for token in self.tokens[first:last] if token.kind == "name"]
        if all(token.text != "s" for token in names):
            for token in names:
                if token.text not in (*RESERVED, *CALLED) and (match := _HIDDEN_S.fullmatch(token.text)):
                    name, rest = printable(token.text, 30), printable(match[1] or match[2], 30)
                    readings = f"the product {rest}*s, or one name (then write `{name}`)"
                    raise self.error(f"{name} has two readings: {readings}", token)

    def scalar(self) -> Expr:
        start = self.next
        value = self.sum().scalar
        if value is None:
            raise self.error("s is the Laplace variable and cannot appear here", start)
        return value

    def _is_no_divisor(self, factor: Ratio, start: int) -> bool:
        return factor.numerator.degree == 0 and factor.scalar is None  # nobody divides by a delay

    def _raised(self) -> Ratio:
        token = self.next
        value = self._atom()
        if self.take("^"):
            first = self.index
            exponent = self._signed()
            if token.kind == "name" and token.text.endswith("e"):
                value = self._exponential(token, value, exponent, first)
            else:
                value = self._at(token, self.math.power, value, exponent)
        return value

    def _exponential(self, token: Token, base: Ratio, exponent: Ratio, first: int) -> Ratio:
        """e^x, Ke^(-s), or a power of a name that merely ends in e."""
        if token.text == "e":
            self.require_s(first, self.index)
            power = self._source(first, self.index)
            if self.tokens[first].kind == "-" and self.next.kind in {"*", *STARTS_FACTOR}:
                raise self.error(f"e^{power} ... has two readings: put the whole exponent in brackets", token)
            if exponent.scalar is not None and any(
                this[:2] == ("name", "e") and after.kind != "^"
                for this, after in zip(self.tokens, self.tokens[1:], strict=False)
            ):
                raise self.error(f"e^{power} has two readings: write exp({power}) or (e)^{power}", token)
            return self._at(token, self.math.call, "exp", exponent)
        if exponent.scalar is not None:
            return self._at(token, self.math.power, base, exponent)
        return self._glued(token, token.text[:-1], self._at(token, self.math.call, "exp", exponent))

    def _glued(self, token: Token, name: str, exponential: Ratio) -> Ratio:
        """A name written with no space before e^ or exp."""
        if _HIDDEN_S.fullmatch(name) or self.tokens[self.tokens.index(token) - 1].kind == "/":
            raise self.error(f"{printable(token.text, 30)} has two readings: write each * out", token)
        return self._at(token, self.math.product, self._named(name, token), exponential)

    def _word(self) -> Ratio:
        token = self.next
        if self.take("number"):
            after = self.next
            if after.kind == "name" and after.text in ("i", "j") and after.start == token.end:
                readings = f"an imaginary number, which a real model cannot hold, or {token.text}*{after.text}"
                raise self.error(f"{printable(token.text, 20)}{after.text} has two readings: {readings}", token)
            return Ratio.constant(self._at(token, numbers.decimal, token.text))
        if self.take("quoted"):
            return LAPLACE if token.text == "s" else Ratio.constant(symbol(token.text))
        self.expect("name")
        return self._name_or_call(token)

    def _name_or_call(self, token: Token) -> Ratio:
        name, first = ALIASES.get(token.text, token.text), self.index
        if name in CALLED and self.next.kind == "(" and self.next.start == token.end:
            return self._at(token, self.math.call, CALLED[name], self._bracketed())
        if name in RESERVED & numbers.FUNCTIONS.keys() or (name.endswith("exp") and self.next.kind == "("):
            if name == "sqrt" and self.next.kind == "[":
                raise self.error("write an n-th root as x^(1/n)")
            argument = self._bracketed()
            if name.endswith("exp"):
                self.require_s(first, self.index)
            if name in numbers.FUNCTIONS:
                return self._at(token, self.math.call, name, argument)
            return self._glued(token, name[:-3], self._at(token, self.math.call, "exp", argument))
        if self.next.kind == "(" and self.next.start == token.end and name != "s":
            shown = printable(name, 30)
            if re.fullmatch(r"_*[a-z]{3,}\d*_*", name) and name.rstrip("0123456789") not in GREEK.values():
                known = ", ".join(numbers.FUNCTIONS)
                raise self.error(f"unknown function {shown}: the functions are {known}; for a product write *", token)
            if [following.text for following in self.tokens[first + 1 : first + 3]] == ["s", ")"]:
                raise self.error(f"{shown}(s) has two readings: a function, to be written out, or {shown}*s", token)
        return self._named(name, token)

    def _named(self, name: str, token: Token) -> Ratio:
        if name.lower() in NOT_NUMBERS:
            raise self.error(f"{NOT_NUMBERS[name.lower()]} is not allowed: give a finite number", token)
        if name == "s":
            return LAPLACE
        return Ratio.constant(sympy.pi if name == "pi" else symbol(name))
