"""The values of one parameter at which the number of unstable roots can change, for each way in which it enters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy
import sympy

from ...numeric.arrays import Array
from ...numeric.errors import IllPosedError, InputError
from ...numeric.parameters.critical_values import plane_crossings, polynomial_crossings
from ...numeric.parameters.intervals import Interval, cut, inside
from ...numeric.parameters.search import Point, Varying
from ...numeric.parameters.witnesses import trial_points
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.marching import NEUTRAL_ROOM
from ...numeric.spectrum.verdict import chain_side
from ...symbolic.algebra.names import Expr, symbol
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi, QuasiRing
from ...symbolic.algebra.ring import coefficients_in
from ...symbolic.algebra.vanishing import order_at, removable, taylor_coefficient
from ...symbolic.crossings.commensurate import Z
from ...symbolic.models import Model
from ..lowering.matrix_family import Family
from ..lowering.scalar_family import ScalarFamily
from ..spectrum.roots import roots
from ..spectrum.stability import stability
from .domain import limit_at, require_bounded, singular_values, zeros
from .factors import Factor

HIGHEST_DEGREE = 12  # in the parameter, for elimination
CHAIN_DEGREE = 12
SAME = 1e-9  # relative; floating point may find one crossing twice, this far apart
CHAIN_BLUR = 1e-4  # over the delay; rounding may move a repeated chain this far from the axis
SHARES = (0.001, 0.1, 0.3, 0.4871, 0.7, 0.9, 0.999)  # where an interval is sampled


def critical_values(model: Model, name: str, scalar: ScalarFamily, within: Interval) -> Varying:
    quasi, p = scalar.quasi, symbol(name)
    ring = QuasiRing(quasi.delays, [*quasi.terms.values(), p])
    if not any(part.has(p) for part in [*quasi.delays, *set(ring.ring.atoms) - {p}, *scalar.divisor.terms.values()]):
        place = ring.ring.atoms.index(p)
        factors = [(factor, coefficients_in(factor, place)) for factor, _ in ring.poly(quasi).factor()[1]]
        if max((len(parts) for _, parts in factors), default=0) <= HIGHEST_DEGREE + 1:
            moving = [
                Factor([ring.quasi(part) for part in parts], _share(ring.quasi(factor), scalar.divisor))
                for factor, parts in factors
                if len(parts) > 1
            ]
            return Polynomial(model, scalar, within, moving)
    return _Plane(model, scalar, within)


def _share(factor: Quasi, divisor: Quasi) -> Quasi:
    """The part of the divisor whose roots this factor has."""
    return removable(factor, divisor) if divisor.degree else divisor


class Lowered(Varying):
    def __init__(self, model: Model, family: ScalarFamily | Family, within: Interval) -> None:
        self._model, self._family, self._within = model, family, within
        self._p = symbol(family.names[0])
        self.fixed = self._fixed(family) if isinstance(family, ScalarFamily) else []

    def function(self, value: float) -> CharacteristicFunction:
        return self._family.function([value])

    def is_stable(self, value: float) -> bool:
        try:
            return bool(stability(self._model.subs({self._p.name: value})).stable)
        except IllPosedError:
            return False

    def frequency(self, value: float) -> float:
        found = roots(self._model.subs({self._p.name: value})).values
        return float(abs(found[np.argmax(found.real)].imag))

    def _is_bounded(self, interval: Interval, top: float) -> bool:
        """Whether the bound on all unstable roots stays below `top`, from one end of `interval` to the other."""
        if not math.isfinite(interval[1] - interval[0]) or any((end, math.inf) in self.fixed for end in interval):
            return False
        try:
            functions = (self.function(value) for value in (*interval, *(inside(interval, x) for x in SHARES[2:5])))
            return all(chain_side(function) < 0 and function.extent(0)[1] < top for function in functions)
        except IllPosedError:
            return False

    def _fixed(self, scalar: ScalarFamily) -> list[Point]:
        quasi, p, within = scalar.quasi, self._p, self._within
        order = order_at(scalar.divisor)
        below = taylor_coefficient(scalar.divisor, order)
        at_zero = taylor_coefficient(scalar.given, order) / below
        ends = dict.fromkeys(zeros(taylor_coefficient(quasi, order), p, within), 0.0)
        if below.has(p):  # a root of the divisor that passes through 0 is no mode
            ends = {end: w for end, w in ends.items() if not abs(limit_at(at_zero, p, end)) > 0}
        far = [scalar.denominator, quasi.terms.get((quasi.degree, ZERO), ZERO)]
        ends |= {value: math.inf for equation in far for value in zeros(equation, p, within)}
        if not scalar.denominator.is_polynomial(p) or not all(value.is_polynomial(p) for value in quasi.terms.values()):
            for value in singular_values(scalar.given.terms.values(), p, within):
                if _is_removable(scalar.given, p, value):
                    ends = {end: w for end, w in ends.items() if not math.isclose(end, value, rel_tol=SAME)}
                    ends |= {} if limit_at(at_zero, p, value) else {value: 0.0}
                else:
                    ends[value] = math.inf
        return list((ends | dict.fromkeys(self._neutral_limits(quasi, list(ends)), math.inf)).items())

    def _neutral_limits(self, quasi: Quasi, others: list[float]) -> list[float]:
        """Where a chain of roots crosses the axis."""
        leads = {delay: value for power, delay, value in quasi.triples() if power == quasi.degree}
        low, high = self._within
        candidates = {value for limit in _chain_equations(leads) for value in zeros(limit, self._p, self._within)}
        if len(leads) < 3 or not any(value.has(self._p) for value in leads.values()):
            return list(candidates)
        # Related delays cannot take every phase. So not every candidate is a limit, and others may lie between.
        limits = [value for value in candidates if low <= value <= high and self._chain(value) > -CHAIN_BLUR]
        for part in cut(self._within, [*candidates, *others]):
            samples = [inside(part, share) for share in SHARES]
            for (a, first), (b, second) in itertools.pairwise((value, self._chain(value)) for value in samples):
                if min(first, second) < -CHAIN_BLUR and max(first, second) > 0:
                    limits.append(scipy.optimize.brentq(self._chain, a, b, xtol=1e-15 * (b - a)))
        return limits

    def _chain(self, value: float) -> float:
        """The place of the rightmost chain, over the delay, and kept within 1 of the axis."""
        try:
            function = self.function(value)
        except InputError:
            return 1.0
        return math.tanh(function.difference.abscissa * (function.longest_delay or 1))


class Polynomial(Lowered):
    """The parameter is in the coefficients alone, as a polynomial."""

    def __init__(self, model: Model, family: ScalarFamily | Family, within: Interval, factors: list[Factor]) -> None:
        super().__init__(model, family, within)
        factors = [factor for factor in factors if factor.degree]  # the others hold only chains
        self._delayed = [factor for factor in factors if factor.delay]
        self._undelayed = [point for factor in factors if not factor.delay for point in factor.undelayed_crossings()]
        self.delay = max((factor.delay for factor in self._delayed), default=0.0)
        # Along a level line Re f has fewer zeros than f has terms (Polya and Szego), which bounds the turn of its
        # phase there. The turn along the axis changes with p only as arg f(j top) does.
        if isinstance(family, ScalarFamily):
            quasi = family.quasi
            terms = sum(1 + max(power for power, other in quasi.terms if other == delay) for delay in quasi.delays)
            self.crowd = 2 * terms + max(int(sympy.degree(value, self._p)) for value in quasi.terms.values())

    def crossings(self, top: float) -> list[Point]:
        points = list(self._undelayed)
        low, high = self._within
        for factor in self._delayed:
            found = polynomial_crossings(
                factor.on_axis, lowest_frequency(factor.rates, top), top, factor.delay, factor.near
            )
            near = [(p, w) for p, w in found if low - 1e-3 * abs(low) <= p <= high + 1e-3 * abs(high)]
            polished = [factor.polished(point) for point in near]
            points += filter(None, polished)
            points += new_points(
                [rough for rough, fine in zip(near, polished, strict=True) if not fine], points + self.fixed
            )
        return points

    def unstable(self, top: float, frequencies: Array) -> list[Interval]:
        return [part for f in self._delayed for part in f.unstable(witness_points(f.rates, top, f.delay, frequencies))]

    def unbounded(self, interval: Interval, top: float) -> list[Interval]:
        parts = [part for factor in self._delayed for part in factor.unbounded(interval, top)]
        return [part for part in parts if not self._is_bounded(part, top)]


class _Plane(Lowered):
    """The parameter enters in any way, between finite bounds."""

    def __init__(self, model: Model, scalar: ScalarFamily, within: Interval) -> None:
        require_bounded(symbol(scalar.names[0]), within)
        super().__init__(model, scalar, within)
        self._scalar, self.delay = scalar, 0.0

    def crossings(self, top: float) -> list[Point]:
        scalar, points = self._scalar, []
        singular = singular_values(scalar.given.terms.values(), self._p, self._within)
        for part in cut(self._within, singular | {value for value, frequency in self.fixed if frequency}):
            low, high = inside(part, 1e-7), inside(part, 1 - 1e-7)
            samples = np.linspace(low, high, 200)
            if self._chain(inside(part)) >= 0:
                continue
            floor = np.nanmedian(scalar.top(samples))  # keeps the plane from shrinking to a point where all roots are 0
            turns = float(np.nan_to_num(floor * np.median(scalar.tables([samples])[0].max(axis=0))))
            points += plane_crossings(scalar.on_axis, scalar.top, floor, low, high, min(turns, 1000))
        return new_points(points, self.fixed)

    def unstable(self, top: float, frequencies: Array) -> list[Interval]:
        return []

    def unbounded(self, interval: Interval, top: float) -> list[Interval]:
        """Near a neutral limit the plane stops short of the bound."""
        leads = np.abs(self._scalar.tables([np.array([inside(interval, share) for share in SHARES])])[1][-1])
        return [interval] if (leads[1:].sum(axis=0) > (1 - NEUTRAL_ROOM) * leads[0]).any() else []


def lowest_frequency(rates: Array, top: float) -> float:
    return 0.1 * float(np.abs(rates[rates != 0]).min(initial=top / 30))


def witness_points(rates: Array, top: float, delay: float, frequencies: Array) -> Array:
    return trial_points(
        lowest_frequency(rates, top), top, delay, np.append(frequencies, rates.imag[rates.imag > 0][:100])
    )


def new_points(points: list[Point], known: list[Point]) -> list[Point]:
    """Those that floating point can tell from the `known` ones, and from each other."""
    kept: list[Point] = []
    for value, frequency in points:
        if not any(math.isclose(value, other, rel_tol=SAME) for other, _ in known + kept):
            kept.append((value, frequency))
    return kept


def _is_removable(quasi: Quasi, p: Expr, value: float) -> bool:
    """Whether a 0/0 at `value` has a limit in which no root passes through infinity."""
    limits = {key: limit_at(coefficient, p, value) for key, coefficient in quasi.terms.items()}
    return not any(map(math.isnan, limits.values())) and bool(limits.get((quasi.degree, ZERO)))


def _chain_equations(leads: dict[Expr, Expr]) -> Iterator[Expr]:
    """What may vanish where a neutral chain crosses the axis."""
    first, leads = leads.get(ZERO, ZERO), {delay: value for delay, value in leads.items() if delay != 0}
    if len(leads) > 1 and all(delay.is_Rational for delay in leads):
        step = sympy.gcd(list(leads))
        if max(leads) / step <= CHAIN_DEGREE:
            chain = first + sum(value * Z ** (delay / step) for delay, value in leads.items())
            yield sympy.resultant(chain, sympy.expand(Z ** (max(leads) / step) * chain.subs(Z, 1 / Z)), Z)
            return
    for signs in itertools.product((1, -1), repeat=len(leads)) if 0 < len(leads) <= 8 else ():
        yield first + sum(sign * value for sign, value in zip(signs, leads.values(), strict=True))
