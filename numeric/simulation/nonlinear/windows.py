"""Integrals of a signal's past against a kernel, by Gauss rules. They need no state, and so bring no false mode."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..propagator import NODES, TO_SERIES, gauss, tail

FORGOTTEN = 1e-16  # of a kernel's largest weight: an infinite past ends where no more is left
RESOLVED = 1e-12  # of a kernel's peak
MOST_PIECES = 2048
_MEAN = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(len(NODES))]) @ TO_SERIES


class Window:
    """The integral of kernel(r) times `row` at t - r, from `low` to `high`. Polynomials fit the kernel on `pieces`."""

    def __init__(self, row: int, kernel: Callable[[Array], Array], low: float, high: float) -> None:
        self.row, self.kernel, self.low = row, kernel, low
        self.ends = [end for end in (low, high) if 0 < end < math.inf]
        with np.errstate(all="ignore"):
            self.high = high if high < math.inf else self._forgotten_from()
            self.pieces = self._fewest_pieces()

    def _forgotten_from(self) -> float:
        lags = np.geomspace(1e-30, 1e30, 6000)
        weights = np.nan_to_num(np.abs(self.kernel(self.low + lags)) * lags, nan=0.0)
        last = np.flatnonzero(weights >= FORGOTTEN * weights.max())[-1]
        if last == len(lags) - 1 or weights.max() > 1e300:
            raise InputError("the kernel of an integral over the whole past must die out")
        return float(self.low + lags[last + 1])

    def _on(self, pieces: int) -> Array:
        lags = self.low + (self.high - self.low) / pieces * (np.arange(pieces)[:, None] + NODES)
        return np.broadcast_to(self.kernel(lags), lags.shape)

    def _fewest_pieces(self) -> int:
        """From fine to coarse, since a few samples could miss a narrow peak."""
        pieces, finest = MOST_PIECES, self._on(MOST_PIECES)
        allowed, mean = RESOLVED * np.abs(finest).max(), (finest @ _MEAN).mean()
        if not tail(finest).max() <= allowed < math.inf:
            raise InputError(
                "the kernel of an integral has a kink, a pole or too fine a detail for a simulation; split the "
                "integral there"
            )
        while pieces > 1:
            values = self._on(pieces // 2)
            if tail(values).max() > allowed or abs((values @ _MEAN).mean() - mean) > allowed:
                break
            pieces //= 2
        return pieces

    def over(self, read: Callable[[Array], Array], edges: Array, times: Array, last: float, points: int) -> Array:
        """At rising `times`, the part from before `last`, of a signal that is a polynomial between the `edges`."""
        start, end = times[0] - self.high, min(last, times[-1] - self.low)
        if end <= start:
            return np.zeros(len(times))
        even = np.arange(start, end, (self.high - self.low) / self.pieces)
        inner = edges[edges.searchsorted(start) : edges.searchsorted(end)]
        cuts = np.unique(np.clip(np.concatenate([even, inner, times - self.high, times - self.low]), start, end))
        shares, weights = gauss(points)
        widths = np.diff(cuts)[:, None]
        when = (cuts[:-1, None] + widths * shares).ravel()
        lags = times[:, None] - when
        kernel = np.where((lags > self.low) & (lags < self.high), self.kernel(np.clip(lags, self.low, self.high)), 0)
        return np.asarray(kernel @ (read(when) * (widths * weights).ravel()))

    def within(self, elapsed: Array, points: int) -> tuple[Array, Array]:
        """The rule for the part since a step began: the times since then and their weights, each [elapsed, point]."""
        spans = np.clip(elapsed, self.low, self.high)[:, None] - self.low
        pieces = max(1, math.ceil(self.pieces * spans.max() / (self.high - self.low)))
        shares, weights = gauss(points)
        lags = self.low + spans * (np.arange(pieces)[:, None] + shares).ravel() / pieces
        return elapsed[:, None] - lags, self.kernel(lags) * spans * np.tile(weights, pieces) / pieces
