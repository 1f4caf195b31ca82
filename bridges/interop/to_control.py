"""Models for python-control, with Padé approximants for their delays."""

from __future__ import annotations

import warnings
from functools import reduce
from typing import Any

import numpy as np

from ...numeric.errors import DelayKitError, DelayKitWarning, IllPosedError, InputError
from ...numeric.forms.pade import pade_lines
from ...numeric.forms.realization import realize
from ...numeric.spectrum.scalar_function import tabulated
from ...symbolic.algebra.ratio import Ratio
from ...symbolic.models import Model, TransferFunction, as_model, feedback
from ...symbolic.models.connections import Loop
from ...symbolic.notation.inputs import as_whole
from ..extras import extra
from ..lowering.numeric_form import system_matrix, triples, with_numbers
from ..spectrum.stability import stability


def to_control(model: object, pade: int | None = None) -> Any:
    """A python-control system in which each delay is a Padé approximant of order `pade`.

    It warns if the approximation is stable and the model is not, or the other way round. For a transfer
    function or an open loop, it also compares the two once the loop is closed.
    """
    control, numeric = extra("control", "control"), with_numbers(as_model(model, block=True))
    delayed = any(delay != 0 for delay in numeric.delays)
    if pade is None and delayed:
        raise InputError("python-control has no delays: say how to approximate them, as in to_control(pade=5)")
    order = 1 if pade is None else as_whole(pade, "pade", 1)
    system = _fraction(control, numeric.ratio, order) if numeric.ratio else _state_space(control, numeric, order)
    if delayed:
        _compare(numeric, system, "the model", order)
        if isinstance(numeric, (TransferFunction, Loop)):
            _compare(feedback(numeric), control.feedback(system, np.eye(numeric.inputs)), "the closed loop", order)
    return system


def _fraction(control: Any, ratio: Ratio, order: int) -> Any:
    tables = [tabulated(triples(part)) for part in (ratio.numerator, ratio.denominator)]
    pades = {delay: control.pade(delay, order) for delays, _ in tables for delay in delays if delay}

    def polynomial(delays: Any, rows: Any) -> Any:
        factors = (
            [row[::-1], *(pair[int(other != delay)] for other, pair in pades.items())]
            for delay, row in zip(delays, rows, strict=True)
        )
        products: list[Any] = [[0.0], *(reduce(np.polymul, parts) for parts in factors)]
        return reduce(np.polyadd, products)

    return control.tf(*(polynomial(*table) for table in tables))


def _state_space(control: Any, model: Model, order: int) -> Any:
    description = model.description()
    realization = realize(system_matrix(description))
    A, B, C, D = realization.core[:4]
    if len(D) > 1:
        raise IllPosedError("the model is improper, so it has no state space")

    def lines(delays: list[float]) -> Any:
        parts = (pade_lines(np.array([d]), np.array([order])) if d else ([], [], [], 1) for d in delays)
        return control.append(*(control.ss(*part) for part in parts))

    def selection(taps: list[tuple[float, int]], count: int) -> Any:
        return np.array([index for _, index in taps])[:, None] == np.arange(count)

    count, (outputs, inputs) = len(realization.delays), description.W.shape
    entering = realization.input_taps or [(0.0, 0)]  # python-control wants an input, so it gets an idle one
    B, D = (np.pad(X, ((0, 0), (0, len(entering) - len(realization.input_taps)))) for X in (B, D[0]))
    core = control.ss(A, np.roll(B, -count, 1), np.roll(C, -count, 0), np.roll(D, (-count, -count), (0, 1)))
    core = core.lft(lines(realization.delays), count, count) if count else core
    before = lines([delay for delay, _ in entering]) * control.ss([], [], [], selection(entering, inputs or 1) * 1.0)
    after = control.ss([], [], [], selection(realization.output_taps, outputs).T * 1.0)
    return after * lines([delay for delay, _ in realization.output_taps]) * core * before


def _compare(model: Model, system: Any, what: str, order: int) -> None:
    try:
        true = stability(model).stable
    except DelayKitError:
        return
    poles = system.poles()
    if true != bool((poles.real < -1e-14 * np.abs(poles).max(initial=0)).all()):
        says = ("stable", "unstable")
        message = f"with Padé order {order} {what} is {says[true]}, but with its true delays it is {says[not true]}"
        warnings.warn(message, DelayKitWarning, stacklevel=3)
