import json
import math

import numpy as np
import pytest
import scipy.optimize
from support import ROOT, cases, chain

import delaykit as dk

INF = math.inf


def random_loop(seed, delayed=True):
    generator = np.random.default_rng(seed)
    poles = [*-(10 ** generator.uniform(-1, 1.5, generator.integers(1, 4))), *[0] * generator.integers(2)]
    if generator.random() < 0.5:
        pair = 10 ** generator.uniform(-0.5, 1) * (1j - 10 ** generator.uniform(-4, -0.5))
        poles += [pair, pair.conjugate()]
    poles[0] *= generator.choice([1, 1, 1, -0.1])
    top = 10 ** generator.uniform(-1, 1.5) * np.atleast_1d(
        np.poly(generator.normal(-1, 2, generator.integers(len(poles))))
    )
    return top, np.poly(poles).real, round(10 ** generator.uniform(-2, 0), 3) * delayed


def as_loop(top, bottom, delay):
    return dk.TransferFunction(top, bottom) * dk.TransferFunction(f"exp(-{delay}*s)")


@pytest.mark.parametrize("case", cases("loop_margins"))
def test_case_file(case):
    result = dk.margins(dk.load(case["model"]))
    assert (result.unstable_roots, result.stable) == (case["unstable_roots"], not case["unstable_roots"])
    assert result.delay_margin == pytest.approx(case["delay_margin"], rel=1e-9)
    np.testing.assert_allclose(result.phase_margins, case["phase_margins"], rtol=1e-9)
    np.testing.assert_allclose(result.gain_margins[:3], case["first_gain_margins"], rtol=1e-9)
    assert ("UNSTABLE" in str(result).splitlines()[2]) != result.stable
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("seed", range(40))
def test_delay_free_loops_agree_with_python_control(seed):
    control = pytest.importorskip("control")
    loop = control.tf(*random_loop(seed, delayed=False)[:2])
    gains, phases, _, at_phase, at_gain, _ = control.stability_margins(loop, returnall=True)
    result = dk.margins(loop)
    assert result.unstable_roots == np.sum(control.feedback(loop).poles().real > 0)
    np.testing.assert_allclose(np.reshape(result.phase_margins, (-1, 2)), np.c_[at_gain, phases], rtol=1e-6)
    np.testing.assert_allclose(
        np.reshape(result.gain_margins, (-1, 2)), np.c_[at_phase, gains][at_phase > 0], rtol=1e-6
    )


@pytest.mark.parametrize("seed", range(60))
def test_each_margin_puts_a_root_on_the_axis(seed):
    top, bottom, delay = random_loop(seed)
    result = dk.margins(as_loop(top, bottom, delay))
    frequencies = np.append(np.geomspace(1e-4, 1e4, 100_000), min(result.ms_frequency, 1e12) + 1e-12)
    L = np.polyval(top, 1j * frequencies) / np.polyval(bottom, 1j * frequencies) * np.exp(-1j * delay * frequencies)
    assert np.max(1 / np.abs(1 + L)) == pytest.approx(result.ms, rel=1e-8)
    if not result.stable:
        assert (result.gain_range, result.delay_margin) == (None, 0)
        return
    for gain in (gain for gain in result.gain_range if 0 < gain < INF):
        assert dk.roots(dk.feedback(as_loop(gain * top, bottom, delay))).abscissa == pytest.approx(0, abs=1e-8)
    if result.delay_margin < 1e3:
        assert dk.roots(dk.feedback(as_loop(top, bottom, delay + result.delay_margin))).abscissa == pytest.approx(
            0, abs=1e-8
        )


@pytest.mark.parametrize(
    ("text", "gain_range", "delay_margin", "ms"),
    [
        ("2/(s - 1)", (0.5, INF), math.pi / 3 / 3**0.5, 1),
        ("0.5*exp(-s)", (0, 2), INF, 2),
        ("0.5*(s + 1)/(s + 2)*exp(-s)", (0, 2), INF, 2),
        ("(2*s + 1)/(s + 1)", (0, INF), 0, 0.5),
        ("-0.25*(s + 1)/(s + 2)", (0, 4), INF, 4 / 3),
        ("s/(s^2 + 1)", (0, INF), math.pi / (1 + 5**0.5), 1),
        ("1/(s + 1)", (0, INF), INF, 1),
        ("1e6*exp(-1e-6*s)/s", (0, math.pi / 2), (math.pi / 2 - 1) * 1e-6, None),
        ("0", (0, INF), INF, 1),
    ],
)
def test_known_margins(text, gain_range, delay_margin, ms):
    result = dk.margins(text)
    assert result.gain_range == pytest.approx(gain_range, rel=1e-9)
    assert result.delay_margin == pytest.approx(delay_margin, rel=1e-9)
    assert ms is None or result.ms == pytest.approx(ms, rel=1e-9)


def test_a_very_narrow_resonance_has_two_crossovers():
    # |L| = 1 where (w**2 - 100)**2 = 4e-12 - 4e-14 w**2 / 4.
    (low, _), (high, _) = dk.margins("2e-6*exp(-0.3*s)/(s^2 + 1e-7*s + 100)").phase_margins
    assert (high - low, high + low) == pytest.approx((3**0.5 * 1e-7, 20), rel=1e-5)


def test_a_smith_predictor_has_margins_though_its_closed_loop_has_no_delay():
    # With the gain k the closed loop is s + 1 + (k - 1) exp(-3 s), which crosses where tan(3 w) = -w.
    w = scipy.optimize.brentq(lambda w: math.tan(3 * w) + w, 0.6, 1)
    assert dk.margins("exp(-3*s)/(s + 1 - exp(-3*s))").gain_range == pytest.approx((0, 1 + math.hypot(1, w)))


def test_a_delay_inside_the_controller():
    for g, h, degrees in ((1, 0.1, 115.3), (0.5, 0.005, 120.8), (5, 0.1, 39.3), (10, 0.01, 18.5), (10, 0.1, 35.7)):
        s = 1j * np.linspace(0, 30 / h, 100_000)
        crossovers = np.count_nonzero(np.diff(np.abs((1.95 + 2 * g + g * (1 - np.exp(-h * s)) / h) / (s + 0.05)) > 1))
        controller = dk.PID(kp=1.95 + 2 * g + g / h) + dk.PID(kp=-g / h, delay=h)
        result = dk.margins(dk.loop("1/(s + 0.05)", controller))
        assert (round(abs(result.phase_margin), 1), len(result.phase_margins)) == (degrees, crossovers)


def test_matrices_a_callable_and_a_fraction_give_the_same_margins():
    M, C, K, B = chain(10)
    controller = dk.PID(kp=0.5, kd=1.5, delay=0.5)
    plants = (
        dk.SecondOrder(M, C, K, B, sensors=B.T),
        dk.Receptance(lambda s: np.linalg.solve(M * s**2 + C * s + K, B)[0]),
    )
    fraction = dk.TransferFunction(
        *(dk.characteristic(dk.SecondOrder(M[k:, k:], C[k:, k:], K[k:, k:])).expr for k in (1, 0))
    )
    expected = dk.margins(dk.loop(fraction, controller))
    for plant in plants:
        result = dk.margins(dk.loop(plant, controller))
        np.testing.assert_allclose(result.phase_margins, expected.phase_margins, rtol=1e-7)
        assert (*result.gain_range, result.ms) == pytest.approx((*expected.gain_range, expected.ms), rel=1e-7)


def test_several_inputs_are_judged_one_at_a_time():
    model = dk.load(ROOT / "examples/models/zhang.toml").subs(tau1=1.5, tau2=1.4)
    result, plant, gains = dk.margins(model), model.plant, model.controller
    s = 1j * np.linspace(0.01, 20, 40_000)[:, None, None]
    L = (gains.kp * np.exp(-1.5 * s) + gains.kd * s * np.exp(-1.4 * s)) @ np.linalg.solve(
        plant.M * s**2 + plant.C * s + plant.K, plant.B[None]
    )
    assert result.ms == pytest.approx(1 / np.linalg.svd(np.eye(2) + L, compute_uv=False).min(), rel=1e-4)
    scaled = np.diag([1, result.channels[1].gain_margin]) * gains
    assert dk.roots(dk.feedback(plant, scaled)).abscissa == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("loop", "words"),
    [
        ("s*exp(-s)", "improper"),
        ("-1", "ill-posed"),
        ("(1 - s)/(1 + s)", "ill-posed"),
        ("k/s", "k has no value"),
        ({"A": np.eye(2), "B": [0, 1]}, "as many"),
    ],
)
def test_bad_loops(loop, words):
    with pytest.raises(dk.InputError, match=words):
        dk.margins(loop)


def test_the_phase_is_unwrapped_however_coarse_the_grid():
    w = np.array([1000, 0.5, 3])
    response = dk.frequency_response("(1 - s)*exp(-2*s)/(s^2*(s^2 + 1)*(s + 1))", w)
    np.testing.assert_allclose(response.phase, np.degrees(-np.pi - 2 * w - 2 * np.arctan(w) - np.pi * (w > 1)))
    np.testing.assert_allclose(response.magnitude, 1 / np.abs(w**2 * (1 - w**2)))


@pytest.mark.parametrize("size", [1e-7, 1e-12])
def test_the_gain_limit_of_a_faint_loop_scales_with_it(size):
    # The resonance, which sets the limit, lies beyond the first phase crossovers.
    shape = "s^2*exp(-7.5*s)/((s + 1)*(s^2 + 2.4*s + 20))"
    limit = dk.margins(shape).gain_margin
    assert dk.roots(dk.feedback(shape, limit)).abscissa == pytest.approx(0, abs=1e-9)
    assert dk.margins(f"{size}*{shape}").gain_margin == pytest.approx(limit / size, rel=1e-9)
