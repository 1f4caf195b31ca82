"""The number of unstable roots at many points of a plane of two parameters."""

from __future__ import annotations

import enum
import math
from concurrent.futures import Executor
from contextlib import suppress

import numpy as np
import sympy

from ...numeric.arrays import EPS, Array
from ...numeric.errors import DelayKitError, IllPosedError, InputError, LimitError, UndecidedError
from ...numeric.forms.realization import ADVANCED
from ...numeric.parameters.quotients import count_without
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.marching import INFINITE, ON_BOUNDARY, UNSETTLED, march, march_above
from ...numeric.spectrum.quotient import divided
from ...numeric.spectrum.scalar_function import ScalarFunction
from ...numeric.spectrum.verdict import chain_side, count_unstable
from ...numeric.spectrum.winding import half_plane_box
from ...symbolic.models import Model
from ..lowering.lambdify import Function
from ..lowering.matrix_family import Family
from ..lowering.scalar_family import ScalarFamily
from ..progress import tracked
from ..spectrum.stability import stability

UNDEFINED = -3
BATCH, SLOW_BATCH = 2048, 16  # points in one task
CANCELLED = 4 * EPS  # a coefficient this small beside its summands is the rounding of the parameters
SHORT_CONTOUR, LONG_CONTOUR = 2e3, 2e5  # radians of the longest delay along a neutral chain: milliseconds, a second
MANY, LONG_MARCH = 16, 20_000  # for so many points, so many steps together cost less than a contour for each
RECOUNTS, POINTS_PER_RECOUNT = 3, 1_500  # a chart recounts this many points, and one more for each so many


class Effort(enum.Enum):
    """How far a count goes before it leaves a point UNSETTLED."""

    MARCH = enum.auto()
    SHORT_CONTOUR = enum.auto()
    FULL = enum.auto()


class Counter:
    """Counts the unstable roots at points of the plane. It can be sent to another process."""

    note = ""  # what the counts assume

    def __init__(self, model: Model, names: tuple[str, str]) -> None:
        self.names, self.family = names, Family(model, names)
        self.model = self.family.model
        self.scalar = ScalarFamily.of(self.model, names)
        delays = {*self.model.delays, *(self.scalar.quasi.delays if self.scalar else ())}
        self._delays = Function(tuple(delay for delay in delays if delay.free_symbols), "numpy")
        if self.scalar:
            quasi = self.scalar.quasi
            sums = {(power, quasi.delays.index(delay)): c for power, delay, c in quasi.triples() if c.is_Add}
            self._sums = list(sums)
            self._summands = [Function(value.args, "numpy") for value in sums.values()]
            self._denominator = Function(sympy.S(self.scalar.denominator), "numpy")

    @property
    def is_delicate(self) -> bool:
        """Whether marching gives up some way short of a boundary, as it does with a neutral chain or a divisor."""
        if not self.scalar:
            return False
        quasi = self.scalar.quasi
        return bool(self.scalar.divisor.degree) or sum(power == quasi.degree for power, _ in quasi.terms) > 1

    @property
    def batch(self) -> int:
        return BATCH if self.scalar else SLOW_BATCH

    def __call__(self, x: Array, y: Array, effort: Effort = Effort.FULL) -> Array:
        with np.errstate(all="ignore"):
            counts = np.where(self._defined(x, y), UNSETTLED, UNDEFINED)
            if self.scalar and (defined := counts == UNSETTLED).any():
                counts[defined] = self._march(x[defined], y[defined])
                if effort == Effort.FULL and (left := counts == UNSETTLED).sum() >= MANY:
                    counts[left] = self._march(x[left], y[left], LONG_MARCH)
                if effort != Effort.MARCH and (left := counts == UNSETTLED).any():
                    counts[left] = self._count_by_chains(x[left], y[left])
            for index in np.flatnonzero(counts == UNSETTLED) if effort != Effort.MARCH else ():
                try:
                    counts[index] = self._count_one(np.array([x[index], y[index]]), effort)
                except InputError:
                    counts[index] = UNDEFINED
                except (UndecidedError, LimitError):
                    counts[index] = UNSETTLED
        return counts

    def over(self, x: Array, y: Array, executor: Executor | None = None, effort: Effort = Effort.FULL) -> Array:
        size = self.batch
        size = min(size, math.ceil(len(x) / 16)) if executor else size
        tasks = [(x[start : start + size], y[start : start + size], effort) for start in range(0, len(x), size)]
        if executor is None:
            return np.concatenate(list(tracked((self(*task) for task in tasks), len(tasks), "chart")))
        futures = [executor.submit(self, *task) for task in tasks]
        try:
            return np.concatenate(list(tracked((future.result() for future in futures), len(tasks), "chart")))
        finally:
            for future in futures:
                future.cancel()

    def refusal(self, point: Array) -> DelayKitError:
        """Why this point has no count."""
        where = f"at {self.family.describe(point.tolist())}"
        with np.errstate(all="ignore"):
            if not self._defined(point[:1], point[1:])[0]:
                return InputError(f"a delay is negative, or the model is not defined, {where}")
            try:
                self._count_one(point, Effort.FULL)
            except DelayKitError as problem:
                return type(problem)(f"{where}, {problem}")
        return UndecidedError(f"the count {where} could not be settled")

    def confirms(self, points: Array, counts: Array) -> bool:
        """Recount a sample by another route, and raise if one differs. False if none could be recounted.

        The sample has a point of each of the lowest counts, and then stable points, where an error costs most.
        """
        most = RECOUNTS + len(counts) // POINTS_PER_RECOUNT
        groups = [np.flatnonzero(counts == count) for count in np.unique(counts[counts >= 0])[:most]]
        sample = [int(group[len(group) // 2]) for group in groups]
        stable = np.flatnonzero(counts == 0)
        sample += np.random.default_rng(0).permutation(stable)[: min(most - len(sample), len(stable) // 16)].tolist()
        confirmed = False
        for index in sample or [int(counts.argmax())]:
            with np.errstate(all="ignore"):
                second = self._recount(points[:, index], counts[index])
            if second >= 0 and second != counts[index]:
                raise UndecidedError(
                    f"two ways of counting the unstable roots at {self.family.describe(points[:, index].tolist())} "
                    f"give {counts[index]} and {second}; ask stability() at the points that matter"
                )
            confirmed |= second == counts[index]
        return bool(confirmed)

    def _recount(self, point: Array, expected: int) -> int:
        """Marching is answered by a contour on the model's own matrices. The exact values of the point arbitrate."""
        try:
            if self.scalar and _by_contour(self.family.function(point.tolist()), LONG_CONTOUR) == expected:
                return expected
        except LimitError:
            return UNSETTLED
        except DelayKitError:
            pass
        try:
            return self._exactly(point)
        except DelayKitError:
            return UNSETTLED

    def _defined(self, x: Array, y: Array) -> Array:
        named, defined = dict(zip(self.names, (x, y), strict=True)), np.ones(len(x), bool)
        defined &= self.family.is_meaningful((x, y))
        for delay in self._delays(**named):
            defined &= np.isfinite(delay) & (delay >= 0)
        if self.scalar:
            denominator = self._denominator(**named)
            defined &= np.isfinite(denominator) & (denominator != 0)
        return defined

    def _tables(self, x: Array, y: Array) -> tuple[Array, Array]:
        assert self.scalar
        delays, coefficients = self.scalar.tables((x, y))
        for place, summands in zip(self._sums, self._summands, strict=True):
            size = np.abs(summands(**dict(zip(self.names, (x, y), strict=True)))).sum(axis=0)
            coefficients[place][np.abs(coefficients[place]) < CANCELLED * size] = 0
        return delays, coefficients

    def _march(self, x: Array, y: Array, *steps: int) -> Array:
        assert self.scalar
        return count_without(lambda *tables: march(*tables, *steps), *self._tables(x, y), self.scalar.removed((x, y)))

    def function(self, point: Array) -> CharacteristicFunction:
        if not self.scalar:
            return self.family.function(point.tolist())
        delays, coefficients = (table[..., 0] for table in self._tables(point[:1], point[1:]))
        if not np.isfinite(coefficients).all():
            raise InputError("the model is not defined")
        terms = [(power, float(delays[row]), value) for (power, row), value in np.ndenumerate(coefficients) if value]
        return divided(ScalarFunction.of(terms), self.scalar.removed.at(point.tolist()))

    def _count_by_chains(self, x: Array, y: Array) -> Array:
        """Several neutral terms can outweigh the undelayed one and yet be stable. Many points share them."""
        delays, coefficients = self._tables(x, y)
        tops, counts, floors = coefficients[-1], np.full(len(x), UNSETTLED), np.zeros(len(x))
        chains = np.vstack([tops, delays * (tops != 0)])
        _, firsts, groups = np.unique(chains, axis=1, return_index=True, return_inverse=True)
        defined = np.asarray(np.isfinite(coefficients).all(axis=(0, 1)))
        for group, first in enumerate(firsts):
            lead, neutral = tops[delays[:, first] == 0, first].sum(), tops[delays[:, first] != 0, first]
            members = defined & (groups.ravel() == group)
            if not lead or np.count_nonzero(neutral) < 2 or not defined[first]:
                continue
            with suppress(DelayKitError):
                function = self.function(np.array([x[first], y[first]]))
                if (side := chain_side(function)) < 0:
                    floors[members] = function.difference.floor(0)
                else:
                    counts[members] = INFINITE if side else ON_BOUNDARY
        # A floor holds right of the axis only, and a divisor may need a line left of it.
        if self.scalar and not self.scalar.divisor.degree and (bounded := floors > 0).any():
            counts[bounded] = march_above(delays[:, bounded], coefficients[:, :, bounded], floors[bounded])
        return counts

    def _count_one(self, point: Array, effort: Effort) -> int:
        try:
            function = self.function(point)
        except IllPosedError as problem:
            if str(problem) == ADVANCED:
                return INFINITE
            raise
        if effort != Effort.FULL:
            return _by_contour(function, SHORT_CONTOUR)
        if self.scalar and not function.difference.is_neutral:  # rounding may be what stopped the march
            return self._exactly(point)
        try:
            count = _by_contour(function, LONG_CONTOUR)
        except UndecidedError:
            return self._exactly(point)
        return self._exactly(point) if count == ON_BOUNDARY and chain_side(function) else count

    def _exactly(self, point: Array) -> int:
        """With the point's decimals put into the model, where more precision can be called on."""
        try:
            verdict = stability(self.model.subs(dict(zip(self.names, point.tolist(), strict=True))))
        except IllPosedError as problem:
            if str(problem) == ADVANCED:
                return INFINITE
            raise
        if verdict.on_axis or verdict.unstable_roots is None:
            return ON_BOUNDARY
        return int(min(verdict.unstable_roots, INFINITE))


def _by_contour(function: CharacteristicFunction, longest: float) -> int:
    if (side := chain_side(function)) >= 0:
        return INFINITE if side else ON_BOUNDARY
    if function.difference.is_neutral and half_plane_box(function, 0).high * function.longest_delay > longest:
        raise LimitError("a neutral chain of roots runs too near the imaginary axis, for too long, to be counted")
    right, on_axis = count_unstable(function)
    return ON_BOUNDARY if on_axis else right
