"""A simulated response, and its rise time, overshoot and settling time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.forms.transfer_matrix import Transfer
from ...numeric.simulation.trajectory import NUDGE, Delay, Trajectory, delays_at
from ...symbolic.models import Feedback
from ...symbolic.notation.inputs import VaryingDelay
from ..files.writing import csv_text
from ..lowering.numeric_form import system_matrix, with_numbers
from ..result import Result, Rows, Table
from ..spectrum.stability import stability

SETTLED = 0.02
SAMPLES_PER_STEP = 24
BATCH = 20_000


class Metrics(NamedTuple):
    """Rise time from 10 % to 90 %, overshoot in per cent, and settling time to 2 %, on the way to `final`.

    Each is None where the response has none, or does not reach it before the simulation ends.
    """

    final: float | None
    rise_time: float | None
    overshoot: float | None
    settling_time: float | None


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Response(Result):
    """Call it for the output at any time, to the accuracy of the simulation. At a jump it gives the value after.

    `y` samples it at the even times `t`, indexed [output, time]; a single output loses its axis. `u` is the
    control signal of a closed loop, without the impulses that a derivative makes of a step.
    """

    t: Array
    _trajectory: Trajectory
    _taps: tuple[tuple[Delay, int], ...]
    _controls: int
    _held: Array | None

    title = "Response"
    derived = ("y", "u", "rise_time", "overshoot", "settling_time")

    def __call__(self, t: Any) -> Any:
        return self._sampled(t, range(self.model.outputs))

    def control(self, t: Any) -> Any:
        """The control signal at any time."""
        if not self._controls:
            raise InputError("only a closed loop with known states has a control signal")
        return self._sampled(t, range(self.model.outputs, self.model.outputs + self._controls))

    @cached_property
    def y(self) -> Array:
        return np.asarray(self(self.t))

    @cached_property
    def u(self) -> Array | None:
        return self.control(self.t) if self._controls else None

    def _sampled(self, t: Any, wanted: range) -> Any:
        times = np.asarray(t, float)
        flat, end, trajectory = times.ravel(), self.t[-1], self._trajectory
        if not ((flat >= 0) & (flat <= end * (1 + 1e-12))).all():
            raise InputError(f"the response is known from t = 0 to {end:g}")
        values, first = np.zeros((len(wanted), len(flat))), trajectory.signals - len(self._taps)
        for row, (delay, index) in enumerate(self._taps, first):
            for start in range(0, len(flat), BATCH) if index in wanted else ():
                now = flat[start : start + BATCH]
                lag = delays_at(delay, now)
                part = trajectory.at(np.array([row]), now - lag, now * (1 + NUDGE) - lag, float(np.max(lag)) or end)
                values[index - wanted.start, start : start + BATCH] += part[0]
        return values.reshape(len(wanted), *times.shape)[0 if len(wanted) == 1 else slice(None)]

    @cached_property
    def _finals(self) -> Array | None:
        """The true steady state where the model gives one, and else the last values."""
        model = with_numbers(self.model)
        if self._held is None or any(isinstance(delay, VaryingDelay) for delay in model.delays):
            return np.atleast_1d(self(self.t[-1]))
        if not stability(model).stable:
            return None
        if not self._held.any():
            return np.zeros(model.outputs)
        description = model.with_signals() if isinstance(model, Feedback) else model.description()
        return np.asarray(Transfer(system_matrix(description))(np.zeros(1, complex))[0].real @ self._held)

    def metrics(self, output: int = 0) -> Metrics:
        """For one output. The properties of the same names give those of the first."""
        if self._finals is None:
            return Metrics(None, None, None, None)
        final, edges = float(self._finals[output]), self._trajectory.edges
        grid = (edges[:-1, None] + np.diff(edges)[:, None] * np.arange(SAMPLES_PER_STEP) / SAMPLES_PER_STEP).ravel()
        shifted = [
            grid + delay for delay in {delay for delay, index in self._taps if index == output and not callable(delay)}
        ]
        times = np.unique(np.clip(np.concatenate([self.t, *shifted]), 0, self.t[-1]))

        def error(t: Any) -> Any:
            return self._sampled(t, range(output, output + 1)) - final

        errors = error(times)
        travel = final if self._trajectory.history.at_rest else -errors[0]
        moves = abs(travel) > 1e-9 * np.abs(errors).max()
        band = SETTLED * (abs(travel) if moves else np.abs(errors).max())
        outside = np.flatnonzero(np.abs(errors) > band)
        settling: float | None = 0.0
        if len(outside):
            settling = (
                None
                if outside[-1] == len(times) - 1
                else _solve(lambda t: abs(error(t)) - band, times, outside[-1] + 1)
            )
        if not moves:
            return Metrics(final, None, None, settling)
        progress = errors / travel + 1
        reached = [
            _solve(lambda t, level=level: error(t) / travel + 1 - level, times, int(np.argmax(progress >= level)))
            for level in (0.1, 0.9)
            if progress.max() >= level
        ]
        best = int(progress.argmax())
        around = times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)]
        peak = max(progress[best] - 1, (error(np.linspace(*around, 201)) / travel).max())
        return Metrics(
            final, reached[1] - reached[0] if len(reached) == 2 else None, 100 * max(float(peak), 0.0), settling
        )

    @cached_property
    def _first(self) -> Metrics:
        return self.metrics()

    @property
    def rise_time(self) -> float | None:
        return self._first.rise_time

    @property
    def overshoot(self) -> float | None:
        return self._first.overshoot

    @property
    def settling_time(self) -> float | None:
        return self._first.settling_time

    def labelled(self) -> dict[str, Array]:
        """Each sampled output and control signal, by name."""
        columns: dict[str, Array] = {}
        for letter, values in (("y", self.y), ("u", self.u)):
            rows = np.zeros((0, 0)) if values is None else np.atleast_2d(values)
            columns |= {letter + str(index) * (len(rows) > 1): row for index, row in enumerate(rows, 1)}
        return columns

    def to_csv(self) -> str:
        columns = self.labelled()
        times = (float(f"{t:.14g}") for t in self.t)
        return csv_text(["t", *columns], zip(times, *(column.tolist() for column in columns.values()), strict=True))

    def _rows(self) -> Rows:
        unstable = "The system is not stable, so the response has no final value." if self._finals is None else None
        return [("until", self.t[-1]), ("steps", self._trajectory.steps), ("note", unstable)]

    def _table(self) -> Table:
        names = list(self.labelled())[: min(self.model.outputs, 8)] if self._finals is not None else []
        return ("output", "final value", "rise time", "overshoot %", "settling time"), [
            (name, *("-" if value is None else f"{value + 0.0:.6g}" for value in self.metrics(index)))
            for index, name in enumerate(names)
        ]


def _solve(function: Any, times: Array, index: int) -> float:
    """Where `function` changes sign just before ``times[index]``."""
    return (
        float(scipy.optimize.brentq(function, times[index - 1], times[index], xtol=1e-12 * times[index]))
        if index
        else 0.0
    )
