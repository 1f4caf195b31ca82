import math
import pickle

import mpmath
import numpy as np
import pytest
import scipy.optimize
import sympy

import delaykit as dk

a, b, c, d, r, K, n, tau = map(dk.symbol, ["a", "b", "c", "d", "r", "K", "n", "tau"])
MACKEY_GLASS = "x' = b x(t - tau)/(1 + x(t - tau)^10) - x"


def rows(model):
    return [tuple(point.values()) for point in dk.Equations(model).equilibria]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("N' = r N (1 - N(t - tau)/K)", [(0,), (K,)]),
        ("N' = b N(t - tau) exp(-a N(t - tau)) - d N", [(0,), (sympy.log(b / d) / a,)]),
        ("x' = 2 x(t - 1)/(1 + x(t - 1)^10) - x", [(-1,), (0,), (1,)]),
        ("x' = -r x log(x(t - 1)/K)", [(K,)]),
        ("x' = 1 + x(t - 1)^2", []),
        ("x' = 1 - max(x(t - 1), 0) abs(x)", [(1,)]),
        ("x' = 2 - sqrt(x(t - 1))", [(4,)]),
        ("x' = 2 + sqrt(x(t - 1))", []),
        ("N' = N (1 - integral(N(t - u), u, 0, a))", [(0,), (1 / a,)]),
        (["x' = x (r - a x - b y)", "y' = y (c x(t - 1) - d)"], [(0, 0), (r / a, 0), (d / c, (c * r - a * d) / b / c)]),
        (["x' = x y - 2", "y' = x(t - 1)^2 + y^2 - 5"], [(-2, -1), (-1, -2), (1, 2), (2, 1)]),
    ],
)
def test_equilibria_in_closed_form_are_all_found(model, expected):
    assert rows(model) == expected
    assert dk.Equations(model).equilibria.complete


def test_a_family_of_equilibria_names_its_free_variables():
    epidemic = dk.Equations(["S' = -b S I(t - 1)", "I' = b S I(t - 1) - c I", "R' = c I"])
    assert repr(epidemic.equilibria) == "(any S, I = 0, any R)"
    with pytest.raises(dk.InputError, match="give S a value"):
        epidemic.linearize()
    assert dk.characteristic(epidemic.linearize({"S": "K"})) == dk.QuasiPolynomial("s^2*(s + c - b*K*exp(-s))")


def test_a_family_needs_no_choice_if_it_has_one_linearisation():
    pair = ["x' = tanh(y(t - tau) - x(t - tau))", "y' = tanh(x(t - tau) - y(t - tau))"]
    assert dk.delay_margin(dk.deflate(pair)).value == pytest.approx(math.pi / 4)


def test_an_equilibrium_without_a_formula_is_known_to_any_precision():
    (point,) = found = dk.Equations("x' = cos(x(t - 1)) - x").equilibria
    assert not found.complete
    assert "there may be others" in repr(found)
    with mpmath.workdps(60):
        assert abs(pickle.loads(pickle.dumps(point))["x"].evalf(60) - mpmath.findroot(_dottie, 1)) < 1e-55


def _dottie(x):
    return mpmath.cos(x) - x


def test_a_search_finds_the_three_states_of_a_reactor():
    rate = "0.072 c exp(T/(1 + T/20))"
    found = dk.Equations([f"c' = 1 - c - {rate}", f"T' = 8*{rate} - T - 0.3 T(t - 1)"]).equilibria

    def balance(T):
        return 8 * (1 - 1 / (1 + 0.072 * np.exp(T / (1 + T / 20)))) - 1.3 * T

    expected = [scipy.optimize.brentq(balance, *ends) for ends in ((4, 6), (2, 4), (0, 2))]
    assert [float(point["T"]) for point in found] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_search_does_not_depend_on_units(scale):
    found = rows(f"x' = 2*{scale}*tanh(x(t - 1)/{scale}) - x")
    assert [float(x) / scale for (x,) in found] == pytest.approx([-1.915008048154537, 0, 1.915008048154537])


def test_several_equilibria_are_listed_and_none_is_picked():
    with pytest.raises(dk.InputError, match="are N = 0 and N = 3: choose one"):
        dk.stability("N' = N (1 - N(t - 1)/3)")
    with pytest.raises(dk.InputError, match="choose one"):
        dk.stability_conditions("x' = a*x + 9*b*tanh(x(t - tau)) - 2*a*x")
    with pytest.raises(dk.InputError, match="have no equilibrium"):
        dk.stability("x' = 1 + x(t - 1)^2")


@pytest.mark.parametrize("given", [{"N": 3.82}, 3.8223, "N = 3.8", [3.822298], "log(8/0.175)"])
def test_a_rounded_equilibrium_stands_for_the_true_one(given):
    flies = dk.Equations("N' = 8 N(t - 1) exp(-N(t - 1)) - 0.175 N", equilibrium=given)
    assert flies.equilibrium == {"N": sympy.log(sympy.Rational(320, 7))}


@pytest.mark.parametrize("given", [99, 5, "2*K"])
def test_a_point_that_is_no_equilibrium_is_refused(given):
    growth = dk.Equations("N' = N (1 - N(t - 1)/K)").with_values(K=100)
    with pytest.raises(dk.InputError, match="is no equilibrium"):
        growth.linearize(given)


def test_an_input_is_solved_for_if_the_variables_are_given():
    tank = dk.Equations("h' = q(t - 1) - sqrt(h)", inputs="q")
    assert tank.at({"h": 4}).equilibrium == tank.at({"q": 2}).equilibrium == {"h": 4, "q": 2}
    assert dk.characteristic(dk.feedback(tank.at({"h": 4}), "k")) == dk.QuasiPolynomial("s + 1/4 + k*exp(-s)")


def test_a_given_number_follows_its_branch_when_a_value_changes(tmp_path):
    model = dk.Equations(MACKEY_GLASS, equilibrium=1).with_values(b=2)
    for moved in (model.with_values(b=3), model.subs(b=3)):
        moved.save(tmp_path / "moved.toml")
        assert moved.equilibrium == dk.load(tmp_path / "moved.toml").equilibrium == {"x": 2 ** sympy.Rational(1, 10)}
    assert model.without_values(["b"]).equilibrium == {"x": (b - 1) ** sympy.Rational(1, 10)}
    with pytest.raises(dk.InputError, match=r"ceases to exist|no equilibrium"):
        dk.stability(model.subs(b=0.5, tau=1))


def test_a_branch_without_a_formula_has_derivatives_and_ends_at_its_fold():
    model = dk.Equations("x' = a + 2 tanh(x(t - 1)) - x", equilibrium=1.915).with_values(a=0)
    x = model.without_values(["a"]).equilibrium["x"]
    fold = math.acosh(math.sqrt(2)) - math.sqrt(2)
    values = dk.lambdify(x)(a=[3, fold + 1e-7, fold - 1e-7, -3])
    assert 3 + 2 * np.tanh(values[0]) == pytest.approx(values[0], rel=1e-13)
    assert values[1] == pytest.approx(math.acosh(math.sqrt(2)), abs=1e-3)
    assert np.isnan(values[2:]).all()
    assert dk.lambdify(x.diff(a))(a=3) == pytest.approx(1 / (1 - 2 / np.cosh(values[0]) ** 2))


def test_a_range_follows_an_equilibrium_that_has_no_formula():
    """x' = -x/2 + p exp(-x(t - 1)) rests where p = x exp(x)/2, and has the slope -x/2 there."""
    w = scipy.optimize.brentq(lambda w: 0.5 * math.sin(w) + w * math.cos(w), 1.6, 3)
    x = 2 * math.hypot(0.5, w)
    model = dk.Equations("x' = -x/2 + p exp(-x(t - 1))").with_values(p=5)
    assert dk.parameter_range(model, "p", (0, 200)).intervals == (pytest.approx((0, x * math.exp(x) / 2)),)
    assert dk.lambdify(model.without_values(["p"]).equilibrium["x"])(p=0) == pytest.approx(0, abs=1e-14)


def test_a_network_rests_where_each_of_its_equal_nodes_would():
    ring = [f"x{k}' = 0.5 tanh(x{(k + 1) % 5}(t - 1)) + 0.2 tanh(x{(k + 3) % 5}) + 0.1 - x{k}" for k in range(5)]
    rest = scipy.optimize.brentq(lambda x: 0.7 * math.tanh(x) + 0.1 - x, 0, 1, xtol=1e-15)
    assert [list(map(float, row)) for row in rows(ring)] == [pytest.approx([rest] * 5, rel=1e-13)]
