"""A loop around a measured receptance with some of the controller's names left free."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, DelayKitWarning, UndecidedError
from ...numeric.frequency.measured_counts import Sweep
from ...numeric.frequency.unwrapping import INDENT
from ...numeric.spectrum.marching import UNSETTLED
from ...numeric.spectrum.verdict import count_unstable
from ...symbolic.algebra.names import printable, require_values
from ...symbolic.models import Model
from ...symbolic.models.connections import spread
from .lambdify import Function
from .matrix_family import Family
from .measured_loop import MeasuredLoop, band_assumption, measured_parts
from .numeric_form import function_of

RECOUNTS = 4


class MeasuredFamily:
    """A point is a column of values of the `names`. `weights` are those of the terms of the controller's P, Q, R, W."""

    def __init__(self, closed: Model, names: Sequence[str]) -> None:
        self.names, self.model = tuple(names), closed.resolved(names)
        require_values(self.model.missing(names))
        plant, self.data, controller = measured_parts(self.model)
        self.sweep, self.assumption = Sweep(self.data), band_assumption(self.data)
        system = spread(controller, plant.inputs, False)
        self._blocks, self.holds = (system.P, system.Q, system.R, system.W), system.divisor.degree
        self.weights = [weight for block in self._blocks for weight in block.terms]
        self._factors = Function(tuple(weight.factor for weight in self.weights), "numpy")
        self._delays = Function(tuple(weight.delay for weight in self.weights), "numpy")
        self._provisos = Function(tuple(expr for expr in self.model.provisos if expr.free_symbols), "numpy")
        self._controller, self._copies = controller, system.P.shape[0] // max(controller.description().P.shape[0], 1)
        in_poles = {name.name for w in system.P.terms for name in w.factor.free_symbols | w.delay.free_symbols}
        self._moves_poles = np.array([name in in_poles for name in names])
        self._known_poles: dict[tuple[float, ...], int] = {}
        self.channels = min(plant.inputs, plant.outputs)

    def determinants(self, s: Array, scalars: Sequence[Array]) -> tuple[Array, Array]:
        """det P det(I + L) and det P, with each term's factor and exponential given as one of the `scalars`."""
        numbers = iter(scalars)
        P, Q, R, W = (
            reduce(
                np.add,
                [(next(numbers) * s**weight.power)[..., None, None] * M for weight, M in block.terms.items()],
                np.zeros(block.shape),
            )
            for block in self._blocks
        )
        H = self.data.at(s.ravel()).reshape(*s.shape, *self.data.values.shape[1:])
        direct = np.eye(H.shape[-1]) + _product(W, H)
        if not P.shape[-1]:
            return _determinant(direct), np.ones(1)
        drive = _product(Q, H)
        if P.shape[-1] == direct.shape[-1] == 1:
            return (P * direct + R * drive)[..., 0, 0], P[..., 0, 0]
        shape = np.broadcast_shapes(*(block.shape[:-2] for block in (P, drive, R, direct)))
        rows = [[np.broadcast_to(M, shape + M.shape[-2:]) for M in row] for row in ((P, -drive), (R, direct))]
        return _determinant(np.block(rows)), _determinant(P)

    def _terms(self, points: Array) -> tuple[Array, Array]:
        named, shape = dict(zip(self.names, points, strict=True)), (len(self.weights), points.shape[1])
        return np.reshape(self._factors(**named), shape), np.reshape(self._delays(**named), shape)

    def values(self, points: Array) -> Callable[[Array, Array], tuple[Array, Array]]:
        """The `determinants`, from frequencies and the numbers of the points."""
        factors, delays = self._terms(points)

        def at(w: Array, which: Array) -> tuple[Array, Array]:
            lags = {weight.delay: row for weight, row in zip(self.weights, delays, strict=True)}
            turns = {lag: np.exp(-1j * w * row[which]) if lag != 0 else 1 for lag, row in lags.items()}
            scalars = [row[which] * turns[weight.delay] for weight, row in zip(self.weights, factors, strict=True)]
            return self.determinants((1j + INDENT) * w, scalars)

        return at

    def is_defined(self, points: Array) -> Array:
        factors, delays = self._terms(points)
        provisos = self._provisos(**dict(zip(self.names, points, strict=True)))
        numbers = np.vstack([factors, delays, *provisos])
        return np.asarray((np.isfinite(numbers) & np.isreal(numbers)).all(axis=0) & (delays >= 0).all(axis=0))

    def longest_delays(self, points: Array) -> Array:
        """A bound on the delay in the determinant."""
        delays = self._terms(points)[1]
        parts = np.split(delays, np.cumsum([len(block.terms) for block in self._blocks[:-1]]))
        P, Q, R, W = (part.max(axis=0, initial=0) for part in parts)
        return np.asarray(self.channels * np.maximum(Q + R, W) + self._blocks[0].shape[0] * P)

    def counts(self, points: Array) -> Array:
        """At points where the model is defined."""
        with np.errstate(all="ignore"):
            keys = points * self._moves_poles[:, None]
            _, firsts, groups = np.unique(keys, axis=1, return_index=True, return_inverse=True)
            own = np.array([self._poles(keys[:, first], points[:, first]) for first in firsts])[groups.ravel()]
            counts = self.sweep.counts(self.values(points), self.longest_delays(points), own, self.holds)
        return np.where(own < 0, UNSETTLED, counts)

    def _poles(self, key: Array, point: Array) -> int:
        """How many of the controller's are unstable."""
        if (known := tuple(key.tolist())) not in self._known_poles:
            self._known_poles[known] = UNSETTLED
            with suppress(DelayKitError):
                system = Family(self._controller, self.names).system(point.tolist())
                self._known_poles[known] = self._copies * count_unstable(function_of(system))[0]
        return self._known_poles[known]

    def describe(self, point: Array) -> str:
        return printable(", ".join(f"{name} = {value:.9g}" for name, value in zip(self.names, point, strict=True)))

    def alone(self, point: Array) -> MeasuredLoop:
        """The loop at one point, as `stability` follows it."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DelayKitWarning)
            return MeasuredLoop.of(self.model.subs(dict(zip(self.names, point.tolist(), strict=True))))

    def note(self, points: Array, counts: Array) -> str:
        """What the counts assume. A few are counted again alone, stable ones first, and their doubts are warned of."""
        chosen = np.flatnonzero(counts == 0) if (counts == 0).any() else np.flatnonzero(counts > 0)
        if not len(chosen):
            return self.assumption
        with np.errstate(all="ignore"):
            loudest = chosen[self.sweep.loudness(self.values(points), chosen).argmax()]
        doubts: dict[str, str] = {}
        for index in dict.fromkeys([loudest, *np.random.default_rng(0).permutation(chosen)[: RECOUNTS - 1]]):
            loop = self.alone(points[:, index])
            if loop.unstable_roots != counts[index]:
                raise UndecidedError(
                    f"two ways of counting the unstable roots at {self.describe(points[:, index])} give "
                    f"{counts[index]} and {loop.unstable_roots}; the data may be too poor to decide"
                )
            doubts = {doubt[:20]: doubt for doubt in self.data.doubts(loop.matrix)} | doubts
        if not doubts:
            return self.assumption
        warning = f"the data may be too poor to decide: {'; '.join(doubts.values())}"
        warnings.warn(warning, DelayKitWarning, stacklevel=5)
        return f"{self.assumption} Warning: {warning}."


def _product(A: Array, B: Array) -> Array:
    """For stacks of small matrices, this is many times faster than matmul."""
    return np.asarray(sum(A[..., :, k, None] * B[..., k, None, :] for k in range(A.shape[-1])))


def _determinant(M: Array) -> Array:
    if M.shape[-1] == 2:
        return np.asarray(M[..., 0, 0] * M[..., 1, 1] - M[..., 0, 1] * M[..., 1, 0])
    return M[..., 0, 0] if M.shape[-1] == 1 else np.asarray(np.linalg.det(M))
