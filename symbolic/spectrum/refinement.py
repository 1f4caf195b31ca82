"""Roots of an exact quasi-polynomial to any precision, multiple ones included, each with an enclosure."""

from __future__ import annotations

from typing import Any, NamedTuple

import flint
import mpmath
import numpy as np

from ...numeric.errors import UndecidedError
from ...numeric.spectrum.clusters import groups
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.real_algebraic import Ball, to_mpf
from .balls import BallFunction

GUARD_BITS = 96
ATTEMPTS = 4
EXTRA_TERMS = 12  # of the Taylor series, when it is solved for starting points


class Enclosure(NamedTuple):
    """Exactly `multiplicity` roots lie within `radius` of `centre`."""

    centre: Ball
    radius: Ball
    multiplicity: int

    def conjugate(self) -> Enclosure:
        return self._replace(centre=self.centre.conjugate(exact=True))

    def radius_mpf(self) -> Any:
        return to_mpf(self.radius)

    def to_mpc(self) -> Any:
        return mpmath.mp.make_mpc((to_mpf(self.centre.real)._mpf_, to_mpf(self.centre.imag)._mpf_))


class Refiner:
    """Refines roots to `bits` bits. Roots that agree to that many are one multiple root."""

    def __init__(self, quasi: Quasi, bits: int, divisor: Quasi = ONE) -> None:
        self._quasi, self._bits, self._divisor = quasi, bits, divisor
        self._functions: dict[int, BallFunction] = {}

    def refine(self, point: complex, count: int) -> list[Enclosure]:
        """The `count` roots whose mean is near `point`."""
        precision = count * (self._bits + 16) + GUARD_BITS
        for _ in range(ATTEMPTS):  # a polynomial of high degree cancels many bits
            with working_precision(precision):
                if precision not in self._functions:
                    self._functions[precision] = BallFunction.of(self._quasi, self._divisor)
                function = self._functions[precision]
                found = [self._enclosed(function, *root) for root in _split(function, flint.acb(point), count)]
                apart = all(
                    abs(a.centre - b.centre) > a.radius + b.radius
                    for index, a in enumerate(found)
                    for b in found[:index]
                    if a and b
                )
                if apart and all(found):
                    return [root for root in found if root]
            precision *= 2
        raise UndecidedError(f"the roots near {point:.6g} could not be enclosed")

    def _enclosed(self, function: BallFunction, centre: Ball, count: int) -> Enclosure | None:
        tiny = flint.arb(2) ** -self._bits
        if all(value.contains(0) for value in function.taylor(flint.acb(0), count - 1)) and (
            function.encloses(flint.acb(0), 2 * abs(centre).upper() + tiny**2, count)
        ):
            centre = flint.acb(0)
        radius = (tiny * (abs(centre) if not centre.is_zero() else tiny)).upper()
        real, imaginary = (part if abs(part) > radius / 2**8 else 0 for part in (centre.real, centre.imag))
        centre = flint.acb(real, imaginary)
        return Enclosure(centre, radius, count) if function.encloses(centre, radius, count) else None


def _split(function: BallFunction, centre: Ball, count: int) -> list[tuple[Ball, int]]:
    """A root of multiplicity m is a simple root of the (m - 1)-th derivative, where Newton converges fast."""
    for _ in range(60):
        value, slope = function.taylor(centre, count, count - 1)
        step = value / (count * slope)
        if step.contains(0) or not step.is_finite():
            break
        centre = (centre - step).mid()
    series = function.taylor(centre, count + EXTRA_TERMS) if count > 1 else []
    if all(value.contains(0) for value in series[: count - 1]):
        return [(centre, count)]
    ratios = (abs(value / series[count]).upper().root(count - k) for k, value in enumerate(series[:count]))
    spread = max(ratio.mid() for ratio in ratios)
    scaled = [complex(value / series[count] * spread ** (k - count)) for k, value in enumerate(series)]
    if not np.isfinite(scaled).all():
        return [(centre, count)]
    coefficients = np.where(np.abs(scaled) > 1e-14, scaled, 0)[::-1]
    points = np.roots(coefficients.real if centre.imag.is_zero() else coefficients)
    parts = groups(points[np.argsort(np.abs(points))[:count]], 0.5 / count)
    if len(parts) == 1:
        return [(centre, count)]
    starts = [((centre + spread * flint.acb(complex(part.mean()))).mid(), len(part)) for part in parts]
    return [root for start, size in starts for root in _split(function, start, size)]
