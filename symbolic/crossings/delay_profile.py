"""The count of unstable roots at every delay, for a quasi-polynomial with rational coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import flint
import sympy

from ...numeric.crossings.windows import Crossing, DelayProfile, Obstacle
from ...numeric.errors import UndecidedError
from ...numeric.spectrum.winding import Box
from ..algebra.common_roots import NeedsPrecision
from ..algebra.names import Expr
from ..algebra.precision import working_precision
from ..algebra.real_algebraic import Ball, to_ball
from ..algebra.ring import Poly, coefficients_in, univariate
from .commensurate import Commensurate, difference_degree, difference_polynomial
from .elimination import ELIMINANTS, ExactCrossing, Factor, exact_crossings
from .routh import rational_sign, routh_array

FIRST_PRECISION, LAST_PRECISION = 192, 50_000


def estimated_seconds(f: Poly, method: str) -> float:
    """Roughly how long `method` takes, from a fit to timings of dense systems of 3 to 12 states."""
    total = 0.0
    for factor, _ in f.factor()[1]:
        n, d = (int(degree) / 10 for degree in factor.degrees())
        bits = max(int(value.numerator).bit_length() for value in factor.coeffs()) / 75 + 0.05
        total += 0.1 * (n * d) ** 2.5 * max(1, bits * d / 6)  # isolating the roots
        if method == "pencil":
            total += 2 * d**2.5 * (n + d) ** 4 * bits**1.5
        else:
            total += 0.02 * d**2.5 * (d * n**0.5 if method == "resultant" else 1) ** 1.5 * (n + d) ** 3 * bits**1.5
    return total


def exact_profile(form: Commensurate, method: str) -> tuple[DelayProfile, Callable[[], Expr]]:
    """The profile in tau, where the step of `form` is a multiple of tau, and a function for the margin's formula."""
    f, multiple = form.poly, form.step.as_independent(*form.step.free_symbols, as_Add=False)[0]
    right, axis, _ = root_counts(f.subs({1: 1}))
    if obstacle := _neutral_obstacle(f):
        return DelayProfile(right, axis, obstacle=obstacle), lambda: sympy.S.Zero
    start, merged = 0, list[_Merged]()
    for poly, power in f.factor()[1]:
        in_s, in_z = poly.degrees()
        if not in_z:
            fixed_right, fixed_axis, _ = root_counts(poly)
            start += power * fixed_right
            obstacle = "fixed" if fixed_axis else obstacle
        elif in_s:
            factor = Factor(poly)
            variable, eliminate = ELIMINANTS[method]
            count, passages = _with_enough_precision(partial(_analyse, factor, variable, eliminate(factor)))
            start += power * count
            for crossing, change, multiplicity in passages:
                _merge(merged, crossing, power * change, power * multiplicity)
    if not f.subs({0: 0, 1: 1}):
        obstacle = "origin"
    with working_precision(FIRST_PRECISION):
        pairs = sorted(((m.rounded(to_ball(multiple)), m.members[0]) for m in merged), key=lambda p: p[0].first_delay)

    def first_delay() -> Expr:
        return min(pairs, key=lambda pair: pair[0].first_positive_delay)[1].exact_delay() / multiple

    return DelayProfile(right, axis, int(start), tuple(crossing for crossing, _ in pairs), obstacle), first_delay


def root_counts(poly: Poly) -> tuple[int, int, int]:
    """The roots of a polynomial in s that lie right of the axis, on it, and left of it."""
    if not poly:
        raise UndecidedError("without its delay the characteristic function is zero everywhere")
    return routh_array(coefficients_in(poly, 0)[::-1], rational_sign).counts(rational_sign)


def _neutral_obstacle(f: Poly) -> Obstacle | None:
    inside, _, outside = root_counts(difference_polynomial(f))
    return "neutral" if inside else "critical" if outside < difference_degree(f) else None


def _with_enough_precision(
    compute: Callable[[], tuple[int, list[tuple[ExactCrossing, int, int]]]],
) -> tuple[int, list[tuple[ExactCrossing, int, int]]]:
    precision = FIRST_PRECISION
    while precision < LAST_PRECISION:
        try:
            with working_precision(precision):
                return compute()
        except NeedsPrecision:
            precision *= 3
    raise UndecidedError(f"the crossings cannot be told apart with {LAST_PRECISION} bits")


def _analyse(factor: Factor, variable: int, eliminant: Poly) -> tuple[int, list[tuple[ExactCrossing, int, int]]]:
    """The count at small positive delays, and each crossing with its change and multiplicity."""
    passages = [(crossing, *crossing.passage()) for crossing in exact_crossings(factor, variable, eliminant)]
    starting = [(crossing, change) for crossing, change, _ in passages if crossing.at_zero_delay]
    right = root_counts(factor.f.subs({1: 1}))[0]
    at_origin = not factor.f.subs({0: 0, 1: 1})
    if at_origin or all(abs(crossing.slope()) > 0 for crossing, _ in starting):
        return right + 2 * sum(change > 0 for _, change in starting), passages
    # Roots start on the axis and leave it slowly: count them before the next crossing.
    first = min(float((2 * flint.arb.pi() if c.at_zero_delay else c.angle) / c.frequency) for c, *_ in passages)
    function = factor.function(flint.arb(first / 2))
    lead = univariate(coefficients_in(factor.f, 0)[-1], 1)
    floor = math.prod(((abs(z) - 1) ** k for z, k in lead.complex_roots()), start=abs(flint.arb(lead.coeffs()[-1])))
    radius = function.radius(0, floor)
    return function.count_in(Box(0, radius, -radius, radius)), passages


@dataclass
class _Merged:
    """The crossings of different factors that happen at one frequency and one delay."""

    members: list[ExactCrossing] = field(default_factory=list)
    change: int = 0
    multiplicity: int = 0

    def rounded(self, multiple: Ball) -> Crossing:
        crossing = self.members[0]
        rate = crossing.frequency * multiple
        return Crossing(
            frequency=float(crossing.frequency),
            first_delay=float(crossing.angle / rate),
            period=float(2 * flint.arb.pi() / rate),
            change=int(2 * self.change),
            multiplicity=int(self.multiplicity),
            rekasius=math.inf if crossing.T is None else float(crossing.T),
        )


def _merge(merged: list[_Merged], crossing: ExactCrossing, change: int, multiplicity: int) -> None:
    for group in merged:
        first = group.members[0]
        if first.square.overlaps(crossing.square) and first.angle.overlaps(crossing.angle):
            break
    else:
        merged.append(group := _Merged())
    group.members.append(crossing)
    group.change += change
    group.multiplicity += multiplicity
