import json
import math

import numpy as np
import pytest
from support import ROOT

import delaykit as dk

CASES = json.loads((ROOT / "tests" / "cases" / "hopf.json").read_text())
HUTCHINSON = math.sqrt(40 / (3 * math.pi - 2))


def at(point, *lines):
    return dk.Equations(list(lines), equilibrium=point)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_cases(case):
    found = dk.hopf(case["model"], "tau")
    assert (found.value, found.frequency) == pytest.approx((case["delay"], case["frequency"]), rel=1e-12)
    assert (found.supercritical, found.evidence) == (case["supercritical"], "checked")
    if "amplitude" in case:
        assert found.amplitudes["x"] == pytest.approx(case["amplitude"], rel=1e-10)
    assert json.loads(json.dumps(found.to_dict()))["supercritical"] is case["supercritical"]


def test_van_der_pol_has_the_amplitude_of_averaging():
    found = dk.hopf("x'' - mu x' + x^2 x' + x = 0", "mu")
    assert (found.value, found.frequency, found.amplitudes["x"]) == pytest.approx((0, 1, 2))


def test_lorenz_jumps_where_its_equilibrium_has_moved_to():
    lorenz = at({"x": "sqrt(8/3*(r - 1))"}, "x' = 10 (y - x)", "y' = r x - y - x z", "z' = x y - 8/3 z")
    found = dk.hopf(lorenz, "r")
    assert (found.value, float(found.equilibrium["z"])) == pytest.approx((470 / 19, 451 / 19))
    assert found.supercritical is False


def test_units_and_an_algebraic_line_only_scale_the_amplitude():
    model = at({"x": "1e-9"}, "x' = 1e6 x (1 - y(t - tau))", "y = 1e9 x")
    found = dk.hopf(model, "tau")
    assert found.amplitudes == pytest.approx({"x": 1e-6 * HUTCHINSON, "y": 1e3 * HUTCHINSON}, rel=1e-9, abs=0)
    assert found.evidence == "checked"


@pytest.mark.slow
def test_a_gamma_kernel_is_its_chain():
    kernel = dk.hopf(at(1, "x' = k x (1 - integral(r exp(-r) x(t - r)^2, r, 0, inf))"), "k")
    chain = dk.hopf(at(1, "x' = k x (1 - z)", "y' = x^2 - y", "z' = y - z"), "k")
    assert (kernel.amplitudes["x"], kernel.evidence) == (pytest.approx(chain.amplitudes["x"]), "checked")


@pytest.mark.slow
@pytest.mark.parametrize(
    "lines",
    [
        ("x' = -x - 2 tanh(y(t - tau)) + y^2/2", "y' = -y + 2 sin(x(t - 0.3))"),
        ("x' + 0.3 x'(t - tau) = -tanh(x(t - tau))",),
        ("x' = -integral(sin(x(t - r)) + x(t - r)^2, r, 0, tau)",),
    ],
)
def test_the_amplitude_and_the_frequency_are_those_of_a_simulation(lines):
    model = at(0, *lines)
    found = dk.hopf(model, "tau")
    step = 0.004 * found.frequency / found.speed
    frequency, until = found.frequency + step * found.frequency_slope, 600 / found.frequency
    sizes = {x: size * math.sqrt(step) for x, size in found.amplitudes.items()}
    history = {x: f"{0.9 * sizes[x]}*cos({frequency}*t + ({found.phases[x]}))" for x in sizes}
    response = dk.simulate(model.subs(tau=found.value + step), until, history=history, tolerance=1e-6)
    times = np.linspace(until - 4 * math.pi / frequency, until, 400, endpoint=False)
    waves = np.reshape(response(times), (-1, 400)) @ np.exp(-1j * frequency * times) / 200
    assert np.abs(waves) == pytest.approx(list(sizes.values()), rel=0.03)


@pytest.mark.parametrize("line", ["x' = -x(t - tau)", "x' = -x(t - tau) + x^5", "x' = -exp(-x) (exp(x(t - tau)) - 1)"])
def test_a_vanishing_coefficient_is_undecided(line):
    """The last is linear in exp(x), so its terms of second and third order cancel."""
    found = dk.hopf(at(0, line), "tau")
    assert (found.value, found.supercritical, found.amplitudes) == (pytest.approx(math.pi / 2), None, {})
    assert "undecided" in str(found)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["x' = p x - x^3"], "p = 0 a real root"),
        (["x' = -2 x + tanh(x(t - p))"], "no root crosses"),
        (["x'' - p^3 x' + x^2 x' + x = 0"], "no speed"),
        (["x' = -x(t - p) + x abs(x)"], "no third derivative"),
        (["x' = -tanh(x(t - p))", "y' = -tanh(y(t - p))"], "the same pair again"),
        (["x'' - p x' + x = x y", "y'' - p y' + 4 y = x^2"], "a second pair"),
        (["x'' - p x' + x = x y", "y' = p y + x^2"], "root"),
    ],
)
def test_what_is_no_simple_hopf_point_is_refused_with_its_cause(lines, words):
    with pytest.raises(dk.DelayKitError, match=words):
        dk.hopf(at(0, *lines), "p")


def test_the_model_s_own_value_or_bounds_choose_among_several():
    model = at(0, "x'' + 0.1 x' + x = -0.3 tanh(x(t - tau))")
    (_, first), (second, third), *_ = dk.delay_margin(model).windows
    assert dk.hopf(model, "tau").value == pytest.approx(first)
    assert dk.hopf(model.with_values(tau=third - 0.1), "tau").value == pytest.approx(third)
    regained = dk.hopf(model, "tau", within=(first + 0.1, third - 0.1))
    assert (regained.value, regained.speed < 0) == (pytest.approx(second), True)


def test_the_plot_puts_an_unstable_orbit_on_the_stable_side():
    from matplotlib.figure import Figure

    orbit = dk.plot(dk.hopf(CASES[2]["model"], "tau"), Figure().subplots()).lines[2]
    assert (orbit.get_linestyle(), orbit.get_xdata().max()) == ("--", pytest.approx(math.pi / 2))
