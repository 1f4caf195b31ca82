"""What drives a simulation, as the user gave it."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.simulation.samples import as_samples
from ...numeric.simulation.survey import Timed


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


def jump_times(jumps: Any) -> list[float]:
    with contextlib.suppress(TypeError, ValueError):
        if np.isfinite(times := np.array(jumps, float).ravel()).all():
            return list(times.tolist())
    raise InputError("jumps must be a list of finite times")
