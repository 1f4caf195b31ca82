"""A profile held against counts by the argument principle, which know nothing of crossings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import LimitError, UndecidedError
from .windows import DelayProfile

BESIDE = 1e-4  # relative; how far below and above the first crossing the roots are counted
COUNTED_WINDOWS = 32  # of more than this, the first half as many are counted, and others spread out to the last
QUIET_DELAYS = (3.1, 43.0)  # in radians at the highest frequency, for a system without crossings
NEEDED_WORK, OPTIONAL_WORK = 3e7, 3e5  # points on the contour times their cost

Counter = Callable[[float, int, float], tuple[int, int]]
"""From a delay, the count expected there and the work allowed, to the roots (right of the axis, on it)."""


class Confirmation(NamedTuple):
    """Whether the margin could be confirmed, and how many of the windows were."""

    margin: bool
    windows: int


def confirm(
    profile: DelayProfile, windows: Sequence[tuple[float, float]], count: Counter, time_scale: float
) -> Confirmation:
    """Raise an `UndecidedError` if a count contradicts the profile."""

    def holds(delay: float, work: float) -> bool:
        expected = profile.count(delay)
        try:
            right, on_axis = count(delay, expected, work)
        except LimitError:
            return False
        if not right <= expected <= right + on_axis:
            raise UndecidedError(
                f"the crossings give {expected} unstable roots at the delay {delay:.6g}, but a count gives {right}; "
                "try method='resultant', or parameter_range"
            )
        return True

    if profile.obstacle:
        if profile.obstacle in ("origin", "fixed") and not count(QUIET_DELAYS[0] * time_scale, -1, NEEDED_WORK)[1]:
            raise UndecidedError("a root lies on the axis without delay, and rounding hides whether it stays there")
        return Confirmation(True, 0)
    first = profile.first_crossing
    if math.isinf(first):
        delays = {min(turns * time_scale, 0.99 * profile.reach) for turns in QUIET_DELAYS}
        confirmed = any([holds(delay, NEEDED_WORK) for delay in delays])  # noqa: C419
        return Confirmation(confirmed, len(windows) * confirmed)

    firsts = [crossing.first_positive_delay for crossing in profile.crossings]
    edges = profile.steps(min(1.5 * max(firsts), 4 * first, profile.reach))[0]
    above = min(first * (1 + BESIDE), (first + edges[edges > first * (1 + BESIDE**2)][0]) / 2)
    confirmed = holds(first * (1 - BESIDE), NEEDED_WORK) and holds(above, NEEDED_WORK)
    widest = int(np.argmax(np.diff(edges) * edges[:-1]))
    if edges[widest] > above:
        holds(float(edges[widest] + edges[widest + 1]) / 2, OPTIONAL_WORK)
    chosen = list(range(len(windows)))
    if len(windows) > COUNTED_WINDOWS:
        half = COUNTED_WINDOWS // 2
        chosen = sorted({*chosen[:half], *np.geomspace(half, len(windows) - 1, half).round().astype(int).tolist()})
    middles = [min((low + high) / 2, 10 * low) for low, high in (windows[k] for k in chosen)]
    counted = [holds(middle, OPTIONAL_WORK) if middle else confirmed for middle in middles]
    return Confirmation(confirmed, sum(counted))
