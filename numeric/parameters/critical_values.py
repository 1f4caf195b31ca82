"""The values of one parameter p at which f(jw, p) = 0 for some w > 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..crossings.real_zeros import pieces, real_zeros
from ..errors import UndecidedError

Coefficients: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""From frequencies [piece, node] to f_k(jw), the factors of p**k, and the size of their summands."""

Plane: TypeAlias = Callable[[Array, Array], Array]

Precise: TypeAlias = Callable[[float, float], list[tuple[float, float]] | None]
"""From a frequency and a radius to every (p, w) that near; None if it cannot tell."""

CANCELLED = 1e-6  # beside the summands; a factor this small has lost too many digits to fix p
ZERO = 1e-11  # beside the summands
MOST_CELLS = 400_000


def polynomial_crossings(
    coefficients: Coefficients, low: float, top: float, delay: float, precisely: Precise | None = None
) -> list[tuple[float, float]]:
    """(p, w) for every crossing up to the frequency `top`, where f is a polynomial in p.

    A real p solves both the real and the imaginary part, so their resultant vanishes at w.
    Where rounding hides that, as beside a lightly damped mode, the neighbourhood is left to `precisely`.
    """
    degree = len(coefficients(np.array([[top]]))[0]) - 1

    def resultant(frequencies: Array) -> tuple[Array, Array]:
        parts, sizes = coefficients(frequencies)
        peaks = np.abs(parts).max(axis=2, keepdims=True) + 1e-300
        weights = (peaks[0] / peaks[-1]) ** (np.arange(degree + 1)[:, None, None] / degree)
        weights /= (weights * peaks).max(axis=0)
        scaled = np.moveaxis(parts * weights, 0, -1)
        sylvester = np.zeros((*frequencies.shape, 2 * degree, 2 * degree))
        for row in range(degree):
            sylvester[..., row, row : row + degree + 1] = scaled.real
            sylvester[..., degree + row, row : row + degree + 1] = (
                scaled.imag * (frequencies[:, -1:] / frequencies)[..., None]
            )
        rows = np.abs(sylvester).max(axis=(1, 3))
        return np.linalg.det(sylvester)[None], (
            degree * rows[:, -1] ** (degree - 1) * (sizes * weights).max(axis=(0, 2))
        )[None]

    def value(frequency: Array, p: Array) -> Array:
        parts, sizes = (array[:, 0] for array in coefficients(frequency[None]))
        powers = p ** np.arange(degree + 1)[:, None]
        return np.asarray((parts * powers).sum(axis=0) / (sizes * np.abs(powers)).sum(axis=0).max())

    found = []
    zeros = real_zeros(resultant, pieces(low, top, 2 * degree * delay))[0]
    for frequency, blur in zip(zeros.points, zeros.blurs, strict=True):
        parts, sizes = (array[:, 0, 0] for array in coefficients(np.array([[frequency]])))
        radius = 2 * blur + CANCELLED * frequency
        is_hidden = radius * delay < 0.1 and (blur or abs(parts[0]) < CANCELLED * sizes[0])
        if precisely and is_hidden and (points := precisely(frequency, radius)) is not None:
            found += points
            continue
        for p in np.roots(np.where(np.abs(parts) > ZERO * sizes, parts, 0)[::-1]):
            if p == 0:
                found.append((0.0, float(frequency)))
            elif abs(p.imag) < 1e-3 * abs(p) and (polished := _polished(value, frequency, p.real, abs(p))):
                found.append(polished)
    return found


def _polished(f: Plane, frequency: float, p: float, scale: float) -> tuple[float, float] | None:
    """Newton's iteration on both unknowns. Where roots only touch the axis it is singular, and least squares."""
    for _ in range(8):
        steps = 1e-7 * np.array([frequency, scale])
        here, *moved = f(frequency + steps[0] * np.array([0, 1, 0]), p + steps[1] * np.array([0, 0, 1]))
        if not np.isfinite([here, *moved]).all():
            return None
        slopes = np.array(moved) - here
        change = np.linalg.lstsq([slopes.real, slopes.imag], [-here.real, -here.imag], rcond=1e-6)[0]
        frequency, p = frequency + change[0] * steps[0], p + change[1] * steps[1]
        if np.abs(change).max() < 1e-5:
            break
    solved = abs(here) < 1e-3 * np.abs(slopes).max() and frequency > 0
    return (float(p), float(frequency)) if solved else None


def plane_crossings(
    f: Plane, bound: Callable[[Array], Array], floor: float, low: float, high: float, turns: float
) -> list[tuple[float, float]]:
    """(p, w) for every crossing with p between `low` and `high`, however p enters. `bound` bounds w at each p.

    The plane is cut into cells. One is dropped when a linear model of f on it, widened by three times that
    model's misfit, misses zero. The others are halved until Newton's iteration can finish.
    """

    def top(p: Array) -> Array:
        return np.asarray(bound(p) + floor)

    columns, rows = 64, 32 + 4 * int(turns)
    shares, ps = (
        grid.ravel() for grid in np.meshgrid((np.arange(rows) + 0.5) / rows, (np.arange(columns) + 0.5) / columns)
    )
    half = np.array([0.5 / rows, 0.5 / columns])
    across, along = (offset.ravel()[:, None] for offset in np.meshgrid([-1, 0, 1], [-1, 0, 1]))
    for _ in range(18):
        if len(ps) > MOST_CELLS:
            raise UndecidedError("the crossing equations have too many solutions there; give a narrower within=")
        p = low + (high - low) * (ps + half[1] * along)
        share = np.maximum(shares + half[0] * across, 1e-9)
        values = f((share * top(p.ravel()).reshape(p.shape)).ravel(), p.ravel()).reshape(p.shape)
        values = values.real + 1j * values.imag / share  # the imaginary part vanishes all along w = 0
        centre, first, second = values[4], (values[5] - values[3]) / 2, (values[7] - values[1]) / 2
        misfit = values - centre - first * across - second * along
        keep = np.isfinite(centre)
        for normal in (1, 1j, centre, 1j * first, 1j * second):
            parts = [np.abs((part * np.conj(normal)).real) for part in (centre, first, second, misfit)]
            keep &= ~(parts[0] > parts[1] + parts[2] + 3 * parts[3].max(axis=0))
        half = half / 2
        shares = (shares[keep] + half[0] * np.array([[-1], [1], [-1], [1]])).ravel()
        ps = (ps[keep] + half[1] * np.array([[-1], [-1], [1], [1]])).ravel()
    starts = np.unique(np.round([ps, shares], 5), axis=1, return_index=True)[1]
    p = low + (high - low) * ps[starts]
    polished = (
        _polished(f, w, value, abs(value) + 1e-3 * (high - low))
        for w, value in zip(shares[starts] * top(p), p, strict=True)
    )
    return [point for point in polished if point]
