import json
import math
import pickle
import re

import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.crossings.commensurate import Commensurate
from delaykit.symbolic.formulas.implicit import IsStable, PositiveRoot, RootCount
from delaykit.symbolic.notation.latex import latex

INTERNAL = re.compile("FirstCrossing|RealRoot|PositiveRoot|RootCount|IsStable")
a, b, n, h = map(dk.symbol, "abnh")


@pytest.mark.parametrize(
    ("values", "count", "stable"),
    [
        ((0, 1, 0, 1.5), 0, 1),
        ((0, 1, 0, sympy.pi / 2), 0, 0),  # roots at +-j
        ((0, 1, 0, sympy.pi), 2, 0),
        ((0, 1, 0, 8), 4, 0),
        ((0, 1, 0, 0), 0, 1),
        ((-1, 1, 0, 0.5), 0, 0),  # a root stays at 0, and a second passes through it at h = 1
        ((-1, 1, 0, 2), 1, 0),
        ((1, 0, 2, 1), sympy.oo, 0),
        ((1, 0, 2, 0), 0, 1),
    ],
)
def test_the_count_of_a_first_order_system(values, count, stable):
    form = Commensurate.of(dk.QuasiPolynomial("s + a + (n*s + b)*exp(-s)").quasi)
    at = dict(zip((a, b, n, h), values, strict=True))
    assert RootCount.of(form.poly, form.ring, 0, h).subs(at) == count
    assert IsStable.of(form.poly, form.ring, 0, h).subs(at) == stable


def test_a_named_root_evaluates_in_every_way():
    root = pickle.loads(pickle.dumps(PositiveRoot(1, 1, 0, 0, -a)))
    assert float(root.subs(a, 2)) == pytest.approx(2 ** (1 / 3))
    assert str(root) == "[largest root x > 0 of x**3 - a]"
    assert root.subs(a, 8) == 2
    assert float(root.subs(a, sympy.pi)) == pytest.approx(math.pi ** (1 / 3))
    assert list(dk.lambdify(root)(a=[27, -1])) == [3, 0]


@pytest.mark.parametrize("text", ["s*(s + 1)*(s + 2) + a*exp(-tau*s)", "s + a*exp(-tau*s) + exp(-3*tau*s)"])
def test_no_name_of_a_class_is_printed(text):
    result = dk.stability_conditions(text, "a > 0")
    assert result.implicit
    shown = [str(result), json.dumps(result.to_dict()), dk.derivation(result).latex]
    for value in (result.margin, result.delay_independent, result.margin.subs(a, sympy.Rational(1, 3))):
        shown += [str(value), repr(value), sympy.pretty(value), sympy.latex(value), latex(value)]
    assert not INTERNAL.search("\n".join(shown))
