"""Steps that ranges and boundaries share: the ways in which a parameter can take a root across the imaginary axis."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from ...symbolic.algebra.names import Expr, s
from ...symbolic.algebra.quasi_polynomial import ONE, ZERO, Quasi
from ...symbolic.algebra.vanishing import order_at, taylor_coefficient
from ...symbolic.notation.latex import latex
from ...symbolic.planes.on_axis import axis_parts
from .page import LINE, Page, width
from .steps import Step, equal


class Axis:
    """The page's characteristic function is `quasi` over `divisor`, and the symbols `varied` move its roots.

    The steps follow the roots of `quasi`, which the page calls `letter` and which vanishes by the step `equation`.
    """

    def __init__(self, page: Page, quasi: Quasi, divisor: Quasi, varied: Sequence[Expr], omega: Expr) -> None:
        assert page.characteristic
        self.page, self.quasi, self.varied, self.omega = page, quasi, varied, omega
        self.order = order_at(divisor)
        self.letter, self.equation = "f", page.characteristic
        self.on_axis = {s: sympy.I * omega}
        if divisor != ONE:
            self.letter = page.letter("g", "h", "phi")
            page.text(f"Away from the roots of its denominator, {self.equation} holds where its numerator vanishes:")
            step = Step(0, (equal(quasi.expr, ZERO),), "follows", (self.equation,))
            self.equation = page.quasi(f"{self.letter}(s)", quasi, " = 0.", step) or step

    @property
    def names(self) -> str:
        return " and ".join(f"${latex(name)}$" for name in self.varied)

    def write_origin(self, staying: int = 0) -> Step | None:
        """The equation of a root at 0, beside those `staying` there, if what is varied enters it."""
        page, order = self.page, self.order + staying
        value = sympy.expand(taylor_coefficient(self.quasi, order) * sympy.factorial(order))
        mark = "'" * order if order < 3 else f"^{{({order})}}"
        left = page.notation(f"{self.letter}{mark}(0)", self.quasi.expr.diff(s, order).subs(s, 0))
        page.heading("A root at zero")
        page.text(
            f"A root stays at $0$, whatever {self.names} are. A further one needs a zero of"
            if staying
            else f"The factor ${latex(s**order)}$ of ${self.letter}$ is no mode. A further root at $0$ needs a zero of"
            if order
            else "A real root can change sides only through $s = 0$, at a zero of"
        )
        found = page.show(equal(left, value), since=[])
        if value == 0:
            page.text(f"So a root stays at $0$, whatever the value of {self.names}.")
        elif not value.has(*self.varied):
            page.text(f"This does not depend on {self.names}.")
        else:
            return self.write_zeros(value, f"So {found} vanishes")
        return None

    def write_zeros(self, value: Expr, opening: str) -> Step | None:
        """``value = 0``, solved for one of the varied names if it is linear in that. None if it never holds."""
        poly = value.as_poly(*value.free_symbols) if len(value.free_symbols) == 1 else None
        if value.is_nonzero or (poly is not None and poly.domain in (sympy.ZZ, sympy.QQ) and not poly.count_roots()):
            self.page.text(f"{opening} for no real {self.names}.")
            return None
        for name in reversed(self.varied):
            slope = value.diff(name)
            if slope.is_number and slope != 0:
                self.page.text(f"{opening} for")
                return self._solution(equal(name, sympy.expand(-value.subs(name, 0) / slope)), value)
        self.page.text(f"{opening} where")
        return self._solution(equal(sympy.factor_terms(value), ZERO), value)

    def _solution(self, claim: Expr, value: Expr) -> Step:
        return self.page.show(claim, solves=[Step(0, (equal(value, ZERO),), "given")])

    def write_infinity(self) -> list[Step]:
        """The equations of roots that pass through infinity, if what is varied enters them."""
        page, degree, terms = self.page, self.quasi.degree, self.quasi.terms
        leads = [(delay, terms[degree, delay]) for delay in self.quasi.delays if (degree, delay) in terms]
        values, highest = [value for _, value in leads], f"${latex(s**degree)}$"
        found: list[Step | None] = []
        page.heading("Roots at infinity")
        if len(leads) > 1:
            page.text(f"The equation is neutral: its large roots approach those of the coefficient of {highest},")
            page.quasi(f"{page.letter('D', 'E', 'Psi')}(s)", Quasi.of((0, *lead) for lead in leads), ".")
        if not any(value.has(*self.varied) for value in values):
            page.text(
                f"The coefficient{'s' * (len(leads) > 1)} of {highest} {'do' if len(leads) > 1 else 'does'} not depend "
                f"on {self.names}" + ("." if len(leads) > 2 else ", so no root changes sides through infinity.")
            )
        elif len(leads) == 1:
            page.text(f"A root passes through infinity as the coefficient of {highest} vanishes.")
            found = [self.write_zeros(values[0], "That happens")]
        elif len(leads) == 2:
            page.text("These lie on a vertical line. It is the imaginary axis if the two coefficients have one size.")
            ways = ((values[0] - values[1], "They are equal"), (values[0] + values[1], "They are opposite"))
            found = [self.write_zeros(sympy.expand(gap), text) for gap, text in ways if gap.has(*self.varied)]
        else:
            page.text("So a chain of roots changes sides where that coefficient has a root on the imaginary axis.")
        return [step for step in found if step]

    def write_parts(self) -> Step:
        """The real and the imaginary part of the equation at j omega."""
        page, axis = self.page, self.page.inline(sympy.I * self.omega)
        page.text(
            f"Put $s = {axis}$ with ${latex(self.omega)} > 0$ into {self.equation}. By Euler's formula, "
            "the real and the imaginary part are"
        )
        parts = (self._collected(part) for part in axis_parts(self.quasi, self.omega))
        return page.show(*(equal(part, ZERO) for part in parts), since=[self.equation], at=self.on_axis)

    def _collected(self, part: Expr) -> Expr:
        if any(wave.has(*self.varied) for wave in part.atoms(sympy.sin, sympy.cos)):
            return in_waves(part)
        return sympy.collect(sympy.expand_mul(part), self.varied)

    def write_split(self, parts: Sequence[Quasi]) -> list[str]:
        """Name the part that is free of what is varied, and the factor of each varied name. Returns their letters."""
        page = self.page
        stem = page.letter(*(x for x in "PQUVW" if not any(str(name).startswith(x) for name in self.quasi.names)), "Pi")
        letters = [f"{stem}_{{{k}}}" for k in range(len(parts))]
        signs = [page.notation(f"{letter}(s)", part.expr) for letter, part in zip(letters, parts, strict=True)]
        total = signs[0] + sympy.Add(*(name * sign for name, sign in zip(self.varied, signs[1:], strict=True)))
        terms = [rf"{latex(name)}\, {latex(sign)}" for name, sign in zip(self.varied, signs[1:], strict=True)]
        line = " + ".join([latex(signs[0]), *terms]) + " = 0,"
        page.text(f"Equation {self.equation} is linear in {self.names}:")
        page.numbered(Step(0, (equal(total, ZERO),), "follows", (self.equation,)), [line])
        page.text("with")
        for letter, part in zip(letters, parts, strict=True):
            write_sum(page, f"{letter}(s)", part, "." if letter == letters[-1] else ",")
        return letters


def write_sum(page: Page, left: str, quasi: Quasi, ending: str) -> None:
    """Over as many lines as it takes, since the names of the characteristic function's polynomials are in use."""
    if quasi.terms and width(left + latex(quasi)) < LINE - 8:
        page.quasi(left, quasi, ending)
    else:
        page.equation(left, page.terms(sympy.expand_mul(quasi.expr)), ending)


def in_waves(value: Expr) -> Expr:
    """With the factors of each sine and cosine gathered."""
    return sympy.collect(value, sorted(value.atoms(sympy.sin, sympy.cos), key=sympy.default_sort_key))
