"""The discontinuities on which steps end, and how the delays carry them forward."""

from __future__ import annotations

import bisect
import heapq
import math

import numpy as np
import scipy

from ..arrays import EPS, Array, spectral_radius
from .propagator import INWARD, NODES, NUDGE
from .trajectory import Delay, delays_at

SMOOTH_ENOUGH = 8  # a jump in a higher derivative than this is left to the error control

Break = tuple[float, float]
"""A time, and the order of the derivative that jumps there."""


class Breaks:
    """`lines` and `taps` are the distinct delays of the delay lines and of the inputs. D feeds the lines through."""

    def __init__(self, lines: list[Delay], taps: list[Delay], D: Array, past: list[Break], inputs: list[Break]) -> None:
        self._lines, self._taps, self._inputs = lines, taps, inputs
        self.smoothing = _smoothing(D, len(lines))
        self._retarded = not D.any()
        self._passed = list(past)
        self._ahead: list[Break] = []
        for delays, sources in ((lines, past), (taps, inputs)):
            for delay in delays:
                if not callable(delay):
                    self.expect([(time + delay, order) for time, order in sources])

    def expect(self, breaks: list[Break]) -> None:
        for coming in breaks:
            heapq.heappush(self._ahead, coming)

    def passing(self, time: float, order: float) -> None:
        """Note a discontinuity, and when the constant delays will bring it back."""
        while self._ahead and self._ahead[0][0] <= time * (1 + NUDGE / 4):
            order = min(order, heapq.heappop(self._ahead)[1])
        order += self.smoothing
        if order <= SMOOTH_ENOUGH:
            self._passed.append((time, order))
            self.expect([(time + delay, order) for delay in self._lines if not callable(delay)])

    def first(self, t: float, end: float, until: float) -> tuple[float, float | None]:
        """Where a step from `t` towards `end` must stop, and the order of the discontinuity there, if there is one."""
        order: float | None = None
        if self._ahead and self._ahead[0][0] <= min(end * (1 + 8 * NUDGE), until):
            end, order = self._ahead[0]
        for delays, sources in ((self._lines, self._passed), (self._taps, self._inputs)):
            for delay in delays:
                if callable(delay) and (arrival := _arrival(delay, sources, t, end)):
                    # These multiply, so each passage counts twice, unless a neutral term keeps them sharp.
                    end, order = arrival[0], arrival[1] + self._retarded
        return end, order


def _arrival(delay: Delay, sources: list[Break], t: float, end: float) -> Break | None:
    """The first time at which t - delay(t) passes through one of the `sources`. Resting on one is not passing."""
    times = t + (end - t) * NODES + INWARD * min(8 * NUDGE * end, (end - t) / 100)
    read = times - delays_at(delay, times)
    margin = NUDGE * (end + abs(read[0]))
    above, below = bisect.bisect(sources, (read[0] + margin,)), bisect.bisect(sources, (read[0] - margin,)) - 1
    ceiling = sources[above][0] if above < len(sources) else math.inf
    floor = sources[below][0] if below >= 0 else -math.inf
    beyond = np.flatnonzero((read > ceiling + margin) | (read < floor - margin))
    if not len(beyond):
        return None
    source, order = sources[above if read[beyond[0]] > ceiling else below]

    def gap(time: float) -> float:
        now = np.array([time])
        return float((now - delays_at(delay, now))[0] - source)

    time = scipy.optimize.brentq(gap, times[0], times[beyond[0]], xtol=EPS * end, rtol=4 * EPS, disp=False)
    return time, order


def _smoothing(D: Array, delays: int) -> float:
    """By how many orders one passage through a delay smooths a discontinuity. A neutral one only shrinks it."""
    radius = float(spectral_radius(D if delays == 1 else np.abs(D)))
    if radius < 1e-3:
        return max(1.0, delays / 2) / (2 if D.any() else 1)  # with many delays, their sums soon become too many
    return SMOOTH_ENOUGH * max(0.0, math.log(radius) / math.log(1e-13))
