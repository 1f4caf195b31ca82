"""From a model of a loop to its gain on the imaginary axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, InputError, LimitError
from ...numeric.frequency.loop_gain import LoopGain, MatrixLoop, ScalarLoop
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.related_delays import multiples_of_step
from ...symbolic.algebra.numbers import decimal
from ...symbolic.algebra.quasi_polynomial import ONE, Quasi
from ...symbolic.algebra.ratio import Ratio
from ...symbolic.algebra.vanishing import order_at, power_of_s
from ...symbolic.matrices.description import blocks
from ...symbolic.matrices.determinant import determinant
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import PID, Feedback, Model, QuasiPolynomial, TransferFunction, as_model, feedback
from ...symbolic.models.connections import Connection, Loop, as_block, series, spread
from ...symbolic.models.deflation import fixed_roots
from ..lowering.numeric_form import (
    QUICK_SECONDS,
    characteristic_function,
    from_receptance,
    longest_path,
    loop_matrix,
    removed_roots,
    system_matrix,
    triples,
)
from ..lowering.scalar_family import WELL_CONDITIONED
from .precise import quasi_values

LONGEST_PERIOD = 200  # turns of the delay over which a loop matrix is sampled for its limit
FAR_APART = 1e-7  # the ratio of two rates, of which the slower may be rounding error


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
    """A plant and its controller, broken at the plant's inputs. Its closed loop lacks `deflated` roots at 0."""

    def __init__(self, plant: Model, controller: Model | None, deflated: int = 0) -> None:
        self.plant = plant.deflated_by(0)
        self.controller = as_block(1) if controller is None else controller.deflated_by(0)
        self.whole = self.plant if controller is None else series(self.controller, self.plant)
        self.deflated, self.divisor = deflated, _divisor(self.whole) * power_of_s(deflated)
        self.ratios = [ratio] if (ratio := self.whole.ratio) else _exact_ratios(self.whole)
        if deflated:
            self._require_fixed()

    @staticmethod
    def of(model: Model) -> OpenLoop:
        """Of the roots that `deflate` took from an open loop, the closed loop may have fewer."""
        plant, controller = plant_and_controller(model)
        count = model.deflated
        if count and not isinstance(model, Feedback):
            count = min(count, fixed_roots(feedback(plant.deflated_by(0), controller or 1)))
        return OpenLoop(plant, controller, count)

    def without_rounded_roots(self) -> OpenLoop:
        """A mode that is at 0 only to within rounding, as a Laplacian's, would give a peak of its own at 1e-16."""
        if self.whole.ratio or not self.ratios or self.gains[0].slowest > FAR_APART * self.gains[0].fastest:
            return self
        with suppress(DelayKitError):
            if self.closed.description().P.is_rounded and (count := fixed_roots(self.closed)):
                return OpenLoop(self.plant, self.controller, self.deflated + count)
        return self

    def _require_fixed(self) -> None:
        """The margins change the gain, which must not move a deflated root."""
        order = order_at(self.divisor)
        parts = [part for ratio in self.ratios for part in (ratio.numerator, ratio.denominator) if part.terms]
        if parts and all(order_at(part, most=order) == order for part in parts):
            return
        self.ratios = []  # floats may have the root only to within rounding
        if any(fixed_roots(self._changed(channel, 2, 0)) < self.deflated for channel in range(self.plant.inputs)):
            raise InputError(
                "a change of the loop gain moves the root at 0 that deflate removed, so the loop has no margins "
                "without it; give the gain a name, and use parameter_range"
            )

    @cached_property
    def closed(self) -> Model:
        return feedback(self.plant, self.controller).deflated_by(self.deflated)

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
        removed = removed_roots(self.divisor)
        if self.ratios:
            pairs = [(ratio.numerator, ratio.denominator) for ratio in self.ratios]
            return [
                ScalarLoop(triples(N), triples(D), partial(quasi_values, (N, D), divisor=self.divisor), removed)
                for N, D in pairs
            ]
        closed = characteristic_function(self.closed)

        def closing(level: float) -> CharacteristicFunction:
            extra = math.sqrt(math.e) * self.delay or 1e3 / (1 + abs(closed.landmarks()).max(initial=0))
            return characteristic_function(feedback(self.plant, self.controller * _factor(1 / level, extra)))

        inputs = range(self.plant.inputs)
        return [
            MatrixLoop(self.matrix, channel, closed, closing, self.delay, self.period, removed) for channel in inputs
        ]

    def changed(self, channel: int, gain: float, lag: float) -> Model:
        """The closed loop, with the gain scaled and a further delay at one input."""
        if self.ratios:
            ratio = self.ratios[channel]
            change = Quasi({(0, decimal(lag)): decimal(gain)})
            return QuasiPolynomial(ratio.denominator + ratio.numerator * change, self.divisor)
        return self._changed(channel, gain, lag).deflated_by(self.deflated)

    def _changed(self, channel: int, gain: float, lag: float) -> Model:
        if self.plant.inputs == 1:
            return feedback(self.plant, self.controller * _factor(gain, lag))
        chosen = np.diag(np.arange(self.plant.inputs) == channel).astype(float)
        change = PID(kp=np.eye(len(chosen)) - chosen) + PID(kp=gain * chosen, delay=lag)
        return feedback(self.plant, series(change, self.controller))


def _divisor(model: Model) -> Quasi:
    """A receptance has none, and no description to ask."""
    if not from_receptance(model):
        return model.description().divisor
    parts = model.parts if isinstance(model, Connection) else ()
    divisors = (_divisor(p) if from_receptance(p) else spread(p, model.inputs, False).divisor for p in parts)
    return math.prod(divisors, start=ONE)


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
