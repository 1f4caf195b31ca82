"""Two real equations on the unit cube, whose solutions are curves, and Newton's iteration onto those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import UndecidedError

DIFFERENCE = 3e-8  # the step of a derivative
SETTLED = 1e-10  # a Newton step this short leaves only rounding
OUTSIDE = 1e-9  # rounding may put a curve that runs along a face this far beyond it
NEWTON_STEPS = 7
WORK, CALL = 2e7, 600  # evaluations of a low-order scalar function: some seconds, and what a call costs beside them


class Exhausted(UndecidedError):
    """The work allowed for one search is spent."""


@dataclass
class Equations:
    """Points are columns (x, y, w). The first two span the frame, and w may go on up to `ceiling`."""

    value: Callable[[Array], Array]
    """The two equations as one complex number; NaN where they have no meaning."""
    matters: Callable[[Array], Array]
    """Whether a curve is wanted at each point."""
    cuts: Array
    """The values of w at which the search starts with separate cells. The first and the last bound it."""
    cost: float
    """The work of one evaluation, in units of a low-order scalar one."""
    waves: Callable[[Array], tuple[Array, Array]] | None = None
    """The angles [term, point] of the terms that oscillate, and their moduli, or none of those."""
    ceiling: float = 1.0
    rounding: float = 0.0
    """How far rounding blurs a coordinate, as in a frame that is narrow beside its distance from 0."""
    budget: float = WORK
    lanes: int = 48
    """How many curves cost little more to follow together than one."""

    def __call__(self, points: Array) -> Array:
        self.budget -= CALL + self.cost * points.shape[1]
        if self.budget < 0:
            raise Exhausted("following the boundary curves would take too long; a smaller frame may do")
        return self.value(points)

    @property
    def corner(self) -> Array:
        return np.array([[1.0], [1.0], [self.ceiling]])

    def linearised(self, points: Array) -> tuple[Array, Array]:
        """The values, and their gradients [axis, point]. The differences look inwards, where there are values."""
        steps = np.where(points > 0.5, -1, 1) * max(DIFFERENCE, self.rounding**0.5)
        moved = [points + steps * axis[:, None] for axis in np.eye(3)]
        values = self(np.hstack([points, *moved])).reshape(4, -1)
        return values[0], (values[1:] - values[0]) / steps


class Landing(NamedTuple):
    points: Array
    tangents: Array
    """Unit vectors along grad Re x grad Im."""
    arrived: Array
    contraction: Array
    """The second step over the first. It is small only if the start was much nearer this curve than any other."""


def corrected(equations: Equations, starts: Array, normals: Array) -> Landing:
    """Newton's iteration from each start, in the plane through it with that normal."""
    points, tangents = starts.copy(), np.zeros_like(starts)
    count, settled = starts.shape[1], max(SETTLED, 16 * equations.rounding)
    arrived, lengths, running = np.zeros(count, bool), np.zeros((NEWTON_STEPS, count)), np.arange(count)
    for index in range(NEWTON_STEPS):
        if not len(running):
            break
        value, gradient = equations.linearised(points[:, running])
        size, normal = np.abs(gradient).max(axis=0), normals[:, running]
        value, gradient = value / size, gradient / size
        tangent = _cross(gradient.real, gradient.imag)
        step = _cross(normal, (value * gradient.conj()).imag) / -(tangent * normal).sum(axis=0)
        points[:, running] += step
        tangents[:, running] = tangent / np.linalg.norm(tangent, axis=0)
        lengths[index, running] = length = np.linalg.norm(step, axis=0)
        arrived[running] = length < settled
        running = running[(length >= settled) & (length < 0.5)]
    return Landing(points, tangents, arrived, np.where(lengths[1] < 10 * settled, 0, lengths[1] / lengths[0]))


def is_inside(equations: Equations, points: Array) -> Array:
    """Whether each point is in the cube, and matters."""
    inside = np.asarray(((points >= -OUTSIDE) & (points <= equations.corner + OUTSIDE)).all(axis=0))
    if inside.any():
        inside[inside] = equations.matters(np.clip(points[:, inside], 0, equations.corner))
    return inside


def _cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
