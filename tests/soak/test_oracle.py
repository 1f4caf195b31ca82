"""The oracle itself, against closed forms."""

import math
from fractions import Fraction

import pytest

from soak import Unsure
from soak.quasi import S, determinant, lag, unstable_roots


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("delay", [0.1, 1.5707, 1.5709, 7.9, 400])
def test_a_pair_crosses_at_each_odd_quarter_turn(delay, scale):
    assert unstable_roots(S + scale * lag(delay / scale)) == 2 * math.ceil((delay - math.pi / 2) / math.tau)


def test_repeated_light_modes_real_roots_and_neutral_factors():
    assert unstable_roots((S**2 + 1e-5 * S + 1) ** 3 * (S**2 - 1e-9 * S + 4) * (S - 3)) == 3
    product = (S * (1 + 0.6 * lag(1)) + 1) * (S * (1 + 0.6 * lag(1.001)) - 0.1)
    assert unstable_roots(product, floor=0.16) == 1


def test_a_shifted_line_and_a_determinant():
    f = determinant([[S, -1], [lag(1), 1]])  # its rightmost roots have the real part -0.3181315
    assert [unstable_roots(f.shifted(line)) for line in (-0.31813, -0.31814)] == [0, 2]


@pytest.mark.parametrize("f", [S + 1 - lag(1), S**2 + Fraction(1, 3), S * (1 + lag(1)) + 1], ids=str)
def test_it_does_not_guess_on_a_boundary(f):
    with pytest.raises(Unsure):
        unstable_roots(f)
