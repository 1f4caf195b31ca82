"""Signals stored as one polynomial per step, with a history before time 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .history import History
from .propagator import ORDER, basis

Delay: TypeAlias = float | Callable[[float], float]
NUDGE = 1e-13  # relative; a time this near a jump is read on the side where its step lies


def delays_at(delay: Delay, times: Array) -> Array | float:
    if not callable(delay):
        return delay
    try:
        values = np.array([delay(float(t)) for t in times], float).reshape(len(times))
    except (TypeError, ValueError) as problem:
        raise InputError(f"the delay function must give one real number ({problem})") from None
    if not (usable := (values >= 0) & (values < np.inf)).all():
        first = int(np.argmin(usable))
        raise InputError(f"the delay is {values[first]:g} at t = {times[first]:g}, but must be finite and not negative")
    return values


class Trajectory:
    """Step k covers ``edges[k]`` to ``edges[k + 1]``, and ``series[k, signal]`` are its Chebyshev coefficients."""

    def __init__(self, signals: int, history: History) -> None:
        self.history, self.signals, self.steps = history, signals, 0
        self._edges, self._series = np.zeros(65), np.zeros((64, signals, ORDER))

    @property
    def edges(self) -> Array:
        return self._edges[: self.steps + 1]

    def append(self, end: float, series: Array) -> None:
        if self.steps == len(self._series):
            self._edges = np.append(self._edges, np.zeros(self.steps))
            self._series = np.concatenate([self._series, np.zeros_like(self._series)])
        self._series[self.steps], self._edges[self.steps + 1] = series, end
        self.steps += 1

    def at(self, rows: Array, times: Array, sides: Array, span: float) -> Array:
        """Signals [row, time]. `sides` are the times moved a little, to pick the side of a jump."""
        values = np.zeros((len(rows), len(times)))
        if self.steps:
            index = np.clip(self.edges.searchsorted(sides, "right") - 1, 0, self.steps - 1)
            start = self._edges[index]
            weights = basis((times - start) / (self._edges[index + 1] - start))
            values = (self._series[index[:, None], rows] @ weights[:, :, None])[:, :, 0].T
        if (past := sides < 0).any():
            earlier = np.minimum(times[past], 0)
            values[:, past] = 0 if self.history.at_rest else [self.history.signal(row, earlier, span) for row in rows]
        return values
