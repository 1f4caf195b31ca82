"""Checks on a whole expression: it parses, but its author may have meant something else."""

from __future__ import annotations

import itertools
import re
import warnings

import sympy
from sympy.core.function import AppliedUndef

from ...numeric import limits
from ...numeric.errors import DelayKitWarning, InputError
from ..algebra.names import printable
from ..algebra.numbers import FUNCTIONS
from ..algebra.ratio import Ratio
from .tokens import DOTTED, UPRIGHT_LETTERS, Token, error_at

LIKE_A_PRODUCT = re.compile(r"([A-Za-z](?:_?[0-9]|_[A-Za-z])?)s")
_WITH_UNIT = re.compile(r"\s*[-+]?[0-9.]+\s*(ms|[uµμn]s|sec|min|k?Hz|kg|mm|cm|rad/s|deg|dB)\s*")
_ONLY_IN_TIME = re.compile(
    r"\\(?:d+ot|int|prime)(?![a-z])|[d∂]_\{?t\b\}? *[\w\\]+ *=|∫|"
    r"\b(?:[iI]ntegral|diff|Derivative)\(|\w['′’″‴]+\s*[(\[]\s*t\b|\^\{\(\d\)\}\(t"
)
_MARKED = re.compile(rf"""[\w)}}] ?['′’´″‴"˙¨]|[\u0307\u0308{DOTTED}]|\bder\(""")
_LEIBNIZ = re.compile(
    r"""(?<![A-Za-z_]) (?!d/dt[ ]*[-+=]) [d∂] (?:\^\{?\d\}?)? [ ]? [\w\\'{}]{0,30}?
    (?:(?:\\left)?[(\[] [^=]{0,200}? [)\]])?
    (?:[ ]?/[\s(]* | \}\s*\{\s*) [d∂]\s*t (?:[2-9²³]|\b)""",
    re.VERBOSE,
)
_UPRIGHT_D = re.compile(r"\\(?:mathrm|text|operatorname)\{d\}|\{\\rm\s+d\}|\\rm\s+d|\\partial")
_AT_A_TIME = re.compile(r"(?<!\w)(\w+)\}?(?:\\left)?[(\[]\s*t\s*([-−–+)\]]|\\right)")
_LAPLACE = re.compile(r"(?<![A-Za-z_])s(?![A-Za-z_0-9])")


def looks_like_time(value: object) -> bool:
    """Whether text, a SymPy object or a list of them is written in time, and so is no algebra in s.

    >>> looks_like_time("dx/dt = -x(t - 1)"), looks_like_time("s + exp(-t*s)")
    (True, False)
    """
    if isinstance(value, (list, tuple)):
        return any(looks_like_time(item) for item in value if not isinstance(item, (list, tuple)))
    if isinstance(value, (sympy.Basic, sympy.MatrixBase)):
        calls = value.atoms(AppliedUndef)
        return bool(value.has(sympy.Derivative) and calls) or any("t" in map(str, c.free_symbols) for c in calls)
    if not isinstance(value, str):
        return False
    text = _UPRIGHT_D.sub("d", re.sub("`[^`]*`", "q", value[: limits.EXPRESSION_LENGTH].translate(UPRIGHT_LETTERS)))
    is_equation, has_s = "=" in text and text.rpartition("=")[2].strip()[:1] != "[", bool(_LAPLACE.search(text))
    ends = [match[2] for match in _AT_A_TIME.finditer(text) if match[1] not in (*FUNCTIONS, "ln", "abs", "hold")]
    has_rate = bool(_LEIBNIZ.search(re.sub(r"\\[,;:! ]", "", text)))
    if _ONLY_IN_TIME.search(text) or ("=" in text and has_rate) or (is_equation and _MARKED.search(text)):
        return True
    if re.match(r"\s*(?:\w+dot|d\w+dt)\s*=" + r"|\s*d\w+ ?/ ?d\w+ *=" * (not has_s), text) or (
        is_equation and ")" in ends
    ):
        return True
    return not has_s and bool(ends or has_rate or (is_equation and re.search(r"\wdot\b(?<!\\cdot)", text)))


def refuse_time(value: object) -> None:
    if looks_like_time(value):
        raise InputError("this is written in time, and a function of s is expected: use Equations or the key equations")


def check_time_in_coefficients(value: Ratio) -> None:
    """cos(t) beside s is most likely a coefficient that varies, which a function of s cannot hold."""
    if value.scalar is not None:
        return
    for part in (*value.numerator.terms.values(), *value.denominator.terms.values()):
        for call in () if part.is_Atom else part.atoms(sympy.Function):
            if any(name.name == "t" for name in call.free_symbols):
                message = f"t in {printable(call, 40)} is read as a constant: a model in s cannot depend on time"
                warnings.warn(message, DelayKitWarning, stacklevel=5)
                return


def check_has_s(value: Ratio) -> None:
    if value.scalar is not None and value.scalar != 0:
        message = "this model has no s, and so no roots: the Laplace variable is called s, and the time is called t"
        warnings.warn(message, DelayKitWarning, stacklevel=5)


def check_glued_s(text: str, parts: list[Token], value: Ratio) -> None:
    """A whole term such as cs is most likely c*s. It is refused if s is otherwise only in the delays."""
    for before, token, after in zip([parts[-1], *parts], parts, parts[1:], strict=False):
        match = token.kind == "name" and LIKE_A_PRODUCT.fullmatch(token.text)
        if match and before.kind not in ("*", "/") and after.kind in ("+", "-", "^", "=", ")", "}", "]", "end"):
            ways = f"write {match[1]}*s for the product, or `{token.text}` for one name"
            if not value.numerator.degree and not value.denominator.degree:
                raise error_at(text, token.start, f"{token.text} has two readings: {ways}")
            warnings.warn(f"{token.text} is read as one name: {ways}", DelayKitWarning, stacklevel=5)


def refuse_unit(text: str) -> None:
    if match := _WITH_UNIT.fullmatch(text):
        raise InputError(f"{match[1]} has two readings, a unit or a name: give a bare number, or write * before a name")


def is_sum(parts: list[Token]) -> bool:
    """Whether a + or - outside all brackets joins two terms."""
    depth = 0
    for token, after in itertools.pairwise(parts):
        depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
        if not depth and after.kind in ("+", "-") and token.kind not in ("+", "-", "*", "/", "^"):
            return True
    return False
