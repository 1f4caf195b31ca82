"""Values of a parameter that one point of the s-plane shows to be unstable.

If the delays of f span 0 to h, its product over the roots gives Re f'/f = -h/2 + sum of Re 1/(s - root).
Where all roots are left of the axis, that sum is positive for Re s >= 0. So a point with Re f'/f < -h/2 is a
witness of instability. At a fixed s this is a polynomial inequality in the parameter, which holds on whole
intervals, and those may be unbounded.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .intervals import Interval, union

PER_DECADE, ALONG_AXIS = 6, 150
DEEPEST = 10  # over the delay; further right the delayed terms have died out
RAYS = np.exp(1j * np.radians([0, 50, 80, 90]))


def trial_points(low: float, top: float, delay: float, frequencies: Array) -> Array:
    """Along the axis, as a rule, and at these `frequencies`, beside which a root is likely to be."""
    radii = np.geomspace(low, top, 2 + int(PER_DECADE * np.log10(top / low)))
    scattered = top * (np.arange(1, ALONG_AXIS) * np.sqrt(2) % 1)  # even steps could alias a delay
    rays = np.outer(RAYS, radii).ravel()
    return np.concatenate([rays[rays.real * delay < DEEPEST], 1j * scattered, 1j * frequencies])


def witnessed(values: Array, slopes: Array, errors: tuple[Array, Array]) -> list[Interval]:
    """Where some point is a witness. The arrays are [power of p, point].

    `values` are the factors of f, `slopes` those of f' + h f / 2, and `errors` bound the rounding in the two.
    """
    count = len(values)
    unit = np.abs(values).max(axis=0) + errors[0].max(axis=0)
    values, slopes, value_errors, slope_errors = (part / unit for part in (values, slopes, *errors))
    product, doubt = np.zeros((2, 2 * count - 1, values.shape[1]))
    for power in range(count):
        product[power : power + count] += (np.conj(values[power]) * slopes).real
        doubt[power : power + count] += value_errors[power] * (np.abs(slopes) + slope_errors)
        doubt[power : power + count] += np.abs(values[power]) * slope_errors
    mirror = (-1.0) ** np.arange(len(product))[:, None]
    negative = [(-high, 0.0 - low) for low, high in _below_zero(mirror * product + doubt)]
    return union([*negative, *_below_zero(product + doubt)])


def _below_zero(polynomials: Array) -> list[Interval]:
    """The p > 0 at which any of the polynomials [power, which] is negative."""
    degree = len(polynomials) - 1
    scales = np.abs(polynomials[0] / polynomials[-1]) ** (1 / degree)
    scales[scales == 0] = 1
    monic = polynomials / polynomials[-1] * scales ** np.arange(-degree, 1)[:, None]
    usable = np.isfinite(monic).all(axis=0)
    monic, scales, signs = monic[:, usable], scales[usable], np.sign(polynomials[-1, usable])
    companions = np.tile(np.eye(degree, k=-1), (len(scales), 1, 1))
    companions[:, 0] = -monic[-2::-1].T
    roots = np.linalg.eigvals(companions)
    edges = np.sort(np.where((roots.imag == 0) & (roots.real > 0), roots.real, 0), axis=1)
    edges = np.pad(edges, ((0, 0), (1, 1)), constant_values=(0, np.inf)) * scales[:, None]
    lows, highs = edges[:, :-1], edges[:, 1:]
    below = (signs[:, None] * (-1) ** np.arange(degree, -1, -1) < 0) & (lows < highs)
    return list(zip(lows[below].tolist(), highs[below].tolist(), strict=True))
