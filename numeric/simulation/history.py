"""The past of a realisation: its first state, and what its delay lines hold at time 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..forms.realization import Realization
from .samples import as_samples
from .survey import Stacked, Survey, Timed

SCAN_POINTS = 1_000  # the past is only one delay long
TOLERANCE = 1e-9


class History:
    """`given` is the state for t <= 0: None for rest, a vector, samples, or a function of time.

    It may cover the first `plant_states` alone, and then a controller starts from rest.
    """

    def __init__(self, realization: Realization, given: Any, plant_variables: int) -> None:
        core, signals = realization.core, realization.signals
        self._states = len(core.A)
        self._plant_states = int(np.sum(core.variables < plant_variables))
        self._one_variable = plant_variables == 1
        given = as_samples(given, "history", (self._states, self._plant_states))
        self._function: Callable[[float], Any] | None = given if callable(given) else None
        self.survey: Survey | None = None
        self.at_rest = given is None
        if not self.at_rest and not core.plain:
            raise InputError(
                "this model's states are not its coordinates (its mass matrix is singular), so it starts from rest"
            )
        self.last = np.zeros(self._states) if given is None else self._state(given(0.0) if callable(given) else given)
        self.first_state = self.last
        self._states_at = Stacked([Timed(self._function or np.zeros(self._states), self._state, self._states)])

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

    def look_back(self, reach: float, tolerance: float = TOLERANCE, named: Sequence[float] = ()) -> None:
        """Survey a history that is a function, from `reach` before the start."""
        if self._function and reach > 0:
            with np.errstate(all="ignore"):
                self.survey = Survey(self._states_at, (-reach, 0.0), tolerance, named, SCAN_POINTS)

    def rounding(self, rows: Array) -> Array:
        """The error to expect of these signals, where the function's values are small differences."""
        if not self.survey:
            return np.zeros(len(rows))
        return np.asarray(np.abs(self._on_state[rows]) @ self.survey.rounding(0.0))

    def signals(self, rows: Array, times: Array) -> Array:
        """Some of the realisation's `signals` [row, time], at times in the past that `look_back` has covered."""
        if self._function is None:
            return np.repeat((self._on_state[rows] @ self.last)[:, None], len(times), axis=1)
        values = self._on_state[rows] @ self._states_at(times)
        if self.survey and self._on_slope[rows].any():
            with np.errstate(all="ignore"):
                values += self._on_slope[rows] @ self.survey.slopes(times)
        return np.asarray(values)
