"""A numbered display, with the SymPy objects that it shows and the displays that it rests on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy

from ...symbolic.algebra.names import Expr


@dataclass(frozen=True)
class Step:
    """In an f-string a step is a reference to its number.

    A "given" step defines or supposes its `claims`. One that "follows" holds wherever the steps `since` hold. One that
    "solves" them is the converse: they hold wherever it does. `at` is put into those steps first.
    """

    number: int
    claims: tuple[Expr, ...]
    role: Literal["given", "follows", "solves"]
    since: tuple[Step, ...] = ()
    at: tuple[tuple[Expr, Expr], ...] = ()

    def __str__(self) -> str:
        return rf"\eqref{{eq:{self.number}}}"


def equal(left: Expr, right: Expr) -> Expr:
    """An equation that stays as it is written, even where SymPy could decide it."""
    return sympy.Eq(left, right, evaluate=False)
