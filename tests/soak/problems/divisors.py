"""Holds, windows and deflated networks, whose determinants have roots that are no modes."""

import math

import numpy as np
import pytest

import delaykit as dk
from soak import Unsure, problem
from soak.draws import mode, signed, spread, time_scale
from soak.quasi import S, lag, rounded, unstable_roots


def held_loop(rng):
    """Its text, N and D with the holds' roots at 0, the number of holds, and the unit of frequency."""
    rate, holds = time_scale(rng), int(rng.choice([1, 1, 2, 3]))
    period, delay = spread(rng, 0.03, 3) / rate, spread(rng, 0.03, 3) / rate * (rng.random() < 0.6)
    plant = S * (1 / rate) + spread(rng, 0.1, 3) * (rng.random() < 0.8)
    gain = signed(rng, 0.02, 5) / period**holds
    text = f"({gain})*hold({period})^{holds}*exp(-({delay})*s)/({plant})"
    return text, gain * (1 - lag(period)) ** holds * lag(delay), plant * S**holds, holds, rate


def modes_right_of_axis(f, removed, rate):
    """The oracle cannot pass through the removed roots at 0, so it counts on either side of them."""
    gap = rounded(rate / 500)
    count = unstable_roots(f.shifted(gap))
    if unstable_roots(f.shifted(-gap)) != count + removed:
        raise Unsure("a mode lies beside the axis")
    return count


@problem(share=3, quick=1)
def hold_verdict(rng):
    text, N, D, holds, rate = held_loop(rng)
    verdict, found = dk.stability(dk.feedback(text)), dk.roots(dk.feedback(text))
    assert (verdict.unstable_roots, verdict.on_axis) == (modes_right_of_axis(N + D, holds, rate), 0), text
    line = rounded(found.region[0], 12)
    assert found.count == unstable_roots((N + D).shifted(line)) - holds * (line < 0), text


@problem(share=2, quick=1)
def hold_margins(rng):
    text, N, D, holds, rate = held_loop(rng)
    found = dk.margins(text)
    assert found.unstable_roots == modes_right_of_axis(N + D, holds, rate), text
    for w, _ in found.phase_margins:
        assert abs(N.precisely(1j * w) / D.precisely(1j * w)) == pytest.approx(1, rel=1e-4), text
    if found.stable and math.isfinite(found.gain_margin):
        inside, outside = (D + N * rounded(found.gain_margin * factor, 8) for factor in (0.95, 1.05))
        assert not modes_right_of_axis(inside, holds, rate), text
        assert modes_right_of_axis(outside, holds, rate), text


@problem(share=3, quick=1)
def window_verdict(rng):
    """A kernel that decays or grows. Gauss's rule makes point delays of it, with no divisor."""
    f, gain, a, h = (
        mode(rng) * (S + spread(rng, 0.1, 3)),
        signed(rng, 0.05, 5),
        signed(rng, 1e-6, 2),
        spread(rng, 0.1, 2),
    )
    text = f"{f} + ({gain})*(1 - exp(-({h})*(s + ({a}))))/(s + ({a})) = 0"
    nodes, weights = np.polynomial.legendre.leggauss(24)
    for r, weight in zip((nodes + 1) * float(h) / 2, weights * float(h) / 2, strict=True):
        f += gain * lag(rounded(r, 14)) * rounded(weight * math.exp(-a * r), 14)
    verdict = dk.stability(text)
    assert (verdict.unstable_roots, verdict.on_axis) == (unstable_roots(f), 0), text


@problem(share=2, quick=1)
def network_verdict(rng):
    """Each eigenvalue of a Laplacian gains two unstable roots whenever its phase passes a quarter turn."""
    size, rate = int(rng.choice([3, 6, 20, 45])), float(time_scale(rng))
    weights = np.triu(rng.uniform(0.1, 2, (size, size)) * (rng.random((size, size)) < 2.5 / size), 1)
    weights[0, 1] = 1
    L = (np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T) * rate
    rates = np.linalg.eigvalsh(L)
    delay = float(spread(rng, 0.01, 4)) / rates[-1]
    verdict = dk.stability(dk.deflate(dk.DelaySystem([0 * L, -L], [0, delay])))
    count = 2 * np.ceil((rates * delay - math.pi / 2) / math.tau).sum()
    assert (verdict.unstable_roots, verdict.on_axis) == (count, 0), (size, delay)
