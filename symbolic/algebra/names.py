"""Parameter names: one spelling for each, and how they show in text."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable
from typing import Any, TypeAlias

import sympy

from ...numeric.errors import InputError

Expr: TypeAlias = Any  # a SymPy expression; SymPy ships no types to check against

s = sympy.Symbol("s")

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma "
    "tau upsilon phi chi psi omega"
)
GREEK = {chr(0x3B1 + offset): name for offset, name in enumerate(_LOWER.split())}
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items() if letter in "γδθλξσφψω"}
GREEK |= {"µ": "mu", "ϕ": "phi", "ϵ": "epsilon", "ϑ": "theta", "\u2126": "Omega"}
_SPELLING = str.maketrans(GREEK | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True)))


def spelled(name: str) -> str:
    """The one spelling of a name.

    >>> spelled("τ₁")
    'tau1'
    """
    return name.translate(_SPELLING)


def symbol(name: str) -> Expr:
    """The real parameter called `name`."""
    return sympy.Symbol(spelled(name), real=True)


def fresh(name: str, taken: Collection[str]) -> Expr:
    """A real symbol called `name`, or as near to it as the names in `taken` allow."""
    candidates = (name, *(f"{name}_{index}" for index in range(len(taken) + 1)))
    return symbol(next(candidate for candidate in candidates if candidate not in taken))


def names_in(expressions: Iterable[Expr]) -> frozenset[str]:
    return frozenset(atom.name for expr in expressions for atom in expr.free_symbols if atom != s)


def printable(text: object, longest: int | None = None) -> str:
    """`text` on one line, with every control character written out, so that a terminal only shows it."""
    shown = str(text)
    if longest and len(shown) > longest:
        shown = shown[: longest - 3] + "..."
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in shown)


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a `name` that is not among the `known`, with the nearest that is."""
    choices = sorted(known)
    lowered = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(name)[:100].lower(), lowered, n=1)
    hint = f"did you mean {lowered[near[0]]}?" if near else f"known: {', '.join(choices) or 'none'}"
    return InputError(f"unknown {what} '{printable(name, 40)}'; {printable(hint, 300)}")


def require_values(names: Collection[str]) -> None:
    """Refuse to go on while any of `names` lacks a value."""
    if names:
        first, *others = (printable(name, 40) for name in sorted(names))
        also = f" (nor {'has' if len(others) == 1 else 'have'} {', '.join(others[:8])})" if others else ""
        raise InputError(f"{first} has no value{also}: use subs({first}=...) or --set {first}=...")


def counted(number: float, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
