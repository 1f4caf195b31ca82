"""An axis of a chart, and the gain or delay through which it enters the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array

HALVINGS = 60


@dataclass(frozen=True)
class Axis:
    """A parameter from `low` to `high`. `inner` gives the gain or delay, if it is not the parameter itself.

    It must be finite and strictly monotone there, as the delay 60/N is for a spindle speed N > 0.
    """

    is_delay: bool
    low: float
    high: float
    inner: Callable[[Array], Array] | None = None

    @cached_property
    def ends(self) -> Array:
        """The inner values at `low` and at `high`."""
        return self.value(np.array([self.low, self.high], float))

    @property
    def least(self) -> float:
        return float(self.ends.min())

    @property
    def most(self) -> float:
        return float(self.ends.max())

    @property
    def width(self) -> float:
        return self.most - self.least

    @property
    def rises(self) -> bool:
        return bool(self.ends[1] > self.ends[0])

    def value(self, parameters: Array) -> Array:
        return np.asarray(self.inner(parameters), float) if self.inner else parameters

    def parameter(self, values: Array) -> Array:
        """From inner values. Past the ends it goes on as a straight line."""
        if self.inner is None:
            return values
        within = np.clip(values, self.least, self.most)
        below, above = np.full(values.shape, float(self.low)), np.full(values.shape, float(self.high))
        for _ in range(HALVINGS):
            middle = (below + above) / 2
            is_short = (self.inner(middle) < within) == self.rises
            below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
        found = np.where(within == self.ends[0], self.low, np.where(within == self.ends[1], self.high, below))
        return np.asarray(found + (values - within) * (self.high - self.low) / (self.ends[1] - self.ends[0]))
