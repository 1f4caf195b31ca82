"""Equations F = 0 in the derivatives of their variables, now, at a delay and under an integral."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Array
from ..trajectory import Delay
from .windows import Window

Formula: TypeAlias = Callable[[Any], Any]
"""Of the arguments, each an array over some times."""


class Equation(NamedTuple):
    """Rounding changes `value` by a few EPS times `size`. `partials` are by the number of the argument."""

    value: Formula
    size: Formula
    partials: Mapping[int, Formula]


@dataclass(frozen=True, eq=False)
class Implicit:
    """Equation j fixes the derivative ``orders[j]`` of variable j; one of order 0 is algebraic.

    Each variable has a row for itself and for each derivative up to that one, which `labels` gives as (name, order).
    The arguments are the `taps` (delay, row), then the `windows`, then the `input_taps` (delay, entry of the inputs).
    The equations kink or jump where one of the `switches` changes sign.
    """

    equations: list[Equation]
    orders: Array
    labels: list[tuple[str, int]]
    taps: list[tuple[Delay, int]]
    windows: list[Window]
    input_taps: list[tuple[Delay, int]]
    outputs: list[int]
    switches: list[Formula]

    @cached_property
    def variables(self) -> Array:
        """The variable of each row."""
        return np.repeat(np.arange(len(self.orders)), self.orders + 1)

    @cached_property
    def tops(self) -> Array:
        """The row of each variable's highest derivative."""
        return np.asarray(np.cumsum(self.orders + 1) - 1)

    @cached_property
    def depths(self) -> Array:
        """How many integrations lead from its variable's highest derivative to each row."""
        return np.asarray(self.tops[self.variables] - np.arange(len(self.variables)))

    @cached_property
    def sources(self) -> Array:
        """The row that each tap and window reads."""
        return np.array([row for _, row in self.taps] + [window.row for window in self.windows], int)

    @cached_property
    def is_current(self) -> Array:
        """Whether each argument is a row with no delay."""
        others = len(self.windows) + len(self.input_taps)
        return np.array([delay == 0 for delay, _ in self.taps] + [False] * others)

    @cached_property
    def entries(self) -> Array:
        """[equation; argument] of each partial derivative."""
        return np.array([(k, place) for k, line in enumerate(self.equations) for place in line.partials]).T

    def residuals(self, arguments: Array) -> Array:
        return evaluated([line.value for line in self.equations], arguments)

    def sizes(self, arguments: Array) -> Array:
        return finite(evaluated([line.size for line in self.equations], arguments))

    def partials(self, arguments: Array) -> Array:
        return finite(evaluated([part for line in self.equations for part in line.partials.values()], arguments))

    def label(self, row: int) -> str:
        name, order = self.labels[row]
        return name + "'" * order


def evaluated(formulas: list[Formula], arguments: Array) -> Array:
    values = np.empty((len(formulas), arguments.shape[1]))
    for k, formula in enumerate(formulas):
        values[k] = formula(arguments)
    return values


def finite(values: Array) -> Array:
    """With 0 for what is not finite, such as the slope of sqrt(x) at 0, from where Newton's method can move on."""
    return np.where(np.isfinite(values), values, 0.0)
