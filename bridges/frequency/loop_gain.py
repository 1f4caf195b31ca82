"""From a model of a loop to its gain on the imaginary axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError, LimitError
from ...numeric.frequency.loop_gain import LoopGain, MatrixLoop, ScalarLoop
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.related_delays import multiples_of_step
from ...symbolic.algebra.numbers import decimal
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.algebra.ratio import Ratio
from ...symbolic.matrices.description import blocks
from ...symbolic.matrices.determinant import determinant
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import PID, Feedback, Model, QuasiPolynomial, TransferFunction, as_model, feedback
from ...symbolic.models.connections import Loop, as_block, series
from ..lowering.numeric_form import (
    QUICK_SECONDS,
    characteristic_function,
    from_receptance,
    longest_path,
    loop_matrix,
    system_matrix,
    triples,
)
from ..lowering.scalar_family import WELL_CONDITIONED
from .precise import quasi_values

LONGEST_PERIOD = 200  # turns of the delay over which a loop matrix is sampled for its limit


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


class OpenLoop:
    """A plant and its controller, broken at the plant's inputs."""

    def __init__(self, plant: Model, controller: Model | None) -> None:
        self.plant, self.controller = plant, as_block(1) if controller is None else controller
        self.whole = plant if controller is None else series(controller, plant)
        self.ratios = [ratio] if (ratio := self.whole.ratio) else _exact_ratios(self.whole)

    @cached_property
    def matrix(self) -> Callable[[Array], Array]:
        return loop_matrix(self.plant, self.controller)

    @cached_property
    def delay(self) -> float:
        return longest_path(self.whole)

    @cached_property
    def period(self) -> float:
        """A span of frequencies after which the phases of all delays repeat, or else a long one."""
        if not self.delay:
            return 1.0
        source = self.controller if from_receptance(self.whole) else self.whole
        lags = [] if from_receptance(source) else [term.delay for term in system_matrix(source.description()).terms]
        delays = np.array([self.delay, *filter(None, lags)])
        multiples = multiples_of_step(delays)
        return math.tau / self.delay * min(math.inf if multiples is None else int(multiples[0]), LONGEST_PERIOD)

    @cached_property
    def gains(self) -> list[LoopGain]:
        """The loop gain at each input, with the other inputs closed."""
        if self.ratios:
            pairs = [(ratio.numerator, ratio.denominator) for ratio in self.ratios]
            return [ScalarLoop(triples(N), triples(D), partial(quasi_values, (N, D))) for N, D in pairs]
        closed = characteristic_function(feedback(self.plant, self.controller))

        def closing(level: float) -> CharacteristicFunction:
            extra = math.sqrt(math.e) * self.delay or 1e3 / (1 + abs(closed.landmarks()).max(initial=0))
            return characteristic_function(feedback(self.plant, self.controller * _factor(1 / level, extra)))

        inputs = range(self.plant.inputs)
        return [MatrixLoop(self.matrix, channel, closed, closing, self.delay, self.period) for channel in inputs]

    def changed(self, channel: int, gain: float, lag: float) -> Model:
        """The closed loop, with the gain scaled and a further delay at one input."""
        if self.ratios:
            ratio = self.ratios[channel]
            return QuasiPolynomial(ratio.denominator + ratio.numerator * Quasi({(0, decimal(lag)): decimal(gain)}))
        if self.plant.inputs == 1:
            return feedback(self.plant, self.controller * _factor(gain, lag))
        chosen = np.diag(np.arange(self.plant.inputs) == channel).astype(float)
        change = PID(kp=np.eye(len(chosen)) - chosen) + PID(kp=gain * chosen, delay=lag)
        return feedback(self.plant, series(change, self.controller))


def _factor(gain: float, lag: float) -> Model:
    return TransferFunction(Ratio(Quasi({(0, decimal(lag)): decimal(gain)})))


def _exact_ratios(model: Model) -> list[Ratio]:
    """The gain of a small loop at each input, with every mode kept in the denominator. A large one has none.

    The closed loop's determinant is N + D, and it is D when the input is cut.
    """
    if from_receptance(model) or model.description().size > WELL_CONDITIONED:
        return []
    parts, identity = model.description(exact=True), QuasiMatrix.identity(model.inputs, True)
    ((weight, ones),) = identity.terms.items()

    def closed_but(channel: int | None) -> Quasi:
        kept = QuasiMatrix.of(identity.shape, [(weight, ones * [int(k != channel) for k in range(model.inputs)])])
        return determinant(blocks([[parts.P, -parts.Q @ kept], [parts.R, identity + parts.W @ kept]]), QUICK_SECONDS)

    try:
        denominators = [closed_but(channel) for channel in range(model.inputs)]
        if not all(part.terms and part.degree <= WELL_CONDITIONED for part in denominators):
            return []
        closed = closed_but(None)
    except LimitError:
        return []
    return [Ratio(closed + -part, part) for part in denominators]
