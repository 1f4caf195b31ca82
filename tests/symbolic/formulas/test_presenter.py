import itertools
import random

import pytest
import sympy
from sympy import Eq, Ne

import delaykit as dk
from delaykit.symbolic.algebra.ring import Ring
from delaykit.symbolic.formulas.facts import Facts
from delaykit.symbolic.formulas.presenter import presented

a, b, c, g, k, m = map(dk.symbol, "abcgkm")


def positive(*polys):
    ring = Ring([a, b, c, g, k, m])
    return Facts(ring, tuple(map(ring.poly, polys)))


@pytest.mark.parametrize(
    ("condition", "assumed", "expected"),
    [
        (a * b - c > 0, [], c < a * b),
        (a + b > 0, [], a + b > 0),
        ((a + b > 0) & (a - b >= 0), [], (b > -a) & (b <= a)),
        ((c**2 - g**2 - 2 * k * m >= 0) | ((c - g) * (c + g) > 0), [m, c, k, g], g < c),
        ((c**2 - 2 * k * m >= 0) & (c**2 - k * m >= 0), [m, k], c**2 >= 2 * k * m),
        (((a > 0) & (b > 0)) | (Eq(a, 0) & (b > 0)), [], (a >= 0) & (b > 0)),
        ((a > 0) | (a < 0), [], Ne(a, 0)),
        ((a > 1) & (a * b > 1) & (b < 0), [], sympy.false),
        ((k**2 - 4 * k + 3 > 0) & (k > 0), [], ((k > 0) & (k < 1)) | (k > 3)),
        (k**2 - 2 >= 0, [k], k >= sympy.sqrt(2)),
        ((k**2 + 2 * k - 5 > 0) & (k + 2 > 0) & (a > 0), [], (k > sympy.sqrt(6) - 1) & (a > 0)),
        (k**3 + k - 1 > 0, [], k**3 + k > 1),
        (a**2 * b > 0, [a], b > 0),
        (a * b - c * k > 0, [], a * b > c * k),
        (a * b + a * g - m * k > 0, [m], k < a * (b + g) / m),
    ],
)
def test_conditions_are_written_as_a_person_would(condition, assumed, expected):
    assert presented(condition, positive(*assumed)) == expected


def test_a_preferred_parameter_is_solved_for():
    assert presented(a - b - c > 0, prefer=[b]) == (b < a - c)


def test_a_relation_with_a_root_keeps_its_guard():
    condition = (a < 0) | ((a >= 0) & (b < sympy.sqrt(a)))
    assert presented(condition).subs({a: -1, b: 0}) is sympy.true


def test_a_presented_condition_holds_at_the_same_points():
    draw = random.Random(0)
    polys = [a, b, c, a + b, a - b, a * b - c, a * c - 1, b**2 - a * c, a**2 - b**2, (a - c) ** 2 * b, a * b, c - 1]
    polys += [a**2 - 1, a**2 - 2, a**3 - 4 * a, (2 * a - 1) ** 2]
    relations = [sympy.Gt, sympy.Ge, sympy.Lt, sympy.Le, Eq, Ne]
    grid = [sympy.Rational(n, 2) for n in (-4, -2, 0, 1, 2, 4)]

    def formula(depth, join, other):
        if not depth:
            return draw.choice(relations)(draw.choice(polys), 0)
        return join(*(formula(draw.randrange(depth), other, join) for _ in range(3)))

    for _ in range(25):
        condition = formula(2, *draw.sample([sympy.And, sympy.Or], 2))
        assumed = draw.choice([[], [a], [a, c]])
        both = sympy.lambdify([a, b, c], [condition, presented(condition, positive(*assumed))], "math")
        for point in itertools.product(map(float, grid), repeat=3):
            if all(point[[a, b, c].index(name)] > 0 for name in assumed):
                before, after = both(*point)
                assert before == after, (condition, assumed, point)


def test_a_bound_on_a_product_implies_a_weaker_one():
    product = sympy.Mul(*sympy.symbols("a b", real=True))
    assert presented((product > 1) & (product + 1 > 0)) == (product > 1)
