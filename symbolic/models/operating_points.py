"""The equations in time among the parts of a model, and the equilibria at which they are taken."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

from ...numeric.errors import DelayKitError, InputError
from ..equations.equilibria import Equilibrium
from .base import Model
from .connections import Connection
from .equations import Equations


class OperatingPoint(NamedTuple):
    """An equilibrium about which a model is linearised. It `is_presumed` if it is merely the only one found."""

    point: Equilibrium
    is_presumed: bool


def equations_in(model: Model) -> list[Equations]:
    """Each with the values of the whole."""
    if isinstance(model, Connection):
        return [found for part in model.parts for found in equations_in(part._holding(model.values))]
    return [model] if isinstance(model, Equations) else []


def operating_points(model: Model) -> list[OperatingPoint]:
    """One for each nonlinear or linearised part that has one."""
    found = []
    for part in equations_in(model):
        try:
            part = part.resolved()
            if not part.is_linear:
                is_given = part._given.keys() >= set(part.variables)
                found.append(OperatingPoint(part.equilibrium, not is_given and not part._rest.matching().complete))
            elif part.about:
                found.append(OperatingPoint(part.about, False))
        except DelayKitError:
            continue
    return found


def is_nonlinear(model: Model) -> bool:
    return not all(part.resolved().is_linear for part in equations_in(model))


def is_isolated(model: Model) -> bool:
    """Whether these are nonlinear equations whose equilibria are known to form no family."""
    if not isinstance(model, Equations) or not is_nonlinear(model):
        return False
    found = model.equilibria
    return found.complete and not any(point.free for point in found)


def at_equilibrium(model: Model, equilibrium: object) -> Model:
    """The model, with its one set of equations in time taken at this equilibrium."""
    if (count := len(equations_in(model))) != 1:
        kind = "several sets of them; give each its own" if count else "none"
        raise InputError(f"an equilibrium belongs to equations in time, and this model has {kind}")
    if isinstance(model, Equations):
        return model.at(equilibrium)
    whole: Any = copy.copy(model)
    whole.parts = tuple(at_equilibrium(part, equilibrium) if equations_in(part) else part for part in whole.parts)
    for cached in ("names", "_resolved", "_float_description"):
        whole.__dict__.pop(cached, None)
    result: Model = whole._noting(model.values)
    return result
