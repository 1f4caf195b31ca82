"""A frame in which to draw a boundary that was asked for without one."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...numeric.arrays import Array
from ...numeric.planes.curve import Frame
from ...symbolic.algebra.compiled import compiled
from ...symbolic.algebra.names import require_values
from ...symbolic.planes.split import Entry
from ...symbolic.planes.subdivision import Subdivision
from .boundary_result import Boundary

SAMPLES = 400
TURNS = (0, 1)
KEPT = 0.15, 0.85  # quantiles of the sampled points; the rest may be on their way to infinity
ROOM = 0.25  # of the side


def natural_frame(result: Boundary) -> Frame | None:
    """It holds the first few branches at the model's own frequencies. None if the formulas give no such points."""
    require_values(result.model.missing(result.names))
    closed = result._closed
    if closed is None or result.curve is None or not result.curve.keys() <= {*result.names}:
        return None
    top = _top_frequency(closed)
    spans = [(low, min(high, max(top, 2 * low))) for low, high in result.bands or [(0, top)]]
    omega = np.concatenate([np.linspace(*span, SAMPLES)[1:] for span in spans])
    choices = [TURNS if values == "any integer" else (1, -1) for values in result.branches.values()]
    # Lines of a sum of delays give the second name alone, and meet both axes alike.
    curve = [result.curve.get(name, result.curve[result.names[1]]) for name in result.names]
    formulas, delays = ([compiled(x) for x in group] for group in (curve, closed.quasi.delays))
    found = []
    with np.errstate(all="ignore"):
        for branch in itertools.product(*choices):
            values = {result.omega.name: omega, **dict(zip(result.branches, map(np.float64, branch), strict=True))}
            points = np.array([formula({result.names[0]: 0.0, **values}) + 0 * omega for formula in formulas])
            named = dict(zip(result.names, points, strict=True))
            is_causal = np.all([delay(named) + 0 * omega >= 0 for delay in delays], axis=0)
            found.append(points[:, is_causal & np.isfinite(points).all(axis=0)])
    x, y = np.hstack(found)
    if not len(x):
        return None
    return Frame(*_side(x, closed.form.entries[0]), *_side(y, closed.form.entries[1]))


def _top_frequency(closed: Subdivision) -> float:
    """Past the undelayed parts' own roots, and a turn and a half of the longest fixed delay."""
    rates = [0.0]
    for part in closed.form.parts:
        for delay in part.delays:
            coefficients = [float(part.terms.get((power, delay), 0)) for power in range(part.degree, -1, -1)]
            rates += np.abs(np.roots(coefficients)).tolist()
    longest = max(float(delay) for part in closed.form.parts for delay in part.delays)
    return 3 * math.pi / longest if longest > 0 else 2 * max(rates) or 2.0


def _side(values: Array, entry: Entry) -> tuple[float, float]:
    low, high = map(float, np.quantile(values, KEPT))
    if entry.is_delay and not entry.inner.is_polynomial(entry.name):  # 60/N has no end of lobes towards N = 0
        return low - abs(low) * ROOM, high + abs(high) * ROOM
    if entry.is_delay:  # it grows as 1/omega
        high = float(np.median(values))
    low, high = min(low, 0.0), max(high, 0.0)
    room = ROOM * (high - low) or 1.0
    return low - room * (low < 0), high + room
