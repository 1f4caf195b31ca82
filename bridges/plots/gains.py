"""The stabilising gains of a PID loop."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..planes.pid_region import GainChart, PolygonChart
from .charts import draw_chart
from .style import LINE, MARK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELLED = 8  # more vertices than this get no coordinates
BACKING = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1.5}


def draw_gains(result: GainChart, ax: Axes) -> None:
    """With the ends of the range of kp marked. At a single kp, the polygons."""
    if result.section:
        draw_polygons(result.section, ax)
        return
    draw_chart(result, ax)
    low, high = ax.get_xlim()
    for interval in result.kp_intervals:
        for end, side in zip(interval, (1, -1), strict=True):
            if math.isfinite(end) and low <= end <= high:
                ax.axvline(end, color=MARK, linestyle="--", linewidth=1)
                ax.annotate(
                    f"$k_p = {end:.5g}$",
                    (end, 1),
                    (4 * side, -5),
                    xycoords=("data", "axes fraction"),
                    textcoords="offset points",
                    ha="left" if side > 0 else "right",
                    va="top",
                    fontsize="small",
                    bbox=BACKING,
                )
    ax.set_title(f"Stabilising gains at $k_d = {result.kd:.6g}$")


def draw_polygons(result: PolygonChart, ax: Axes) -> None:
    draw_chart(result, ax)
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    ax.set_autoscale_on(False)
    vertices = [(x, y) for polygon in result.polygons for x, y in polygon if left < x < right and low < y < high]
    for x, y in vertices:
        ax.plot(x, y, "o", color=LINE, markersize=4)
        if len(vertices) <= LABELLED:
            is_left, is_low = (
                x < (left + right) / 2,
                any(abs(u - x) < (right - left) / 4 and v > y for u, v in vertices),
            )
            ax.annotate(
                f"({x:.4g}, {y:.4g})",
                (x, y),
                (6 if is_left else -6, -5 if is_low else 5),
                textcoords="offset points",
                ha="left" if is_left else "right",
                va="top" if is_low else "bottom",
                fontsize="x-small",
                bbox=BACKING,
            )
    ax.set_title(f"Stabilising gains at $k_p = {result.kp:.6g}$")
