"""The crossings of a delay margin, worked out for each factor by the method that was chosen."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import sympy

from ....symbolic.algebra.common_roots import positive_roots
from ....symbolic.algebra.names import Expr, counted, s
from ....symbolic.algebra.precision import working_precision
from ....symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ....symbolic.algebra.ring import from_rational
from ....symbolic.crossings.commensurate import Commensurate
from ....symbolic.crossings.delay_profile import root_counts
from ....symbolic.crossings.elimination import Factor
from ....symbolic.notation.latex import latex, number_latex
from ...crossings.delay_margin import DelayMargin
from ..direct import Direct
from ..page import LINE, Page, width
from ..steps import Step, equal
from .passages import Passage, exact_passages, float_passages, surd_latex
from .rekasius import Rekasius

ARRAY_DEGREE = 12  # past this an array fills pages, and the direct method says the same in one equation
WORKED = 4  # crossings of one factor; the others are listed
QUADRANTS = ("first", "second", "third", "fourth")


@dataclass(frozen=True)
class Formula:
    """The first positive `delay` of a crossing as an `expression` in names, whose `source` is said in words.

    `radicals` are the exact values of those names that have one.
    """

    delay: float
    expression: Expr
    source: str
    radicals: list[Expr]


@dataclass
class WorkedCrossings:
    """`formulas` collects one for each crossing that is worked."""

    page: Page
    result: DelayMargin
    method: str
    formulas: list[Formula] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tau, self.omega = self.result._unknown.tau, self.page.symbol("omega", positive=True)
        self.T = self.page.symbol(self.page.free("T", "L", "X"), real=True)
        self.turns = self.page.symbol(self.page.free("l", "n", "k"), integer=True, nonnegative=True)
        self._theta, self._counted = self.page.letter("theta", "phi", "psi"), 0

    def write(self, quasi: Quasi, *, exactly: bool) -> None:
        page, form = self.page, Commensurate.of(quasi)
        if not exactly:
            pairs = [crossing for crossing in self.result.crossings if crossing.frequency]
            direct = Direct(page, quasi, self.tau, omega=self.omega)
            return self._factor(direct, float_passages(quasi.expr, form.step, self.tau, pairs))
        factors = form.poly.factor()[1]
        if len(factors) == 1 and factors[0][1] == 1:
            return self._irreducible(quasi, page.characteristic, 0)
        page.heading("The factors")
        page.text(f"The roots are those of {counted(len(factors), 'distinct factor')}, and each is treated alone.")
        for index, (factor, power) in enumerate(factors, 1):
            terms = (factor / factor.leading_coefficient()).terms()
            part = Quasi.of((int(i), int(k) * form.step, from_rational(value)) for (i, k), value in terms)
            page.heading(f"Factor {index}" + (f", of multiplicity {power}" if power > 1 else ""))
            page.text("Its roots solve")
            step = page.quasi(f"f_{{{index}}}(s)", part, " = 0.", Step(0, (equal(part.expr, ZERO),), "given"))
            self._irreducible(part, step, index)
        return None

    def _irreducible(self, quasi: Quasi, equation: Step | None, index: int) -> None:
        f = Commensurate.of(quasi).poly
        if not f.degrees()[1]:
            text = "The delay does not move these roots: {} right of the axis, {} on it and {} left of it."
            return self.page.text(text.format(*root_counts(f)))
        if not f.degrees()[0]:
            return self.page.text("These roots lie left of the imaginary axis at every delay.")
        direct = Direct(self.page, quasi, self.tau, omega=self.omega, equation=equation, index=index)
        return self._factor(direct, exact_passages(f, radicals=self.result._is_short))

    def _factor(self, direct: Direct, passages: list[Passage]) -> None:
        page, angle = self.page, None
        is_small = direct.quasi.degree + direct.degree <= ARRAY_DEGREE
        if by_T := self.method != "direct" and is_small:
            rekasius = Rekasius(direct, self.T)
            rekasius.write(self.method, passages)
            frequency = rekasius.polynomial
        else:
            page.heading("The crossing frequencies")
            if self.method != "direct":
                page.text("The Rekasius polynomial would fill pages, so the delay is eliminated directly.")
            frequency = direct.write_frequency()
            self._write_root_count(direct, frequency, passages)
            angle = direct.write_angle() if passages else None
        if not passages:
            return
        page.heading("The direction of a crossing")
        slope = direct.write_direction()
        page.heading("The crossings" if len(passages) > 1 else "The crossing")
        for passage in passages[:WORKED]:
            self._counted += 1
            if by_T:
                delays = self._by_rekasius(direct, passage, frequency)
            else:
                delays = self._by_angle(direct, passage, frequency, angle)
            self._write_direction(direct, passage, slope, delays)
        if len(passages) > WORKED:
            page.text(f"The same steps give {counted(len(passages) - WORKED, 'more crossing')}.")

    def _write_root_count(self, direct: Direct, frequency: Step, passages: list[Passage]) -> None:
        crossing = total = len({passage.frequency for passage in passages})
        if direct.form.is_rational and direct.degree > 1:
            with working_precision(128):
                total = len(positive_roots(Factor(direct.form.poly).frequency_polynomial))
        if not crossing and not total:
            found = "has no positive root" if direct.degree == 1 or direct.form.is_rational else "gives no crossing"
            return self.page.text(f"Equation {frequency} {found}, so no pair of roots reaches the axis.")
        if total > crossing:
            return self.page.text(
                f"Equation {frequency} has {counted(total, 'positive root')}. At {total - crossing} of them no real "
                f"angle solves {direct.parts}, which leaves {crossing or 'none'}."
            )
        return self.page.text(f"Equation {frequency} gives {counted(crossing, 'positive root')}.")

    def _named(self, letter: str, value: Expr) -> Expr:
        """The `letter` of the present crossing, standing for `value`."""
        stem = letter if "_" not in letter else f"{{{letter}}}"
        return self.page.notation(f"{stem}_{{{self._counted}}}", value)

    def _surd(self, exact: Expr) -> Expr:
        return self.page.notation(surd_latex(exact), exact)

    def _write_frequency(self, passage: Passage, equation: Step, at: dict[Expr, Expr]) -> Step:
        exact, decimal = passage.exact_frequency, sympy.Float(passage.frequency)
        sides = [decimal] if exact is None else [self._surd(exact), *[decimal] * (not exact.is_Integer)]
        return self.page.chain(self._named(latex(self.omega), self.omega), *sides, solves=[equation], at=at)

    def _solution(self, letter: Expr, exact: Expr | None, value: float) -> tuple[Expr, list[Expr]]:
        """The name of a number of this crossing, and the equation that gives its radical, if it has one."""
        name = self._named(latex(letter), sympy.Float(value) if exact is None else exact)
        return name, [] if exact is None else [equal(name, self._surd(exact))]

    def _by_angle(self, direct: Direct, passage: Passage, frequency: Step, angle: Step | None) -> Step:
        page = self.page
        page.text(f"Take this root of {frequency}:")
        root = self._write_frequency(passage, frequency, {})
        omega, radicals = self._solution(self.omega, passage.exact_frequency, passage.frequency)
        theta, turned, found = self._write_quadrant(direct, passage, omega, angle)
        source = f"${latex(omega)}$ is the root of {frequency} that {root} rounds"
        if turned is None:
            source += f", and ${latex(theta)}$ the angle that {found} rounds"
        self._keep(direct, passage, theta if turned is None else turned, omega, source, radicals)
        page.text("Whole turns may be added to it, so this pair is on the axis at the delays")
        return self._write_delays(direct, passage, self._delay(direct, theta + 2 * sympy.pi * self.turns, omega))

    def _write_quadrant(
        self, direct: Direct, passage: Passage, omega: Expr, angle: Step | None
    ) -> tuple[Expr, Expr | None, Step]:
        """The name of the angle, its formula if it has one, and the step that gives it."""
        page, theta = self.page, self._named(self._theta, sympy.Float(passage.angle))
        cosine, sine = (0 if abs(x) < 1e-15 else x for x in (math.cos(passage.angle), math.sin(passage.angle)))
        formulas, turned = direct.cosine_and_sine(), None
        opening = f"There the angle ${latex(theta)} = {latex(direct.angle.xreplace({self.omega: omega}))}$"
        if formulas and angle and _is_determinate(formulas, self.omega, passage):
            page.text(f"{opening} has, by {angle},")
            is_short = width(latex(formulas[0])) < LINE / 3
            turned = sympy.acos(formulas[0].xreplace({self.omega: omega}) if is_short else cosine, evaluate=False)
            turned = 2 * sympy.pi - turned if sine < 0 else turned
        else:
            page.text(f"{opening} solves {direct.parts} with")
            angle = direct.parts
        point = {
            self.omega: sympy.Float(passage.frequency),
            self.tau: self._delay(direct, passage.angle, passage.frequency),
        }
        page.show(equal(sympy.cos(theta), cosine), equal(sympy.sin(theta), sine), solves=[angle], at=point)
        if cosine and sine:
            page.text(f"By these signs it lies in the {QUADRANTS[int(passage.angle / (math.pi / 2))]} quadrant:")
        else:
            page.text("So it is a whole number of right angles:")
            turned = round(passage.angle / (math.pi / 2)) * sympy.pi / 2
        sides = [turned] * (turned is not None) + [sympy.Float(passage.angle)] * bool(cosine and sine)
        is_exact = turned is not None and not turned.has(sympy.Float)
        return theta, turned if is_exact else None, page.chain(theta, *sides, since=[])

    def _by_rekasius(self, direct: Direct, passage: Passage, polynomial: Step) -> Step:
        page, axis = self.page, {s: sympy.I * self.omega}
        if passage.T in (0, math.inf):
            page.text(f"At ${latex(self.T)} = {number_latex(passage.T)}$, {direct.equation} has the frequency")
            z = {sympy.exp(-direct.form.step * s): sympy.S(-1 if passage.T else 1)}
            root = self._write_frequency(passage, direct.equation, z | axis)
            omega, radicals = self._solution(self.omega, passage.exact_frequency, passage.frequency)
            angle, source = sympy.pi if passage.T else ZERO, f"${latex(omega)}$ is the frequency that {root} rounds"
        else:
            T, omega = (self._named(latex(name), name) for name in (self.T, self.omega))
            page.text(f"Take this solution of {polynomial}, with $s = {page.inline(sympy.I * omega)}$:")
            root = page.show(equal(T, passage.T), equal(omega, passage.frequency), solves=[polynomial], at=axis)
            omega, radicals = self._solution(self.omega, passage.exact_frequency, passage.frequency)
            T, radical = self._solution(self.T, passage.exact_T, passage.T)
            radicals += radical
            angle = 2 * sympy.atan(omega * T) + (2 * sympy.pi if passage.T < 0 else 0)
            source = f"${latex(omega)}$ and ${latex(T)}$ are the solution of {polynomial} that {root} rounds"
        self._keep(direct, passage, angle, omega, source, radicals)
        page.text("The two sides of the substitution have the same phase, up to whole turns, at the delays")
        return self._write_delays(direct, passage, self._delay(direct, angle + 2 * sympy.pi * self.turns, omega))

    def _multiple(self, direct: Direct) -> Expr:
        return direct.form.step.diff(self.tau)

    def _fixed(self, direct: Direct) -> Expr:
        return direct.form.step.subs(self.tau, 0)

    def _delay(self, direct: Direct, angle: Expr, omega: Expr) -> Expr:
        """The value of tau at which the least delay turns the phase by `angle`."""
        return angle / (self._multiple(direct) * omega) - self._fixed(direct) / self._multiple(direct)

    def _first_turn(self, direct: Direct, passage: Passage) -> int:
        """The fewest whole turns that make tau positive."""
        return math.floor((passage.frequency * float(self._fixed(direct)) - passage.angle) / math.tau) + 1

    def _keep(
        self, direct: Direct, passage: Passage, angle: Expr, omega: Expr, source: str, radicals: list[Expr]
    ) -> None:
        turns = self._first_turn(direct, passage)
        delay = float(self._delay(direct, passage.angle + math.tau * turns, passage.frequency))
        self.formulas.append(Formula(delay, self._delay(direct, angle + 2 * sympy.pi * turns, omega), source, radicals))

    def _write_delays(self, direct: Direct, passage: Passage, formula: Expr) -> Step:
        first = sympy.Float(self._delay(direct, passage.angle, passage.frequency))
        period = sympy.Float(math.tau / (passage.frequency * self._multiple(direct)))
        least = self._first_turn(direct, passage) if self._fixed(direct) else 0
        return self.page.chain(
            self.tau,
            formula,
            period * self.turns + first if first else period * self.turns,
            solves=[direct.equation],
            at={s: sympy.I * passage.frequency},
            ending=rf", \quad {latex(self.turns)} = {least}, {least + 1}, \dots",
        )

    def _write_direction(self, direct: Direct, passage: Passage, formula: Step, delays: Step) -> None:
        page = self.page
        if passage.slope is None:
            ways = f"{counted(abs(passage.pairs), 'pair')} more {'right' if passage.pairs > 0 else 'left'} of the axis"
            return page.text(
                f"Here {formula} does not decide: the root is multiple, or moves along the axis. The modulus of the "
                "exponential that solves the equation, just below and just above this frequency, shows that "
                + (f"each passage leaves {ways}." if passage.pairs else "the roots touch the axis and turn back.")
            )
        page.text(f"At each of them {formula} gives")
        value = sympy.Float(passage.slope / self._multiple(direct))
        point = {self.omega: sympy.Float(passage.frequency), self.tau: delays.claims[-1].rhs.subs(self.turns, 1)}
        sign = " > 0," if value > 0 else " < 0,"
        page.chain(page.notation(direct.real_part.name, direct.slope.xreplace(point)), value, since=[], ending=sign)
        return page.text(f"so the pair crosses to the {'right' if value > 0 else 'left'}.")


def _is_determinate(formulas: tuple[Expr, Expr], omega: Expr, passage: Passage) -> bool:
    """The formulas are 0/0 at a frequency that two angles share."""
    point = {omega: sympy.Float(passage.frequency, 30)}
    cosine, sine = (complex(part.xreplace(point).evalf()) for part in formulas)
    return abs(cosine - math.cos(passage.angle)) + abs(sine - math.sin(passage.angle)) < 1e-7
