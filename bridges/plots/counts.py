"""The count of unstable roots along one parameter, with the stable stretches shaded."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError
from ..crossings.delay_margin import DelayMargin
from ..parameters.ranges import ParameterRange
from ..spectrum.stability import stability
from .style import LINE, MARK, STABLE, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAMPLES = 60  # of the count, between the ends of a range


def draw_steps(ax: Axes, edges: Array, counts: Array, stable: Sequence[tuple[float, float]]) -> None:
    from matplotlib.ticker import MaxNLocator

    for index, (low, high) in enumerate(stable[:500]):
        span = max(low, edges[0]), min(high, edges[-1])
        ax.axvspan(*span, facecolor=STABLE, edgecolor="white", label=None if index else "stable")
    finite = np.isfinite(counts)
    top = max(counts[finite].max(initial=0), 2)
    ax.stairs(np.where(finite, counts, np.nan), edges, baseline=None, color=LINE, linewidth=2)
    for index, k in enumerate(np.flatnonzero(np.isinf(counts))):
        label = None if index else "a chain of roots on or right of the axis"
        ax.axvspan(edges[k], edges[k + 1], facecolor="none", edgecolor=MARK, hatch="//", linewidth=0, label=label)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(-0.06 * top, 1.12 * top))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))


def draw_margin(result: DelayMargin, ax: Axes) -> None:
    ends = [high for _, high in result.windows[:6] if high < result.reach]
    firsts = [crossing.first_positive_delay for crossing in result.crossings]
    reach = result.up_to or (2.5 * ends[0] if len(ends) == 1 else 1.4 * max(ends or firsts[:3] or [1 / 1.4]))
    draw_steps(ax, *result._steps(reach), result._stable_up_to(reach))
    if 0 < result.value <= reach:
        ax.axvline(result.value, color=MARK, linestyle="--", label=f"margin {result.value:.6g}")
    title = f"Delay margin {result.value:.6g}" if math.isfinite(result.value) else "Stable at every delay"
    finish(ax, f"delay {literal(result.delay)} (s)", "roots right of the imaginary axis", title)


def draw_range(result: ParameterRange, ax: Axes, also: Sequence[float] = ()) -> None:
    """The values `also` are kept in view."""
    values = [value for value, _ in result.ends]
    marks = [end for interval in result.intervals for end in interval if math.isfinite(end)]
    shown = [*marks, *also] or sorted(values, key=abs)[:3] or [0.0]
    room = 0.5 * (max(shown) - min(shown)) or abs(shown[0]) or 1.0
    low, high = result.within
    if not math.isfinite(high - low):
        low, high = max(low, min(shown) - room), min(high, max(shown) + room)
    # Crossings that change no verdict may not be listed, so the counts are also sampled between those that are.
    edges = np.union1d(np.linspace(low, high, SAMPLES), [value for value in values if low < value < high])
    counts = np.array([_count_at(result, middle) for middle in (edges[1:] + edges[:-1]) / 2], float)
    draw_steps(ax, edges, counts, result.intervals)
    for index, end in enumerate(marks[:40]):
        label = (
            None if index else "ends: " + ", ".join(f"{mark:.5g}" for mark in marks[:4]) + ", ..." * (len(marks) > 4)
        )
        ax.axvline(end, color=MARK, linestyle="--", linewidth=1, label=label)
    name = literal(result.name)
    finish(ax, name, "roots right of the imaginary axis", f"Stable range of {name}")


def _count_at(result: ParameterRange, value: float) -> float:
    """NaN where the value is not a valid one."""
    try:
        model = result.model.subs({result.name: value}).resolved()
    except DelayKitError:
        return math.nan
    try:
        count = stability(model).unstable_roots
    except DelayKitError:
        return math.inf
    return math.inf if count is None else count
