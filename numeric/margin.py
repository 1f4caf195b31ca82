"""The count of unstable roots at every value of one delay, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .arrays import EPS, Array, solve_each, spectral_radius
from .channels import Channels
from .crossings import SHIFT, UNIT, classify
from .errors import UndecidedError
from .inertia import swept_frequencies
from .kronecker import candidate_frequencies
from .varying import UNKNOWN
from .windows import Crossing, DelayProfile, Obstacle

KRONECKER_SIZE = 1_700  # states times lines; past this the sweep is faster, and its memory far smaller

Counter = Callable[[float], tuple[int, int]]
"""The roots right of the axis and on it at one delay, by the argument principle."""


def numeric_profile(lines: Channels, multiple: float, count_at: Counter) -> DelayProfile:
    """The profile in tau, where each line marked UNKNOWN delays by `multiple` times tau."""
    if obstacle := _neutral_obstacle(lines):
        return DelayProfile(*count_at(0), obstacle=obstacle)
    right, on_axis = count_at(0)
    obstacle = _standing_root(lines) if on_axis else None
    if obstacle == "fixed":
        return DelayProfile(right, on_axis, obstacle=obstacle)
    shifted = lines.closed(SHIFT * (lines.delays == UNKNOWN))
    small = len(lines.A) * len(lines.D) <= KRONECKER_SIZE
    candidates = candidate_frequencies(lines) if small else swept_frequencies(lines)
    crossings = classify(lambda frequencies: _seen_by_unknown(shifted, frequencies), candidates, multiple)
    crossings.sort(key=lambda crossing: crossing.first_delay)
    if obstacle:
        return DelayProfile(right, on_axis, right, tuple(crossings), obstacle)
    return _confirmed(right, on_axis, tuple(crossings), count_at)


def _confirmed(right: int, on_axis: int, crossings: tuple[Crossing, ...], count_at: Counter) -> DelayProfile:
    """Fix the count at small delays, and test the crossings against a count at a longer one."""
    if not crossings:
        if on_axis:
            raise UndecidedError("a root lies on the axis without delay, and rounding hides where it goes")
        return DelayProfile(right, on_axis, right)
    firsts = sorted(crossing.first_positive_delay for crossing in crossings)
    start = count_at(firsts[0] / 2)[0] if on_axis else right
    profile = DelayProfile(right, on_axis, start, crossings)
    edges, counts = profile.steps(min(1.5 * firsts[-1], 4 * firsts[0]))
    widest = int(np.argmax(np.diff(edges) * edges[:-1]))
    delay = float(edges[widest] + edges[widest + 1]) / 2
    counted, undecided = count_at(delay)
    if not counted <= counts[widest] <= counted + undecided:
        raise UndecidedError(
            f"the crossings give {counts[widest]} unstable roots at the delay {delay:.6g}, but a count gives "
            f"{counted}; try method='resultant'"
        )
    return profile


def _neutral_obstacle(lines: Channels) -> Obstacle | None:
    radius = float(spectral_radius(lines.D))
    return "neutral" if radius > 1 + UNIT else "critical" if radius > 1 - UNIT else None


def _standing_root(lines: Channels) -> Obstacle | None:
    """A root that no delay moves from the axis: at 0, where z = 1 always, or at jw for every z."""
    spectra = [np.linalg.eigvals(lines.closed(z).A) for z in (1.0, SHIFT, -SHIFT * math.e / 2)]
    blur = math.sqrt(EPS) * max(np.abs(spectrum).max() for spectrum in spectra)
    undamped = spectra[1][(np.abs(spectra[1].real) < blur) & (np.abs(spectra[1].imag) > blur)]
    if (np.abs(undamped[:, None] - spectra[2]) < blur).any():
        return "fixed"
    return "origin" if np.abs(spectra[0]).min() <= blur else None


def _seen_by_unknown(lines: Channels, frequencies: Array) -> Array:
    """H(jw) between the lines of the unknown delay, with the fixed delays closed."""
    H = lines.transfer(1j * frequencies)[0]
    unknown, fixed = lines.delays == UNKNOWN, lines.delays != UNKNOWN
    if not fixed.any():
        return H
    H[:, :, fixed] *= np.exp(-1j * frequencies[:, None, None] * lines.delays[fixed])
    top, bottom = H[:, unknown], H[:, fixed]
    inner = solve_each(np.eye(fixed.sum()) - bottom[:, :, fixed], bottom[:, :, unknown])
    return np.asarray(top[:, :, unknown] + top[:, :, fixed] @ inner)
