import math

import numpy as np
import pytest
import scipy

from delaykit.numeric.crossings.real_zeros import real_zeros
from delaykit.numeric.forms.pade import pade_lines
from delaykit.numeric.spectrum.marching import INFINITE, ON_BOUNDARY, march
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


def test_two_zeros_cannot_hide_between_samples():
    def sample(w):
        return ((w - 3) * (w - 3.0001) * np.exp(-w))[None], np.exp(-w).max(axis=1)[None]

    (found,) = real_zeros(sample, np.array([0.0, 1, 10]))
    np.testing.assert_allclose(found.points, [3, 3.0001], rtol=1e-9)


def test_pade_lines_are_the_textbook_approximants():
    A, B, C, D = pade_lines(np.array([2.0, 0.5]), np.array([1, 2]))
    s = 0.3 + 0.7j
    x = 0.5 * s
    expected = np.diag([(1 - s) / (1 + s), (12 - 6 * x + x**2) / (12 + 6 * x + x**2)])
    np.testing.assert_allclose(C @ np.linalg.solve(s * np.eye(3) - A, B) + D, expected, atol=1e-14)
