"""Stability boundaries, hatched on the side that has more unstable roots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...numeric.errors import InputError
from ..planes.boundary import stability_boundary
from ..planes.boundary_result import Boundary, frame_advice
from ..planes.framing import natural_frame
from .style import GUIDE, LINE, MARK, axis_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STYLES = {
    "pair": (LINE, "-", "a pair on the axis"),
    "real": (MARK, "--", "a root at 0"),
    "infinity": (MARK, "-.", "roots at infinity"),
    "edge": (GUIDE, ":", "the model ends"),
}
SOLID = {"dash_offset": 0, "dash_list": None}
MOST_HATCHED = 80  # of more curves, the hatching would hide the curves


def draw_boundary(result: Boundary, ax: Axes) -> None:
    from matplotlib.patheffects import Normal, TickedStroke

    frame = result.frame or natural_frame(result)
    if frame is None:
        raise InputError(f"no frame suggests itself for this boundary; {frame_advice(result.names)}")
    if result.frame is None:
        result = stability_boundary(result.model, *result.names, within=(frame[:2], frame[2:]))
    is_hatched = len(result.curves) <= MOST_HATCHED and any(curve.gained for curve in result.curves)
    for curve in result.curves:
        colour, dashes, _ = STYLES[curve.kind]
        effects: list[Any] = [Normal()]
        if is_hatched and curve.gained:
            angle = 60 if curve.gained > 0 else -60
            effects.append(TickedStroke(angle=angle, spacing=5, length=0.8, linewidth=0.5, dashes=SOLID))
        ax.plot(*curve.points.T, color=colour, linestyle=dashes, linewidth=1.2, path_effects=effects)
    kinds = {curve.kind for curve in result.curves}
    for colour, dashes, label in (style for kind, style in STYLES.items() if kind in kinds):
        ax.plot([], [], color=colour, linestyle=dashes, label=label)
    if kinds:
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    across, up = (axis_label(name, result.model) for name in result.names)
    title = "Stability boundaries" + ", hatched where more roots are unstable" * is_hatched
    ax.set(
        xlabel=across, ylabel=up, xlim=frame[:2], ylim=frame[2:], title=title if kinds else "No boundary in the frame"
    )
