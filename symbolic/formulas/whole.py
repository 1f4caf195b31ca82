"""The record of the whole condition for stability, factor by factor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import sympy

from ..algebra.names import Expr


class Passage(NamedTuple):
    """Where it `exists`, a pair crosses at the delays (angle + 2 pi n) / rate, to the right if `direction` is 1.

    `rate` is `frequency` times the multiple of the delay that stands in z. `reason` tells why a frequency without a
    formula is the only one of its kind.
    """

    frequency: Expr
    rate: Expr
    angle: Expr
    direction: int
    exists: Expr
    reason: str = ""


class Window(NamedTuple):
    """Where `condition` holds, the delays between `low` and `high` are stable, for each n >= 0 if they hold n.

    A `low` of None includes the delay 0. With neither end, `condition` says it all, and may hold the delay.
    """

    condition: Expr
    low: Expr | None = None
    high: Expr | None = None


@dataclass(frozen=True)
class Regime:
    """The count of one factor where its order is fixed and any difference part is stable.

    `start` roots are unstable without delay, counting a pair on the axis that leaves to the left. `count` adds the
    `passages` and any real root that passes through 0. With `start` None, the count has no formula.
    """

    condition: Expr
    count: Expr
    start: Expr | None = None
    passages: tuple[Passage, ...] = ()


@dataclass(frozen=True)
class Part:
    """A `factor` of the characteristic function, which is `stable` in the union of its `windows`."""

    factor: Expr
    power: int
    regimes: tuple[Regime, ...]
    windows: tuple[Window, ...]
    count: Expr
    stable: Expr


@dataclass(frozen=True)
class Whole:
    """The condition at `delay`, a name or a number. Its formulas use the symbols that `definitions` explains."""

    delay: Expr
    index: Expr
    parts: tuple[Part, ...]
    definitions: dict[Expr, Expr]

    @property
    def count(self) -> Expr:
        return sympy.Add(*(part.power * part.count for part in self.parts))

    @property
    def stable(self) -> Expr:
        return sympy.And(*(part.stable for part in self.parts))

    def written_out(self, formula: Expr) -> Expr:
        """`formula` in the parameters alone. A definition may use those before it."""
        for name, value in reversed(self.definitions.items()):
            formula = formula.xreplace({name: value})
        return formula
