"""Expressions in the one parameter: their zeros, where they are defined, and the inner function that they share."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import flint
import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.crossings.real_zeros import real_zeros
from ...numeric.errors import InputError
from ...numeric.parameters.intervals import LINE, Interval, cut, inside, union
from ...symbolic.algebra.names import Expr, printable
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import Quasi, as_delay
from ...symbolic.algebra.real_algebraic import real_roots
from ..lowering.lambdify import compiled
from .factors import fraction

LIMIT_STEPS = (1e-9, 1e-11)  # relative; far beyond the error of a zero, and near enough to show a limit
DOMAIN_SAMPLES, EDGE = 33, 1e-10  # where a function without a formula is tried, and how well its end is located


def value_at(expr: Expr, p: Expr, value: float) -> float:
    """NaN where it is not defined."""
    with np.errstate(all="ignore"):
        result = compiled(expr)({p.name: np.float64(value)})
    return math.nan if np.iscomplexobj(result) else float(result)


def zeros(expr: Expr, p: Expr, within: Interval) -> list[float]:
    """All those in `within`, and perhaps others."""
    if not expr.has(p) or expr.func is sympy.exp:
        return []
    if expr.is_rational_function(p):
        numerator = sympy.Poly(expr if expr.is_polynomial(p) else sympy.cancel(expr).as_numer_denom()[0], p)
        with working_precision(64):
            return [
                float(root) for root in real_roots(flint.fmpq_poly(list(map(fraction, numerator.all_coeffs()[::-1]))))
            ]
    if expr.is_Mul:
        return [value for factor in expr.args for value in zeros(factor, p, within)]
    constant, rest = expr.as_independent(p, as_Add=True)
    factor, outer = rest.as_independent(p, as_Add=False)
    if (simpler := _unwrapped(outer, -constant / factor, p)) is not None:
        return [value for equation in simpler for value in zeros(equation, p, within)]
    low, high = require_bounded(p, within)
    function = compiled(expr)

    def sample(offsets: Array) -> tuple[Array, Array]:
        values = np.nan_to_num(function({p.name: low + offsets}))
        return values[None], np.full((1, len(values)), scale)

    scale = np.nanmax(np.abs(function({p.name: np.linspace(low, high, 103)[1:-1]})))
    found = low + real_zeros(sample, np.linspace(0, high - low, 30))[0].points
    with suppress(InputError):  # an equilibrium may not exist there
        if (is_tiny := np.abs(found) < 1e-12 * (high - low)).any() and expr.subs(p, 0) == 0:
            found[is_tiny] = 0
    return list(found.tolist())


def _unwrapped(outer: Expr, value: Expr, p: Expr) -> list[Expr] | None:
    """What vanishes where ``outer = value``, with the outermost function undone; None if it cannot be."""
    if outer.func is sympy.log:
        return [outer.args[0] - sympy.exp(value)]
    if outer.func is sympy.Abs:
        return [outer.args[0] - value, outer.args[0] + value] if value >= 0 else []
    base, exponent = outer.as_base_exp()
    if not base.has(p) and base > 0:
        return [exponent - sympy.log(value) / sympy.log(base)] if value > 0 else []
    if exponent.has(p) or exponent == 1:
        return None
    if value == 0:
        return [base] if exponent > 0 else []
    root = abs(value) ** (1 / exponent)
    signs = [sign for sign in (1, -1) if (sign == 1 or exponent.is_Integer) and sign**exponent * value > 0]
    return [base - sign * root for sign in signs]


def require_bounded(p: Expr, within: Interval) -> Interval:
    if not math.isfinite(within[1] - within[0]):
        raise InputError(
            f"{printable(p.name, 40)} does not enter as a polynomial, so its range needs within=(low, high)"
        )
    return within


def singular_values(expressions: Iterable[Expr], p: Expr, within: Interval) -> set[float]:
    """Where one of the expressions may have a pole, or cease to be real."""
    equations = set()
    for part in {part for expr in expressions for part in expr.atoms(sympy.Pow, sympy.Function) if part.has(p)}:
        if part.func is sympy.log or (part.is_Pow and not (part.exp.is_Integer and part.exp > 0)):
            equations.add(part.args[0])
        elif part.func in (sympy.tan, sympy.cot):
            equations.add((sympy.cos if part.func is sympy.tan else sympy.sin)(part.args[0]))
    return {value for equation in equations for value in zeros(equation, p, within)}


def domain(coefficients: set[Expr], delays: set[Expr], p: Expr, within: Interval) -> tuple[list[Interval], ...]:
    """The parts of `within` that are valid, that make a delay negative, and that leave the model undefined."""
    edges = singular_values(coefficients | delays, p, within).union(*(zeros(delay, p, within) for delay in delays))
    valid, negative, undefined = [], [], []
    for part in cut(within, edges):
        numbers = {expr: value_at(expr, p, inside(part)) for expr in coefficients | delays}
        if any(map(math.isnan, numbers.values())):
            undefined.append(part)
        elif any(numbers[delay] < 0 for delay in delays):
            negative.append(part)
        else:
            valid.append(part)
    poles = [edge for edge in edges if not all(math.isfinite(value_at(delay, p, edge)) for delay in delays)]
    return [piece for part in union(valid) for piece in cut(part, poles)], union(negative), union(undefined)


def meaningful(provisos: set[Expr], p: Expr, within: Interval) -> list[Interval]:
    """The parts of `within` where these are all real and finite."""
    computed = {part for expr in provisos for part in sympy.preorder_traversal(expr) if hasattr(part, "numerically")}
    parts = [within]
    for atom in (atom for atom in computed if atom.has(p)):
        parts = [piece for part in parts for piece in _sampled_domain(atom, p, require_bounded(p, part))]
    return [piece for part in parts for piece in domain(provisos, set(), p, part)[0]]


def _sampled_domain(expr: Expr, p: Expr, within: Interval) -> list[Interval]:
    """For a function that has no formula. Each end is a value at which it is still defined."""
    function = compiled(expr)

    def exists(value: float) -> bool:
        return bool(np.isfinite(function({p.name: np.float64(value)})))

    def edge(good: float, bad: float) -> float:
        while abs(good - bad) > EDGE * max(abs(good), EDGE * (within[1] - within[0])):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if exists(middle) else (good, middle)
        return good

    samples = np.linspace(*within, DOMAIN_SAMPLES).tolist()
    known = [exists(value) for value in samples]
    parts = [
        (a if at_a else edge(b, a), b if at_b else edge(a, b))
        for (a, at_a), (b, at_b) in itertools.pairwise(zip(samples, known, strict=True))
        if at_a or at_b
    ]
    return [(low, high) for low, high in union(parts) if low < high]


def limit_at(expr: Expr, p: Expr, value: float) -> float:
    """The limit from both sides; NaN if there is no finite one."""
    sizes = [side * step * (abs(value) or 1) for step in LIMIT_STEPS for side in (1, -1)]
    try:
        numbers = [expr.evalf(20, subs={p: sympy.Rational(value) + sympy.Rational(size)}) for size in sizes]
    except InputError:  # an equilibrium ends there
        return math.nan
    if not all(number.is_real for number in numbers):
        return math.nan
    far, _, near, other = map(float, numbers)
    if max(abs(near), abs(other)) < 0.5 * abs(far):
        return 0.0
    return near if math.isclose(near, far, rel_tol=1e-3) and math.isclose(near, other, rel_tol=1e-3) else math.nan


def inner_function(quasi: Quasi, p: Expr) -> tuple[Expr, Quasi] | None:
    """(g, h) with ``quasi(p) = h(g(p))``, and h rational in its coefficients or else linear in its delays."""
    q = sympy.Dummy(positive=True)
    coefficients = [value for value in quasi.terms.values() if value.has(p)]
    delays = [delay for delay in quasi.delays if delay.has(p)]
    if coefficients and delays:
        return None
    for inner in _candidates(coefficients, delays, p):
        if inner.is_Pow and inner.base == p and inner.exp.is_Rational and not inner.exp.is_Integer:
            changed = {expr: expr.subs(p, q ** (1 / inner.exp)) for expr in coefficients + delays}
        elif delays:
            splits = {delay: delay.as_independent(p, as_Add=True) for delay in delays}
            changed = {delay: fixed + q * sympy.cancel(rest / inner) for delay, (fixed, rest) in splits.items()}
        else:
            changed = {expr: sympy.expand_power_exp(expr).subs(inner, q) for expr in coefficients}
        if all(not expr.has(p) and expr.is_rational_function(q) for expr in changed.values()):
            new = {old: expr.xreplace({q: p}) for old, expr in changed.items()}
            return inner, Quasi.of((k, as_delay(new.get(d, d)), new.get(c, c)) for k, d, c in quasi.triples())
    return None


def _candidates(coefficients: list[Expr], delays: list[Expr], p: Expr) -> Iterator[Expr]:
    if delays and (rest := delays[0].as_independent(p, as_Add=True)[1]).diff(p).has(p):
        yield rest
    parts = {part for expr in coefficients for part in sympy.expand_power_exp(expr).atoms(sympy.Pow, sympy.Function)}
    for part in sorted(parts, key=sympy.default_sort_key):
        if part.has(p) and not (part.is_Pow and part.exp.is_Integer):
            yield (
                p ** sympy.Rational(1, part.exp.q) if part.is_Pow and part.base == p and part.exp.is_Rational else part
            )


def image(inner: Expr, p: Expr, within: Interval) -> Interval:
    """An interval that holds the values of `inner`."""
    low, high = within
    if inner.has(sympy.Abs) or any(
        low <= v <= high and (v or low * high < 0) for v in singular_values([inner], p, within)
    ):
        return LINE
    edges = [low, high, *(value for value in zeros(inner.diff(p), p, within) if low < value < high)]
    numbers = [value_at(inner, p, edge or math.copysign(0, inside(within))) for edge in edges]  # 0 from inside
    return LINE if any(map(math.isnan, numbers)) or min(numbers) == max(numbers) else (min(numbers), max(numbers))
