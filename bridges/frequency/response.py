"""Frequency responses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import SPARSE_SIZE, Array
from ...numeric.errors import DelayKitError, InputError, LimitError
from ...numeric.frequency.unwrapping import refined, true_phase
from ...numeric.spectrum.characteristic import wrapped
from ...symbolic.models import Model, as_model
from ..files.saved_tables import Numbers, Tabular
from ..lowering.measured_loop import measured_band
from ..lowering.numeric_form import (
    characteristic_function,
    constant_delay,
    from_receptance,
    longest_path,
    transfer_of,
    with_numbers,
)
from ..result import Rows, cell
from .precise import CheckedTransfer

POINTS_PER_DECADE = 60
SHOWN_TURNS = 5
ACCURACY, PHASE_ACCURACY = 1e-9, 1e-3  # relative: of each value, and of those that only lead the phase to it
CHECKED_SIZE = 24  # equations; a larger model is checked at SPOTS frequencies, and at all if one of those fails
SPOTS = 8
SPOT_ACCURACY = 1e-6  # a large structure loses digits to its stiffest mode
ROUNDED = 1e-7  # times the fastest rate; below it, a root that rounding has moved off 0 shows
FAR_BELOW = 1e-18  # a fraction's zeros are not known, so its phase is followed from below any that can matter


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FrequencyResponse(Tabular):
    """`values` at the `frequencies` in rad/s, and their true `phase` in degrees, which may pass -180 for ever.

    For one input and one output they are flat arrays, and else indexed [frequency, output, input].
    """

    frequencies: Array
    values: Array
    phase: Array
    note: str = ""

    title = "Frequency response"

    @property
    def magnitude(self) -> Array:
        return np.abs(self.values)

    def _numbers(self) -> Numbers:
        pairs = [f" {o + 1}/{i + 1}" for o, i in np.ndindex(self.values.shape[1:])] if self.values.ndim > 1 else [""]
        headers = ["frequency (rad/s)", *(kind + pair for kind in ("magnitude", "phase (degrees)") for pair in pairs)]
        columns = (part.reshape(len(self.frequencies), -1) for part in (self.frequencies, self.magnitude, self.phase))
        return headers, np.hstack(list(columns)).tolist()

    def _rows(self) -> Rows:
        span = f"{len(self.frequencies)} from {cell(self.frequencies.min())} to {cell(self.frequencies.max())} rad/s"
        return [("frequencies", span), ("largest magnitude", self.magnitude.max()), ("note", self.note or None)]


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
    delay = longest_path(numeric)
    try:
        landmarks = characteristic_function(numeric).landmarks()
    except DelayKitError:
        landmarks = np.zeros(0)
    with np.errstate(all="ignore"):
        if not from_receptance(numeric):
            return _checked_response(given, numeric, frequencies, landmarks, delay)
        found = sampled_response(given, transfer_of(numeric), frequencies, landmarks, delay)
    note = "The receptance is a callable, whose values nothing can confirm."
    if band:
        note = f"The data are interpolated from {band[0][0]:.4g} to {band[0][-1]:.4g} rad/s, and extrapolated below."
    return replace(found, note=note)


def _checked_response(
    given: Model, model: Model, frequencies: Any, landmarks: Array, delay: float
) -> FrequencyResponse:
    rates = np.abs(landmarks)
    size, slowest = model.description().size, rates[rates > 0].min(initial=1 / (delay or 1))
    checked = CheckedTransfer(model, float(slowest))
    if size > SPARSE_SIZE:
        found = sampled_response(given, transfer_of(model), frequencies, landmarks, delay)
        return replace(found, note="The model is too large for a second evaluation.")
    if size > CHECKED_SIZE:
        fast = transfer_of(model)
        frequencies = _frequencies(fast, frequencies, landmarks, delay)
        values = fast(1j * frequencies)
        if _passes_spot_checks(frequencies, values, checked):
            found = _response(given, frequencies, values, true_phase(fast, frequencies, landmarks, delay))
            return replace(found, evidence="checked")
    # The phase of a delay that all of a numerator shares is known, however many turns it makes.
    shared = 0.0
    if (ratio := model.ratio) and ratio.numerator.terms:
        above, below = ([constant_delay(lag) for lag in part.delays] for part in (ratio.numerator, ratio.denominator))
        shared = above[0]
    turning = max(above[-1] - shared, below[-1]) if shared else delay

    def entire(s: Array) -> Array:
        H, logs = checked(s, PHASE_ACCURACY)
        # Dividing by a factor without phase for each root keeps the determinant within range.
        D = np.exp(logs - np.log(np.abs(s)[:, None] + rates).sum(axis=1))[:, None]
        return np.hstack([H.reshape(len(s), -1) * np.exp(shared * s)[:, None] * D, D])[:, None]

    points = _frequencies(lambda s: checked(s, PHASE_ACCURACY)[0], frequencies, landmarks, delay)
    values = checked(1j * points, ACCURACY)[0]
    phase = true_phase(entire, points, landmarks, turning, FAR_BELOW if ratio else 1e-3, entire=True)
    found = _response(given, points, values, phase.reshape(values.shape) - shared * points[:, None, None])
    if model.deflated and model.description().P.is_rounded and points.min() < ROUNDED * rates.max(initial=slowest):
        return replace(found, note="Near frequency 0 the values depend on how the deflated roots were rounded.")
    if checked.doubtful:
        return replace(found, note=f"Rounding may have spoilt {checked.doubtful} evaluations beside poles or zeros.")
    return replace(found, evidence="checked")


def _passes_spot_checks(frequencies: Array, values: Array, checked: CheckedTransfer) -> bool:
    """At the largest value, the lowest frequency, and others that are spread over the range."""
    values, order = values.reshape(len(values), -1), np.argsort(frequencies)
    spread = order[np.linspace(0, len(order) - 1, SPOTS - 1).astype(int)]
    spots = np.union1d(spread, np.abs(values).max(axis=1).argmax())
    again = checked(1j * frequencies[spots], SPOT_ACCURACY)[0].reshape(len(spots), -1)
    allowed = 2 * SPOT_ACCURACY * np.abs(again).max(axis=1, keepdims=True)
    agree = (values[spots] == again) | (np.abs(values[spots] - again) <= allowed)
    return bool(agree.all()) and not checked.doubtful


def sampled_response(
    model: Model, transfer: Callable[[Array], Array], frequencies: Any, landmarks: Array, delay: float
) -> FrequencyResponse:
    """The response of a transfer matrix that is taken on trust."""
    points = _frequencies(transfer, frequencies, landmarks, delay)
    values = transfer(1j * points)
    if len(holes := np.flatnonzero(~np.isfinite(values).all(axis=(1, 2)))):
        values[holes] = _limits(transfer, points[holes], values[holes], 1 / (delay or 1))
    return _response(model, points, values, true_phase(transfer, points, landmarks, delay))


def _limits(transfer: Callable[[Array], Array], points: Array, values: Array, rate: float) -> Array:
    """Where an entry is 0/0, its limit, extrapolated from two lower or higher frequencies."""
    step = np.where(points > 0, -points, rate) * 1e-6
    near, far = transfer(1j * (points + step)), transfer(1j * (points + 2 * step))
    return np.where(~np.isfinite(values) & (np.abs(far - near) < 1e-3 * np.abs(near)), 2 * near - far, values)


def _frequencies(transfer: Callable[[Array], Array], frequencies: Any, landmarks: Array, delay: float) -> Array:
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
    return points


def _response(model: Model, points: Array, values: Array, phase: Array) -> FrequencyResponse:
    if np.isnan(phase).any():
        raise LimitError("the response leaves the range of floating point; give less extreme frequencies")
    ordinary = np.isfinite(values) & (values != 0)
    phase += np.where(ordinary, wrapped(np.angle(np.where(ordinary, values, 1)) - phase), 0)
    values = np.where(np.isfinite(values), values, np.inf)
    shape = values.shape[:1] if values.shape[1:] == (1, 1) else values.shape
    return FrequencyResponse(
        model=model,
        evidence="estimated",
        frequencies=points,
        values=values.reshape(shape),
        phase=np.degrees(phase).reshape(shape),
    )
