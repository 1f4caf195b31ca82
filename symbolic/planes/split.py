"""The characteristic function as P0 + u P1 + v P2 + u v P3, where u and v are gains or exp(-s delay)."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import sympy

from ..algebra.names import Expr, fresh, names_in, symbol
from ..algebra.quasi_polynomial import ZERO, Quasi

Halves = list[tuple[Quasi, Quasi]]  # of each quasi-polynomial, the part without u and the factor of u


class Entry(NamedTuple):
    """The parameter `name` enters only through the gain or delay `inner`, for which the formulas write `letter`."""

    name: Expr
    is_delay: bool
    inner: Expr
    letter: Expr

    def times(self, part: Quasi) -> Quasi:
        return part.shifted(self.letter) if self.is_delay else part * Quasi.constant(self.letter)

    def solved(self, value: Expr) -> tuple[Expr, Expr, Expr]:
        """What is known where `inner` has this value, its value, and a factor with the sign of its slope by `inner`.

        That is the name if `inner` is a ratio of linear functions, which takes each value once. Else it is `inner`.

        >>> N, T = symbol("N"), symbol("T")
        >>> Entry(N, True, 60 / N, T).solved(T)
        (N, 60/T, -60)
        """
        top, bottom = sympy.together(self.inner).as_numer_denom()
        a, c = top.diff(self.name), bottom.diff(self.name)
        if a.has(self.name) or c.has(self.name):
            return self.inner, value, sympy.S.One
        b, d = top.subs(self.name, 0), bottom.subs(self.name, 0)
        return self.name, (d * value - b) / a if c == 0 else (b - d * value) / (c * value - a), a * d - b * c


class Split(NamedTuple):
    entries: tuple[Entry, Entry]
    parts: tuple[Quasi, Quasi, Quasi, Quasi]

    @property
    def letters(self) -> tuple[Expr, Expr]:
        return self.entries[0].letter, self.entries[1].letter

    @property
    def inners(self) -> dict[Expr, Expr]:
        """What each letter stands for."""
        return {entry.letter: entry.inner for entry in self.entries}

    @property
    def quasi(self) -> Quasi:
        """The whole, in the letters."""
        (u, v), (P0, P1, P2, P3) = self.entries, self.parts
        return P0 + u.times(P1) + v.times(P2 + u.times(P3))

    @property
    def is_linear(self) -> bool:
        """In the two letters together."""
        return not self.parts[3].terms and not any(entry.is_delay for entry in self.entries)

    @property
    def swapped(self) -> Split:
        P0, P1, P2, P3 = self.parts
        return Split((self.entries[1], self.entries[0]), (P0, P2, P1, P3))


def split(quasi: Quasi, names: tuple[str, str], taken: Collection[str]) -> Split | None:
    """None if the function is not of that form. A new letter is none of the names `taken`."""
    parts, entries, delayed = [quasi], [], names_in(quasi.delays)
    delays = ("T_1", "T_2") if delayed >= {*names} else ("T", "T")
    for name, gain, delay in zip(names, "uv", delays, strict=True):
        x, is_delay = symbol(name), name in delayed
        found = _by_delay(parts, x) if is_delay else _by_gain(parts, x)
        if found is None:
            return None
        inner, halves = found
        parts = [half[k] for k in (0, 1) for half in halves]
        if len(names_in([inner]) & {*names}) > 1 or any(name in part.names for part in parts):
            return None
        entries.append(Entry(x, is_delay, inner, x if inner == x else fresh(delay if is_delay else gain, taken)))
    return Split((entries[0], entries[1]), (parts[0], parts[1], parts[2], parts[3]))


def _by_delay(parts: Sequence[Quasi], x: Expr) -> tuple[Expr, Halves] | None:
    inners = {delay.as_independent(x, as_Add=True)[1] for part in parts for delay in part.delays} - {ZERO}
    if len(inners) != 1:
        return None
    (inner,) = inners
    return inner, [
        (
            Quasi.of(term for term in part.triples() if not term[1].has(x)),
            Quasi.of(term for term in part.triples() if term[1].has(x)).shifted(-inner),
        )
        for part in parts
    ]


def _by_gain(parts: Sequence[Quasi], x: Expr) -> tuple[Expr, Halves] | None:
    values = [value for part in parts for value in part.terms.values()]
    if not any(value.diff(x).has(x) for value in values):
        inner, pairs = x, {value: (value.subs(x, 0), value.diff(x)) for value in values}
    else:
        sums = {value: sympy.expand(value).as_independent(x, as_Add=True) for value in values}
        varying = next((rest for _, rest in sums.values() if rest != 0), x)
        inner = sympy.factor(varying).as_independent(x, as_Add=False)[1]
        pairs = {value: (fixed, sympy.cancel(rest / inner)) for value, (fixed, rest) in sums.items()}

    def half(part: Quasi, k: int) -> Quasi:
        return Quasi.of((power, delay, pairs[value][k]) for power, delay, value in part.triples())

    return inner, [(half(part, 0), half(part, 1)) for part in parts]
