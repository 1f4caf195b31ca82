"""The curves along which the frequency stays the same: those of a root at 0, and the singular lines."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from .. import limits
from ..arrays import Array
from ..crossings.real_zeros import NOISE
from .axis import Axis
from .events import BESIDE, VANISHED, padded
from .parts import SWAPPED, Parts, coordinate, coupling, product_size, second_factor
from .tracks import Track

STEP = 1e-6  # of a rate, for a derivative
ALLOWED = 1e-7  # relative; a factor so nearly real, or of modulus 1, is so but for the error of its frequency
TANGENT = 1e-7  # a root that moves at a smaller angle to the axis has no side that floating point can tell
NODES_PER_TURN = 16


class FixedFrequency:
    """The tracks at one frequency, which is 0 for a real root."""

    def __init__(self, parts: Parts, axes: tuple[Axis, Axis], frequency: float) -> None:
        self.axes, self.frequency = axes, frequency
        rate = frequency or parts.slowest
        step = STEP * min(rate, 1 / (parts.delay or 1 / rate))
        values, sizes = parts.at(frequency + np.array([[0, -step, step, -BESIDE * rate, BESIDE * rate]]))
        values, sizes = (array[:, 0] / (sizes.max() or 1) for array in (values, sizes))
        self._sizes, self._slopes = sizes[:, 0], (values[:, 2] - values[:, 1]) / (2j * step)
        self._blurs = NOISE * self._sizes
        self._blurs += VANISHED * np.abs(values[:, 4] - values[:, 0]) * (frequency > 0)
        self.p = np.where(np.abs(values[:, 0]) > self._blurs, values[:, 0], 0)

    def real_roots(self) -> Iterator[Track]:
        """A delay's factor is 1 at the origin, so only gains move a root through it."""
        p, sizes = self.p.real, self._sizes
        if self.axes[0].is_delay:
            return
        if self.axes[1].is_delay:
            if abs(p[1] + p[3]) > NOISE * (sizes[1] + sizes[3]):
                yield from self._straight(0, -(p[0] + p[2]) / (p[1] + p[3]))
            return
        rounding = NOISE * (product_size(p, sizes, 0, 3) + product_size(p, sizes, 1, 2))
        yield from self.tracks(abs(coupling(p)) <= rounding)

    def tracks(self, splits: bool) -> Iterator[Track]:
        if not splits:
            yield from self._bent()
            return
        for index, p in enumerate((self.p, self.p[SWAPPED])):
            constant, slope = max(p[:2], p[2:], key=lambda pair: float(np.abs(pair).sum()))
            if slope:
                factor, axis = -constant / slope, self.axes[index]
                error = abs(abs(factor) - 1) if axis.is_delay else abs(factor.imag) / (abs(factor) + axis.width)
                if error < ALLOWED:
                    yield from self._straight(index, float(coordinate(factor, axis.is_delay)))

    def _straight(self, index: int, value: float) -> Iterator[Track]:
        """The line on which one gain or angle has this value."""
        axis, other = self.axes[index], self.axes[1 - index]
        turns = axis.is_delay and index == 0, axis.is_delay and index == 1

        def at(t: Array) -> Array:
            fixed = np.full(len(t), value)
            return np.array([np.full(len(t), self.frequency), *((t, fixed) if index else (fixed, t))])

        if axis.is_delay or padded(axis)[0] < value < padded(axis)[1]:
            yield self._track(at, self._nodes(other, other.least, other.most), turns, 1 - index)

    def _bent(self) -> Iterator[Track]:
        """The curve on which v follows u. A gain v has a pole, so it is cut where it leaves its range."""
        first, second = self.axes

        def at(t: Array) -> Array:
            v = second_factor(self.p, self._factor(first, t))
            return np.array([np.full(len(t), self.frequency), t, coordinate(v, second.is_delay)])

        cuts = np.zeros(0) if second.is_delay else second_factor(self.p[SWAPPED], np.array(padded(second))).real
        cuts = np.sort([first.least, first.most, *cuts[(first.least < cuts) & (cuts < first.most)]])
        for low, high in itertools.pairwise(cuts):
            if second.is_delay or padded(second)[0] < at(np.array([(low + high) / 2]))[2, 0] < padded(second)[1]:
                yield self._track(at, self._nodes(first, low, high), (False, second.is_delay), 0)

    def _factor(self, axis: Axis, values: Array) -> Array:
        return np.exp(-1j * self.frequency * values) if axis.is_delay else values

    def _nodes(self, axis: Axis, low: float, high: float) -> Array:
        turns = self.frequency * (high - low) / math.tau if axis.is_delay else 0
        limits.require(2 * turns, limits.CURVES, "pieces of a singular line in the frame", "make the frame smaller")
        return np.linspace(low, high, 33 + int(NODES_PER_TURN * turns))

    def _track(self, at: Callable[[Array], Array], nodes: Array, turns: tuple[bool, bool], along: int) -> Track:
        def side(points: Array) -> Array:
            """Re ds/dn for the normal n on the left, as a share of |ds/dn|."""
            u, v = (self._factor(axis, row) for axis, row in zip(self.axes, points[1:], strict=True))
            p, q = self.p, self._slopes
            by_s = q[0] + q[1] * u + q[2] * v + q[3] * u * v
            by_axis = [p[1] + p[3] * v, p[2] + p[3] * u]
            for index, factor in enumerate((u, v)):
                if self.axes[index].is_delay:
                    by_s = by_s - points[1 + index] * factor * by_axis[index]
                    by_axis[index] = -1j * self.frequency * factor * by_axis[index]
            motion = (by_axis[0] if along else -by_axis[1]) * np.conj(by_s)
            share = np.nan_to_num(motion.real / np.abs(motion))
            return np.where(np.abs(share) > TANGENT, share, 0)

        return Track(at, nodes, turns, "pair" if self.frequency else "real", 2 if self.frequency else 1, side)
