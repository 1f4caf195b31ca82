"""The direct method: put s = jw, part real from imaginary, square and add, then find the angle and the direction."""

from __future__ import annotations

import math

import sympy

from ...symbolic.algebra.names import Expr, s
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.algebra.ring import Poly, coefficients_in, from_rational
from ...symbolic.crossings.commensurate import Commensurate, crossing_polynomial, on_axis
from ...symbolic.notation.conventions import is_decimal
from ...symbolic.notation.latex import exponential, latex
from .page import LINE, Page, width
from .steps import Notation, Step, equal


class Direct:
    """The steps for one quasi-polynomial in the multiples of one delay, whose coefficients may have names.

    `equation` is the step that makes it vanish, by default the page's characteristic equation. `index` marks the
    functions of one factor among several. The angle is that of the least delay, `angle` = `omega` * `form.step`.
    """

    def __init__(
        self,
        page: Page,
        quasi: Quasi,
        tau: Expr,
        *,
        omega: Expr | None = None,
        equation: Step | None = None,
        index: int = 0,
    ) -> None:
        self.page, self.quasi, self.tau = page, quasi, tau
        self.omega = page.symbol("omega", positive=True) if omega is None else omega
        self.equation = equation or page.characteristic or self.write_equation()
        self.form = Commensurate.of(quasi)
        self.degree = int(self.form.poly.degrees()[1])
        self.angle = self.omega * self.form.step
        self._mark = f"_{{{index}}}" if index else ""
        self._axis = {s: sympy.I * self.omega}
        self._F = page.letter("F", "G", "Phi") + self._mark
        # P + Q z, which vanishes at every crossing. For higher powers of z, `write_frequency` finds it.
        self._linear = coefficients_in(self.form.poly, 1) if self.degree == 1 else None

    def write_equation(self) -> Step:
        step = self.page.quasi("f(s)", self.quasi, " = 0.", Step(0, (equal(self.quasi.expr, ZERO),), "given"))
        assert step
        return step

    @property
    def F(self) -> Expr:
        """The crossing polynomial, in `omega`."""
        if self._linear is None:
            return self._in_omega(crossing_polynomial(self.form.poly))
        P, Q = self._linear
        return self._in_omega(_squared_modulus(P) - _squared_modulus(Q))

    def _in_omega(self, poly: Poly) -> Expr:
        """Of a polynomial in w**2."""
        return self.form.ring.expr(poly).xreplace({s: self.omega**2})

    def _on_axis(self, poly: Poly) -> tuple[Expr, Expr]:
        even, odd = on_axis(poly)
        return self._in_omega(even), sympy.expand_mul(self.omega * self._in_omega(odd))

    def _real_equations(self, parts: list[Poly]) -> tuple[Expr, Expr]:
        (free_real, free_imaginary), *delayed = map(self._on_axis, parts)
        turns = [(x, y, sympy.cos(k * self.angle), sympy.sin(k * self.angle)) for k, (x, y) in enumerate(delayed, 1)]
        real = sympy.Add(*(x * cos + y * sin for x, y, cos, sin in turns))
        imaginary = sympy.Add(*(x * sin - y * cos for x, y, cos, sin in turns))
        return equal(real, -free_real), equal(imaginary, free_imaginary)

    def write_frequency(self) -> Step:
        """From s = jw to F(w) = 0, which is returned. `parts` is then the step with the two real equations."""
        page, omega = self.page, self.omega
        z = page.inline(sympy.exp(-sympy.I * self.angle))
        euler = rf"{z} = \cos {self._bare} - {latex(page.j)} \sin {self._bare}"
        page.text(
            f"Put $s = {page.inline(sympy.I * omega)}$ with ${latex(omega)} > 0$ into {self.equation}, and use "
            f"${euler}$. The real and the imaginary part vanish separately:"
        )
        real = self._real_equations(coefficients_in(self.form.poly, 1))
        self.parts = self._pair = page.show(*real, since=[self.equation], at=self._axis, powers=omega)
        if self.degree == 2:
            self._write_reduction()
        if self._linear is None:
            page.text(
                f"With $z = {z}$, whose conjugate is $1/z$, these are two "
                "polynomial equations in $z$. They share a root only where their resultant vanishes:"
            )
        else:
            page.text(f"Square both equations of {self._pair} and add them. The delay drops out:")
            P, Q = (sympy.Add(*(part**2 for part in self._on_axis(poly))) for poly in self._linear)
            page.show(equal(Q, P), since=[self._pair], ending=",")
            page.text("so that a crossing frequency is a positive root of")
        return page.vanishing(Notation(f"{self._F}({latex(omega)})"), self.F, powers=omega)

    @property
    def _bare(self) -> str:
        return f"({latex(self.angle)})" if self.form.step.is_Add else latex(self.angle)

    def _write_reduction(self) -> None:
        """The conjugate equation removes z**2."""
        page, (a0, a1, a2) = self.page, coefficients_in(self.form.poly, 1)
        self._linear = [a0 * _mirrored(a0) - a2 * _mirrored(a2), a1 * _mirrored(a0) - a2 * _mirrored(a1)]
        page.text(
            f"Write {self.equation} as $a_0 + a_1 z + a_2 z^2 = 0$, with $z = {exponential(self.form.step)}$. On the "
            r"axis $\bar z = 1/z$, so its conjugate is $\bar a_2 + \bar a_1 z + \bar a_0 z^2 = 0$. Take $\bar a_0$ "
            "times the first less $a_2$ times the second. That removes the double angle, and has the parts"
        )
        self._pair = page.show(*self._real_equations(self._linear), since=[self.parts], powers=self.omega)

    def cosine_and_sine(self) -> tuple[Expr, Expr] | None:
        """Of the `angle` at a crossing, as functions of `omega`; None past the second multiple of the delay."""
        if self._linear is None:
            return None
        P, Q = self._linear
        even, odd = on_axis(P * _mirrored(Q))
        size = _squared_modulus(Q)
        return (self._quotient(-even, size), self.omega * self._quotient(odd, size)) if size else None

    def _quotient(self, top: Poly, bottom: Poly) -> Expr:
        common = top.gcd(bottom)
        top, bottom = top / common, bottom / common
        numbers = [from_rational(value) for value in (*top.coeffs(), *bottom.coeffs())]
        if not bottom.is_constant() and not all(map(is_decimal, numbers)):  # no fractions inside a fraction
            scale = math.lcm(*(number.q for number in numbers))
            top, bottom = top * scale, bottom * scale
        if bottom.is_constant() and len(top) > 1 and not self.form.is_rational:
            return self._in_omega(top / bottom)
        return self._in_omega(top) / self._in_omega(bottom)

    def write_angle(self) -> Step | None:
        """The cosine and the sine, after `write_frequency`. Where there is no formula, nothing is written."""
        found = self.cosine_and_sine()
        if found is None:
            return None
        self.page.text(f"The equations {self._pair} are linear in the cosine and the sine, and give")
        cosine, sine = equal(sympy.cos(self.angle), found[0]), equal(sympy.sin(self.angle), found[1])
        return self.page.show(cosine, sine, since=[self._pair], powers=self.omega)

    def write_direction(self) -> Step:
        """From implicit differentiation to Re (ds/dtau)**-1 at a crossing, whose formula is then `slope`."""
        page, tau, f = self.page, self.tau, self.quasi.expr
        velocity = -f.diff(tau) / f.diff(s)
        shown = rf"\frac{{\mathrm{{d}}s}}{{\mathrm{{d}}{latex(tau)}}}"
        rate = page.notation(shown, velocity)
        inverse = page.notation(rf"\left({shown}\right)^{{-1}}", 1 / velocity)
        self.real_part = page.notation(
            rf"\operatorname{{Re}} \left({shown}\right)^{{-1}}", sympy.re(1 / velocity.subs(self._axis), evaluate=False)
        )
        write = self._write_one_term if self.degree == 1 else self._write_several_terms
        return write(rate, inverse, self.form.step.diff(tau))

    def _write_one_term(self, rate: Expr, inverse: Expr, multiple: Expr) -> Step:
        page, step, omega = self.page, self.form.step, self.omega
        p, q = (page.letter(*letters) + self._mark for letters in (("P", "A", "U"), ("Q", "B", "V")))
        free, delayed, z = self.quasi.polynomial(ZERO), self.quasi.polynomial(step), sympy.exp(-step * s)
        P, Q = page.notation(f"{p}(s)", free), page.notation(f"{q}(s)", delayed)
        dP, dQ = page.notation(f"{p}'(s)", free.diff(s)), page.notation(f"{q}'(s)", delayed.diff(s))
        page.text(f"Write {self.equation} as ${p}(s) + {q}(s)\\, {exponential(step)} = 0$, with")
        page.let(equal(P, free), equal(Q, delayed), powers=s)
        page.text(f"A simple root $s$ moves with ${latex(self.tau)}$. Differentiating the equation along it gives")
        moved = page.show(equal((dP + (dQ - step * Q) * z) * rate, multiple * s * Q * z), since=[self.equation])
        page.text(f"Divide {moved} by its right side, and put in ${exponential(step)} = -{p}/{q}$:")
        ratios = dQ / (multiple * s * Q) - dP / (multiple * s * P)
        solved = page.show(equal(inverse, ratios - step / (multiple * s)), since=[self.equation, moved])
        axis = page.inline(sympy.I * omega)
        free_size, size = map(_squared_modulus, coefficients_in(self.form.poly, 1))
        change = (free_size - size).derivative(0)
        self.slope = self._quotient(change, size) / multiple
        page.text(
            f"At $s = {axis}$ the term ${latex(step / (multiple * s))}$ of {solved} is imaginary, "
            f"and $|{p}| = |{q}|$. With "
            f"${self._F}({latex(omega)}) = |{p}({axis})|^2 - |{q}({axis})|^2$, the real part is"
        )
        dF = page.notation(f"{self._F}'({latex(omega)})", self._in_omega(free_size - size).diff(omega))
        modulus = page.notation(f"|{q}({axis})|^2", self._in_omega(size))
        general = dF / (2 * multiple * omega * modulus)
        found = page.chain(self.real_part, general, self.slope, since=[self.equation], at=self._axis)
        page.text(f"{self._same_sign}: at every delay of the crossing, it is that of ${self._F}'({latex(omega)})$.")
        return found

    @property
    def _same_sign(self) -> str:
        return f"A number and its inverse have real parts of one sign. So this gives the sign of ${self._velocity}$"

    @property
    def _velocity(self) -> str:
        return rf"\operatorname{{Re}}\, \mathrm{{d}}s/\mathrm{{d}}{latex(self.tau)}"

    def _write_several_terms(self, rate: Expr, inverse: Expr, multiple: Expr) -> Step:
        page, step, triples = self.page, self.form.step, self.quasi.triples()
        a, b = (page.letter(*letters) + self._mark for letters in (("A", "P", "U"), ("B", "Q", "V")))
        along_s = Quasi.of((power - 1, delay, power * value) for power, delay, value in triples if power)
        along_z = Quasi.of((power, delay, delay / step * value) for power, delay, value in triples if delay != 0)
        A, B = page.notation(f"{a}(s)", along_s.expr), page.notation(f"{b}(s)", along_z.expr)
        z = exponential(step)
        page.text(
            f"The left side of {self.equation} is a polynomial in $s$ and $z = {z}$. Let ${a}$ be its derivative by "
            f"$s$ at fixed $z$, and ${b}$ be $z$ times its derivative by $z$"
            + (":" if (is_short := width(latex(along_s) + latex(along_z)) < 4 * LINE) else ".")
        )
        if is_short:
            page.quasi(f"{a}(s)", along_s, ",")
            page.quasi(f"{b}(s)", along_z, ".")
        page.text(f"A simple root $s$ moves with ${latex(self.tau)}$. Differentiating the equation along it gives")
        page.show(equal((A - step * B) * rate, multiple * s * B), since=[self.equation], ending=",")
        page.text("and so")
        solved = page.show(equal(inverse, A / (multiple * s * B) - step / (multiple * s)))
        axis = page.inline(sympy.I * self.omega)
        ratio = along_s.expr / (multiple * s * along_z.expr)
        self.slope = sympy.re(ratio.subs(self._axis), evaluate=False)
        page.text(f"At $s = {axis}$ the term ${latex(step / (multiple * s))}$ of {solved} is imaginary, which leaves")
        shown = page.notation(rf"\operatorname{{Re}} {latex(A / (multiple * s * B))}", self.slope)
        found = page.show(equal(self.real_part, shown), since=[self.equation], at=self._axis)
        page.text(f"{self._same_sign}. It is the same at every delay with the same $s$ and $z$.")
        return found


def _mirrored(poly: Poly) -> Poly:
    """With -s for s, which on the axis is its conjugate."""
    laplace, *others = poly.context().gens()
    return poly.compose(-laplace, *others)


def _squared_modulus(poly: Poly) -> Poly:
    """On the axis, as a polynomial in w**2."""
    return on_axis(poly * _mirrored(poly))[0]
