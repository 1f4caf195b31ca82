"""The past of a realisation: its first state, and what its delay lines hold at time 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..forms.realization import Realization

_STENCIL = np.array([49 / 20, -6, 15 / 2, -20 / 3, 15 / 4, -6 / 5, 1 / 6])  # one-sided, of order 6


class History:
    """`given` is the state for t <= 0: None for rest, a vector, or a function of time.

    It may cover the first `plant_states` alone, and then a controller starts from rest.
    """

    def __init__(self, realization: Realization, given: Any, plant_variables: int) -> None:
        core, signals = realization.core, realization.signals
        self._states = len(core.A)
        self._plant_states = int(np.sum(core.variables < plant_variables))
        self._one_variable = plant_variables == 1
        self._function: Callable[[float], Any] | None = given if callable(given) else None
        self.at_rest = given is None
        if not self.at_rest and not core.plain:
            raise InputError(
                "this model's states are not its coordinates (its mass matrix is singular), so it starts from rest"
            )
        self.last = np.zeros(self._states) if given is None else self._state(given(0.0) if callable(given) else given)

        degrees = np.bincount(core.variables, minlength=signals.shape[2])
        padded = np.pad(signals, ((0, degrees.max(initial=0) + 1), (0, 0), (0, 0)))
        static = degrees == 0
        self._on_state = padded[core.levels, :, core.variables].T + signals[0][:, static] @ core.highest[static]
        top = core.levels == degrees[core.variables] - 1
        self._on_slope = padded[core.levels + 1, :, core.variables].T * top

    def _state(self, value: Any) -> Array:
        try:
            state = np.array(value, float).ravel()
        except (TypeError, ValueError):
            raise InputError(
                "the history must be a number, a vector of numbers, or a function that gives one"
            ) from None
        if not np.isfinite(state).all():
            raise InputError("the history is not finite")
        if np.ndim(value) == 0 and self._function is None:  # a constant has no derivatives
            state = state if self._one_variable else np.repeat(state, self._plant_states)
        elif len(state) not in (self._states, self._plant_states):
            also = f", or {self._states} with the controller's" * (self._states != self._plant_states)
            raise InputError(
                f"the history has {len(state)} entries, but the model has {self._plant_states} states{also}"
            )
        if len(state) > self._states:
            raise InputError("the model has no states, so it takes no history")
        return np.pad(state, (0, self._states - len(state)))

    def signal(self, row: int, times: Array, span: float) -> Array:
        """One of the realisation's `signals`, at times that are not positive. `span` is the scale of the past."""
        if self._function is None:
            return np.full(len(times), self._on_state[row] @ self.last)
        values = self._states_at(times) @ self._on_state[row]
        if self._on_slope[row].any():
            steps = np.where(times > -span / 2, 1, -1) * span * 2e-3  # away from the ends of the past
            stencil = (self._states_at(times - k * steps) * weight for k, weight in enumerate(_STENCIL))
            values += sum(stencil, np.zeros(self._states)) @ self._on_slope[row] / steps
        return np.asarray(values)

    def _states_at(self, times: Array) -> Array:
        assert self._function
        return np.array([self._state(self._function(float(t))) for t in times]).reshape(len(times), self._states)
