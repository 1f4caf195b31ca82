"""One line of a set of equations, as tokens, before its names have a meaning."""

from __future__ import annotations

from dataclasses import dataclass

from .time_algebra import SPELLINGS
from .time_marks import NAMES, group_end, kinds, outermost
from .tokens import CLOSING, Token

INTEGRALS = ("integral", "Integral", "integrate", "int")
DERIVATIVES = ("diff", "Derivative", "der", "dot", "ddot")
CALLS = {*SPELLINGS, *INTEGRALS, *DERIVATIVES}


@dataclass(frozen=True)
class Typed:
    """The tokens of one line, and the text that they point into."""

    text: str
    tokens: list[Token]

    @property
    def subject(self) -> str | None:
        """The name that stands alone on the left, with any primes and argument."""
        parts, index = self.tokens, 1
        if parts[0].text in DERIVATIVES and parts[1].kind == "(":
            return None
        while parts[0].kind in NAMES and parts[index].kind == "prime":
            index += 1
        if parts[0].kind in NAMES and parts[index].kind in CLOSING:
            index = group_end(parts, index)
        return parts[0].text if parts[0].kind in NAMES and kinds(parts, index, 1) == ["="] else None

    @property
    def arguments(self) -> list[str] | None:
        """The names in brackets on the left of ``f(x, y) = ...``, or none for ``a = ...``."""
        left = self.tokens[1 : next(i for i, token in enumerate(self.tokens) if token.kind in ("=", "end"))]
        names = left[1:-1:2]
        if not self.subject or any(token.kind not in NAMES or token.text == "t" for token in names):
            return None
        is_list = len(left) > 2 and left[0].kind in CLOSING and all(token.kind == "," for token in left[2:-1:2])
        return [token.text for token in names] if is_list or not left else None


def integral_spans(parts: list[Token]) -> list[range]:
    starts = [i for i, token in enumerate(parts) if token.text in INTEGRALS and kinds(parts, i, 2) == ["name", "("]]
    return [range(start, group_end(parts, start + 1)) for start in starts]


def variable_place(parts: list[Token], span: range) -> int | None:
    """Where the integral that fills `span` names its variable: after the first comma, and any bracket."""
    commas = [index for index in outermost(parts, span.start + 2, span.stop - 1) if parts[index].kind == ","]
    place = commas[0] + 1 + (parts[commas[0] + 1].kind == "(") if commas else len(parts)
    return place if kinds(parts, place, 2) in (["name", ","], ["quoted", ","]) else None
