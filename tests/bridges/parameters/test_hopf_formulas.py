import pickle

import pytest
import sympy
from following import assert_follows

import delaykit as dk

GROWTH = dk.Equations("N' = r N (1 - N(t - tau)/K)", equilibrium={"N": "K"})
r, K, tau, a = map(dk.symbol, ("r", "K", "tau", "a"))
slow = pytest.mark.slow


def test_hutchinson_in_its_delay_and_in_its_rate():
    found = dk.hopf(GROWTH, "tau")
    assert (found.value, found.frequency, found.supercritical) == (sympy.pi / (2 * r), r, True)
    assert found.amplitudes["N"] ** 2 == 40 * K**2 * r / (3 * sympy.pi - 2)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    by_rate = dk.hopf(GROWTH, "r")
    assert (by_rate.value, by_rate.condition) == (sympy.pi / (2 * tau), tau > 0)
    assert dk.hopf(GROWTH.subs(r=1, K=1), "tau").exact.value == sympy.pi / 2


def test_the_kind_is_an_inequality_until_an_assumption_settles_it():
    model = dk.Equations("x' = -x(t - tau) + a x(t - tau)^3", equilibrium=0)
    assert dk.hopf(model, "tau").supercritical == (a > 0)
    assert dk.hopf(model, "tau", assume="a < 0").supercritical is False
    assert dk.hopf("x' = -a exp(-x) (exp(x(t - tau)) - 1)", "tau").supercritical is None


@pytest.mark.parametrize(
    ("lines", "point", "name", "values"),
    [
        (["x' = a - (b + 1) x + x^2 y", "y' = b x - x^2 y"], None, "b", {"a": 2}),
        pytest.param(
            "x' = b x(t - tau)/(1 + x(t - tau)^n) - g x", "(b/g - 1)^(1/n)", "tau", {"b": 5, "g": 2, "n": 9}, marks=slow
        ),
        pytest.param(
            ["x' = -x - a tanh(y(t - tau))", "y' = -y + b tanh(x(t - tau))"], 0, "tau", {"a": 2, "b": 3}, marks=slow
        ),
        pytest.param("x'' + c x' + k x + x^3 = -p x(t - tau)", 0, "tau", {"c": 1, "k": 1, "p": 2}, marks=slow),
    ],
)
def test_a_formula_agrees_with_the_numbers(lines, point, name, values):
    model = dk.Equations(lines, equilibrium=point)
    formula, numbers = dk.hopf(model, name), dk.hopf(model.subs(values), name)
    there = {dk.symbol(key): value for key, value in values.items()}
    assert formula.condition.subs(there)
    assert bool(sympy.S(formula.supercritical).subs(there)) is numbers.supercritical
    for key in ("value", "frequency", "lyapunov", "speed", "frequency_slope"):
        assert float(getattr(formula, key).subs(there)) == pytest.approx(getattr(numbers, key))
    for key in ("amplitudes", "phases"):
        assert {x: float(y.subs(there)) for x, y in getattr(formula, key).items()} == pytest.approx(
            getattr(numbers, key)
        )


def test_a_transcendental_point_asks_for_values():
    with pytest.raises(dk.LimitError, match="give the other names values"):
        dk.hopf(dk.Equations("x' = -x - b tanh(x(t - tau))", equilibrium=0), "b")


@slow
def test_each_step_of_a_derivation_follows():
    prey = dk.Equations(["x' = x (1 - y)", "y' = y (x(t - tau) - 1 - 2 y)"], equilibrium={"x": 3, "y": 1})
    for model in (GROWTH, prey):
        assert_follows(dk.derivation(dk.hopf(model, "tau")))


@slow
def test_an_equilibrium_known_only_as_a_number_gives_no_formula():
    assert dk.hopf("x' = -x + 0.5 - 3 tanh(x(t - tau))", "tau").exact is None
