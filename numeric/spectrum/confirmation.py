"""A second opinion on the count of unstable roots: find them, with no contour and no bound on where they lie."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from .. import limits
from ..errors import UndecidedError
from .characteristic import CharacteristicFunction
from .newton import scouted
from .root_finder import Sharpener, Spectrum
from .verdict import FINEST, just_left_of_axis
from .winding import Box, RootOnContour, count_in, half_plane_box

LISTING_WORK = 1_000  # roots times the cost of a point; past this, a sample of the roots is found and not each
CHAIN_STARTS = (16, 1024)
CHAIN_SLACK = 0.02  # times 1 / delay; a root at a finite height is only near its asymptote


def confirm_count(function: CharacteristicFunction, right: int, on_axis: int, sharpen: Sharpener | None) -> None:
    """Raise an `UndecidedError` unless a search for the roots right of the axis finds `right` of them."""
    starts = function.suspects()
    points = scouted(function, starts, 0)
    found = 0
    if len(points):
        reach = 4 * float(np.abs(np.append(points, starts)).max())
        spectrum = Spectrum(function, Box(0, reach, -reach, reach), sharpen)
        spectrum.search(np.maximum(points.real, 0) + 1j * np.abs(points.imag))
        found = _unstable(spectrum)
    if found < right and not on_axis:
        found = _by_wider_search(function, right, sharpen, witnessed=found > 0)
    # With roots on the axis, the count has itself come from finding them, set against a contour further left.
    if found > right or (found < right and not on_axis):
        raise UndecidedError(
            f"the argument principle counts {right} unstable roots, but a search finds {found}; "
            "rounding error is too large, so rescale or reduce the model"
        )


def confirm_chain(function: CharacteristicFunction) -> None:
    """Raise an `UndecidedError` unless f itself, far up, has a root on the rightmost asymptote or right of it."""
    delay, chain = function.longest_delay, function.difference.abscissa
    shortest = float(function.difference.delays.min())
    rate = max(1 / shortest, float(np.abs(function.landmarks()).max(initial=0)))
    rng = np.random.default_rng(0)
    for count in CHAIN_STARTS:
        s = chain + 1j * (min(1e6 * rate, 1e11 / delay) + rng.uniform(0, count * 100 / shortest, count))
        for _ in range(40):
            step = np.nan_to_num(1 / function.log(s)[1])
            s = s - step / np.maximum(1, np.abs(step) / np.maximum(1 / delay, s.real / 4))
            settled = np.abs(step) < 1e-3 * np.maximum(1 / delay, chain)
            if (settled & (s.real > chain / 2 - CHAIN_SLACK / delay)).any():
                return
    raise UndecidedError(f"a neutral chain should approach Re s = {chain:.6g}, but no root was found there")


def _unstable(spectrum: Spectrum) -> int:
    spectrum.settle_axis()
    values, orders = spectrum.roots()
    return int(orders[values.real > 0].sum())


def _by_wider_search(function: CharacteristicFunction, right: int, sharpen: Sharpener | None, witnessed: bool) -> int:
    """Find each root that was counted. Where they are too many, one must do, with a count on other contours."""
    box = half_plane_box(function, 0)
    with contextlib.suppress(RootOnContour):
        if witnessed and right * function.point_cost > LISTING_WORK:
            cut, edge = box.high / math.e, 2 * box.right
            lower, upper = Box(0, edge, -cut, cut), Box(0, edge, cut, 1.1 * box.high)
            return count_in(function, lower, FINEST) + 2 * count_in(function, upper, FINEST)
    limits.require(right, limits.ROOTS, "unstable roots to find, so as to confirm their count")
    box, count = just_left_of_axis(function)  # so that no root is lost on the edge
    spectrum = Spectrum(function, box, sharpen)
    spectrum.complete(count)
    return _unstable(spectrum)
