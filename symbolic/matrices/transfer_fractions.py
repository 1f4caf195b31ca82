"""Ways to write entries of a transfer matrix as R P^-1 Q + W."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import sympy

from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.ratio import LAPLACE, Ratio
from ..algebra.ring import Poly
from .description import Description
from .determinant import determinant
from .pole_count import Place, ring_of
from .quasi_matrix import QuasiMatrix
from .ring_realization import Grid, States, minimal_states, transposed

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


def over_denominators(entries: Mapping[Place, Ratio], clusters: Iterable[Sequence[Place]]) -> Fraction:
    """Each cluster, which lies in one row, over its least common denominator."""
    fractions = []
    for cluster in clusters:
        numerators, d = over_one_denominator({place: entries[place] for place in cluster})
        Q = {(0, j): numerator for (_, j), numerator in numerators.items()}
        fractions.append(Fraction(1, {(0, 0): d}, Q, {(cluster[0][0], 0): ONE}, {}, (d,)))
    return sum(fractions[1:], fractions[0])


def over_one_denominator(entries: Mapping[Place, Ratio]) -> tuple[Sparse, Quasi]:
    first, *others = (entry.denominator for entry in entries.values())
    if all(other == first for other in others):
        return {place: entry.numerator for place, entry in entries.items()}, first
    cleared = {place: entry.denominator.cleared() for place, entry in entries.items()}
    ring = ring_of(whole for whole, _ in cleared.values())
    polys = {place: ring.poly(whole) for place, (whole, _) in cleared.items()}
    common = reduce(lambda a, b: a * (b / a.gcd(b)), polys.values())
    scales = {place: ring.quasi(common / poly) * Quasi.constant(cleared[place][1]) for place, poly in polys.items()}
    return {place: entry.numerator * scales[place] for place, entry in entries.items()}, ring.quasi(common)


def of_rank_one(N: Grid) -> tuple[list[Quasi], list[Quasi]] | None:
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


def by_states(N: Grid, d: Quasi, rows: Sequence[int], columns: Sequence[int]) -> Fraction | None:
    """A state space of the least order, between the dead times that a whole row or column has."""
    after, N, before = without_dead_times(N)
    states = minimal_states(N, d)
    if states is None:
        return None
    found = of_states(states, after, before, rows, columns)
    (modes,) = found.modes
    # A root of d that the states lack is a mode which an entry cancels against its own zero.
    parts = d.cleared()[0], modes.cleared()[0]
    ring = ring_of(parts)
    typed, realized = map(ring.poly, parts)
    hidden = ring.quasi(typed / typed.gcd(realized))
    return found + Fraction(1, {(0, 0): hidden}, {}, {}, {}, (hidden,)) if hidden.degree else found


def of_states(
    states: States, after: list[Quasi], before: list[Quasi], rows: Sequence[int], columns: Sequence[int]
) -> Fraction:
    """The state space between the dead times `before` and `after` it, in these rows and columns of the matrix."""
    size = len(states.A)
    inner = range(size)
    P = {(i, j): -states.A[i][j] + (LAPLACE.numerator if i == j else NOTHING) for i, j in np.ndindex(size, size)}
    Q = [[entry * before[j] for j, entry in enumerate(row)] for row in states.B]
    R = [[after[i] * entry for entry in row] for i, row in enumerate(states.C)]
    W = [[after[i] * entry * before[j] for j, entry in enumerate(row)] for i, row in enumerate(states.D)]
    modes = determinant(QuasiMatrix.sparse((size, size), P, True))
    return Fraction(size, P, placed(Q, inner, columns), placed(R, rows, inner), placed(W, rows, columns), (modes,))


def without_dead_times(N: Grid) -> tuple[list[Quasi], Grid, list[Quasi]]:
    """N as the factors exp(-delay s) of whole rows, the rest, and those of whole columns."""
    N, after = _without_row_delays(N)
    N, before = _without_row_delays(transposed(N))
    return after, transposed(N), before


def _without_row_delays(N: Grid) -> tuple[Grid, list[Quasi]]:
    rows, factors = [], []
    for row in N:
        parts = [sympy.Add.make_args(delay) for entry in row for delay in entry.delays] or [()]
        multiples = [{unit: count for count, unit in (part.as_coeff_Mul() for part in delay)} for delay in parts]
        shared = sympy.Add(*(unit * max(0, min(m.get(unit, 0) for m in multiples)) for unit in multiples[0]))
        rows.append([entry.shifted(-shared) for entry in row])
        factors.append(ONE.shifted(shared))
    return rows, factors


def placed(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> Sparse:
    return {(rows[i], columns[j]): entry for i, row in enumerate(grid) for j, entry in enumerate(row) if entry.terms}
