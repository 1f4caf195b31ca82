"""Every stability boundary in a frame of two parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numeric.evidence import Evidence
from ...numeric.planes.curve import Curve, Frame
from ...numeric.planes.scalar_plane import STRIP
from ...symbolic.models import Model
from ..lowering.matrix_family import Family
from .closed_curves import are_roots, closed_form_curves
from .continuation.curves import continued_curves

PILED_UP = (
    f"Curves pile up at an infinite frequency; some within {STRIP:.2%} of the frame from that limit are left out."
)


class Curves(NamedTuple):
    """`note` says what was left out or assumed; it is empty if nothing was."""

    curves: tuple[Curve, ...]
    evidence: Evidence
    note: str = ""


def boundary_curves(model: Model, names: tuple[str, str], frame: Frame) -> Curves:
    """For a closed system in which all but the two `names` have values, and a frame with an area."""
    family = Family(model, names)
    curves = closed_form_curves(family, frame)
    if curves is not None and (confirmed := are_roots(family, curves)) is not False:
        is_cut = any(curve.kind == "pair" and np.isinf(curve.frequencies).any() for curve in curves)
        return Curves(tuple(curves), "checked" if confirmed else "estimated", PILED_UP if is_cut else "")
    return Curves(*continued_curves(model, names, frame))
