"""How many roots lie right of the imaginary axis, and how many on it."""

from __future__ import annotations

import contextlib
import math

from .. import limits
from ..errors import UndecidedError
from .characteristic import CharacteristicFunction
from .regions import PADS, room_left_of
from .root_finder import Sharpener, Spectrum
from .winding import Box, RootOnContour, count_in, half_plane_box

CLEARANCE = 1e-7  # relative; the count alone is trusted only if no root comes this near the axis
FINEST = 1e-12  # relative; the same for a contour whose roots are then located
FEW_TO_LOCATE = 60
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
        box, count = just_left_of_axis(function)
    beyond = 0
    if count > FEW_TO_LOCATE:  # only those in a strip along the axis are in doubt
        with contextlib.suppress(RootOnContour):
            beyond = count_in(function, box._replace(left=-box.left), FINEST)
            box = box._replace(right=-box.left)
    limits.require(count - beyond, limits.ROOTS, "roots beside the imaginary axis")
    spectrum = Spectrum(function, box, sharpen)
    spectrum.complete(count - beyond)
    spectrum.settle_axis()
    values, orders = spectrum.roots()
    return beyond + int(orders[values.real > 0].sum()), int(orders[values.real == 0].sum())


def just_left_of_axis(function: CharacteristicFunction) -> tuple[Box, int]:
    """A half-plane whose edge misses the roots on the axis, and its count."""
    room = room_left_of(function, 0)
    for pad in PADS:
        box = half_plane_box(function, -pad * room)
        with contextlib.suppress(RootOnContour):
            return box, count_in(function, box, FINEST)
    raise UndecidedError("rounding error swamps the characteristic function along the imaginary axis")
