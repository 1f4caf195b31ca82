"""The many ways to mark a derivative, an integral or the end of a line, each rewritten as one.

Afterwards a derivative is ``name prime`` or ``d/dt operand``, and an integral is ``integral(f, r, low, high)``.
"""

from __future__ import annotations

import itertools
import re

from ...numeric import limits
from ..algebra.names import GREEK
from .time_algebra import SPELLINGS
from .tokens import CLOSING, Token, error_at, stray, tokens

NAMES = ("name", "quoted")
_OPERATORS = ("+", "-", "*", "/", "^", "=")
_SHIFTED_INDEX = [["{", "name", sign, "number", "}"] for sign in "+-"]


def kinds(parts: list[Token], start: int, count: int) -> list[str]:
    return [token.kind for token in parts[start : start + count]]


def is_word(token: Token, text: str) -> bool:
    return token.kind == "name" and token.text == text


def made(kind: str, at: Token, text: str = "") -> Token:
    """A token that the text implies at the place of another."""
    return Token(kind, text or kind, at.start, at.end)


def group_end(parts: list[Token], start: int) -> int:
    """The index after the token at `start`, or after its partner if it opens a bracket."""
    depth = 0
    for index in range(start, len(parts)):
        depth += (parts[index].kind in CLOSING) - (parts[index].kind in CLOSING.values())
        if depth <= 0:
            return index + 1
    return len(parts)


def outermost(parts: list[Token], start: int = 0, end: int | None = None) -> list[int]:
    """The indices from `start` to `end` that are in no bracket opened there."""
    found = []
    while start < (len(parts) if end is None else end):
        found.append(start)
        start = group_end(parts, start)
    return found


def time_lines(text: str) -> list[list[Token]]:
    """The tokens of each line. Each list closes with the token `end`."""
    if other := re.match(r"\s*d\w+ ?/ ?d(?!t\b|t[2²])(\w+) *=", text):
        raise error_at(text, other.start(1), "the time must be called t, as in dx/dt")
    lines = []
    for line in _split(text, tokens(text, in_time=True)[:-1]):
        _refuse_label(text, line)
        line = [*line, Token("end", "", line[-1].end, line[-1].end)]
        for index, token in enumerate(line):
            is_index = token.kind == "name" and token.text.endswith("_")
            if is_index and kinds(line, index + 1, 5) in _SHIFTED_INDEX and not holds_time(line, index + 1):
                raise error_at(text, token.start, "a running index is not supported: write x_1, x_2, ... a line each")
        lines.append(_integrals(text, _leibniz(text, _accents(text, _bars(text, _short_fractions(line))))))
    return lines


def _split(text: str, parts: list[Token]) -> list[list[Token]]:
    pieces: list[list[Token]] = [[]]
    depth = 0
    for token in parts:
        depth += (token.kind in CLOSING) - (token.kind in CLOSING.values())
        limits.require(depth, limits.NESTING, "levels of nesting")
        if token.kind == "," and depth <= 0 and re.fullmatch("[0-9],[0-9]", text[token.start - 1 : token.end + 1]):
            raise stray(text, token.start)
        if token.kind in ("break", ",") and depth <= 0:
            pieces.append([])
        elif token.kind != "break":
            pieces[-1].append(token)
    lines: list[list[Token]] = []
    for piece in filter(None, pieces):
        if is_word(piece[0], "t") and kinds(piece, 1, 3) in ([">", "number"], [">=", "number"]):
            continue
        if any(is_word(token, "t") and after.kind in ("<", "<=") for token, after in itertools.pairwise(piece)):
            raise error_at(text, piece[0].start, "a history is no part of the equations: give it to simulate")
        goes_on = piece[0].kind in _OPERATORS and all(token.kind != "=" for token in piece[1:])
        if lines and (goes_on or lines[-1][-1].kind in _OPERATORS):
            repeats_sign = piece[0].kind in ("+", "-") and piece[0].kind == lines[-1][-1].kind
            if repeats_sign:
                raise error_at(text, piece[0].start, "a sign on both sides of a line break has two readings")
            lines[-1] += piece
        else:
            lines.append(piece)
    return lines


def _refuse_label(text: str, parts: list[Token]) -> None:
    """The (2.3) that a paper prints beside an equation must not become a factor of its last term."""
    if len(parts) > 3 and kinds(parts, len(parts) - 3, 3) == ["(", "number", ")"]:
        before, opening, number = parts[-4:-1]
        is_call = before.kind == "name" and before.text in SPELLINGS
        is_apart = bool(re.search(r"\s|quad", text[before.end : opening.start]))
        if before.kind in (*NAMES, "number", "prime", *CLOSING.values()) and is_apart and not is_call:
            ways = f"remove the number of an equation, or write *{number.text} for a factor"
            raise error_at(text, opening.start, f"({number.text}) has two readings: {ways}")


def _short_fractions(parts: list[Token]) -> list[Token]:
    r"""\frac12 and \frac1T get their braces."""
    parts = list(parts)
    for index in reversed([index for index, token in enumerate(parts) if token.kind == "frac"]):
        for _ in range(2):
            token = parts[index + 1]
            if token.kind in ("number", "name") and (
                token.text.isdigit() or len(token.text) == 1 or token.text in GREEK.values()
            ):
                cut = 1 if token.kind == "number" else len(token.text)
                rest = [token._replace(text=token.text[cut:])] if token.text[cut:] else []
                parts[index + 1 : index + 2] = [
                    made("{", token),
                    token._replace(text=token.text[:cut]),
                    made("}", token),
                    *rest,
                ]
            index = min(group_end(parts, index + 1), len(parts) - 1) - 1
    return parts


def _bars(text: str, parts: list[Token]) -> list[Token]:
    """A bar closes an absolute value if one is open and an operand stands before it."""
    result: list[Token] = []
    opened: list[Token] = []
    for token in parts:
        if token.kind != "|":
            result.append(token)
        elif opened and result[-1].kind not in (*_OPERATORS, *CLOSING):
            opened.pop()
            result.append(made(")", token))
        else:
            opened.append(token)
            result += [made("name", token, "abs"), Token("(", "(", token.end, token.end)]
    if opened:
        raise error_at(text, opened[-1].start, "syntax error: this | has no partner")
    return result


def _accents(text: str, parts: list[Token]) -> list[Token]:
    """A dot becomes a prime. Any other accent, a star and a late subscript become part of the name."""
    result: list[Token] = []
    index = 0
    while index < len(parts):
        token = parts[index]
        index += 1
        prefix = "Delta_" * (token.kind == "increment")
        if prefix:
            token = parts[index]._replace(start=token.start)
            index += 1
        if token.kind != "accent" and token.kind not in NAMES:
            result.append(token)
            continue
        marks, closing, order = list[str](), 0, 0
        name = token
        while name.kind == "accent" or (marks and name.kind == "{"):
            closing += name.kind == "{"
            marks += [name.text] * (name.kind == "accent")
            name, index = parts[index], index + 1
        if name.kind not in NAMES:
            raise error_at(text, token.start, "an accent must stand on one name; for more write d/dt(...)")
        word = prefix + name.text
        while True:
            after = parts[index]
            if closing and after.kind == "}":
                closing -= 1
            elif after.kind == "prime":
                order += len(after.text)
            elif after.kind == "star":
                marks.append("star")
            elif after.kind == "_" and (marks or order) and parts[index + 1].kind != "end":
                last = group_end(parts, index + 1)
                inner = [part for part in parts[index + 1 : last] if part.kind not in "{}"]
                if any(part.kind not in ("name", "number") for part in inner):
                    break
                word += ("" if text[after.start] != "_" else "_") + "".join(part.text for part in inner)
                index = last - 1
            elif marks and after.kind == "number" and after.start == name.end and after.text.isdigit():
                word += after.text
            else:
                break
            index += 1
        if closing:
            raise error_at(text, token.start, "an accent must stand on one name; for more write d/dt(...)")
        order += sum(mark.count("d") for mark in marks if mark.endswith("dot"))
        word += "".join(f"_{mark}" for mark in marks if not mark.endswith("dot"))
        whole = Token(name.kind, word, token.start if marks else name.start, parts[index - 1].end)
        result += [whole, made("prime", whole, "'" * order)] if order else [whole]
    return result


def _power_at(parts: list[Token], index: int) -> tuple[int, int]:
    """The whole exponent at `index`, or 1, and the index after it."""
    for shape in (["^", "number"], ["^", "{", "number", "}"], ["^", "(", "number", ")"]):
        if kinds(parts, index, len(shape)) == shape:
            digits = parts[index + shape.index("number")].text
            if digits.isdigit() and len(digits) < 3 and int(digits):
                return int(digits), index + len(shape)
    return 1, index


def _below(parts: list[Token], index: int) -> tuple[int, int] | None:
    """The order of the dt^n at `index`, and the index after it."""
    if kinds(parts, index, 1) in (["("], ["{"]):
        inner = _below(parts, index + 1) if parts[index + 1].kind == "name" else None
        return (inner[0], inner[1] + 1) if inner and inner[1] + 1 == group_end(parts, index) else None
    if kinds(parts, index, 2) == ["name", "name"] and (parts[index].text, parts[index + 1].text) == ("d", "t"):
        return _power_at(parts, index + 2)
    if kinds(parts, index, 1) == ["name"] and (match := re.fullmatch("dt([2-9])?", parts[index].text)):
        return (int(match[1]), index + 1) if match[1] else _power_at(parts, index + 1)
    return None


def _above(parts: list[Token], index: int) -> tuple[int, list[Token], int] | None:
    """The order of the d^n x at `index`, what it acts on, and the index after it."""
    token = parts[index]
    match = re.fullmatch(r"d([2-9])?([^\W\d_]\w*)?", token.text) if token.kind == "name" else None
    if not match:
        return None
    order, start = (int(match[1] or 1), index + 1) if match[1] or match[2] else _power_at(parts, index + 1)
    operand = [token._replace(text=match[2])] if match[2] else []
    end = start + (not operand and parts[start].kind in NAMES)
    end += parts[end].kind == "prime"
    if parts[end].kind in CLOSING:
        end = min(group_end(parts, end), len(parts) - 1)
    return order, operand + parts[start:end], end


def _leibniz(text: str, parts: list[Token]) -> list[Token]:
    result: list[Token] = []
    index = 0
    while index < len(parts):
        token, is_fraction = parts[index], kinds(parts, index, 2) == ["frac", "{"]
        top = _above(parts, index + 2 * is_fraction)
        bottom = _below(parts, top[2] + 1) if top and parts[top[2]].kind == ("}" if is_fraction else "/") else None
        if top and not is_fraction and len(top[1]) > 0 and is_word(token, "d") and _above(parts, index + 1):
            bottom = None if top[1][0].text[0] == "d" and top[0] == 1 else bottom  # the parameter d times dx/dt
        if not top or not bottom:
            result.append(token)
            index += 1
            continue
        (order, operand, _), index = top, bottom[1]
        if order != bottom[0]:
            raise error_at(text, token.start, f"this derivative has the order {order} above and {bottom[0]} below")
        if result and result[-1].kind == "(" and parts[index].kind == ")" and not operand:
            result.pop()
            index += 1
        if not operand and kinds(parts, index, 1) == ["*"]:
            index += 1
        if not operand and (parts[index].kind in NAMES or _is_lone_name(parts[index : index + 3])):
            last = group_end(parts, index)
            if parts[last].kind != "^" and not (parts[last].kind in CLOSING and not holds_time(parts, last)):
                operand, index = parts[index:last], last
        operand = operand[1:2] if len(operand) == 3 and _is_lone_name(operand) else operand
        mark = Token("prime", "'" * order, token.start, parts[index - 1].end)
        if operand and operand[0].kind in NAMES and (kinds(operand, 1, 1) in ([], ["prime"]) or holds_time(operand, 1)):
            result += [operand[0]._replace(start=token.start, end=mark.end), mark, *operand[1:]]
        else:
            result += [mark._replace(kind="d/dt"), *(_leibniz(text, [*operand, parts[-1]])[:-1])]
    return result


def _is_lone_name(parts: list[Token]) -> bool:
    return len(parts) == 3 and parts[1].kind in NAMES and CLOSING.get(parts[0].kind) == parts[2].kind


def holds_time(parts: list[Token], start: int) -> bool:
    """Whether a bracket opens at `start`, and t stands in it outside any inner bracket."""
    if start >= len(parts) or parts[start].kind not in CLOSING:
        return False
    inside = [parts[index] for index in outermost(parts, start + 1, group_end(parts, start) - 1)]
    return any(is_word(token, "t") for token in inside)


def _integrals(text: str, parts: list[Token]) -> list[Token]:
    for start in reversed([index for index, token in enumerate(parts) if token.kind == "int"]):
        sign, index, ends = parts[start], start + 1, {}
        while parts[index].kind in ("_", "^") and parts[index].kind not in ends and parts[index + 1].kind != "end":
            last = min(group_end(parts, index + 1 + (parts[index + 1].kind in ("-", "+"))), len(parts) - 1)
            ends[parts[index].kind], index = parts[index + 1 : last], last
        if len(ends) < 2:
            raise error_at(text, sign.start, r"an integral needs both its limits, as in \int_{t-h}^{t} x(u) du")
        seen: set[str] = set()
        for place in outermost(parts, index):
            token = parts[place]
            is_apart = is_word(token, "d") and parts[place + 1].kind in NAMES
            variable = parts[place + 1] if is_apart else token._replace(text=token.text[1:])
            if token.kind == "name" and token.text[0] == "d" and variable.text in seen:
                break
            seen |= {part.text for part in parts[place : group_end(parts, place)] if part.kind in NAMES}
        else:
            raise error_at(text, sign.start, "this integral does not end with d and its variable, as in x(t - r) dr")
        comma, body = made(",", token), parts[index : place - (parts[place - 1].kind == "*")]
        call = [made("name", sign, "integral"), Token("(", "(", sign.end, sign.end), *body, comma, variable, comma]
        parts = [*parts[:start], *call, *ends["_"], comma, *ends["^"], made(")", token), *parts[place + 1 + is_apart :]]
    return parts
