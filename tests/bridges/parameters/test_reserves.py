import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import delaykit as dk
from delaykit.numeric.parameters.nyquist_path import Loops, meetings

AREA = dk.feedback("21*(0.4 + 0.4/s)*exp(-tau*s)/((10*s + 1)*(0.3*s + 1)*(0.1*s + 1) + 20)")
INTEGRATOR = dk.feedback("k*exp(-s)/s")


@pytest.mark.parametrize(
    ("model", "reserve", "expected"),
    [
        (AREA, {"gain_margin": 2}, 0.7273467),
        (AREA, {"phase_margin": 30}, 2.7994960),
        ("s + exp(-tau*s)", {"decay": 0.5}, 0.8546123),
        ("x' = -x(t - 0.3)", {"decay": 0.5}, 0.8546123),
        (dk.feedback("exp(-0.2*s)/s"), {"phase_margin": 45}, math.pi / 4),
        (dk.feedback(dk.DelaySystem([[[0]]], [0], B=[[1]], C=[[1]], input_delay=0.2)), {"gain_margin": 4}, math.pi / 8),
    ],
)
def test_reference_margins(model, reserve, expected):
    result = dk.delay_margin(model, **reserve)
    assert result.value == pytest.approx(expected, abs=1e-7)
    assert (result.limited_by, result.evidence) == (*reserve, "checked")


def test_each_holds_on_its_own_and_the_result_says_which_limits():
    result = dk.parameter_range(INTEGRATOR, "k", gain_margin=2, phase_margin=30, decay=0.1)
    assert np.ravel(result.intervals) == pytest.approx([0.1 * math.exp(-0.1), math.pi / 4])
    assert [limit for _, limit in result.limits] == ["decay", "gain_margin"]
    assert json.loads(json.dumps(result.to_dict()))["reserve"]["phase_margin"] == 30


def test_a_gain_margin_holds_all_the_way():
    model = dk.feedback("k*(s^2 + 2*s + 4)/(s*(s + 4)*(s + 6)*(s^2 + 1.4*s + 1))")
    (_, first), (second, third) = dk.parameter_range(model, "k").intervals
    assert second / first < 8  # so 8 k is stable again for some stable k
    assert np.ravel(dk.parameter_range(model, "k", gain_margin=8).intervals) == pytest.approx([0, first / 8])
    found = dk.parameter_range(model, "k", gain_margin=0.5).intervals
    assert np.ravel(found) == pytest.approx([0, first, 2 * second, third])


def test_a_phase_margin_is_lost_where_a_resonance_touches_the_unit_circle():
    """The new crossovers are born 90 degrees from -1, far short of the end of the path."""
    result = dk.parameter_range(dk.feedback("k/(s^2 + 0.002*s + 1)"), "k", (0, 1), phase_margin=170)
    assert np.ravel(result.intervals) == pytest.approx([0, 0.002 * math.sqrt(1 - 1e-6)], rel=1e-9)


@pytest.mark.slow
def test_later_windows_and_no_margin():
    model = dk.feedback("0.3*exp(-tau*s)/(s^2 + 0.1*s + 1)")
    result = dk.delay_margin(model, phase_margin=25)
    assert (result.value, result.limited_by) == (0, "phase_margin")
    low, high = result.windows[0]
    assert low == pytest.approx(result.plain.windows[1][0])
    assert min(angle % 360 for _, angle in dk.margins(model.subs(tau=high)).phase_margins) == pytest.approx(25)


def test_a_small_loop_gain_keeps_its_margins_at_every_delay():
    result = dk.delay_margin(dk.feedback("0.4*exp(-tau*s)/(s + 1)"), gain_margin=2, phase_margin=60)
    assert (result.value, result.limited_by, result.evidence) == (math.inf, None, "checked")


@pytest.mark.slow
def test_several_inputs_are_changed_one_at_a_time():
    plant = dk.TransferFunction([["exp(-tau*s)/s", "1/(s + 1)"], [0, "2*exp(-tau*s)/s"]])
    assert dk.delay_margin(dk.feedback(plant), gain_margin=2).value == pytest.approx(math.pi / 8)
    assert dk.delay_margin(dk.feedback(plant), phase_margin=60).value == pytest.approx(math.pi / 12)


def test_a_hold_is_no_mode():
    model = dk.feedback("2*K*hold(0.5)/(s + 1)")
    assert np.ravel(dk.parameter_range(model, "K", gain_margin=2).intervals) == pytest.approx([-0.5, 12.02185916 / 2])
    low, high = dk.parameter_range(model, "K", decay=0.5).intervals[0]
    assert low == pytest.approx(0.125 / (1 - math.exp(0.25)))
    assert dk.roots(model.subs(K=high)).values.real.max() == pytest.approx(-0.5)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_meetings_agree_with_a_closed_form(scale):
    """k exp(-s)/(s + 1), in any unit of time."""
    gains, w = np.linspace(0.1, 2.2, 50), brentq(lambda w: w + math.atan(w) - math.pi, 1, 3)
    N, D = np.zeros((2, 2, 2, 50))
    N[0, 1], D[0, 0], D[1, 0] = gains, 1, scale
    loops = Loops(np.outer([0, scale], np.ones(50)), N, D)
    assert (np.isnan(meetings(loops, complex(-math.log(2))).frequency) == (2 * gains < math.hypot(1, w))).all()
    crossover = np.sqrt(np.maximum(gains**2 - 1, 0))
    assert (np.isnan(meetings(loops, 1j).frequency) == (crossover + np.arctan(crossover) < math.pi - 1)).all()


@pytest.mark.parametrize(
    ("model", "arguments", "words"),
    [
        ("s + exp(-tau*s)", {"gain_margin": 2}, "gain margin needs a loop"),
        ("s + exp(-tau*s)", {"phase_margin": 30}, "phase margin needs a loop"),
        (AREA, {"gain_margin": -6}, "not decibels"),
        (AREA, {"phase_margin": 200}, "below 180"),
        (AREA, {"decay": -1}, "must not be negative"),
        (AREA, {"decay": math.nan}, "decay"),
        (AREA, {"decay": 0.1, "method": "routh"}, "numerically"),
    ],
)
def test_refusals(model, arguments, words):
    with pytest.raises(dk.DelayKitError, match=words):
        dk.delay_margin(model, **arguments)


@pytest.mark.slow
def test_the_plot_marks_the_limit_and_no_derivation_misleads():
    from matplotlib.figure import Figure

    for result in (dk.delay_margin(AREA, gain_margin=2), dk.parameter_range(INTEGRATOR, "k", gain_margin=2)):
        labels = dk.plot(result, Figure().subplots()).get_legend_handles_labels()[1]
        assert any(label.startswith("gain margin: 0.7") for label in labels)
        with pytest.raises(dk.InputError, match="plain"):
            dk.derivation(result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_resonant_loops_agree_with_their_margins(seed):
    rng = np.random.default_rng(seed)
    unit, damping, share, lag = 10.0 ** rng.integers(-3, 4), 10 ** rng.uniform(-2.5, -0.5), *rng.uniform(0.05, 1, 2)
    x, pole = f"({unit:g}*s)", rng.choice([1, 0, -0.1])
    plant = f"(1/({x} + {pole}) + {share:.2f}/({x}^2 + {6 * damping:.3g}*{x} + 9))*exp(-{lag * unit:.3g}*s)"
    model = dk.feedback(plant, dk.PID("k", f"{0.05 / unit:g}"))
    gain, phase, decay = round(rng.uniform(1.1, 2), 2), int(rng.uniform(10, 60)), float(f"{0.01 / unit:g}")
    result = dk.parameter_range(model, "k", gain_margin=gain, phase_margin=phase, decay=decay)
    beside = [end * side for end in np.ravel(result.intervals) for side in (1 - 1e-6, 1 + 1e-6)]
    for k in beside + [value for low, high in result.plain.intervals for value in rng.uniform(low, high, 4)]:
        found = dk.margins(loop := model.subs(k=k))
        keeps = found.gain_margin > gain and all(angle % 360 > phase for _, angle in found.phase_margins)
        keeps = keeps and not len(dk.roots(loop, right_of=-decay).values)
        assert keeps == any(low < k < high for low, high in result.intervals)


@pytest.mark.slow
def test_a_measured_loop_has_the_reserve_of_its_model():
    w, controller = np.linspace(0.02, 30, 1500), dk.PID(kp="k", delay=0.1)
    rig = dk.Receptance(w, 1 / (40 - w**2 + 0.5j * w), unit="rad/s")
    measured, exact = (
        dk.parameter_range(dk.feedback(plant, controller), "k", (0, 20), gain_margin=1.2, phase_margin=30)
        for plant in (rig, "1/(s^2 + 0.5*s + 40)")
    )
    assert np.ravel(measured.intervals) == pytest.approx(np.ravel(exact.intervals), rel=1e-3)
    assert measured.evidence == "estimated"
