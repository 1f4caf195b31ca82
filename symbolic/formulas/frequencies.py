"""The crossings of one factor f(s, z) as formulas: frequency, angle and direction, for all values of the parameters."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import sympy

from ..algebra.names import Expr, fresh
from ..algebra.ring import Poly, coefficients_in
from ..crossings.commensurate import on_axis
from .angles import angle_at, in_frequency, lag_angle, schur_step, squared_size
from .facts import Facts
from .implicit import Implicit
from .positive_roots import NONE, Root, positive_roots
from .radicals import Radical, as_power, lifted, primitive, without_abs

SHORT = 3  # operations; a longer squared frequency gets a symbol
LONG = 20  # operations
MOST_NAMES = 6  # in a factor above the fourth order, past which its angles take minutes to form


@dataclass(frozen=True)
class SymbolicCrossing:
    """Where it `exists`, a pair of roots is at +-j `frequency` whenever z = exp(-j `angle`), 0 <= angle < 2 pi.

    As the delay grows the pair moves right if `direction` is 1, and left if it is -1. A pair that only touches the
    axis is two crossings, one each way. `reason` says which root a frequency without a formula is, of `polynomial`.
    Frequency, angle and direction mean nothing where the crossing does not exist. All may hold the symbols of `Names`.
    """

    frequency: Expr
    exists: Expr
    angle: Expr
    direction: Expr
    reason: str = ""
    polynomial: Expr | None = None


@dataclass(frozen=True)
class Found:
    """A root is on the axis at every delay where `fixed` holds. Where `absent` holds, none ever is, except at 0."""

    crossings: list[SymbolicCrossing]
    absent: Expr
    fixed: Expr = sympy.false


@dataclass
class Names:
    """The symbols that stand for frequencies, each with its formula. `positive` names leave a square root."""

    taken: Collection[str]
    positive: Collection[Expr] = ()
    frequencies: dict[Expr, Expr] = field(default_factory=dict)
    reasons: dict[Expr, tuple[str, Expr]] = field(default_factory=dict)  # with the polynomial, where no formula is

    def frequency(self, value: Expr) -> Expr:
        """A symbol for `value`, unless that is short."""
        if sympy.count_ops(value**2) <= SHORT and not value.has(Implicit) and (value**2).is_rational_function():
            return value
        for name, known in self.frequencies.items():
            if known == value:
                return name
        name = fresh(f"omega_{len(self.frequencies) + 1}", [*self.taken, *map(str, self.frequencies)])
        self.frequencies[name] = value
        return name


def find_crossings(f: Poly, facts: Facts, names: Names, *, is_stable: bool = False) -> Found | None:
    """The crossings of a factor with both s and z in it; None if their angles have no formula.

    If the facts make the system stable without delay (`is_stable`), the formulas are shorter.
    """
    if f.degrees()[0] > 4 and sum(map(bool, f.degrees()[2:])) > MOST_NAMES:
        return None
    parts = coefficients_in(f, 1)
    every = math.gcd(*(k for k, part in enumerate(parts) if part))
    parts, finder = parts[::every], _Finder(facts, names, is_stable)
    found = finder.one_delay(*parts) if len(parts) == 2 else finder.two_delays(*parts) if len(parts) == 3 else None
    return found and _every(found, every)


def _every(found: Found, power: int) -> Found:
    """From the crossings in z**power to those in z."""
    turns = [2 * sympy.pi * turn for turn in range(power)]
    return replace(found, crossings=[replace(c, angle=(c.angle + t) / power) for c in found.crossings for t in turns])


@dataclass(frozen=True)
class _Finder:
    facts: Facts
    names: Names
    is_stable: bool

    def one_delay(self, p: Poly, q: Poly) -> Found | None:
        """p + q z has roots on the axis where F = |p|**2 - |q|**2 vanishes. They move right where F rises."""
        shared = not self.is_stable and self._can_vanish(p) and self._can_vanish(q)
        if shared and p.degrees()[0] > 2 and self._can_vanish(primitive(q)[1], least=2):
            return None  # a further pair might cross at the very frequency that p and q share
        roots, absent = self._equal_powers(p, q) or self._roots(squared_size(p) - squared_size(q))
        crossings, fixed = [], sympy.false
        for root, others in roots:
            omega = self._frequency(root)
            angle = self._angle(p, q, root, omega, is_first_turn=self.is_stable and len(roots) == 1)
            crossing = self._crossing(root, others, omega, angle)
            if shared and 0 in root.signs(squared_size(q)):
                vanishes = sympy.And(*(self._vanishing(part, root, omega) for part in on_axis(q)))
                fixed |= crossing.exists & vanishes
                crossing = replace(crossing, exists=crossing.exists & sympy.to_nnf(~vanishes, simplify=False))
            crossings.append(crossing)
        return Found([c for c in crossings if c.exists is not sympy.false], absent, fixed)

    def _angle(self, p: Poly, q: Poly, root: Root, omega: Expr, *, is_first_turn: bool) -> Expr:
        """Polynomials are preferred to a sine of arctangents, since in floats they find an angle of exactly 0."""
        by_lags = lag_angle(p, q, omega, self.facts, is_first_turn=is_first_turn)
        if by_lags is not None and is_first_turn:
            return by_lags
        angle = angle_at(p, q, root, omega, self.facts, never_zero=self.is_stable)
        return by_lags if by_lags is not None and sympy.count_ops(angle) > LONG + sympy.count_ops(by_lags) else angle

    def two_delays(self, a0: Poly, a1: Poly, a2: Poly) -> Found | None:
        """Schur's step leaves A + B z with the same roots on the unit circle. Where A < 0 it reverses their direction.

        A and B must not vanish together, except with a factor of a1; there the function is one of z**2.
        """
        facts, z = self.facts, a0.context().gens()[1]
        reduced = coefficients_in(schur_step(a0 + a1 * z + a2 * z * z), 1)
        if len(reduced) < 2 or not reduced[0]:
            return None
        A, B = reduced
        content, rest = primitive(B)
        if self._can_vanish(rest) or content.gcd(a1) != content:
            return None
        usual = _Finder(replace(facts, nonzero=(*facts.nonzero, content)), self.names, self.is_stable)
        real = on_axis(A)[0]
        roots, absent = usual._roots(real**2 - squared_size(B))
        crossings, case = [], facts.relation(content, -1, 1)
        for root, others in roots:
            omega, signs = usual._frequency(root), root.signs(real) - {0}
            left = A * 0 + min(signs) if len(signs) == 1 else A
            angle = angle_at(left, B, root, omega, usual.facts, never_zero=self.is_stable, is_scaled=True)
            crossing = usual._crossing(root, [*others, (on_axis(left)[0], 0)], omega, angle)
            crossings.append(replace(crossing, exists=case & crossing.exists))
        if case is sympy.true:
            return Found(crossings, absent)
        special = replace(self, facts=facts.given_weak(content, -content)).one_delay(a0, a2)
        if special is None:
            return None
        crossings += [replace(c, exists=~case & c.exists) for c in _every(special, 2).crossings]
        return Found(crossings, (case & absent) | (~case & special.absent), ~case & special.fixed)

    def _roots(self, F: Poly) -> tuple[list[tuple[Root, list[tuple[Poly, int]]]], Expr]:
        """Each positive root with the other factors of F, and the condition that there is none.

        A factor comes with the side on which to take its sign, should it share the root. That orders equal roots.
        """
        if not F or not F.degrees()[0]:
            return [], sympy.true
        content, rest = primitive(F)
        pieces = [piece for piece, k in rest.factor()[1] for _ in range(k) if piece.subs({0: 0})]
        content *= 1 if rest.factor()[0] > 0 else -1
        if len(pieces) > 1 and max(piece.degrees()[0] for piece in pieces) > 1 and self._is_power(rest, pieces):
            pieces = [math.prod(pieces)]
        found, total, case = [], NONE, self.facts.relation(content, -1, 1)
        for index, piece in enumerate(pieces):
            own = positive_roots(piece, self.facts).where(case)
            others = [(other, 1 if k > index else -1) for k, other in enumerate(pieces) if k != index]
            found += [(root, [(content, 0), *others]) for root in own.found]
            total += own
        return found, total.absent

    def _is_power(self, F: Poly, pieces: list[Poly]) -> bool:
        """Whether to solve F whole: (1 + w**2)**4 - K**2 has one formula, and its factors one for each sign of K."""
        if self.facts.signs(coefficients_in(F, 0)[-1]) != {1}:
            return False
        power = as_power(F, self.facts)
        return power is not None and (power[1] > 2 or max(piece.degrees()[0] for piece in pieces) > 2)

    def _equal_powers(self, p: Poly, q: Poly) -> tuple[list[tuple[Root, list[tuple[Poly, int]]]], Expr] | None:
        """The roots for p = a P**n and q = b Q**n, where F has the sign of |P|**2 - |b / a|**(2 / n) |Q|**2."""
        (a, top), (b, bottom) = primitive(p), primitive(q)
        (unit_a, in_p), (unit_b, in_q) = top.factor(), bottom.factor()
        n = math.gcd(*(int(k) for _, k in [*in_p, *in_q]))
        if n < 3 or 0 in self.facts.signs(a):
            return None
        radical, known = Radical.adjoined(self.facts, (b * unit_b) ** 2, (a * unit_a) ** 2, n)
        P, Q = (math.prod((part ** (k // n) for part, k in own), start=p * 0 + 1) for own in (in_p, in_q))
        sizes = [lifted(squared_size(part), known.ring) for part in (P, Q)]
        roots = positive_roots(sizes[0] - radical.poly * sizes[1], known, radical)
        return [(root, []) for root in roots.found], roots.absent

    def _can_vanish(self, poly: Poly, least: int = 0) -> bool:
        """Whether a factor of at least this degree may be 0 at some s = j w, w > 0."""
        known = self.facts.given(poly.context().gens()[0])
        for factor, _ in poly.factor()[1]:
            parts = on_axis(factor)
            if factor.degrees()[0] >= least and all(0 in known.signs(part) for part in parts):
                first, second = sorted(parts, key=len)
                if 0 in known.given_weak(first, -first).signs(second):
                    return True
        return False

    def _vanishing(self, poly: Poly, root: Root, omega: Expr) -> Expr:
        if 0 not in root.signs(poly):
            return sympy.false
        if not poly or not poly.degrees()[0]:
            return self.facts.relation(poly, 0)
        if root.is_rational_in(self.facts.ring):
            return root.cases[0].relation(root.scaled_values(poly)[0], 0)
        return sympy.Eq(in_frequency(self.facts.ring, poly, omega), 0)

    def _positive(self, poly: Poly, root: Root, omega: Expr) -> Expr:
        if root.is_rational_in(self.facts.ring):
            return root.cases[0].relation(root.scaled_values(poly)[0], 1)
        return sympy.Gt(in_frequency(self.facts.ring, poly, omega), 0)

    def _frequency(self, root: Root) -> Expr:
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(root.square))
        outside = sympy.Mul(*(x ** (k / 2) for x, k in powers if x in self.names.positive and k.is_even))
        number = abs(root.square.as_coeff_Mul()[0]) or sympy.S.One  # apart, or SymPy multiplies it into a sum
        value = outside * sympy.sqrt(number) * sympy.sqrt(root.square / number / outside**2)
        return self.names.frequency(without_abs(value, root.cases[0] if len(root.cases) == 1 else self.facts))

    def _crossing(self, root: Root, others: list[tuple[Poly, int]], omega: Expr, angle: Expr) -> SymbolicCrossing:
        direction = root.slope * sympy.Mul(*(self._sign_beside(other, side, root, omega) for other, side in others))
        if not root.reason:
            return SymbolicCrossing(omega, root.exists, angle, direction)
        ring, variable = root.cases[0].ring, fresh("omega", self.names.taken)
        x = ring.context.gens()[0]
        polynomial = in_frequency(ring, sum(part * x**k for k, part in enumerate(root.piece)), variable)
        exists = root.exists.xreplace({root.square: omega})
        self.names.reasons.setdefault(omega, (root.reason, polynomial))
        return SymbolicCrossing(omega, exists, angle, direction, root.reason, polynomial)

    def _sign_beside(self, poly: Poly, side: int, root: Root, omega: Expr) -> Expr:
        """The sign of `poly` just right (+1) or left (-1) of the root. For 0, it is known not to vanish there."""
        return sympy.Piecewise(*self._signs_in_turn(poly, side, root, omega))

    def _signs_in_turn(self, poly: Poly, side: int, root: Root, omega: Expr) -> Iterator[tuple[int, Expr]]:
        """Where it is 0 its derivative decides."""
        while poly:
            signs = root.signs(poly)
            is_last = not side or 0 not in signs or not poly.degrees()[0]
            for sign in (options := sorted(signs - {0}, reverse=True)):
                yield sign, sympy.true if is_last and sign == options[-1] else self._positive(sign * poly, root, omega)
            poly = poly * 0 if is_last else side * poly.derivative(0)
        yield 1, sympy.true
