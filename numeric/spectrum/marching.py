"""The unstable roots of many scalar quasi-polynomials at once, by marching up the imaginary axis."""

from __future__ import annotations

import numpy as np

from ..arrays import EPS, Array

ON_BOUNDARY, UNSETTLED, INFINITE = -1, -2, 2**31 - 1
MOST_STEPS = 2_000
NEUTRAL_ROOM = 0.02  # a difference part nearer than this to losing strong stability is left to a better bound
NOISE = 256 * EPS


def cauchy_radius(sizes: Array, floor: Array) -> Array:
    """An upper bound, within a few per cent, on the r with ``floor * r**n = sum of sizes[j] * r**j``."""
    gaps = np.arange(len(sizes), 0, -1)[:, None]
    roots = (sizes / floor) ** (1 / gaps)
    low = roots.max(axis=0, initial=0)
    high = 2 * low
    for _ in range(5):
        middle = (low + high) / 2
        beyond = ((roots / middle) ** gaps).sum(axis=0) < 1
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.asarray(high)


def march(delays: Array, coefficients: Array) -> Array:
    """The count for each point, from delays [term, point] and coefficients [power, term, point].

    A step h is taken only if |f'| h + max |f''| h**2 / 2 < |f|, so f cannot circle the origin unseen. The result
    is ON_BOUNDARY where |f| falls to rounding, and UNSETTLED where this method does not apply.
    """
    degree, result = len(coefficients) - 1, np.full(delays.shape[1], UNSETTLED)
    tops = coefficients[-1]
    lead, neutral = (tops * (delays == 0)).sum(axis=0), np.abs(tops * (delays != 0))
    room = np.abs(lead) - neutral.sum(axis=0)
    result[(np.count_nonzero(neutral, axis=0) == 1) & (room < -NOISE * np.abs(lead))] = INFINITE
    usable = np.isfinite(coefficients).all(axis=(0, 1)) & (room > NEUTRAL_ROOM * np.abs(lead))
    index = np.flatnonzero(usable)
    delays, coefficients = delays[:, index], coefficients[:, :, index] / lead[index]

    # Past `end` the highest power outweighs the rest, on the axis and on the arc that closes the contour.
    sizes = np.abs(coefficients)
    end = 1.01 * cauchy_radius(sizes[:-1].sum(axis=1), room[index] / np.abs(lead[index]))
    powers = np.arange(1, degree + 1)[:, None, None]
    bounds = [sizes]
    for _ in range(2):
        bounds.append(delays * bounds[-1])
        bounds[-1][:-1] += powers * bounds[-2][1:]
    noise = NOISE * (sizes.sum(axis=1))
    bend = bounds[2].sum(axis=1)
    signed = coefficients * np.array([1, 1, -1, -1])[np.arange(degree + 1) % 4, None, None]

    omega, step = np.zeros(len(index)), end / 8
    value, slope = _evaluate(signed, delays, omega)
    turned = np.zeros(len(index))
    running = np.ones(len(index), bool)
    for _ in range(MOST_STEPS):
        size = np.abs(value)
        touched = running & (size <= _horner(noise, omega) + NOISE * omega * slope)
        arrived = running & ~touched & (omega >= end)
        result[index[touched]] = ON_BOUNDARY
        rest = np.angle(value[arrived] * (-1j) ** (degree % 4))
        result[index[arrived]] = np.rint(degree / 2 - (turned[arrived] - rest) / np.pi)
        running &= ~(touched | arrived)
        if not running.any():
            break
        if running.mean() < 0.7:
            index, omega, step, end, value, slope, size, turned, signed, delays, noise, bend = (
                np.asarray(array[..., running])
                for array in (index, omega, step, end, value, slope, size, turned, signed, delays, noise, bend)
            )
            running = running[running]
        step = 2 * step
        step = np.minimum(step, 1.9 * size / (slope + np.sqrt(slope**2 + 1.9 * size * _horner(bend, omega + step))))
        omega = np.where(running, np.minimum(omega + step, end), omega)
        following, slope = _evaluate(signed, delays, omega)
        turned += np.angle(following * value.conj())
        value = following
    return result


def _horner(coefficients: Array, x: Array) -> Array:
    total = np.zeros(np.broadcast_shapes(coefficients.shape[1:], x.shape))
    for row in coefficients[::-1]:
        total *= x
        total += row
    return total


def _evaluate(signed: Array, delays: Array, omega: Array) -> tuple[Array, Array]:
    """f(jw) and |df/dw|, in real arithmetic. `signed` holds the coefficients times the sign of j**power."""
    square, powers = omega**2, np.arange(len(signed))[:, None, None]
    real, imaginary = _horner(signed[0::2], square), omega * _horner(signed[1::2], square)
    real_slope = omega * _horner(signed[2::2] * powers[2::2], square) + delays * imaginary
    imaginary_slope = _horner(signed[1::2] * powers[1::2], square) - delays * real
    phases = delays * omega
    cosine, sine = np.cos(phases), np.sin(phases)

    def total(x: Array, y: Array) -> Array:
        return np.asarray((x * cosine + y * sine).sum(axis=0) + 1j * (y * cosine - x * sine).sum(axis=0))

    return total(real, imaginary), np.abs(total(real_slope, imaginary_slope))
