import math

import numpy as np
import pytest

import delaykit as dk
from delaykit.bridges.planes.regions import filled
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
