"""The part of a chart's stable region that keeps a reserve."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, LimitError, UndecidedError
from ...numeric.evidence import Evidence
from ...numeric.planes.curve import STRAY, Curve, Frame
from ...numeric.planes.outline import Fineness, outline
from ...numeric.spectrum.marching import UNSETTLED
from ...symbolic.algebra.names import printable
from ...symbolic.models import Model
from ..parameters.reserve import WORDS, Limit, Path, Reserve
from ..result import Rows, cell
from .boundary_curves import Curves
from .charts import Chart
from .counter import Effort
from .regions import Region

if TYPE_CHECKING:
    from shapely import MultiPolygon

FINE, COARSE = Fineness(32, 1e-9, 14), Fineness(10, 2e-3, 1)  # coarse, where each point takes a count of its own
CONFIRMED = 2  # points of each verdict, on each path


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ReserveChart(Chart):
    """`stable`, `boundaries` and `regions` are those of the points that keep the `reserve`; `plain` is the chart
    without it. Where a stable point lacks it, `limited_by` names the first part that fails, and `unstable_roots`
    counts the roots that this part puts right of its line.
    """

    reserve: Reserve
    limited_by: Array
    plain: Chart
    _ends: tuple[tuple[Limit, Chart], ...]
    _paths: tuple[Path, ...]

    title = "Stability chart with a reserve"

    @cached_property
    def closed_form(self) -> None:
        """`plain` has the formulas of the stability boundary."""
        return None

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """Only those that keep the reserve, by falling area."""
        from shapely.geometry.polygon import orient

        parts = sorted(self._kept[0].geoms, key=lambda part: -part.area)
        return tuple(Region(0, orient(part)) for part in parts)

    def _curves_in(self, frame: Frame) -> Curves:
        region, notes = self._kept
        rings = (np.array(ring.coords) for part in region.geoms for ring in (part.exterior, *part.interiors))
        lines = (line for ring in rings for line in _off_frame(ring, frame))
        curves = tuple(Curve(line, np.full(len(line), np.nan), "pair", None) for line in lines)
        return Curves(curves, "estimated" if notes else "checked", " ".join(dict.fromkeys(notes)))

    def _counts_at(self, x: Array, y: Array) -> Array:
        counts = _quick_counts(self.plain, x, y)
        for _, chart in self._ends:
            if (left := counts == 0).any():
                counts[left] = _quick_counts(chart, x[left], y[left])
        for path in self._paths:
            if (left := counts == 0).any():
                counts[left] = _on_path(path, x[left], y[left])
        return counts

    @cached_property
    def _kept(self) -> tuple[MultiPolygon, list[str]]:
        """What the stable regions of the loop and of its ends share; traced afresh where a path takes some away."""
        import shapely

        if not (frame := self._frame):
            return shapely.MultiPolygon(), []
        charts = [self.plain, *(chart for _, chart in self._ends)]
        fineness = FINE if all(c._counter.scalar for c in charts) and all(p.family for p in self._paths) else COARSE
        try:
            if any(chart.curves.evidence == "estimated" for chart in charts) and fineness is FINE:
                raise UndecidedError("the curves may be incomplete")
            shared = _polygons(shapely.intersection_all([chart.stable_region for chart in charts]))
            notes = [chart.curves.note for chart in charts if chart.curves.note]
            if not any(path.end.imag or self._cuts(path, shared, fineness) for path in self._paths):
                return shared, notes
            parts = list(shared.geoms)
        except (LimitError, UndecidedError):
            parts, notes = [shapely.box(frame.left, frame.low, frame.right, frame.high)], []
        whole = []
        for box in _boxes(parts, frame):
            rings = outline(lambda x, y: self._counts_at(x, y) == 0, box, fineness)
            kept = shapely.Polygon()
            for ring in rings:
                kept = kept.symmetric_difference(_polygons(shapely.make_valid(shapely.Polygon(ring))))
            whole.append(kept)
        traced = f"The reserve's outline is traced from {fineness.points} x {fineness.points} points of the stable part"
        return _polygons(shapely.union_all(whole)), [
            *notes,
            f"{traced}; an island or the end of a spike may be missed.",
        ]

    def _cuts(self, path: Path, region: MultiPolygon, fineness: Fineness) -> bool:
        """Whether a loop that is stable at both ends of the path is unstable on the way, somewhere in the region."""
        import shapely

        shares = (np.arange(fineness.points) + 0.5) / fineness.points
        for part in region.geoms:
            left, low, right, high = part.bounds
            x, y = (grid.ravel() for grid in np.meshgrid(left + shares * (right - left), low + shares * (high - low)))
            is_in = shapely.contains_xy(part, x, y)
            x, y = x[is_in], y[is_in]
            if (is_met := _on_path(path, x, y) > 0).any():  # a chord may stray over its curve
                charts = [self.plain, *(chart for _, chart in self._ends)]
                if np.all([chart._counts_at(x[is_met], y[is_met]) == 0 for chart in charts], axis=0).any():
                    return True
        return False

    def _rows(self) -> Rows:
        rows = [row for row in self.plain._rows() if not row[0].startswith("boundary")]
        lost = [(f"lacks the {WORDS[limit]}", (self.limited_by == limit).sum() or None) for limit in list(WORDS)[1:]]
        kept = ("keeps the reserve", f"{self.stable.sum()} of {self.stable.size} points")
        unsettled = (self.unstable_roots == UNSETTLED) & self.plain.stable
        lost.append(("reserve not settled", unsettled.sum() or None))
        return [("reserve", self.reserve.described(self.model)), *rows, kept, *lost]

    def to_dict(self) -> dict[str, Any]:
        return Chart.to_dict(self) | {"plain": {"unstable_roots": self.plain.unstable_roots.tolist()}}


def chart_with(plain: Chart, reserve: Reserve, executor: Executor | None) -> ReserveChart:
    model, counts = plain.model.resolved(), plain.unstable_roots.copy()
    limits = np.where(counts == 0, "", "stability").astype("U12")
    ends = tuple((end.limit, _where_stable(plain, end.model, executor)) for end in reserve.ends(model, plain.names))
    for limit, chart in ends:
        lost = (counts == 0) & ~chart.stable
        counts[lost], limits[lost] = chart.unstable_roots[lost], limit
    paths, (x, y) = tuple(reserve.paths(model, plain.names)), np.meshgrid(*plain.grids, indexing="ij")
    is_checked = all(chart.evidence != "estimated" for chart in (plain, *(chart for _, chart in ends)))
    for path in paths:
        left = counts == 0
        counts[left] = found = _on_path(path, x[left], y[left])
        limits[left & (counts != 0)] = path.limit
        is_checked &= _confirms(path, x[left], y[left], found)
    return ReserveChart(
        model=plain.model,
        evidence="checked" if is_checked else "estimated",
        names=plain.names,
        grids=plain.grids,
        unstable_roots=counts,
        reserve=reserve,
        limited_by=limits,
        plain=plain,
        _counter=plain._counter,
        _ends=ends,
        _paths=paths,
    )


def _where_stable(plain: Chart, model: Model, executor: Executor | None) -> Chart:
    """The chart of another model, counted only at the points that are stable in `plain`."""
    counter, counts = type(plain._counter)(model, plain.names), np.full_like(plain.unstable_roots, UNSETTLED)
    points = np.array(np.meshgrid(*plain.grids, indexing="ij"))[:, plain.stable]
    is_checked = True
    if points.size:
        counts[plain.stable] = found = counter.over(points[0], points[1], executor)
        is_checked = (found != UNSETTLED).all() and counter.confirms(points, found)
    evidence: Evidence = "checked" if is_checked else "estimated"
    return Chart(
        model=model, evidence=evidence, names=plain.names, grids=plain.grids, unstable_roots=counts, _counter=counter
    )


def _quick_counts(chart: Chart, x: Array, y: Array) -> Array:
    """Where marching is not delicate, it gives up only on a boundary."""
    if chart._counter.scalar and not chart._counter.is_delicate:
        return chart._counter.over(x, y, effort=Effort.MARCH)
    return chart._counts_at(x, y)


def _on_path(path: Path, x: Array, y: Array) -> Array:
    """2 where a pair of roots reaches the axis on the way."""
    frequency = path.met(x, y).frequency if len(x) else x
    return np.where(np.isnan(frequency), 0, np.where(np.isinf(frequency), UNSETTLED, 2))


def _confirms(path: Path, x: Array, y: Array, found: Array) -> bool:
    """By `margins`, which speaks for all inputs at once."""
    for verdict in (2, 0)[: 1 + path.is_alone] if path.family else ():
        for index in np.random.default_rng(0).permutation(np.flatnonzero(found == verdict))[:CONFIRMED]:
            point = np.array([x[index], y[index]])
            try:
                agrees = np.isnan(path.met_by_margins(point.tolist())) == (verdict == 0)
            except DelayKitError:
                return False
            beside = point[:, None] * (1 + 1e-8 * np.array([[1, -1, 0, 0], [0, 0, 1, -1]]))
            if not agrees and (_on_path(path, *beside) == verdict).all():
                where = printable(", ".join(f"{n} = {cell(v)}" for n, v in zip(path.names, point, strict=True)))
                raise UndecidedError(
                    f"two ways of finding the {WORDS[path.limit]} disagree at {where}; "
                    "ask margins() at the points that matter"
                )
    return True


def _polygons(geometry: Any) -> MultiPolygon:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon" and part.area])


def _boxes(parts: list[Any], frame: Frame) -> list[Frame]:
    """Frames around the parts, with room for the stray of their chords. Those that overlap are joined."""
    import shapely

    room = 5 * STRAY * np.array([frame.right - frame.left, frame.high - frame.low])
    boxes = [shapely.box(*(np.array(part.bounds) + np.append(-room, room))) for part in parts]
    while len(joined := _polygons(shapely.union_all(boxes)).geoms) < len(boxes):
        boxes = [part.envelope for part in joined]
    return [
        Frame(max(left, frame.left), min(right, frame.right), max(low, frame.low), min(high, frame.high))
        for left, low, right, high in (box.bounds for box in boxes)
    ]


def _off_frame(ring: Array, frame: Frame) -> list[Array]:
    """The stretches of a closed ring that do not run along the frame."""
    sides = np.array(frame)
    is_on = np.abs(ring[:, [0, 0, 1, 1]] - sides) <= 1e-9 * np.repeat(sides[1::2] - sides[::2], 2)
    near = np.abs(ring[:, [0, 0, 1, 1]] - sides) <= STRAY * np.repeat(sides[1::2] - sides[::2], 2)
    along = (is_on[1:] & is_on[:-1]).any(axis=1) | ((near[1:] & near[:-1]).sum(axis=1) > 1)
    if not along.any():
        return [ring]
    first = int(along.argmax()) + 1
    pieces = np.split(np.roll(ring[:-1], -first, axis=0), np.flatnonzero(np.roll(along, -first)) + 1)
    return [piece for piece in pieces if len(piece) > 1]
