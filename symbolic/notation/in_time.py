"""Equations in time, from text or SymPy."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy

from ..algebra.names import Expr
from .parser import parse_scalar
from .signals import Line, Signal, TimeSystem


def read_equations(source: str | Iterable[str], signals: Iterable[str] = ()) -> TimeSystem:
    """Read lines with primes."""
    texts = source.splitlines() if isinstance(source, str) else list(source)
    found = re.findall(r"([A-Za-z]\w*)(?:'|\(t\b)", " ".join(texts))
    names = tuple(dict.fromkeys([*(re.findall(r"[A-Za-z]\w*", text)[0] for text in texts), *found, *signals]))
    atoms: dict[Expr, Expr] = {}

    def marked(match: re.Match[str]) -> str:
        if match[1] not in names:
            return match[0]
        delay = -parse_scalar(match[3]) if match[3] else 0
        atoms[sympy.Symbol(f"#{len(atoms)}", real=True)] = Signal(match[1], len(match[2]), delay)
        return f"`#{len(atoms) - 1}`"

    sides = [re.sub(r"([A-Za-z]\w*)('*)(?:\(t\b([^()]*)\))?", marked, text).split("=") for text in texts]
    return TimeSystem(tuple(Line(*(parse_scalar(side).xreplace(atoms) for side in both)) for both in sides), names)
