"""The description of a matrix of transfer functions, in which a pole counts only as often as the matrix needs.

Entries that share poles form a group. Each group is written in the first of a few ways that has no pole too many.
If all have some, as where exponentials cancel in a minor, the surplus goes into the divisor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import sympy

from ...numeric.errors import LimitError
from ..algebra.names import names_in
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from ..algebra.ratio import LAPLACE, Ratio
from ..algebra.ring import Poly
from .description import Description
from .determinant import determinant
from .pole_count import BITS, Place, Pole, Poles, ring_of
from .quasi_matrix import QuasiMatrix
from .ring_realization import Grid, minimal_states, transposed

Sparse = Mapping[Place, Quasi]
NOTHING = Quasi({})


@dataclass(frozen=True)
class Fraction:
    """R P^-1 Q + W, by the entries that are not zero. det P is the product of `modes`, times a constant."""

    size: int
    P: Sparse
    Q: Sparse
    R: Sparse
    W: Sparse
    modes: tuple[Quasi, ...]
    divisor: Quasi = ONE

    def transposed(self) -> Fraction:
        P, Q, R, W = ({(j, i): entry for (i, j), entry in part.items()} for part in (self.P, self.R, self.Q, self.W))
        return replace(self, P=P, Q=Q, R=R, W=W)

    def __add__(self, other: Fraction) -> Fraction:
        """For two that fill different entries."""
        start = self.size
        return Fraction(
            start + other.size,
            {**self.P, **{(start + i, start + j): entry for (i, j), entry in other.P.items()}},
            {**self.Q, **{(start + i, j): entry for (i, j), entry in other.Q.items()}},
            {**self.R, **{(i, start + j): entry for (i, j), entry in other.R.items()}},
            {**self.W, **other.W},
            self.modes + other.modes,
            self.divisor * other.divisor,
        )

    def description(self, outputs: int, inputs: int, exact: bool) -> Description:
        shapes = ((rows, columns) for rows in (self.size, outputs) for columns in (self.size, inputs))
        parts = (self.P, self.Q, self.R, self.W)
        P, Q, R, W = (QuasiMatrix.sparse(shape, part, exact) for shape, part in zip(shapes, parts, strict=True))
        return Description.of(P, Q, R, W, self.divisor)


def fraction_of(entries: Mapping[Place, Ratio]) -> Fraction:
    direct = {place: entry.numerator for place, entry in entries.items() if entry.denominator == ONE}
    dynamic = {place: entry for place, entry in entries.items() if place not in direct}
    total = Fraction(0, {}, {}, {}, direct, ())
    with working_precision(BITS):
        poles = Poles(dynamic)
        for group in _groups(list(dynamic), poles.found):
            total += _best({place: dynamic[place] for place in group}, poles)
    return total


def _groups(places: list[Place], poles: Sequence[Pole]) -> list[list[Place]]:
    groups = [{place} for place in places]
    for pole in poles:
        joined = set().union(*(group for group in groups if not group.isdisjoint(pole.orders)))
        groups = [joined, *(group for group in groups if not group <= joined)]
    return sorted(map(sorted, groups))


def _best(entries: Mapping[Place, Ratio], poles: Poles) -> Fraction:
    needed = {pole: poles.needed(pole) for pole in poles.found if pole.orders.keys() <= entries.keys()}
    options: list[Fraction] = []
    for fraction, is_last_resort in _candidates(entries):
        if is_last_resort and options:
            continue
        surplus = {pole: sum(poles.order(f, pole.point) for f in fraction.modes) - k for pole, k in needed.items()}
        divisor = _divisor(surplus, poles)
        if divisor is ONE:
            return fraction
        if divisor is not None:
            options.append(replace(fraction, divisor=divisor))
    if not options:
        row, column = min(entries)
        raise LimitError(
            f"the entry in row {row + 1}, column {column + 1} shares a denominator with others, and no way was found "
            "to count its poles only as often as the matrix needs; give the model as Equations or a DelaySystem"
        )
    return min(options, key=lambda option: option.divisor.degree)


def _divisor(surplus: dict[Pole, int], poles: Poles) -> Quasi | None:
    """The polynomial that has just the surplus roots, if there is one."""
    divisor = ONE
    for factor in (pole.factor for pole in surplus if surplus[pole] > 0 and not pole.is_delayed):
        orders = {pole: poles.order(factor, pole.point) for pole in surplus}
        if sum(orders.values()) == factor.degree:
            power = min(surplus[pole] // order for pole, order in orders.items() if order)
            surplus.update({pole: surplus[pole] - power * order for pole, order in orders.items()})
            divisor = math.prod([factor] * power, start=divisor)
    return None if any(surplus.values()) else divisor


def _candidates(entries: Mapping[Place, Ratio]) -> Iterator[tuple[Fraction, bool]]:
    """Ways to write a group, the plainest first. One that may divide by names is marked as a last resort."""
    yield _by_rows(entries), False
    if len(entries) == 1:
        return
    yield _by_rows({(j, i): entry for (i, j), entry in entries.items()}).transposed(), False
    rows, columns = (sorted(set(indices)) for indices in zip(*entries, strict=True))
    numerators, d = _over_one_denominator(entries)
    N = [[numerators.get((i, j), NOTHING) for j in columns] for i in rows]
    if factors := _of_rank_one(N):
        Q, R = _placed([factors[1]], [0], columns), _placed(transposed([factors[0]]), rows, [0])
        yield Fraction(1, {(0, 0): d}, Q, R, {}, (d,)), False
    has_names = bool(names_in(value for part in (d, *numerators.values()) for value in part.terms.values()))
    if has_names and d.delays == [ZERO]:
        return
    if fraction := _by_states(N, d, rows, columns):
        yield fraction, has_names
    if fraction := _by_states(transposed(N), d, columns, rows):
        yield fraction.transposed(), has_names


def _by_rows(entries: Mapping[Place, Ratio]) -> Fraction:
    """Each row over its least common denominator."""
    fractions = []
    for row in sorted({i for i, _ in entries}):
        numerators, d = _over_one_denominator({place: entry for place, entry in entries.items() if place[0] == row})
        Q = {(0, j): numerator for (_, j), numerator in numerators.items()}
        fractions.append(Fraction(1, {(0, 0): d}, Q, {(row, 0): ONE}, {}, (d,)))
    return sum(fractions[1:], fractions[0])


def _over_one_denominator(entries: Mapping[Place, Ratio]) -> tuple[Sparse, Quasi]:
    first, *others = (entry.denominator for entry in entries.values())
    if all(other == first for other in others):
        return {place: entry.numerator for place, entry in entries.items()}, first
    cleared = {place: entry.denominator.cleared() for place, entry in entries.items()}
    ring = ring_of(whole for whole, _ in cleared.values())
    polys = {place: ring.poly(whole) for place, (whole, _) in cleared.items()}
    common = reduce(lambda a, b: a * (b / a.gcd(b)), polys.values())
    scales = {place: ring.quasi(common / poly) * Quasi.constant(cleared[place][1]) for place, poly in polys.items()}
    return {place: entry.numerator * scales[place] for place, entry in entries.items()}, ring.quasi(common)


def _of_rank_one(N: Grid) -> tuple[list[Quasi], list[Quasi]] | None:
    """The column and the row whose product is N, if there are any."""
    ring = ring_of(entry for row in N for entry in row)
    polys = [[ring.poly(entry) for entry in row] for row in N]
    first = next((row for row in polys if any(row)), None)
    if first is None:
        return [NOTHING] * len(N), N[0]
    content = _gcd(first)
    across = [entry / content for entry in first]
    pivot = next(j for j, entry in enumerate(across) if entry)
    if any(row[pivot] * a != entry * across[pivot] for row in polys for entry, a in zip(row, across, strict=True)):
        return None
    return [ring.quasi(row[pivot] / across[pivot]) for row in polys], [ring.quasi(entry) for entry in across]


def _gcd(polys: Sequence[Poly]) -> Poly:
    return reduce(lambda a, b: a.gcd(b), polys)


def _by_states(N: Grid, d: Quasi, rows: Sequence[int], columns: Sequence[int]) -> Fraction | None:
    """A state space of the least order, between the dead times that a whole row or column has."""
    N, after = _without_dead_times(N)
    N, before = _without_dead_times(transposed(N))
    states = minimal_states(transposed(N), d)
    if states is None:
        return None
    size = len(states.A)
    inner = range(size)
    P = {(i, j): -states.A[i][j] + (LAPLACE.numerator if i == j else NOTHING) for i, j in np.ndindex(size, size)}
    Q = [[entry * before[j] for j, entry in enumerate(row)] for row in states.B]
    R = [[after[i] * entry for entry in row] for i, row in enumerate(states.C)]
    W = [[after[i] * entry * before[j] for j, entry in enumerate(row)] for i, row in enumerate(states.D)]
    modes = determinant(QuasiMatrix.sparse((size, size), P, True))
    found = Fraction(size, P, _placed(Q, inner, columns), _placed(R, rows, inner), _placed(W, rows, columns), (modes,))
    # A root of d that the states lack is a mode which an entry cancels against its own zero.
    parts = d.cleared()[0], modes.cleared()[0]
    ring = ring_of(parts)
    typed, realized = map(ring.poly, parts)
    hidden = ring.quasi(typed / typed.gcd(realized))
    return found + Fraction(1, {(0, 0): hidden}, {}, {}, {}, (hidden,)) if hidden.degree else found


def _without_dead_times(N: Grid) -> tuple[Grid, list[Quasi]]:
    """Each row without the delay that all its terms have, and the factors exp(-delay s)."""
    rows, factors = [], []
    for row in N:
        parts = [sympy.Add.make_args(delay) for entry in row for delay in entry.delays] or [()]
        multiples = [{unit: count for count, unit in (part.as_coeff_Mul() for part in delay)} for delay in parts]
        shared = sympy.Add(*(unit * max(0, min(m.get(unit, 0) for m in multiples)) for unit in multiples[0]))
        rows.append([entry.shifted(-shared) for entry in row])
        factors.append(ONE.shifted(shared))
    return rows, factors


def _placed(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> Sparse:
    return {(rows[i], columns[j]): entry for i, row in enumerate(grid) for j, entry in enumerate(row) if entry.terms}
