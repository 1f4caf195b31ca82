"""A quasi-polynomial in ball arithmetic: values, derivatives, and a count of roots that is a proof."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import flint

from ...numeric.errors import UndecidedError
from ...numeric.spectrum.winding import Box
from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.real_algebraic import Ball, to_ball
from ..algebra.ring import Poly
from ..algebra.vanishing import factors

ORDER = 4  # of the Taylor enclosure on each step of a contour
MOST_STEPS = 400_000
NEAR_TERMS = 8  # of the series about a removed root


class BallFunction:
    """The sum of ``poly(s) * exp(-delay * s)`` over (delay, poly) pairs, at the working precision."""

    def __init__(self, parts: Sequence[tuple[Ball, Poly]]) -> None:
        self._derivatives = [list(parts)]

    @staticmethod
    def of(quasi: Quasi, divisor: Quasi = ONE) -> BallFunction:
        """`quasi` over the monic multiple of `divisor`, a polynomial whose roots it has."""
        parts = []
        for delay in quasi.delays:
            values = [quasi.terms.get((power, delay)) for power in range(quasi.degree + 1)]
            parts.append((to_ball(delay), flint.acb_poly([to_ball(v) if v else 0 for v in values])))
        function = BallFunction(parts)
        for factor, power in factors(divisor):
            for root in _roots(BallFunction.of(factor)._derivatives[0][0][1]):
                function = BallQuotient(function, root, power)
        return function

    def taylor(self, point: Ball, order: int, first: int = 0) -> list[Ball]:
        """The Taylor coefficients at `point`, from the power `first` to the power `order`."""
        while len(self._derivatives) <= order:
            scale = flint.acb(1) / len(self._derivatives)
            self._derivatives.append([(d, (p.derivative() - p * d) * scale) for d, p in self._derivatives[-1]])
        shifts = [(-delay * point).exp() for delay, _ in self._derivatives[0]]
        return [
            sum((poly(point) * shift for (_, poly), shift in zip(parts, shifts, strict=True)), flint.acb(0))
            for parts in self._derivatives[first : order + 1]
        ]

    def sizes(self, centre: Ball, radius: Ball, order: int) -> list[Ball]:
        """|a_k| radius**k for k below `order`, and then a bound on all that follows within `radius`."""
        around = centre + flint.acb(flint.arb(0, radius), flint.arb(0, radius))
        series = [*self.taylor(centre, order - 1), *self.taylor(around, order, order)]
        return [abs(coefficient) * radius**power for power, coefficient in enumerate(series)]

    def encloses(self, centre: Ball, radius: Ball, count: int) -> bool:
        """Whether one term of the Taylor series outweighs the rest, so that `count` roots lie in the disc."""
        sizes = self.sizes(centre, radius, max(count + 2, ORDER))
        return bool(2 * sizes[count] > sum(sizes))

    def count_in(self, box: Box) -> int:
        """The number of roots in `box`. Each step is covered by a disc that is proved to hold no root."""
        left, right, low, high = box
        if low == -high:
            corners, turn = [(right, 0), (right, high), (left, high), (left, 0)], flint.arb.pi()
        else:
            corners = [(right, low), (right, high), (left, high), (left, low), (right, low)]
            turn = 2 * flint.arb.pi()
        points = [(flint.acb(*corner), self.taylor(flint.acb(*corner), 0)[0]) for corner in corners]
        pending, total = list(itertools.pairwise(points)), flint.arb(0)
        smallest = flint.arb(2) ** (20 - flint.ctx.prec) * box.size
        for _ in range(MOST_STEPS):
            (start, before), (end, after) = pending.pop()
            middle, radius = (start + end) / 2, abs(end - start).upper() / 2
            if self.encloses(middle, radius, 0):
                total += (after / before).arg()
            elif radius < smallest:
                break
            else:
                halfway = (middle, self.taylor(middle, 0)[0])
                pending += [((start, before), halfway), (halfway, (end, after))]
            if not pending:
                if (count := (total / turn).unique_fmpz()) is None:
                    break
                return int(count)
        raise UndecidedError("the count cannot be proved: a root lies on the contour, or the region is too large")

    def radius(self, left: float, floor: Ball | None = None) -> float:
        """A bound on |s| for the roots with Re s >= `left`, from the sizes of the coefficients (Fujiwara).

        `floor` is a lower bound there on the factor of the highest power; by default its first term must
        outweigh the others.
        """
        parts = self._derivatives[0]
        degree = max(poly.degree() for _, poly in parts)
        sizes = [[abs(poly[k]) * (-delay * left).exp() for delay, poly in parts] for k in range(degree + 1)]
        floor = 2 * sizes[-1][0] - sum(sizes[-1]) if floor is None else floor
        if not floor > 0:
            raise UndecidedError("no bound on the roots of this neutral system can be proved; give a region")
        ratios = [float((sum(sizes[degree - k]) / floor).upper().root(k).upper()) for k in range(1, degree + 1)]
        return math.nextafter(2.01 * max(ratios, default=0), math.inf) or 1.0


class BallQuotient(BallFunction):
    """`whole` over (s - root)**power, where it vanishes to that order."""

    def __init__(self, whole: BallFunction, root: Ball, power: int) -> None:
        self._whole, self._root, self._power = whole, root, power
        self._derivatives = whole._derivatives[:1]  # for `radius`: a bound on the whole's roots holds for these
        self._at_root = whole.taylor(root, power + NEAR_TERMS - 1, power)

    def taylor(self, point: Ball, order: int, first: int = 0) -> list[Ball]:
        """By division, and where that loses too much, also from the series about the root."""
        gap, series = point - self._root, self._whole.taylor(point, order)
        for _ in range(self._power):
            for k in range(order + 1):
                series[k] = (series[k] - (series[k - 1] if k else 0)) / gap
        if all(value.is_finite() and value.rel_accuracy_bits() > flint.ctx.prec - 64 for value in series[first:]):
            return series[first:]
        near = self._near(point, order)
        return [a if a.is_finite() and a.rad() < b.rad() else b for a, b in zip(series, near, strict=True)][first:]

    def _near(self, point: Ball, order: int) -> list[Ball]:
        """The rest of the series is a divided difference, which is a mean of derivatives between root and point."""
        skipped = self._power + NEAR_TERMS
        rest = flint.acb_poly(self._whole.taylor(point.union(self._root), skipped + order, skipped))
        gap = flint.acb_poly([point - self._root, 1])
        for coefficient in reversed(self._at_root):
            rest = rest * gap + coefficient
        return [rest[k] for k in range(order + 1)]


def _roots(poly: Poly) -> list[Ball]:
    """Of a polynomial without multiple roots."""
    if poly.degree() == 1:
        return [-poly[0] / poly[1]]
    if poly.degree() == 2:
        middle = -poly[1] / poly[2] / 2
        square = (middle * middle - poly[0] / poly[2]).real
        half = flint.acb(0, (-square).sqrt()) if square < 0 else square.sqrt()
        return [middle + half, middle - half]
    try:
        return list(
            poly.roots(tol=poly.root_bound() * flint.arb(2) ** (40 - flint.ctx.prec), maxprec=4 * flint.ctx.prec)
        )
    except ValueError:
        raise UndecidedError("the roots of the divisor could not be enclosed") from None
