"""The unstable roots of many scalar quasi-polynomials at once, by marching up the imaginary axis."""

from __future__ import annotations

import numpy as np

from ..arrays import EPS, Array

ON_BOUNDARY, UNSETTLED, INFINITE = -1, -2, 2**31 - 1
MOST_STEPS = 2_000
NEUTRAL_ROOM = 0.02  # a difference part nearer than this to losing strong stability makes |f| dip at every turn
LEAST_ROOM = 1e-9  # and nearer than this, rounding decides on which side of the axis its chain lies
NOISE = 256 * EPS
ON_AXIS = 1e-11  # relative; where rounding blurs a root more than this, as in a cluster, it may be well off the axis
SMALLEST = 1e-120  # of a scaled coefficient, so that no product of two values underflows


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


def march(delays: Array, coefficients: Array, steps: int = MOST_STEPS) -> Array:
    """The count for each point, from delays [term, point] and coefficients [power, term, point].

    A step h is taken only if |f'| h + max |f''| h**2 / 2 < |f|, so f cannot circle the origin unseen. The result
    is ON_BOUNDARY where a root lies on the axis to within rounding, INFINITE where a chain lies right of it, and
    UNSETTLED where this method cannot tell within so many `steps`. The delays may be related.
    """
    result = np.full(delays.shape[1], UNSETTLED)
    with np.errstate(all="ignore"):
        present = coefficients.any(axis=0)
        defined = np.isfinite(coefficients).all(axis=(0, 1)) & np.isfinite(delays).all(axis=0) & present.any(axis=0)
        delays = np.where(present, delays - np.where(present, delays, np.inf).min(axis=0), 0)
        tops = coefficients[-1]
        if (lower := defined & ~tops.any(axis=0)).any():
            result[lower] = march(delays[:, lower], coefficients[:-1, :, lower], steps)
        undelayed, neutral = (coefficients * (delays == 0)).sum(axis=1), np.abs(tops * (delays != 0))
        lead = undelayed[-1]
        room, least = np.abs(lead) - neutral.sum(axis=0), LEAST_ROOM * np.abs(tops).sum(axis=0)
        one_chain = defined & undelayed.any(axis=0) & (np.count_nonzero(neutral, axis=0) == 1)
        result[one_chain & (room < -least)] = INFINITE
        if (usable := defined & (room > least)).any():
            monic = coefficients[:, :, usable] / lead[usable]
            result[usable] = _count(delays[:, usable], monic, (room / np.abs(lead))[usable], steps)
    return result


def march_above(delays: Array, coefficients: Array, floor: Array) -> Array:
    """`march` for a stable difference part whose undelayed term, of delay 0, does not outweigh the others.

    `floor` bounds it from below on the right half-plane, relative to that term.
    """
    with np.errstate(all="ignore"):
        monic = coefficients / (coefficients[-1] * (delays == 0)).sum(axis=0)
        return _count(delays, monic, floor, MOST_STEPS, dominant=False)


def _count(delays: Array, monic: Array, room: Array, steps: int, *, dominant: bool = True) -> Array:
    """In units of a frequency past which the highest power outweighs the rest, on the axis and on the closing arc."""
    degree, result = len(monic) - 1, np.full(len(room), UNSETTLED)
    end, exponent = np.frexp(1.01 * cauchy_radius(np.abs(monic[:-1]).sum(axis=1), room))
    scaled = np.ldexp(monic, np.arange(-degree, 1)[:, None, None] * exponent)
    delays = np.ldexp(delays, exponent)
    usable = np.isfinite(end) & ((np.abs(scaled) > SMALLEST) | (monic == 0)).all(axis=(0, 1))
    if dominant and degree and (room < 1).any():
        end = np.fmin(end, 1.01 * _last_crossing(delays, scaled, room))
    usable &= (room > NEUTRAL_ROOM) | (end * delays.max(axis=0) < steps / 4)
    delays, scaled, end = delays[:, usable], scaled[:, :, usable], end[usable]

    turned, last, on_axis = _follow_phase(delays, scaled, end, steps)
    # The phase of f / s**n at the end is within half a turn of 0, or else of that of the difference part.
    near = 0.0 if dominant else _follow_phase(delays, scaled[-1:], end, steps)[0]
    rest = near + np.angle(last * (-1j) ** (degree % 4) * np.exp(-1j * near))
    counts = np.rint(degree / 2 - (turned - rest) / np.pi)
    result[usable] = np.where(on_axis, ON_BOUNDARY, np.where(counts >= 0, counts, UNSETTLED))
    return result


def _last_crossing(delays: Array, monic: Array, room: Array) -> Array:
    """A frequency past which the undelayed part p outweighs the others, and keeps near its highest power.

    For any weights, (sum |q_k|)**2 <= (sum w_k) (sum |q_k|**2 / w_k), and each square is a polynomial in w**2.
    Beside the neutral limit this bound grows as 1 / sqrt(room) for one delay, where Cauchy's grows as 1 / room.
    """
    own, others = (monic * (delays == 0)).sum(axis=1, keepdims=True), monic * (delays != 0)
    weights = (np.abs(others[-1]) + room / (2 * len(delays))) * others.any(axis=0)
    factors = np.vstack([np.ones(len(room)), np.where(weights > 0, -weights.sum(axis=0) / weights, 0)])
    parts = np.concatenate([own, others], axis=1)
    excess = np.zeros((len(monic), len(room)))
    for i in range(len(monic)):
        for k in range(i % 2, len(monic), 2):
            products = (-1) ** (abs(i - k) // 2) * factors * parts[i] * parts[k]
            excess[(i + k) // 2] += (products - NOISE * np.abs(products)).sum(axis=0)
    square = np.where(excess[-1] > 0, cauchy_radius(np.maximum(-excess[:-1], 0), excess[-1]), np.inf)
    return np.asarray(np.maximum(np.sqrt(square), cauchy_radius(np.abs(own[:-1, 0]), own[-1, 0])))


def _follow_phase(delays: Array, coefficients: Array, end: Array, steps: int) -> tuple[Array, Array, Array]:
    """(the change of phase from 0 to `end`, or NaN; the value there; whether a root on the axis barred the way)."""
    degree, index = len(coefficients) - 1, np.arange(len(end))
    change, last, on_axis = np.full(len(end), np.nan), np.zeros(len(end), complex), np.zeros(len(end), bool)
    sizes = np.abs(coefficients)
    powers = np.arange(1, degree + 1)[:, None, None]
    bounds = [sizes]
    for _ in range(2):
        bounds.append(delays * bounds[-1])
        bounds[-1][:-1] += powers * bounds[-2][1:]
    noise = np.zeros((degree + 2, len(end)))
    noise[:-1] = NOISE * sizes.sum(axis=1)
    noise[1:] += 8 * EPS * (delays * sizes).sum(axis=1)  # each phase is rounded too
    bend = bounds[2].sum(axis=1)
    signed = coefficients * np.array([1, 1, -1, -1])[np.arange(degree + 1) % 4, None, None]

    omega, step = np.zeros(len(index)), end / 8
    value, slope = _evaluate(signed, delays, omega)
    turned = np.zeros(len(index))
    running = np.ones(len(index), bool)
    for _ in range(steps):
        size = np.abs(value)
        blur = _horner(noise, omega) + NOISE * omega * slope
        touched = running & ~(size > blur)
        arrived = running & ~touched & (omega >= end)
        if touched.any():
            on_axis[index[touched & ((omega == 0) | (blur < ON_AXIS * omega * slope))]] = True
        change[index[arrived]], last[index[arrived]] = turned[arrived], value[arrived]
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
    return change, last, on_axis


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
