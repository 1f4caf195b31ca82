"""From a question about the roots to a box that answers it, with its count."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import limits
from ..errors import InputError, LimitError, UndecidedError
from .characteristic import LARGEST_EXPONENT, CharacteristicFunction
from .root_finder import Spectrum
from .seeds import spectral_seeds
from .winding import Box, RootOnContour, count_in, half_plane_box, stretches

FEW = 10
PADS = (1e-4, 1.3e-3, 1.1e-2, 0.07)  # how far the contour runs outside the region, in turn, to miss every root
CHAIN_GAPS = (0.05, 2e-3)  # times 1 / delay: how near the default search comes to a neutral chain


def expected_roots(function: CharacteristicFunction, height: float) -> float:
    """About how many roots a strip of this height holds: one for each turn of the longest delay."""
    return height * function.longest_delay / math.tau


def _counted(function: CharacteristicFunction, padded: Callable[[float], Box], what: str) -> tuple[Box, int]:
    for pad in PADS:
        box = padded(pad)
        # The bound on the height may be a few times too large.
        estimate = expected_roots(function, box.high - box.low)
        if estimate > 4 * limits.ROOTS:
            _, lengths, quiet = stretches(function, complex(box.left, box.low), complex(box.left, box.high))
            estimate = expected_roots(function, float(np.abs(lengths[~quiet]).sum()))
        if estimate > 4 * limits.ROOTS:
            raise _too_many(what, f"about {estimate:.2g}")
        try:
            count = count_in(function, box)
        except RootOnContour:
            continue
        if count > limits.ROOTS:
            raise _too_many(what, f"about {count:,}")
        return box, count
    raise UndecidedError(f"rounding error swamps the characteristic function at the edge of {what}; move the edge")


def _too_many(what: str, amount: str) -> LimitError:
    return LimitError(f"{what} holds {amount} roots, but the limit is {limits.ROOTS:,}; ask for a smaller region")


def half_plane(function: CharacteristicFunction, left: float) -> tuple[Box, int]:
    """A box with every root of Re s >= `left`, and its count."""
    chain, unit = function.difference.abscissa, 1 / (function.longest_delay or 1e-300)
    if left <= chain + 1e-9 * unit and function.difference.is_neutral:
        suggestion = f"({left:g}, {max(chain, 0) + 3 * unit:.3g}, {-50 * unit:.3g}, {50 * unit:.3g})"
        raise InputError(
            f"infinitely many roots lie right of {left:g} or crowd that line, since a chain of this neutral system "
            f"approaches Re s = {chain + 0.0:.6g}; give a region, such as region={suggestion}"
        )
    what = f"the half-plane right of {left:g}"
    if -left * function.longest_delay > LARGEST_EXPONENT / 2:
        raise _too_many(what, f"about 1e{-left * function.longest_delay / math.log(10) / max(function.degree, 1):.0f}")
    room = room_left_of(function, left)
    return _counted(function, lambda pad: half_plane_box(function, left - pad * room), what)


def room_left_of(function: CharacteristicFunction, left: float) -> float:
    """The distance of which `PADS` are shares: one over which neither a chain nor many more roots are met."""
    if not function.longest_delay:
        return min(half_plane_box(function, left).size, abs(left) or math.inf)
    return min(1 / function.longest_delay, 5 * (left - function.difference.abscissa))


def rectangle(function: CharacteristicFunction, region: Box) -> tuple[Box, int]:
    """A box that holds every root of `region` or its mirror image, and its count."""
    left, right, low, high = region
    low, high = max(low, -high, 0), max(high, -low)
    unit = min(max(right - left, high - low), 1 / (function.longest_delay or 1e-300))
    if left - unit > function.difference.abscissa:
        bound, top = function.extent(left - unit * PADS[-1])
        right, high = max(min(right, bound), left), max(min(high, top), low)
    if not math.isfinite(left + right + high):
        raise LimitError("the region is unbounded and holds infinitely many roots; give it finite edges")

    def padded(pad: float) -> Box:
        room = pad * unit + 1e-7 * max(abs(left), low)
        return Box(left - room, right + room, low - room if low > room else -high - room, high + room)

    return _counted(function, padded, "the region")


def rightmost(function: CharacteristicFunction, few: int = FEW) -> tuple[Box, int]:
    """A half-plane with a few roots in it. Near a neutral chain it may hold none."""
    chain, delay = function.difference.abscissa, function.longest_delay
    if not function.degree and not function.difference.is_neutral:
        return Box(-1, 1, -1, 1), 0
    lines = _trial_lines(function, few)
    nearest = [chain + gap / delay for gap in CHAIN_GAPS] if function.difference.is_neutral else [-math.inf]
    for floor in nearest:
        affordable = (
            line
            for line in (max(line, floor) for line in lines)
            if expected_roots(function, 2 * function.extent(line)[1]) < 30 * FEW + 2 * function.degree
        )
        line = next(affordable, max(lines[-1], floor))
        box, count = half_plane(function, line)
        step = max(abs(line), 0.01 / (delay or 1))
        while not count and line > floor:
            line, step = max(line - step, floor), 2 * step
            box, count = half_plane(function, line)
        if count:
            break
    # Bisect where the trial roots missed a crowd that lies further right.
    crowd, empty = 2 * FEW if function.channels() is None else 6 * FEW + function.degree, box.right
    for _ in range(40):
        if count <= crowd or (empty - box.left) * delay < 1e-3 * (abs(empty) > 0):
            break
        middle = 0.0 if box.left < 0 < empty else box.left / 8 if empty == 0 else (box.left + empty) / 2
        narrower, fewer = half_plane(function, middle)
        box, count, empty = (narrower, fewer, empty) if fewer else (box, count, middle)
    return box, count


def _trial_lines(function: CharacteristicFunction, few: int) -> list[float]:
    """Lines just left of the `few` rightmost roots that a quick search finds, leftmost first."""
    delay, lines = function.longest_delay, function.channels()
    with np.errstate(all="ignore"):
        points = function.landmarks() if lines is None else spectral_seeds(lines, 0, 12 / (delay or 1))
        if delay and len(points):
            size = 2 * np.abs(points).max() + 10 / delay
            trial = Spectrum(function, Box(-min(size, 200 / delay), size, -size, size))
            trial.search(points[np.argsort(-points.real)[: 4 + 4 * few]])
            points = np.append(trial.roots()[0], points[:0] if trial.tally() else points[np.argmax(points.real)])
    if not len(points):
        return [-0.01 / (delay or 1)]
    parts = np.sort(points.real)[::-1][:few]
    room = 0.02 * np.minimum(np.abs(points).max() or 1, 1 / (delay or 1e-300))
    return [float(part) for part in np.unique(parts) - room]
