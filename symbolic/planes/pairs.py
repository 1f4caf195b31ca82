"""Where P0 + u P1 + v P2 + u v P3 has a pair of roots at +-j omega, as formulas in omega.

With A = P0 + u P1 and B = P2 + u P3 the equation is A + v B = 0. A delay v drops out of |A| = |B|, and a gain v out of
Im A conj(B) = 0. What is left is quadratic in a gain u, and linear in the cosine and sine of a delay's angle.
"""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import NamedTuple

import sympy

from ..algebra.names import Expr, fresh
from ..algebra.quasi_polynomial import ZERO, Quasi
from ..algebra.ring import Ring, expanded
from ..algebra.vanishing import is_zero
from .on_axis import cross, dot, squared
from .split import Split

SHORT = 6  # terms


class Pairs(NamedTuple):
    """`solved` gives the letters in turn: the second formula may hold the first. It is empty if there is no curve.

    `determinant` is Im f_u conj(f_v) on the curve. `reduced` vanishes there, and is free of the letter solved last.
    The formulas are real where `exists` holds. They have a branch for each `sign` +-1 and all whole `turns`.
    """

    solved: dict[Expr, Expr]
    determinant: Expr
    reduced: Expr = ZERO
    exists: Expr = sympy.true
    sign: Expr | None = None
    turns: tuple[Expr, ...] = ()

    @property
    def explicit(self) -> dict[Expr, Expr]:
        """With the first formula put into the second."""
        return {letter: value.xreplace(self.solved) for letter, value in self.solved.items()}


def pairs(form: Split, omega: Expr, taken: Collection[str]) -> Pairs | None:
    """None if the pair is on the axis at single frequencies only, and no formula here gives its curves."""
    if form.is_linear:
        return _linear(form, omega)
    P0, P1, P2, P3 = form.parts
    if all(map(is_zero, (P0 * P3 + -(P1 * P2)).terms.values())):  # a product of one factor in each parameter
        return None
    first, second = (entry.is_delay for entry in form.entries)
    w, sign = sympy.Dummy(positive=True), fresh("sigma", taken)
    if first and second:
        is_sum = not P1.terms and not P2.terms
        turns = fresh("n_1", taken), fresh("n_2", taken)
        found = _sum_of_delays(form, w, fresh("n", taken)) if is_sum else _two_delays(form, w, sign, turns)
    elif first or second:
        found = _gain_and_delay(form.swapped if first else form, w, sign, fresh("n", taken))
        found = found._replace(determinant=-found.determinant) if found and first else found
    else:
        found = _product_of_gains(form, w, sign)
    if found is None:
        return None
    determinant, reduced, exists = (x.xreplace({w: omega}) for x in (found.determinant, found.reduced, found.exists))
    solved = {letter: value.xreplace({w: omega}) for letter, value in found.solved.items()}
    return found._replace(solved=solved, determinant=determinant, reduced=reduced, exists=exists)


def _linear(form: Split, w: Expr) -> Pairs:
    """Neimark's D-subdivision, by Cramer's rule."""
    (u, v), (A, B, C, _) = form.letters, form.parts
    determinant = cross(B, C, w)
    if determinant == 0:
        return Pairs({}, ZERO)
    return Pairs({u: _tidy(-cross(A, C, w) / determinant), v: _tidy(cross(A, B, w) / determinant)}, determinant)


def _product_of_gains(form: Split, w: Expr, sign: Expr) -> Pairs | None:
    (u, v), (P0, P1, P2, P3) = form.letters, form.parts
    a, b, c = coefficients(form, w)
    found = _quadratic(a, b, c, u, sign)
    if all(part.terms for part in form.parts):
        top, bottom = sympy.fraction(second_by_first(form, w, None))
    elif P1.terms:  # the root u = 0 is no boundary
        found = None if is_zero(a) else Pairs({u: _tidy(-2 * b / a)}, -b, a * u**2 + 2 * b * u)
        top, bottom = (cross(P1, P2, w), cross(P2, P3, w)) if P2.terms else (cross(P1, P0, w), cross(P0, P3, w))
    else:
        top, bottom = cross(P3, P0, w), cross(P2, P3, w)
    if found is None or is_zero(found.determinant) or is_zero(bottom):
        return None
    value = top / bottom if top.has(u) or bottom.has(u) else _tidy(top / bottom)
    return found._replace(solved=found.solved | {v: value}, determinant=2 * found.determinant)


def _gain_and_delay(form: Split, w: Expr, sign: Expr, turn: Expr) -> Pairs | None:
    (u, delay), (a, b, c) = form.letters, coefficients(form, w)
    found = _quadratic(a, b, c, u, sign)
    if found is None:
        return None
    solved = found.solved | {delay: second_by_first(form, w, turn)}
    return found._replace(solved=solved, determinant=-w * found.determinant, turns=(turn,))


def _two_delays(form: Split, w: Expr, sign: Expr, turns: tuple[Expr, Expr]) -> Pairs | None:
    """Each delay solves its own equation of `coefficients`, and the two take opposite signs."""
    solved = {}
    for side, way, turn in ((form, sign, turns[0]), (form.swapped, -sign, turns[1])):
        real, imaginary, level = coefficients(side, w)
        if is_zero(real) and is_zero(imaginary):
            return None
        P0, P1, _, P3 = side.parts
        size = real**2 + imaginary**2 if P3.terms else 4 * squared(P0, w) * squared(P1, w)
        angle = _angle(imaginary, real, w) + way * sympy.acos(level / sympy.sqrt(size))
        solved[side.letters[0]] = (angle + 2 * sympy.pi * turn) / w
    real, imaginary, level = coefficients(form, w)
    room, phase = expanded(real**2 + imaginary**2 - level**2), w * form.letters[0]
    reduced = real * sympy.cos(phase) + imaginary * sympy.sin(phase) - level
    return Pairs(solved, sign * w**2 * sympy.sqrt(room) / 2, reduced, room >= 0, sign, turns)


def coefficients(form: Split, w: Expr) -> tuple[Expr, Expr, Expr]:
    """Without the second letter: a u^2 + 2 b u + c = 0, or a cos(w T) + b sin(w T) = c for two delays."""
    P0, P1, P2, P3 = form.parts
    if not form.entries[1].is_delay:
        return cross(P1, P3, w), (cross(P0, P3, w) + cross(P1, P2, w)) / 2, cross(P0, P2, w)
    if not form.entries[0].is_delay:
        return squared(P1, w) - squared(P3, w), dot(P0, P1, w) - dot(P2, P3, w), squared(P0, w) - squared(P2, w)
    real, imaginary = (2 * (part(P1, P0, w) - part(P3, P2, w)) for part in (dot, cross))
    return real, imaginary, expanded(squared(P2, w) + squared(P3, w) - squared(P0, w) - squared(P1, w))


def second_by_first(form: Split, w: Expr, turn: Expr | None) -> Expr:
    """The second letter, where the first satisfies the equation of `coefficients`."""
    A, B = _halves(form)
    if not form.entries[1].is_delay:
        return -dot(A, B, w) / dot(B, B, w)
    return (_angle(-cross(B, A, w), -dot(B, A, w), w) + 2 * sympy.pi * turn) / w


def _sum_of_delays(form: Split, w: Expr, turn: Expr) -> Pairs:
    """Straight lines, each at one frequency."""
    (first, second), (P0, _, _, P3) = form.letters, form.parts
    total = (_angle(-cross(P3, P0, w), -dot(P3, P0, w), w) + 2 * sympy.pi * turn) / w
    gap = expanded(squared(P0, w) - squared(P3, w))
    return Pairs({second: total - first}, ZERO, gap, sympy.Eq(gap, 0, evaluate=False), None, (turn,))


def _quadratic(a: Expr, b: Expr, c: Expr, u: Expr, sign: Expr) -> Pairs | None:
    """The roots of a u^2 + 2 b u + c, with a u + b as the determinant."""
    a, b = (ZERO if is_zero(x) else x for x in (a, b))
    reduced = a * u**2 + 2 * b * u + c
    if a == 0:
        return None if b == 0 or is_zero(c) else Pairs({u: _ratio(c, -2 * b)}, b, reduced)
    if b == 0:
        top, bottom = (c, -a) if a.could_extract_minus_sign() else (-c, a)
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(sympy.sqrt(_ratio(top, bottom))))
        # The sign is there for both roots, so a modulus in front would only rename the branches.
        root = sign * sympy.Mul(*((x.args[0] if x.func is sympy.Abs and k.is_Integer else x) ** k for x, k in powers))
        return None if is_zero(c) else Pairs({u: root}, a * root, reduced, top * bottom >= 0, sign)
    outside, inside = _square_part(b**2 - a * c)
    root = sign * outside * sympy.sqrt(inside)
    value = (b - root) / -a if a.could_extract_minus_sign() else (root - b) / a
    return Pairs({u: value}, root, reduced, inside >= 0, sign)


def _ratio(top: Expr, bottom: Expr) -> Expr:
    """In lowest terms, but as it was written if nothing cancels."""
    ring = Ring([top, bottom])
    above, below = ring.poly(top), ring.poly(bottom)
    common = above.gcd(below)
    return top / bottom if common.is_constant() else ring.expr(above / common) / ring.expr(below / common)


def _square_part(value: Expr) -> tuple[Expr, Expr]:
    """`value` as outside^2 inside.

    >>> _square_part(sympy.Symbol("x") ** 3)
    (x, x)
    """
    ring = Ring([value])
    whole = ring.poly(value)
    halves = (factor ** (int(power) // 2) for factor, power in whole.factor()[1])
    outside = functools.reduce(lambda left, right: left * right, halves, ring.poly(sympy.S.One))
    return ring.expr(outside), ring.expr(whole / outside**2)


def _halves(form: Split) -> tuple[Quasi, Quasi]:
    u, (P0, P1, P2, P3) = form.entries[0], form.parts
    return P0 + u.times(P1), P2 + u.times(P3)


def _angle(imaginary: Expr, real: Expr, w: Expr) -> Expr:
    """Without the positive factor that both parts share, if they are short."""
    terms = [term for part in (imaginary, real) if part != 0 for term in sympy.Add.make_args(part)]
    if len(terms) > SHORT:
        return sympy.atan2(imaginary, real)
    numbers = [term.as_coeff_Mul(rational=True)[0] for term in terms]
    common = abs(sympy.gcd_list(numbers)) if all(number.is_Integer for number in numbers) else 1
    common *= w ** min(term.as_powers_dict().get(w, 0) for term in terms)
    top, bottom = (sympy.factor_terms(sympy.expand_mul(part / common), clear=False) for part in (imaginary, real))
    return sympy.atan2(top, bottom)


def _tidy(expr: Expr) -> Expr:
    top, bottom = sympy.fraction(sympy.cancel(expr))
    return sympy.collect(top, sorted(top.atoms(sympy.sin, sympy.cos), key=str)) / bottom
