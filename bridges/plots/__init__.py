"""A plot for each kind of result. Matplotlib loads with the first."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable, unknown
from ..crossings.delay_margin import DelayMargin
from ..design.base import Design
from ..design.delayed_feedback import Comparison, DelayedFeedback
from ..design.lmi_bound import LmiBound
from ..design.multiple_root import MultipleRoot
from ..design.nyquist import NyquistDesign
from ..files.writing import write_file
from ..frequency.margins import Margins
from ..frequency.response import FrequencyResponse
from ..loci.root_locus import RootLocus
from ..lowering.measured_loop import Fit
from ..parameters.any_delay import CoefficientMargin
from ..parameters.filtering import FilterRange
from ..parameters.hopf import Hopf
from ..parameters.ranges import ParameterRange
from ..parameters.reserve_results import ReserveMargin, ReserveRange
from ..planes.boundary_result import Boundary
from ..planes.charts import Chart
from ..planes.pid_region import GainChart, PolygonChart
from ..planes.reserve_chart import ReserveChart
from ..report import Report
from ..simulation.response import Response
from ..spectrum.roots import Roots, roots
from ..spectrum.stability import Stability
from .boundaries import draw_boundary
from .branches import draw_hopf
from .charts import draw_chart, draw_grid
from .counts import draw_margin, draw_range
from .designs import draw_bound, draw_design, draw_filter, draw_fit
from .gains import draw_gains, draw_polygons
from .loci import draw_locus
from .loops import draw_bode, draw_nyquist
from .multiple_root import draw_multiple_root, draw_root_by_delay
from .reserves import draw_reserve_chart, draw_reserve_margin, draw_reserve_range
from .responses import draw_comparison, draw_response
from .spectra import draw_roots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_SIZE = (7.0, 4.4)
# The kinds of plot for each result, the default first.
_DRAWERS: dict[type, dict[str, Callable[[Any, Axes], None]]] = {
    DelayMargin: {"counts": draw_margin},
    CoefficientMargin: {"counts": draw_margin},
    Roots: {"roots": draw_roots},
    ParameterRange: {"counts": draw_range},
    ReserveMargin: {"counts": draw_reserve_margin},
    ReserveRange: {"counts": draw_reserve_range},
    ReserveChart: {"chart": draw_reserve_chart, "grid": draw_grid},
    RootLocus: {"locus": draw_locus},
    Hopf: {"branch": draw_hopf},
    Boundary: {"curves": draw_boundary},
    Chart: {"chart": draw_chart, "grid": draw_grid},
    GainChart: {"chart": draw_gains},
    PolygonChart: {"chart": draw_polygons},
    Margins: {"nyquist": draw_nyquist, "bode": draw_bode},
    FrequencyResponse: {"bode": draw_bode, "nyquist": draw_nyquist},
    Response: {"response": draw_response},
    Comparison: {"response": draw_comparison},
    Stability: {"roots": lambda verdict, ax: draw_roots(roots(verdict.model), ax)},
    FilterRange: {"counts": draw_filter},
    LmiBound: {"counts": draw_bound},
    Fit: {"fit": draw_fit},
    Design: {"roots": draw_design},
    MultipleRoot: {"roots": draw_multiple_root, "delay": draw_root_by_delay},
    NyquistDesign: {"nyquist": lambda design, ax: draw_nyquist(design.margins, ax), "roots": draw_design},
    DelayedFeedback: {"response": lambda design, ax: draw_comparison(design.compare(), ax), "roots": draw_design},
}


def plot(result: object, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
    """Draw a result on `ax`, or on a new figure, and return the axes.

    For margins and frequency responses, `kind` is "nyquist" or "bode". A plot of two panels returns the upper.
    """
    if isinstance(result, Report):
        result = next((part for part in reversed(result.results.values()) if type(part) in _DRAWERS), result)
    kinds = next((_DRAWERS[base] for base in type(result).__mro__ if base in _DRAWERS), None)
    if kinds is None:
        raise InputError(
            f"there is no plot of a {type(result).__name__}; plot takes results such as delay_margin(model)"
        )
    if kind is not None and kind not in kinds:
        raise unknown("kind of plot", kind, kinds)
    draw = kinds[kind or next(iter(kinds))]
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    draw(result, ax)
    return ax


def save_plot(result: object, path: str | os.PathLike[str], *, kind: str | None = None) -> None:
    """Draw a result into a file, such as a .png, .svg or .pdf. No window or display is needed."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff"):
        raise InputError(
            f"a plot is saved as .png, .svg, .pdf, .eps, .jpg or .tif, and {printable(path)} is none of them"
        )
    write_file(path, *plot_images(result, suffix, kind=kind))


def plot_images(result: object, *formats: str, kind: str | None = None) -> list[bytes]:
    """The plot of a result, as the contents of a file in each format."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    plot(result, figure.subplots(), kind=kind)
    images = [io.BytesIO() for _ in formats]
    for image, suffix in zip(images, formats, strict=True):
        figure.savefig(image, format=suffix, dpi=150)
    return [image.getvalue() for image in images]
