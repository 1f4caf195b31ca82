import numpy as np
import pytest
from support import chain

import delaykit as dk
from delaykit.bridges.lowering.matrix_family import Family
from delaykit.bridges.planes.boundary_curves import boundary_curves
from delaykit.bridges.planes.closed_curves import are_roots, closed_form_curves
from delaykit.bridges.planes.counter import Counter
from delaykit.numeric.errors import LimitError
from delaykit.numeric.planes.curve import STRAY, Frame
from delaykit.symbolic.models import as_model

NAMES = ("a", "b")
slow = pytest.mark.slow


def curves_of(model, *frame):
    return closed_form_curves(Family(as_model(model), NAMES), Frame(*frame))


def chords(curves, frame):
    """Their starts and ends, as complex numbers in a unit frame."""
    lines = [unit(curve.points, frame) for curve in curves]
    return np.concatenate([line[:-1] for line in lines]), np.concatenate([line[1:] for line in lines])


def unit(points, frame):
    return (np.array(points, float) - frame[::2]) / np.subtract(frame[1::2], frame[::2]) @ [1, 1j]


def distances(points, curves, frame):
    starts, ends = chords(curves, frame)
    offsets = unit(points, frame)[:, None] - starts
    along = np.clip((offsets * np.conj(ends - starts)).real / (np.abs(ends - starts) ** 2 + 1e-300), 0, 1)
    return np.abs(offsets - along * (ends - starts)).min(axis=1)


def assert_sides_give_the_counts(model, curves, frame, count=40):
    """From each random point to the next, the roots gained over the curves are the difference of two counts."""
    points = np.random.default_rng(1).uniform(frame[::2], frame[1::2], (count, 2))
    points = points[distances(points, curves, frame) > STRAY]
    counts = Counter(as_model(model), NAMES)(*points.T.copy())
    finite = (counts >= 0) & (counts < dk.Chart.INFINITE)
    places, counts = unit(points[finite], frame), counts[finite]
    starts, ends = chords(curves, frame)
    gained = np.concatenate([[curve.gained or np.nan] * (len(curve.points) - 1) for curve in curves])
    here, there = places[:-1, None], places[1:, None]

    def is_left(point, start, end):
        return ((point - start) * np.conj(end - start)).imag > 0

    arrives_left = is_left(there, starts, ends)
    crossed = (is_left(here, starts, ends) != arrives_left) & (
        is_left(starts, here, there) != is_left(ends, here, there)
    )
    changes = np.where(crossed, np.where(arrives_left, gained, -gained), 0).sum(axis=1)
    known = np.isfinite(changes)
    assert known.sum() > count / 4
    assert changes[known].tolist() == np.diff(counts)[known].tolist()


@pytest.mark.parametrize(
    ("text", "frame"),
    [
        ("s + b*exp(-a*s)", (0, 5, -1, 5)),
        ("s + a + b*exp(-s)", (-10, 10, -15, 15)),
        ("s**2 + 0.04*s + 1 + b*(1 - exp(-6/a*s))", (0.2, 3, 0, 0.5)),
        ("s**2 + 1 + b*exp(-a*s)", (0, 15, -1, 1)),
        ("s + 1 + (2 + a*s)*exp(-b*s)", (-1.5, 1.5, 0, 2)),
        ("s**2 + s + 3 + (s + 1)*exp(-a*s) + 2*exp(-b*s) + 1.5*exp(-(a + b)*s)", (0, 8, 0, 8)),
        pytest.param("s**2 + 1 + b*(1 - exp(-a*s))", (0, 15, -0.4, 1), marks=slow),
        pytest.param("s**2 + a + b*exp(-s)", (-5, 100, -40, 40), marks=slow),
        pytest.param("s*(4*s + 1) + (a + 2*s + b*s**2)*exp(-s)", (-1, 8, -5, 5), marks=slow),
        pytest.param("(s + 2*exp(-a*s))*(s + exp(-b*s))", (0, 8, 0, 8), marks=slow),
        pytest.param("a*s**2 + s + b*exp(-s)", (-1, 2, -1, 9), marks=slow),
        pytest.param("s**2 + 0.2*s + a**2 + b*exp(-s)", (-3, 8, -5, 5), marks=slow),
        pytest.param("s + a*b + (a + 1)*exp(-s) + b", (-5, 5, -5, 5), marks=slow),
        pytest.param("s + exp(-a*s) + exp(-b*s)", (0, 10, 0, 10), marks=slow),
        pytest.param("s + 1 + exp(-a*s) + 2*exp(-b*s)", (0, 20, 0, 20), marks=slow),
        pytest.param("s + exp(-(b + 0.3)*s)/a", (0.1, 3, 0, 5), marks=slow),
        pytest.param("s**2 + 1e-5*(s + 2*exp(-a*s) + exp(-b*s)) + 1", (0, 10, 0, 10), marks=slow),
    ],
)
def test_every_point_has_a_root_on_the_axis_and_no_curve_is_missing(text, frame):
    curves = curves_of(text, *frame)
    for curve in curves:
        finite = np.isfinite(curve.frequencies)
        (a, b), s = curve.points[finite].T, 1j * curve.frequencies[finite]
        values = eval(text, {"a": a, "b": b, "s": s, "exp": np.exp})
        assert (np.abs(values) < 1e-8 * (1 + np.abs(s) ** 2)).all()
    assert_sides_give_the_counts(text, curves, frame)


def test_the_two_delay_spike_lies_on_the_triangles_formula():
    text, frame = "s + 1 + 2*exp(-a*s) + 1.5*exp(-b*s)", (0, 5, 0, 5)
    curves = curves_of(text, *frame)
    w = np.linspace(0.01, 3.4, 2000)
    first, second = 2 / (1j * w + 1), 1.5 / (1j * w + 1)
    cosines = [(1 + abs(p) ** 2 - abs(q) ** 2) / (2 * abs(p)) for p, q in ((first, second), (second, first))]
    closes = np.abs(cosines[0]) < 1
    angles = np.arccos(np.array(cosines)[:, closes]) * [[1], [-1]]
    middle = np.angle([first, second])[:, closes] + np.pi
    true = np.hstack(
        [
            (middle + sign * angles + 2 * np.pi * np.c_[[u, v]]) / w[closes]
            for sign in (1, -1)
            for u, v in np.ndindex(3, 3)
        ]
    ).T
    assert distances(true[((true >= 0) & (true <= 5)).all(axis=1)][::7], curves, frame).max() < STRAY


def test_lines_of_real_roots_and_neutral_limits_are_named_as_such():
    found = boundary_curves(as_model("s + 1 + (b + a*s)*exp(-s)"), NAMES, Frame(-2, 2, -3, 3))
    assert found.evidence == "checked"
    ends = sorted((c.kind, *c.points[[0, -1]].round(10).ravel()) for c in found.curves if c.kind != "pair")
    assert ends == [("infinity", -1, -3, -1, 3), ("infinity", 1, -3, 1, 3), ("real", -1, -1, 1, -1)]


def test_a_hold_keeps_its_range_of_gains():
    loop = dk.feedback(dk.TransferFunction("2*a*hold(0.5)*exp(-b*s)/(s + 1)"))
    points = np.vstack([curve.points for curve in curves_of(loop, -3, 15, 0, 1)])
    assert sorted(points[points[:, 1] == 0, 0]) == pytest.approx([-1, 12.02185916], rel=1e-8)


def test_a_negative_delay_ends_the_chart_at_an_edge():
    curves = curves_of("s + a*exp(-(b - 1)*s)", 1, 2, 0, 3)
    assert [curve.points.tolist() for curve in curves if curve.kind == "edge"] == [[[1, 1], [2, 1]]]
    ((gain, delay),) = (curve.points.T for curve in curves if curve.kind == "pair")
    assert gain * (delay - 1) == pytest.approx(np.pi / 2)


def test_a_frame_of_huge_gains_is_refused_before_any_search():
    with pytest.raises(LimitError, match=r"half turn of a fixed delay: \d\d,\d\d\d,"):
        curves_of("s + a + b*exp(-s)", -1e5, 1e5, -1e5, 1e5)


def test_a_spindle_at_rest_has_too_many_lobes():
    with pytest.raises(LimitError, match="grows without bound at a = 0"):
        curves_of("s^2 + 0.1*s + 1 + b*(1 - exp(-60/a*s))", 0, 100, 0, 1)


@pytest.mark.parametrize(
    "text", ["s + a*exp(-b*s) + exp(-2*b*s)", "s + a + a^2*exp(-b*s)", "s + b + a*exp(-b*s)", "s^4 + a*s^2 + b"]
)
def test_other_pairs_have_no_closed_form(text):
    assert curves_of(text, 0.1, 2, 0.1, 2) is None


def test_a_curve_without_a_root_fails_the_check():
    family = Family(as_model("s + a*exp(-b*s)"), NAMES)
    curves = closed_form_curves(family, Frame(1, 2, 0, 2))
    assert are_roots(family, curves) is True
    assert are_roots(family, [curve._replace(points=curve.points * 1.001) for curve in curves]) is False


def test_a_root_that_only_touches_the_axis_is_one_line_without_a_side():
    (line,) = (curve for curve in curves_of("s^2 + s + a^2 + b*s*exp(-s)", -1, 1, 0, 0.5) if curve.kind == "real")
    assert (line.gained, line.points[[0, -1]].tolist()) == (None, [[0, 0], [0, 0.5]])


@slow
def test_a_wider_strip_is_left_out_where_curves_pile_up_too_thickly():
    found = boundary_curves(as_model("a*s + 1 + 2*exp(-b*s)"), NAMES, Frame(0, 1, 0, 8))
    assert (found.evidence, "within 0.4% of the frame" in found.note) == ("estimated", True)
    (first,) = (curve for curve in found.curves if curve.branch == (0,))
    lag, delay = first.points[np.isfinite(first.frequencies)].T
    assert delay == pytest.approx(lag * 2 * np.pi / 3**1.5)


@pytest.mark.parametrize(
    ("kp", "kd", "frame"),
    [
        pytest.param(("a", "b"), (0, 0), (-2, 3, 0, 8)),
        pytest.param(("a", 1), ("b", 1), (-3, 3, -3, 3), marks=slow),
        pytest.param((1, "a"), (0.7, "b"), (0, 6, 0, 6), marks=slow),
    ],
)
def test_a_large_model_has_the_curves_of_its_receptance(kp, kd, frame):
    M, C, K, B = chain(21)
    controller = dk.PID(kp=kp[0], delay=kp[1]) + dk.PID(kd=kd[0], delay=kd[1])
    model = dk.feedback(dk.SecondOrder(M, C, K, B, sensors=B.T), controller)
    curves = curves_of(model, *frame)
    for curve in curves:
        named, s = dict(zip(NAMES, curve.points[::5].T, strict=True)), 1j * curve.frequencies[::5]
        g, first, f, second = (named.get(value, value) for value in (*kp, *kd))
        H = np.linalg.inv(M * s[:, None, None] ** 2 + C * s[:, None, None] + K)[:, 0, 0]
        assert np.abs(1 + H * (g * np.exp(-first * s) + f * s * np.exp(-second * s))).max() < 1e-8
    assert_sides_give_the_counts(model, curves, frame, 8)


@pytest.mark.parametrize("side", [1e-2, pytest.param(1e-6, marks=slow)])
def test_a_frame_far_smaller_than_a_step_still_meets_its_curve(side):
    w = 1.7
    a, b = -w / np.tan(w), w / np.sin(w)
    frame = (a - side, a + side, b - side, b + side)
    (curve,) = curves_of("s + a + b*exp(-s)", *frame)
    assert distances([[a, b]], [curve], frame)[0] < STRAY


@slow
@pytest.mark.parametrize("rank", [1, 2])
def test_zhangs_case_4_has_a_root_on_the_axis_at_every_point(rank):
    """As printed its gains have rank 2, which needs continuation. Like ones of rank 1 have the closed form."""
    M, C, K = 10 * np.eye(3), np.diag([5, 2.5, 0.5]), np.array([[1500, -500, 0], [-500, 600, -100], [0, -100, 100]])
    B, frame = np.eye(3)[:, :2], (0, 3, 0, 3)
    kp = np.array([[2.0078, 6.1142, 22.7881], [6.1047, 18.8949, 70.4229]])
    kd = -np.array([[0.5836, 1.3621, 4.6610], [1.4946, 4.2094, 14.4039]])
    if rank == 1:
        kp, kd = np.outer([0.32, 1], kp[1]).round(6), np.outer([0.33, 1], kd[1]).round(6)
    model = dk.feedback(dk.SecondOrder(M, C, K, B), dk.PID(kp=kp, delay="a") + dk.PID(kd=kd, delay="b"))
    assert (curves_of(model, *frame) is None) == (rank == 2)
    curves = boundary_curves(model, NAMES, Frame(*frame)).curves
    for curve in curves:
        a, b, s = (row[:, None, None] for row in (*curve.points.T, 1j * curve.frequencies))
        singular = np.linalg.svd(M * s**2 + C * s + K + B @ (kp * np.exp(-a * s) + kd * s * np.exp(-b * s)))[1]
        assert (singular[:, -1] < 1e-8 * singular[:, 0]).all()
    assert_sides_give_the_counts(model, curves, frame)
