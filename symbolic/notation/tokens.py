"""Plain, MATLAB, Unicode and LaTeX notation, cut into one kind of token."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from ...numeric import limits
from ...numeric.errors import InputError
from ..algebra.names import GREEK, printable, spelled


class Token(NamedTuple):
    """`kind` is number, name, quoted, frac, end, or the operator itself. It spans text[start:end]."""

    kind: str
    text: str
    start: int
    end: int


CLOSING = {"(": ")", "[": "]", "{": "}"}
_GREEK = "".join(GREEK)
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", strict=True))
_LOWERED = "ₐ-ₓₕ-ₜᵢ-ᵥ"
_LETTER = rf"[^\W\d_{_GREEK}{''.join(_RAISED)}{_LOWERED}₀-₉¼-¾⅐-⅞]"
_UPRIGHT = r"\\(?:mathrm|text|mathit|operatorname)"
_SUBSCRIPT = rf"(?:_\{{(?:{_UPRIGHT}\{{\w+\}}|\w+)\}}|_{_UPRIGHT}\{{\w+\}})"
_TAIL = rf"(?:{_SUBSCRIPT}|_[{_GREEK}]|[0-9_₀-₉]|{_LETTER})*"
_PATTERN = re.compile(
    rf"""(?P<space>[\s$&\ufeff\u200b]+|\\[,;:! ]|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle)(?![a-z])
        |\.\.\.[ \t]*\r?\n)
    |(?P<number>[0-9]+\.[0-9]*[dD][-+][0-9]{{2,3}}|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]+)
    |(?P<quoted>`(?:[^`]|``)+`)
    |(?P<frac>\\[dt]?frac(?![a-z]))
    |(?P<operator>\*\*|\.?[*/^]|[<>!=]=|\\(?:cdot|times|leq?|geq?|neq?)(?![a-z])|[-+()\[\]{{}}=<>−–·⋅×∗÷≤≥≠])
    |(?P<upright>{_UPRIGHT}\{{\w+\}}{_SUBSCRIPT}?)
    |(?P<command>\\[A-Za-z]+(?:{_SUBSCRIPT}|_[A-Za-z0-9])?)
    |(?P<greek>[{_GREEK}√](?:[0-9₀-₉]+|[{_LOWERED}]+|(?=_){_TAIL})?)
    |(?P<name>(?:{_LETTER}|_){_TAIL}[{_LOWERED}]*)""",
    re.VERBOSE,
)
_OPERATORS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "−": "-", "–": "-", "÷": "/", "==": "="}
_OPERATORS |= dict.fromkeys(("·", "⋅", "×", "∗", r"\cdot", r"\times"), "*")
_OPERATORS |= dict.fromkeys(("≤", r"\le", r"\leq"), "<=") | dict.fromkeys(("≥", r"\ge", r"\geq"), ">=")
_OPERATORS |= dict.fromkeys(("≠", r"\ne", r"\neq"), "!=")
_SWALLOWED = re.compile(r"\t(?:au|imes|heta|frac|ext)|\frac|\right|\x08eta|\alpha")
_COMMANDS = {*GREEK.values(), "exp", "sqrt", "sin", "cos", "tan", "ln", "log", "arctan"}


def error_at(text: str, position: int, problem: str) -> InputError:
    """An error that points into `text`. Positions count from 1."""
    around = printable(text[max(0, position - 15) : position + 15])
    return InputError(f"{problem}, at position {position + 1} near '{around}'")


def tokens(text: str) -> list[Token]:
    limits.require(len(text), limits.EXPRESSION_LENGTH, "characters in an expression")
    if swallowed := _SWALLOWED.search(text):
        raise error_at(
            text,
            swallowed.start(),
            "a LaTeX backslash was read as an escape; use a raw string, or '...' in TOML",
        )
    text = text.rstrip().removesuffix(";")
    return [*_scan(text), Token("end", "", len(text), len(text))]


def _scan(text: str) -> Iterator[Token]:
    position = 0
    while position < len(text):
        match = _PATTERN.match(text, position)
        if not match:
            raise _stray(text, position)
        kind, word, (start, position) = match.lastgroup, match.group(), match.span()
        if kind == "operator":
            yield Token(_OPERATORS.get(word, word), word, start, position)
        elif kind == "raised":
            digits = "".join(_RAISED[char] for char in word)
            yield Token("^", "^", start, start)
            yield Token("number", digits, start, position)
        elif kind == "quoted":
            yield Token("quoted", word[1:-1].replace("``", "`"), start, position)
        elif kind in ("number", "frac"):
            yield Token(kind, re.sub("[dD]", "e", word).replace("−", "-"), start, position)
        elif kind != "space":
            word = re.sub(f"[{_LOWERED}]+", lambda low: "_" + unicodedata.normalize("NFKC", low[0]), word)
            name = spelled(re.sub(rf"{_UPRIGHT}|^\\var|[\\{{}}]", "", word)).replace("√", "sqrt")
            if kind == "command" and name.partition("_")[0] not in _COMMANDS:
                raise error_at(text, start, f"the LaTeX command {printable(word, 30)} is not supported")
            if kind == "greek" and (
                after := re.match(r"(?!s\b|se\^|s[⁰¹²³⁴-⁹]|e\^|exp)[A-Za-z]+", text[position : position + 30])
            ):
                readings = f"{name}_{after.group()} or {name}*{after.group()}"
                if word != "√":
                    raise error_at(text, start, f"{word}{after.group()} has two readings: write {readings}")
            yield Token("name", name, start, position)


def _stray(text: str, position: int) -> InputError:
    before, after = re.search(r"[0-9]{1,20}$", text[max(0, position - 20) : position]), text[position + 1 :]
    if text[position] == "," and before and (digits := re.match(r"[0-9]{1,20}", after)):
        whole, part = before.group(), digits.group()
        other = f"{whole}{part}" if len(part) == 3 and whole != "0" else f"the two numbers {whole} and {part}"
        return error_at(text, position, f"{whole},{part} has two readings, {whole}.{part} or {other}; use a point")
    if re.match(r"\.(?:mat|npy|npz|mtx|csv|txt|xlsx)\b", text[position : position + 6]):
        return error_at(text, position, "only a model file, or the keys given to load(), can name a matrix file")
    if text[position] == "\ufffd":
        return error_at(text, position, "a character in an unknown code page; save the file as UTF-8")
    return error_at(text, position, f"unexpected character '{printable(text[position])}'")
