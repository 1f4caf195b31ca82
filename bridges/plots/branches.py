"""The bifurcation diagram beside a Hopf point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...symbolic.algebra.compiled import compiled
from ...symbolic.algebra.names import require_values
from ..parameters.hopf import Hopf
from .style import LINE, MARK, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GROWTH = 0.03  # the diagram ends where the pair has moved this far, beside its frequency
DISTORTION = 0.08  # or where the terms of second order are this share of the orbit


def draw_hopf(result: Hopf, ax: Axes) -> None:
    """The equilibrium and the extremes of the orbit, in the first variable that oscillates. Unstable is dashed."""
    require_values(set(result.model.parameters) - {result.name})
    name = next((x for x, size in result.amplitudes.items() if size), next(iter(result.equilibrium)))
    form, start, speed = result._form, float(result.value), float(result.speed)
    reach = GROWTH * float(result.frequency) / abs(complex(form.mode.speed))
    reach = min([reach, *(abs(value - start) / 2 for value, _ in result.others)])
    if result.amplitudes and (bend := max(abs(complex(x)) for x in (*form.second, *form.mean))):
        largest = DISTORTION * max(abs(complex(x)) for x in form.mode.right) / bend
        reach = min(reach, largest**2 * abs(complex(form.cubic).real / speed))
    steps, rest = np.sign(speed) * reach * np.linspace(0, 1, 101) ** 2, compiled(result._equations.point[name])

    def equilibrium(values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(rest({result.name: values}), values.shape)

    ax.plot(start - steps, equilibrium(start - steps), color=LINE, label="stable equilibrium")
    ax.plot(start + steps, equilibrium(start + steps), "--", color=LINE, label="unstable equilibrium")
    title = "Hopf point of undecided kind"
    if result.amplitudes:
        soft = bool(result.supercritical)
        values = start + (steps if soft else -steps)
        size = float(result.amplitudes[name]) * np.sqrt(np.abs(steps))
        label = f"{'stable' if soft else 'unstable'} orbit: extremes, to leading order"
        for side in (1, -1):
            ax.plot(values, equilibrium(values) + side * size, "-" if soft else "--", color=MARK, linewidth=2.2)
        ax.lines[-1].set_label(label)
        title = f"{'Supercritical' if soft else 'Subcritical'} Hopf point"
    ax.plot(start, float(result.equilibrium[name]), "o", color="black")
    finish(ax, literal(result.name), literal(name), f"{title} at {literal(result.name)} = {start:.6g}")
