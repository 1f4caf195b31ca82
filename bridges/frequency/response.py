"""Frequency responses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, InputError
from ...numeric.frequency.unwrapping import refined, true_phase
from ...numeric.spectrum.characteristic import wrapped
from ...symbolic.models import Model, as_model
from ..files.writing import csv_text
from ..lowering.measured_loop import measured_band
from ..lowering.numeric_form import characteristic_function, longest_path, transfer_of, with_numbers
from ..result import Result, Rows, cell

POINTS_PER_DECADE = 60
SHOWN_TURNS = 5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FrequencyResponse(Result):
    """`values` at the `frequencies` in rad/s, and their true `phase` in degrees, which may pass -180 for ever.

    For one input and one output they are flat arrays, and else indexed [frequency, output, input].
    """

    frequencies: Array
    values: Array
    phase: Array

    title = "Frequency response"

    @property
    def magnitude(self) -> Array:
        return np.abs(self.values)

    def to_csv(self) -> str:
        pairs = [f" {o + 1}/{i + 1}" for o, i in np.ndindex(self.values.shape[1:])] if self.values.ndim > 1 else [""]
        headers = ["frequency (rad/s)", *(kind + pair for kind in ("magnitude", "phase (degrees)") for pair in pairs)]
        columns = (part.reshape(len(self.frequencies), -1) for part in (self.frequencies, self.magnitude, self.phase))
        return csv_text(headers, np.hstack(list(columns)).tolist())

    def _rows(self) -> Rows:
        span = f"{len(self.frequencies)} from {cell(self.frequencies.min())} to {cell(self.frequencies.max())} rad/s"
        return [("frequencies", span), ("largest magnitude", self.magnitude.max())]


def frequency_response(model: object, frequencies: Any = None) -> FrequencyResponse:
    """The response of any model at frequencies in rad/s; by default on a grid that resolves every resonance.

    >>> frequency_response("exp(-s)/s", [100]).phase.round(3)
    array([-5819.578])
    """
    given = as_model(model, block=True)
    numeric = with_numbers(given)
    if not numeric.inputs:
        raise InputError("the model has no input: give it a matrix B")
    if band := measured_band(numeric):
        frequencies = band[0] if frequencies is None else frequencies
    try:
        landmarks = characteristic_function(numeric).landmarks()
    except DelayKitError:
        landmarks = np.zeros(0)
    return sampled_response(given, transfer_of(numeric), frequencies, landmarks, longest_path(numeric))


def sampled_response(
    model: Model, transfer: Callable[[Array], Array], frequencies: Any, landmarks: Array, delay: float
) -> FrequencyResponse:
    if frequencies is None:
        rates = np.abs(np.append(landmarks, [1 / delay] if delay else []))
        rates = rates[rates > 1e-7 * rates.max(initial=0)] if rates.any() else np.ones(1)
        low, high = rates.min() / 30, rates.max() * 30
        high = min(high, max(2 * rates.max(), SHOWN_TURNS * math.tau / delay), 2000 / delay) if delay else high
        grid = np.geomspace(low, high, round(POINTS_PER_DECADE * math.log10(high / low)))
        points = refined(transfer, np.union1d(grid, rates[rates < high] * (1 + 1e-9)), delay, smooth=0.15)[0]
    else:
        try:
            points = np.array(frequencies, float, ndmin=1)
        except (TypeError, ValueError):
            points = np.zeros(0)
        if points.ndim > 1 or not len(points) or not ((points >= 0) & (points < np.inf)).all():
            raise InputError("frequencies must be a list of finite numbers that are not negative")
        limits.require(len(points), limits.GRID_POINTS, "frequencies")
    values = transfer(1j * points)
    phase = true_phase(transfer, points, landmarks, delay)
    ordinary = np.isfinite(values) & (values != 0)
    phase += np.where(ordinary, wrapped(np.angle(np.where(ordinary, values, 1)) - phase), 0)
    values = np.where(np.isfinite(values), values, np.inf)
    shape = values.shape[:1] if values.shape[1:] == (1, 1) else values.shape
    return FrequencyResponse(
        model=model,
        evidence="checked",
        frequencies=points,
        values=values.reshape(shape),
        phase=np.degrees(phase).reshape(shape),
    )
