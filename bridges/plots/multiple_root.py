"""A multiple root among the other roots, and against the delay."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...numeric.errors import InputError
from ...symbolic.algebra.names import require_values
from ...symbolic.algebra.numbers import decimal
from ..design.multiple_root import MultipleRoot
from .spectra import draw_roots
from .style import GUIDE, LINE, MARK, finish, legend, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DELAYS = 80


def draw_multiple_root(result: MultipleRoot, ax: Axes) -> None:
    """The roots of the exact design: with its gains rounded to floats, the multiple one would be a cluster."""
    if result._count is None:
        return draw_root_by_delay(result, ax)
    others = result._count.others
    values, orders = np.append(others.values, result.root), np.append(others.multiplicities, result.multiplicity)
    draw_roots(replace(others, values=values, multiplicities=orders, abscissa=result.abscissa), ax)
    ax.scatter(result.root, 0, 160, marker="D", facecolors="none", edgecolors=GUIDE, label="multiple root")
    return legend(ax)


def draw_root_by_delay(result: MultipleRoot, ax: Axes) -> None:
    critical = result._critical
    if critical is None:
        require_values((result._equation.names | {x.name for x in result.exact_root.free_symbols}) - set(result.values))
        raise InputError("this root does not move with one delay, so there is no plot against it")
    branch, name = critical.branch, critical.tau.name
    require_values((branch.equation.names | branch.unless.names) - {name})
    end, now = float(critical.value), float(critical.now) if critical.now.is_number else 0.0
    reach = max(1.3 * end if end < math.inf else 0, 2 * now) or 1.0
    delays, roots = np.linspace(min(reach / 10, now or reach), reach, DELAYS), []
    for delay in delays:
        zeros = branch.zeros_at(critical.tau, decimal(delay))
        roots.append(float(zeros[branch.rank]) if branch.rank < len(zeros) else math.nan)
    ax.plot(delays, roots, color=LINE, label="multiple root")
    ax.axhline(0, color="black", linewidth=1)
    if 0 < end < math.inf:
        ax.axvline(end, color=MARK, linestyle="--", label=f"critical delay {end:.6g}")
    if result._count:
        ax.scatter(now, result.root, 60, marker="D", color=GUIDE, zorder=3, label="this design")
    title = f"Root of multiplicity {result.multiplicity}, with the gains tuned at each delay"
    finish(ax, f"{literal(name)} (s)", "root (1/s)", title)
