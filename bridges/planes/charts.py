"""Stability charts over two parameters."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import DelayKitWarning, InputError, LimitError, UndecidedError
from ...numeric.planes.curve import Curve, Frame
from ...numeric.spectrum.marching import INFINITE, ON_BOUNDARY, UNSETTLED
from ...symbolic.algebra.names import printable
from ...symbolic.models import Model
from ...symbolic.planes.subdivision import subdivision
from ..files.saved_tables import Numbers, Tabular
from ..lowering.measured_loop import is_measured
from ..lowering.numeric_form import closed_system
from ..parameters.reserve import Reserve
from ..result import Rows, cell, plain
from ..spectrum.roots_at_zero import also_deflated
from .boundary_curves import Curves, boundary_curves
from .boundary_result import Boundary
from .counter import UNDEFINED, Counter, Effort
from .grid_tracing import traced_boundaries
from .measured_counter import MeasuredCounter
from .regions import Region, filled

if TYPE_CHECKING:
    from shapely import MultiPolygon


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Chart(Tabular):
    """``unstable_roots[i, k]`` is the count at ``grids[0][i]``, ``grids[1][k]``.

    It is ON_BOUNDARY (-1) where a root lies on the axis to within rounding, and INFINITE (2**31 - 1) where a
    neutral chain lies right of it. There is no count where it is UNSETTLED (-2), as none could be vouched for,
    or UNDEFINED (-3), as a delay is negative or the model has no meaning there.
    """

    names: tuple[str, str]
    grids: tuple[Array, Array]
    unstable_roots: Array
    _counter: Counter

    title = "Stability chart"
    ON_BOUNDARY, UNSETTLED, UNDEFINED, INFINITE = ON_BOUNDARY, UNSETTLED, UNDEFINED, INFINITE

    @property
    def note(self) -> str:
        """What the counts assume, if they come from measured data."""
        return self._counter.note

    @property
    def stable(self) -> Array:
        return np.asarray(self.unstable_roots == 0)

    @property
    def on_boundary(self) -> Array:
        return np.asarray(self.unstable_roots == ON_BOUNDARY)

    @property
    def _frame(self) -> Frame | None:
        """None if a grid has a single value."""
        left, right, low, high = (float(end) for grid in self.grids for end in (grid.min(), grid.max()))
        return Frame(left, right, low, high) if left < right and low < high else None

    def _curves_in(self, frame: Frame) -> Curves:
        try:
            return boundary_curves(self.model, self.names, frame)
        except UndecidedError as problem:
            note = f"The curves are traced from the grid, which can miss a narrow feature: {problem}."
        warnings.warn(note, DelayKitWarning, stacklevel=6)
        traced = traced_boundaries(self._counter, self.grids, self.unstable_roots)
        curves = (Curve(points, np.full(len(points), np.nan), "pair", None) for points in traced)
        return Curves(tuple(curves), "estimated", note)

    def _counts_at(self, x: Array, y: Array) -> Array:
        return self._counter.over(x, y, effort=Effort.SHORT_CONTOUR)

    @cached_property
    def curves(self) -> Curves:
        """The boundaries with their frequencies, sides and evidence. Only the ends of the grids matter to them."""
        return self._curves_in(self._frame) if self._frame else Curves((), self.evidence)

    @cached_property
    def boundaries(self) -> tuple[Array, ...]:
        """The curves along which the count changes, each as rows (x, y)."""
        return tuple(curve.points for curve in self.curves.curves if curve.kind != "edge")

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """The regions between the curves, by rising count and then by falling area."""
        if not self._frame:
            return ()
        regions, doubts = filled(self.curves.curves, self._frame, self._counts_at, self.grids, self.unstable_roots)
        if len(doubts):
            where = printable(", ".join(f"{name} = {at:.6g}" for name, at in zip(self.names, doubts[0], strict=True)))
            message = (
                f"{len(doubts)} of the chart's {len(regions)} regions are marked UNSETTLED, as their counts "
                f"contradict the curves; a curve may be missing around {where}"
            )
            warnings.warn(message, DelayKitWarning, stacklevel=3)
        return regions

    @cached_property
    def stable_region(self) -> MultiPolygon:
        """All the stable regions, as one Shapely geometry."""
        import shapely

        stable = shapely.union_all([region.polygon for region in self.regions if region.stable])
        return shapely.MultiPolygon(list(shapely.get_parts(stable)))

    @cached_property
    def closed_form(self) -> Boundary | None:
        """The boundaries as formulas, if both parameters enter linearly."""
        scalar = self._counter.scalar
        closed = scalar and subdivision(scalar.quasi, scalar.divisor, self.names, self.model.names, linear=True)
        return Boundary.of(self.model, self.names, closed) if closed else None

    def to_dict(self) -> dict[str, Any]:
        """If the curves are refused, `boundaries` is None and `boundary_note` says why."""
        try:
            curves = {"boundaries": plain(self.boundaries), "boundary_evidence": self.curves.evidence}
            note = self.curves.note
        except (LimitError, UndecidedError) as problem:
            curves, note = {"boundaries": None, "boundary_evidence": None}, str(problem)
        return super().to_dict() | curves | {"boundary_note": note}

    def _numbers(self) -> Numbers:
        x, y = (grid.ravel().tolist() for grid in np.meshgrid(*self.grids, indexing="ij"))
        return (*self.names, "unstable_roots"), zip(x, y, self.unstable_roots.ravel().tolist(), strict=True)

    def _rows(self) -> Rows:
        rows: Rows = [
            (printable(name), f"{len(grid)} values from {cell(grid.min())} to {cell(grid.max())}")
            for name, grid in zip(self.names, self.grids, strict=True)
        ]
        rows.append(("stable", f"{self.stable.sum()} of {self.stable.size} points"))
        rows.append(("on a boundary", self.on_boundary.sum() or None))
        rows.append(("not settled", (self.unstable_roots == UNSETTLED).sum() or None))
        rows.append(("model undefined, or a delay negative", (self.unstable_roots == UNDEFINED).sum() or None))
        rows.append(("note", self.note or None))
        curve = (self.closed_form and self.closed_form.curve) or {}
        return rows + [
            (f"boundary, {printable(name)}", value) for name, value in curve.items() if len(cell(value)) < 200
        ]


@also_deflated(lambda result: not result.stable.any())
def stability_chart(
    model: object,
    grids: Mapping[Any, Any],
    executor: Executor | None = None,
    *,
    gain_margin: float | None = None,
    phase_margin: float | None = None,
    decay: float | None = None,
) -> Chart:
    """The number of unstable roots at each point of a grid over two parameters, which may be delays.

    With a `gain_margin` (a factor), a `phase_margin` (degrees) or a `decay` rate, each must hold too.

    >>> stability_chart("s + k*exp(-tau*s)", {"k": [1, 2], "tau": [0.5, 1, 2]}).unstable_roots
    array([[0, 0, 2],
           [0, 2, 2]])
    """
    given = closed_system(model, "stability_chart")
    if not isinstance(grids, Mapping) or len(grids) != 2:
        raise InputError("a chart needs two parameters, as in {'k': values, 'tau': values}")
    given, names = two_names(given, list(grids))
    if reserve := Reserve.of(given, gain_margin, phase_margin, decay):
        from .reserve_chart import chart_with  # its result builds on this module's

        return chart_with(stability_chart(model, grids, executor), reserve, executor)
    x, y = (read_grid(name, values) for name, values in zip(names, grids.values(), strict=True))
    limits.require(len(x) * len(y), limits.GRID_POINTS, "points in the chart")
    counter = (MeasuredCounter if is_measured(given) else Counter)(given, names)
    for name, grid in zip(names, (x, y), strict=True):
        if grid.min() < 0 and any(delay.is_Symbol and delay.name == name for delay in counter.model.delays):
            raise InputError(f"a delay is negative at {printable(name, 40)} = {grid.min():g}; start its grid at 0")
    points = np.array([np.repeat(x, len(y)), np.tile(y, len(x))])
    counts = counter.over(points[0], points[1], executor)
    if (counts < ON_BOUNDARY).all():
        raise counter.refusal(points[:, counts.argmax()])
    if (unsettled := counts == UNSETTLED).any():
        reason = counter.refusal(points[:, unsettled.argmax()])
        message = f"{unsettled.sum()} of the chart's {counts.size} points are marked UNSETTLED; {reason}"
        warnings.warn(message, DelayKitWarning, stacklevel=3)
    return Chart(
        model=given,
        evidence="checked" if counter.confirms(points, counts) else "estimated",
        names=names,
        grids=(x, y),
        unstable_roots=counts.reshape(len(x), len(y)),
        _counter=counter,
    )


def two_names(model: Model, names: list[Any]) -> tuple[Model, tuple[str, str]]:
    model, first = model.recalling(names[0])
    model, second = model.recalling(names[1])
    if first == second:
        raise InputError(f"both axes are {printable(first, 40)}; a chart needs two different parameters")
    return model.without_values([first, second]), (first, second)


def read_grid(name: str, values: Any) -> Array:
    what = f"the grid of {printable(name, 40)}"
    limits.require(len(values) if hasattr(values, "__len__") else 0, limits.GRID_POINTS, f"points in {what}")
    if isinstance(values, tuple) and len(values) == 3 and type(values[2]) is int and values[2] >= 10:
        warnings.warn(f"{what} is these three values; for a range use numpy.linspace", DelayKitWarning, stacklevel=5)
    try:
        grid = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of real numbers") from None
    if not grid.size or grid.ndim > 1 or not np.isfinite(grid).all():
        raise InputError(f"{what} is empty" if not grid.size else f"{what} must be a flat list of finite numbers")
    return grid
