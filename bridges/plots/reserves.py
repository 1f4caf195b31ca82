"""The values that keep a reserve, hatched within those that are stable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...numeric.parameters.intervals import Interval, clipped
from ..parameters.reserve import WORDS
from ..parameters.reserve_results import Limits, ReserveMargin, ReserveRange
from ..planes.reserve_chart import ReserveChart
from .charts import draw_chart
from .counts import draw_margin, draw_range
from .style import DASHES, LINE, MARK, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_reserve_margin(result: ReserveMargin, ax: Axes) -> None:
    plain, ends = result.plain, [end for end, _ in result.limits[:11]]
    draw_margin(replace(plain, up_to=1.5 * ends[-1]) if ends and math.isinf(plain.value) else plain, ax)
    for line in ax.lines:
        if str(line.get_label()).startswith("margin"):
            line.set_label(f"without a reserve: {plain.value:.5g}")
    _hatch(ax, result.windows, result.limits)
    ax.set_title(f"Delay margin {result.value:.6g} with {result.reserve}", fontsize="medium")


def draw_reserve_range(result: ReserveRange, ax: Axes) -> None:
    draw_range(result.plain, ax, [end for end, _ in result.limits])
    _hatch(ax, result.intervals, result.limits)
    ax.set_title(f"{ax.get_title()}, and with {result.reserve}", fontsize="medium")


def draw_reserve_chart(result: ReserveChart, ax: Axes) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    chart = result.deflated or result
    draw_chart(chart.plain, ax)
    rings = (ring for _, part in chart.regions for ring in (part.exterior, *part.interiors))
    outline = Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))
    patch = PathPatch(outline, facecolor="white", edgecolor=MARK, hatch="\\\\", linewidth=1.2, zorder=2.5)
    ax.add_artist(patch)
    shown = ax.get_legend()
    assert shown
    traced = "\n(estimated)" * (chart.curves.evidence == "estimated")
    handles = [*filter(None, shown.legend_handles), patch]
    labels = [*(text.get_text() for text in shown.get_texts()), "keeps the\nreserve" + traced]
    ax.legend(handles, labels, fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    ax.set_title(f"With {result.reserve}", fontsize="medium")


def _hatch(ax: Axes, intervals: Sequence[Interval], limits: Limits) -> None:
    shown = ax.get_xlim()
    for index, span in enumerate(clipped(intervals, shown)[:500]):
        label = None if index else "keeps the reserve"
        ax.axvspan(*span, facecolor="none", edgecolor=LINE, hatch="\\\\", linewidth=0, alpha=0.5, label=label)
    for limit, dashes in zip(list(WORDS)[1:], (DASHES[0], *DASHES[2:]), strict=True):
        ends = [end for end, cause in limits if cause == limit and shown[0] <= end <= shown[1]]
        label = f"{WORDS[limit]}: {', '.join(f'{end:.5g}' for end in ends[:4])}{', ...' * (len(ends) > 4)}"
        for index, end in enumerate(ends[:40]):
            ax.axvline(end, color="black", linestyle=dashes, linewidth=1, label=None if index else label)
    legend(ax)
