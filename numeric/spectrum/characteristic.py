"""What the count and the root finder need to know of a characteristic function."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..arrays import EPS, Array
from ..forms.delay_lines import Channels
from .neutral import DifferencePart

LARGEST_EXPONENT = 600.0  # exp() of more than this leaves no room below overflow
SUSPECTED_MODES = 8  # the rightmost
NUDGE = 1e-7 * (0.6 + 0.8j)  # relative; a step off a root, to where f is not 0 but still linear


class CharacteristicFunction(ABC):
    """An entire function f, real on the real axis, whose zeros are the characteristic roots."""

    degree: int
    """The number of states."""
    longest_delay: float
    difference: DifferencePart
    point_cost: float = 1.0
    """The work of one evaluation, in units of a low-order scalar one."""
    resolution: float = 0.0
    """How far f may misplace its roots and yet look smooth, because it is built on computed eigenvalues."""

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

    def is_quiet(self, middles: Array, radii: Array) -> Array | None:
        """For each vertical segment, whether f stays in a disc that leaves out 0. None where that cannot be told."""
        return None

    def quiet_turn(self, starts: Array, ends: Array, change: Array) -> Array:
        """The change of arg f along each quiet segment, from its `change` on any branch."""
        return wrapped(change)

    def suspects(self) -> Array:
        """Starting points from which Newton's iteration is likely to reach the unstable roots, if there are any."""
        marks, turn = self.landmarks(), math.tau / (self.longest_delay or math.inf)
        marks = marks[marks.imag >= 0]
        rates = np.append(np.abs(marks), turn)
        rates = rates[rates > 0] if rates.any() else np.ones(1)
        low, high = math.log(rates.min() / 10), math.log(rates.max() * 10)
        ladder = np.exp(np.arange(low, high, max(0.5, (high - low) / 24)))
        # Feedback through a long delay splits a resonance into a row of roots, a turn apart.
        beside = (marks[np.argsort(-marks.real)[:SUSPECTED_MODES], None] + 1j * turn * np.array([0, -0.3, 0.3])).ravel()
        beside = np.abs(beside.real) + 1j * beside.imag + 1e-9 * np.abs(beside)
        return np.concatenate([beside, 1j * ladder, ladder[::3] * (1 + 0.1j), 1j * turn * np.arange(0.25, 2, 0.25)])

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
