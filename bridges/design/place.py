"""Pole placement by state-P, D, PI, PD and PID feedback, with or without a delay."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ...numeric.arrays import Array, power_of_two
from ...numeric.design.overflow import finite, within_range
from ...numeric.errors import DelayKitWarning, DesignError, InputError, LimitError
from ...numeric.spectrum.clusters import NODES
from ...symbolic.algebra.names import Expr, counted, s, unknown
from ...symbolic.design.placement import adjugate_column, solve_gains
from ...symbolic.models import PID, DelaySystem, Feedback, Model, Receptance, SecondOrder, TransferFunction, feedback
from ...symbolic.notation.inputs import read_delay, reading
from ..lowering.numeric_form import characteristic_function, from_receptance, transfer_of, with_numbers
from ..result import Rows
from ..spectrum.roots import roots
from ..spectrum.stability import stability
from .base import Design
from .plants import (
    EXACT_STATES,
    has_delays,
    numeric_matrices,
    pole_polynomial,
    read_plant,
    read_poles,
    require_no_delays,
    require_stabilisable,
    state_feedback,
    with_all_states,
)

STRUCTURES = ("P", "D", "PI", "PD", "PID")
POWERS = {"kp": 0, "ki": -1, "kd": 1}
PLACED = 1e-6  # the relative error of a simple pole that still counts as placed
ZERO_DELAY = (
    "The poles are placed for zero delay. A delay moves them and adds other roots, which may lie further right: "
    "see delay_margin(closed_loop), or design.multiple_root."
)

Unknowns = list[tuple[str, int]]
"""The entries of the gains, as (gain, column)."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Placement(Design):
    """With a delay there are other roots too: the poles are `dominant` only if none lies as far right as they do.

    `exact` holds the gains as SymPy matrices. If names remain, `abscissa` is NaN and `stable` None.
    If the delay is a name, `dominant` is None, and `abscissa` and `stable` are those without it.
    """

    poles: tuple[Any, ...]
    dominant: bool | None
    stable: bool | None
    exact: dict[str, Expr]
    note: str

    title = "Pole placement"

    def _rows(self) -> Rows:
        when = " without delay" * (self.note == ZERO_DELAY)
        return [
            *super()._rows()[:-1],
            (f"abscissa{when}", None if self.stable is None else self.abscissa),
            (f"stable{when}", self.stable),
            ("placed poles are rightmost", self.dominant),
            ("note", self.note or None),
        ]


@within_range("the design")
def place(plant: object, poles: Any, structure: str = "P", delay: object = 0) -> Placement:
    """Gains that put roots of the closed loop at `poles`.

    A state space, or equations without delays, have their state fed back, and an integrator takes one more pole.
    A structure or a receptance has its displacements and velocities fed back (Dantas et al. 2020, eq. 11), and any
    other plant with holds or delays its outputs. Without delay the gains are exact or symbolic for one input.
    A delay given as a name is left out of the placement, to be studied afterwards.

    >>> place({"A": [[0, 1], [-4, 0]], "B": [0, "b"]}, [-1 + 1j, -1 - 1j]).exact["kp"]
    Matrix([[-2/b, 2/b]])
    """
    if str(structure).upper() not in STRUCTURES:
        raise unknown("structure", structure, STRUCTURES)
    given, wanted, names = read_plant(plant, delayed=True), read_poles(poles), [f"k{c}" for c in structure.lower()]
    with reading("delay"):
        tau = read_delay(delay)
    system, is_delayed = given, has_delays(given)
    by_outputs = is_delayed or from_receptance(given) or (isinstance(given, TransferFunction) and not given.ratio)
    if isinstance(given, (DelaySystem, SecondOrder)):
        require_no_delays(given)
    if isinstance(given, (SecondOrder, Receptance)) and names != ["kd"]:
        names = sorted({*names, "kd"})
    elif not given.ratio and not by_outputs:
        system = with_all_states(given)
    delayed = bool(tau.is_number and tau != 0)
    symbolic = bool(given.names or any(pole.free_symbols for pole in wanted))
    if symbolic and (delayed or is_delayed):
        raise InputError("placement with a delay needs numbers for the plant and the poles")
    if not symbolic and not by_outputs:
        states = with_all_states(given)
        require_stabilisable(*numeric_matrices(states), spared=(0,) * states.deflated)

    gains = None if delayed or by_outputs else _without_delay(system, wanted, names)
    if gains is None:
        gains = _by_receptance(with_numbers(system), np.array(wanted, complex), names, float(tau) if delayed else 0.0)
    loop = feedback(system, PID(**gains, delay=tau))
    placed = loop if delayed else feedback(system, PID(**gains))
    abscissa, stable, dominant = (
        (float("nan"), None, True) if symbolic else _verified(placed, np.array(wanted, complex))
    )
    note = "" if tau.is_number else ZERO_DELAY
    if not dominant:
        note = f"Other roots lie right of the placed poles, and the loop is {'stable' if stable else 'UNSTABLE'}."
        warnings.warn(
            f"the placed poles are not the rightmost: the abscissa is {abscissa:.6g}", DelayKitWarning, stacklevel=3
        )
    return Placement(
        model=given,
        evidence="proved" if symbolic else "estimated" if from_receptance(given) else "checked",
        controller=loop.controller,
        closed_loop=loop,
        abscissa=abscissa,
        poles=tuple(pole if symbolic else complex(pole) for pole in wanted),
        dominant=dominant if tau.is_number or not dominant else None,
        stable=stable,
        exact=gains,
        note=note,
    )


def _unknowns(names: list[str], outputs: int) -> Unknowns:
    """Where there are more gains than poles, the earlier ones are used: so PD and PID act on the first output."""
    return [(name, column) for column in range(outputs) for name in names]


def _as_gains(unknowns: Unknowns, values: Any, mix: Expr, outputs: int) -> dict[str, Expr]:
    solved = dict(zip(unknowns, values, strict=True))
    return {name: mix * sympy.Matrix([[solved[name, column] for column in range(outputs)]]) for name, _ in unknowns}


def _without_delay(plant: Model, poles: list[Expr], names: list[str]) -> dict[str, Expr] | None:
    """The characteristic polynomial is affine in the gains of one input. None if the plant is too large."""
    if plant.ratio:
        fixed, parts, mix = plant.ratio.denominator.expr, [plant.ratio.numerator.expr], sympy.ones(1)
        idle = plant.ratio.holds
    else:
        states = with_all_states(plant)
        idle = states.deflated
        if isinstance(plant, DelaySystem) and names == ["kp"]:
            return {"kp": state_feedback(states, poles)}
        if isinstance(plant, SecondOrder) and "sensors" not in plant._given and "ki" not in names:
            K = state_feedback(states, poles)
            return {"kp": K[:, : plant.size], "kd": K[:, plant.size :]}
        if states.states > EXACT_STATES and not plant.names:
            return None
        mix = _mix(plant.inputs)
        fixed, parts = adjugate_column(states.per_delay("A")[0].symbolic(), states.matrices["B"].symbolic() * mix)
        if isinstance(plant, SecondOrder):
            parts = list(plant.matrices["sensors"].symbolic() * sympy.Matrix(parts[: plant.size]))
    if idle:  # the roots that deflate removed are common factors
        fixed, *parts = (sympy.quo(part, s**idle, s) for part in (fixed, *parts))
    integrators, order = int("ki" in names), int(sympy.degree(fixed, s))
    wanted = pole_polynomial(
        poles, order + integrators, f"a plant of order {order}{' with an integrator' * integrators}"
    )
    if names == ["kd"]:  # it cannot change the constant term, so the leading one must give way
        if fixed.subs(s, 0) == 0 or wanted.subs(s, 0) == 0:
            raise InputError("derivative feedback alone can neither move a pole from 0 nor place one there")
        wanted *= fixed.subs(s, 0) / wanted.subs(s, 0)
    else:
        wanted *= sympy.LC(fixed, s)
    unknowns = _unknowns(names, len(parts))
    basis = [sympy.expand(parts[column] * s ** (POWERS[name] + integrators)) for name, column in unknowns]
    return _as_gains(
        unknowns, solve_gains(basis, sympy.expand(fixed * s**integrators), sympy.expand(wanted)), mix, len(parts)
    )


def _mix(inputs: int) -> Expr:
    """Several inputs act together in fixed, unequal shares, so that symmetry hides no mode."""
    return sympy.Matrix([sympy.Rational(2, 3) ** k for k in range(inputs)])


def _by_receptance(plant: Model, poles: Array, names: list[str], delay: float) -> dict[str, Expr]:
    """Solve 1 + G(s) H(s) = 0 at each pole, with as many derivatives as it repeats.

    The equation is multiplied by the open loop's characteristic function, which lets a pole stay where it is.
    """
    source = plant.fit().system if isinstance(plant, Receptance) and plant.data else plant
    H, open_loop, mix = transfer_of(source), characteristic_function(source), _mix(plant.inputs)
    unknowns, rows = _unknowns(names, plant.outputs), []
    if not 0 < len(poles) <= len(unknowns):
        raise InputError(
            f"this controller has {counted(len(unknowns), 'gain')}, so it cannot place {counted(len(poles), 'pole')}; "
            "choose a structure with more gains, such as PD or PID"
        )
    for pole, count in zip(*np.unique(poles[poles.imag >= 0], return_counts=True), strict=True):
        points = pole + 0.01 * min(np.abs(poles).max() or 1, 1 / (delay or 1e-300)) * NODES
        logs = open_loop.log(points)[0]
        weights = np.exp(logs - logs.real.max()) * (points if "ki" in names else 1)
        response = (H(points) @ np.array(mix, float))[:, :, 0] * np.exp(-delay * points)[:, None]
        terms = np.array(
            [*(response[:, column] * points ** POWERS[name] for name, column in unknowns), -np.ones(len(points))]
        )
        for power in range(count):
            row = (terms * weights * NODES**-power).mean(axis=1)
            rows += [row.real, row.imag][: 2 if pole.imag else 1]
    matrix = finite(np.array(rows))
    scales = power_of_two(np.abs(matrix).max(axis=0))
    matrix = matrix / scales / power_of_two(np.abs(matrix / scales).max(axis=1, keepdims=True))
    values = finite(np.linalg.lstsq(matrix[:, :-1], matrix[:, -1])[0] * scales[-1] / scales[:-1])
    return _as_gains(unknowns, values.tolist(), mix, plant.outputs)


def _verified(loop: Feedback, poles: Array) -> tuple[float, bool, bool]:
    """(abscissa, stable, dominant), after finding each pole among the true roots."""
    size, reach = np.abs(poles).max() or 1.0, 0.0
    for pole in np.unique(poles[poles.imag >= 0]):
        count = np.sum(np.abs(poles - pole) <= 1e-3 * size)
        room = size * max(PLACED, (1e-4 * PLACED) ** (1 / count)) + 1e-3 * size * (count > np.sum(poles == pole))
        reach = max(reach, room)
        if roots(loop, region=(pole.real - room, pole.real + room, pole.imag - room, pole.imag + room)).count < count:
            raise DesignError(
                f"no gains of this structure put a root at {pole:.6g}, or the placement is too ill-conditioned"
            )
    abscissa = roots(loop).abscissa
    try:
        dominant = abscissa <= poles.real.max() + reach and roots(loop, poles.real.min() - reach).count == len(poles)
    except (InputError, LimitError):  # infinitely or very many roots lie further right
        dominant = False
    return abscissa, stability(loop).stable, bool(dominant)
