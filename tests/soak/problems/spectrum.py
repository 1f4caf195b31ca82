"""Verdicts, lists of roots, Lambert's closed form and the free response."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import scipy.linalg

import delaykit as dk
from soak import Unsure, problem
from soak.draws import mode, polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, determinant, exact, lag, rounded, unstable_roots


def floats(rows):
    return np.array(rows, object).astype(float)


def delay_of(rng):
    return spread(rng, 0.03, 3) if rng.random() < 0.85 else spread(rng, 3, 50)


def gain_of(rng):
    return signed(rng, 0.05, 5) if rng.random() < 0.7 else signed(rng, 1e-12, 1e-2)


def retarded(rng):
    f = polynomial(rng, int(rng.integers(1, 4)))
    degree = f.degree
    for _ in range(rng.integers(1, 3)):
        f += gain_of(rng) * S ** int(rng.integers(degree)) * lag(delay_of(rng))
    return f


def state_space(rng):
    """Small whole entries, so that modes repeat and decouple, in units that differ by up to sixteen decades."""
    size, rate = int(rng.integers(2, 5)), time_scale(rng)
    units = [Fraction(10) ** int(k) for k in rng.integers(-8, 9, size) * (rng.random() < 0.4)]
    speeds = [rate * Fraction(10) ** int(k) for k in rng.integers(-8, 2, size) * (rng.random() < 0.3)]
    delays = [0, *{delay_of(rng) / rate for _ in range(rng.integers(1, 3))}]
    whole = rng.integers(-3, 4, (len(delays), size, size)) * (rng.random((len(delays), size, size)) < 0.6)
    whole[0] -= int(rng.integers(5)) * np.eye(size, dtype=int)
    gains, span = [1, *(gain_of(rng) / 4 for _ in delays[1:])], range(size)
    A = [
        [[int(part[i, j]) * gain * speeds[i] * units[i] / units[j] for j in span] for i in span]
        for part, gain in zip(whole, gains, strict=True)
    ]
    rows = [[S * (i == j) - sum(a[i][j] * lag(h) for a, h in zip(A, delays, strict=True)) for j in span] for i in span]
    return dk.DelaySystem(A=floats(A), delays=floats(delays).tolist()), determinant(rows)


def structure(rng):
    """Modes with little or no damping, of which some repeat or are hardly reached, under delayed PD feedback."""
    size, inputs = int(rng.integers(2, 4)), int(rng.integers(1, 3))
    rates = [spread(rng, 0.3, 30) for _ in range(size)]
    rates[1] = rates[rng.integers(2) if rng.random() < 0.4 else 1]
    C = np.diag([rounded(w * spread(rng, 1e-9, 0.3)) * (rng.random() < 0.6) for w in rates])
    K = np.diag([w * w for w in rates])
    B = np.array([[signed(rng, 0.3, 1) for _ in range(inputs)] for _ in rates])
    B[-1] *= Fraction(10) ** int(rng.integers(-9, 0) * (rng.random() < 0.4))
    kp, kd, h = signed(rng, 0.01, 1) * (rng.random() < 0.5), spread(rng, 0.01, 1), spread(rng, 0.003, 2)
    span, coupling = range(size), B @ B.T
    G = (kp + kd * S) * lag(h)
    rows = [[S**2 * (i == j) + S * C[i, j] + K[i, j] + G * coupling[i, j] for j in span] for i in span]
    plant = dk.SecondOrder(np.eye(size), floats(C), floats(K), floats(B), floats(B.T))
    controller = dk.PID(kp=float(kp) * np.eye(inputs), kd=float(kd) * np.eye(inputs), delay=float(h))
    return dk.feedback(plant, controller), determinant(rows)


def check_verdict(model, f, floor=None):
    verdict = dk.stability(model)
    # Exact roots at 0 are divided out, since the oracle cannot pass through them.
    zeros = min(power for power, _, _ in f)
    count = unstable_roots(Quasi((p - zeros, d, c) for p, d, c in f), floor)
    found = (verdict.unstable_roots, verdict.on_axis, verdict.stable)
    assert found == (count, zeros, not count + zeros), f"{found}, not {count} and {zeros}, for {f}"


def check_roots(model, f):
    """Their number is the oracle's, and a step of Newton's at 80 digits hardly moves any."""
    found = dk.roots(model)
    with mpmath.workdps(80):
        for root, order in list(zip(found.values, found.multiplicities, strict=True))[:6]:
            g = f
            for _ in range(order - 1):
                g = g.derivative()
            value, slope = (h.precisely(mpmath.mpc(root)) for h in (g, g.derivative()))
            value = value if root else float(sum(c for power, _, c in g if not power))  # no rounding at 0
            assert abs(value) <= 1e-7 * abs(root * slope), f"{root}: {f}"
    line = rounded(found.region[0], 12)
    assert found.count == unstable_roots(f.shifted(line)), f"right of {line}: {f}"


@problem(share=6, quick=4)
def scalar_verdict(rng):
    f = rescaled(retarded(rng), time_scale(rng))
    check_verdict(str(f), f)


@problem(share=2)
def verdict_across_scales(rng):
    """A product of loops whose speeds are decades apart, and a mode that the feedback does not reach."""
    slow = Fraction(10) ** int(rng.integers(-8, 0))
    factors = [rescaled(mode(rng) + gain_of(rng) * lag(delay_of(rng) * slow), slow), mode(rng) + lag(delay_of(rng))]
    factors.append(rescaled(S**2 + signed(rng, 1e-9, 1) * S + 1, Fraction(10) ** int(rng.integers(-8, 9))))
    verdict = dk.stability("*".join(f"({f})" for f in factors))
    assert (verdict.unstable_roots, verdict.on_axis) == (sum(map(unstable_roots, factors)), 0), list(map(str, factors))


@problem(share=4)
def state_space_verdict(rng):
    check_verdict(*state_space(rng))


@problem(share=3)
def structure_verdict(rng):
    check_verdict(*structure(rng))


@problem(share=4)
def neutral_verdict(rng):
    """Two neutral loops with related or unrelated delays, as a product or as one system of full matrices."""
    first, rate = spread(rng, 0.1, 3), time_scale(rng)
    ratio = exact(float(rng.choice([1, 2, 3, 1.5, 1.37, 1.001, 1.234567, float(spread(rng, 0.1, 10))])))
    delays = [first / rate, first * ratio / rate]
    near = [1 + signed(rng, 1e-3, 0.1) if rng.random() < 0.25 else spread(rng, 0.2, 0.95) for _ in delays]
    gains = [rounded(gain, 4) * int(rng.choice([-1, 1])) for gain in near]
    a, b = ([signed(rng, 0.1, 1) * rate + shift * rate for _ in delays] for shift in (1, 0))
    factors = [S * (1 - c * lag(h)) + x + y * lag(h) for c, h, x, y in zip(gains, delays, a, b, strict=True)]
    model = str(factors[0] * factors[1])
    if rng.random() < 0.5:
        parts = [np.outer([2, 1], [1, -1]).astype(object), np.outer([1, 1], [-1, 2]).astype(object)]  # they add to I
        A = [-a[0] * parts[0] - a[1] * parts[1], -b[0] * parts[0], -b[1] * parts[1]]
        neutral = [0 * parts[0], gains[0] * parts[0], gains[1] * parts[1]]
        model = dk.DelaySystem(A=floats(A), delays=[0, *map(float, delays)], neutral=floats(neutral))
    verdict, largest = dk.stability(model), max(map(abs, gains))
    count = math.inf if largest > 1 else sum(map(unstable_roots, factors))
    assert verdict.unstable_roots == count, list(map(str, factors))
    assert verdict.strongly_stable == (largest < 1), list(map(str, factors))


@problem(share=3, quick=2)
def scalar_roots(rng):
    f = rescaled(retarded(rng), time_scale(rng))
    check_roots(str(f), f)


@problem(share=2, quick=1)
def matrix_roots(rng):
    check_roots(*(state_space if rng.random() < 0.5 else structure)(rng))


@problem(share=1, quick=2)
def neutral_roots(rng):
    gain, h = signed(rng, 0.1, 0.9), spread(rng, 0.1, 3)
    f = mode(rng) * (1 + gain * lag(h)) + gain_of(rng) * lag(spread(rng, 0.1, 3))
    chain = math.log(abs(gain)) / h
    line = rounded(chain * rng.uniform(0.05, 0.6))
    found = dk.roots(str(f), right_of=float(line))
    assert np.allclose(found.asymptotes, [chain], rtol=1e-12, atol=0), f
    assert found.count == unstable_roots(f.shifted(line)), f"right of {line}: {f}"


@problem(share=2)
def lambert(rng):
    rate = time_scale(rng)
    a, b, h = signed(rng, 0.01, 10) * rate, gain_of(rng) * rate, spread(rng, 0.03, 3) / rate
    f = S + a + b * lag(h)
    found = dk.roots(str(f), method="lambert")
    assert found.count == unstable_roots(f.shifted(rounded(found.region[0], 12))), f
    principal = complex(dk.lambert(str(f)).evalf(30))
    assert abs(principal - found.values[0]) <= 1e-9 * abs(principal), f
    assert abs(f(principal)) <= 1e-9 * (abs(principal) + abs(a)), f


@problem(share=1, quick=1)
def free_response(rng):
    """Against the method of steps, which for a constant history is one matrix exponential for each delay passed."""
    size, rate, steps = int(rng.integers(1, 3)), float(time_scale(rng)), 7
    A, B = rng.integers(-6, 4, (size, size)) / 4, rng.integers(-6, 7, (size, size)) / 4
    if not np.linalg.det(B):
        raise Unsure("the series need not converge where the delayed matrix is singular")
    stacked = np.kron(np.diag([0] + [1] * steps), A) + np.kron(np.eye(steps + 1, k=-1), B)
    flow, starts = scipy.linalg.expm(stacked), np.ones((steps + 1, size))
    for step in range(1, steps):
        starts[step + 1] = (flow @ starts.ravel()).reshape(-1, size)[step]
    series = dk.free_response(dk.DelaySystem(A=[A * rate, B * rate], delays=[0, 1 / rate]), np.ones(size))
    assert np.abs(series((steps - 1) / rate) - starts[-1]).max() <= 1e-6 * np.abs(starts).max(), (A, B, rate)
