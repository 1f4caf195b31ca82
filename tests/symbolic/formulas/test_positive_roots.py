import itertools

import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.algebra.ring import Ring
from delaykit.symbolic.formulas.facts import Facts
from delaykit.symbolic.formulas.implicit import Implicit
from delaykit.symbolic.formulas.positive_roots import positive_roots

x, a, b = map(dk.symbol, "xab")


@pytest.mark.parametrize(
    ("polynomial", "is_explicit"),
    [
        ((x**2 - 3 * x) ** 2 + a * (x**2 - 3 * x) + b, True),
        ((a * x - 1) ** 3 + b, True),
        (a * (x - 2) ** 4 - b, True),
        (x**3 + a * x**2 + x + b, False),
    ],
)
def test_the_roots_and_their_slopes_are_sympys(polynomial, is_explicit):
    ring = Ring([polynomial], [x, sympy.Dummy()])
    roots = positive_roots(ring.poly(polynomial), Facts(ring))
    assert is_explicit != any(root.square.has(Implicit) for root in roots.found)
    for values in itertools.product([-2, 0, 2], [-1, 0, 1]):
        at = dict(zip((a, b), map(sympy.Integer, values), strict=True))
        given = sympy.Poly(polynomial.xreplace(at), x)
        expected = sorted({float(root) for root in given.real_roots() if root > 0})
        found = [(float(root.square.subs(at)), root.slope) for root in roots.found if root.exists.subs(at)]
        assert sorted({round(value, 9) for value, _ in found}) == pytest.approx(expected), at
        assert bool(roots.absent.subs(at)) == (not expected)
        for value in expected:
            change = sympy.sign(given.eval(value + 0.01)) - sympy.sign(given.eval(value - 0.01))
            assert 2 * sum(slope for other, slope in found if abs(other - value) < 1e-9) == change
