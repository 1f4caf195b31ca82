"""Rise time, overshoot and settling time of one output."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...numeric.arrays import Array

SETTLED = 0.02
STILL = 1e-9  # of the largest error: a change that the simulation does not resolve
ROUNDING = 1e-12  # of the final value: an output that stays so near it never moves
ZOOMS, ZOOM_POINTS = 5, 9  # each zoom narrows a peak's bracket fourfold, and its error sixteenfold


class Metrics(NamedTuple):
    """Rise time from 10 % to 90 %, overshoot in per cent, and settling time to 2 %, on the way to `final`.

    Each is None where the response has none, or does not reach it before the simulation ends.
    """

    final: float | None
    rise_time: float | None
    overshoot: float | None
    settling_time: float | None


class Measured(NamedTuple):
    """`risen` is when the output first reaches 90 %, and `excursion` its largest error in units of its travel."""

    metrics: Metrics
    risen: float = math.inf
    excursion: float = 1.0


def measure(output: Callable[[Any], Any], times: Array, final: float, from_rest: bool) -> Measured:
    """The metrics over `times`, which resolve the output."""

    def error(t: Any) -> Any:
        return output(t) - final

    if not from_rest and np.abs(error(times)).max() <= ROUNDING * abs(final):
        return Measured(Metrics(final, None, None, 0.0))
    times, errors = _with_extrema(error, times)
    travel = final if from_rest else -errors[0]
    moves = abs(travel) > STILL * np.abs(errors).max()
    band = SETTLED * (abs(travel) if moves else np.abs(errors).max())
    inside = 1 + int(np.flatnonzero(np.abs(errors) > band).max(initial=-1))
    settling = _solve(lambda t: abs(error(t)) - band, times, inside) if inside < len(times) else None
    if not moves:
        return Measured(Metrics(final, None, None, settling))
    progress = errors / travel + 1
    overshoot = 100 * (float(progress.max()) - 1) if progress.max() > 1 + STILL else 0.0
    if progress.max() < 0.9:
        return Measured(Metrics(final, None, overshoot, settling))
    start, end = (
        _solve(lambda t, level=level: error(t) / travel + 1 - level, times, int(np.argmax(progress >= level)))
        for level in (0.1, 0.9)
    )
    return Measured(Metrics(final, end - start, overshoot, settling), end, float(np.abs(progress - 1).max()))


def _with_extrema(error: Callable[[Any], Any], times: Array) -> tuple[Array, Array]:
    """The samples and the turning points between them, since a peak may leave the band for only an instant."""
    errors = error(times)
    slopes = np.sign(np.diff(errors))
    turns = 1 + np.flatnonzero((slopes[:-1] != slopes[1:]) & (np.abs(errors[1:-1]) > STILL * np.abs(errors).max()))
    low, high, sign = times[turns - 1], times[turns + 1], np.sign(slopes[turns - 1] - slopes[turns])
    each, peaks = np.arange(len(turns)), times[turns]
    for _ in range(ZOOMS):
        grid = np.linspace(low, high, ZOOM_POINTS, axis=1)
        best = (sign[:, None] * error(grid)).argmax(axis=1)
        low, peaks, high = (grid[each, np.clip(best + shift, 0, ZOOM_POINTS - 1)] for shift in (-1, 0, 1))
    times, order = np.unique(np.concatenate([times, peaks]), return_index=True)
    return times, np.concatenate([errors, error(peaks)])[order]


def _solve(function: Any, times: Array, index: int) -> float:
    """Where `function` changes sign just before ``times[index]``."""
    if not index:
        return 0.0
    low, high = times[index - 1], times[index]
    if np.sign(function(low)) == np.sign(function(high)):  # a sample lies on the level, to rounding
        return float(min(low, high, key=lambda t: abs(function(t))))
    return float(scipy.optimize.brentq(function, low, high, xtol=1e-12 * high))
