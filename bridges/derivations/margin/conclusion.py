"""The end of a delay margin's derivation: the count from crossing to crossing, and the proposition."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import sympy

from ....numeric.crossings.windows import Crossing
from ....symbolic.algebra.names import Expr, counted
from ....symbolic.algebra.real_algebraic import RealRoot
from ....symbolic.notation.latex import latex, number_latex
from ...crossings.delay_margin import DelayMargin
from ..page import LINE, Page, width
from .crossings import Formula
from .passages import SAME

LISTED = 12


def signed(change: int) -> str:
    return f"{change:+d}" if change else "0"


def write_count(page: Page, result: DelayMargin) -> None:
    profile, tau, N = result._profile, latex(result._unknown.tau), page.letter("N", "Z", "M")
    page.heading("The number of unstable roots")
    start = f"For small positive ${tau}$ the number of roots right of the axis is ${N} = {profile.start}$"
    moved = "once the roots on the axis have left it as found" if profile.on_axis else "as at the start, by continuity"
    if not result.crossings:
        searched = f" up to ${number_latex(result.reach)}$" if math.isfinite(result.reach) else ""
        return page.text(f"{start}, {moved}. No root crosses the axis{searched}, so it keeps that value.")
    page.text(f"{start}, {moved}. It changes only at the crossings. In the order of their delays:")
    rows, count = [], profile.start
    events = _events(result)
    for (delay, crossing), (following, _) in zip(events, [*events[1:], (math.inf, None)], strict=True):
        count += crossing.change
        after = "" if math.isclose(delay, following, rel_tol=1e-13) else str(count)
        rows.append([number_latex(delay), number_latex(crossing.frequency), signed(crossing.change), after])
    page.table("cccc", [tau, r"\omega", r"\text{change}", rf"{N} \text{{ after}}"], rows)
    if math.isfinite(result.reach):
        return page.text(
            f"The delays have no short common period, so the search ends at ${number_latex(result.reach)}$."
        )
    if not profile.repeats or not any(crossing.change < 0 for crossing in result.crossings):
        return page.text(f"No crossing lowers ${N}$." if profile.repeats else "There are no other crossings.")
    if math.isfinite(profile.horizon()):
        rates = [sum(abs(c.change) / c.period for c in result.crossings if c.direction == way) for way in (1, -1)]
        page.text(
            f"For each unit of delay, {_inline(rates[0])} roots cross to the right on average, and {_inline(rates[1])} "
            f"to the left. No crossing strays from its average by a whole passage, so ${N} > 0$ for every "
            f"${tau} > {number_latex(profile.horizon())}$."
        )
    return None


def _inline(value: float) -> str:
    return f"${number_latex(value, 4)}$"


def _events(result: DelayMargin) -> list[tuple[float, Crossing]]:
    """The first passages: up to the end of the last window and past every first delay, if that is not too many."""
    repeats = [
        (c.first_positive_delay + (k * c.period if k else 0), c)
        for c in result.crossings
        for k in range(2 * LISTED if math.isfinite(c.period) else 1)
    ]
    events = sorted((event for event in repeats if math.isfinite(event[0])), key=lambda event: event[0])
    ends = [c.first_positive_delay for c in result.crossings]
    if any(c.change < 0 for c in result.crossings) and result._profile.repeats:
        ends.append(result._profile.horizon())
    last = max(ends)
    shown = min(max(3, sum(delay <= last for delay, _ in events) + 1), 2 * LISTED - 4, len(events))
    return [event for event in events if event[0] <= events[shown - 1][0] * (1 + 1e-13)]


def write_proposition(page: Page, result: DelayMargin, formulas: Sequence[Formula] = ()) -> None:
    tau = latex(result._unknown.tau)
    page.heading("Conclusion")
    if result.evidence == "proved":
        page.text("The computation was exact; decimals are rounded for printing only.")
    reason = re.sub(rf"(?<=[a-z] ){re.escape(result.delay)}(?![\w'])", lambda _: f"${tau}$", result.reason)
    reason = re.sub(r"^It ", "The system ", reason).replace("s = 0", "$s = 0$")
    reason = reason.replace("up to the margin", rf"up to the delay $\overline{{{tau}}}$")
    page.proposition(f"{reason} The delay margin is")
    if 0 < result.value < math.inf:
        _write_value(page, result, formulas)
    else:
        page.math(rf"\overline{{{tau}}} = {number_latex(result.value)}.")
    if result.windows and (len(result.windows) > 1 or not result.value):
        page.text("The system is stable in the windows" if len(result.windows) > 1 else "The system is stable for")
        page.math(*(f"{number_latex(low)} &< {tau} < {number_latex(high)}" for low, high in result.windows[:LISTED]))
    if result.endless:
        page.text("The windows never end.")
    elif result.more_windows and math.isfinite(result.reach):
        page.text("Longer delays were not searched.")
    elif result.more_windows:
        page.text("More windows follow.")
    elif len(result.windows) > LISTED:
        page.text(
            f"There {'are' if (more := len(result.windows) - LISTED) > 1 else 'is'} {counted(more, 'more window')}."
        )
    elif result.windows and result.up_to is None and math.isfinite(result.windows[-1][1]):
        page.text("No longer delay makes it stable again.")


def _write_value(page: Page, result: DelayMargin, formulas: Sequence[Formula]) -> None:
    value = sympy.Float(result.value)
    margin = page.notation(rf"\overline{{{latex(result._unknown.tau)}}}", value)
    decimal = page.notation(number_latex(result.value, 9), value)
    found = next((formula for formula in formulas if math.isclose(formula.delay, result.value, rel_tol=SAME)), None)
    exact: Expr = result.exact if result._is_short else None
    is_closed = exact is not None and not exact.has(RealRoot) and latex(exact) != decimal.name
    if is_closed and width(latex(exact)) < (LINE - 24 if found is None else 16):
        page.chain(margin, exact, decimal, since=[])
    elif found is None:
        page.chain(margin, decimal, since=[])
    else:
        page.chain(margin, found.expression, decimal, since=[], ending=",")
        if len(found.radicals) == len(found.expression.free_symbols):
            page.text("where")
            page.let(*found.radicals)
        else:
            page.text(f"where {found.source}.")
