import math
from unittest import mock

import numpy as np
import pytest
from support import ROOT, chain

import delaykit as dk
from delaykit.bridges.parameters import critical_values

INF, PI = math.inf, math.pi


@pytest.mark.parametrize(
    ("text", "within", "expected"),
    [
        ("s*(s + 6) + k*exp(-0.1*s)", None, [(0, 65.27540975)]),
        ("s^3 + 13*s^2 + 40*s + k", None, [(0, 520)]),
        ("s^3 + k*(s^2 + 0.5*s + 0.05)", None, [(0.1, INF)]),
        ("s + k + exp(-0.5*s)", None, [(-1, INF)]),
        ("s + k^2*exp(-s)", None, [(-((PI / 2) ** 0.5), 0), (0, (PI / 2) ** 0.5)]),
        ("s + (k^2 + k)*exp(-s)", None, [(-0.5 - (0.25 + PI / 2) ** 0.5, -1), (0, -0.5 + (0.25 + PI / 2) ** 0.5)]),
        ("s + exp(-s)/k", None, [(2 / PI, INF)]),
        ("k*s + exp(-s)", None, [(2 / PI, INF)]),
        ("s + 1 + k*s*exp(-s)", None, [(-1, 1)]),
        ("(s + 1)*(1 + k*exp(-s) + 0.5*exp(-2*s))", None, [(-1.5, 1.5)]),
        ("(s + k*exp(-s))^2", None, [(0, PI / 2)]),
        ("s + k*exp(-1e-6*s)", None, [(0, PI / 2 * 1e6)]),
        ("s^2 + 1 + k*exp(-s)", None, [(-1, 0)]),
        ("s^2 + k", None, []),
        ("s + sqrt(k)*exp(-s)", (0, 10), [(0, PI**2 / 4)]),
        ("s + 2*sin(k)*exp(-s)", (-1, 4), [(0, math.asin(PI / 4)), (PI - math.asin(PI / 4), PI)]),
        ("s + k*exp(-k*s)", (0, 5), [(0, (PI / 2) ** 0.5)]),
        ("s + exp(-k^2*s)", (0, 5), [(0, (PI / 2) ** 0.5)]),
        ("s^2 - 0.1*s + 2 - exp(-k*s)", None, [(0.10016826845243437, 1.7178581782970905)]),
        ("s^2 + s + 1 + s*exp(-k*s)", (1, 10), [(1, PI), (PI, 3 * PI), (3 * PI, 10)]),
        ("s + exp(-(2 + k)*s)", (-2, 1), [(-2, PI / 2 - 2)]),
        ("s + exp(-(1 - k)*s)", None, [(1 - PI / 2, 1)]),
        ("s + exp(-(k - 1)*s)", None, [(1, 1 + PI / 2)]),
        ("s + exp(-pi*k*s)", None, [(0, 0.5)]),
        ("s + exp(-s/k)", None, [(2 / PI, INF)]),
        ("s + exp(-k^2*s)", None, [(-((PI / 2) ** 0.5), (PI / 2) ** 0.5)]),
        ("s + exp(-exp(k)*s)", None, [(-INF, math.log(PI / 2))]),
        ("s + 10^k*exp(-s)", (-3, 3), [(-3, math.log10(PI / 2))]),
        ("s + 10^(1 - k)*exp(-s)", (-30, 30), [(1 - math.log10(PI / 2), 30)]),
        ("s + sqrt(k)*exp(-s)", None, [(0, PI**2 / 4)]),
        ("s + log(k)*exp(-s)", None, [(1, math.exp(PI / 2))]),
        ("s + (exp(k) + exp(-k))/2*exp(-s)", None, [(-math.acosh(PI / 2), math.acosh(PI / 2))]),
        ("s + (k^2 - 1)/(k - 1)*exp(-s)", None, [(-1, PI / 2 - 1)]),
        ("s + sin(k)/k*exp(-s)", (-4, 4), [(-PI, PI)]),
        ("s + (1 - exp(-k))/k*exp(-s)", (-0.5, 3), [(-0.5, 3)]),
        ("s + 0.1*exp(-3*s) + k*exp(-s)", None, [(-0.1, PI / 2 + 0.1)]),
        ("(s*(1 + k*exp(-s)) + 1)*(s*(1 + 0.6*exp(-1.001*s)) + 1)", None, [(-1, 1)]),
    ],
)
def test_known_ranges(text, within, expected):
    intervals = dk.parameter_range(text, "k", within).intervals
    np.testing.assert_allclose(np.reshape(intervals, (-1, 2)), np.reshape(expected, (-1, 2)), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_random_ranges_match_the_verdicts(seed):
    generator = np.random.default_rng(seed)
    A0, A1 = generator.integers(-9, 10, (2, 3, 3)).astype(object) / 5
    A0 -= 2 * np.eye(3)
    for _ in range(1 + seed % 2):
        (A0, A1)[generator.integers(2)][tuple(generator.integers(3, size=2))] = "k"
    model = dk.DelaySystem(A=[A0, A1], delays=[0, 0.8])
    intervals = dk.parameter_range(model, "k", (-30, 30)).intervals
    ends = [end + side * 1e-6 for interval in intervals for end in interval if abs(end) < 30 for side in (1, -1)]
    for value in [*generator.uniform(-30, 30, 15), *ends]:
        assert dk.stability(model.subs(k=value)).stable == any(low < value < high for low, high in intervals)


def test_a_gain_on_a_large_structure():
    M, C, K, B = chain(45)
    model = dk.feedback(dk.SecondOrder(M, C, K, B, sensors=B.T), dk.PID(kp="k", delay=0.5))
    ((low, high),) = dk.parameter_range(model, "k").intervals
    for end in (low, high):
        assert dk.roots(model.subs(k=end)).abscissa == pytest.approx(0, abs=1e-8)


def test_endless_intervals_need_bounds():
    model = "s^2 + s + k + 2*s*exp(-s)"
    with pytest.raises(dk.UndecidedError, match="within"):
        dk.parameter_range(model, "k")
    assert len(dk.parameter_range(model, "k", (0, 400)).intervals) == 4


def test_stable_values_far_past_the_first_crossings():
    # For k > 2501, |k - w^2 + 0.1 jw| > 5 at every w.
    found = dk.parameter_range("s^2 + 0.1*s + k + 5*exp(-10*s)", "k")
    assert found.intervals[-1][0] < 2501
    assert (found.intervals[-1][1], found.evidence) == (INF, "checked")


def test_a_neutral_gain_beside_another_delay():
    model = dk.QuasiPolynomial("s*(1 + k*exp(-0.462*s)) + 1.15 - 0.167*exp(-3.13*s)")
    found = dk.parameter_range(model, "k")
    ((low, high),) = found.intervals
    assert -1 < low < 0 < high < 1
    for end in (low, high):
        s = 1j * found.frequency_at(end)
        assert abs(s * (1 + end * np.exp(-0.462 * s)) + 1.15 - 0.167 * np.exp(-3.13 * s)) < 1e-10


def test_close_and_small_ends_stay_apart():
    assert dk.parameter_range("(s + k - 1)*(s + 1 + 1e-12 - k)", "k").intervals == ((1, 1 + 1e-12),)
    ((_, high),) = dk.parameter_range("s^2 + 1e-12*s + 1 + k*exp(-s)", "k").intervals
    assert high == pytest.approx(1e-12 / math.sin(1), rel=1e-9, abs=0)


@pytest.mark.parametrize("damping", [1e-5, 1e-9])
def test_a_repeated_light_mode_keeps_its_small_range(damping):
    # Beside s = j the roots move by x, with (2 x + damping)^2 = k exp(-j).
    ((low, high),) = dk.parameter_range(f"(s^2 + {damping}*s + 1)^2 + k*exp(-s)", "k").intervals
    assert (low / damping**2, high / damping**2) == pytest.approx(
        (-1 / math.sin(0.5) ** 2, 1 / math.cos(0.5) ** 2), rel=1e-3
    )


def test_a_crossing_at_an_infinite_gain_does_not_split_the_range():
    # The factor of k^2 is z (1 + z), which vanishes on the axis.
    model = dk.DelaySystem(A=[[[-4, 0.37], [0.036, "k"]], [[0.41, 0.14], [-1.6, "k"]]], delays=[0, 0.288])
    ((low, high),) = dk.parameter_range(model, "k").intervals
    assert low < 0
    assert high == pytest.approx(0.51 * 1.564 / (2 * 3.59))


def test_a_search_without_a_bound_says_how_far_it_looked():
    # The other delays are too strong for the undelayed term to outweigh them, and the limit is approached from inside.
    found = dk.parameter_range("(s + 1)*(1 + k*exp(-s) + 0.5*exp(-2*s)) + 1e-9", "k")
    assert found.evidence == "estimated"
    assert f"{found.frequency_limit:.4g}" in found.note


def test_values_that_make_a_delay_negative_are_named():
    found = dk.parameter_range("s + exp(-(2 + d)*s)", "d", (-5, 1))
    assert (found.within, found.intervals[0][0]) == ((-5, 1), -2)
    assert "negative for d in (-5, -2)" in str(found)


def test_a_name_in_a_delay_may_be_negative():
    plant = dk.DelaySystem(A=0, B=1, C=1, input_delay="a*b")
    for model in (dk.QuasiPolynomial("s + exp(-a*b*s)"), dk.feedback(plant), dk.feedback("exp(-a*b*s)/s")):
        np.testing.assert_allclose(dk.parameter_range(model.subs(a=-2), "b").intervals, [(-PI / 4, 0)])
        assert dk.stability(model.with_values(a=-1).with_values(b=-1.5)).stable
        with pytest.raises(dk.InputError, match="negative"):
            model.subs(a=-1, b=1)


@pytest.mark.parametrize("fault", [lambda p, w: [], lambda p, w: [(1.001 * p, w)], lambda p, w: [(0.999 * p, w)]])
def test_the_counts_catch_a_faulty_search(fault):
    honest = critical_values.Polynomial.crossings

    def faulty(self, top):
        return [wrong for point in honest(self, top) for wrong in fault(*point)]

    with mock.patch.object(critical_values.Polynomial, "crossings", faulty):
        found = dk.parameter_range("s + k*exp(-s)", "k")
    np.testing.assert_allclose(found.intervals, [(0, PI / 2)], rtol=1e-9)
    assert found.evidence == "estimated"


def test_the_filter_of_example_6():
    loop = dk.load(ROOT / "examples/models/wiboonjaroen_5.toml")
    result = dk.stabilizing_filter(loop, 0.5, 0.0931, rekasius=0.0538)
    np.testing.assert_allclose(result.intervals, [(0, 0.0426018763)], rtol=1e-8)
    np.testing.assert_allclose(result.frozen_intervals, [(0, 0.0317182)], rtol=2e-6)
    assert list(dk.lambdify(result.frozen_conditions)(Kf=0.5, Tf=[0.0317, 0.0318])) == [True, False]
    assert "approximation" in str(result)


@pytest.mark.parametrize(
    ("text", "name", "within", "words"),
    [
        ("s + k*exp(-s)", "K", None, "did you mean k"),
        ("s + k*exp(-tau*s)", "k", None, "tau has no value"),
        ("s + k*exp(-s)", "k", (2, 1), "empty"),
        ("s + sin(k)*exp(-s)", "k", None, "within"),
        ("s + exp(-(2 + k)*s)", "k", (-5, -3), "delay is negative"),
        ("s + sqrt(k)*exp(-s)", "k", (-1, 1), "not defined"),
    ],
)
def test_bad_requests(text, name, within, words):
    with pytest.raises(dk.InputError, match=words):
        dk.parameter_range(text, name, within)
