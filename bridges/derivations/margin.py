"""The derivation of a delay margin."""

from __future__ import annotations

import math
import re

import sympy

from ...symbolic.algebra.names import Expr, counted, fresh
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.algebra.real_algebraic import real_roots
from ...symbolic.algebra.ring import Poly, coefficients_in, from_rational, univariate
from ...symbolic.algebra.vanishing import order_at, taylor_coefficient
from ...symbolic.crossings.commensurate import Commensurate, rekasius_polynomial
from ...symbolic.crossings.delay_profile import root_counts
from ...symbolic.crossings.elimination import Factor
from ...symbolic.crossings.pencil import deflated, hurwitz_terms, pencil_determinant
from ...symbolic.crossings.routh import routh_array
from ...symbolic.crossings.undelayed import Undelayed
from ...symbolic.models import QuasiPolynomial
from ...symbolic.notation.latex import exponential, latex, number_latex
from ..crossings.delay_margin import DelayMargin
from ..parameters.any_delay import CoefficientMargin
from .document import Derivation
from .model import write_model
from .page import LINE, Page, width
from .routh import write_array

ARRAY_DEGREE = 12  # past this an array fills pages, and the resultant says the same in one equation
LISTED = 12


def derive_margin(result: DelayMargin) -> Derivation:
    chosen = result._unknown
    T = fresh("T", result.model.names)
    page = Page({*result.model.names, T.name})
    exact = result.method != "numeric"
    equation = chosen.equation() if exact else chosen.quick_equation()
    _write_opening(page, result, equation)
    if result._profile.obstacle not in ("neutral", "critical", "fragile"):
        if exact and equation:
            _Elimination(page, Commensurate.of(equation.quasi), T, result, equation.divisor.degree).write()
        else:
            page.heading("The crossings")
            checked = ", and the result was checked against counts by the argument principle"
            page.text(
                r"A root can reach the imaginary axis only at a frequency $\omega$ where the transfer matrix "
                r"$H(j\omega)$ that the delay sees has an eigenvalue of modulus 1. These frequencies were "
                f"found numerically{checked * (result.evidence == 'checked')}."
            )
        _write_delays(page, result, latex(T))
        if equation is None or equation.divisor.degree:
            _write_real_roots(page, result, equation)
    _write_conclusion(page, result)
    return page.finish("Delay margin", result.evidence)


def derive_coefficient_margin(result: CoefficientMargin) -> Derivation:
    tau, page = result._unknown.tau, Page(result.model.names)
    name, equation = latex(tau), result._unknown.quick_equation()
    _write_opening(page, result, equation)
    page.heading("The critical values")
    page.text(
        f"The coefficients depend on ${name}$, so crossings do not repeat. The number of unstable roots changes only "
        r"where a root passes through $0$ or through infinity, or where, for some $\omega > 0$,"
    )
    page.math(r"\operatorname{Re} f(j\omega) = \operatorname{Im} f(j\omega) = 0.")
    if result.method == "routh" and equation:
        page.text(r"Eliminating $\omega$ leaves a polynomial, whose roots include every value with such a pair:")
        pairs = Undelayed.of(equation.quasi, tau).equations[1]
        coefficients = dict(enumerate(from_rational(value / pairs.coeffs()[-1]) for value in pairs.coeffs()))
        page.equation(f"R({name})", page.polynomial(coefficients, name), ".")
        page.text("Between the critical values, a Routh array counts the unstable roots.")
    else:
        page.text("These equations were solved numerically, and the roots were counted between their solutions.")
    if result.crossings:
        page.text("The stable windows end at")
        rows = [[number_latex(c.first_delay, 9), number_latex(c.frequency, 9)] for c in result.crossings[:LISTED]]
        page.table("c|c", [name, r"\omega"], rows)
    _write_conclusion(page, result)
    return page.finish("Delay margin", result.evidence)


def _write_opening(page: Page, result: DelayMargin, equation: QuasiPolynomial | None) -> None:
    if equation is None or len(equation.quasi.terms) >= 200:
        return write_model(page, result.model, None)
    return write_model(page, result.model, equation.quasi, equation.divisor)


class _Elimination:
    def __init__(self, page: Page, form: Commensurate, T: Expr, result: DelayMargin, removed: int) -> None:
        self.page, self.form, self.T, self.result, self.removed = page, form, T, result, removed
        self.name = latex(T)

    def write(self) -> None:
        page, f = self.page, self.form.poly
        factors = f.factor()[1]
        if self.removed:
            page.text("Away from $s = 0$ the roots are those of the numerator.")
        if len(factors) == 1 and factors[0][1] == 1:
            return self._factor(f)
        page.text(f"It splits into {counted(len(factors), 'distinct factor')}, and each is treated alone.")
        for index, (factor, power) in enumerate(factors, 1):
            page.heading(f"Factor {index}" + (f", of multiplicity {power}" if power > 1 else ""))
            terms = ((int(i), int(k) * self.form.step, from_rational(value)) for (i, k), value in factor.terms())
            page.quasi(f"f_{{{index}}}(s)", Quasi.of(terms))
            self._factor(factor)
        return None

    def _factor(self, f: Poly) -> None:
        page, T = self.page, self.name
        if not f.degrees()[1]:
            return page.text(
                "The delay does not move these roots: {} lie right of the axis, {} on it and {} left of it.".format(
                    *root_counts(f)
                )
            )
        if not f.degrees()[0]:
            return page.text("These roots lie left of the imaginary axis at every delay.")
        p = rekasius_polynomial(f)
        if p.degrees()[0] > ARRAY_DEGREE:
            return self._resultant(Factor(f))
        page.heading("The Rekasius substitution")
        page.text(f"On the imaginary axis the delay is, for some real ${T}$, exactly")
        page.math(rf"{exponential(self.form.step)} = \frac{{1 - {T} s}}{{1 + {T} s}}.")
        page.text("Clearing the denominators leaves a polynomial with the same roots on the axis:")
        page.equation(f"p(s, {T})", page.polynomial(dict(enumerate(map(self._expr, coefficients_in(p, 0))))), ".")
        if (regular := deflated(p)).degrees()[0] < p.degrees()[0]:
            page.text("The root at $s = 0$ is divided out first.")
            p = regular
        return self._critical(self._pencil(p) if self.result.method == "pencil" else self._routh(p, Factor(f)))

    def _expr(self, poly: Poly) -> Expr:
        return sympy.Add(*(from_rational(value) * self.T ** int(power) for (_, power), value in poly.terms()))

    def _routh(self, p: Poly, factor: Factor) -> Poly:
        array = routh_array(coefficients_in(p, 0)[::-1])
        self.page.heading("The Routh array")
        self.page.text("Each row is scaled so that no fractions arise.")
        write_array(self.page, [[self._expr(entry) for entry in row] for row in array.rows], array)
        self.page.text("A pair of roots can lie on the imaginary axis only where the row $s^1$ vanishes.")
        return univariate(array.rows[-2][0], 1) if array.is_regular else factor.resultant_in_T

    def _pencil(self, p: Poly) -> Poly:
        page, T, degree = self.page, self.name, int(p.degrees()[1])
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
        coefficients = dict(enumerate(map(from_rational, determinant.coeffs())))
        page.equation(rf"\det(U {T} + V)", page.polynomial(coefficients, T), ".")
        return determinant

    def _critical(self, eliminant: Poly) -> None:
        T = self.name
        with working_precision(128):
            values = [float(root) for root in real_roots(eliminant) if not root.is_zero()]
        self.page.heading("The critical values")
        rows = []
        for value in values:
            found = [c.frequency for c in self.result.crossings if math.isclose(c.rekasius, value, rel_tol=1e-12)]
            pairs = ",\\ ".join(rf"\pm {number_latex(frequency)}\, j" for frequency in found)
            rows.append([number_latex(value), pairs or r"\text{none on the axis}"])
        if rows:
            self.page.text(
                f"At each real solution ${T} \\neq 0$, two roots of $p$ lie symmetrically about the origin. "
                "Only an imaginary pair is a crossing."
            )
            self.page.table("c|c", [T, r"\text{roots}"], rows)
        else:
            self.page.text(f"There is no real solution ${T} \\neq 0$.")
        self.page.text(
            f"The values ${T} = 0$ and ${T} = \\infty$, where the exponential is $1$ and $-1$, "
            "lower the degree of $p$ and are tested directly."
        )

    def _resultant(self, factor: Factor) -> None:
        self.page.heading("The crossing polynomial")
        self.page.text(
            rf"Let $z = {exponential(self.form.step)}$. At a crossing $f(j\omega, z)$ and its conjugate "
            r"$f(-j\omega, 1/z)$ both vanish. Eliminating $z$ shows that $w = \omega^2$ is a positive root of"
        )
        poly = factor.frequency_polynomial
        coefficients = dict(enumerate(from_rational(value / poly.coeffs()[-1]) for value in poly.coeffs()))
        self.page.equation("R(w)", self.page.polynomial(coefficients, "w"), ".")


def _write_delays(page: Page, result: DelayMargin, T: str) -> None:
    page.heading("The delays")
    pairs = [crossing for crossing in result.crossings if crossing.frequency]
    if math.isfinite(result.reach):
        page.text(f"The delays have no short common period, so the search ends at ${number_latex(result.reach)}$.")
        rows = [[number_latex(c.frequency), number_latex(c.first_delay), str(c.change)] for c in pairs]
        return page.table("ccc", [r"\omega", r"\text{delay}", r"\text{change}"], rows) if rows else None
    if not pairs:
        return page.text(
            f"No {'pair of roots' if result.crossings else 'root'} crosses the imaginary axis at any delay."
        )
    tau, first = latex(result._unknown.tau), pairs[0]
    multiple = math.tau / (first.period * first.frequency)
    rate = r"\omega" if math.isclose(multiple, 1) else rf"{number_latex(multiple)}\, \omega"
    page.text(r"Each crossing at a frequency $\omega$ happens at all the delays")
    page.math(
        rf"{tau} = \frac{{2}}{{{rate}}} \left( \arctan \omega {T} + l \pi \right) \geq 0, \qquad l = 0, 1, 2, \dots"
    )
    page.text("and each time changes the number of unstable roots by the same amount.")
    rows = [
        [
            *(number_latex(x) for x in (c.rekasius, c.frequency, c.first_delay, c.period)),
            f"{c.change:+d}".replace("+0", "0"),
        ]
        for c in pairs
    ]
    return page.table("ccccc", [T, r"\omega", r"\text{first delay}", r"\text{period}", r"\text{change}"], rows)


def _write_real_roots(page: Page, result: DelayMargin, equation: QuasiPolynomial | None) -> None:
    real = [crossing for crossing in result.crossings if not crossing.frequency]
    if result._profile.obstacle or not (real or equation):
        return
    page.heading("Real roots")
    if equation:
        order = order_at(equation.divisor)
        at_zero = taylor_coefficient(equation.quasi, order) / taylor_coefficient(equation.divisor, order)
        page.text("A real root passes through $0$ where this limit vanishes:")
        page.equation("f(0)", page.terms(sympy.expand(at_zero)), ".")
    if not real:
        return page.text("No positive delay makes it $0$.")
    page.text("A real root is at $0$ at each of these delays, and changes the number of unstable roots as shown.")
    rows = [[number_latex(c.first_delay, 9), f"{c.change:+d}".replace("+0", "0")] for c in real]
    return page.table("cc", [latex(result._unknown.tau), r"\text{change}"], rows)


def _write_conclusion(page: Page, result: DelayMargin) -> None:
    tau = latex(result._unknown.tau)
    page.heading("Conclusion")
    reason = re.sub(rf"(?<=[a-z] ){re.escape(result.delay)}(?![\w'])", lambda _: f"${tau}$", result.reason)
    page.text(reason.replace("s = 0", "$s = 0$") + " The delay margin is")
    formula = latex(result.exact) if result._is_short and 0 < result.value < math.inf else ""
    closed = formula not in ("", number_latex(result.value, 9)) and width(formula) < LINE - 22 and "root" not in formula
    exactly = f" = {formula}" if closed else ""
    page.math(rf"\overline{{{tau}}}{exactly} = {number_latex(result.value, 9)}.")
    if result.windows and (len(result.windows) > 1 or not result.value):
        page.text("The system is stable in the windows")
        page.math(*(f"{number_latex(low)} &< {tau} < {number_latex(high)}" for low, high in result.windows[:LISTED]))
    if result.endless:
        page.text("The windows never end.")
    elif result.more_windows and math.isfinite(result.reach):
        page.text("Longer delays were not searched.")
    elif result.more_windows or len(result.windows) > LISTED:
        page.text("More windows follow.")
    elif result.windows and result.up_to is None and math.isfinite(result.windows[-1][1]):
        page.text("No longer delay makes it stable again.")
    if result.evidence == "proved":
        page.text("The computation was exact; long numbers are rounded for printing only.")
