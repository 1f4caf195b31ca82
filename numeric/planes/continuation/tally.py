"""The check that no curve is missing: the curves between two counted points must explain the change."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...spectrum.marching import INFINITE, UNSETTLED
from ..curve import STRAY, Curve, Frame

CLEAR = 3 * STRAY  # a point nearer than this to a chord may be on the other side of its curve


def probes(frame: Frame, side: int) -> Array:
    """Rows (x, y) of a grid that is shaken, so that none lies on a round value. It snakes through the frame."""
    shares = np.stack(np.meshgrid(*[np.linspace(0.01, 0.99, side)] * 2), axis=-1)
    shares[1::2] = shares[1::2, ::-1].copy()
    shares = shares.reshape(-1, 2) + np.random.default_rng(0).uniform(-0.008, 0.008, (side**2, 2))
    return np.asarray([frame.left, frame.low] + shares * [frame.right - frame.left, frame.high - frame.low])


def tally(curves: Sequence[Curve], frame: Frame, points: Array, counts: Array) -> tuple[int, Array]:
    """How many steps between consecutive `points` agree with the curves, and the middle of each that does not."""
    size = np.array([frame.right - frame.left, frame.high - frame.low])
    corners = [(curve.points / size) @ [1, 1j] for curve in curves]
    begins = np.concatenate([[], *(line[:-1] for line in corners)])
    chords = np.concatenate([[], *map(np.diff, corners)])
    gains = np.repeat(np.array([curve.gained for curve in curves], float), [len(line) - 1 for line in corners])
    places = (points / size) @ [1, 1j]
    usable = [index for index in np.flatnonzero(counts >= 0) if _distance(places[index], begins, chords) > CLEAR]
    agreed, failed = 0, []
    for here, there in itertools.pairwise(usable):
        if (counts[here:there] < UNSETTLED).any():  # the model has no meaning on the way
            continue
        way = places[there] - places[here]
        first, last = (begins - places[here]) / way, (begins + chords - places[here]) / way
        cuts = (first.imag > 0) != (last.imag > 0)
        first, last = first[cuts], last[cuts]
        share = first.real - first.imag * (last - first).real / (last - first).imag
        change = (gains[cuts] * np.sign(first.imag - last.imag))[(share > 0) & (share < 1)].sum()
        if np.isnan(change):
            continue
        ends = counts[[here, there]]
        if (ends == INFINITE).all() or (ends[1] - ends[0] == change and INFINITE not in ends):
            agreed += 1
        else:
            failed.append((points[here] + points[there]) / 2)
    return agreed, np.reshape(failed, (-1, 2))


def _distance(place: complex, begins: Array, chords: Array) -> float:
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(((place - begins) / chords).real).clip(0, 1)
    return float(np.abs(begins + shares * chords - place).min(initial=np.inf))
