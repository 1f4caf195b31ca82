"""Sign conditions joined by "and" and "or", without the parts that the rest or the assumptions imply."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ..algebra.names import Expr
from ..algebra.ring import Poly
from .facts import ANY, Facts

MOST_CASES = 6  # into which the neighbours of a condition are split; any further neighbour is not used


@dataclass(frozen=True)
class Sign:
    """The sign of `poly`, which is monic, is among the `allowed`."""

    key: str
    allowed: frozenset[int]
    poly: Poly = field(compare=False)

    @staticmethod
    def of(poly: Poly, allowed: Iterable[int]) -> Node:
        lead = poly.leading_coefficient() if poly else 0
        signs = frozenset(-sign if lead < 0 else sign for sign in allowed)
        if poly.is_constant() or signs in (ANY, frozenset()):
            return TRUE if int(bool(poly)) in signs else FALSE
        return Sign(str(poly / lead), signs, poly / lead)


@dataclass(frozen=True)
class Opaque:
    """A condition that is not polynomial. It may have a meaning only where the conditions joined to it hold."""

    expr: Expr


@dataclass(frozen=True)
class Junction:
    """All of the `parts` hold, or at least one does."""

    is_all: bool
    parts: tuple[Node, ...]


Node: TypeAlias = Sign | Opaque | Junction
Case: TypeAlias = frozenset[Sign]
TRUE, FALSE = Junction(True, ()), Junction(False, ())


def _parts(node: Node, is_all: bool) -> tuple[Node, ...]:
    return node.parts if isinstance(node, Junction) and node.is_all == is_all else (node,)


def joined(is_all: bool, nodes: Iterable[Node]) -> Node:
    """Flat, and with one statement about each polynomial."""
    found: dict[object, Node] = {}
    for node in (part for whole in nodes for part in _parts(whole, is_all)):
        key = node.key if isinstance(node, Sign) else node
        if isinstance(node, Sign) and isinstance(twin := found.get(key), Sign):
            found[key] = Sign.of(node.poly, node.allowed & twin.allowed if is_all else node.allowed | twin.allowed)
        else:
            found.setdefault(key, node)
    parts = tuple(found.values())
    if (decided := Junction(not is_all, ())) in parts:
        return decided
    return parts[0] if len(parts) == 1 else Junction(is_all, parts)


def signs_in(node: Node) -> list[Sign]:
    if isinstance(node, Junction):
        return [sign for part in node.parts for sign in signs_in(part)]
    return [node] if isinstance(node, Sign) else []


def is_polynomial(node: Node) -> bool:
    return all(map(is_polynomial, node.parts)) if isinstance(node, Junction) else isinstance(node, Sign)


def _size(node: Node) -> float:
    if isinstance(node, Junction):
        return sum(map(_size, node.parts))
    return len(node.poly) + int(node.poly.total_degree()) if isinstance(node, Sign) else math.inf


def _cases(node: Node, holds: bool) -> list[Case]:
    """Cases that cover the set where `node` holds, or where it fails."""
    if isinstance(node, Opaque):
        return [frozenset()]
    if isinstance(node, Sign):
        return [frozenset({node if holds else replace(node, allowed=ANY - node.allowed)})]
    if node.is_all == holds:
        return _narrowed([frozenset()], node.parts, holds)
    cases = [case for part in node.parts for case in _cases(part, holds)]
    return [frozenset()] if frozenset() in cases else cases


def _narrowed(cases: list[Case], nodes: Iterable[Node], holds: bool) -> list[Case]:
    for options in sorted((_cases(node, holds) for node in nodes), key=len):
        if len(cases) * len(options) <= MOST_CASES:
            cases = [case | option for case in cases for option in options]
    return cases


def _merged(node: Node) -> Node:
    """(A and B) or (A and C) as A and (B or C), where A is in all alternatives or B and C make one statement."""
    options = [_parts(part, True) for part in _parts(node, False)]
    for first, second in itertools.combinations(options, 2):
        shared = [part for part in first if part in second]
        either = joined(False, (joined(True, (p for p in option if p not in shared)) for option in (first, second)))
        if shared and (isinstance(either, Sign) or either == TRUE):
            others = [joined(True, option) for option in options if option not in (first, second)]
            return _merged(joined(False, [joined(True, [*shared, either]), *others]))
    if len(options) < 2:
        return node
    shared = [part for part in options[0] if all(part in option for option in options)]
    rests = (joined(True, (part for part in option if part not in shared)) for option in options)
    return joined(True, [*shared, joined(False, rests)])


class Pruner:
    """Shortens each part of a condition, given the `facts` and that its neighbours leave it to decide."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self._known: dict[tuple[str, Case], frozenset[int]] = {}

    def pruned(self, node: Node) -> Node:
        for _ in range(3):  # shortening one part may let another go
            before, node = node, self._within(node, [frozenset()])
            if node == before:
                break
        return node

    def _within(self, node: Node, cases: list[Case]) -> Node:
        if isinstance(node, Junction):
            node = _merged(node)
        if not isinstance(node, Junction):
            return self._sign_within(node, cases) if isinstance(node, Sign) else node
        parts = list(node.parts)
        for index in sorted(range(len(parts)), key=lambda index: -_size(parts[index])):
            # An opaque part keeps its guards, even where another alternative would hold without them.
            keeps_guards = not node.is_all and not is_polynomial(parts[index])
            others = [] if keeps_guards else parts[:index] + parts[index + 1 :]
            parts[index] = self._within(parts[index], _narrowed(cases, others, node.is_all))
            if parts[index] == Junction(not node.is_all, ()):
                return parts[index]
        return joined(node.is_all, parts)

    def _sign_within(self, node: Sign, cases: list[Case]) -> Node:
        signs = self._signs(node.poly, cases)
        if signs <= node.allowed or not signs & node.allowed:
            return TRUE if signs & node.allowed else FALSE
        content, factors = node.poly.factor()
        poly = node.poly * 0 + content
        for factor, power in factors:
            known = signs if len(factors) == power == 1 else self._signs(factor, cases)
            if known in ({1}, {-1}):
                poly *= min(known) ** int(power)
            elif power % 2 or 0 in known:
                poly *= factor ** (2 - power % 2)
        return Sign.of(poly, node.allowed)

    def _signs(self, poly: Poly, cases: list[Case]) -> frozenset[int]:
        signs = frozenset[int]()
        for case in cases:
            if (key := (str(poly), case)) not in self._known:
                stated = [part.allowed for part in case if part.key == key[0]]
                if any(0 not in part.allowed and part.poly.gcd(poly) == poly for part in case):
                    stated.append(ANY - {0})
                self._known[key] = self._given(case).signs(poly).intersection(*stated)
            if (signs := signs | self._known[key]) == ANY:
                break
        return signs

    def _given(self, case: Case) -> Facts:
        facts = self.facts
        for part in sorted(case, key=lambda part: (len(part.poly), part.key, sorted(part.allowed))):
            if 0 in part.allowed:
                facts = facts.given_weak(*(-side * part.poly for side in (1, -1) if side not in part.allowed))
            elif len(part.allowed) == 1:
                facts = facts.given(min(part.allowed) * part.poly)
            else:
                facts = replace(facts, nonzero=(*facts.nonzero, part.poly))
        return facts
