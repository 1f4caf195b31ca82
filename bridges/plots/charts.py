"""Stability charts."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitWarning, LimitError, UndecidedError
from ..planes.charts import Chart
from ..planes.regions import Region
from .style import LINE, MARK, STABLE, axis_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREYS = ("0.72", "0.62", "0.52", "0.42")  # for the lowest counts; all are darker than STABLE is in grey
MARKS = (
    (Chart.ON_BOUNDARY, ".", MARK, "on a boundary"),
    (Chart.UNSETTLED, "x", MARK, "not settled"),
    (Chart.UNDEFINED, "+", "0.6", "undefined"),
)
HATCHES = {Chart.ON_BOUNDARY: "..", Chart.UNSETTLED: "xx", Chart.UNDEFINED: "//"}
VISIBLE = 1e-5  # of the frame's area; a smaller region gets no line in the legend
GAP = 1e-3  # of the frame's area; unsettled slivers that cover less lie hidden under the curves
CROWD = 60  # more curves than this are drawn finer


def draw_chart(result: Chart, ax: Axes) -> None:
    """The curves, and the regions between them. Where either cannot be had, the grid's counts fill the frame."""
    from matplotlib.collections import LineCollection

    chart = result.deflated or result
    try:
        curves = chart.boundaries
    except UndecidedError as problem:
        warnings.warn(f"only the grid's counts are drawn: {problem}", DelayKitWarning, stacklevel=3)
        return draw_grid(result, ax)
    except LimitError as problem:
        raise LimitError(f'{problem}. To plot the counts alone, use kind="grid" or --grid') from None
    try:
        regions = chart.regions
    except (LimitError, UndecidedError) as problem:
        warnings.warn(f"the shading is that of the grid: {problem}", DelayKitWarning, stacklevel=3)
        regions = ()
    if regions:
        _draw_regions(result, regions, ax)
    else:
        draw_grid(result, ax)
    if len(curves) > CROWD:
        ax.add_collection(LineCollection(curves, colors=LINE, linewidths=0.3))
    else:
        for curve in curves:
            ax.plot(*curve.T, color=LINE, linewidth=0.9)
    if regions and (note := chart.curves.note):
        words = textwrap.fill(note, 110)
        place = {"xycoords": ax.xaxis.label, "xytext": (0, -4), "textcoords": "offset points"}
        ax.annotate(words, (0.5, 0), ha="center", va="top", fontsize="x-small", parse_math=False, **place)  # type: ignore[arg-type]
    return None


def draw_grid(result: Chart, ax: Axes) -> None:
    """The count at each point of the grid, and no curves."""
    chart = result.deflated or result
    (x, y), counts = chart.grids, chart.unstable_roots
    _shade_grid(chart, _levels(counts), ax)
    handles: list[object] = []
    for code, marker, colour, label in MARKS:
        rows, columns = np.nonzero(counts == code)
        if len(rows):
            handles += ax.plot(x[rows], y[columns], marker, color=colour, markersize=3, label=label)
    _finish(result, counts, handles, ax)


def _shade_grid(chart: Chart, levels: Array, ax: Axes) -> None:
    from matplotlib.colors import ListedColormap

    orders = [np.argsort(grid) for grid in chart.grids]
    x, y = (grid[order] for grid, order in zip(chart.grids, orders, strict=True))
    counts = chart.unstable_roots[np.ix_(*orders)]
    shades = np.ma.masked_array(_shades(counts, levels), counts < 0)
    colours = ListedColormap([STABLE, *GREYS])
    ax.pcolormesh(x, y, shades.T, shading="nearest", cmap=colours, vmin=-0.5, vmax=len(GREYS) + 0.5, rasterized=True)


def _draw_regions(result: Chart, regions: Sequence[Region], ax: Axes) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    def outline(chosen: Array) -> Path:
        polygons = (regions[index].polygon for index in np.flatnonzero(chosen).tolist())
        rings = (ring for polygon in polygons for ring in (polygon.exterior, *polygon.interiors))
        return Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))

    counts = np.array([region.unstable_roots for region in regions])
    areas = np.array([region.polygon.area for region in regions])
    visible = counts[areas >= VISIBLE * areas.sum()]
    if areas[counts == Chart.UNSETTLED].sum() < GAP * areas.sum():
        visible = visible[visible != Chart.UNSETTLED]
    else:  # the grid shows through the hatching
        chart = result.deflated or result
        visible = np.append(visible, chart.unstable_roots[chart.unstable_roots > 0])
        _shade_grid(chart, _levels(visible), ax)
    shades = _shades(counts, _levels(visible))
    # add_artist spares the walk along every edge by which add_patch finds the limits.
    for shade, colour in enumerate([STABLE, *GREYS]):
        if (shades == shade).any():
            ax.add_artist(PathPatch(outline(shades == shade), facecolor=colour, linewidth=0))
    handles: list[object] = []
    for code, _, colour, label in MARKS:
        if code in visible:
            patch = PathPatch(outline(counts == code), hatch=HATCHES[code], edgecolor=colour, linewidth=0)
            patch.set_facecolor("none" if code == Chart.UNSETTLED else "white")
            patch.set_label(label)
            handles.append(ax.add_artist(patch))
    x, y = ((grid.min(), grid.max()) for grid in result.grids)
    ax.update_datalim(np.transpose([x, y]))
    ax.set(xlim=x, ylim=y)
    _finish(result, visible, handles, ax)


def _levels(counts: Array) -> Array:
    return np.unique(counts[counts > 0])[: len(GREYS)]


def _shades(counts: Array, levels: Array) -> Array:
    """0 if stable, and from 1 the place in GREYS. Marks stay as they are."""
    return np.where(counts > 0, np.searchsorted(levels, counts, side="right").clip(1), counts)


def _finish(result: Chart, counts: Array, marks: list[object], ax: Axes) -> None:
    from matplotlib.patches import Patch

    but = " but for\nthe roots at 0" if result.deflated else ""
    handles: list[object] = [Patch(facecolor=STABLE, edgecolor=LINE, label=f"stable{but}")]
    levels = _levels(counts)
    for level, grey in zip(levels, GREYS, strict=False):
        more = " or more" if level == levels[-1] and counts.max() > level else ""
        label = "an unstable chain" if level == Chart.INFINITE else f"{level}{more} unstable"
        handles.append(Patch(facecolor=grey, edgecolor=LINE, label=label))
    ax.legend(handles=handles + marks, fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    across, up = (axis_label(name, result.model) for name in result.names)
    ax.set(xlabel=across, ylabel=up, title="Roots right of the imaginary axis")
