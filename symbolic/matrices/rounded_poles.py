"""Transfer matrices with computed coefficients, whose entries share their poles only to within rounding."""

from __future__ import annotations

import itertools
import warnings

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitWarning
from ..algebra.names import Expr
from ..algebra.numbers import decimal
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from .pole_count import Poles
from .ring_realization import Grid, States
from .shared_poles import EXACT_STATES, FAITHFUL, SAME_POLE, realized
from .transfer_fractions import NOTHING, Fraction, of_states, without_dead_times

TYPED_DIGITS = 13  # a number with more is taken for a computed one
TRUSTED_BITS = 36  # of a residue that comes from such numbers
NEARLY_EQUAL = 1e-10  # relative, for two poles


def joined_to_rounding(poles: Poles) -> Fraction | None:
    """A state space without the copies of poles that rounding has made. It warns of copies that must stay."""
    parts = [part for entry in poles.entries.values() for part in (entry.numerator, entry.denominator)]
    if len(poles.entries) < 2 or not any(_is_rounded(value) for part in parts for value in part.terms.values()):
        return None
    modes = sum(map(poles.needed, poles.found))
    if modes <= EXACT_STATES and (fraction := _joined(poles, modes)):
        return fraction
    if sum(poles.needed(pole, TRUSTED_BITS) for pole in poles.found) < modes or _has_twins(poles):
        warnings.warn(
            "entries of the transfer matrix share a pole only to within rounding, so it counts once too often and "
            "leaves a root that hardly moves; give the numbers exactly, as in '1/3', or use a DelaySystem",
            DelayKitWarning,
            stacklevel=2,
        )
    return None


def _is_rounded(value: Expr) -> bool:
    if not value.is_Rational or not 1e-300 < abs(value) < 1e300:
        return False
    is_decimal = not pow(10, int(value.q).bit_length(), int(value.q))
    return is_decimal and float(f"{float(value):.{TYPED_DIGITS}g}") != float(value)


def _joined(poles: Poles, modes: int) -> Fraction | None:
    """For proper entries without names, whose dead times belong to whole rows and columns."""
    entries = poles.entries
    rows, columns = (sorted(set(indices)) for indices in zip(*entries, strict=True))
    tops = [[entries[i, j].numerator if (i, j) in entries else NOTHING for j in columns] for i in rows]
    bottoms = [[entries[i, j].denominator if (i, j) in entries else ONE for j in columns] for i in rows]
    after, tops, before = without_dead_times(tops)
    if any(part.names or set(part.delays) - {ZERO} for row in tops + bottoms for part in row):
        return None
    if any(entry.numerator.degree > entry.denominator.degree for entry in entries.values()):
        return None
    A, B, C, D = realized(*([[_coefficients(part) for part in row] for row in grid] for grid in (tops, bottoms)))
    points = np.array([complex(pole.point) for pole in poles.found])
    if not 0 < len(A) < modes:
        return None
    gaps = np.abs(points[:, None] - np.linalg.eigvals(A)).min(axis=1)
    if (gaps > SAME_POLE * np.abs(points) + FAITHFUL * np.abs(points).max()).any():  # a hidden mode would be lost
        return None
    return of_states(States(*map(_grid, (A, B, C, D))), after, before, rows, columns)


def _coefficients(quasi: Quasi) -> list[Expr]:
    return [quasi.terms.get((power, ZERO), ZERO) for power in range(quasi.degree, -1, -1)]


def _grid(matrix: Array) -> Grid:
    return [[Quasi.constant(decimal(value)) for value in row] for row in matrix.tolist()]


def _has_twins(poles: Poles) -> bool:
    """Whether two entries in one row or column have poles that differ by no more than rounding."""
    return any(
        abs(first.point - second.point) < NEARLY_EQUAL * abs(first.point)
        and any(a != b and (a[0] == b[0] or a[1] == b[1]) for a in first.orders for b in second.orders)
        for first, second in itertools.combinations(poles.found, 2)
    )
