"""The delay margin, also of a delay that stands in coefficients: the length or the mean of a kernel."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.crossings.windows import Crossing, DelayProfile
from ...numeric.errors import DelayKitError, LimitError
from ...numeric.parameters.intervals import Interval, clipped
from ...symbolic.algebra.names import Expr, printable, require_values, unknown
from ...symbolic.crossings.elimination import Naming
from ...symbolic.crossings.undelayed import Undelayed
from ...symbolic.models import Model
from ...symbolic.notation.inputs import as_nonnegative, as_positive
from ..crossings.delay_margin import METHODS, DelayMargin, passage, pure_delay_margin
from ..lowering.numeric_form import closed_system
from ..lowering.unknown_delay import UnknownDelay
from ..result import Rows, Table, cell
from ..spectrum.roots import roots
from ..spectrum.roots_at_zero import also_deflated
from ..spectrum.stability import stability
from .delay_search import Found, searched
from .ranges import valid_parts
from .reserve import Reserve

POSITIVE = (0.0, math.inf)


@also_deflated(lambda result: not result.windows and not result.more_windows)
def delay_margin(
    model: object,
    delay: str | None = None,
    method: str = "auto",
    up_to: float | None = None,
    *,
    gain_margin: float | None = None,
    phase_margin: float | None = None,
    decay: float | None = None,
) -> DelayMargin:
    """The largest delay below which the system is stable, with every crossing and stable window.

    `delay` names the delay that varies; the model's only one needs no naming, even if it is a number. It may be
    the length of an integral, or the mean of a gamma kernel, and may stand in coefficients too.
    "routh" and "pencil" are the methods of Wiboonjaroen and Sujitjorn (2012), "resultant" is a faster exact
    route, "numeric" suits large matrices, and "auto" is exact wherever that is quick.
    With a `gain_margin` (a factor), a `phase_margin` (degrees) or a `decay` rate, each must hold too.

    >>> delay_margin("s + exp(-tau*s)").exact
    pi/2
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    up_to = None if up_to is None or up_to == math.inf else as_positive(up_to, "up_to")
    given = closed_system(model, "delay_margin")
    if reserve := Reserve.of(given, gain_margin, phase_margin, decay):
        from .reserve_results import margin_with  # its result builds on this module's

        if method not in ("auto", "numeric"):
            raise LimitError(f"a margin with a reserve is found numerically, so method '{method}' does not apply")
        return margin_with(delay_margin(given, delay, method, up_to), reserve)
    chosen = UnknownDelay.of_any_kind(given, delay)
    if not chosen.is_in_coefficients:
        return pure_delay_margin(given, delay, method, up_to)
    require_values(chosen.model.missing([chosen.tau.name]))
    with np.errstate(all="ignore"):
        return _margin(given, chosen, method, up_to)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CoefficientMargin(DelayMargin):
    """The crossings do not repeat, and only those that end a window are listed."""

    note: str
    _value: Expr
    _is_stable_at_zero: bool

    @property
    def value(self) -> float:
        return float(self._value)

    @property
    def frequency(self) -> float | None:
        return next((c.frequency for c in self.crossings if c.first_delay == self.value), None)

    @cached_property
    def exact(self) -> Expr | None:
        return None if self._value.is_Float else self._value

    def _formula(self, named: Naming) -> Expr:
        return self._value

    @property
    def reason(self) -> str:
        name = printable(self.delay, 40)
        ended = f" up to {cell(self.reach)}, where the search ended" if math.isfinite(self.reach) else ""
        if self.value == math.inf:
            return f"It is stable for every positive {name}{ended}."
        if self.value:
            ending = [passage(c) for c in self.crossings if c.first_delay == self.value] or ["the model ends"]
            return f"It is stable up to the margin, where {ending[0]}."
        if not self.windows:
            return f"No {name} stabilises it{ended or (f' up to {cell(self.up_to)}' if self.up_to else '')}."
        return (
            f"It is not stable for {f'small {name}' if self._is_stable_at_zero else f'{name} = 0'}. A larger one helps."
        )

    def unstable_roots(self, delay: float) -> int | float:
        return _count(self._unknown, as_nonnegative(delay, "the delay"))

    def _steps(self, up_to: float) -> tuple[Array, Array]:
        return self._sampled(up_to)

    def _stable_up_to(self, up_to: float) -> tuple[Interval, ...]:
        return tuple(clipped(self.windows, (0.0, up_to)))

    def _rows(self) -> Rows:
        return [*super()._rows(), ("note", self.note or None)]

    def _table(self) -> Table:
        return ("end of a window", "frequency", "what happens"), [
            (c.first_delay, c.frequency, passage(c)) for c in self.crossings
        ]


def _margin(given: Model, chosen: UnknownDelay, method: str, up_to: float | None) -> CoefficientMargin:
    model, name = chosen.model, chosen.tau.name
    if any(chosen.split(delay)[0] for delay in model.delays) and method not in ("auto", "numeric"):
        raise LimitError(f"{printable(name, 40)} is in a coefficient too, so only method='numeric' applies")
    found = None
    if method != "numeric":
        try:
            found = _exactly(chosen)
        except LimitError as problem:
            if method != "auto":
                raise LimitError(f"method '{method}' cannot take this model: {problem}; use method='numeric'") from None
    method, found = ("routh", found) if found else ("numeric", searched(chosen, up_to))
    windows = [(float(low), float(high)) for low, high in found.windows]
    is_stable_at_zero = not _oscillates_at_zero(chosen)
    value = sympy.S(found.windows[0][1] if windows and not windows[0][0] and is_stable_at_zero else 0)
    is_open = math.isfinite(found.reach) and value == sympy.Float(found.reach)
    crossings = tuple(
        Crossing.once(found.ends[end], end, _change(windows, end, found.ends[end]))
        for end in sorted({end for window in windows for end in window if end} & found.ends.keys())
    )
    return CoefficientMargin(
        model=given.without_values(given.values.keys() & {name}),
        evidence="estimated" if is_open else found.evidence,
        delay=name,
        method=method,
        up_to=up_to,
        windows=tuple(clipped(windows, (0.0, up_to or math.inf))),
        more_windows=up_to is None and math.isfinite(found.reach),
        note=found.note,
        _profile=DelayProfile(0, 0, crossings=crossings, reach=found.reach),
        _unknown=chosen,
        _is_short=method == "routh",
        _value=sympy.oo if is_open else value,
        _is_stable_at_zero=is_stable_at_zero,
    )


def _change(windows: list[Interval], end: float, frequency: float) -> int:
    """For one real root or one pair."""
    way = sum((high == end) - (low == end) for low, high in windows)
    return way * (2 if 0 < frequency < math.inf else 1)


def _count(chosen: UnknownDelay, delay: float) -> int | float:
    count = stability(chosen.model.subs({chosen.tau.name: delay})).unstable_roots
    return math.inf if count is None else count


def _oscillates_at_zero(chosen: UnknownDelay) -> bool:
    """Whether the model is defined at 0, and has a root there that is neither stable nor 0."""
    with suppress(DelayKitError):
        model = (chosen.quick_equation() or chosen.model).subs({chosen.tau.name: 0})
        if not stability(model).stable:
            return any(root and root.real >= 0 for root in roots(model).values)
    return False


def _exactly(chosen: UnknownDelay) -> Found:
    equation, name = chosen.equation(1), chosen.tau.name
    polynomial = Undelayed.of(equation.quasi, chosen.tau)
    if equation.divisor.degree or valid_parts(chosen.model, name, POSITIVE, False)[0] != [POSITIVE]:
        raise LimitError(f"it is not defined for every positive {printable(name, 40)}")
    windows = polynomial.windows()
    ends = {float(end): polynomial.frequency(end) for window in windows for end in window if 0 < end < sympy.oo}
    return Found(windows, ends, math.inf, "proved")
