"""Every stable interval of one parameter."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ...numeric.errors import IllPosedError, InputError, UndecidedError
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.verdict import chain_side, count_unstable
from ...numeric.spectrum.winding import Box, RootOnContour, count_in
from ...symbolic.algebra.names import names_in, printable, require_values, symbol
from ...symbolic.models import Model
from ...symbolic.notation.inputs import as_bounds
from ..crossings.delay_margin import delay_margin
from ..lowering.numeric_form import closed_system
from ..result import Result, Rows, Table, cell, intervals_text
from .critical_values import CriticalValues, Point

SAME = 1e-9  # relative; critical values this close are one
FIRST_TURNS, MOST_TURNS = 6, 60  # of the longest delay, in the first search for crossings
WIDENINGS = 4


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ParameterRange(Result):
    """`intervals` are the open (low, high) intervals of stability inside `within`.

    `ends` gives, for each critical value, the frequency of the root that is then on the imaginary axis: 0,
    positive, or infinite. Crossings were solved for up to `frequency_limit`.
    """

    name: str
    within: tuple[float, float]
    intervals: tuple[tuple[float, float], ...]
    ends: tuple[Point, ...]
    frequency_limit: float
    note: str

    title = "Stable range"

    def frequency_at(self, value: float) -> float | None:
        return next((frequency for end, frequency in self.ends if end == value), None)

    def _rows(self) -> Rows:
        return [
            ("within", intervals_text([self.within]) if math.isfinite(self.within[1]) else None),
            (f"stable for {printable(self.name)} in", intervals_text(self.intervals, 12)),
            ("note", self.note or None),
        ]

    def _table(self) -> Table:
        ways = {0: "a real root passes through 0", math.inf: "roots pass through infinity"}
        edges = sorted({end for interval in self.intervals for end in interval})
        found = [(end, frequency) for end in edges if (frequency := self.frequency_at(end)) is not None]
        return ("end", "what happens"), [
            (end, ways.get(w, f"a pair crosses at frequency {cell(w)}")) for end, w in found
        ]


def parameter_range(model: object, name: str, within: Any = None) -> ParameterRange:
    """The stable intervals of a gain, a time constant or a delay, with all else fixed.

    The ends solve the crossing equations. A parameter that does not enter as a ratio of polynomials, or that is
    both in a delay and in a coefficient, needs finite bounds `within`.

    >>> [tuple(round(end, 6) for end in pair) for pair in parameter_range("s + k*exp(-s)", "k").intervals]
    [(0.0, 1.570796)]
    """
    given, name = closed_system(model, "parameter_range").recalling(name)
    low, high = (-math.inf, math.inf) if within is None else as_bounds(within, "within")
    given = given.without_values([name])
    fixed = given.resolved()
    require_values(fixed.names - {name})
    if name in names_in(fixed.delays):
        low = max(low, 0.0)
        if high <= low:
            raise InputError(f"{printable(name, 40)} is a delay, so it cannot be negative")
        if name not in fixed._coefficient_names and all(_is_affine(delay, name) for delay in fixed.delays):
            return _range_of_delay(given, name, low, high)
    with np.errstate(all="ignore"):
        critical = CriticalValues(fixed, name, (low, high))
        intervals, ends, top = _Search(critical, low, high).run()
    note = f"Crossings were solved for up to the frequency {top:.4g}; the last widening changed nothing."
    return ParameterRange(
        model=given,
        evidence="checked",
        name=name,
        within=(low, high),
        intervals=tuple(intervals),
        ends=tuple(ends),
        frequency_limit=top,
        note=note if critical.delay and not math.isfinite(high - low) else "",
    )


def _is_affine(delay: Any, name: str) -> bool:
    slope = sympy.diff(delay, symbol(name))
    return bool(slope.is_Rational and slope >= 0 and delay.subs(symbol(name), 0) >= 0)


def _range_of_delay(model: Model, name: str, low: float, high: float) -> ParameterRange:
    margin = delay_margin(model, name, up_to=high)
    if margin.more_windows:
        raise UndecidedError(f"the stable windows of {printable(name, 40)} go on and on; give within=(low, high)")
    intervals = tuple((max(start, low), end) for start, end in margin.windows if end > low)
    ends = []
    for end in sorted({end for interval in intervals for end in interval if 0 < end < math.inf}):
        turns = [((end - c.first_delay) / c.period, c.frequency) for c in margin.crossings]
        ends += [(end, frequency) for turn, frequency in turns if abs(turn - round(turn)) < SAME][:1]
    return ParameterRange(
        model=model,
        evidence=margin.evidence,
        name=name,
        within=(low, high),
        intervals=intervals,
        ends=tuple(ends),
        frequency_limit=math.inf,
        note="",
    )


class _Search:
    """Solve for crossings up to a frequency, judge each stretch between them by a count, and widen."""

    def __init__(self, critical: CriticalValues, low: float, high: float) -> None:
        self.critical, self.low, self.high = critical, low, high
        self._bound = 0.0  # on the frequency of a crossing, over the stretches that must be covered

    def run(self) -> tuple[list[tuple[float, float]], list[Point], float]:
        critical = self.critical
        fastest = 4 * float(critical.rates.max(initial=0)) or 1.0
        turn = math.tau / critical.delay if critical.delay else 0
        # Without a delay the eliminant is a polynomial, and a wide search costs little.
        top = min(max(fastest, FIRST_TURNS * turn), MOST_TURNS * turn) if turn else 1e4 * fastest
        previous = None
        for _ in range(WIDENINGS + 1):
            ends = self._distinct(critical.fixed + critical.crossings(top))
            intervals, consistent = self._stable_intervals([value for value, _ in ends], top)
            settled = (
                previous is not None and len(previous) == len(intervals) and np.allclose(previous, intervals, 1e-7, 0)
            )
            if consistent and (critical.whole or (settled and self._bound <= top)):
                return intervals, ends, math.inf if critical.whole else top
            previous, top = intervals, max(3 * top, min(1.01 * self._bound, 100 * top))
        raise UndecidedError("more stable intervals keep appearing as the search widens; give within=(low, high)")

    def _distinct(self, points: list[Point]) -> list[Point]:
        kept: list[Point] = []
        for value, frequency in points:
            if self.low <= value <= self.high and not any(
                math.isclose(value, other, rel_tol=SAME) for other, _ in kept
            ):
                kept.append((value + 0.0, frequency))
        return sorted(kept)

    def _stable_intervals(self, values: list[float], top: float) -> tuple[list[tuple[float, float]], bool]:
        edges = sorted({self.low, *values, self.high})
        scale = max((abs(edge) for edge in edges if math.isfinite(edge)), default=0) or 1.0
        intervals, consistent, self._bound = [], True, 0.0
        for low, high in itertools.pairwise(edges):
            inside = _interior(low, high, scale)
            if self._is_stable(inside(0.4871), top):
                intervals.append((low, high))
                # A crossing that the search has missed would show as a change of verdict near an end.
                consistent &= all(self._is_stable(inside(share), top) for share in (0.003, 0.2, 0.8, 0.997))
        return intervals, consistent

    def _is_stable(self, value: float, top: float) -> bool:
        try:
            function: CharacteristicFunction = self.critical.function([value])
        except IllPosedError:
            return False
        if chain_side(function) >= 0:
            return False
        right, bound = function.extent(0)
        if bound > top:  # one unstable root at a low frequency settles it, and is far cheaper to find
            try:
                if count_in(function, Box(0, min(right, 1e6 * top), -top, top)):
                    return False
            except RootOnContour:
                pass
        stable = count_unstable(function) == (0, 0)
        if math.isfinite(self.high - self.low) and not function.difference.is_neutral:
            self._bound = max(self._bound, bound * stable)
        return stable


def _interior(low: float, high: float, scale: float) -> Callable[[float], float]:
    """A map from (0, 1) onto the interval, which may be unbounded."""
    if math.isfinite(high - low):
        return lambda share: low + share * (high - low)
    if math.isfinite(low):
        return lambda share: low + scale * share / (1 - share)
    if math.isfinite(high):
        return lambda share: high - scale * (1 - share) / share
    return lambda share: scale * math.tan(math.pi * (share - 0.5))
