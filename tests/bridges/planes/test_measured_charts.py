import pickle

import numpy as np
import pytest

import delaykit as dk

W = np.linspace(0.02, 20, 1000)
PLANT = "1/(s^2 + 0.2*s + 1)"


def response(w, stiffness=1):
    return 1 / (stiffness - w**2 + 0.2j * w)


RIG = dk.Receptance(W, response(W))
GAIN, DELAY = np.linspace(-1.5, 1.5, 6), np.linspace(0, 10, 5)


@pytest.mark.parametrize(
    ("controller", "grids"),
    [
        ("k*exp(-tau*s)", {"k": GAIN, "tau": DELAY}),
        ("(kp + ki/s + 0.5*s)*exp(-0.3*s)", {"kp": 2 * GAIN, "ki": [-0.5, 0, 0.5, 2]}),
        pytest.param("0.3*exp(-a*s) + 0.2*exp(-b*s)", {"a": DELAY, "b": DELAY}, marks=pytest.mark.slow),
    ],
)
def test_counts_and_curves_are_those_of_the_model(controller, grids):
    chart, model = dk.stability_chart(dk.feedback(RIG, controller), grids), dk.feedback(PLANT, controller)
    np.testing.assert_array_equal(chart.unstable_roots, dk.stability_chart(model, grids).unstable_roots)
    assert chart.evidence == chart.curves.evidence == "estimated"
    assert "0.02 to 20 rad/s" in str(chart)
    function = dk.lambdify(dk.characteristic(model).expr)
    assert len(chart.boundaries) > 1
    for curve in chart.curves.curves:
        values = function(s=1j * curve.frequencies, **dict(zip(grids, curve.points.T, strict=True)))
        assert np.abs(values).max() < 1e-3
    assert min(region.unstable_roots for region in chart.regions) == 0


@pytest.mark.parametrize("controller", ["k*exp(-tau*s)/(s^2 + 4)", "k*hold(tau + 1)", "exp(-tau*s)/(s + k)"])
@pytest.mark.slow
def test_controllers_with_modes_of_their_own(controller):
    grids = {"k": GAIN, "tau": DELAY[:3] / 2}
    found, expected = (dk.stability_chart(dk.feedback(plant, controller), grids) for plant in (RIG, PLANT))
    np.testing.assert_array_equal(found.unstable_roots, expected.unstable_roots)


@pytest.mark.parametrize(("rate", "stiffness"), [pytest.param(1, 1, marks=pytest.mark.slow), (3e3, 2e7)])
def test_the_lowest_point_of_the_lobes(rate, stiffness):
    cut = dk.feedback(dk.Receptance(rate * W, response(W) / stiffness), "w*(1 - exp(-60/N*s))")
    chart = dk.stability_chart(cut, {"N": [5 * rate, 30 * rate], "w": [0, stiffness]})
    lowest = min(lobe[:, 1].min() for lobe in chart.boundaries)
    assert lowest == pytest.approx(2 * 0.1 * 1.1 * stiffness, rel=2e-3)
    assert pickle.loads(pickle.dumps(chart._counter))(*np.array([[9.0 * rate], [0.0]])) == [0]


def test_nothing_is_claimed_where_the_band_ends_too_soon():
    short = dk.Receptance(W[:100], response(W[:100]))
    with pytest.warns(dk.DelayKitWarning) as caught:
        chart = dk.stability_chart(dk.feedback(short, "k*exp(-tau*s)"), {"k": [0.1, 5], "tau": [0.1, 1]})
    assert chart.unstable_roots.tolist() == [[0, 0], [chart.UNSETTLED] * 2]
    assert any("where the band ends" in str(warning.message) for warning in caught)
    assert max(curve.frequencies.max() for curve in chart.curves.curves if curve.kind == "pair") <= W[99]


@pytest.mark.filterwarnings("ignore::delaykit.DelayKitWarning")
def test_nor_where_it_starts_too_late():
    late = dk.feedback(dk.Receptance(W[35:], response(W[35:])), "k*exp(-tau*s)")
    chart = dk.stability_chart(late, {"k": [-0.8, 0.1], "tau": [0.1, 1]})
    assert chart.unstable_roots.tolist() == [[chart.UNSETTLED] * 2, [0, 0]]
    assert "not yet static" in chart.note


@pytest.mark.slow
def test_a_boundary_of_one_frequency_is_found():
    # Routh, for s^3 + (0.2 + kd) s^2 + 2 s + ki: 0 < ki < 2 (0.2 + kd).
    chart = dk.stability_chart(dk.feedback(RIG, dk.PID(1, "ki", "kd")), {"ki": [0.1, 3], "kd": [0, 2]})
    ki, kd = np.vstack(chart.boundaries).T
    np.testing.assert_allclose(ki, 2 * (0.2 + kd), atol=2e-3)


@pytest.mark.slow
def test_two_directions_are_traced():
    values = np.einsum("kw,kj->wkj", [response(W), response(W, 2)], np.eye(2))
    cut = dk.feedback(dk.Receptance(W, values), "k*(1 - exp(-tau*s))")
    chart = dk.stability_chart(cut, {"tau": [3, 6], "k": [0, 0.4]})
    assert min(curve[:, 1].min() for curve in chart.boundaries) == pytest.approx(0.22, rel=2e-3)
    assert "traced" in chart.curves.note


@pytest.mark.parametrize(
    ("controller", "name", "within"),
    [
        ("k*exp(-s)", "k", None),
        ("1 + ki/s + s", "ki", None),
        pytest.param("0.3*exp(-tau*s)", "tau", (0, 8), marks=pytest.mark.slow),
    ],
)
def test_ranges_are_those_of_the_model(controller, name, within):
    found, expected = (dk.parameter_range(dk.feedback(plant, controller), name, within) for plant in (RIG, PLANT))
    np.testing.assert_allclose(found.intervals, expected.intervals, rtol=1e-3)
    ends = [[result.frequency_at(result.intervals[0][1])] for result in (found, expected)]
    np.testing.assert_allclose(*ends, rtol=1e-3)
    assert found.evidence == "estimated"


def test_the_range_of_a_delay_needs_bounds():
    with pytest.raises(dk.InputError, match="within="):
        dk.parameter_range(dk.feedback(RIG, "exp(-tau*s)"), "tau")
