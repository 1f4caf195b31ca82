"""Which names in a set of equations are functions of time, and which are several names that touch."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from ...numeric.errors import DelayKitWarning
from ..algebra.names import GREEK, printable
from .time_algebra import SPELLINGS
from .time_marks import NAMES, group_end, holds_time, kinds, made, outermost
from .tokens import CLOSING, Token, error_at

INTEGRALS = ("integral", "Integral", "integrate", "int")
DERIVATIVES = ("diff", "Derivative", "der", "dot", "ddot")
_CALLS = {*SPELLINGS, *INTEGRALS, *DERIVATIVES}
_COEFFICIENT = re.compile(r"[A-Za-z](?:_?[0-9]|_[A-Za-z])?")
_WORDS = {*GREEK.values(), *_CALLS, "inf", "oo"}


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


def resolve(lines: list[Typed], declared: Collection[str]) -> tuple[list[Typed], set[str]]:
    """The lines with every shorthand written out, and the names of their signals."""
    lines = _dots(lines, declared)
    lines = [replace(line, tokens=_late_arguments(line.tokens)) for line in lines]
    marked = {name for line in lines for name in _marked(line.tokens)}
    subjects = {line.subject for line in lines if line.subject}
    is_latex = any(re.search(r"\\[A-Za-z]|[_^]\{", line.text) for line in lines)
    equations = [line for line in lines if line.arguments is None or line.subject in marked]
    kept = {*subjects, *declared}
    signals = marked | set(declared)
    glued = set()
    if len(marked - set(declared)) > len(equations):
        glued = {name for name in marked - kept if _factors(name, (signals | subjects) - {name})}
    signals = _with_subjects(lines, signals - glued)
    lines = [replace(line, tokens=list(_subscripted(line.tokens, signals, kept))) for line in lines]
    signals = _with_subjects(lines, signals)
    habit = "touch" if is_latex or glued else "apart" if any(map(_writes_products, lines)) else "unknown"
    lines = [replace(line, tokens=list(_separated(line, signals, kept, habit, is_latex))) for line in lines]
    return lines, _with_subjects(lines, signals)


def _dots(lines: list[Typed], declared: Collection[str]) -> list[Typed]:
    """xdot and x_dot are x', unless x is absent or they have a derivative of their own. x'_t is x'."""
    pairs = [pair for line in lines for pair in zip(line.tokens, line.tokens[1:], strict=False)]
    names = {token.text for token, _ in pairs if token.kind in NAMES} | set(declared)
    primed = {token.text for token, after in pairs if after.kind == "prime"} | set(declared)

    def rewritten(token: Token) -> list[Token]:
        if token.kind == "name" and token.text.endswith("_t") and token.text in primed - set(declared):
            return [token._replace(text=token.text[:-2])]
        if token.kind == "name" and token.text not in primed:
            for order in (3, 2, 1):
                match = re.fullmatch(rf"(\w+?)_?(?:{'d' * order}ot|{'dot' * order})", token.text)
                if match and match[1] in names:
                    return [token._replace(text=match[1]), made("prime", token, "'" * order)]
        return [token]

    return [replace(line, tokens=[new for token in line.tokens for new in rewritten(token)]) for line in lines]


def _late_arguments(parts: list[Token]) -> list[Token]:
    """x^2(t - 1) is x(t - 1)^2, and x_{t-1} is x(t - 1)."""
    parts = list(parts)
    for index in range(len(parts) - 3):
        token = parts[index]
        if token.kind == "name" and token.text[1:].endswith("_") and parts[index + 1].kind == "{":
            parts[index] = token._replace(text=token.text[:-1]) if holds_time(parts, index + 1) else token
        is_base = token.kind == "prime" or (token.kind in NAMES and token.text not in ("e", *_CALLS))
        if is_base and parts[index + 1].kind == "^" and parts[index + 2].kind != "(":
            middle = group_end(parts, index + 2)
            touches = holds_time(parts, middle) and parts[middle].start == parts[middle - 1].end
            if touches and not _in_integral(parts, index) | (token.text[-1] == "e"):
                end = group_end(parts, middle)
                parts[index + 1 : end] = parts[middle:end] + parts[index + 1 : middle]
    return parts


def _integral_spans(parts: list[Token]) -> list[range]:
    starts = [i for i, token in enumerate(parts) if token.text in INTEGRALS and kinds(parts, i, 2) == ["name", "("]]
    return [range(start, group_end(parts, start + 1)) for start in starts]


def _in_integral(parts: list[Token], index: int) -> bool:
    return any(index in span for span in _integral_spans(parts))


def _marked(parts: list[Token]) -> Iterator[str]:
    """The names with a derivative or an argument in t. In an integral, a(t - u) may be a product."""
    spans = _integral_spans(parts)
    for index, token in enumerate(parts):
        if token.kind not in NAMES:
            continue
        if token.kind == "name" and token.text in _CALLS and parts[index + 1].kind in CLOSING:
            if token.text in DERIVATIVES and kinds(parts, index + 2, 2) in (["name", ","], ["name", ")"]):
                yield parts[index + 2].text
        elif parts[index + 1].kind == "prime" or (holds_time(parts, index + 1) and not any(index in s for s in spans)):
            yield token.text


def _with_subjects(lines: list[Typed], signals: set[str]) -> set[str]:
    """In ``u = -2 x``, u is a signal because x is one."""
    signals = set(signals)
    plain = [(line.tokens[0].text, line.tokens[2:]) for line in lines if line.arguments == []]
    while new := {
        name
        for name, right in plain
        if name not in signals and any(t.kind in NAMES and (t.text in signals or t.text == "t") for t in right)
    }:
        signals |= new
    return signals


def _subscripted(parts: list[Token], signals: set[str], kept: set[str]) -> Iterator[Token]:
    """x_tau is x(t - tau), and x_t is x(t)."""
    for token in parts:
        match = re.fullmatch(r"(\w+?)_(t|tau(?:_?\w)?)", token.text) if token.kind == "name" else None
        if match and match[1] in signals and token.text not in signals and token.text not in kept:
            delay = [made("-", token), made("name", token, match[2])] * (match[2] != "t")
            yield from (token._replace(text=match[1]), made("(", token), made("name", token, "t"), *delay)
            yield made(")", token)
        else:
            yield token


def _factors(name: str, signals: Collection[str]) -> list[str] | None:
    """`name` as at most one coefficient and then signals, if it can be read so."""
    if name in _WORDS or len(name) > 12:
        return None
    for signal in sorted(signals, key=lambda signal: (-len(signal), signal)):
        if name.endswith(signal) and (rest := name.removesuffix(signal)):
            if rest in signals or _COEFFICIENT.fullmatch(rest):
                return [rest, signal]
            if before := _factors(rest, signals):
                return [*before, signal]
    return None


def _writes_products(line: Typed) -> bool:
    """Whether the author shows a product by * or by a space."""
    return any(
        token.kind == "*" or (token.kind in NAMES and after.kind in NAMES and token.end < after.start)
        for token, after in zip(line.tokens, line.tokens[1:], strict=False)
    )


def _separated(line: Typed, signals: set[str], kept: set[str], habit: str, is_latex: bool) -> Iterator[Token]:
    """Split rN and be^(-x) where nothing else can be meant, and complain where something can."""
    parts, text = line.tokens, line.text
    for index, token in enumerate(parts):
        before, after = parts[index - 1], parts[min(index + 1, len(parts) - 1)]
        name, typed = token.text, text[token.start : token.end]
        if token.kind != "name" or re.search(r"\\(?:math|text|operator)", typed):
            yield token
            continue
        is_greek_before = before.kind == "name" and before.end == token.start and text[before.start] in GREEK
        is_known = name in signals or name in _CALLS or name == "e" or _factors(name, signals)
        if is_greek_before and typed[0].isascii() and typed[0] != "\\" and not is_known:
            ways = f"write {before.text}_{name} or {before.text}*{name}"
            problem = f"{text[before.start : token.end]} has two readings: {ways}"
            raise error_at(text, before.start, printable(problem))
        if name in signals or name in kept or name in _WORDS:
            yield token
            continue
        is_exponential = name.endswith("e") and after.kind == "^" and "-" in kinds(parts, index + 2, 2)
        stem = name[:-1] if is_exponential else name
        factors = _factors(stem, signals)
        if is_exponential and (factors or stem in signals or _COEFFICIENT.fullmatch(stem)):
            factors = [*(factors or [stem]), "e"]
        elif (
            is_exponential
            or not factors
            or not _is_product(line, index, factors, signals, "touch" if is_greek_before else habit)
        ):
            factors = None
        elif not is_latex and not is_greek_before:
            _warn(f"{name} is read as {'*'.join(factors)}; write `{name}` for one name")
        yield from (token._replace(text=factor) for factor in factors or [name])


def _is_product(line: Typed, index: int, factors: list[str], signals: set[str], habit: str) -> bool:
    parts = line.tokens
    token, after = parts[index : index + 2]
    following = parts[index + 2] if after.kind == "*" else after
    if following.kind in NAMES and following.text == factors[-1]:
        return False  # kx x: a coefficient named after its variable
    if habit == "touch" or after.kind == "prime" or holds_time(parts, index + 1):
        return True
    ways = printable(f"write {'*'.join(factors)} for the product, or `{token.text}` for one name")
    if habit == "unknown" or factors[0] in signals:
        raise error_at(line.text, token.start, f"{printable(token.text)} has two readings: {ways}")
    is_last = after.kind in ("+", "-", "^", "=", "end") or (after.kind in CLOSING and after.start == token.end)
    if is_last and index in outermost(parts):
        _warn(f"{printable(token.text)} is read as one name: {ways}")
    return False


def _warn(message: str) -> None:
    warnings.warn(printable(message), DelayKitWarning, stacklevel=7)
