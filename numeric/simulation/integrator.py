"""Simulation by the method of steps with matrix exponentials.

On each step the delayed signals are polynomials, to which the state responds exactly, so stiffness costs
nothing. A step may be far longer than a delay: the signal then feeds itself, which is a small linear system.
Steps end on the discontinuities that the delays carry forward, and the last Chebyshev coefficients of each
signal control the error.
"""

from __future__ import annotations

import bisect
import heapq
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .. import limits
from ..arrays import EPS, Array, spectral_radius
from ..errors import InputError
from ..forms.delay_lines import balancing
from ..forms.realization import Realization
from .history import History
from .propagator import NODES, ORDER, TO_SERIES, Propagator, derivative, interpolation
from .trajectory import NUDGE, Delay, Trajectory, delays_at

SMOOTH_ENOUGH = 8  # a jump in a higher derivative than this is left to the error control
OVERFLOW = 1e150
CACHED_ENTRIES = 20_000_000
_INWARD = np.array([1, *[0] * (ORDER - 2), -1])

Inputs = Array | Callable[[Array], Array]
"""Constant from time 0, or a function from times to values [input, time]."""


class Integrator:
    def __init__(
        self, realization: Realization, history: History, inputs: Inputs, until: float, tolerance: float
    ) -> None:
        core, self.lines = realization.core, len(realization.delays)
        self.inputs, self.until, self.tolerance = inputs, until, tolerance
        scale = balancing(np.abs(core.A) + np.abs(core.B[:, : self.lines]) @ np.abs(core.C[: self.lines]))
        self.A, self.B, self.C, self.D = (
            core.A / scale[:, None] * scale,
            core.B / scale[:, None],
            core.C * scale,
            core.D,
        )
        self.line_groups = _grouped(list(zip(realization.delays, range(self.lines), strict=True)), 0)
        self.input_groups = _grouped(realization.input_taps, self.lines)
        self.trajectory = Trajectory(len(core.C), history)
        self.state = history.last.copy()
        for delay, places, _ in self.line_groups:
            before = np.zeros(1) - delays_at(delay, np.zeros(1))
            self.state -= (
                core.shift[:, places] @ self.trajectory.at(places, before, before - 1, -before[0] or until)[:, 0]
            )
        self.state /= scale

        self._maps: dict[float, tuple[Propagator, Array, Array]] = {}
        self._sizes, self._peak = np.zeros(len(core.C)), 0.0
        self._ahead: list[tuple[float, float]] = []  # (time, order of the derivative that jumps there)
        self._passed: list[tuple[float, float]] = []
        self._smoothing = _smoothing(core.D[0, : self.lines, : self.lines], len(self.line_groups))
        self._varying = [delay for delay, _, _ in self.line_groups + self.input_groups if callable(delay)]
        for delay, _, _ in self.input_groups:
            if not callable(delay) and delay:
                heapq.heappush(self._ahead, (delay, 0))
        self._pass(0.0, 0)

    def run(self) -> Trajectory:
        constant = [delay for delay, _, _ in self.line_groups if not callable(delay)]
        # A function is known only where it is sampled, so it is sampled closely enough to see a short pulse.
        longest = self.until / (64 if callable(self.inputs) or self._varying else 1)
        step = min(constant, default=longest)
        step *= 2.0 ** min(0, math.floor(math.log2(longest / step)))
        if constant and not self._smoothing:
            limits.require(
                self.until / max(constant),
                limits.SIMULATION_STEPS,
                "steps between a neutral system's jumps",
                "shorten the horizon",
            )
        t, tries = 0.0, 0
        while t < self.until * (1 - NUDGE):
            tries += 1
            if tries % 2048 == 0:
                # Judged by the latest steps, since the first ones may have been a transient.
                pace = 1024 / (t - self.trajectory.edges[max(self.trajectory.steps - 1024, 0)] + 1e-300)
                expected = self.trajectory.steps + 0.3 * pace * (self.until - t) * (tries > 4096)
                limits.require(
                    max(expected, tries / 3), limits.SIMULATION_STEPS, "simulation steps", "shorten the horizon"
                )
            end, order = self._next_end(t, step)
            length = step if order is None and end == t + step else end - t
            signals, state, error = self._attempt(t, length)
            shortest = length <= 8 * NUDGE * t + 1e-17 * self.until
            if not error <= 1 and not shortest:
                step /= 2 ** max(1 + (not error < 1e4), math.ceil(math.log2(step / length * 1.001)))
                continue
            if not np.abs(signals).max(initial=0) < OVERFLOW:
                raise InputError(
                    f"the response overflows near t = {t:.6g}: the system is unstable; shorten the horizon"
                )
            self.trajectory.append(end, signals @ TO_SERIES.T)
            self._sizes = np.maximum(0.1 * self._sizes, np.abs(signals).max(axis=1))
            self._peak = max(self._peak, self._sizes.max(initial=0))
            t, self.state = end, state
            if order is not None or error > 1:
                self._pass(t, order or 0)
            if length > 0.7 * step:
                step *= 2 ** (
                    (error < 2**-9 and 2 * step <= longest) + (error < 2**-18 and 4 * step <= longest) + (error > 1)
                )
        return self.trajectory

    def _pass(self, time: float, order: float) -> None:
        """Note a discontinuity, and when the constant delays will bring it back."""
        while self._ahead and self._ahead[0][0] <= time * (1 + NUDGE / 4):
            order = min(order, heapq.heappop(self._ahead)[1])
        order += self._smoothing
        if order <= SMOOTH_ENOUGH:
            self._passed.append((time, order))
            for delay, _, _ in self.line_groups:
                if not callable(delay):
                    heapq.heappush(self._ahead, (time + delay, order))

    def _next_end(self, t: float, step: float) -> tuple[float, float | None]:
        """Where the step ends, and the order of the discontinuity there, if there is one."""
        end: float = min(t + step, self.until)
        order: float | None = None
        if self._ahead and self._ahead[0][0] <= min(end * (1 + 8 * NUDGE), self.until):
            end, order = self._ahead[0]
        for delay in self._varying:
            times = t + (end - t) * NODES + _INWARD * min(8 * NUDGE * end, (end - t) / 100)
            sources = times - delays_at(delay, times)
            counts = [bisect.bisect(self._passed, (source,)) for source in sources]
            if (node := next((k for k in range(1, ORDER) if counts[k] != counts[0]), None)) is not None:
                time, level = self._passed[counts[0] - (counts[node] < counts[0])]
                arrival = scipy.optimize.brentq(
                    lambda x, d=delay, time=time: x - d(x) - time,
                    times[node - 1],
                    times[node],
                    xtol=EPS * end,
                    rtol=4 * EPS,
                )
                end, order = arrival, level + 1  # each passage counts twice, since these multiply
        return end, order

    def _map(self, length: float) -> tuple[Propagator, Array, Array]:
        """The propagator, and [signals at the nodes; last state] from the first state and from the inputs."""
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
            self._maps[key] = propagator, from_state, from_inputs
        return self._maps[key]

    def _attempt(self, t: float, length: float) -> tuple[Array, Array, float]:
        """The signals at the nodes, the last state, and the error in units of the tolerance."""
        _, from_state, from_inputs = self._map(length)
        times = t + length * NODES
        inside = times + _INWARD * min(NUDGE * (t + length), length / 100)
        fed = np.zeros((self.B.shape[1], ORDER))
        for delay, places, sources in self.input_groups:
            when = inside - delays_at(delay, inside)
            given = self.inputs(np.maximum(when, 0))[sources] if callable(self.inputs) else self.inputs[sources, None]
            fed[places] = given * (when >= 0)
        looped = []
        for delay, places, _ in self.line_groups:
            lag = delays_at(delay, inside)
            own = inside - lag > t
            if not own.all():
                fed[places] = (
                    self.trajectory.at(places, times - lag, inside - lag, float(np.max(lag)) or self.until) * ~own
                )
            if own.any():
                looped.append((places, interpolation(NODES - lag / length) * own[:, None]))
        result = from_state @ self.state + from_inputs @ fed.ravel()
        if looped:
            size = self.lines * ORDER
            echo = np.zeros((self.lines, ORDER, self.lines, ORDER))
            for places, matrix in looped:
                echo[places, :, places] = matrix
            flat = echo.reshape(size, size)
            try:
                extra = np.linalg.solve(np.eye(size) - flat @ from_inputs[:size, :size], flat @ result[:size])
            except np.linalg.LinAlgError:
                extra = np.full(size, np.nan)
            result += from_inputs[:, :size] @ extra
            fed[: self.lines] += extra.reshape(self.lines, ORDER)

        count = len(self.C) * ORDER
        signals = result[:count].reshape(-1, ORDER)
        sizes = np.maximum(self._sizes, np.abs(signals).max(axis=1))
        noise = 1e3 * EPS * (np.abs(self.C) @ np.abs(result[count:]) + np.abs(self.D[0]) @ np.abs(fed).max(axis=1))
        allowed = self.tolerance * (sizes + 1e-6 * sizes.max() + 1e-12 * self._peak) + noise + 1e-300
        error = float((np.abs(signals @ TO_SERIES[-2:].T).sum(axis=1) / allowed).max())
        for matrix in self.D[1:]:
            fed = (fed - fed[:, :1]) @ derivative().T / length
            signals = signals + matrix @ fed * (length > 1e4 * NUDGE * t)  # across a jump it would be an impulse
        return signals, result[count:], error


def _grouped(taps: list[tuple[Any, int]], offset: int) -> list[tuple[Delay, Array, Array]]:
    """(delay, places among the core's inputs, sources) for each distinct delay."""
    groups: dict[Any, list[tuple[int, int]]] = {}
    for place, (delay, source) in enumerate(taps, offset):
        groups.setdefault(delay, []).append((place, source))
    return [(delay, np.array(members)[:, 0], np.array(members)[:, 1]) for delay, members in groups.items()]


def _smoothing(D: Array, delays: int) -> float:
    """By how many orders one passage through a delay smooths a discontinuity. A neutral one only shrinks it."""
    radius = float(spectral_radius(D if delays == 1 else np.abs(D)))
    if radius < 1e-3:
        return max(1.0, delays / 2) / (2 if D.any() else 1)  # with many delays, their sums soon become too many
    return SMOOTH_ENOUGH * max(0.0, math.log(radius) / math.log(1e-13))
