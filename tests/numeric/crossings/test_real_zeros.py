import numpy as np

from delaykit.numeric.crossings.real_zeros import real_zeros


def test_two_zeros_cannot_hide_between_samples():
    def sample(w):
        return ((w - 3) * (w - 3.0001) * np.exp(-w))[None], np.exp(-w).max(axis=1)[None]

    (found,) = real_zeros(sample, np.array([0.0, 1, 10]))
    np.testing.assert_allclose(found.points, [3, 3.0001], rtol=1e-9)
