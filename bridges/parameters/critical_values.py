"""The values of one parameter at which the number of unstable roots can change."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import flint
import numpy as np
import sympy

from ...numeric.arrays import Array, dense, low_rank
from ...numeric.crossings.real_zeros import real_zeros
from ...numeric.errors import InputError, LimitError
from ...numeric.parameters.critical_values import Coefficients, plane_crossings, polynomial_crossings
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.scalar_function import tabulated
from ...symbolic.algebra.names import Expr, printable, symbol
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import Quasi, QuasiRing
from ...symbolic.algebra.real_algebraic import real_roots
from ...symbolic.algebra.ring import coefficients_in, rational
from ...symbolic.crossings.commensurate import Z
from ...symbolic.models import Model
from ..lowering.lambdify import compiled
from ..lowering.matrix_family import Family
from ..lowering.numeric_form import triples
from ..lowering.scalar_family import ScalarFamily

HIGHEST_DEGREE = 12  # in the parameter, for elimination
CHAIN_DEGREE = 12

Point = tuple[float, float]
"""A value of the parameter, and the frequency of the root on the axis: 0, positive, or infinite."""


class CriticalValues:
    """`fixed` holds the roots through 0 and infinity, and `crossings(top)` the pairs up to a frequency.

    `rates` are frequencies at which the model changes its behaviour. If `whole`, `top` plays no part.
    """

    function: Callable[[list[float]], CharacteristicFunction]
    crossings: Callable[[float], list[Point]]

    def __init__(self, model: Model, name: str, within: tuple[float, float]) -> None:
        self._p, self._within, self.whole = symbol(name), within, False
        self.fixed: list[Point] = []
        self.rates, self.delay = np.ones(1), 0.0
        if scalar := ScalarFamily.of(model, [name]):
            self.function = scalar.function
            self._from_scalar(scalar)
        else:
            family = Family(model, [name])
            self.function = family.function
            self._from_matrices(family)

    def _from_scalar(self, scalar: ScalarFamily) -> None:
        quasi, p = scalar.quasi, self._p
        ring = QuasiRing(quasi.delays, [*quasi.terms.values(), p])
        polynomial = not any(part.has(p) for part in [*quasi.delays, *set(ring.ring.atoms) - {p}])
        place = ring.ring.atoms.index(p)
        factors = [f for f, _ in ring.poly(quasi).factor()[1] if f.degrees()[place] > 0] if polynomial else []
        if not polynomial or any(f.degrees()[place] > HIGHEST_DEGREE for f in factors):
            self._from_plane(scalar)
        else:
            tables = [[_table(ring.quasi(part)) for part in coefficients_in(f, place)] for f in factors]
            rows = [row for parts in tables for _, table in parts for row in table]
            self.delay = max(to_float(delay) for delay in quasi.delays)
            self.rates = np.abs(np.concatenate([[], *(np.roots(row[::-1]) for row in rows)]))
            self.crossings = partial(self._eliminated, [partial(_on_axis, parts) for parts in tables])
        at_zero = sympy.Add(*(value for power, _, value in quasi.triples() if power == 0))
        self.fixed += [(value, 0.0) for value in self._zeros(at_zero)]
        far = [scalar.denominator, *_through_infinity(quasi)]
        self.fixed += [(value, math.inf) for equation in far for value in self._zeros(equation)]

    def _eliminated(self, factors: list[Coefficients], top: float) -> list[Point]:
        low = 0.1 * min(self.rates[self.rates > 0].min(initial=top), top)
        return [point for factor in factors for point in polynomial_crossings(factor, low, top, self.delay)]

    def _from_plane(self, scalar: ScalarFamily) -> None:
        low, high = self._within
        if not math.isfinite(high - low):
            name = printable(self._p.name, 40)
            raise InputError(f"{name} does not enter as a polynomial, so its range needs within=(low, high)")
        low, high = low + 1e-7 * (high - low), high - 1e-7 * (high - low)
        samples = np.linspace(low, high, 201)
        delays, coefficients = scalar.tables([samples])
        if not np.isfinite(coefficients).all():
            raise InputError(f"the model is not defined everywhere between {self._within[0]:g} and {self._within[1]:g}")
        floor = np.nanmedian(scalar.top(samples))  # keeps the plane from shrinking to a point where all roots are 0
        turns = float(np.nan_to_num(floor * np.median(delays.max(axis=0))))
        self.whole = True
        self.crossings = lambda _: plane_crossings(
            scalar.on_axis, lambda p: scalar.top(p) + floor, low, high, min(turns, 1000)
        )

    def _zeros(self, expr: Expr) -> list[float]:
        p = self._p
        if not expr.has(p):
            return []
        if expr.is_polynomial(p):
            values = [c if c.is_Rational else sympy.Rational(c.evalf(50)) for c in sympy.Poly(expr, p).all_coeffs()]
            with working_precision(64):
                return [float(root) for root in real_roots(flint.fmpq_poly([rational(c) for c in values[::-1]]))]
        (low, high), function = self._within, compiled(expr)

        def sample(offsets: Array) -> tuple[Array, Array]:
            values = np.nan_to_num(function({p.name: low + offsets}))
            return values[None], np.full((1, len(values)), scale)

        scale = np.nanmax(np.abs(function({p.name: np.linspace(low, high, 103)[1:-1]})))
        return list(low + real_zeros(sample, np.linspace(0, high - low, 30))[0].points)

    def _from_matrices(self, family: Family) -> None:
        """The determinant is a polynomial in p whose degree the ranks bound, so samples in p give its factors."""
        terms, p = family.model.description().P.terms, self._p
        order = max(weight.power for weight in terms)
        moving = {weight: matrix for weight, matrix in terms.items() if weight.factor.has(p) or weight.delay.has(p)}
        if any(w.delay.has(p) or not w.factor.is_polynomial(p) or w.power == order for w in moving):
            raise LimitError("in a model this large, the parameter must be a delay, or a gain on lower derivatives")
        joined = [np.hstack([dense(m) for m in moving.values()]), np.hstack([dense(m).T for m in moving.values()])]
        degree = min(low_rank(m)[0].shape[1] for m in joined) * max(int(sympy.degree(w.factor, p)) for w in moving)
        if degree > HIGHEST_DEGREE // 2:
            raise LimitError(f"the parameter enters this large model with degree {degree}; use stability_chart")
        base = self.function([0.0])
        self.rates, self.delay = np.abs(base.landmarks()), self.function([1.0]).longest_delay
        probes = 1j * np.append(self.rates[self.rates > 0], 1 / (self.delay or 1)) * (1.01 - 0.01j)
        scale = 1.0
        for _ in range(12):  # a value at which the parameter matters about as much as all the rest
            effect = np.abs(np.expm1(_log(self.function([scale]), probes) - _log(base, probes))).max()
            if 0.3 < effect < 30:
                break
            scale *= np.clip(3 / effect, 1e-4, 1e4) ** (1 / degree)
        nodes = np.polynomial.chebyshev.chebpts2(degree + 1)
        functions = [self.function([scale * node]) for node in nodes]
        to_powers = np.linalg.inv(np.vander(nodes, increasing=True)) / scale ** np.arange(degree + 1)[:, None]

        def coefficients(frequencies: Array) -> tuple[Array, Array]:
            logs = np.array([_log(f, 1j * frequencies.ravel()) for f in functions]).reshape(-1, *frequencies.shape)
            values = np.exp(logs - logs.real.max(axis=(0, 2), keepdims=True))
            return np.tensordot(to_powers, values, 1), 30 * base.degree * np.tensordot(
                np.abs(to_powers), np.abs(values), 1
            )

        self.crossings = partial(self._eliminated, [coefficients])
        parts, sizes = (array[:, 0, 0].real for array in coefficients(np.zeros((1, 1))))
        roots = np.roots(np.where(np.abs(parts) > 1e-13 * sizes, parts, 0)[::-1])
        self.fixed = [(float(root.real), 0.0) for root in roots if abs(root.imag) <= 1e-7 * abs(root)]


def _log(function: CharacteristicFunction, s: Array) -> Array:
    return function.log(s)[0]


def _table(quasi: Quasi) -> tuple[Array, Array]:
    return tabulated(triples(quasi))


def _on_axis(parts: list[tuple[Array, Array]], frequencies: Array) -> tuple[Array, Array]:
    values, sizes = np.zeros((len(parts), *frequencies.shape), complex), np.zeros((len(parts), *frequencies.shape))
    for index, (delays, table) in enumerate(parts):
        for delay, row in zip(delays, table, strict=True):
            values[index] += np.polyval(row[::-1], 1j * frequencies) * np.exp(-1j * delay * frequencies)
            sizes[index] += np.polyval(np.abs(row[::-1]), frequencies) * (1 + delay * frequencies / 16)
    return values, sizes


def _through_infinity(quasi: Quasi) -> Iterator[Expr]:
    """What vanishes where a root passes through infinity, or a neutral chain crosses the axis."""
    leads = {delay: value for power, delay, value in quasi.triples() if power == quasi.degree}
    first = leads.pop(sympy.S.Zero, sympy.S.Zero)
    yield first
    if len(leads) > 1 and all(delay.is_Rational for delay in leads):
        step = sympy.gcd(list(leads))
        if max(leads) / step <= CHAIN_DEGREE:
            chain = first + sum(value * Z ** (delay / step) for delay, value in leads.items())
            yield sympy.resultant(chain, sympy.expand(Z ** (max(leads) / step) * chain.subs(Z, 1 / Z)), Z)
            return
    for signs in itertools.product((1, -1), repeat=len(leads)) if 0 < len(leads) <= 8 else ():
        yield first + sum(sign * value for sign, value in zip(signs, leads.values(), strict=True))
