import mpmath
import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.equations.kernels import annihilator, integrated, modes, numerator
from delaykit.symbolic.notation.signals import LAG as r

HALF = sympy.S.Half
KERNELS = [
    sympy.S.One,
    (1 - r) ** 3,
    r**2 * sympy.exp(-3 * r + 1),
    2**-r + r,
    sympy.sin(2 * r + 1) ** 2 * sympy.exp(r),
    r * sympy.cos(sympy.pi * r) * sympy.cosh(r),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_the_transform_of_a_window_agrees_with_quadrature(kernel):
    D, at = annihilator(modes(kernel)), {dk.s: HALF + sympy.I}
    found = numerator(kernel, HALF, sympy.S(2), D).expr / D.expr
    function = sympy.lambdify([x := sympy.Symbol("x")], kernel.subs(r, x), "mpmath")
    expected = mpmath.quad(lambda x: function(x) * mpmath.exp(-(0.5 + 1j) * x), [0.5, 2])
    assert complex(found.evalf(subs=at)) == pytest.approx(complex(expected), rel=1e-12)
    assert float(integrated(kernel, HALF, sympy.S(2))) == pytest.approx(float(mpmath.quad(function, [0.5, 2])))


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (sympy.exp(-(r**2)), r"factor exp\(-r\^2\)"),
        (sympy.sqrt(r) * sympy.exp(-r), "whole powers"),
        (r ** dk.symbol("n") * sympy.exp(-r), "n sets the order"),
        (sympy.cos(r), "does not decay"),
    ],
)
def test_a_kernel_without_a_rational_transform_is_refused_by_name(kernel, message):
    with pytest.raises(dk.InputError, match=message):
        integrated(kernel, sympy.S.Zero, sympy.oo)
