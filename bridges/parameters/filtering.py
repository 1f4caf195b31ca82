"""Stabilising by a low-pass filter (Wiboonjaroen and Sujitjorn 2012, corollary 2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr, fresh, symbol
from ...symbolic.algebra.numbers import decimal
from ...symbolic.models import Feedback, QuasiPolynomial, TransferFunction, as_model, feedback
from ...symbolic.notation.inputs import as_float, as_positive
from ..formulas.conditions import stability_conditions
from ..formulas.hurwitz import rekasius as substituted
from ..result import Result, Rows, intervals_text
from .any_delay import delay_margin
from .ranges import parameter_range

FROZEN_DIGITS = 6  # of T; more would only lengthen conditions that are approximate anyway


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FilterRange(Result):
    """`intervals` is the true stable range of Tf.

    `frozen_conditions` in Kf and Tf, and the `frozen_intervals` that they give at this gain, are the paper's
    approximation: they keep the Rekasius T of the unfiltered loop, which stands for the delay at one frequency
    alone, and the filter moves that frequency.
    """

    gain: float
    delay: float
    rekasius: float
    intervals: tuple[tuple[float, float], ...]
    frozen_intervals: tuple[tuple[float, float], ...]
    frozen_conditions: Expr
    note: str = ""

    title = "Stabilising filter Kf/(1 + Tf*s)"

    def _rows(self) -> Rows:
        return [
            ("Kf", self.gain),
            ("delay", self.delay),
            ("true range of Tf", intervals_text(self.intervals)),
            ("note", self.note or None),
            ("approximation: T frozen at", self.rekasius),
            ("  its range of Tf", intervals_text(self.frozen_intervals)),
            ("  its conditions", self.frozen_conditions),
        ]


def stabilizing_filter(
    model: object, gain: float, delay: float | None = None, *, rekasius: float | None = None
) -> FilterRange:
    """The time constants for which Kf / (1 + Tf s), added to the controller of a closed loop, keeps it stable.

    The loop has one named delay, which defaults to its delay margin. `rekasius` is the T to freeze, and
    defaults to that of the margin.
    """
    loop = as_model(model)
    if not isinstance(loop, Feedback) or {"Kf", "Tf"} & loop.names:
        raise InputError("the filter needs a closed loop, feedback(plant, controller), that does not yet use Kf or Tf")
    margin = delay_margin(loop)
    if not 0 < margin.value < math.inf or margin.delay not in loop.names:
        raise InputError("the filter needs a loop with a named delay, and a delay margin between 0 and infinity")
    at = margin.value if delay is None else as_positive(delay, "delay")
    T = (
        float(f"{margin.crossings[0].rekasius:.{FROZEN_DIGITS}g}")
        if rekasius is None
        else as_float(rekasius, "rekasius")
    )
    Kf = as_float(gain, "gain")

    filtered = feedback(loop.plant, loop.controller * TransferFunction("Kf/(1 + Tf*s)"))
    in_T = substituted(filtered.resolved([margin.delay]))
    frozen = QuasiPolynomial(in_T.subs(fresh("T", filtered.resolved([margin.delay]).names), decimal(T)))
    true = parameter_range(filtered.subs({margin.delay: at}, Kf=Kf), "Tf", (0, math.inf))
    return FilterRange(
        model=filtered.without_values([margin.delay]),
        evidence=true.evidence,
        gain=Kf,
        delay=at,
        rekasius=T,
        intervals=true.intervals,
        note=true.note,
        frozen_intervals=parameter_range(frozen.subs(Kf=Kf), "Tf", (0, math.inf)).intervals,
        frozen_conditions=stability_conditions(frozen, [symbol("Tf") > 0]).delay_free & (symbol("Tf") > 0),
    )
