"""Stabilising by a low-pass filter (Wiboonjaroen and Sujitjorn 2012, corollary 2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...numeric.errors import InputError, LimitError
from ...symbolic.algebra.names import Expr, fresh, symbol
from ...symbolic.algebra.numbers import decimal
from ...symbolic.models import Feedback, Model, QuasiPolynomial, TransferFunction, as_model, feedback
from ...symbolic.models.deflation import without_fixed_roots
from ...symbolic.notation.inputs import as_float, as_positive
from ..formulas.conditions import stability_conditions
from ..formulas.hurwitz import rekasius as substituted
from ..lowering.numeric_form import quick_equation
from ..result import Result, Rows, intervals_text
from .any_delay import CoefficientMargin, delay_margin
from .ranges import parameter_range

NO_APPROXIMATION = "The Rekasius approximation is left out: it needs a single delay, and no hold or distributed delay."
FROZEN_DIGITS = 6  # of T; more would only lengthen conditions that are approximate anyway


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FilterRange(Result):
    """`intervals` is the true stable range of Tf.

    `frozen_conditions` in Kf and Tf, and the `frozen_intervals` that they give at this gain, are the paper's
    approximation: they keep the Rekasius T of the unfiltered loop, which stands for the delay at one frequency
    alone, and the filter moves that frequency. With a hold or a second delay the conditions are None.
    """

    gain: float
    delay: float
    rekasius: float
    intervals: tuple[tuple[float, float], ...]
    frozen_intervals: tuple[tuple[float, float], ...]
    frozen_conditions: Expr | None
    note: str = ""

    title = "Stabilising filter Kf/(1 + Tf*s)"

    def _rows(self) -> Rows:
        rows: Rows = [
            ("Kf", self.gain),
            ("delay", self.delay),
            ("true range of Tf", intervals_text(self.intervals)),
            ("note", self.note or None),
            ("approximation: T frozen at", self.rekasius),
            ("  its range of Tf", intervals_text(self.frozen_intervals)),
            ("  its conditions", self.frozen_conditions),
        ]
        return rows[:-3] if self.frozen_conditions is None else rows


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
    if rekasius is not None:
        T = as_float(rekasius, "rekasius")
    elif margin.frequency and not isinstance(margin, CoefficientMargin):
        T = float(f"{margin.crossings[0].rekasius:.{FROZEN_DIGITS}g}")
    else:
        T = math.nan
    Kf = as_float(gain, "gain")

    filtered = feedback(loop.plant, loop.controller * TransferFunction("Kf/(1 + Tf*s)"))
    if loop.deflated:
        filtered = without_fixed_roots(filtered, loop.deflated)
    true = parameter_range(filtered.subs({margin.delay: at}, Kf=Kf), "Tf", (0, math.inf))
    frozen = _frozen(filtered.resolved([margin.delay]), T)
    return FilterRange(
        model=filtered.without_values([margin.delay]),
        evidence=true.evidence,
        gain=Kf,
        delay=at,
        rekasius=T,
        intervals=true.intervals,
        note=f"{true.note} {'' if frozen else NO_APPROXIMATION}".strip(),
        frozen_intervals=parameter_range(frozen.subs(Kf=Kf), "Tf", (0, math.inf)).intervals if frozen else (),
        frozen_conditions=frozen and stability_conditions(frozen, [symbol("Tf") > 0]).delay_free & (symbol("Tf") > 0),
    )


def _frozen(loop: Model, T: float) -> QuasiPolynomial | None:
    """The Rekasius polynomial at this T; None where the substitution does not apply."""
    if not math.isfinite(T) or ((equation := quick_equation(loop)) and equation.divisor.degree):
        return None
    try:
        in_T = substituted(loop)
    except (InputError, LimitError):
        return None
    return QuasiPolynomial(in_T.subs(fresh("T", loop.names), decimal(T)))
