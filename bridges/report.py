"""Every analysis that applies to a model, at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..numeric.errors import DelayKitError
from ..symbolic.algebra.names import names_in, printable
from ..symbolic.models import Feedback, Model, TransferFunction, as_model, feedback
from ..symbolic.models.connections import Loop
from .formulas.conditions import stability_conditions
from .frequency.margins import margins
from .parameters.any_delay import delay_margin
from .parameters.ranges import parameter_range
from .result import Result
from .spectrum.roots import roots
from .spectrum.stability import stability


@dataclass(frozen=True, repr=False)
class Report:
    """`results` by the name of their analysis, and the reason for each analysis that was `skipped`."""

    model: Model
    results: dict[str, Result]
    skipped: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        results = {name: result.to_dict() for name, result in self.results.items()}
        return {"model": self.model.headline, **results, "skipped": self.skipped}

    def __repr__(self) -> str:
        notes = (f"No {name.replace('_', ' ')}: {printable(why)}" for name, why in self.skipped.items())
        return "\n\n".join([*map(repr, self.results.values()), *notes])

    def _repr_html_(self) -> str:
        return "".join(result._repr_html_() for result in self.results.values())


def analyze(model: object) -> Report:
    """Run what applies, or raise the first error if nothing does. A transfer function is a loop to close."""
    given = as_model(model)
    results, failures = {}, {}
    system = feedback(given) if isinstance(given, (TransferFunction, Loop)) else given
    for name, analysis in _applicable(system).items():
        try:
            results[name] = analysis(system)
        except DelayKitError as problem:
            failures[name] = problem
    if not results:
        raise next(iter(failures.values()))
    return Report(given, results, {name: str(problem) for name, problem in failures.items()})


def _applicable(model: Model) -> dict[str, Callable[[Model], Result]]:
    free = model.missing()
    analyses: dict[str, Callable[[Model], Result]] = {}
    if not free:
        analyses |= {"stability": stability, "roots": roots}
    if free - names_in(model.resolved().delays):
        analyses["conditions"] = stability_conditions
        if len(free) == 1:
            analyses["range"] = lambda model: parameter_range(model, min(free))
    elif any(delay != 0 for delay in model.delays):
        analyses["delay_margin"] = delay_margin
    if not free and isinstance(model, Feedback):
        analyses["margins"] = margins
    return analyses
