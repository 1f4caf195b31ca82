"""A condition as a person would write it: nothing said twice, and each inequality solved for a parameter."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from ..algebra.names import Expr
from ..algebra.ring import Poly, Ring, coefficients_in
from .cells import Budget, variables
from .facts import RELATIONS, Facts
from .intervals import as_intervals
from .logic import FALSE, TRUE, Node, Opaque, Pruner, Sign, is_polynomial, joined, signs_in

STEPS = 6_000  # for the questions about one condition: a fraction of a second
MOST_SOLVED_TERMS = 60  # a longer polynomial is no easier to read once solved
_SIGNS = {relation: signs for signs, relation in RELATIONS.items()}


def presented(condition: Expr, facts: Facts | None = None, prefer: Collection[Expr] = ()) -> Expr:
    """The same condition wherever the `facts` hold, solved for the symbols in `prefer` where that is possible.

    Of a ``Piecewise``, each condition is presented. Relations that are not polynomial stay as they are.

    >>> w, wn, zeta = sympy.symbols("w wn zeta", real=True)
    >>> presented((-w + 2 * wn**2 * zeta**2 + 2 * wn**2 * zeta > 0) & (w > 0) & (w > -1))
    (w > 0) & (w < 2*wn**2*zeta*(zeta + 1))
    """
    if isinstance(condition, sympy.Piecewise):
        return sympy.Piecewise(*((value, presented(case, facts, prefer)) for value, case in condition.args))
    facts = replace(facts or Facts(Ring(condition.free_symbols)), budget=Budget(STEPS))
    node = Pruner(facts).pruned(_read(condition, facts))
    return _Writer(replace(facts, budget=Budget(STEPS // 4)), prefer).written(node)


def by_size(condition: Expr) -> Expr:
    """With b > |a| for b > a and a + b > 0. It is the last step, since `presented` cannot see into the result."""
    if not isinstance(condition, (sympy.And, sympy.Or)):
        return condition
    parts = [by_size(part) for part in sympy.ordered(condition.args)]
    strict = [part for part in parts if isinstance(part, (sympy.Lt, sympy.Gt)) and isinstance(condition, sympy.And)]
    for one, other in itertools.combinations(strict, 2):
        first, second = one.gts - one.lts, other.gts - other.lts
        middle, half = (first + second) / 2, (first - second) / 2
        if {one, other} <= set(parts) and middle.is_Symbol and half.as_coeff_Mul()[1].is_Symbol:
            parts = [*(part for part in parts if part not in (one, other)), middle > abs(half)]
    return condition.func(*parts)


def _read(condition: Expr, facts: Facts) -> Node:
    if isinstance(condition, (sympy.And, sympy.Or)):
        return joined(isinstance(condition, sympy.And), (_read(part, facts) for part in condition.args))
    if condition in (sympy.true, sympy.false):
        return TRUE if condition else FALSE
    if type(condition) not in _SIGNS or condition.has(sympy.Piecewise):
        return Opaque(condition)
    try:
        top, bottom = map(facts.ring.poly, (condition.lhs - condition.rhs).as_numer_denom())
    except KeyError:  # it holds something that is no variable of the ring
        return Opaque(condition)
    signs = facts.signs(bottom)
    return Sign.of(min(signs) * top, _SIGNS[type(condition)]) if signs in ({1}, {-1}) else Opaque(condition)


class _Solution(NamedTuple):
    """The sign of ``left - right`` is among the `allowed`, where `left` is a power of a parameter."""

    cost: tuple[object, ...]
    left: Expr
    right: Expr
    allowed: frozenset[int]


class _Writer:
    def __init__(self, facts: Facts, prefer: Collection[Expr]) -> None:
        self.facts, self.ring, self.prefer = facts, facts.ring, prefer

    def written(self, node: Node, neighbours: Collection[Node] = ()) -> Expr:
        if isinstance(node, Opaque):
            return node.expr
        if (intervals := self._intervals(node)) is not None:
            return intervals
        if isinstance(node, Sign):
            return self._relation(node, neighbours)
        parts = []
        for variable in {_only_variable(part) for part in node.parts}:
            group = [part for part in node.parts if _only_variable(part) == variable]
            intervals = self._intervals(joined(node.is_all, group))
            beside = node.parts if node.is_all else ()
            parts += [self.written(part, beside) for part in group] if intervals is None else [intervals]
        return sympy.And(*parts) if node.is_all else sympy.Or(*parts)

    def _intervals(self, node: Node) -> Expr | None:
        """For a condition on one parameter that is not linear in it."""
        variable = _only_variable(node)
        if variable is None or not self.ring.atoms[variable].is_Symbol:
            return None
        is_linear = all(part.poly.total_degree() == 1 for part in signs_in(node))
        return None if is_linear else as_intervals(node, variable, self.facts)

    def _relation(self, node: Sign, neighbours: Collection[Node]) -> Expr:
        solutions = sorted(self._solutions(node), key=lambda solution: solution.cost)
        if _is_plain_sum(node.poly):  # a + b > 0 is solved only to stand beside the opposite bound, as -a < b <= a
            others = [part for part in neighbours if isinstance(part, Sign) and not _is_plain_sum(part.poly)]
            best = [min(self._solutions(part), key=lambda solution: solution.cost, default=None) for part in others]
            bounds = [(other.left, set(other.allowed) - {0}) for other in best if other and other.right != 0]
            solutions = [one for one in solutions if (one.left, {-sign for sign in one.allowed if sign}) in bounds]
        if solutions:
            _, left, right, allowed = solutions[0]
        else:
            left, right, allowed = self._sides(node)
        return RELATIONS[allowed](left, right, evaluate=False)

    def _solutions(self, node: Sign) -> Iterator[_Solution]:
        """For each parameter that stands in one power, with a coefficient whose sign the assumptions give."""
        atoms, used = self.ring.atoms, variables(node.poly)
        for variable in sorted(used) if len(node.poly) <= MOST_SOLVED_TERMS else ():
            name = atoms[variable]
            constant, *between, slope = coefficients_in(node.poly, variable)
            if any(between) or not name.is_Symbol or any(atoms[other].has(name) for other in used - {variable}):
                continue
            if (signs := self.facts.signs(slope)) in ({1}, {-1}):
                right = self._quotient(-constant, slope)
                # Of two bounds that are equally short, the upper one is the limit that a designer looks for.
                allowed = frozenset(min(signs) * sign for sign in node.allowed)
                length = sympy.count_ops(right) + bool(between) + (not slope.is_constant())
                cost = (name not in self.prefer, length, 1 in allowed, -variable)
                yield _Solution(cost, name ** (len(between) + 1), right, allowed)

    def _sides(self, node: Sign) -> tuple[Expr, Expr, frozenset[int]]:
        """A product against 0, or else the terms of each sign on a side of their own."""
        poly = _primitive(node.poly)
        plus = poly.context().from_dict({powers: value for powers, value in poly.terms() if value > 0})
        pairs = [(self._shortest(plus), self._shortest(plus - poly)), (self._shortest(poly), sympy.S.Zero)]
        left, right = min(pairs, key=lambda pair: sum(map(sympy.count_ops, pair)))
        return left, right, node.allowed

    def _shortest(self, poly: Poly) -> Expr:
        return self._quotient(poly, poly * 0 + 1)

    def _quotient(self, top: Poly, bottom: Poly) -> Expr:
        """Factored, with signs chosen so that few terms are negative, unless it is shorter multiplied out."""
        if not top:
            return sympy.S.Zero
        number, parts = sympy.S.One, []
        for poly, exponent in ((top, 1), (bottom, -1)):
            content, factors = poly.factor()
            number *= self.ring.expr(poly * 0 + content) ** exponent
            parts += [(factor, exponent * int(power)) for factor, power in factors]
        for index, (factor, power) in enumerate(parts):
            if number < 0 and power % 2 and min(factor.coeffs()) < 0:
                number, parts[index] = -number, (-factor, power)
        forms = [sympy.Mul(number, *(self.ring.expr(factor) ** power for factor, power in parts))]
        if bottom.is_constant():
            forms.append(self.ring.expr(top / bottom))
        return min(forms, key=sympy.count_ops)


def _only_variable(node: Node) -> int | None:
    used = set[int]().union(*(variables(part.poly) for part in signs_in(node)))
    return used.pop() if len(used) == 1 and is_polynomial(node) else None


def _primitive(poly: Poly) -> Poly:
    """With whole coefficients that share no factor."""
    return poly / abs(poly.factor()[0])


def _is_plain_sum(poly: Poly) -> bool:
    """Whether it has several terms, all positive and none a number."""
    return len(poly) > 1 and min(poly.coeffs()) > 0 and all(any(powers) for powers in poly.monoms())
