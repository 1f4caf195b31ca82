"""The working behind a result, written as a textbook would."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable, unknown
from ..crossings.delay_margin import DelayMargin
from ..design.multiple_root import MultipleRoot
from ..formulas.conditions import Conditions
from ..formulas.hurwitz import Routh
from ..parameters.any_delay import CoefficientMargin, delay_margin
from ..parameters.hopf import Hopf
from ..parameters.ranges import ParameterRange, parameter_range
from ..planes.boundary_result import Boundary
from ..planes.charts import Chart
from ..plots import plot_images
from ..result import Result
from .boundary import derive_boundary, derive_chart
from .conditions import derive_conditions
from .document import Derivation, Picture
from .hopf import derive_hopf
from .margin.outline import METHODS, derive_coefficient_margin, derive_margin
from .multiple_root import derive_multiple_root
from .ranges import derive_range
from .routh import derive_routh

_WRITERS: dict[type, Callable[..., Derivation]] = {
    DelayMargin: derive_margin,
    CoefficientMargin: derive_coefficient_margin,
    Hopf: derive_hopf,
    MultipleRoot: derive_multiple_root,
    Routh: derive_routh,
    Conditions: derive_conditions,
    ParameterRange: derive_range,
    Boundary: derive_boundary,
    Chart: derive_chart,
}


def derivation(result: object, *, method: str | None = None, figure: bool | Result = False) -> Derivation:
    """The derivation of a result. A model stands for its delay margin. With `figure`, it ends with its plot.

    A formula has no plot of its own, so `figure` may be another result to draw, such as a `stability_chart`.
    A delay margin is derived by the `method` "direct" (s = jw, square and add), "routh" (Rekasius) or "pencil".

    >>> derivation(delay_margin("s + exp(-tau*s)")).latex.splitlines()[0]
    '\\\\documentclass[11pt]{article}'
    """
    if method is not None and method not in METHODS:
        raise unknown("method", method, METHODS)
    if method not in (None, "direct") and isinstance(result, Result) and not isinstance(result, DelayMargin):
        raise InputError(f"only a delay margin is derived by method '{method}'; leave the method out")
    if not isinstance(result, Result):
        result = delay_margin(result)
    if getattr(result, "reserve", None):
        raise InputError(
            "a result with a reserve comes from a numeric search, and has no derivation; "
            "the plain result, without gain_margin, phase_margin and decay, has one"
        )
    if type(result) not in _WRITERS:
        known = (
            "delay_margin, routh, stability_conditions, parameter_range, stability_boundary, stability_chart, "
            "hopf and design.multiple_root"
        )
        raise InputError(f"there is no derivation of '{result.title}'; there is one for {known}")
    write = _WRITERS[type(result)]
    written = write(result, method) if isinstance(result, DelayMargin) else write(result)
    return _with_figure(written, result, figure)


def _with_figure(written: Derivation, result: object, figure: bool | Result) -> Derivation:
    if not figure:
        return written
    drawn = figure if isinstance(figure, Result) else _with_numbers(result)
    caption = written.caption if drawn is result else f"{cast('Result', drawn).title}."
    return replace(written, picture=Picture(*plot_images(drawn, "pdf", "png")), caption=caption)


def _with_numbers(result: object) -> object:
    """What to draw for a result. Conditions on one name are drawn as the count of unstable roots along it."""
    if not isinstance(result, Conditions):
        return result
    free = sorted(result.model.missing())
    if free in ([], [result.delay]):
        return delay_margin(result.model)
    if len(free) == 1:
        return parameter_range(result.model, free[0])
    raise InputError(
        f"conditions on {printable(', '.join(free), 80)} have no frame for a figure: give all names but one a value, "
        "or pass the result to draw, as in figure=stability_chart(...)"
    )
