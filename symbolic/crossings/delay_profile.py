"""The count of unstable roots at every delay, for a quasi-polynomial with rational coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import flint
import sympy

from ...numeric.crossings.windows import Crossing, DelayProfile, Obstacle
from ...numeric.errors import UndecidedError
from ..algebra.common_roots import NeedsPrecision
from ..algebra.names import Expr
from ..algebra.precision import working_precision
from ..algebra.real_algebraic import Ball, algebraic, to_ball
from ..algebra.ring import Poly, coefficients_in, univariate
from .commensurate import Commensurate, difference_degree, difference_polynomial
from .elimination import ELIMINANTS, ExactCrossing, Factor, Naming, exact_crossings, unnamed
from .origin import Origin, RealPassage, count_right
from .routh import rational_sign, routh_array

FIRST_PRECISION, LAST_PRECISION = 192, 50_000

Found = TypeVar("Found")

_Analysis = tuple[int, list[tuple[ExactCrossing, int, int]], list[RealPassage]]
"""The count at small positive delays, each crossing with its change and multiplicity, and the passages through 0."""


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


def exact_profile(form: Commensurate, method: str, removed: int = 0) -> tuple[DelayProfile, Callable[..., Expr]]:
    """The profile in tau, where the step of `form` is a multiple of tau, and a function for the margin's formula.

    The characteristic function is `form` over s**`removed`. The formula's function may be given a `Naming`.
    """
    f, multiple = form.poly, form.step.as_independent(*form.step.free_symbols, as_Add=False)[0]
    right, axis, _ = root_counts(f.subs({1: 1}))
    axis -= removed
    if obstacle := _neutral_obstacle(f):
        return DelayProfile(right, axis, obstacle=obstacle), lambda *_: sympy.S.Zero
    stays = Origin.of(f).order > removed
    start, merged, real = 0, list[_Merged](), list[RealPassage]()
    for poly, power in f.factor()[1]:
        in_s, in_z = poly.degrees()
        if not in_z:
            fixed_right, fixed_axis, _ = root_counts(poly)
            start += power * fixed_right
            obstacle = "fixed" if fixed_axis > Origin.of(poly).order else obstacle
        elif in_s:
            factor = Factor(poly)
            variable, eliminate = ELIMINANTS[method]
            count, passages, own = with_enough_precision(partial(_analyse, factor, variable, eliminate(factor), stays))
            start += power * count
            real += [p._replace(roots=power * p.roots, change=power * (p.change or 0)) for p in own]
            for crossing, change, multiplicity in passages:
                _merge(merged, crossing, power * change, power * multiplicity)
    with working_precision(FIRST_PRECISION):
        scale = to_ball(multiple)
        pairs: list[tuple[Crossing, Callable[[Naming], Expr]]] = [
            (m.rounded(scale), m.members[0].exact_delay) for m in merged
        ]
        pairs += [
            (Crossing.once(0, float(p.delay / scale), p.change or 0, p.roots), partial(_real_delay, p)) for p in real
        ]
    pairs.sort(key=lambda pair: pair[0].first_delay)

    def first_delay(named: Naming = unnamed) -> Expr:
        return min(pairs, key=lambda pair: pair[0].first_positive_delay)[1](named) / multiple

    crossings = tuple(crossing for crossing, _ in pairs)
    leaving = 0 if stays else Origin.of(f.subs({1: 1})).order - removed
    profile = DelayProfile(right, axis, int(start), crossings, "origin" if stays else obstacle, leaving=leaving)
    return profile, first_delay


def _real_delay(passage: RealPassage, named: Naming) -> Expr:
    return algebraic(passage.minimal, passage.delay)


def root_counts(poly: Poly) -> tuple[int, int, int]:
    """The roots of a polynomial in s that lie right of the axis, on it, and left of it."""
    if not poly:
        raise UndecidedError("without its delay the characteristic function is zero everywhere")
    return routh_array(coefficients_in(poly, 0)[::-1], rational_sign).counts(rational_sign)


def _neutral_obstacle(f: Poly) -> Obstacle | None:
    inside, _, outside = root_counts(difference_polynomial(f))
    return "neutral" if inside else "critical" if outside < difference_degree(f) else None


def with_enough_precision(compute: Callable[[], Found]) -> Found:
    precision = FIRST_PRECISION
    while precision < LAST_PRECISION:
        try:
            with working_precision(precision):
                return compute()
        except NeedsPrecision:
            precision *= 3
    raise UndecidedError(f"the crossings cannot be told apart with {LAST_PRECISION} bits")


def _analyse(factor: Factor, variable: int, eliminant: Poly, stays: bool) -> _Analysis:
    """If a root `stays` at 0 no delay is stable, and those that pass through it are not followed."""
    passages = [(crossing, *crossing.passage()) for crossing in exact_crossings(factor, variable, eliminant)]
    starting = [(crossing, change) for crossing, change, _ in passages if crossing.at_zero_delay]
    start = root_counts(factor.f.subs({1: 1}))[0] + 2 * sum(change > 0 for _, change in starting)
    origin = Origin.of(factor.f)
    if stays and origin.order:
        return start, passages, []
    real = origin.passages()
    series = [(float(c.angle / c.frequency), math.tau / float(c.frequency)) for c, *_ in passages]

    def count_beside(delay: float, side: int) -> int:
        """Half way to the nearest other delay with a root on the axis."""
        others = [abs(math.remainder(delay - first, period)) or period for first, period in series]
        others += [abs(float(passage.delay) - delay) for passage in real]
        room = min(filter(None, [delay, *others]), default=1.0)
        return _count(factor, flint.arb(delay + side * room / 2), origin.order)

    if not origin.coefficient()(0) or not all(abs(crossing.slope()) > 0 for crossing, _ in starting):
        start = count_beside(0, 1)  # roots start at 0, or on the axis and leave it slowly
    for index, passage in enumerate(real):
        if passage.change is None:
            before, after = (count_beside(float(passage.delay), side) for side in (-1, 1))
            real[index] = passage._replace(change=after - before)
    return start, passages, real


def _count(factor: Factor, delay: Ball, at_zero: int) -> int:
    """The roots right of the axis, where none is on it but `at_zero` at 0."""
    function = factor.function(delay)
    lead = univariate(coefficients_in(factor.f, 0)[-1], 1)
    floor = math.prod(((abs(z) - 1) ** k for z, k in lead.complex_roots()), start=abs(flint.arb(lead.coeffs()[-1])))
    return count_right(function, function.radius(0, floor), at_zero)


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
