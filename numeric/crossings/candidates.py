"""Crossings of the imaginary axis in floating point: which candidates are real, and which way they go."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from ..arrays import EPS, Array, solve_each
from ..errors import UndecidedError
from .windows import Crossing

SHIFT = 0.3719
"""The delay lines are first closed with this gain, so that an undamped open loop puts no pole on the axis."""
UNIT = 1e-11  # |log z| below this is on the unit circle
SAME = 1e-8  # eigenvalues and frequencies this close are one
APART = 1e-4  # |log z| above this parts two frequencies, however close they are


def classify(
    transfer: Callable[[Array], Array], candidates: Array, multiple: float, skipped: Sequence[tuple[float, float]] = ()
) -> list[Crossing]:
    """Turn candidate frequencies into crossings.

    `transfer` gives H(jw) of the shifted lines, whose eigenvalues are 1 / (z - SHIFT) for the z with
    f(jw, z) = 0. A pair of roots moves right where a z leaves the unit circle as w grows, at every delay
    alike (Li, Niculescu and Cela 2015). The lines delay by `multiple` times tau. The `skipped` bands of
    frequency are left to the caller.
    """

    def branches(frequency: float) -> Array:
        """1/z for each branch."""
        shifted = _clustered_eigenvalues(transfer(np.array([frequency]))[0])
        return np.asarray(shifted / (1 + SHIFT * shifted))

    def levels(frequency: float) -> Array:
        return np.asarray(np.sort(np.abs(branches(frequency))) - 1)

    if not len(candidates):
        return []
    middles = np.sqrt(candidates[1:] * candidates[:-1])
    wide = np.diff(candidates) > SAME * middles
    between = (w for w, is_wide in zip(middles, wide, strict=True) if is_wide or np.abs(levels(w)).min() > APART)
    outside = (w for w in between if not any(low < w < high for low, high in skipped))
    trials = sorted([candidates[0] / 2, *outside, candidates[-1] * 2, *itertools.chain(*skipped)])
    # A fence where some |z| is 1 would split one multiple crossing, or belongs to a touch at w = 0.
    fences = [(trial, level) for trial in trials if np.abs(level := levels(trial)).min() > UNIT]
    crossings: list[Crossing] = []
    for (low, before), (high, after) in itertools.pairwise(fences):
        inside = candidates[(candidates > low) & (candidates < high)]
        flipped = np.flatnonzero(before * after < 0)
        if (low, high) in skipped or not (len(inside) or len(flipped)):
            continue
        inside = inside if len(inside) else np.array([low, high])
        found = [
            crossing
            for frequency in _locate(levels, inside, low, high, flipped)
            for crossing in _crossings_at(branches, frequency, multiple, min(1 - low / frequency, high / frequency - 1))
        ]
        if sum(crossing.change for crossing in found) != _change(before, after):
            raise UndecidedError(
                f"rounding hides what happens at the frequency {inside[0]:.6g}; try method='resultant'"
            )
        crossings += found
    return crossings


def _change(before: Array, after: Array) -> int:
    """Two roots move right for each branch whose level |1/z| - 1 turns negative."""
    return 2 * int(np.count_nonzero(before > 0) - np.count_nonzero(after > 0))


def _locate(levels: Callable[[float], Array], inside: Array, low: float, high: float, flipped: Array) -> Array:
    """The frequencies between two fences at which some |z| is 1."""
    # The mean of a cluster of eigenvalues keeps all its digits, though each member loses half or more.
    centre = math.sqrt(np.mean(inside**2))
    here = levels(centre)
    nearest = int(np.argmin(np.abs(here)))
    if len(inside) > 1 and np.abs(here[flipped if len(flipped) else nearest]).max() < UNIT:
        return np.array([centre])
    found = []
    for branch in flipped:

        def level(frequency: float, branch: int = branch) -> float:
            return float(levels(frequency)[branch])

        near = centre * (1 - SAME), centre * (1 + SAME)
        ends = near if low < near[0] and near[1] < high and level(near[0]) * level(near[1]) < 0 else (low, high)
        found.append(scipy.optimize.brentq(level, *ends, xtol=EPS * centre, rtol=4 * EPS))
    if not found and abs(here[nearest]) < 1e-6:
        touch = scipy.optimize.minimize_scalar(
            lambda offset: abs(levels(centre * (1 + offset))[nearest]),
            bounds=(max(low / centre - 1, -1e-2), min(high / centre - 1, 1e-2)),
            options={"xatol": 1e-13},
        )
        found = [centre * (1 + touch.x)] if touch.fun < UNIT else []
    ordered = np.sort(found)
    return np.asarray(ordered[np.diff(ordered, prepend=0) > 1e-12 * ordered])


def _crossings_at(branches: Callable[[float], Array], frequency: float, multiple: float, room: float) -> list[Crossing]:
    """`room` is the relative distance to the nearer fence."""
    here = branches(frequency)
    distance = np.abs(np.abs(here) - 1)
    unit = here[distance <= max(UNIT, 8 * distance.min())]
    crossings = []
    while len(unit):
        together = np.abs(unit - unit[0]) < SAME
        point, size = unit[together].mean(), int(together.sum())
        unit = unit[~together]
        for offset in (min(1e-9, room / 2), 1e-7, 1e-5, 1e-3, 1e-2):
            sides = [branches(frequency * (1 + sign * offset)) for sign in (-1, 1)]
            before, after = (np.abs(side[np.argsort(np.abs(side - point))[:size]]) - 1 for side in sides)
            if min(np.abs(before).min(), np.abs(after).min()) > UNIT:
                break
        angle = float(np.angle(point))
        angle = 0.0 if abs(angle) < UNIT else angle % math.tau
        crossings.append(Crossing.at(frequency, angle, multiple, _change(before, after), size))
    return crossings


def _clustered_eigenvalues(H: Array) -> Array:
    """The eigenvalues of H. Those that rounding has split from a multiple one are replaced by their mean."""
    if len(H) == 1:
        return np.asarray(H[0])
    values = np.linalg.eigvals(H)
    gaps = np.abs(values[:, None] - values)
    if np.sum(gaps < 0.02 * np.abs(values)) == len(values):
        return values
    values, V = np.linalg.eig(H)
    with np.errstate(all="ignore"):
        condition = np.nan_to_num(np.linalg.norm(solve_each(V[None], np.eye(len(V))[None])[0], axis=1), nan=np.inf)
        blur = np.minimum(64 * EPS * np.linalg.norm(H) * condition, 0.01 * np.abs(values))
    together = np.abs(values[:, None] - values) <= np.minimum(blur[:, None], blur) * 2
    return np.asarray(together @ values / together.sum(axis=1))
