"""Stability charts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..planes.charts import Chart
from .style import LINE, MARK, STABLE, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHADES = 4
MARKS = (
    (Chart.ON_BOUNDARY, ".", MARK, "on a boundary"),
    (Chart.UNSETTLED, "x", MARK, "not settled"),
    (Chart.UNDEFINED, "+", "0.6", "undefined"),
)


def draw_chart(result: Chart, ax: Axes) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    but = " but for\nthe roots at 0" if result.deflated else ""
    result = result.deflated or result
    orders = [np.argsort(grid) for grid in result.grids]
    x, y = (grid[order] for grid, order in zip(result.grids, orders, strict=True))
    counts = result.unstable_roots[np.ix_(*orders)]
    levels = np.unique(counts[counts > 0])[:SHADES]
    greys = [str(shade) for shade in np.linspace(0.72, 0.42, SHADES)]
    shades = np.ma.masked_array(np.searchsorted(levels, counts, side="right"), counts < 0)
    colours = ListedColormap([STABLE, *greys])
    ax.pcolormesh(x, y, shades.T, shading="nearest", cmap=colours, vmin=-0.5, vmax=SHADES + 0.5, rasterized=True)
    for curve in result.boundaries:
        ax.plot(*curve.T, color=LINE, linewidth=1)
    handles: list[object] = [Patch(facecolor=STABLE, edgecolor=LINE, label=f"stable{but}")]
    for level, grey in zip(levels, greys, strict=False):
        more = " or more" if level == levels[-1] and counts.max() > level else ""
        label = "an unstable chain" if level == Chart.INFINITE else f"{level}{more} unstable"
        handles.append(Patch(facecolor=grey, edgecolor=LINE, label=label))
    for code, marker, colour, label in MARKS:
        rows, columns = np.nonzero(counts == code)
        if len(rows):
            handles += ax.plot(x[rows], y[columns], marker, color=colour, markersize=3, label=label)
    ax.legend(handles=handles, fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    delays = {name.name for delay in result.model.delays for name in delay.free_symbols}
    across, up = (literal(name) + " (s)" * (name in delays) for name in result.names)
    ax.set(xlabel=across, ylabel=up, title="Roots right of the imaginary axis")
