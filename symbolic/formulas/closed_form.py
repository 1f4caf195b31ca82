"""The delay margin as a formula in the parameters."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial

import sympy

from ...numeric.errors import LimitError
from ..algebra.names import Expr, fresh
from ..algebra.ring import Poly, Ring, coefficients_in
from ..crossings.commensurate import crossing_polynomial, difference_degree, difference_polynomial, on_axis
from ..crossings.origin import in_differences, value_at_zero
from .facts import Facts
from .implicit import FirstCrossing, FirstDividedCrossing
from .routh_hurwitz import by_leading_sign, hurwitz_inequalities

MOST_RESULTANT_TERMS = 1e10  # a crude bound, terms ** (2 d); the true number is far smaller
SHORT = 3  # operations; a longer squared frequency gets a symbol
MOST_REDUCTIONS = 3  # each doubles the degree of the formula for z


@dataclass
class ClosedForm:
    """The margin is the first of the `branches` (value, condition) whose condition holds, and else 0.

    The values use the symbols in `frequencies`, which maps each to its formula.
    """

    omega: Expr
    taken: Collection[str]
    branches: list[tuple[Expr, Expr]] = field(default_factory=list)
    independent: list[Expr] = field(default_factory=list)
    frequencies: dict[Expr, Expr] = field(default_factory=dict)
    implicit: bool = False

    def frequency(self, square: Expr) -> Expr:
        """A symbol for the root of `square`."""
        value = sympy.sqrt(square)
        if sympy.count_ops(square) <= SHORT:
            return value
        for name, known in self.frequencies.items():
            if known == value:
                return name
        name = fresh(f"omega_{len(self.frequencies) + 1}", self.taken)
        self.frequencies[name] = value
        return name


def closed_form(f: Poly, step: Expr, facts: Facts, taken: Collection[str], removed: int = 0) -> ClosedForm:
    """The margin of f(s, z) / s**removed, z = exp(-step tau s), on every branch."""
    result = ClosedForm(fresh("omega", taken), taken)
    if removed and len(value_at_zero(f)) > removed + 1:  # a further root stays at 0
        return result
    laplace = f.context().gens()[0]
    for oriented, known, equalities in by_leading_sign(f, facts):
        undelayed, difference = oriented.subs({1: 1}), difference_polynomial(oriented)
        if undelayed.degrees()[0] < oriented.degrees()[0] or difference.degrees()[0] < difference_degree(oriented):
            continue  # the difference part has a root at z = 1 or z = -1
        undelayed /= laplace**removed
        strong = hurwitz_inequalities(difference, known)
        add = partial(_add_branches, result, oriented, step, bool(removed))
        add(known, equalities, hurwitz_inequalities(undelayed, known) + strong)
        constant, *later = coefficients_in(undelayed, 0)
        if not removed or not later or (at_zero := known.relation(constant, 0)) is sympy.false:
            continue
        # An integral of no length leaves a root at 0. As the delay h grows it moves to about -slope h / later[0].
        known, slope = known.given_weak(constant, -constant) if constant else known, value_at_zero(oriented)[1]
        others = hurwitz_inequalities((undelayed - constant) / laplace, known)
        add(known, equalities & at_zero, [*others, *strong, slope])
        unclear = known.relation(later[0], 0) | (known.relation(slope, 0) if removed > 1 else sympy.false)
        if unclear is not sympy.false:
            first = _first_crossing(oriented, facts.ring, removed)
            result.branches.append((first / step, equalities & at_zero & unclear))
            result.independent.append(equalities & at_zero & unclear & sympy.Eq(first, sympy.oo))
    return result


def _add_branches(
    result: ClosedForm, f: Poly, step: Expr, is_divided: bool, known: Facts, equalities: Expr, positive: list[Poly]
) -> None:
    """For the case that is stable at small delays if all of `positive` are."""
    if (kept := known.reduced(positive)) is None:
        return
    stable, known = equalities & known.conjunction(kept), known.given(*kept)
    crossings = _Crossings(result, known)
    for factor, _ in f.factor()[1]:
        if all(factor.degrees()[:2]):
            crossings.add(factor, value_at_zero(factor) if is_divided else [])
    never = sympy.And(*crossings.absent)
    result.independent.append(stable & never)
    if not never.has(FirstCrossing):
        result.branches.append((sympy.oo, stable & never))
    if never is not sympy.true:
        result.branches.append((crossings.first() / step, stable))


def _first_crossing(f: Poly, ring: Ring, removed: int) -> Expr:
    width, zero = int(f.degrees()[0]) + 1, f * 0
    parts = coefficients_in(in_differences(f) if removed else f, 1)
    values = [ring.expr(value) for part in parts for value in [*coefficients_in(part, 0), *[zero] * width][:width]]
    return FirstDividedCrossing(width, removed, *values) if removed else FirstCrossing(width, *values)


class _Crossings:
    """The crossings of a system that, by the `facts`, is stable without delay and strongly stable."""

    def __init__(self, result: ClosedForm, facts: Facts) -> None:
        self.result, self.facts, self.ring = result, facts, facts.ring
        self.absent: list[Expr] = []
        self._delays: list[tuple[Expr, Expr]] = []  # each with the condition for it to exist

    def first(self) -> Expr:
        if len(self._delays) == 1:
            return self._delays[0][0]
        return sympy.Min(*(sympy.Piecewise(pair, (sympy.oo, True)) for pair in self._delays), evaluate=False)

    def add(self, f: Poly, at_zero: list[Poly]) -> None:
        """`at_zero` is the `value_at_zero` of a factor whose roots there are divided out."""
        removed = max(len(at_zero) - 1, 0)
        if any(at_zero[2:]):
            return self._add_implicit(f, [], removed)
        if removed:
            self._add_real(*at_zero[:2])
        pieces = [] if f.degrees()[1] > 1 else self._pieces(f)
        if f.degrees()[1] > 1 or any(len(piece) > 3 for piece in pieces):
            return self._add_implicit(f, pieces, removed)
        for piece in pieces:
            self.absent.append(self._no_positive_root(piece))
            if self.absent[-1] is sympy.true:
                continue
            if len(piece) == 2:
                self._add_linear(f, *piece)
            else:
                # The first crossing moves right, and so is one where the whole polynomial rises through zero.
                for side in (1,) if len(pieces) == 1 else (1, -1):
                    self._add_quadratic(f, piece, side)
        return None

    def _add_real(self, constant: Poly, slope: Poly) -> None:
        """A real root passes through 0 at the delay that makes ``constant + slope * delay`` vanish."""
        exists = self.facts.relation(constant * slope, -1)
        if exists is not sympy.false:
            self.absent.append(self.facts.relation(constant * slope, 0, 1))
            self._delays.append((quotient(self.ring, -constant, slope), exists))

    def _pieces(self, f: Poly) -> list[list[Poly]]:
        """The coefficients in w**2, lowest first, of each factor of the crossing polynomial; the last is positive.

        No leading coefficient can vanish, since their product is what strong stability keeps positive.
        """
        pieces = []
        for piece, _ in crossing_polynomial(f).factor()[1]:
            if piece.degrees()[0] and piece.subs({0: 0}):
                lead = coefficients_in(piece, 0)[-1]
                pieces.append(coefficients_in(piece * self.facts.essential(lead), 0))
        return pieces

    def _no_positive_root(self, piece: list[Poly]) -> Expr:
        facts = self.facts
        if len(piece) == 2:
            return facts.relation(piece[0], 0, 1)
        if len(piece) == 3:
            c, b, a = piece
            turning = facts.given_weak(c)
            discriminant = turning.given(-b).essential(b * b - 4 * a * c)
            apart = turning.given(-b).relation(discriminant, -1)
            covers = apart == turning.relation(discriminant, -1) and turning.given_weak(b).signs(discriminant) <= {-1}
            return facts.relation(c, 0, 1) & (apart if covers else turning.relation(b, 0, 1) | apart)
        d, c, b, a = piece
        discriminant = 18 * a * b * c * d - 4 * b**3 * d + b * b * c * c - 4 * a * c**3 - 27 * a * a * d * d
        plain = facts.relation(b, 0, 1) & facts.relation(c, 0, 1)
        # With d = 0 and c != 0 the discriminant has the sign of the remaining quadratic's, so one rule serves.
        return facts.relation(d, 0, 1) & (plain | facts.relation(discriminant, -1))

    def _add_linear(self, f: Poly, constant: Poly, lead: Poly) -> None:
        known = self.facts.given(-constant)

        def at_root(poly: Poly, degree: int) -> Poly:
            """Its value at w**2 = -constant / lead, times lead**degree."""
            parts = enumerate(coefficients_in(poly, 0))
            return sum((part * (-constant) ** k * lead ** (degree - k) for k, part in parts), poly * 0)

        parts = angle_parts(f)
        degree = max(int(part.degrees()[0]) for part in parts)
        cosine, sine, size = (at_root(part, degree) for part in parts)
        omega = self.result.frequency(quotient(self.ring, -constant, lead))
        for size_of in omega.atoms(sympy.Abs):
            if (sign := known.signs(self.ring.poly(size_of.args[0]))) in ({1}, {-1}):
                omega = omega.xreplace({size_of: min(sign) * size_of.args[0]})
        signs = known.signs(sine)
        if signs <= {0, 1} or signs <= {0, -1}:
            angle = sympy.acos(quotient(self.ring, cosine, size))
            angle = 2 * sympy.pi - angle if -1 in signs else angle
        else:
            common = cosine.gcd(sine)
            scale = common / known.essential(common) if known.essential(common).is_constant() else common * 0 + 1
            angle = _angle(omega * shortest(self.ring, sine / scale), shortest(self.ring, cosine / scale))
        self._delays.append((angle / omega, self.facts.relation(constant, -1)))

    def _add_quadratic(self, f: Poly, piece: list[Poly], side: int) -> None:
        facts, ring, (c, b, a) = self.facts, self.ring, piece
        discriminant = b * b - 4 * a * c
        real = facts.relation(b, -1) & facts.given(-b).relation(discriminant, 0, 1)
        exists = facts.relation(c, -1) | real if side > 0 else facts.relation(c, 1) & real
        if exists is sympy.false:
            return
        root = shortest(ring, -b) + side * sympy.sqrt(shortest(ring, discriminant))
        omega = self.result.frequency(root / (2 * shortest(ring, a)))
        parts = angle_parts(f)
        cosine, sine, size = (in_frequency(ring, part, omega) for part in parts)
        cases = [facts.given(-c)] * (side > 0) + [facts.given(-b).given_weak(facts.given(-b).essential(discriminant))]
        signs = frozenset().union(
            *(_signs_at_root(coefficients_in(parts[1], 0), piece, side, known) for known in cases)
        )
        if signs <= {0, 1} or signs <= {0, -1}:
            angle = sympy.acos(sympy.factor(cosine / size))
            angle = 2 * sympy.pi - angle if -1 in signs else angle
        else:
            angle = _angle(omega * sine, cosine)
        self._delays.append((angle / omega, exists))

    def _add_implicit(self, f: Poly, pieces: list[list[Poly]], removed: int) -> None:
        first = _first_crossing(f, self.ring, removed)
        explicit = bool(pieces) and all(len(piece) <= 4 for piece in pieces)
        self.absent.append(sympy.And(*map(self._no_positive_root, pieces)) if explicit else sympy.Eq(first, sympy.oo))
        if self.absent[-1] is not sympy.true:
            self._delays.append((first, sympy.true))
            self.result.implicit |= first.has(FirstCrossing)


def _signs_at_root(poly: list[Poly], piece: list[Poly], side: int, facts: Facts) -> frozenset[int]:
    """The signs that a polynomial in w**2 can take at the larger (+1) or smaller (-1) root of a quadratic."""
    if len(poly) == 2:
        (u, v), (c, b, a) = poly, piece
        if facts.signs(a * u * u - b * u * v + c * v * v) <= {0, -1}:  # its zero lies between the roots
            return frozenset({0} | {side * sign for sign in facts.signs(v)})
    return frozenset[int]().union(*map(facts.signs, poly))


def angle_parts(f: Poly) -> tuple[Poly, Poly, Poly]:
    """(X, Y, S) in w**2, with cos(w tau) = X / S and sin(w tau) = w Y / S at a crossing of a0 + a1 z."""
    (even0, odd0), (even1, odd1) = map(on_axis, coefficients_in(f, 1))
    square = f.context().gens()[0]
    return -(even0 * even1 + square * odd0 * odd1), odd0 * even1 - even0 * odd1, even1**2 + square * odd1**2


def _angle(sine: Expr, cosine: Expr) -> Expr:
    """The angle in [0, 2 pi) with this sine and cosine, up to a positive factor."""
    return sympy.pi - sympy.atan2(sine, -cosine)


def shortest(ring: Ring, poly: Poly) -> Expr:
    return min(ring.expr(poly), ring.factored(poly), key=sympy.count_ops)


def quotient(ring: Ring, top: Poly, bottom: Poly) -> Expr:
    common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
    return shortest(ring, top / common) / shortest(ring, bottom / common)


def in_frequency(ring: Ring, poly: Poly, omega: Expr) -> Expr:
    """A polynomial in w**2, written in `omega`."""
    return sympy.Add(*(shortest(ring, part) * omega ** (2 * k) for k, part in enumerate(coefficients_in(poly, 0))))


def crossing_equations(f: Poly, ring: Ring, omega: Expr) -> tuple[Expr, Expr | None]:
    """The crossing polynomial in `omega`, and the angle w tau at one of its simple roots."""
    degree = int(f.degrees()[1])
    if not degree:
        return sympy.S.One, None
    if len(f) ** (2 * degree) > MOST_RESULTANT_TERMS and len(ring.atoms) > 3:
        raise LimitError("the crossing polynomial of this system is too large to form; give some names values")
    resultant = crossing_polynomial(f)
    resultant = resultant / coefficients_in(resultant, 0)[-1].leading_coefficient() if resultant else resultant
    if degree > 1 + MOST_REDUCTIONS or len(f) ** (2**degree) > MOST_RESULTANT_TERMS:
        return in_frequency(ring, resultant, omega), None
    laplace, z, *others = f.context().gens()
    while f.degrees()[1] > 1:  # Schur's step lowers the degree in z, and keeps the roots on the unit circle
        parts = coefficients_in(f, 1)
        mirrored = [part.compose(-laplace, z, *others) for part in parts]
        f = mirrored[0] * f - parts[-1] * sum(part * z**k for k, part in enumerate(mirrored[::-1]))
    if f.degrees()[1] < 1:
        return in_frequency(ring, resultant, omega), None
    cosine, sine, _ = (in_frequency(ring, part, omega) for part in angle_parts(f))
    return in_frequency(ring, resultant, omega), _angle(omega * sine, cosine)
