"""The page of a derivation: its symbols, its numbered steps and its proposition."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import sympy

from ...numeric.evidence import Evidence
from ...symbolic.algebra.names import Expr, fresh, s
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.notation.latex import exponential, latex, name_latex
from ...symbolic.notation.plain_text import signed_sum
from .document import Block, Derivation
from .layout import LINE, Layout, unaligned, width
from .steps import Notation, Step, equal, replaced

__all__ = ["LINE", "Page", "width"]


class Page(Layout):
    """A layout whose numbered displays are set from SymPy objects, and keep them."""

    def __init__(self, taken: Collection[str]) -> None:
        super().__init__(taken)
        self._steps: list[Step] = []
        self._notation: dict[Expr, Expr] = {}
        self.characteristic: Step | None = None  # f(s) = 0, once the model is written
        self.j = fresh("i" if "j" in self._taken else "j", self._taken)

    def finish(self, title: str, evidence: Evidence, caption: str = "") -> Derivation:
        """`caption` is for the result's plot, if a figure is asked for."""
        return Derivation(title, tuple(self._blocks), evidence, tuple(self._steps), caption or f"{title}.")

    def symbol(self, name: str, **assumptions: bool) -> Expr:
        """A symbol that no other on the page is called. It is complex unless assumed real or positive."""
        free = fresh(name, self._taken).name
        self._taken.add(free)
        return sympy.Symbol(free, **assumptions)

    def function(self, *names: str) -> Expr:
        """A function with the first of these names that is free, to be defined by `let`."""
        return sympy.Function(self.symbol(self.free(*names)).name)

    def free(self, *names: str) -> str:
        """The first of these names that is no name of the model or the page."""
        return str(fresh(next((name for name in names if name not in self._taken), names[0]), self._taken).name)

    def letter(self, *names: str) -> str:
        """LaTeX for the first of these letters that is free."""
        return name_latex(self.free(*names))

    def notation(self, shown: str, value: Expr) -> Expr:
        """A symbol that is set as the LaTeX `shown`, such as P'(s), and that stands for `value` in the steps."""
        sign = Notation(shown)
        self._notation[sign] = replaced(value, self._notation)
        return sign

    def let(self, *claims: Expr, powers: Expr | None = None, ending: str = ".") -> Step:
        """Display and number what is defined or supposed. Sums are set in falling `powers` of a symbol."""
        return self.numbered(Step(0, claims, "given"), self._lines(claims, powers, ending))

    def show(
        self,
        *claims: Expr,
        since: Sequence[Step] | None = None,
        solves: Sequence[Step] = (),
        at: Mapping[Expr, Expr] | None = None,
        powers: Expr | None = None,
        ending: str = ".",
    ) -> Step:
        """Display and number what follows from the steps `since`, by default the last, or what `solves` some steps.

        Functions that `let` defined need no citing. `at` is put into the cited steps first, such as j omega for s.
        """
        return self.numbered(self._step(claims, since, solves, at), self._lines(claims, powers, ending))

    def _step(
        self,
        claims: Iterable[Expr],
        since: Sequence[Step] | None,
        solves: Sequence[Step],
        at: Mapping[Expr, Expr] | None,
    ) -> Step:
        cited = tuple(solves or (self._steps[-1:] if since is None else since))
        return Step(0, tuple(claims), "solves" if solves else "follows", cited, tuple((at or {}).items()))

    def chain(
        self,
        first: Expr,
        *others: Expr,
        since: Sequence[Step] | None = None,
        solves: Sequence[Step] = (),
        at: Mapping[Expr, Expr] | None = None,
        ending: str = ".",
    ) -> Step:
        """As `show`, for ``first = second = third``."""
        step = self._step((equal(first, other) for other in others), since, solves, at)
        left, sides = self.inline(first), [self._sum(self._with_j(other), None) for other in others]
        line = " = ".join([left, *map(signed_sum, sides)]) + ending
        if width(line) < LINE - 8:
            return self.numbered(step, [line])
        lines = [line for k, side in enumerate(sides) for line in self.broken("" if k else left, side)]
        return self.numbered(step, [*lines[:-1], lines[-1] + ending])

    def vanishing(
        self,
        name: Expr,
        value: Expr,
        *,
        since: Sequence[Step] | None = None,
        at: Mapping[Expr, Expr] | None = None,
        powers: Expr | None = None,
    ) -> Step:
        """As `show`, for ``name = value = 0``."""
        step = self._step([equal(value, sympy.S.Zero)], since, (), at)
        return self.numbered(step, self.broken(latex(name), self._sum(value, powers), " = 0."))

    def numbered(self, step: Step, lines: Sequence[str]) -> Step:
        """Give `step` the next number, and display it as `lines`."""
        claims = tuple(replaced(claim, self._notation) for claim in step.claims)
        self._steps.append(numbered := replace(step, number=len(self._steps) + 1, claims=claims))
        self.math(*lines, number=numbered.number)
        return numbered

    def proposition(self, text: str) -> None:
        """Open the statement of the result, which the next displays may continue."""
        self._blocks.append(Block("proposition", (text,)))

    def inline(self, value: Expr) -> str:
        """LaTeX for a short formula, with the page's imaginary unit."""
        return latex(self._with_j(value))

    def _with_j(self, value: Expr) -> Expr:
        """With the page's imaginary unit, and each delay set as in the characteristic equation."""
        lags = {part: -part.args[0] / s for part in value.atoms(sympy.exp) if part.has(s)}
        delays = {part: sympy.expand_mul(lag) for part, lag in lags.items() if not lag.has(s, sympy.I)}
        signs = {part: Notation(exponential(d)) for part, d in delays.items() if not d.could_extract_minus_sign()}
        return replaced(value, {sympy.I: self.j, **signs})

    def _lines(self, claims: Sequence[Expr], powers: Expr | None, ending: str) -> list[str]:
        endings = [*[","] * (len(claims) - 1), ending]
        parts = [self._claim(self._with_j(claim), powers, end) for claim, end in zip(claims, endings, strict=True)]
        lines = [line for part in parts for line in part]
        if len(lines) == len(claims) and sum(width(line) + 4 for line in lines) < LINE - 4:
            return [r" \qquad ".join(map(unaligned, lines))]
        return lines

    def _claim(self, claim: Expr, powers: Expr | None, ending: str) -> list[str]:
        if not isinstance(claim, sympy.Eq):
            *lines, last = (f"& {line}" for line in self._logic_lines(claim, LINE - 10))
            return [*lines, last + ending]
        left, right = (self._sum(side, powers) for side in claim.args)
        if width(signed_sum(left)) < LINE / 2:
            return self.broken(signed_sum(left), right, ending)
        first, *others = self.broken("", left, f" = {signed_sum(right)}{ending}" if len(right) == 1 else "")
        rest = self.broken("", right, ending) if len(right) > 1 else []
        return [first.replace("&= ", "& ", 1).lstrip(), *others, *rest]

    def _sum(self, value: Expr, powers: Expr | None) -> list[str]:
        if powers is None or not value.has(powers) or not value.is_Add or not value.is_polynomial(powers):
            return self.terms(value)
        collected = sympy.collect(value, powers, evaluate=False)
        if any(part.has(powers) for part in collected.values()):
            return self.terms(value)
        return self.polynomial({int(sympy.degree(key, powers)): part for key, part in collected.items()}, latex(powers))

    def quasi(self, left: str, quasi: Quasi, ending: str = "", step: Step | None = None) -> Step | None:
        """A quasi-polynomial on one line if it fits, and else as a sum of named polynomials. A `step` numbers it."""
        if width(left + latex(quasi) + ending) < LINE - (10 if step else 4):
            return self.display([f"{left} = {latex(quasi)}{ending}"], step)
        letter, lines, terms = "p" if self._uses("a") else "a", [], []
        for index, delay in enumerate(quasi.delays):
            terms.append(f"{letter}_{{{index}}}(s)" + (rf"\, {exponential(delay)}" if delay != 0 else ""))
        step = self.display(self.broken(left, terms, ending.removesuffix(".")), step)
        self.text("with")
        for index, delay in enumerate(quasi.delays):
            coefficients = {power: value for power, other, value in quasi.triples() if other == delay}
            lines += self.broken(f"{letter}_{{{index}}}(s)", self.polynomial(coefficients))
        self.math(*lines[:-1], lines[-1] + "." * ending.endswith("."))
        return step

    def display(self, lines: Sequence[str], step: Step | None) -> Step | None:
        if step:
            return self.numbered(step, lines)
        self.math(*lines)
        return None
