"""Delay bounds by linear matrix inequalities, beside the exact margin."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...numeric import limits
from ...numeric.design.delay_bounds import bessel_legendre, independent_of_delay, largest_delay, reciprocally_convex
from ...numeric.design.inequalities import Certificate
from ...numeric.design.overflow import within_range
from ...numeric.errors import InputError
from ...numeric.forms.minimal import without_null_motion
from ...numeric.forms.unknown_delay import UNKNOWN, unit_lines
from ...symbolic.algebra.vanishing import order_at
from ...symbolic.notation.inputs import as_extended, as_whole
from ..crossings.delay_margin import DelayMargin, pure_delay_margin
from ..lowering.numeric_form import closed_system
from ..lowering.unknown_delay import LoweredDelay
from ..result import Result, Rows, cell


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LmiBound(Result):
    """The system is stable for delays up to `value`. The `certificate` is for balanced states, and time in units of it.

    `exact_margin` is that of a constant delay, and `gap` the share of it that the bound falls short by.
    """

    value: float
    order: int
    rate: float
    certificate: Certificate | None
    _margin: DelayMargin

    title = "LMI delay bound"
    derived = ("exact_margin", "gap")

    @property
    def exact_margin(self) -> float:
        return self._margin.value

    @property
    def gap(self) -> float:
        return 0.0 if self.value == self.exact_margin else 1 - self.value / self.exact_margin

    def _rows(self) -> Rows:
        condition = (
            f"Jensen and reciprocally convex, for a rate up to {cell(self.rate)}"
            if self.rate
            else f"Bessel-Legendre of order {self.order}"
        )
        return [
            ("bound", f"{self.value:.6g}"),
            ("exact margin of a constant delay", self.exact_margin),
            ("gap", f"{100 * self.gap:.3g} %"),
            ("condition", condition),
            ("reason", None if self.exact_margin else self._margin.reason),
        ]


@within_range("the LMI")
def lmi_delay_bound(model: object, order: int = 2, rate: float | None = 0, *, delay: str | None = None) -> LmiBound:
    """The largest delay that a Lyapunov-Krasovskii functional certifies, for x' = A x + Ad x(t - tau).

    With a `rate` above 0 the delay may vary between 0 and the bound, growing no faster than that; None or
    infinity sets no limit. That condition has no `order`.

    >>> round(lmi_delay_bound("s + exp(-tau*s)", order=0).value, 4)  # the root of 2
    1.4142
    """
    order, rate = as_whole(order, "order", 0), math.inf if rate is None else as_extended(rate, "rate")
    if rate < 0:
        raise InputError(f"rate must not be negative, but is {rate:g}")
    margin = pure_delay_margin(closed_system(model, "lmi_delay_bound"), delay)
    lowered = LoweredDelay(margin._unknown)
    lines = unit_lines(lowered.system)
    if lines.D.any() or (lines.delays != UNKNOWN).any() or not lines.B.size:
        raise InputError(
            "the LMI bounds need a retarded system with one delay, x' = A x + Ad x(t - tau); use delay_margin"
        )
    at_zero, order = order_at(margin._unknown.model.description().divisor), 0 if rate else order
    A, Ad = without_null_motion([lines.A, lines.B @ lines.C], at_zero)
    if len(lines.A) - len(A) < at_zero:
        raise InputError(
            "the LMI bounds cannot leave out the root at 0 of a hold, a distributed delay or deflate, "
            "unless A and Ad share a null vector; use delay_margin"
        )
    limits.require(
        len(A) * (3 if rate else order + 2), limits.LMI_ROWS, "rows in the LMI", "lower the order, or use delay_margin"
    )
    value, certificate = 0.0, None
    if margin.value == math.inf and (certificate := independent_of_delay(A, Ad, rate)):
        value = math.inf
    elif margin.value:
        lmi = reciprocally_convex(A, Ad, rate) if rate else bessel_legendre(A, Ad, order)
        value, certificate = largest_delay(lmi, margin.value * lowered.multiple, float(1 / np.linalg.norm(Ad, 2)))
    return LmiBound(
        model=margin.model,
        evidence="checked",
        value=value / lowered.multiple,
        order=order,
        rate=rate,
        certificate=certificate,
        _margin=margin,
    )
