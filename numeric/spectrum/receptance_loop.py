"""The characteristic function of a loop whose plant is known only by its receptance H(s)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, spectral_radius
from ..errors import UndecidedError
from .characteristic import CharacteristicFunction, with_slope
from .neutral import DifferencePart
from .pole_search import SEARCHED, Poles

SMALL_GAIN = 0.5  # where samples of the loop gain stay below this, no root is taken to lie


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
