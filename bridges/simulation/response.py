"""A simulated response, and its rise time, overshoot and settling time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError, LimitError, UndecidedError
from ...numeric.forms.transfer_matrix import Transfer
from ...numeric.simulation.integrator import Integrator
from ...numeric.simulation.propagator import NUDGE
from ...numeric.simulation.running_on import AT_REST, FURTHER_STEPS, Running, run_to_rest, run_until_still
from ...numeric.simulation.trajectory import Trajectory, delays_at
from ...symbolic.algebra.names import unknown
from ...symbolic.algebra.quasi_polynomial import ONE
from ...symbolic.models import Feedback
from ..files.saved_tables import Numbers, Tabular
from ..lowering.numeric_form import system_matrix, with_numbers
from ..result import Rows, Table
from ..spectrum.stability import stability
from .metrics import SETTLED, STILL, Measured, Metrics, measure

SAMPLES_PER_STEP = 24
SHOWN_OUTPUTS = 8
LARGE_EXCURSION = 1e3  # times the travel; what counts as rest beside so large a peak could still leave the band
STILL_SHARE, STILL_BAND = 0.2, SETTLED / 10  # at rest to the eye: over this end of the horizon, within this band
STILL_BEYOND = 4  # times as long, a run with a divisor must stay at rest; its roots at 0 let rounding add up
POINTS, MOST_POINTS = 1000, 200_000
BATCH = 20_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Response(Tabular):
    """Call it for the output at any time, to the accuracy of the simulation. At a jump it gives the value after.

    `y` samples it at the even times `t`, indexed [output, time]; a single output loses its axis. `u` is the
    control signal of a closed loop, without the impulses that a derivative makes of a step.
    """

    t: Array
    _integrator: Running
    _assumptions: tuple[str | None, ...]
    _controls: int
    _impulsive: bool = False

    title = "Response"
    derived = ("y", "u", "rise_time", "overshoot", "settling_time", "notes")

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

    @property
    def _trajectory(self) -> Trajectory:
        return self._integrator.trajectory

    def _sampled(self, t: Any, wanted: range) -> Any:
        times, end = np.asarray(t, float), self.t[-1]
        if not ((times >= 0) & (times <= end * (1 + 1e-12))).all():
            raise InputError(f"the response is known from t = 0 to {end:g}")
        return self._read(self._trajectory, wanted, times)

    def _read(self, trajectory: Trajectory, wanted: range, t: Any) -> Any:
        flat = np.ravel(t)
        values = np.zeros((len(wanted), len(flat)))
        for delay, index, row in self._integrator.readouts:
            for start in range(0, len(flat), BATCH) if index in wanted else ():
                now = flat[start : start + BATCH]
                lag = delays_at(delay, now)
                part = trajectory.at(np.array([row]), now - lag, now * (1 + NUDGE) - lag)
                values[index - wanted.start, start : start + BATCH] += part[0]
        return values.reshape(len(wanted), *np.shape(t))[0 if len(wanted) == 1 else slice(None)]

    @property
    def _is_driven(self) -> bool:
        """Whether a function of time acts on it, which may do anything after the horizon."""
        return callable(self._integrator.inputs) or self._integrator.schedule.has_varying_delay

    @cached_property
    def _finals(self) -> Array | str:
        """The steady state, or why there is none."""
        model, held = with_numbers(self.model), self._integrator.inputs
        try:
            if not self._integrator.schedule.has_varying_delay and not stability(model).stable:
                return "The system is not stable, so the response has no final value."
        except (LimitError, UndecidedError) as problem:
            return f"No final value is known, since stability could not be decided: {problem}"
        if self._is_driven or self._has_divisor:
            return self._observed_finals()
        assert not callable(held)
        if not held.any() or self._impulsive:
            return np.zeros(model.outputs)
        description = model.with_signals() if isinstance(model, Feedback) else model.description()
        return np.asarray(Transfer(system_matrix(description))(np.zeros(1, complex))[0].real @ held)

    @cached_property
    def _has_divisor(self) -> bool:
        """Its realisation then has no one equilibrium, and what is left at the end may depend on the history."""
        return with_numbers(self.model).description().divisor != ONE

    def _observed_finals(self) -> Array | str:
        if self._is_driven:
            return np.atleast_1d(self(self.t[-1]))
        if not (rested := self._to_rest):
            return "The response does not come to rest as far as it was followed, so no final value is known."
        finals = np.atleast_1d(self._read(rested, range(self.model.outputs), rested.edges[-1]))
        return np.where(np.abs(finals) > STILL * np.abs(np.atleast_2d(self.y)).max(axis=1), finals, 0.0)

    @cached_property
    def _to_rest(self) -> Trajectory | None:
        return self._rested(AT_REST)

    def _rested(self, level: float) -> Trajectory | None:
        integrator = self._integrator
        assert isinstance(integrator, Integrator)
        if not self._has_divisor:
            return run_to_rest(integrator, level)

        def outputs(trajectory: Trajectory, times: Array) -> Any:
            return self._read(trajectory, range(self.model.outputs + self._controls), times)

        steps = FURTHER_STEPS + 2 * self._trajectory.steps
        return run_until_still(integrator, integrator.realization, outputs, level, steps, STILL_BEYOND)

    @cached_property
    def _measured(self) -> dict[int, tuple[Metrics, str | None]]:
        return {}

    def metrics(self, output: int = 0) -> Metrics:
        """For one output. The properties of the same names give those of the first, and `notes` says why one is None.

        They hold for all time: the simulation runs on past `until`, until the system has come to rest. Where an
        input or a delay is a function, they are read off the horizon, if the output is at rest before it ends.
        """
        if not 0 <= output < self.model.outputs:
            raise InputError(f"the outputs are numbered from 0 to {self.model.outputs - 1}, so there is no {output}")
        if output not in self._measured:
            self._measured[output] = self._measure(output)
        return self._measured[output][0]

    def _measure(self, output: int) -> tuple[Metrics, str | None]:
        if isinstance(self._finals, str):
            return Metrics(None, None, None, None), self._finals
        until, name, final = self.t[-1], list(self.labelled())[output], float(self._finals[output])
        if self._is_driven:
            return self._measure_so_far(output, name, final)
        rested = self._to_rest
        found, risen, excursion = self._measure_on(rested or self._trajectory, output, final)
        if rested and excursion > LARGE_EXCURSION:
            rested = self._rested(AT_REST * LARGE_EXCURSION / excursion)
            found, risen, _ = self._measure_on(rested or self._trajectory, output, final)
        if risen > until:
            found = found._replace(rise_time=None)
        if not rested:
            why = f"The system comes to rest too slowly to follow, so it is not known when {name} settles."
            if found.overshoot:
                why += f" It overshoots by at least {found.overshoot:.6g} %."
            return found._replace(overshoot=None, settling_time=None), why
        if found.settling_time is None or found.settling_time > until:
            when = f"only at t = {found.settling_time:.6g}," if found.settling_time else "only"
            return found._replace(settling_time=None), f"{name} settles {when} after the simulation ends."
        return found, f"{name} ends where it starts, so it does not rise." if found.overshoot is None else None

    def _measure_so_far(self, output: int, name: str, last: float) -> tuple[Metrics, str]:
        errors = np.abs(np.atleast_2d(self.y)[output] - last)
        size = (abs(last) if self._trajectory.history.at_rest else errors[0]) or errors.max()
        if errors[self.t >= (1 - STILL_SHARE) * self.t[-1]].max() > STILL_BAND * max(size, SETTLED * errors.max()):
            why = f"Under a function of time {name} still moves where the simulation ends, so no final value is known."
            return Metrics(None, None, None, None), why
        found = self._measure_on(self._trajectory, output, last).metrics
        return found, f"The metrics assume that {name} stays where it has come to rest, under a function of time."

    def _measure_on(self, trajectory: Trajectory, output: int, final: float) -> Measured:
        edges, shares = trajectory.edges, np.arange(SAMPLES_PER_STEP) / SAMPLES_PER_STEP
        before_jumps = edges * (1 - 100 * NUDGE)
        grid = np.append(edges[:-1, None] + np.diff(edges)[:, None] * shares, before_jumps)
        shifted = [
            grid + delay for delay, index, _ in self._integrator.readouts if index == output and not callable(delay)
        ]
        times = np.unique(np.clip(np.concatenate([self.t, *shifted]), 0, edges[-1]))
        read = partial(self._read, trajectory, range(output, output + 1))
        return measure(read, times, final, trajectory.history.at_rest)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the response assumes, and why a metric is missing."""
        shown = range(min(self.model.outputs, SHOWN_OUTPUTS))
        for output in shown:
            self.metrics(output)
        notes = [self._measured[output][1] for output in shown]
        if surveys := [survey for survey in self._integrator.schedule.surveys if not survey.complete]:
            spacing = max(survey.spacing for survey in surveys)
            notes.append(f"Functions were sampled every {spacing:g} or closer; name shorter pulses in jumps=.")
        return tuple(dict.fromkeys(filter(None, [*notes, *self._assumptions])))

    @property
    def rise_time(self) -> float | None:
        return self.metrics().rise_time

    @property
    def overshoot(self) -> float | None:
        return self.metrics().overshoot

    @property
    def settling_time(self) -> float | None:
        return self.metrics().settling_time

    def labelled(self) -> dict[str, Array]:
        """Each sampled output and control signal, by name."""
        controls = np.zeros((0, 0)) if self.u is None else np.atleast_2d(self.u)
        outputs = getattr(self.model, "output_names", None) or _numbered("y", self.model.outputs)
        letter = "control" if set(outputs) & set(_numbered("u", len(controls))) else "u"
        return dict(
            zip([*outputs, *_numbered(letter, len(controls))], [*np.atleast_2d(self.y), *controls], strict=True)
        )

    def __getitem__(self, name: str) -> Array:
        """One output or control signal at the times `t`."""
        columns = self.labelled()
        if name not in columns:
            raise unknown("output", name, columns)
        return columns[name]

    __iter__ = None

    def _numbers(self) -> Numbers:
        columns = self.labelled()
        times = (float(f"{t:.14g}") for t in self.t)
        return ["t", *columns], zip(times, *(column.tolist() for column in columns.values()), strict=True)

    def _rows(self) -> Rows:
        return [("until", self.t[-1]), ("steps", self._trajectory.steps), *(("note", note) for note in self.notes)]

    def _table(self) -> Table:
        shown = 0 if isinstance(self._finals, str) else min(self.model.outputs, SHOWN_OUTPUTS)
        names = list(self.labelled())[:shown]
        return ("output", "final value", "rise time", "overshoot %", "settling time"), [
            (name, *("-" if value is None else f"{value + 0.0:.6g}" for value in self.metrics(index)))
            for index, name in enumerate(names)
        ]


def _numbered(letter: str, count: int) -> list[str]:
    return [letter + str(index) * (count > 1) for index in range(1, count + 1)]


def sample_times(until: float, steps: int) -> Array:
    return np.linspace(0, until, 1 + min(POINTS * math.ceil(8 * steps / POINTS), MOST_POINTS))
