"""Where a function of time jumps, kinks or holds a narrow feature, found from samples of it.

Intervals are split until a polynomial fits each, both at its own nodes and at the points of a fine, even scan.
"""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..arrays import EPS, Array
from .propagator import NODES, NUDGE, ORDER, TO_SERIES, basis, derivative, tail
from .samples import Samples, Vectorised

SCAN_POINTS = 10_000  # at least; the spacing is then rounded down to 1, 2 or 5 times a power of ten
CLOSER = 50  # times as many values for a second scan, if the first finds only zeros
SPLIT = 0.4813  # not a half, since a kink exactly on a split would go unseen, and kinks sit at round times
NARROW = 32  # an interval so much narrower than its neighbours holds something that a step could pass over
LOOK_AHEAD = 16  # the size of a function that is only starting is judged from this share of the span ahead
_NUMBERS = frozenset({float, int, bool, np.float64})

Sampler = Callable[[Array], Array]
"""From times to values [entry, time]."""


def sampled(function: Callable[[float], Any], times: Array, checked: Callable[[Any], Array], size: int) -> Array:
    """A user's function as values [entry, time]. `checked` makes a vector of one value, or says what is wrong."""
    # Copied, since a function may fill the same array each time.
    given = [value if type(value) in _NUMBERS else copy.copy(value) for value in map(function, times.tolist())]
    with contextlib.suppress(TypeError, ValueError):
        values = np.array(given, float).reshape(len(times), -1)
        if np.isfinite(values).all() and len(checked(given[0])) == size:
            padded = np.zeros((size, len(times)))
            padded[: values.shape[1]] = values.T
            return padded
    return np.array([checked(value) for value in given]).reshape(len(times), size).T


class Timed:
    """A constant, `Samples` or a user's function, as a `Sampler`. `checked` is as for `sampled`."""

    def __init__(self, given: Any, checked: Callable[[Any], Array], size: int) -> None:
        self.function: Callable[[float], Any] | None = given if callable(given) else None
        self.constant = np.zeros(size) if callable(given) else checked(given)
        self._checked = checked
        if isinstance(given, Vectorised):
            checked(given(0.0))

    def __call__(self, times: Array) -> Array:
        if self.function is None:
            return np.repeat(self.constant[:, None], len(times), axis=1)
        if isinstance(self.function, Vectorised) and np.isfinite(given := self.function.at(times)).all():
            values = np.zeros((len(self.constant), len(times)))
            values[: len(given)] = given
            return values
        return sampled(self.function, times, self._checked, len(self.constant))


class Stacked:
    """Several `Timed` as one `Sampler`."""

    def __init__(self, parts: Sequence[Timed]) -> None:
        self.parts = parts
        self.functions = [part.function for part in parts if part.function]

    def __call__(self, times: Array) -> Array:
        return np.vstack([np.zeros((0, len(times))), *(part(times) for part in self.parts)])


class Survey:
    """`breaks` lists (time, order of the derivative that jumps there). `named` are times that must be looked at.

    A polynomial fits between any two `edges`.
    `Samples` know their breaks. If the function is made of nothing else, the survey is `complete`.
    """

    def __init__(
        self,
        function: Sampler,
        span: tuple[float, float],
        tolerance: float,
        named: Sequence[float] = (),
        points: int = SCAN_POINTS,
    ) -> None:
        self.function, (self.low, self.high), self._tolerance = function, span, tolerance
        sources = function.functions if isinstance(function, Stacked) else [function]
        known = [source.breaks(*span) for source in sources if isinstance(source, Samples)]
        self.complete = len(known) == len(sources)
        self._scan(points, named)
        # Nobody writes a function for 0, so it probably holds a short pulse.
        if not self.values.any() and not self.complete:
            self._scan(points * max(1, CLOSER // max(len(self.values), 1)), named)
        self._samples = 0
        sizes = np.maximum.accumulate(np.abs(self.values), axis=1)
        ahead = np.minimum(np.arange(len(self.times)) + len(self.times) // LOOK_AHEAD, len(self.times) - 1)
        self._rounding = np.minimum(16 * EPS * sizes[:, -1:], tolerance * sizes[:, ahead])
        self.breaks = sorted({found for breaks in known for found in breaks})
        self.edges: Array = np.array([self.low, *(time for time, _ in self.breaks), self.high])
        if not self.complete:
            starts, ends, _, jumps = self._fit(*self._pieces(bool(self.breaks)), tolerance / 10)
            found = [(time, 0.0) for time in jumps] + [(time, 1.0) for time in self._kinks(starts, ends)]
            self.breaks, self.edges = sorted(self.breaks + found), np.append(starts, self.high)

    def _pieces(self, inside: bool) -> tuple[Array, Array]:
        """The starts and ends of the stretches between the breaks, if wanted a little `inside` them."""
        edges = np.unique([self.low, *(time for time, _ in self.breaks), self.high])
        wide = np.diff(edges) > NUDGE * (self.high - self.low)
        return edges[:-1][wide] + inside * self._gap, edges[1:][wide] - inside * self._gap

    @property
    def _gap(self) -> float:
        return 8 * EPS * (self.high - self.low)

    def _scan(self, points: int, named: Sequence[float]) -> None:
        self.spacing = _round_below((self.high - self.low) / points)
        # People start their pulses at round times. A sample just after each finds those, however short they are.
        even = np.arange(math.ceil(self.low / self.spacing), math.floor(self.high / self.spacing) + 1) * self.spacing
        marks = np.concatenate([even, named])
        times = np.concatenate([marks + 10 * NUDGE * np.abs(marks), [self.low, self.high]])
        self.times: Array = np.unique(times[(times >= self.low) & (times <= self.high)])
        self.values: Array = self.function(self.times)

    def rounding(self, time: Array | float) -> Array:
        """The error to expect of a value that is a small difference of large ones, as 1 - cos t is at first."""
        return self._rounding[:, np.minimum(self.times.searchsorted(time), len(self.times) - 1)]

    def slopes(self, times: Array, order: int = 1) -> Array:
        """A derivative [entry, time] between the breaks."""
        starts, widths, series = self._slope_series
        index = np.maximum(starts.searchsorted(times, "right") - 1, 0)
        series = np.polynomial.chebyshev.chebder(series[:, index], order - 1, 2, axis=2)
        weights = basis((times - starts[index]) / widths[index])[:, : series.shape[2]]
        return np.asarray((series * weights).sum(axis=2) / widths[index] ** (order - 1))

    @cached_property
    def _slope_series(self) -> tuple[Array, Array, Array]:
        starts, ends, values, _ = self._fit(*self._pieces(True), self._tolerance / 1e3)
        widths = ends - starts
        slopes = (values - values[:, :, :1]) @ derivative().T / widths[:, None]
        return starts - self._gap, widths, slopes @ TO_SERIES.T

    def _sample(self, times: Array) -> Array:
        self._samples += times.size
        advice = "it is noisy or has very many jumps; shorten the horizon, or raise the tolerance"
        limits.require(self._samples, limits.SIGNAL_SAMPLES, "samples of a function of time", advice)
        return self.function(np.clip(times.ravel(), self.low, self.high)).reshape(len(self.values), *times.shape)

    def _fit(self, starts: Array, ends: Array, tolerance: float) -> tuple[Array, Array, Array, list[float]]:
        """The intervals on which a polynomial fits, in order, with their values [entry, interval, node]; and jumps."""
        fitted: list[tuple[Array, Array, Array]] = []
        jumps: list[float] = []
        while len(starts):
            widths, reach = ends - starts, np.maximum(np.abs(starts), np.abs(ends))
            nodes = starts[:, None] + widths[:, None] * NODES
            nodes[:, -1] = ends
            values = self._sample(nodes)
            timing = np.ptp(values, axis=2) * np.minimum(32 * EPS * reach / widths, 1e-3)
            allowed = tolerance * np.abs(values).max(axis=2) + self.rounding(ends) + timing
            fits = (tail(values) <= allowed).all(axis=0)
            fits[fits] = self._meets_scan(starts[fits], ends[fits], values[:, fits], 10 * allowed[:, fits])
            fits |= widths <= NUDGE * reach + EPS * self.spacing
            fitted.append((starts[fits], ends[fits], values[:, fits]))
            starts, ends = starts[~fits], ends[~fits]
            found, before, after = self._jumps(nodes[~fits], values[:, ~fits], allowed[:, ~fits])
            jumps += after[found].tolist()
            middles = starts + SPLIT * (ends - starts)
            starts = np.sort(np.concatenate([starts, middles, after[found]]))
            ends = np.sort(np.concatenate([middles, ends, before[found]]))
            starts, ends = starts[starts < ends], ends[starts < ends]
        starts, ends, values = (np.concatenate(part, axis=k // 2) for k, part in enumerate(zip(*fitted, strict=True)))
        order = starts.argsort()
        return starts[order], ends[order], values[:, order], jumps

    def _meets_scan(self, starts: Array, ends: Array, values: Array, allowed: Array) -> Array:
        firsts, lasts = self.times.searchsorted(starts), self.times.searchsorted(ends, "right")
        meets = np.ones(len(starts), bool)
        for k in np.flatnonzero(lasts > firsts):
            inside = slice(firsts[k], lasts[k])
            shares = (self.times[inside] - starts[k]) / (ends[k] - starts[k])
            fit = values[:, k] @ TO_SERIES.T @ np.polynomial.chebyshev.chebvander(2 * shares - 1, ORDER - 1).T
            meets[k] = (np.abs(fit - self.values[:, inside]) <= allowed[:, k, None]).all()
        return meets

    def _jumps(self, nodes: Array, values: Array, allowed: Array) -> tuple[Array, Array, Array]:
        """Bisect the oddest gap of each interval. Is there a jump, and between which two times?"""
        gaps, rises, each = np.diff(nodes), np.diff(values), np.arange(len(nodes))
        trends = np.sort(rises / gaps, axis=2)[:, :, ORDER // 2]
        oddness = np.abs(rises - trends[:, :, None] * gaps) / (allowed[:, :, None] + 1e-300)
        gap, entry = oddness.max(axis=0).argmax(axis=1), oddness.max(axis=2).argmax(axis=0)
        before, after, trend = nodes[each, gap], nodes[each, gap + 1], trends[entry, each]
        left, right = values[entry, each, gap], values[entry, each, gap + 1]
        least = np.maximum(0.4 * np.abs(right - left - trend * (after - before)), allowed[entry, each])
        found = oddness[entry, each, gap] > 1
        while len(live := np.flatnonzero(found & (after - before > EPS * (np.abs(after) + 1e-3 * self.spacing)))):
            middle = (before[live] + after[live]) / 2
            value = self._sample(middle)[entry[live], np.arange(len(live))]
            drift = trend[live] * (middle - before[live])
            first, second = np.abs(value - left[live] - drift), np.abs(right[live] - value - drift)
            early = first > second
            after[live[early]], right[live[early]] = middle[early], value[early]
            before[live[~early]], left[live[~early]] = middle[~early], value[~early]
            found[live] = np.maximum(first, second) > least[live]
        return found, before, after

    def _kinks(self, starts: Array, ends: Array) -> list[float]:
        """The places on which the intervals close in, sharpened to where the lines from both sides meet."""
        widths = ends - starts

        def around(count: int) -> Array:
            return np.lib.stride_tricks.sliding_window_view(np.pad(widths, count, "edge"), 2 * count + 1)

        chosen = (widths == around(3).min(axis=1)) & (NARROW * widths < around(NARROW).max(axis=1))
        if not chosen.any():
            return []
        centres, each = (starts + ends)[chosen] / 2, np.arange(chosen.sum())
        unit = 8 * widths[chosen]
        values = self._sample(centres[:, None] + unit[:, None] * np.array([-2, -1, 1, 2]))
        far_left, left, right, far_right = np.moveaxis(values, 2, 0)
        bend = (far_right - right) - (left - far_left)
        entry = (np.abs(bend) / (np.abs(values).max(axis=2) + 1e-300)).argmax(axis=0)
        offset = ((2 * left - far_left) - (2 * right - far_right))[entry, each] / bend[entry, each]
        # A smooth pulse has no such lines, and is marked where it is sharpest.
        is_kink = (np.abs(offset) < 1) & (unit < self.spacing / NARROW)
        return list(np.clip(centres + np.where(is_kink, offset * unit, 0), self.low, self.high).tolist())


def _round_below(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * max(digit for digit in (0.5, 1, 2, 5) if digit * decade <= value * (1 + NUDGE))
