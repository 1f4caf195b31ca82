"""Signals stored as one polynomial per step, with a history before time 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError
from .propagator import NUDGE, ORDER, basis
from .survey import Survey

Delay: TypeAlias = float | Callable[[float], float]


def delays_at(delay: Delay, times: Array) -> Array | float:
    if not callable(delay):
        return delay
    try:
        values = np.array([delay(t) for t in times.tolist()], float).reshape(len(times))
    except (TypeError, ValueError) as problem:
        raise InputError(f"the delay function must give one real number ({problem})") from None
    # t - floor(t/T)*T can round to just below 0.
    if not (usable := (values >= -NUDGE * times) & (values < np.inf)).all():
        first = int(np.argmin(usable))
        raise InputError(f"the delay is {values[first]:g} at t = {times[first]:g}, but must be finite and not negative")
    return np.asarray(np.maximum(values, 0))


class Before(Protocol):
    """The signals before time 0."""

    at_rest: bool
    survey: Survey | None

    def look_back(self, reach: float, tolerance: float, named: Sequence[float]) -> None: ...

    def signals(self, rows: Array, times: Array) -> Array: ...


class Trajectory:
    """Step k covers ``edges[k]`` to ``edges[k + 1]``, and ``series[k, signal]`` are its Chebyshev coefficients.

    ``states[k]`` is the state at ``edges[k]``. Divided by `scale`, the states are balanced.
    """

    def __init__(self, signals: int, history: Before, scale: Array) -> None:
        self.history, self.signals, self.scale, self.steps = history, signals, scale, 0
        self._edges, self._series = np.zeros(65), np.zeros((64, signals, ORDER))
        self._states = np.zeros((65, len(scale)))

    @property
    def edges(self) -> Array:
        return self._edges[: self.steps + 1]

    @property
    def series(self) -> Array:
        return self._series[: self.steps]

    @property
    def states(self) -> Array:
        return self._states[: self.steps + 1]

    def append(self, end: float, series: Array, state: Array) -> None:
        if self.steps == len(self._series):
            numbers = 2 * (self._series.size + self._states.size)
            limits.require(numbers, limits.STORED_NUMBERS, "numbers in a stored response", "shorten the horizon")
            self._edges = np.append(self._edges, np.zeros(self.steps))
            self._series = np.concatenate([self._series, np.zeros_like(self._series)])
            self._states = np.concatenate([self._states, np.zeros_like(self._states[1:])])
        self._series[self.steps] = series
        self.steps += 1
        self._edges[self.steps], self._states[self.steps] = end, state

    def at(self, rows: Array, times: Array, sides: Array) -> Array:
        """Signals [row, time]. `sides` are the times moved a little, to pick the side of a jump."""
        values = np.zeros((len(rows), len(times)))
        if self.steps:
            index = self._edges[1 : self.steps].searchsorted(sides, "right")
            start = self._edges[index]
            weights = basis((times - start) / (self._edges[index + 1] - start))
            values = (self._series[index[:, None], rows] @ weights[:, :, None])[:, :, 0].T
        if (past := sides < 0).any():
            values[:, past] = self.history.signals(rows, sides[past])
        return values
