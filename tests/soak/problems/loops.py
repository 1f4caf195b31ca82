"""Margins and frequency responses."""

import math
from fractions import Fraction

import numpy as np
import pytest

import delaykit as dk
from soak import problem
from soak.draws import polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, determinant, exact, lag, rounded, unstable_roots
from soak.sweep import modes_of, precisely, real_crossings, sweep, trusted, unless_unsure


def longest(*parts):
    return float(max(delay for f in parts for _, delay, _ in f))


def check_channel(found, N, D, rate):
    """No sample is worse than the margins say, each is attained, and the roots agree on both sides of each end."""
    rate, closed = float(rate), N + D
    w = sweep(rate, longest(N, D), modes_of(D, closed))
    w = w[trusted(closed, w) & trusted(D, w)]
    S_values = np.abs(D(1j * w) / closed(1j * w))
    assert S_values.max() <= found.ms * (1 + 1e-5), (w[S_values.argmax()], S_values.max(), found.ms)
    for mode in [mode for mode in modes_of(D) if not trusted(D, np.array(mode))][:1]:
        beside = mode * (1 + np.outer([-1, 1], np.geomspace(1e-12, 1e-6, 13)).ravel())
        assert min(max(abs(precisely(D, closed, x)) for x in beside), 1e6) <= found.ms * (1 + 1e-4)
    if math.isfinite(found.ms_frequency) and found.ms < 1e7:
        assert abs(precisely(D, closed, found.ms_frequency or 1e-30 * rate)) == pytest.approx(found.ms, rel=1e-5)
    elif found.ms < 100:
        far = np.random.default_rng(0).uniform(1, 2, 40_000) * 1e7 * max(rate, 1 / (longest(N, D) or math.inf))
        assert np.abs(D(1j * far) / closed(1j * far)).max() == pytest.approx(found.ms, rel=0.05)
    if "never end" not in found.note and found.evidence == "checked":
        excess = np.abs(N(1j * w) / D(1j * w)) - 1
        assert len(found.phase_margins) >= np.count_nonzero(np.diff(excess[np.abs(excess) > 1e-6] > 0))
    count = unless_unsure(unstable_roots, closed)
    assert count is None or count == found.unstable_roots
    if not found.stable:
        return
    low, high = found.gain_range
    searched = found.frequency_limit if "searched only" in found.note else math.inf
    gains = -1 / real_crossings(N, D, w[w <= searched])
    assert not ((gains > low * (1 + 1e-5)) & (gains < high * (1 - 1e-5))).any()
    for end, inward in ((low, 1.01), (high, 0.99)):
        if 0 < end < math.inf and low < end * inward < high:
            assert not unless_unsure(unstable_roots, D + N * rounded(end * inward, 8))
            at_end = any(ratio == end and abs(1 + end * precisely(N, D, x)) < 1e-4 for x, ratio in found.gain_margins)
            assert at_end or unless_unsure(unstable_roots, D + N * rounded(end / inward, 8)) != 0
    if 0 < found.delay_margin < math.inf:
        turned = [precisely(N, D, x) * np.exp(-1j * x * found.delay_margin) for x, _ in found.phase_margins]
        assert min(abs(1 + L) for L in turned) < 1e-4
        assert not unless_unsure(unstable_roots, D + N * lag(rounded(0.99 * found.delay_margin, 8)))


def check_scalar(rng, N, D):
    rate = time_scale(rng)
    N, D = rescaled(N, rate), rescaled(D, rate)
    check_channel(dk.margins(f"({N})/({D})"), N, D, rate)


def stable_polynomial(rng, factors):
    product = Quasi.of(1)
    for _ in range(factors):
        rate = spread(rng, 0.1, 10)
        product *= S + rate if rng.random() < 0.6 else S**2 + 2 * spread(rng, 1e-4, 1) * rate * S + rate**2
    return product


def level(f):
    """A size of f near the frequency 1."""
    return rounded(f.size(1.0))


def related_delays(rng):
    first, second = spread(rng, 0.1, 3), spread(rng, 0.1, 3)
    kinds = [[first], [first], [first, 2 * first], [first, second], [first, second, first + second]]
    return kinds[rng.integers(len(kinds))]


@problem(share=8, quick=6)
def scalar(rng):
    D, N = polynomial(rng, rng.integers(1, 4)), polynomial(rng, rng.integers(2))
    D *= (S + 1) ** max(0, N.degree + 1 - D.degree)
    gain = spread(rng, 0.01, 3) if rng.random() < 0.7 else signed(rng, 1e-9, 1)
    check_scalar(rng, N * rounded(gain * level(D) / level(N)) * lag(spread(rng, 0.01, 10) * (rng.random() < 0.85)), D)


@problem(share=2, quick=2)
def fast_resonance(rng):
    mode, damping = spread(rng, 100, 1e4), spread(rng, 1e-6, 1e-2)
    resonance, slow = S**2 + 2 * damping * mode * S + mode**2, S + spread(rng, 0.1, 1)
    N = resonance * spread(rng, 0.01, 0.1) + slow * rounded(2 * damping * mode**2 * spread(rng, 0.2, 0.95))
    check_scalar(rng, N * lag(spread(rng, 1, 10)), slow * resonance)


@problem(share=3, quick=2)
def neutral(rng):
    base = stable_polynomial(rng, rng.integers(1, 3))
    D = base + sum((S**base.degree * signed(rng, 0.05, 0.4) * lag(h) for h in related_delays(rng)), Quasi([]))
    N = S ** int(rng.integers(base.degree + 1)) * signed(rng, 0.02, 0.5) + rounded(signed(rng, 0.01, 1) * level(base))
    check_scalar(rng, N * lag(spread(rng, 0.1, 3) * (rng.random() < 0.7)), D)


@problem(share=3, quick=2)
def no_roll_off(rng):
    D = stable_polynomial(rng, rng.integers(3))
    delays = [0] * (rng.random() < 0.4) + related_delays(rng)
    N = sum(((S + spread(rng, 0.1, 3)) ** D.degree * signed(rng, 0.03, 0.7) * lag(h) for h in delays), Quasi([]))
    check_scalar(rng, N, D)


@problem(share=2, quick=2)
def several_inputs(rng):
    def matrix(size):
        return np.array([[rounded(size * x, 2) for x in row] for row in rng.normal(size=(2, 2))])

    A = matrix(0.4) - np.diag([spread(rng, 0.5, 3), spread(rng, 0.5, 3)])
    kp, kd, delay = matrix(0.7), matrix(0.25 * (rng.random() < 0.4)), spread(rng, 0.05, 2) * (rng.random() < 0.8)
    plant = dk.DelaySystem(A.astype(float), B=np.eye(2), C=np.eye(2))
    found = dk.margins(dk.loop(plant, dk.PID(kp=kp.astype(float), kd=kd.astype(float), delay=float(delay))))

    def closed(kept):
        return determinant(
            [
                [S * int(i == j) - A[i, j] + (S * kd[i, j] + kp[i, j]) * lag(delay) * kept[i] for j in (0, 1)]
                for i in (0, 1)
            ]
        )

    for channel, kept in zip(found.channels, ((0, 1), (1, 0)), strict=True):
        check_channel(channel, closed((1, 1)) - closed(kept), closed(kept), 1)

    def norms(w):
        s = 1j * w[:, None, None]
        L = (
            (kp.astype(float) + s * kd.astype(float))
            * np.exp(-float(delay) * s)
            @ np.linalg.inv(s * np.eye(2) - A.astype(float))
        )
        return 1 / np.linalg.svd(np.eye(2) + L, compute_uv=False)[:, -1]

    assert norms(sweep(1, float(delay), turns=20)).max() <= found.ms * (1 + 1e-5)
    near = (
        [found.ms_frequency] if math.isfinite(found.ms_frequency) else 1e7 + np.linspace(0, 7 / float(delay or 1), 2000)
    )
    assert norms(np.array(near)).max() == pytest.approx(found.ms, rel=1e-2)


@problem(share=2, quick=2)
def sampled_data(rng):
    integrators, delay, rate = int(rng.integers(2)), spread(rng, 0.1, 1), time_scale(rng)
    D = (S + spread(rng, 0.3, 3)) ** int(rng.integers(1, 3))
    N = lag(delay) * rounded(spread(rng, 0.1, 2) * D.terms[0, 0])
    N, D = rescaled(N, rate), rescaled(D * S**integrators, rate)
    w = float(rate) * np.geomspace(float(spread(rng, 1e-3, 0.05)), 100, 1500)
    found = dk.margins(dk.Receptance(w, N(1j * w) / D(1j * w)))
    assert (found.evidence, found.unstable_roots) == ("estimated", unstable_roots(N + D))
    assert all(w[0] <= x <= w[-1] for x, _ in (*found.phase_margins, *found.gain_margins))
    for x, degrees in found.phase_margins:
        assert precisely(N, D, x) == pytest.approx(-np.exp(1j * math.radians(degrees)), abs=1e-3)
    if found.stable:
        assert found.gain_range == pytest.approx((0, -1 / real_crossings(N, D, w).min()), rel=1e-3)


@problem(share=5, quick=4)
def response(rng):
    """A product of factors whose phases are known in closed form."""
    rate = time_scale(rng)
    w = np.array([float(spread(rng, 1e-3, 300) * Fraction(10001, 10000)) for _ in range(3)] + [1e-9])
    delay = spread(rng, 0.01, 10) * (rng.random() < 0.6)
    parts, value, phase = [lag(delay), Quasi.of(1)], np.exp(-1j * w * float(delay)), -w * float(delay)
    for _ in range(rng.integers(1, 4)):
        size, kind, below = spread(rng, 0.1, 10), rng.integers(4), int(rng.random() < 0.6)
        x, power = w / float(size), int(rng.choice([1, 1, 2, 3]))
        if kind == 0:
            sign = int(rng.choice([1, -1]))
            factor, own = S * (sign / size) + 1, 1 + 1j * sign * x
        elif kind == 1:
            damping = signed(rng, 1e-8, 1)
            factor, own = (S * (1 / size)) ** 2 + S * (2 * damping / size) + 1, 1 - x**2 + 2j * float(damping) * x
        elif kind == 2:
            echo = 1 - spread(rng, 1e-4, 0.9)
            factor, own = 1 - lag(size / 10) * echo, 1 - float(echo) * np.exp(-0.1j * w * float(size))
        else:  # a hold, short enough to have no zero among the frequencies
            T = size / 1000
            parts, own = [parts[0] * (1 - lag(T)) ** power, parts[1] * (S * T) ** power], w * float(T) / 2
            value, phase = value * (np.sinc(own / np.pi) * np.exp(-1j * own)) ** power, phase - power * own
            continue
        parts[below] *= factor**power
        value, phase = value * own ** (power * (-1) ** below), phase + power * (-1) ** below * np.angle(own)
    N, D = (rescaled(part, rate) for part in parts)
    found = dk.frequency_response(f"({N})/({D})", [float(exact(x) * rate) for x in w])
    np.testing.assert_allclose(found.values, value, rtol=1e-6)
    np.testing.assert_allclose(found.phase, np.degrees(phase), atol=1e-3)
    assert found.evidence == "checked"
