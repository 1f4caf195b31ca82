"""Every gain crossover, the phase crossovers that can matter, and the peak of the sensitivity."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..crossings.real_zeros import TURN_PER_PIECE, Zeros, differentiated, pieces, real_zeros
from .high_frequency import Limit, nearest_to_critical
from .loop_gain import LoopGain
from .tail import Known, search_tail

LISTED = 3  # phase crossovers, at least, where there are that many
FIRST_LEVEL, LAST_LEVEL = 0.85, 1e-6  # of |L|: where the search stops at first, and below which no peak is sought
MOST_TURNS = 500  # of the longest delay, searched one after another; beyond them, only the promising bands are
ALL_TURNS = 5_000  # the same, where the gain may still be 1
FIRST_TURNS = 20
NARROW = 1e-4  # relative; a wider blur of the slope means that |S| is flat
SAME_PEAK = 1e-12  # relative; of equal peaks, the first is reported
BELOW, ABOVE = 1e-3, 1e5  # how far the search goes past the slowest and the fastest rate


class Crossovers(NamedTuple):
    """Rising frequencies with the loop gain at each. All up to the frequency `top` are listed.

    If `complete`, none that is missing can change a margin, and no higher peak exists.
    """

    gain: Array
    at_gain: Array
    phase: Array
    at_phase: Array
    peak: float
    peak_frequency: float
    top: float
    complete: bool = False
    static: float = 0.0
    limit: Limit = Limit()
    endless: bool = False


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
    values[2, (heights < 0.6 * heights.max()) & (f.min(axis=1) > 0.1 * f.max(axis=1))] = 1e6 * stationary.max()
    if frequencies[0, 0] < 1e-2 * frequencies[0, -1]:  # the last two vanish at 0, and have no other zero this near
        values[1:, 0] = sizes[1:, 0, None]
    return values, sizes


class _Search:
    """The crossovers and the peak in the bands that were covered so far."""

    def __init__(self, loop: LoopGain) -> None:
        self.loop, self.peak, self.frequency = loop, 0.0, 0.0
        self.gain, self.at_gain, self.phase, self.at_phase = np.zeros((4, 0))

    def cover(self, low: float, high: float) -> None:
        loop = self.loop
        edges = band(low, high, loop.rate) if low else pieces(BELOW * min(loop.slowest, high), high, loop.rate)
        found = real_zeros(partial(_functions, loop), edges)
        gain, phase, stationary = found[0].points, found[1].points, _sharpened(loop, found[2])
        if low:  # a zero on the edge between two bands shows in both
            gain, phase = _new(gain, self.gain), _new(phase, self.phase)
        # Where L passes through 0 along the real axis, as a hold does, rounding blurs the place.
        blurs = np.clip(4 * found[1].blurs[np.isin(found[1].points, phase)], 1e-10 * phase, 1e-6 * phase)
        stationary = np.concatenate([[low or 1e-9 * edges[1]], stationary, [high]])
        L = loop.values(
            np.concatenate([gain, phase, phase + np.minimum(blurs, 1e-3 / (loop.delay or 1e-300)), stationary])
        )
        at_gain, at_phase, beside = L[: len(gain)], *L[len(gain) : len(gain) + 2 * len(phase)].reshape(2, -1)
        # L is also real where it passes through 0 or infinity, and there it changes abruptly.
        real = (
            (at_phase.real < 0)
            & (np.abs(at_phase.imag) < -1e-3 * at_phase.real)
            & (np.abs(beside / at_phase - 1) < 0.3)
        )
        self.gain, self.at_gain = np.append(self.gain, gain), np.append(self.at_gain, at_gain)
        self.phase, self.at_phase = np.append(self.phase, phase[real]), np.append(self.at_phase, at_phase[real].real)
        heights = np.fmax(1 / np.abs(1 + L[-len(stationary) :]), 0)
        first = (heights >= heights.max() * (1 - SAME_PEAK)).argmax()
        if heights[first] > self.peak * (1 + SAME_PEAK):
            self.peak, self.frequency = float(heights[first]), float(stationary[first])

    def known(self) -> Known:
        limit = self.loop.limit
        reals = np.append(self.at_phase, [self.loop.static, limit.inner, limit.outer])
        return Known(max(self.peak, limit.peak), *nearest_to_critical(reals))


def _sharpened(loop: LoopGain, stationary: Zeros) -> Array:
    """Beside a weakly coupled mode, rounding blurs the slope of |S| long before |S|. There, climb |S| itself."""
    blurred = (stationary.blurs > 0) & (stationary.blurs < NARROW * stationary.points)
    if not blurred.any():
        return stationary.points
    offsets = np.geomspace(1e-4, 1e2, 60)
    trials = stationary.points[blurred, None] + stationary.blurs[blurred, None] * np.append(-offsets[::-1], offsets)
    rows = np.arange(len(trials))
    for _ in range(5):
        best = np.fmin(np.abs(1 + loop.values(trials.ravel())), np.inf).reshape(trials.shape).argmin(axis=1)
        around = trials[rows[:, None], np.clip(best[:, None] + [-1, 0, 1], 0, trials.shape[1] - 1)]
        trials = np.linspace(around[:, 0], around[:, 2], 17, axis=1)
    return np.union1d(stationary.points, around[:, 1])


def _new(points: Array, old: Array) -> Array:
    if not len(points) or not len(old):
        return points
    seen = np.zeros(len(points), bool)
    seen[[0, -1]] = (np.abs(points[[0, -1], None] / old - 1) < SAME_PEAK).any(axis=1)
    return np.asarray(points[~seen])


def band(low: float, high: float, rate: float) -> Array:
    """Edges as those of `pieces`, from a positive frequency on."""
    even = np.linspace(low, high, 2 + int((high - low) * rate / TURN_PER_PIECE))
    return np.union1d(np.geomspace(low, even[1], 2 + int(math.log2(even[1] / low)))[1:-1], even)


def find_crossovers(loop: LoopGain) -> Crossovers:
    """Search up to a frequency, and on until a bound on L shows that nothing further out can matter."""
    turn = math.tau / loop.delay if loop.delay else 0.0
    farthest = MOST_TURNS * turn if turn else ABOVE * loop.fastest
    top = (LISTED + 0.5) * turn or farthest
    top = min(max(top, min(loop.top(FIRST_LEVEL, top), FIRST_TURNS * turn or farthest)), farthest)
    needed = loop.top(1, top)
    if needed < (ALL_TURNS * turn if turn and loop.bounded_by_discs else math.inf):
        top = max(top, needed)
    search, low, complete = _Search(loop), 0.0, not turn
    while True:
        search.cover(low, top)
        if not turn:
            break
        peak, inner, _ = search.known()
        clear = loop.top(min(max(1 - 1 / peak, LAST_LEVEL), -inner or LAST_LEVEL), top)
        complete = clear <= top
        # With one delay the discs are exact, and lead straight to whatever matters.
        enough = complete or (loop.one_delay and top >= FIRST_TURNS * turn)
        if top >= farthest or (enough and len(search.phase) >= LISTED):
            break
        low, top = top, min(max(2 * top if enough else clear, 1.5 * top), 8 * top, farthest)
    # A periodic loop has nothing new further out, and one whose limit reaches -1 has no margin and no higher peak.
    if loop.periodic or math.isinf(loop.limit.peak):
        complete = True
    elif not complete:
        complete = search_tail(loop, top, search.cover, search.known) and loop.bounded_by_discs
    peak, frequency = search.peak, search.frequency if search.frequency > BELOW**2 * loop.slowest else 0.0
    if loop.periodic and peak * SAME_PEAK > 1:
        peak = math.inf
    elif loop.limit.peak > peak * (1 + (1e-9 if loop.periodic else -1e-9)):
        peak, frequency = loop.limit.peak, math.inf
    gain, phase = np.argsort(search.gain), np.argsort(search.phase)
    crossovers = search.gain[gain], search.at_gain[gain], search.phase[phase], search.at_phase[phase]
    return Crossovers(*crossovers, peak, frequency, top, complete, loop.static, loop.limit, loop.endless)
