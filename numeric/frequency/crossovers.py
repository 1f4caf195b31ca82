"""Every gain crossover, the phase crossovers that can matter, and the peak of the sensitivity."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Array
from ..crossings.real_zeros import differentiated, pieces, real_zeros
from ..spectrum.characteristic import CharacteristicFunction
from .loop_gain import LoopGain

LISTED = 3  # phase crossovers, at least, where there are that many
FIRST_LEVEL, LAST_LEVEL = 0.85, 1e-6  # of |L|: where the search stops at first, and at the latest
MOST_TURNS = 500  # of the longest delay, searched for phase crossovers and peaks that no bound has ruled out
BELOW, ABOVE = 1e-3, 1e5  # how far the search goes past the slowest and the fastest rate


class Crossovers(NamedTuple):
    """Rising frequencies with the loop gain at each. The search reached the frequency `top`.

    Past `top` there are more gain crossovers only if `endless`.
    """

    gain: Array
    at_gain: Array
    phase: Array
    at_phase: Array
    peak: float
    peak_frequency: float
    top: float
    endless: bool


def _functions(loop: LoopGain, frequencies: Array) -> tuple[Array, Array]:
    """Entire functions that vanish where |L| = 1, where L is real, and where |S| is stationary."""
    N, D, size_N, size_D = loop.parts(frequencies)
    product = N * D.conj()
    n, d = N.real**2 + N.imag**2, D.real**2 + D.imag**2
    excess = n + 2 * product.real  # |N + D|**2 - |D|**2, without the cancellation
    values = np.array([n - d, product.imag, differentiated(d) * excess - d * differentiated(excess)])
    peak_N, peak_D = np.sqrt(n.max(axis=1)), np.sqrt(d.max(axis=1))
    mixed = size_N * peak_D + size_D * peak_N
    stationary = 100 * peak_D * (peak_D * (mixed + size_N * peak_N) + size_D * peak_N * (peak_N + peak_D))
    sizes = np.array([size_N * peak_N + size_D * peak_D, mixed, stationary])
    # A piece on which |S| stays well below its peak, and N + D has no dip to hide one, needs no search.
    f = d + excess
    heights = (d / f).max(axis=1)
    values[2, (heights < 0.6 * heights.max()) & (f.min(axis=1) > 1e-3 * f.max(axis=1))] = 1e6 * stationary.max()
    if frequencies[0, 0] < 1e-2 * frequencies[0, -1]:  # the last two vanish at 0, and have no other zero this near
        values[1:, 0] = sizes[1:, 0, None]
    return values, sizes


def find_crossovers(loop: LoopGain) -> Crossovers:
    """Search up to a frequency, and on until a bound on |L| shows that nothing further out can matter."""
    centre, radius = loop.at_infinity
    turn = math.tau / loop.delay if loop.delay else 0.0
    farthest = MOST_TURNS * turn if turn else ABOVE * loop.fastest
    top = (LISTED + 0.5) * turn or farthest
    top = min(max(top, loop.top(FIRST_LEVEL, top)), farthest)
    if math.isfinite(needed := loop.top(1, top)):
        top = max(top, needed)
    edges, low = pieces(BELOW * min(loop.slowest, top), top, loop.rate), 0.0
    gain, phase, stationary = np.zeros((3, 0))
    while True:
        found = real_zeros(partial(_functions, loop), edges)
        gain, phase, stationary = (
            np.concatenate([old, new.points[new.points > low]])
            for old, new in zip((gain, phase, stationary), found, strict=True)
        )
        stationary = np.append(stationary, [1e-9 * edges[1], top])
        L = loop.values(np.concatenate([gain, phase, phase * (1 + 1e-9), stationary]))
        at_gain, at_phase, beside = L[: len(gain)], *L[len(gain) : len(gain) + 2 * len(phase)].reshape(2, -1)
        # L is also real where it passes through 0 or infinity, and there it changes abruptly.
        real = (
            (at_phase.real < 0)
            & (np.abs(at_phase.imag) < -1e-3 * at_phase.real)
            & (np.abs(beside / at_phase - 1) < 0.3)
        )
        phase, at_phase = phase[real], at_phase[real].real
        heights = np.nan_to_num(1 / np.abs(1 + L[-len(stationary) :]), nan=0, posinf=np.inf)
        peak, frequency = float(heights.max()), float(stationary[heights.argmax()])
        level = max(min(1 - 1 / peak, -at_phase[at_phase > -1].min(initial=0)), LAST_LEVEL)
        wanted = top if top >= farthest else min(max(loop.top(level, top), top * 2 * (len(phase) < LISTED)), farthest)
        if wanted <= top:
            break
        low, top = top, min(max(wanted, 1.5 * top), 8 * top)
        edges = pieces(low, top, loop.rate)
        edges = np.append(low, edges[edges > low])
    room = abs(1 + centre) - radius
    if room > 0 and 1 / room >= peak * (1 - 1e-9):
        peak, frequency = 1 / room, math.inf
    endless = bool(radius) and abs(abs(centre) - radius) <= 1 <= abs(centre) + radius
    return Crossovers(
        gain, at_gain, phase, at_phase, peak, frequency if frequency > BELOW**2 * loop.slowest else 0.0, top, endless
    )


def matrix_peak(L: Callable[[Array], Array], closed: CharacteristicFunction, edges: Array) -> tuple[float, float]:
    """The largest singular value of (I + L)^-1 over the `edges`, and its frequency.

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

    points, peak, frequency = np.union1d(edges, np.minimum(np.abs(closed.landmarks()), edges[-1])), 0.0, 0.0
    for _ in range(30):
        points = np.union1d(points, (points[1:] + points[:-1]) / 2)
        best = int(smallest(points)[:, -1].argmin())
        low, high = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
        climb = scipy.optimize.minimize_scalar(
            lambda share, low=low, high=high: smallest(np.array([low + share * (high - low)]))[0, -1],
            bounds=(0, 1),
            options={"xatol": 1e-8},
        )
        if 1 / climb.fun <= peak * (1 + 1e-8):
            break
        peak, frequency = float(1 / climb.fun), float(low + climb.x * (high - low))
        points = real_zeros(partial(level_set, peak * (1 + 1e-7)), edges)[0].points
        if len(points) < 2:
            break
    return peak, frequency
