"""The points at which equations in time can rest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import sympy

from ..algebra.names import Expr, printable, spelled, symbol
from ..algebra.numbers import decimal, substitute
from ..notation.latex import latex, name_latex
from ..notation.plain_text import to_text
from .branches import Coordinate
from .computed import Computed
from .elimination import Solver
from .tidying import tidied

SHOWN_DIGITS = 9


class Equilibrium(dict[str, Expr]):
    """The value of each variable and input, by name. A `free` one, whose value is its own symbol, may be anything."""

    def __missing__(self, key: object) -> Expr:
        name = spelled(str(key).removesuffix("(t)"))
        if name not in self:
            raise KeyError(key)
        return self[name]

    @property
    def free(self) -> list[str]:
        return [name for name, value in self.items() if value == symbol(name)]

    def subs(self, values: Mapping[str, Expr]) -> Equilibrium:
        return Equilibrium({name: substitute(value, values) for name, value in self.items()})

    def __repr__(self) -> str:
        free = self.free
        return printable(", ".join(f"any {x}" if x in free else f"{x} = {_shown(value)}" for x, value in self.items()))

    def _repr_latex_(self) -> str:
        parts = (
            rf"\text{{any }} {name_latex(x)}" if x in self.free else f"{name_latex(x)} = {latex(value)}"
            for x, value in self.items()
        )
        return "$" + r",\ ".join(parts) + "$"


def _shown(value: Expr) -> str:
    text = to_text(value)
    if isinstance(value, Coordinate) and value.args and value.args == value.branch.names:
        branch = value.branch
        start = {name.name: decimal(number) for name, number in zip(branch.names, branch.start, strict=True)}
        return f"{text} ({branch.point[value.index]:.{SHOWN_DIGITS}g} at {Equilibrium(start)})"
    if value.is_number and (value.has(Computed) or len(text) > 30):
        return f"{float(value):.{SHOWN_DIGITS}g}"
    return text


class Equilibria(list[Equilibrium]):
    """A list that is `complete`, or else says in `doubt` why there may be others."""

    doubt: str = ""

    @classmethod
    def of(cls, points: Iterable[Equilibrium], doubt: str) -> Self:
        found = cls(points)
        found.doubt = doubt
        return found

    @property
    def complete(self) -> bool:
        return not self.doubt

    def listing(self, most: int = 64) -> str:
        shown = [f"({point})" if len(point) > 1 else str(point) for point in self[:most]]
        shown += [f"{len(self) - most} more"] * (len(self) > most)
        text = " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
        if not self.doubt:
            return text or "none"
        return f"{text} (there may be others: {self.doubt})" if text else f"none found ({self.doubt})"

    def __repr__(self) -> str:
        return self.listing()


def equilibria(steady: Sequence[Expr], names: Sequence[str], known: Mapping[str, Expr]) -> Equilibria:
    """The solutions of the `steady` equations for the signals with these `names`, of which some are `known`."""
    fixed = {symbol(name): value for name, value in known.items()}
    solver = Solver([f.xreplace(fixed) for f in steady], [symbol(name) for name in names if name not in known])
    points = [
        Equilibrium({name: tidied(symbol(name).xreplace(fixed).xreplace(found)) for name in names})
        for found in solver.solutions
    ]
    return Equilibria.of(sorted(points, key=_order), solver.doubt)


def _order(point: Equilibrium) -> Any:
    """Numbers rising, and then formulas."""
    return [(0, float(value)) if value.is_number else (1, sympy.count_ops(value)) for value in point.values()]
