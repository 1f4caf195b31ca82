"""Which names in a set of equations are functions of time, with every shorthand for them written out."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from ...numeric.errors import InputError
from . import time_products as products
from .time_line import CALLS, DERIVATIVES, Typed, integral_spans
from .time_marks import NAMES, group_end, holds_time, kinds, made, outermost
from .tokens import CLOSING, Token


def resolve(lines: list[Typed], declared: Collection[str]) -> tuple[list[Typed], set[str]]:
    """The lines with every shorthand written out, and the names of their signals."""
    lines = _dots(lines, declared)
    sure = {*declared, *(name for line in lines for name in _marked(line.tokens, in_exponents=False))}
    sure |= {line.subject for line in lines if line.subject and line.arguments is None}
    sure = _with_subjects(lines, sure)
    lines = [replace(line, tokens=_late_arguments(line.tokens, sure)) for line in lines]
    marked = {name for line in lines for name in _marked(line.tokens)}
    subjects = {line.subject for line in lines if line.subject}
    equations = [line for line in lines if line.arguments is None or line.subject in marked]
    kept = {*subjects, *declared}
    signals = marked | set(declared)
    glued: dict[str, list[str]] = {}
    if len(marked - set(declared)) > len(equations):
        glued = products.among(marked - kept, signals | subjects, is_alone=not marked & kept)
    signals = _with_subjects(lines, (signals - glued.keys()) | {factors[-1] for factors in glued.values()})
    lines = [replace(line, tokens=list(_subscripted(line.tokens, signals, kept))) for line in lines]
    habit = products.habit_of(lines, is_seen=bool(glued))
    known = None
    while known != (signals := _with_subjects(lines, signals)):  # u = -kx makes u a signal, and then bu a product
        known = signals
        lines = [replace(line, tokens=list(products.separated(line, signals, kept, habit))) for line in lines]
    signals = _with_subjects(lines, signals | _implicit(lines, signals))
    if habit == "latex":
        products.warn_of_runs(lines, signals | kept)
    if "t" in signals or "t" in subjects:
        raise InputError("t is the time, and cannot be a variable or be given a value")
    return lines, signals


def _dots(lines: list[Typed], declared: Collection[str]) -> list[Typed]:
    """xdot, x_dot and dxdt are x', unless x is absent or they have a derivative of their own. x'_t is x'."""
    pairs = [pair for line in lines for pair in zip(line.tokens, line.tokens[1:], strict=False)]
    names = {token.text for token, _ in pairs if token.kind in NAMES} | set(declared)
    primed = {token.text for token, after in pairs if after.kind == "prime"} | set(declared)

    def rewritten(token: Token) -> list[Token]:
        if token.kind == "name" and token.text.endswith("_t") and token.text in primed - set(declared):
            return [token._replace(text=token.text[:-2])]
        if token.kind == "name" and token.text not in primed:
            if (match := re.fullmatch(r"d(\w+?)_?dt", token.text)) and match[1] in names:
                return [token._replace(text=match[1]), made("prime", token, "'")]
            for order in (3, 2, 1):
                match = re.fullmatch(rf"(\w+?)_?(?:{'d' * order}ot|{'dot' * order})", token.text)
                if match and match[1] in names:
                    return [token._replace(text=match[1]), made("prime", token, "'" * order)]
        return [token]

    return [replace(line, tokens=[new for token in line.tokens for new in rewritten(token)]) for line in lines]


def _late_arguments(parts: list[Token], signals: set[str]) -> list[Token]:
    """x^n(t - 1) is x(t - 1)^n if x is a signal and n is none, and x_{t-1} is x(t - 1)."""
    parts = list(parts)
    for index in range(len(parts) - 3):
        token = parts[index]
        if token.kind == "name" and token.text[1:].endswith("_") and parts[index + 1].kind == "{":
            parts[index] = token._replace(text=token.text[:-1]) if holds_time(parts, index + 1) else token
        is_base = token.kind == "prime" or (token.kind in NAMES and token.text != "e" and token.text not in CALLS)
        if is_base and parts[index + 1].kind == "^" and parts[index + 2].kind != "(":
            middle = group_end(parts, index + 2)
            touches = holds_time(parts, middle) and parts[middle].start == parts[middle - 1].end
            exponent = parts[index + 2]
            is_power = exponent.kind == "number" or token.kind == "prime" or token.text in signals
            if touches and is_power and exponent.text not in signals and not _is_kernel(parts, index, signals):
                end = group_end(parts, middle)
                parts[index + 1 : end] = parts[middle:end] + parts[index + 1 : middle]
    return parts


def _is_kernel(parts: list[Token], index: int, signals: set[str]) -> bool:
    """In an integral, a^2(t - u) is a product."""
    return parts[index].text not in signals and any(index in span for span in integral_spans(parts))


def _marked(parts: list[Token], *, in_exponents: bool = True) -> Iterator[str]:
    """The names with a derivative or an argument in t. In an integral, a(t - u) may be a product."""
    spans = integral_spans(parts)
    for index, token in enumerate(parts):
        if token.kind not in NAMES or (parts[index - 1].kind == "^" and not in_exponents):
            continue
        if token.kind == "name" and token.text in CALLS and parts[index + 1].kind in CLOSING:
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


def _implicit(lines: list[Typed], signals: set[str]) -> set[str]:
    """In ``0 = y + x(t - tau)``, y is a signal if the lines need one more and no other name can be it."""
    equations = [line.tokens for line in lines if line.arguments is None or line.subject in signals]
    names = set()
    for parts in equations:
        if all(token.kind not in ("prime", "d/dt") for token in parts):
            names |= {parts[index].text for index in outermost(parts) if parts[index].kind in NAMES}
    names -= {*signals, *CALLS, "e", "pi", "t", *(line.subject for line in lines)}
    has_sides = all(any(token.kind == "=" for token in parts) for parts in equations)
    return names if signals and has_sides and len(names) == len(equations) - len(signals) else set()


def _subscripted(parts: list[Token], signals: set[str], kept: set[str]) -> Iterator[Token]:
    """x_tau is x(t - tau), and x_t is x(t). So is px_tau written out, to be split like px(t - tau)."""
    for token in parts:
        match = re.fullmatch(r"(\w+?)_(t|tau(?:_?\w)?)", token.text) if token.kind == "name" else None
        is_signal = match and (match[1] in signals or products.among({match[1]}, signals, is_alone=False))
        if match and is_signal and token.text not in signals and token.text not in kept:
            delay = [made("-", token), made("name", token, match[2])] * (match[2] != "t")
            yield from (token._replace(text=match[1]), made("(", token), made("name", token, "t"), *delay)
            yield made(")", token)
        else:
            yield token
