import math

import numpy as np
import pytest
from support import ROOT, chain

import delaykit as dk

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
        ("s + sqrt(k)*exp(-s)", "k", None, "within"),
        ("s + sqrt(k)*exp(-s)", "k", (-1, 1), "not defined"),
    ],
)
def test_bad_requests(text, name, within, words):
    with pytest.raises(dk.InputError, match=words):
        dk.parameter_range(text, name, within)
