"""Responses in time, against closed forms, exact sampled-data recursions and a plain integrator."""

import itertools
import math
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.special

import delaykit as dk
from soak import Unsure, problem
from soak.draws import polynomial, rescaled, signed, spread, time_scale
from soak.quasi import S, lag


def agree(found, expected, tolerance=1e-6):
    worst, size = np.abs(found - expected).max(), np.abs(expected).max()
    assert worst <= tolerance * size + 1e-250, f"off by {worst:.3g} in {size:.3g}"


def scales(rng):
    """A unit of time, and an amplitude."""
    return float(time_scale(rng)), float(time_scale(rng))


def plant(rng, stiff=True):
    """(A, B) of one to three states: lags, a mode that is hardly damped, and a very fast lag."""
    size = int(rng.integers(1, 4))
    A = rng.normal(size=(size, size)) * 0.4 - np.eye(size)
    B = rng.normal(size=(size, 1))
    if size > 1 and rng.random() < 0.4:
        frequency = float(spread(rng, 1, 20))
        A[:2, :2] = [[-1e-3, frequency], [-frequency, 0]]
    if stiff and size != 2 and rng.random() < 0.3:
        rate = float(spread(rng, 1e2, 1e6))
        A[-1, -1] = -1 - abs(A[-1, -1])
        A[-1], B[-1] = rate * A[-1], rate * B[-1]
    return A, B


def flow(A, B, time):
    """exp(A t), and the responses to a unit step and a unit ramp."""
    size = len(A)
    whole = np.zeros((size + 2, size + 2))
    whole[:size, :size], whole[:size, size], whole[size, size + 1] = A, B[:, 0], 1
    result = scipy.linalg.expm(whole * time)
    return result[:size, :size], result[:size, size], result[:size, size + 1]


@problem(share=1.6, quick=4)
def late_inputs(rng):
    """Steps, ramps and short pulses that start late, through a delay; the oracle adds up exact responses."""
    (unit, amplitude), (A, B) = scales(rng), plant(rng)
    until, delay = float(spread(rng, 3, 20)), float(spread(rng, 0.01, 2)) * (rng.random() < 0.6)
    events = []
    for _ in range(rng.integers(1, 4)):
        start, height, kind = rng.uniform(0, 0.6 * until), float(signed(rng, 0.1, 10)), rng.integers(3)
        events.append((start, height, int(kind == 1)))
        if kind == 2:
            events.append((start + until * float(spread(rng, 1.5e-4, 1e-2)), -height, 0))

    def given(t):
        t /= unit
        return amplitude * sum([height * (t - start) ** power for start, height, power in events if t >= start])

    model = dk.DelaySystem(A=A / unit, B=B / unit, input_delay=delay * unit)
    times = np.append(rng.uniform(0, until, 8), [min(start + delay + 1e-5, until) for start, _, _ in events])
    expected = [
        sum((h * flow(A, B, max(t - delay - start, 0))[1 + power] for start, h, power in events), np.zeros(len(A)))
        for t in times
    ]
    found = dk.simulate(model, until * unit, input=given)(times * unit)
    agree(np.atleast_2d(found) / amplitude, np.array(expected).T)


@problem(share=1.4, quick=4)
def sample_and_hold(rng):
    """u = -K x(kT) after a whole number of periods, from a loop or from matrices, against the exact recursion."""
    (unit, amplitude), (A, B) = scales(rng), plant(rng)
    size, period, late, count = len(A), float(spread(rng, 0.05, 1)), int(rng.integers(3)), int(rng.integers(3, 14))
    K, start, T = rng.normal(size=(1, size)) * 0.5, rng.normal(size=size), period * unit
    delay = [lambda t: t % T + late * T, lambda t: t - math.floor(t / T) * T + late * T][rng.integers(2)]
    if rng.random() < 0.5:
        model = dk.DelaySystem(A=[A / unit, -B @ K / unit], delays=[0, delay])
    else:
        model = dk.feedback(dk.DelaySystem(A=A / unit, B=B / unit), dk.PID(kp=K, delay=delay))
    samples, share, between = [start] * (late + 1), rng.uniform(0.05, 0.95), []
    whole, part = flow(A, B, period), flow(A, B, share * period)
    for _ in range(count):
        control = -(K @ samples[-1 - late])[0]
        between.append(part[0] @ samples[-1] + part[1] * control)
        samples.append(whole[0] @ samples[-1] + whole[1] * control)
    found = dk.simulate(model, count * T, history=amplitude * start)((np.arange(count) + share) * T)
    agree(np.atleast_2d(found) / amplitude, np.array(between).T)


@problem(share=1.2, quick=4)
def method_of_steps(rng):
    """x' = b x(t - 1) + n x'(t - 1) + u, with a history and an input that are polynomial on each quarter."""
    unit, amplitude = scales(rng)
    b, n = float(signed(rng, 0.1, 3)), float(signed(rng, 0.05, 1.2)) * (rng.random() < 0.6)
    quarters, Polynomial = int(rng.integers(6, 22)), np.polynomial.Polynomial
    corners = rng.normal(size=5) * (rng.random(5) < 0.7)
    pieces = [Polynomial([left, 4 * (right - left)]) for left, right in itertools.pairwise(corners)]
    levels = rng.normal(size=quarters + 1) * (rng.random(quarters + 1) < 0.3)
    for k in range(quarters):
        slope = b * pieces[k] + n * pieces[k].deriv() + levels[k]
        pieces.append(slope.integ(k=pieces[-1](0.25)))
    model = dk.DelaySystem(A=[0, b / unit], delays=[0, unit], neutral=[0, n], B=1 / unit)
    knots = np.linspace(-unit, 0, 5)
    response = dk.simulate(
        model,
        quarters / 4 * unit,
        history=lambda t: amplitude * np.interp(t, knots, corners),
        input=lambda t: amplitude * levels[int(4 * t / unit)],
    )
    within = rng.uniform(0, 0.25)
    agree(response((np.arange(quarters) / 4 + within) * unit) / amplitude, np.array([p(within) for p in pieces[4:]]))


@problem(share=1, quick=4)
def closed_loops(rng):
    """The step response of L/(1 + L) is that of L - L**2 + L**3 - ..., of which few terms have begun."""
    rate, delay, passes = time_scale(rng), spread(rng, 0.01, 10), 4
    below = polynomial(rng, int(rng.integers(1, 3)))
    corner = spread(rng, 0.1, 10)
    above = (S + corner) ** int(rng.integers(below.degree + 1)) * signed(rng, 0.05, 2)
    size = below.degree
    a, b = ([float(f.terms.get((power, 0), 0)) for power in range(size + 1)] for f in (below, above))
    A = np.vstack([np.eye(size)[1:], -np.array(a[:-1])])
    B, C, D = np.eye(size)[-1], np.array(b[:-1]) - b[-1] * np.array(a[:-1]), b[-1]
    chain, entering = np.kron(np.eye(passes), A), np.zeros(passes * size)
    outputs = [(np.zeros(passes * size), 1.0)]  # after each pass: on the states, and on the step
    for k in range(passes):
        own, (row, direct) = slice(k * size, (k + 1) * size), outputs[-1]
        chain[own] += np.outer(B, row)
        entering[own] = B * direct
        outputs.append((D * row + np.kron(np.eye(passes)[k], C), D * direct))
    shares = rng.uniform(0, passes + 1, 6)
    expected = np.zeros(len(shares))
    for index, share in enumerate(shares):
        for k, (row, direct) in enumerate(outputs[1 : int(share) + 1], 1):
            state = flow(chain[: k * size, : k * size], entering[: k * size, None], (share - k) * float(delay))[1]
            expected[index] -= (-1) ** k * (row[: k * size] @ state + direct)
    if np.abs(expected).max() > 1e100:
        raise Unsure("the response is near overflow")
    loop = dk.feedback(f"({rescaled(above * lag(delay), rate)})/({rescaled(below, rate)})")
    unit = float(delay / rate)
    response = dk.step(loop, (passes + 1) * unit)
    assert response.evidence == "checked"
    assert np.abs(response(shares * unit) - expected).max() <= 1e-6 * np.abs(response.y).max()


def heun(a, b, delay, history, until, steps):
    """x' = a x + b x(t - delay(t)) at even steps, with x read between them on straight lines."""
    h, x = until / steps, [history(0.0)]

    def slope(t, value):
        place = (t - delay(t)) / h
        if place <= 0:
            return a * value + b * history(place * h)
        index = min(int(place), len(x) - 2)
        return a * value + b * (x[index] + (place - index) * (x[index + 1] - x[index]))

    for k in range(steps):
        x.append(x[k])
        first = slope((k + 1e-9) * h, x[k])
        x[-1] = x[k] + h * first
        x[-1] = x[k] + h * (first + slope((k + 1 - 1e-9) * h, x[-1])) / 2
    return np.array(x)


@problem(share=0.8, quick=4)
def wandering_delays(rng):
    """Delays that vanish, jump or reach back to the start, against a plain integrator with fine steps."""
    unit, amplitude = scales(rng)
    a, b, c = -rng.uniform(0, 2), rng.uniform(-2, 1), rng.integers(1, 12) / 4
    delay = [
        lambda t: t,
        lambda t: min(t, c),
        lambda t: abs(math.sin(c * t)),
        lambda t: t / 2,
        lambda t: c if t < 2 else c / 4,
        lambda t: 0 if t < c else 1.5,
        lambda t: 1 + math.sin(2 * c * t),
        lambda t: max(c - t, 0),
    ][rng.integers(8)]
    history = [lambda t: 1.0, lambda t: abs(t + 0.3), lambda t: math.cos(3 * t)][rng.integers(3)]
    coarse, fine = heun(a, b, delay, history, 4, 1600)[::100], heun(a, b, delay, history, 4, 3200)[::200]
    if np.abs(coarse - fine).max() > 2e-5 * np.abs(fine).max():
        raise Unsure("the plain integrator has not converged")
    model = dk.DelaySystem(A=[a / unit, b / unit], delays=[0, lambda t: unit * delay(t / unit)])
    response = dk.simulate(model, 4 * unit, history=lambda t: amplitude * history(t / unit))
    agree(response(np.linspace(0, 4, 17) * unit) / amplitude, fine, 3e-5)


@problem(share=1, quick=4)
def step_metrics(rng):
    """A delayed mode beside a slow hump, cut off anywhere: each metric is that of the closed form, or None."""
    rate, gain = time_scale(rng), signed(rng, 1e-8, 1e8)
    zeta, slow, delay = spread(rng, 0.03, 0.95), spread(rng, 0.01, 0.3), spread(rng, 0.01, 30)
    hump = signed(rng, 0.01, 1) if rng.random() < 0.5 else Fraction(0)
    z, p, w = float(zeta), float(slow), math.sqrt(1 - zeta**2)

    def error(t):
        return float(hump) * p * t * np.exp(-p * t) - np.exp(-z * t) * (np.cos(w * t) + z / w * np.sin(w * t))

    grid = np.arange(0, 20 / min(z, p), 0.01)
    errors = error(grid)
    if len({np.flatnonzero(np.abs(errors) > band)[-1] // 50 for band in (0.019999, 0.020001)}) > 1:
        raise Unsure("a peak grazes the band")
    last = np.flatnonzero(np.abs(errors) > 0.02)[-1]
    settling = float(delay) + scipy.optimize.brentq(lambda t: abs(error(t)) - 0.02, grid[last], grid[last + 1])
    start, end = (grid[np.argmax(errors >= level)] for level in (-0.9, -0.1))
    s, until = f"(s/({rate}))", settling * float(spread(rng, 0.1, 3))
    text = f"({gain})*exp(-({delay})*{s})*(1/({s}^2 + 2*({zeta})*{s} + 1) + ({hump * slow})*{s}/({s} + {slow})^2)"
    response = dk.step(text, until / float(rate))
    found = response.metrics()
    assert response.evidence == "checked"
    assert math.isclose(found.final, gain, rel_tol=1e-9)
    assert abs(found.overshoot - 100 * max(errors.max(), 0)) < 3e-3
    if found.settling_time is None:
        assert settling > until * (1 - 1e-6)
    else:
        assert math.isclose(found.settling_time * rate, settling, rel_tol=1e-6)
    if found.rise_time is None:
        assert end + float(delay) > until
    else:
        assert abs(found.rise_time * rate - (end - start)) < 0.011


@problem(share=1, quick=1)
def equations_with_a_made_up_solution(rng):
    """The input is whatever makes x = a (2 + sin(w t)) solve a nonlinear, neutral equation with a window."""
    unit, size = scales(rng)
    w, delay, width = (float(spread(rng, low, 3)) for low in (0.3, 0.01, 0.01))
    rate, neutral, growth = float(spread(rng, 1, 1e6)), round(rng.uniform(-0.6, 0.6), 2), round(rng.uniform(-3, 1), 1)

    def x(t):
        return 2 + np.sin(w * t)

    def forcing(t):
        t, mode = t / unit, growth - 1j * w
        window = (
            2 * width * scipy.special.exprel(growth * width) + (np.exp(1j * w * t) * np.expm1(mode * width) / mode).imag
        )
        slopes = w * (np.cos(w * t) + neutral * np.cos(w * (t - delay)))
        return slopes + rate * x(t) ** 3 + 0.3 * np.tanh(x(t - delay)) + 0.05 * window

    window = "0.05*integral(exp(g*r/T)*x(t - r), r, 0, h)/(a*T)"
    lines = f"T*(x' + c*x'(t - d))/a = u - k*(x/a)^3 - 0.3*tanh(x(t - d)/a) - {window}"
    model = dk.Equations(lines, inputs="u").subs(
        T=unit, c=neutral, d=delay * unit, a=size, k=rate, g=growth, h=width * unit
    )
    response, t = dk.simulate(model, 3 * unit, lambda t: size * x(t / unit), forcing), np.linspace(0, 3, 23)
    agree(response(t * unit), size * x(t))


@problem(share=1, quick=1)
def equations_beside_their_matrices(rng):
    """Collocation and the matrix exponential share no step."""
    A, B = plant(rng)
    gains, delay = rng.normal(size=len(A)) * 0.4, float(spread(rng, 0.01, 3))
    history = rng.normal(size=len(A)) * float(time_scale(rng))

    def combined(row):
        return " + ".join(f"({float(value)!r})*x{j}" for j, value in enumerate(row))

    lines = [f"x{i}' = {combined(row)} + ({float(B[i, 0])!r})*v(t - {delay!r})" for i, row in enumerate(A)]
    t = np.linspace(0.013, 8, 29)
    found = dk.simulate([*lines, f"v = {combined(gains)}"], 8, history)(t)[:-1]
    agree(found, dk.simulate(dk.DelaySystem([A, B * gains], [0, delay]), 8, history)(t))
