"""The frequencies at which the closed form of a boundary changes its course."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..crossings.real_zeros import NOISE, pieces, real_zeros
from .axis import Axis
from .parts import SWAPPED, Circle, Parts, coupling, product_size

PAD = 0.0123  # of a gain's range; curves are followed so far past it, and then clipped
BESIDE = 1e-4  # relative; the step from a frequency at which a function's size there is judged
VANISHED = 1e-5  # of that size
SAME = 1e-8  # relative; two functions place a common zero at least this well

# The rows of `_functions`.
FIRST, SECOND, COUPLING, FOLD, EDGES = slice(0, 3), slice(3, 6), slice(6, 8), 8, slice(9, 11)


class Events(NamedTuple):
    folds: Array
    """The two solutions meet."""
    edges: Array
    """A gain on the first axis leaves its padded range."""
    singular: Array
    """A whole line or curve of the plane has a root at this one frequency."""
    splits: Array
    """For each of those, whether the function is there a factor in u times a factor in v."""
    nodes: Array
    """Between two of these no angle turns by more than a quarter, and no gain passes a quarter of its range."""
    is_product: bool
    """Whether it has such factors at every frequency."""
    is_symmetric: bool
    """Whether every u serves at every frequency, so that roots stay on the axis over whole areas."""


def padded(axis: Axis) -> tuple[float, float]:
    return axis.least - PAD * axis.width, axis.most + PAD * axis.width


def find_events(parts: Parts, axes: tuple[Axis, Axis], low: float, top: float) -> Events:
    """All of them from `low` to `top`. They are zeros of entire functions, so no resonance is too narrow."""
    edges = pieces(parts.slowest / 4, top, 4 * parts.delay) if parts.knots is None else parts.knots
    probes = edges[1:][:: 1 + len(edges) // 200, None] * 0.9876 if parts.knots is None else edges[:, None]
    values, sizes = _functions(parts, axes, probes)
    is_null = np.asarray((np.abs(values) <= NOISE * sizes).all(axis=(1, 2)))
    is_product = bool(is_null[COUPLING].all())
    is_idle = is_null.copy()
    is_idle[FOLD] |= is_product or (is_null[0] and not axes[0].is_delay)  # a square, which has no sign to change
    rows = np.flatnonzero(~is_idle)
    zeros, simple = [np.zeros(0)] * len(values), [np.zeros(0)] * len(values)

    def sample(frequencies: Array) -> tuple[Array, Array]:
        values, sizes = _functions(parts, axes, frequencies)
        return values[rows], sizes[rows].max(axis=-1)

    if parts.knots is not None:
        for row, found in zip(rows, _between_knots(parts, axes, rows, values[rows, :, 0]), strict=True):
            zeros[row], simple[row] = found, found[(found > (1 + BESIDE) * low) & (found < (1 - BESIDE) * top)]
    elif len(rows):
        for row, (points, _, blurs) in zip(rows, real_zeros(sample, edges), strict=True):
            zeros[row], simple[row] = points[points > low], points[(points > low) & (blurs == 0)]
    singular, splits = _singular(parts, axes, np.concatenate(simple[: COUPLING.stop]), is_null)
    return Events(
        zeros[FOLD],
        np.zeros(0) if axes[0].is_delay else np.concatenate(zeros[EDGES]),
        singular,
        splits,
        np.unique(np.concatenate([edges, *zeros])),
        is_product,
        bool(is_null[FIRST].all()) and not is_product,
    )


def _functions(parts: Parts, axes: tuple[Axis, Axis], frequencies: Array) -> tuple[Array, Array]:
    """Real functions whose zeros are the events, and the size of their summands, [function, row, node]."""
    p, sizes = parts.at(frequencies)
    scale = sizes.max(axis=(0, 2), keepdims=True)
    p, sizes = (array / np.where(scale > 0, scale, 1) for array in (p, sizes))
    circles = Circle.of(p, axes[1].is_delay), Circle.of(p[SWAPPED], axes[0].is_delay)
    blurs = Circle.rounding(p, sizes, axes[1].is_delay), Circle.rounding(p[SWAPPED], sizes[SWAPPED], axes[0].is_delay)
    values, errors = [], []
    for axis, circle, (a, h, c) in zip(axes, circles, blurs, strict=True):
        values += circle.coefficients(axis.is_delay)
        errors += [a + c, h, h] if axis.is_delay else [a, h, c]
    values += [coupling(p).real, coupling(p).imag, circles[0].discriminant(p, axes[0].is_delay)]
    errors += [product_size(p, sizes, 0, 3) + product_size(p, sizes, 1, 2)] * 2
    (a, h, c), blur = map(np.abs, circles[0]), blurs[0]
    errors.append(2 * h * blur.h + ((a + c) * (blur.a + blur.c) if axes[0].is_delay else a * blur.c + c * blur.a))
    for axis, circle, blur in zip(axes, circles, blurs, strict=True):
        marks = (1, -1, 1j, -1j) if axis.is_delay else (*padded(axis), *np.linspace(*padded(axis), 5)[1:-1])
        values += [circle.at(mark) for mark in marks]
        errors += [blur.at(abs(mark)) for mark in marks]
    return np.array(values), np.array(errors)


def _between_knots(parts: Parts, axes: tuple[Axis, Axis], rows: Array, values: Array) -> list[Array]:
    """Measured data show nothing finer than their own lines, so a change of sign between two finds every zero."""
    assert parts.knots is not None
    which, place = np.nonzero((values[:, :-1] < 0) != (values[:, 1:] < 0))
    below, above, is_negative = parts.knots[place], parts.knots[place + 1], values[which, place] < 0
    for _ in range(48 if len(place) else 0):
        middle = (below + above) / 2
        found = _functions(parts, axes, middle[:, None])[0][rows[which], np.arange(len(place)), 0]
        is_before = (found < 0) == is_negative
        below, above = np.where(is_before, middle, below), np.where(is_before, above, middle)
    return [below[which == index] for index in range(len(rows))]


def _singular(parts: Parts, axes: tuple[Axis, Axis], candidates: Array, is_null: Array) -> tuple[Array, Array]:
    if not len(candidates):
        return candidates, np.zeros(0, bool)
    candidates = np.sort(candidates)
    values, sizes = _functions(parts, axes, candidates[:, None] * np.array([1, 1 - BESIDE, 1 + BESIDE]))
    here, beside = np.abs(values[..., 0]), np.abs(values[..., 1:]).max(axis=-1)
    vanishes = (here <= VANISHED * beside + NOISE * sizes[..., 0]) | is_null[:, None]
    first, second, splits = (vanishes[rows].all(axis=0) for rows in (FIRST, SECOND, COUPLING))
    kept = np.flatnonzero(first | (second & splits))
    kept = kept[np.diff(candidates[kept], prepend=0) > SAME * candidates[kept]]
    return candidates[kept], splits[kept]
