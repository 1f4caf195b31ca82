"""The gains (kp, ki) that stabilise a PI or PID loop with dead time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.models import PID, Model, feedback
from ...symbolic.models.connections import as_block
from ...symbolic.notation.inputs import as_float
from ..lowering.numeric_form import characteristic_function, system_matrix, transfer_of, with_numbers
from .charts import Chart, stability_chart

POINTS, TRIAL_POINTS = 121, 21
ARCS = 6


def stabilizing_gains(plant: object, kd: float = 0, *, kp: Any = None, ki: Any = None) -> Chart:
    """The chart over (kp, ki) of a plant under PID control at this `kd`, with the boundary in closed form.

    Without grids for `kp` and `ki`, the chart is framed around the stable gains.

    >>> stabilizing_gains("exp(-s)/(s + 1)").closed_form.curve["kp"]
    omega*sin(omega) - cos(omega)
    """
    model, derivative = with_numbers(as_block(plant)), as_float(kd, "kd")
    if (model.inputs, model.outputs) != (1, 1):
        raise InputError("the plant must have one input and one output")
    loop = feedback(model, PID("kp", "ki", derivative))
    if kp is None or ki is None:
        frame = _frame(model, loop, derivative)
        kp, ki = (
            np.linspace(ends[0], ends[1], POINTS) if grid is None else grid
            for grid, ends in zip((kp, ki), frame, strict=True)
        )
    return stability_chart(loop, {"kp": kp, "ki": ki})


def _frame(plant: Model, loop: Model, kd: float) -> Array:
    """Rows (low, high) for kp and ki. A stable region is bounded by ki = 0 and arcs of the boundary curve."""
    delay = system_matrix(plant.description()).longest_delay
    rates = np.abs(np.append(characteristic_function(plant).landmarks(), [1 / delay] if delay else []))
    rates = rates[rates > 0] if rates.any() else np.ones(1)
    omega = np.geomspace(1e-3 * rates.min(), min(30 * rates.max(), 60 / (delay or 1e-300)), 4000)
    with np.errstate(all="ignore"):
        inverse = np.nan_to_num(-1 / transfer_of(plant)(1j * omega)[:, 0, 0], posinf=0, neginf=0)
    curve = np.array([inverse.real, kd * omega**2 - omega * inverse.imag])
    cuts = np.flatnonzero(np.diff(np.sign(curve[1])))[:ARCS] + 1
    frames = [_padded(np.c_[arc, [arc[0, 0], 0]], 0.0) for arc in np.split(curve, cuts, axis=1)[: max(len(cuts), 1)]]
    for _ in range(2):  # the second pass closes in on a region that is small beside its arcs
        stable = []
        for frame in frames:
            chart = stability_chart(
                loop, dict(zip(("kp", "ki"), np.linspace(frame[:, 0], frame[:, 1], TRIAL_POINTS).T, strict=True))
            )
            points = np.array([grid[place] for grid, place in zip(chart.grids, np.nonzero(chart.stable), strict=True)])
            cell = np.diff(frame) / (TRIAL_POINTS - 1)
            stable += [points - cell, points + cell]
        points = np.hstack(stable)
        frames = [_padded(points, 0.08)] if points.size else frames[:1]
    return frames[0]


def _padded(points: Array, share: float) -> Array:
    low, high = points.min(axis=1), points.max(axis=1)
    room = np.where(high > low, share * (high - low), np.abs(high) + 1)
    return np.stack([low - room, high + room], axis=1)
