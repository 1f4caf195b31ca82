import numpy as np

from delaykit.numeric.crossings.real_zeros import real_zeros


def test_two_zeros_cannot_hide_between_samples():
    def sample(w):
        return ((w - 3) * (w - 3.0001) * np.exp(-w))[None], np.exp(-w).max(axis=1)[None]

    (found,) = real_zeros(sample, np.array([0.0, 1, 10]))
    np.testing.assert_allclose(found.points, [3, 3.0001], rtol=1e-9)
    assert not found.blurs.any()


def test_a_pair_that_rounding_hides_is_reported_with_its_width():
    def sample(w):
        return (w**2 - 6 * w + 9 - 1e-18)[None], np.full((1, len(w)), 36.0)

    (found,) = real_zeros(sample, np.array([0.0, 1, 10]))
    assert list(found.slopes) == [0]
    assert abs(found.points[0] - 3) + 1e-9 < found.blurs[0] < 1e-5


def test_two_close_double_zeros_stay_two():
    def sample(w):
        values = ((w - 3) * (w - 3.0001)) ** 2
        return values[None], values.max(axis=1)[None] + 1e-8

    (found,) = real_zeros(sample, np.array([0.0, 1, 10]))
    np.testing.assert_allclose(found.points, [3, 3.0001], rtol=1e-7)


def test_a_function_that_barely_leaves_the_noise_keeps_its_zeros():
    def sample(w):
        return (1e-11 * (w - 3) * (w - 6))[None], np.ones((1, len(w)))

    (found,) = real_zeros(sample, np.array([0.0, 1, 10]))
    np.testing.assert_allclose(found.points, [3, 6], atol=0.05)
    assert list(found.slopes) == [-1, 1]
