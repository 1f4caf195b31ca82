"""A numbered display, with the SymPy objects that it shows and the displays that it rests on."""

from __future__ import annotations

from collections.abc import Mapping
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


def replaced(claim: Expr, parts: Mapping[Expr, Expr]) -> Expr:
    """`claim` with other `parts`. A relation is not decided."""
    if not any(part in parts for part in sympy.preorder_traversal(claim)):
        return claim
    if claim.is_Relational:
        return claim.func(*(side.xreplace(parts) for side in claim.args), evaluate=False)
    return claim.xreplace(parts)


class Notation(sympy.Symbol):  # type: ignore[misc]
    """A symbol whose name is LaTeX of our own."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """In a product it follows the plain symbols: s Q(s)."""
        return 2, 1, cls.__name__

    def _latex(self, _printer: object) -> str:
        return str(self.name)
