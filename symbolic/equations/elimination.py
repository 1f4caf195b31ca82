"""The real solutions of a few nonlinear equations: by factoring and elimination, and by a search where those end.

SymPy's ``solve`` has no bound on its time, and does not say what it has missed. This does both.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import flint
import numpy as np
import sympy

from ...numeric.errors import LimitError
from ..algebra.names import Expr
from ..algebra.precision import working_precision
from ..algebra.real_algebraic import real_roots
from ..algebra.ring import Ring, coefficients_in, rational
from .branches import Branch, Coordinate
from .checking import Solution, coincide, solves, vanishes
from .inversion import PERIODIC, inverted, pieces
from .linear import UNDEFINED
from .newton import Residuals

MOST_CASES = 400
MOST_SOLUTIONS = 64
LONGEST = 600  # nodes in one equation; elimination can double them with each step
HIGHEST_DEGREE = 400
SEARCHED = "the search was numeric"


class _TooLongError(Exception):
    """Elimination has made the equations too long to go on with."""


class Solver:
    """`solutions` holds all the real ones, unless `doubt` says why there may be others."""

    def __init__(self, equations: Sequence[Expr], unknowns: Sequence[Expr]) -> None:
        self.doubt = ""
        self._cases, self._unknowns = 0, tuple(unknowns)
        self.solutions: list[Solution] = []
        try:
            self._keep(self._solve(equations), equations)
            is_settled = self.doubt != SEARCHED or len(unknowns) == 1  # elimination can crowd zeros against a pole
        except (_TooLongError, LimitError):
            is_settled = False
        if not is_settled:
            self._keep(self._search(equations), equations)

    def _keep(self, candidates: Iterator[Solution], equations: Sequence[Expr]) -> None:
        for found in candidates:
            if len(self.solutions) == MOST_SOLUTIONS:
                self.doubt = f"only the first {MOST_SOLUTIONS} are listed"
                return
            if self.doubt == SEARCHED and len(found) == len(self._unknowns) > 1:
                found = _direct(equations, found) or found
            if solves(equations, found) and not any(self._covers(other, found) for other in self.solutions):
                self.solutions = [other for other in self.solutions if not self._covers(found, other)] + [found]

    def _covers(self, family: Solution, other: Solution) -> bool:
        """Whether `other` is among the solutions of `family`."""
        if len(family) == len(self._unknowns) and all(value.is_number for value in family.values()):
            return coincide(family, other)
        return all(vanishes((x - value).xreplace(other)) for x, value in family.items())

    def _solve(self, equations: Sequence[Expr]) -> Iterator[Solution]:
        self._cases += 1
        if self._cases > MOST_CASES:
            raise _TooLongError
        if any(equation.has(*UNDEFINED) for equation in equations):
            return
        if cases := pieces(equations, self._unknowns):
            for case in cases:
                for found in self._solve(case):
                    if len(found) < len(self._unknowns):
                        self.doubt = "a family may hold for only some values of its free variables"
                    yield found
            return
        factored = [factors for equation in equations if (factors := self._factors(equation)) is not None]
        if not factored:
            yield {}
            return
        factored.sort(key=lambda factors: (max(map(self._difficulty, factors), default=-1), len(factors)))
        rest = [sympy.Mul(*factors) for factors in factored[1:]]
        for factor in factored[0]:
            yield from self._eliminate(factor, rest)

    def _factors(self, equation: Expr) -> list[Expr] | None:
        """Those of the numerator that can vanish, or None if the equation says nothing."""
        if not equation.has(*self._unknowns):
            return None if vanishes(equation) else []
        if sum(1 for _ in zip(sympy.preorder_traversal(equation), range(LONGEST), strict=False)) == LONGEST:
            raise _TooLongError
        if len(held := self._held(equation)) > 2 and equation.free_symbols == set(held) and _is_nested(equation):
            raise _TooLongError  # no formula will come of it, and a search does better on the plain equations
        top = sympy.together(equation).as_numer_denom()[0]
        ring = Ring([top])
        whole = ring.expr(poly := ring.poly(top))  # SymPy knows that sqrt(2)**2 is 2, and the ring does not
        if whole != top:
            ring = Ring([whole])
            poly = ring.poly(whole)
        if not poly or (whole.has(Coordinate) and vanishes(whole)):
            return None
        factors = [ring.expr(factor) for factor, _ in poly.factor()[1]]
        return [f for f in factors if f.has(*self._unknowns) and f.func is not sympy.exp]

    def _linear_in(self, factor: Expr) -> list[tuple[Expr, Expr, Expr]]:
        """(x, a, b) for each way of writing it as a x + b, the simplest a first."""
        found = []
        for x in self._held(factor):
            parts = _polynomial(factor, x)
            if parts and len(parts) == 2:
                found.append((x, parts[1], parts[0]))
        return sorted(found, key=lambda item: len(self._held(item[1])))

    def _held(self, expr: Expr) -> list[Expr]:
        """The unknowns in it, the last first, so that the first are left free in a family."""
        names = expr.free_symbols
        return [x for x in reversed(self._unknowns) if x in names]

    def _difficulty(self, factor: Expr) -> int:
        linear, is_single = self._linear_in(factor), len(self._held(factor)) == 1
        if linear and not self._held(linear[0][1]):
            return 0 if is_single else 1
        return 2 if is_single else 3 if linear else 4

    def _eliminate(self, factor: Expr, rest: list[Expr]) -> Iterator[Solution]:
        held = self._held(factor)
        for x, a, b in self._linear_in(factor)[:1]:
            yield from (found for found in self._put(x, -b / a, rest) if not vanishes(a.xreplace(found)))
            if self._held(a):
                yield from self._solve([a, b, *rest])
            return
        if len(held) > 1 and (pair := self._resultant(factor, rest)):
            # Every solution makes the resultant vanish, and it has one unknown fewer.
            for part in self._factors(pair) or ():
                for value in self._roots(part, x := self._held(part)[0]):
                    yield from self._put(x, value, [factor, *rest])
            return
        if len(held) == 1:
            for value in self._roots(factor, held[0]):
                yield from self._put(held[0], value, rest)
            return
        for x in held:
            if not factor.has(*PERIODIC) and (values := inverted(factor, x)) and values[1]:
                for value in values[0]:
                    yield from self._put(x, value, rest)
                return
        yield from self._search([factor, *rest])

    def _put(self, x: Expr, value: Expr, rest: Sequence[Expr]) -> Iterator[Solution]:
        for found in self._solve([equation.xreplace({x: value}) for equation in rest]):
            yield found | {x: value.xreplace(found)}

    def _resultant(self, factor: Expr, rest: list[Expr]) -> Expr | None:
        """Of two rational polynomials in the same two unknowns."""
        held = self._held(factor)
        for other in rest if len(held) == 2 else ():
            if set((ring := Ring([factor, other])).atoms) == set(held):
                first, second = ring.poly(factor), ring.poly(other)
                if first.total_degree() * second.total_degree() <= 36 and (poly := first.resultant(second, 0)):
                    return ring.expr(poly)
        return None

    def _roots(self, factor: Expr, x: Expr) -> list[Expr]:
        parts = _polynomial(factor, x)
        if parts and len(parts) == 3:
            c, b, a = parts
            if b != 0:
                root = sympy.sqrt(sympy.factor(b**2 - 4 * a * c))
                return [(-b - root) / (2 * a), (-b + root) / (2 * a)]
        if values := inverted(factor, x):
            if not values[1]:
                self.doubt = "they repeat with each turn" if factor.has(*PERIODIC) else "a power was taken as positive"
            return values[0]
        if parts and all(part.is_Rational for part in parts):
            with working_precision(64):
                points = [float(root) for root in real_roots(flint.fmpq_poly(list(map(rational, parts))))]
            return [Coordinate(Branch((factor,), (x,), (point,)), 0) for point in points]
        return [found[x] for found in self._search([factor])]

    def _search(self, equations: Sequence[Expr]) -> Iterator[Solution]:
        whole = sympy.Tuple(*equations)
        unknowns = self._held(whole)[::-1]
        yield dict.fromkeys(unknowns, sympy.S.Zero)  # it is checked with the others, and needs no numbers
        if whole.free_symbols - set(unknowns):
            self.doubt = "the equations have no full solution in formulas, so give the parameters values"
            return
        self.doubt = SEARCHED
        for point in Residuals(equations, unknowns).search():
            if found := exactly(equations, dict(zip(unknowns, point, strict=True))):
                yield found


def _is_nested(expr: Expr) -> bool:
    """Whether a function of the unknowns stands inside another."""
    calls = [call for call in expr.atoms(sympy.Function) if not call.is_number]
    return any(call.args[0].has(*calls) for call in calls)


def _direct(equations: Sequence[Expr], found: Solution) -> Solution | None:
    """The same numbers as a zero of the equations themselves. Elimination nests them, which is slow to evaluate."""
    whole = sympy.Tuple(*found.values())
    if whole.free_symbols or all(isinstance(value, Coordinate) or not value.has(Coordinate) for value in whole):
        return None
    rounded = whole.xreplace({part: part.evalf(40) for part in whole.atoms(Coordinate)})
    numbers = [value.evalf(20) for value in rounded]
    if not all(value.is_real for value in numbers):
        return dict.fromkeys(found, sympy.nan)
    point = Residuals(equations, list(found)).settled(np.array([numbers], float))[0]
    return exactly(equations, dict(zip(found, point, strict=True))) if np.isfinite(point).all() else None


def exactly(equations: Sequence[Expr], point: dict[Expr, float]) -> Solution | None:
    """The solution that is at `point` to within rounding: in short fractions if it has them."""
    short = {x: sympy.Rational(Fraction(value).limit_denominator(1000)) for x, value in point.items()}
    near = {x: value for x, value in short.items() if abs(value - point[x]) <= 1e-9 * abs(point[x])}
    if len(near) == len(point) and solves(equations, near):
        return near
    found = Branch.through(equations, point)
    return found and {x: near[x] if x in near and vanishes(value - near[x]) else value for x, value in found.items()}


def _polynomial(expr: Expr, x: Expr) -> list[Expr] | None:
    """Its coefficients in x, lowest power first, if it is a polynomial in x."""
    ring = Ring([expr], [x])
    if any(atom.has(x) for atom in ring.atoms[1:]) or (poly := ring.poly(expr)).degrees()[0] > HIGHEST_DEGREE:
        return None
    return [ring.expr(part) for part in coefficients_in(poly, 0)]
