"""Quasi-polynomials with exact coefficients, and the count of their unstable roots."""

import math
from collections import defaultdict
from fractions import Fraction

import mpmath
import numpy as np

from soak import Unsure

MOST_POINTS, MOST_PRECISE_POINTS = 2_000_000, 3_000
ORDER = 4  # of the Taylor bound on each step


def exact(value):
    """A float means its shortest decimal, as it does to delaykit."""
    return Fraction(repr(float(value))) if isinstance(value, float) else Fraction(value)


def rounded(value, digits=3):
    return Fraction(f"{float(value):.{digits - 1}e}")


class Quasi:
    """The sum of c s**power exp(-delay s), as {(power, delay): c}. Build one from `S`, `lag` and numbers."""

    def __init__(self, triples):
        terms = defaultdict(Fraction)
        for power, delay, value in triples:
            terms[power, exact(delay)] += exact(value)
        self.terms = {key: value for key, value in terms.items() if value}

    @staticmethod
    def of(value):
        return value if isinstance(value, Quasi) else Quasi([(0, 0, value)])

    def __iter__(self):
        return ((power, delay, value) for (power, delay), value in self.terms.items())

    def __add__(self, other):
        return Quasi([*self, *Quasi.of(other)])

    def __mul__(self, other):
        return Quasi((p + q, d + e, a * b) for p, d, a in self for q, e, b in Quasi.of(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -Quasi.of(other)

    def __rsub__(self, other):
        return -self + other

    def __pow__(self, count):
        return math.prod([self] * count, start=Quasi.of(1))

    def __str__(self):
        return " + ".join(f"({value})*s^{power}*exp(-({delay})*s)" for power, delay, value in self) or "0"

    @property
    def degree(self):
        return max((power for power, _, _ in self), default=0)

    def derivative(self):
        return Quasi([*((p - 1, d, p * c) for p, d, c in self if p), *((p, d, -d * c) for p, d, c in self)])

    def __call__(self, s):
        """In floats, at a number or an array."""
        return sum((float(c) * s**p * np.exp(-float(d) * s) for p, d, c in self), 0 * s)

    def precisely(self, s):
        """In mpmath, at its working precision."""
        return mpmath.fsum(mpmath.mpmathify(c) * s**p * mpmath.exp(-mpmath.mpmathify(d) * s) for p, d, c in self)

    def size(self, w):
        """A bound on the modulus along the imaginary axis, up to the frequency w."""
        return sum((abs(float(c)) * w**p for p, _, c in self), 0 * w)

    def shifted(self, line):
        """f(s + line), with its exponentials rounded to 40 digits."""
        with mpmath.workdps(50):
            factors = {d: mpmath.exp(-mpmath.mpmathify(d * exact(line))) for _, d, _ in self}
            parts = [(S + line) ** p * lag(d) * (c * Fraction(mpmath.nstr(factors[d], 40))) for p, d, c in self]
        return Quasi(triple for part in parts for triple in part)


S = Quasi([(1, 0, 1)])


def lag(delay):
    return Quasi([(0, delay, 1)])


def determinant(rows):
    """Of a small matrix of quasi-polynomials or numbers, by cofactors."""
    if not rows:
        return Quasi.of(1)
    entries = [(k, Quasi.of(entry)) for k, entry in enumerate(rows[0])]
    minors = ((-1) ** k * e * determinant([[*r[:k], *r[k + 1 :]] for r in rows[1:]]) for k, e in entries if e.terms)
    return sum(minors, Quasi([]))


def unstable_roots(f, floor=None):
    """The roots right of the imaginary axis, by the argument principle. It is `Unsure` if one is on the axis.

    `floor` bounds the difference part from below in the right half-plane, relative to its undelayed term. It is
    needed only where that term does not outweigh the others.
    """
    lead = f.terms[f.degree, 0]
    difference = Quasi((0, d, c / lead) for p, d, c in f if p == f.degree)
    rest = Quasi((p, d, c / lead) for p, d, c in f if p < f.degree)
    floor = float(2 - sum(abs(c) for _, _, c in difference) if floor is None else floor)
    if floor <= 0:
        raise Unsure("no bound on the difference part")
    if not rest.terms:
        if f.degree:
            raise Unsure("a root at 0")
        return 0
    # Past `top`, f is s**n times its difference part, times a factor whose phase stays within a right angle.
    top = max(float(abs(c) / floor) ** (1 / (f.degree - p)) for p, _, c in rest)
    while sum(abs(float(c)) * top ** (p - f.degree) for p, _, c in rest) > 0.9 * floor:
        top *= 1.2
    s = 1j * top
    last = np.angle(1 + rest(s) / s**f.degree / difference(s))
    count = (
        f.degree * math.pi / 2 + phase_change(difference, top) + last - phase_change(f * (1 / lead), top)
    ) / math.pi
    if abs(count - round(count)) > 0.01:
        raise Unsure(f"the count is {count}")
    return round(count)


def phase_change(f, top):
    """Of f(jw) from 0 to `top`. A step is halved until f stays in a disc that leaves out 0."""
    if not sum(c for p, _, c in f if not p):
        raise Unsure("a root at 0")
    undelayed = Quasi(t for t in f if not t[1])
    series = [[part] for part in (f, undelayed)]
    for derivatives in series:
        for order in range(1, ORDER + 1):
            derivatives.append(derivatives[-1].derivative() * Fraction(1, order))
    budget = [MOST_PRECISE_POINTS]

    def values(g, w):
        found = np.array(g(1j * w), complex)
        noise = 1e-13 * g.size(w) * (1 + w * float(max((d for _, d, _ in g), default=0)))
        if g is f:
            cancelled = np.flatnonzero(np.abs(found) < noise)
            budget[0] -= len(cancelled)
            if budget[0] < 0:
                raise Unsure("a root is on the axis, or too near it")
            with mpmath.workdps(60):
                found[cancelled] = [complex(g.precisely(mpmath.mpc(0, x))) for x in w[cancelled]]
        return found, noise / 100

    def is_clear(derivatives, middle, half, extra):
        terms = (values(g, middle) for g in derivatives[1:-1])
        spread = sum((np.abs(value) + noise) * half**order for order, (value, noise) in enumerate(terms, 1))
        spread += derivatives[-1].size(middle + half) * half**ORDER + extra
        centre, noise = values(derivatives[0], middle)
        return spread + noise * (derivatives[0] is not f) < 0.95 * np.abs(centre)

    low, high, total, spent = np.zeros(1), np.array([top]), 0.0, 0
    while len(low):
        middle, half = (low + high) / 2, (high - low) / 2
        spent += len(low)
        if spent > MOST_POINTS or (half < 1e-15 * high).any():
            raise Unsure("too many steps along the axis")
        clear = is_clear(series[0], middle, half, 0) | is_clear(series[1], middle, half, (f - undelayed).size(high))
        total += np.angle(values(f, high[clear])[0] / values(f, low[clear])[0]).sum()
        low, high = np.append(low[~clear], middle[~clear]), np.append(middle[~clear], high[~clear])
    return total
