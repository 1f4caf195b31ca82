"""The gains that make a root multiple, and the equation that is left for the root when they are eliminated.

With f = f_0 + g_1 f_1 + ... + g_m f_m, a root of multiplicity m fixes the gains by Cramer's rule. It has
multiplicity m + 1 where the Wronskian of f_0, ..., f_m vanishes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from ...numeric import limits
from ...numeric.errors import InputError
from ..algebra.names import Expr, printable, s
from ..algebra.quasi_polynomial import ZERO, Quasi, QuasiRing
from ..algebra.ring import Poly, expanded

LONGER = 1.5  # a formula of lower degree in the root is preferred until it is this many times as long


def derivative(quasi: Quasi) -> Quasi:
    lowered = [(power - 1, delay, power * value) for power, delay, value in quasi.triples() if power]
    return Quasi.of([*lowered, *((power, delay, expanded(-delay * value)) for power, delay, value in quasi.triples())])


def at(quasi: Quasi, point: Expr) -> Expr:
    return quasi.expr.xreplace({s: point})


@dataclass(frozen=True)
class Elimination:
    """The unknown g_i is the product `weights[i]` of gains, and equals `numerators[i]` over `minor` at the root.

    `equation` is the Wronskian, without repeated factors and those at which the gains have no effect.
    """

    gains: tuple[Expr, ...]
    weights: tuple[Expr, ...]
    numerators: tuple[Quasi, ...]
    minor: Quasi
    equation: Quasi

    @property
    def is_polynomial(self) -> bool:
        return self.equation.delays in ([], [ZERO])

    def gains_at(self, root: Expr, *, reduced: bool = False) -> dict[Expr, Expr]:
        """If `reduced`, the root solves `equation`, which is used to lower its powers."""
        values = [self._ratio(top, reduced and self.is_polynomial) for top in self.numerators]
        powers = _exponents(self.weights, self.gains).inv()
        return {
            gain: sympy.Mul(*(value**power for value, power in zip(values, powers.row(row), strict=True))).xreplace(
                {s: root}
            )
            for row, gain in enumerate(self.gains)
        }

    def _ratio(self, top: Quasi, reduced: bool) -> Expr:
        lag = self.minor.delays[0]
        bottom = self.minor.shifted(-lag).expr
        if len(self.minor.delays) > 1:
            return top.shifted(-lag).expr / bottom
        terms = []
        for delay in top.delays:
            form = sympy.factor(top.polynomial(delay) / bottom)
            if reduced:
                lower = sympy.factor(sympy.rem(top.polynomial(delay), self.equation.expr, s) / bottom)
                form = lower if sympy.count_ops(lower) <= LONGER * sympy.count_ops(form) else form
            terms.append(form * sympy.exp((lag - delay) * s))
        return sympy.Add(*terms)


def eliminate(quasi: Quasi, gains: Sequence[Expr], skipped: int = 0) -> Elimination:
    """From the derivatives of order `skipped` and up."""
    weights, columns = _columns(quasi.cleared()[0], gains)
    rows = [columns]
    for _ in range(skipped + len(gains)):
        rows.append([derivative(entry) for entry in rows[-1]])
    entries = [entry for row in rows for entry in row]
    ring = QuasiRing({d for e in entries for d in e.delays}, [v for e in entries for v in e.terms.values()])
    *upper, last = ([ring.poly(entry) for entry in row] for row in rows[skipped:])
    one = ring.ring.context.constant(1)
    cofactors = [(-1) ** k * _determinant([row[:k] + row[k + 1 :] for row in upper], one) for k in range(len(last))]
    if not cofactors[0]:
        listed = printable(", ".join(gain.name for gain in gains), 80)
        raise InputError(f"{listed} do not act independently on the characteristic function; free fewer of them")
    whole: Poly = sum(entry * cofactor for entry, cofactor in zip(last, cofactors, strict=True))
    equation = one if whole else whole
    for factor, _ in whole.factor()[1]:
        is_exponential = len(factor) == 1 and not factor.degrees()[0]
        has_s = any(factor.degrees()[: 1 + len(ring.delays)])
        if has_s and not is_exponential and factor.gcd(cofactors[0]).is_constant():
            equation *= factor
    minor, *numerators = map(ring.quasi, cofactors)
    return Elimination(tuple(gains), weights, tuple(numerators), minor, ring.quasi(equation))


def _columns(quasi: Quasi, gains: Sequence[Expr]) -> tuple[tuple[Expr, ...], list[Quasi]]:
    """The weights, and f_0 to f_m. Products such as Kc and Kc/Ti serve as unknowns if they determine the gains."""
    refusal = InputError(
        f"the characteristic function is not linear in {printable(', '.join(gain.name for gain in gains), 80)}, "
        "nor in as many products of them; free fewer, or use design.stabilize"
    )
    groups = defaultdict(list)
    for power, delay, value in quasi.triples():
        if not value.is_polynomial(*gains):
            raise refusal
        for powers, part in sympy.Poly(value, *gains).terms() if gains else [((), value)]:
            groups[sympy.Mul(*(gain**k for gain, k in zip(gains, powers, strict=True)))].append((power, delay, part))
    parts = {product: Quasi.of(terms) for product, terms in groups.items()}
    if len(parts) == len(gains) and 1 not in parts:
        raise InputError("scaling all the free names together moves no root; give one of them a value")
    base = sympy.S.One if 1 in parts else max(parts, key=lambda p: (ZERO in parts[p].delays, parts[p].degree))
    others = [product for product in parts if product != base]
    weights = tuple(product / base for product in others)
    if len(others) != len(gains) or abs(_exponents(weights, gains).det()) != 1:
        raise refusal
    return weights, [parts[product] for product in (base, *others)]


def _exponents(weights: Sequence[Expr], gains: Sequence[Expr]) -> Expr:
    return sympy.Matrix(len(gains), len(gains), lambda i, j: weights[i].as_powers_dict().get(gains[j], 0))


def _determinant(rows: list[list[Poly]], one: Poly) -> Poly:
    """Bareiss's fraction-free elimination."""
    sign, previous = 1, one
    while rows:
        index = min(range(len(rows)), key=lambda i: len(rows[i][0]) or float("inf"))
        pivot, *top = rows.pop(index)
        if not pivot:
            return pivot
        size = max(len(entry) for row in ([pivot, *top], *rows) for entry in row)
        limits.require(size, limits.GAIN_TERMS, "terms in a formula for the gains", "give some names values")
        rows = [[(pivot * a - row[0] * b) / previous for a, b in zip(row[1:], top, strict=True)] for row in rows]
        sign, previous = sign * (-1) ** index, pivot
    return sign * previous
