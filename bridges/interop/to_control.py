"""Models for python-control, with Padé approximants for their delays."""

from __future__ import annotations

import math
import warnings
from typing import Any

import flint
import numpy as np
import scipy

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.design.overflow import finite, within_range
from ...numeric.errors import DelayKitError, DelayKitWarning, IllPosedError, InputError
from ...numeric.forms.minimal import without_hidden_modes
from ...numeric.forms.pade import pade_lines
from ...numeric.forms.realization import realize
from ...symbolic.algebra.ratio import Ratio
from ...symbolic.models import Model, TransferFunction, as_model, feedback
from ...symbolic.models.connections import Loop
from ...symbolic.notation.inputs import as_whole
from ..extras import extra
from ..lowering.numeric_form import removed_roots, system_matrix, triples, with_numbers
from ..spectrum.stability import stability

LARGEST = 10**150  # of a coefficient, or its reciprocal: python-control must be able to multiply two


@within_range("the export")
def to_control(model: object, pade: int | None = None) -> Any:
    """A continuous-time python-control system in which each delay is a Padé approximant of order `pade`.

    It warns if the approximation is stable and the model is not, or the other way round. For a transfer
    function or an open loop, it also compares the two once the loop is closed. A transfer function
    whose coefficients would be too large or too small for floats comes as a state space.
    """
    control, numeric = extra("control", "control"), with_numbers(as_model(model, block=True)).deflated_by(0)
    delayed = any(delay != 0 for delay in numeric.delays)
    if pade is None and delayed:
        raise InputError("python-control has no delays: say how to approximate them, as in to_control(pade=5)")
    order = 1 if pade is None else as_whole(pade, "pade", 1)
    if numeric.ratio and numeric.ratio.holds <= 2 * order and (fraction := _fraction(numeric.ratio, order)):
        system = control.tf(*fraction, dt=0)
    else:
        A, B, C, D = pade_state_space(numeric, order)
        matrices = without_hidden_modes(A, B, C, removed_roots(numeric.description().divisor))
        system = control.ss(*matrices, D, dt=0, remove_useless_states=False)
    if delayed:
        _compare(numeric, _poles(system, 0), "the model", order)
        if isinstance(numeric, (TransferFunction, Loop)) and numeric.inputs == numeric.outputs:
            _compare(feedback(numeric), _poles(system, 1), "the closed loop", order)
    return system


def _fraction(ratio: Ratio, order: int) -> list[list[float]] | None:
    """Numerator and denominator, multiplied out exactly so that no term underflows. None if floats cannot hold them."""
    parts = [triples(part) for part in (ratio.numerator, ratio.denominator)]
    delays = {delay for terms in parts for _, delay, _ in terms if delay}
    if order * len(delays) > limits.DEGREE:
        return None
    pades = {delay: (_pade(-delay, order) * (-1) ** order, _pade(delay, order)) for delay in delays}
    fraction = []
    for terms in parts:
        total = flint.fmpq_poly()
        for power, delay, value in terms:
            factors = (top if other == delay else bottom for other, (top, bottom) in pades.items())
            total += math.prod(factors, start=flint.fmpq_poly([0] * power + [_exact(value)]))
        total = total.right_shift(ratio.holds)  # the approximants keep a hold's zero at 0, which cancels its pole
        if delays and not all(flint.fmpq(1, LARGEST) < abs(c) < LARGEST for c in total.coeffs() if c):
            if ratio.numerator.degree <= ratio.denominator.degree:
                return None
            raise OverflowError
        fraction.append([int(c.p) / int(c.q) for c in reversed(total.coeffs())] or [0.0])
    return fraction


def _exact(value: float) -> Any:
    return flint.fmpq(*value.as_integer_ratio())


def _pade(delay: float, order: int) -> Any:
    """The monic denominator of the diagonal approximant of exp(-delay s)."""
    weights = (math.comb(order, k) * math.perm(2 * order - k, order - k) for k in range(order + 1))
    return flint.fmpq_poly([weight / _exact(delay) ** (order - k) for k, weight in enumerate(weights)])


def pade_state_space(model: Model, order: int) -> list[Array]:
    """The core, closed through one bank of lines e -> z: those of its loops, its inputs and its outputs."""
    description = model.description()
    realization = realize(system_matrix(description))
    A, B, C, D = realization.core[:4]
    if len(D) > 1:
        raise IllPosedError("the model is improper, so it has no state space")
    taps = realization.input_taps + realization.output_taps
    delays = np.array([*realization.delays, *(delay for delay, _ in taps)], float)
    limits.require(
        len(A) + order * int(np.count_nonzero(delays)),
        limits.DENSE_STATES,
        "states in the export",
        "lower the Padé order",
    )
    lines, (outputs, inputs) = np.eye(len(delays)), description.W.shape
    loops, entering, leaving = np.split(lines, np.cumsum([len(realization.delays), len(realization.input_taps)]))
    fed, read = np.vstack([loops, entering]), np.vstack([loops, leaving]).T
    # python-control wants an input, so a model without any gets an idle one.
    from_input = entering.T @ np.eye(inputs or 1)[[index for _, index in realization.input_taps]]
    to_output = np.eye(outputs)[:, [index for _, index in realization.output_taps]] @ leaving

    late = lines[delays > 0]
    Ap, Bp, Cp, Dp = pade_lines(delays[delays > 0], np.full(len(late), order))
    Bp, Cp, Dp = Bp @ late, late.T @ Cp, late.T @ Dp @ late + np.diag(delays == 0)

    # Each signal is a row [on the core's state | on the lines' state | on the input].
    driven, through = np.hstack([read @ C, np.zeros(Cp.shape), from_input]), read @ D[0] @ fed
    stored = np.hstack([np.zeros((len(lines), len(A))), Cp, np.zeros(from_input.shape)])
    try:
        z = np.linalg.solve(lines - Dp @ through, stored + Dp @ driven)
    except np.linalg.LinAlgError:
        raise IllPosedError(f"with Padé order {order} the model is ill-posed; try the next order") from None
    states = len(A) + len(Ap)
    flow, output = finite(np.vstack([B @ fed @ z, Bp @ (driven + through @ z)])), finite(to_output @ z)
    own = finite(scipy.linalg.block_diag(A, Ap))
    return [own + flow[:, :states], flow[:, states:], output[:, :states], output[:, states:]]


def _poles(system: Any, gain: int) -> Array | None:
    """Under negative feedback of this gain. None if that loop is ill-posed."""
    if not hasattr(system, "A"):
        return np.roots(np.polyadd(system.den[0][0], gain * system.num[0][0]))
    try:
        loop = system.B @ np.linalg.solve(np.eye(len(system.D)) + system.D, system.C) if gain else 0
    except np.linalg.LinAlgError:
        return None
    return np.linalg.eigvals(system.A - loop)


def _compare(model: Model, poles: Array | None, what: str, order: int) -> None:
    try:
        true = stability(model).stable
    except DelayKitError:
        return
    if true != (poles is not None and bool((poles.real < -1e-14 * np.abs(poles).max(initial=0)).all())):
        says = ("stable", "unstable")
        message = f"with Padé order {order} {what} is {says[true]}, but with its true delays it is {says[not true]}"
        warnings.warn(message, DelayKitWarning, stacklevel=4)
