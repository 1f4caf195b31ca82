"""What the count and the root finder need to know of a characteristic function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..arrays import EPS, Array
from ..forms.delay_lines import Channels
from .neutral import DifferencePart

LARGEST_EXPONENT = 600.0  # exp() of more than this leaves no room below overflow


class CharacteristicFunction(ABC):
    """An entire function f, real on the real axis, whose zeros are the characteristic roots."""

    degree: int
    """The number of states."""
    longest_delay: float
    difference: DifferencePart
    point_cost: float = 1.0
    """The work of one evaluation, in units of a low-order scalar one."""

    @abstractmethod
    def log(self, s: Array, spacing: Array | None = None) -> tuple[Array, Array]:
        """log f, on any branch, and f'/f. `spacing` says how far apart the points are."""

    @abstractmethod
    def extent(self, left: float) -> tuple[float, float]:
        """(right, top): every root with Re s >= `left` has Re s < right and |Im s| < top.

        `left` must lie right of the neutral chains. The bounds are infinite where they overflow.
        """

    def channels(self) -> Channels | None:
        """A realisation, where one of moderate size exists. It supplies starting points."""
        return None

    def landmarks(self) -> Array:
        """The roots of the undelayed part, where known. Weak feedback leaves a root beside each."""
        return np.zeros(0, complex)

    def blur(self, roots: Array) -> Array:
        """How far rounding may have moved each of these simple roots."""
        return np.asarray(64 * EPS * np.maximum(np.abs(roots), np.abs(self.landmarks()).max(initial=0)))


def wrapped(angle: Array) -> Array:
    """The angle moved into [-pi, pi]."""
    return np.asarray(angle - 2 * np.pi * np.rint(angle / (2 * np.pi)))


def with_slope(log: Callable[[Array], Array], s: Array, step: Array) -> tuple[Array, Array]:
    """log f and f'/f, the second by a forward difference of f, for functions that offer no derivative."""
    here, there = np.split(log(np.concatenate([s, s + step])), 2)
    change = (there - here).real + 1j * wrapped((there - here).imag)
    # Beside a root f is nearly linear, and away from all roots log f is.
    return here, np.where(np.abs(change) > 0.1, np.expm1(change), change) / step
