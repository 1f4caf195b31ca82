"""The free response as a series of exponentials."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.errors import DelayKitError, InputError, UndecidedError
from ...numeric.forms.realization import Realization, realize
from ...numeric.forms.system_matrix import SystemMatrix, merged
from ...numeric.simulation.descriptor_history import DescriptorHistory
from ...numeric.simulation.history import History
from ...numeric.simulation.integrator import Integrator
from ...numeric.simulation.root_series import integral_coefficients, series_coefficients
from ...numeric.simulation.samples import as_samples
from ...symbolic.algebra.names import printable, unknown
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.matrices.description import zeros
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import Model, QuasiPolynomial, as_model
from ...symbolic.models.connections import Connection
from ...symbolic.models.equations import Equations
from ...symbolic.models.scalar import exact_equation
from ...symbolic.notation.inputs import as_whole
from ...symbolic.notation.signals import Past, Signal
from ..lowering.numeric_form import (
    characteristic_function,
    characteristic_matrix,
    function_of,
    has_descriptor,
    system_matrix,
    with_numbers,
)
from ..result import Result, Rows
from ..spectrum.roots import Roots, roots
from .simulate import simulate

AGREEMENT = 1e-4  # relative; with the usual number of branches, the terms left out are far smaller by then
SHALLOW = 11.0  # times 1 / delay
FIFTH = np.linspace(0.81, 0.99, 7)  # of five delays
SCATTER = 1e-2  # relative; rounding moves a multiple pole less than this
FORGOTTEN = 30  # time constants, after which a kernel has died out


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
    numeric = with_numbers(given).deflated_by(0)  # in time, a deflated root is a constant or a drift
    if isinstance(numeric, Equations) and not _is_homogeneous(numeric):
        raise InputError(
            "the series needs linear equations that rest at 0; "
            "use linearize() for the deviation from an equilibrium, or simulate"
        )
    function, system = characteristic_function(numeric), characteristic_matrix(numeric)
    if function.difference.is_neutral or not function.longest_delay:
        raise InputError("the series needs a retarded system with a delay; use simulate")
    unit = 1 / function.longest_delay
    height = max((2 * as_whole(branches, "branches", 0) + 1) * math.pi * unit, function.extent(0)[1])
    depth = (function.degree * math.log(2 + height / unit) + 20) * unit
    try:
        found = roots(with_numbers(given), region=(-min(depth, 200 * unit), math.inf, -height, height))
    except UndecidedError:  # further left, rounding swamps a singular delayed matrix; the misfit judges what is lost
        found = roots(with_numbers(given), region=(-SHALLOW * unit, math.inf, -height, height))
    if drifts := given.deflated:
        moving = found.values != 0
        orders = np.append(found.multiplicities[~moving].sum() + drifts, found.multiplicities[moving])
        values = np.append(0, found.values[moving])
        order = np.argsort(-values.real, kind="stable")
        found = replace(found, values=values[order], multiplicities=orders[order])
    if not found.count:
        raise InputError("every root is so far left that the response dies at once; use simulate")
    if system.removed or _has_helpers(numeric):
        return _with_integrals(given, numeric, history, found)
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


def _is_homogeneous(model: Equations) -> bool:
    sides = sympy.Tuple(*(line.residual for line in model.system.lines))
    return model.is_linear and not any(sides.xreplace(dict.fromkeys(sides.atoms(Signal, Past), ZERO)))


def _has_helpers(model: Model) -> bool:
    """Whether some variables of its description stand for integrals of the past."""
    if isinstance(model, Connection):
        return any(map(_has_helpers, model.parts))
    return isinstance(model, Equations) and model.description().size > len(model.variables)


def _with_integrals(given: Model, model: Model, history: Any, found: Roots) -> FreeResponse:
    """The history is that of the variables, and it also fills each hold and distributed delay."""
    reach = characteristic_matrix(model).longest_delay
    if isinstance(model, Equations):
        system, names = characteristic_matrix(model), model.variables
        reach += _memory(system, len(names))
    elif isinstance(model, QuasiPolynomial) or model.ratio:
        system, names = characteristic_matrix(exact_equation(model)), ("y",)
    else:
        raise InputError(
            "the history of this model does not say what its holds, integrals or cancelled poles contain; "
            "write it as Equations, or use simulate"
        )
    with np.errstate(all="ignore"):
        past = _past(history, names)
        coefficients = integral_coefficients(system, len(names), past, reach, found.values, found.multiplicities)
    series = FreeResponse(
        model=given, evidence="estimated", roots=found.values, coefficients=coefficients, misfit=math.inf
    )
    times = 5 * system.longest_delay * FIFTH
    try:
        simulated = simulate(model, 5 * system.longest_delay, history, tolerance=AGREEMENT / 1000)(times)
    except DelayKitError:
        return series
    if isinstance(model, Equations) and model.output_names != model.variables:
        return series
    misfit = float(np.abs(series(times) - simulated).max() / (np.abs(simulated).max() or 1))
    return replace(series, evidence="checked" if misfit < AGREEMENT else "estimated", misfit=misfit)


def _memory(system: SystemMatrix, count: int) -> float:
    """How far back the kernels over all the past matter. Theirs are the helpers' poles that are not removed."""
    own = [term._replace(matrix=term.matrix[count:, count:]) for term in system.terms if not term.delay]
    if not (size := system.size - count):
        return 0.0
    poles = function_of(SystemMatrix(merged(own), size)).landmarks()
    gaps = np.abs(poles[:, None] - np.array(system.removed)).min(axis=1, initial=np.inf)
    kept = (poles.real < 0) & (gaps > SCATTER * (np.abs(poles) + 1 / system.longest_delay))
    return float((FORGOTTEN / -poles.real[kept]).max(initial=0))


def _past(history: Any, names: Sequence[str]) -> Callable[[float], Array]:
    """The variables as a function of time, from constants, functions or samples, for all of them or by name."""
    if isinstance(history, Mapping):
        for name in history.keys() - set(names):
            raise unknown("variable", name, names)
        parts = [_past(history.get(name, 0), [name]) for name in names]
        return lambda time: np.concatenate([part(time) for part in parts])
    history = as_samples(history, "history", (len(names),))

    def past(time: float) -> Array:
        value = history(time) if callable(history) else 0 if history is None else history
        with suppress(TypeError, ValueError):
            if np.isfinite(state := np.broadcast_to(np.array(value, float).ravel(), len(names))).all():
                return state
        raise InputError(f"the history must give one finite number for each of {printable(', '.join(names), 80)}")

    return past


def _misfit(series: FreeResponse, realization: Realization, past: History) -> float:
    """Compare what enters the delay lines with the method of steps, which uses no root."""
    lines, core = len(realization.delays), realization.core
    rows = np.flatnonzero(~core.D[0, :lines, :lines].any(axis=1))
    until = 5 * max(realization.delays)
    times = until * FIFTH
    try:
        trajectory = Integrator(realization, past, np.zeros(0), until, AGREEMENT / 1000).run(until)
        summed = core.C[rows] @ np.atleast_2d(series(times))
    except DelayKitError:
        return math.inf
    simulated = trajectory.at(rows, times, times)
    size = np.abs(simulated).max(initial=0)
    return float(np.abs(summed - simulated).max(initial=0) / (size or 1))
