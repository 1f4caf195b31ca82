"""The delay margin and the range of a parameter, with a reserve."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import sympy

from ...numeric.crossings.windows import Crossing, DelayProfile
from ...numeric.evidence import Evidence
from ...numeric.parameters.intervals import Interval, clipped
from ...symbolic.algebra.names import printable
from ...symbolic.models.warped import warped
from ..crossings.delay_margin import DelayMargin
from ..result import Result, Rows, Table, cell, intervals_text
from .any_delay import POSITIVE, CoefficientMargin, _change
from .ranges import ParameterRange, valid_parts
from .reserve import WORDS, Limit, Reserve
from .reserve_search import Kept

Limits = tuple[tuple[float, Limit], ...]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ReserveMargin(CoefficientMargin):
    """`value` and `windows` are those in which the `reserve` holds, and `crossings` the ends of these windows.

    `limited_by` names what sets the margin, and `limits` what sets each end. `plain` is the result without a reserve.
    """

    reserve: Reserve
    limited_by: Limit | None
    limits: Limits
    plain: DelayMargin

    title = "Delay margin with a reserve"

    @property
    def reason(self) -> str:
        name = printable(self.delay, 40)
        if self.limited_by is None:
            ended = f" up to {cell(self.reach)}, where the search ended" if math.isfinite(self.reach) else ""
            return f"The reserve holds for every {name}{ended}."
        lost = "stability" if self.limited_by == "stability" else f"the {WORDS[self.limited_by]}"
        if self.value:
            return f"The reserve holds up to the margin, where {lost} is lost."
        return f"It lacks {lost} even at the smallest {name}.{' A larger one keeps the reserve.' * bool(self.windows)}"

    def unstable_roots(self, delay: float) -> int | float:
        return self.plain.unstable_roots(delay)

    def _rows(self) -> Rows:
        searched = self.reach if self.more_windows else self.up_to
        return [
            ("reserve", self.reserve.described(self.model)),
            ("margin", f"{self.delay} = {cell(self.value)}"),
            ("frequency", self.frequency),
            (f"windows{f' up to {cell(searched)}' if searched else ''}", intervals_text(self.windows)),
            ("reason", self.reason),
            ("without a reserve", f"{self.delay} = {cell(self.plain.value)}"),
            ("note", self.note or None),
        ]

    def _table(self) -> Table:
        return _table(self.limits, {c.first_delay: c.frequency for c in self.crossings})


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ReserveRange(ParameterRange):
    """In `intervals` the `reserve` holds. `limits` names what sets each end; `plain` is the result without it."""

    reserve: Reserve
    limits: Limits
    plain: ParameterRange

    title = "Range with a reserve"

    def _rows(self) -> Rows:
        within, _, note = super()._rows()
        return [
            ("reserve", self.reserve.described(self.model)),
            within,
            (f"holds for {printable(self.name)} in", intervals_text(self.intervals, 12)),
            ("stable in", intervals_text(self.plain.intervals, 12)),
            note,
        ]

    def _table(self) -> Table:
        return _table(self.limits, dict(self.ends))


def margin_with(plain: DelayMargin, reserve: Reserve) -> ReserveMargin:
    chosen, windows, reach = plain._unknown, list(plain.windows), plain.reach
    model = chosen.model if chosen.nominal is None else warped(chosen.model, stretch=chosen.tau / chosen.nominal)
    if plain.more_windows and windows:
        reach = min(reach, plain.up_to or windows[-1][1])
    if plain.value:  # the margin is sought past `up_to` too
        windows[:1] = [(0.0, min(plain.value, plain.reach))]
    ends: dict[float, tuple[Limit, float]] = {
        end: ("stability", w) for window in windows for end in window if (w := _frequency(plain, end)) is not None
    }
    kept = Kept(model, plain.delay, windows, ends)
    kept.narrow(reserve, valid_parts(model, plain.delay, POSITIVE, False)[0])
    value = kept.intervals[0][1] if plain.value and kept.intervals and not kept.intervals[0][0] else 0.0
    reach = min(reach, kept.reach)
    is_open = value >= reach and value not in kept.ends
    limited_by: Limit | None = kept.lost_to[0] if plain.value and not value else "stability"
    if value:
        limited_by = None if is_open else kept.ends.get(value, (limited_by,))[0]
    shown = clipped(kept.intervals, (0.0, plain.up_to or math.inf))
    limits = _limits(kept, [*shown, (value, value)])
    crossings = tuple(
        Crossing.once(w := kept.ends[end][1], end, _change(kept.intervals, end, w)) for end, _ in limits if end
    )
    return ReserveMargin(
        model=plain.model,
        evidence="estimated" if is_open and reach < math.inf else _evidence(plain, kept),
        delay=plain.delay,
        method="numeric",
        up_to=plain.up_to,
        windows=tuple(shown),
        more_windows=plain.up_to is None and reach < math.inf,
        note=" ".join(dict.fromkeys(filter(None, [getattr(plain, "note", ""), *kept.doubts]))),
        reserve=reserve,
        limited_by=limited_by,
        limits=tuple(pair for pair in limits if pair[0]),
        plain=plain,
        _profile=DelayProfile(0, 0, crossings=crossings, reach=reach),
        _unknown=chosen,
        _is_short=False,
        _value=sympy.oo if is_open else sympy.Float(value) if value else sympy.S.Zero,
        _is_stable_at_zero=bool(plain.value),
    )


def range_with(plain: ParameterRange, reserve: Reserve, pieces: list[Interval]) -> ReserveRange:
    """`pieces` are the intervals on which the model is defined."""
    edges = {end for interval in plain.intervals for end in interval}
    ends: dict[float, tuple[Limit, float]] = {end: ("stability", w) for end, w in plain.ends if end in edges}
    kept = Kept(plain.model.resolved(), plain.name, list(plain.intervals), ends)
    kept.narrow(reserve, pieces)
    if kept.reach < math.inf:
        kept = replace(kept, doubts=[*kept.doubts, f"The search ended at {cell(kept.reach)}; within= goes further."])
    limits = _limits(kept, kept.intervals)
    return ReserveRange(
        model=plain.model,
        evidence=_evidence(plain, kept),
        name=plain.name,
        within=plain.within,
        intervals=tuple(kept.intervals),
        ends=tuple((end, kept.ends[end][1]) for end, _ in limits),
        frequency_limit=plain.frequency_limit,
        note=" ".join(dict.fromkeys(filter(None, [plain.note, *kept.doubts]))),
        reserve=reserve,
        limits=limits,
        plain=plain,
    )


def _frequency(plain: DelayMargin, end: float) -> float | None:
    if not 0 < end < math.inf:
        return None
    gaps = [(abs(math.remainder(end - c.first_delay, c.period)), c.frequency) for c in plain.crossings]
    return next((frequency for gap, frequency in sorted(gaps)[:1] if gap < 1e-12 * end), None)


def _limits(kept: Kept, intervals: list[Interval]) -> Limits:
    return tuple((end, kept.ends[end][0]) for end in sorted({e for part in intervals for e in part} & kept.ends.keys()))


def _evidence(plain: Result, kept: Kept) -> Evidence:
    return "estimated" if kept.doubts or plain.evidence == "estimated" else "checked"


def _table(limits: Limits, frequencies: dict[float, float]) -> Table:
    return ("end", "limited by", "frequency"), [(end, WORDS[limit], frequencies[end]) for end, limit in limits]
