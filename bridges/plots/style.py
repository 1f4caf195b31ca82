"""The few colours that all plots share, chosen to differ in grey too."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...symbolic.algebra.names import printable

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
