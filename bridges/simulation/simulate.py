"""Responses in time."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...numeric.arrays import Array, dense
from ...numeric.errors import IllPosedError, InputError, UndecidedError
from ...numeric.forms.realization import Realization, realize
from ...numeric.forms.system_matrix import SystemMatrix, merged
from ...numeric.simulation.defect import first_defect
from ...numeric.simulation.descriptor_history import DescriptorHistory
from ...numeric.simulation.history import History
from ...numeric.simulation.integrator import Integrator
from ...numeric.simulation.schedule import Inputs
from ...numeric.simulation.survey import Stacked, Timed
from ...symbolic.algebra.names import Expr, counted
from ...symbolic.algebra.vanishing import power_of_s
from ...symbolic.matrices.description import Description, zeros
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import Feedback, Model, QuasiPolynomial, as_model
from ...symbolic.notation.inputs import VaryingDelay, as_positive, as_whole
from ..lowering.numeric_form import constant_delay, has_descriptor, system_matrix, with_numbers
from .inputs import input_signal, jump_times
from .response import Response

TOLERANCE, FINEST = 1e-9, 1e-13
RETRY = 1e3  # how much tighter the second attempt is, if the first fails the equations
IMPULSES = "The output also holds impulses, which pass straight through the model and are not shown."
POINTS, MOST_POINTS = 1000, 200_000


def simulate(
    model: object,
    until: float,
    history: Any = None,
    input: Any = None,
    *,
    disturbance: Any = None,
    tolerance: float = TOLERANCE,
    jumps: Any = (),
) -> Response:
    """The response from time 0 to `until`. Any delay of the model may be a function of time.

    `history` is the state for t <= 0, and `input` the input for t >= 0: each a constant, a function of time,
    or samples (t, u), which are joined by straight lines.
    For a closed loop the input is the reference, and `disturbance` adds to the plant's input. For a
    characteristic or transfer function, the state is y and its derivatives. Functions are searched for their jumps;
    `jumps` names the times at which pulses start that are too short for that search.

    >>> simulate("s + exp(-s)", 3, history=1)([1, 2, 3]).round(6) + 0
    array([ 0.      , -0.5     , -0.166667])
    """
    given = as_model(model)
    numeric, until = with_numbers(given), as_positive(until, "until")
    _require_tolerance(tolerance)
    if disturbance is not None and not isinstance(numeric, Feedback):
        raise InputError("a disturbance enters a closed loop: use feedback(plant, controller), or input=")
    signals = [input_signal(input, "input", numeric.inputs)]
    if isinstance(numeric, Feedback):
        signals.append(input_signal(disturbance, "disturbance", numeric.plant.inputs))
    return _linear(
        given, _description(numeric, history is not None), until, history, signals, tolerance, jump_times(jumps)
    )


def _linear(
    given: Model,
    description: Description,
    until: float,
    history: Any,
    signals: list[Timed],
    tolerance: float,
    named: list[float],
    impulsive: bool = False,
) -> Response:
    numeric = with_numbers(given)
    system = _without_idle_inputs(system_matrix(description, _delay), signals)
    realization = realize(system)
    outputs = [
        row
        for row, (_, index) in enumerate(realization.output_taps, len(realization.delays))
        if index < numeric.outputs
    ]
    has_impulses = realization.core.D[1:, outputs].any()
    if has_impulses and not impulsive:
        raise IllPosedError("the model is improper: its output would hold derivatives of its input")

    varying = Stacked(signals)
    inputs: Inputs = varying if varying.functions else varying(np.zeros(1))[:, 0]
    kind = DescriptorHistory if history is not None and has_descriptor(numeric) else History
    past = kind(realization, history, description.groups[0])
    with np.errstate(all="ignore"):
        for attempt in (tolerance, max(tolerance / RETRY, FINEST)):
            integrator = Integrator(realization, past, inputs, until, attempt, named)
            trajectory = integrator.run(until)
            integrator.cross_end(until)
            noise = integrator.rounding(0.0) + integrator.rounding(until)
            if (failure := first_defect(realization, trajectory, varying, tolerance, noise)) is None:
                break
        else:
            raise UndecidedError(
                f"the simulated response fails the model's equations near t = {failure:.6g}, "
                "even with shorter steps; shorten the horizon, or raise the tolerance"
            )
    integrator.forget_propagators()
    points = min(POINTS * math.ceil(8 * trajectory.steps / POINTS), MOST_POINTS)
    return Response(
        model=given,
        evidence="checked" if all(survey.complete for survey in integrator.schedule.surveys) else "estimated",
        t=np.linspace(0, until, points + 1),
        _integrator=integrator,
        _assumption=IMPULSES if has_impulses else _assumption(system, realization),
        _impulsive=impulsive,
        _controls=description.W.shape[0] - numeric.outputs,
    )


def step(model: object, until: float, *, channel: int = 0, tolerance: float = TOLERANCE) -> Response:
    """The response from rest to a unit step at one input; for a closed loop, at one reference.

    >>> from delaykit import feedback
    >>> step(feedback("2*exp(-s)/s"), 4)([2, 3, 4]).round(6)
    array([ 2.      ,  2.      , -0.666667])
    """
    given = as_model(model, block=True)
    return simulate(given, until, input=_unit(given, channel), tolerance=tolerance)


def impulse(model: object, until: float, *, channel: int = 0, tolerance: float = TOLERANCE) -> Response:
    """The response from rest to a unit impulse at one input, without the impulses that pass straight through.

    >>> impulse("exp(-s)/s^2", 3)([0.5, 2, 3]).round(6) + 0
    array([0., 1., 2.])
    """
    given = as_model(model, block=True)
    numeric, until = with_numbers(given), as_positive(until, "until")
    _require_tolerance(tolerance)
    description = _description(numeric, False)
    unit = input_signal(
        np.pad(_unit(given, channel), (0, description.W.shape[1] - given.inputs)), "input", description.W.shape[1]
    )
    # It is the response to the derivative of a step, or the derivative of the response where delays carry impulses.
    try:
        return _linear(given, _differentiated(description, False), until, None, [unit], tolerance, [], True)
    except IllPosedError:
        if any(isinstance(delay, VaryingDelay) for delay in numeric.delays):
            raise IllPosedError("a delay that varies in time cannot carry an impulse; use step") from None
    return _linear(given, _differentiated(description, True), until, None, [unit], tolerance, [], True)


def _differentiated(description: Description, at_output: bool) -> Description:
    outputs, inputs = description.W.shape
    s = QuasiMatrix.scalar(power_of_s(1), False)
    W = description.W @ s.repeated(inputs)
    if at_output:
        return replace(description, R=s.repeated(outputs) @ description.R, W=W)
    return replace(description, Q=description.Q @ s.repeated(inputs), W=W)


def _require_tolerance(tolerance: float) -> None:
    if not FINEST <= as_positive(tolerance, "tolerance") <= 1e-2:
        raise InputError(f"tolerance must lie between 1e-13 and 1e-2, not {tolerance:g}")


def _unit(model: Model, channel: int) -> Array:
    if as_whole(channel, "channel", 0) >= model.inputs:
        raise InputError(
            f"the model has {counted(model.inputs, 'input')}, so it has no channel {channel}; inputs come from B"
        )
    return np.asarray(np.eye(1, model.inputs, channel)[0])


def _without_idle_inputs(system: SystemMatrix, signals: list[Timed]) -> SystemMatrix:
    """The derivative of a reference that is 0 must not decide which side of a varying delay derivatives stand on."""
    if not any(callable(term.delay) for term in system.terms):
        return system
    used = np.concatenate([np.ones(system.size), *((s.constant != 0) | bool(s.function) for s in signals)])
    return replace(system, terms=merged(term._replace(matrix=dense(term.matrix) * used) for term in system.terms))


def _assumption(system: SystemMatrix, realization: Realization) -> str | None:
    """x'(t - d(t)) is not the derivative of x(t - d(t)), but only the latter is defined for a step."""
    if realization.core.shift[:, [line for line, delay in enumerate(realization.delays) if callable(delay)]].any():
        return "Derivatives are taken after the varying delay, which cannot carry an impulse."
    if any(callable(delay) and power and matrix[:, system.size :].any() for power, delay, matrix in system.terms):
        return "The input's derivative is taken after the varying delay, which cannot carry an impulse."
    return None


def _delay(delay: Expr) -> Any:
    return delay.function if isinstance(delay, VaryingDelay) else constant_delay(delay)


def _description(model: Model, has_history: bool) -> Description:
    if has_history and model.ratio:
        # The free response y solves the characteristic equation, and adds to the forced one. It fixes no control.
        forced = model.with_signals().part(1, 2) if isinstance(model, Feedback) else model.description()
        free = QuasiPolynomial(model.ratio.denominator).description()
        return replace(free, Q=zeros(1, forced.Q.shape[1]), W=zeros(*forced.W.shape)).beside(forced)
    if has_history and isinstance(model, Feedback) and model.parts[0].ratio:
        raise InputError("a history needs the plant's states: give the plant as a DelaySystem or SecondOrder")
    return model.with_signals() if isinstance(model, Feedback) else model.description()
