"""The expression parser. It builds values directly: no text ever reaches ``eval`` or ``sympify``."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import sympy

from ...numeric import limits
from ...numeric.errors import InputError, LimitError
from ..algebra import numbers
from ..algebra.names import GREEK, Expr, printable, symbol
from ..algebra.ratio import LAPLACE, Arithmetic, Ratio
from ..algebra.vanishing import power_of_s
from .misreadings import check_glued_s, is_sum, refuse_unit
from .tokens import Token, error_at, tokens

T = TypeVar("T")

ALIASES = {"ln": "log", "arctan": "atan", "Exp": "exp", "EXP": "exp"}
NOT_NUMBERS = {"nan": "NaN", "inf": "infinity", "infinity": "infinity"}
# These are functions only before a bracket, and elsewhere a parameter may have their name.
CALLED = {"Abs": "Abs", "abs": "Abs", "cot": "cot", "hold": "hold"}
RESERVED = {*numbers.FUNCTIONS, *ALIASES, "pi", "e"} - CALLED.keys()
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_STARTS_FACTOR = {"name", "quoted", "frac", *_CLOSING}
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


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, tokens(text)
        self.index = self.depth = 0
        self.math = Arithmetic()

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self, kind: str) -> bool:
        found = self.next.kind == kind
        self.index += found and kind != "end"
        return found

    def expect(self, kind: str) -> None:
        if not self.take(kind):
            wanted = "an operator" if kind == "end" else f"'{kind}'"
            raise self.error(f"syntax error: expected {wanted} but found {self._found()}")

    def _found(self) -> str:
        return "the end" if self.next.kind == "end" else f"'{printable(self.next.text, 20)}'"

    def error(self, problem: str, token: Token | None = None) -> InputError:
        return error_at(self.text, (token or self.next).start, problem)

    def _source(self, first: int, last: int) -> str:
        return printable(self.text[self.tokens[first].start : self.tokens[last - 1].end], 30)

    def _at(self, token: Token, operation: Callable[..., T], *arguments: object) -> T:
        """Run an operation, and add the position to its complaint."""
        try:
            return operation(*arguments)
        except (InputError, LimitError) as problem:
            raise type(problem)(str(self.error(str(problem), token))) from None

    def require_s(self, first: int, last: int) -> None:
        """Where s is missing, a name such as Ks may be hiding it."""
        names = [token for token in self.tokens[first:last] if token.kind == "name"]
        if all(token.text != "s" for token in names):
            for token in names:
                if token.text not in RESERVED and (match := _HIDDEN_S.fullmatch(token.text)):
                    name, rest = printable(token.text, 30), printable(match[1] or match[2], 30)
                    readings = f"the product {rest}*s, or one name (then write `{name}`)"
                    raise self.error(f"{name} has two readings: {readings}", token)

    def scalar(self) -> Expr:
        start = self.next
        value = self.sum().scalar
        if value is None:
            raise self.error("s is the Laplace variable and cannot appear here", start)
        return value

    def sum(self) -> Ratio:
        start, parts = self.next, [self._product()]
        while self.next.kind in ("+", "-"):
            parts.append(self._product())
        return parts[0] if len(parts) == 1 else self._at(start, self.math.sum, parts)

    def _product(self) -> Ratio:
        first = self.index
        value, slash = self._signed(), None
        while True:
            token, start = self.next, self.index
            if self.take("/"):
                value, slash = self._at(token, self.math.quotient, value, self._signed()), start
            elif self.take("*"):
                value, slash = self._at(token, self.math.product, value, self._signed()), None
            elif token.kind in _STARTS_FACTOR:
                factor = self._power()
                is_delay = factor.numerator.degree == 0 and factor.scalar is None
                if slash is not None and not is_delay:  # nobody divides by a delay
                    a, b = self._source(first, slash), self._source(slash + 1, start)
                    c = self._source(start, self.index)
                    raise self.error(f"two readings: write ({a}/{b})*{c} or {a}/({b}*{c})", token)
                value = self._at(token, self.math.product, value, factor)
            else:
                return value

    def _signed(self) -> Ratio:
        negative = False
        while self.next.kind in ("+", "-"):
            negative ^= self.next.kind == "-"
            self.index += 1
        value = self._power()
        return -value if negative else value

    def _power(self) -> Ratio:
        self.depth += 1
        self._at(self.next, limits.require, self.depth, limits.NESTING, "levels of nesting")
        token = self.next
        value = self._atom()
        if self.take("^"):
            first = self.index
            exponent = self._signed()
            if token.kind == "name" and token.text.endswith("e"):
                value = self._exponential(token, value, exponent, first)
            else:
                value = self._at(token, self.math.power, value, exponent)
        self.depth -= 1
        return value

    def _exponential(self, token: Token, base: Ratio, exponent: Ratio, first: int) -> Ratio:
        """e^x, Ke^(-s), or a power of a name that merely ends in e."""
        if token.text == "e":
            self.require_s(first, self.index)
            power = self._source(first, self.index)
            if self.tokens[first].kind == "-" and self.next.kind in {"*", *_STARTS_FACTOR}:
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

    def _atom(self) -> Ratio:
        token = self.next
        if token.kind in _CLOSING:
            self.index += 1
            value = self.sum()
            self.expect(_CLOSING[token.kind])
            return value
        if self.take("number"):
            after = self.next
            if after.kind == "name" and after.text in ("i", "j") and after.start == token.end:
                readings = f"an imaginary number, which a real model cannot hold, or {token.text}*{after.text}"
                raise self.error(f"{printable(token.text, 20)}{after.text} has two readings: {readings}", token)
            return Ratio.constant(self._at(token, numbers.decimal, token.text))
        if self.take("quoted"):
            return LAPLACE if token.text == "s" else Ratio.constant(symbol(token.text))
        if self.take("frac"):
            return self._at(token, self.math.quotient, self._bracketed(), self._bracketed())
        if self.take("name"):
            return self._name_or_call(token)
        raise self.error(f"syntax error: expected a number, a name or '(' but found {self._found()}")

    def _bracketed(self) -> Ratio:
        if self.next.kind not in _CLOSING:
            raise self.error(f"syntax error: expected a bracket but found {self._found()}")
        return self._atom()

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
