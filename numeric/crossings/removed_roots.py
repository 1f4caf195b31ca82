"""What happens at the roots that a divisor removes, where det P is 0 at every delay and so shows no crossing."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from ..arrays import Array
from ..errors import UndecidedError
from ..forms.delay_lines import Channels
from ..forms.system_matrix import SystemMatrix, Term, merged
from ..forms.zero_roots import roots_at_zero
from ..spectrum.characteristic import CharacteristicFunction
from .candidates import SHIFT
from .decoupling import log_at
from .scanned_crossings import Seen
from .windows import Crossing

FunctionAt = Callable[[float], CharacteristicFunction]
FunctionOf = Callable[[SystemMatrix], CharacteristicFunction]

SCALES = 30.0 ** np.arange(4)  # in radians at the highest frequency; the stretches on which f(0) is interpolated
NOISE = 1e-9  # relative, of the interpolated values
TOGETHER = 1e-4  # relative; rounding may split a multiple zero this far
STANDING = 1e-12  # beside the norm; a mode at 0 that the lines move less than this stays there


def without_standing(lines: Channels, most: int) -> Channels:
    """The lines without up to `most` modes at 0 that they cannot reach or cannot see."""
    for _ in range(min(most, len(lines.A))):
        A, B, C = (part / (np.linalg.norm(part) or 1) for part in (lines.A, lines.B, lines.C))
        for stacked in (np.vstack([A, C]), np.hstack([A, B]).T):
            _, sizes, directions = np.linalg.svd(stacked, full_matrices=False)
            if sizes[-1] < STANDING:
                kept = directions[:-1]
                lines = replace(lines, A=kept @ lines.A @ kept.T, B=kept @ lines.B, C=lines.C @ kept.T)
                break
        else:
            break
    return lines


def through_zero(function_at: FunctionAt, order: int, time_scale: float) -> list[Crossing] | None:
    """The delays that put a further root at 0, with their changes left open; None if every delay does.

    The value of the function at 0 is a polynomial in the delay, of at most this `order`.
    """
    nodes = np.polynomial.chebyshev.chebpts1(order + 2)  # the spare term shows the noise
    found: list[Crossing] = []
    low = NOISE * time_scale
    for high in time_scale * SCALES:
        values = _values(function_at, high * (nodes + 1) / 2)
        if not values.any():
            return None if high == time_scale else found
        if not order:
            break
        series = np.polynomial.Chebyshev.fit(high * (nodes + 1) / 2, values, order + 1, (0, high))
        zeros = series.trim(max(NOISE, 100 * abs(series.coef[-1]))).roots()
        high *= math.inf if high == time_scale * SCALES[-1] else 0.97
        real = np.sort(zeros.real[(np.abs(zeros.imag) < TOGETHER * zeros.real) & (low < zeros.real)])
        for group in np.split(real, np.flatnonzero(np.diff(real) > 2 * TOGETHER * real[1:]) + 1):
            if len(group) and group.mean() < high:
                delay = _polished(function_at, group[0]) if len(group) == 1 else group.mean()
                found.append(Crossing.once(0, delay, 0, len(group)))
        low = max([high, *(crossing.first_delay * (1 + 2 * TOGETHER) for crossing in found)])
    return found


def seen_without(system: SystemMatrix, function_of: FunctionOf, width: int, rate: float) -> Seen:
    """What `width` lines of the unknown delay see of the system without its removed roots.

    A realisation gives 0/0 at those. But the quotient is a polynomial in z, which its values at a few real z fix.
    H is its companion matrix, with the eigenvalues 1 / (z - SHIFT). `rate` is a typical frequency.
    """
    offsets = np.polynomial.chebyshev.chebpts1(width + 1)
    to_powers = np.linalg.inv(np.vander(offsets, increasing=True))

    def closed(z: float) -> tuple[Term, ...]:
        return merged(Term(t.power, t.delay.fixed, z**t.delay.steps * t.matrix) for t in system.terms)

    # Where the unknown delay is the length of an integral, its roots at 0 are there only for z = 1.
    at_zero = system.removed.count(0) and min(system.removed.count(0), roots_at_zero(closed(SHIFT), system.size))
    removed = (*filter(None, system.removed), *[0j] * at_zero)
    systems = [SystemMatrix(closed(SHIFT + offset), system.size, removed=removed) for offset in offsets]
    functions = [function_of(each) for each in systems]
    point = rate * np.array([0.6 + 0.8j])  # each function has a constant factor of its own, which det P shows
    factors = [log_at(each, point) - f.log(point)[0] for each, f in zip(systems, functions, strict=True)]

    def seen(frequencies: Array) -> tuple[Array, Array]:
        logs = np.array([function.log(1j * frequencies)[0] for function in functions]) + factors
        level = logs.real.max(axis=0)
        first, *later = to_powers @ np.exp(logs - level)
        H = np.tile(np.eye(width, k=-1, dtype=complex), (len(frequencies), 1, 1))
        H[:, 0] = -np.transpose(later / first)
        return H, level + np.log(np.abs(first))

    return seen


def with_changes(known: list[Crossing], open_: list[Crossing], count_at: Callable[[float], int]) -> list[Crossing]:
    """Both lists as one. Each open change is the difference of two counts with no other crossing between them."""
    settled = []
    for crossing in open_:
        delay = crossing.first_delay
        gaps = [abs(math.remainder(delay - other.first_delay, other.period)) for other in known + open_]
        room = min([delay, *(gap for gap in gaps if gap > NOISE * delay)]) / 2
        settled.append(replace(crossing, change=count_at(delay + room) - count_at(delay - room)))
    return known + settled


def _values(function_at: FunctionAt, delays: Array) -> Array:
    """Of the function at 0, up to a common factor."""
    logs = np.array([function_at(delay).log(np.zeros(1, complex))[0][0] for delay in delays])
    return np.exp(logs - logs.real.max()).real if np.isfinite(logs.real).any() else np.zeros(len(logs))


def _polished(function_at: FunctionAt, delay: float) -> float:
    """A zero of the interpolant may lie far from its nodes, and so have few digits."""

    def value(other: float) -> float:
        return float(_values(function_at, np.array([other, delay * (1 + TOGETHER)]))[0])

    for width in (TOGETHER / 2, 100 * TOGETHER):
        low, high = delay * (1 - width), delay * (1 + width)
        if value(low) * value(high) < 0:
            return float(scipy.optimize.brentq(value, low, high, xtol=1e-14 * delay))
    raise UndecidedError(f"rounding hides whether a real root passes through 0 at the delay {delay:.6g}")
