"""A function of time that is given by its samples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..arrays import EPS, Array
from ..errors import InputError

SHORTFALL = 1e-9  # of their span: samples that were summed up in floats may miss an end by so much


class Vectorised(ABC):
    """A function of time that also takes many times at once."""

    @abstractmethod
    def at(self, times: Array) -> Array:
        """The values [entry, time]."""

    def __call__(self, time: float) -> Array:
        return self.at(np.array([time]))[:, 0]


class Samples(Vectorised):
    """Straight lines between `values` [entry, time]. A time that stands twice is a jump. `name` is for errors."""

    def __init__(self, times: Any, values: Any, name: str) -> None:
        try:
            if np.iscomplexobj(times) or np.iscomplexobj(values):
                raise TypeError
            self.times, given = np.array(times, float).ravel(), np.array(values, float)
        except (TypeError, ValueError):
            raise InputError(f"the samples of the {name} must be arrays of real numbers") from None
        self.name, self.values = name, np.atleast_2d(given)
        if self.values.shape[-1] != len(self.times):
            self.values = self.values.T
        if self.values.shape[1:] != self.times.shape:
            raise InputError(f"the {name} has {len(self.times)} times, but values of shape {given.shape}")
        if not (np.isfinite(self.times).all() and np.isfinite(self.values).all()):
            raise InputError(f"the samples of the {name} are not all finite")
        if len(back := np.flatnonzero(np.diff(self.times) < 0)):
            later, earlier = self.times[back[0] : back[0] + 2]
            raise InputError(f"the times of the {name} must increase, but {earlier:g} follows {later:g}")
        if len(np.unique(self.times)) < 2:
            raise InputError(f"the {name} needs samples at two times or more")

    def at(self, times: Array) -> Array:
        after = np.clip(self.times.searchsorted(times, "right"), 1, len(self.times) - 1)
        start, width = self.times[after - 1], self.times[after] - self.times[after - 1]
        share = np.clip(np.divide(times - start, width, out=(times >= start) * 1.0, where=width > 0), 0, 1)
        return np.asarray(self.values[:, after - 1] + share * (self.values[:, after] - self.values[:, after - 1]))

    def breaks(self, low: float, high: float) -> list[tuple[float, float]]:
        """(time, order of the derivative that jumps) between `low` and `high`, which the samples must cover."""
        first, last = self.times[[0, -1]]
        if max(first - low, high - last) > SHORTFALL * (last - first):
            needed = f"the {self.name} is needed from t = {low:g} to {high:g}"
            raise InputError(f"{needed}, but its samples run from {first:g} to {last:g}")
        gaps, rises = np.diff(self.times), np.diff(self.values)
        before, after = rises[:, :-1] * gaps[1:], rises[:, 1:] * gaps[:-1]
        bends = (np.abs(after - before) > 16 * EPS * (np.abs(before) + np.abs(after))).any(axis=0)
        orders = dict.fromkeys(self.times[1:-1][bends].tolist(), 1.0)
        orders |= dict.fromkeys(self.times[1:][gaps == 0].tolist(), 0.0)
        return sorted((time, order) for time, order in orders.items() if low < time <= high)


def as_samples(given: Any, name: str, sizes: tuple[int, ...] = ()) -> Any:
    """`Samples` for a pair (times, values), unless it has as many numbers as a constant may: one of `sizes`."""
    if not isinstance(given, (tuple, list)) or len(given) != 2:
        return given
    try:
        if not (np.ndim(given[0]) and np.ndim(given[1])):
            return given
        if np.shape(given[0]) == np.shape(given[1]) and 2 * np.size(given[0]) in sizes:
            return given
    except ValueError:
        raise InputError(f"the rows of the {name} differ in length") from None
    return Samples(given[0], given[1], name)
