"""The true phase of a frequency response, however far apart the frequencies that were asked for."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import limits
from ..arrays import Array
from ..spectrum.characteristic import wrapped

INDENT = 1e-10  # the path runs this far right of the axis, as Nyquist's does, so a pole on it costs 180 degrees
SMOOTH = 0.5  # the largest change of log L between neighbouring points


def refined(
    transfer: Callable[[Array], Array], frequencies: Array, delay: float, smooth: float = SMOOTH
) -> tuple[Array, Array]:
    """More frequencies, between which no entry turns or grows much, and the response at each."""
    turns = (frequencies[-1] - frequencies[0]) * delay / smooth
    limits.require(turns, limits.CONTOUR_POINTS, "points needed to follow the phase", "lower the highest frequency")
    path = np.union1d(frequencies, np.linspace(frequencies[0], frequencies[-1], math.ceil(turns) + 1))
    values = transfer(path * (1j + INDENT))
    for _ in range(60):
        with np.errstate(all="ignore"):
            rough = (np.abs(np.log(values[1:] / values[:-1])) > smooth) & (
                np.abs(values[1:]) > 1e-14 * np.abs(values[1:]).max(axis=(1, 2), keepdims=True)
            )
        places = np.flatnonzero(rough.any(axis=(1, 2)) & (np.diff(path) > 0.1 * INDENT * path[1:])) + 1
        if not len(places) or len(path) > limits.CONTOUR_POINTS:
            break
        middles = (path[places] + path[places - 1]) / 2
        path, values = (
            np.insert(path, places, middles),
            np.insert(values, places, transfer(middles * (1j + INDENT)), axis=0),
        )
    return path, values


def true_phase(transfer: Callable[[Array], Array], frequencies: Array, landmarks: Array, delay: float) -> Array:
    """In radians, continued from 0: there it is -90 degrees for each integrator, and 180 less for a negative gain."""
    rates = np.abs(landmarks[landmarks != 0])
    positive = frequencies[frequencies > 0]
    start = 1e-3 * min(rates.min(initial=np.inf), positive.min(initial=1), 1 / (delay or 1e-300))
    top = max(frequencies.max(), 2 * start)
    guide = np.concatenate([np.geomspace(start, top, 200), rates[rates < top], positive])
    path, values = refined(transfer, np.unique(guide), delay)
    with np.errstate(all="ignore"):
        order = np.nan_to_num(np.rint(np.log(np.abs(values[1] / values[0])) / math.log(path[1] / path[0])))
    angles = np.angle(values)
    first = order * np.pi / 2 - np.pi / 2 + wrapped(angles[0] - order * np.pi / 2 + np.pi / 2)
    phases = np.cumsum(np.concatenate([first[None], wrapped(np.diff(angles, axis=0))]), axis=0)
    return np.asarray(phases[np.searchsorted(path, frequencies)])
