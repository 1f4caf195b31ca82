import math

import pytest

import delaykit as dk


@pytest.mark.parametrize(
    ("model", "free", "best"),
    [
        ("s + k*exp(-s)", {"k": (0, 2)}, -1),  # a double root
        ("s^2 + (d*s + p)*exp(-s)", {"p": (0, 1), "d": (0, 2)}, 2**0.5 - 2),  # a triple root
        ("s + exp(-tau*s)", {"tau": (0.01, 3)}, -math.e),
        ("s + k + 0.1*exp(-s)*s", {"k": (-1, 20)}, math.log(0.1)),  # the neutral chain
        ("s - 1 + k", {"k": (0, 3)}, -2),  # on the bound
    ],
)
def test_known_optima(model, free, best):
    result = dk.design.stabilize(model, free)
    assert result.abscissa == pytest.approx(best, rel=2e-3)
    assert all(low <= result.values[name] <= high for name, (low, high) in free.items())


@pytest.mark.slow
def test_a_gain_and_a_delay_stabilise_an_oscillator():
    loop = dk.feedback(dk.SecondOrder(1, -0.1, 2, 1), dk.PID(kp="k", delay="tau"))
    result = dk.design.stabilize(loop, {"k": (-2, 2), "tau": (0, 3)})
    assert result.abscissa < -0.5
    assert dk.stability(loop.subs(result.values)).stable


@pytest.mark.parametrize(
    "model", ["s - 1 + k*exp(-tau*s)", "(s - 1 + k*exp(-tau*s))*(s^4 + 4*s^3 + 6*s^2 + 4*s + 1 + k*exp(-tau*s)/9)"]
)
def test_the_largest_delay_margin(model):
    result = dk.design.stabilize(model, {"k": (1.25, 5)}, "delay_margin")
    assert (result.values["k"], result.delay_margin) == pytest.approx((1.25, math.acos(0.8) / 0.75), rel=1e-5)


@pytest.mark.slow
def test_an_impossible_request_reports_the_best():
    with pytest.raises(dk.DesignError, match="not give a stable loop") as caught:
        dk.design.stabilize("s - 2 + k*exp(-s)", {"k": (0, 9)})
    assert caught.value.best["k"] == pytest.approx(math.e, rel=1e-3)


@pytest.mark.parametrize(
    ("free", "words"),
    [
        ({}, "bounds"),
        ({"q": (0, 1)}, "unknown"),
        ({"k": (1, 0)}, "empty"),
        ({"k": (0, 1)}, "tau has no value"),
        ({"tau": (-1, 1)}, "negative"),
    ],
)
def test_bad_requests(free, words):
    with pytest.raises(dk.InputError, match=words):
        dk.design.stabilize("s + k*exp(-tau*s)", free)
