"""Responses in time."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...numeric.arrays import Array, dense
from ...numeric.errors import IllPosedError, InputError, UndecidedError
from ...numeric.forms.realization import Realization, realize
from ...numeric.forms.system_matrix import SystemMatrix, merged
from ...numeric.simulation.defect import first_defect
from ...numeric.simulation.history import History
from ...numeric.simulation.integrator import Inputs, Integrator
from ...numeric.simulation.survey import sampled
from ...symbolic.algebra.names import Expr, counted
from ...symbolic.matrices.description import Description, zeros
from ...symbolic.models import Feedback, Model, QuasiPolynomial, as_model
from ...symbolic.notation.inputs import VaryingDelay, as_positive, as_whole
from ..lowering.numeric_form import constant_delay, system_matrix, with_numbers
from .response import Response

TOLERANCE, FINEST = 1e-9, 1e-13
RETRY = 1e3  # how much tighter the second attempt is, if the first fails the equations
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

    `history` is the state for t <= 0, and `input` the input for t >= 0: each a constant or a function of time.
    For a closed loop the input is the reference, and `disturbance` adds to the plant's input. For a
    characteristic or transfer function, the state is y and its derivatives. Functions are searched for their jumps;
    `jumps` names the times at which pulses start that are too short for that search.

    >>> simulate("s + exp(-s)", 3, history=1)([1, 2, 3]).round(6) + 0
    array([ 0.      , -0.5     , -0.166667])
    """
    given = as_model(model)
    numeric, until = with_numbers(given), as_positive(until, "until")
    if not FINEST <= as_positive(tolerance, "tolerance") <= 1e-2:
        raise InputError(f"tolerance must lie between 1e-13 and 1e-2, not {tolerance:g}")
    if disturbance is not None and not isinstance(numeric, Feedback):
        raise InputError("a disturbance enters a closed loop: use feedback(plant, controller), or input=")
    signals = [_Signal(input, "input", numeric.inputs)]
    if isinstance(numeric, Feedback):
        signals.append(_Signal(disturbance, "disturbance", numeric.plant.inputs))
    description = _description(numeric, history is not None)
    system = _without_idle_inputs(system_matrix(description, _delay), signals)
    realization = realize(system)
    outputs = [
        row
        for row, (_, index) in enumerate(realization.output_taps, len(realization.delays))
        if index < numeric.outputs
    ]
    if realization.core.D[1:, outputs].any():
        raise IllPosedError("the model is improper: its output would hold derivatives of its input")

    def varying(times: Array) -> Array:
        return np.vstack([signal.at(times) for signal in signals])

    constant = not any(signal.function for signal in signals)
    inputs: Inputs = varying(np.zeros(1))[:, 0] if constant else varying
    past = History(realization, history, description.groups[0])
    named = _times(jumps)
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
        evidence="estimated" if integrator.surveys else "checked",
        t=np.linspace(0, until, points + 1),
        _integrator=integrator,
        _assumption=_assumption(system, realization),
        _controls=description.W.shape[0] - numeric.outputs,
    )


def step(model: object, until: float, *, channel: int = 0, tolerance: float = TOLERANCE) -> Response:
    """The response from rest to a unit step at one input; for a closed loop, at one reference.

    >>> from delaykit import feedback
    >>> step(feedback("2*exp(-s)/s"), 4)([2, 3, 4]).round(6)
    array([ 2.      ,  2.      , -0.666667])
    """
    given = as_model(model, block=True)
    if as_whole(channel, "channel", 0) >= given.inputs:
        raise InputError(
            f"the model has {counted(given.inputs, 'input')}, so it has no channel {channel}; inputs come from B"
        )
    return simulate(given, until, input=np.eye(1, given.inputs, channel)[0], tolerance=tolerance)


def _times(jumps: Any) -> list[float]:
    with contextlib.suppress(TypeError, ValueError):
        if np.isfinite(times := np.array(jumps, float).ravel()).all():
            return list(times.tolist())
    raise InputError("jumps must be a list of finite times")


def _without_idle_inputs(system: SystemMatrix, signals: list[_Signal]) -> SystemMatrix:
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


class _Signal:
    """An input as the user gave it: nothing, a constant, or a function of time."""

    def __init__(self, given: Any, name: str, size: int) -> None:
        self.name, self.size = name, size
        self.function: Callable[[float], Any] | None = given if callable(given) else None
        self.constant = np.zeros(size) if given is None or callable(given) else self._checked(given)

    def _checked(self, value: Any) -> Array:
        try:
            vector = np.array(value, float).ravel()
        except (TypeError, ValueError):
            raise InputError(
                f"the {self.name} must be a number, a vector, or a function of time that gives one"
            ) from None
        if len(vector) != self.size:
            raise InputError(f"the {self.name} has {len(vector)} entries, but the model takes {self.size}")
        if not np.isfinite(vector).all():
            raise InputError(f"the {self.name} is not finite")
        return vector

    def at(self, times: Array) -> Array:
        if self.function is None:
            return np.repeat(self.constant[:, None], len(times), axis=1)
        return sampled(self.function, times, self._checked, self.size)
