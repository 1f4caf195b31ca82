"""What a loop gain does at infinite frequency, where it depends on the phases of its delays alone."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array
from ..spectrum.related_delays import multiples_of_step, related_directions

OfAngles: TypeAlias = Callable[[Array], Array]
"""A function of angles [..., direction]."""

PER_TURN = 32  # samples
LONGEST_PERIOD = 2_000  # turns; delays that take longer to repeat come near every phase that their relations allow
STARTS, ROUNDS = 8, 26  # of a descent
TINY = 1e-7  # a limit below this is 0, and one above its inverse infinite


class Limit(NamedTuple):
    """The values that L comes arbitrarily near to, again and again, as the frequency grows.

    `inner` and `outer` are the negative ones nearest to -1, from the right and from the left.
    """

    inner: float = 0.0
    outer: float = -math.inf
    smallest: float = 0.0
    largest: float = 0.0
    peak: float = 1.0
    """Of |1 / (1 + L)|."""

    @staticmethod
    def between(*ends: float) -> Limit:
        """For one real value, or the circle that has two as its diameter."""
        inner, outer = nearest_to_critical(np.array(ends))
        distance, sizes = min(abs(1 + end) for end in ends), [abs(end) for end in ends]
        return Limit(inner, outer, min(sizes), max(sizes), 1 / distance if distance > TINY**2 else math.inf)


def nearest_to_critical(reals: Array) -> tuple[float, float]:
    """Of these values of L, the negative ones next to -1 on its right and on its left."""
    return float(reals[reals > -1].min(initial=0)), float(reals[reals < -1].max(initial=-math.inf))


def scalar_limit(delays: Array, numerator: Array, denominator: Array) -> Limit:
    """From the coefficients of the highest power of s, for each delay. The first delay is 0."""
    if not denominator.any():
        return Limit.between(math.inf)
    first = numerator[0] / denominator[0]
    if np.abs(numerator - first * denominator).max() <= TINY**2 * np.abs(numerator).max():
        return Limit.between(float(first))
    used = np.flatnonzero((numerator != 0) | (denominator != 0))
    parts, delays = np.array([numerator[used], denominator[used]]), delays[used[1:]]
    if len(delays) == 1:  # a Moebius map with real coefficients
        N, D = parts @ np.array([[1, 1], [1, -1]])
        return Limit.between(*np.where(D == 0, math.inf, N / D).tolist())
    multiples = multiples_of_step(delays)
    if multiples is not None and multiples.max() <= LONGEST_PERIOD:
        directions = multiples[:, None]
    else:
        directions = related_directions(delays)
        directions *= [math.lcm(*(Fraction(x).limit_denominator(1000).denominator for x in d)) for d in directions.T]

    def gain(angles: Array) -> Array:
        values = parts[:, 0] + np.exp(-1j * angles @ directions.T) @ parts[:, 1:].T
        return np.asarray(values[..., 0] / values[..., 1])

    return sampled_limit(gain, np.abs(directions).max(axis=0))


def sampled_limit(gain: OfAngles, turns: Array) -> Limit:
    """For a gain of period 2 pi in each angle, over which its fastest term makes so many `turns`."""
    corners = math.pi * np.array(list(itertools.islice(itertools.product((0, 1), repeat=len(turns)), 1024)))
    at_corners = gain(corners)
    reals = [at_corners.real[np.abs(at_corners.imag) <= math.sqrt(TINY) * np.abs(at_corners.real)]]

    def crossings(others: Array, side: int) -> Array:
        """For each line, how near to -1 it crosses the negative axis on one side."""
        lines, values = _real_values(gain, others.reshape(math.prod(others.shape[:-1]), -1), int(turns[0]))
        reals.append(values)
        distances = np.full(others.shape[:-1], math.inf)
        np.minimum.at(distances.reshape(-1), lines, np.where(side * (values + 1) > 0, np.abs(values + 1), math.inf))
        return distances

    if len(turns) == 1:
        crossings(np.zeros((1, 0)), 1)
    else:
        lowest(lambda others: crossings(others, 1), turns[1:], 1)
        if (np.concatenate(reals) < -1).any():
            lowest(lambda others: crossings(others, -1), turns[1:], 1)
    values = np.concatenate(reals)
    distance = lowest(lambda angles: np.abs(1 + gain(angles)), turns)
    return Limit(
        *nearest_to_critical(values[(values < -TINY) & (values > -1 / TINY)]),
        lowest(lambda angles: np.abs(gain(angles)), turns, 1),
        -lowest(lambda angles: -np.abs(gain(angles)), turns),
        1 / distance if distance > TINY else math.inf,
    )


def _real_values(gain: OfAngles, others: Array, turns: int) -> tuple[Array, Array]:
    """The real values along the first angle, and for each its line: the row of the `others`."""
    grid = np.linspace(0, math.tau, PER_TURN * turns + 1) + 1e-3 / turns
    angles = np.zeros((len(others), len(grid), 1 + others.shape[1]))
    angles[..., 0], angles[..., 1:] = grid, others[:, None]
    heights = gain(angles).imag
    lines, steps = np.nonzero(heights[:, 1:] * heights[:, :-1] < 0)
    if not len(lines):
        return lines, np.zeros(0)
    points, width, above = angles[lines, steps], grid[1] - grid[0], heights[lines, steps] > 0
    shares = np.zeros((15, angles.shape[-1]))
    shares[:, 0] = np.arange(1, 16)
    for _ in range(8):
        width /= 16
        before = (gain(points[:, None] + width * shares).imag > 0) == above[:, None]
        points[:, 0] += width * before.cumprod(axis=1).sum(axis=1)
    values = gain(points)
    real = np.abs(values.imag) <= math.sqrt(TINY) * np.abs(values.real)
    return lines[real], values.real[real]


def lowest(function: OfAngles, turns: Array, starts: int = STARTS) -> float:
    """The least value of a periodic function: from the best of many samples, by ever smaller steps."""
    generator, count = np.random.default_rng(0), len(turns)
    if count == 1:
        points = np.linspace(0, math.tau, PER_TURN * int(turns[0]) + 1)[:, None]
        values = np.nan_to_num(function(points), nan=math.inf)
        dips = (values <= np.roll(values, 1)) & (values <= np.roll(values, -1))
        points, values, shrink = points[dips], values[dips], 1 / 4
        starts *= 1 + len(points) // 64
    else:
        corners = math.pi * generator.integers(0, 2, (16 * count, count))
        points = np.vstack([corners, generator.uniform(0, math.tau, (128 * count**2, count))])
        values, shrink = function(points), 0.7
    points = points[np.argsort(values)[:starts]]
    width = math.tau / turns / (PER_TURN if count == 1 else 8)
    for _ in range(ROUNDS // 2 if count == 1 else 2 * ROUNDS):
        moves = np.linspace(-1, 1, 9)[:, None] if count == 1 else generator.uniform(-1, 1, (12 * count, count))
        trials = points[:, None] + width * np.vstack([np.zeros(count), moves])
        values = np.nan_to_num(function(trials), nan=math.inf)
        points, width = trials[np.arange(len(points)), values.argmin(axis=1)], width * shrink
    return float(values.min())
