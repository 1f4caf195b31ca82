import json
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from support import cases, collocation_roots

import delaykit as dk
from delaykit.bridges.crossings import numeric_route
from delaykit.numeric.crossings import delay_profile as numeric_margin

EXACT = ["routh", "pencil", "resultant"]
ALL = [*EXACT, "numeric"]


def random_system(seed, states, shift=1.5):
    generator = np.random.default_rng(seed)
    A0, A1 = generator.integers(-20, 21, (2, states, states)) / 10
    return A0 - shift * np.eye(states), A1


def system(A0, A1):
    return dk.DelaySystem(A=[A0, A1], delays=[0, "tau"])


def described(result):
    return [(c.frequency, c.first_delay, c.change) for c in sorted(result.crossings, key=lambda c: c.frequency)]


@pytest.mark.parametrize("method", [*ALL, "auto"])
@pytest.mark.parametrize("case", cases("delay_margin"))
def test_case_file(case, method):
    result = dk.delay_margin(dk.load(case["model"]), method=method, up_to=case["up_to"])
    assert result.value == pytest.approx(float(case["margin"]), rel=1e-11, abs=0)
    np.testing.assert_allclose(np.reshape(result.windows, (-1, 2)), np.reshape(case["windows"], (-1, 2)), rtol=1e-11)
    if "crossings" in case:
        expected = [(c["frequency"], c["first_delay"]) for c in case["crossings"]]
        np.testing.assert_allclose([(c.frequency, c.first_delay) for c in result.crossings], expected, rtol=1e-11)
        for stretch in case["unstable_roots"]:
            assert result.unstable_roots((stretch["from"] + stretch["to"]) / 2) == stretch["count"]
    if method != "numeric":
        assert result.evidence == "proved"
        if 0 < result.value < math.inf:
            assert abs(result.exact.evalf(45) / sympy.Float(case["margin"], 45) - 1) < 1e-35
    json.dumps(result.to_dict(), allow_nan=False)


def test_short_formulas_are_radicals():
    assert dk.delay_margin("s + exp(-tau*s) + exp(-2*tau*s)").exact == sympy.sqrt(3) * sympy.pi / 9
    assert dk.delay_margin("s^2 + s + 1 + s*exp(-tau*s)").exact == sympy.pi


def test_exact_margin_is_a_root_to_200_digits():
    result = dk.delay_margin("s^3 + 4.6985*s + (13*s^2 + 55.3025*s + 100)*exp(-tau*s)")
    with mpmath.workdps(210):
        tau = mpmath.mpf(result.exact.evalf(205)._mpf_)
        a, b = mpmath.mpf("4.6985"), mpmath.mpf("55.3025")
        root = mpmath.findroot(lambda s: s**3 + a * s + (13 * s**2 + b * s + 100) * mpmath.exp(-tau * s), 13.4577j)
        assert abs(root.real) < mpmath.mpf(10) ** -200


@pytest.mark.parametrize("seed", range(24))
def test_methods_agree_with_each_other_and_with_collocation(seed):
    A0, A1 = random_system(seed, 2 + seed % 3)
    results = [dk.delay_margin(system(A0, A1), method=method) for method in ALL]
    for other in results[1:]:
        np.testing.assert_allclose(described(other), described(results[0]), rtol=1e-9)
        np.testing.assert_allclose(other.windows, results[0].windows, rtol=1e-9)
    for delay in (0.37, 1.9):
        assert results[0].unstable_roots(delay) == np.sum(collocation_roots([A0, A1], [0, delay]).real > 0)


@pytest.mark.parametrize("method", ["resultant", "numeric"])
@pytest.mark.parametrize("seed", range(6))
def test_time_scale_and_state_basis_change_nothing(seed, method):
    A0, A1 = random_system(seed, 3, shift=2)
    expected = np.reshape(described(dk.delay_margin(system(A0, A1))), (-1, 3))
    for speed in (2.0**-20, 2.0**20):
        scaled = described(dk.delay_margin(system(speed * A0, speed * A1), method=method))
        np.testing.assert_allclose(np.reshape(scaled, (-1, 3)), expected * [speed, 1 / speed, 1], rtol=1e-9)
    basis = np.diag([1e-4, 1, 1e5]) @ np.random.default_rng(seed).normal(size=(3, 3))
    moved = system(*(basis @ A @ np.linalg.inv(basis) for A in (A0, A1)))
    np.testing.assert_allclose(
        np.reshape(described(dk.delay_margin(moved, method=method)), (-1, 3)), expected, rtol=1e-8
    )


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize(
    "text",
    [
        "s^2 + 1 + exp(-tau*s) + exp(-2*tau*s)",  # a crossing at a pole of the open loop
        "s + 1 + 2*exp(-2*tau*s)",  # z and -z cross together
        "(s + exp(-tau*s))*(s + 1.0001*exp(-tau*s))",
        "(s + exp(-tau*s))^3",
        "(s + exp(-tau*s))*(s^2 + s + 1 + s*exp(-tau*s))",
        "s^2 + s + 1 - s*exp(-tau*s)",  # touches the axis without delay
        "s^2 - s + 1 + s*exp(-tau*s)",
        "s + 1 + (0.9*s + 2)*exp(-tau*s) + 0.5*s*exp(-2*tau*s)",
        "s + exp(-tau*s/2) + 0.3*exp(-1.5*tau*s)",
        "s^4 + 2*s^2 + 2 - exp(-tau*s)",  # a double pair on the axis without delay
    ],
)
def test_degenerate_counts_match_the_argument_principle(text, method):
    result = dk.delay_margin(text, method=method)
    s, tau = dk.s, dk.symbol("tau")
    f = sympy.lambdify((s, tau), dk.QuasiPolynomial(text).expr)
    contour = np.r_[60 * np.exp(1j * np.linspace(0, np.pi / 2, 4000)), 1j * np.linspace(60, 0, 200_000)]
    for delay in (0.3, 1.1, 2.3, 4.1, 7.3):
        turned = np.unwrap(np.angle(f(contour, delay)))
        assert result.unstable_roots(delay) == round((turned[-1] - turned[0]) / np.pi)


@pytest.mark.parametrize("method", ALL)
def test_a_real_root_passes_through_a_root_at_the_origin(method):
    # f(s)/s is 1 - 2 tau at s = 0.
    result = dk.delay_margin("s - 2 + 2*exp(-tau*s)", method=method)
    assert [result.unstable_roots(delay) for delay in (0.4, 0.6)] == [0, 1]
    assert (result.value, result.windows) == (0, ())


@pytest.mark.parametrize("method", ALL)
def test_repeated_roots_are_one_crossing(method):
    (crossing,) = dk.delay_margin("(s + exp(-tau*s))^2", method=method).crossings
    assert (crossing.multiplicity, crossing.direction, crossing.change) == (2, 1, 4)


def test_windows_end_or_are_said_not_to():
    assert dk.delay_margin("s^2 + s + 1 + s*exp(-tau*s)").endless
    assert dk.delay_margin("s + 2 + exp(-tau*s)").windows == ((0, math.inf),)
    # Crossings at w = 1 and sqrt(1.1): window k runs from 2 pi k to (2k + 1) pi / sqrt(1.1).
    result = dk.delay_margin("s^2 + 1.05 - 0.05*exp(-tau*s)")
    expected = [(2 * math.pi * k, (2 * k + 1) * math.pi / 1.1**0.5) for k in range(11)]
    np.testing.assert_allclose(result.windows, expected, rtol=1e-13)
    assert not result.more_windows


def test_an_unstable_difference_part_is_named():
    result = dk.delay_margin("s + 1 + 2*s*exp(-tau*s)")
    assert "strongly stable" in result.reason
    assert (result.unstable_roots(0), result.unstable_roots(1e-6)) == (0, math.inf)


def test_the_sweep_finds_what_the_kronecker_product_finds(monkeypatch):
    A0, A1 = random_system(1, 8, shift=4)
    neutral = dk.DelaySystem(A=[A0, A1], delays=[0, "tau"], neutral=[0, 0.3 * np.eye(8)[::-1]])
    models = [system(A0, A1), neutral]
    expected = [described(dk.delay_margin(model, method="numeric")) for model in models]
    monkeypatch.setattr(numeric_margin, "KRONECKER_SIZE", 0)
    monkeypatch.setattr(numeric_route, "QUICK_SIZE", 0)
    for model, crossings in zip(models, expected, strict=True):
        assert len(crossings) > 1
        np.testing.assert_allclose(described(dk.delay_margin(model, method="numeric")), crossings, rtol=1e-10)


def test_a_large_system_has_the_margin_of_its_worst_mode():
    generator = np.random.default_rng(0)
    a, b = generator.uniform(1, 2, 50), generator.uniform(0.2, 1, 50)
    b[:3] = 2.5, 3, 2.2
    basis = np.linalg.qr(generator.normal(size=(50, 50)))[0]
    result = dk.delay_margin(system(*(-basis @ np.diag(values) @ basis.T for values in (a, b))))
    expected = np.arccos(-a[:3] / b[:3]) / np.sqrt(b[:3] ** 2 - a[:3] ** 2)
    np.testing.assert_allclose([c.first_delay for c in result.crossings], np.sort(expected), rtol=1e-11)
    assert (result.method, result.evidence) == ("numeric", "checked")


def test_a_numeric_delay_is_the_one_that_varies():
    assert dk.delay_margin("s + exp(-0.3*s)").value == pytest.approx(math.pi / 2, rel=1e-15)
    valued = dk.load({"characteristic": "s + k*exp(-h*s)", "parameters": {"k": 2, "h": 0.1}})
    assert dk.delay_margin(valued).exact == sympy.pi / 4


def test_irrational_coefficients():
    assert dk.delay_margin("s + pi*exp(-tau*s)").value == pytest.approx(0.5, rel=1e-14)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("s + k*exp(-tau*s)", {}, "k has no value"),
        ("s + s^2*exp(-tau*s)", {}, "advanced"),
        ("s + s^2*exp(-tau*s)", {"method": "numeric"}, "advanced"),
        ("exp(-tau*s)/s", {}, "feedback.*margins"),
        ("s + exp(-a*s) + exp(-b*s)", {}, "which varies"),
        ("s + exp(-tau*s)", {"method": "rooth"}, "did you mean routh"),
        ("s + exp(-tau*s)", {"up_to": -1}, "up_to must be positive"),
        ("s + k*exp(-s)", {"delay": "k"}, "parameter_range"),
        (system(*np.random.default_rng(0).normal(size=(2, 30, 30))), {"method": "routh"}, "numeric"),
    ],
)
def test_bad_requests_name_their_cause(model, options, words):
    with pytest.raises(dk.DelayKitError, match=words):
        dk.delay_margin(model, **options)


def test_results_can_be_sent_to_another_process():
    result = dk.delay_margin("s + 2*exp(-tau*s)")
    assert pickle.loads(pickle.dumps(result)).exact == sympy.pi / 4


@pytest.mark.parametrize("method", ["resultant", "routh", "pencil"])
def test_a_crossing_at_half_a_turn_brings_no_false_one_at_its_frequency(method):
    result = dk.delay_margin("s^2 + 2 + (1 + s)*exp(-tau*s) + (2 + s)*exp(-2*tau*s)", method=method)
    assert len(result.crossings) == 3
    for crossing in result.crossings:
        s = 1j * crossing.frequency
        z = np.exp(-s * crossing.first_delay)
        assert abs(s**2 + 2 + (1 + s) * z + (2 + s) * z**2) < 1e-12
