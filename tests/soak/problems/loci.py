"""Root loci, against counts right of their edge and of the axis at random values."""

import math
from contextlib import suppress

import numpy as np

import delaykit as dk
from soak import Unsure, problem
from soak.draws import polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, exact, lag, unstable_roots


def roots_right_of(f, line):
    shift = exact(float(line))
    terms = (
        (k, delay, c * math.comb(power, k) * shift ** (power - k) * exact(math.exp(-line * delay)))
        for power, delay, c in f
        for k in range(power + 1)
    )
    return unstable_roots(Quasi(terms))


def compare(rng, model, function_at, within):
    locus = dk.root_locus(model, "k", within)
    for values, roots in locus.branches:
        index = rng.integers(len(values))
        s, f = roots[index], function_at(exact(float(values[index])))
        terms = np.array([float(c) * s**power * np.exp(-s * float(delay)) for power, delay, c in f])
        assert abs(terms.sum()) <= 1e-7 * np.abs(terms).sum() or abs(s) < 1e-9 * abs(locus.right_of), (model, s)
    before = set()
    for value in rng.uniform(*within, 4).tolist():
        f = function_at(exact(value))
        with suppress(Unsure):
            alive = sum(values[0] < value < values[-1] for values, _ in locus.branches)
            assert alive == roots_right_of(f, locus.right_of), f"k = {value}\n{locus}"
            gained = sum(c.direction * c.roots for c in locus.crossings if c.value < value)
            before.add(unstable_roots(f) - gained)
    assert len(before) <= 1, locus
    if not before:
        raise Unsure("no value has a count")


def plant(rng):
    bottom = polynomial(rng, rng.integers(1, 4))
    return bottom, S + signed(rng, 0.1, 10) if bottom.degree > 1 and rng.random() < 0.4 else Quasi.of(1)


@problem(share=0.1, quick=1)
def gain(rng):
    (bottom, top), rate = plant(rng), time_scale(rng)
    fixed, moving = rescaled(bottom, rate), rescaled(top * lag(spread(rng, 0.03, 3) * (rng.random() < 0.8)), rate)
    within = -float(spread(rng, 0.1, 10)) * (rng.random() < 0.4) + 0.0, float(spread(rng, 0.1, 30))
    compare(rng, f"{fixed} + k*({moving})", lambda k: fixed + k * moving, within)


@problem(share=0.1, quick=0)
def delay(rng):
    bottom, top = plant(rng)
    top *= signed(rng, 0.03, 5)
    within = 0.0, float(spread(rng, 0.1, 5))
    compare(rng, f"{bottom} + ({top})*exp(-k*s)", lambda k: bottom + top * lag(k), within)
