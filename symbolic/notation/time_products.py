"""Letters that touch, as in rN(1 - N/K): one name, or a coefficient and a signal."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Literal, TypeAlias

from ...numeric.errors import DelayKitWarning
from ..algebra.names import GREEK, printable
from .time_line import CALLS, Typed, integral_spans, variable_place
from .time_marks import NAMES, holds_time, kinds
from .tokens import CLOSING, Token, error_at

Habit: TypeAlias = Literal["latex", "touch", "apart", "unknown"]
"""How the author writes products elsewhere."""

_COEFFICIENT = re.compile(rf"(?:[A-Za-z]|{'|'.join(GREEK.values())})(?:_?[0-9]{{1,2}}|_[A-Za-z])?")
_WORDS = {*GREEK.values(), *CALLS, "inf", "oo"}
_LONGEST = 14
_TYPESET_AS_A_PRODUCT = re.compile(rf"(?!(?:{'|'.join(_WORDS)})(?![a-z]))[A-Za-z](?:_[0-9])?[A-Za-z]")  # ml^2, C_2V


def _factors(name: str, signals: Collection[str]) -> list[str] | None:
    """`name` as at most one coefficient and then signals, if it can be read so."""
    for cut in () if name in _WORDS or len(name) > _LONGEST else range(1, len(name)):
        rest, signal = name[:cut], name[cut:]
        if signal in signals:
            if rest in signals or _COEFFICIENT.fullmatch(rest):
                return [rest, signal]
            if before := _factors(rest, signals):
                return [*before, signal]
    return None


def among(names: set[str], signals: set[str], *, is_alone: bool) -> dict[str, list[str]]:
    """The `names` that are products. With no other signal in sight, mx'' + cx' shows x by its common ending."""
    found = {name: factors for name in names if (factors := _factors(name, signals))}
    if found or not is_alone:
        return found
    endings = Counter(name[-1] for name in names if name[-1].isalpha() and _factors(name, name[-1:]))
    common = {letter for letter, count in endings.items() if count > 1}
    return {name: factors for name in names if (factors := _factors(name, common))}


def habit_of(lines: list[Typed], *, is_seen: bool) -> Habit:
    """`is_seen` says that letters which touch have proved to be a product already."""
    if any(re.search(r"\\[A-Za-z]|[_^]\{", text) for text in {line.text for line in lines}):
        return "latex"
    is_apart = any(
        token.kind == "*" or (token.kind in NAMES and after.kind in NAMES and token.end < after.start)
        for line in lines
        for token, after in zip(line.tokens, line.tokens[1:], strict=False)
    )
    return "touch" if is_seen else "apart" if is_apart else "unknown"


def separated(line: Typed, signals: set[str], kept: set[str], habit: Habit) -> Iterator[Token]:
    """Split rN and be^(-x) where nothing else can be meant, and complain where something can."""
    parts, text = line.tokens, line.text
    bound = [(span, parts[place].text) for span in integral_spans(parts) if (place := variable_place(parts, span))]
    everywhere = signals | set(line.arguments or ())
    for index, token in enumerate(parts):
        name, typed, before = token.text, text[token.start : token.end], parts[index - 1]
        if token.kind != "name" or re.search(r"\\(?:math|text|operator)", typed):
            yield token
            continue
        own = {variable for span, variable in bound if index in span}
        varying = everywhere | own if own else everywhere
        if name in varying or name in kept or name in _WORDS or name == "e":
            yield token
            continue
        if typed.startswith(("Δ", "\\Delta")) and name.removeprefix("Delta_") in varying:
            raise _two_readings(line, token, ["Delta", name.removeprefix("Delta_")])
        is_exponential = name[-1] == "e" and parts[index + 1].kind == "^" and "-" in kinds(parts, index + 2, 2)
        stem = name[:-1] if is_exponential else name
        factors = _factors(stem, varying)
        follows_greek = before.kind == "name" and before.end == token.start and text[before.start] in GREEK
        follows_greek &= text[before.end - 1] != "}"
        if is_exponential:
            factors = (
                [*(factors or [stem]), "e"] if factors or stem in varying or _COEFFICIENT.fullmatch(stem) else None
            )
        elif follows_greek and not factors and typed[0].isascii() and typed[0].isalpha() and name != "t":
            ways = f"write {before.text}_{name} or {before.text}*{name}"
            raise error_at(text, before.start, printable(f"{text[before.start : token.end]} has two readings: {ways}"))
        elif factors and not follows_greek and not _is_product(line, index, factors, varying, habit):
            factors = None
        yield from (token._replace(text=factor) for factor in factors or [name])


def warn_of_runs(lines: list[Typed], known: Collection[str]) -> None:
    """LaTeX sets mgl as a product, but Kp is as likely to be meant for one name."""
    runs = {
        token.text
        for line in lines
        for token, after in zip(line.tokens, line.tokens[1:], strict=False)
        if token.kind == "name" and after.kind != "(" and line.text.startswith(token.text, token.start)
    }
    for name in sorted(filter(_TYPESET_AS_A_PRODUCT.match, runs.difference(known))):
        _warn(f"{name} is read as one name: put spaces between factors, or write `{name}` for one name")


def _is_product(line: Typed, index: int, factors: list[str], signals: set[str], habit: Habit) -> bool:
    parts = line.tokens
    token, after = parts[index : index + 2]
    partner = parts[index + 2] if after.kind in ("*", "+") else after
    is_pair = partner.kind in NAMES and partner.text == factors[-1]
    if is_pair and after.kind != "+":
        return False  # kx x: a coefficient named after its variable
    if habit == "latex":
        return True
    is_logistic = after.kind in CLOSING and [part.text for part in parts[index + 2 : index + 3]] == ["1"]
    is_logistic &= kinds(parts, index + 3, 1) == ["-"]  # Kv(v0 - v) may well be a gain, but not rN(1 - N/K)
    if habit == "touch" or after.kind == "prime" or holds_time(parts, index + 1) or is_logistic:
        _warn(f"{token.text} is read as {'*'.join(factors)}; write `{token.text}` for one name")
        return True
    if habit == "unknown" or factors[0] in signals:
        raise _two_readings(line, token, factors)
    is_last = after.kind in ("+", "-", "^", "/", "=", "end", *CLOSING, *CLOSING.values())
    is_constant = (is_pair and parts[index - 1].kind in CLOSING) or parts[index - 1].kind == "/"  # (Km + m), or x/Kx
    if is_last and not is_constant:
        _warn(f"{token.text} is read as one name: {_ways(token, factors)}")
    return False


def _ways(token: Token, factors: list[str]) -> str:
    return f"write {'*'.join(factors)} for the product, or `{token.text}` for one name"


def _two_readings(line: Typed, token: Token, factors: list[str]) -> Exception:
    return error_at(line.text, token.start, printable(f"{token.text} has two readings: {_ways(token, factors)}"))


def _warn(message: str) -> None:
    warnings.warn(printable(message), DelayKitWarning, stacklevel=7)
