"""From the crossings of the imaginary axis to the count of unstable roots at every delay."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import UndecidedError

SIMULTANEOUS = 1e-14  # relative; crossings this close in delay differ by rounding alone
HALF_TURN = 1e-11  # an angle this near pi is pi
ENDLESS_SHOWN = 10


@dataclass(frozen=True)
class Crossing:
    """A pair of roots at +-j `frequency`, at the delays ``first_delay + k * period``.

    `change` is what each passage adds to the count of unstable roots, and `multiplicity` the number of pairs
    that meet on the axis. `rekasius` is T in exp(-tau s) = (1 - T s) / (1 + T s); it may be infinite.
    So is the `period`, where the delays of the model have no short common one, and for a real root, which passes
    through 0 once, at the frequency 0.
    """

    frequency: float
    first_delay: float
    period: float
    change: int
    multiplicity: int
    rekasius: float

    @staticmethod
    def at(frequency: float, angle: float, multiple: float, change: int, pairs: int) -> Crossing:
        """The crossing at which a delay of `multiple` times tau turns the phase by `angle`."""
        rekasius = math.inf if abs(angle - math.pi) < HALF_TURN else math.tan(angle / 2) / frequency
        rate = float(multiple * frequency)
        return Crossing(float(frequency), float(angle) / rate, math.tau / rate, change, pairs, float(rekasius))

    @staticmethod
    def once(frequency: float, delay: float, change: int, multiplicity: int = 1) -> Crossing:
        """A crossing that does not repeat."""
        turn = frequency * delay
        rekasius = math.tan(turn / 2) / frequency if 0 < turn < math.inf else delay / 2
        rekasius = math.inf if abs(turn % math.tau - math.pi) < HALF_TURN else rekasius
        return Crossing(float(frequency), float(delay), math.inf, int(change), int(multiplicity), float(rekasius))

    @property
    def direction(self) -> int:
        """+1 to the right as the delay grows, -1 to the left, 0 for roots that touch and turn back."""
        return (self.change > 0) - (self.change < 0)

    @property
    def first_positive_delay(self) -> float:
        return self.first_delay or self.period


Obstacle: TypeAlias = Literal["neutral", "critical", "fragile", "origin", "fixed"]
"""Why no positive delay is stable: chains right of the axis, on it, or put there by the least change of the delay,
or a root that stays at 0 or at jw."""


@dataclass(frozen=True)
class DelayProfile:
    """The number of roots right of the axis: `start` at small positive delays, then a step at each crossing.

    Without delay, `right` roots lie right of the axis and `on_axis` on it. Nothing is known past the delay `reach`.
    Of those on the axis, `leaving` are at 0 only while a hold or an integral has no length. They spoil no margin.
    """

    right: int
    on_axis: int
    start: int = 0
    crossings: tuple[Crossing, ...] = ()
    obstacle: Obstacle | None = None
    reach: float = math.inf
    leaving: int = 0

    @staticmethod
    def of_product(factors: list[DelayProfile]) -> DelayProfile:
        """The profile of a product, from those of its factors."""
        reach = min(factor.reach for factor in factors)
        repeats = Counter(c for factor in factors for c in factor.crossings if c.first_delay < reach)
        crossings = [replace(c, change=n * c.change, multiplicity=n * c.multiplicity) for c, n in repeats.items()]
        obstacles = {factor.obstacle for factor in factors}
        return DelayProfile(
            sum(factor.right for factor in factors),
            sum(factor.on_axis for factor in factors),
            sum(factor.start for factor in factors),
            tuple(sorted(crossings, key=lambda crossing: crossing.first_delay)),
            next((worst for worst in get_args(Obstacle) if worst in obstacles), None),
            reach,
            sum(factor.leaving for factor in factors),
        )

    @property
    def first_crossing(self) -> float:
        """The least positive delay with a root on the axis."""
        return min((crossing.first_positive_delay for crossing in self.crossings), default=math.inf)

    @property
    def margin(self) -> float:
        is_lost = self.obstacle or self.right or self.on_axis > self.leaving or self.start
        return 0.0 if is_lost else self.first_crossing

    @property
    def repeats(self) -> bool:
        return any(math.isfinite(crossing.period) for crossing in self.crossings)

    def count(self, delay: float) -> int:
        """The count at a positive `delay`. A pair on the axis is not right of it."""
        total = self.start
        for crossing in self.crossings:
            past = delay * (1 - crossing.direction * SIMULTANEOUS) - crossing.first_positive_delay
            total += crossing.change * (math.floor(past / crossing.period) + 1 if past >= 0 else 0)
        return total

    def steps(self, up_to: float) -> tuple[Array, Array]:
        """(edges, counts): the count is ``counts[k]`` between ``edges[k]`` and ``edges[k + 1]``."""
        up_to = min(up_to, self.reach)
        passages = [
            (up_to - c.first_positive_delay) / c.period + 1 if c.first_positive_delay <= up_to else 0
            for c in self.crossings
        ]
        limits.require(sum(passages), limits.LISTED_CROSSINGS, f"crossings up to {up_to:g}", "lower up_to")
        delays, changes = np.zeros(1), np.array([self.start])
        for crossing, number in zip(self.crossings, passages, strict=True):
            later = min(crossing.period, up_to) * np.arange(int(number))  # a longer period, even infinite, is unused
            delays = np.append(delays, crossing.first_positive_delay + later)
            changes = np.append(changes, np.full(int(number), crossing.change))
        order = np.argsort(delays, kind="stable")
        order = order[delays[order] < up_to * (1 - SIMULTANEOUS)]
        edges, counts = np.append(delays[order], up_to), np.cumsum(changes[order])
        wide = edges[1:] > edges[:-1] * (1 + SIMULTANEOUS)
        if counts[wide].min() < 0:
            raise UndecidedError("the crossings found do not add up; try another method")
        return np.append(edges[:-1][wide], up_to), counts[wide]

    def horizon(self) -> float:
        """A delay past which the system is never stable again; infinite if there is none.

        Each crossing has passed at least (tau - first) / period times and at most once more. On balance more
        roots enter than leave, unless all of them only touch the axis.
        """
        if math.isfinite(self.reach):
            return math.inf
        once = [crossing for crossing in self.crossings if math.isinf(crossing.period)]
        last = max((crossing.first_delay for crossing in once), default=0.0)
        if not any(crossing.change for crossing in self.crossings if math.isfinite(crossing.period)):
            return 2 * last if self.start + sum(crossing.change for crossing in once) else math.inf
        drift = sum(crossing.change / crossing.period for crossing in self.crossings)
        lag = sum(c.change * (c.first_positive_delay / c.period - (c.change < 0)) for c in self.crossings)
        return max((lag - self.start + 1) / drift, 0.0) if drift > 0 else math.inf

    def windows(self, up_to: float | None) -> tuple[tuple[tuple[float, float], ...], bool]:
        """The stable intervals of the delay, and whether more of them follow the last one listed."""
        if self.obstacle:
            return (), False
        if math.isfinite(self.reach):
            edges, counts = self.steps(up_to or self.reach)
            listed = tuple((float(edges[k]), float(edges[k + 1])) for k in np.flatnonzero(counts == 0))
            return listed, up_to is None or up_to > self.reach
        if not self.repeats:
            edges, counts = self.steps(up_to or 2 * max((c.first_delay for c in self.crossings), default=1.0))
            edges[-1] = up_to or math.inf
            return tuple((float(edges[k]), float(edges[k + 1])) for k in np.flatnonzero(counts == 0)), False
        horizon = self.horizon()
        rate = sum(1 / crossing.period for crossing in self.crossings)
        if up_to is not None:
            end = min(up_to, horizon)
        elif math.isinf(horizon):
            settled = max((c.first_delay for c in self.crossings if math.isinf(c.period)), default=0.0)
            end = settled + (ENDLESS_SHOWN + len(self.crossings) + 1) / rate
        else:
            end = min(horizon, limits.LISTED_CROSSINGS / 2 / rate)
        if end == 0:
            return (), False
        edges, counts = self.steps(end)
        stable = np.flatnonzero(counts == 0)
        if up_to is not None:
            limits.require(len(stable), 100 * limits.WINDOWS, f"stable windows up to {up_to:g}", "lower up_to")
        else:
            whole = stable[stable < len(counts) - 1]
            stable = whole[: ENDLESS_SHOWN if math.isinf(horizon) else limits.WINDOWS]
            end = end if len(stable) == len(whole) else float(edges[stable[-1] + 1])
        return tuple((float(edges[k]), float(edges[k + 1])) for k in stable), up_to is None and end < horizon
