"""Curves by continuation, against closed forms and the characteristic function written out by hand."""

import numpy as np
import pytest
from numpy import exp, pi

import delaykit as dk
from delaykit.bridges.planes.continuation.curves import continued_curves
from delaykit.bridges.planes.continuation.domain import Domain
from delaykit.bridges.planes.counter import Counter
from delaykit.numeric.planes.continuation.tally import probes, tally
from delaykit.numeric.planes.curve import Curve, Frame
from delaykit.symbolic.models import as_model

slow = pytest.mark.slow


def curves_of(model, *frame, evidence="checked"):
    curves, found, note = continued_curves(as_model(model), ("x", "y"), Frame(*frame))
    assert found == evidence, note
    return curves


def of_kind(curves, kind):
    return [curve for curve in curves if curve.kind == kind]


def assert_on_axis(curves, f):
    """Newton's step from j omega says how far the root is."""
    curves = [curve for curve in curves if curve.kind == "pair"]
    assert curves
    for curve in curves:
        s, (x, y) = 1j * curve.frequencies[curve.frequencies > 0.01], curve.points[curve.frequencies > 0.01].T
        assert np.abs(f(s, x, y) * 2e-6 / (f(s + 1e-6, x, y) - f(s - 1e-6, x, y))).max() < 1e-8


def gap(curves, points):
    """How far the furthest of `points` is from the chords."""
    lines = [curve.points @ [1, 1j] for curve in curves]
    begins, chords = np.concatenate([line[:-1] for line in lines]), np.concatenate(list(map(np.diff, lines)))
    offsets = (np.asarray(points) @ [1, 1j])[:, None] - begins
    return np.abs(offsets - (offsets / chords).real.clip(0, 1) * chords).min(axis=1).max()


def test_hayes_curve_ends_at_the_double_root_where_the_real_line_changes_side():
    curves = curves_of("s + x + y*exp(-s)", -3, 5, -4, 6)
    (pair,), real = of_kind(curves, "pair"), of_kind(curves, "real")
    omega = np.linspace(1e-4, 2.6, 200)
    assert gap([pair], np.c_[-omega / np.tan(omega), omega / np.sin(omega)]) < 2e-4 * 10
    assert pair.points[pair.frequencies.argmin()] == pytest.approx([-1, 1], abs=1e-8)
    assert pair.gained * np.sign(pair.points[-1, 0] - pair.points[0, 0]) == 2
    upwards = {curve.points[:, 0].mean() > -1: curve.gained * np.sign(np.diff(curve.points[:, 0])[0]) for curve in real}
    assert upwards == {True: -1, False: 1}


def test_an_island_far_smaller_than_the_first_cells_is_found_and_closed():
    radius = 0.004
    curves = curves_of(f"s + ({pi / 2 + radius**2} - (x - 0.3)^2 - (y - 0.2)^2)*exp(-s)", -0.5, 1, -0.5, 1)
    (island,) = curves
    assert (island.points[0] == island.points[-1]).all()
    assert np.hypot(*(island.points - [0.3, 0.2]).T) == pytest.approx(radius, rel=1e-7)


@slow
def test_a_delay_in_a_coefficient_folds_its_curve():
    curves = curves_of("s + 0.5 + x*exp(-0.3*y)*exp(-y*s)", 0, 6, 0, 8)
    omega = np.linspace(0.35, 5, 200)
    delay = (pi - np.arctan(2 * omega)) / omega
    assert len(curves) == 1
    assert gap(curves, np.c_[np.hypot(omega, 0.5) * exp(0.3 * delay), delay]) < 2e-4 * 8
    assert_on_axis(curves, lambda s, x, y: s + 0.5 + x * exp(-0.3 * y - y * s))


def test_a_moving_equilibrium_ends_on_an_edge():
    curves = curves_of(dk.Equations("u' = x - u(t - y)^2", equilibrium={"u": "sqrt(x)"}), -1, 3, 0, 2)
    (pair,), (edge,) = of_kind(curves, "pair"), of_kind(curves, "edge")
    assert 2 * np.sqrt(pair.points[:, 0]) * pair.points[:, 1] == pytest.approx(pi / 2, rel=1e-9)
    assert edge.points[:, 0] == pytest.approx(0, abs=1e-12)


def test_a_repeated_factor_gains_its_roots_twice():
    curves = curves_of("(s + x*exp(-y*s))^2*(s + 1)", -1, 2, 0, 2)
    assert sorted((curve.kind, abs(curve.gained)) for curve in curves) == [("pair", 4), ("real", 2)]


@slow
def test_the_length_of_a_hold_is_an_axis():
    curves = curves_of(dk.feedback(dk.TransferFunction("2*x*hold(y)/(s + 1)")), -2, 14, 0.5, 1)
    ends = sorted(x for curve in curves for x, y in curve.points[[0, -1]] if y == 0.5)
    assert ends == pytest.approx([-1, 12.02185916], abs=1e-7)


@slow
def test_too_many_curves_are_refused_with_their_number():
    with pytest.raises(dk.LimitError, match=r"boundary curves in the frame, at least: 4\d\d"):
        curves_of("s + x^2*exp(-y*s)", 0, 10, 0, 30)


def test_the_tally_finds_a_missing_curve_and_a_wrong_side():
    frame = Frame(0, 1, 0, 1)
    points = probes(frame, 4)
    counts = 2 * (points[:, 0] < 0.5)
    line = Curve(np.array([[0.5, 0], [0.5, 1]]), np.ones(2), "pair", 2)
    for curves, failures in (([line], 0), ([], 4), ([line._replace(gained=-2)], 4)):
        assert len(tally(curves, frame, points, counts)[1]) == failures


@slow
def test_the_delayed_oscillator_has_its_triangles():
    curves = curves_of("s^2 + x + y*exp(-2*pi*s)", -1, 5, -1, 1)
    y = np.linspace(-0.9, 0.9, 19)
    lines = [np.c_[n**2 / 4 - (-1) ** n * y, y] for n in range(5)] + [np.c_[np.linspace(0, 5), np.zeros(50)]]
    assert gap(curves, np.vstack(lines)) < 1e-5


@slow
def test_a_pair_that_passes_through_zero_is_counted():
    real = of_kind(curves_of("s^2 + 0.3*x*s + x*exp(-y*s)", -1, 2, 0, 5), "real")
    rightwards = {c.points[:, 1].mean() > 0.3: c.gained * np.sign(c.points[0, 1] - c.points[-1, 1]) for c in real}
    assert rightwards == {False: -1, True: 1}


@slow
def test_a_faint_damping_keeps_neighbouring_curves_apart():
    curves = curves_of("s^2 + 0.0002*s + 1 + y*exp(-x*s) + y^2*exp(-2*x*s)", 0, 20, -0.5, 0.5)
    assert_on_axis(curves, lambda s, x, y: s**2 + 0.0002 * s + 1 + y * exp(-x * s) + y**2 * exp(-2 * x * s))
    assert all(curve.points[:, 1].min() * curve.points[:, 1].max() > 0 for curve in curves)


@slow
def test_a_mass_through_zero_sends_a_root_through_infinity():
    curves = curves_of("x*s^2 + s + y*exp(-s)", -1, 2, 0.5, 4)
    assert of_kind(curves, "infinity")[0].points[:, 0] == pytest.approx(0, abs=1e-12)
    assert_on_axis(curves, lambda s, x, y: x * s**2 + s + y * exp(-s))


@slow
def test_curves_crowd_against_a_neutral_limit_and_stop_there():
    curves = curves_of("s + 1 + (x*s + 2)*exp(-y*s)", -1.5, 1.5, 0, 3)
    assert sorted(curve.points[0, 0] for curve in of_kind(curves, "infinity")) == pytest.approx([-1, 1])
    assert max(np.abs(curve.points[:, 0]).max() for curve in curves) < 1 + 1e-9
    x = np.linspace(-0.999, 0.999, 300)
    s = 1j * np.sqrt(3 / (1 - x**2))
    delays = (np.angle(-(x * s + 2) / (s + 1)) % (2 * pi) + 2 * pi * np.c_[:40]) / s.imag
    assert gap(curves, np.c_[np.tile(x, 40), delays.ravel()][delays.ravel() < 3]) < 1e-3 * 3


@slow
def test_a_large_model_is_followed_on_its_matrices():
    n = 25
    K = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    A = np.block([[0 * K, np.eye(n)], [-K, -0.02 * K - 0.03 * np.eye(n)]])
    B, C = np.zeros((2, 2 * n, 2 * n))
    B[n, 0], B[n + 3, 3], C[-1, n - 1] = -0.5, -0.4, -0.5
    curves = curves_of(dk.DelaySystem([A, B, C], delays=[0, "x", "y"]), 0, 2, 0, 2)
    determinant = np.vectorize(lambda s, x, y: np.linalg.det(s * np.eye(2 * n) - A - B * exp(-x * s) - C * exp(-y * s)))
    assert_on_axis(curves[::4], determinant)


@slow
def test_a_ring_of_agents_is_followed_mode_by_mode():
    n = 44
    L = 2 * np.eye(n) - np.roll(np.eye(n), 1, 0) - np.roll(np.eye(n), -1, 0)
    curves = curves_of(dk.DelaySystem([-0.2 * np.eye(n), -L, -0.5 * np.eye(n)], delays=[0, "x", "y"]), 0, 0.5, 0, 0.3)
    gains = 2 - 2 * np.cos(2 * pi * np.arange(14, 23) / n)
    delays = np.arccos(-0.7 / gains) / np.sqrt(gains**2 - 0.7**2)
    ends = sorted((x, abs(curve.gained)) for curve in curves for x, y in curve.points[[0, -1]] if y == 0)
    assert [x for x, _ in ends] == pytest.approx(sorted(delays[delays < 0.5]))
    assert [gained for _, gained in ends[:3]] == [2, 4, 4]


@slow
def test_related_neutral_delays_have_the_triangle_of_a_quadratic_as_their_limit():
    counter = Counter(as_model("s + 1.1 + (x*exp(-s) + y*exp(-2*s))*(s + 1)"), ("x", "y"))
    curves = [curve for found in Domain(counter, Frame(-2.5, 2.5, -1.5, 1.5)).ends() for curve in found.curves]
    assert max(np.abs(curve.points[:, 1]).max() for curve in curves) < 1.001
    corners = np.array([[0, -1], [2, 1], [-2, 1], [0, -1]])
    assert gap(of_kind(curves, "infinity"), np.linspace(corners[:-1], corners[1:]).reshape(-1, 2)) < 1e-3
