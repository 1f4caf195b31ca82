"""The verdict on stability."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...numeric.errors import LimitError, UndecidedError
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.confirmation import confirm_chain, confirm_count
from ...numeric.spectrum.neutral import DifferencePart
from ...numeric.spectrum.scalar_function import ScalarFunction
from ...numeric.spectrum.verdict import chain_side, count_unstable
from ...symbolic.algebra.names import counted, names_in, symbol
from ...symbolic.models import Model, TransferFunction, as_model
from ...symbolic.models.connections import Loop
from ...symbolic.models.operating_points import is_nonlinear
from ..lowering.measured_loop import MeasuredLoop, is_measured
from ..lowering.numeric_form import (
    ExactHelp,
    characteristic_function,
    equation_function,
    from_receptance,
    quick_equation,
    with_numbers,
)
from ..result import Result, Rows
from .roots_at_zero import UNDECIDED, also_deflated

FRAGILE = " But the difference part is not strongly stable: an arbitrarily small change of the delays upsets it."
CHAIN_ROUNDING = 1e-12  # times 1 / delay; the position of a chain is known this well
SAMPLED = "The plant is a callable, so its poles and the bound on the roots come from samples of it."


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Stability(Result):
    """`stable` means exponentially stable. Roots are counted with multiplicity, and none `on_axis` is unstable.

    `unstable_roots` is infinite for a neutral chain right of the axis, and None for one that closes in on it.
    `strongly_stable` says whether a neutral difference part stays stable under small changes of the delays.
    """

    stable: bool
    unstable_roots: int | float | None
    on_axis: int
    strongly_stable: bool
    reason: str

    title = "Stability"

    def _rows(self) -> Rows:
        return [("stable", self.stable), ("unstable roots", self.unstable_roots), ("reason", self.reason)]


@also_deflated(lambda result: not result.stable, lambda result: result.on_axis and not result.unstable_roots)
def stability(model: object) -> Stability:
    """Whether every root lies left of the imaginary axis, by a count. For a transfer function, every pole.

    >>> stability("s + 2*exp(-s)").unstable_roots
    2
    """
    given = as_model(model)
    numeric = with_numbers(given)
    if is_measured(numeric):
        return measured_verdict(given, MeasuredLoop.of(numeric))
    function, exact = characteristic_function(numeric), ExactHelp(lambda: numeric)
    try:
        result = _confirmed(given, function, exact)
    except (UndecidedError, LimitError):
        # The expanded determinant has tighter bounds and other rounding errors than the matrices.
        if isinstance(function, ScalarFunction) or (equation := quick_equation(numeric)) is None:
            raise
        result = _confirmed(given, equation_function(equation.quasi, equation.divisor), exact)
    if isinstance(given, (TransferFunction, Loop)):
        return replace(result, reason=f"{result.reason} These are the open loop's poles; feedback() closes it.")
    if result.on_axis and not result.unstable_roots and is_nonlinear(numeric):
        return replace(result, reason=f"{result.reason} {UNDECIDED}")
    return result


def _confirmed(model: Model, function: CharacteristicFunction, exact: ExactHelp) -> Stability:
    result = verdict(model, function, exact)
    with np.errstate(all="ignore"):
        if isinstance(result.unstable_roots, int):
            confirm_count(function, result.unstable_roots, result.on_axis, exact.sharpen)
        else:
            confirm_chain(function)
    return result


def verdict(model: Model, function: CharacteristicFunction, exact: ExactHelp) -> Stability:
    right: int | float | None
    difference, on_axis = function.difference, 0
    with np.errstate(all="ignore"):
        side, position = chain_side(function), difference.abscissa * function.longest_delay
        if side == 0 and position < -CHAIN_ROUNDING:
            raise UndecidedError(
                f"a neutral chain approaches Re s = {difference.abscissa:.3g}, which is too near the axis to count "
                "the roots beside it; use roots with a region"
            )
        side = 1 if position > CHAIN_ROUNDING else side
        strong = side < 0 and is_strongly_stable(model, difference)
        if side > 0:
            right, reason = (
                math.inf,
                f"A neutral chain of infinitely many roots approaches Re s = {difference.abscissa:.6g}",
            )
            reason += ": the difference part is not strongly stable."
        elif side == 0:
            right = None
            reason = (
                "A neutral chain of roots closes in on the imaginary axis: the difference part is not strongly stable."
            )
        else:
            right, on_axis = count_unstable(function, exact.sharpen)
            reason = count_reason(right, on_axis)
    if side < 0 and not strong:
        reason += FRAGILE
    sampled = from_receptance(model)
    return Stability(
        model=model,
        evidence="estimated" if sampled else "checked",
        stable=right == 0 and not on_axis,
        unstable_roots=right,
        on_axis=on_axis,
        strongly_stable=strong,
        reason=f"{reason} {SAMPLED}" if sampled else reason,
    )


def is_strongly_stable(model: Model, difference: DifferencePart) -> bool:
    """Delays that were written with names keep their relations: tau and 2*tau cannot change separately."""
    if difference.separate_abscissa < 0:
        return True
    while not any(getattr(delay, "free_symbols", None) for delay in model.delays) and model._origin:
        model = model._origin[0]
    delays = [delay for delay in model.delays if delay != 0]
    names = names_in(delays)
    if len(names) != 1 or not all((delay / symbol(*names)).is_number for delay in delays):
        return False
    return difference.strong_abscissa < 0


def measured_verdict(model: Model, loop: MeasuredLoop) -> Stability:
    count = loop.unstable_roots
    reason = f"{count_reason(count, 0)} {loop.assumptions}"
    return Stability(
        model=model,
        evidence="estimated",
        stable=not count,
        unstable_roots=count,
        on_axis=0,
        strongly_stable=True,
        reason=reason,
    )


def count_reason(right: int, on_axis: int) -> str:
    def lie(count: int) -> str:
        return f"{counted(count, 'root')} {'lies' if count == 1 else 'lie'}"

    if right:
        also = f", and {on_axis} on it to within rounding" * bool(on_axis)
        return f"{lie(right)} right of the imaginary axis{also}."
    if on_axis:
        return f"{lie(on_axis)} on the imaginary axis, to within rounding."
    return "Every root lies left of the imaginary axis."
