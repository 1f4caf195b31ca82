"""A Routh array on the page."""

from __future__ import annotations

from collections.abc import Sequence

from ...symbolic.algebra.names import Expr, counted, s
from ...symbolic.crossings.routh import RouthArray
from ...symbolic.models.operating_points import equations_in
from ...symbolic.notation.latex import latex
from ..formulas.hurwitz import Routh
from .document import Derivation
from .model import write_model
from .page import LINE, Page, width
from .steps import Notation, equal

MOST_COLUMNS = 9


def write_array(page: Page, rows: Sequence[Sequence[Expr]], array: RouthArray) -> None:
    """The array, with a word on each special row."""
    degree, columns = len(rows) - 1, len(rows[0])
    if columns > MOST_COLUMNS:
        page.text(f"Only the first of its {columns} columns is shown.")
        columns = 1
    room = LINE - 6 - 2 * columns
    widths = [max(width(latex(row[k])) for row in rows if k < len(row)) for k in range(columns)]
    each = LINE if sum(widths) <= room else min(room / columns, LINE / 2 - 1)
    cells = [
        [f"s^{{{degree - index}}}", *(page.fitted(entry, each) for entry in row[:columns])]
        for index, row in enumerate(rows)
    ]
    page.table("c|" + "c" * columns, None, cells)
    for index in array.derived:
        page.text(f"The row $s^{{{degree - index}}}$ was all zeros, and holds the derivative of the row above it.")
    for index in array.shifted:
        page.text(
            f"The row $s^{{{degree - index}}}$ began with $k$ zeros, and was multiplied by $1 + (-s^2)^k$, "
            "which is positive on the imaginary axis."
        )


def derive_routh(result: Routh) -> Derivation:
    source = result._source
    page = Page({*result.model.names, source.T.name})
    if equations_in(result.model):
        write_model(page, result.model, None)
    page.heading("The polynomial")
    if source.form.poly.degrees()[1]:
        page.text(f"With $(1 - {latex(source.T)} s)/(1 + {latex(source.T)} s)$ for the delay, the polynomial is")
    polynomial = page.let(equal(Notation("p(s)"), source.expr(source.poly)), powers=s)
    page.heading("The Routh array")
    page.text("Each row is scaled so that no fractions arise. The first column then holds the Hurwitz minors.")
    write_array(page, result.rows, result._array)
    page.heading("Conclusion")
    if result.counts:
        right, axis, left = result.counts
        page.text(f"The first column changes sign {counted(right, 'time')}.")
        page.proposition(
            f"The polynomial {polynomial} has {counted(right, 'root')} right of the imaginary axis, {axis} on it "
            f"and {left} left of it."
        )
    else:
        page.proposition(f"Every root of {polynomial} lies left of the imaginary axis exactly when")
        page.logic(result.conditions)
    return page.finish("Routh array", result.evidence)
