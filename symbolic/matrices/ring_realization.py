"""The fewest states for N(s)/d(s), with matrices whose entries are polynomials in the delay operators.

The states span the module that the columns of N, s N, s**2 N, ... generate modulo d. With one delay operator that
module always has a basis. With several it may have none, and the search says so.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy

from ..algebra.quasi_polynomial import Quasi
from ..algebra.ring import Poly
from .pole_count import ring_of

Grid = list[list[Quasi]]
MOST_WORK = 200_000  # products of terms, about a second's worth


class States(NamedTuple):
    """N/d = C (s - A)^-1 B + D. Only D holds s."""

    A: Grid
    B: Grid
    C: Grid
    D: Grid


class _TooLongError(Exception):
    pass


def minimal_states(N: Grid, d: Quasi) -> States | None:
    """None if the highest power of s in d has a delay, or if no basis is found."""
    if [delay for power, delay in d.terms if power == d.degree] != [0]:
        return None
    try:
        return _Module(N, d).states()
    except _TooLongError:
        return None


def _rank(monomial: tuple[int, ...]) -> tuple[Any, ...]:
    """Terms are ordered by their delays first, so that a basis has short ones."""
    return sum(monomial[2:]), monomial[2:], monomial[:2]


class _Module:
    """A column is a polynomial in s, a marker whose power is the row, and the delay operators."""

    def __init__(self, N: Grid, d: Quasi) -> None:
        quasis = [d, *(entry for row in N for entry in row)]
        values = list(dict.fromkeys(value for quasi in quasis for value in quasi.terms.values()))
        self.domain, elements = sympy.construct_domain(values, field=True, extension=True)
        self._elements = dict(zip(values, elements, strict=True))
        self._delays = ring_of(quasis)
        self.ring, self.s, marker, *_ = sympy.ring(
            [sympy.Dummy() for _ in range(2 + len(self._delays.delays))], self.domain
        )
        self.rows, self.d, self._work = len(N), self._poly(d), 0
        columns: Iterable[Poly] = (
            sum(self._poly(entry) * marker**i for i, entry in enumerate(column)) for column in zip(*N, strict=True)
        )
        self.direct, self.columns = zip(*(column.div(self.d) for column in columns), strict=True)
        self.basis: list[Poly] = []

    def states(self) -> States | None:
        pending = list(self.columns)
        while pending:
            if vector := self._divided(pending.pop(0))[1]:
                lead = max(vector, key=_rank)
                vector = vector.quo_ground(vector[lead])
                outdone = [old for old in self.basis if _shift(max(old, key=_rank), lead) is not None]
                self.basis = [*(old for old in self.basis if old not in outdone), vector]
                pending = [*outdone, *pending, self._next(vector)]
        if len({max(vector, key=_rank)[:2] for vector in self.basis}) < len(self.basis):
            return None
        top = self.d.degree(0) - 1
        return States(
            transposed([self._coordinates(self._next(vector)) for vector in self.basis]),
            transposed([self._coordinates(column) for column in self.columns]),
            [
                [self._entry(vector.quo_ground(self.d.LC), row, top) for vector in self.basis]
                for row in range(self.rows)
            ],
            [[self._entry(column, row) for column in self.direct] for row in range(self.rows)],
        )

    def _next(self, vector: Poly) -> Poly:
        return (vector * self.s).rem(self.d)

    def _divided(self, vector: Poly) -> tuple[list[Poly], Poly]:
        """The multiples of the basis that can be taken from `vector`, and what is left."""
        leads = [max(known, key=_rank) for known in self.basis]
        multiples, rest = [self.ring.zero for _ in leads], self.ring.zero
        while vector:
            lead = max(vector, key=_rank)
            self._work += len(vector) + len(leads)
            if self._work > MOST_WORK:
                raise _TooLongError
            for index, other in enumerate(leads):
                if (shift := _shift(lead, other)) is not None:
                    multiples[index] += self.ring({shift: vector[lead]})
                    vector -= self.basis[index].mul_term((shift, vector[lead]))
                    break
            else:
                term = self.ring({lead: vector[lead]})
                vector, rest = vector - term, rest + term
        return multiples, rest

    def _coordinates(self, vector: Poly) -> list[Quasi]:
        return [self._entry(multiple, 0) for multiple in self._divided(vector)[0]]

    def _poly(self, quasi: Quasi) -> Poly:
        def monomial(power: int, delay: Any) -> tuple[int, ...]:
            powers = self._delays.term(0, delay, sympy.S.One).monoms()[0]
            return power, 0, *map(int, powers[1 : 1 + len(self._delays.delays)])

        return self.ring({monomial(power, delay): self._elements[value] for power, delay, value in quasi.triples()})

    def _entry(self, vector: Poly, row: int, power: int | None = None) -> Quasi:
        """One row of a column, or the coefficient of one power of s in it."""
        return Quasi.of(
            (
                k if power is None else 0,
                sympy.Add(*(count * step for count, step in zip(counts, self._delays.delays, strict=True))),
                self.domain.to_sympy(value),
            )
            for (k, place, *counts), value in vector.items()
            if place == row and power in (None, k)
        )


def _shift(monomial: tuple[int, ...], divisor: tuple[int, ...]) -> tuple[int, ...] | None:
    """The delay operators by which `divisor` must be multiplied to give `monomial`, if there are any."""
    if monomial[:2] != divisor[:2]:
        return None
    shift = tuple(a - b for a, b in zip(monomial, divisor, strict=True))
    return shift if min(shift) >= 0 else None


def transposed(grid: Grid) -> Grid:
    return [list(column) for column in zip(*grid, strict=True)]
