"""The crossings of one factor as formulas: each frequency with its angle, its delays and its direction."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import sympy

from ...symbolic.algebra.names import Expr
from ...symbolic.formulas.implicit import PositiveRoot
from ...symbolic.formulas.presenter import presented
from ...symbolic.formulas.whole import Passage, Whole
from ...symbolic.notation.latex import latex
from .direct import Direct
from .page import LINE, Page, width
from .steps import Step, equal


class Symbols:
    """The frequencies and angles that have names. Each is defined on the page once, before or where it is used."""

    def __init__(self, page: Page, definitions: dict[Expr, Expr]) -> None:
        self.page, self.definitions = page, dict(definitions)
        self.shown: dict[Expr, Step] = {}

    def name(self, stem: str, value: Expr) -> Expr:
        if value in self.definitions:
            return value
        known = next((name for name, formula in self.definitions.items() if formula == value), None)
        if known is None:
            used = {name.name for name in self.definitions}
            number = next(k for k in range(1, len(used) + 2) if f"{stem}_{k}" not in used)
            known = self.page.symbol(f"{stem}_{number}", real=True)
            self.definitions[known] = value
        return known

    def undefined(self, formulas: Iterable[Expr]) -> list[Expr]:
        """The names that `formulas` need, and that the page has not yet defined."""
        wanted = set[Expr]().union(*(formula.free_symbols for formula in formulas))
        for name, value in reversed(self.definitions.items()):
            wanted |= value.free_symbols if name in wanted and name not in self.shown else set()
        return [name for name in self.definitions if name in wanted and name not in self.shown]

    def write_missing(self, formulas: Iterable[Expr]) -> None:
        missing = self.undefined(formulas)
        if missing:
            self.page.text("Here")
        for name in missing:
            self.shown[name] = self.page.let(equal(name, self.definitions[name]), ending=".,"[name != missing[-1]])


class Crossing(NamedTuple):
    """A passage in the page's symbols. `delays` is the step that gives its angle and its delays."""

    rate: Expr
    angle: Expr
    direction: int
    exists: Expr
    delays: Step


class Passages:
    """To follow the direct method's `frequency`, the step F = 0, and its `angle`. All holds where `known` does."""

    def __init__(self, direct: Direct, symbols: Symbols, whole: Whole, frequency: Step, angle: Step, known: Expr):
        self.direct, self.page, self.symbols = direct, direct.page, symbols
        self.index = sympy.Symbol(whole.index.name, integer=True, nonnegative=True)
        self.frequency, self.angle, self.known = frequency, angle, known

    def write(self, passage: Passage) -> Crossing:
        omega, exists = self.symbols.name("omega", passage.frequency), presented(passage.exists)
        rate = omega * (passage.rate / passage.frequency)
        root = self._write_root(omega, passage.reason, exists)
        angle, delays = self._write_delays(passage, omega, rate, root)
        self._write_direction(passage, omega, delays)
        return Crossing(rate, angle, passage.direction, exists, delays)

    def _write_root(self, omega: Expr, reason: str, exists: Expr) -> tuple[Expr, ...]:
        """Returns what is then known of `omega`."""
        page, value, shown = self.page, self.symbols.definitions[omega], self.symbols.shown
        polynomial = _polynomial_of(value, omega)
        defining = equal(omega, value) if polynomial is None else equal(polynomial, sympy.S.Zero)
        claims = (defining, omega > 0, exists, self.known)
        step = Step(0, claims, "solves", (self.frequency,), ((self.direct.omega, omega),))
        if omega in shown:
            page.text(f"Take ${latex(omega)}$ of {shown[omega]} again.")
        elif polynomial is None:
            page.text(f"A root of {self.frequency} is")
            shown[omega] = page.numbered(step, page.broken(latex(omega), page.terms(value), "."))
        else:
            words = reason.replace(" of F", " of the following polynomial", 1) or "a positive root of the following"
            page.text(f"A root of {self.frequency} has no short formula. Let ${latex(omega)}$ be {words}:")
            coefficients = {int(k): c for (k,), c in sympy.Poly(polynomial, omega).terms()}
            shown[omega] = page.numbered(step, page.broken("0", page.polynomial(coefficients, latex(omega)), "."))
        if exists is not sympy.true:
            page.text("It gives this crossing where")
            page.logic(exists)
            self.symbols.write_missing([exists])
        return claims

    def _write_delays(self, passage: Passage, omega: Expr, rate: Expr, root: tuple[Expr, ...]) -> tuple[Expr, Step]:
        page, tau, value = self.page, self.direct.tau, passage.angle
        if isinstance(value, sympy.Piecewise) and value.args[0].expr == 0:  # that branch only guards against rounding
            value = value.args[-1].expr
        angle = value if value.is_number else self.symbols.name("theta", value)
        delays = (angle + 2 * sympy.pi * self.index) / rate
        page.text(
            rf"At ${latex(omega)}$ the angle in $[0, 2\pi)$ that satisfies {self.angle} is"
            + (f" ${latex(angle)}$, which gives the delays" if value.is_number else ", with its delays,")
        )
        claims = (*root, equal(self.direct.omega, omega), equal(tau, delays), *[equal(angle, value)] * (angle != value))
        lines = [] if value.is_number else page.broken(latex(angle), page.terms(value), ",")
        lines.append(rf"{latex(tau)} &= {latex(delays)}, \qquad {latex(self.index)} = 0, 1, 2, \dots")
        step = page.numbered(Step(0, claims, "solves", (self.direct.parts,)), lines)
        earlier = (formula for name, formula in self.symbols.definitions.items() if name in self.symbols.shown)
        if value.has(sympy.atan2) and not any(formula.has(sympy.atan2) for formula in earlier):
            page.text(r"Here $\operatorname{atan}_2(y, x)$ is the angle of the point $(x, y)$, in $(-\pi, \pi]$.")
        self.symbols.shown.setdefault(angle, step)
        return angle, step

    def _write_direction(self, passage: Passage, omega: Expr, delays: Step) -> None:
        page, direct = self.page, self.direct
        side, compare = ("right", sympy.Gt) if passage.direction > 0 else ("left", sympy.Lt)
        value = self.symbols.definitions[omega]
        if value.has(PositiveRoot) and "only" not in passage.reason:
            page.text(f"The slope alternates in sign from one root to the next. This pair crosses to the {side}.")
            return
        page.text(f"Unless the frequency is a multiple root, the pair crosses to the {side} at each of them:")
        claims = [compare(direct.real_part, 0, evaluate=False)]
        line = latex(claims[0])
        if direct.degree == 1 and not value.has(PositiveRoot):
            top, bottom = direct.slope.as_numer_denom()
            slope = sympy.expand(top.xreplace({direct.omega: value})) / bottom.xreplace({direct.omega: omega})
            if width(latex(slope)) < LINE / 2:
                claims.append(equal(direct.real_part, slope))
                line = f"{latex(direct.real_part)} = {latex(compare(slope, 0, evaluate=False))}"
        page.numbered(Step(0, tuple(claims), "follows", (delays,)), [line + "."])


def _polynomial_of(value: Expr, omega: Expr) -> Expr | None:
    """The polynomial of which a frequency without a formula is a root."""
    if not isinstance(square := value**2, PositiveRoot):
        return None
    return sympy.Add(*(part * omega ** (2 * k) for k, part in enumerate(reversed(square.args[1:]))))
