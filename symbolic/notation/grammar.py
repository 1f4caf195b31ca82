"""Sums, products and brackets, which read the same in s and in time. No text ever reaches ``eval`` or ``sympify``."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar, cast

from ...numeric import limits
from ...numeric.errors import InputError, LimitError
from ..algebra.names import printable
from .tokens import CLOSING, Token, error_at

T = TypeVar("T")
V = TypeVar("V", bound=Any)

STARTS_FACTOR = {"name", "quoted", "frac", "d/dt", *CLOSING}


class Operations(Protocol[V]):
    def sum(self, parts: Sequence[V]) -> V: ...

    def product(self, first: V, second: V) -> V: ...

    def quotient(self, first: V, second: V) -> V: ...


class Grammar(ABC, Generic[V]):
    """A recursive descent that builds values directly."""

    math: Operations[V]

    def __init__(self, text: str, parts: list[Token]) -> None:
        self.text, self.tokens = text, parts
        self.index = self.depth = 0

    @abstractmethod
    def _raised(self) -> V:
        """An atom with its exponent, if it has one."""

    @abstractmethod
    def _word(self) -> V:
        """An atom that is no bracket and no fraction."""

    @abstractmethod
    def _is_no_divisor(self, factor: V, start: int) -> bool:
        """Whether a/b c can only mean (a/b)*c. The factor c begins at the token `start`."""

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

    def sum(self) -> V:
        start, parts = self.next, [self._product()]
        while self.next.kind in ("+", "-"):
            parts.append(self._product())
        return parts[0] if len(parts) == 1 else self._at(start, self.math.sum, parts)

    def _product(self) -> V:
        first = self.index
        value, slash = self._signed(), None
        while True:
            token, start = self.next, self.index
            if self.take("/"):
                value, slash = self._at(token, self.math.quotient, value, self._signed()), start
            elif self.take("*"):
                value, slash = self._at(token, self.math.product, value, self._signed()), None
            elif token.kind in STARTS_FACTOR:
                factor = self._power()
                if slash is not None and not self._is_no_divisor(factor, start):
                    a, b = self._source(first, slash), self._source(slash + 1, start)
                    c = self._source(start, self.index)
                    raise self.error(f"two readings: write ({a}/{b})*{c} or {a}/({b}*{c})", token)
                value = self._at(token, self.math.product, value, factor)
            else:
                return value

    def _signed(self) -> V:
        negative = False
        while self.next.kind in ("+", "-"):
            negative ^= self.next.kind == "-"
            self.index += 1
        value = self._power()
        return cast(V, -value) if negative else value

    def _power(self) -> V:
        self.depth += 1
        self._at(self.next, limits.require, self.depth, limits.NESTING, "levels of nesting")
        value = self._raised()
        self.depth -= 1
        return value

    def _atom(self) -> V:
        token = self.next
        if token.kind in CLOSING:
            self.index += 1
            value = self.sum()
            self.expect(CLOSING[token.kind])
            return value
        if self.take("frac"):
            return self._at(token, self.math.quotient, self._bracketed(), self._bracketed())
        if token.kind not in ("number", "name", "quoted", "d/dt"):
            raise self.error(f"syntax error: expected a number, a name or '(' but found {self._found()}")
        return self._word()

    def _bracketed(self) -> V:
        if self.next.kind not in CLOSING:
            raise self.error(f"syntax error: expected a bracket but found {self._found()}")
        return self._atom()
