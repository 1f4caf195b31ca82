"""Setting formulas so that none runs off the page: long sums are broken, and long parts get names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import sympy

from ...symbolic.algebra.names import Expr, fresh
from ...symbolic.notation.conventions import chained
from ...symbolic.notation.latex import latex, power_terms
from ...symbolic.notation.plain_text import signed_sum
from .document import Block
from .steps import Notation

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


class Layout:
    """Collects text and displays. `taken` holds the model's names, which no abbreviation may use."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = set(taken)
        self._blocks: list[Block] = []
        self._names: dict[Expr, Expr] = {}
        self._undefined: list[tuple[Expr, Expr]] = []
        self.numbers: Sequence[Expr] = ()  # of the model; formulas follow them in using decimals or fractions

    def heading(self, text: str) -> None:
        self._blocks.append(Block("heading", (text,)))

    def text(self, text: str) -> None:
        self._blocks.append(Block("text", (text,)))

    def math(self, *lines: str, number: int = 0) -> None:
        """Display lines, aligned at their ampersands, and then define the names that they introduced."""
        self._blocks.append(Block("math", (unaligned(lines[0]),) if len(lines) == 1 else lines, number))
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


def unaligned(line: str) -> str:
    return line if r"\begin" in line else re.sub(r"(?<!\\)&", "", line)
