"""A loop on the imaginary axis, by brute force: dense sweeps, and the phase of an entire function step by step."""

import math

import mpmath
import numpy as np

from soak import Unsure


def precisely(N, D, w):
    with mpmath.workdps(120):
        s = mpmath.mpc(0, mpmath.mpf(repr(float(w))))
        above, below = N.precisely(s), D.precisely(s)
        return complex(above / below) if below else complex(math.inf)


def sweep(rate, delay, modes=(), turns=60):
    """Frequencies over many decades, evenly through the first turns of the delay, and crowded around each mode."""
    parts = [rate * np.geomspace(1e-5, 1e5, 3000)]
    offsets = np.geomspace(1e-9, 0.3, 150)
    parts += [mode * (1 + sign * offsets) for mode in modes for sign in (-1, 1)]
    if delay:
        even = np.linspace(0, turns * math.tau / delay, 60 * turns)[1:]
        parts += [even, *(mode + sign * even[:300] for mode in modes for sign in (-1, 1))]
    w = np.unique(np.concatenate(parts))
    return w[(w > 0) & (w * delay < 1e8)]


def modes_of(*parts):
    """The frequencies of the complex roots of the undelayed terms."""
    found = []
    for f in parts:
        coefficients = [float(f.terms.get((power, 0), 0)) for power in range(f.degree, -1, -1)]
        found += [root.imag for root in np.roots(coefficients) if root.imag > 0]
    return found


def trusted(f, w):
    """Where floats give f to about nine digits."""
    return np.abs(f(1j * w)) > 1e-6 * f.size(w)


def real_crossings(N, D, w):
    """The negative values of N / D, from the changes of sign between the frequencies `w`."""
    signs = (N(1j * w) * D(1j * w).conj()).imag > 0
    places = np.flatnonzero(signs[1:] != signs[:-1])
    low, high = w[places], w[places + 1]
    for _ in range(45):
        middle = (low + high) / 2
        same = ((N(1j * middle) * D(1j * middle).conj()).imag > 0) == signs[places]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    low = low[trusted(N, low) & trusted(D, low)]
    L = N(1j * low) / D(1j * low)
    return L.real[np.abs(L.imag) < -1e-6 * L.real]


def unless_unsure(count, *arguments):
    try:
        return count(*arguments)
    except Unsure:
        return None
