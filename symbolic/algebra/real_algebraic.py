"""Real algebraic numbers: as balls, and as SymPy expressions that evaluate to any precision."""

from __future__ import annotations

from typing import Any, TypeAlias

import flint
import mpmath
import sympy

from .names import Expr
from .precision import working_precision
from .ring import Poly, rational

Ball: TypeAlias = Any  # a FLINT arb or acb
SHORT_DIGITS = 24  # a radical with longer integers than this says less than its polynomial


def real_roots(poly: Poly) -> list[Ball]:
    """The distinct real roots of a rational polynomial, rising, at the working precision."""
    return sorted((root.real for root, _ in poly.complex_roots() if root.imag == 0), key=lambda root: root.mid())


def to_ball(value: Expr) -> Ball:
    """A real SymPy number as a ball at the working precision."""
    if value.is_Rational:
        return flint.arb(rational(value))
    digits = flint.ctx.dps + 10
    middle = flint.arb(rational(sympy.Rational(value.evalf(digits, maxn=10 * digits))))
    return middle * flint.arb(1, flint.arb(10) ** (3 - digits))


def to_mpf(ball: Ball) -> Any:
    """The midpoint of a real ball, with all its bits."""
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


class InWords:
    """An expression that prints as its definition, since the name of its class would tell a reader nothing."""

    def _words(self) -> tuple[str, list[Expr]]:
        """A phrase, and the expressions that stand at each {} in it."""
        raise NotImplementedError

    def _sympystr(self, printer: Any) -> str:
        phrase, parts = self._words()
        return f"[{phrase.format(*map(printer._print, parts))}]"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(str(self)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        phrase, parts = self._words()
        pieces = [rf"\text{{{words}}}" if words.strip(" +-") else words for words in phrase.split("{}")]
        body = "".join(piece + part for piece, part in zip(pieces, [*map(printer._print, parts), ""], strict=True))
        return rf"\left[{body}\right]" + (f"^{{{exp}}}" if exp else "")


class RealRoot(InWords, sympy.Expr):  # type: ignore[misc]
    """``RealRoot(k, (a_n, ..., a_0))`` is the k-th real root, from 0, of an integer polynomial.

    It stands in for SymPy's ``CRootOf``, which needs minutes at the degrees met here; FLINT needs milliseconds.
    """

    is_real = True
    is_number = True
    is_commutative = True

    def _eval_evalf(self, prec: int) -> Expr:
        index, coefficients = self.args
        with working_precision(prec + 20):
            root = real_roots(flint.fmpz_poly([int(value) for value in reversed(coefficients)]))[int(index)]
        return sympy.Float(to_mpf(root), precision=prec)

    def _words(self) -> tuple[str, list[Expr]]:
        coefficients, near = self.args[1], self.evalf(7)
        if len(coefficients) > 12 or max(abs(value) for value in coefficients) > 10**40:
            return "root near {} of a polynomial of degree {}", [near, sympy.Integer(len(coefficients) - 1)]
        return "root near {} of {}", [near, sympy.Poly(list(coefficients), sympy.Symbol("x")).as_expr()]


def algebraic(poly: Poly, ball: Ball) -> Expr:
    """The root of `poly` in `ball`: a rational, a short radical, or a `RealRoot`."""
    with working_precision(max(256, 0 if ball.is_exact() else ball.rel_accuracy_bits())):
        matches = [
            (factor, index)
            for factor, _ in poly.numer().factor()[1]
            if factor(ball).contains(0)
            for index, root in enumerate(real_roots(factor))
            if root.overlaps(ball)
        ]
    ((factor, index),) = matches
    values = [sympy.Integer(int(value)) for value in reversed(factor.coeffs())]
    if len(values) == 2:
        return -values[1] / values[0]
    if len(values) == 3:
        a, b, c = values
        if (discriminant := b**2 - 4 * a * c) < 10**SHORT_DIGITS:
            return (-b + (1 if index else -1) * sympy.sqrt(discriminant)) / (2 * a)
    return RealRoot(sympy.Integer(index), sympy.Tuple(*values))
