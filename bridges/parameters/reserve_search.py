"""Which of the stable values of one parameter keep a reserve."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, LimitError, UndecidedError
from ...numeric.parameters.critical_values import plane_crossings
from ...numeric.parameters.intervals import Interval, clipped, inside
from ...numeric.parameters.nyquist_path import passing, touching
from ...symbolic.algebra.names import printable, symbol
from ...symbolic.models import Model
from ..lowering.measured_loop import is_measured
from ..lowering.scalar_family import ScalarFamily
from ..result import cell
from ..spectrum.roots import roots
from ..spectrum.stability import stability
from .measured_range import measured_range
from .ranges import _doubt, _range_in
from .reserve import WORDS, End, Limit, Path, Reserve

Test = Callable[[Array], Array]
"""For values of the parameter, the frequency at which the reserve is lost; NaN where it holds."""

RIM = np.geomspace(1e-9, 1e-2, 15)
SHARES = np.concatenate([RIM, np.linspace(0.02, 0.98, 81), 1 - RIM[::-1]])
FEW_SHARES = np.array([1e-5, 1e-2, *np.linspace(0.06, 0.94, 12), 0.99, 1 - 1e-5])  # where each test takes a count
RADIANS, MOST_TURNS = 60.0, 300  # how far an endless delay is searched, and the crossing equations solved
BESIDE = 1e-5  # of an interval; how far from an end the second method is asked


@dataclass
class Kept:
    """The `intervals` in which a reserve holds. `ends` gives the limit and the frequency at each critical value."""

    model: Model
    name: str
    intervals: list[Interval]
    ends: dict[float, tuple[Limit, float]]
    reach: float = math.inf
    doubts: list[str] = field(default_factory=list)
    lost_to: list[Limit] = field(default_factory=list)
    """What took away the lowest values that were left, each time."""

    def narrow(self, reserve: Reserve, pieces: list[Interval]) -> None:
        """`pieces` are the intervals on which the model is defined."""
        with np.errstate(all="ignore"):
            for end in reserve.ends(self.model, [self.name]):
                self._keep(end.limit, [part for piece in pieces for part in self._by_end(end, piece)])
            for path in reserve.paths(self.model, [self.name]):
                self._keep(path.limit, [part for each in self.intervals for part in self._by_path(path, each)])

    def _keep(self, limit: Limit, intervals: list[Interval]) -> None:
        if self.intervals and (not intervals or intervals[0][0] > self.intervals[0][0]):
            self.lost_to.append(limit)
        self.intervals = intervals

    @property
    def _is_delay(self) -> bool:
        return any(delay.has(symbol(self.name)) for delay in self.model.delays)

    def _by_end(self, end: End, piece: Interval) -> list[Interval]:
        if not (stable := clipped(self.intervals, piece)):
            return []
        if self._is_delay:  # only so far need the windows be known
            piece = max(piece[0], 0.5 * stable[0][0]) if piece[0] >= 0 else piece[0], stable[-1][1]
        if self.name not in end.model.names:
            return stable * stability(end.model).stable
        if is_measured(end.model):
            measured = measured_range(end.model, self.name, piece)
            self.ends = {value: (end.limit, frequency) for value, frequency in measured.ends} | self.ends
            return [part for each in stable for part in clipped(measured.intervals, each)]
        if end.limit == "decay" and self._is_delay and not ScalarFamily.of(end.model, [self.name]):
            return [part for each in stable for part in self._by_counts(end, each)]
        found = _range_in(end.model, self.name, piece)
        self.reach = min(self.reach, found.reach)
        if piece[0] < found.reach < math.inf:  # up to there, the answer may be sure
            found = _range_in(end.model, self.name, (piece[0], found.reach))
        if found.evidence == "estimated":
            why = _doubt(found, self.name) if found.unsettled else "Its crossing equations did not settle every value."
            self.doubts.append(f"For the {WORDS[end.limit]}: {why}")
        for value, frequency in found.ends:
            self.ends.setdefault(value, (end.limit, frequency))
        return [part for each in stable for part in clipped(found.intervals, each) if not _is_rounding(part)]

    def _by_counts(self, end: End, interval: Interval) -> list[Interval]:
        def test(values: Array) -> Array:
            return np.array([np.nan if stability(at(value)).stable else 0.0 for value in values])

        def at(value: float) -> Model:
            return end.model.subs({self.name: float(value)})

        if interval[1] == math.inf:
            high = 2 * interval[0] or 1.0
            for _ in range(40):
                if not np.isnan(test(np.array([high]))[0]):
                    break
                high *= 2
            interval, self.reach = (interval[0], high), min(self.reach, high)
        found = self._sampled(end.limit, test, interval, _spread(interval, FEW_SHARES), 1)
        for value in {value for part in found for value in part} - set(interval):
            self.ends[value] = end.limit, float(abs(max(roots(at(value)).values, key=lambda root: root.real).imag))
        return found

    def _by_path(self, path: Path, interval: Interval) -> list[Interval]:
        def test(values: Array) -> Array:
            return path.met(values).frequency

        if interval[1] == math.inf and self._is_delay:
            if _is_dead_time(path):
                return [interval]
            loud = float(path.met(np.array([inside(interval)])).loud[0])
            if not loud and self.name not in self.model._coefficient_names:
                return [interval]
            interval = interval[0], 2 * interval[0] + RADIANS / (loud if 0 < loud < math.inf else 1)
            self.reach = min(self.reach, interval[1])
        if not path.family:
            return self._sampled(path.limit, test, interval, _spread(interval, FEW_SHARES), 1)
        values = _spread(interval, SHARES)
        try:
            critical = np.unique(_critical_values(path, interval, values))
        except (LimitError, UndecidedError):
            self._doubt_samples(path.limit, len(values))
        else:
            values = np.union1d(values, (critical[1:] + critical[:-1]) / 2)
        if math.isinf(interval[1] - interval[0]):
            self.doubts.append(f"The {WORDS[path.limit]} was tested from {values[0]:.3g} to {values[-1]:.3g}.")
        found = self._sampled(path.limit, test, interval, values, 15)
        self._confirm(path, interval, found)
        return found

    def _sampled(self, limit: Limit, test: Test, interval: Interval, values: Array, cuts: int) -> list[Interval]:
        """Each change between two of the `values` is closed in on, by so many `cuts` at a time."""
        if cuts == 1:
            self._doubt_samples(limit, len(values))
        found = test(values)
        if (unsettled := np.isinf(found)).any():
            self.doubts.append(
                f"The {WORDS[limit]} is not settled near {values[unsettled][0]:.3g}, and left out there."
            )
        holds, edges = np.isnan(found), []
        for k in np.flatnonzero(holds[1:] != holds[:-1]):
            good, bad = (k, k + 1) if holds[k] else (k + 1, k)
            edge, frequency = _closed_in(test, values[good], values[bad], found[bad], cuts)
            self.ends[edge] = limit, frequency
            edges.append(edge)
        edges = [interval[0]] * int(holds[0]) + edges + [interval[1]] * int(holds[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))

    def _doubt_samples(self, limit: Limit, count: int) -> None:
        self.doubts.append(f"The {WORDS[limit]} was tested at {count} values, and a change between two may be missed.")

    def _confirm(self, path: Path, interval: Interval, found: list[Interval]) -> None:
        """By `margins`, which finds the crossovers of the model itself. It speaks for all inputs at once."""
        trials = [(inside(part), True) for part in found[:3]] if path.is_alone else []
        trials += [] if found else [(inside(interval), False)]
        for part in found[:3]:
            for end, share in zip(part, (BESIDE, 1 - BESIDE), strict=True):
                if end not in interval:
                    near = inside(part, share)
                    trials += [(near, True)] * path.is_alone + [(2 * end - near, False)]
        for value, holds in trials:
            if not holds and (not interval[0] < value < interval[1] or any(a <= value <= b for a, b in found)):
                continue
            try:
                agrees = math.isnan(path.met_by_margins([value])) == holds
            except DelayKitError:
                self.doubts.append(f"The {WORDS[path.limit]} could not be confirmed at {cell(value)}.")
                continue
            if not agrees:
                raise UndecidedError(
                    f"two ways of finding the {WORDS[path.limit]} disagree at {printable(self.name, 40)} = "
                    f"{cell(value)}; ask margins() at the values that matter"
                )


def _is_rounding(interval: Interval) -> bool:
    """Two models may find an end that they share a few digits apart."""
    return math.isclose(*interval, rel_tol=1e-13)


def _spread(interval: Interval, shares: Array) -> Array:
    return np.array([inside(interval, share) for share in shares.tolist()])


def _closed_in(test: Test, good: float, bad: float, frequency: float, cuts: int) -> tuple[float, float]:
    for _ in range(60):
        if abs(bad - good) <= (1e-13 if cuts > 1 else 1e-9) * abs(good):
            break
        values = np.linspace(good, bad, cuts + 2)
        found = np.array([np.nan, *test(values[1:-1]), frequency])
        first = int(np.argmax(~np.isnan(found)))
        good, bad, frequency = values[first - 1], values[first], found[first]
    return float(good + bad) / 2, float(frequency)


def _is_dead_time(path: Path) -> bool:
    """Whether the parameter only delays the whole loop. Stable for all long delays, its gain then stays below 1."""
    if not path.family or path.names[0] in path.model._coefficient_names:
        return False
    p, gain = map(symbol, path.family.names)
    terms = path.family.quasi.triples()
    outside = {delay.diff(p) for _, delay, value in terms if value.subs(gain, 0) != 0}
    return outside == {0} and len({delay.diff(p) for _, delay, value in terms if value.has(gain)}) == 1


def _critical_values(path: Path, interval: Interval, samples: Array) -> list[float]:
    """Where the loop passes through the end of the path or touches its line: only there can the verdict change."""
    samples = samples[(SHARES > 5e-3) & (SHARES < 1 - 5e-3)]
    loops = path.loops(samples)
    if path.end.real and loops.differ_in_gain_alone:  # they touch the real axis all or none
        return []
    frequencies = np.concatenate(path.met(samples))
    if not (frequencies := frequencies[np.isfinite(frequencies) & (frequencies > 0)]).size:
        return []
    top = 2 * frequencies.max()
    spread = math.log(200 * top / frequencies.min())
    turns = spread * top * loops.delays.max() / 8
    if turns > MOST_TURNS:
        raise LimitError("too many turns")

    def plane(equation: Callable[..., Array], height: Array, place: Array) -> Array:
        w = top * np.exp(spread * (height - 1))
        places, back = np.unique(np.clip(np.nan_to_num(place), 1e-9, 1 - 1e-9), return_inverse=True)
        values = equation(path.loops(_spread(interval, places)).taken(back), w, path.end)
        return values

    equations = [touching, passing] if path.end.imag else [touching]
    points = [p for f in equations for p in plane_crossings(partial(plane, f), np.zeros_like, 1, 0, 1, turns)]
    return [inside(interval, place) for place, _ in points if 0 < place < 1]
