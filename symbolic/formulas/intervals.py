"""A condition on one parameter alone, as the intervals in which it holds."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import sympy

from ..algebra.names import Expr
from ..algebra.precision import working_precision
from ..algebra.real_algebraic import RealRoot, algebraic, real_roots
from ..algebra.ring import Poly, univariate
from .cells import TooHard, irreducible, variables
from .facts import Facts
from .logic import Junction, Node, Sign, joined, signs_in

PRECISION = 256  # bits; roots that these do not tell apart leave the condition as it is
MOST_DEGREE = 12


def as_intervals(node: Node, variable: int, facts: Facts) -> Expr | None:
    """None unless each end is rational or a quadratic surd. An end that the assumptions set is left out."""
    stated = ((facts.positive, {1}), (facts.weak, {0, 1}), (facts.nonzero, {-1, 1}))
    assumed = joined(True, (Sign.of(p, signs) for polys, signs in stated for p in polys if variables(p) == {variable}))
    factors = irreducible([part.poly for part in (*signs_in(node), *signs_in(assumed))])
    if sum(factor.total_degree() for factor in factors) > MOST_DEGREE:
        return None
    with working_precision(PRECISION):
        roots = [(root, factor) for factor in factors for root in real_roots(univariate(factor, variable))]
        roots.sort(key=lambda pair: pair[0].mid())
        if not roots:
            return None
        # Even places are the open intervals, and odd ones the roots between them.
        points = [(roots[0][0] - 1, None)]
        for (root, factor), following in itertools.zip_longest(roots, roots[1:]):
            points += [(root, factor), ((root + following[0]) / 2 if following else root + 1, None)]
        try:
            signs = [_sign_at(variable, *point) for point in points]
            verdicts = {place: _holds(node, sign) for place, sign in enumerate(signs) if _holds(assumed, sign)}
        except TooHard:
            return None

    def end(place: int) -> Expr:
        root, factor = points[place]
        return algebraic(univariate(factor, variable), root)

    found = _from_verdicts(facts.ring.atoms[variable], verdicts, end)
    return None if found is None else sympy.Or(*found)


def _from_verdicts(name: Expr, verdicts: dict[int, bool], end: Callable[[int], Expr]) -> list[Expr] | None:
    intervals = []
    for holds, run in itertools.groupby(verdicts, key=verdicts.__getitem__):
        places = list(run)
        first, last, bounds = places[0], places[-1], []
        if holds and first == last and first % 2:
            bounds = [(sympy.Eq, end(first))]
        elif holds:
            if first > min(verdicts):
                bounds.append((sympy.Ge, end(first)) if first % 2 else (sympy.Gt, end(first - 1)))
            if last < max(verdicts):
                bounds.append((sympy.Le, end(last)) if last % 2 else (sympy.Lt, end(last + 1)))
        if any(value.has(RealRoot) for _, value in bounds):
            return None
        if holds:
            intervals.append(sympy.And(*(relation(name, value, evaluate=False) for relation, value in bounds)))
    return intervals


def _sign_at(variable: int, point: object, vanishing: Poly | None) -> Callable[[Poly], int]:
    def sign(poly: Poly) -> int:
        if vanishing is not None and not poly % vanishing:
            return 0
        value = univariate(poly, variable).numer()(point)
        if not (value > 0 or value < 0):
            raise TooHard
        return 1 if value > 0 else -1

    return sign


def _holds(node: Node, sign: Callable[[Poly], int]) -> bool:
    if isinstance(node, Junction):
        return (all if node.is_all else any)(_holds(part, sign) for part in node.parts)
    return isinstance(node, Sign) and sign(node.poly) in node.allowed
