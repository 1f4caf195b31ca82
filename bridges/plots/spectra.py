"""Roots in the complex plane."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..spectrum.roots import Roots
from .style import GUIDE, LINE, MARK, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_roots(result: Roots, ax: Axes) -> None:
    values = result.values
    size = 36 if len(values) < 100 else 8
    kinds = (
        (values.real < 0, "stable", {"marker": "o", "facecolors": "none", "edgecolors": LINE}),
        (values.real == 0, "on the axis", {"marker": "s", "color": GUIDE}),
        (values.real > 0, "unstable", {"marker": "x", "color": MARK}),
    )
    for chosen, label, style in kinds:
        if chosen.any():
            ax.scatter(values.real[chosen], values.imag[chosen], size, label=label, zorder=3, **style)  # type: ignore[arg-type]
    for index in np.flatnonzero(result.multiplicities > 1)[:50]:
        place = (values[index].real, values[index].imag)
        ax.annotate(f"×{result.multiplicities[index]}", place, xytext=(6, 6), textcoords="offset points")
    ax.axvline(0, color="black", linewidth=1)
    shown = [line for line in result.asymptotes if line >= result.region[0] or line == result.asymptotes[0]]
    for index, line in enumerate(shown[:20]):
        ax.axvline(line, color=GUIDE, linestyle="--", linewidth=1, label=None if index else "neutral asymptote")
    if len(values) and math.isinf(result.region[1]):
        ax.axvline(result.region[0], color=GUIDE, linestyle=":", label="edge of the search")
    title = f"{result.count} roots, abscissa {result.abscissa:.6g}" if result.count else "No roots in the region"
    finish(ax, "real part (1/s)", "imaginary part (rad/s)", title)
