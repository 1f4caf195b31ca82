"""A result that is unstable only for a root that deflate removes says so, and answers without it."""

import json
import math
import pickle

import numpy as np
import pytest

import delaykit as dk
from delaykit.bridges.spectrum import roots_at_zero

TYPED = dk.feedback("2*K*(1 - exp(-T*s))/(s*(s + 1))")
NETWORK = dk.DelaySystem([np.zeros((3, 3)), [[-1, 1, 0], [1, -2, 1], [0, 1, -1]]], [0, "tau"])
FACTOR = "s^2 + k*s*exp(-tau*s)"


@pytest.mark.parametrize(
    ("analysis", "read", "expected"),
    [
        (lambda: dk.stability(TYPED.subs(K=1, T=0.5)), lambda r: r.stable, True),
        (lambda: dk.roots(NETWORK.subs(tau=0), right_of=-5), lambda r: r.values, [-1, -3]),
        (lambda: dk.margins(loop=TYPED.plant.subs(K=1, T=0.5)), lambda r: r.gain_margin, 12.02185916),
        (lambda: dk.margins("(1 - exp(-s))/s^2"), lambda r: r.gain_margin, math.pi**2 / 2),
        (lambda: dk.delay_margin(NETWORK), lambda r: r.value, math.pi / 6),
        (
            lambda: dk.stability_conditions(FACTOR, "k > 0"),
            lambda r: float(r.margin.subs(dict.fromkeys(r.margin.free_symbols, 2))),
            math.pi / 4,
        ),
        (lambda: dk.parameter_range(FACTOR.replace("tau", "2"), "k"), lambda r: r.intervals[0], (0, math.pi / 4)),
        (lambda: dk.stability_chart(FACTOR, {"k": [1, 2], "tau": [0.5, 1]}), lambda r: r.stable.sum(), 3),
        (lambda: dk.analyze(NETWORK).results["delay_margin"], lambda r: r.value, math.pi / 6),
    ],
)
def test_every_result_names_the_remedies_and_answers_without_the_root(analysis, read, expected):
    result = analysis()
    assert read(result.deflated) == pytest.approx(expected)
    for text in (repr(result), result._repr_html_()):
        assert text.count("hold(T)") == text.count("--deflate") == text.count("after deflate") == 1
    data = json.loads(json.dumps(result.to_dict()))
    assert "deflate(model)" in data["roots_at_zero"]
    assert data["deflated"]["evidence"] == result.deflated.evidence


def test_the_verdict_itself_stays_unstable():
    result = pickle.loads(pickle.dumps(dk.stability("s^3 + s^2")))
    assert (result.stable, result.on_axis) == (False, 2)
    assert "2 roots that stay at 0" in result.reason


@pytest.mark.parametrize(
    "analysis",
    [
        lambda: dk.stability(TYPED.subs(K=20, T=0.5)),
        lambda: dk.stability("s^3 + s"),
        lambda: dk.stability("hold(1)/s"),
        lambda: dk.stability(dk.QuasiPolynomial("s + a - exp(-s)").with_values(a=1)),
        lambda: dk.roots("s*(s - 5)", region=(-1, 1, -1, 1)),
        lambda: dk.margins("-1/(s + 1)"),
        lambda: dk.delay_margin("s^2 - s + 0.5*s*exp(-tau*s)"),
    ],
)
def test_nothing_is_said_where_more_is_wrong_or_a_name_moves_the_root(analysis):
    result = analysis()
    assert result.deflated is None
    assert "deflate" not in repr(result) + str(result.to_dict())


def test_a_stable_result_seeks_no_such_root(monkeypatch):
    monkeypatch.delattr(roots_at_zero, "fixed_roots")
    assert dk.stability("s + exp(-s)").stable
    assert dk.delay_margin("s + exp(-tau*s)").value == pytest.approx(math.pi / 2)


def test_a_model_whose_every_root_is_removed_has_none():
    assert dk.roots(dk.deflate(dk.DelaySystem([np.zeros((2, 2)), [[0, 1], [0, 0]]], [0, 1]))).count == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_last_digits_of_a_laplacian_choose_no_side(seed):
    weights = np.triu(np.random.default_rng(seed).uniform(0.1, 1, (4, 4)), 1)
    weights += weights.T
    result = dk.stability(dk.DelaySystem([0, weights - np.diag(weights.sum(axis=1))], [0, 0.1]))
    assert (result.unstable_roots, result.on_axis, result.deflated.stable) == (0, 1, True)
