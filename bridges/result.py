"""What all results share: a short table in a terminal or a notebook, and plain data for JSON."""

from __future__ import annotations

import dataclasses
import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
import sympy

from ..numeric.evidence import Evidence
from ..symbolic.algebra.names import printable
from ..symbolic.models import Model
from ..symbolic.models.operating_points import OperatingPoint, operating_points
from ..symbolic.notation.conventions import NO_DECIMALS
from ..symbolic.notation.latex import latex
from ..symbolic.notation.plain_text import for_reading, to_text

Rows = list[tuple[str, object]]
Table = tuple[Sequence[str], Sequence[Sequence[object]]]
SHOWN_ROWS = 24
DEFLATED = ", after deflate"


class ZeroRoots(NamedTuple):
    """Words on the roots at 0 that `deflate` would remove, and the answer without them if it can be had."""

    note: str
    answer: Result | None


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """A result names its `model`, as it was understood, and states its `evidence`."""

    model: Model
    evidence: Evidence
    _zero_roots: ZeroRoots | None = None

    title: ClassVar[str]
    derived: ClassVar[tuple[str, ...]] = ()
    """Properties that `to_dict` lists beside the fields."""

    @property
    def deflated(self) -> Self | None:
        """Where stability fails only for roots at 0 that `deflate` would remove, the same result without them."""
        return cast("Self | None", self._zero_roots and self._zero_roots.answer)

    @property
    def _is_linearised(self) -> bool:
        """Whether nonlinear equations enter this result by their linearisation."""
        return True

    @cached_property
    def _operating_points(self) -> list[OperatingPoint]:
        return operating_points(self.model) if self._is_linearised else []

    @property
    def local(self) -> str:
        """For nonlinear equations, the equilibrium near which alone this result holds; else empty."""
        points = " and ".join(
            f"{printable(point, 300)}{' (the only one found; there may be others)' * is_presumed}"
            for point, is_presumed in self._operating_points
        )
        return points and f"This is local: it holds for the linearisation at the equilibrium {points}."

    def _rows(self) -> Rows:
        raise NotImplementedError

    def _table(self) -> Table | None:
        return None

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: infinity is the text "inf", a complex number [re, im], and a formula its text."""
        names = [field.name for field in dataclasses.fields(self) if not field.name.startswith("_")]
        read = {"readings": plain(self.model.readings)} if self.model.readings else {}
        zero = {"roots_at_zero": self._zero_roots.note, "deflated": plain(self.deflated)} if self._zero_roots else {}
        local = {"local": self.local} if self.local else {}
        return {name: plain(getattr(self, name)) for name in (*names, *self.derived)} | zero | local | read

    def _all_rows(self) -> Rows:
        read = [("read from", str(item)) for item in self.model.readings]
        rows = [("model", self.model), *read, *self._rows(), ("scope", self.local or None), ("evidence", self.evidence)]
        if self._zero_roots and not any(isinstance(text, str) and self._zero_roots.note in text for _, text in rows):
            rows.insert(-1, ("roots at 0", self._zero_roots.note))
        return [(label, value) for label, value in rows if value is not None]

    def _beside(self, rows: Rows) -> list[object]:
        """What decides between decimals and fractions in the formulas of these rows."""
        has_decimals = re.search(r"\d\.\d|\de-\d", cell(self.model))
        return [value for _, value in rows] + [NO_DECIMALS] * (not has_decimals)

    def _shown_table(self) -> Table | None:
        table = self._table()
        if not table or not table[1]:
            return None
        headers, rows = table
        more = [[f"and {len(rows) - SHOWN_ROWS} more", *[""] * (len(headers) - 1)]] * (len(rows) > SHOWN_ROWS)
        return headers, [*rows[:SHOWN_ROWS], *more]

    def __repr__(self) -> str:
        rows = self._all_rows()
        values = self._beside(rows)
        lines = [self.title, *_aligned([[label, cell(value, values)] for label, value in rows])]
        if table := self._shown_table():
            lines += ["", *_aligned([list(map(cell, row)) for row in (table[0], *table[1])])]
        if self.deflated:
            lines += ["", repr(self.deflated).replace(self.title, self.title + DEFLATED, 1)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = self._all_rows()
        values = self._beside(rows)

        def row(cells: Iterable[object], tag: str) -> str:
            shown = (_html(value, values) for value in cells)
            return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in shown) + "</tr>"

        parts = [f"<b>{self.title}</b><table>", *(row(pair, "td") for pair in rows), "</table>"]
        if table := self._shown_table():
            parts += ["<table>", row(table[0], "th"), *(row(cells, "td") for cells in table[1]), "</table>"]
        if self.deflated:
            parts.append(self.deflated._repr_html_().replace(self.title, self.title + DEFLATED, 1))
        return "".join(parts)


def cell(value: object, beside: Sequence[object] = ()) -> str:
    """One value as text, with long numbers rounded. A formula has the kind of numbers that those `beside` it have."""
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, (float, np.floating)):
        return f"{value + 0.0:.9g}"
    if isinstance(value, (complex, np.complexfloating)):
        return cell(value.real) + (f" {'+' if value.imag > 0 else '-'} {cell(abs(value.imag))}j" if value.imag else "")
    if isinstance(value, np.ndarray):
        return "[" + "; ".join(" ".join(f"{x:.6g}" for x in row) for row in np.atleast_2d(value)) + "]"
    if isinstance(value, sympy.Basic):
        text = for_reading(value, beside)
        value = re.sub(r"(?<![\w.])[0-9]{16,}(?![\w.])", lambda match: f"{Decimal(match.group()):.8e}", text)
    return value.headline if isinstance(value, Model) else printable(value)


def intervals_text(intervals: Sequence[tuple[float, float]], most: int = 6) -> str:
    shown = [f"({cell(low)}, {cell(high)})" for low, high in intervals[:most]]
    return ", ".join(shown + [f"and {len(intervals) - most} more"] * (len(intervals) > most)) or "none"


def plain(value: Any) -> Any:
    """`value` as strict JSON data."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iub":
        return value.tolist()
    if isinstance(value, (np.ndarray, np.generic, sympy.MatrixBase)):
        value = value.tolist()
    if value is None or isinstance(value, (bool, int, str)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Model):
        return value.headline
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return to_text(value) if isinstance(value, sympy.Basic) else str(value)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _html(value: object, beside: Sequence[object]) -> str:
    if isinstance(value, sympy.Basic):
        return f"${html.escape(latex(value, beside))}$"
    if hasattr(value, "_repr_latex_") and not getattr(value, "values", None):
        return html.escape(value._repr_latex_())
    # A span keeps MathJax from pairing up the dollar signs or backslashes of a user's name.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(cell(value)))
