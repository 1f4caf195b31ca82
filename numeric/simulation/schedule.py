"""What both integrators know of the delays and the functions of time before their first step."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import limits
from ..arrays import EPS, Array
from .breaks import Breaks
from .propagator import NUDGE
from .survey import Sampler, Survey
from .trajectory import Before, Delay, Trajectory, delays_at

MOST_SPANNED = 6  # stored steps that one step may read through a delay; more could hide a pulse between its nodes

Inputs: TypeAlias = Array | Sampler
"""Constant from time 0, or a function from times to values [input, time]."""


class Schedule:
    """`lines`, `taps` and `outputs` are the delays of the variables, of the inputs and of the outputs.

    `surveys` holds one for each function of time, and `given` is that of the inputs. `jumps` are times at which the
    user says that something starts.
    """

    def __init__(
        self,
        delays: tuple[list[Delay], list[Delay], list[Delay]],
        history: Before,
        inputs: Inputs,
        until: float,
        tolerance: float,
        jumps: Sequence[float],
    ) -> None:
        self._lines, self._taps, outputs = delays
        reading = [*self._lines, *outputs]
        self._delays = {
            delay: Survey(partial(_delay_values, delay), (0.0, until), tolerance, jumps)
            for delay in dict.fromkeys(reading + self._taps)
            if callable(delay)
        }
        reaches = [(self._delays[d].values - self._delays[d].times).max() if callable(d) else d for d in reading]
        history.look_back(max(reaches, default=0.0), tolerance, jumps)
        self._past = history.survey
        self.given = Survey(inputs, (0.0, until), tolerance, jumps) if callable(inputs) else None
        self.surveys = [survey for survey in (self.given, *self._delays.values(), self._past) if survey]
        self.has_varying_delay = bool(self._delays)
        self.memory = sum(max((d for d in part if not callable(d)), default=0.0) for part in (reading, self._taps))

    def breaks(self, D: Array) -> Breaks:
        """The discontinuities to come, if D feeds the lines straight through."""
        past, given = (survey.breaks if survey else [] for survey in (self._past, self.given))
        breaks = Breaks(self._lines, self._taps, D, past, [(0.0, 0.0), *given])
        for survey in self._delays.values():
            breaks.expect(survey.breaks)
        breaks.passing(0.0, 0)
        return breaks


def require_progress(trajectory: Trajectory, tries: int, until: float, advice: str = "shorten the horizon") -> None:
    # Judged by the latest steps, since the first ones may have been a transient.
    steps, edges = trajectory.steps, trajectory.edges
    pace = 1024 / (edges[-1] - edges[max(steps - 1024, 0)] + 1e-300)
    expected = steps + 0.3 * pace * (until - edges[-1]) * (tries > 4096)
    limits.require(max(expected, tries / 3), limits.SIMULATION_STEPS, "simulation steps", advice)


def looking_back(delay: Delay, times: Array, inside: Array) -> tuple[Array | float, Array]:
    """The delay at each node, and the time that it reads, moved a little to the right side of any jump."""
    lag = delays_at(delay, inside)
    read = inside - lag
    if not callable(delay):
        return lag, read
    rounding = 8 * EPS * (times[-1] + abs(read[0]))
    if np.ptp(read) <= rounding < (times[-1] - times[0]) / 8:  # a hold, which takes the value after a jump
        return times - read[-1], np.full(len(times), read[-1] + NUDGE * times[-1])
    return lag, read + 8 * EPS * inside


def grouped(taps: Sequence[tuple[Any, int]], offset: int) -> list[tuple[Delay, Array, Array]]:
    """(delay, places from `offset` on, sources) for each distinct delay."""
    groups: dict[Any, list[tuple[int, int]]] = {}
    for place, (delay, source) in enumerate(taps, offset):
        groups.setdefault(delay, []).append((place, source))
    return [(delay, np.array(members)[:, 0], np.array(members)[:, 1]) for delay, members in groups.items()]


def _delay_values(delay: Delay, times: Array) -> Array:
    return np.atleast_2d(delays_at(delay, times))
