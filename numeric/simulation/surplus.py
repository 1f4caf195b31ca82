"""Keep the growing roots of a divisor, which are no modes, out of a trajectory.

No input excites such a root, or no output shows it. But the realisation has it, so it would amplify rounding errors,
or swell the states until the output drowns. Every few time constants its share is therefore subtracted from the whole
trajectory. That share solves the equations, and dies out backwards. It is the integral of exp(s t) times the free
response's transform around the root, which holds for a multiple root too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import UndecidedError
from .propagator import NODES, ORDER, TO_SERIES, gauss
from .trajectory import Before, Trajectory

if TYPE_CHECKING:
    from .integrator import Integrator

CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
CLEAR = 3  # radii without another root: the rule on the circle is then right to rounding
FORGOTTEN = 45  # time constants, after which nothing is left of a share
HARMLESS = 2  # time constants in the horizon
UNSEEN = 1e-6  # of the largest signal


class Surplus:
    """It stands in for the trajectory's history, from which the shares are subtracted as well."""

    def __init__(self, integrator: Integrator, roots: Sequence[complex], history: Before) -> None:
        if integrator.schedule.has_varying_delay:
            raise UndecidedError("a model with a varying delay cannot be kept free of its unstable cancelled poles")
        self._history, self.at_rest, self.survey = history, history.at_rest, history.survey
        self._delays = np.array(integrator.realization.delays, float)
        self.longest_step = 2 / max(map(abs, roots))
        circles = [self._circle(integrator, root, count) for root, count in Counter(roots).items()]
        self._points, self._weights = np.hstack(
            [np.zeros((2, 0)), *(circle for circle in circles if circle is not None)]
        )
        self._inverses = np.linalg.inv(self._matrices(integrator, self._points))
        self._removed = np.zeros((len(self._points), len(integrator.C)), complex)
        self._interval = 2 / max(root.real for root in roots)
        self._reach, self._last = FORGOTTEN / min(root.real for root in roots), 0.0

    def _matrices(self, integrator: Integrator, points: Array) -> Array:
        """Of the equations for the transforms of [state; what enters the delay lines]."""
        size, lines = len(integrator.A), integrator.lines
        whole = np.block(
            [[integrator.A, integrator.B[:, :lines]], [integrator.C[:lines], integrator.D[0, :lines, :lines]]]
        )
        lags = np.hstack([np.ones((len(points), size)), np.exp(-np.outer(points, self._delays))])
        diagonal = np.hstack([np.repeat(points[:, None], size, axis=1), np.ones((len(points), lines))])
        return np.asarray(diagonal[:, None] * np.eye(size + lines) - whole * lags[:, None])

    def _circle(self, integrator: Integrator, root: complex, count: int) -> Array | None:
        """[points; weights] around this root alone. None if a true root lies on it, and grows as fast."""
        for radius in min(root.real / 20, 0.2 / (integrator.schedule.memory or 1e-300)) / 10.0 ** np.arange(4):
            phases = np.linalg.slogdet(self._matrices(integrator, root + CLEAR * radius * CIRCLE))[0]
            if round(np.angle(np.roll(phases, -1) / phases).sum() / (2 * np.pi)) == count:
                return np.array([root + radius * CIRCLE, radius * CIRCLE / len(CIRCLE)])
        return None

    def look_back(self, reach: float, tolerance: float, named: Sequence[float]) -> None:
        self._history.look_back(reach, tolerance, named)

    def signals(self, rows: Array, times: Array) -> Array:
        removed = self._removed[:, rows].T @ np.exp(np.outer(self._points, times))
        return np.asarray(self._history.signals(rows, times) - removed.real)

    def remove(self, integrator: Integrator) -> None:
        """Subtract the share from the state and the trajectory, if it is time to."""
        trajectory, size, lines, s = integrator.trajectory, len(integrator.A), integrator.lines, self._points
        now = float(trajectory.edges[-1])
        if now < self._last + self._interval or not len(s):
            return
        self._last = now
        pending = self._pending(integrator, trajectory, now)
        forcing = pending @ np.vstack([integrator.B, integrator.D[0, :lines]]).T
        forcing[:, :size] += integrator.state
        solved = (self._inverses @ forcing[:, :, None])[:, :, 0] * self._weights[:, None]
        states, fed = solved[:, :size], solved[:, size:] * np.exp(-np.outer(s, self._delays))
        signals = states @ integrator.C.T + fed @ integrator.D[0, :, :lines].T
        _require_unseen(integrator, s, signals, now)

        first = max(int(trajectory.edges.searchsorted(now - self._reach)) - 1, 0)
        edges = trajectory.edges[first:] - now
        nodes = edges[:-1, None] + np.diff(edges)[:, None] * NODES
        trajectory.series[first:] -= (signals.T @ np.exp(s[:, None] * nodes[:, None])).real @ TO_SERIES.T
        trajectory.states[first:] -= (np.exp(np.outer(edges, s)) @ states).real * trajectory.scale
        integrator.state = integrator.state - states.sum(axis=0).real
        self._removed += signals * np.exp(-s * now)[:, None]

    def _pending(self, integrator: Integrator, trajectory: Trajectory, now: float) -> Array:
        """The transform [point, core's input] of what is already on its way through the delays."""
        pending = np.zeros((len(self._points), integrator.B.shape[1]), complex)
        edges = np.concatenate([trajectory.edges, *(survey.edges for survey in integrator.schedule.surveys)])
        shares, weights = gauss(ORDER)
        for delay, places, sources in integrator.line_groups + integrator.input_groups:
            assert not callable(delay)
            start, end = now - delay, min(now, now - delay + self._reach)
            cuts = np.unique(np.clip([*edges, *np.arange(start, end, self.longest_step), end], start, end))
            widths = np.diff(cuts)[:, None]
            times = (cuts[:-1, None] + widths * shares).ravel()
            if not len(times):
                continue
            if places[0] < integrator.lines:
                values = trajectory.at(places, times, times)
            else:
                inputs = integrator.inputs
                values = (inputs(np.maximum(times, 0)) if callable(inputs) else inputs[:, None])[sources] * (times >= 0)
            pending[:, places] = np.exp(np.outer(self._points, start - times)) * (widths * weights).ravel() @ values.T
        return pending


def growing(roots: Sequence[complex], until: float) -> list[complex]:
    """The roots that would do harm by then, or on a run to rest that is a hundred times as long."""
    return [root for root in roots if root.real > 1e-9 * abs(root) and 100 * root.real * until > HARMLESS]


def _require_unseen(integrator: Integrator, s: Array, signals: Array, now: float) -> None:
    seen = np.zeros(len(integrator.readouts), complex)
    for delay, index, row in integrator.readouts:
        seen[index] += np.exp(-s * delay) @ signals[:, row]
    if np.abs(seen).max(initial=0) > UNSEEN * integrator.peak:
        raise UndecidedError(
            f"near t = {now:.6g} the output shows an unstable pole that should cancel; start from rest, or lower the "
            "tolerance"
        )
