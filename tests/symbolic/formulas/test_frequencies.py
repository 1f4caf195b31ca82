import math
from collections import Counter

import numpy as np
import pytest
import sympy

import delaykit as dk
from delaykit.bridges.formulas.conditions import with_facts
from delaykit.symbolic.crossings.commensurate import Commensurate
from delaykit.symbolic.crossings.delay_profile import exact_profile
from delaykit.symbolic.formulas.frequencies import Names, find_crossings
from delaykit.symbolic.formulas.implicit import Implicit

EXPLICIT = [
    "m*s + a + (n*s + b)*Z",
    "s^2 + k + p*Z",
    "s^2 + c*s + k + (d*s + p)*Z",
    "s^2 + k + (n*s^2 + p)*Z",
    "(T*s + 1)^3 + K*Z",
    "(s + a)^4 + K*Z",
    "(2*s + 1)^11 + K*Z",
    "(s^2 + c*s + 1)^3 + K*Z",
    "(s + 1)^3 + (s + a)^3*Z/8",
    "s^3 + 2*s^2 + 2*s + 1 + K*Z",
    "s^4 + a*s^2 + b + K*Z",
    "s + a*Z + b*Z^2",
    "s + 1 + a*s*Z + b*Z^2",
    "s + c + a*Z + b*Z^2",
]
NAMED = ["s*(s + 1)*(s + a) + K*Z", "s^3 + a*s^2 + b*s + 1 + K*Z", "s^2 + s + k + a*Z + b*Z^2"]
QUICK = ["s^2 + k + p*Z", "(T*s + 1)^3 + K*Z", "s + a*Z + b*Z^2", "s*(s + 1)*(s + a) + K*Z"]
HALVES = [-6, -2, -1, 0, 1, 2, 2, 4, 7]  # they land on the boundaries often


def records(text):
    model = dk.QuasiPolynomial(text.replace("Z^2", "exp(-2*s)").replace("Z", "exp(-s)"))
    form, facts = with_facts(model.quasi, [])
    names = Names(model.names)
    return model, find_crossings(form.poly, facts, names), names.frequencies


def key(frequency, angle):
    return round(frequency, 6), round(angle, 6)


@pytest.mark.parametrize(
    ("text", "points"),
    [*((text, 8) for text in QUICK), *(pytest.param(text, 50, marks=pytest.mark.slow) for text in EXPLICIT + NAMED)],
)
def test_the_crossings_are_those_that_elimination_finds_with_numbers(text, points):
    model, found, frequencies = records(text)
    assert any(value.has(Implicit) for value in frequencies.values()) == (text in NAMED)
    generator, seen = np.random.default_rng(0), 0
    for _ in range(points):
        values = {name: sympy.Rational(generator.choice(HALVES), 2) for name in model.parameters}
        try:
            form = Commensurate.of(model.subs(values).quasi)
            profile = exact_profile(form, "resultant")[0]
        except dk.DelayKitError:
            continue
        if profile.obstacle in ("neutral", "critical") or form.poly.degrees()[0] < model.quasi.degree:
            continue
        at = {dk.symbol(name): value for name, value in values.items()}
        at |= {name: value.subs(at) for name, value in frequencies.items()}
        expected, claimed = Counter(), Counter()
        for c in profile.crossings:
            for turn in range(int(form.step)):
                angle = (c.first_delay + turn * c.period) * c.frequency
                expected[key(c.frequency, angle)] += c.change // 2
        for c in found.crossings:
            if c.exists.subs(at):
                angle = float(c.angle.subs(at))
                assert 0 <= angle < math.tau
                claimed[key(float(c.frequency.subs(at)), angle)] += int(c.direction.subs(at))
        assert dict(claimed) == dict(expected), values
        is_fixed = bool(found.fixed.subs(at))
        assert is_fixed == (profile.obstacle == "fixed") or profile.obstacle == "origin", values
        assert bool(found.absent.subs(at)) == (not expected and not is_fixed), values
        seen += len(expected)
    assert seen


@pytest.mark.parametrize(("n", "K", "margin"), [(3, 2, 1.5393744741), (3, 4, 0.3842501695)])
def test_equal_lags_have_the_textbooks_margin(n, K, margin):
    result = dk.stability_conditions(f"(s + 1)^{n} + K*exp(-tau*s)", "K > 0")
    ((omega, value),) = result.frequencies.items()
    assert value == sympy.sqrt(dk.symbol("K") ** sympy.Rational(2, n) - 1)
    assert result.compact.has((sympy.pi - n * sympy.atan(omega)) / omega)
    assert float(result.margin.subs({dk.symbol("K"): K})) == pytest.approx(margin)


def test_a_named_frequency_says_why_it_is_the_only_one():
    (crossing,) = records("s*(s + 1)*(s + a) + K*Z")[1].crossings
    assert "only positive root" in crossing.reason
    assert "Descartes" in crossing.reason
    assert crossing.exists.free_symbols == {dk.symbol("K")}


def test_a_cosine_is_in_lowest_terms():
    a = dk.symbol("a")
    result = dk.stability_conditions("s + 4*a - 4 + 4*a*exp(-tau*s)", "a > 1/2")
    assert result.margin.has(sympy.acos((1 - a) / a))
