"""The derivation of a Hopf point's normal form and orbit, by comparing powers of the amplitude."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from ...numeric.errors import DelayKitError
from ...symbolic.algebra.names import Expr, s, symbol
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.models.scalar import exact_equation
from ...symbolic.notation.latex import latex, name_latex
from ...symbolic.parameters.normal_form import Matrix, Powers, Vector, forcing_terms
from ..formulas.conditions import SYMBOLIC_SECONDS
from ..parameters.hopf import Hopf
from .document import Derivation
from .model import write_model
from .page import Page
from .steps import Step, equal

MOST_VARIABLES = 4
DIGITS = 7


def derive_hopf(result: Hopf) -> Derivation:
    page, shown = Page({*result.model.names, *result.equilibrium}), result._compact or result
    try:
        equation = exact_equation(result.model.resolved(), SYMBOLIC_SECONDS)
        write_model(page, result.model, equation.quasi, equation.divisor)
    except DelayKitError:
        write_model(page, result.model, None)
    writer = _Writer(page, shown, result.value)
    writer.write_crossing()
    if len(result.equilibrium) <= MOST_VARIABLES:
        writer.write_mode()
        writer.write_second_order()
        writer.write_third_order()
    else:
        writer.write_coefficients()
    writer.write_result()
    return page.finish("Hopf bifurcation", result.evidence, "The equilibrium and the orbit beside the Hopf point.")


def _rounded(value: Any) -> Expr:
    """A formula as it is, and a float in few digits."""
    if isinstance(value, sympy.Basic):
        return value
    real, imaginary = (sympy.Integer(x) if x % 1 == 0 else sympy.Float(x, DIGITS) for x in (value.real, value.imag))
    return real + sympy.I * imaginary


class _Unevaluated:
    """The `Values` that are only written down."""

    def __init__(self, omega: Expr) -> None:
        self.omega = omega

    def at(self, expr: Expr, harmonic: int = 1) -> Expr:
        return expr.xreplace({s: harmonic * sympy.I * self.omega})


class _Writer:
    def __init__(self, page: Page, result: Hopf, value: Any) -> None:
        self.page, self.result, self.equations, self.form = page, result, result._equations, result._form
        self.p, self.value, self.omega = symbol(result.name), _rounded(value), page.symbol("omega", positive=True)
        self.start = result.value if result.value is not value else page.symbol(f"{result.name}_0", real=True)
        self.speed, self.cubic = page.symbol("mu"), page.symbol("gamma")
        self.z, self.field = page.letter("z", "Z"), _Unevaluated(self.omega)
        # In checked steps a long value stands written out.
        self.known = {self.p: self.value, self.omega: _rounded(result.frequency), self.start: self.value}
        self.shape: dict[Powers, Vector] = {}
        self.left: Vector = []

    def _unknowns(self, letter: str) -> Vector:
        size = len(self.equations.variables)
        return [self.page.symbol(f"{letter}_{k + 1}" if size > 1 else letter) for k in range(size)]

    def _solution(self, unknowns: Vector, values: Sequence[Any], step: Step) -> None:
        values = list(map(_rounded, values))
        start = [equal(self.start, self.value)] * any(x.has(self.start) for x in values)
        claims = list(map(equal, unknowns, values))
        at = tuple(self.known.items())
        self.page.numbered(Step(0, (*start, *claims), "solves", (step,), at), self.page._lines(claims, None, "."))
        self.known |= {x: y.xreplace(self.known) for x, y in zip(unknowns, values, strict=True)}

    def _products(self, matrix: Matrix, vector: Vector, harmonic: int = 1) -> Iterator[Expr]:
        for row in range(len(vector)):
            yield sympy.Add(*(self.field.at(x, harmonic) * vector[j] for (i, j), x in matrix.items() if i == row))

    def write_crossing(self) -> None:
        page, result = self.page, self.result
        page.heading("The crossing")
        if result.condition is not None and result.condition is not sympy.true:
            page.text("Suppose throughout that")
            page.logic(result.condition)
        page.text(
            f"The stable range of ${latex(self.p)}$ has an end at which the characteristic equation has the simple "
            f"roots $\\pm {page.inline(sympy.I * self.omega)}$, and all its other roots lie left of the axis:"
        )
        page.let(equal(self.start, self.value), equal(self.omega, self.known[self.omega]))
        page.heading("The nonlinear terms")
        if len(self.equations.rows) <= MOST_VARIABLES:
            page.text("To third order, the deviations from the equilibrium obey")
            for row in self.equations.rows:
                terms = sorted(row.items(), key=lambda term: term[0].degree)
                page.equation("0", [page.fitted(gain * monomial.expr, 50) for monomial, gain in terms])
        z, turn = self.z, page.inline(sympy.I * self.omega)
        page.text(f"Near ${latex(self.start)}$ they settle on a surface with one complex coordinate ${z}$, which obeys")
        gap = f"({latex(self.p)} - {latex(self.start)})"
        rate = rf"\bigl({turn} + {latex(self.speed)}\,{gap}\bigr)"
        page.math(rf"\dot {z} = {rate}\, {z} + {latex(self.cubic)}\, {z} |{z}|^2.")
        page.text(
            f"Its coefficients follow from comparing powers of ${z}$ and $\\bar {z}$ at "
            f"${latex(self.p)} = {latex(self.start)}$. A term in ${z}^m \\bar {z}^n$ varies as $e^{{st}}$ with "
            f"$s = (m - n)\\, {turn}$, which turns its derivatives and delays into factors."
        )

    def write_mode(self) -> None:
        page, matrix, mode, z = self.page, self.equations.matrix(), self.form.mode, self.z
        right, second, mean, self.left = map(self._unknowns, "qhdv")
        self.second, self.mean, several = second, mean, len(right) > 1
        q, h, d = (latex(x) for x in (right[0], second[0], mean[0]))
        page.text("So write")
        page.math(
            rf"{name_latex(self.equations.variables[0])} = {q}\, {z} + {h}\, {z}^2 + \text{{their conjugates}}"
            rf" + {d}\, |{z}|^2 + \cdots"
        )
        if several:
            page.text("and likewise for the other variables.")
        page.heading("First order")
        page.text(f"The terms in ${z}$ give")
        step = page.let(*(equal(row, ZERO) for row in self._products(matrix, right)))
        page.text(f"The scale of ${z}$ is free, so a solution of {step} is")
        self._solution(right, mode.right, step)
        right = [self.known[x] if self.known[x].is_Rational else x for x in right]
        self.shape = {(1, 0): right, (0, 1): [x.conjugate() for x in right]}

        def projected(x: Expr) -> Expr:
            rows = self._products({place: entry.diff(x) for place, entry in matrix.items()}, right)
            return sympy.Add(*(v * row for v, row in zip(self.left, rows, strict=True)))

        columns = list(self._products({(j, i): x for (i, j), x in matrix.items()}, self.left)) * several
        weights = "Weights that cancel the equations' linear terms, scaled" if several else "A weight, scaled"
        page.text(f"{weights} by their derivative by $s$, must satisfy")
        step = page.let(*(equal(column, ZERO) for column in columns), equal(projected(s), sympy.S.One))
        page.text("which gives")
        self._solution(self.left, mode.left, step)
        page.text(f"Differentiate the linear terms by ${latex(self.p)}$ and weight them. The root moves at the rate")
        step = page.let(equal(self.speed, -projected(self.p)))
        page.text("that is,")
        self._solution([self.speed], [mode.speed], step)

    def write_second_order(self) -> None:
        page, z = self.page, self.z
        page.heading("Second order")
        parts = (
            ((2, 0), self.second, self.form.second, f"The terms in ${z}^2$, at twice the frequency, give"),
            ((1, 1), self.mean, self.form.mean, f"The terms in $|{z}|^2$, which shift the mean, give"),
        )
        for (m, n), unknowns, values, words in parts:
            forcing = forcing_terms(self.equations, self.shape, (m, n), self.field)
            rows = self._products(self.equations.matrix(steady=m == n), unknowns, m - n)
            page.text(words)
            step = page.let(*(equal(row + term, ZERO) for row, term in zip(rows, forcing, strict=True)))
            page.text("and so")
            self._solution(unknowns, values, step)
            self.shape[m, n] = [x if self.known[x] != 0 else ZERO for x in unknowns]

    def write_third_order(self) -> None:
        page, z = self.page, self.z
        page.heading("Third order")
        terms = self._unknowns("R")
        page.text(f"The nonlinear terms in ${z} |{z}|^2$ are at the frequency of the mode. They are")
        step = page.let(*map(equal, terms, forcing_terms(self.equations, self.shape, (2, 1), self.field)))
        page.text("With the values above,")
        self._solution(terms, self.form.forcing[2], step)
        page.text(f"No further term of the deviation can absorb their weighted sum, so $\\dot {z}$ must:")
        step = page.let(equal(self.cubic, -sympy.Add(*(v * R for v, R in zip(self.left, terms, strict=True)))))
        page.text("that is,")
        self._solution([self.cubic], [self.form.cubic], step)

    def write_coefficients(self) -> None:
        self.page.text("The equations are too many to print each order. Solved in turn, the orders give")
        self.page.let(equal(self.speed, _rounded(self.form.mode.speed)), equal(self.cubic, _rounded(self.form.cubic)))

    def write_result(self) -> None:
        page, result, p, start = self.page, self.result, latex(self.p), latex(self.start)
        real, speed, cubic = r"\operatorname{Re}", latex(self.speed), latex(self.cubic)
        page.heading("The orbit")
        page.text(f"An orbit has a constant $|{self.z}|$, so")
        page.math(rf"|{self.z}|^2 = -\frac{{{real} {speed}}}{{{real} {cubic}}}\, ({p} - {start}).")
        lyapunov = f"{real} {cubic} / {latex(self.omega)}"
        page.text(f"It is stable if the first Lyapunov coefficient, ${lyapunov}$, is negative. Here")
        page.let(
            equal(page.notation(f"{real} {speed}", sympy.re(self.speed)), _rounded(result.speed)),
            equal(page.notation(lyapunov, sympy.re(self.cubic) / self.omega), _rounded(result.lyapunov)),
        )
        if result.supercritical is None:
            return page.proposition(
                f"At ${p} = {start}$ a pair of roots crosses the imaginary axis. The first Lyapunov coefficient "
                "vanishes, so the terms up to third order do not decide whether an orbit is born, or its stability."
            )
        kinds = {
            True: "supercritical Hopf bifurcation: a stable orbit exists on the side where the equilibrium is unstable",
            False: "subcritical Hopf bifurcation: an unstable orbit exists on the side where the equilibrium is stable",
        }
        page.proposition(
            f"At ${p} = {start}$ the equilibrium has a {kinds.get(result.supercritical, 'Hopf bifurcation')}. "
            f"To leading order, each deviation on it is ${page.letter('A')} \\sqrt{{|{p} - {start}|}} "
            f"\\cos({latex(self.omega)} t + \\varphi)$, with"
        )
        letter = page.letter("A")
        sizes = list(result.amplitudes.items())[: 3 * MOST_VARIABLES]
        page.math(*(f"{{{letter}}}_{{{name_latex(x)}}} &= {page.fitted(_rounded(size))}" for x, size in sizes))
        if result.supercritical not in kinds:
            page.text("It is supercritical where the Lyapunov coefficient is negative, and subcritical where positive.")
        return None
