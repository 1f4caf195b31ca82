import json
import math

import numpy as np
import pytest
import shapely
from scipy.special import lambertw

import delaykit as dk
from delaykit.numeric.planes.curve import Frame
from delaykit.numeric.planes.outline import Fineness, outline

LOOP = dk.feedback("k*exp(-tau*s)/s")
GRIDS = {"k": np.linspace(0.15, 3, 9), "tau": np.linspace(0.1, 2.1, 9)}
K, TAU = np.meshgrid(*GRIDS.values(), indexing="ij")


@pytest.mark.parametrize(
    ("reserve", "product"),
    [({"gain_margin": 2}, math.pi / 4), pytest.param({"phase_margin": 30}, math.pi / 3, marks=pytest.mark.slow)],
)
def test_an_integrator_keeps_a_margin_below_a_hyperbola(reserve, product):
    chart = dk.stability_chart(LOOP, GRIDS, **reserve)
    assert (chart.stable == (product > K * TAU)).all()
    (curve,) = chart.boundaries
    assert curve.prod(axis=1) == pytest.approx(product, rel=1e-3)
    assert np.median(np.abs(curve.prod(axis=1) - product)) < 1e-8
    area = 2.1 * (product / 2.1 - 0.15) + product * math.log(3 * 2.1 / product) - 0.1 * 2.85
    assert chart.stable_region.area == pytest.approx(area, rel=1e-3)


def test_each_point_says_what_it_lacks():
    chart = dk.stability_chart(LOOP, GRIDS, gain_margin=1.2, phase_margin=40, decay=0.3)
    lacks = [
        math.pi / 2 < K * TAU,
        math.pi / 2.4 < K * TAU,
        lambertw(-K * TAU).real / TAU > -0.3,
        math.radians(50) < K * TAU,
    ]
    assert (chart.limited_by == np.select(lacks, ["stability", "gain_margin", "decay", "phase_margin"], "")).all()
    assert (chart.stable == (chart.limited_by == "")).all()
    assert "lacks the phase margin" in str(chart)


@pytest.mark.slow
def test_a_conditionally_stable_loop_keeps_no_margin_across_its_gap():
    model = dk.feedback("k*(s^2 + 2*s + 4)*exp(-tau*s)/(s*(s + 4)*(s + 6)*(s^2 + 1.4*s + 1))")
    chart = dk.stability_chart(model, {"k": np.linspace(1, 20, 9), "tau": [0, 0.001]}, gain_margin=8)
    first = dk.parameter_range(model.subs(tau=0), "k").intervals[0][1]
    assert chart.stable.sum() == 2
    assert chart.stable_region.bounds[2] == pytest.approx(first / 8, rel=1e-3)
    assert json.loads(json.dumps(chart.to_dict()))["reserve"]["gain_margin"] == 8


def test_a_margin_needs_a_loop():
    with pytest.raises(dk.InputError, match="needs a loop"):
        dk.stability_chart("s + k*exp(-tau*s)", GRIDS, phase_margin=30)


def test_an_outline_has_its_corners_and_its_hole():
    shape = shapely.Polygon([(0.1, 0.1), (1.5, 0.3), (0.3, 0.9)]) - shapely.Point(0.4, 0.4).buffer(0.1, 64)
    rings = outline(lambda x, y: shapely.contains_xy(shape, x, y), Frame(0, 1, 0, 1), Fineness(32, 1e-9, 14))
    found = shapely.MultiLineString(rings)
    assert found.hausdorff_distance((shape & shapely.box(0, 0, 1, 1)).boundary) < 1e-3


@pytest.mark.slow
def test_the_frame_of_the_gains_grows_to_reach_a_decay_rate():
    """s^2 + (1 + kp) s + ki, at s - 50, has positive coefficients."""
    chart = dk.stabilizing_gains("1/(s + 1)", decay=50)
    kp, ki = np.meshgrid(*chart.grids, indexing="ij")
    assert chart.stable.any()
    assert (chart.stable == ((kp > 99) & (ki > 50 * (1 + kp) - 2500))).all()


def test_gains_with_a_gain_margin_are_the_stable_ones_scaled():
    kp, ki = np.linspace(0.1, 6, 5), np.linspace(0.1, 3, 5)
    doubled = dk.stabilizing_gains("2*exp(-s)/(4*s + 1)", kp=kp, ki=ki)
    assert (dk.stabilizing_gains("exp(-s)/(4*s + 1)", kp=kp, ki=ki, gain_margin=2).stable == doubled.stable).all()
