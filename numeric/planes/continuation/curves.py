"""The curves in a frame on which f(j omega; x, y) = 0, or a real g(x, y) = 0, however x and y enter."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import EPS, Array
from ..curve import Curve, Frame, Kind
from .cover import seeds
from .equations import Equations, corrected
from .tracing import traced

Field: TypeAlias = Callable[[Array, Array], Array]

SLOWEST = 1e-5  # of the lowest rate; f is even in omega, so there it is f at 0 to ten digits
SEARCHED_FROM = 3e-3  # of the lowest rate; a curve that stays below is that of a real root, for all one can see
CEILING = 1e5  # a curve is followed this many times beyond the searched frequencies
COSTLY = 30  # past this cost of a point, the work is in the arithmetic and not in the calls
BESIDE = 1e-6  # of the frame
HALVINGS = 24
RING = 32  # points round a circle, for a Taylor series


class Plane(ABC):
    """A characteristic function with two parameters free."""

    rate: float
    """A frequency below which little happens."""
    cost: float = 1.0
    """The work of one evaluation, in units of a low-order scalar one."""
    lanes: int = Equations.lanes
    landmarks: Array = np.zeros(0)
    """Frequencies near which it turns quickly, though no delay is the cause."""

    @abstractmethod
    def on_axis(self, x: Array, y: Array, omega: Array) -> Array:
        """f(j omega), times any smooth factor that is positive at 0, never vanishes, and is real for real s."""

    @abstractmethod
    def waves(self, x: Array, y: Array, omega: Array) -> tuple[Array, Array]:
        """The angle omega * delay of each term [term, point], and its modulus if f is the sum of those terms."""


class Found(NamedTuple):
    curves: list[Curve]
    is_whole: bool
    """Whether the search settled every cell."""


def pair_curves(plane: Plane, frame: Frame, top: float, matters: Field) -> Found:
    """The curves of a pair of roots on the axis that come below the frequency `top` somewhere in the frame.

    The third coordinate is linear in omega near 0, and logarithmic past the lowest rate.
    """
    span = math.asinh(top / plane.rate)

    def unscaled(points: Array) -> tuple[Array, Array, Array]:
        return *_in_frame(frame, points), plane.rate * np.hypot(np.sinh(span * points[2]), SLOWEST)

    def value(points: Array) -> Array:
        x, y, omega = unscaled(points)
        f = plane.on_axis(x, y, omega)
        return np.asarray(f.real + 1j * f.imag * np.hypot(1, plane.rate / omega))  # Im f vanishes all over omega = 0

    marks = np.arcsinh(plane.landmarks[plane.landmarks < top] / plane.rate) / span
    cuts = np.linspace(min(SEARCHED_FROM / span, 0.01), 1, 4 + math.ceil(1.5 * span))
    equations = Equations(
        value,
        lambda points: matters(*_in_frame(frame, points)),
        np.unique(np.append(cuts, marks[marks > cuts[0]].round(4))),
        plane.cost,
        lambda points: plane.waves(*unscaled(points)),
        math.asinh(CEILING * top / plane.rate) / span,
        _rounding(frame),
        lanes=plane.lanes,
    )
    with np.errstate(all="ignore"):
        starts, is_whole = seeds(equations, 7 if plane.lanes == Plane.lanes else 3)
        paths = traced(equations, starts)
    # With ds = -(f_x dx + f_y dy) / f_s, Re s grows to the right of grad Re f x grad Im f.
    curves = [
        Curve(np.transpose(_in_frame(frame, path)), np.where(path[2] > 0, unscaled(path)[2], 0), "pair", -2)
        for path in paths
    ]
    return Found(curves, is_whole)


def level_curves(
    level: Field, frame: Frame, kind: Kind, matters: Field, unstable: Field | None = None, cost: float = 1.0
) -> Found:
    """The curves on which `level` vanishes. `unstable` counts those roots beside a curve that cross on it."""

    def value(points: Array) -> Array:
        return np.asarray(level(*_in_frame(frame, points)) + 1j * (points[2] - 0.5))

    def gained(points: Array, along: Array) -> Array:
        assert unstable
        left = BESIDE * np.array([-along[1], along[0]]) / np.hypot(along[0], along[1])
        on_left, on_right = (unstable(*_in_frame(frame, points[:2] + side * left)) for side in (1, -1))
        return np.asarray(on_left - on_right)

    equations = Equations(
        value,
        lambda points: matters(*_in_frame(frame, points)),
        np.array([0.25, 0.75]),
        cost,
        rounding=_rounding(frame),
        lanes=1 if cost > COSTLY else 8,
    )
    with np.errstate(all="ignore"):
        size = np.abs(value(np.vstack([np.random.default_rng(0).random((2, 32)), np.full(32, 0.5)])))
        scale = np.median(size[size > 0]) if (size > 0).any() else 1.0
        equations.value = lambda points: (found := value(points)).real / scale + 1j * found.imag
        starts, is_whole = seeds(equations, 5 if cost > COSTLY else 23)
        pieces: list[tuple[Array, int | None]] = []
        for path in traced(equations, starts):
            pieces += _by_gain(equations, path, gained) if unstable else [(path, None)]
    frequency = {"real": 0.0, "infinity": math.inf}.get(kind, math.nan)
    curves = [
        Curve(np.transpose(_in_frame(frame, path)), np.full(path.shape[1], frequency), kind, gain)
        for path, gain in pieces
    ]
    return Found(curves, is_whole)


def _by_gain(equations: Equations, path: Array, gained: Field) -> list[tuple[Array, int | None]]:
    """The path, cut where the side that gains changes, as it does at a double root."""
    chords = np.diff(path)
    middles = corrected(equations, path[:, :-1] + chords / 2, chords).points
    gains = gained(middles, chords)
    known = np.flatnonzero(np.isfinite(gains) & (np.linalg.norm(chords, axis=0) > 10 * BESIDE))
    if not len(known):
        return [(path, None)]
    pieces: list[tuple[Array, int | None]] = []
    head, done = path[:, :0], 0
    for before, after in itertools.pairwise(known.tolist()):
        if gains[before] == gains[after]:
            continue
        low, high = middles[:, [before]], middles[:, [after]]
        along = high - low
        for _ in range(HALVINGS):
            middle = corrected(equations, (low + high) / 2, along).points
            low, high = (middle, high) if gained(middle, along)[0] == gains[before] else (low, middle)
        passed = before + 1 + int(((low - path[:, before + 1 : after + 1]).T @ along > 0).sum())
        pieces.append((np.hstack([head, path[:, done:passed], low]), int(gains[before])))
        head, done = low, passed
    return [*pieces, (np.hstack([head, path[:, done:]]), int(gains[known[-1]]))]


def small_unstable_roots(plane: Plane) -> Field:
    """How many roots near 0 are unstable, from the Taylor series of f. Several can reach 0 together, as of s^2 + x."""
    circle = plane.rate / 2 * np.exp(2j * np.pi * np.arange(RING) / RING)

    def unstable(x: Array, y: Array) -> Array:
        values = plane.on_axis(np.repeat(x, RING), np.repeat(y, RING), np.tile(-1j * circle, len(x)))
        series = np.fft.fft(values.reshape(-1, RING)).real[:, RING // 2 :: -1]
        found = [np.roots(row) if np.isfinite(row).all() else None for row in series]
        return np.array([math.nan if s is None else np.sum((s.real > 0) & (np.abs(s) < 0.4)) for s in found], float)

    return unstable


def _in_frame(frame: Frame, points: Array) -> tuple[Array, Array]:
    """A face gives the frame's own number."""
    return frame.left * (1 - points[0]) + frame.right * points[0], frame.low * (1 - points[1]) + frame.high * points[1]


def _rounding(frame: Frame) -> float:
    return EPS * max(max(abs(low), abs(high)) / (high - low) for low, high in (frame[:2], frame[2:]))
