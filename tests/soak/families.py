"""Families with names in them, and a check of their whole condition against a count by the argument principle."""

import inspect
import random
from fractions import Fraction

import numpy as np
import sympy

import delaykit as dk
from soak import Unsure
from soak.quasi import Quasi, S, lag, unstable_roots

FAMILIES = {
    "s + a + b*z": lambda z, a, b: S + a + b * z,
    "T*s + 1 + K*z": lambda z, T, K: T * S + 1 + K * z,
    "s^2 + k + p*z": lambda z, k, p: S**2 + k + p * z,
    "s^2 + c*s + k + g*z": lambda z, c, k, g: S**2 + c * S + k + g * z,
    "s^2 + c*s + k + d*s*z": lambda z, c, k, d: S**2 + c * S + k + d * S * z,
    "s^2 + c*s + k + (d*s + p)*z": lambda z, c, k, d, p: S**2 + c * S + k + (d * S + p) * z,
    "m*s^2 + c*s + 1 + g*z": lambda z, m, c, g: m * S**2 + c * S + 1 + g * z,
    "s + a + (d*s + b)*z": lambda z, a, d, b: S + a + (d * S + b) * z,
    "s^2 + c*s + k + d*s^2*z": lambda z, c, k, d: S**2 + c * S + k + d * S**2 * z,
    "s^2 + k + d*s^2*z": lambda z, k, d: S**2 + k + d * S**2 * z,
    "m*s^2 + c*s + k + d*s*z": lambda z, m, c, k, d: m * S**2 + c * S + k + d * S * z,
    "(s + 1)^3 + K*z": lambda z, K: (S + 1) ** 3 + K * z,
    "(s + 1)^4 + K*z": lambda z, K: (S + 1) ** 4 + K * z,
    "s + a*z + b*z^2": lambda z, a, b: S + a * z + b * z**2,
    "(s + c)*(s + a + b*z)^2": lambda z, c, a, b: (S + c) * (S + a + b * z) ** 2,
    "(s + a*z)*(s^2 + 1 + p*z)": lambda z, a, p: (S + a * z) * (S**2 + 1 + p * z),
    "s*(s + 1)*(s + 2) + K*z": lambda z, K: S * (S + 1) * (S + 2) + K * z,
    "s^3 + a*s^2 + 2*s + 1 + b*z": lambda z, a, b: S**3 + a * S**2 + 2 * S + 1 + b * z,
    "s + 1 + a*z + b*z^3": lambda z, a, b: S + 1 + a * z + b * z**3,
}
TURNS = 500  # more than the longest delay holds
SHIFT = Fraction(1, 10**5)  # of the line of the count, to either side of roots that are on the axis


def conditions_of(family, assume=None):
    return dk.stability_conditions(family.replace("z", "exp(-tau*s)"), assume)


def truth(f):
    """The roots right of the axis, and whether the system is stable."""
    if not any(delay == 0 for _, delay, _ in f):
        raise Unsure("nothing is undelayed")
    lead = abs(f.terms.get((f.degree, 0), 0))
    delayed = sum(abs(value) for power, delay, value in f if power == f.degree and delay)
    if delayed >= lead:
        return sympy.oo if delayed > lead else None, False
    try:
        count = unstable_roots(f)
    except Unsure:
        return unstable_roots(f.shifted(SHIFT)), not unstable_roots(f.shifted(-SHIFT))
    return count, count == 0


def draw(generator, names):
    """Small whole numbers and halves often meet a boundary; hundredths seldom do."""
    denominator, most = generator.choice([(1, 2), (1, 2), (2, 6), (10, 4), (100, 300)])
    values = {name: Fraction(generator.randint(-most, most), denominator) for name in names}
    if generator.random() < 0.3:
        values = {name: abs(value) for name, value in values.items()}
    longest = generator.choice([0, 100, 100, 300, 300, 1000, 1000, 6000])
    return values, Fraction(generator.randint(0, longest), 100)


def printed_windows(found):
    """A function that tells whether a positive delay lies in one of the windows that the result prints."""
    whole = found._whole

    def compiled(formula, default):
        if formula is None:
            return lambda values: default
        formula = whole.written_out(formula)
        function, names = dk.lambdify(formula), [name.name for name in formula.free_symbols]
        return lambda values: function(**{name: values[name] for name in names})

    def holds(condition, low, high, values):
        turns = values | {whole.index.name: np.arange(TURNS)}
        return bool(condition(values)) and np.any((low(turns) < values["tau"]) & (values["tau"] < high(turns)))

    parts = [[list(map(compiled, window, (None, 0, np.inf))) for window in part.windows] for part in whole.parts]
    return lambda values: all(any(holds(*window, values) for window in part) for part in parts)


def check(family, points, substitutions, seed=0):
    """All points go through `lambdify`, and the first few through ``subs``, as rationals and as floats in turn."""
    found, build, generator = conditions_of(family), FAMILIES[family], random.Random(seed)
    names, settled = list(inspect.signature(build).parameters)[1:], 0
    formulas = dk.lambdify((found.unstable_roots, found.stable))
    in_window = printed_windows(found)
    for index in range(points):
        values, delay = draw(generator, names)
        try:
            count, stable = truth(Quasi.of(build(lag(delay), **values)))
        except Unsure:
            continue
        values["tau"] = delay
        floats = {name: float(value) for name, value in values.items()}
        answers = [formulas(**floats)]
        assert not delay or in_window(floats) == stable, (family, values)
        if index < substitutions:
            kind = float if index % 2 else sympy.Rational
            at = {dk.symbol(name): kind(value) for name, value in values.items()}
            answers.append((found.unstable_roots.subs(at), found.stable.subs(at)))
        for claimed_count, claimed in answers:
            assert bool(claimed) == stable, (family, values)
            assert count is None or float(claimed_count) == float(count), (family, values, count, claimed_count)
        settled += 1
    assert settled > 0.7 * points
