import math
import pickle

import numpy as np
import pytest
import sympy
from support import cases

import delaykit as dk

GROWTH = "N' = r N (1 - N(t - tau)/K)"
MEMORY = "integral(a*exp(-a*u)*{}(t - u), u, 0, inf)"


def is_same(model, expected):
    """Whether two characteristic functions differ by a constant factor."""
    ratio = sympy.cancel(sympy.expand(dk.characteristic(model).expr) / sympy.expand(dk.QuasiPolynomial(expected).expr))
    return ratio != 0 and not ratio.has(dk.s)


@pytest.mark.parametrize("case", cases("equations"))
def test_the_cases_survive_saving_and_pickling(case, tmp_path):
    model = dk.load(case["model"])
    expected = dk.characteristic(model)
    model.save(tmp_path / "model.toml")
    for again in (dk.load(tmp_path / "model.toml"), pickle.loads(pickle.dumps(model))):
        assert again == model
        assert dk.characteristic(again) == expected


@pytest.mark.parametrize("case", cases("equations"))
def test_the_cases_change_stability_at_the_end_of_their_window(case):
    model, end = dk.load(case["model"]), case["first_window"][1]
    (name,) = model.parameters
    assert dk.stability(model.subs({name: round(end - 1e-4, 6)})).stable
    assert not dk.stability(model.subs({name: round(end + 1e-4, 6)})).stable


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("x' = -a*x - b*x(t - tau) + 3", "s + a + b*exp(-tau*s)"),
        ("x' + c*x'(t - 1) = -x", "s + 1 + c*s*exp(-s)"),
        (["x'' + 0.1*x' = u(t - tau)", "u = -2*x - 3*x'"], "s^2 + 0.1*s + (3*s + 2)*exp(-tau*s)"),
        ("x'' + sin(x) (1 + x') = -k tanh(x'(t - 1)) - 2x", "s^2 + 3 + k*s*exp(-s)"),
        ("x' = -x abs(x) - x(t - 1)", "s + exp(-s)"),
        ("x' = -k*integral(x(t - r), r, 1, 3)", "s + k*(exp(-s) - exp(-3*s))/s = 0"),
        ("x' = -integral(exp(r)*x(t - r - 1), r, 0, 1)", "s + exp(-s)*(1 - exp(1 - s))/(s - 1) = 0"),
        ("x' = -integral(r*exp(-r)*x(t - r), r, 0, inf)", "s*(s + 1)^2 + 1"),
        ("x' = -integral(exp(-r)*cos(2*r)*x(t - r), r, 0, inf)", "s*((s + 1)^2 + 4) + s + 1"),
        # However often a kernel is written, its pole counts only as often as the determinant has it.
        ([f"x' = -{MEMORY.format('x')}", f"y' = -y + {MEMORY.format('x')}"], "(s*(s + a) + a)*(s + 1)"),
        ([f"x' = -{MEMORY.format('x')} - {MEMORY.format('y')}", "y' = x"], "s^2*(s + a) + a*s + a"),
        ([f"x' = -x + {MEMORY.format('y')}", "y' = -2y"], "(s + 1)*(s + 2)"),
        (
            [
                f"x' = -{MEMORY.format('x')} - {MEMORY.format('y')}",
                f"y' = -{MEMORY.format('x')} - {MEMORY.format('y')}",
            ],
            "s*(s*(s + a) + 2*a)",
        ),
    ],
)
def test_bare_equations_give_their_characteristic_function(equations, expected):
    assert is_same(equations, expected)


def test_the_pole_of_a_kernel_behind_an_input_is_a_mode():
    plant = dk.Equations(f"x' = -x + {MEMORY.format('w').replace('u', 'r')}", inputs="w")
    assert is_same(plant, "(s + 1)*(s + a)")
    assert is_same(dk.feedback(plant, "k"), "(s + 1)*(s + a) + k*a")


def test_sympy_equations_are_a_model():
    t, x = sympy.Symbol("t"), sympy.Function("x")
    assert dk.delay_margin(sympy.Eq(x(t).diff(t), -x(t - sympy.Symbol("tau")))).exact == sympy.pi / 2


def test_inputs_and_outputs_give_the_transfer_matrix(tmp_path):
    plant = dk.Equations("x'' + x' = F(t - 1) + 2w", inputs="F, w", outputs=["x'", "z = x^2 + 3x(t - 2) + w"])
    plant = plant.at({"x": 0})
    plant.save(tmp_path / "plant.json")
    s = 2j
    expected = np.outer([s, 3 * np.exp(-2 * s)], [np.exp(-s), 2]) / (s**2 + s) + [[0, 0], [0, 1]]
    for model in (plant, plant.linearize(), dk.load(tmp_path / "plant.json")):
        assert np.squeeze(dk.frequency_response(model, [2.0]).values) == pytest.approx(expected)
    assert plant.output_names == ("x'(t)", "z")


@pytest.mark.parametrize("plant", ["y' = -y + u(t - 1)", "y' = -y + F(t - 1)", ["y' + y = u(t - 1)"]])
def test_bare_equations_can_be_connected(plant):
    assert is_same(dk.feedback(plant, "k"), "s + 1 + k*exp(-s)")


def test_linearize_keeps_names_and_values():
    linear = dk.Equations(GROWTH).with_values(r=2, K=50).linearize({"N": "K"})
    assert linear == dk.Equations("N' = -r N(t - tau)").with_values(r=2)
    assert dk.delay_margin(dk.Equations(GROWTH).linearize("K").subs(r=2, K=50)).exact == sympy.pi / 4


def test_a_result_on_nonlinear_equations_says_that_it_is_local():
    model = dk.Equations(GROWTH, equilibrium="K").with_values(r=1, K=50, tau=1)
    for result in (dk.stability(model), dk.delay_margin(model), dk.roots(model.linearize())):
        assert "local: it holds for the linearisation at the equilibrium N = 50." in repr(result)
        assert result.to_dict()["local"] == result.local
    assert "only one found" in dk.stability("x' = cos(x(t - 1)) - x").local
    assert not dk.stability("x' = 1 - x(t - 1)").local


def test_a_margin_at_an_equilibrium_without_a_formula():
    slope = math.sin(0.7390851332151607) * 3
    margin = dk.delay_margin(["x' = -x + 3*cos(x(t - tau)) - 2*cos(x)"])
    a = 1 - slope * 2 / 3
    assert margin.value == pytest.approx(math.acos(-a / slope) / math.sqrt(slope**2 - a**2), rel=1e-12)


def test_lines_may_give_values_and_a_parameter_may_be_called_s():
    solow = dk.Equations(["k' = s sqrt(k(t - 1)) - d k", "d = 0.1"], equilibrium="(s/d)^2")
    assert solow.with_values(s=0.3).equilibrium == solow.subs(s=0.3).equilibrium == {"k": 9}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x' = -a(t) x(t - 1)"], "coefficient that depends on t"),
        (["x' = -y(t - 1)"], "Give y an equation"),
        ([["x' = -x", "x'' = x"]], "2 equations for 1 variable"),
        (["x' = -x", None, "z"], "unknown variable in outputs: 'z'"),
        (["x' = -x", None, None, {"y": 1}], "unknown variable 'y'"),
        (["x' = -x", None, None, [1, 2]], "lists 2 values"),
        (["x' = -sign(x(t - 1))"], "no derivative"),
        (["x' = -abs(x(t - 1)) - 2x"], "no derivative"),
        (["x' = -integral(exp(-r^2)*x(t - r), r, 0, 1)"], "no characteristic quasi-polynomial"),
        (["x' = -integral(x(t - r), r, 0, inf)"], "does not decay"),
    ],
)
def test_what_cannot_be_analysed_is_refused_by_name(arguments, message):
    with pytest.raises(dk.InputError, match=message):
        dk.stability(dk.Equations(*arguments))


@pytest.mark.parametrize(
    "term", ["x(t - tau) - x", "x'(t - tau) - x", "integral(x(t - r), r, 0, tau) - integral(x(t - r), r, 0, 1)"]
)
def test_the_gain_of_a_difference_is_a_name(term):
    assert dk.Equations(f"x'' + x = w ({term})").names == {"w", "tau"}


def test_the_lowest_point_of_a_chatter_lobe():
    """It is at w = 2 zeta (1 + zeta) and the frequency sqrt(1 + 2 zeta)."""
    frequency = math.sqrt(1.2)
    turning = dk.Equations("x'' + 0.2 x' + x = w (x(t - tau) - x)")
    found = dk.parameter_range(turning.subs(tau=(math.pi + 2 * math.atan(frequency)) / frequency), "w", within=(0, 1))
    assert found.intervals[0][1] == pytest.approx(0.22)


@pytest.mark.parametrize("text", ["x' = x(t - 1)^3", "x' = -x^3", "x'' + x = -x'^3"])
def test_roots_on_the_axis_decide_nothing_for_nonlinear_equations(text):
    found = dk.stability(text)
    assert found.reason.count("do not decide") == 1
    assert found.deflated is None


def test_only_a_family_of_equilibria_is_deflated_unasked():
    lone = dk.delay_margin("x' = x^3; y' = -y(t - tau)")
    assert lone.deflated is None
    assert "do not decide" in str(lone)
    pair = dk.Equations("x' = sin(y(t - tau) - x(t - tau)); y' = sin(x(t - tau) - y(t - tau))", equilibrium=0)
    assert dk.delay_margin(pair).deflated.exact == sympy.pi / 4


def test_a_name_that_only_moves_the_equilibrium_needs_no_value():
    growth = dk.Equations(GROWTH, equilibrium="K")
    assert dk.delay_margin(growth.with_values(r=2)).exact == sympy.pi / 4
    assert dk.parameter_range(growth.subs(tau=1), "r").intervals[0] == pytest.approx((0, math.pi / 2))
    assert dk.stability_chart(growth, {"r": [1, 2], "tau": [0.5, 1]}).stable.tolist() == [[True, True], [True, False]]
    assert dk.stability("T' = -(T(t - 1) - T_d)").stable
    with pytest.raises(dk.InputError, match="K has no value"):
        dk.simulate(growth.subs(r=1, tau=1), 1, history=1)
    with pytest.raises(dk.InputError, match="c has no value"):  # the equilibrium exists only for c > 0
        dk.stability("x' = c exp(-x(t - 1)) - 1")


@pytest.mark.parametrize("below", ["(n-1)!", r"\Gamma(n)"])
def test_a_gamma_kernel_of_a_named_order(below, tmp_path):
    model = dk.Equations(rf"\dot x = -\int_0^\infty \frac{{a^n u^{{n-1}} e^{{-a u}}}}{{{below}}} x(t-u) du")
    model.with_values(n=3).save(tmp_path / "gamma.toml")
    assert dk.characteristic(dk.load(tmp_path / "gamma.toml")) == dk.QuasiPolynomial("s*(s + a)^3 + a^3")
    for order in (2.5, 10**9):
        with pytest.raises(dk.DelayKitError):
            model.subs(n=order)


@pytest.mark.parametrize("point", ["N* = K", "N^* = K", {"N^{*}": "K"}])
def test_a_star_may_mark_an_equilibrium(point):
    assert dk.Equations(GROWTH).at(point).equilibrium == {"N": dk.symbol("K")}


def test_a_controller_without_an_input_is_told_so():
    with pytest.raises(dk.InputError, match="the controller has no input"):
        dk.feedback("1/s", "u = 2e + z; z' = e")


@pytest.mark.parametrize(
    ("text", "point", "shown"),
    [(GROWTH + "; r = 1; tau = 1", "K", "N = K"), ("x' = cos(x(t - 1)) - x", None, "x = 0.739085133")],
)
def test_a_saved_linearisation_stays_local(text, point, shown, tmp_path):
    dk.Equations(text).linearize(point).save(tmp_path / "linear.toml")
    assert shown in dk.stability(dk.load(tmp_path / "linear.toml")).local
