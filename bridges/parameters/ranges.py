"""Every stable interval of one parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...numeric.errors import InputError, UndecidedError
from ...numeric.parameters.intervals import LINE, Interval, clipped, cut, inside, union, without
from ...numeric.parameters.search import Point, Search
from ...symbolic.algebra.names import Expr, printable, require_values, symbol
from ...symbolic.algebra.numbers import decimal
from ...symbolic.algebra.vanishing import is_zero, order_at, taylor_coefficient
from ...symbolic.models import Model, QuasiPolynomial
from ...symbolic.models.operating_points import equations_in, operating_points
from ...symbolic.notation.inputs import as_bounds
from ..crossings.delay_margin import pure_delay_margin
from ..lowering.measured_loop import is_measured
from ..lowering.numeric_form import closed_system
from ..lowering.scalar_family import ScalarFamily
from ..result import Result, Rows, Table, cell, intervals_text
from ..spectrum.roots_at_zero import also_deflated
from .critical_values import critical_values
from .domain import domain, image, inner_function, meaningful, singular_values, value_at, zeros
from .large_models import in_deflated_network, in_large_model
from .measured_range import measured_range
from .reserve import Reserve

EVIDENCE = ("estimated", "checked", "proved")  # weakest first
ON_CROSSING = 1e-12  # relative; the rounding in a first delay plus whole periods


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ParameterRange(Result):
    """`intervals` are the open (low, high) intervals of stability inside `within`.

    `ends` gives, for each critical value, the frequency of the root that is then on the imaginary axis: 0,
    positive, or infinite. Crossings were solved for up to `frequency_limit`. No faster one changes a verdict,
    unless the evidence is "estimated"; `note` then says where one might. It also names any part of `within` that
    was left out because a delay is negative there, or the equilibrium does not exist.
    """

    name: str
    within: tuple[float, float]
    intervals: tuple[tuple[float, float], ...]
    ends: tuple[Point, ...]
    frequency_limit: float
    note: str

    title = "Stable range"

    def frequency_at(self, value: float) -> float | None:
        return next((frequency for end, frequency in self.ends if end == value), None)

    def _rows(self) -> Rows:
        return [
            (
                "within",
                intervals_text([self.within]) if self.within not in (LINE, (0, math.inf)) else None,
            ),
            (f"stable for {printable(self.name)} in", intervals_text(self.intervals, 12)),
            ("note", self.note or None),
        ]

    def _table(self) -> Table:
        ways = {0: "a real root passes through 0", math.inf: "roots pass through infinity"}
        edges = sorted({end for interval in self.intervals for end in interval})
        found = [(end, frequency) for end in edges if (frequency := self.frequency_at(end)) is not None]
        return ("end", "what happens"), [
            (end, ways.get(w, f"a pair crosses at frequency {cell(w)}")) for end, w in found
        ]


@also_deflated(lambda result: not result.intervals)
def parameter_range(
    model: object,
    name: str,
    within: Any = None,
    *,
    gain_margin: float | None = None,
    phase_margin: float | None = None,
    decay: float | None = None,
) -> ParameterRange:
    """The stable intervals of a gain, a time constant or a delay, with all else fixed.

    The ends solve the crossing equations. A parameter that enters through several different functions or a
    periodic one needs finite bounds `within`. Without them, a delay that is also in a coefficient is searched
    as far as `delay_margin` goes. With a `gain_margin` (a factor), a `phase_margin` (degrees) or a `decay` rate,
    each must hold too.

    >>> [tuple(round(end, 6) for end in pair) for pair in parameter_range("s + k*exp(-s)", "k").intervals]
    [(0.0, 1.570796)]
    """
    given, name = closed_system(model, "parameter_range").recalling(name)
    reserve = Reserve.of(given, gain_margin, phase_margin, decay)
    asked = LINE if within is None else as_bounds(within, "within")
    given = given.without_values([name])
    fixed = given.resolved()
    require_values(fixed.missing([name]))
    with np.errstate(all="ignore"):
        if is_measured(fixed):
            found = measured_range(fixed, name, asked)
            pieces, notes = [found.within], [found.note]
            parts = [_Part(found.intervals, found.ends, found.top, [], [], "estimated")]
        else:
            pieces, notes = valid_parts(fixed, name, asked, within is not None)
            parts = [_range_in(fixed, name, piece) for piece in pieces]
    notes += [_doubt(part, name) for part in parts if part.unsettled]
    notes += [f"The search ended at {cell(p.reach)}; within= goes further." for p in parts if p.reach < math.inf]
    if mended := [value for part in parts for value in part.mended]:
        notes.append(f"Counts alone locate {', '.join(map(cell, mended))}: the crossing equations did not show it.")
    plain = ParameterRange(
        model=given,
        evidence=min((part.evidence for part in parts), key=EVIDENCE.index),
        name=name,
        within=(pieces[0][0], pieces[-1][1]) if within is None else asked,
        intervals=tuple(interval for part in parts for interval in part.intervals),
        ends=tuple(end for part in parts for end in part.ends),
        frequency_limit=min(part.top for part in parts),
        note=" ".join(notes),
    )
    if reserve:
        from .reserve_results import range_with  # its result builds on this module's

        return range_with(plain, reserve, pieces)
    return plain


class _Part(NamedTuple):
    """The answer on one interval of valid values. The fields are those of `Found`, and where a search ended."""

    intervals: list[Interval]
    ends: list[Point]
    top: float
    unsettled: list[Interval]
    mended: list[float]
    evidence: Any
    reach: float = math.inf


def _doubt(part: _Part, name: str) -> str:
    reach = f"up to the frequency {part.top:.4g}" if math.isfinite(part.top) else "but not close to the neutral limit"
    where = f"{printable(name, 40)} in {intervals_text(part.unsettled, 3)}"
    return f"Crossings were solved for {reach}; no bound rules out faster ones for {where}."


def valid_parts(model: Model, name: str, within: Interval, is_given: bool) -> tuple[list[Interval], list[str]]:
    """Where the model is defined and no delay is negative, and what to say of the rest."""
    p, shown = symbol(name), printable(name, 40)
    factors = {weight.factor for weight in model.description().P.terms if weight.factor.has(p)}
    delays = {delay for delay in model.delays if delay.has(p)}
    parts = meaningful({expr for expr in model.provisos if expr.has(p)}, p, within)
    found = [domain(factors, delays, p, part) for part in parts]
    valid, negative, undefined = ([piece for kinds in found for piece in kinds[kind]] for kind in range(3))
    reasons = [
        f"{reason} for {shown} in {intervals_text(parts, 3)}"
        for reason, parts in (
            ("a delay is negative", negative),
            ("the model is not defined", undefined),
            (_why_meaningless(model) if parts != [within] else "", without(within, parts)),
        )
        if parts
    ]
    if not valid or (is_given and undefined):
        way = f"within= may hold values in {intervals_text(valid, 3)}" if valid else "a delay cannot be negative"
        raise InputError(" and ".join(reasons) + (f"; {way}" if valid or negative else ""))
    is_plain = not is_given and valid == [(0, math.inf)] and not undefined and parts == [within]
    return valid, [f"Left out: {reason}." for reason in reasons if not is_plain]


def _why_meaningless(model: Model) -> str:
    windows = [term.window for part in equations_in(model) for row in part.rows for term in row if term.window]
    reasons = ["the equilibrium does not exist"] * bool(operating_points(model))
    reasons += ["an integral of the past diverges"] * any(high.is_infinite for _, high in windows)
    return " or ".join(reasons) or "the model is not defined"


def _range_in(model: Model, name: str, within: Interval) -> _Part:
    p = symbol(name)
    delays = {delay for delay in model.delays if delay.has(p)}
    if delays and name not in model._coefficient_names and (line := _from_zero(delays, p)):
        start, step = line
        if (start, step) == (0, 1):
            return _range_of_delay(model, name, within)
        return _through((p - start) / step, model.subs({name: start + step * p}), p, within)
    if delays and name in model._coefficient_names and within[0] >= 0 and within[1] == math.inf:
        return _range_of_any_delay(model, name, within)
    scalar = ScalarFamily.of(model, [name])
    if scalar and is_zero(taylor_coefficient(scalar.quasi, order_at(scalar.divisor))):  # a root stays at 0
        return _Part([], [], math.inf, [], [], "checked")
    if scalar and name not in scalar.divisor.names and (split := inner_function(scalar.given, p)):
        return _through(split[0], QuasiPolynomial(split[1], scalar.divisor), p, within)
    if scalar:
        varying = in_deflated_network(model, name, within) or critical_values(model, name, scalar, within)
    else:
        varying = in_large_model(model, name, within)
    found = Search(varying, within).run()
    return _Part(*found, evidence="estimated" if found.unsettled or found.mended else "checked")


def _from_zero(delays: set[Expr], p: Expr) -> tuple[Expr, Expr] | None:
    """(start, step) such that with p = start + step h, each delay is a fixed one plus a multiple of h >= 0."""
    slopes = {delay: delay.diff(p) for delay in delays}
    first = min(slopes.values(), key=sympy.default_sort_key)
    if any(slope.has(p) or not (slope / first).is_Rational or slope / first < 0 for slope in slopes.values()):
        return None
    step = sympy.sign(first) if first.is_Rational else 1 / first
    return step * max(-delay.subs(p, 0) / slope / step for delay, slope in slopes.items()), step


def _through(inner: Expr, model: Model, p: Expr, within: Interval) -> _Part:
    """The range of p, from that of `model`, in which the name p stands for ``inner(p)``."""
    pieces = domain(set(), {delay for delay in model.delays if delay.has(p)}, p, image(inner, p, within))[0]
    (piece,) = union(pieces)
    found = _range_in(model, p.name, piece)

    def sources(value: float) -> list[float]:
        solutions = zeros(inner - decimal(repr(float(value))), p, within) if math.isfinite(value) else []
        return [solution for solution in solutions if within[0] <= solution <= within[1]]

    def pulled_back(intervals: list[Interval]) -> list[Interval]:
        edges = {end for interval in intervals for end in interval} - set(piece) | (critical.keys() & set(piece))
        cells = cut(within, [*singular_values([inner], p, within), *(value for e in edges for value in sources(e))])
        images = [value_at(inner, p, inside(cell)) for cell in cells]
        return [cell for cell, q in zip(cells, images, strict=True) if any(a <= q <= b for a, b in intervals)]

    critical = dict(found.ends)
    return found._replace(
        intervals=pulled_back(found.intervals),
        ends=sorted((source, frequency) for value, frequency in found.ends for source in sources(value)),
        unsettled=pulled_back(found.unsettled),
        mended=[source for value in found.mended for source in sources(value)],
    )


def _range_of_any_delay(model: Model, name: str, within: Interval) -> _Part:
    from .any_delay import delay_margin  # it comes back here with finite bounds, or with the delay as a gain

    margin = delay_margin(model, name)
    ends = [(c.first_delay, c.frequency) for c in margin.crossings if c.first_delay >= within[0]]
    evidence = margin.evidence if math.isinf(margin.reach) else "estimated"
    return _Part(clipped(margin.windows, within), ends, math.inf, [], [], evidence, margin.reach)


def _range_of_delay(model: Model, name: str, within: Interval) -> _Part:
    margin = pure_delay_margin(model, name, up_to=within[1] if within[1] < math.inf else None)
    if margin.more_windows:
        raise UndecidedError(f"the stable windows of {printable(name, 40)} go on and on; give within=(low, high)")
    intervals = clipped(margin.windows, within)
    ends = []
    for end in sorted({end for interval in intervals for end in interval if 0 < end < math.inf}):
        gaps = [(abs(math.remainder(end - c.first_delay, c.period)), c.frequency) for c in margin.crossings]
        ends += [(end, frequency) for gap, frequency in sorted(gaps)[:1] if gap < ON_CROSSING * end]
    return _Part(intervals, ends, math.inf, [], [], margin.evidence)
