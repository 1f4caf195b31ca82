"""The few colours that all plots share, chosen to differ in grey too."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...symbolic.algebra.names import GREEK, printable, symbol
from ...symbolic.models import Model
from ...symbolic.notation.latex import name_latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE = "#123a63"
MARK = "#c0392b"
STABLE = "#bfe3c0"
GUIDE = "#777777"
DASHES = ("-", "--", "-.", ":")


def literal(name: object) -> str:
    """A user's name, so that Matplotlib prints it and does not read it as mathematics."""
    return printable(name, 60).replace("$", r"\$")


def mathematical(name: str) -> str:
    r"""A name that is a symbol, set as mathematics. Any other stays text.

    >>> print(mathematical("tau1"), mathematical("K_p"), mathematical("depth"), mathematical("$x$"))
    $\tau_{1}$ $K_{p}$ depth \$x\$
    """
    if re.fullmatch("[kK][pid]", name):  # the gains of a PID controller
        return f"${name[0]}_{{{name[1]}}}$"
    match = re.fullmatch(r"([A-Za-z]+)(_[A-Za-z0-9]{1,12}|[0-9]{1,12})?", name)
    is_symbol = match and (len(match[1]) <= 2 or match[1] in GREEK.values())
    return f"${name_latex(name)}$" if is_symbol else literal(name)


def axis_label(name: str, model: Model) -> str:
    """A name is in seconds if it is a delay, or a summand of one. N in the delay 60/N is not."""
    summands = {part for delay in model.delays for part in getattr(delay, "as_ordered_terms", tuple)()}
    return mathematical(name) + " (s)" * bool(summands & {symbol(name), -symbol(name)})


def finish(ax: Axes, x: str, y: str, title: str = "") -> None:
    ax.set(xlabel=x, ylabel=y, title=title)
    ax.grid(alpha=0.25)
    legend(ax)


def legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.9)


def split(ax: Axes, ratio: float = 1) -> Axes:
    """Shrink `ax` to the top of its place, and return new axes below it that share its x axis."""
    place = ax.get_subplotspec()
    if place is None:
        return ax.twinx()
    grid = place.subgridspec(2, 1, height_ratios=(ratio, 1))
    ax.set_subplotspec(grid[0])
    ax.tick_params(labelbottom=False)
    return ax.figure.add_subplot(grid[1], sharex=ax)
