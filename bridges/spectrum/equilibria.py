"""Every equilibrium of equations in time, with a verdict on each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...numeric.errors import DelayKitError, InputError
from ...symbolic.equations.equilibria import Equilibria, Equilibrium
from ...symbolic.models import Equations, as_model
from ..result import Result, Rows, Table
from .stability import Stability, stability


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RestPoints(Result):
    """`points` are the equilibria. Each of the `verdicts` is that of the linearisation, or says why there is none."""

    points: Equilibria
    verdicts: tuple[Stability | str, ...]

    title = "Equilibria"

    @property
    def _is_linearised(self) -> bool:
        return False

    def to_dict(self) -> dict[str, Any]:
        numbers = [{name: float(x) if x.is_number else None for name, x in point.items()} for point in self.points]
        return super().to_dict() | {"values": numbers, "complete": self.points.complete}

    def _rows(self) -> Rows:
        doubt = self.points.doubt
        return [("found", len(self.points)), ("complete", f"perhaps not: {doubt}" if doubt else True)]

    def _table(self) -> Table:
        return ("equilibrium", "near it"), [
            (point, _words(verdict)) for point, verdict in zip(self.points, self.verdicts, strict=True)
        ]


def _words(verdict: Stability | str) -> str:
    if isinstance(verdict, str):
        return verdict
    if verdict.stable or verdict.unstable_roots:
        return "stable" if verdict.stable else "unstable"
    return "roots on the axis, so the linearisation does not decide"


def equilibria(model: object) -> RestPoints:
    """The equilibria of equations in time, and whether each is stable against small deviations.

    >>> [verdict.stable for verdict in equilibria("N' = N (1 - N(t - 1))").verdicts]
    [False, True]
    """
    given = as_model(model)
    if not isinstance(given, Equations):
        raise InputError("equilibria needs equations in time, such as x' = x (1 - x(t - tau)), with no controller")
    points = given.equilibria
    verdicts = tuple(_verdict(given, point) for point in points)
    return RestPoints(
        model=given, evidence="checked" if points.complete else "estimated", points=points, verdicts=verdicts
    )


def _verdict(model: Equations, point: Equilibrium) -> Stability | str:
    try:
        linear = model.resolved().linearize(point).deflated_by(model.deflated)
        return f"depends on {', '.join(linear.parameters)}" if linear.parameters else stability(linear)
    except DelayKitError as problem:
        return "depends on the point" if point.free else str(problem)
