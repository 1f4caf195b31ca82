"""Ranges, charts and boundaries where a hold, a window or deflate removes roots."""

import math
import pickle

import numpy as np
import pytest
import scipy
import sympy

import delaykit as dk

INF, PI = math.inf, math.pi
PATH = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])


def repeated_window(count):
    """s + k hold(1)^count has the phase -pi at the frequency pi / count."""
    w = PI / count
    return w / (2 * math.sin(w / 2) / w) ** count


def weighted_window(rate):
    """The k at which s + k * (the integral of exp(-(rate + s) r) over 0 < r < 1) first has a pair on the axis."""

    def part(weight, w):
        return scipy.integrate.quad(lambda r: math.exp(-rate * r) * weight(w * r), 0, 1)[0]

    w = scipy.optimize.brentq(lambda w: part(math.cos, w), 1, 4.5)
    return w / part(math.sin, w)


@pytest.mark.parametrize(
    ("text", "within", "expected"),
    [
        ("s + 1 + 2*k*hold(0.5) = 0", None, (-1, 12.02185916)),
        ("s + 1 + 2*10^k*hold(0.5) = 0", None, (-INF, math.log10(12.02185916))),
        ("s + k*(1 - exp(-s))/s = 0", None, (0, PI**2 / 2)),
        ("s + k*hold(1)^2 = 0", None, (0, repeated_window(2))),
        ("s + k*hold(1)^4 = 0", None, (0, repeated_window(4))),
        ("s + k*hold(1e-6) = 0", None, (0, PI**2 / 2 * 1e12)),
        ("(s + 1 + hold(1))*(s + k*hold(1))^2 = 0", None, (0, PI**2 / 2)),
        ("1 + k*hold(1) = 0", None, (-1, INF)),
        ("s + k*(1 - exp(1 - s))/(s - 1) = 0", None, (0, weighted_window(-1))),
        ("s + 2*hold(k)/k = 0", (0, 10), (0, PI**2 / 4)),
        (f"s + {weighted_window(-1)}*(1 - exp(-k - s))/(s + k) = 0", (-3, 3), (-1, 3)),
    ],
)
def test_a_removed_root_makes_no_value_unstable(text, within, expected):
    found = dk.parameter_range(text, "k", within)
    assert found.intervals == (pytest.approx(expected, rel=1e-9),)


def test_a_loop_with_a_hold():
    found = dk.parameter_range(dk.feedback("2*K*hold(0.5)/(s + 1)"), "K")
    assert found.intervals == (pytest.approx((-1, 12.02185916)),)
    assert (found.evidence, found.frequency_at(-1)) == ("checked", 0)


@pytest.mark.parametrize("gain", ["1", "a/(1 - exp(-a))"])
def test_a_removed_root_that_passes_through_zero_is_no_end(gain):
    found = dk.parameter_range(f"s + {gain}*(1 - exp(-a - s))/(s + a) = 0", "a", (-1, 1))
    assert (found.intervals, found.ends) == (((-1, 1),), ())


def test_a_crossing_at_the_frequency_of_a_removed_root():
    """The window is -j pi/2 at s = j, so that k = 2/pi puts a true root there."""
    found = dk.parameter_range("s + k*(1 + exp(-pi*s))/(s^2 + 1) = 0", "k")
    assert found.intervals == (pytest.approx((0, 2 / PI)),)
    assert found.evidence == "checked"


@pytest.mark.parametrize("weight", [1, 0.1 + 0.2])
def test_the_gain_of_a_consensus_network(weight):
    agents = dk.DelaySystem(np.zeros((3, 3)), B=np.eye(3), C=weight * PATH)
    found = dk.parameter_range(dk.deflate(dk.feedback(agents, "k*exp(-s)")), "k")
    assert found.intervals == (pytest.approx((0, PI / 6 / weight)),)


@pytest.mark.parametrize(
    ("window", "limit"),
    [
        ("hold(1)", PI**2 / 2),
        ("hold(1)^3", repeated_window(3)),
        ("(1 + exp(-pi*s))/(s^2 + 1)", 2 / PI),
    ],
)
def test_a_chart_counts_no_removed_root(window, limit):
    chart = dk.stability_chart(f"a*s + k*{window} = 0", {"a": [1, 2], "k": limit * np.array([-0.1, 0, 0.9, 1.1])})
    assert chart.unstable_roots.tolist() == [[1, chart.ON_BOUNDARY, 0, 2], [1, chart.ON_BOUNDARY, 0, 0]]
    assert chart.evidence == "checked"


def test_a_chart_over_the_rate_of_a_kernel():
    grids = {"a": [-1, -0.5, 0], "k": [1, 2.5, 4, 6]}
    chart = dk.stability_chart("s + k*(1 - exp(-a - s))/(s + a) = 0", grids)
    assert chart.unstable_roots.tolist() == [[2 * (k > weighted_window(a)) for k in grids["k"]] for a in grids["a"]]
    (curve,) = pickle.loads(pickle.dumps(chart)).boundaries
    assert curve[:, 1] == pytest.approx([weighted_window(a) for a in curve[:, 0]], rel=1e-5)


def test_the_boundary_of_a_window():
    boundary = dk.stability_boundary("s + a + b*hold(h) = 0", "a", "b")
    (line,) = boundary.lines
    assert str(line) == "Eq(a + b*h, 0)"
    point = dk.lambdify(boundary.curve)(omega=PI, h=1)
    assert point == pytest.approx((0, PI**2 / 2))
    assert not boundary.pair.has(sympy.nan)


def test_the_stabilising_gains_of_a_plant_with_a_hold():
    chart = dk.stabilizing_gains("2*hold(0.5)/(s + 1)", kp=[-1.1, -0.9, 12, 12.1], ki=[-1e-3, 1e-3])
    assert chart.stable.tolist() == [[False, False], [False, True], [False, True], [False, False]]


def test_the_filter_of_a_loop_with_a_hold():
    """The range ends where a pair is on the axis."""
    found = dk.stabilizing_filter(dk.feedback("hold(tau)/(s*(s + 1))"), 0.5, 2)
    ((low, high),) = found.intervals

    def loop(w):
        return 0.5 * (1 - np.exp(-2j * w)) / (-(w**2) * (1 + 1j * w) * (1 + 1j * w * high))

    assert loop(scipy.optimize.brentq(lambda w: abs(loop(w)) - 1, 0.01, 2)) == pytest.approx(-1)
    assert (low, found.frozen_conditions) == (0, None)
    assert "frozen" not in str(found)


def test_the_filter_of_a_deflated_loop():
    loops = dk.deflate(dk.feedback("s*exp(-tau*s)/(s^2*(s + 1))")), dk.feedback("exp(-tau*s)/(s*(s + 1))")
    first, second = (dk.stabilizing_filter(loop, 0.5).intervals for loop in loops)
    assert first == second != ()


@pytest.mark.parametrize("order", [1, 2])
def test_the_gain_of_a_large_network_is_that_of_its_fastest_mode(order):
    size = 18 // order
    laplacian = np.diag([1, *[2] * (size - 2), 1]) - np.eye(size, k=1) - np.eye(size, k=-1)
    A, B = np.eye(18, k=size), np.eye(18)[:, -size:]
    network = dk.feedback(dk.DelaySystem(A, B=B, C=np.tile(laplacian, order)), "k*exp(-0.5*s)")
    w = PI if order == 1 else scipy.optimize.brentq(lambda w: math.atan(w) - w / 2, 1, 3)
    limit = (w if order == 1 else w**2 / math.hypot(1, w)) / (2 + 2 * math.cos(PI / size))
    assert dk.parameter_range(dk.deflate(network), "k").intervals == (pytest.approx((0, limit)),)


@pytest.mark.parametrize("splits", [True, False])
def test_modes_that_cross_at_one_frequency_are_not_lost(splits, monkeypatch):
    if not splits:
        monkeypatch.setattr("delaykit.numeric.crossings.decoupling.LARGEST_BLOCK", 0)
    weights = np.triu(np.random.default_rng(0).uniform(0.1, 1, (4, 4)), 1)
    weights = weights + weights.T
    laplacian = np.diag(weights.sum(axis=1)) - weights
    network = dk.feedback(dk.DelaySystem(0 * laplacian, B=laplacian), dk.PID("k", delay=0.1))
    found = dk.parameter_range(dk.deflate(network), "k")
    assert found.intervals == (pytest.approx((0, 5 * PI / np.linalg.eigvalsh(laplacian)[-1])),)


def test_a_small_exact_network_is_split_too():
    weights = np.triu(np.random.default_rng(1).integers(1, 5, (9, 9)), 1)
    laplacian = np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T
    found = dk.parameter_range(dk.deflate(dk.feedback(dk.DelaySystem(0 * laplacian, B=laplacian), "k*exp(-s)")), "k")
    assert found.intervals == (pytest.approx((0, PI / 2 / np.linalg.eigvalsh(laplacian)[-1])),)
    assert found.evidence == "checked"
