"""How a person writes a formula, in text and in LaTeX alike: the order of terms, one kind of number, and chains."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy

from ..algebra.names import Expr, s
from .signals import InTimePrinter, Signal

SMALL_DENOMINATORS = (2, 4, 8, 16)  # those that a formula gets from its own algebra, and not from decimal data
SMALL_NUMERATOR = 15
PARTS_OF_PI = 100
NO_DECIMALS = sympy.Dummy("no decimals")
"""Stands beside formulas that come from data without decimals, whose short fractions then stay fractions."""


def is_decimal(value: Expr) -> bool:
    """Whether the decimal of a rational ends."""
    return not pow(10, int(value.q).bit_length(), int(value.q))


def together(*values: object) -> Expr:
    """The formulas among the `values`, as one object, with `NO_DECIMALS` if that is among them."""
    formulas = (value.as_immutable() if isinstance(value, sympy.MatrixBase) else value for value in values)
    return sympy.Tuple(*(formula for formula in formulas if isinstance(formula, sympy.Basic)))


def fractions_in(expr: Expr, parent: Expr | None = None) -> Iterator[tuple[Expr, Expr | None]]:
    """Each rational that is not whole and is written out, unlike a square root's 1/2, with what it stands in."""
    if expr.is_Rational and expr.q > 1:
        yield expr, parent
    for part in expr.args[:1] if expr.is_Pow and expr.exp in (sympy.S.Half, -sympy.S.Half) else expr.args:
        if isinstance(part, sympy.Basic):
            yield from fractions_in(part, expr)


def needs_fractions(expr: Expr) -> bool:
    """Whether all the numbers of `expr` are to be written as fractions, or else all as decimals.

    >>> x = sympy.Symbol("x")
    >>> [needs_fractions(expr) for expr in (x / 2, sympy.pi / 4, x / 10, x / 2 + sympy.S(1) / 2, x / 3 + x**2 / 10)]
    [True, True, False, False, True]
    """
    found = list(fractions_in(expr))
    if not all(is_decimal(value) for value, _ in found):
        return True
    if expr.has(NO_DECIMALS) and not expr.has(sympy.Float) and all(value.q < 1000 for value, _ in found):
        return True
    is_derived = expr.has(sympy.pi, sympy.Rel) or any(
        not (power.exp.is_Integer and power.exp > 0) for power in expr.atoms(sympy.Pow)
    )
    small = SMALL_DENOMINATORS if is_derived else (2,)

    def is_simple(value: Expr, parent: Expr | None) -> bool:
        if parent is None or not (parent.is_Mul or parent.is_Pow):
            return False
        if sympy.pi in parent.args:
            return bool(max(abs(value.p), value.q) < PARTS_OF_PI)
        return bool(value.q in small and abs(value.p) <= SMALL_NUMERATOR)

    return bool(found) and all(itertools.starmap(is_simple, found)) and not expr.has(sympy.Float)


def under_one_root(product: Expr) -> Expr:
    """sqrt(x/2) for what SymPy holds as sqrt(2)*sqrt(x)/2. It is unevaluated, and only fit to print."""
    number, factors = product.as_coeff_mul()
    roots = sorted((f for f in factors if f.is_Pow and f.exp is sympy.S.Half), key=lambda root: not root.is_number)
    if len(roots) != 2 or not roots[0].base.is_Integer or roots[1].is_number or number.q % roots[0].base:
        return product
    inside = sympy.Mul(1 / roots[0].base, *sympy.Mul.make_args(roots[1].base), evaluate=False)
    others = [factor for factor in (number * roots[0].base, *factors) if factor not in (1, *roots)]
    return sympy.Mul(*others, sympy.Pow(inside, sympy.S.Half, evaluate=False), evaluate=False)


def oriented(relation: Expr) -> Expr:
    """With a lone name on the left, and a number on the right."""
    left, right = relation.args
    is_backwards = (right.is_Symbol and not left.is_Symbol) or (left.is_number and not right.is_number)
    return relation.reversed if is_backwards else relation


def chained(conjunction: Expr) -> list[tuple[Expr, ...]]:
    """The parts of an ``And``. Two bounds on one thing make a pair (low < it, it < high); any other stands alone."""
    parts = list(sympy.ordered(conjunction.args))
    bounds = [part for part in parts if isinstance(part, (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge))]
    pairs = [(low, high) for low, high in itertools.permutations(bounds, 2) if low.gts == high.lts]
    chains: dict[Expr, tuple[Expr, ...]] = {part: (part,) for part in parts}
    for low, high in sorted(pairs, key=lambda pair: sum(oriented(part).lhs != pair[0].gts for part in pair)):
        if not low.gts.is_number and chains[low] == (low,) and chains[high] == (high,):
            chains[low], chains[high] = tuple(p if "<" in p.rel_op else p.reversed for p in (low, high)), ()
    return [chain for chain in chains.values() if chain]


class FormulaPrinter(InTimePrinter):
    """`fractions` says how numbers are written. A sum begins with a positive term, unless s or time orders it."""

    fractions = False

    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        terms = super()._as_ordered_terms(expr, order)
        if expr.is_number:  # as in 3 + sqrt(5)
            terms.sort(key=lambda term: not term.is_Rational)
        first = next((index for index, term in enumerate(terms) if not term.as_coeff_Mul()[0].is_negative), 0)
        if first and not expr.has(s, Signal):
            terms.insert(0, terms.pop(first))
        return terms
