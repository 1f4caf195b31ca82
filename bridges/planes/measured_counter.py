"""The number of unstable roots over a plane, from a measured response alone."""

from __future__ import annotations

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, InputError, UndecidedError
from ...symbolic.models import Model
from ..lowering.measured_family import MeasuredFamily
from .counter import BATCH, UNDEFINED, Counter, Effort


class MeasuredCounter(Counter):
    """Nyquist's count within the band. It is never "checked", as no second count would be free of the data."""

    def __init__(self, model: Model, names: tuple[str, str]) -> None:
        self.loops = MeasuredFamily(model, names)
        self.names, self.model, self.scalar = names, self.loops.model, None

    @property
    def batch(self) -> int:
        return BATCH

    def __call__(self, x: Array, y: Array, effort: Effort = Effort.FULL) -> Array:
        points, counts = np.array([x, y]), np.full(len(x), UNDEFINED)
        if (defined := self.loops.is_defined(points)).any():
            counts[defined] = self.loops.counts(points[:, defined])
        return counts

    def refusal(self, point: Array) -> DelayKitError:
        where = f"at {self.loops.describe(point)}"
        if not self.loops.is_defined(point[:, None])[0]:
            return InputError(f"a delay is negative, or the model is not defined, {where}")
        try:
            self.loops.alone(point)
        except DelayKitError as problem:
            return type(problem)(f"{where}, {problem}")
        ends = " or ".join(f"{w:.4g}" for w in self.loops.sweep.open_ends)
        return UndecidedError(f"{where}, the loop gain is still near 1 or more where the band ends, at {ends} rad/s")

    def confirms(self, points: Array, counts: Array) -> bool:
        self.note = self.loops.note(points, counts)
        return False
