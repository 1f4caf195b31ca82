"""Checks on a whole expression: it parses, but its author may have meant something else."""

from __future__ import annotations

import itertools
import re
import warnings

from ...numeric.errors import DelayKitWarning, InputError
from ..algebra.ratio import Ratio
from .tokens import Token, error_at

LIKE_A_PRODUCT = re.compile(r"([A-Za-z](?:_?[0-9]|_[A-Za-z])?)s")
_WITH_UNIT = re.compile(r"\s*[-+]?[0-9.]+\s*(ms|[uµμn]s|sec|min|k?Hz|kg|mm|cm|rad/s|deg|dB)\s*")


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
