import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import delaykit as dk
from delaykit.bridges.planes import pid_limits
from delaykit.cli import run

LAG = "exp(-s)/(4*s + 1)"


def kp_intervals(plant, kd=0):
    return dk.stabilizing_gains(plant, kd, kp=[0, 1], ki=[0, 1]).kp_intervals


def test_the_range_of_kp_frames_the_chart():
    w = brentq(lambda w: math.tan(w) + 4 * w, 1.6, 3)
    chart = dk.stabilizing_gains(LAG)
    assert chart.kp_range == pytest.approx((-1, math.hypot(1, 4 * w)), rel=1e-10)
    assert chart.grids[0][[0, -1]] == pytest.approx(chart.kp_range, abs=0.4)
    assert "(-1, 6.93451056) (checked)" in str(chart)


@pytest.mark.parametrize(
    ("plant", "kd", "ends"),
    [
        ("1/(s + 1)^3", 50, (-1, 158)),  # Routh: 3 (3 + kd) > 1 + kp
        ("1/(s + 1)", 0, (-1, math.inf)),
        ("-1/(s + 1)", 0, (-math.inf, 1)),
        ("1e6*exp(-1e-6*s)/s", 0, (0, math.pi / 2)),
        ("exp(-s)", 0, (-1, 1)),
        ("(s + 2)/(s + 1)", 0, (-math.inf, math.inf)),  # a large ki with the sign of 1 + kp serves
    ],
)
def test_ranges_in_closed_form(plant, kd, ends):
    assert np.ravel(kp_intervals(plant, kd)) == pytest.approx(ends, rel=1e-9)


def test_a_range_that_ends_where_the_curve_turns():
    w = np.linspace(1, 3, 200_001)
    assert kp_intervals(LAG, 3)[0][1] == pytest.approx((4 * w * np.sin(w) - np.cos(w)).max(), rel=1e-9)


@pytest.mark.slow
def test_an_end_that_the_curve_missed_is_found_and_not_called_checked(monkeypatch):
    monkeypatch.setattr(pid_limits.Plant, "corners", lambda *_: np.array([-1.0, 7.5, 20]))
    monkeypatch.setattr(pid_limits, "HALVINGS", 8)
    chart = dk.stabilizing_gains("1/(s + 1)^3", kp=[0, 1], ki=[0, 1])
    assert chart.kp_range == pytest.approx((-1, 8), abs=0.03)
    assert "(estimated)" in str(chart)


@pytest.mark.parametrize(("kp", "sides"), [(0.5, 4), pytest.param(1, 3, marks=pytest.mark.slow), (3, 4)])
def test_the_polygons_of_a_lag_with_dead_time(kp, sides):
    chart = dk.stabilizing_gains(LAG, np.linspace(-4.5, 4.5, 12), kp=kp)
    (polygon,) = chart.polygons
    assert (chart.names, len(polygon), chart.bounded) == (("ki", "kd"), sides, True)
    w = brentq(lambda w: 4 * w * math.sin(w) - math.cos(w) - kp, 0, 2)
    assert polygon.max(axis=0) == pytest.approx((4 * w**2 + w * math.sin(w) + 4 * w**2 * math.cos(w), 4))
    ki, kd = np.meshgrid(*chart.grids, indexing="ij")
    edges = zip(polygon, np.roll(polygon, -1, 0) - polygon, strict=True)
    depth = np.min([dx * (kd - y) - dy * (ki - x) for (x, y), (dx, dy) in edges], axis=0)
    assert ((depth > 0) == chart.stable)[np.abs(depth) > 1e-9].all()


def test_an_unbounded_polygon_says_so():
    chart = dk.stabilizing_gains("1/(s + 1)^3", None, kp=1)
    assert not chart.bounded
    assert min(chart.polygons[0].tolist(), key=lambda vertex: vertex[1]) == pytest.approx([0, -7 / 3])


@pytest.mark.slow
def test_a_single_kp_keeps_its_column_and_gains_the_polygon():
    chart = dk.stabilizing_gains(LAG, kp=1)
    assert (chart.names, chart.unstable_roots.shape, len(chart.polygons[0])) == (("kp", "ki"), (1, 121), 3)


@pytest.mark.slow
def test_a_kp_out_of_range_has_no_polygon():
    with pytest.warns(dk.DelayKitWarning, match="no stabilising gains were found at kp = -2"):
        assert dk.stabilizing_gains(LAG, None, kp=-2).polygons == ()


def test_three_free_gains_are_refused():
    with pytest.raises(dk.InputError, match="kd must be one number"):
        dk.stabilizing_gains(LAG, [0, 1])


@pytest.mark.slow
def test_the_command(capsys):
    assert run(["gains", "1/(s + 1)^3", "--kp", "1", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["polygons"][0]) == 3
