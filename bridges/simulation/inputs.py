"""What drives a simulation, as the user gave it."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.simulation.samples import as_samples
from ...numeric.simulation.survey import Timed
from ...symbolic.algebra.names import Expr
from ...symbolic.notation.inputs import VaryingDelay, as_positive
from ..lowering.numeric_form import constant_delay

FINEST = 1e-13
RETRY = 1e3  # how much tighter the second attempt is, if the first fails its check


class Horizon(NamedTuple):
    """How far and how finely to simulate, and the times at which the user says that something starts."""

    until: float
    tolerance: float
    jumps: list[float]

    @staticmethod
    def of(until: float, tolerance: float, jumps: Any = ()) -> Horizon:
        until = as_positive(until, "until")
        if not FINEST <= as_positive(tolerance, "tolerance") <= 1e-2:
            raise InputError(f"tolerance must lie between 1e-13 and 1e-2, not {tolerance:g}")
        with contextlib.suppress(TypeError, ValueError):
            if np.isfinite(times := np.array(jumps, float).ravel()).all():
                return Horizon(until, tolerance, times.tolist())
        raise InputError("jumps must be a list of finite times")

    @property
    def tolerances(self) -> tuple[float, float]:
        """Of the first attempt and the second."""
        return self.tolerance, max(self.tolerance / RETRY, FINEST)


def input_signal(given: Any, name: str, size: int) -> Timed:
    """From nothing, a constant, samples or a function of time."""

    def checked(value: Any) -> Array:
        try:
            vector = np.array(value, float).ravel()
        except (TypeError, ValueError):
            raise InputError(
                f"the {name} must be a number, a vector, or a function of time that gives one, or samples (t, u)"
            ) from None
        if len(vector) != size:
            raise InputError(f"the {name} has {len(vector)} entries, but the model takes {size}")
        if not np.isfinite(vector).all():
            raise InputError(f"the {name} is not finite")
        return vector

    return Timed(np.zeros(size) if given is None else as_samples(given, name, (size,)), checked, size)


def any_delay(delay: Expr) -> Any:
    return delay.function if isinstance(delay, VaryingDelay) else constant_delay(delay)
