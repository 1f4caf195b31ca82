"""Whether a loop meets the path of -1 as its gain or its phase changes, for many loops at once.

A factor c in the loop puts a root at jw where log(-L(jw)) = -log c. So the gains from 1 to g, and the lags from 0
to phi, are each a straight path from 0 to an `end` in that plane: -log g, and j phi.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array

DEPTH, STEPS = 1e-14, 16  # the band reaches this far below a bound on the roots, in so many first steps
BEND, TURN = 0.3, 1.5  # radians in one step: of the logarithm of a part off its tangent, and of the longest delay
FLAT, NARROW = 1e-13, 1e-10  # a step is halved no further once its curve is this straight, or it is this short
LOUD_RADIANS = 2e3  # how far a loop is followed whose gain never falls
MOST_STEPS = 20_000  # at one time, for one loop
BATCH = 256


class Loops(NamedTuple):
    """L = N / D. `delays` are [term, loop], the first of them 0; `N` and `D` are [power, term, loop]."""

    delays: Array
    N: Array
    D: Array

    @property
    def differ_in_gain_alone(self) -> bool:
        is_same = all((table == table[..., :1]).all() for table in (self.delays, self.D))
        rows = self.N.reshape(-1, self.N.shape[-1])
        rows = rows[rows.any(axis=1)]
        return is_same and (len(rows) < 2 or np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1)[:, None]) < 2)

    def taken(self, which: Array | slice) -> Loops:
        return Loops(*(table[..., which] for table in self))

    def at(self, w: Array) -> tuple[Array, Array, Array, Array]:
        """The terms of N and of D at one frequency for each loop, and then their slopes against log w."""
        s, turned = 1j * w, np.exp(-1j * w * self.delays)
        values, slopes = [], []
        for table in (self.N, self.D):
            value, slope = np.zeros((2, *turned.shape), complex)
            for row in table[::-1]:
                slope = slope * s + value
                value = value * s + row
            values.append(value * turned)
            slopes.append(s * (slope - self.delays * value) * turned)
        return values[0], values[1], slopes[0], slopes[1]


class Meetings(NamedTuple):
    """For each loop, a `frequency` at which it meets the path: NaN for none, and infinite where that is not settled.

    Above `loud`, the gain of a loop that meets none is too small to do so, whatever its delays.
    """

    frequency: Array
    loud: Array


def meetings(loops: Loops, end: complex, cancelled: int = 0) -> Meetings:
    """N and D share `cancelled` roots at 0. The frequencies 0 and infinity are left to a count at the path's end."""
    with np.errstate(all="ignore"):
        starts = range(0, loops.delays.shape[1], BATCH)
        parts = [_meetings(loops.taken(slice(start, start + BATCH)), end, cancelled) for start in starts]
    return Meetings(*np.hstack([np.zeros((2, 0)), *map(np.array, parts)]))


def _meetings(loops: Loops, end: complex, cancelled: int) -> Meetings:
    count, longest = loops.delays.shape[1], loops.delays.max(axis=0)
    gain = max(1, math.exp(-end.real))
    rest = np.abs(loops.N).sum(axis=1) * gain + np.abs(loops.D[:, 1:]).sum(axis=1)

    def sample(x: Array, which: Array) -> Array:
        """Rows: log w; the logarithms of N, D and D's first term; their slopes; the rest over that term; its slope."""
        N, D, dN, dD = loops.taken(which).at(np.exp(x))
        values, slopes = (np.array([n.sum(axis=0), d.sum(axis=0), d[0]]) for n, d in ((N, D), (dN, dD)))
        others, changes = np.vstack([gain * N, D[1:]]), np.vstack([gain * dN, dD[1:]])
        shares = np.abs(others / D[0])
        growth = (shares * (np.nan_to_num(changes / others) - dD[0] / D[0]).real).sum(axis=0)
        return np.vstack([x, np.log(values), slopes / values, shares.sum(axis=0), growth])

    low, top = np.log(_band(loops, rest, cancelled))
    edges = np.linspace(low, top, STEPS + 1)
    which = np.tile(np.arange(count), STEPS + 1)
    samples = sample(edges.ravel(), which)
    a, b, which = samples[:, :-count], samples[:, count:], which[count:]
    found, loud, is_open = np.full(count, np.nan), np.zeros(count), loops.N.any(axis=(0, 1))
    while len(which):
        h, w = (b[0] - a[0]).real, np.exp(b[0].real)
        steps = h * (a[4:7] + b[4:7]) / 2
        misfits = _wrapped(b[1:4] - a[1:4] - steps)
        bends = h * np.abs(b[4:7] - a[4:7]) + np.abs(misfits)
        bulge = h * np.abs(b[8] - a[8]) + np.abs(b[7] - a[7] - h * (a[8] + b[8]) / 2)
        is_quiet = (bends[2] < BEND) & (np.maximum(a[7].real, b[7].real) + bulge < 1)
        is_smooth = (bends[:2].max(axis=0) < BEND) & (h * w * longest[which] < TURN)
        chord = steps[0] + misfits[0] - steps[1] - misfits[1]
        stray = h * np.abs(b[4] - b[5] - a[4] + a[5]) / 2 + np.abs(misfits[0] - misfits[1])
        start = _wrapped(a[1] - a[2] + 1j * math.pi + (chord - end) / 2) - (chord - end) / 2
        is_met, gap, share = _crossed(start * abs(end) / end, chord * abs(end) / end, abs(end))
        is_done = is_quiet | (is_smooth & ((gap > stray) | (stray < FLAT))) | (h < NARROW)
        met = is_done & is_met & is_smooth & ~is_quiet
        found[which[met]] = np.exp(a[0].real + share * h)[met]
        np.maximum.at(loud, which[is_done & ~is_quiet], w[is_done & ~is_quiet])
        found[np.isnan(found) & (np.bincount(which[~is_done], minlength=count) > MOST_STEPS)] = np.inf
        go_on = ~is_done & (is_open & np.isnan(found))[which]
        a, b, which = a[:, go_on], b[:, go_on], which[go_on]
        middle = sample((a[0] + b[0]).real / 2, which)
        a, b, which = np.hstack([a, middle]), np.hstack([middle, b]), np.tile(which, 2)
    return Meetings(found, loud)


def _band(loops: Loops, rest: Array, cancelled: int) -> tuple[Array, Array]:
    sizes, longest = np.abs(loops.D[:, 0]) + rest, loops.delays.max(axis=0)
    degrees = len(sizes) - 1 - np.argmax(sizes[::-1] > 0, axis=0)
    lead, others = (table[degrees, np.arange(len(degrees))] for table in (np.abs(loops.D[:, 0]), rest))
    gaps = degrees - np.arange(len(sizes))[:, None]
    floor = np.maximum(np.abs(lead - others), 1e-6 * (lead + others))
    top = 4 * np.where(gaps > 0, (sizes / floor) ** (1 / np.maximum(gaps, 1)), 0).sum(axis=0)
    top = np.where(top > 0, top, np.where(longest > 0, 10 / longest, 1))
    low = DEPTH * np.minimum(top, 1 / longest)
    if cancelled:  # further down, rounding swamps both parts
        low = np.maximum(low, np.where(longest > 0, 1e-10 ** (1 / (cancelled + 1)) / longest, 0))
    top = np.where(others >= lead, np.minimum(top, LOUD_RADIANS / longest), top)
    return np.minimum(low, top / 10), top


def _wrapped(logarithm: Array) -> Array:
    return np.asarray(logarithm - 1j * math.tau * np.round(logarithm.imag / math.tau))


def _crossed(start: Array, chord: Array, length: float) -> tuple[Array, Array, Array]:
    """Whether chords cut the real segment from 0 to `length`, how far they may move before that changes, and where."""
    stop = start + chord
    share = -start.imag / chord.imag
    place = start.real + share * chord.real
    is_met = (share >= 0) & (share <= 1) & (place >= 0) & (place <= length)
    gaps = [np.abs(z - np.clip(z.real, 0, length)) for z in (start, stop)]
    for tip in (0, length):
        nearest = np.clip(np.nan_to_num(((tip - start) / chord).real), 0, 1)
        gaps.append(np.abs(start + nearest * chord - tip))
    return is_met, np.min(gaps, axis=0), share


def passing(loops: Loops, w: Array, end: complex) -> Array:
    """It vanishes where a loop passes through the end of the path."""
    N, D, _, _ = (part.sum(axis=0) for part in loops.at(w))
    return np.asarray((D + np.exp(-end) * N) / (_size(loops.N, w) + _size(loops.D, w)))


def touching(loops: Loops, w: Array, end: complex) -> Array:
    """It vanishes where a loop touches the line of the path: the real axis, or the unit circle."""
    sizes = [_size(loops.N, w), _size(loops.D, w)]
    sizes = [sizes[0] + sizes[1]] * 4 if end.imag else sizes * 2
    N, D, dN, dD = (part.sum(axis=0) / size for part, size in zip(loops.at(w), sizes, strict=True))
    if end.imag:
        return np.asarray(np.abs(N) ** 2 - np.abs(D) ** 2 + 1j * (dN * N.conj() - dD * D.conj()).real)
    return np.asarray((N * D.conj()).imag + 1j * (dN * D.conj() + N * dD.conj()).imag)


def _size(table: Array, w: Array) -> Array:
    return np.asarray(np.polynomial.polynomial.polyval(w, np.abs(table).sum(axis=1), tensor=False))
