"""Beyond the horizon: run a stable system with constant inputs on, until nothing is left that could move it."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from ..arrays import EPS, Array
from ..errors import DelayKitError, LimitError
from .integrator import Integrator
from .propagator import NODES
from .schedule import Inputs, Schedule
from .trajectory import Before, Delay, Trajectory

AT_REST = 1e-7  # of each state's largest distance from equilibrium; far below a 2 % band or a visible overshoot
FURTHER_STEPS = 6_000  # beside twice those already taken; about a second
FURTHEST = 1e5  # horizons; a ramp takes ever longer steps, and would never use them up
STILL_ROUNDING = 1e-11  # of a signal's size


class Running(Protocol):
    """An integrator. Each of its `readouts` (delay, output, row) adds a delayed row of the trajectory to an output."""

    trajectory: Trajectory
    schedule: Schedule
    inputs: Inputs
    readouts: list[tuple[Delay, int, int]]

    @property
    def history(self) -> Before: ...

    def run(self, until: float, most_steps: float = ...) -> Trajectory: ...


Run = TypeVar("Run", bound=Running)


def run_to_rest(integrator: Integrator, level: float = AT_REST) -> Trajectory | None:
    """A longer trajectory, at whose end every state and all that the delays hold is at equilibrium.

    None if that takes too many steps. The output alone would not do: it can pause while the state moves on.
    """
    realization, further = integrator.realization, _copied(integrator, integrator.realization)
    trajectory, most = further.trajectory, FURTHER_STEPS + 3 * integrator.trajectory.steps
    memory = max([*realization.delays, *(delay for delay, _ in realization.output_taps)], default=0.0)
    waiting = max((delay for delay, _ in realization.input_taps), default=0.0)
    try:
        with np.errstate(all="ignore"):
            equilibrium = _equilibrium(integrator)
            while trajectory.edges[-1] <= waiting + memory or not _at_rest(trajectory, memory, level, *equilibrium):
                if trajectory.steps >= most:
                    return None
                further.run(1.5 * trajectory.edges[-1], most)
    except (LimitError, np.linalg.LinAlgError):
        return None
    return trajectory


def run_until_still(
    integrator: Running,
    fixed: object,
    read: Callable[[Trajectory, Array], Array],
    level: float,
    steps: int,
    beyond: float,
) -> Trajectory | None:
    """A longer trajectory, in whose second half nothing that is `read` moves; None if that takes over `steps` more.

    It serves where no equilibrium is known beforehand. A slow drift could pass for rest, so what motion is left must
    be dying out, and the run goes on to `beyond` times the length if the steps allow.
    `fixed` is the integrator's model.
    """
    further = _copied(integrator, fixed)
    trajectory, most, goal = further.trajectory, integrator.trajectory.steps + steps, 0.0

    latest = FURTHEST * max(integrator.trajectory.edges[-1], integrator.schedule.memory)

    def is_still() -> bool:
        edges = trajectory.edges
        times = np.append(edges[:-1, None] + np.diff(edges)[:, None] * NODES[1::2], edges[-1] * np.linspace(0.51, 1, 9))
        values = np.atleast_2d(read(trajectory, times))
        travel, rounding = np.ptp(values, axis=1), STILL_ROUNDING * np.abs(values).max(axis=1) + 1e-280
        half, quarter = (np.ptp(values[:, times > share * edges[-1]], axis=1) for share in (0.5, 0.75))
        drifts = quarter > half / 4 + level / 1e3 * travel + rounding
        moves = drifts | (half > level * travel + rounding)
        return bool(edges[-1] > 2 * integrator.schedule.memory and not moves.any())

    try:
        with np.errstate(all="ignore"):
            while True:
                still, end = is_still(), float(trajectory.edges[-1])
                goal = (goal or beyond * end) if still else 0.0
                if trajectory.steps >= most or end >= (goal * (1 - 1e-9) if still else latest):
                    return trajectory if still else None
                further.run(max(1.5 * end, goal), most)
    except DelayKitError:
        return None


def _copied(integrator: Run, fixed: object) -> Run:
    shared = (fixed, integrator.history, integrator.schedule, integrator.inputs)
    return copy.deepcopy(integrator, {id(part): part for part in shared})


def _equilibrium(integrator: Integrator) -> tuple[Array, Array]:
    """[state; signals] at rest, and how near to them rounding lets a simulation come."""
    A, B, C, D, lines = integrator.A, integrator.B, integrator.C, integrator.D[0], integrator.lines
    assert isinstance(integrator.inputs, np.ndarray)
    held = integrator.inputs[[source for _, source in integrator.realization.input_taps]]
    entering = np.vstack([B, D])
    matrix = np.hstack([np.vstack([A, C]), entering[:, :lines], np.zeros((len(entering), len(C) - lines))])
    matrix[len(A) :, len(A) :] -= np.eye(len(C))
    values = np.linalg.solve(matrix, -entering[:, lines:] @ held)
    sensitivity = np.abs(np.linalg.inv(matrix)) @ (np.abs(matrix) @ np.abs(values))
    scale = np.concatenate([integrator.trajectory.scale, np.ones(len(C))])
    return values * scale, 1e4 * EPS * sensitivity * scale


def _at_rest(trajectory: Trajectory, memory: float, level: float, equilibrium: Array, rounding: Array) -> bool:
    size, series = len(trajectory.scale), trajectory.series
    states = np.abs(trajectory.states - equilibrium[:size])
    signals = np.abs(series[:, :, 0] - equilibrium[size:]) + np.abs(series[:, :, 1:]).sum(axis=2)
    remembered = trajectory.edges[1:] >= trajectory.edges[-1] - memory
    left = np.concatenate([states[-1], signals[remembered].max(axis=0)])
    peaks = np.concatenate([states.max(axis=0), signals.max(axis=0)])
    # A state that symmetry keeps at rest holds only the rounding errors of the others.
    balanced = (peaks[:size] / trajectory.scale).max(initial=0)
    rounding = rounding + 1e2 * EPS * np.concatenate([balanced * trajectory.scale, np.zeros(trajectory.signals)])
    return bool((left <= level * peaks + rounding).all())
