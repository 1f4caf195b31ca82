"""A second opinion on a trajectory: does it satisfy the equations?

Weigh x' = A x + B e and v = C x + D e with exp(-s t), and integrate over one step. With capitals for the integrals,

    V = C (s - A)^-1 (x(start) - exp(-s h) x(end) + B E) + D E.

That takes a linear solve and a Gauss rule, whose points are not the integrator's nodes. It needs no matrix
exponential, and does not differentiate, so it holds to rounding however stiff the system is.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import EPS, Array
from ..forms.realization import Realization
from .propagator import NUDGE, ORDER
from .trajectory import Trajectory, delays_at

GAUSS_POINTS = 10
EXPONENT = 0.618 + 0.786j  # s times the step, within a factor of two; off the real axis, where poles gather
SLACK = 1e3  # a defect of this many tolerances is no longer the sum of errors that the integrator allows itself
BATCH_ENTRIES = 200_000


def first_defect(
    realization: Realization, trajectory: Trajectory, inputs: Callable[[Array], Array], tolerance: float, noise: Array
) -> float | None:
    """The start of the first step that fails the equations, if any does. `noise` is that of the core's inputs."""
    core, edges = realization.core, trajectory.edges
    shares, _, _ = _rule()
    lengths = np.diff(edges)
    octaves = np.ceil(np.log2(lengths) / 2)
    peaks = np.maximum.accumulate(np.abs(trajectory.series).sum(axis=2), axis=0)
    peaks += 1e-6 * peaks.max(axis=1, keepdims=True)
    rows = ~core.D[1:].any(axis=(0, 2))  # a control that differentiates the reference feeds nothing else
    resolvents: dict[float, tuple[complex, Array]] = {}
    batch = 1 + BATCH_ENTRIES // (ORDER * (len(core.C) + core.B.shape[1]) + len(core.A))
    for first in range(0, len(lengths), batch):
        steps = np.arange(first, min(first + batch, len(lengths)))
        fed = _fed(realization, trajectory, inputs, edges[steps, None] + lengths[steps, None] * shares)
        failed = []
        for octave in np.unique(octaves[steps]):
            if octave not in resolvents:
                s = 2 * EXPONENT / 4**octave
                resolvents[octave] = s, _resolvent(core.A, core.C, trajectory.scale, s)
            group = steps[octaves[steps] == octave]
            s, resolvent = resolvents[octave]
            defect, rounding = _defect(realization, trajectory, group, fed[:, group - first], s, resolvent)
            rounding += SLACK * (np.abs(resolvent @ core.B) + np.abs(core.D[0])) @ noise
            passes = defect <= SLACK * tolerance * peaks[group] + rounding + 1e-290
            failed += group[~passes[:, rows].all(axis=1)].tolist()
        if failed:
            return float(edges[min(failed)])
    return None


@cache
def _rule() -> tuple[Array, Array, Array]:
    """Gauss points as shares of a step, their weights, and the Chebyshev polynomials there."""
    points, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    return (points + 1) / 2, weights / 2, np.polynomial.chebyshev.chebvander(points, ORDER - 1)


def _resolvent(A: Array, C: Array, scale: Array, s: complex) -> Array:
    """C (s - A)^-1, solved in balanced coordinates."""
    return np.asarray(np.linalg.solve((s * np.eye(len(A)) - A / scale[:, None] * scale).T, (C * scale).T).T / scale)


def _fed(realization: Realization, trajectory: Trajectory, inputs: Callable[[Array], Array], times: Array) -> Array:
    """What enters the core, [input, step, point], read afresh from the finished trajectory and the inputs."""
    now, lines = times.ravel(), len(realization.delays)
    delays = [*realization.delays, *(delay for delay, _ in realization.input_taps)]
    fed = np.zeros((len(delays), len(now)))
    for delay in dict.fromkeys(delays):
        places = np.flatnonzero([other == delay for other in delays])
        then = now - delays_at(delay, now)
        sides = then + NUDGE * now * callable(delay)  # a hold that rests on a jump reads the value after it
        if len(own := places[places < lines]):
            fed[own] = trajectory.at(own, then, sides)
        if len(taps := places[places >= lines]):
            sources = [realization.input_taps[place - lines][1] for place in taps]
            fed[taps] = inputs(np.clip(sides, 0, now))[sources] * (sides >= 0)
    return fed.reshape(len(delays), *times.shape)


def _defect(
    realization: Realization, trajectory: Trajectory, steps: Array, fed: Array, s: complex, resolvent: Array
) -> tuple[Array, Array]:
    """The mean defect [step, signal], and how much of it rounding explains."""
    core, (shares, weights, polynomials) = realization.core, _rule()
    ends = trajectory.edges[steps + 1, None]
    lengths = ends - trajectory.edges[steps, None]
    kernel = weights * np.exp(-s * lengths * shares)
    signals = trajectory.series[steps] @ polynomials.T
    before, after = trajectory.states[steps], trajectory.states[steps + 1]
    gain = resolvent @ core.B + core.D[0]
    expected = (before - np.exp(-s * lengths) * after) @ resolvent.T / lengths + (fed * kernel).sum(axis=2).T @ gain.T
    defect = np.abs((signals * kernel[:, None]).sum(axis=2) - expected)

    from_states = (np.abs(before) + np.abs(after)) @ np.abs(resolvent).T / lengths
    gains = np.abs(resolvent) @ np.abs(core.B) + np.abs(core.D[0])
    cancelled = np.abs(after) @ np.abs(core.C).T + from_states + np.abs(fed).max(axis=2).T @ gains.T
    moved = np.ptp(signals, axis=2) + np.ptp(fed, axis=2).T @ gains.T
    unresolved = lengths < 100 * NUDGE * ends  # a step of a few roundings of the time only crosses a jump
    return defect, np.where(unresolved, np.inf, 1e4 * EPS * cancelled + 10 * NUDGE * ends / lengths * moved)
