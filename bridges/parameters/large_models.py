"""The critical values of a gain in a model that is too large for its exact characteristic function."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from ...numeric.arrays import Array, dense, joint_rank
from ...numeric.errors import LimitError
from ...numeric.parameters.critical_values import polynomial_crossings
from ...numeric.parameters.intervals import Interval
from ...numeric.parameters.search import Point, Varying
from ...numeric.parameters.witnesses import witnessed
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...symbolic.algebra.names import symbol
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.algebra.vanishing import order_at, power_of_s, taylor_coefficient
from ...symbolic.models import Model
from ..lowering.matrix_family import Family
from ..lowering.numeric_form import constant_delay
from .critical_values import HIGHEST_DEGREE, Lowered, Polynomial, lowest_frequency, new_points, witness_points
from .domain import zeros
from .factors import Factor
from .networks import mode_functions

INTERPOLATED = 1e-9  # the relative error of a large determinant and its slope


def in_deflated_network(model: Model, name: str, within: Interval) -> Varying | None:
    """Its modes cross at one frequency, which makes the exact determinant of even a small one slow to solve."""
    if model.deflated and len(model.description().divisor.terms) == 1:
        with suppress(LimitError):
            if _degree_in_gain(family := Family(model, [name], strict=False)) > 2:
                return _Network(model, family, within)
    return None


def in_large_model(model: Model, name: str, within: Interval) -> Varying:
    family = Family(model, [name], strict=False)
    degree, divisor = _degree_in_gain(family), family.model.description().divisor
    # The modes of a network cross at one frequency, where the resultant of the whole has a blurred multiple zero.
    is_high = degree > HIGHEST_DEGREE // 2
    if len(divisor.terms) == 1 and (is_high or (degree > 1 and divisor.degree)):
        with suppress(LimitError):
            return _Network(model, family, within)
    if not is_high:
        return _Matrices(model, family, within, degree)
    raise LimitError(f"the parameter enters this large model with degree {degree}; use stability_chart")


class _Network(Polynomial):
    """The crossings are those of each mode of the graph. The counts are on the whole matrix."""

    def __init__(self, model: Model, family: Family, within: Interval) -> None:
        description, p = family.model.description(), symbol(family.names[0])
        factors, at_zero = [], []
        for mode in mode_functions(description.P):
            order = order_at(mode)
            at_zero += [(value, 0.0) for value in zeros(taylor_coefficient(mode, order), p, within)]
            polynomials = [(power, delay, sympy.Poly(value, p)) for power, delay, value in mode.triples()]
            if degree := max(poly.degree() for _, _, poly in polynomials):
                parts = [Quasi.of((j, d, poly.nth(k)) for j, d, poly in polynomials) for k in range(degree + 1)]
                factors.append(Factor(parts, power_of_s(order)))
        super().__init__(model, family, within, factors)
        self.fixed = new_points(at_zero, [])

    def crossings(self, top: float) -> list[Point]:
        return new_points(super().crossings(top), self.fixed)


class _Matrices(Lowered):
    """The determinant is a polynomial in p whose degree the ranks bound, so samples in p give its factors."""

    def __init__(self, model: Model, family: Family, within: Interval, degree: int) -> None:
        super().__init__(model, family, within)
        self.may_lose_crossings = degree > 1
        terms = family.model.description().P.terms
        base = self.function(0.0)
        self._rates, self._span = base.landmarks(), _total_delay(terms)
        rates = np.abs(self._rates)
        self.delay = self._span or 1e-3 / (rates.max(initial=0) or 1)  # without a delay, a wide search costs little
        probes = 1j * np.append(rates[rates > 0], 1 / (self._span or 1)) * (1.01 - 0.01j)
        scale = 1.0
        for _ in range(12):  # a value at which the parameter matters about as much as all the rest
            effect = np.abs(np.expm1(_log(self.function(scale), probes) - _log(base, probes))).max()
            if 0.3 < effect < 30:
                break
            scale *= np.clip(3 / effect, 1e-4, 1e4) ** (1 / degree)
        nodes = np.polynomial.chebyshev.chebpts2(degree + 1)
        self._functions = [self.function(scale * node) for node in nodes]
        self._to_powers = np.linalg.inv(np.vander(nodes, increasing=True)) / scale ** np.arange(degree + 1)[:, None]
        parts, sizes = (array[:, 0, 0].real for array in self._on_axis(np.zeros((1, 1))))
        at_zero = np.roots(np.where(np.abs(parts) > 1e-13 * sizes, parts, 0)[::-1])
        self.fixed = new_points([(float(root.real), 0.0) for root in at_zero if abs(root.imag) <= 1e-7 * abs(root)], [])

    def _in_powers(self, values: Array) -> tuple[Array, Array]:
        return np.tensordot(self._to_powers, values, 1), np.tensordot(np.abs(self._to_powers), np.abs(values), 1)

    def _on_axis(self, frequencies: Array) -> tuple[Array, Array]:
        logs = np.array([_log(f, 1j * frequencies.ravel()) for f in self._functions]).reshape(-1, *frequencies.shape)
        parts, sizes = self._in_powers(np.exp(logs - logs.real.max(axis=(0, 2), keepdims=True)))
        return parts, 30 * self._functions[0].degree * sizes

    def crossings(self, top: float) -> list[Point]:
        return new_points(
            polynomial_crossings(self._on_axis, lowest_frequency(self._rates, top), top, self._span), self.fixed
        )

    def unstable(self, top: float, frequencies: Array) -> list[Interval]:
        points = witness_points(self._rates, top, self._span, frequencies)
        logs, slopes = np.moveaxis(np.array([function.log(points) for function in self._functions]), 1, 0)
        scaled = np.exp(logs - logs.real.max(axis=0))
        (values, sizes), (rises, rise_sizes) = map(self._in_powers, (scaled, scaled * (slopes + self._span / 2)))
        return witnessed(values, rises, (INTERPOLATED * sizes, math.sqrt(INTERPOLATED) * rise_sizes))

    def unbounded(self, interval: Interval, top: float) -> list[Interval]:
        return [] if self._is_bounded(interval, top) else [interval]


def _degree_in_gain(family: Family) -> int:
    """A bound on the degree of the determinant in the parameter."""
    terms, p = family.model.description().P.terms, symbol(family.names[0])
    order = max(weight.power for weight in terms)
    moving = {weight: matrix for weight, matrix in terms.items() if weight.factor.has(p) or weight.delay.has(p)}
    in_divisor = p.name in family.model.description().divisor.names
    if in_divisor or any(w.delay.has(p) or not w.factor.is_polynomial(p) or w.power == order for w in moving):
        raise LimitError("in a model this large, the parameter must be a delay, or a gain on lower derivatives")
    degree = max((int(sympy.degree(weight.factor, p)) for weight in moving), default=0)
    return degree * joint_rank([dense(matrix) for matrix in moving.values()]) if moving else 1


def _total_delay(terms: Mapping[Any, Any]) -> float:
    """A bound on the longest delay in the determinant: each enters at most as often as the rank of its terms."""
    repeats = []
    for delay in {weight.delay for weight in terms} - {ZERO}:
        matrices = [dense(matrix) for weight, matrix in terms.items() if weight.delay == delay]
        repeats += [constant_delay(delay)] * joint_rank(matrices)
    return sum(sorted(repeats, reverse=True)[: next(iter(terms.values())).shape[0]], 0.0)


def _log(function: CharacteristicFunction, s: Array) -> Array:
    return function.log(s)[0]
