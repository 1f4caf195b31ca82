"""Simulation of an implicit system by the method of steps, with a collocation polynomial on each.

As in the linear integrator, steps end on the discontinuities that the delays carry forward, and may be far longer
than a delay. Errors are relative to each signal alone, so a population may sink to 1e-30 and come back.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NoReturn

import numpy as np

from ... import limits
from ...arrays import Array
from ...errors import IllPosedError, InputError, UndecidedError
from ..integrator import OVERFLOW
from ..propagator import NUDGE
from ..schedule import MOST_SPANNED, Inputs, Schedule, grouped, looking_back, require_progress
from ..trajectory import Delay, Trajectory
from .implicit import Implicit
from .prehistory import Prehistory
from .radau import Radau, Reading, Step, travel

MOST_FORCED = 20  # failed steps of the least length, near each other: more is no jump, but chatter
MOST_AIMS = 4
BLOW_UP, LAST_MOMENT = 10, 1e-7  # a signal that grows so many times in this last share of the time has a pole


class Collocation:
    """`resting` holds the inputs before time 0. The entries after those are the inputs' derivatives."""

    def __init__(
        self,
        system: Implicit,
        history: Prehistory,
        inputs: Inputs,
        resting: Array,
        until: float,
        tolerance: float,
        jumps: Sequence[float],
        nodes: int,
    ) -> None:
        self.system, self.history, self.inputs, self._resting = system, history, inputs, resting
        self._tolerance, self._points = tolerance, nodes + 2
        self._line_groups = [group for group in grouped(system.taps, 0) if group[0] != 0]
        self._input_groups = grouped(system.input_taps, len(system.sources))
        lines, taps = ([delay for delay, _, _ in groups] for groups in (self._line_groups, self._input_groups))
        lines = list(dict.fromkeys(lines + [end for window in system.windows for end in window.ends]))
        reaches = [window.high for window in system.windows]
        self.schedule = Schedule((lines, taps, [*reaches]), history, inputs, until, tolerance, jumps)
        self.readouts: list[tuple[Delay, int, int]] = [(0.0, index, row) for index, row in enumerate(system.outputs)]

        self.controlled = (system.depths > 0) | (system.orders[system.variables] == 0)
        self.controlled[[*system.sources[~system.is_current[: len(system.sources)]], *system.outputs]] = True
        self._radau = Radau(system, nodes, tolerance, self.controlled)
        self.trajectory = Trajectory(len(system.labels), history, np.zeros(0))
        self.state, self._travels = history.start(), np.zeros(len(system.labels))
        self._longest = until / 64 if self.schedule.surveys else math.inf
        self._step = min([until / 64, *(delay for delay in lines if not callable(delay))])
        self._shortest, self._forced = 1e-17 * self._step, 0
        self.breaks = self.schedule.breaks(self._feedthrough())
        constant = [delay for delay in lines if not callable(delay)]
        if constant and not self.breaks.smoothing:
            what = "steps between a neutral system's jumps"
            limits.require(until / max(constant), limits.SIMULATION_STEPS, what, "shorten the horizon")

    def _feedthrough(self) -> Array:
        """How the highest derivatives depend on their own past, at the start."""
        system = self.system
        reading, _ = self._read(0.0, self._shortest)
        arguments = reading.known[:, :1].copy()
        arguments[system.is_current, 0] = self.state[system.sources[system.is_current[: len(system.sources)]]]
        matrices = np.zeros((2, len(system.orders), len(system.orders)))
        for line, place, slope in zip(*system.entries, system.partials(arguments)[:, 0], strict=True):
            if place < len(system.taps) and not system.depths[row := system.sources[place]]:
                current = system.is_current[place]
                matrices[int(current), line, system.variables[row]] += slope if current else abs(slope)
        try:
            return np.asarray(np.abs(np.linalg.inv(matrices[1])) @ matrices[0])
        except np.linalg.LinAlgError:
            return np.zeros((1, 1))

    def run(self, until: float, most_steps: float = math.inf) -> Trajectory:
        """Go on to `until`, or until the trajectory has `most_steps`."""
        t, step, tries, rejected = float(self.trajectory.edges[-1]), self._step, 0, False
        aim, aims = math.inf, 0
        while t < until * (1 - NUDGE) and self.trajectory.steps < most_steps:
            tries += 1
            if tries % 2048 == 0:
                advice = "shorten the horizon, or smooth a function that switches again and again"
                require_progress(self.trajectory, tries, until if most_steps == math.inf else t, advice)
            end, order = self.breaks.first(t, min(t + step, aim, until), until)
            length, least = end - t, 10 * NUDGE * t + self._shortest
            reading, spanned = self._read(t, length)
            if spanned > MOST_SPANNED and length > 12 * least:
                step, rejected = min(step, length) / 2, True
                continue
            taken = self._radau.step(self.state, length, reading, self._travels)
            error = taken.error if isinstance(taken, Step) else math.inf
            factor = (0.2 / max(error, 1e-30)) ** (1 / len(self._radau.shares)) if error < math.inf else 0.0
            if not error <= 1 and length > least:
                # Aiming at a switch takes a few tries, where closing in on it would take dozens of steps.
                # One step stops just short of it, and the least step crosses it.
                share = self._radau.first_switch(taken) if isinstance(taken, Step) and aims < MOST_AIMS else None
                if share is not None:
                    aim, aims = t + max(share * length - 0.4 * least, 0.8 * least), aims + 1
                else:
                    step, rejected = min(step, length) * max(factor, 0.25), True
                continue
            self._forced = self._forced * (length < 1e4 * least) + (not error <= 1)
            if isinstance(taken, str) or self._forced > MOST_FORCED or not (error < math.inf or self._idle(taken)):
                self._give_up(t, taken if isinstance(taken, str) else "diverged")
            if length < 100 * least:
                self._require_bounded(t)
            self._keep(end, taken.values)
            t, aim, aims, order = end, math.inf, 0, 0 if end == aim else order
            if length > 0.7 * step:
                step = min(step * (2 if error > 1 else min(factor, 1 if rejected else 8)), self._longest)
            step, rejected = max(step, 2 * NUDGE * t), False
            if order is not None or error > 1:
                self.breaks.passing(t, order or 0)
        self._step = step
        return self.trajectory

    def _idle(self, step: Step) -> bool:
        """Whether a step moves too little to matter. Newton's method circles where sqrt(x) runs out, for one."""
        peaks = np.abs(self.trajectory.series[:, :, 0]).max(axis=0, initial=0)
        moves = np.abs(step.values - self.state[:, None]).max(axis=1)
        return bool((moves <= self._tolerance * peaks)[self.controlled].all())

    def _keep(self, end: float, values: Array) -> None:
        sizes = np.abs(values).max(axis=1) * self.controlled
        if not sizes.max() < OVERFLOW:
            name = self.system.label(int(sizes.argmax()))
            raise InputError(f"{name} overflows {OVERFLOW:g} near t = {end:.6g}; shorten the horizon")
        self.trajectory.append(end, values @ self._radau.to_series.T, np.zeros(0))
        self.state, self._travels = values[:, -1], np.maximum(0.1 * self._travels, travel(values))

    def _require_bounded(self, t: float) -> None:
        """Steps close in on a pole as on a jump, but a signal then grows with each."""
        edges, means = self.trajectory.edges, self.trajectory.series[:, :, 0]
        latest = np.abs(means[-5:])
        if len(latest) < 5 or edges[-1] - edges[-3] > edges[-4] - edges[-6]:
            return
        if (growing := (latest[1:] > 1.05 * latest[:-1]).all(axis=0)).any():
            earlier = np.abs(means[edges[1:] < t * (1 - LAST_MOMENT)]).max(axis=0, initial=0)
            for row in np.flatnonzero(growing & (latest[-1] > BLOW_UP * earlier) & (earlier > 0)):
                name = self.system.label(int(row))
                raise InputError(f"the solution blows up: {name} grows without bound as t nears {t:.8g}; stop earlier")

    def _give_up(self, t: float, cause: str) -> NoReturn:
        self._require_bounded(t)
        if cause == "undefined":
            raise InputError(
                f"the equations have no real value near t = {t:.6g}: they divide by 0, or take a root, power or "
                "logarithm of a negative number; if a quantity runs out there, write max(x, 0) for it"
            )
        if cause == "singular":
            raise IllPosedError(f"near t = {t:.6g} the equations do not fix their highest derivatives")
        raise UndecidedError(
            f"no solution was found beyond t = {t:.6g}: an algebraic equation may lose its root there, or the "
            "solution may slide along a switch such as sign(x), for which tanh(x/width) can stand"
        )

    def _read(self, t: float, length: float) -> tuple[Reading, int]:
        """The arguments on a step, and how many stored steps one delay reads."""
        system, radau, spanned = self.system, self._radau, 0
        times = t + length * radau.shares
        inside = times.copy()
        inside[[0, -1]] += np.array([1, -1]) * min(NUDGE * (t + length), length / 1000)
        known = np.zeros((len(system.is_current), len(times)))
        echo = np.eye(len(times)) * system.is_current[: len(system.sources), None, None]
        for delay, places, rows in self._line_groups:
            lag, sides = looking_back(delay, times, inside)
            own = sides >= t
            if not own.all():
                known[places] = self.trajectory.at(rows, times - lag, sides) * ~own
                read = self.trajectory.edges.searchsorted(sides)
                spanned = max(spanned, int(read.max() - read.min()))
            if own.any():
                echo[places] = radau.interpolation(radau.shares - lag / length) * own[:, None]
        for place, window in enumerate(system.windows, len(system.taps)):
            edges = np.concatenate([self.history.edges, self.trajectory.edges])
            known[place] = window.over(partial(self._stored, window.row), edges, times, t, self._points)
            if length > window.low:
                elapsed, weights = window.within(length * radau.shares, self._points)
                echo[place] = (weights[:, None] @ radau.interpolation(elapsed / length))[:, 0]
        for delay, places, entries in self._input_groups:
            _, when = looking_back(delay, times, inside)
            known[places] = np.where(when >= 0, self._inputs_at(np.clip(when, 0, inside)), self._resting[:, None])[
                entries
            ]

        noise = np.ptp(known, axis=1) * min(NUDGE * (t + length) / length, 1e-2)
        noise[: len(system.taps)] += self._tolerance / 10 * travel(known[: len(system.taps)])
        if given := self.schedule.given:
            rounding = np.tile(given.rounding(t + length), 2)
            noise[len(system.sources) :] += rounding[[entry for _, entry in system.input_taps]]
        return Reading(known, echo, noise), spanned

    def _stored(self, row: int, times: Array) -> Array:
        return np.asarray(self.trajectory.at(np.array([row]), times, times)[0])

    def _inputs_at(self, times: Array) -> Array:
        values = self.inputs(times) if callable(self.inputs) else self.inputs[:, None]
        differentiated = any(entry >= len(values) for _, entry in self.system.input_taps)
        return np.vstack(
            [values, self.schedule.given.slopes(times) if differentiated and self.schedule.given else 0 * values]
        )
