"""The description of a matrix of transfer functions, in which a pole counts only as often as the matrix needs.

Entries that share poles form a group. Each group is written in the first of a few ways that has no pole too many.
If all have some, as where exponentials cancel in a minor, the surplus goes into the divisor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from ...numeric.errors import LimitError
from ..algebra.names import names_in
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from ..algebra.ratio import Ratio
from .pole_count import BITS, Place, Pole, Poles
from .ring_realization import transposed
from .rounded_poles import joined_to_rounding
from .transfer_fractions import (
    NOTHING,
    Fraction,
    by_states,
    of_rank_one,
    over_denominators,
    over_one_denominator,
    placed,
)

MOST_POLES = 24  # more over one denominator would be badly conditioned


def fraction_of(entries: Mapping[Place, Ratio]) -> Fraction:
    direct = {place: entry.numerator for place, entry in entries.items() if entry.denominator == ONE}
    dynamic = {place: entry for place, entry in entries.items() if place not in direct}
    total = Fraction(0, {}, {}, {}, direct, ())
    with working_precision(BITS):
        poles = Poles(dynamic)
        if joined := joined_to_rounding(poles):
            return total + joined
        for group in _groups(list(dynamic), poles.found):
            total += _best({place: dynamic[place] for place in group}, poles)
    return total


def _groups(places: list[Place], poles: Sequence[Pole]) -> list[list[Place]]:
    groups = [{place} for place in places]
    for pole in poles:
        if joined := set().union(*(group for group in groups if not group.isdisjoint(pole.orders))):
            groups = [joined, *(group for group in groups if not group <= joined)]
    return sorted(map(sorted, groups))


def _best(entries: Mapping[Place, Ratio], poles: Poles) -> Fraction:
    needed = {pole: poles.needed(pole) for pole in poles.found if pole.orders.keys() <= entries.keys()}
    options: list[Fraction] = []
    for fraction, is_last_resort in _candidates(entries, list(needed)):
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


def _candidates(entries: Mapping[Place, Ratio], poles: list[Pole]) -> Iterator[tuple[Fraction, bool]]:
    """Ways to write a group, the plainest first. One that may divide by names is marked as a last resort."""
    rows, columns = (sorted(set(indices)) for indices in zip(*entries, strict=True))
    across = (_groups([place for place in entries if place[0] == row], poles) for row in rows)
    yield over_denominators(entries, chain(*across)), False
    if len(entries) == 1:
        return
    down = (_groups([place for place in entries if place[1] == column], poles) for column in columns)
    mirrored = {(j, i): entry for (i, j), entry in entries.items()}
    yield over_denominators(mirrored, ([(j, i) for i, j in group] for group in chain(*down))).transposed(), False
    if len(poles) > MOST_POLES:
        return
    numerators, d = over_one_denominator(entries)
    N = [[numerators.get((i, j), NOTHING) for j in columns] for i in rows]
    if factors := of_rank_one(N):
        Q, R = placed([factors[1]], [0], columns), placed(transposed([factors[0]]), rows, [0])
        yield Fraction(1, {(0, 0): d}, Q, R, {}, (d,)), False
    has_names = bool(names_in(value for part in (d, *numerators.values()) for value in part.terms.values()))
    if has_names and d.delays == [ZERO]:
        return
    if fraction := by_states(N, d, rows, columns):
        yield fraction, has_names
    if fraction := by_states(transposed(N), d, columns, rows):
        yield fraction.transposed(), has_names
