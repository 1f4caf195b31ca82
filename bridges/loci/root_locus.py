"""The paths of the characteristic roots as one parameter varies."""

from __future__ import annotations

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, InputError, UndecidedError
from ...numeric.loci.passages import LocusCrossing, Passages, merged
from ...numeric.loci.tracing import Collision, Tracer, arrays_of
from ...numeric.loci.window import FAR, FunctionAt, Window, window_for
from ...numeric.parameters.intervals import Interval
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.verdict import chain_side
from ...symbolic.algebra.names import printable, require_values
from ...symbolic.models import Model
from ...symbolic.notation.inputs import as_bounds, as_float
from ..files.saved_tables import Numbers, Tabular
from ..lowering.measured_loop import fitted
from ..parameters.ranges import ParameterRange, parameter_range, valid_parts
from ..result import Rows, Table, cell, intervals_text
from .factors import closed_for, factors_of

PROBES = (0.0, 0.031, 0.137, 0.291, 0.457, 0.619, 0.773, 0.911, 1.0)  # shares of the range; no round values inside
INSET = 1e-6  # of the range; how far a locus stops short of an end at which the model is singular
NARROWEST = 1e-9  # relative; rounding blurs the steps of a narrower range


class Branch(NamedTuple):
    """One root, at rising values of the parameter."""

    values: Array
    roots: Array


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RootLocus(Tabular):
    """`branches` hold every root with Re s >= `right_of` and |Im s| <= `height`, as often as its multiplicity.

    A branch ends only at an end of `within`, on the edge of that region, or on its way to infinity. `intervals`
    are the stable ones, or None if `parameter_range` has no answer.
    """

    name: str
    within: tuple[float, float]
    right_of: float
    height: float
    branches: tuple[Branch, ...]
    crossings: tuple[LocusCrossing, ...]
    collisions: tuple[Collision, ...]
    intervals: tuple[tuple[float, float], ...] | None
    note: str
    _reach: float
    """Past this modulus, a root is only on its way to infinity."""

    title = "Root locus"

    def _numbers(self) -> Numbers:
        rows = (
            (number, value, root.real, root.imag)
            for number, (values, roots) in enumerate(self.branches, 1)
            for value, root in zip(values.tolist(), roots.tolist(), strict=True)
        )
        return ("branch", self.name, "real", "imaginary"), rows

    def _rows(self) -> Rows:
        name, top = printable(self.name), f", |Im s| <= {cell(self.height)}" * math.isfinite(self.height)
        return [
            (name, f"from {cell(self.within[0])} to {cell(self.within[1])}"),
            ("region", f"Re s >= {cell(self.right_of)}{top}"),
            ("branches", len(self.branches)),
            ("crossings", len(self.crossings)),
            (f"stable for {name} in", None if self.intervals is None else intervals_text(self.intervals)),
            ("note", self.note or None),
        ]

    def _table(self) -> Table:
        events = [(value, f"two roots meet at {cell(root)}") for value, root in self.collisions]
        events += [(crossing.value, _told(crossing)) for crossing in self.crossings]
        return (self.name, "what happens"), sorted(events)


def _told(crossing: LocusCrossing) -> str:
    way, count = "right" if crossing.direction > 0 else "left", crossing.roots
    if math.isinf(count):
        return f"a neutral chain crosses to the {way}"
    if not crossing.frequency:
        return f"{'a real root passes' if count == 1 else f'{count} roots pass'} through 0 to the {way}"
    pairs = "a pair crosses" if count <= 2 else f"{count // 2} pairs cross"
    return f"{pairs} to the {way} at frequency {cell(crossing.frequency)}"


def root_locus(
    model: object, name: str, within: Any, right_of: float | None = None, *, height: float | None = None
) -> RootLocus:
    """The roots right of a line, as connected branches, while a gain, a delay or any name runs through `within`.

    A transfer function is an open loop, and is closed; if it lacks `name`, that is its gain. At every value the
    roots match a count by the argument principle. A `height` bounds |Im s|, as a neutral chain does unasked.

    >>> locus = root_locus("exp(-s)/s", "k", (0, 2))
    >>> [round(crossing.value, 6) for crossing in locus.crossings]
    [1.570796]
    """
    asked = as_bounds(within, "within")
    if not NARROWEST * max(map(abs, asked)) < asked[1] - asked[0] < math.inf:
        raise InputError(f"within needs finite bounds that rounding can tell apart, not {printable(within, 60)}")
    right_of = None if right_of is None else as_float(right_of, "right_of")
    if height is not None and (height := as_float(height, "height")) <= 0:
        raise InputError(f"height must be positive, not {height:g}")
    given, name, notes = closed_for(model, name)
    given = given.without_values([name])
    require_values(given.resolved().missing([name]))
    fixed, fits = fitted(given.resolved())
    shown = printable(name, 40)

    with np.errstate(all="ignore"):
        pieces, left_out = valid_parts(fixed, name, asked, True)
        factors = factors_of(fixed, name)
        regular = [_regular(factors, piece) for piece in pieces]
        probes = [f for piece in regular for function_at, _ in factors for f in _probes(function_at, piece, shown)]
        window = window_for(probes, right_of, height)
        region = window if right_of is None else window._replace(left=right_of)
        stable = _stable_range(fixed, name, asked)
        found = _Found([], [], [], [])
        for piece in regular:
            _follow(factors, piece, window, region, stable, shown, found)

    singular = [end for old, new in zip(pieces, regular, strict=True) for end in old if end not in new]
    notes += left_out + [f"The model is singular at {shown} = {cell(end)}; the locus stops short." for end in singular]
    notes += _beyond(window, probes, found, shown) + fits
    found.branches.sort(key=lambda branch: (branch.values[0], -branch.roots[0].real, -branch.roots.imag.sum()))
    return RootLocus(
        model=given,
        evidence="estimated" if fits else "checked",
        name=name,
        within=asked,
        right_of=region.left,
        height=window.top,
        branches=tuple(found.branches),
        crossings=tuple(merged(found.crossings, window.unit)),
        collisions=tuple(sorted(c for c in found.collisions if c.root >= region.left and c.value not in asked)),
        intervals=stable.intervals if stable else None,
        note=" ".join(notes),
        _reach=2 * window.far / FAR if found.escapes else math.inf,
    )


class _Found(NamedTuple):
    branches: list[Branch]
    crossings: list[LocusCrossing]
    collisions: list[Collision]
    escapes: list[float]


def _regular(factors: list[tuple[FunctionAt, int]], piece: Interval) -> Interval:
    """The piece, without an end at which the model is singular."""

    def moved(end: float, other: float) -> float:
        with suppress(InputError):
            for function_at, _ in factors:
                function_at(end)
            return end
        return end + INSET * (other - end)

    return moved(*piece), moved(*piece[::-1])


def _probes(function_at: FunctionAt, piece: Interval, name: str) -> list[CharacteristicFunction]:
    found = []
    for value in ((1 - share) * piece[0] + share * piece[1] for share in PROBES[::-1]):
        try:
            found.append(function_at(value))
        except DelayKitError as problem:
            raise type(problem)(f"at {name} = {value:.9g}, {problem}") from None
    return found[::-1]


def _stable_range(model: Model, name: str, within: Interval) -> ParameterRange | None:
    with suppress(DelayKitError):
        if (found := parameter_range(model, name, within)).evidence != "estimated":
            return found
    return None


def _follow(
    factors: list[tuple[FunctionAt, int]],
    piece: Interval,
    window: Window,
    region: Window,
    stable: ParameterRange | None,
    name: str,
    found: _Found,
) -> None:
    """Add the locus over one piece of the range. It is sampled between any two critical values, and judged there."""
    critical = {value for value, _ in stable.ends}.union(*stable.intervals) if stable else set()
    edges = sorted({*piece, *(value for value in critical if piece[0] < value < piece[1])})
    marks = [a + 0.4871 * (b - a) for a, b in itertools.pairwise(edges) if b - a > NARROWEST * abs(a)]
    unstable = set()
    for function_at, power in factors:
        tracer = Tracer(function_at, window, sorted({0.0, window.left, region.left}), name)
        tracer.run(*piece, marks)
        passages = Passages(function_at, window, *piece)
        for path in tracer.paths:
            found.crossings.extend([*passages.crossings(path)] * power)
            found.branches.extend(Branch(*arrays_of(part)) for part in [*passages.clipped(path, region)] * power)
            found.escapes.extend(node.value for node in (path[0], path[-1]) if abs(node.root) > window.far)
            unstable |= {node.value for node in path if node.root.real >= 0}
        if math.isfinite(window.top):
            found.crossings.extend(passages.chain_crossings(tracer.values))
        found.collisions.extend(tracer.collisions)
    for mark in marks if stable else ():
        assert stable
        is_stable = any(low < mark < high for low, high in stable.intervals)
        may_be_outside = math.isfinite(window.top) or found.escapes
        if is_stable == (mark in unstable) and (is_stable or not may_be_outside):
            raise UndecidedError(
                f"the locus and the crossing equations disagree on the stability at {name} = {mark:.9g}; "
                "rounding error is too large, so ask stability() at the values that matter"
            )


def _beyond(window: Window, probes: list[CharacteristicFunction], found: _Found, name: str) -> list[str]:
    """What to say of the roots that the window leaves out, right of its edge."""
    notes = []
    if math.isfinite(window.top):
        is_complete = all(chain_side(f) < 0 and f.extent(0)[1] <= window.top for f in probes)
        is_neutral = any(f.difference.is_neutral for f in probes)
        notes += ["A neutral chain has infinitely many roots above the region."] * is_neutral
        notes += [f"Crossings at frequencies above {cell(window.top)} are not listed."] * (not is_complete)
    if escapes := list(dict.fromkeys(f"{value:.3g}" for value in sorted(found.escapes))):
        notes.append(
            f"Roots pass through infinity near {name} = {', '.join(escapes[:6])}; "
            f"they are followed as far as |s| = {window.far:.3g}."
        )
    return notes
