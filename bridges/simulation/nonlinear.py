"""The response of equations as they stand, confirmed by a second run on other points."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...numeric.arrays import EPS, Array
from ...numeric.errors import InputError
from ...numeric.simulation.nonlinear.collocation import Collocation
from ...numeric.simulation.nonlinear.implicit import Implicit
from ...numeric.simulation.nonlinear.prehistory import Prehistory
from ...numeric.simulation.running_on import run_until_still
from ...numeric.simulation.survey import Stacked, Survey, Timed
from ...numeric.simulation.trajectory import Trajectory
from ...symbolic.algebra.names import printable
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import ONE
from ...symbolic.models import Equations, Feedback, Model, QuasiPolynomial
from ...symbolic.models.operating_points import equations_in
from ...symbolic.notation.signals import Signal
from ..lowering.numeric_form import with_numbers
from .histories import Histories
from .implicit_form import implicit_form
from .inputs import RETRY, Horizon
from .response import Response, sample_times
from .wiring import Wiring, is_homogeneous, resting_values

NODES, OTHER_NODES = 12, 9  # Radau's points of these two orders have only the step's end in common
AGREEMENT, LOOSEST = 1e3, 1e-2  # two runs agree within so many tolerances of an output's peak, and that share of it
FURTHER_STEPS, STILL_BEYOND = 500, 1e3
DEVIATIONS = "The nonlinear equations run as they stand. Signals between blocks are deviations from the equilibrium."


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EquationResponse(Response):
    """No equilibrium need be known, so its final values are where it comes to rest."""

    @property
    def _is_linearised(self) -> bool:
        return False

    @cached_property
    def _finals(self) -> Array | str:
        return self._observed_finals()

    def _rested(self, level: float) -> Trajectory | None:
        run = self._integrator
        assert isinstance(run, Collocation)

        # The state of a hold grows for ever, unseen, so only the user's own variables count beside the outputs.
        own = [row for row, (name, order) in enumerate(run.system.labels) if not order and not name.startswith("<")]
        watched = np.union1d(run.system.outputs, np.array(own, int))

        def rows(trajectory: Trajectory, times: Array) -> Array:
            return trajectory.at(watched, times, times)

        return run_until_still(run, run.system, rows, level, FURTHER_STEPS + run.trajectory.steps, STILL_BEYOND)


def needs_collocation(model: Model, has_history: bool) -> bool:
    """Whether the model's description leaves out something of this response."""
    if any(not part.is_linear for part in equations_in(model)):
        return True
    if isinstance(model, Equations):
        if has_history or not is_homogeneous(model) or resting_inputs(model).any():
            return True
        # Quadrature takes any kernel and adds no root at 0, but it cannot differentiate a step.
        residuals = [line.residual for line in model.system.lines] + list(model.readouts)
        signals = [signal for expr in residuals for signal in expr.atoms(Signal)]
        steep = any(signal.order and signal.name in model.input_names for signal in signals)
        return any(signal.delay.free_symbols for signal in signals) and not steep
    if not has_history:
        return False
    if isinstance(model, QuasiPolynomial):
        return model.divisor != ONE
    return bool(
        model.ratio.holds if model.ratio else equations_in(model.plant if isinstance(model, Feedback) else model)
    )


def resting_inputs(model: Model) -> Array:
    """The inputs before time 0: those of the equilibrium, for equations that have one."""
    if isinstance(model, Equations):
        with contextlib.suppress(InputError):
            return np.array([to_float(value) for value in resting_values(model, model.input_names).values()])
    return np.zeros(model.inputs)


def equation_response(given: Model, horizon: Horizon, history: Any, signals: list[Timed]) -> Response:
    numeric, varying = with_numbers(given), Stacked(signals)
    wiring = Wiring(numeric)
    system = implicit_form(wiring.lines, wiring.variables, wiring.inputs, wiring.readouts)
    histories = Histories(history, given, wiring, system)
    resting = np.pad(resting_inputs(numeric), (0, 2 * len(wiring.inputs) - numeric.inputs))
    _require_no_impulse(system, varying, resting, horizon, wiring.inputs)
    places = {label: place for place, label in enumerate(histories.labels)}
    past = Prehistory(system, Stacked(histories.parts), places, resting, _guesses(wiring, system), horizon.until)
    inputs = varying if varying.functions else varying(np.zeros(1))[:, 0]

    def simulated(tolerance: float, nodes: int) -> Collocation:
        run = Collocation(system, past, inputs, resting, horizon.until, tolerance, horizon.jumps, nodes)
        run.run(horizon.until)
        return run

    allowed = min(AGREEMENT * horizon.tolerance, LOOSEST)
    with np.errstate(all="ignore"):
        for tolerance in dict.fromkeys(horizon.tolerances):
            run = simulated(tolerance, NODES)
            times, gaps = _gaps(run, simulated(tolerance, OTHER_NODES))
            if not allowed < gaps.max() < RETRY * allowed:  # or else no tolerance would close the gap
                break
    agrees = gaps.max() <= allowed
    is_block = not isinstance(numeric, Equations) and any(not part.is_linear for part in equations_in(numeric))
    start = ", ".join(f"{printable(name, 40)} = {value:.6g}" for name, value in histories.assumed.items())
    return EquationResponse(
        model=given,
        evidence="checked" if agrees and all(survey.complete for survey in run.schedule.surveys) else "estimated",
        t=sample_times(horizon.until, run.trajectory.steps),
        _integrator=run,
        _assumptions=(
            None if agrees else _sensitive(times, gaps, allowed),
            DEVIATIONS if is_block else None,
            f"With no history given, it starts from {printable(start, 200)}." if start else None,
        ),
        _controls=len(wiring.readouts) - numeric.outputs,
    )


def _guesses(wiring: Wiring, system: Implicit) -> dict[str, float]:
    """An algebraic equation with several solutions starts on that of the equilibrium, if there is one."""
    guesses = {}
    for name in map(system.label, system.tops):
        owner, own = wiring.owners.get(name, (None, ""))
        if owner and not any(line.left == Signal(name) and not line.right.has(line.left) for line in wiring.lines):
            with contextlib.suppress(InputError):
                guesses[name] = to_float(resting_values(owner, [own])[own])
    return guesses


def _require_no_impulse(system: Implicit, inputs: Stacked, resting: Array, horizon: Horizon, names: list[str]) -> None:
    for index in {entry - len(names) for _, entry in system.input_taps if entry >= len(names)}:
        survey = Survey(inputs, (0.0, horizon.until), horizon.tolerance, horizon.jumps)
        times = np.array([0.0, *(time for time, order in survey.breaks if not order)])
        before, after = (inputs(times * share)[index] for share in (1 - 1e-13, 1))
        before[0] = resting[index]
        if len(jumps := np.flatnonzero(np.abs(after - before) > 1e-7 * np.abs(survey.values[index]).max())):
            name = "the reference" if names[index].startswith("<") else printable(names[index], 40)
            raise InputError(
                f"{name} jumps at t = {times[jumps[0]]:.6g}, and the equations take its derivative, an impulse; "
                "give it a ramp, or filter the derivative"
            )


def _gaps(run: Collocation, other: Collocation) -> tuple[Array, Array]:
    """Times, and how far the outputs of two runs differ there, as a share of their peaks."""
    edges, rows = run.trajectory.edges, np.array(run.system.outputs)
    wide = np.diff(edges) > 1e-6 * edges[1:]  # narrower steps only close in on a jump, whose time has its own error
    times = (edges[:-1, None] + np.diff(edges)[:, None] * np.array([0.13, 0.47, 0.91]))[wide].ravel()
    first, second = (each.trajectory.at(rows, times, times) for each in (run, other))
    largest = np.abs(run.trajectory.series[:, run.system.depths > 0, 0]).max(initial=0)
    peaks = np.abs(first).max(axis=1, keepdims=True)
    peaks[peaks < 1e3 * EPS * largest * (np.abs(first - second).max(axis=1, keepdims=True) > LOOSEST * peaks)] = largest
    return times, (np.abs(first - second) / (peaks + 1e-280)).max(axis=0)


def _sensitive(times: Array, gaps: Array, allowed: float) -> str:
    parted, lost = (times[np.argmax(gaps > level)] for level in (allowed, LOOSEST))
    note = f"The solution is sensitive to small errors: two runs part by {allowed:.0e} of the peak at t = {parted:.4g}"
    if gaps.max() <= LOOSEST:
        return f"{note}, and by {gaps.max():.0e} at most."
    return f"{note}. From t = {lost:.4g} on, as in chaos, it shows only what a solution is like."
