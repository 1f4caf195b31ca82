"""Delay margins, windows and counts, against the argument principle and the closed forms of decoupled modes."""

import math
from fractions import Fraction

import numpy as np

import delaykit as dk
from soak import Unsure, problem
from soak.draws import mode, polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, determinant, exact, lag, unstable_roots

BESIDE = 1e-6  # relative; how near the margin the oracle counts
MOST_RADIANS = 3_000  # of the delay along the oracle's contour


def text(parts):
    """`parts` maps each multiple of tau to the quasi-polynomial that it delays."""
    return " + ".join(f"({part})*exp(-({multiple})*tau*s)" for multiple, part in parts.items())


def at(parts, delay):
    return sum((part * lag(exact(multiple) * exact(delay)) for multiple, part in parts.items()), Quasi([]))


def check(rng, found, function_at, floor=None):
    """Count beside the margin, inside windows, and at delays drawn without regard to the answer."""
    f = function_at(1.0)
    rate = max(float(abs(c / f.terms[f.degree, 0])) ** (1 / (f.degree - p)) for p, _, c in f if p < f.degree)
    delays = [float(spread(rng, 0.03, 100)) / rate for _ in range(2)]
    if 0 < found.value < math.inf:
        delays += [found.value * share for share in (rng.random(), 1 - BESIDE, 1 + BESIDE)]
    delays += [low + (high - low) * rng.random() for low, high in found.windows[-1:] if high < math.inf]
    for delay in delays:
        if delay * rate < MOST_RADIANS and delay < found.reach:
            count = unstable_roots(function_at(delay), floor)
            assert found.unstable_roots(delay) == count, (delay, count, found)
            listed = any(low < delay < high for low, high in found.windows)
            unlisted = found.more_windows and delay > max((high for _, high in found.windows), default=0)
            assert listed == (count == 0) or unlisted, (delay, count, found)
            assert not (count and delay < found.value), (delay, count, found)


def feedback_term(rng, plant):
    """Of lower degree than the plant, and from very weak to strong."""
    zeros = polynomial(rng, 1) if plant.degree > 2 and rng.random() < 0.5 else S if plant.degree > 1 else Quasi.of(1)
    gain = signed(rng, 1e-10, 1e-3) if rng.random() < 0.3 else signed(rng, 0.03, 5)
    return gain * (zeros + spread(rng, 0.1, 10) * int(rng.random() < 0.7))


def scalar(rng, multiples, fixed=False):
    plant = polynomial(rng, int(rng.integers(1, 4)))
    parts = {multiple: feedback_term(rng, plant) for multiple in multiples}
    if rng.random() < 0.2:
        parts[multiples[0]] += signed(rng, 0.01, 0.8) * S**plant.degree
    parts[0] = plant + (feedback_term(rng, plant) * lag(spread(rng, 0.05, 3)) if fixed else 0)
    parts[multiples[0]] += 0 if any(not p for part in parts.values() for p, _, _ in part) else spread(rng, 1e-9, 1)
    rate = time_scale(rng)
    return {multiple: rescaled(part, rate) for multiple, part in parts.items()}


def check_scalar(rng, parts, method):
    check(rng, dk.delay_margin(text(parts), "tau", method), lambda delay: at(parts, delay))


@problem(share=2, quick=2)
def irrational_coefficients(rng):
    parts, (name, value) = scalar(rng, [1]), [("pi/4", math.pi / 4), ("sqrt(2)/2", 0.5**0.5)][rng.integers(2)]
    found = dk.delay_margin(f"{parts[0]} + {name}*({parts[1]})*exp(-tau*s)")
    check(rng, found, lambda delay: parts[0] + value * parts[1] * lag(delay))


@problem(share=5, quick=4)
def multiples_of_one_delay(rng):
    check_scalar(rng, scalar(rng, [[1], [1], [1, 2], [2, 3]][rng.integers(4)]), "numeric")


@problem(share=2, quick=2)
def exact_routes(rng):
    method = str(rng.choice(["auto", "resultant", "routh", "pencil"]))
    check_scalar(rng, scalar(rng, [1, 2][: rng.integers(1, 3)]), method)


@problem(share=5, quick=4)
def beside_a_fixed_delay(rng):
    check_scalar(rng, scalar(rng, [[1], [1], [1, 2]][rng.integers(3)], fixed=True), "auto")


@problem(share=0.6, quick=1)
def fine_ratios(rng):
    ratio = [Fraction("1.37"), Fraction("1.001"), exact(math.pi), exact(math.sqrt(2))][rng.integers(4)]
    plant = mode(rng)
    parts = {0: plant, 1: feedback_term(rng, plant) + spread(rng, 0.1, 3), ratio: feedback_term(rng, plant)}
    check_scalar(rng, parts, "auto")


@problem(share=4, quick=3)
def small_matrices(rng):
    size, rate = int(rng.integers(2, 4)), float(time_scale(rng))
    A0, A1, A2 = rng.integers(-20, 21, (3, size, size)) / 10
    A0 -= rng.integers(4) * np.eye(size)
    A1[rng.integers(size)] *= rng.choice([0, 1e-8, 1, 1])
    units = 2.0 ** rng.integers(-20, 21, size) if rng.random() < 0.3 else np.ones(size)
    A = [rate * units[:, None] * matrix / units for matrix in (A0, A1, A2 / 4)][: rng.integers(2, 4)]
    is_fixed = rng.random() < 0.5
    found = dk.delay_margin(
        dk.DelaySystem(A, [0, "tau", 0.7 / rate if is_fixed else "2*tau"][: len(A)]), "tau", "numeric"
    )

    def function_at(delay):
        lags = [lag(0), lag(delay), lag(0.7 / rate if is_fixed else 2 * exact(delay))]

        def entry(i, k):
            return S * int(i == k) - sum(z * float(matrix[i, k]) for z, matrix in zip(lags, A, strict=False))

        return determinant([[entry(i, k) for k in range(size)] for i in range(size)])

    if "to within rounding" in found.reason and function_at(0).terms.get((0, 0)):
        singular = np.linalg.svd(sum(A) / units[:, None] * units, compute_uv=False)
        assert singular[-1] < 1e-14 * singular[0], found
        raise Unsure("only the last digit of a float keeps a root from 0")
    check(rng, found, function_at)


@problem(share=3, quick=2)
def windows_of_integrals(rng):
    """s + a + b (1 - exp(-h s))/s, alone or beside a stable factor with a fixed delay.

    A real root passes through 0 at h = -a/b, and a pair crosses where w**2 = 2 b - a**2 and cos(w h) = a**2/b - 1.
    """
    rate = time_scale(rng)
    a, b = exact(signed(rng, 0.01, 1.3)) * rate, exact(spread(rng, 0.9, 30)) * rate**2
    w = math.sqrt(2 * b - a**2)
    angle = math.acos(a**2 / b - 1)
    expected = (0, (math.tau - angle) / w) if a > 0 else (-a / b, angle / w)
    model = f"s + ({a}) + ({b})*hold(h)"
    if rng.random() < 0.5:
        model = f"({model})*(s + {rate} + {rate}*exp(-s/({rate}))/2)"
    found = dk.delay_margin(model, "h", str(rng.choice(["auto", "numeric"])))
    assert np.allclose(found.windows[0], np.array(expected, float), rtol=1e-8, atol=0), (expected, found)


@problem(share=1, quick=1)
def averages_and_gamma_kernels(rng):
    """x' = -b times a mean of the past: over a window h, or with a gamma kernel of order n and mean T."""
    b, n = exact(spread(rng, 0.1, 10)) * time_scale(rng), int(rng.integers(2, 7))
    found = dk.delay_margin(dk.Equations(f"x' = -({b})/h*integral(x(t - r), r, 0, h)"))
    assert math.isclose(found.value, math.pi**2 / (2 * b), rel_tol=1e-9), found
    kernel = f"({n}/T)^{n}*r^{n - 1}/{math.factorial(n - 1)}*exp(-{n}*r/T)"
    found = dk.delay_margin(dk.Equations(f"x' = -({b})*integral({kernel}*x(t - r), r, 0, inf)"))
    angle = math.pi / (2 * n)
    assert math.isclose(found.value, n * math.tan(angle) / math.cos(angle) ** n / b, rel_tol=1e-9), found


@problem(share=1, quick=1)
def consensus_networks(rng):
    size = int(rng.integers(3, 40))
    weights = rng.random((size, size)) * (rng.random((size, size)) < 0.3) + np.roll(np.eye(size), 1, axis=1)
    weights = float(time_scale(rng)) * (weights + weights.T * rng.integers(2))
    L = np.diag(weights.sum(axis=1)) - weights
    rates = np.array(sorted(np.linalg.eigvals(L), key=abs)[1:])
    found = dk.delay_margin(dk.deflate(dk.DelaySystem([-L], ["tau"])))
    assert math.isclose(found.value, min((math.pi / 2 - abs(np.angle(rates))) / abs(rates)), rel_tol=1e-8), found


def structure(rng, modes):
    """Undamped modes under delayed velocity feedback at one point, some of them barely coupled.

    At a crossing the sum of b**2 w / (w**2 - rate**2) is 1 or -1. The margin is a quarter turn of the fastest one.
    """
    rates = np.cumsum(rng.uniform(0.3, 2, modes)) * float(time_scale(rng))
    b = np.sqrt(rates[0]) * np.where(rng.random(modes) < 0.4, 10 ** rng.uniform(-5.5, -2, modes), 0.6)
    low, high = 0.0, rates[-1] + np.sum(b**2)
    for _ in range(200):
        offset = (low + high) / 2
        w = rates[-1] + offset
        total = np.sum(b**2 * w / ((rates[-1] - rates + offset) * (w + rates)))
        low, high = (offset, high) if total > 1 else (low, offset)
    plant = dk.SecondOrder(np.eye(modes), np.zeros((modes, modes)), np.diag(rates**2), b, [b])
    found = dk.delay_margin(dk.feedback(plant, dk.PID(kd=1, delay="tau")), method="numeric")
    assert math.isclose(found.value, math.pi / (2 * w), rel_tol=1e-8), (math.pi / (2 * w), found)
    assert len(found.crossings) == 2 * modes, found


@problem(share=3, quick=2)
def weakly_coupled_modes(rng):
    structure(rng, int(rng.integers(1, 5)))


@problem(share=0.1, quick=0)
def large_structures(rng):
    structure(rng, int(rng.integers(10, 21)))


@problem(share=0.3, quick=0)
def large_matrices(rng):
    """Lags s + a + b exp(-tau s), some of them alike or nearly so, in a random basis."""
    size = int(rng.integers(20, 61))
    a, b = rng.uniform(1, 2, size), np.zeros(size)
    b[:4] = a[:4] * rng.uniform(0.5, 2, 4)
    a[1], b[1] = a[0], b[0] * (1 + rng.choice([0, 1e-9, 1e-6, 0.1]))
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    found = dk.delay_margin(
        dk.DelaySystem([-basis * values @ basis.T for values in (a, b)], [0, "tau"]), method="numeric"
    )
    delays = [math.acos(-x / y) / math.sqrt(y**2 - x**2) for x, y in zip(a, b, strict=True) if y > x]
    assert math.isclose(found.value, min(delays, default=math.inf), rel_tol=1e-10), (delays, found)
    assert sum(crossing.change for crossing in found.crossings) == 2 * len(delays), found
