"""A frame around the stabilising gains (kp, ki)."""

from __future__ import annotations

import numpy as np

from ...numeric.arrays import Array
from .counter import Counter, Effort
from .pid_limits import RADIANS, Plant, padded, stable_among

POINTS, TRIAL_POINTS = 121, 21
WIDENINGS = (1.0, 1e2, 1e4, 1e8)  # of the band of frequencies, for as long as no stable gains turn up
ARCS = 6  # the turning points of the curve, and the cuts of each vertical line, that are looked between
SHARES = np.array([0.03, 0.5, 0.97])  # the places that are tried between two of them
ZOOMS, GROWTHS = 8, 3  # a region that outgrows the frame more often than this is taken as unbounded


def gain_frame(plant: Plant, counter: Counter, kd: float, kp: Array | None) -> Array:
    """Rows (low, high) for kp and ki. The line ki = 0 and the boundary curve cut the plane into cells to be tried."""
    delay, rates = plant.delay, plant.rates
    fallback = None
    for widening in WIDENINGS:
        top = RADIANS / delay if delay else 3 * rates.max() * widening
        omega = plant.usable(np.geomspace(1e-3 * rates.min() / widening, top, 4000))
        inverse = plant.inverse(omega)
        curve = np.array([inverse.real, kd * omega**2 - omega * inverse.imag])
        typical = min(rates.max() * widening, 1 / delay if delay else np.inf)
        gain = np.abs(inverse[omega <= 2 * typical]).max(initial=np.abs(inverse[0]))
        columns = _trial_kp(curve, gain) if kp is None else kp[:: 1 + len(kp) // POINTS]
        trials = np.hstack([_trials_at(value, curve, gain * typical) for value in columns])
        if (stable := trials[:, stable_among(counter, trials)]).size:
            return _zoomed(counter, stable, kp)
        fallback = padded(np.outer([gain, gain * typical], [-1, 1]), 0.5) if fallback is None else fallback
    assert fallback is not None
    return fallback


def _trial_kp(curve: Array, gain: float) -> Array:
    """Values between those at which the curve starts, turns or meets ki = 0, and small ones of either sign."""
    turns = np.flatnonzero(np.diff(np.sign(np.diff(curve[0]))))[:ARCS] + 1
    cuts = _cuts(curve[::-1], 0.0)[:ARCS]
    marks = np.concatenate([curve[0, [0, *turns]], cuts, [0.0]])
    small = gain * np.geomspace(1e-8, 1, 9)
    return np.concatenate([_between(marks, 2 * gain, np.linspace(0.1, 0.9, 5)), small, -small, [0.0]])


def _trials_at(kp: float, curve: Array, reach: float) -> Array:
    cuts = _cuts(curve, kp)
    marks = np.append(cuts[np.argsort(np.abs(cuts))[:ARCS]], 0.0)
    small = np.abs(marks[marks != 0]).min(initial=reach) * np.array([1e-3, 1e-6])
    ki = np.concatenate([_between(marks, reach, SHARES), small, -small])
    return np.array([np.full(len(ki), kp), ki])


def _cuts(curve: Array, level: float) -> Array:
    """The second coordinate of the curve, wherever the first passes `level`."""
    x, y = curve[0] - level, curve[1]
    at = np.flatnonzero(np.sign(x[:-1]) * np.sign(x[1:]) < 0)
    return np.asarray(y[at] + (y[at + 1] - y[at]) * (x[at] / (x[at] - x[at + 1])))


def _between(marks: Array, reach: float, shares: Array) -> Array:
    """Points in each gap between the marks, and up to `reach` outside them."""
    ends = np.unique([marks.min() - reach, *marks, marks.max() + reach])
    return np.asarray((ends[:-1, None] + np.diff(ends)[:, None] * shares).ravel())


def _zoomed(counter: Counter, known: Array, kp: Array | None) -> Array:
    """The frame of the stable region around the `known` points. An unbounded one is cut off not far past them."""
    frame, outgrown = padded(known, 1.0), []
    for _ in range(ZOOMS):
        if kp is not None:
            frame[0] = kp.min(), kp.max()
        grid = np.array(np.meshgrid(*np.linspace(frame[:, 0], frame[:, 1], TRIAL_POINTS).T)).reshape(2, -1)
        stable = counter.over(grid[0], grid[1], effort=Effort.SHORT_CONTOUR) == 0
        points, cell = np.hstack([known, grid[:, stable]]), np.diff(frame) / (TRIAL_POINTS - 1)
        closer = padded(np.hstack([points - cell, points + cell]), 0.04)
        at_edge = (points - cell / 2 < frame[:, :1]) | (points + cell / 2 > frame[:, 1:])
        if (at_edge if kp is None else at_edge[1]).any():
            outgrown.append(closer)
            if len(outgrown) > GROWTHS:
                return outgrown[0]
            closer = padded(points, 1.0)
        elif (np.diff(closer) > 0.7 * np.diff(frame)).all():
            break
        frame, known = closer, points
    return closer
