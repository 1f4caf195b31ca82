"""An irreducible factor of a characteristic function that is a polynomial in the parameter p."""

from __future__ import annotations

import itertools
import math
from functools import cached_property, reduce
from typing import Any

import flint
import numpy as np
import sympy

from ...numeric.arrays import EPS, Array
from ...numeric.parameters.intervals import LINE, Interval, clipped, cut, inside, union
from ...numeric.parameters.quotients import quotient
from ...numeric.parameters.search import Point
from ...numeric.parameters.witnesses import witnessed
from ...numeric.spectrum.scalar_function import tabulated
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import ONE, Quasi
from ...symbolic.algebra.real_algebraic import real_roots
from ...symbolic.algebra.ring import Poly, coefficients_in, rational, univariate
from ..lowering.numeric_form import removed_roots, triples

BITS = 256
NEWTON_STEPS = 12
TAYLOR_ORDER = 5  # Newton's iteration removes what is left
CONVERGED = 1e-22  # a relative step that no longer changes a float
NOISE = 1e-45  # relative; a value this small is 0, since an irrational coefficient has only 50 digits
ELIMINATED_SIZE = 40  # the degrees in s and in p, multiplied; past this a discriminant is slow
U, P = 0, 1  # the variables of the exact polynomials: the frequency squared, and the parameter


class Factor:
    """The sum of ``parts[k] * p**k``, over a `divisor` whose roots every part has."""

    def __init__(self, parts: list[Quasi], divisor: Quasi = ONE) -> None:
        self._removed = np.array(removed_roots(divisor), complex)
        self._divisor = [(power, fraction(value)) for power, _, value in divisor.triples()]
        self._tables = [tabulated(triples(part)) for part in parts]
        self._terms = [
            (k, power, fraction(delay), fraction(value))
            for k, part in enumerate(parts)
            for power, delay, value in part.triples()
        ]
        self._delays = sorted({delay for _, _, delay, _ in self._terms})
        self.delay = float(self._delays[-1] - self._delays[0])
        self.degree = max(part.degree for part in parts)
        self.rates = np.concatenate([[], *(np.roots(row[::-1]) for _, table in self._tables for row in table)])
        self._eliminations: dict[object, tuple[Poly, list[float]]] = {}

    def on_axis(self, frequencies: Array) -> tuple[Array, Array]:
        """The factors of the powers of p, and the size of their summands."""
        if not len(self._removed):
            return _evaluated(self._tables, 1j * frequencies)
        values, sizes = quotient(
            lambda s, _: _evaluated(self._tables, s),
            1j * frequencies.ravel(),
            self._removed[:, None],
            float(self._delays[-1]),
        )
        return values.reshape(-1, *frequencies.shape), sizes.reshape(-1, *frequencies.shape)

    def unstable(self, points: Array) -> list[Interval]:
        middle = float(self._delays[0] + self._delays[-1]) / 2
        tables = []
        for delays, table in self._tables:
            slopes = (middle - delays[:, None]) * table
            slopes[:, :-1] += table[:, 1:] * np.arange(1, table.shape[1])
            tables.append((delays, slopes))
        (values, sizes), (slopes, slope_sizes) = _evaluated(self._tables, points), _evaluated(tables, points)
        pulls = 1 / (points - self._removed[:, None])  # what the divisor's roots add to f'/f
        slopes, slope_sizes = slopes - values * pulls.sum(axis=0), slope_sizes + sizes * np.abs(pulls).sum(axis=0)
        noise = 64 * EPS * (1 + self.degree)
        return witnessed(values, slopes, (noise * sizes, noise * (slope_sizes + middle * sizes)))

    @cached_property
    def _split(self) -> list[tuple[Poly, Poly]]:
        """For each delay, polynomials in (w^2, p) such that its term is (even + j w odd) exp(-j w delay)."""
        context = flint.fmpq_mpoly_ctx.get(("u", "p"), "lex")
        halves: dict[Any, list[dict[tuple[int, int], Any]]] = {delay: [{}, {}] for delay in self._delays}
        for k, power, delay, value in self._terms:
            halves[delay][power % 2][power // 2, k] = value * (-1) ** (power // 2)
        return [(context.from_dict(even), context.from_dict(odd)) for even, odd in halves.values()]

    def undelayed_crossings(self) -> list[Point]:
        """All crossings of a factor without delay, in exact arithmetic."""
        ((even, odd),) = self._split
        if even == 0 or odd == 0:  # the roots are symmetric about the axis, so it is never stable
            return []
        with working_precision(BITS):
            squares = [u for u in real_roots(univariate(even.resultant(odd, "p"), U)) if u > 0]
            values = real_roots(univariate(even.resultant(odd, "u"), P))
            return [
                (float(p), float(u.sqrt()))
                for u in squares
                for p in values
                if all(_ball(half, u, p).contains(0) for half in (even, odd))
            ]

    def near(self, frequency: float, radius: float) -> list[Point] | None:
        """All crossings within `radius` of a frequency, in exact arithmetic on a Taylor series of each delay.

        None beside a root of the divisor, which solves these equations for every p.
        """
        if (np.abs(1j * frequency - self._removed) < 2 * radius).any():
            return None
        context = self._split[0][0].context()
        offset, p = context.gens()
        w = _exact(frequency) + offset
        real = imaginary = context.constant(0)
        with working_precision(BITS):
            for delay, (even, odd) in zip(self._delays, self._split, strict=True):
                term, cosine, sine = flint.acb(0, -delay * _exact(frequency)).exp(), 0 * p, 0 * p
                for order in range(TAYLOR_ORDER + 1):
                    cosine, sine = (
                        cosine + _middle(term.real) * offset**order,
                        sine + _middle(term.imag) * offset**order,
                    )
                    term *= flint.acb(0, -delay / (order + 1))
                a, b = even.compose(w**2, p), w * odd.compose(w**2, p)
                real, imaginary = real + a * cosine - b * sine, imaginary + a * sine + b * cosine
            points = []
            for step in (x for x in real_roots(univariate(real.resultant(imaginary, "p"), U)) if abs(x) < radius):
                first, second = (univariate(part.subs({"u": _middle(step)}), P).coeffs() for part in (real, imaginary))
                factors = [flint.acb(*pair) for pair in itertools.zip_longest(first, second, fillvalue=0)]
                sizes = self.on_axis(np.array([frequency]))[1][:, 0]
                numbers = [complex(f) if abs(f) > NOISE * size else 0 for f, size in zip(factors, sizes, strict=False)]
                # Truncation splits a double root, and with it a crossing that lies at p = infinity.
                if abs(numbers[-1]) < min(EPS, abs(float(step) * self.delay) ** (TAYLOR_ORDER // 2)) * sizes[-1]:
                    numbers[-1] = 0
                values = [root.real for root in np.roots(numbers[::-1]) if abs(root.imag) <= 1e-7 * abs(root)]
                points += [(float(value), frequency + float(step)) for value in values]
        return points

    def unbounded(self, interval: Interval, top: float) -> list[Interval]:
        """The parts of `interval` in which the undelayed term does not outweigh the others at all w > `top`.

        By Cauchy's inequality it does so where |f_0|^2 > sum of |f_k|^2 / share_k, for any shares that add up to 1.
        """
        if self.degree * (len(self._tables) - 1) > ELIMINATED_SIZE:
            return [interval]
        square, parts = _exact(float(f"{0.99 * top**2:.2e}")), [interval]
        for share in (0.4871,) if len(self._delays) == 2 else (0.4871, 0.01, 0.99):
            parts = [piece for part in parts for piece in self._outweighed(part, square, inside(part, share))]
        return parts

    @cached_property
    def _moduli(self) -> list[Poly]:
        return [even**2 + odd**2 * even.context().gen(U) for even, odd in self._split]

    def _shares(self, square: Any, sample: float) -> tuple[tuple[int, int], ...]:
        """(a, b) for each delayed term, whose share goes as 2**a w**(2 b), and is about its size at the sample.

        Beside a neutral term the share of a much slower one dies away, or the bound would stop short of the limit.
        """
        degrees = [modulus.degrees()[U] for modulus in self._moduli[1:]]
        rising = [int(degree >= self.degree - 1 and self.degree in degrees) for degree in degrees]
        sizes = [m(square, _exact(sample)) / square ** (2 * b) for m, b in zip(self._moduli[1:], rising, strict=True)]
        halves = [(size.p.bit_length() - size.q.bit_length()) // 2 if size else None for size in sizes]
        least = min((half for half in halves if half is not None), default=0)
        return tuple((0 if a is None else a - least, b - min(rising)) for a, b in zip(halves, rising, strict=True))

    def _outweighed(self, interval: Interval, square: Any, sample: float) -> list[Interval]:
        """The answer changes only where a root in w^2 passes `square`, passes infinity, or meets another."""
        weights = self._shares(square, sample)
        if weights not in self._eliminations:
            u = self._moduli[0].context().gen(U)
            shares = [2**a * u**b for a, b in weights]
            common = u ** max(b for _, b in weights)
            delayed = sum(modulus * common / share for modulus, share in zip(self._moduli[1:], shares, strict=True))
            excess = common * self._moduli[0] - sum(shares) * delayed
            if excess == 0:
                return [interval]
            simple = reduce(lambda a, b: a * b, (part for part, _ in excess.factor_squarefree()[1]), excess**0)
            turning = simple.discriminant("u") if simple.degrees()[U] > 1 else simple**0
            self._eliminations[weights] = excess, _zeros(coefficients_in(excess, U)[-1]) + _zeros(turning)
        excess, values = self._eliminations[weights]

        def is_positive(p: float) -> bool:
            curve = excess.subs({"p": _exact(p)})
            if not curve(square, flint.fmpq(0)) > 0:
                return False
            shifted = univariate(curve, U)(flint.fmpq_poly([square, 1]))
            with working_precision(64):
                return min(shifted.coeffs()) >= 0 or not any(root > 0 for root in real_roots(shifted))

        cells = clipped(cut(LINE, values + _zeros(excess.subs({"u": square}))), interval)
        wide = [(low, high) for low, high in cells if not math.isclose(low, high, rel_tol=16 * EPS)]
        return union(cell for cell in wide if not is_positive(inside(cell)))

    def polished(self, point: Point) -> Point | None:
        """A crossing to the last digit, by Newton's iteration in long numbers; None if it is not a simple one."""
        with working_precision(BITS):
            p, w = map(flint.arb, point)
            for _ in range(NEWTON_STEPS):
                s = flint.acb(0, w)
                shifts = {delay: (-s * delay).exp() for delay in self._delays}
                f = by_w = by_p = flint.acb(0)
                for k, power, delay, value in self._terms:
                    term = value * s**power * shifts[delay]
                    f += term * p**k
                    by_w += term * p**k * (power - s * delay) / w
                    by_p += k * term * p ** max(k - 1, 0)
                divisor = [(power, value * s**power) for power, value in self._divisor]
                by_w -= f * sum(power * term for power, term in divisor) / sum(term for _, term in divisor) / w
                area = (by_w.conjugate() * by_p).imag
                dp, dw = (f.conjugate() * by_w).imag / area, (by_p.conjugate() * f).imag / area
                p, w = (p + dp).mid(), (w + dw).mid()
                is_noise = abs(p * by_p) < NOISE * abs(w * by_w) and (not point[0] or abs(p) < EPS * abs(point[0]))
                if abs(dw) < CONVERGED * w and (abs(dp) < CONVERGED * abs(p) or is_noise):
                    return 0.0 if is_noise else float(p), float(w)
        return None


def fraction(number: sympy.Expr) -> Any:
    """A real number as FLINT's rational: to 50 digits if it is not one."""
    return rational(number if number.is_Rational else sympy.Rational(number.evalf(50)))


def _exact(value: float) -> Any:
    return flint.fmpq(*float(value).as_integer_ratio())


def _middle(ball: Any) -> Any:
    mantissa, exponent = ball.mid().man_exp()
    return mantissa * flint.fmpq(2) ** int(exponent)


def _ball(poly: Poly, u: Any, p: Any) -> Any:
    return sum(value * math.prod([u] * i + [p] * k, start=flint.arb(1)) for (i, k), value in poly.terms())


def _zeros(poly: Poly) -> list[float]:
    with working_precision(64):
        return [] if poly.is_constant() else [float(root) for root in real_roots(univariate(poly, P))]


def _evaluated(tables: list[tuple[Array, Array]], s: Array) -> tuple[Array, Array]:
    values, sizes = np.zeros((len(tables), *s.shape), complex), np.zeros((len(tables), *s.shape))
    radii = np.abs(s)
    for index, (delays, table) in enumerate(tables):
        for delay, row in zip(delays, table, strict=True):
            shift = np.exp(-delay * s)
            values[index] += np.polyval(row[::-1], s) * shift
            sizes[index] += np.polyval(np.abs(row[::-1]), radii) * (1 + delay * radii / 16) * np.abs(shift)
    return values, sizes
