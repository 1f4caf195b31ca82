"""The peak of the largest singular value of the sensitivity, for a loop with several inputs."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from ..arrays import Array
from ..crossings.real_zeros import pieces, real_zeros
from ..spectrum.characteristic import CharacteristicFunction
from .crossovers import ABOVE, BELOW, LAST_LEVEL, band
from .high_frequency import TINY, lowest
from .loop_gain import LoopGain, far_away

Peak = tuple[float, float]
MOST_TURNS, BAND_TURNS = 60, 8  # of the longest delay: from 0 on, and to each side of a far resonance
SAFETY = 2  # covers what the norm of L does between its samples


def matrix_peak(
    L: Callable[[Array], Array], channels: list[LoopGain], delay: float, period: float, best: Peak
) -> tuple[Peak, float, bool]:
    """The peak, how far the search went, and whether no higher one can lie beyond.

    `best` is the highest peak of one channel, and the phases of the delays repeat after the `period`.
    """
    closed, rate = channels[0].closed, 2 * len(channels) * delay
    slowest, fastest = min(gain.slowest for gain in channels), max(gain.fastest for gain in channels)
    far = far_away(lambda w: L(1j * w), fastest, delay, period)
    if far:
        identity, (at, turns) = np.eye(len(channels)), far
        distance = lowest(lambda angles: np.linalg.svd(identity + at(angles), compute_uv=False)[..., -1], turns)
        if distance * best[0] < 1 - 10 * TINY:
            best = 1 / distance if distance > 10 * TINY else math.inf, math.inf
    if math.isinf(best[0]):
        return best, math.inf, True
    turn = math.tau / delay if delay else math.inf
    top = 4 * turn if delay else ABOVE * fastest
    best = _climb(L, closed, pieces(BELOW * min(slowest, top), top, rate), best)
    if not delay:
        return best, top, True
    # |S| <= 1 / (1 - |L|), so a higher peak needs a gain this large.
    modes = np.abs(np.concatenate([gain.resonances() for gain in channels]))
    grid = np.union1d(np.geomspace(top, ABOVE * max(fastest, top), 200), modes[modes > top] * (1 + TINY**2))
    norms = np.nan_to_num(np.linalg.norm(L(1j * grid), axis=(1, 2)), nan=math.inf)
    large = np.flatnonzero(SAFETY * norms > max(1 - 1 / best[0], LAST_LEVEL))
    if not len(large):
        return best, top, True
    needed = 1.5 * float(grid[large[-1]])
    low, top = top, min(needed, MOST_TURNS * turn)
    best = _climb(L, closed, band(low, top, rate), best)
    beyond = large[(grid[large] > top) & (grid[large] < 10 * fastest)]
    for centre in grid[beyond[np.argsort(-norms[beyond])[:3]]]:
        best = _climb(L, closed, band(centre - BAND_TURNS * turn, centre + BAND_TURNS * turn, rate), best)
    return best, top, needed <= top


def _climb(L: Callable[[Array], Array], closed: CharacteristicFunction, edges: Array, best: Peak) -> Peak:
    """The largest singular value of (I + L)^-1 over the `edges` and its frequency, unless the `best` is higher.

    Each round finds every frequency at which a singular value equals the best so far, and climbs between
    them (Boyd and Balakrishnan 1990). It ends when there is none.
    """

    def smallest(frequencies: Array) -> Array:
        matrices = np.nan_to_num(L(1j * frequencies), nan=1e100)
        return np.linalg.svd(np.eye(matrices.shape[1]) + matrices, compute_uv=False)

    def level_set(level: float, frequencies: Array) -> tuple[Array, Array]:
        squares = (level * smallest(frequencies.ravel())).reshape(*frequencies.shape, -1) ** -2.0
        logs = closed.log(1j * frequencies.ravel())[0].real.reshape(frequencies.shape)
        weight = np.exp(2 * (logs - logs.max(axis=1, keepdims=True)))
        noise = 10 * closed.degree + frequencies[:, -1] / np.ptp(frequencies, axis=1)
        return (weight * (1 - squares).prod(axis=2))[None], (noise * (weight * (1 + squares).prod(axis=2)).max(axis=1))[
            None
        ]

    points, (peak, frequency) = np.union1d(edges, np.clip(np.abs(closed.landmarks()), edges[0], edges[-1])), best
    for attempt in range(30):
        points = np.union1d(points, (points[1:] + points[:-1]) / 2)
        place = int(smallest(points)[:, -1].argmin())
        low, high = points[max(place - 1, 0)], points[min(place + 1, len(points) - 1)]
        climb = scipy.optimize.minimize_scalar(
            lambda share, low=low, high=high: smallest(np.array([low + share * (high - low)]))[0, -1],
            bounds=(0, 1),
            options={"xatol": 1e-8},
        )
        if 1 / climb.fun > peak * (1 + 1e-8):
            peak, frequency = float(1 / climb.fun), float(low + climb.x * (high - low))
        elif attempt:
            break
        points = real_zeros(partial(level_set, peak * (1 + 1e-7)), edges)[0].points
        if len(points) < 2:
            break
    return peak, frequency
