"""The unstable roots of one factor at any delay: those without delay, and the pairs that have crossed since."""

from __future__ import annotations

import sympy

from ...symbolic.algebra.names import Expr, s
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.algebra.ring import coefficients_in
from ...symbolic.algebra.vanishing import order_at, taylor_coefficient
from ...symbolic.crossings.commensurate import Commensurate
from ...symbolic.crossings.routh import routh_array
from ...symbolic.formulas.implicit import Implicit
from ...symbolic.formulas.presenter import presented
from ...symbolic.formulas.whole import Part, Regime, Whole
from ...symbolic.notation.latex import latex
from .axis_steps import write_sum
from .direct import Direct
from .page import Page
from .passages import Crossing, Passages, Symbols
from .routh import write_array
from .steps import Step, equal

ARRAY_DEGREE = 5  # past this a Routh array in symbols fills pages
DIRECT_TERMS = 60  # of a factor; its crossing polynomial has about the square of that, or the fourth power


class FactorCount:
    """For a `part` of the whole condition, which is `quasi` in the delay `tau` and vanishes by the step `equation`.

    `index` numbers one factor among several, and is otherwise 0.
    """

    def __init__(
        self, symbols: Symbols, whole: Whole, part: Part, quasi: Quasi, tau: Expr, equation: Step, index: int
    ) -> None:
        self.page: Page = symbols.page
        self.symbols, self.whole, self.part = symbols, whole, part
        self.quasi, self.tau, self.equation = quasi, tau, equation
        self.index, self.mark = index, f"_{{{index}}}" if index else ""
        self.removed = order_at(quasi)
        self._named = symbols.undefined(end for window in part.windows for end in window if end is not None)

    def write(self, omega: Expr, assumptions: Expr) -> None:
        page = self.page
        regime = self.part.regimes[0] if self.part.regimes else None
        if self.quasi.delays == [ZERO]:
            page.text("It is a polynomial, whose roots no delay moves.")
            self._write_start(regime, self.quasi)
            if self.removed and self.part.stable is sympy.false:
                page.text("A root stays at $0$, and never decays.")
            return None
        self._write_limit(regime)
        if regime is None or not self.quasi.degree or regime.count is sympy.oo:
            return None
        self._section("Without delay")
        undelayed = Quasi.of((k - self.removed, ZERO, c) for k, _, c in self.quasi.triples() if k >= self.removed)
        divided = f", and without the factor ${latex(s**self.removed)}$" * bool(self.removed)
        page.text(f"At ${latex(self.tau)} = 0${divided}, {self.equation} is the polynomial")
        write_sum(page, f"{page.letter('p', 'q', 'r')}{self.mark}(s)", undelayed, ".")
        start = self._write_start(regime, undelayed)
        self._section("The crossings")
        real = self._write_origin()
        form = Commensurate.of(self.quasi)
        if len(form.poly) * form.poly.degrees()[1] ** 2 > DIRECT_TERMS:
            return page.text("The equations for a pair on the imaginary axis are too long to print.")
        direct = Direct(page, self.quasi, self.tau, omega=omega, equation=self.equation, index=self.index)
        frequency = direct.write_frequency()
        angle = direct.write_angle() or direct.parts
        self._section("The direction of a crossing")
        direct.write_direction()
        if regime.start is None:
            return page.text(
                f"The solutions of {direct.parts} have no formula. Once the parameters have values, the roots of "
                f"{frequency} are isolated exactly, and the crossings before ${latex(self.tau)}$ are added up."
            )
        passages = Passages(direct, self.symbols, self.whole, frequency, angle, assumptions & regime.condition)
        crossings = []
        for number, passage in enumerate(regime.passages, 1):
            self._section(f"Crossing {number}" if len(regime.passages) > 1 else "The one crossing")
            crossings.append(passages.write(passage))
        self._section("The count")
        if not crossings:
            page.text(f"Here {frequency} has no positive root at which a pair crosses.")
        self._write_count(regime, start, crossings, real)
        return self._write_windows(crossings, start)

    def _section(self, title: str) -> None:
        self.page.heading(f"Factor {self.index}: {title[0].lower()}{title[1:]}" if self.index else title)

    def _write_limit(self, regime: Regime | None) -> None:
        """Where the order is fixed and no chain of roots is unstable, which the count needs."""
        page, degree = self.page, self.quasi.degree
        highest = Quasi.of((0, delay, value) for power, delay, value in self.quasi.triples() if power == degree)
        if highest.delays != [ZERO]:
            page.text(f"It is neutral: its large roots approach those of the coefficient of ${latex(s**degree)}$,")
            write_sum(page, f"{page.letter('D', 'E', 'Psi')}{self.mark}(s)", highest, ".")
            page.text(
                "Stability at a positive delay needs these left of the imaginary axis. As a polynomial in the "
                "exponential, that coefficient must therefore have all its roots outside the unit circle."
            )
        if regime is None or regime.count is sympy.oo:
            page.text("That is so for no values of the parameters.")
        elif regime.condition is not sympy.true:
            page.text("The count below holds where")
            page.logic(regime.condition)
            page.text(
                "Elsewhere a chain of roots lies right of the axis or closes in on it, or the highest power of $s$ "
                "drops out. In that last case the same steps apply to what is left."
                if highest.delays != [ZERO]
                else "Elsewhere the highest power of $s$ drops out, and the same steps apply to what is left."
            )

    def _write_start(self, regime: Regime | None, polynomial: Quasi) -> Expr:
        """The count without delay, whose symbol is returned."""
        page, start = self.page, regime.start if regime else None
        known = next((name for name in self._named if name.name.startswith("N_0")), None)
        name = page.symbol(f"N_{self.index}", integer=True) if known is None else known
        if 2 < polynomial.degree <= ARRAY_DEGREE:
            form = Commensurate.of(polynomial)
            array = routh_array(coefficients_in(form.poly, 0)[::-1])
            page.text("Its Routh array, scaled so that the first column holds the Hurwitz minors, is")
            write_array(page, [[form.ring.expr(entry) for entry in row] for row in array.rows], array)
        rule = "the signs of its coefficients" if polynomial.degree <= 2 else "Routh's criterion"
        page.text(f"Let ${latex(name)}$ be the number of its roots right of the imaginary axis.")
        if regime and any(passage.direction < 0 for passage in regime.passages):
            page.text("A pair on the axis is counted too if the delay moves it to the left, since it crosses at once.")
        if start is not None and start.is_number:
            page.text(f"By {rule}, ${latex(name)} = {start}$.")
        elif isinstance(start, sympy.Piecewise) and not start.has(Implicit):
            for number, (value, condition) in enumerate(start.args):
                opening = "Otherwise" if number else f"By {rule},"
                ending = "." if condition is sympy.true else " where"
                page.text(f"{opening} ${latex(name)} = {latex(value)}${ending}")
                if condition is not sympy.true:
                    page.logic(presented(condition))
        else:
            page.text(f"It follows from {rule}.")
        self.symbols.shown[name] = self.equation
        return name

    def _write_origin(self) -> Step | None:
        """The value at 0, if the delay moves it."""
        page, order = self.page, self.removed
        value = sympy.expand(taylor_coefficient(self.quasi, order))
        limit = self.quasi.expr.diff(s, order).subs(s, 0) / sympy.factorial(order)
        shown = f"f{self.mark}(0)" if self.equation is page.characteristic or not order else None
        shown = shown or rf"\lim_{{s \to 0}} f{self.mark}(s) / {latex(s**order)}"
        page.text("A real root can change sides only through $s = 0$, where")
        step = page.show(equal(page.notation(shown, limit), value), since=[])
        if value.has(self.tau):
            page.text("So one does at a delay at which this changes its sign.")
            return step
        if not value.is_number:
            page.text("Where this vanishes, a root stays at $0$ and no delay is stable. Elsewhere only pairs cross.")
        return None

    def _write_count(self, regime: Regime, start: Expr, crossings: list[Crossing], real: Step | None) -> None:
        page, terms, total = self.page, [latex(start)], sympy.S(regime.start)
        for crossing in crossings:
            turns = (crossing.rate * self.tau - crossing.angle) / (2 * sympy.pi)
            crossed = sympy.ceiling(turns) if crossing.direction > 0 else sympy.floor(turns) + 1
            total += 2 * crossing.direction * sympy.Piecewise((crossed, crossing.exists), (0, True))
            inner = rf"\frac{{{latex(crossing.rate * self.tau - crossing.angle)}}}{{2 \pi}}"
            rising, falling = rf"2 \left\lceil {inner} \right\rceil", rf"\left\lfloor {inner} \right\rfloor + 1"
            terms.append(rising if crossing.direction > 0 else rf"-2 \left({falling}\right)")
        if crossings:
            page.text(
                f"Each delay of {_cited(crossings)} that has been passed changes the count by two, in its direction."
            )
        page.text("So the number of roots right of the axis is")
        for name, value in reversed(self.symbols.definitions.items()):
            total = total.xreplace({name: value})
        letters = [f"Z_{self.index}"] if self.index else ["N", "Z", "U"]
        count, extra = page.function(*letters)(self.tau), page.letter("R", "Y", "rho")
        lines = page.broken(latex(count), terms + [extra] * bool(real), ".")
        page.numbered(Step(0, (equal(count, total),), "given"), lines)
        if any(crossing.exists is not sympy.true for crossing in crossings):
            page.text("A term is left out where its crossing does not exist.")
        if real:
            page.text(rf"The term ${extra}$ is $0$ until {real} changes its sign, and then $\pm 1$ for the real root.")
        if len({crossing.direction for crossing in crossings}) > 1:
            page.text("Where two frequencies coincide, their terms cancel: the pair touches the axis and returns.")

    def _write_windows(self, crossings: list[Crossing], start: Expr) -> None:
        page, n, first = self.page, latex(self.whole.index), latex(start)
        rising, falling = ([one for one in crossings if one.direction == side] for side in (1, -1))
        page.text("Stability needs this count to be $0$, with no root on the axis.")
        for name in self._named:
            if self.symbols.definitions[name].has(sympy.floor, sympy.ceiling):
                page.text(f"Write ${latex(name)}$ for the count with any pair on the axis included.")
                self.symbols.shown[name] = self.equation
        if rising and not falling:
            page.text("No pair ever returns to the left, so stability ends for good at the first crossing.")
        elif rising and any(window.low is not None for window in self.part.windows):
            page.text(
                f"From ${first} = 0$ that lasts until the first crossing to the right. It holds again once ${n} + 1$ "
                f"pairs have left by {_cited(falling)}, for as long as only ${n} + 1 - {first}/2$ have entered by "
                f"{_cited(rising)}. These are the two ends of a window, which is empty if they are out of order."
            )
        if any(window.low is None and window.high is not None for window in self.part.windows):
            page.text("The window that starts at $0$ is written with the angle as it simplifies for a stable start.")


def _cited(crossings: list[Crossing]) -> str:
    return " or ".join(str(crossing.delays) for crossing in crossings)
