"""How many roots lie right of the imaginary axis, and how many on it."""

from __future__ import annotations

import math

from ..errors import UndecidedError
from .characteristic import CharacteristicFunction
from .regions import half_plane
from .root_finder import Sharpener, Spectrum
from .winding import RootOnContour, count_in, half_plane_box

CLEARANCE = 1e-7  # relative; the count alone is trusted only if no root comes this near the axis
CHAIN_ON_AXIS = 1e-9  # times 1 / delay


def chain_side(function: CharacteristicFunction) -> int:
    """+1 if a neutral chain approaches a line right of the axis, 0 if the axis itself, and else -1."""
    if not function.difference.is_neutral:
        return -1
    position = function.difference.abscissa * function.longest_delay
    return 0 if abs(position) <= CHAIN_ON_AXIS else int(math.copysign(1, position))


def count_unstable(function: CharacteristicFunction, sharpen: Sharpener | None = None) -> tuple[int, int]:
    """(right, on the axis), with multiplicity. Roots are located only if one is too near the axis to count."""
    if chain_side(function) >= 0:
        raise UndecidedError("the difference part of this neutral system is not stable, so its roots cannot be counted")
    try:
        return count_in(function, half_plane_box(function, 0), CLEARANCE), 0
    except RootOnContour:
        box, count = half_plane(function, 0)
    spectrum = Spectrum(function, box, sharpen)
    spectrum.complete(count)
    spectrum.settle_axis()
    values, orders = spectrum.roots()
    return int(orders[values.real > 0].sum()), int(orders[values.real == 0].sum())
