"""Nyquist's count for many loops around one measured response."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import limits
from ..arrays import Array
from ..spectrum.marching import ON_BOUNDARY, UNSETTLED
from .measured_loop import BELOW_BAND, Measured

CHANGE, TURN = 0.15, 0.4  # in one first step: of the response, relative to its size; radians of the longest delay
LOUD = 0.95  # with so much loop gain at an end of the band, what lies past it decides
PER_DECADE = 12
HALVINGS = 30  # a step that is still rough after so many holds a root
CHUNK = 100_000  # values at one time

Values = Callable[[Array, Array], tuple[Array, Array]]
"""From frequencies and the numbers of loops, which broadcast: D det(I + L) and D, for a controller with poles D."""


class Sweep:
    """The frequencies of a measured response, thinned to where it changes."""

    def __init__(self, data: Measured) -> None:
        w, sizes = data.frequencies, np.linalg.norm(data.values, axis=(1, 2))
        steps = np.linalg.norm(np.diff(data.values, axis=0), axis=(1, 2))
        changes = steps / (np.maximum(sizes[1:], sizes[:-1]) + 1e-300)
        self._lines, self._travel = w, np.append(0, np.cumsum(changes))
        kept = np.flatnonzero(np.diff(self._travel // CHANGE))
        low = BELOW_BAND * w[0]
        self.below = np.geomspace(low, w[0], round(-PER_DECADE * math.log10(BELOW_BAND)))
        spread = np.geomspace(w[0], w[-1], 2 + int(PER_DECADE * math.log10(w[-1] / w[0])))
        self._nodes = np.unique(np.concatenate([self.below, spread, w[kept], w[kept + 1]]))
        self.open_ends = w[[-1]] if data.starts_static or data.starts_free else w[[0, -1]]

    def loudness(self, values: Values, loops: Array) -> Array:
        """The greatest loop gain at the `open_ends` of the band, past which nothing is known."""
        closed, opened = values(self.open_ends[None], loops[:, None])
        return np.asarray(np.abs(closed / opened - 1).max(axis=1))

    def nodes(self, delay: float) -> Array:
        steps = self._lines[-1] * delay / TURN
        limits.require(steps, limits.CONTOUR_POINTS, "points needed to follow the phase", "shorten the delay")
        return np.union1d(self._nodes, np.linspace(0, self._lines[-1], 2 + int(steps))[1:])

    def counts(self, values: Values, delays: Array, poles: Array, holds: int) -> Array:
        """The unstable roots of each loop, from its longest delay and its controller's unstable `poles`.

        D has `holds` roots at 0 that are no modes. A loop that is LOUD where the band ends is UNSETTLED.
        """
        counts, order = np.zeros(len(delays), int), np.argsort(-delays)
        while len(order):
            w = self.nodes(delays[order[0]])
            loops, order = np.split(order, [1 + CHUNK // len(w)])
            counts[loops] = self._counts(values, w, loops, delays, poles[loops], holds)
        return counts

    def _counts(self, values: Values, w: Array, loops: Array, delays: Array, poles: Array, holds: int) -> Array:
        closed, opened = (np.broadcast_to(part, (len(loops), len(w))) for part in values(w[None], loops[:, None]))
        orders = [np.rint(np.log(np.abs(f[:, 1] / f[:, 0])) / math.log(w[1] / w[0])) for f in (closed, opened)]
        turned, is_stuck = self._turned(values, w, loops, delays, closed, opened)
        start = np.angle(closed[:, 0] / opened[:, 0])
        counts = poles + np.rint(start / math.pi + (orders[1] - orders[0]).clip(0) / 2)
        counts -= 2 * np.rint((start + turned) / math.tau)
        is_loud = ~(self.loudness(values, loops) < LOUD)
        counts = np.where(is_stuck | (orders[0] > holds), ON_BOUNDARY, np.where(counts >= 0, counts, UNSETTLED))
        return np.where(is_loud, UNSETTLED, counts).astype(int)

    def _turned(
        self, values: Values, w: Array, loops: Array, delays: Array, closed: Array, opened: Array
    ) -> tuple[Array, Array]:
        """The angle through which det(I + L) turns, and whether it passes through 0. Rough steps are halved."""
        table = np.array([np.broadcast_to(w, closed.shape), closed, opened])
        a, b = table[..., :-1].reshape(3, -1), table[..., 1:].reshape(3, -1)
        which = np.repeat(np.arange(len(loops)), len(w) - 1)
        travel = np.tile(np.diff(np.interp(w, self._lines, self._travel)), len(loops))
        turned = np.zeros(len(loops))
        for left in range(HALVINGS, -1, -1):
            least = np.minimum(np.abs(a[1:]), np.abs(b[1:]))
            # The response can stray from the chord by as far as it travels, as it does in noise.
            stray = np.abs(a[1] - a[2]) * (travel + (b[0] - a[0]).real * delays[loops[which]] / 2)
            rough = least < 1.2 * np.abs(b[1:] - a[1:])
            rough[0] |= least[0] < stray
            is_rough = rough.any(axis=0) & (left > 0)
            angles = np.angle(b[1] * a[1].conj() * (a[2] * b[2].conj()))
            if not left:  # a pole of the controller on the axis is passed on its right
                angles = np.angle(b[1] / a[1]) - np.angle(b[2] / a[2]) % math.tau * rough[1]
            turned += np.bincount(which, angles * ~is_rough, len(loops))
            if not is_rough.any():
                break
            a, b, which = a[:, is_rough], b[:, is_rough], which[is_rough]
            x = (a[0] + b[0]).real / 2
            middle = np.array(np.broadcast_arrays(x, *values(x, loops[which])))
            a, b, which = np.hstack([a, middle]), np.hstack([middle, b]), np.tile(which, 2)
            travel = np.subtract(*np.interp([b[0].real, a[0].real], self._lines, self._travel))
        return turned, np.bincount(which, rough[0], len(loops)) > 0
