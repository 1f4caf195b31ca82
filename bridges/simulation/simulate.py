"""Responses in time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.algebra.names import counted, require_values
from ...symbolic.models import Equations, Feedback, Model, as_model
from ...symbolic.notation.inputs import as_whole
from ..lowering.numeric_form import with_numbers
from .inputs import Horizon, as_timed, input_signal, named_inputs
from .linear import impulse_response, linear_response
from .nonlinear import equation_response, needs_collocation, resting_inputs
from .response import Response

TOLERANCE = 1e-9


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
    Equations in time run as they stand, linear or not, and take both by name too: {"x": 1, "x'": "cos(t)"}.
    For a closed loop the input is the reference, and `disturbance` adds to the plant's input. For a
    characteristic or transfer function, the state is y and its derivatives. Functions are searched for their jumps;
    `jumps` names the times at which pulses start that are too short for that search.

    >>> simulate("s + exp(-s)", 3, history=1)([1, 2, 3]).round(6) + 0
    array([ 0.      , -0.5     , -0.166667])
    """
    given = as_model(model)
    require_values(given.parameters)  # also those that only move the equilibrium
    numeric, horizon = with_numbers(given), Horizon.of(until, tolerance, jumps)
    if disturbance is not None and not isinstance(numeric, Feedback):
        raise InputError("a disturbance enters a closed loop: use feedback(plant, controller), or input=")
    signals = named_inputs(input, given, getattr(numeric, "input_names", ()), resting_inputs(numeric))
    if isinstance(numeric, Feedback):
        signals.append(input_signal(disturbance, "disturbance", numeric.plant.inputs, given))
    if needs_collocation(numeric, history is not None):
        return equation_response(given, horizon, history, signals)
    if isinstance(history, Mapping):
        raise InputError("only equations in time take a history by name; give this model's states in order")
    return linear_response(given, horizon, as_timed(history, given, "history"), signals)


def step(model: object, until: float, *, channel: int = 0, tolerance: float = TOLERANCE) -> Response:
    """The response from rest to a unit step at one input; for a closed loop, at one reference.

    Equations in time start from their equilibrium.

    >>> from delaykit import feedback
    >>> step(feedback("2*exp(-s)/s"), 4)([2, 3, 4]).round(6)
    array([ 2.      ,  2.      , -0.666667])
    """
    given = as_model(model, block=True)
    return simulate(
        given, until, input=_unit(given, channel) + resting_inputs(with_numbers(given)), tolerance=tolerance
    )


def impulse(model: object, until: float, *, channel: int = 0, tolerance: float = TOLERANCE) -> Response:
    """The response from rest to a unit impulse at one input, without the impulses that pass straight through.

    For nonlinear equations it is that of their linearisation.

    >>> impulse("exp(-s)/s^2", 3)([0.5, 2, 3]).round(6) + 0
    array([0., 1., 2.])
    """
    given = as_model(model, block=True)
    return impulse_response(given, Horizon.of(until, tolerance), _unit(given, channel))


def _unit(model: Model, channel: int) -> Array:
    if as_whole(channel, "channel", 0) >= model.inputs:
        source = "inputs=" if isinstance(model, Equations) else "B"
        raise InputError(
            f"the model has {counted(model.inputs, 'input')}, so it has no channel {channel}; inputs come from {source}"
        )
    return np.asarray(np.eye(1, model.inputs, channel)[0])
