"""Stability and crossovers from a measured frequency response."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..spectrum.characteristic import wrapped
from .crossovers import Crossovers
from .unwrapping import INDENT, refined

BELOW_BAND = 1e-6  # the response is extrapolated down to this share of its lowest frequency
SMALL_GAIN = 0.25
COARSE = 1.0  # radians between neighbouring samples, across a resonance
POOR_COHERENCE = 0.8
NOTICEABLE = 0.1  # share of the distance to -1 that the noise on a line must reach to matter


class Measured:
    """A receptance [frequency, output, input] at rising, positive frequencies, and the least coherence at each."""

    def __init__(self, frequencies: Array, values: Array, coherence: Array | None = None) -> None:
        self.frequencies, self.values = frequencies, values
        self.coherence = np.ones(len(frequencies)) if coherence is None else coherence.min(axis=(1, 2))

    def poor_lines(self, among: Array) -> str:
        """Words on the lines of poor coherence among those that a mask picks, or none if there are none."""
        poor = among & (self.coherence < POOR_COHERENCE)
        if not poor.any():
            return ""
        w = self.frequencies[poor]
        where = f"1 line at {w[0]:.4g}" if len(w) == 1 else f"{len(w)} lines from {w[0]:.4g} to {w[-1]:.4g}"
        return f"the coherence is poor (down to {self.coherence[poor].min():.2g}) on {where} rad/s"

    def beside(self, frequencies: Array) -> Array:
        """A mask of the lines on either side of each of these frequencies that lies in the band."""
        w = self.frequencies
        above = w.searchsorted(frequencies[(frequencies >= w[0]) & (frequencies <= w[-1])])
        return np.isin(np.arange(len(w)), np.append(above, above - 1))

    @cached_property
    def _reciprocal(self) -> Array:
        """Where 1/H is straighter than H, as it is across a resonance, for each interval and entry."""
        w, H = self.frequencies[:, None, None], self.values
        with np.errstate(all="ignore"):
            bends = [np.abs(np.diff(np.diff(x, axis=0) / np.diff(w, axis=0), axis=0) / x[1:-1]) for x in (H, 1 / H)]
        votes = np.pad(np.nan_to_num(bends[0] - bends[1], nan=-1), ((1, 1), (0, 0), (0, 0)), "edge")
        return np.asarray((votes[1:] + votes[:-1] > 0) & (H[1:] * H[:-1] != 0))

    @cached_property
    def _low_slope(self) -> float:
        """The power of the frequency that |H| follows at the low end: 0 if held, -2 for a free body."""
        count = max(3, int(np.sum(self.frequencies < 1.3 * self.frequencies[0])))
        sizes = np.linalg.norm(self.values[:count], axis=(1, 2)) + 1e-300
        return float(np.polyfit(np.log(self.frequencies[:count]), np.log(sizes), 1)[0])

    @cached_property
    def _integrators(self) -> int:
        """How many the lowest samples plainly show, and not merely in noise: two for a free mass."""
        count = max(0, round(-self._low_slope))
        gains = self.values[:5] * (1j * self.frequencies[:5, None, None]) ** count
        sizes = np.abs(gains)
        steady = np.abs(sizes - sizes[0]).max() < 0.3 * sizes[0].max()
        # A delay may have turned the phase already, but noise would scatter it.
        smooth = np.abs(np.diff(gains, 2, axis=0)).max() < 0.1 * sizes[0].max()
        real = np.abs(gains - gains[0].real).max() < 0.3 * sizes[0].max()
        return count if real or (steady and smooth and np.abs(gains[0].imag).max() < 0.9 * sizes[0].max()) else 0

    @property
    def starts_static(self) -> bool:
        """Whether the lowest samples show the response at frequency 0."""
        first = self.values[0]
        return bool(np.abs(first.imag).max() < 0.3 * np.abs(first).max() and abs(self._low_slope) < 0.5)

    @property
    def starts_free(self) -> bool:
        """Whether the lowest samples plainly show integrators, as of a free body."""
        return self._integrators > 0

    def at(self, s: Array) -> Array:
        """H at the frequencies Im s. Below the band it tends to a real gain, behind any integrators."""
        w, known = np.abs(s.imag), self.frequencies
        index = np.clip(known.searchsorted(w) - 1, 0, len(known) - 2)
        share = np.clip((w - known[index]) / (known[index + 1] - known[index]), 0, 1)[:, None, None]
        first, second = self.values[index], self.values[index + 1]
        with np.errstate(all="ignore"):
            H = np.where(
                self._reciprocal[index], 1 / ((1 - share) / first + share / second), first + share * (second - first)
            )
            low = np.minimum(w / known[0], 1)[:, None, None]
            gain = H * 1j**self._integrators
            return np.asarray((gain.real + 1j * gain.imag * low) / (1j * low) ** self._integrators)

    def doubts(self, loop: Callable[[Array], Array]) -> list[str]:
        """What keeps the data from deciding the stability of this loop."""
        w, H = self.frequencies, self.values
        L = loop((1j + INDENT) * w)  # a pole of the controller may lie on a line
        gains = np.linalg.norm(L, 2, axis=(1, 2))
        found = []
        # At a coherence c, the output that the force does not explain is sqrt((1 - c)/c) of the rest.
        noise = gains * np.sqrt((1 - self.coherence) / np.maximum(self.coherence, 0.01))
        distances = np.linalg.svd(np.eye(L.shape[1]) + L, compute_uv=False)[:, -1]
        if poor := self.poor_lines(noise > NOTICEABLE * distances):
            found.append(f"{poor}, where the loop gain matters")
        if gains[-max(1, len(w) // 50) :].max() > SMALL_GAIN or (gains[-1] > 1.5 * gains[len(w) * 3 // 4] > 0.01):
            found.append(f"the band ends at {w[-1]:.4g} rad/s, where the loop gain has not yet died away")
        if not self.starts_static:
            found.append(
                f"the response is not yet static at {w[0]:.4g} rad/s, so a free body or a lower mode may be missing"
            )
        with np.errstate(all="ignore"):
            sizes = np.abs(H)
            steep = (np.abs(np.angle(H[1:] / H[:-1])) > COARSE) & (
                sizes[1:] > 0.1 * sizes[1:].max(axis=(1, 2), keepdims=True)
            )
        padded = np.pad(sizes, ((1, 1), (0, 0), (0, 0)), "edge")
        peaked = sizes[1:] * sizes[:-1] >= padded[3:] * padded[:-3]
        coarse = (steep & peaked).any(axis=(1, 2)) & (gains[1:] > 1e-3)
        gaps = (
            (np.diff(w) > 0.3 * w[1:])
            & (np.diff(w) > 5 * np.median(np.diff(w)))
            & (np.maximum(gains[1:], gains[:-1]) > 0.01)
        )
        if (coarse | gaps).any():
            found.append(
                f"the frequencies are too far apart to follow the response near {w[np.argmax(coarse | gaps)]:.4g} rad/s"
            )
        return found

    def path(self, loop: Callable[[Array], Array], delay: float) -> tuple[Array, Array]:
        """Frequencies between which det(I + L) changes little, and that determinant."""
        w = self.frequencies

        def difference(s: Array) -> Array:
            L = loop(s)
            return np.asarray(np.linalg.det(np.eye(L.shape[1]) + L)[:, None, None])

        start = np.union1d(np.geomspace(BELOW_BAND * w[0], w[0], 60), np.append(w, (w[1:] + w[:-1]) / 2))
        frequencies, values = refined(difference, start, delay, smooth=0.05)
        return frequencies, values[:, 0, 0]


def encirclements(frequencies: Array, difference: Array) -> int:
    """How many more unstable roots the closed loop has than the open one (Nyquist), if L ends near zero."""
    integrators = max(
        0, round(-math.log(abs(difference[1] / difference[0])) / math.log(frequencies[1] / frequencies[0]))
    )
    angles = np.angle(difference)
    end = angles[0] + wrapped(np.diff(angles)).sum()
    return round(float(angles[0]) / math.pi + integrators / 2) - 2 * round(float(end) / math.tau)


def sampled_crossovers(gain: Callable[[Array], Array], frequencies: Array) -> Crossovers:
    """The crossovers and the peak of a scalar loop gain, between frequencies that resolve it."""
    L = gain(frequencies)

    def zeros(function: Callable[[Array], Array]) -> Array:
        signs = function(L) > 0
        places = np.flatnonzero(signs[1:] != signs[:-1])
        low, high = frequencies[places], frequencies[places + 1]
        for _ in range(30 if len(places) else 0):
            same = (function(gain(middle := (low + high) / 2)) > 0) == signs[places]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return np.asarray(low)

    unit, real = zeros(lambda x: np.abs(x) - 1), zeros(np.imag)
    at_unit, at_real = (gain(points) if len(points) else points for points in (unit, real))
    best = int(np.abs(1 + L).argmin())
    around = np.linspace(frequencies[max(best - 1, 0)], frequencies[min(best + 1, len(L) - 1)], 201)
    distances, negative = np.abs(1 + gain(around)), at_real.real < 0
    peak = float(1 / distances.min()), float(around[distances.argmin()])
    return Crossovers(unit, at_unit, real[negative], at_real.real[negative], *peak, float(frequencies[-1]))
