"""Beyond the horizon: run a stable system with constant inputs on, until nothing is left that could move it."""

from __future__ import annotations

import copy

import numpy as np

from ..arrays import EPS, Array
from ..errors import LimitError
from .integrator import Integrator
from .trajectory import Trajectory

AT_REST = 1e-7  # of each state's largest distance from equilibrium; far below a 2 % band or a visible overshoot
FURTHER_STEPS = 6_000  # beside twice those already taken; about a second


def run_to_rest(integrator: Integrator, level: float = AT_REST) -> Trajectory | None:
    """A longer trajectory, at whose end every state and all that the delays hold is at equilibrium.

    None if that takes too many steps. The output alone would not do: it can pause while the state moves on.
    """
    realization, history = integrator.realization, integrator.trajectory.history
    shared = (realization, history, integrator.schedule)
    further = copy.deepcopy(integrator, {id(part): part for part in shared})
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
