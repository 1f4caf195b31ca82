"""Every stability boundary in a frame of two parameters."""

from __future__ import annotations

from typing import NamedTuple

from ...numeric.evidence import Evidence
from ...numeric.planes.curve import Curve, Frame
from ...symbolic.models import Model
from ..lowering.measured_loop import is_measured
from .closed_curves import checked_curves
from .continuation.curves import continued_curves
from .measured_curves import measured_curves


class Curves(NamedTuple):
    """`note` says what was left out or assumed; it is empty if nothing was."""

    curves: tuple[Curve, ...]
    evidence: Evidence
    note: str = ""


def boundary_curves(model: Model, names: tuple[str, str], frame: Frame) -> Curves:
    """For a closed system in which all but the two `names` have values, and a frame with an area."""
    if is_measured(model):
        curves, note = measured_curves(model, names, frame)
        return Curves(tuple(curves), "estimated", note)
    return Curves(*(checked_curves(model, names, frame) or continued_curves(model, names, frame)))
