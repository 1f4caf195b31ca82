"""A model with its roots moved to the right, or with all its delays stretched."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import sympy

from ..algebra.names import Expr, names_in
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ZERO, Quasi, as_delay
from ..algebra.ratio import Ratio
from ..matrices.description import Description
from ..matrices.quasi_matrix import QuasiMatrix, Weight
from .base import Model
from .connections import Feedback
from .scalar import QuasiPolynomial, TransferFunction


def warped(model: Model, *, rate: Expr = ZERO, stretch: Expr = sympy.S.One) -> Model:
    """The model, whose values are put in, at s - `rate` and with each delay times `stretch`. A loop stays one."""

    def moved(quasi: Quasi) -> Quasi:
        return _moved(quasi, rate, stretch)

    if isinstance(model, QuasiPolynomial):
        return QuasiPolynomial(moved(model.quasi), moved(model.divisor))
    if not rate and isinstance(model, Feedback):
        return Feedback(*(warped(part, stretch=stretch) for part in model.parts)).deflated_by(model.deflated)
    if not rate and (ratio := model.ratio):
        return TransferFunction(Ratio(moved(ratio.numerator), moved(ratio.denominator), ratio.holds))
    return _Warped(model, rate, stretch)


def _weights(weight: Weight, rate: Expr, stretch: Expr) -> Iterator[Weight]:
    power, delay = weight.power, as_delay(weight.delay * stretch)
    for k in range(0 if rate else power, power + 1):
        yield Weight(k, delay, weight.factor * math.comb(power, k) * (-rate) ** (power - k) * sympy.exp(rate * delay))


def _moved(quasi: Quasi, rate: Expr, stretch: Expr) -> Quasi:
    return Quasi.of(part for triple in quasi.triples() for part in _weights(Weight(*triple), rate, stretch))


class _Warped(Model):
    def __init__(self, model: Model, rate: Expr, stretch: Expr) -> None:
        self._model, self._rate, self._stretch = model, rate, stretch
        self.inputs, self.outputs = model.inputs, model.outputs

    @property
    def delays(self) -> tuple[Expr, ...]:
        return tuple(as_delay(delay * self._stretch) for delay in self._model.delays)

    @property
    def provisos(self) -> tuple[Expr, ...]:
        return self._model.provisos

    @property
    def _idle_names(self) -> frozenset[str]:
        return self._model._idle_names

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return self._model._coefficient_names | names_in(self.delays if self._rate else ())

    def _describe(self, exact: bool) -> Description:
        def moved(matrix: QuasiMatrix) -> QuasiMatrix:
            terms = matrix.terms.items()
            return QuasiMatrix.of(
                matrix.shape, ((new, part) for old, part in terms for new in _weights(old, self._rate, self._stretch))
            )

        whole = self._model.description(exact=exact)
        P, Q, R, W = map(moved, (whole.P, whole.Q, whole.R, whole.W))
        return replace(whole, P=P, Q=Q, R=R, W=W, divisor=_moved(whole.divisor, self._rate, self._stretch))

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        model = self._model._substituted(values).deflated_by(self._model.deflated)
        return type(self)(model, self._rate, substitute(self._stretch, values))

    def _document(self) -> dict[str, Any]:
        return self._model._document() | {"rate": str(self._rate), "stretch": str(self._stretch)}

    def _summary(self) -> str:
        return self._model._summary()
