"""From a model of a loop to its gain on the imaginary axis."""

from __future__ import annotations

import math

from ...numeric.errors import InputError, LimitError
from ...numeric.frequency.loop_gain import LoopGain, MatrixLoop, ScalarLoop
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...symbolic.algebra.numbers import decimal
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.algebra.ratio import Ratio
from ...symbolic.matrices.description import blocks
from ...symbolic.matrices.determinant import determinant
from ...symbolic.models import Feedback, Model, TransferFunction, as_model, feedback
from ...symbolic.models.connections import Loop, as_block, series
from ..lowering.numeric_form import (
    QUICK_SECONDS,
    characteristic_function,
    from_receptance,
    longest_path,
    loop_matrix,
    triples,
)
from ..lowering.scalar_family import WELL_CONDITIONED


def plant_and_controller(value: object) -> tuple[Model, Model | None]:
    """The two parts of a loop. A closed loop stands for the loop inside it, and any other model is the plant."""
    model = as_model(value, block=True)
    if isinstance(model, Feedback):
        return model.plant, model.controller
    if isinstance(model, Loop):
        return model.parts[1]._holding(model.values), model.parts[0]._holding(model.values)
    model = as_block(model)
    if model.inputs != model.outputs:
        raise InputError(
            "a loop has as many outputs as inputs, but this is "
            f"{model.outputs} x {model.inputs}; use loop(plant, controller)"
        )
    return model, None


def loop_gains(plant: Model, controller: Model | None) -> list[LoopGain]:
    """The loop gain at each input, with the other inputs closed."""
    whole = plant if controller is None else series(controller, plant)
    if whole.inputs == 1 and (ratio := whole.ratio or _exact_ratio(whole)):
        return [ScalarLoop(triples(ratio.numerator), triples(ratio.denominator))]
    gains = as_block(1) if controller is None else controller
    closed = characteristic_function(feedback(plant, gains))
    delay = longest_path(whole)

    def closing(level: float) -> CharacteristicFunction:
        extra = decimal(math.sqrt(math.e) * delay or 1e3 / (1 + abs(closed.landmarks()).max(initial=0)))
        return characteristic_function(
            feedback(plant, gains * TransferFunction(Ratio(Quasi({(0, extra): decimal(1 / level)}))))
        )

    return [MatrixLoop(loop_matrix(plant, gains), channel, closed, closing, delay) for channel in range(plant.inputs)]


def _exact_ratio(model: Model) -> Ratio | None:
    """The transfer function of a small model, with every mode kept in the denominator."""
    if from_receptance(model) or model.description().size > WELL_CONDITIONED:
        return None
    parts = model.description(exact=True)
    try:
        denominator = determinant(parts.P, QUICK_SECONDS)
        if denominator.degree > WELL_CONDITIONED:
            return None
        return Ratio(determinant(blocks([[parts.P, -parts.Q], [parts.R, parts.W]]), QUICK_SECONDS), denominator)
    except LimitError:
        return None
