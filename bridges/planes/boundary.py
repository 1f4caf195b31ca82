"""The stability boundaries of two parameters: as formulas, and as points in a frame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...numeric.errors import InputError, LimitError
from ...numeric.planes.curve import Frame
from ...symbolic.algebra.names import printable, require_values, spelled
from ...symbolic.models import Model
from ...symbolic.models.scalar import QuasiPolynomial, exact_equation
from ...symbolic.notation.inputs import as_bounds
from ...symbolic.planes.subdivision import Subdivision, subdivision
from ..lowering.numeric_form import closed_system, from_receptance, quick_equation
from .boundary_curves import boundary_curves
from .boundary_result import Boundary, frame_advice
from .charts import two_names


def stability_boundary(model: object, first: str, second: str, *, within: Any = None) -> Boundary:
    """Where roots reach the imaginary axis, as formulas in the frequency, for two gains or delays.

    Other names may stay symbols. With a frame `within`, such as ``{"k": (0, 2), "tau": (0, 5)}``, any two parameters
    will do, and `curves` holds every boundary in it as points.

    >>> stability_boundary("s + a + b*exp(-s)", "a", "b").curve
    {'a': -omega*cos(omega)/sin(omega), 'b': omega/sin(omega)}
    """
    given, names = two_names(closed_system(model, "stability_boundary"), [first, second])
    if within is not None:
        return _in_frame(given, names, read_frame(within, names))
    if from_receptance(given):
        raise InputError(f"a measured response has no formulas; {frame_advice(names)}")
    try:
        closed = _closed_form(given, exact_equation(given.resolved(names)), names)
    except LimitError as problem:
        raise LimitError(f"{problem}; or {frame_advice(names)}") from None
    if closed is None:
        raise InputError(
            f"the boundaries in {printable(' and '.join(names), 90)} have no closed form, which needs an equation that "
            f"is linear in each gain and in each exp(-s*delay), and couples the two (a matrix of rank 2 gives "
            f"squares); use stability_chart, or {frame_advice(names)}"
        )
    return Boundary.of(given, names, closed)


def quick_closed_form(model: Model, names: tuple[str, str]) -> Subdivision | None:
    """None also if the model is too large for formulas."""
    with suppress(LimitError):
        equation = quick_equation(model.resolved(names))
        return _closed_form(model, equation, names) if equation else None
    return None


def _closed_form(model: Model, equation: QuasiPolynomial, names: tuple[str, str]) -> Subdivision | None:
    return subdivision(equation.quasi.cleared()[0], equation.divisor, names, model.names)


def _in_frame(model: Model, names: tuple[str, str], frame: Frame) -> Boundary:
    require_values(model.missing(names))
    curves, evidence, note = boundary_curves(model, names, frame)
    closed = quick_closed_form(model, names)
    return Boundary(model=model, evidence=evidence, names=names, frame=frame, note=note, _curves=curves, _closed=closed)


def read_frame(within: Any, names: tuple[str, str]) -> Frame:
    """From (low, high) for each name: by name, or in their order."""
    if isinstance(within, Mapping):
        given = {spelled(str(name)): ends for name, ends in within.items()}
        within = [given[name] for name in names] if given.keys() == {*names} else ()
    if isinstance(within, str) or not hasattr(within, "__len__") or len(within) != 2:
        raise InputError(f"within needs a range for each of the two parameters; {frame_advice(names)}")
    ends: list[float] = []
    for name, bounds in zip(names, within, strict=True):
        low, high = as_bounds(bounds, what := f"the range of {printable(name, 40)}")
        if not 0 < high - low < math.inf:
            raise InputError(f"{what} must have two different finite ends")
        ends += [low, high]
    return Frame(*ends)
