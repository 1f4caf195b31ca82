"""The boundaries of two parameters as formulas."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
import sympy

import delaykit as dk

SPIKE = "s + 1 + 2*exp(-a*s) + 1.5*exp(-b*s)"
SLOW = [
    "s^2 + s + 1 + 2*exp(-a*s) + s*exp(-b*s) + 0.5*exp(-(a + b)*s)",
    "s^2 + s + a*exp(-b*s) + 0.3*exp(-s)",
    "s^2 + (1 + a)*s + 2 + (a + 3*s)*exp(-(1 + 2*b)*s)",
    "s^2 + s + 2*exp(-b*s)/(a + 1)",
    "s^2 + s + 1 + 2*exp(-a*s) + s*exp(-(a + b)*s)",
    "s^2 + s + 1 + 2*exp(-s/a) + s*exp(-3*s/b)",
    "s^2 + 1 + a*s + b*exp(-s) + a*b*s*exp(-s)",
    "s*(s + 1) + a*(1 + b*s)*exp(-s)",
    "s*(s + 1) + b*(1 + a*s)*exp(-s)",
    "s + 1 + a*hold(b) = 0",
    "s^2 + s + a*(1 - exp(-b*s))",
]


@pytest.mark.parametrize(
    "text",
    [
        "s + a + b*exp(-s)",
        "s + 1 + a*exp(-b*s)",
        "s + b + 2*exp(-a*s)",
        "s^2 + 0.1*s + 1 + b*(1 - exp(-60*s/a))",
        SPIKE,
        "b*s*(4*s + 1) + a*(b*s + 1)*exp(-s)",
        *(pytest.param(text, marks=pytest.mark.slow) for text in SLOW),
    ],
)
def test_each_branch_has_a_root_on_the_axis_which_moves_right_on_the_side_that_gains(text):
    boundary, f = dk.stability_boundary(text, "a", "b"), dk.lambdify(dk.QuasiPolynomial(text).expr)
    curve, gained = dk.lambdify(boundary.curve), dk.lambdify(boundary.gained)
    omega, step, seen = np.linspace(0.23, 3.9, 12), 1e-6, 0
    for numbers in itertools.product(*((1, 2) if name[0] == "n" else (1, -1) for name in boundary.branches)):
        branch = dict(zip(boundary.branches, numbers, strict=True))
        real = np.isfinite(curve(omega=omega, **branch)).all(axis=0)
        assert (real == dk.lambdify(boundary.frequencies)(omega=omega)).all()
        w = omega[real]
        (a, b), ahead = np.array(curve(omega=w, **branch)), np.array(curve(omega=w + step, **branch))
        assert abs(f(s=1j * w, a=a, b=b)).max() < 1e-8
        beside = f(s=1j * w, a=a - (ahead[1] - b), b=b + (ahead[0] - a))
        move = -beside * step / f(s=1j * w + step, a=a, b=b)
        assert (2 * np.sign(move.real) == gained(omega=w, **branch)).all()
        seen += len(w)
    assert seen


def test_the_lobes_of_turning_bottom_out_at_the_known_width():
    boundary = dk.stability_boundary("s^2 + 2*zeta*s + 1 + w*(1 - exp(-60*s/N))", "N", "w")
    width = dk.lambdify(boundary.curve["w"])(omega=math.sqrt(1.1), zeta=0.05)
    assert width == pytest.approx(2 * 0.05 * 1.05, rel=1e-12)
    assert boundary.branches == {"n": "any integer"}


def test_the_range_of_two_delays_is_where_their_triangle_closes():
    """|j w + 1| <= 2 + 1.5."""
    assert dk.stability_boundary(SPIKE, "a", "b").bands == ((0, pytest.approx(math.sqrt(3.5**2 - 1), rel=1e-14)),)
    never = dk.stability_boundary("s + 4 + 2*exp(-a*s) + exp(-b*s)", "a", "b")
    assert never.bands == ()
    assert "at no frequency" in str(never)


def test_a_sum_of_delays_gives_straight_lines_at_one_frequency():
    boundary, root = dk.stability_boundary("s + 1 + 2*exp(-(a + b)*s)", "a", "b"), math.sqrt(3)
    assert boundary.bands[0] == pytest.approx((root, root))
    assert dk.lambdify(boundary.curve["b"])(omega=root, n=0, a=1) == pytest.approx(2 * math.pi / 3 / root - 1)
    assert boundary.gained == 2


def test_an_undamped_mode_stays_on_the_axis_without_gain_and_at_whole_periods():
    boundary = dk.stability_boundary("s^2 + 4 + k*(1 - exp(-h*s))", "k", "h")
    assert [(at, str(line)) for at, line in boundary.singular] == [(2, "Eq(k, 0)"), (2, "Eq(h, pi*n)")]
    assert dk.stability_boundary(SPIKE, "a", "b").singular == ()


@pytest.mark.parametrize("text", ["s^2 + 1 + exp(-a*s) + s*exp(-b*s)", "s^2 + 1 + a*(1 + s*exp(-b*s))"])
def test_a_frequency_at_which_the_moduli_always_agree_has_curves_of_its_own(text):
    """At omega = 1 the undelayed part vanishes, and the other two have one size."""
    boundary = dk.stability_boundary(text, "a", "b")
    (line,) = (line for frequency, line in boundary.singular if frequency == 1 and str(line.lhs) == "b")
    b = dk.lambdify(line.rhs)(a=0.7, n=1, n_1=1)
    assert abs(dk.lambdify(dk.QuasiPolynomial(text).expr)(s=1j, a=0.7, b=b)) < 1e-12


def test_a_second_root_passes_one_that_stays_at_zero():
    (line,) = dk.stability_boundary("s^2 + s + k*(1 - exp(-h*s))", "k", "h").lines
    assert str(line) == "Eq(h*k + 1, 0)"


def test_an_expression_with_no_single_inverse_is_given_as_it_stands():
    assert list(dk.stability_boundary("s + a^2 + b*exp(-s)", "a", "b").curve) == ["a^2", "b"]


def test_branch_numbers_avoid_the_names_of_the_model():
    boundary = dk.stability_boundary("s + sigma + n*exp(-omega*s)", "n", "omega")
    assert (boundary.omega.name, *boundary.branches) == ("omega_0", "sigma_0", "n_0")


def test_a_boundary_is_a_result_and_a_named_tuple():
    boundary = pickle.loads(pickle.dumps(dk.stability_boundary("s + a + b*exp(-s)", "a", "b")))
    omega, curve, _, determinant, _ = boundary
    assert (curve["b"], determinant) == (omega / sympy.sin(omega), sympy.sin(omega))
    assert list(boundary._asdict()) == ["omega", "curve", "lines", "determinant", "pair"]
    assert boundary._replace(lines=()).curve == boundary[1]
    assert json.loads(json.dumps(boundary.to_dict()))["curve"]["b"] == "omega/sin(omega)"
    assert boundary.evidence == "proved"
    assert r"\frac{\omega}{\sin" in boundary._repr_html_()


@pytest.mark.parametrize(
    "text", ["s + a*b*exp(-b*s)", "s + a*exp(-b*s) + exp(-2*b*s)", "(s + exp(-a*s))*(s + exp(-b*s))", "s + exp(-a*b*s)"]
)
def test_other_pairs_ask_for_a_frame(text):
    with pytest.raises(dk.InputError, match=r"no closed form.*within="):
        dk.stability_boundary(text, "a", "b")
