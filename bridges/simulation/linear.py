"""The response of a linear model, from its description."""

from __future__ import annotations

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
from ...symbolic.algebra.vanishing import power_of_s
from ...symbolic.matrices.description import Description, zeros
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import Feedback, Model, QuasiPolynomial, TransferFunction
from ...symbolic.notation.inputs import VaryingDelay
from ..lowering.numeric_form import has_descriptor, system_matrix, with_numbers
from .inputs import Horizon, any_delay, input_signal
from .response import Response, sample_times

IMPULSES = "The output also holds impulses, which pass straight through the model and are not shown."


def linear_response(given: Model, horizon: Horizon, history: Any, signals: list[Timed]) -> Response:
    return _response(given, _description(with_numbers(given), history is not None), horizon, history, signals)


def impulse_response(given: Model, horizon: Horizon, unit: Array) -> Response:
    """The response to the derivative of a step; or where delays carry impulses, the derivative of the response."""
    numeric = with_numbers(given)
    description = _description(numeric, False)
    size = description.W.shape[1]
    signals = [input_signal(np.pad(unit, (0, size - len(unit))), "input", size)]
    try:
        return _response(given, _differentiated(description, False), horizon, None, signals, impulsive=True)
    except IllPosedError:
        if any(isinstance(delay, VaryingDelay) for delay in numeric.delays):
            raise IllPosedError("a delay that varies in time cannot carry an impulse; use step") from None
    return _response(given, _differentiated(description, True), horizon, None, signals, impulsive=True)


def _response(
    given: Model,
    description: Description,
    horizon: Horizon,
    history: Any,
    signals: list[Timed],
    *,
    impulsive: bool = False,
) -> Response:
    numeric, (until, tolerance, jumps) = with_numbers(given), horizon
    system = _without_idle_inputs(system_matrix(description, any_delay), signals)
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
        for attempt in horizon.tolerances:
            integrator = Integrator(realization, past, inputs, until, attempt, jumps, system.removed)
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
    return Response(
        model=given,
        evidence="checked" if all(survey.complete for survey in integrator.schedule.surveys) else "estimated",
        t=sample_times(until, trajectory.steps),
        _integrator=integrator,
        _assumptions=(IMPULSES if has_impulses else _assumption(system, realization),),
        _impulsive=impulsive,
        _controls=description.W.shape[0] - numeric.outputs,
    )


def _differentiated(description: Description, at_output: bool) -> Description:
    outputs, inputs = description.W.shape
    s = QuasiMatrix.scalar(power_of_s(1), False)
    W = description.W @ s.repeated(inputs)
    if at_output:
        return replace(description, R=s.repeated(outputs) @ description.R, W=W)
    return replace(description, Q=description.Q @ s.repeated(inputs), W=W)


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


def _description(model: Model, has_history: bool) -> Description:
    if has_history and model.ratio:
        # The free response y solves the characteristic equation, and adds to the forced one. It fixes no control.
        forced = model.with_signals().part(1, 2) if isinstance(model, Feedback) else model.description()
        free = QuasiPolynomial(model.ratio.denominator).description()
        return replace(free, Q=zeros(1, forced.Q.shape[1]), W=zeros(*forced.W.shape)).beside(forced)
    plant = model.parts[0] if isinstance(model, Feedback) else model
    if has_history and (plant.ratio or isinstance(plant, TransferFunction)):
        raise InputError("a history needs the plant's states: give the plant as a DelaySystem or SecondOrder")
    return model.with_signals() if isinstance(model, Feedback) else model.description()
