"""The stable range of one parameter, against counts at values inside, beside and far from its intervals."""

import math
from fractions import Fraction

import numpy as np

import delaykit as dk
from soak import Unsure, problem
from soak.draws import polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, determinant, exact, lag, rounded, unstable_roots

MOST_RADIANS = 3_000  # of the longest delay, within the oracle's bound on the roots; more would take it too long


def is_stable(f, floor=None):
    """None where the oracle cannot tell, or not soon."""
    lead = f.terms.get((f.degree, 0))
    if not lead:
        return False
    reach = max((float(abs(c / lead)) ** (1 / (f.degree - p)) for p, _, c in f if p < f.degree), default=0)
    room = float(2 - sum(abs(c / lead) for p, _, c in f if p == f.degree)) if floor is None else floor
    if room < 0 and sum(p == f.degree for p, _, _ in f) == 2:
        return False
    if room <= 0 or reach / room * float(max(d for _, d, _ in f)) > MOST_RADIANS:
        return None
    try:
        return unstable_roots(f, floor) == 0
    except Unsure:
        return None


def compare(rng, model, verdict, within, scale=1, valid=(-math.inf, math.inf)):
    """`verdict` is the oracle's at an exact value, and `valid` holds the values that make sense."""
    found = dk.parameter_range(model, "k", within)
    assert within is None or found.within == within
    low, high = max(valid[0], (within or valid)[0]), min(valid[1], (within or valid)[1])
    assert all(low <= a < b <= high for a, b in found.intervals), found
    assert within is None or (low, high) == within or "negative" in found.note
    values = [float(scale * signed(rng, 1e-3, 1e3)) for _ in range(6)]
    values += list(rng.uniform(low, high, 3)) if math.isfinite(high - low) else []
    for a, b in found.intervals[:1] + found.intervals[1:][-1:]:
        for end in filter(math.isfinite, (a, b)):
            step = 1e-4 * min(b - a, abs(end) or float(scale))
            values += [end - step, end + step, end * rng.uniform(0.5, 2)]
    verdicts = {value: verdict(exact(float(value))) for value in values if value and low < value < high}
    for value, stable in verdicts.items():
        assert stable in (None, any(a < value < b for a, b in found.intervals)), f"k = {value}: {stable}\n{found}"
    if all(stable is None for stable in verdicts.values()):
        raise Unsure("no value has a verdict")


def bounds(rng, scale=1):
    if rng.random() < 0.5:
        return None
    return float(-scale * spread(rng, 0.1, 30)) * (rng.random() < 0.7) + 0.0, float(scale * spread(rng, 0.1, 30))


def plant(rng):
    """The denominator, and a delayed numerator of lower degree."""
    bottom = polynomial(rng, rng.integers(1, 4))
    top = S + signed(rng, 0.1, 10) if bottom.degree > 1 and rng.random() < 0.4 else Quasi.of(1)
    return bottom, top * lag(spread(rng, 0.03, 5))


def affine(rng, fixed, moving, within, scale=1):
    rate = time_scale(rng)
    fixed, moving = rescaled(fixed, rate), rescaled(moving, rate)
    compare(rng, f"{fixed} + k*({moving})", lambda k: is_stable(fixed + k * moving), within, scale)


@problem(share=2.5, quick=3)
def gain(rng):
    bottom, top = plant(rng)
    if rng.random() < 0.3:
        bottom += signed(rng, 0.01, 0.5) * lag(spread(rng, 0.1, 5))
    scale = time_scale(rng)
    affine(rng, bottom, top * (1 / scale), bounds(rng, scale), scale)


@problem(share=1, quick=2)
def stiffness(rng):
    """A coefficient of the undelayed part, which outweighs the delay in the end."""
    fixed = S**2 + spread(rng, 0.05, 2) * S + signed(rng, 0.05, 3) * lag(spread(rng, 0.1, 10))
    affine(rng, fixed + spread(rng, 0.1, 10), S ** int(rng.integers(2)), bounds(rng, 10), 10)


@problem(share=1, quick=2)
def time_constant(rng):
    bottom, top = plant(rng)
    affine(rng, bottom + signed(rng, 0.01, 3) * top, S * bottom, (0, math.inf) if rng.random() < 0.5 else bounds(rng))


@problem(share=1, quick=2)
def neutral_gain(rng):
    bottom = polynomial(rng, rng.integers(1, 3))
    fixed = bottom + signed(rng, 0.01, 0.5) * lag(spread(rng, 0.1, 5) * (rng.random() < 0.7))
    affine(rng, fixed, S**bottom.degree * lag(spread(rng, 0.1, 3)), bounds(rng), Fraction(1, 10))


@problem(share=0.3, quick=1)
def related_neutral_delays(rng):
    """The delays of a product are h1, h2 and h1 + h2."""
    first, second, d = lag(spread(rng, 0.3, 3)), lag(spread(rng, 0.3, 3)), signed(rng, 0.3, 0.8)
    other, fixed = S * (1 + d * second) + spread(rng, 0.3, 3), S + spread(rng, 0.3, 3) + signed(rng, 0.05, 0.5) * first
    model = f"({other})*({fixed} + k*({S * first}))"
    compare(rng, model, lambda k: is_stable(other) and is_stable(fixed + k * S * first), bounds(rng), Fraction(1, 10))


DELAYS = [
    ("k", lambda k: k, 0, math.inf),
    ("2 + k", lambda k: 2 + k, -2, math.inf),
    ("1 - k", lambda k: 1 - k, -math.inf, 1),
    ("3*k - 0.03", lambda k: 3 * k - Fraction(3, 100), 0.01, math.inf),
    ("1/k", lambda k: 1 / k, 0, math.inf),
    ("k^2", lambda k: k**2, -math.inf, math.inf),
    ("exp(k)", lambda k: exact(math.exp(min(max(k, -50), 50))), -math.inf, math.inf),
]


@problem(share=1, quick=3)
def name_in_a_delay(rng):
    text, delay, *valid = DELAYS[rng.integers(len(DELAYS))]
    bottom, gain = polynomial(rng, rng.integers(1, 3)), signed(rng, 0.03, 3)
    model = dk.feedback(f"({gain})*exp(-({text})*s)/({bottom})")
    compare(rng, model, lambda k: is_stable(bottom + gain * lag(delay(k))), bounds(rng), 1, valid)


GAINS = [
    ("10^k", lambda k: 10.0 ** min(max(float(k), -30), 30)),
    ("-exp(k)", lambda k: -math.exp(min(max(k, -70), 70))),
    ("1/k", lambda k: 1 / k),
    ("sqrt(1 + k^2) - 1.5", lambda k: math.sqrt(1 + k**2) - 1.5),
    ("k^2 - k", lambda k: k**2 - k),
]


@problem(share=0.5, quick=2)
def function_of_a_gain(rng):
    text, value = GAINS[rng.integers(len(GAINS))]
    bottom, top = plant(rng)
    compare(rng, f"{bottom} + ({text})*({top})", lambda k: is_stable(bottom + exact(value(k)) * top), bounds(rng))


@problem(share=0.2, quick=1)
def name_in_a_gain_and_a_delay(rng):
    bottom, gain = polynomial(rng, rng.integers(1, 3)), signed(rng, 0.1, 3)
    model, within = f"{bottom} + ({gain})*k*exp(-(1 + k)*s)", (-2.0, float(spread(rng, 0.5, 8)))
    compare(rng, model, lambda k: is_stable(bottom + gain * k * lag(1 + k)), within, 1, (-1, math.inf))


@problem(share=0.5, quick=2)
def matrices(rng):
    size, delay = int(rng.integers(2, 4)), spread(rng, 0.1, 3)
    A = rng.normal(size=(2, size, size))
    A[0] -= 2 * np.eye(size)
    A = np.vectorize(rounded, [object])(A, 2)
    for _ in range(rng.integers(1, 3)):
        A[rng.integers(2), rng.integers(size), rng.integers(size)] = "k"

    def verdict(k):
        now, then = np.where(A == "k", k, A)
        rows = [[S * int(i == j) - now[i, j] - then[i, j] * lag(delay) for j in range(size)] for i in range(size)]
        return is_stable(determinant(rows))

    compare(rng, dk.DelaySystem(A=list(A), delays=[0, delay]), verdict, bounds(rng))
