"""Conversions, against the response of what went in, and designs, against the oracle's count of the closed loop."""

import math
from fractions import Fraction

import numpy as np
import scipy.signal
import sympy
from sympy.physics import control as symbolic

import delaykit as dk
from soak import Unsure, problem
from soak.draws import mode, polynomial, rescaled, signed, spread, time_scale
from soak.quasi import Quasi, S, determinant, exact, lag, unstable_roots


def python_control():
    try:
        import control
    except ImportError:
        raise Unsure("python-control is not installed") from None
    return control


def coefficients(f):
    return [f.terms.get((power, 0), Fraction(0)) for power in range(f.degree, -1, -1)]


def floats(f):
    return [float(value) for value in coefficients(f)]


def fraction(rng, rate, factors):
    bottom = polynomial(rng, int(rng.integers(1, factors + 1)))
    top = mode(rng) if bottom.degree > 1 and rng.random() < 0.6 else Quasi.of(1)
    return rescaled(top * signed(rng, 1e-16, 1e8), rate), rescaled(bottom, rate)


def frequency(rng, rate):
    return float(rate) * 10 ** rng.uniform(-1, 1.3)


def assert_close(found, expected, what):
    assert np.allclose(np.ravel(found), np.ravel(expected), rtol=1e-6, atol=0), f"{what}: {found}, not {expected}"


@problem(share=0.7)
def from_zeros_and_poles(rng):
    rate = time_scale(rng)
    zeros, poles = (np.roots(floats(polynomial(rng, count))) * float(rate) for count in (rng.integers(0, 3), 4))
    gain, w = float(signed(rng, 1e-30, 1e30)), frequency(rng, rate)
    found = dk.frequency_response(scipy.signal.ZerosPolesGain(zeros, poles, gain), [w]).values
    assert_close(found, gain * np.prod(1j * w - zeros) / np.prod(1j * w - poles), (zeros, poles, gain))


@problem(share=0.8)
def from_a_matrix(rng):
    """Each entry keeps its own digits, however weak it is beside the others."""
    rate, p = time_scale(rng), sympy.Symbol("p")
    rows = [[fraction(rng, rate, 2) for _ in range(2)] for _ in range(rng.integers(1, 3))]
    if rng.random() < 0.3:
        rows[0][1] = rows[0][1][0] if rows[0][1][0].degree <= rows[0][0][1].degree else S**0, rows[0][0][1]
    if rng.random() < 0.8:
        plant = python_control().tf(*([[floats(entry[side]) for entry in row] for row in rows] for side in (0, 1)))
    else:
        parts = [[[sympy.Poly(coefficients(f), p).as_expr() for f in entry] for entry in row] for row in rows]
        plant = symbolic.TransferFunctionMatrix([[symbolic.TransferFunction(*e, p) for e in row] for row in parts])
    w = frequency(rng, rate)
    expected = [[top(1j * w) / bottom(1j * w) for top, bottom in row] for row in rows]
    assert_close(dk.frequency_response(plant, [w]).values, expected, plant)


@problem(share=0.9)
def to_control(rng):
    """Of a fraction, a loop, or a state space. The order is high enough for the delay to be exact to the tolerance."""
    python_control()
    rate, order = time_scale(rng), int(rng.choice([8, 12, 30, 60]))
    top, bottom = fraction(rng, rate, 3)
    w = frequency(rng, rate)
    delay, s = spread(rng, 0.01 / w, 2 / w), 1j * w
    model, expected = f"({top * lag(delay)})/({bottom})", (top * lag(delay))(s) / bottom(s)
    if (form := rng.integers(3)) == 1:
        gain = float(spread(rng, 0.1, 0.5)) / abs(expected)
        model, expected = dk.feedback(model, dk.PID(kp=gain)), gain * expected / (1 + gain * expected)
    elif form == 2:
        A, late, B = (rng.normal(size=(2, 2)) * float(rate) for _ in range(3))
        B *= 10 ** rng.uniform(-12, 12, 2)
        model, shift = dk.DelaySystem([A, late], delays=[0, delay], B=B, input_delay=delay), lag(delay)(s)
        expected = np.linalg.solve(s * np.eye(2) - A - late * shift, B) * shift
    assert_close(dk.to_control(model, pade=order)(s), expected, model)


def companion(p, gain):
    """A plant with the poles of p, whose state is y and its derivatives."""
    *rest, lead = coefficients(p)[::-1]
    A, B = np.eye(p.degree, k=1), np.zeros((p.degree, 1))
    A[-1], B[-1] = [float(-value / lead) for value in rest], float(gain / lead)
    return A, B


def closed(A, B, *laws):
    """det(s I - A + B sum of K exp(-delay s)), for laws (K, delay)."""

    def entry(i, k):
        fed = [(0, delay, exact(B[i, j]) * exact(K[j, k])) for K, delay in laws for j in range(B.shape[1])]
        return S * int(i == k) - exact(A[i, k]) + Quasi(fed)

    return determinant([[entry(i, k) for k in range(len(A))] for i in range(len(A))])


def gain_of(design, name="kp"):
    return np.atleast_2d(np.array(getattr(design.controller, name), float))


def assert_abscissa(f, abscissa, room):
    assert unstable_roots(f.shifted(abscissa + room)) == 0, f"{f} has roots right of {abscissa}"
    assert unstable_roots(f.shifted(abscissa - room)) > 0, f"{f} has no root at {abscissa}"


@problem(share=1.3)
def place(rng):
    rate = time_scale(rng)
    A, B = companion(rescaled(polynomial(rng, int(rng.integers(1, 3))), rate), signed(rng, 1e-8, 1e8))
    size = max(np.abs(np.linalg.eigvals(A)).max() / 3, float(rate))
    poles = [-size * float(spread(rng, 0.3, 3)) + 0j for _ in A]
    if len(A) > 1 and rng.random() < 0.7:
        poles[:2] = poles[0] * (1 + np.array([1j, -1j]) * rng.choice([0, 0.5, 2]))
    delay = float(spread(rng, 0.01, 0.5)) / size * int(rng.random() < 0.5)
    design = dk.design.place(dk.DelaySystem(A=A, B=B), poles, delay=delay)
    f = closed(A, B, (gain_of(design), delay))
    for pole in poles:
        assert abs(f(pole)) < 1e-7 * f.size(abs(pole)), f"{f} has no root at {pole}"
    assert design.stable == (unstable_roots(f) == 0), f"the verdict on {f}"
    assert_abscissa(f, design.abscissa, 0.02 * size)


def first_order(rng):
    """x' = a x + b u, and a delay that is short beside an unstable a."""
    rate = time_scale(rng)
    a, b = signed(rng, 0.1, 1) * rate, signed(rng, 1e-6, 1e6)
    return np.array([[float(a)]]), np.array([[float(b)]]), float(spread(rng, 0.02, 0.2) / rate)


@problem(share=0.08, quick=1)
def lmi_delay_bound(rng):
    rate = time_scale(rng)
    p = rescaled(S + signed(rng, 0.01, 0.4) if rng.random() < 0.5 else S**2 + S * spread(rng, 0.01, 3) + 1, rate)
    gain = spread(rng, 0.5, 5)
    bound = dk.lmi_delay_bound(f"{p} + {gain}*exp(-tau*s)", order=int(rng.integers(1, 3))).value
    assert bound > 0
    for share in (0.5, 0.9999):
        delay = share * bound if math.isfinite(bound) else 30 * share / float(rate)
        assert unstable_roots(p + lag(delay) * gain) == 0, f"{p} + {gain} exp(-{delay} s) is not stable"


@problem(share=0.1, quick=1)
def delayed_feedback(rng):
    A, B, h = first_order(rng)
    G = float(signed(rng, 0.05, 0.4)) / B[0, 0]
    design = dk.design.delayed_feedback(dk.DelaySystem(A=A, B=B), [-0.3 / h], G=G, h=h)
    f = closed(A, B, (design.F + design.G / h, 0), (-design.G / h, h))
    assert design.abscissa < 0
    assert_abscissa(f, design.abscissa, 1e-3 / h)


@problem(share=0.06, quick=0)
def lmi_pid(rng):
    A, B, delay = first_order(rng)
    design = dk.design.lmi_pid(dk.DelaySystem(A=A, B=B), delay, delay / 4, decay=0.05 / delay)
    for share in (0.75, 1.25):
        f = closed(A, B, (gain_of(design), share * delay))
        assert unstable_roots(f.shifted(-design.decay)) == 0, f"{f} decays more slowly than {design.decay}"


@problem(share=0.03, quick=0)
def stabilize(rng):
    """The best gain makes a double root, at a - 1 / delay."""
    A, _, delay = first_order(rng)
    p = (S - exact(A[0, 0])) * exact(delay)
    design = dk.design.stabilize(f"{p} + k*exp(-{delay!r}*s)", {"k": (0, 2)})
    assert abs((design.abscissa - A[0, 0]) * delay + 1) < 0.01
    assert_abscissa(p + lag(delay) * exact(design.values["k"]), design.abscissa, 0.01 / delay)


@problem(share=0.03, quick=0)
def nyquist(rng):
    A, B, delay = first_order(rng)
    design = dk.design.nyquist(dk.DelaySystem(A=A, B=B), delay, ms=2)
    f, s = closed(A, B, (gain_of(design), delay)), 1j * np.geomspace(1e-3, 100, 3000) / delay
    assert unstable_roots(f) == 0, f"{f} is not stable"
    assert np.abs((s - A[0, 0]) / f(s)).max() <= design.ms * (1 + 1e-6) <= 2 * (1 + 1e-6)
