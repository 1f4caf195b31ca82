"""Simulation by the method of steps with matrix exponentials.

On each step the delayed signals are polynomials, to which the state responds exactly, so stiffness costs
nothing. A step may be far longer than a delay: the signal then feeds itself, which is a small linear system.
Steps end on the discontinuities that the delays carry forward, and the last Chebyshev coefficients of each
signal, entering or leaving, control the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from .. import limits
from ..arrays import EPS, Array
from ..errors import IllPosedError, InputError
from ..forms.delay_lines import balancing
from ..forms.realization import Realization
from .history import History
from .propagator import INWARD, NODES, NUDGE, ORDER, TO_SERIES, Propagator, derivative, interpolation, tail
from .schedule import MOST_SPANNED, Inputs, Schedule, grouped, looking_back, require_progress
from .surplus import Surplus, growing
from .trajectory import Delay, Trajectory, delays_at

OVERFLOW = 1e150
CACHED_ENTRIES = 20_000_000
FIRST_STEP = 32  # time constants of the fastest mode: the first node after a break then falls inside its transient
LONGEST_GROWTH = 6  # time constants of a mode that only the delayed feedback holds down; it amplifies rounding
REREAD = 30  # a delayed signal was resolved once already, so only what is far rougher than that counts against it


class Integrator:
    """`jumps` are times at which the user says that something starts. The roots `removed` are no modes."""

    def __init__(
        self,
        realization: Realization,
        history: History,
        inputs: Inputs,
        until: float,
        tolerance: float,
        jumps: Sequence[float] = (),
        removed: Sequence[complex] = (),
    ) -> None:
        core, self.lines = realization.core, len(realization.delays)
        entries = 2 * ORDER * core.A.size + ORDER**2 * (core.B.size + core.D[0].size)
        limits.require(entries, limits.STEP_ENTRIES, "numbers in one step of a simulation", "reduce the model")
        self.realization, self.history, self.inputs, self.tolerance = realization, history, inputs, tolerance
        scale = balancing(np.abs(core.A) + np.abs(core.B[:, : self.lines]) @ np.abs(core.C[: self.lines]))
        self.A, self.B = core.A / scale[:, None] * scale, core.B / scale[:, None]
        self.C, self.D = core.C * scale, core.D
        self.line_groups = grouped(list(zip(realization.delays, range(self.lines), strict=True)), 0)
        self.input_groups = grouped(realization.input_taps, self.lines)
        lines, taps = ([delay for delay, _, _ in groups] for groups in (self.line_groups, self.input_groups))
        outputs = [delay for delay, _ in realization.output_taps]
        self.schedule = Schedule((lines, taps, outputs), history, inputs, until, tolerance, jumps)
        self.breaks = self.schedule.breaks(self.D[0, : self.lines, : self.lines])
        self.readouts: list[tuple[Delay, int, int]] = [
            (*tap, row) for row, tap in enumerate(realization.output_taps, self.lines)
        ]

        self._surplus = Surplus(self, roots, history) if (roots := growing(removed, until)) else None
        self.trajectory = Trajectory(len(core.C), self._surplus or history, scale)
        state = history.first_state.copy()
        for delay, places, _ in self.line_groups:
            if core.shift[:, places].any():
                before = np.zeros(1) - delays_at(delay, np.zeros(1))
                state -= core.shift[:, places] @ history.signals(places, before)[:, 0]
        self.trajectory.states[0], self.state = state, state / scale

        self._maps: dict[float, tuple[Propagator, Array, Array, Array]] = {}
        self._sizes, self.peak = np.zeros(len(core.C)), 0.0
        self._through_state, self._through_input = 1e3 * EPS * np.abs(self.C), 1e3 * EPS * np.abs(self.D[0])
        constant = [delay for delay, _, _ in self.line_groups if not callable(delay)]
        if constant and not self.breaks.smoothing:
            what = "steps between a neutral system's jumps"
            limits.require(until / max(constant), limits.SIMULATION_STEPS, what, "shorten the horizon")
        # Steps are this unit times powers of two, so that few propagators are needed and each doubles the last.
        unit, rate = min(constant, default=until), float(np.abs(self.A).sum(axis=0).max(initial=0))
        self._after_break = _halved(unit * 2**64, FIRST_STEP / rate) if rate else math.inf
        self._longest = until / 64 if self.schedule.surveys else math.inf
        if self._surplus:
            self._longest = min(self._longest, self._surplus.longest_step)
        if self.lines and (growth := np.linalg.eigvals(self.A).real.max(initial=0)) > 0:
            self._longest = min(self._longest, LONGEST_GROWTH / growth)
        self._step = _halved(unit, min(self._after_break, self._longest, until))
        self._shortest = 1e-17 * min(until, self._after_break)

    def run(self, until: float, most_steps: float = math.inf) -> Trajectory:
        """Go on to `until`, or until the trajectory has `most_steps`."""
        t, step, tries = float(self.trajectory.edges[-1]), self._step, 0
        while t < until * (1 - NUDGE) and self.trajectory.steps < most_steps:
            tries += 1
            if tries % 2048 == 0:
                require_progress(self.trajectory, tries, until if most_steps == math.inf else t)
            end, order = self.breaks.first(t, min(t + step, until), until)
            length = step if order is None and end == t + step else end - t
            signals, state, error = self._attempt(t, length)
            if not error <= 1 and length > 8 * NUDGE * t + self._shortest:
                step /= 2 ** max(1 + (not error < 1e4), math.ceil(math.log2(step / length * 1.001)))
                continue
            if not np.abs(signals).max(initial=0) < OVERFLOW:
                raise InputError(
                    f"the response overflows {OVERFLOW:g} near t = {t:.6g}; shorten the horizon if the system is "
                    "unstable, or else scale down what drives it"
                )
            self.trajectory.append(end, signals @ TO_SERIES.T, state * self.trajectory.scale)
            self._sizes = np.maximum(0.1 * self._sizes, np.abs(signals).max(axis=1))
            self.peak = max(self.peak, self._sizes.max(initial=0))
            t, self.state = end, state
            if self._surplus:
                self._surplus.remove(self)
            if length > 0.7 * step:
                longest = min(self._longest, until)
                step *= 2 ** (
                    (error < 2**-9 and 2 * step <= longest) + (error < 2**-18 and 4 * step <= longest) + (error > 1)
                )
            if order is not None or error > 1:
                self.breaks.passing(t, order or 0)
                step = min(step, self._after_break)
            while step < 2 * NUDGE * t:
                step *= 2
        self._step = step
        return self.trajectory

    def cross_end(self, until: float) -> None:
        """Take a step past `until`, so that a jump exactly there is read like any other. A function may not go on."""
        while self.D.any() and not self.schedule.surveys and self.trajectory.edges[-1] <= until * (1 + 2 * NUDGE):
            self.run(2 * until, self.trajectory.steps + 1)

    def forget_propagators(self) -> None:
        """They can be large, and a finished response does not need them."""
        self._maps = {}

    def _map(self, length: float) -> tuple[Propagator, Array, Array, Array]:
        """The propagator; [signals at the nodes; last state] from the first state and from the inputs; and the
        largest gain [signal, input] over such a step or a shorter one."""
        key = float(f"{length:.13e}")
        if key not in self._maps:
            half = self._maps.get(float(f"{length / 2:.13e}"))
            propagator = half[0].doubled() if half else Propagator.of(self.A, self.B, length)
            free, forced = propagator.growth + np.eye(len(self.A)), propagator.from_nodes()
            width = self.B.shape[1] * ORDER
            signals = np.einsum("sx,ixek->siek", self.C, forced) + self.D[0][:, None, :, None] * np.eye(ORDER)[:, None]
            from_state = np.vstack(
                [(self.C @ free).transpose(1, 0, 2).reshape(len(self.C) * ORDER, len(self.A)), free[-1]]
            )
            from_inputs = np.vstack(
                [signals.reshape(len(self.C) * ORDER, width), forced[-1].reshape(len(self.A), width)]
            )
            if len(self._maps) * (free.size + forced.size + from_inputs.size + 1000) > CACHED_ENTRIES:
                self._maps.clear()
            shorter = (known[3] for other, known in self._maps.items() if key / 64 < other < key)
            gain = reduce(np.maximum, shorter, np.abs(signals).sum(axis=3).max(axis=1))
            self._maps[key] = propagator, from_state, from_inputs, gain
        return self._maps[key]

    def _attempt(self, t: float, length: float) -> tuple[Array, Array, float]:
        """The signals at the nodes, the last state, and the error in units of the tolerance."""
        _, from_state, from_inputs, gain = self._map(length)
        fed, echoes, spanned = self._read(t, length)
        result = from_state @ self.state + from_inputs @ fed.ravel()
        if echoes:
            size = self.lines * ORDER
            echo = np.zeros((self.lines, ORDER, self.lines, ORDER))
            for places, matrix in echoes:
                echo[places, :, places] = matrix
            flat = echo.reshape(size, size)
            try:
                extra = np.linalg.solve(np.eye(size) - flat @ from_inputs[:size, :size], flat @ result[:size])
            except np.linalg.LinAlgError:
                extra = np.full(size, np.nan)
            result += from_inputs[:, :size] @ extra
            fed[: self.lines] += extra.reshape(self.lines, ORDER)

        count = len(self.C) * ORDER
        signals, state = result[:count].reshape(-1, ORDER), result[count:]
        error = self._error(t, length, signals, state, fed, gain)
        if spanned > MOST_SPANNED and length > 100 * NUDGE * t + self._shortest:
            error = max(error, 2.0)
        for matrix in self.D[1:]:
            fed = (fed - fed[:, :1]) @ derivative().T / length
            signals = signals + matrix @ fed * (length > 1e4 * NUDGE * t)  # across a jump it would be an impulse
        return signals, state, error

    def _read(self, t: float, length: float) -> tuple[Array, list[tuple[Array, Array]], int]:
        """What enters the core at the nodes; how lines read this very step; and how many stored steps they read."""
        times = t + length * NODES
        inside = times + INWARD * min(NUDGE * (t + length), length / 100)
        fed = np.zeros((self.B.shape[1], ORDER))
        for delay, places, sources in self.input_groups:
            _, when = looking_back(delay, times, inside)
            given = self.inputs(np.clip(when, 0, inside)) if callable(self.inputs) else self.inputs[:, None]
            fed[places] = given[sources] * (when >= 0)
        echoes, spanned = [], 0
        for delay, places, _ in self.line_groups:
            lag, sides = looking_back(delay, times, inside)
            own = sides >= t
            if not own.all():
                fed[places] = self.trajectory.at(places, times - lag, sides) * ~own
                read = self.trajectory.edges.searchsorted(sides)
                spanned = max(spanned, int(read.max() - read.min()))
            if own.any():
                if callable(delay) and np.min(lag) <= 8 * NUDGE * times[-1]:
                    _require_solvable(self.D[0][np.ix_(places, places)], t)
                echoes.append((places, interpolation(NODES - lag / length) * own[:, None]))
        return fed, echoes, spanned

    def _error(self, t: float, length: float, signals: Array, state: Array, fed: Array, gain: Array) -> float:
        """Both what leaves the core and what enters it must be resolved: a core can smooth a misread input."""
        sizes = np.maximum(self._sizes, np.abs(signals).max(axis=1))
        highest, lowest = fed.max(axis=1), fed.min(axis=1)
        fed_sizes, fed_tails = np.maximum(highest, -lowest), tail(fed)
        allowed = self.tolerance * (sizes + (1e-6 * sizes.max() + 1e-12 * self.peak)) + 1e-300
        fed_allowed = self.tolerance * fed_sizes + 1e-300
        fed_allowed[: self.lines] += REREAD * allowed[: self.lines]

        # Shorter steps do not lessen rounding, so it is taken off. That of the time is all there is of a ramp just
        # after a late start.
        noise = self._through_state @ np.abs(state) + (self._through_input + 64 * EPS * gain) @ fed_sizes
        fed_noise = (highest - lowest) * min(NUDGE * (t + length) / length, 1e-2)
        fed_noise[: self.lines] += noise[: self.lines]
        if self.schedule.surveys:
            fed_noise += self.rounding(t + length)
        noise += gain @ np.minimum(4 * fed_tails, fed_noise)
        errors = np.concatenate([(tail(signals) - noise) / allowed, (fed_tails - fed_noise) / fed_allowed])
        return float(errors.max(initial=0))

    def rounding(self, time: float) -> Array:
        """The error to expect of what enters the core by then, from the way that the user's functions are written."""
        errors, history = np.zeros(self.B.shape[1]), self.history
        if self.schedule.given:
            errors[self.lines :] = self.schedule.given.rounding(time)[
                [source for _, source in self.realization.input_taps]
            ]
        if history.survey and time < -history.survey.low:
            errors[: self.lines] = history.rounding(np.arange(self.lines))
        return errors


def _require_solvable(D: Array, t: float) -> None:
    """Where its delay vanishes, a signal that is fed straight back solves v = D v + ..."""
    if D.any() and np.abs(np.linalg.eigvals(D) - 1).min() < 1e3 * EPS:
        raise IllPosedError(f"a delay vanishes near t = {t:.6g}, where the equations do not fix the highest derivative")


def _halved(length: float, most: float) -> float:
    """`length`, halved until it is no more than `most`."""
    return float(length * 2.0 ** min(0, math.floor(math.log2(most / length))))
