"""The stable intervals of one parameter: solve for the crossings, show that none that matters is left, and count."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array
from ..errors import IllPosedError, LimitError, UndecidedError
from ..spectrum.characteristic import CharacteristicFunction
from ..spectrum.verdict import chain_side
from ..spectrum.winding import Box, RootOnContour, count_in, half_plane_box
from .intervals import Interval, clipped, cut, inside, union, without

Point: TypeAlias = tuple[float, float]
"""A value of the parameter, and the frequency of the root on the axis: 0, positive, or infinite."""

TURNS = 3 ** np.arange(1, 9)  # of the longest delay: the frequencies up to which the search may go
BLIND_TURNS = (27, 81, 243, 729)  # the same, where no bound is in sight
ENDLESS = 2  # intervals that multiply like this when the search widens will not come to an end
CHEAP_TURNS = 3_000  # a count that only confirms may span this many
SLIVER = 1e-9  # relative; rounding leaves this much between an end and the witnesses beside it
NEAR = 1e-6  # relative; an end is confirmed by counts this far from it, or further if they cannot decide
NEAR_INFINITY = 1e-3  # the same where roots pass through infinity, and counts grow long
FAR = 10.0 ** np.arange(1, 7)  # where no bound is known, counts go this many times further out
MOST_MENDED = 8
MOST_PARTS = 6  # of one stretch that are treated one by one


class Varying(ABC):
    """A characteristic function with one parameter free."""

    fixed: list[Point]
    """The values that put a root at 0 or at infinity."""
    delay: float
    """The longest. It is 0 if the frequencies of the crossings are bounded without our help."""
    crowd: float = math.inf
    """More roots than this cannot leave the strip |Im s| < top, Re s > 0 by its upper and lower edges."""
    may_lose_crossings = False
    """Whether rounding can hide several crossings that share a frequency. Counts then look beside every open end."""

    @abstractmethod
    def function(self, value: float) -> CharacteristicFunction: ...

    @abstractmethod
    def crossings(self, top: float) -> list[Point]:
        """The pairs on the axis, up to this frequency."""

    @abstractmethod
    def unstable(self, top: float, frequencies: Array) -> list[Interval]:
        """Values that are certainly unstable, from points up to `top` and at these frequencies."""

    @abstractmethod
    def unbounded(self, interval: Interval, top: float) -> list[Interval]:
        """The parts of `interval` in which a crossing above `top` cannot be ruled out."""

    @abstractmethod
    def is_stable(self, value: float) -> bool:
        """The careful verdict, for a root too near the axis for a count in floating point."""

    @abstractmethod
    def frequency(self, value: float) -> float:
        """That of the rightmost root."""


class Found(NamedTuple):
    """In `unsettled` a crossing above `top` may have been missed. `mended` ends come from counts alone."""

    intervals: list[Interval]
    ends: list[Point]
    top: float
    unsettled: list[Interval]
    mended: list[float]


class Search:
    def __init__(self, varying: Varying, within: Interval) -> None:
        self.varying, self.within = varying, within
        self._turn = math.tau / varying.delay if varying.delay else math.inf
        self._scale = min((abs(value) for value, _ in varying.fixed if value), default=1.0)
        self._sections = cut(within, (value for value, _ in varying.fixed))
        self._unstable = [section for section in self._sections if self._is_lost(section)]
        self._verdicts: dict[float, bool] = {}

    def run(self) -> Found:
        for top in self._turn * TURNS if self.varying.delay else [math.inf]:
            self._witness(top, [])
            if (math.isinf(top) or not self._doubtful(top)) and (found := self._up_to(top)):
                return found
        previous = None
        for turns in BLIND_TURNS:
            found = self._up_to(turns * self._turn)
            if found and (not found.unsettled or (_agree(previous, found) and self._holds_far_out(found))):
                return found
            is_ending = previous and found and len(found.intervals) <= ENDLESS * len(previous.intervals)
            if turns > BLIND_TURNS[0] and not is_ending and (previous or not found):  # wider searches are slow
                break
            previous = found
        raise UndecidedError("more stable intervals keep appearing as the search widens; give within=(low, high)")

    def _doubtful(self, top: float) -> list[Interval]:
        """The values that may be stable, and may have a crossing above `top`."""
        doubtful = []
        for section in self._sections:
            parts = without(section, self._unstable)
            # Far out, the witnesses may leave a great many gaps. Those are bounded together.
            near = sorted(sorted(parts, key=_distance)[:MOST_PARTS])
            far = without((parts[0][0], parts[-1][1]), [(near[0][0], near[-1][1])]) if parts else []
            for whole in near + far:
                doubtful += [piece for part in self.varying.unbounded(whole, top) for piece in clipped(parts, part)]
        return union(doubtful)

    def _is_lost(self, section: Interval) -> bool:
        """Whether a chain or an odd number of real roots is unstable. Either changes only at a fixed value."""
        try:
            function = self.varying.function(inside(section, scale=self._scale))
        except IllPosedError:
            return True
        if chain_side(function) >= 0:
            return True
        right = function.extent(0)[0]
        near, far = function.log(np.array([0, 2 * right], complex))[0]
        return bool(np.isfinite(near + far) and math.cos((near - far).imag) < 0)

    def _witness(self, top: float, frequencies: list[float]) -> None:
        self._unstable = union([*self._unstable, *self.varying.unstable(top, np.array(frequencies))])

    def _open(self, interval: Interval) -> list[Interval]:
        """The parts that may be stable."""
        return [part for section in clipped(self._sections, interval) for part in without(section, self._unstable)]

    def _up_to(self, top: float) -> Found | None:
        """None if the counts show a crossing that may lie above `top`."""
        is_complete = not self._doubtful(top)
        low, high = self.within
        crossings = self.varying.crossings(top)
        ends = {value + 0.0: w for value, w in [*crossings, *self.varying.fixed] if low <= value <= high}
        self._witness(top, [w for value, w in crossings if value in ends])
        doubtful = [] if is_complete else self._doubtful(top)
        mended: list[float] = []
        while True:
            stretches = cut(self.within, ends)
            samples = self._samples(stretches, ends, doubtful)
            pairs = (pair for values in samples for pair in itertools.pairwise(sorted(values)))
            clash = next(((a, b) for a, b in pairs if self._verdicts[a] != self._verdicts[b]), None)
            if clash is None:
                break
            if math.isfinite(top) and clipped(doubtful, clash):
                return None
            if len(mended) == MOST_MENDED:
                raise UndecidedError("the counts keep finding ends that the crossing equations do not; narrow within=")
            mended.append(self._bisected(*clash))
            ends[mended[-1]] = self.varying.frequency(mended[-1])
        stable = [part for part, values in zip(stretches, samples, strict=True) if values and self._verdicts[values[0]]]
        unsettled = self._unsettled(stretches, stable, doubtful, top)
        # A value that parts two stable intervals must not be stable itself.
        for (_, end), (start, _) in itertools.pairwise(stable):
            if end == start and ends[end] < math.inf and self._count(end, CHEAP_TURNS):
                del ends[end]
        stable = [piece for whole in union(stable) for piece in cut(whole, ends)]
        return Found(stable, sorted(ends.items()), top, unsettled, mended)

    def _samples(
        self, stretches: list[Interval], ends: dict[float, float], doubtful: list[Interval]
    ) -> list[list[float]]:
        """For each stretch, values whose verdicts must agree: in each open part, and beside each stable end."""
        scale = min((abs(value) for value in ends if value), default=1.0)
        samples = [self._judged(stretch, scale, doubtful) for stretch in stretches]
        stable = [any(self._verdicts[value] for value in values) for values in samples]
        for index, (stretch, values) in enumerate(zip(stretches, samples, strict=True)):
            trials = []
            if stable[index]:
                shown = clipped(self._unstable, stretch)
                wide = [part for part in shown if not _is_sliver(part, stretch, scale)]
                trials = [[inside(part, scale=scale)] for part in wide[:2]]
                trials += [[inside(stretch, share, scale)] for share in (0.2, 0.8)]
            elif index in (0, len(stretches) - 1) and not values:
                trials = [[inside(stretch, scale=scale)]]
            for side, neighbour in enumerate((index - 1, index + 1)):
                is_open = self.varying.may_lose_crossings and values and math.isfinite(stretch[side])
                if stable[index] or is_open or (0 <= neighbour < len(stable) and stable[neighbour]):
                    trials.append(_beside(stretch, side, ends.get(stretch[side], math.inf), scale))
            for trial in trials:
                values += itertools.islice((value for value in trial if self._count(value, CHEAP_TURNS) is not None), 1)
        return samples

    def _judged(self, stretch: Interval, scale: float, doubtful: list[Interval]) -> list[float]:
        """Values with a verdict, in the open parts of `stretch`. Without a bound, only cheap counts are made."""
        if np.nextafter(*stretch) >= stretch[1]:
            return []
        parts = [part for part in self._open(stretch) if not _is_sliver(part, stretch, scale)]
        is_witnessed = any(not _is_sliver(part, stretch, scale) for part in clipped(self._unstable, stretch))
        values = []
        for low, high in sorted(parts, key=_distance)[:MOST_PARTS]:
            value = inside((low, high), scale=scale)
            if 0 < low * high < math.inf:
                value = math.copysign(abs(low) * (high / low) ** 0.4871, low)
            is_bounded = not clipped(doubtful, (low, high))
            if is_bounded and is_witnessed:  # a count only confirms the witness
                self._count(value, math.inf)
            elif is_bounded:
                self._verdict(value)
            elif not is_witnessed:
                with suppress(LimitError):  # the result names these values as unsettled
                    self._verdict(value)
            if self._count(value, CHEAP_TURNS) is not None:
                values.append(value)
        return values

    def _verdict(self, value: float) -> bool:
        if self._count(value, math.inf) is None:
            self._verdicts[value] = self.varying.is_stable(value)
        return self._verdicts[value]

    def _count(self, value: float, most_turns: float) -> bool | None:
        """Whether a count says stable; None if it cannot decide, or would take more than `most_turns`."""
        if value not in self._verdicts:
            try:
                function = self.varying.function(value)
                side = chain_side(function)
                verdict = None if side == 0 else side < 0 and _has_no_root(function, most_turns)
            except IllPosedError:
                verdict = False
            except (RootOnContour, LimitError):
                return None
            if verdict is None:
                return None
            self._verdicts[value] = verdict
        return self._verdicts[value]

    def _bisected(self, low: float, high: float) -> float:
        verdict = self._verdicts[low]
        while high - low > 1e-3 * SLIVER * max(abs(low), abs(high)) > 1e-60:
            middle = 0.0 if low < 0 < high else (low + high) / 2
            low, high = (middle, high) if self._verdict(middle) == verdict else (low, middle)
        return (low + high) / 2

    def _unsettled(
        self, stretches: list[Interval], stable: list[Interval], doubtful: list[Interval], top: float
    ) -> list[Interval]:
        unsettled = []
        for stretch in stretches:
            parts = [part for part in clipped(doubtful, stretch) if not _is_sliver(part, stretch, self._scale)]
            if parts and (stretch in stable or not self._is_crowded(stretch, top)):
                unsettled += parts
        return union(unsettled)

    def _is_crowded(self, stretch: Interval, top: float) -> bool:
        if math.isinf(self.varying.crowd):
            return False
        for share in (0.4871, 0.999, 0.001):
            try:
                function = self.varying.function(inside(stretch, share, self._scale))
                if count_in(function, Box(0, half_plane_box(function, 0).right, -top, top)) > self.varying.crowd:
                    return True
            except (RootOnContour, LimitError, IllPosedError):
                continue
        return False

    def _holds_far_out(self, found: Found) -> bool:
        """Whether counts agree with `found`, far into the parts that are not settled."""
        for part in found.unsettled[:3] + found.unsettled[3:][-3:]:
            for share in (*(1 / FAR), 0.4871, *(1 - 1 / FAR)):
                value = inside(part, share, self._scale)
                stable = any(low < value < high for low, high in found.intervals)
                if part[0] < value < part[1] and self._count(value, CHEAP_TURNS) not in (stable, None):
                    return False
        return True


def _agree(first: Found | None, second: Found) -> bool:
    if first is None or len(first.intervals) != len(second.intervals):
        return False
    return np.allclose(first.intervals, second.intervals, 100 * SLIVER, 0)


def _has_no_root(function: CharacteristicFunction, most_turns: float) -> bool | None:
    """Right of the axis. Low frequencies come first: one root there settles it, and is far cheaper to find."""
    box = half_plane_box(function, 0)
    turn = math.tau / function.longest_delay if function.longest_delay else math.inf
    turns = 10.3
    while 5 * turns * turn < box.high and turns < most_turns:
        if count_in(function, Box(0, min(box.right, 1e6 * turns * turn), -turns * turn, turns * turn)):
            return False
        turns *= 15
    return None if box.high / turn > most_turns else count_in(function, box) == 0


def _is_sliver(part: Interval, stretch: Interval, scale: float) -> bool:
    size = max(abs(part[0]), abs(part[1])) if part[0] and part[1] else scale
    return part[1] - part[0] < min(SLIVER * size, 1e-3 * (stretch[1] - stretch[0]))


def _distance(part: Interval) -> float:
    return max(part[0], -part[1], 0)


def _beside(stretch: Interval, side: int, frequency: float, scale: float) -> list[float]:
    """Values ever further from one end of `stretch`."""
    end, width = stretch[side], stretch[1] - stretch[0]
    if math.isinf(end):
        return [inside(stretch, share if side else 1 - share, scale) for share in (0.999, 0.9)]
    size = min(abs(end) or scale, width) * (-1 if side else 1)
    steps = [step for step in (NEAR, 1e-4, NEAR_INFINITY, 0.03) if step >= NEAR_INFINITY or math.isfinite(frequency)]
    return [end + size * step for step in steps if end + size * step != end]
