"""The gains that stabilise a PI or PID loop with dead time."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitWarning, InputError, LimitError, UndecidedError
from ...numeric.parameters.intervals import Interval
from ...symbolic.models import PID, Model, feedback
from ...symbolic.models.connections import as_block
from ...symbolic.notation.inputs import as_float
from ..lowering.numeric_form import with_numbers
from ..parameters.reserve import Reserve
from ..result import Rows, Table, cell, intervals_text
from .charts import Chart, read_grid, stability_chart
from .counter import Counter
from .pid_frame import POINTS, gain_frame
from .pid_limits import KpRange, Plant, Polygons, kp_range, padded, polygons_at
from .reserve_chart import ReserveChart, chart_with

C = TypeVar("C", bound=Chart)
GROWTHS = 5
POLYGON_POINTS = 41  # the polygons do not come from the grid


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PolygonChart(Chart):
    """The chart over (ki, kd) at one `kp`. Each of the `polygons` is convex, and has rows (ki, kd) anticlockwise.

    If they are not `bounded`, they are cut off some way past their last vertex.
    """

    kp: float
    _found: Polygons

    title = "Stabilising gains"
    derived = (*Chart.derived, "polygons", "bounded")

    @property
    def polygons(self) -> tuple[Array, ...]:
        return self._found.vertices

    @property
    def bounded(self) -> bool:
        return self._found.bounded

    def _polygon_rows(self) -> Rows:
        count = len(self.polygons)
        words = f"{count} convex polygon{'s' * (count > 1)}{', unbounded and cut off' * (not self.bounded)}"
        return [
            (f"stable (ki, kd) at kp = {cell(self.kp)}", f"{words} ({self._found.evidence})" if count else "none found")
        ]

    def _rows(self) -> Rows:
        return self._polygon_rows() + super()._rows()

    def _table(self) -> Table:
        rows = [(number, *vertex) for number, polygon in enumerate(self.polygons, 1) for vertex in polygon]
        return ("polygon", "ki", "kd"), rows


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GainChart(Chart):
    """The chart over (kp, ki) at one `kd`."""

    kd: float
    _plant: Model
    _range: KpRange | None

    title = "Stabilising gains"
    derived = (*Chart.derived, "kp_intervals", "polygons")

    @cached_property
    def _kp(self) -> KpRange:
        with np.errstate(all="ignore"):
            return self._range or kp_range(Plant(self._plant), Counter(self.model, self.names), self.kd)

    @property
    def kp_intervals(self) -> tuple[Interval, ...]:
        """The open intervals of kp in which some ki stabilises, whatever the grids."""
        return self._kp.intervals

    @property
    def kp_range(self) -> Interval | None:
        """From the least to the greatest kp at which some ki stabilises; None if none was found."""
        return (self.kp_intervals[0][0], self.kp_intervals[-1][1]) if self.kp_intervals else None

    @cached_property
    def section(self) -> PolygonChart | None:
        """If the chart has a single kp, the chart over (ki, kd) there."""
        return _over_ki_and_kd(self._plant, float(self.grids[0][0]), None, None) if len(self.grids[0]) == 1 else None

    @property
    def polygons(self) -> tuple[Array, ...] | None:
        """Those of the `section`."""
        return self.section.polygons if self.section else None

    def _rows(self) -> Rows:
        found = f"{intervals_text(self.kp_intervals)} ({self._kp.evidence})" if self.kp_intervals else "none found"
        rows: Rows = [("some ki stabilises for kp in", found)]
        try:
            rows += self.section._polygon_rows() if self.section else []
        except (UndecidedError, LimitError) as problem:
            rows.append(("stable (ki, kd)", f"not settled: {problem}"))
        return rows + super()._rows()

    def _table(self) -> Table | None:
        section = self.__dict__.get("section")  # the rows have asked for it
        return section._table() if section else None


def stabilizing_gains(
    plant: object,
    kd: Any = 0,
    *,
    kp: Any = None,
    ki: Any = None,
    gain_margin: float | None = None,
    phase_margin: float | None = None,
    decay: float | None = None,
) -> GainChart | PolygonChart | ReserveChart:
    """The chart over (kp, ki) of a plant under PID control at this `kd`, and the range of kp that some ki stabilises.

    At a single `kp`, the result has the `polygons` of stable (ki, kd) too; with `kd` None or a grid, it is the chart
    over those two. Without grids, a chart is framed around the stable gains. With a `gain_margin`, a
    `phase_margin` or a `decay` rate, it is the chart of the gains that keep them, and its `plain` has the rest.

    >>> gains = stabilizing_gains("exp(-s)/(s + 1)")
    >>> gains.closed_form.curve["kp"], [round(end, 4) for end in gains.kp_range]
    (omega*sin(omega) - cos(omega), [-1.0, 2.2618])
    """
    model = with_numbers(as_block(plant))
    if (model.inputs, model.outputs) != (1, 1):
        raise InputError("the plant must have one input and one output")
    reserve, is_free = Reserve.of(feedback(model), gain_margin, phase_margin, decay), kp is None and ki is None
    is_framed = kp is None or ki is None
    kp = None if kp is None else read_grid("kp", kp)
    chart: GainChart | PolygonChart
    if kd is None or (np.iterable(kd) and not isinstance(kd, str)):
        if kp is None or len(kp) != 1:
            raise InputError("kd must be one number, unless kp is: a chart is over (kp, ki) or over (ki, kd)")
        chart = _over_ki_and_kd(model, float(kp[0]), ki, kd)
        is_empty, where = not chart.polygons, f"kp = {chart.kp:g}"
    else:
        chart = _over_kp_and_ki(model, kp, ki, as_float(kd, "kd"))
        is_empty, where = is_framed and not chart.stable.any(), f"kd = {chart.kd:g}"
    if is_empty:
        warnings.warn(f"no stabilising gains were found at {where}", DelayKitWarning, stacklevel=2)
    return _with_reserve(chart, reserve, is_free) if reserve else chart


def _with_reserve(plain: Chart, reserve: Reserve, is_free: bool) -> ReserveChart:
    """A frame that `is_free` grows while it cuts the stable region off short of any gains that keep the reserve."""
    chart = wider = chart_with(plain, reserve, None)
    for _ in range(GROWTHS * (is_free and isinstance(plain, GainChart))):
        if wider.stable.any() or (stable := wider.plain.stable).sum() == stable[1:-1, 1:-1].sum():
            break
        grids = {name: 8 * grid for name, grid in zip(wider.names, wider.grids, strict=True)}
        grown = stability_chart(plain.model, grids)
        wider = chart_with(replace(plain, grids=grown.grids, unstable_roots=grown.unstable_roots), reserve, None)
    chart = wider if wider.stable.any() else chart
    if plain.stable.any() and not chart.stable.any():
        warnings.warn(f"no point of the chart keeps the reserve ({reserve})", DelayKitWarning, stacklevel=3)
    return chart


def _over_kp_and_ki(model: Model, kp: Array | None, ki: Any, kd: float) -> GainChart:
    loop, found = feedback(model, PID("kp", "ki", kd)), None
    if kp is None or ki is None:
        with np.errstate(all="ignore"):
            plant, counter = Plant(model), Counter(loop, ("kp", "ki"))
            if kp is None:
                found = kp_range(plant, counter, kd)
                if found.intervals and np.isfinite(found.intervals).all():
                    kp = _grid(None, padded(np.reshape(found.intervals, (1, -1)), 0.05)[0], POINTS)
            frame = gain_frame(plant, counter, kd, kp)
        kp, ki = _grid(kp, frame[0], POINTS), _grid(ki, frame[1], POINTS)
    return _as(GainChart, stability_chart(loop, {"kp": kp, "ki": ki}))(kd=kd, _plant=model, _range=found)


def _over_ki_and_kd(model: Model, kp: float, ki: Any, kd: Any) -> PolygonChart:
    loop = feedback(model, PID(kp, "ki", "kd"))
    with np.errstate(all="ignore"):
        found = polygons_at(Plant(model), Counter(loop, ("ki", "kd")), kp)
    grids = {"ki": _grid(ki, found.frame[0], POLYGON_POINTS), "kd": _grid(kd, found.frame[1], POLYGON_POINTS)}
    return _as(PolygonChart, stability_chart(loop, grids))(kp=kp, _found=found)


def _grid(given: Any, ends: Array, points: int) -> Any:
    return np.linspace(ends[0], ends[1], points) if given is None else given


def _as(kind: type[C], chart: Chart) -> Callable[..., C]:
    return partial(kind, **{field.name: getattr(chart, field.name) for field in fields(Chart)})
