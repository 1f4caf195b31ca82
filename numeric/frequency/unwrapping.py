"""The true phase of a frequency response, however far apart the frequencies that were asked for."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import limits
from ..arrays import Array
from ..spectrum.characteristic import wrapped

INDENT = 1e-12  # the path runs this far right of the axis, as Nyquist's does, so a pole on it costs 180 degrees
SMOOTH = 0.5  # the largest change of log L between neighbouring points
MOST_GROWTH = 100  # a path that needs this many times its first points is following noise
NEGLIGIBLE = 1e-14  # beside the largest entry, a smaller one may be mere rounding


def refined(
    transfer: Callable[[Array], Array],
    frequencies: Array,
    delay: float,
    smooth: float = SMOOTH,
    floor: float = NEGLIGIBLE,
    twice: bool = False,
) -> tuple[Array, Array]:
    """More frequencies, between which no entry turns or grows much, and the response at each."""
    turns = (frequencies[-1] - frequencies[0]) * delay / smooth
    limits.require(turns, limits.CONTOUR_POINTS, "points needed to follow the phase", "lower the highest frequency")
    path = np.union1d(frequencies, np.linspace(frequencies[0], frequencies[-1], math.ceil(turns) + 1))
    values = transfer(path * (1j + INDENT))
    most = min(MOST_GROWTH * (len(path) + 1000), 4 * limits.CONTOUR_POINTS)
    # A double root in the very middle of a step leaves its ends alike, so a step counts only as half of a smooth one.
    trusted = np.full(len(path) - 1, not twice)
    for _ in range(80):
        with np.errstate(all="ignore"):
            sizes = np.abs(values[1:])
            matters = sizes > floor * sizes.max(axis=(1, 2), keepdims=True)
            rough = ((np.abs(np.log(values[1:] / values[:-1])) > smooth) & matters).any(axis=(1, 2))
        places = np.flatnonzero((rough | ~trusted) & (np.diff(path) > 0.01 * INDENT * path[1:]))
        if not len(places):
            break
        limits.require(len(path), most, "points needed to follow the phase", "rounding error swamps the response")
        middles = (path[places] + path[places + 1]) / 2
        trusted[places] = ~rough[places] | (not twice)
        trusted = np.insert(trusted, places, trusted[places])
        path = np.insert(path, places + 1, middles)
        values = np.insert(values, places + 1, transfer(middles * (1j + INDENT)), axis=0)
    return path, values


def true_phase(
    transfer: Callable[[Array], Array],
    frequencies: Array,
    landmarks: Array,
    delay: float,
    below: float = 1e-3,
    entire: bool = False,
) -> Array:
    """In radians, continued from 0: there it is -90 degrees for each integrator, and 180 less for a negative gain.

    The path starts at the share `below` of the slowest rate. If `entire`, the transfer gives a row of numerators and
    then their denominator, and each is followed alone, so that a pole cannot hide behind a zero.
    """
    rates = np.abs(landmarks[landmarks != 0])
    positive = frequencies[frequencies > 0]
    start = below * min(rates.min(initial=np.inf), positive.min(initial=1), 1 / (delay or 1e-300))
    top = max(frequencies.max(), 2 * start)
    guide = np.concatenate([np.geomspace(start, top, 200), rates[rates < top], positive])
    floor = 0 if entire else NEGLIGIBLE
    path, values = refined(transfer, np.unique(guide), delay, 2 * SMOOTH, floor, twice=True)
    if entire:
        values = values[:, :, :-1] / values[:, :, -1:]
    with np.errstate(all="ignore"):
        order = np.nan_to_num(np.rint(np.log(np.abs(values[1] / values[0])) / math.log(path[1] / path[0])))
    angles = np.angle(values)
    first = order * np.pi / 2 - np.pi / 2 + wrapped(angles[0] - order * np.pi / 2 + np.pi / 2)
    phases = np.cumsum(np.concatenate([first[None], wrapped(np.diff(angles, axis=0))]), axis=0)
    return np.asarray(phases[np.searchsorted(path, frequencies)])
