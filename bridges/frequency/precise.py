"""Transfer functions on the imaginary axis where floating point cancels: at 0/0, and beside repeated modes."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import flint
import numpy as np

from ...numeric.arrays import Array
from ...numeric.forms.transfer_matrix import Transfer
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import ONE, Quasi
from ...symbolic.algebra.real_algebraic import Ball, to_ball
from ...symbolic.matrices.description import blocks
from ...symbolic.models import Model, TransferFunction
from ...symbolic.spectrum.balls import BallFunction
from ..lowering.numeric_form import system_matrix

BITS = (192, 768, 6144)
GOOD_BITS = 50
ASIDE = 2.0**-120  # a limit is taken from this far right of the axis, in units of the frequency or the slowest rate
WORK = 4e6  # products of balls that one response may spend: a few seconds


def quasi_values(parts: tuple[Quasi, ...], frequencies: Array, divisor: Quasi = ONE) -> list[Array]:
    """Each part over the divisor at these frequencies [piece, node], divided by one positive number for each piece."""
    with working_precision(BITS[1] // 2):
        functions = [BallFunction.of(part, divisor if part.terms else ONE) for part in parts]
        rows = []
        for piece in frequencies.tolist():
            balls = [[function.taylor(flint.acb(0, w), 0)[0] for w in piece] for function in functions]
            scale = max(abs(ball).upper() for row in balls for ball in row) or 1
            rows.append([[complex(ball / scale) for ball in row] for row in balls])
    return list(np.array(rows).transpose(1, 0, 2))


class CheckedTransfer:
    """A transfer matrix in floats where two evaluations and a bound on rounding vouch for it, and else in balls.

    `doubtful` counts the points that needed balls after the budget for them was spent.
    """

    def __init__(self, model: Model, slowest: float) -> None:
        self._model, self._slowest = model, slowest
        self._floats = Transfer(system_matrix(model.description()))
        system = self._floats.system
        self._size, self._shape = system.size, (system.outputs, system.inputs)
        cost = 50 + (len(system.terms) + system.size / 3) * (system.size + 1) ** 2
        self._budget, self.doubtful = int(WORK / cost), 0
        # A fraction is much quicker as two polynomials, if its denominator is det P.
        self._ratio = model.ratio if isinstance(model, TransferFunction) and system.size == 1 else None
        self._fractions: dict[int, list[BallFunction]] = {}
        self._lowered: dict[int, list[tuple[int, Ball, Any]]] = {}

    def __call__(self, s: Array, tolerance: float) -> tuple[Array, Array]:
        """The matrix and log det P at each point, to this relative accuracy. A pole gives infinity."""
        H, errors, logs, log_errors = self._floats.with_errors(s)
        wrong = ~(errors <= tolerance * np.abs(H)) | ~np.isfinite(H)
        if wrong.any() and self._shape != (1, 1):
            H[:, self._absent], wrong[:, self._absent] = 0, False
        places = np.flatnonzero(wrong.any(axis=(1, 2)) | ~(log_errors <= 1e-3))
        for place in places[: self._budget]:
            H[place], logs[place] = self._at(complex(s[place]))
        self.doubtful += len(places[self._budget :])
        self._budget = max(self._budget - len(places), 0)
        return H, logs

    @cached_property
    def _absent(self) -> Array:
        """The entries that cancel at every s, as by symmetry. Only those vanish at an arbitrary point."""
        return np.asarray(self._at(self._slowest * complex(1 / math.e, math.sqrt(2)))[0] == 0)

    def _at(self, s: complex) -> tuple[Array, complex]:
        if found := self._enclosed(s, 0, BITS[:1]):
            return found[0].astype(complex), found[1]
        # An entry behaves as a whole power of the distance, which is 0 for a limit that is finite and not zero.
        aside = ASIDE * (abs(s) or self._slowest)
        near, far = (self._enclosed(s, step, BITS[1:]) for step in (aside, 4 * aside))
        if not near or not far:
            return np.full(self._shape, np.inf, complex), -math.inf
        sizes = [
            np.array([float(abs(ball).log().mid()) if not ball.is_zero() else 0 for ball in H.flat])
            for H, _ in (near, far)
        ]
        order = np.rint((sizes[1] - sizes[0]) / math.log(4)).reshape(self._shape)
        return np.where(order < 0, np.inf, np.where(order > 0, 0, near[0].astype(complex))), near[1]

    def _enclosed(self, s: complex, aside: float, precisions: tuple[int, ...]) -> tuple[Array, complex] | None:
        """At the first precision that is enough. What the last cannot tell from zero is zero."""
        for bits in precisions:
            with working_precision(bits):
                point = flint.acb(s.real, flint.arb(repr(s.imag))) + aside
                H, determinant = self._solved(point, bits)
                if not all(ball.is_finite() for ball in H.flat) or determinant.contains(0):
                    continue
                if bits == BITS[-1]:
                    H = np.where([[ball.contains(0) for ball in row] for row in H], flint.acb(0), H)
                if all(ball.rel_accuracy_bits() >= GOOD_BITS for ball in H.flat):
                    return H, complex(determinant.mid().log())
        return None

    def _solved(self, point: Ball, bits: int) -> tuple[Array, Ball]:
        """The matrix and det P."""
        if ratio := self._ratio:
            if bits not in self._fractions:
                self._fractions[bits] = [BallFunction.of(part) for part in (ratio.numerator, ratio.denominator)]
            N, D = (part.taylor(point, 0)[0] for part in self._fractions[bits])
            return np.array([[N / D]], object), D
        terms = [matrix * (point**power * (-delay * point).exp()) for power, delay, matrix in self._terms(bits)]
        S, size = np.array(sum(terms[1:], terms[0]).tolist(), object), self._size
        if not size:
            return S, flint.acb(1)
        P, Q, R = (flint.acb_mat(part.tolist()) for part in (S[:size, :size], S[:size, size:], S[size:, :size]))
        return S[size:, size:] - np.array((R * P.solve(Q, nonstop=True)).tolist(), object), P.det()

    def _terms(self, bits: int) -> list[tuple[int, Ball, Any]]:
        if bits not in self._lowered:
            self._lowered[bits] = [
                (weight.power, to_ball(weight.delay), flint.acb_mat(values.tolist()) * to_ball(weight.factor))
                for weight, values in self._exact.items()
            ]
        return self._lowered[bits]

    @cached_property
    def _exact(self) -> Any:
        parts = self._model.description(exact=True)
        return blocks([[parts.P, -parts.Q], [parts.R, parts.W]]).terms
