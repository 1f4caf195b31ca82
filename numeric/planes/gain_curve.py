"""The PID gains that put a root at jw: kp = Re h and ki - kd w^2 = -w Im h, where h = -1/G(jw)."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Array

HALVINGS = 48
NOISE = 1e-12  # of |h|; a smaller change of its real part is rounding
TOUCHING = 1e-6  # relative; a double point of two tangent arcs is placed no better
NEAREST = 12  # so many arcs, those of the highest plant gain, are searched for the points where they cross


def bisected(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """A zero in each bracket."""
    if not len(low):
        return low
    starts_above = function(low) > 0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_short = (function(middle) > 0) == starts_above
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.asarray((low + high) / 2)


class GainCurve:
    """`inverse` gives h, and the rising `frequencies` resolve it."""

    def __init__(self, inverse: Callable[[Array], Array], frequencies: Array) -> None:
        self.inverse = inverse
        self.turns = self._turns(frequencies)
        self.frequencies = np.union1d(frequencies, self.turns)
        self.values = inverse(self.frequencies)

    def _turns(self, w: Array) -> Array:
        """The frequencies at which kp has an extreme."""
        h = self.inverse(w)
        steps = np.diff(h.real)
        moves = np.flatnonzero(np.abs(steps) > NOISE * np.abs(h[1:]))
        at = np.flatnonzero(np.diff(np.sign(steps[moves])))
        low, high = w[moves[at]], w[moves[at + 1] + 1]
        gap = 1e-4 * (high - low)
        return bisected(lambda x: (self.inverse(x + gap) - self.inverse(x - gap)).real, low, high)

    def ki(self, w: Array, kd: float) -> Array:
        return np.asarray(kd * w**2 - w * self.inverse(w).imag)

    def meeting(self, kp: Array) -> list[Array]:
        """For each kp, the frequencies at which a root can lie on the axis."""
        above = self.values.real > kp[:, None]
        which, at = np.nonzero(above[:, 1:] != above[:, :-1])
        w = bisected(lambda x: self.inverse(x).real - kp[which], self.frequencies[at], self.frequencies[at + 1])
        return np.split(w, np.searchsorted(which, np.arange(1, len(kp))))

    def corners(self, kd: float) -> Array:
        """The kp at which the curve turns, meets ki = 0 or crosses itself. Only there can it end a region."""
        w = self.frequencies
        ki = self.ki(w, kd)
        clear = np.flatnonzero(np.abs(ki) > NOISE * w * np.abs(self.values))
        at = np.flatnonzero(np.diff(np.sign(ki[clear])))
        on_axis = bisected(lambda x: self.ki(x, kd), w[clear[at]], w[clear[at + 1]])
        simple = np.concatenate([self.turns, on_axis])
        sharp, double = (self.inverse(x).real if len(x) else x for x in (simple, self._crossings(ki, kd)))
        # Where arcs touch at a turn, as those of a pure dead time do, the turn is the better value.
        return np.append(sharp, double[~np.isclose(double[:, None], sharp, TOUCHING, 0).any(axis=1)])

    @cached_property
    def _arcs(self) -> list[Array]:
        """The places of the frequencies between two turns, by rising kp."""
        ends = np.unique([0, *self.frequencies.searchsorted(self.turns), len(self.frequencies) - 1])
        arcs = [np.arange(start, end + 1) for start, end in itertools.pairwise(ends)]
        arcs = sorted(arcs, key=lambda arc: np.abs(self.values[arc]).min())[:NEAREST]
        return [arc if self.values[arc[0]].real < self.values[arc[-1]].real else arc[::-1] for arc in arcs]

    def _crossings(self, ki: Array, kd: float) -> Array:
        """One frequency of each double point: from the chords, and then by Newton's method."""
        kp, starts = self.values.real, []
        for arcs in itertools.combinations(self._arcs, 2):
            x = np.union1d(*(kp[arc] for arc in arcs))
            x = x[(x > max(kp[arc[0]] for arc in arcs)) & (x < min(kp[arc[-1]] for arc in arcs))]
            gap = np.subtract(*(np.interp(x, kp[arc], ki[arc]) for arc in arcs))
            at = np.flatnonzero(gap[1:] * gap[:-1] < 0)
            starts.append([np.interp(x[at], kp[arc], self.frequencies[arc]) for arc in arcs])
        w = np.hstack([np.zeros((2, 0)), *starts])

        def point(x: Array) -> Array:
            return np.asarray(self.inverse(x.ravel()).real + 1j * self.ki(x.ravel(), kd)).reshape(x.shape)

        for _ in range(8 if w.size else 0):
            slopes = (point(w * (1 + 1e-7)) - point(w * (1 - 1e-7))) / 2e-7
            miss = np.subtract(*point(w))
            step = (slopes[::-1].conj() * miss).imag / (slopes[0].conj() * slopes[1]).imag
            w = np.clip(w * (1 + np.clip(np.nan_to_num(step), -0.01, 0.01)), *self.frequencies[[0, -1]])
        if not w.size:
            return np.zeros(0)
        # Two arcs also meet at the turn between them, and Newton's method may drift there.
        is_double = np.abs(np.subtract(*point(w))) <= 1e3 * NOISE * np.abs(self.inverse(w[0])) * (1 + w[0])
        return np.asarray(w[0, is_double & (np.abs(w[0] - w[1]) > 1e-4 * w[0])])
