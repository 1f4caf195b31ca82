import math

import numpy as np
import pytest
import shapely

import delaykit as dk
from delaykit.bridges.planes.regions import filled
from delaykit.numeric import limits
from delaykit.numeric.planes.curve import Curve, Frame

SQUARE = Frame(-2, 2, -2, 2)
UNSETTLED = dk.Chart.UNSETTLED


def curve(points, gained):
    return Curve(np.array(points, float), np.ones(len(points)), "pair", gained)


def circle(gained):
    """Anticlockwise, so that its left is its inside."""
    angles = np.linspace(0, math.tau, 200)
    return curve(np.column_stack([np.cos(angles), np.sin(angles)]), gained)


def fill(curves, count, frame=SQUARE, points=2):
    grids = np.linspace(*frame[:2], points), np.linspace(*frame[2:], points)
    regions, doubts = filled(curves, frame, count, grids, count(*np.meshgrid(*grids, indexing="ij")))
    return [region.unstable_roots for region in regions], [region.polygon.area for region in regions], len(doubts)


def outside_circle(x, y):
    return 2 * (np.hypot(x, y) > 1)


def test_an_island_is_a_hole_in_the_region_around_it():
    assert fill([circle(-2)], outside_circle) == ([0, 2], pytest.approx([math.pi, 16 - math.pi], rel=1e-3), 0)


def test_a_frame_without_curves_is_one_region():
    assert fill([], lambda x, y: np.zeros(x.shape, int)) == ([0], [16], 0)


def test_a_curve_that_ends_on_another_closes_a_region_though_the_chords_miss():
    ray = curve([[0, 1], [0, 2]], 1), curve([[0, -2], [0, -1]], 1)
    counts, areas, _ = fill([circle(None), *ray], lambda x, y: outside_circle(x, y) * (2 + (x < 0)) // 2)
    assert counts == [0, 2, 3]
    assert areas[1:] == pytest.approx([8 - math.pi / 2] * 2, rel=1e-3)


def test_axes_of_very_different_scales():
    line = curve([[0, 0], [1e9, 1e-9]], 2)
    found = fill([line], lambda x, y: 2 * (y * 1e18 > x), Frame(0, 1e9, 0, 1e-9))
    assert found == ([0, 2], pytest.approx([0.5, 0.5]), 0)


def test_curves_that_coincide_add_their_gains():
    assert fill([circle(-2)] * 2, lambda x, y: 2 * outside_circle(x, y))[::2] == ([0, 4], 0)


def test_a_region_thinner_than_the_curves_error_is_kept():
    walls = [curve([[0, -2], [0, 2]], 2), curve([[1e-4, -2], [1e-4, 2]], -2)]
    assert fill(walls, lambda x, y: 2 * ((x < 0) | (x > 1e-4)))[::2] == ([0, 2, 2], 0)


def test_a_missing_curve_is_caught_by_the_second_count():
    assert fill([], outside_circle)[::2] == ([UNSETTLED], 1)


def test_a_missing_island_is_caught_by_the_grid():
    assert fill([], lambda x, y: 2 * (np.hypot(x - 1, y) < 0.1), points=5)[::2] == ([UNSETTLED], 1)


def test_a_wrong_side_is_caught():
    assert fill([circle(2)], outside_circle)[::2] == ([UNSETTLED] * 2, 2)


def coarse(model, **frame):
    return dk.stability_chart(model, {name: np.linspace(*ends, 9) for name, ends in frame.items()})


def test_the_stable_triangles_of_the_delayed_oscillator():
    # Between a = (n/2)**2 and ((n + 1)/2)**2 stands a triangle with sides of slope 1.
    chart = coarse("s^2 + a + b*exp(-2*pi*s)", a=(-1, 4), b=(-1.5, 1.5))
    areas = [region.polygon.area for region in chart.regions if region.stable]
    assert areas == pytest.approx([((2 * n + 1) / 4) ** 2 / 4 for n in (3, 2, 1, 0)], rel=1e-6)
    assert chart.stable_region.area == pytest.approx(sum(areas))


def test_the_spike_of_two_delays_is_part_of_one_region():
    chart = coarse("s + 1 + 2*exp(-a*s) + 1.5*exp(-b*s)", a=(0, 5), b=(0, 5))
    (stable,) = chart.stable_region.geoms
    assert stable.contains(shapely.MultiPoint([(0.1, 0.1), (1.45, 3.75)]))


@pytest.mark.parametrize(
    ("model", "frame"),
    [
        ("s^2 + 0.04*s + 1 + w*(1 - exp(-60/N*s))", {"N": (2, 15), "w": (0, 0.5)}),
        ("m*s^2 + s + k*exp(-s)", {"m": (-1, 2), "k": (-2, 4)}),
        ("s + 1 + (k*s + 0.5)*exp(-h*s)", {"h": (0, 3), "k": (-1.5, 1.5)}),
        pytest.param(
            "s*(2*s + 1) + (kd*s^2 + 0.8*s + ki)*exp(-4*s)", {"ki": (-0.2, 1), "kd": (-3, 3)}, marks=pytest.mark.slow
        ),
    ],
)
def test_regions_tile_the_frame_and_agree_with_verdicts(model, frame):
    regions, (low, high) = coarse(model, **frame).regions, np.transpose(list(frame.values()))
    assert sum(region.polygon.area for region in regions) == pytest.approx(np.prod(high - low))
    for point in np.random.default_rng(0).uniform(low, high, (8, 2)):
        (count,) = (count for count, polygon in regions if polygon.contains(shapely.Point(point)))
        verdict = dk.stability(dk.QuasiPolynomial(model).subs(dict(zip(frame, point, strict=True))))
        assert count == min(verdict.unstable_roots, dk.Chart.INFINITE)


def test_too_many_regions_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "REGIONS", 3)
    walls = [curve([[x, -2], [x, 2]], 2) for x in (0, 1)] + [curve([[-2, y], [2, y]], 2) for y in (0, 1)]
    with pytest.raises(dk.LimitError, match=r"regions.*: 4,"):
        fill(walls, outside_circle)
