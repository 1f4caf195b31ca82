import numpy as np
import pytest

from delaykit.numeric.errors import LimitError
from delaykit.numeric.planes.axis import Axis
from delaykit.numeric.planes.closed_form import closed_curves
from delaykit.numeric.planes.parts import Parts


def turning(zeta, knots=None):
    """1 + w (1 - z) G, for one mode."""

    def at(w):
        mode = 1 - w**2 + 2j * zeta * w
        values = np.array([mode, 1 + 0 * mode, 0 * mode, -1 + 0 * mode])
        return values, np.abs(values) + np.multiply.outer([1, 0, 0, 0], 1 + w**2)

    return Parts(at, knots=knots)


@pytest.mark.parametrize("zeta", [0.05, 1e-3, 1e-6])
def test_each_lobe_reaches_its_lowest_point_however_narrow_the_resonance(zeta):
    lobes = closed_curves(turning(zeta), (Axis(False, 0, 10 * zeta), Axis(True, 0, 20)), 3.0)
    assert sorted(lobe.branch for lobe in lobes)[:3] == [(0,), (1,), (2,)]
    for lobe in (lobe for lobe in lobes if lobe.branch < (3,)):
        assert lobe.points[:, 0].min() == pytest.approx(2 * zeta * (1 + zeta), rel=1e-8)
        assert lobe.points[[0, -1], 0].tolist() == [10 * zeta] * 2


def test_measured_parts_give_the_curves_of_their_band():
    lobes = closed_curves(turning(0.05, np.linspace(0.5, 1.2, 50)), (Axis(False, 0, 1), Axis(True, 0, 12)))
    assert {lobe.frequencies.max() for lobe in lobes} >= {1.2}
    for lobe in lobes:
        w, (gain, delay) = lobe.frequencies, lobe.points.T
        assert np.abs(1 - w**2 + 0.1j * w + gain * (1 - np.exp(-1j * w * delay))).max() < 1e-9


def test_too_many_curves_are_refused_with_their_number():
    with pytest.raises(LimitError, match=r"boundary curves in the frame: 27,\d\d\d, but the limit is"):
        closed_curves(turning(0.05), (Axis(False, 0, 1), Axis(True, 0, 1e5)), 3.0)


def test_measured_parts_have_their_singular_lines():
    curves = closed_curves(turning(0, np.linspace(0.5, 1.2, 40)), (Axis(False, -0.2, 0.2), Axis(True, 1, 7)))
    lines = [curve for curve in curves if np.abs(curve.points[:, 0]).max() < 1e-9]
    assert sum(np.ptp(line.points[:, 1]) for line in lines) == pytest.approx(6)
    assert np.concatenate([line.frequencies for line in lines]) == pytest.approx(1)
