"""Whether a multiple root is the rightmost: by a count of the roots that are left when it is divided out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.design.wronskian import derivative
from ...symbolic.models import QuasiPolynomial
from ..spectrum.roots import Roots, roots

DIGITS = 60
CANCELLED = 1e-40  # relative to its terms, a sum this small is 0
LEVEL = 1e-7  # relative; real parts this close are the same


@dataclass(frozen=True)
class Count:
    """The `others` are the rightmost roots but the multiple one."""

    root: float
    multiplicity: int
    others: Roots
    rounding: float

    @property
    def dominant(self) -> bool:
        return self.others.abscissa <= self.root + self.rounding

    @property
    def is_level(self) -> bool:
        return abs(self.others.abscissa - self.root) <= self.rounding

    @property
    def abscissa(self) -> float:
        return self.root if self.dominant else self.others.abscissa

    @property
    def stable(self) -> bool:
        return self.root < 0 and (self.dominant or self.others.abscissa < -self.rounding)


def rounded(value: Expr) -> Expr:
    """As a rational of many digits. With floats for gains, a root of multiplicity k would split by 1e-16**(1/k)."""
    number = value if value.is_Rational else value.evalf(DIGITS)
    if not (number.is_Rational or number.is_Float):
        raise InputError("the gains are not finite there")
    to_float(number, "a gain")
    return sympy.Rational(number)


def count(equation: QuasiPolynomial, values: Mapping[str, Expr], root: Expr, least: int) -> Count:
    """With these `values`, `root` has at `least` this multiplicity."""
    exact, point = {name: rounded(value) for name, value in values.items()}, rounded(root)
    sums = {key: sympy.Add.make_args(sympy.expand(value)) for key, value in equation.quasi.terms.items()}
    parts = {key: [Quasi.constant(term).subs(exact).scalar for term in terms] for key, terms in sums.items()}
    quasi = Quasi.of((*key, sympy.Add(*terms)) for key, terms in parts.items() if not _cancels(terms)).subs(exact)
    divisor = equation.divisor.subs(exact)
    multiplicity = max(least, _order(quasi, point) - _order(divisor, point))
    for _ in range(multiplicity):
        divisor *= Quasi.of([(1, ZERO, sympy.S.One), (0, ZERO, -point)])
    others = roots(QuasiPolynomial(quasi, divisor))
    longest = to_float(quasi.delays[-1])
    size = abs(float(point)) + (1 / longest if longest else 0)
    return Count(float(point), multiplicity, others, LEVEL * size)


def _cancels(terms: list[Expr]) -> bool:
    numbers = [term.evalf(DIGITS) for term in terms]
    return bool(abs(sum(numbers)) <= CANCELLED * sum(map(abs, numbers)))


def _order(quasi: Quasi, point: Expr) -> int:
    most, x = (quasi.degree + 1) * len(quasi.delays), point.evalf(DIGITS)
    for order in range(most):
        if not _cancels([value * x**power * sympy.exp(-delay * x) for power, delay, value in quasi.triples()]):
            return order
        quasi = derivative(quasi)
    return most
