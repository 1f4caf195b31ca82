import mpmath
import numpy as np
import pytest

import delaykit as dk
from delaykit.numeric.errors import UndecidedError
from delaykit.numeric.spectrum.quotient import divided
from delaykit.numeric.spectrum.scalar_function import ScalarFunction
from delaykit.numeric.spectrum.verdict import count_unstable


@pytest.mark.parametrize("period", [1e-4, 1, 1e3])
@pytest.mark.parametrize("power", [1, 3])
def test_a_power_of_a_hold_is_accurate_at_every_distance_from_zero(period, power):
    terms = [(0, k * period, (-1) ** k * float(mpmath.binomial(power, k))) for k in range(power + 1)]
    function = divided(ScalarFunction.of(terms), [0] * power)
    x = np.append(1e-100, np.logspace(-16, 0.7, 40)) * (0.6 + 0.8j)
    value, slope = function.log(x / period)
    assert np.exp(value) == pytest.approx((-np.expm1(-x) / x * period) ** power, rel=1e-12, abs=0)
    with mpmath.workdps(150):
        expected = [complex(1 / mpmath.expm1(mpmath.mpc(point)) - 1 / mpmath.mpc(point)) for point in x]
    assert slope / period / power == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("gain", "counts"), [(-1.001, (1, 0)), (-1, (0, 1)), (-0.999, (0, 0)), (12.0218, (0, 0)), (12.0219, (2, 0))]
)
def test_a_loop_with_a_hold_is_stable_within_its_range_of_gain(gain, counts):
    result = dk.stability(dk.feedback(f"{gain}*2*hold(0.5)/(s + 1)"))
    assert (result.unstable_roots, result.on_axis) == counts


def test_a_long_quiet_contour_counts_the_turn_of_the_divisor():
    # (s + 1000) s^3 + (1 - exp(-50 s))^3 / 1000, whose loop gain is at most 1/8.
    terms = [(4, 0, 1), (3, 0, 1e3), *((0, 50.0 * k, c / 1e3) for k, c in enumerate([1, -3, 3, -1]))]
    assert count_unstable(divided(ScalarFunction.of(terms), [0] * 3)) == (0, 0)


def test_a_root_that_is_not_there_is_not_divided_out():
    with pytest.raises(UndecidedError, match="root at s = 0"):
        count_unstable(divided(ScalarFunction.of([(1, 0, 1), (0, 1, 1)]), [0]))
