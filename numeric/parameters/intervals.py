"""Sets of values of a parameter, as rising lists of open intervals."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import TypeAlias

Interval: TypeAlias = tuple[float, float]

LINE: Interval = (-math.inf, math.inf)


def cut(interval: Interval, values: Iterable[float]) -> list[Interval]:
    low, high = interval
    return list(itertools.pairwise([low, *sorted({value for value in values if low < value < high}), high]))


def union(intervals: Iterable[Interval]) -> list[Interval]:
    """Intervals that touch are joined."""
    joined: list[Interval] = []
    for low, high in sorted(intervals):
        if joined and low <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


def clipped(intervals: Iterable[Interval], within: Interval) -> list[Interval]:
    parts = ((max(low, within[0]), min(high, within[1])) for low, high in intervals)
    return [(low, high) for low, high in parts if low < high]


def without(interval: Interval, removed: list[Interval]) -> list[Interval]:
    edges = [interval[0], *itertools.chain(*clipped(removed, interval)), interval[1]]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]


def inside(interval: Interval, share: float = 0.4871, scale: float = 1.0) -> float:
    """The point `share` of the way along. An unbounded interval is measured by its end, or else by `scale`.

    The default is no simple fraction, which might be a special value.
    """
    low, high = interval
    if math.isfinite(high - low):
        return low + share * (high - low)
    if math.isfinite(low):
        return low + (abs(low) or scale) * share / (1 - share)
    if math.isfinite(high):
        return high - (abs(high) or scale) * (1 - share) / share
    return scale * math.tan(math.pi * (share - 0.5))
