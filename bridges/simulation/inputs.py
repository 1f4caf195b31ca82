"""What drives a simulation, as the user gave it."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.simulation.samples import Vectorised, as_samples
from ...numeric.simulation.survey import Timed
from ...symbolic.algebra.names import Expr, names_in, printable, spelled, unknown
from ...symbolic.algebra.numbers import substitute, to_float
from ...symbolic.models import Model
from ...symbolic.notation.inputs import VaryingDelay, as_positive, as_ratio, reading
from ..lowering.lambdify import Function, lambdify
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


def input_signal(given: Any, name: str, size: int, model: Model | None = None) -> Timed:
    """From nothing, a constant, samples, a function of time, or a formula in t and the `model`'s parameters."""
    checked = partial(_checked, name, size)
    return Timed(
        np.zeros(size) if given is None else as_samples(as_timed(given, model, name), name, (size,)), checked, size
    )


def _checked(name: str, size: int, value: Any) -> Array:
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


def as_timed(given: Any, model: Model | None, name: str) -> Any:
    """A formula as a number, or as a function if it holds t. Anything else stays as it is."""
    if not isinstance(given, (str, sympy.Expr)):
        return given
    with reading(f"the {name}"):
        expr = as_ratio(given).expr
        if model is not None:
            values = {known: model.value_of(known) for known in model.values}
            expr = substitute(expr, values | ({"s": values["s_"]} if "s_" in values else {}))
        if others := names_in([expr]) - {"t"}:
            raise InputError(
                f"{printable(min(others), 40)} has no value; a formula may hold t and the model's parameters"
            )
        return _Formula(lambdify(expr)) if expr.free_symbols else to_float(expr)


class _Formula(Vectorised):
    def __init__(self, function: Function) -> None:
        self._function = function

    def at(self, times: Array) -> Array:
        return np.atleast_2d(self._function(t=times))


def named_inputs(given: Any, model: Model, names: Sequence[str], resting: Array) -> list[Timed]:
    """The inputs, all at once or by their `names`. One that is not given stays at its `resting` value."""
    if not isinstance(given, Mapping):
        return [input_signal(resting if given is None else given, "input", len(resting), model)]
    values = {spelled(str(key)): value for key, value in given.items()}
    if not names:
        raise InputError("the model's inputs have no names; give them in order")
    for key in values.keys() - set(names):
        raise unknown("input", key, names)
    return [
        input_signal(values.get(name, rest), f"input {printable(name, 40)}", 1, model)
        for name, rest in zip(names, resting, strict=True)
    ]


def any_delay(delay: Expr) -> Any:
    return delay.function if isinstance(delay, VaryingDelay) else constant_delay(delay)
