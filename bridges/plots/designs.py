"""Plots of fits, LMI bounds, filters and designs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...symbolic.models import Receptance
from ..design.base import Design
from ..design.lmi_bound import LmiBound
from ..design.lmi_pid import LmiPid
from ..design.place import Placement
from ..design.stabilize import Tuning
from ..lowering.measured_loop import Fit
from ..lowering.numeric_form import transfer_of
from ..parameters.any_delay import delay_margin
from ..parameters.filtering import FilterRange
from ..parameters.ranges import parameter_range
from ..spectrum.roots import roots
from .counts import draw_margin, draw_range
from .spectra import draw_roots
from .style import GUIDE, LINE, MARK, finish, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_design(result: Design, ax: Axes) -> None:
    if result.closed_loop.parameters or (isinstance(result, Tuning) and result.delay_margin is not None):
        return draw_margin(delay_margin(result.closed_loop), ax)
    draw_roots(roots(result.closed_loop), ax)
    if isinstance(result, Placement):
        ax.scatter(
            np.real(result.poles),
            np.imag(result.poles),
            160,
            marker="D",
            facecolors="none",
            edgecolors=GUIDE,
            label="placed",
        )
    if isinstance(result, LmiPid):
        ax.axvline(-result.decay, color=MARK, linestyle="--", label=f"certified decay {result.decay:.3g}")
    return legend(ax)


def draw_bound(result: LmiBound, ax: Axes) -> None:
    draw_margin(result._margin, ax)
    if 0 < result.value < math.inf:
        ax.axvline(result.value, color=LINE, linestyle=":", linewidth=2, label=f"LMI bound {result.value:.6g}")
    legend(ax)


def draw_filter(result: FilterRange, ax: Axes) -> None:
    (delay,) = set(result.model.parameters) - {"Kf", "Tf"}
    model = result.model.subs({delay: result.delay}, Kf=result.gain)
    draw_range(parameter_range(model, "Tf", (0, math.inf)), ax)
    for index, (_, end) in enumerate(result.frozen_intervals):
        ax.axvline(
            end, color=GUIDE, linestyle=":", linewidth=2, label=None if index else "end with T frozen (approximate)"
        )
    legend(ax)


def draw_fit(result: Fit, ax: Axes) -> None:
    plant = result.model
    assert isinstance(plant, Receptance)
    w = plant.frequencies if plant.data else np.linspace(0, 1.5 * np.abs(result.poles).max(), 1000)[1:]
    given, fitted = (np.abs(H(1j * w)).reshape(len(w), -1)[:, :4] for H in (plant.at, transfer_of(result.system)))
    ax.semilogy(w, given, color=GUIDE, alpha=0.5, linewidth=3)[0].set_label("given")
    ax.semilogy(w, fitted, color=LINE, linewidth=1)[0].set_label("fit")
    finish(ax, "frequency (rad/s)", "receptance", f"Order {len(result.poles)}, relative error {result.error:.2g}")
