"""One root followed along the phase of the delay, with twice the digits of floating point.

Crossings whose frequencies floats cannot separate mostly lie far apart in the phase, angle = w h, of the delay h.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
import scipy

from ..arrays import EPS, Array, dense, solve_each
from ..errors import UndecidedError
from ..forms.system_matrix import SystemMatrix
from .real_zeros import NOISE, TURN_PER_PIECE, real_zeros

BITS = 160
DATA_ERROR = 8 * EPS  # relative, of each number in a model that was itself computed in floats
SETTLED = 1e-13  # relative; after a Newton step this short, the error is about its square
MOST_STEPS = 8  # a simple root needs fewer, and a defective one far more
MOST_POINTS = 3_000
PARABOLIC = 0.01  # of its range; how nearly linear the slope of Re s must be for a single turn


class Root(NamedTuple):
    """`slope` is ds / d angle. The rounding of the model's own numbers can move Re s by `blur`."""

    s: complex
    slope: complex
    blur: float


class Passage(NamedTuple):
    """A root at j `frequency`, which moves right (+1) or left (-1) as the `angle` grows, or turns back (0)."""

    angle: float
    frequency: float
    direction: int


class Branches:
    """The roots of det P(s, angle), where a term with the delay `Lag(steps, fixed)` turns by steps times the angle."""

    def __init__(self, system: SystemMatrix) -> None:
        self._terms = system.terms
        self._powers = np.array([term.power for term in system.terms])
        self._steps, self._fixed = np.array([term.delay for term in system.terms], float).T

    @cached_property
    def _matrices(self) -> Array:
        return np.array([dense(term.matrix) for term in self._terms])

    @cached_property
    def _exact(self) -> tuple[Any, list[tuple[Array, int]]]:
        context = mpmath.mp.clone()
        context.prec = BITS
        return context, [_integers(matrix) for matrix in self._matrices]

    def root(self, s: complex, angle: float) -> Root:
        """Newton's iteration from `s` on y P x, whose error is the product of those of the null vectors y and x."""
        for _ in range(MOST_STEPS):
            weights = s**self._powers * np.exp(-self._fixed * s - 1j * self._steps * angle)
            rates = weights * (self._powers / s - self._fixed)
            y, x = _null_vectors(np.tensordot(weights, self._matrices, 1), np.tensordot(rates, self._matrices, 1))
            entries = y[:, None] * self._matrices * x
            along_s = entries.sum(axis=(1, 2)) @ rates
            if not (np.isfinite(along_s) and along_s):
                break
            step = self._residual(y, x, s, angle) / along_s
            s = complex(s - step)
            if abs(step) <= SETTLED * abs(s):
                shares = entries * (weights / along_s)[:, None, None]
                blur = DATA_ERROR * np.abs(shares.real).sum() + SETTLED * DATA_ERROR * np.abs(shares).sum()
                return Root(s, complex(1j * shares.sum(axis=(1, 2)) @ self._steps), float(blur))
            if not abs(step) < abs(s):
                break
        raise UndecidedError(f"several roots are too close to follow one by one, at the frequency {abs(s.imag):.6g}")

    def _residual(self, y: Array, x: Array, s: complex, angle: float) -> complex:
        context, matrices = self._exact
        (left, left_power), (right, right_power) = (_integers(np.array([v.real, v.imag])) for v in (y, x))
        point, total = context.mpc(s), context.mpc(0)
        for (power, (steps, fixed), _), (matrix, matrix_power) in zip(self._terms, matrices, strict=True):
            (a, b), (c, d) = left @ matrix @ right.T
            value = context.mpc(a - d, b + c) * context.ldexp(1, left_power + matrix_power + right_power)
            total += value * point**power * context.exp(-fixed * point - context.mpc(0, angle) * steps)
        return complex(total)

    def polished(self, passage: Passage) -> Passage:
        """A simple crossing with all its digits."""
        angle, s = passage.angle, 1j * passage.frequency
        for _ in range(MOST_STEPS):
            s, slope, blur = self.root(s, angle)
            if not slope.real:
                break
            step = s.real / slope.real
            if abs(s.real) <= blur or abs(step) <= SETTLED * abs(angle):
                return Passage(angle - step, (s - slope * step).imag, passage.direction)
            angle, s = angle - step, s - slope * step
        raise UndecidedError(f"rounding hides the delay of the crossing at the frequency {abs(s.imag):.6g}")

    def passages(self, guess: Callable[[float], complex], low: float, high: float) -> list[Passage]:
        """Where the root near `guess` meets the axis between two angles. It touches if it comes within its blur."""

        def root(angle: float) -> Root:
            return self.root(guess(angle), angle)

        slopes = np.array([root(angle).slope.real for angle in np.linspace(low, high, 5)])
        if slopes[0] * slopes[-1] < 0 and np.abs(np.diff(slopes, 2)).max() < PARABOLIC * np.ptp(slopes):
            return _beside_a_turn(root, low, high)
        spent = 0

        def angle_at(place: float) -> float:
            return low + (place - 1) * (high - low)

        def sample(places: Array) -> tuple[Array, Array]:
            nonlocal spent
            if (spent := spent + places.size) > MOST_POINTS:
                raise UndecidedError(f"rounding hides what happens at the frequency {abs(guess(low).imag):.6g}")
            roots = [root(angle_at(place)) for place in places.flat]
            values = np.reshape([each.s.real for each in roots], places.shape)
            blurs = np.reshape([each.blur for each in roots], places.shape)
            return values[None], (blurs / NOISE + np.abs(values)).max(axis=1)[None]

        count = math.ceil((high - low) * self._steps.max() / TURN_PER_PIECE)
        (zeros,) = real_zeros(sample, np.linspace(1, 2, count + 1))
        return [
            Passage(angle, root(angle).s.imag, int(slope))
            for angle, slope in zip(map(angle_at, zeros.points), zeros.slopes, strict=True)
        ]


def _beside_a_turn(root: Callable[[float], Root], low: float, high: float) -> list[Passage]:
    """The passages of a root whose real part follows a parabola, with its vertex between two angles."""
    vertex = scipy.optimize.brentq(lambda angle: root(angle).slope.real, low, high, xtol=SETTLED)
    s, _, blur = root(vertex)
    if abs(s.real) <= blur:
        return [Passage(vertex, s.imag, 0)]
    passages = []
    for end in (low, high):
        if root(end).s.real * s.real < 0:
            angle = scipy.optimize.brentq(lambda angle: root(angle).s.real, end, vertex, xtol=SETTLED)
            passages.append(Passage(angle, root(angle).s.imag, 1 if s.real * (vertex - end) > 0 else -1))
    return passages


def _integers(values: Array) -> tuple[Array, int]:
    """(whole numbers, p), with `values` equal to them times 2**p. Python multiplies them without error."""
    power = math.frexp(np.abs(values).max())[1] - 2 * BITS
    return np.asarray(np.frompyfunc(int, 1, 1)(np.ldexp(values, -power))), power


def _null_vectors(P: Array, slope: Array) -> tuple[Array, Array]:
    """(y, x) with y P and P x near 0, by inverse iteration. In a null space of several, y `slope` x is not small."""
    if len(P) == 1:
        return np.ones(1, complex), np.ones(1, complex)

    def solved(matrix: Array, side: Array) -> Array:
        vector = solve_each(matrix[None], side[None, :, None])[0, :, 0]
        if not np.isfinite(vector).all():  # singular to the last bit
            nudge = np.diag(EPS * np.abs(matrix).max(axis=1) + EPS**2 * np.abs(matrix).max())
            vector = solve_each((matrix + nudge)[None], side[None, :, None])[0, :, 0]
        return np.asarray(vector / np.abs(vector).max())

    x = solved(P, slope @ solved(P, np.cos(np.arange(len(P)))))
    return solved(P.T, slope.T @ solved(P.T, (slope @ x).conj())), x
