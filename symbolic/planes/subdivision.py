"""D-subdivision: the stability boundaries, in closed form, of two parameters that are gains or delays."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import sympy

from ..algebra.names import Expr, fresh, s
from ..algebra.quasi_polynomial import Quasi
from ..algebra.vanishing import order_at, taylor_coefficient
from ..notation.plain_text import to_text
from .bands import common_zeros, singular_frequencies, singular_value
from .pairs import Pairs, coefficients, pairs, second_by_first
from .split import Entry, Split, split


class Formulas(NamedTuple):
    """Where roots reach the imaginary axis.

    `curve` gives both parameters as functions of `omega` and any branch numbers, for a pair at +-j omega; it is None
    if that pair always lies on a line, or has no formula. `lines` are the equations of a root at 0 and at infinity.
    Further lines arise at those zeros of `determinant` where the equation `pair` still has a solution.
    """

    omega: Expr
    curve: dict[str, Expr] | None
    lines: tuple[Expr, ...]
    determinant: Expr | None
    pair: Expr | None


class Subdivision(NamedTuple):
    """The boundaries of `quasi` over `divisor`, which is of the `form`."""

    quasi: Quasi
    divisor: Quasi
    omega: Expr
    form: Split
    pairs: Pairs

    def curve(self, *, short: bool = False) -> dict[str, Expr]:
        """By name, or by the expression that cannot be solved for it. If `short`, one may be given by the other."""
        values = self.pairs.solved if short else self.pairs.explicit
        entries = (entry for entry in self.form.entries if entry.letter in values)
        solved = (entry.solved(values[entry.letter].xreplace(self.form.inners)) for entry in entries)
        return {known.name if known.is_Symbol else to_text(known): value for known, value, _ in solved}

    @property
    def determinant(self) -> Expr:
        """Positive where the side with more unstable roots is the left, facing the way in which omega grows."""
        slopes = (entry.solved(entry.letter)[2] for entry in self.form.entries)
        turn = sympy.Mul(*(sympy.sign(slope) for slope in slopes))
        at = (self.divisor.expr.subs(s, way * sympy.I * self.omega) for way in (1, -1))
        return turn * self.pairs.determinant / sympy.expand(sympy.Mul(*at))

    @property
    def gained(self) -> Expr | None:
        """How many more roots are unstable on the left of the curve. Along a line, the first parameter grows."""
        side = self.determinant
        if len(self.pairs.solved) == 1:
            second = self.form.entries[1]
            side = self.pairs.reduced.diff(self.omega) * second.solved(second.letter)[2]
        if side == 0:
            return None
        positive, signs = {self.omega: sympy.Dummy(positive=True)}, [sympy.Integer(2)]
        for factor in sympy.Mul.make_args(sympy.factor_terms(side)):
            base, power = factor.as_base_exp()
            if (known := sympy.sign(factor.xreplace(positive))).is_number:
                signs.append(known)
            elif factor == self.pairs.sign:
                signs.append(factor)
            elif not power.is_Rational or (power.is_odd and not base.is_nonnegative):  # no square or square root
                signs.append(sympy.sign(base if power.is_odd else factor))
        return sympy.Mul(*signs)

    @property
    def ends(self) -> tuple[list[Expr], list[Expr]]:
        """The equations of a root at 0, and of roots at infinity."""
        quasi, names = self.quasi, [entry.name for entry in self.form.entries]
        leads = [value for power, _, value in quasi.triples() if power == quasi.degree]
        far = leads if len(leads) == 1 else [leads[0] - leads[1], leads[0] + leads[1]] if len(leads) == 2 else []

        def equations(values: list[Expr]) -> list[Expr]:
            found = (sympy.Eq(sympy.factor_terms(value), 0) for value in values if value.has(*names))
            return [equation for equation in found if equation is not sympy.false]

        return equations([taylor_coefficient(quasi, order_at(quasi))]), equations(far)

    @property
    def has_chain(self) -> bool:
        """Whether several neutral terms set a limit, which has no equation here."""
        names = [entry.name for entry in self.form.entries]
        leads = [value for power, _, value in self.quasi.triples() if power == self.quasi.degree]
        return len(leads) > 2 and any(value.has(*names) for value in leads)

    @property
    def singular(self) -> list[tuple[Expr, Entry, Expr]] | None:
        """What the curve leaves out, at single frequencies: each with an entry and its value. None if not known."""
        form, positive = self.form, {self.omega: sympy.Dummy(positive=True)}
        if form.is_linear:
            return [] if self.pairs.determinant.xreplace(positive).is_nonzero else None
        form = form.swapped if form.entries[0].is_delay and not form.entries[1].is_delay else form
        factorised = singular_frequencies(form, self.omega)
        # Where the equation without the second letter says nothing, a whole curve has that one frequency.
        free = common_zeros(coefficients(form, self.omega), self.omega) if len(self.pairs.solved) == 2 else []
        if factorised is None or free is None:
            return None
        turn = self.pairs.turns[0] if self.pairs.turns else None
        lines = [
            (frequency, side.entries[0], value)
            for frequency in factorised
            for side in (form, form.swapped)
            if (value := singular_value(side, frequency, self.omega, turn)) is not None
        ]
        return lines + [
            (frequency, form.entries[1], second_by_first(form, self.omega, turn).xreplace({self.omega: frequency}))
            for frequency in free
            if frequency not in factorised
        ]

    @property
    def formulas(self) -> Formulas:
        pair = sympy.Eq((self.quasi.expr / self.divisor.expr).subs(s, sympy.I * self.omega), 0, evaluate=False)
        origin, far = self.ends
        return Formulas(self.omega, self.curve() or None, (*origin, *far), self.determinant, pair)


def subdivision(
    quasi: Quasi, divisor: Quasi, names: tuple[str, str], taken: Collection[str], *, linear: bool = False
) -> Subdivision | None:
    """None if the boundaries have no closed form, or if the names themselves are to be `linear` and are not.

    No new symbol has one of the names `taken`.
    """
    omega = fresh("omega", taken)
    form = None if divisor.names & {*names} else split(quasi, names, taken)
    if form and linear and not (form.is_linear and all(entry.inner == entry.name for entry in form.entries)):
        return None
    found = form and pairs(form, omega, taken)
    return Subdivision(quasi, divisor, omega, form, found) if form and found else None
