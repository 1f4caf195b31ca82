"""Checks, at random values, that each numbered equation of a derivation follows from those that it cites.

Newton's method takes a random point to one where the cited equations hold, and there the claim must hold too.
"""

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

EXACT, ROUNDED = 1e-8, 1e-5  # relative to the terms of an equation; ROUNDED where it shows decimals
TRIES = 120


def assert_follows(derivation, points=3, near=None):
    """`near` maps names to values, around which the search starts where random ones would seldom do."""
    assert derivation.steps, "no equation is numbered"
    functions = {}
    for step in derivation.steps:
        if step.role == "given":
            for claim in step.claims:
                if _defines(claim) and claim.lhs.func not in functions:
                    functions[claim.lhs.func] = sympy.Lambda(claim.lhs.args, _opened(claim.rhs, functions))
            continue
        cited = [_opened(claim, functions, dict(step.at)) for other in step.since for claim in other.claims]
        own = [_opened(claim, functions) for claim in step.claims]
        premises, claims = (own, cited) if step.role == "solves" else (cited, own)
        _check(step, premises, claims, points, near or {})


def _defines(claim):
    return (
        isinstance(claim, sympy.Eq) and isinstance(claim.lhs, AppliedUndef) and all(x.is_Symbol for x in claim.lhs.args)
    )


def _opened(value, functions, at=None):
    if value.is_Relational:
        return value.func(*(_opened(side, functions, at) for side in value.args), evaluate=False)
    for function, body in functions.items():
        value = value.replace(function, body)
    value = value.replace(lambda part: isinstance(part, (sympy.Derivative, sympy.Subs)), lambda part: part.doit())
    return value.subs(at, simultaneous=True) if at else value


def _check(step, premises, claims, points, near):
    premises = [p for p in premises if not (isinstance(p, sympy.Eq) and p.lhs == p.rhs)]
    names = sorted(set().union(*(part.free_symbols for part in premises + claims)), key=str)
    tolerance = ROUNDED if any(part.has(sympy.Float) for part in premises + claims) else EXACT
    equations = [p for p in premises if isinstance(p, sympy.Eq)]
    errors, supposed = _errors(equations, names), _truth([p for p in premises if p not in equations], names, tolerance)
    claimed = _truth(claims, names, tolerance)
    explicit = [
        (names.index(p.lhs), _compiled(p.rhs, names)) for p in equations if p.lhs.is_Symbol and not p.rhs.has(p.lhs)
    ]
    draw, found = np.random.default_rng(step.number), 0
    if not equations and not all(isinstance(claim, sympy.Eq) for claim in claims):
        points *= 20  # an inequality may fail in a small region only
    with np.errstate(all="ignore"):
        for _ in range(TRIES + 5 * points):
            start = np.array([_drawn(name, draw, near) for name in names], complex)
            for index, value in explicit * 2:
                start[index] = value(start)
            point = _projected(start, names, errors, tolerance)
            if point is None or not supposed(point) or (verdict := claimed(point)) is None:
                continue
            assert verdict, f"({step.number}) {step.claims} fails at {dict(zip(names, point, strict=True))}"
            found += 1
            if found == points:
                return
    assert found, f"no values satisfy what ({step.number}) {step.claims} rests on"


def _drawn(name, draw, near):
    if name.name in near:
        return near[name.name] * np.exp(0.2 * draw.normal())
    if name.is_integer:
        return draw.integers(1 if name.is_positive else 0, 4)
    size = np.exp(draw.normal())
    if name.is_nonnegative:
        return size
    return size * (draw.choice([-1, 1, 1]) if name.is_real else np.exp(2j * np.pi * draw.random()))


def _compiled(value, names):
    function = sympy.lambdify(names, value, ["scipy", "numpy"], dummify=True, docstring_limit=0)
    return lambda point: function(*(x.real if name.is_real else x for name, x in zip(names, point, strict=True)))


def _errors(equations, names):
    """A function that gives each equation's error, and the size of its terms."""
    terms = [[*sympy.Add.make_args(e.lhs), *(-term for term in sympy.Add.make_args(e.rhs))] for e in equations]
    values = _compiled(terms, names)

    def errors(point):
        rows = [np.array(row, complex) for row in values(point)]
        # A lone term that is to vanish has nothing to be compared with.
        sizes = [abs(row).sum() if np.count_nonzero(row) > 1 else 1 for row in rows]
        return np.array([row.sum() for row in rows]), np.array(sizes)

    return errors


def _truth(claims, names, tolerance):
    """A function that says whether all hold, or None where one has no value."""
    errors = _errors([claim for claim in claims if isinstance(claim, sympy.Eq)], names)
    others = _compiled([claim for claim in claims if not isinstance(claim, sympy.Eq)], names)

    def truth(point):
        error, size = errors(point)
        for move in 1e-6 * np.diag(point):  # terms may all vanish together, as cosines do
            size = size + 1e6 * abs(errors(point + move)[0] - error)
        return bool(all(abs(error) <= tolerance * size) and all(others(point))) if np.isfinite(error).all() else None

    return truth


def _projected(point, names, errors, tolerance):
    """A point nearby where the equations hold and no name is degenerate, or None."""
    axes = np.eye(len(names))
    moves = [
        axes[k] * unit for k, x in enumerate(names) if not x.is_integer for unit in ((1,) if x.is_real else (1, 1j))
    ]
    start = point
    for _ in range(40):
        error, size = errors(point)
        if not (np.isfinite(error).all() and np.isfinite(point).all()):
            return None
        if all(abs(error) <= 1e-5 * tolerance * size):
            break
        steps = np.array([move * (abs(point) + 1e-9) for move in moves])
        slopes = np.array([(errors(point + 1e-7 * step)[0] - error) / (1e-7 * size) for step in steps]).T
        if not moves or not np.isfinite(slopes).all():
            return None
        wanted = -error / size
        change = np.linalg.lstsq(np.r_[slopes.real, slopes.imag], np.r_[wanted.real, wanted.imag], rcond=1e-6)[0]
        point = point + change @ steps / max(1, abs(change).max() / 1.5)
    if not all(abs(error) <= tolerance * size / 30):
        return None
    for name, x, x0 in zip(names, point, start, strict=True):
        if (name.is_real and x.imag) or (name.is_nonnegative and x.real < 0) or abs(x) < 1e-4 * abs(x0):
            return None
    return point
