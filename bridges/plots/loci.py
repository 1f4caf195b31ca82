"""A root locus, with the direction of each branch and the value at each crossing."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...numeric.arrays import Array
from ..loci.root_locus import RootLocus
from .style import GUIDE, LINE, MARK, mathematical

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELS, ARROWS = 12, 60
SHORTEST = 0.03  # of the picture; a shorter branch has no room for an arrow
LINE_HEIGHT = 0.055  # of the picture; labels stay this far apart


def draw_locus(result: RootLocus, ax: Axes) -> None:
    name = mathematical(result.name)
    for _, roots in result.branches:
        ax.plot(roots.real, roots.imag, color=LINE, linewidth=1.3 if len(result.branches) < ARROWS else 0.6)
    ax.axvline(0, color="black", linewidth=1)
    _frame(result, ax)
    for end, place, marker in ((min, 0, "x"), (max, -1, "o")):
        value = end((values[place] for values, _ in result.branches), default=math.nan)
        if abs(value - result.within[place]) <= 1e-5 * (result.within[1] - result.within[0]):
            points = np.array([roots[place] for values, roots in result.branches if values[place] == value])
            label = f"{name} = {result.within[place]:.6g}"
            size = 7 if marker == "x" else 4 if len(points) < ARROWS else 2
            ax.plot(points.real, points.imag, marker, color="black", markersize=size, label=label, zorder=4)
    if ax.get_xlim()[0] <= result.right_of:
        ax.axvline(result.right_of, color=GUIDE, linestyle=":", label="edge of the search")
    for _, roots in result.branches[:: 1 + len(result.branches) // ARROWS]:
        _arrow(roots, ax)
    _crossings(result, ax, name)
    title = f"Root locus as {name} rises from {result.within[0]:.6g} to {result.within[1]:.6g}"
    ax.set(xlabel="real part (1/s)", ylabel="imaginary part (rad/s)", title=title)
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:  # below, since branches fill the picture
        ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, frameon=False)


def _frame(result: RootLocus, ax: Axes) -> None:
    """Leave out the long way to infinity, and leave room right of the axis for the values."""
    points = np.concatenate([np.zeros(1), *(roots for _, roots in result.branches)])
    if math.isfinite(result._reach):
        points = points[np.abs(points) <= result._reach]
    left, right, top = points.real.min(), points.real.max(), np.abs(points.imag).max()
    width = (right - left) or top or 1.0
    right = max(right, 0.22 * width * bool(result.crossings))
    ax.set(xlim=(left - 0.04 * width, right + 0.04 * width), ylim=np.array([-1.1, 1.1]) * (top or width / 2))


def _arrow(roots: Array, ax: Axes) -> None:
    """Halfway along what the picture shows of the branch, and on a long one at two places."""
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    roots = roots[(roots.real <= right) & (np.abs(roots.imag) <= high)]
    moves = np.diff(roots)
    way = np.cumsum(np.hypot(moves.real / (right - left), moves.imag / (high - low)))
    if not len(way) or way[-1] < SHORTEST:
        return
    for share in (0.25, 0.75) if way[-1] > 0.4 else (0.5,):
        index = int(np.searchsorted(way, share * way[-1]))
        tail, head = roots[index], roots[index + 1]
        style = {"arrowstyle": "-|>", "color": LINE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0, "mutation_scale": 13}
        ax.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style)


def _crossings(result: RootLocus, ax: Axes, name: str) -> None:
    """Crossings at one place, as those of a delay are, share a label."""
    low, high = ax.get_ylim()
    shown = [crossing for crossing in result.crossings if crossing.frequency <= high]
    if shown:
        heights = np.array([sign * crossing.frequency for crossing in shown for sign in (1, -1)])
        ax.plot(0 * heights, heights, "D", color=MARK, mfc="white", markersize=5, label="crossing", zorder=5)
    places: dict[float, list[float]] = {}
    for crossing in shown:
        same = (w for w in places if math.isclose(w, crossing.frequency, rel_tol=1e-6))
        places.setdefault(next(same, crossing.frequency), []).append(crossing.value)
    taken: list[float] = []
    for frequency, values in list(places.items())[:LABELS]:
        free = (y for y in (frequency, -frequency) if all(abs(y - t) > LINE_HEIGHT * (high - low) for t in taken))
        if (y := next(free, None)) is not None:
            rise = -12 if any(0 < t - y < 3 * LINE_HEIGHT * (high - low) for t in taken) and len(places) < 4 else 5
            taken.append(y)
            text = f"{name} = " + ", ".join(f"{value:.5g}" for value in values[:3]) + ", ..." * (len(values) > 3)
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
            ax.annotate(text, (0, y), (7, rise), textcoords="offset points", color=MARK, fontsize="small", bbox=box)
    if chains := [f"{crossing.value:.5g}" for crossing in result.crossings if math.isinf(crossing.frequency)]:
        ax.plot([], [], " ", label=f"a chain crosses at {name} = {', '.join(chains[:3])}")
