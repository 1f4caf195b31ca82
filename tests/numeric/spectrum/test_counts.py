import math

import numpy as np
import pytest
import scipy

from delaykit.numeric.spectrum.marching import INFINITE, ON_BOUNDARY, march
from delaykit.numeric.spectrum.regions import half_plane
from delaykit.numeric.spectrum.scalar_function import ScalarFunction
from delaykit.numeric.spectrum.winding import Box, RootOnContour, count_in

SCALAR = ScalarFunction.of([(1, 0.0, 1.0), (0, 1.0, 1.0)])  # s + exp(-s)


@pytest.mark.parametrize("box", [Box(-1, 1, -2, 2), Box(-4, 0, -40, 40), Box(-6, -2.5, 10, 300), Box(0, 5, -9, 9)])
def test_the_count_is_that_of_lamberts_branches(box):
    assert count_in(SCALAR, box) == box.holds(scipy.special.lambertw(-1, np.arange(-100, 100))).sum()


def test_a_contour_through_a_root_is_not_counted():
    with pytest.raises(RootOnContour):
        count_in(SCALAR, Box(scipy.special.lambertw(-1).real, 1, -2, 2))


def test_marching_counts_a_pair_for_each_crossing_delay_passed():
    delays = np.array([0.1, 1.5, math.pi / 2, 1.6, 7.8, 7.9, 40])
    coefficients = np.array([[0.0, 1], [1, 0]])[:, :, None] * np.ones(len(delays))
    assert march(np.array([0 * delays, delays]), coefficients).tolist() == [0, 0, ON_BOUNDARY, 2, 2, 4, 14]


def test_marching_knows_a_chain_right_of_the_axis():
    assert march(np.array([[0.0], [1]]), np.array([[[1.0], [0]], [[1], [2]]])).tolist() == [INFINITE]


def test_a_half_plane_may_be_far_wider_than_the_roots_of_a_polynomial():
    assert half_plane(ScalarFunction.of([(1, 0.0, 1.0)]), -2e5)[1] == 1
