"""The derivation of the stability boundaries of two parameters, by Neimark's D-subdivision."""

from __future__ import annotations

from typing import NoReturn

import sympy

from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr, printable, s
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.algebra.vanishing import order_at
from ...symbolic.models import Model
from ...symbolic.notation.latex import latex
from ...symbolic.planes.on_axis import cross, dot
from ...symbolic.planes.subdivision import Subdivision
from ..planes.boundary import quick_closed_form
from ..planes.boundary_result import Boundary
from ..planes.charts import Chart
from .axis_steps import Axis, in_waves
from .delay_boundary import Elimination
from .document import Derivation
from .model import write_function, write_model
from .page import Page
from .steps import Notation, Step, equal


def derive_boundary(result: Boundary) -> Derivation:
    page = _Subdivision(result.model, result._closed or _refuse(result.names)).write()
    return page.finish("Stability boundary", "proved", "The boundaries, on which a root lies on the imaginary axis.")


def derive_chart(result: Chart) -> Derivation:
    page = _Subdivision(result.model, quick_closed_form(result.model, result.names) or _refuse(result.names)).write()
    page.text(
        f"On the chart's grid, a count of the unstable roots finds {result.stable.sum()} of the {result.stable.size} "
        "points stable."
    )
    return page.finish("Stability boundary", result.evidence, "The number of unstable roots between the boundaries.")


def _refuse(names: tuple[str, str]) -> NoReturn:
    raise InputError(
        f"the boundaries in {printable(' and '.join(names), 90)} have no closed form, and so no derivation; "
        "that needs a short equation which is linear in each gain and in each exp(-s*delay)"
    )


class _Subdivision:
    def __init__(self, model: Model, closed: Subdivision) -> None:
        self.closed, self.parts, self.omega = closed, closed.form.parts[:3], closed.omega
        self.x, self.y = closed.form.letters
        own = (self.omega, self.x, self.y, closed.pairs.sign, *closed.pairs.turns)
        self.page = page = Page({*model.names, *(name.name for name in own if name is not None)})
        write_model(page, model, closed.quasi, closed.divisor)
        self.renamed = [entry for entry in closed.form.entries if entry.letter != entry.name]
        if self.renamed:
            assert page.characteristic
            page.text(f"{'The parameters enter' if self.renamed[1:] else 'One parameter enters'} only through")
            letters = page.let(*(equal(entry.letter, entry.inner) for entry in self.renamed))
            page.text("So the equation is")
            step = Step(
                0,
                (equal(closed.form.quasi.expr / closed.divisor.expr, ZERO),),
                "follows",
                (page.characteristic, letters),
            )
            page.characteristic = write_function(page, closed.form.quasi, closed.divisor, " = 0.", step)
        self.axis = Axis(page, closed.form.quasi, closed.divisor, (self.x, self.y), self.omega)

    def write(self) -> Page:
        page, axis = self.page, self.axis
        page.text(
            f"The roots move continuously with {axis.names}. So the number of them right of the imaginary axis changes "
            "only where a root passes through $0$, through infinity, or as one of a pair on the axis."
        )
        origin, far = axis.write_origin(order_at(axis.quasi) - axis.order), axis.write_infinity()
        page.heading("A pair on the axis")
        pair = self._write_linear() if self.closed.form.is_linear else self._write_eliminated()
        page.heading("Conclusion")
        places = [*pair, *([f"the {self._shape(origin)} {origin}, with a root at $0$"] if origin else [])]
        if far:
            places.append(f"the line{'s' * (len(far) > 1)} {' and '.join(map(str, far))}, with roots at infinity")
        if self.closed.has_chain:
            places.append("the limit at which a neutral chain reaches the axis")
        plane = f"the plane of {axis.names}"
        if not places:
            page.proposition(f"The number of unstable roots is the same in the whole of {plane}.")
            return page
        page.proposition(f"In {plane}, the number of unstable roots can change only on {'; on '.join(places)}.")
        page.text("A count at one point of each region between these therefore decides the whole region.")
        self._write_names()
        return page

    def _shape(self, step: Step) -> str:
        gap = step.claims[0].lhs - step.claims[0].rhs
        return "curve" if any(gap.diff(name).has(self.x, self.y) for name in (self.x, self.y)) else "line"

    def _write_names(self) -> None:
        """Back from the letters to the model's own parameters."""
        for entry in self.renamed:
            known, value, slope = entry.solved(entry.letter)
            if known == entry.name:
                text = f"In the model's own terms, ${latex(known)} = {latex(value)}$."
                if not slope.is_positive:
                    where = "" if slope.is_negative else f" where ${latex(slope)} < 0$"
                    text += f" This reverses that axis{where}, and so swaps left and right."
                self.page.text(text)

    def _write_linear(self) -> list[str]:
        self.letters = self.axis.write_split(self.parts)
        self.real = self.axis.write_parts()
        curve = {letter.name: value for letter, value in self.closed.pairs.solved.items()}
        return self._write_curve(curve) if curve else self._write_lines()

    def _write_eliminated(self) -> list[str]:
        elimination = Elimination(self.axis, self.closed)
        places, curve = elimination.write()
        if curve:
            elimination.write_side(curve)
        return places

    def _product(self, part: str, first: int, second: int) -> Expr:
        """Re or Im of one part times the conjugate of another, on the axis."""
        at, (left, right) = self.axis.on_axis, (self.parts[k].expr for k in (first, second))
        value = left.subs(at) * right.subs(s, -at[s])
        shown = rf"\operatorname{{{part}}} \bigl({self.letters[first]} \overline{{{self.letters[second]}}}\bigr)"
        return self.page.notation(shown, (sympy.re if part == "Re" else sympy.im)(value, evaluate=False))

    def _write_curve(self, curve: dict[str, Expr]) -> list[str]:
        page, omega, (A, B, C), (x, y) = self.page, self.omega, self.parts, (self.x, self.y)
        value, name = in_waves(cross(B, C, omega)), page.letter("Delta", "J", "Lambda")
        determinant = page.notation(f"{name}({latex(omega)})", value)
        page.text(
            f"These are two linear equations for {self.axis.names}. With every part taken at "
            f"$s = {page.inline(sympy.I * omega)}$, and a bar for the conjugate, their determinant is, up to sign,"
        )
        defined = page.chain(determinant, self._product("Im", 1, 2), value, since=[])
        page.text(f"Eliminating each unknown of {self.real} in turn gives")
        tops = (in_waves(cross(C, A, omega)), in_waves(cross(A, B, omega)))
        first = page.chain(determinant * x, self._product("Im", 2, 0), tops[0], since=[self.real], ending=",")
        second = page.chain(determinant * y, self._product("Im", 0, 1), tops[1], since=[self.real])
        page.text(f"Where ${name} \\neq 0$, the pair is therefore on the axis along the curve")
        found = page.show(equal(x, curve[x.name]), equal(y, curve[y.name]), solves=[self.real])
        places = [f"the curve {found}, for ${latex(omega)} > 0$"]
        if value.xreplace({omega: sympy.Dummy(positive=True)}).is_nonzero:
            page.text(f"The determinant has no positive zero, so {found} holds every such pair.")
        else:
            page.text(
                f"At a positive zero of ${name}$ the curve runs off to infinity, unless the right sides of {first} "
                f"and {second} vanish too. At such a singular frequency the equations {self.real} are "
                "dependent, and any solutions fill a line."
            )
            places += self._write_singular(sympy.gcd_list([sympy.expand(part) for part in (value, *tops)]))
        self._write_side(curve, determinant, defined, found)
        return places

    def _write_singular(self, common: Expr) -> list[str]:
        """The lines of the frequencies at which a sine vanishes that is a `common` factor of all three."""
        page, omega = self.page, self.omega
        factors = sympy.Mul.make_args(sympy.factor(common))
        sine = next((part for part in factors if isinstance(part, sympy.sin) and part.has(omega)), None)
        unsolved = [f"the line {self.real} of each singular frequency, if there is one"]
        if sine is None:
            return unsolved
        n = page.symbol("n", integer=True, positive=True)
        frequency = n * sympy.pi * omega / sine.args[0]
        sides = (claim.lhs.xreplace({omega: frequency}) for claim in self.real.claims)
        line = next((side for side in sides if side.has(self.x, self.y)), None)
        if line is None:
            return unsolved
        page.text(f"Here all three have the factor ${latex(sine)}$. So each ${latex(n)} = 1, 2, \\dots$ gives a line:")
        found = page.show(equal(omega, frequency), equal(line, ZERO), solves=[self.real])
        return [f"the lines {found}", f"the line {self.real} of any further singular frequency"]

    def _write_side(self, curve: dict[str, Expr], determinant: Expr, defined: Step, found: Step) -> None:
        """Neimark's rule for the side of the curve that has the pair on the right."""
        page, omega, f = self.page, self.omega, self.axis.letter
        names, at = (self.x, self.y), self.axis.on_axis
        dx, dy = (page.notation(f"{{{latex(name)}}}'", curve[name.name].diff(omega)) for name in names)
        slope = page.notation(f"{f}_s", self.axis.quasi.expr.diff(s).subs(at))
        B, C = (page.notation(self.letters[k], self.parts[k].expr.subs(at)) for k in (1, 2))
        page.heading("The side of the curve")
        page.text(
            f"Let a prime be the derivative by ${latex(omega)}$ along {found}, and ${f}_s$ that of ${f}$ by $s$. "
            f"As {self.axis.equation} holds all along the curve,"
        )
        along = page.show(equal(dx * B + dy * C, -sympy.I * slope), since=[found])
        step = page.letter("epsilon", "eta", "delta")
        page.text(
            rf"Step off it to the left, by ${step}\, (-{latex(dy)}, {latex(dx)})$, with ${latex(self.x)}$ drawn across "
            f"and ${latex(self.y)}$ up. A simple root then moves at the rate"
        )
        moved = (dy * B - dx * C) / slope
        shown = rf"\frac{{\mathrm{{d}}s}}{{\mathrm{{d}}{step}}}"
        whole = self.axis.quasi.expr
        velocity = -(dx * whole.diff(self.y) - dy * whole.diff(self.x)) / whole.diff(s)
        page.show(equal(page.notation(shown, velocity.subs(at)), moved), since=[])
        page.text(f"Put in ${f}_s$ from {along}, and take the real part. By {defined} it is")
        rate = page.notation(rf"\operatorname{{Re}} {shown}", sympy.re(moved, evaluate=False))
        size = page.notation(f"|{f}_s|^2", sympy.Abs(slope, evaluate=False) ** 2)
        page.show(equal(rate, determinant * (dx**2 + dy**2) / size), since=[found])
        page.text(
            f"So, facing the way in which ${latex(omega)}$ grows, the side with two more unstable roots is the left "
            f"where ${latex(determinant)} > 0$, and the right where ${latex(determinant)} < 0$."
        )

    def _write_lines(self) -> list[str]:
        """The determinant vanishes at every frequency, as for the integral and derivative gains of a PID."""
        page, omega = self.page, self.omega
        lead = 1 if self.parts[1].terms else 2
        A, pivot = self.parts[0], self.parts[lead]
        if not pivot.terms:
            page.text(f"They do not depend on {self.axis.names}.")
            return []
        page.text(
            f"The determinant of these linear equations for {self.axis.names} vanishes at every frequency, so they "
            f"give no curve. Multiply the equation by the conjugate of ${self.letters[lead]}$. Both unknowns "
            "drop out of the imaginary part, which leaves an equation for the frequency alone:"
        )
        condition = in_waves(cross(A, pivot, omega))
        if condition == 0:
            page.show(equal(self._product("Im", 0, lead), ZERO), since=[])
            page.text("It holds at every frequency. At each, the real part is the line")
        else:
            frequency = page.vanishing(Notation(latex(self._product("Im", 0, lead))), condition, since=[self.real])
            page.text("At each of its positive roots, the real part is the line")
        free, first, second = (in_waves(dot(part, pivot, omega)) for part in self.parts)
        line = page.show(equal(first * self.x + second * self.y, -free), since=[self.real])
        where = f"each ${latex(omega)} > 0$" if condition == 0 else f"each positive root of {frequency}"
        return [f"the line {line}, for {where}"]
