"""A scalar quasi-polynomial with float coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from ..arrays import EPS, Array, in_batches
from ..errors import IllPosedError, LimitError
from ..forms.delay_lines import Channels
from ..forms.realization import ADVANCED, realize
from ..forms.system_matrix import SystemMatrix, Term
from .characteristic import LARGEST_EXPONENT, NUDGE, CharacteristicFunction
from .neutral import DifferencePart

BLUR = 1e-6  # relative; computed poles are this uncertain, so that one on the line never falls outside
FEW_RADIANS = 20  # of exp(-tau s); a bound that spans no more is not worth tightening
LADDER = 2.0 ** np.concatenate(
    [np.arange(-40, -6, 2), np.arange(-6, 14, 1 / 4), np.arange(14, 60)]
)  # trial bounds, in units of the frequency scale


class ScalarFunction(CharacteristicFunction):
    """The sum of ``coefficients[k, j] * s**j * exp(-delays[k] * s)``. The delays are distinct and rising."""

    def __init__(self, delays: Array, coefficients: Array) -> None:
        used = coefficients.any(axis=1)
        if not used.any():
            raise IllPosedError("the model is ill-posed: its characteristic function is zero everywhere")
        delays, coefficients = delays[used], coefficients[used]
        powers = np.flatnonzero(coefficients.any(axis=0))
        self.degree = int(powers[-1])
        lead = coefficients[0, self.degree]
        if lead == 0:
            raise IllPosedError(ADVANCED)
        self.delays = delays - delays[0]
        self.longest_delay = float(self.delays[-1])
        # In units of `scale` the coefficients are of like size, for microseconds as for hours.
        if len(powers) > 1:
            spread = math.log2(np.abs(coefficients[:, powers[0]]).max()) - math.log2(abs(lead))
            exponent = round(spread / (powers[-1] - powers[0]))
        else:
            exponent = -round(math.log2(self.longest_delay or 1))
        self.scale = 2.0 ** min(max(exponent, -1020), 1020)
        mantissa, order = math.frexp(lead)
        given = coefficients[:, : self.degree + 1]
        with np.errstate(over="ignore"):
            self.coefficients = np.ldexp(given / mantissa, np.arange(-self.degree, 1) * exponent - order)
        largest = float(np.abs(self.coefficients).max()) * max(self.longest_delay, self.degree / self.scale, 1)
        if abs(exponent) > 1020 or math.isinf(largest):
            raise LimitError("the coefficients span more than floating point can hold; rescale or reduce the model")
        tops = self.coefficients[1:, -1]
        self.difference = DifferencePart(
            -np.tile(tops[tops != 0], (int(np.count_nonzero(tops)), 1)), self.delays[1:][tops != 0]
        )
        slopes = -self.delays[:, None] * self.coefficients
        slopes[:, :-1] += self.coefficients[:, 1:] * (np.arange(1, self.degree + 1) / self.scale)
        self._both = np.vstack([self.coefficients, slopes]).T.astype(complex)

    @staticmethod
    def of(terms: Sequence[tuple[int, float, float]]) -> ScalarFunction:
        """From (power, delay, coefficient) triples."""
        return ScalarFunction(*tabulated(terms))

    def log(self, s: Array, spacing: Array | None = None) -> tuple[Array, Array]:
        return in_batches(self._log, s, self.degree + 2 * len(self.delays))

    def _log(self, s: Array) -> tuple[Array, Array]:
        x = s / self.scale
        offset: Array | float = 0.0
        if self.degree * math.log(max(np.abs(x).max(initial=0), 1)) < LARGEST_EXPONENT / 2:
            powers = np.vander(x, self.degree + 1, increasing=True)
        else:  # divide by x**degree outside the unit circle
            outside = np.abs(x) > 1
            powers = np.vander(np.where(outside, 1 / x, x), self.degree + 1, increasing=True)
            powers[outside] = powers[outside, ::-1]
            offset = self.degree * np.log(np.where(outside, x, 1))
        growth = np.maximum(-self.longest_delay * s.real, 0)
        shifts = np.exp(-s[:, None] * self.delays - growth[:, None])
        value, slope = np.einsum("pdk,pk->dp", (powers @ self._both).reshape(len(s), 2, len(self.delays)), shifts)
        return np.log(value) + growth + offset, slope / value

    @cached_property
    def _undelayed_roots(self) -> Array:
        """In units of `scale`, smallest first."""
        return monic_roots(self.coefficients[0])

    def landmarks(self) -> Array:
        return np.asarray(self._undelayed_roots * self.scale)

    def is_quiet(self, middles: Array, radii: Array) -> Array:
        """Bound each polynomial by its Taylor series. How fast the exponentials turn plays no part."""
        x, r = middles / self.scale, radii / self.scale
        size, powers = np.abs(x) + r, np.arange(self.degree + 1)
        # In units of the segment's distance from 0, and of the largest term, nothing overflows.
        logs = np.log(np.abs(self.coefficients)) + np.log(size)[:, None, None] * powers
        logs -= np.outer(middles.real, self.delays)[:, :, None]
        terms = np.sign(self.coefficients) * np.exp(logs - logs.max(axis=(1, 2), keepdims=True))
        series = terms.astype(complex)
        for order in range(self.degree):  # Horner's rule, once for each Taylor coefficient
            for power in range(self.degree - 1, order - 1, -1):
                series[:, :, power] += series[:, :, power + 1] * (x / size)[:, None]
        sizes = np.abs(series) * (r / size)[:, None, None] ** powers
        noise = 16 * (self.degree + 1) * EPS * np.abs(terms).sum(axis=(1, 2))
        return np.asarray(sizes.sum(axis=(1, 2)) + noise < 2 * sizes[:, 0, 0])

    def blur(self, roots: Array) -> Array:
        """The rounding of each term, over |f'|. It does not grow with roots of another scale."""
        s = roots + NUDGE * (np.abs(roots) + EPS * self.scale)
        value, slope = self.log(s)
        powers = np.log(np.abs(s / self.scale))[:, None, None] * np.arange(self.degree + 1)
        logs = np.log(np.abs(self.coefficients)) + powers - np.outer(s.real, self.delays)[:, :, None]
        sizes = np.exp(logs - value.real[:, None, None]).sum(axis=2) * (1 + np.outer(np.abs(s), self.delays))
        return np.asarray(np.nan_to_num(16 * EPS * sizes.sum(axis=1) / np.abs(slope), nan=np.inf))

    def extent(self, left: float) -> tuple[float, float]:
        """Write f = p(s) d(s) + sum of q_k(s) exp(-tau_k s), with d the difference part and deg q_k < deg p.

        No root lies where |d| exceeds the sum of |q_k / p| exp(-tau_k left). Each power in q_k is divided
        by p one root at a time, by |s| / |s - root| <= 1 + |root| / distance, so stiff roots cost nothing.
        """
        if -left * self.longest_delay > LARGEST_EXPONENT:
            return math.inf, math.inf
        rough = math.inf
        if not self.difference.is_neutral:
            sizes = np.exp(-left * self.delays) @ np.abs(self.coefficients)
            rough = 1.01 * self.scale * rough_radius((sizes[:-1] / sizes[-1]).tolist())
            if rough > 0 and rough * self.longest_delay < FEW_RADIANS:
                return max(left, 0) + rough, rough
        roots, tops = self._undelayed_roots, self.coefficients[1:, -1]
        remainders = np.abs(self.coefficients[1:] - np.outer(tops, self.coefficients[0]))[:, :-1]
        weights = np.exp(-left * self.delays[1:]) @ remainders + BLUR * np.abs(self.coefficients[0, :-1])
        if self.difference.is_neutral:
            weights /= max(self.difference.floor(left), 1e-150)
        distances = region_distances(roots, left / self.scale, LADDER)
        with np.errstate(all="ignore"):
            growth = np.cumprod(distances + np.abs(roots), axis=-1)[..., :-1]
            total = (weights[:1].sum() + growth @ weights[1:]) / distances.prod(axis=-1)
        right, top = (first_clear(LADDER, row < 1) * self.scale for row in total)
        if len(self.delays) == 2 and self.difference.is_neutral:
            rough = self._radius_beside_chain(left)
        return max(left, 0) + min(right, rough or math.inf), min(top, rough or math.inf)

    def _radius_beside_chain(self, left: float) -> float:
        """For p + q exp(-tau s), a bound that grows only as the square root of 1 / (distance to the chain).

        Write q / p = c (1 + a / s + r). With a real, a / s adds to the modulus only in the second order on the
        line, and right of it exp(-tau s) falls faster than that rises once tau |s|**2 > |a|.
        """
        (p, q), line, tau = self.coefficients, left / self.scale, self.longest_delay * self.scale
        if not self.degree:
            return math.inf
        a = q[-2] / q[-1] - p[-2]
        rest = np.abs(np.append(0, q / q[-1] - p) - a * np.append(p, 0))[:-2] + 4 * EPS * abs(a) * np.abs(p[:-1])
        with np.errstate(all="ignore"):
            gaps = np.maximum(1 - (1 + BLUR) * np.abs(self._undelayed_roots) / LADDER[:, None], 0).prod(axis=1)
            r = np.polyval(rest, 1 / LADDER) / LADDER**2 / gaps
            excess = (a * a / 2 + abs(a * line)) / LADDER**2 + r
            clear = (np.log1p(excess) < tau * line - math.log(abs(q[-1]))) & (tau * LADDER**2 > abs(a))
        return first_clear(LADDER, clear) * self.scale

    def system(self) -> SystemMatrix:
        """The same function as a 1 by 1 matrix, in units of `scale`."""
        terms = (
            Term(int(power), self.delays[row] * self.scale, self.coefficients[row, power].reshape(1, 1))
            for row, power in zip(*np.nonzero(self.coefficients), strict=True)
        )
        return SystemMatrix(tuple(terms), 1)

    def channels(self) -> Channels:
        unit = realize(self.system()).channels()
        return Channels(unit.A * self.scale, unit.B * self.scale, unit.C, unit.D, unit.delays / self.scale)


def tabulated(terms: Sequence[tuple[int, float, float]]) -> tuple[Array, Array]:
    """(rising delays, coefficients by delay and power) from (power, delay, coefficient) triples."""
    delays = sorted({delay for _, delay, _ in terms})
    coefficients = np.zeros((len(delays), 1 + max((power for power, _, _ in terms), default=0)))
    for power, delay, value in terms:
        coefficients[delays.index(delay), power] += value
    return np.array(delays), coefficients


def monic_roots(coefficients: Array) -> Array:
    """The roots, smallest first, of a polynomial that ends in 1. It is `numpy.roots` at a quarter of the overhead."""
    if len(coefficients) == 1:
        return np.zeros(0, complex)
    companion = np.eye(len(coefficients) - 1, k=-1)
    companion[0] = -coefficients[-2::-1]
    real, imaginary = scipy.linalg.lapack.dgeev(companion, compute_vl=0, compute_vr=0)[:2]
    return np.asarray((real + 1j * imaginary)[np.hypot(real, imaginary).argsort()])


def rough_radius(sizes: list[float]) -> float:
    """An r with r**n >= sum of ``sizes[j] * r**j``: Lagrange's bound, the sum of the two largest k-th roots."""
    return sum(sorted(size ** (1 / (len(sizes) - power)) for power, size in enumerate(sizes))[-2:], 0.0)


def region_distances(poles: Array, left: float, trials: Array) -> Array:
    """Distances [side, trial, pole] to Re s >= max(left, 0) + trial, and to Re s >= left, |Im s| >= trial."""
    beside = np.maximum(max(left, 0) + trials[:, None] - poles.real, 0)
    above = np.hypot(np.maximum(left - poles.real, 0), np.maximum(trials[:, None] - np.abs(poles.imag), 0))
    sizes = np.abs(poles)
    return np.asarray(np.maximum(np.stack([beside, above]) - BLUR * (sizes + BLUR * sizes.max(initial=0)), 0))


def first_clear(trials: Array, clear: Array) -> float:
    """The smallest trial bound beyond which there is no root, with a little room for rounding."""
    return 1.05 * float(trials[np.argmax(clear)]) if clear.any() else math.inf
