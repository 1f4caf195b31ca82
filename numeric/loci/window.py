"""The part of the plane in which a locus is followed, and all the roots in it at one value."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import LimitError, UndecidedError
from ..spectrum.characteristic import CharacteristicFunction
from ..spectrum.regions import half_plane, rectangle
from ..spectrum.root_finder import Spectrum
from ..spectrum.verdict import chain_side
from ..spectrum.winding import Box

FunctionAt: TypeAlias = Callable[[float], CharacteristicFunction]

RIM = 0.2  # of the window's width and height; roots are known this far outside, before they enter
FAR = 1e3  # times the size of the roots; one that goes further is on its way through infinity
DEPTH, DEEPEST = 3.0, 12.0  # times 1 / delay: how far left a window reaches unasked, and at most to hold a pole
SPARE_ROOTS = 20  # what a window holds unasked, beyond the order and twice the unstable roots
TURNS = (5, 60)  # the fewest and the most roots of a neutral chain that it holds above the real axis


class Window(NamedTuple):
    """Re s >= `left`, |Im s| <= `top` and |s| <= `far`. Roots are sought `rim` further left.

    `width` is the size of the picture, and `unit` that of its slowest roots.
    """

    left: float
    top: float
    rim: float
    far: float = math.inf
    width: float = 1.0
    unit: float = 1.0

    def depth(self, s: Array) -> Array:
        """How far inside each point is. It is negative outside."""
        return np.asarray(np.minimum(s.real - self.left, np.minimum(self.top - np.abs(s.imag), self.far - np.abs(s))))

    def scale(self, s: Array) -> Array:
        return np.asarray(np.maximum(np.abs(s), self.unit))

    def counted(self, function: CharacteristicFunction) -> tuple[Box, int]:
        """A box round the window and its rim, and the count in it."""
        left, top = self.left - self.rim, (1 + RIM) * self.top
        if math.isinf(top) or not function.longest_delay:
            return half_plane(function, left)
        right = function.extent(max(function.difference.abscissa, 0) + 1 / function.longest_delay)[0]
        return rectangle(function, Box(left, min(right, 2 * self.far), -top, top))

    def roots(self, function: CharacteristicFunction, guesses: Array) -> tuple[Array, Array]:
        """The distinct roots and their multiplicities, which add up to the count."""
        box, count = self.counted(function)
        _require_few(count)
        spectrum = Spectrum(function, box)
        spectrum.search(guesses)
        if spectrum.tally() > count:  # rounding has made several roots of one
            spectrum = Spectrum(function, box)
        if spectrum.tally() < count:
            spectrum.complete(count)
        spectrum.settle_axis()
        return spectrum.roots()


def _require_few(count: int) -> None:
    limits.require(count, limits.LOCUS_ROOTS, "roots to follow at once", "move right_of right, or narrow within")


def window_for(probes: Sequence[CharacteristicFunction], left: float | None, top: float | None) -> Window:
    """A window that suits these functions, from along the range. It has a top only if asked, or if a chain needs it."""
    delay = max(function.longest_delay for function in probes)
    chain = max(function.difference.abscissa for function in probes)
    rate = max(map(_rate, probes)) or 1 / (delay or 1)
    is_free = left is None
    left = _wished_edge(probes, delay, rate) if left is None else min(left, 0.0)

    def window(left: float) -> Window:
        rim = RIM * min(max(-left, 0.1 * rate), 1 / delay if delay else math.inf)
        is_crowded = chain > left - (3 if is_free else 0.05) * rim
        height = top or (_height(probes, delay) if is_crowded else math.inf)
        return Window(left, height, rim if math.isfinite(height) else min(rim, (left - chain) / 3))

    if is_free and delay:
        most = SPARE_ROOTS + max(f.degree + 2 * _count(window(0.0), f) for f in probes)
        for function in probes[::-1]:
            while (
                left * delay < -1e-3
                and math.isinf(window(left).top)
                and _count(window(left), function) > min(most, limits.LOCUS_ROOTS / 2)
            ):
                left *= 0.8
        left = -float(f"{-left:.2g}")
    found = window(left)
    _require_few(max(found.counted(function)[1] for function in probes[::-1]))
    sizes = [np.abs(found.roots(function, np.zeros(0, complex))[0]) for function in probes]
    size = max(float(part.max(initial=0)) for part in sizes) or rate
    width = min(size, max(-left, min(rate, 1 / delay if delay else math.inf)))
    slowest = [part[part > 1e-9 * size].min(initial=width) for part in sizes]
    return found._replace(far=FAR * max(size, -left), width=width, unit=float(np.median(slowest)))


def _count(window: Window, function: CharacteristicFunction) -> float:
    with suppress(LimitError, UndecidedError):
        return window.counted(function)[1]
    return math.inf


def _rate(function: CharacteristicFunction) -> float:
    """About the size of the roots that are not the delay's own."""
    reach = function.extent(0)[1] if function.degree and chain_side(function) < 0 else 0.0
    return max(float(np.abs(function.landmarks()).max(initial=0)), reach if math.isfinite(reach) else 0.0)


def _wished_edge(probes: Sequence[CharacteristicFunction], delay: float, rate: float) -> float:
    """Left of the undelayed roots, and of where the first roots of the delay come to meet them."""
    pole = 1.2 * min(float(function.landmarks().real.min(initial=0)) for function in probes)
    if not delay:
        return -float(f"{max(-pole, 0.5 * rate):.2g}")
    return max(min(pole, -min(DEPTH / delay, 5 * rate)), -DEEPEST / delay)


def _height(probes: Sequence[CharacteristicFunction], delay: float) -> float:
    """Above the modes, and above every crossing if that takes few enough roots of the chain."""
    fewest, most = (turns * math.tau / delay for turns in TURNS)
    modes = max(float(np.abs(function.landmarks().imag).max(initial=0)) for function in probes)
    is_bounded = all(chain_side(function) < 0 for function in probes)
    crossings = max(function.extent(0)[1] for function in probes) if is_bounded else 0.0
    return float(f"{max(fewest, min(1.1 * max(1.5 * modes, crossings), most)):.2g}")
