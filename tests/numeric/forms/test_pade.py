import numpy as np

from delaykit.numeric.forms.pade import pade_lines


def test_pade_lines_are_the_textbook_approximants():
    A, B, C, D = pade_lines(np.array([2.0, 0.5]), np.array([1, 2]))
    s = 0.3 + 0.7j
    x = 0.5 * s
    expected = np.diag([(1 - s) / (1 + s), (12 - 6 * x + x**2) / (12 + 6 * x + x**2)])
    np.testing.assert_allclose(C @ np.linalg.solve(s * np.eye(3) - A, B) + D, expected, atol=1e-14)
