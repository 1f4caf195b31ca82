"""Exact quasi-polynomials: sums of coefficient * s**power * exp(-delay * s)."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import sympy

from ...numeric import limits
from .names import Expr, names_in, s
from .numbers import digits_in, substitute
from .ring import Poly, Ring, expanded, from_rational

ZERO = sympy.S.Zero
MOST_STEPS = 20
SYMBOLIC_COST = 20  # a product of SymPy monomials, in products of rationals


@dataclass(frozen=True)
class Quasi:
    """`terms` maps (power, delay) to a coefficient that is not zero."""

    terms: Mapping[tuple[int, Expr], Expr]

    @staticmethod
    def of(terms: Iterable[tuple[int, Expr, Expr]]) -> Quasi:
        """The sum of (power, delay, coefficient) triples."""
        gathered = defaultdict(list)
        for power, delay, coefficient in terms:
            gathered[power, delay].append(coefficient)
        sums = ((key, parts[0] if len(parts) == 1 else sympy.Add(*parts)) for key, parts in gathered.items())
        return Quasi({key: value for key, value in sums if value is not ZERO})

    @staticmethod
    def constant(value: Expr) -> Quasi:
        return Quasi.of([(0, ZERO, value)])

    def triples(self) -> list[tuple[int, Expr, Expr]]:
        return [(power, delay, value) for (power, delay), value in self.terms.items()]

    @property
    def degree(self) -> int:
        return max((power for power, _ in self.terms), default=0)

    @property
    def delays(self) -> list[Expr]:
        """The distinct delays: numbers first, rising, then the others."""
        distinct = {delay for _, delay in self.terms}
        return sorted(distinct, key=lambda d: (0, d) if d.is_number else (1, sympy.default_sort_key(d)))

    @property
    def scalar(self) -> Expr | None:
        """The value, if s does not appear."""
        if not self.terms:
            return ZERO
        return self.terms.get((0, ZERO)) if len(self.terms) == 1 else None

    @property
    def names(self) -> frozenset[str]:
        return names_in([*self.terms.values(), *(delay for _, delay in self.terms)])

    @property
    def expr(self) -> Expr:
        return sympy.Add(*(self.polynomial(delay) * sympy.exp(-delay * s) for delay in self.delays))

    def polynomial(self, delay: Expr) -> Expr:
        """The polynomial in s that multiplies exp(-delay * s)."""
        return sympy.Add(*(value * s**power for power, other, value in self.triples() if other == delay))

    def subs(self, values: Mapping[str, Expr]) -> Quasi:
        return Quasi.of(
            (power, as_delay(substitute(delay, values)), substitute(value, values))
            for power, delay, value in self.triples()
        )

    def cleared(self) -> tuple[Quasi, Expr]:
        """This times the least common denominator of the names in its coefficients, and that denominator."""
        fractions = {
            key: sympy.together(value).as_numer_denom()
            for key, value in self.terms.items()
            if any(part.exp.is_negative and part.free_symbols for part in value.atoms(sympy.Pow))
        }
        if not fractions:
            return self, sympy.S.One
        ring = Ring(part for pair in fractions.values() for part in pair)
        common = ring.poly(sympy.S.One)
        for _, bottom in fractions.values():
            common *= ring.poly(bottom) / ring.poly(bottom).gcd(common)
        whole = {
            key: ring.expr(ring.poly(top) * common / ring.poly(bottom)) for key, (top, bottom) in fractions.items()
        }
        scaled = self * Quasi.constant(ring.expr(common))
        return Quasi({**scaled.terms, **whole}), ring.expr(common)

    def shifted(self, delay: Expr) -> Quasi:
        """This times exp(-delay * s)."""
        return Quasi({(power, other + delay): value for power, other, value in self.triples()})

    def __neg__(self) -> Quasi:
        return Quasi({key: -value for key, value in self.terms.items()})

    def __add__(self, other: Quasi) -> Quasi:
        return Quasi.of([*self.triples(), *other.triples()])

    def cost(self, other: Quasi) -> int:
        """The work of multiplying by `other`, in products of small rationals."""
        plain = all(v.is_Rational and d.is_Rational for q in (self, other) for _, d, v in q.triples())
        sizes = [sum(len(sympy.Add.make_args(value)) for value in q.terms.values()) for q in (self, other)]
        digits = sum(max(map(digits_in, q.terms.values()), default=0) for q in (self, other))
        limits.require(digits, 3 * limits.NUMBER_DIGITS, "digits in a computed number")
        return sizes[0] * sizes[1] * (1 + int(digits) // 200) * (1 if plain else SYMBOLIC_COST)

    def __mul__(self, other: Quasi) -> Quasi:
        if self is ONE or other is ONE:
            return other if self is ONE else self
        limits.require(self.degree + other.degree, limits.DEGREE, "the degree in s")
        require_expandable(self.cost(other))
        # Sums are multiplied out: nested ones would double in printed length with every factor.
        return Quasi.of(
            (power + other_power, delay + other_delay, left * right)
            for power, delay, value in self.triples()
            for other_power, other_delay, other_value in other.triples()
            for left in sympy.Add.make_args(value)
            for right in sympy.Add.make_args(other_value)
        )


ONE = Quasi.constant(sympy.S.One)


def require_expandable(products: int) -> None:
    limits.require(products, limits.EXPANSION_PRODUCTS, "products needed to multiply the expression out")


def as_delay(expr: Expr) -> Expr:
    """One form for equal delays."""
    return expanded(expr)


def _common_steps(parts: Iterable[Expr]) -> list[Expr]:
    """For numbers, and for the multiples of each name, a step that divides them all and is not too short."""
    multiples = defaultdict(list)
    for part in parts:
        count, unit = part.as_coeff_Mul(rational=True)
        if count > 0:
            multiples[unit].append(count)
    steps = {unit: sympy.gcd_list(multiples[unit]) for unit in sorted(multiples, key=sympy.default_sort_key)}
    return [step * unit for unit, step in steps.items() if max(multiples[unit]) <= step * limits.COMMENSURATE_DEGREE]


class QuasiRing:
    """Quasi-polynomials as FLINT polynomials in s, one variable per delay, and the parameters.

    With `related` delays, exp(-0.3 s) exp(-0.5 s) is exp(-0.8 s) there too. That finds more factors, at higher degrees.
    """

    def __init__(self, delays: Iterable[Expr], coefficients: Iterable[Expr], *, related: bool = False) -> None:
        # tau and 2 tau share a variable. A lone number is its own step, so that degrees stay low.
        parts = {part for delay in delays if delay != 0 for part in sympy.Add.make_args(delay)}
        self._counts: dict[Expr, Counter[Expr]] = {}
        self.delays: list[Expr] = _common_steps(parts) if related else []
        for step in self.delays:
            self._counts |= {p: Counter({step: int(p / step)}) for p in parts if (p / step).is_Integer and p / step > 0}
        rest = parts - self._counts.keys()
        for part in sorted(rest, key=lambda part: (part.as_coeff_Mul()[0], sympy.default_sort_key(part))):
            self._counts[part] = next(self._in_steps(part, related), Counter({part: 1}))
            self.delays += [part] * (part in self._counts[part])
        self.ring = Ring(coefficients, [s, *(sympy.Dummy() for _ in self.delays)])

    def _in_steps(self, part: Expr, related: bool) -> Iterator[Counter[Expr]]:
        """Ways to write `part` as a multiple of a step, or if `related`, as that and a shorter part."""
        for step in self.delays:
            if (part / step).is_Integer and 0 < part / step <= MOST_STEPS:
                yield Counter({step: int(part / step)})
        for step, count in itertools.product(self.delays if related else (), range(1, MOST_STEPS + 1)):
            if shorter := self._counts.get(part - count * step):
                yield shorter + Counter({step: count})

    def term(self, power: int, delay: Expr, coefficient: Expr) -> Poly:
        variables = self.ring.context.gens()
        result = self.ring.poly(coefficient) * variables[0] ** power
        for part in sympy.Add.make_args(delay) if delay != 0 else ():
            for step, count in self._counts[part].items():
                result *= variables[1 + self.delays.index(step)] ** count
        return result

    def poly(self, quasi: Quasi) -> Poly:
        return sum((self.term(*triple) for triple in quasi.triples()), self.ring.context.constant(0))

    def quasi(self, poly: Poly) -> Quasi:
        split = 1 + len(self.delays)
        totals = {powers[1:split] for powers in poly.monoms()}
        delay = {t: sympy.Add(*(int(k) * d for k, d in zip(t, self.delays, strict=True))) for t in totals}
        return Quasi.of(
            (
                int(powers[0]),
                delay[powers[1:split]],
                from_rational(value) * self.ring.monomial(powers[split:]),
            )
            for powers, value in poly.terms()
        )


def cofactors(first: Quasi, second: Quasi) -> tuple[Quasi, Quasi]:
    """Both, divided by their greatest common factor in s."""
    if first == second:
        return ONE, ONE
    if first.scalar is not None or second.scalar is not None:
        return first, second
    ring = QuasiRing([*first.delays, *second.delays], [*first.terms.values(), *second.terms.values()])
    left, right = ring.poly(first), ring.poly(second)
    common = left.gcd(right)
    if common.is_constant():
        return first, second
    return ring.quasi(left / common), ring.quasi(right / common)
