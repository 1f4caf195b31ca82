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
    """`kind` is number, name, quoted, frac, end, or the operator itself. It spans text[start:end].

    Equations in time add prime, accent, int, d/dt and break.
    """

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
_NAMED = rf"\\(?:{'|'.join(GREEK.values())}|max|min)(?![A-Za-z])"
_SUBSCRIPT = (
    rf"(?:_\{{(?:{_UPRIGHT}\{{\w+\}}|\w+(?:,\ ?\w+)*|\\rm\ \w+|{_NAMED}(?:_\w)?)\}}|_{_UPRIGHT}\{{\w+\}}|_{_NAMED})"
)
_TAIL = rf"(?:(?!{_SUBSCRIPT})(?:_[{_GREEK}]|[0-9_₀-₉]|{_LETTER}))*{_SUBSCRIPT}?"  # a LaTeX subscript ends a name
_PATTERN = re.compile(
    rf"""(?P<space>[\s$&\ufeff\u200b]+|\\[,;:! ]|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle)(?![a-z])
        |\.\.\.[ \t]*\r?\n)
    |(?P<number>[0-9]+\.[0-9]*[dD][-+][0-9]{{2,3}}|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]+)
    |(?P<quoted>`(?:[^`]|``)+`)
    |(?P<frac>\\[dt]?frac(?![a-z]))
    |(?P<operator>\*\*|\.?[*/^]|[<>!=]=|\\(?:cdot|times|leq?|geq?|neq?)(?![a-z])|[-+()\[\]{{}}=<>−–·⋅×∗÷≤≥≠])
    |(?P<upright>{_UPRIGHT}\{{(?:\w|\\_)+\}}{_SUBSCRIPT}?)
    |(?P<command>\\[A-Za-z]+(?:{_SUBSCRIPT}|_[A-Za-z0-9])?)
    |(?P<greek>[{_GREEK}√](?:[0-9₀-₉]+|[{_LOWERED}]+|(?=_){_TAIL})?)
    |(?P<name>(?:{_LETTER}|_){_TAIL}[{_LOWERED}]*)""",
    re.VERBOSE,
)
_PRIMES = {"'": 1, "′": 1, "’": 1, "´": 1, "″": 2, '"': 2, "”": 2, "˙": 1, "¨": 2, "‴": 3, "⁗": 4}
_DOTS = {"\u0307": "dot", "\u0308": "ddot", "\u20db": "dddot", "\u0304": "bar", "\u0302": "hat", "\u0303": "tilde"}
DOTTED = "ȧḃċḋėḟġḣṁṅȯṗṙṡṫẇẋẏżȦḂĊḊĖḞĠḢİṀṄȮṖṘṠṪẆẊẎŻḧẅẍÿḦẄẌŸ"
# Tried first in an equation in time.
_IN_TIME = re.compile(
    rf"""(?P<space>[^\S\n]+|[$&~]|\\[\[\]()]|[#%][^\n]*|\\(?:label|tag\*?)\{{[^{{}}]*\}}|\.(?=[\s$]*(?:\Z|\\end|\\\]))
        |\\(?:nonumber|notag|limits|rm)(?![a-z])|\\(?:left|right)\.|(?:\\left\s*)?\\\{{(?=\s*\\begin))
    |(?P<break>[\n;]|(?<=[\s,])(?:where|with|and|for)(?=[ ]+[\w\\])|\\text\{{\s*(?:where|with|and|for)\s*\}}
        |\\\\(?:\[[0-9.]+[a-z]{{2}}\])?|\\begin\{{(?:array|alignat\*?)\}}\{{[^{{}}]*\}}
        |\\(?:begin|end)\{{(?:align|equation|eqnarray|gather|d?cases|split|array|multline|subequations)[a-z]*\*?\}})
    |(?P<prime>[{"".join(_PRIMES)}]+|\^\{{(?:\s*\\prime|')+\s*\}}|\^?\\prime|\^\{{\([1-9]\)\}}|⁽[¹²³⁴-⁹]⁾)
    |(?P<accent>\\(?:d{{1,4}}ot|bar|hat|tilde|overline)(?![a-z]))
    |(?P<marked>[A-Za-z{_GREEK}][{"".join(_DOTS)}]|[{DOTTED}]|[äëïöüÄËÏÖÜ](?!{_LETTER}))
    |(?P<star>\^(?:\*|\\ast|\\star|\{{(?:\*|\\ast|\\star)\}}))
    |(?P<int>\\int(?![a-z])|∫)
    |(?P<low>[₀-₉]+)
    |(?P<high>[ʰᵗᵀ])
    |(?P<rate>(?:\\partial|∂)_(?:t(?![A-Za-z0-9])|\{{t\}}))
    |(?P<word>\\(?:infty|partial|ell|min|max|(?:sin|cos|tan)h|arc(?:sin|cos)|cot)(?![a-z])|[∞∂]|\{{\\rm\s+[de]\}})
    |(?P<increment>(?:Δ|\\Delta(?![A-Za-z])[ ]?)(?=[A-Za-z{_GREEK}{DOTTED}]|\\d{{1,4}}ot(?![a-z])|{_NAMED}))
    |(?P<operator>[,|]|!(?!=)|\\[lr]?vert(?![a-z])|:=|\\[{{}}]|(?<=[^\s(\[{{+*/=,^-])_|_(?=[{{(]))""",
    re.VERBOSE,
)
_ENDS_A_NAME = re.compile(f"[{DOTTED}ʰᵗᵀ]|[A-Za-z][{''.join(_DOTS)}]")
# Text copied from a PDF or an equation editor has letters in mathematical italics.
UPRIGHT_LETTERS = {code: unicodedata.normalize("NFKC", chr(code)) for code in (0x210E, *range(0x1D400, 0x1D7CC))}
_TIME_WORDS = {"infty": "inf", "∞": "inf", "partial": "d", "∂": "d"}
_OPERATORS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "−": "-", "–": "-", "÷": "/", "==": "="}
_OPERATORS |= dict.fromkeys(("·", "⋅", "×", "∗", r"\cdot", r"\times"), "*")
_OPERATORS |= dict.fromkeys(("≤", r"\le", r"\leq"), "<=") | dict.fromkeys(("≥", r"\ge", r"\geq"), ">=")
_OPERATORS |= dict.fromkeys(("≠", r"\ne", r"\neq"), "!=")
_OPERATORS |= dict.fromkeys((r"\vert", r"\lvert", r"\rvert"), "|") | {":=": "=", r"\{": "{", r"\}": "}"}
_SWALLOWED = re.compile(r"\t(?:au|imes|heta|frac|ext|anh)|\frac|\r(?:ight|ho)|\x08(?:eta|egin|ar)|\alpha")
_COMMANDS = {*GREEK.values(), "Pi", "exp", "sqrt", "sin", "cos", "tan", "ln", "log", "arctan"}


def error_at(text: str, position: int, problem: str) -> InputError:
    """An error that points into `text`. Positions count from 1."""
    around = printable(text[max(0, position - 15) : position + 15])
    return InputError(f"{problem}, at position {position + 1} near '{around}'")


def tokens(text: str, *, in_time: bool = False) -> list[Token]:
    limits.require(len(text), limits.EXPRESSION_LENGTH, "characters in an expression")
    if swallowed := _SWALLOWED.search(text):
        raise error_at(
            text,
            swallowed.start(),
            "a LaTeX backslash was read as an escape; use a raw string, or '...' in TOML",
        )
    text = text.rstrip().removesuffix(";")
    return [
        *_scan(text.translate(UPRIGHT_LETTERS) if in_time else text, in_time),
        Token("end", "", len(text), len(text)),
    ]


def _time_tokens(kind: str, word: str, start: int, end: int) -> list[Token]:
    if kind == "prime":
        order = re.search("[1-9]", unicodedata.normalize("NFKC", word))
        count = int(order[0]) if order else word.count("prime") + sum(_PRIMES.get(char, 0) for char in word)
        parts = [(kind, "'" * count)]
    elif kind == "marked":
        letter, mark = tuple(unicodedata.normalize("NFD", word))
        parts = [("accent", _DOTS[mark]), ("name", spelled(letter))]
    elif kind == "word":
        name = word.strip("\\{}").split()[-1]
        parts = [("name", _TIME_WORDS.get(name, name))]
    else:
        plain = unicodedata.normalize("NFKC", word)
        parts = {
            "space": [],
            "rate": [("name", "d"), ("/", "/"), ("name", "dt")],
            "accent": [(kind, word[1:].replace("overline", "bar"))],
            "low": [("_", "_"), ("number", plain)],
            "high": [("^", "^"), ("name", plain)],
            "operator": [(_OPERATORS.get(word, word), word)],
        }.get(kind, [(kind, word)])
    return [Token(*part, start, end) for part in parts]


def _scan(text: str, in_time: bool) -> Iterator[Token]:
    position = 0
    while position < len(text):
        if in_time and (match := _IN_TIME.match(text, position)):
            yield from _time_tokens(str(match.lastgroup), match.group(), *match.span())
            position = match.end()
            continue
        match = _PATTERN.match(text, position)
        if not match:
            raise stray(text, position)
        if (
            in_time
            and match.lastgroup in ("name", "greek")
            and (cut := _ENDS_A_NAME.search(text, position + 1, match.end() + 1))
        ):
            match = _PATTERN.match(text, position, cut.start()) or match
        kind, word, (start, position) = match.lastgroup, match.group(), match.span()
        if in_time and kind == "space" and word[0] in "\ufeff\u200b":
            position = start + 1  # a line break may follow
        elif kind == "operator":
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
            word = re.sub(", ?", "_", word.replace("\\rm ", ""))
            name = spelled(re.sub(rf"{_UPRIGHT}|^\\var|[\\{{}}]", "", word)).replace("√", "sqrt")
            if in_time and word == "\\begin" and "matrix}" in text[position : position + 10]:
                raise error_at(text, start, "write one equation for each row, or give the matrices to DelaySystem")
            if kind == "command" and name.partition("_")[0] not in _COMMANDS:
                raise error_at(text, start, f"the LaTeX command {printable(word, 30)} is not supported")
            if (
                kind == "greek"
                and not in_time
                and (after := re.match(r"(?!s\b|se\^|s[⁰¹²³⁴-⁹]|e\^|exp)[A-Za-z]+", text[position : position + 30]))
            ):
                readings = f"{name}_{after.group()} or {name}*{after.group()}"
                if word != "√":
                    raise error_at(text, start, f"{word}{after.group()} has two readings: write {readings}")
            yield Token("name", name, start, position)


def stray(text: str, position: int) -> InputError:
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
