"""Second opinions on the margins of a scalar loop, straight from its terms. They share no step with the search."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..arrays import EPS, Array
from ..forms.transfer_matrix import Triples
from ..spectrum.scalar_function import rough_radius

FIRST_GRID = np.append(0, np.geomspace(1e-2, 1, 80))[None]  # in units of the bound on the roots
SPLIT = np.linspace(0, 1, 9)
ROUNDS, MOST_STEPS = 16, 4_000
ROOM = 0.01  # of the highest power, that the delayed terms beside it must leave


def plain_gain(numerator: Triples, denominator: Triples, frequency: float) -> complex:
    """L, term by term. It is NaN where that fails."""
    s = 1j * frequency
    try:
        N, D = (
            sum(c * s**power * cmath.exp(-delay * s) for power, delay, c in part) for part in (numerator, denominator)
        )
        return complex(N / D)
    except ArithmeticError:
        return math.nan


def quick_counts(numerator: Triples, denominator: Triples, gains: Array, lags: Array) -> Array | None:
    """The unstable roots of D + gain N exp(-lag s) for each gain and lag, by the argument principle on one grid.

    A step counts when its chord is further from 0 than a bound on the second derivative lets the curve stray.
    The result is None where that would take long, or the highest power has no term that outweighs its others.
    """
    terms = numerator + denominator
    degree, largest = max(power for power, _, _ in terms), float(gains.max())
    lead = sum(c for power, delay, c in denominator if power == degree and not delay)
    sizes = [0.0] * (degree + 1)
    for index, (power, _, c) in enumerate(terms):
        sizes[power] += abs(c) * (largest if index < len(numerator) else 1)
    room = 2 * abs(lead) - sizes.pop()
    if room <= ROOM * abs(lead):
        return None
    top = 1.01 * rough_radius([size / room for size in sizes]) or 1.0
    powers, delays, values = np.array(terms).T
    above = np.arange(len(terms)) < len(numerator)
    weights = np.array([above, ~above]).T * (values * top**powers / (lead * top**degree))[:, None]
    rates = top * (delays + above * lags.max())
    if rates.max() > MOST_STEPS:
        return None
    spins = -1j * top * delays, 0.5j * math.pi * (powers - degree), -1j * top * lags
    curvature = powers * (powers - 1), 2 * powers * rates, rates**2
    x, turned, last = FIRST_GRID, np.zeros(len(gains)), None
    for _ in range(ROUNDS):
        points = x[..., None]
        monomials = points**powers
        parts = (monomials * np.exp(points * spins[0] + spins[1])) @ weights
        f = parts[..., 1:] + parts[..., :1] * (gains * np.exp(points * spins[2]))
        last = np.angle(f[0, -1]) if last is None else last
        right, half = points[:, 1:], (points[:, 1:] - points[:, :-1]) / 2
        bend = (curvature[0] / right + curvature[1]) / right + curvature[2]
        stray = (monomials[:, 1:] * (bend * half**2 / 2 + 64 * EPS * (1 + rates))) @ np.abs(weights)
        angles, moduli = np.angle(f[:, 1:] / f[:, :-1]), np.abs(f)
        distances = np.minimum(moduli[:, 1:], moduli[:, :-1]) * np.cos(angles / 2)
        good = (distances > stray[..., 1:] + stray[..., :1] * gains).all(axis=-1)
        turned += angles[good].sum(axis=0)
        if good.all():
            return np.asarray(np.rint(degree / 2 - (turned - last) / math.pi))
        x = x[:, :-1][~good][:, None] + 2 * half[~good] * SPLIT
        if len(x) > MOST_STEPS:
            break
    return None
