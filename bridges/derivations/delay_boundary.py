"""The curve of a pair on the axis, where an axis is a delay or the equation holds the product of two gains."""

from __future__ import annotations

import math

import sympy

from ...symbolic.algebra.names import Expr, s
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.notation.latex import exponential, latex, number_latex
from ...symbolic.planes.bands import bands
from ...symbolic.planes.subdivision import Subdivision
from .axis_steps import Axis, write_sum
from .steps import Step, equal


class Elimination:
    """Writes the equation as A + v B = 0, eliminates v, solves for the other letter, and then for v."""

    def __init__(self, axis: Axis, closed: Subdivision) -> None:
        self.axis, self.page, self.closed, self.pairs, self.omega = axis, axis.page, closed, closed.pairs, closed.omega
        first, second = closed.form.entries
        self.form = closed.form.swapped if first.is_delay and not second.is_delay else closed.form
        self.whole = {turn: sympy.Symbol(turn.name, integer=True) for turn in self.pairs.turns}
        sign = self.pairs.sign
        self.known = [self.omega > 0, *([] if sign is None else [equal(sign**2, sympy.S.One)])]
        self.A, self.B = self.page.letter("A", "U", "X"), self.page.letter("B", "V", "Y")

    def write(self) -> tuple[list[str], Step | None]:
        """Returns the places of a pair on the axis, and the step that gives the curve if it has sides."""
        self._write_halves()
        self.reduced = reduced = self._write_reduced()
        if len(self.pairs.solved) == 1:
            return self._write_sum_of_delays(reduced), None
        if bands(self.pairs.exists, self.omega) == ():
            self.page.text("This has no real solution at any frequency.")
            return self._write_singular(), None
        is_two_delays = self.form.entries[0].is_delay
        steps = self._write_two_delays(reduced) if is_two_delays else self._write_from_gain(reduced)
        where = self._write_range()
        curves = f"the curve{'s' * bool(self.pairs.turns or self.pairs.sign)} {steps[0]} and {steps[1]}, {where}"
        return [curves, *self._write_singular()], steps[1]

    def _write_halves(self) -> None:
        page, (u, v), (P0, P1, P2, P3) = self.page, self.form.entries, self.form.parts
        factor = exponential(v.letter) if v.is_delay else latex(v.letter)
        halves = P0 + u.times(P1), P2 + u.times(P3)
        total = halves[0].expr + v.times(halves[1]).expr
        page.text(f"Equation {self.axis.equation} has the form")
        step = Step(0, (equal(total, ZERO),), "follows", (self.axis.equation,))
        self.halved = page.numbered(step, [rf"{self.A}(s) + {factor}\, {self.B}(s) = 0,"])
        page.text("with")
        write_sum(page, f"{self.A}(s)", halves[0], ",")
        write_sum(page, f"{self.B}(s)", halves[1], ".")

    def _write_reduced(self) -> Step:
        page, (u, v), A, B = self.page, self.form.entries, self.A, self.B
        why = (
            f"The exponential in {self.halved} then has modulus $1$, so $|{A}|^2 = |{B}|^2$"
            if v.is_delay
            else rf"As ${latex(v.letter)}$ is real, $\operatorname{{Im}} {A} \overline{{{B}}} = 0$"
        )
        page.text(
            f"Put $s = {page.inline(sympy.I * self.omega)}$ with ${latex(self.omega)} > 0$. {why}. "
            f"That is free of ${latex(v.letter)}$:"
        )
        powers = self.omega if len(self.pairs.solved) == 1 else None if u.is_delay else u.letter
        return page.show(equal(self.pairs.reduced, ZERO), since=[self.halved], at=self.axis.on_axis, powers=powers)

    def _solution(self, letter: Expr, solves: Step, *others: Expr, ending: str = ".") -> Step:
        """Display the formula of `letter`. With the formulas of the `others`, it solves a step on the axis."""
        page, solved = self.page, self.pairs.solved
        claims = [equal(x, solved[x].xreplace(self.whole)) for x in (*others, letter)]
        exists = [self.pairs.exists] * self.pairs.exists.is_Relational
        step = Step(0, (*claims, *self.known, *exists), "solves", (solves,), tuple(self.axis.on_axis.items()))
        value = solved[letter]
        if letter not in (entry.letter for entry in self.form.entries if entry.is_delay) or len(solved) == 1:
            return page.numbered(step, page.broken(latex(letter), page.terms(value), ending))
        return page.numbered(step, page.broken(latex(self.omega * letter), page.terms(value * self.omega), ending))

    def _write_from_gain(self, reduced: Step) -> tuple[Step, Step]:
        page, (u, v), sign, A, B = self.page, self.form.entries, self.pairs.sign, self.A, self.B
        if sign is not None:
            page.text(rf"This is quadratic in ${latex(u.letter)}$. With ${latex(sign)} = \pm 1$ its roots are")
        else:
            page.text(f"Its {'' if v.is_delay else 'nonzero '}solution is")
        gain = self._solution(u.letter, reduced)
        if v.is_delay:
            page.text(
                rf"By {self.halved}, the angle ${latex(self.omega * v.letter)}$ is that of $-{B} \overline{{{A}}}$, up "
                f"to whole turns. So for each integer ${latex(self.pairs.turns[0])}$ that leaves no delay negative,"
            )
        else:
            page.text(
                rf"By {self.halved}, ${latex(v.letter)}$ is $-\operatorname{{Re}} {A} \overline{{{B}}} / |{B}|^2$:"
            )
        other = self._solution(v.letter, self.halved, u.letter)
        self._explain_angle()
        return gain, other

    def _write_two_delays(self, reduced: Step) -> tuple[Step, Step]:
        page, (first, second), sign = self.page, self.form.letters, latex(self.pairs.sign)
        page.text(
            f"The cosine and the sine of ${latex(self.omega * first)}$ add up to one shifted cosine, which takes each "
            rf"value twice in a turn. So with ${sign} = \pm 1$ and an integer ${latex(self.pairs.turns[0])}$,"
        )
        one = self._solution(first, reduced)
        self._explain_angle()
        page.text(
            f"Eliminating ${latex(first)}$ instead gives the same for ${latex(second)}$. Of its two solutions, the one "
            f"with the opposite sign satisfies {self.halved}. With an integer ${latex(self.pairs.turns[1])}$,"
        )
        return one, self._solution(second, self.halved, first)

    def _write_sum_of_delays(self, reduced: Step) -> list[str]:
        self.page.text(
            "Only the sum of the delays enters, so this fixes the frequency. At each positive root, the angle of "
            f"{self.halved} gives a straight line for each integer ${latex(self.pairs.turns[0])}$:"
        )
        line = self._solution(self.form.letters[1], self.halved)
        self._explain_angle()
        return [f"the lines {line}, for each positive root of {reduced}"]

    def _explain_angle(self) -> None:
        if any(value.has(sympy.atan2) for value in self.pairs.solved.values()):
            self.page.text(r"Here $\operatorname{atan}_2(y, x)$ is the angle of the point $(x, y)$, in $(-\pi, \pi]$.")

    def _write_range(self) -> str:
        page, exists, omega = self.page, self.pairs.exists, latex(self.omega)
        found = bands(exists, self.omega)
        if found == ((0, math.inf),):
            return f"for ${omega} > 0$"
        page.text("These formulas are real where")
        lines = page.broken("0", page.terms(exists.gts - exists.lts), ".")
        step = page.numbered(Step(0, (exists,), "given"), [lines[0].replace("&=", r"&\le", 1), *lines[1:]])
        if found:
            page.text(f"That is for {' and for '.join(_band(*band, omega) for band in found)}.")
        return f"for each ${omega} > 0$ that satisfies {step}"

    def _write_singular(self) -> list[str]:
        page, singular, (u, v) = self.page, self.closed.singular, map(latex, self.form.letters)
        opening = (
            f"A single frequency can have a whole curve of its own: where {self.halved} splits into a factor in ${u}$ "
            f"and one in ${v}$, or where {self.reduced} holds for every ${u}$."
        )
        if singular is None:
            page.text(opening)
            return ["the curve of any frequency that has one of its own"]
        page.text(f"{opening} {'That happens for' if singular else 'There is no such curve here.'}")
        lines = []
        for frequency, entry, value in singular:
            claims = equal(self.omega, frequency), equal(entry.letter, value.xreplace(self.whole))
            step = page.show(*claims, solves=[self.halved], at=self.axis.on_axis)
            lines.append(f"the {'curve' if value.has(*self.form.letters) else 'line'}{'s' * entry.is_delay} {step}")
        return lines

    def write_side(self, curve: Step) -> None:
        """Neimark's rule holds for any two parameters, with the derivatives of f in the place of their factors."""
        page, f, omega, (x, y) = self.page, self.axis.letter, self.omega, self.closed.form.letters
        name, step = page.letter("Delta", "J", "Lambda"), page.letter("epsilon", "eta", "delta")
        fx, fy = (f"{f}_{{{latex(letter)}}}" for letter in (x, y))
        dx, dy = (f"{{{latex(letter)}}}'" for letter in (x, y))
        page.heading("The side of the curve")
        page.text(
            f"Let a prime be the derivative by ${latex(omega)}$ along a curve, and a subscript a derivative of ${f}$. "
            f"As {self.axis.equation} holds all along it, ${dx} {fx} + {dy} {fy} = -{latex(page.j)} {f}_s$. "
            rf"Step off it to the left, by ${step}\, (-{dy}, {dx})$, with ${latex(x)}$ drawn across and ${latex(y)}$ "
            "up. The real part of a simple root then moves at the rate"
        )
        product = rf"\operatorname{{Im}} \bigl({fx} \overline{{{fy}}}\bigr)"
        page.math(
            rf"\operatorname{{Re}} \frac{{\mathrm{{d}}s}}{{\mathrm{{d}}{step}}} "
            rf"= \operatorname{{Re}} \frac{{{dy} {fx} - {dx} {fy}}}{{{f}_s}} "
            rf"= {name}\, \frac{{{{{dx}}}^2 + {{{dy}}}^2}}{{|{f}_s|^2}}, \qquad {name} = {product}."
        )
        whole = self.axis.quasi.expr
        (px, py), (qx, qy) = ([whole.diff(z).xreplace({s: way * sympy.I * omega}) for z in (x, y)] for way in (1, -1))
        page.text(f"On the curve {curve} this is")
        page.show(
            equal(page.notation(name, (px * qy - qx * py) / (2 * sympy.I)), self.pairs.determinant), since=[curve]
        )
        page.text(
            f"So, facing the way in which ${latex(omega)}$ grows, the side with two more unstable roots is the left "
            f"where ${name} > 0$, and the right where ${name} < 0$."
        )


def _band(low: float, high: float, omega: str) -> str:
    if low == high:
        return f"${omega} = {number_latex(low)}$"
    start = rf"{number_latex(low)} \le" if low else "0 <"
    return f"${start} {omega}$" if high == math.inf else rf"${start} {omega} \le {number_latex(high)}$"
