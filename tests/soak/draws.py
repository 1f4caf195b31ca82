"""Random ingredients, drawn from where faults live."""

from fractions import Fraction

from soak.quasi import Quasi, S, rounded


def spread(rng, low, high):
    """Three digits, evenly over the decades."""
    return rounded(low * (high / low) ** rng.random())


def signed(rng, low, high):
    return spread(rng, low, high) * int(rng.choice([-1, 1]))


def time_scale(rng):
    """A rate: 1 half of the time, and else a power of ten from 1e-8 to 1e8."""
    return Fraction(10) ** int(rng.integers(-8, 9) * (rng.random() < 0.5))


def rescaled(f, rate):
    """The same system, running `rate` times as fast."""
    return Quasi((power, delay / rate, value / rate**power) for power, delay, value in f)


def mode(rng):
    """A monic factor: a lag, an integrator, an unstable pole, or a mode that is damped well, lightly or not at all."""
    rate = spread(rng, 0.1, 10) * (1 if rng.random() < 0.85 else spread(rng, 0.01, 100))
    kind = rng.choice(
        ["lag", "integrator", "unstable", "damped", "light", "undamped"], p=[0.3, 0.08, 0.07, 0.25, 0.2, 0.1]
    )
    if kind in ("lag", "integrator", "unstable"):
        return S + {"lag": rate, "integrator": 0, "unstable": -rate / 10}[kind]
    damping = {"damped": spread(rng, 0.05, 1), "light": spread(rng, 1e-7, 1e-2), "undamped": 0}[kind]
    return S**2 + 2 * damping * rate * S + rate**2


def polynomial(rng, factors):
    """A product of modes, of which some repeat."""
    product, factor = Quasi.of(1), mode(rng)
    for _ in range(factors):
        product *= factor
        factor = factor if rng.random() < 0.2 else mode(rng)
    return product
