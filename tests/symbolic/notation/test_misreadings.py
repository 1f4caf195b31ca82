"""Text that parses, but may not mean what its author thinks."""

import warnings

import numpy as np
import pytest

import delaykit as dk


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\frac{K e^{-\theta s}}{Ts+1}", r"write T\*s"),
        (r"ms^2+cs+k+ge^{-\tau s}", r"write m\*s"),
        ("λ + a + b e^(−λτ)", "has no s"),
        ("p + 2*exp(-p) = 0", "has no s"),
        ("1 + 5*exp(-s)/(s + 1)", "add '= 0'"),
        ("s + 2*exp(-s)/(s + 1)", "add '= 0'"),
    ],
)
def test_a_likely_misreading_is_refused(text, words):
    with pytest.raises(dk.InputError, match=words):
        dk.stability(text)


def test_a_sum_is_read_once_it_says_what_it_is():
    assert dk.stability("1 + 5*exp(-s)/(s + 1) = 0").unstable_roots == 2
    assert dk.stability(dk.TransferFunction("1 + 5*exp(-s)/(s + 1)")).stable
    assert dk.stability("1/(s + 2) - 1/(s + 1)").stable


def test_a_name_like_a_product_is_pointed_out_once(tmp_path):
    with pytest.warns(dk.DelayKitWarning, match=r"write c\*s"):
        model = dk.QuasiPolynomial("s^2 + cs + exp(-s)")
    assert str(model) == "s^2 + `cs` + exp(-s) = 0"
    model.save(tmp_path / "model.toml")
    with warnings.catch_warnings(action="error"):
        assert dk.load(tmp_path / "model.toml") == model


def test_a_unit_is_no_name():
    with pytest.raises(dk.InputError, match="a unit or a name"):
        dk.QuasiPolynomial("s + exp(-tau*s)").subs(tau="10ms")


def test_a_cancelled_pole_at_zero_is_explained():
    assert "a hold" in dk.margins("(1 - exp(-0.1*s))/(0.1*s)/(s + 1)").reason
    assert "a hold" not in dk.stability("1/s").reason


@pytest.mark.parametrize("text", ["A = [0 1; -2 -3];", r"$A = \begin{bmatrix} 0 & 1 \\ -2 & -3 \end{bmatrix}$"])
def test_a_pasted_matrix(text):
    np.testing.assert_array_equal(dk.DelaySystem(text).A[0], [[0, 1], [-2, -3]])


def test_coefficients_as_matlab_saves_them():
    assert dk.TransferFunction(np.array([[1.0]]), np.array([[1.0, 3, 2]])) == dk.TransferFunction("1/(s^2 + 3*s + 2)")


@pytest.mark.parametrize("kind", [dk.QuasiPolynomial, dk.TransferFunction])
@pytest.mark.parametrize("text", ["dx/dt = -a x(t) - b x(t-tau)", "y(t) = 0.5 y(t - 1)", "x'' + x = 0", "xdot = -x"])
def test_an_equation_in_time_is_never_algebra(kind, text):
    with pytest.raises(dk.InputError, match="written in time"):
        kind(text)


@pytest.mark.parametrize(
    ("text", "words"), [("p^2 + a*p + 1", "has no s"), ("s^2 + 1 + cos(t)*exp(-s)", r"t in cos\(t\) is read as a")]
)
def test_a_model_that_may_be_meant_otherwise_gets_a_warning(text, words):
    with pytest.warns(dk.DelayKitWarning, match=words):
        dk.QuasiPolynomial(text)
