"""The record of the whole condition for stability, factor by factor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy

from ..algebra.names import Expr
from .presenter import by_size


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
    count: Expr
    stable: Expr
    _windows: tuple[Window, ...]
    _shorten: Callable[[Expr], Expr]

    @cached_property
    def windows(self) -> tuple[Window, ...]:
        """Shortening their conditions is most of the work, and only a reader needs it."""
        short = (window._replace(condition=by_size(self._shorten(window.condition))) for window in self._windows)
        return tuple(window for window in short if window.condition is not sympy.false)


@dataclass(frozen=True)
class Whole:
    """The condition at `delay`, a name or a number. Its formulas use the symbols that `definitions` explains."""

    delay: Expr
    index: Expr
    parts: tuple[Part, ...]
    definitions: dict[Expr, Expr]
    named: dict[Expr, tuple[str, Expr]]
    """For each frequency without a formula: which root it is, and of what polynomial."""

    @property
    def count(self) -> Expr:
        return sympy.Add(*(part.power * part.count for part in self.parts))

    @property
    def stable(self) -> Expr:
        return sympy.And(*(part.stable for part in self.parts))

    def written_out(self, formula: Expr) -> Expr:
        return written_out(formula, self.definitions)


def written_out(formula: Expr, definitions: dict[Expr, Expr]) -> Expr:
    """`formula` in the parameters alone. A definition may use those before it."""
    for name, value in reversed(definitions.items()):
        formula = formula.xreplace({name: value})
    return formula
