"""The Routh array, exact and free of fractions."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import sympy

from ...numeric.errors import LimitError, UndecidedError
from ..algebra.names import Expr
from ..algebra.ring import Poly

MOST_PRODUCTS = 20_000_000  # of terms, in one entry: about a second

Sign = Callable[[Poly], int]


@dataclass(frozen=True)
class RouthArray:
    """Row k belongs to s**(degree - k). Without special rows, the first column is a0 and the Hurwitz minors.

    `derived` lists the rows of zeros, which were replaced by the derivative of the row above. `shifted` lists
    the rows that began with a zero, and were multiplied by 1 + (-s**2)**k, which is positive on the axis.
    """

    rows: list[list[Poly]]
    derived: list[int] = field(default_factory=list)
    shifted: list[int] = field(default_factory=list)

    @property
    def is_regular(self) -> bool:
        return not self.derived and not self.shifted

    def counts(self, sign: Sign) -> tuple[int, int, int]:
        """The roots right of the axis, on it, and left of it. The array must have been built with `sign`."""
        signs = [sign(row[0]) for row in self.rows]
        changes = [upper != lower for upper, lower in itertools.pairwise(signs)]
        degree, right, axis = len(changes), sum(changes), 0
        if self.derived:  # the row above holds the roots that lie symmetrically about the origin
            above = self.derived[0] - 1
            axis = degree - above - 2 * sum(changes[above:])
        return right, axis, degree - right - axis


def routh_array(coefficients: Sequence[Poly], sign: Sign | None = None) -> RouthArray:
    """Build the array of a polynomial, highest power first.

    Each new entry is a 2 x 2 determinant, divided exactly by the pivot three rows up (Bareiss), so entries
    grow only as the Hurwitz minors do. With `sign`, each row is a positive multiple of the textbook's.
    """
    degree = len(coefficients) - 1
    zero = coefficients[0] * 0
    array = RouthArray([list(coefficients[0::2])])
    rows, start = array.rows, 0

    def vanishes(entry: Poly) -> bool:
        return not (sign(entry) if sign else entry)

    for index in range(1, degree + 1):
        if index == 1:
            row = list(coefficients[1::2])
        else:
            upper, lower = rows[-2], [*rows[-1], zero]
            if len(upper[0]) * len(lower[0]) > MOST_PRODUCTS:
                raise LimitError("the symbolic Routh array is too large to finish; give some names values")
            divisor = rows[index - 3][0] if index - start > 3 else zero + 1
            flip = sign(lower[0]) * sign(divisor) if sign else 1
            row = [flip * (lower[0] * upper[j] - upper[0] * lower[j]) / divisor for j in range(1, len(upper))]
        if all(map(vanishes, row)):
            order = degree - index + 1
            row = [entry * (order - 2 * j) for j, entry in enumerate(rows[-1][: len(row)])]
            array.derived.append(index)
            start = index - 1
        elif vanishes(row[0]):
            gap = next(j for j, entry in enumerate(row) if not vanishes(entry))
            row = [entry + (-1) ** gap * later for entry, later in zip(row, row[gap:] + [zero] * gap, strict=True)]
            array.shifted.append(index)
            start = index - 1
        rows.append(row)
    return array


def rational_sign(entry: Poly) -> int:
    """The sign of a constant polynomial."""
    return 0 if not entry else 1 if entry.leading_coefficient() > 0 else -1


def constant_sign(value: Expr) -> int:
    """The sign of a real number such as ``pi - 3``."""
    value = sympy.expand(value)
    if value == 0:
        return 0
    try:
        return int(sympy.sign(value.evalf(10, maxn=500, strict=True)))
    except sympy.PrecisionExhausted:
        raise UndecidedError("a constant in the array cannot be told from zero; write it more simply") from None
