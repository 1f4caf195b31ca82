"""A characteristic function p0 + p1 u + p2 v + p3 u v on the imaginary axis, and the equation left when v is gone.

Each of u and v is a real gain, or exp(-j w delay). Then v = -(p0 + p1 u)/(p2 + p3 u) must be real or of modulus 1,
and either condition reads a |u|^2 + 2 Re(h conj(u)) + c = 0: a circle, which meets the u that are allowed twice.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .axis import Axis

SWAPPED = [0, 2, 1, 3]


@dataclass(frozen=True)
class Parts:
    """`at` gives the four parts and the size of their summands, each [part, row, node], at frequencies [row, node].

    Each row may have a positive scale of its own. The parts are entire, unless they are measured at the `knots`.
    """

    at: Callable[[Array], tuple[Array, Array]]
    slowest: float = 1.0
    """A rate below which the parts hardly change."""
    delay: float = 0.0
    """The longest delay within them."""
    knots: Array | None = None

    def values(self, frequencies: Array) -> Array:
        """[part, frequency], each frequency with its own scale."""
        values = self.at(frequencies[:, None])[0][..., 0]
        largest = np.abs(values).max(axis=0)
        return np.asarray(values / np.where(largest > 0, largest, 1))

    def swapped(self) -> Parts:
        """With u and v exchanged."""

        def at(frequencies: Array) -> tuple[Array, Array]:
            values, sizes = self.at(frequencies)
            return values[SWAPPED], sizes[SWAPPED]

        return Parts(at, self.slowest, self.delay, self.knots)


class Circle(NamedTuple):
    a: Array
    h: Array
    c: Array

    @staticmethod
    def of(p: Array, is_delay: bool) -> Circle:
        """The u for which v, a delay's factor or else a gain, is allowed."""
        q = p.conj()
        if is_delay:
            squares = (p * q).real
            return Circle(squares[1] - squares[3], p[0] * q[1] - p[2] * q[3], squares[0] - squares[2])
        return Circle(2 * (p[1] * q[3]).imag, -1j * (p[0] * q[3] - q[1] * p[2]), 2 * (p[0] * q[2]).imag)

    @staticmethod
    def rounding(p: Array, sizes: Array, is_delay: bool) -> Circle:
        """The size of the summands of each coefficient."""
        pairs = ((1, 1, 3, 3), (0, 1, 2, 3), (0, 0, 2, 2)) if is_delay else ((1, 3, 1, 3), (0, 3, 1, 2), (0, 2, 0, 2))
        return Circle(*(product_size(p, sizes, *four[:2]) + product_size(p, sizes, *four[2:]) for four in pairs))

    def at(self, u: complex) -> Array:
        return np.asarray(self.a * abs(u) ** 2 + 2 * (self.h * np.conj(u)).real + self.c)

    def coefficients(self, is_delay: bool) -> list[Array]:
        """These all vanish where every u serves, be it a delay's factor or else a gain."""
        return [self.a + self.c, self.h.real, self.h.imag] if is_delay else [self.a, self.h.real, self.c]

    def discriminant(self, p: Array, is_delay: bool) -> Array:
        """Positive where two allowed u lie on the circle. Of its two forms, this takes the one that cancels less."""
        a, h, c = self
        first = (np.abs(h) ** 2, (a + c) ** 2 / 4) if is_delay else (h.real**2, a * c)
        second = np.abs(coupling(p)) ** 2, (a - c) ** 2 / 4 if is_delay else h.imag**2
        is_better = first[0] + np.abs(first[1]) <= second[0] + second[1]
        return np.asarray(np.where(is_better, first[0] - first[1], second[0] - second[1]))

    def solution(self, root: Array, is_delay: bool) -> Array:
        """The allowed u that belongs to one square `root` of the discriminant."""
        a, h, c = self
        if is_delay:
            return np.asarray((1j * root - (a + c) / 2) / h.conj())
        return np.asarray(np.where(root * h.real > 0, -c / (h.real + root), (root - h.real) / a))


def coupling(p: Array) -> Array:
    """It vanishes where the function is a factor in u times a factor in v."""
    return np.asarray(p[0] * p[3] - p[1] * p[2])


def product_size(p: Array, sizes: Array, i: int, k: int) -> Array:
    return np.asarray(np.abs(p[i]) * sizes[k] + sizes[i] * np.abs(p[k]))


def second_factor(p: Array, u: Array) -> Array:
    """The v that goes with u."""
    return np.asarray(-(p[0] + p[1] * u) / (p[2] + p[3] * u))


def coordinate(factor: Array, is_delay: bool) -> Array:
    """A gain, or the angle w delay to within whole turns."""
    return np.asarray(-np.angle(factor) if is_delay else np.real(factor))


def delay_bits(axes: tuple[Axis, Axis]) -> int:
    """The bits of a part's number that stand for delays."""
    return axes[0].is_delay + 2 * axes[1].is_delay


def by_gain(axes: tuple[Axis, Axis]) -> Array:
    """The matrix that adds up the parts with the same gains, as they are at s = 0."""
    return np.asarray(np.arange(4) & ~delay_bits(axes) == np.arange(4)[:, None], float)
