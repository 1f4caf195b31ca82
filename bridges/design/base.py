"""What all designs share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...numeric.errors import DesignError
from ...symbolic.models import PID, Feedback, Model
from ...symbolic.models.pid import GAINS
from ..result import Result, Rows, plain
from ..spectrum.roots import roots
from ..spectrum.stability import stability


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Design(Result):
    """`model` is the plant. `abscissa` is the largest real part of the roots of the true `closed_loop`."""

    controller: Model
    closed_loop: Model
    abscissa: float

    def gains(self) -> dict[str, Any]:
        """The gains that are not zero, if the controller is one PID."""
        pid = self.controller
        if not isinstance(pid, PID) or len(pid.parts) > 1:
            return {}
        return {name: getattr(pid, name) for name in GAINS if not pid.gain(name).is_zero}

    def _rows(self) -> Rows:
        loop = self.closed_loop
        widened = (
            isinstance(loop, Feedback) and not isinstance(self.model, Feedback) and loop.outputs != self.model.outputs
        )
        return [
            ("feeds back", "the whole state, which closed_loop.plant has as its output" if widened else None),
            *(self.gains().items() or [("controller", self.controller)]),
            ("abscissa", self.abscissa),
        ]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"controller": plain(self.controller.document())}


def verified_abscissa(closed_loop: Model, what: str, best: object = None) -> float:
    """The abscissa of a loop that a separate count has found stable."""
    verdict = stability(closed_loop)
    if not (verdict.stable and verdict.strongly_stable):
        raise DesignError(f"{what} does not give a stable loop. {verdict.reason}", best)
    return roots(closed_loop).abscissa
