"""Charts, their boundaries and the stabilising gains, against the oracle's count at some of their points."""

from fractions import Fraction

import numpy as np
import shapely

import delaykit as dk
from soak import Unsure, problem
from soak.draws import polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, exact, lag, rounded, unstable_roots

POINTS = 4  # of a chart, for the oracle


def compare(rng, chart, oracle):
    """`oracle(x, y)` is the count. Where it is sure, no root is on the axis, though one may be within rounding."""
    sure = 0
    for place in rng.permutation(list(np.ndindex(chart.unstable_roots.shape)))[:POINTS]:
        point = [exact(float(grid[index])) for grid, index in zip(chart.grids, place, strict=True)]
        found = chart.unstable_roots[tuple(place)]
        try:
            expected = oracle(*point)
        except Unsure:
            continue
        if found == chart.UNSETTLED:
            raise dk.UndecidedError(f"the chart has no count at {point}")
        assert found == expected, f"{chart.model} at {point}: {found}, not {expected}"
        sure += 1
    if not sure:
        raise Unsure("at every point")


def floats(values):
    return [float(value) for value in values]


@problem(share=1.2)
def gain_and_delay(rng):
    """A name inside the delay, which goes negative, and a gain of any strength."""
    rate, p = time_scale(rng), polynomial(rng, int(rng.integers(1, 4)))
    size = rounded(abs(p(1j * float(spread(rng, 0.1, 3)))) or 1)
    q = size * (S * signed(rng, 0.1, 10) + 1 if p.degree > 1 and rng.random() < 0.5 else Quasi.of(1))
    p, q, offset = rescaled(p, rate), rescaled(q, rate), spread(rng, 0.1, 3) / rate
    gains = floats(signed(rng, 1e-6 if rng.random() < 0.3 else 0.05, 3) for _ in range(4))
    shifts = floats([-2 * offset, -offset / 2, *(spread(rng, 0.01, 20) / rate for _ in range(3))])
    chart = dk.stability_chart(f"{p} + k*({q})*exp(-({offset} + d)*s)", {"k": gains, "d": shifts})
    compare(
        rng, chart, lambda k, d: unstable_roots(p + q * lag(offset + d) * k) if offset + d >= 0 else chart.UNDEFINED
    )


@problem(share=0.7)
def related_neutral_delays(rng):
    """A product has the delays h1, h2 and h1 + h2, and the roots of its factors."""
    rate, b = time_scale(rng), signed(rng, 0.1, 0.9)
    first = spread(rng, 0.1, 3)
    second = first * Fraction(rng.choice(["1", "2", "1.001", "1.37", "0.31831"]))
    c, d = signed(rng, 0.1, 3), spread(rng, 0.1, 3)
    other, s, late = rescaled(S * (1 + b * lag(second)) + d, rate), S * (1 / rate), lag(first / rate)
    grids = {"a": floats([signed(rng, 0.1, 0.95), signed(rng, 0.5, 1.5)]), "k": floats([0, signed(rng, 0.1, 3)])}
    chart = dk.stability_chart(f"({s + c} + a*({s * late}) + k*({late}))*({other})", grids)

    def oracle(a, k):
        return chart.INFINITE if abs(a) > 1 else unstable_roots(s + c + (s * a + k) * late) + unstable_roots(other)

    compare(rng, chart, oracle)


@problem(share=0.6)
def two_inputs(rng):
    """Matrices, with a delay of its own in each channel."""
    rate = time_scale(rng)
    A = np.array([[signed(rng, 0.01, 2) - (i == k) for k in range(2)] for i in range(2)]) * rate
    gains = [signed(rng, 0.1, 3) * rate for _ in range(2)]
    matrices = [A.astype(float), np.diag(floats([-gains[0], 0])), np.diag(floats([0, -gains[1]]))]
    grid = floats([0, *(spread(rng, 0.05, 20) / rate for _ in range(4))])
    chart = dk.stability_chart(dk.DelaySystem(matrices, delays=[0, "g", "h"]), {"g": grid, "h": grid})

    def oracle(*delays):
        first, second = (S - A[i, i] + lag(delays[i]) * gains[i] for i in range(2))
        return unstable_roots(first * second - A[0, 1] * A[1, 0])

    compare(rng, chart, oracle)


@problem(share=0.4, quick=1)
def boundaries(rng):
    """The count differs on the two sides of a boundary point."""
    rate = time_scale(rng)
    p = rescaled(polynomial(rng, 1), rate)
    size = float(abs(p(0.7j * float(rate))))
    grids = {"k": size * np.linspace(0.2, 2, 3), "h": np.linspace(0.1, 4, 3) / float(rate)}
    chart = dk.stability_chart(f"{p} + k*exp(-h*s)", grids)
    if not chart.boundaries:
        return compare(rng, chart, lambda k, h: unstable_roots(p + lag(h) * k))
    k, h = rng.choice(np.vstack(chart.boundaries))
    steps = ((1 - 1e-5, 1), (1 + 1e-5, 1), (1, 1 - 1e-5), (1, 1 + 1e-5))
    assert len({unstable_roots(p + lag(h * b) * exact(k * a)) for a, b in steps}) > 1, f"{chart.model} at {k}, {h}"
    return None


def check_curves(rng, text, written, grids):
    """`written(x, y)` is the oracle's function. Each curve has its root, and each region its count."""
    chart = dk.stability_chart(text, grids)
    curves = [curve for curve in chart.curves.curves if curve.kind in ("pair", "real")]
    sides = np.array([np.ptp(grid) for grid in chart.grids])
    for curve in curves[:: len(curves) // 6 + 1]:
        index = rng.integers(len(curve.points))
        point, s = curve.points[index], 1j * curve.frequencies[index]
        if np.isfinite(s):
            here, *beside = (
                written(*map(exact, map(float, point + step)))(s) for step in np.eye(3, 2, -1) * sides / 1e4
            )
            assert abs(here) < 1e-4 * np.abs(beside).max(), f"{text} has no root {s} at {point}"
    points = [grid[0] for grid in chart.grids] + sides * rng.random((2 * POINTS, 2))
    for point in points:
        near = shapely.box(*(point - sides / 1e3), *(point + sides / 1e3))
        for region in chart.regions:
            if region.polygon.contains(near):
                expected = unstable_roots(written(*map(exact, map(float, point))))
                assert region.unstable_roots == expected, f"{text} at {point}: {region.unstable_roots}, not {expected}"


def plant(rng):
    """A polynomial, a gain of about its size, and a time scale."""
    rate, p = time_scale(rng), polynomial(rng, int(rng.integers(1, 4)))
    return rescaled(p, rate), rounded(abs(p(1j * float(spread(rng, 0.3, 2)))) or 1), rate


@problem(share=0.2, quick=0)
def curves_in_closed_form(rng):
    """Two gains, a gain and a delay, or two delays."""
    (p, size, rate), kind = plant(rng), rng.integers(3)
    a, b, h = size * signed(rng, 0.3, 2), size * signed(rng, 0.3, 2), spread(rng, 0.3, 3) / rate
    gains, delays = [-1.3, 1.7], floats([0, 2 * h])
    text, written, x, y = [
        (f"{p} + x*({a}) + y*({lag(h) * b})", lambda x, y: p + a * x + lag(h) * b * y, gains, gains),
        (f"{p} + x*({a})*exp(-y*s)", lambda x, y: p + lag(y) * a * x, gains, delays),
        (f"{p} + ({a})*exp(-x*s) + ({b})*exp(-y*s)", lambda x, y: p + lag(x) * a + lag(y) * b, delays, delays),
    ][kind]
    check_curves(rng, text, written, {"x": x, "y": y})


@problem(share=0.2, quick=0)
def curves_by_continuation(rng):
    """Gains that are not linear, a delay twice over, or a delay in a coefficient."""
    (p, size, rate), kind = plant(rng), rng.integers(3)
    a, b, h = size * signed(rng, 0.3, 2), size * signed(rng, 0.3, 2), spread(rng, 0.3, 3) / rate
    gains, delays = [-1.3, 1.7], floats([0, 2 * h])
    text, written, y = [
        (f"{p} + x*y*({a}) + (x^2 - y)*({lag(h) * b})", lambda x, y: p + a * x * y + lag(h) * b * (x**2 - y), gains),
        (f"{p} + x*({a})*exp(-y*s) + ({b})*exp(-2*y*s)", lambda x, y: p + lag(y) * a * x + lag(2 * y) * b, delays),
        (f"{p} + (x + y/({h}))*({a})*exp(-y*s)", lambda x, y: p + lag(y) * a * (x + y / h), delays),
    ][kind]
    check_curves(rng, text, written, {"x": gains, "y": y})


@problem(share=0.1, quick=1)
def stabilizing_gains(rng):
    """Small gains stabilise any stable plant with a static gain, so the frame must hold some."""
    rate, gain = time_scale(rng), signed(rng, 1e-6, 1e6)
    bottom = Quasi.of(1)
    for _ in range(rng.integers(0, 4)):
        bottom *= S * spread(rng, 0.01, 100) + 1
    top = gain * (S * signed(rng, 0.1, 10) + 1 if bottom.degree and rng.random() < 0.3 else Quasi.of(1))
    top *= lag(spread(rng, 0.01, 10) * int(rng.random() < 0.7))
    kd = rounded(signed(rng, 1e-3, 0.1) / gain / rate) if bottom.degree > top.degree + 1 and rng.random() < 0.5 else 0
    top, bottom = rescaled(top, rate), rescaled(bottom, rate)
    chart = dk.stabilizing_gains(f"({top})/({bottom})", float(kd))
    if not kd:
        assert chart.stable.mean() > 0.02, f"{chart.model}: {chart.stable.sum()} stable points"
    compare(rng, chart, lambda kp, ki: unstable_roots(S * bottom + (S**2 * kd + S * kp + ki) * top))
