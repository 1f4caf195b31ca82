"""Plants and poles, as the designers need them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
import sympy

from ...numeric.arrays import EPS, Array, low_rank
from ...numeric.design.overflow import finite
from ...numeric.errors import InputError
from ...numeric.forms.minimal import reachable, unreachable_modes
from ...numeric.forms.realization import realize
from ...symbolic.algebra.names import Expr, counted, s
from ...symbolic.algebra.numbers import decimal
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.algebra.vanishing import order_at
from ...symbolic.design.placement import adjugate_column, solve_gains
from ...symbolic.models import DelaySystem, Equations, Model, SecondOrder, TransferFunction
from ...symbolic.models.connections import as_block
from ...symbolic.models.scalar import common_delay
from ...symbolic.notation.inputs import as_scalar, reading
from ..lowering.numeric_form import constant_delay, system_matrix
from ..result import cell
from .first_order import first_order

EXACT_STATES = 14  # for one input; larger plants are placed in floating point
CONJUGATE = 1e-12
SAME_MODE = 1e-10  # beside the norm of A
SINGULAR = "this designer needs a regular E; eliminate the algebraic variables first, or use stabilize"


def has_delays(plant: Model) -> bool:
    return any(delay != 0 for delay in plant.delays)


def read_plant(value: object, *, delayed: bool = False) -> Model:
    """It may have delays of its own only if `delayed`."""
    plant = as_block(value).resolved()
    if not plant.inputs:
        raise InputError("the plant has no input: give it a matrix B")
    if not delayed:
        require_no_delays(plant)
    return plant


def require_no_delays(plant: Model) -> None:
    if has_delays(plant):
        raise InputError(
            "this designer needs a plant without delays of its own; give a delay in the loop as delay=, "
            "or use nyquist or stabilize, which take holds and any other delays"
        )


def split_dead_time(plant: Model) -> tuple[Model, float]:
    """A plant with numbers in it, without the dead time that all its paths share, and that dead time."""
    if isinstance(plant, TransferFunction) and plant.ratio and (dead := common_delay(plant.ratio.numerator)):
        rest = TransferFunction(replace(plant.ratio, numerator=plant.ratio.numerator.shifted(-dead)))
        return rest.deflated_by(plant.deflated), constant_delay(dead)
    ports = plant.port_delays.values() if isinstance(plant, DelaySystem) else ()
    if isinstance(plant, DelaySystem) and ports and not any(isinstance(port, tuple) for port in ports):
        return plant.without_port_delays().deflated_by(plant.deflated), sum(map(constant_delay, ports))
    return plant, 0.0


def with_all_states(plant: Model) -> DelaySystem:
    """The plant in first-order form, with its whole state as output; for a structure, [z; z'].

    Of the roots that `deflate` removed, those that no input reaches stay removed.
    """
    system = _first_order(plant)
    if system.names or not (count := order_at(plant.description().divisor)):
        return system
    return system.deflated_by(_stuck_modes(*numeric_matrices(system), (0,) * count)[1])


def _first_order(plant: Model) -> DelaySystem:
    if isinstance(plant, Equations):
        return first_order(plant)
    if isinstance(plant, DelaySystem) and len(plant.state_delays) == 1 and plant.per_delay("neutral")[0].is_zero:
        A, B = plant.per_delay("A")[0], plant.matrices["B"]
        if not plant.is_descriptor:
            return DelaySystem(A, B=B)
        if plant.names or plant.states <= EXACT_STATES:
            E = plant.matrices["E"].symbolic()
            if E.to_DM().rank() < plant.states or not (plant.names or _is_regular(plant)):
                raise InputError(SINGULAR)
            A, B = (E.LUsolve(matrix.symbolic()).applyfunc(sympy.cancel) for matrix in (A, B))
            return DelaySystem(A, B=B)
    if isinstance(plant, DelaySystem) and plant.is_descriptor and not _is_regular(plant):
        raise InputError(SINGULAR)
    if isinstance(plant, SecondOrder) and (plant.names or 2 * plant.size <= EXACT_STATES):
        M, C, K, B = (plant.matrices[name].symbolic() for name in "MCKB")
        if M.to_DM().rank() == plant.size:
            lower = M.LUsolve(sympy.Matrix.hstack(-K, -C, B)).applyfunc(sympy.cancel)
            whole = sympy.Matrix.vstack(sympy.eye(lower.cols)[plant.size : 2 * plant.size, :], lower)
            return DelaySystem(whole[:, : 2 * plant.size], B=whole[:, 2 * plant.size :])
    core = realize(system_matrix(plant.description())).core
    if isinstance(plant, SecondOrder) and len(core.A) < 2 * plant.size:
        raise InputError("this designer needs a regular mass matrix; condense the massless coordinates first")
    if not len(core.A):
        raise InputError("the plant has no states")
    return DelaySystem(core.A, B=core.B)


def _is_regular(plant: DelaySystem) -> bool:
    return len(low_rank(plant.matrices["E"].numeric())[1]) == plant.states


def numeric_matrices(plant: DelaySystem) -> tuple[Array, Array]:
    return plant.per_delay("A")[0].numeric(), plant.matrices["B"].numeric()


def _stuck_modes(A: Array, B: Array, spared: Sequence[complex]) -> tuple[Array, int]:
    """The modes that no input reaches but for those in `spared`, and how many of these there are."""
    modes = found = unreachable_modes(A, B)
    for root in spared:
        gaps = np.abs(modes - root)
        if gaps.min(initial=np.inf) <= SAME_MODE ** (1 / spared.count(root)) * np.linalg.norm(A, 1):
            modes = np.delete(modes, gaps.argmin())
    return modes, len(found) - len(modes)


def require_stabilisable(
    A: Array, B: Array, decay: float = 0.0, reach: str = "uncontrollable", spared: Sequence[complex] = ()
) -> None:
    """Refuse a mode that no input reaches and that decays too slowly. Those in `spared` are no modes."""
    modes = _stuck_modes(A, B, spared)[0]
    for mode in modes[modes.real >= -decay - 1e-12 * np.abs(modes).max(initial=1e-3)]:
        fault = f"decays more slowly than {decay:g}" if mode.real < -1e-12 else "is not stable"
        is_zero = abs(mode) <= 64 * EPS * np.linalg.norm(A, 1)
        way = "; if it is there by construction, write a hold as hold(T), or use deflate" * int(is_zero and not spared)
        place = cell(0 if is_zero else mode)
        raise InputError(f"the plant has an {reach} mode at {place}, which {fault} and which no feedback moves{way}")


def read_poles(poles: Any) -> list[Expr]:
    """Exact poles, closed under conjugation. Floats, complex numbers and SymPy expressions all serve."""
    if isinstance(poles, str) or not hasattr(poles, "__iter__"):
        poles = [poles]
    pairs = []
    with reading("poles"):
        for pole in poles:
            if isinstance(pole, sympy.Expr):
                pairs.append([as_scalar(pole.subs(sympy.I, 0)), as_scalar(sympy.expand(pole).coeff(sympy.I))])
            else:
                is_complex = isinstance(pole, (complex, np.complexfloating))
                pairs.append([as_scalar(part) for part in ((pole.real, pole.imag) if is_complex else (pole, 0))])
    result = []
    while pairs:
        real, imaginary = pairs.pop(0)
        result.append(real + sympy.I * imaginary)
        if imaginary != 0:
            partner = next((pair for pair in pairs if _close(pair[0], real) and _close(pair[1], -imaginary)), None)
            if partner is None:
                raise InputError(
                    f"the pole {cell(complex(result[-1]) if result[-1].is_number else result[-1])} lacks its conjugate"
                )
            pairs.remove(partner)
            result.append(real - sympy.I * imaginary)
    return result


def _close(first: Expr, second: Expr) -> bool:
    return bool(
        first == second
        or ((first - second).is_number and second.is_number and abs(first - second) <= CONJUGATE * abs(second))
    )


def pole_polynomial(poles: list[Expr], count: int, why: str) -> Expr:
    if len(poles) != count:
        raise InputError(
            f"{why} needs {counted(count, 'pole')}, but there {'is' if len(poles) == 1 else 'are'} {len(poles)}"
        )
    return sympy.expand(sympy.Mul(*(s - pole for pole in poles)))


def state_feedback(plant: DelaySystem, poles: list[Expr]) -> Expr:
    """K, as a SymPy matrix, for which A - B K has these poles. They may repeat. It is exact for one input."""
    moving, idle = plant.states - plant.deflated, (ZERO,) * plant.deflated
    wanted = sympy.expand(pole_polynomial(poles, moving, f"a plant with {counted(moving, 'state')}") * s ** len(idle))
    symbolic = plant.names or wanted.free_symbols - {s}
    if not symbolic:
        require_stabilisable(*numeric_matrices(plant), spared=(0,) * plant.deflated)
    if plant.inputs == 1 and (symbolic or plant.states <= EXACT_STATES):
        fixed, parts = adjugate_column(plant.per_delay("A")[0].symbolic(), plant.matrices["B"].symbolic())
        return sympy.Matrix([solve_gains(parts, fixed, wanted)])
    if symbolic:
        raise InputError("symbolic placement needs a plant with one input")
    gains = finite(_numeric_feedback(*numeric_matrices(plant), finite(np.array([*poles, *idle], complex))))
    return sympy.Matrix(gains).applyfunc(lambda x: decimal(float(x)))


def _numeric_feedback(A: Array, B: Array, poles: Array) -> Array:
    for mode in (modes := unreachable_modes(A, B)):
        nearest = np.abs(poles - mode).argmin()
        if abs(poles[nearest] - mode) > 1e-6 * (abs(mode) if poles[nearest] else np.linalg.norm(A, 1)):
            raise InputError(
                f"the plant has an uncontrollable mode at {cell(mode)}, "
                "which no feedback moves; list it among the poles"
            )
        poles = np.delete(poles, nearest)
    basis = reachable(A, B) if len(modes) else np.eye(len(A))
    A, B = basis.T @ A @ basis, basis.T @ B
    mixing = scipy.linalg.orth(B.T)
    if np.unique(poles, return_counts=True)[1].max() <= mixing.shape[1]:
        return np.asarray(mixing @ scipy.signal.place_poles(A, B @ mixing, poles, rtol=-1).gain_matrix @ basis.T)
    # A pole repeated more often than there are inputs needs a Jordan block. After almost any feedback, almost
    # any mix of the inputs reaches every mode (Heymann), and Ackermann's formula applies.
    generator, size = np.random.default_rng(0), np.abs(poles).max()
    first = generator.normal(size=B.T.shape) * size / np.linalg.norm(B) / 2
    mix = generator.normal(size=(B.shape[1], 1))
    shifted = (A - B @ first) / size
    krylov = np.hstack([np.linalg.matrix_power(shifted, power) @ B @ mix for power in range(len(A))])
    row = np.linalg.solve(krylov.T, np.eye(len(A))[-1]).astype(complex)
    for pole in poles:
        row = row @ (shifted - pole / size * np.eye(len(A)))
    return np.asarray((first + size * mix * row.real) @ basis.T)
