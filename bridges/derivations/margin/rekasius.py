"""The Rekasius substitution, and its critical values from a Routh array or from a matrix pencil."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy

from ....symbolic.algebra.names import Expr, s
from ....symbolic.algebra.precision import working_precision
from ....symbolic.algebra.real_algebraic import real_roots
from ....symbolic.algebra.ring import Poly, coefficients_in, from_rational, univariate
from ....symbolic.crossings.commensurate import rekasius_polynomial
from ....symbolic.crossings.elimination import Factor
from ....symbolic.crossings.pencil import deflated, hurwitz_terms, pencil_determinant
from ....symbolic.crossings.routh import routh_array
from ....symbolic.notation.latex import latex, number_latex
from ..direct import Direct
from ..routh import write_array
from ..steps import Notation, Step, equal
from .passages import Passage


class Rekasius:
    """For one irreducible factor with rational coefficients. `polynomial` is the step p(s, T) = 0, once written."""

    def __init__(self, direct: Direct, T: Expr) -> None:
        self.page, self.direct, self.T = direct.page, direct, T
        self._axis = {s: sympy.I * direct.omega}

    def write(self, method: str, passages: Sequence[Passage]) -> None:
        page, T, form = self.page, self.T, self.direct.form
        z, fraction = sympy.exp(-form.step * s), (1 - T * s) / (1 + T * s)
        page.heading("The Rekasius substitution")
        page.text(f"On the axis the exponential has modulus 1. So for some real or infinite ${latex(T)}$ it is exactly")
        substitution = page.let(equal(z, page.notation(rf"\frac{{1 - {latex(T)} s}}{{1 + {latex(T)} s}}", fraction)))
        page.text(f"Put {substitution} into {self.direct.equation}, and clear the denominators:")
        p = rekasius_polynomial(form.poly)
        name = Notation(f"p(s, {latex(T)})")
        self.polynomial = page.vanishing(name, self._expr(p), since=[self.direct.equation], at={z: fraction}, powers=s)
        if (regular := deflated(p)).degrees()[0] < p.degrees()[0]:
            page.text("Its root at $s = 0$ is divided out first.")
        eliminant, step = self._pencil(regular) if method == "pencil" else self._routh(regular)
        self._critical(eliminant, step, passages)

    def _expr(self, poly: Poly) -> Expr:
        return sympy.Add(*(from_rational(value) * s ** int(i) * self.T ** int(k) for (i, k), value in poly.terms()))

    def _vanishing(self, name: str, poly: Poly) -> Step:
        value = sympy.Add(*(from_rational(value) * self.T**k for k, value in enumerate(poly.coeffs())))
        if poly.degree() < 1:
            return self.page.let(equal(Notation(name), value))
        return self.page.vanishing(Notation(name), value, since=[self.polynomial], at=self._axis, powers=self.T)

    def _routh(self, p: Poly) -> tuple[Poly, Step]:
        page, array = self.page, routh_array(coefficients_in(p, 0)[::-1])
        page.heading("The Routh array")
        page.text(f"In the array of {self.polynomial}, each row is scaled so that no fractions arise.")
        write_array(page, [[self._expr(entry) for entry in row] for row in array.rows], array)
        if array.is_regular:
            page.text("A pair of roots can lie on the imaginary axis only where the row $s^1$ vanishes:")
            eliminant = univariate(array.rows[-2][0], 1)
        else:
            page.text("A pair of roots on the axis makes the resultant of the even and odd parts of $p$ vanish:")
            eliminant = Factor(self.direct.form.poly).resultant_in_T
        step = self._vanishing(f"{page.letter('R', 'W')}({latex(self.T)})", eliminant)
        if array.is_regular and len(array.rows) > 2 and eliminant.degree() > 0:
            lead, last = map(self._expr, array.rows[-3][:2])
            page.text(f"The row $s^2$ then holds the pair, and at $s = {page.inline(self._axis[s])}$ it gives")
            page.show(equal(lead * self.direct.omega**2, last), since=[self.polynomial], at=self._axis)
        return eliminant, step

    def _pencil(self, p: Poly) -> tuple[Poly, Step]:
        page, T, degree = self.page, latex(self.T), int(p.degrees()[1])
        page.heading("The matrix pencil")
        page.text(f"Write $p$ as the sum of $q_k(s)\\, {T}^k$, with")
        parts = [dict(enumerate(map(self._expr, coefficients_in(q, 0)))) for q in coefficients_in(p, 1)]
        page.math(*(line for k, q in enumerate(parts) for line in page.broken(f"q_{{{k}}}(s)", page.polynomial(q))))
        page.text("Each has a Hurwitz matrix.")
        for k, H in enumerate(hurwitz_terms(p)):
            if not page.matrix(f"H_{{{k}}}", sympy.Matrix([[self._expr(entry) for entry in row] for row in H])):
                page.text("They are too large to print.")
                break
        page.text(f"The Hurwitz matrix of $p$ is singular at the eigenvalues of the pencil $U {T} + V$, with")
        if degree == 1:
            page.math(r"U = H_1, \qquad V = H_0.")
        else:
            page.math(
                rf"U = \begin{{bmatrix}} I & 0 \\ 0 & H_{{{degree}}} \end{{bmatrix}}, \qquad "
                rf"V = \left[\begin{{array}}{{c|c}} 0 & -I \\ \hline H_0 & "
                + ("H_1" if degree == 2 else rf"H_1 \;\cdots\; H_{{{degree - 1}}}")
                + r" \end{array}\right]."
            )
        page.text("$U$ is singular, so the infinite eigenvalues are deflated. The others are the roots of")
        determinant = pencil_determinant(p)
        return determinant, self._vanishing(rf"\det(U {T} + V)", determinant)

    def _critical(self, eliminant: Poly, step: Step, passages: Sequence[Passage]) -> None:
        page, T = self.page, latex(self.T)
        with working_precision(128):
            values = [float(root) for root in real_roots(eliminant) if not root.is_zero()]
        rows = []
        for value in values:
            found = [passage.frequency for passage in passages if math.isclose(passage.T, value, rel_tol=1e-12)]
            pairs = ",\\ ".join(rf"\pm {number_latex(frequency)}\, {latex(page.j)}" for frequency in found)
            rows.append([number_latex(value), pairs or r"\text{none on the axis}"])
        if rows:
            page.text(
                f"At each real solution ${T} \\neq 0$ of {step}, two roots of $p$ lie symmetrically about the origin. "
                "Only an imaginary pair is a crossing."
            )
            page.table("c|c", [T, r"\text{roots}"], rows)
        else:
            page.text(f"Equation {step} has no real root ${T} \\neq 0$.")
        special = [passage for passage in passages if passage.T in (0, math.inf)]
        page.text(
            f"The values ${T} = 0$ and ${T} = \\infty$, where the exponential is $1$ and $-1$, lower the degree of "
            f"$p$. Put into {self.direct.equation} directly, they give {'a' if special else 'no'} crossing."
        )
