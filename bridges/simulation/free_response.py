"""The free response as a series of exponentials."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, InputError
from ...numeric.forms.realization import Realization, realize
from ...numeric.simulation.descriptor_history import DescriptorHistory
from ...numeric.simulation.history import History
from ...numeric.simulation.integrator import Integrator
from ...numeric.simulation.root_series import series_coefficients
from ...symbolic.matrices.description import zeros
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import as_model
from ...symbolic.notation.inputs import as_whole
from ..lowering.numeric_form import (
    characteristic_function,
    characteristic_matrix,
    has_descriptor,
    system_matrix,
    with_numbers,
)
from ..result import Result, Rows
from ..spectrum.roots import roots

AGREEMENT = 1e-4  # relative; with the usual number of branches, the terms left out are far smaller by then


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FreeResponse(Result):
    """x(t) is the sum of ``coefficients[k, p] * t**p * exp(roots[k] * t)``. Call it to evaluate that.

    The series is cut off. It converges slowly during the first delays, and fast after them. `misfit` is its
    relative distance from a simulation during the fifth delay; infinite if that could not be run.
    """

    roots: Array
    coefficients: Array
    misfit: float

    title = "Free response as a series"

    def __call__(self, t: Any) -> Any:
        """The state at the times `t`, indexed [state, time]; a single state loses its axis."""
        times = np.asarray(t, float)
        flat = times.ravel()
        if (flat < 0).any() or (flat * self.roots.real.max() > 700).any():
            raise InputError("the series holds for t >= 0, and only until the response overflows")
        powers = flat ** np.arange(self.coefficients.shape[1])[:, None]
        states = np.einsum("kpx,pt,kt->xt", self.coefficients, powers, np.exp(np.outer(self.roots, flat))).real
        return states.reshape(len(states), *times.shape)[0 if len(states) == 1 else slice(None)]

    def _rows(self) -> Rows:
        return [("terms", len(self.roots)), ("slowest root", self.roots[0]), ("misfit in the fifth delay", self.misfit)]


def free_response(model: object, history: Any, branches: int = 20) -> FreeResponse:
    """The response of a retarded system to a `history`, as the series of Ulsoy (2015, eq. 13).

    It keeps the roots that branches up to about +-`branches` hold. The history is as for `simulate`.

    >>> round(float(free_response("s + exp(-s)", 1)(3)), 4)  # exactly -1/6
    -0.1667
    """
    given = as_model(model)
    numeric = with_numbers(given)
    function, system = characteristic_function(numeric), characteristic_matrix(numeric)
    if function.difference.is_neutral or not function.longest_delay:
        raise InputError("the series needs a retarded system with a delay; use simulate")
    unit = 1 / function.longest_delay
    height = max((2 * as_whole(branches, "branches", 0) + 1) * math.pi * unit, function.extent(0)[1])
    depth = (function.degree * math.log(2 + height / unit) + 20) * unit
    found = roots(numeric, region=(-min(depth, 200 * unit), math.inf, -height, height))
    if not found.count:
        raise InputError("every root is so far left that the response dies at once; use simulate")
    if descriptor := has_descriptor(numeric):  # its states are not its variables, so those become outputs
        parts = numeric.description()
        variables = QuasiMatrix.identity(parts.size, False).part(parts.groups[0], parts.size)
        system = system_matrix(replace(parts.part(0, 0), R=variables, W=zeros(parts.groups[0], 0)))
    realization = realize(system)
    past = (DescriptorHistory if descriptor else History)(realization, history, system.groups[0])
    with np.errstate(all="ignore"):
        coefficients = series_coefficients(realization, past, found.values, found.multiplicities)
        series = FreeResponse(
            model=given, evidence="estimated", roots=found.values, coefficients=coefficients, misfit=math.inf
        )
        states = len(realization.core.A)
        misfit = _misfit(replace(series, coefficients=coefficients[:, :, :states]), realization, past)
    if descriptor:
        series = replace(series, coefficients=coefficients[:, :, states:])
    return replace(series, evidence="checked" if misfit < AGREEMENT else "estimated", misfit=misfit)


def _misfit(series: FreeResponse, realization: Realization, past: History) -> float:
    """Compare what enters the delay lines with the method of steps, which uses no root."""
    lines, core = len(realization.delays), realization.core
    rows = np.flatnonzero(~core.D[0, :lines, :lines].any(axis=1))
    until = 5 * max(realization.delays)
    times = until * np.linspace(0.81, 0.99, 7)
    try:
        trajectory = Integrator(realization, past, np.zeros(0), until, AGREEMENT / 1000).run(until)
        summed = core.C[rows] @ np.atleast_2d(series(times))
    except DelayKitError:
        return math.inf
    simulated = trajectory.at(rows, times, times)
    size = np.abs(simulated).max(initial=0)
    return float(np.abs(summed - simulated).max(initial=0) / (size or 1))
