"""The delay margin, the crossings and the stable windows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.crossings.confirmation import Confirmation
from ...numeric.crossings.windows import Crossing, DelayProfile
from ...numeric.errors import DelayKitError, InputError, LimitError, UndecidedError
from ...numeric.evidence import Evidence
from ...numeric.spectrum.verdict import chain_side
from ...symbolic.algebra.names import Expr, counted, require_values
from ...symbolic.algebra.real_algebraic import RealRoot
from ...symbolic.crossings.commensurate import Commensurate, over_power_of_s
from ...symbolic.crossings.compact import Compact, described, is_short
from ...symbolic.crossings.delay_profile import estimated_seconds, exact_profile
from ...symbolic.crossings.elimination import Naming, unnamed
from ...symbolic.models import Model, QuasiPolynomial
from ...symbolic.models.scalar import require_not_advanced
from ...symbolic.notation.inputs import as_nonnegative
from ..lowering.numeric_form import loses_root_at_zero
from ..lowering.unknown_delay import LoweredDelay, UnknownDelay
from ..result import Result, Rows, Table, cell, intervals_text, plain
from .numeric_route import NumericRoute

METHODS = ("auto", "resultant", "routh", "pencil", "numeric")
AUTO_SECONDS = 3.0  # "auto" is exact up to this estimate
AUTO_SIZE = 24
PRINTED_SECONDS = 0.02  # the formula of a harder problem is too long to print
SAMPLES = 60  # where no formula gives the count

OBSTACLES = {
    "neutral": "The difference part of this neutral system is not strongly stable, "
    "so every positive delay gives infinitely many unstable roots.",
    "critical": "The difference part of this neutral system is not strongly stable: "
    "at every positive delay a chain of roots closes in on the imaginary axis.",
    "fragile": "The difference part of this neutral system is not strongly stable: at every delay, "
    "an arbitrarily small change of the delays puts a chain of roots on the imaginary axis or right of it.",
    "origin": "s = 0 is a root at every delay.",
    "fixed": "A pair of roots lies on the imaginary axis at every delay.",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DelayMargin(Result):
    """`value` is the margin: 0 unless the system is stable both without delay and at small delays.

    `windows` are the stable (from, to) intervals of the delay. If `more_windows`, others follow the last one
    listed; if `endless`, they never end. Delays with no short common period are searched only up to `reach`.
    """

    delay: str
    method: str
    up_to: float | None
    windows: tuple[tuple[float, float], ...]
    more_windows: bool
    _profile: DelayProfile
    _unknown: UnknownDelay
    _is_short: bool
    _confirmation: Confirmation | None = None

    title = "Delay margin"
    derived = ("value", "frequency", "endless", "reason")

    @property
    def value(self) -> float:
        return self._profile.margin

    @property
    def crossings(self) -> tuple[Crossing, ...]:
        """In the order of their first delays."""
        return self._profile.crossings

    @property
    def reach(self) -> float:
        """The delay up to which the crossings and windows are known. It is infinite if they repeat."""
        return self._profile.reach

    @property
    def frequency(self) -> float | None:
        """Of the roots that reach the axis at the margin."""
        return self.crossings[0].frequency if 0 < self.value < math.inf else None

    @property
    def endless(self) -> bool:
        profile = self._profile
        return profile.repeats and not profile.obstacle and profile.horizon() == self.reach == math.inf

    @cached_property
    def exact(self) -> Expr | None:
        """The margin as a SymPy number, good to any precision; None from the numeric method."""
        if self.value in (0, math.inf):
            return sympy.oo if self.value else sympy.S.Zero
        return None if self.method == "numeric" else self._formula(unnamed)

    @cached_property
    def compact(self) -> Compact | None:
        """`exact` as (formula, values): a long one is written in the frequency omega and Rekasius's T."""
        if self.exact is None:
            return None
        if is_short(self.exact) or not self.frequency:
            return Compact(self.exact, {})
        return Compact.of(self._formula, self.model.names | {self.delay})

    def _formula(self, named: Naming) -> Expr:
        # Found afresh: the formula needs a second elimination, and FLINT's objects would not pickle.
        form, removed, _ = _exact_form(self._unknown, self.method)
        return exact_profile(form, self.method, removed)[1](named)

    @property
    def reason(self) -> str:
        profile = self._profile
        if profile.obstacle:
            is_rounded = profile.obstacle == "origin" and self.method == "numeric"
            return OBSTACLES[profile.obstacle] + " That holds to within rounding." * is_rounded
        searched = f" up to {cell(self.reach)}, where the search ended" if math.isfinite(self.reach) else ""
        if profile.right or profile.on_axis > profile.leaving or profile.start:
            where = f"{counted(profile.right or profile.on_axis, 'root')} {'right of' if profile.right else 'on'}"
            helped = "A delay can stabilise it." if profile.windows(None)[0] else f"No delay stabilises it{searched}."
            return f"It is not stable without delay, with {where} the imaginary axis. {helped}"
        if not self.crossings:
            if all(delay == 0 for delay in self.model.delays):
                return "It is stable, and has no delayed term."
            return f"It is stable at every {'positive ' * bool(profile.leaving)}delay{searched}."
        since = f" for every positive {self.delay}" if profile.leaving else ""
        return f"It is stable{since} up to the margin, where {passage(self.crossings[0])}."

    def unstable_roots(self, delay: float) -> int | float:
        """The number of roots right of the imaginary axis at this delay; infinite for an unstable chain."""
        delay, profile = as_nonnegative(delay, "the delay"), self._profile
        if profile.obstacle == "fragile":
            if chain_side(LoweredDelay(self._unknown).function_at(delay)) > 0:
                return math.inf
        elif delay == 0:
            return profile.right
        if profile.obstacle == "neutral":
            return math.inf
        if profile.obstacle == "critical":
            raise UndecidedError(f"{OBSTACLES['critical']} Its roots cannot be counted.")
        # A real root may pass through the one at 0, and the numeric route lists no crossings beside other obstacles.
        if profile.obstacle == "origin" or (profile.obstacle and self.method == "numeric") or delay > self.reach:
            return NumericRoute(self._unknown).count_at(delay)[0]
        return profile.count(delay)

    def _steps(self, up_to: float) -> tuple[Array, Array]:
        """(edges, counts): the unstable roots number ``counts[k]`` between ``edges[k]`` and ``edges[k + 1]``."""
        if self._profile.obstacle in ("neutral", "critical", "fragile"):
            return np.array([0, up_to]), np.array([np.inf])
        return self._sampled(up_to) if self._profile.obstacle else self._profile.steps(up_to)

    def _stable_up_to(self, up_to: float) -> tuple[tuple[float, float], ...]:
        return self._profile.windows(up_to)[0]

    def _sampled(self, up_to: float) -> tuple[Array, Array]:
        def count(delay: float) -> float:
            try:
                return self.unstable_roots(delay)
            except DelayKitError:
                return math.nan

        ends = [end for window in self.windows for end in window if end < up_to]
        edges = np.union1d(np.linspace(0, up_to, SAMPLES + 1), ends)
        return edges, np.array([count(delay) for delay in (edges[1:] + edges[:-1]) / 2])

    def to_dict(self) -> dict[str, Any]:
        crossings = [plain(crossing) | {"direction": crossing.direction} for crossing in self.crossings]
        searched = {"reach": self.reach} if math.isfinite(self.reach) else {}
        return (
            super().to_dict()
            | searched
            | {
                "crossings": crossings,
                "exact": plain(self.exact) if self._is_short else None,
            }
        )

    def _rows(self) -> Rows:
        ending = "; they never end" if self.endless else "; more follow" if self.more_windows else ""
        reach = f" up to {cell(self.up_to)}" if self.up_to else ""
        if self.more_windows and math.isfinite(self.reach):
            reach, ending = f" up to {cell(self.reach)}", "; longer delays were not searched"
        return [
            ("margin", f"{self.delay} = {cell(self.value)}"),
            *self._exact_rows(),
            ("frequency", self.frequency),
            (f"stable windows{reach}", intervals_text(self.windows) + ending),
            ("reason", self.reason),
            ("method", self.method),
            ("not confirmed", self._unconfirmed()),
        ]

    def _exact_rows(self) -> Rows:
        compact = self.compact if self._is_short and 0 < self.value < math.inf else None
        if compact is None or compact.formula.has(RealRoot):
            return []
        rows: Rows = [(f"with {name}", described(name, value)) for name, value in compact.values.items()]
        return [("exactly", compact.formula), *rows] if all(value is not None for _, value in rows) else []

    def _unconfirmed(self) -> str | None:
        if self._confirmation is None:
            return None
        if not self._confirmation.margin:
            return "the margin: the delay is too long, beside the fastest dynamics, to count the roots"
        left = len(self.windows) - self._confirmation.windows
        return f"{left} of the {len(self.windows)} windows, which repeat the same crossings" if left else None

    def _table(self) -> Table:
        ways = {1: "to the right", -1: "to the left", 0: "touches"}
        return ("frequency", "first delay", "period", "direction", "pairs", "Rekasius T"), [
            (c.frequency, c.first_delay, c.period, ways[c.direction], c.multiplicity, c.rekasius)
            if c.frequency
            else (0, c.first_delay, "once", ways[c.direction], f"{c.multiplicity} real", "")
            for c in self.crossings
        ]


def passage(crossing: Crossing) -> str:
    """What the roots do, in words."""
    if not crossing.frequency:
        return f"a real root {'passes through' if crossing.change else 'touches'} 0"
    if math.isinf(crossing.frequency):
        return "roots pass through infinity"
    return f"roots {'cross' if crossing.change else 'touch'} the imaginary axis"


def pure_delay_margin(
    given: Model, delay: str | None = None, method: str = "auto", up_to: float | None = None
) -> DelayMargin:
    """`delay_margin` for a delay that stands in no coefficient."""
    chosen = UnknownDelay.of(given, delay)
    require_values(chosen.model.missing([chosen.tau.name]))

    form, removed, seconds, confirmation = None, 0, math.inf, None
    evidence: Evidence = "proved"
    if method != "numeric":
        try:
            form, removed, seconds = _exact_form(chosen, method)
        except _NotExact as problem:
            if method != "auto":
                raise LimitError(str(problem)) from None
    if form is None:
        method, (profile, confirmation) = "numeric", NumericRoute(chosen).profile(up_to)
        evidence = "checked" if confirmation.margin and profile.margin <= profile.reach else "estimated"
    else:
        method = "resultant" if method == "auto" else method
        profile = exact_profile(form, method, removed)[0]
    windows, more = profile.windows(up_to)
    return DelayMargin(
        model=given.without_values(given.values.keys() & {chosen.tau.name}),
        evidence=evidence,
        delay=chosen.tau.name,
        method=method,
        up_to=up_to,
        windows=windows,
        more_windows=more,
        _profile=profile,
        _unknown=chosen,
        _is_short=seconds < PRINTED_SECONDS,
        _confirmation=confirmation,
    )


class _NotExact(Exception):
    """The exact methods do not apply, or would be slow."""


def _exact_form(chosen: UnknownDelay, method: str) -> tuple[Commensurate, int, float]:
    model, advice = chosen.model, "use method='numeric'"
    if any(chosen.split(delay)[1] != 0 for delay in model.delays):
        raise _NotExact(f"method '{method}' needs every delay to be a multiple of {chosen.tau}; {advice}")
    if method == "auto" and not isinstance(model, QuasiPolynomial) and model.description().size > AUTO_SIZE:
        raise _NotExact
    try:
        equation = chosen.equation(0.3 if method == "auto" else 2)
    except LimitError:
        raise _NotExact(f"an exact delay margin of a system this large would take minutes; {advice}") from None
    if method == "auto" and loses_root_at_zero(model, equation):
        raise _NotExact
    require_not_advanced(equation.quasi)
    try:
        form, removed = over_power_of_s(equation)
    except (InputError, LimitError) as problem:
        raise _NotExact(f"{problem}; {advice}") from None
    if not form.is_rational:
        raise _NotExact(f"method '{method}' needs rational coefficients, and {form.ring.atoms[2]} is not; {advice}")
    seconds = estimated_seconds(form.poly, "resultant" if method == "auto" else method)
    if seconds > (AUTO_SECONDS if method == "auto" else limits.EXACT_SECONDS):
        faster = estimated_seconds(form.poly, "resultant") < limits.EXACT_SECONDS
        raise _NotExact(f"method '{method}' would take minutes on this system; {advice}" + " or 'resultant'" * faster)
    return form, removed, seconds
