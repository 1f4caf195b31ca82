"""The windows of stable delays as rows of a table, in the manner of a textbook."""

from __future__ import annotations

import sympy

from ...symbolic.algebra.names import Expr, printable
from ...symbolic.formulas.implicit import IsStable
from ...symbolic.formulas.whole import Whole, Window
from ...symbolic.notation.plain_text import for_reading
from ..result import Rows

COUNTED = "no root lies on or right of the axis, which is counted once the parameters have values"


def window_rows(whole: Whole) -> Rows:
    """One list of alternatives, or one for each factor if several have windows."""
    plain = [part for part in whole.parts if all(map(_is_plain, part.windows))]
    common = sympy.And(*(sympy.Or(*(window.condition for window in part.windows)) for part in plain))
    delayed = [part for part in whole.parts if part not in plain]
    if common is sympy.false or not delayed:
        return [("stable if", common)]
    rows: Rows = [] if common is sympy.true else [("stable only if", common)]
    for part in delayed:
        subject = "stable" if len(delayed) == 1 else "  stable"
        rows += [("and if the factor" if rows else "stable if the factor", part.factor)] * (len(delayed) > 1)
        for index, window in enumerate(part.windows):
            opening = "  or" if index else "and then" if rows and len(delayed) == 1 else subject
            rows += _rows_of(window, whole, opening)
    return rows


def _is_plain(window: Window) -> bool:
    return window.high is None and not window.condition.has(IsStable)


def _rows_of(window: Window, whole: Whole, opening: str) -> Rows:
    condition, low, high = window
    demands: list[object] = []
    if low is not None:
        between = " < ".join(for_reading(part) for part in (low, whole.delay, high))
        demands.append(f"{between} for some {whole.index} = 0, 1, 2, ...")
    elif high is not None:
        for bound in high.args if isinstance(high, sympy.Min) else [high]:
            end, exists = bound.args[0] if isinstance(bound, sympy.Piecewise) else (bound, sympy.true)
            before = sympy.Lt(whole.delay, end, evaluate=False)
            demands.append(before if exists is sympy.true else f"{for_reading(before)} wherever {for_reading(exists)}")
    counted = [part for part in sympy.And.make_args(condition) if isinstance(part, sympy.Eq) and part.has(IsStable)]
    condition = condition.xreplace(dict.fromkeys(counted, sympy.true))
    demands += [COUNTED] * bool(counted)
    demands += [condition] * (condition is not sympy.true or not demands)
    return [("     and" if index else f"{opening} if", demand) for index, demand in enumerate(demands)]


def definition_rows(whole: Whole, rows: Rows) -> Rows:
    """The meaning of each symbol that the `rows` use."""
    formulas: list[Expr] = [value for _, value in rows if isinstance(value, sympy.Basic)]
    formulas += [end for part in whole.parts for window in part.windows for end in window if end is not None]
    found: Rows = []
    for name, value in reversed(whole.definitions.items()):
        if any(formula.has(name) for formula in formulas):
            formulas.append(value)
            reason, polynomial = whole.named.get(name, ("", None))
            found[:0] = [(f"with {printable(name)}", reason or value), ("  where F", polynomial)]
    return found
