"""A point in every open cell of a cylindrical decomposition, which decides strict inequalities exactly."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import flint

from ..algebra.precision import working_precision
from ..algebra.real_algebraic import real_roots
from ..algebra.ring import Poly, coefficients_in, univariate

MOST_POLYNOMIALS = 60  # in one projection
MOST_PRODUCTS = 300_000  # a measure of one resultant's size


class TooHard(Exception):
    """The decomposition would be too large. The question stays open, which costs brevity and never truth."""


class Budget:
    """The lifting steps that are left."""

    def __init__(self, steps: int) -> None:
        self.steps = steps

    @staticmethod
    def whole() -> Budget:
        """Enough for all the questions about one formula: a few seconds."""
        return Budget(40_000)

    def spend(self, steps: int) -> None:
        self.steps -= steps
        if self.steps < 0:
            raise TooHard


def variables(poly: Poly) -> set[int]:
    return {index for index, degree in enumerate(poly.degrees()) if degree > 0}


def irreducible(polys: Sequence[Poly]) -> list[Poly]:
    """The distinct factors that are not constant."""
    return list({str(factor): factor for poly in polys if poly for factor, _ in poly.factor()[1]}.values())


def sample_signs(poly: Poly, positive: Sequence[Poly], budget: Budget) -> set[int]:
    """The signs that `poly` takes on open sets where all of `positive` are positive."""
    levels = _project(irreducible([poly, *positive]), budget)
    signs: set[int] = set()
    for point in _lift(levels, positive, {}, budget):
        value = poly.subs(point) if point else poly
        signs.add(0 if not value else 1 if value.leading_coefficient() > 0 else -1)
        if len(signs) > 1:
            break
    return signs


def _project(polys: list[Poly], budget: Budget) -> list[tuple[int, list[Poly]]]:
    """(variable, polynomials) for each level, the first to be sampled first.

    For open cells it is enough to keep leading coefficients, discriminants and resultants (Strzebonski 2000).
    """
    levels, used = [], set[int]().union(*map(variables, polys))
    while used:
        if len(polys) > MOST_POLYNOMIALS:
            raise TooHard
        variable = min(
            used, key=lambda v: (max((p.degrees()[v] for p in polys), default=0), sum(p.degrees()[v] for p in polys), v)
        )
        own = [poly for poly in polys if variable in variables(poly)]
        below = [poly for poly in polys if variable not in variables(poly)]
        for index, poly in enumerate(own if len(used) > 1 else ()):
            below.append(coefficients_in(poly, variable)[-1])
            for other in [*own[:index], poly.derivative(variable)]:
                first, second = int(poly.degrees()[variable]), int(other.degrees()[variable])
                if len(poly) ** second * len(other) ** first > MOST_PRODUCTS * (1 if len(used) > 2 else 10**6):
                    raise TooHard
                budget.spend(1 + len(poly) * len(other) // 10)
                below.append(poly.resultant(other, variable))
        levels.append((variable, own))
        polys, used = irreducible(below), used - {variable}
    return levels[::-1]


def _lift(
    levels: list[tuple[int, list[Poly]]], positive: Sequence[Poly], point: dict[int, Any], budget: Budget
) -> Iterator[dict[int, Any]]:
    waiting = []
    for poly in positive:
        if not poly.is_constant():
            waiting.append(poly)
        elif not poly or poly.leading_coefficient() < 0:
            return
    if not levels:
        yield point
        return
    variable, polys = levels[0]
    budget.spend(len(polys))
    product = flint.fmpq_poly([1])
    for poly in polys:
        product *= univariate(poly.subs(point) if point else poly, variable)
    for value in _between_roots(product):
        narrowed = [poly.subs({variable: value}) for poly in waiting]
        yield from _lift(levels[1:], narrowed, point | {variable: value}, budget)


def _between_roots(poly: Poly) -> list[Any]:
    """A short rational in each open interval that the real roots leave."""
    with working_precision(64):
        ends = [(root.lower().fmpq(), root.upper().fmpq()) for root in real_roots(poly)]
    if not ends:
        return [flint.fmpq(1)]
    points = [flint.fmpq(ends[-1][1].floor() + 1), flint.fmpq(ends[0][0].ceil() - 1)]
    for (_, low), (high, _) in itertools.pairwise(ends):
        if low >= high:
            raise TooHard
        scale = 1
        while not (point := flint.fmpq((low * scale).floor() + 1, scale)) < high:
            scale *= 4
        points.append(point)
    return points
