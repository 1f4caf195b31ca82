"""A plant that is known only by its receptance H(s): its poles, and the characteristic function of its loop."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Array, spectral_radius
from ..errors import UndecidedError
from .characteristic import CharacteristicFunction, with_slope
from .clusters import NODES, groups
from .neutral import DifferencePart

SEARCHED = 10.0 ** np.arange(-6, 10, 0.125) * 1.0371  # rad/s; off the round numbers, where poles like to sit
SAMPLES = 500
ACCURATE = 1e-7
SMALL_GAIN = 0.5  # where samples of the loop gain stay below this, no root is taken to lie


class Poles(NamedTuple):
    """`values` repeats each pole by its McMillan degree. If `complete`, they explain H on the whole axis."""

    values: Array
    complete: bool


def find_poles(H: Callable[[Array], Array]) -> Poles:
    """Locate the poles with a rational fit (AAA), then confirm and refine each by integrals round it (Beyn)."""
    size = np.log(np.linalg.norm(H(1j * SEARCHED), axis=(1, 2)) + 1e-300)
    bends = SEARCHED[1:-1][~(np.abs(np.diff(size, 2)) < 1e-3)]
    low, high = (bends[0], bends[-1]) if len(bends) else (0.1, 10)
    s = 1j * np.geomspace(low, high, SAMPLES)
    values = H(s)
    mixed = np.einsum("poi,oi->p", values, np.random.default_rng(0).uniform(1, 2, values.shape[1:]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = scipy.interpolate.AAA(np.append(s, -s), np.append(mixed, mixed.conj()), rtol=1e-13, max_terms=120)
    guesses = fit.poles()
    guesses = guesses[np.abs(guesses) < 100 * high]
    centres = np.array([group.mean() for group in groups(guesses, 1e-4 * (np.abs(guesses) + 10 * low))], complex)
    poles, rest = [], values.copy()
    for centre in centres:
        gaps = np.abs(centres - centre)
        radius = 0.3 * gaps[gaps > 0].min(initial=abs(centre) + low)
        ring = H(centre + radius * NODES)
        moments = np.einsum("poi,kp->koi", ring, NODES ** np.arange(1, 7)[:, None]) / len(NODES)
        hankel, shifted = (np.block([[moments[i + j + k] for j in range(3)] for i in range(3)]) for k in (0, 1))
        if not np.isfinite(hankel).all():
            continue
        U, singular, Vt = np.linalg.svd(hankel)
        rank = int(np.sum(singular > 1e-9 * np.abs(ring).max()))
        inside = np.linalg.eigvals(U[:, :rank].conj().T @ shifted @ Vt[:rank].conj().T / singular[:rank])
        for group in groups(inside, 1e-5) if rank else ():
            poles += [centre + radius * group.mean()] * len(group)
        if rank:
            ratios = (radius / (s - centre))[:, None] ** np.arange(1, 7)
            rest -= np.einsum("pk,koi->poi", ratios, moments)
    complete = (
        np.abs(rest - rest[-1]).max(axis=(1, 2)) <= 1e-5 * np.abs(values).max(axis=(1, 2)) + 1e-9 * np.abs(values).max()
    )
    found = np.array(poles, complex)
    tiny = ACCURATE * (np.abs(found) + low)
    upper = np.where(np.abs(found.real) < 1e-4 * tiny, 0, found.real) + 1j * np.where(
        np.abs(found.imag) < tiny, 0, found.imag
    )
    return Poles(np.concatenate([upper[upper.imag >= 0], upper[upper.imag > 0].conj()]), bool(complete.all()))


class ReducedFunction(CharacteristicFunction):
    """det(I + G(s) H(s)) (Zhang et al. 2020, eq. 19), times the poles of H and the modes of the controller G.

    `loop` gives G H at an array of points.
    """

    point_cost = 30.0

    def __init__(
        self, loop: Callable[[Array], Array], poles: Poles, modes: CharacteristicFunction, delay: float
    ) -> None:
        self._loop, self._poles, self._modes = loop, poles, modes
        self.degree, self.longest_delay = len(poles.values) + modes.degree, delay
        self.difference = DifferencePart(np.zeros((0, 0)), np.zeros(0))
        sizes = np.abs(self.landmarks())
        self._slowest = float(sizes[sizes > 0].min(initial=1 / (delay or 1)))

    def landmarks(self) -> Array:
        return np.append(self._poles.values, self._modes.landmarks())

    def blur(self, roots: Array) -> Array:
        return np.asarray(1e-10 * (np.abs(roots) + self._slowest))

    def log(self, s: Array, spacing: Array | None = None) -> tuple[Array, Array]:
        step = 1e-9 * (np.abs(s) + self._slowest) if spacing is None else 1e-4 * spacing
        return with_slope(self._log, s, step)

    def _log(self, s: Array) -> Array:
        # On a pole each factor is singular, though their product is not.
        gaps = np.abs(s[:, None] - self.landmarks()).min(axis=1, initial=np.inf)
        s = np.where(gaps == 0, s + 1e-12 * (np.abs(s) + self._slowest), s)
        L = self._loop(s)
        sign, size = np.linalg.slogdet(np.eye(L.shape[1]) + L)
        poles = np.log(s[:, None] - self._poles.values).sum(axis=1)
        return np.asarray(size + 1j * np.angle(sign) + poles + self._modes.log(s)[0])

    def extent(self, left: float) -> tuple[float, float]:
        """From samples of the loop gain on the line and on the real axis: a callable allows no true bound."""
        if left * self.longest_delay < -0.1 and not self._poles.complete:
            raise UndecidedError(
                "the poles of this receptance could not all be found, so roots left of the axis cannot be counted; "
                "pass them as Receptance(H, poles=...)"
            )
        with np.errstate(all="ignore"):
            L = self._loop(np.concatenate([left + 1j * SEARCHED, max(left, 0) + SEARCHED]))
        gains = np.where(np.isfinite(L).all(axis=(1, 2)), spectral_radius(np.nan_to_num(L, posinf=0, neginf=0)), np.inf)
        large = np.tile(SEARCHED, 2)[gains > SMALL_GAIN].max(initial=0)
        if large == SEARCHED[-1]:
            raise UndecidedError("the loop gain does not fall at high frequency; give the plant as matrices")
        radius = 1.5 * max(large, np.abs(self.landmarks()).max(initial=0), self._slowest)
        return max(left, 0) + radius, radius
