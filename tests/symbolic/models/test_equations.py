import pytest

import delaykit as dk


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("x' = -a*x - b*x(t - tau) + 3", "s + a + b*exp(-tau*s)"),
        ("x' + c*x'(t - 1) = -x", "s + 1 + c*s*exp(-s)"),
        (["x'' + 0.1*x' = u(t - tau)", "u = -2*x - 3*x'"], "s^2 + 0.1*s + (3*s + 2)*exp(-tau*s)"),
    ],
)
def test_linear_equations_give_their_characteristic_function(equations, expected):
    assert dk.characteristic(dk.Equations(equations)) == dk.QuasiPolynomial(expected)
