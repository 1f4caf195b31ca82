"""A hold has no mode, and clearing a denominator adds no root."""

import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.algebra.vanishing import is_zero, order_at

s = dk.s
T, a = dk.symbol("T"), dk.symbol("a")
HOLD = (1 - sympy.exp(-T * s)) / s


def modes_at_zero(model):
    equation = dk.characteristic(model)
    return order_at(equation.quasi) - order_at(equation.divisor)


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("hold(T)", 0),
        ("(1 - exp(-T*s))/s", 1),
        ("hold(T)/s", 1),
        ("hold(T)^2", 0),
        ("hold(T) + hold(a)", 0),
        ("hold(T) + 1/s", 1),
        ("hold(T)/s + 1/s", 1),
        ("hold(T)^2 + hold(a)/s^2", 2),
        ("1/hold(T)", 0),
        ("hold(T)/hold(a)", 0),
        ("hold(T)/(1 + hold(T))", 0),
        ("1/hold(T) + 2/hold(T)", 0),
    ],
)
def test_modes_of_a_transfer_function(text, modes, tmp_path):
    model = dk.TransferFunction(text)
    assert modes_at_zero(model) == modes_at_zero(model.subs(T=2)) == modes
    model.save(tmp_path / "model.toml")
    again = dk.load(tmp_path / "model.toml")
    assert (again, modes_at_zero(again)) == (model, modes)


def test_a_hold_prints_as_it_was_typed():
    assert str(dk.TransferFunction("K*hold(T)/(s + 1)")) == "K*hold(T)/(s + 1)"
    assert str(dk.hold(0.5) * "exp(-s)") == "exp(-s)*hold(0.5)"


def test_every_copy_of_a_hold_is_divided_out():
    plant = dk.DelaySystem(A=[[-1, 0], [0, -2]], B=[[1, 0], [0, 1]])
    found = dk.characteristic(dk.feedback(plant, dk.hold("T"))).expr
    assert sympy.expand(found - (s + 1 + HOLD) * (s + 2 + HOLD)) == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s + 2*(1 - exp(-T*s))/s = 0", s + 2 * HOLD),
        ("s + 2*hold(T)", s + 2 * HOLD),
        ("s + (1 - exp(-T*(s + a)))/(s + a) = 0", s + HOLD.subs(s, s + a)),
        ("s + (1 - exp(-2*pi*s))/(s^2 + 1) = 0", s + (1 - sympy.exp(-2 * sympy.pi * s)) / (s**2 + 1)),
        ("1 + (T - (1 - exp(-T*s))/s)/s = 0", 1 + (T - HOLD) / s),
        ("s + (1.000001 - exp(-T*s))/s = 0", s**2 + sympy.Rational("1.000001") - sympy.exp(-T * s)),
        ("1 + (s - 1)*exp(-T*s)/((s - 1)*(s + 2)) = 0", (s - 1) * (s + 2 + sympy.exp(-T * s))),
    ],
)
def test_an_equation_with_a_denominator(text, expected):
    model = dk.characteristic(text)
    assert is_zero(model.expr - expected)
    assert dk.load(model.document()) == model


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dk.hold(-1), "negative"),
        (lambda: dk.TransferFunction("hold(-T)"), "negative"),
        (lambda: dk.TransferFunction("hold(s)"), "period"),
        (lambda: dk.load({"loop": "1/s", "holds": 1}), "more than the roots"),
    ],
)
def test_bad_holds(make, words):
    with pytest.raises(dk.InputError, match=words):
        make()
