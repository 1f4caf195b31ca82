"""Setting formulas so that none runs off the page: long sums are broken, and long parts get names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import sympy

from ...numeric.evidence import Evidence
from ...symbolic.algebra.names import Expr, fresh, s
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.notation.conventions import chained
from ...symbolic.notation.latex import exponential, latex, name_latex, power_terms
from ...symbolic.notation.plain_text import signed_sum
from .document import Block, Derivation
from .steps import Notation, Step, equal, replaced

LINE = 76  # the width of the text, in digits
MOST_TERMS = 40  # of a longer sum, only the ends are shown
TABLE_ROWS = 25  # in one piece, which cannot break across pages

_FRACTION = re.compile(r"\\frac\{([^{}]*)\}\{([^{}]*)\}")
_SCRIPT = re.compile(r"[_^]\{([^{}]*)\}")
_GROUP = re.compile(r"(?<!\\frac)(?<![_^}])\{([^{}]*)\}")


def width(formula: str) -> float:
    """Roughly the width of a formula, in digits."""
    text = re.sub(r"\\(?:left|right|mathrm|mathit|operatorname|text)(?![a-z])|\\,| ", "", formula)
    text = re.sub(r"\\(?:arc)?(?:sin|cos|tan|min|log)(?![a-z])", "x" * 6, text)
    text = re.sub(r"\\(?!frac)[A-Za-z]+|\\[^f]", "xx", text)
    text = re.sub(r"[A-Zmw]", "xx", re.sub(r"[-+=<>]", "xxx", text))
    for _ in range(20):
        text = _SCRIPT.sub(lambda match: "x" * round(0.7 * len(match[1])), text)
        text = _FRACTION.sub(lambda match: "x" * (1 + max(len(match[1]), len(match[2]))), text)
        text = _GROUP.sub(r"\1", text)
    return 0.95 * len(text)


class Page:
    """Collects the blocks of a derivation. `taken` holds the model's names, which no abbreviation may use."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = set(taken)
        self._blocks: list[Block] = []
        self._names: dict[Expr, Expr] = {}
        self._undefined: list[tuple[Expr, Expr]] = []
        self.numbers: Sequence[Expr] = ()  # of the model; formulas follow them in using decimals or fractions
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
            return [r" \qquad ".join(map(_unaligned, lines))]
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

    def heading(self, text: str) -> None:
        self._blocks.append(Block("heading", (text,)))

    def text(self, text: str) -> None:
        self._blocks.append(Block("text", (text,)))

    def math(self, *lines: str, number: int = 0) -> None:
        """Display lines, aligned at their ampersands, and then define the names that they introduced."""
        self._blocks.append(Block("math", (_unaligned(lines[0]),) if len(lines) == 1 else lines, number))
        if self._undefined:
            definitions: list[str] = []
            while self._undefined:
                name, value = self._undefined.pop(0)
                definitions += self.broken(latex(name), self.terms(value))
            self.text("where")
            self.math(*definitions)

    def name(self, value: Expr) -> Expr:
        """A short symbol for `value`, which the next display defines."""
        if value not in self._names:
            letter = next(letter for letter in ("c", "g", "u", "chi") if not self._uses(letter) or letter == "chi")
            self._names[value] = fresh(f"{letter}_{len(self._names) + 1}", self._taken)
            self._undefined.append((self._names[value], value))
        return self._names[value]

    def _uses(self, letter: str) -> bool:
        return any(re.fullmatch(rf"{letter}_?[0-9]*", name) for name in self._taken)

    def shortened(self, value: Expr, room: float) -> Expr:
        """`value`, with names for as many of its parts as it takes to fit into `room`."""
        while width(latex(value)) > room:
            sums = [part for part in value.atoms(sympy.Add) if part != value and width(latex(part)) > 8]
            if not sums or value.is_Add:
                # A product or a relation that fills a whole line would be no shorter in a definition.
                nameable = value.is_Add or (isinstance(value, sympy.Expr) and room < LINE / 2)
                return self.name(value) if nameable else value
            widest = max(sums, key=lambda part: (width(latex(part)), sympy.default_sort_key(part)))
            value = value.xreplace({widest: self.name(widest)})
        return value

    def fitted(self, value: Expr, room: float = LINE - 12) -> str:
        is_general = value.has(sympy.pi, Notation)
        return latex(self.shortened(value, room), () if is_general else self.numbers)

    def terms(self, value: Expr) -> list[str]:
        return [self.fitted(term) for term in value.as_ordered_terms()]

    def polynomial(self, coefficients: dict[int, Expr], variable: str = "s") -> list[str]:
        return power_terms({power: self.shortened(c, LINE - 24) for power, c in coefficients.items()}, variable)

    def broken(self, left: str, terms: Sequence[str], ending: str = "") -> list[str]:
        """``left = sum of terms`` as aligned lines."""
        if len(terms) > MOST_TERMS:
            terms = [*terms[:4], r"\cdots", *terms[-4:]]
        room, groups = LINE - max(width(left), 8) - 6, [list[str]()]
        for term in terms:
            if groups[-1] and width(signed_sum([*groups[-1], term]) + ending) > room:
                groups.append([])
            groups[-1].append(term)
        lines = [f"{left} &= {signed_sum(groups[0])}"]
        lines += [rf"&\quad {signed_sum(['{}', *group])}" for group in groups[1:]]
        return [*lines[:-1], lines[-1] + ending]

    def equation(self, left: str, terms: Sequence[str], ending: str = "") -> None:
        self.math(*self.broken(left, terms, ending))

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

    def matrix(self, left: str, matrix: Expr) -> bool:
        """Display a matrix, or return False if it is too large to."""
        if max(matrix.shape) > 10:
            return False
        room = LINE - width(left) - 6 - 2 * matrix.cols
        widths = [max(width(latex(entry)) for entry in matrix[:, column]) for column in range(matrix.cols)]
        each = LINE if sum(widths) <= room else max(room / matrix.cols, 3)
        rows = (" & ".join(self.fitted(entry, each) for entry in row) for row in matrix.tolist())
        body = r" \\ ".join(rows)
        self.math(rf"{left} = \begin{{bmatrix}} {body} \end{{bmatrix}}")
        return True

    def logic(self, condition: Expr) -> None:
        """A condition, with one part to a line."""
        self.math(*(f"& {line}" for line in self._logic_lines(condition, LINE - 8)))

    def _logic_lines(self, condition: Expr, room: float) -> list[str]:
        if not isinstance(condition, (sympy.And, sympy.Or)):
            return [self.fitted(condition, room)]
        if width(latex(condition)) <= room:
            return [latex(condition)]
        word, lines = "and" if isinstance(condition, sympy.And) else "or", []
        parts = list(sympy.ordered(condition.args))
        if word == "and" and len(chains := chained(condition)) > 1:  # two bounds on one thing share a line
            parts = [sympy.And(*chain) for chain in chains]
        for index, part in enumerate(parts):
            inner = self._logic_lines(part, room - 8)
            if isinstance(part, (sympy.And, sympy.Or)) and not (word == "and" and isinstance(part, sympy.And)):
                inner = [rf"\bigl({inner[0]}", *(rf"\qquad {line}" for line in inner[1:])]
                inner[-1] += r"\bigr)"
            lines += [rf"\text{{{word}}}\;\; {inner[0]}" if index else inner[0], *inner[1:]]
        return lines

    def table(self, columns: str, header: Sequence[str] | None, rows: Sequence[Sequence[str]]) -> None:
        for start in range(0, len(rows), TABLE_ROWS):
            body = r" \\ ".join(" & ".join(row) for row in rows[start : start + TABLE_ROWS])
            top = " & ".join(header) + r" \\ \hline " if header else ""
            self.math(rf"\begin{{array}}{{{columns}}} {top}{body} \end{{array}}")


def _unaligned(line: str) -> str:
    return line if r"\begin" in line else re.sub(r"(?<!\\)&", "", line)
