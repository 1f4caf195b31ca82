"""A plot for each kind of result. Matplotlib loads with the first."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...numeric.errors import InputError
from ...symbolic.names import printable
from ..charts import Chart
from ..delay_margin import DelayMargin
from ..files.writing import write_file
from ..ranges import ParameterRange
from ..report import Report
from ..roots import Roots
from .charts import draw_chart
from .counts import draw_margin, draw_range
from .spectra import draw_roots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_SIZE = (7.0, 4.4)
_DRAWERS: dict[type, Callable[[Any, Axes], None]] = {
    DelayMargin: draw_margin,
    Roots: draw_roots,
    ParameterRange: draw_range,
    Chart: draw_chart,
}


def plot(result: object, ax: Axes | None = None) -> Axes:
    """Draw a result on `ax`, or on a new figure, and return the axes."""
    if isinstance(result, Report):
        result = next((part for part in reversed(result.results.values()) if type(part) in _DRAWERS), result)
    draw = next((_DRAWERS[kind] for kind in type(result).__mro__ if kind in _DRAWERS), None)
    if draw is None:
        raise InputError(
            f"there is no plot of a {type(result).__name__}; plot takes results such as delay_margin(model)"
        )
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    draw(result, ax)
    return ax


def save_plot(result: object, path: str | os.PathLike[str]) -> None:
    """Draw a result into a file, such as a .png, .svg or .pdf. No window or display is needed."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff"):
        raise InputError(
            f"a plot is saved as .png, .svg, .pdf, .eps, .jpg or .tif, and {printable(path)} is none of them"
        )
    plot(result, figure.subplots())
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=150)
    write_file(path, image.getvalue())
