"""Responses in time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...symbolic.models import Equations
from ..design.delayed_feedback import Comparison
from ..simulation.metrics import SETTLED
from ..simulation.response import Response
from .style import DASHES, GUIDE, LINE, MARK, STABLE, finish, split

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = (LINE, MARK, GUIDE)
MOST_CURVES = 12


def draw_response(result: Response, ax: Axes) -> None:
    below = ax if result.u is None else split(ax, 2)
    labelled, count = list(result.labelled().items()), result.model.outputs
    for columns, axes in ((labelled[:count][:MOST_CURVES], ax), (labelled[count:][:MOST_CURVES], below)):
        for k, (name, values) in enumerate(columns):
            axes.plot(
                result.t,
                values,
                color=COLOURS[k % 3],
                linestyle=DASHES[k % 4],
                label=_literal(name) if len(columns) > 1 else None,
            )
    final, _, overshoot, settling = result.metrics()
    if final is not None and settling and overshoot is not None:
        band = SETTLED * abs(final if result._trajectory.history.at_rest else final - np.atleast_2d(result.y)[0, 0])
        which = f"{_literal(labelled[0][0])} " if count > 1 else ""
        ax.axhspan(final - band, final + band, color=STABLE, zorder=0)
        ax.axvline(
            settling, color=GUIDE, linestyle=":", label=f"{which}settles at {settling:.4g}, overshoot {overshoot:.1f} %"
        )
    ax.set_xlim(0, result.t[-1])
    # Equations come from any field, so their unit of time is not known.
    named = isinstance(result.model, Equations)
    time, output = ("time t", _literal(labelled[0][0]) if count == 1 else "value") if named else ("time (s)", "output")
    finish(ax, time if result.u is None else "", output)
    if result.u is not None:
        finish(below, "time (s)", "control")


def _literal(name: str) -> str:
    """Matplotlib would take dollar signs for mathematics, and hide a label that starts with an underscore."""
    return " " * name.startswith("_") + name.replace("$", r"\$")


def draw_comparison(result: Comparison, ax: Axes) -> None:
    for k, (name, response) in enumerate(result.responses.items()):
        label = f"{name}, phase margin {min(result.margins[name].phase_margin, 180):.4g}°"
        ax.plot(
            response.t,
            np.atleast_2d(response.y)[0],
            color=COLOURS[::-1][k],
            linestyle=DASHES[k],
            linewidth=4 - k,
            label=label,
        )
    finish(ax, "time (s)", "first state")
