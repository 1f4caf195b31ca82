"""The stable windows of a delay that stands in coefficients, by the search for the range of a parameter."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...numeric.errors import InputError, LimitError, UndecidedError
from ...numeric.evidence import Evidence
from ...numeric.parameters.intervals import Interval
from ...symbolic.algebra.names import printable
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.models import Model, QuasiPolynomial
from ..lowering.scalar_family import ScalarFamily
from ..lowering.unknown_delay import UnknownDelay
from ..result import cell
from ..spectrum.stability import stability
from .ranges import parameter_range, valid_parts

RADIANS, MOST_RADIANS = 40.0, 400.0  # of the delay at the highest frequency; how far a search goes, and may go
DECAYS = 6.0  # a search goes on until exp(-a tau) has fallen by this many powers of e
STEP, MOST_STEPS = 1.5, 100


class Found(NamedTuple):
    """The stable `windows` up to `reach`, and the frequency at each of their `ends` where a root is on the axis."""

    windows: list[tuple[Any, Any]]
    ends: dict[float, float]
    reach: float
    evidence: Evidence
    note: str = ""


def searched(chosen: UnknownDelay, up_to: float | None) -> Found:
    """All the way where the crossings can be bounded, and else up to a reach."""
    scaled = _in_own_time(chosen)
    # A kernel that oscillates has crossings at ever longer delays, where each count takes seconds.
    is_boundable = scaled is not None and (scaled.divisor.degree < 2 or len(scaled.divisor.terms) == 1)
    if is_boundable or not any(delay.has(chosen.tau) for delay in chosen.model.delays):
        with suppress(InputError, LimitError, UndecidedError):
            return _within(chosen, scaled, (0.0, math.inf))
    radians, decay = _scales(chosen)
    reach = max(_reach(radians, decay), up_to or 0)
    try:
        found = _within(chosen, scaled, (0.0, reach))
    except (LimitError, UndecidedError):
        if not (floor := _floor(radians, reach)):
            raise
        return _from_floor(_within(chosen, scaled, (floor, reach)), floor)
    if not found.windows or found.windows[0] == (0, reach):
        with suppress(LimitError, UndecidedError):
            return _within(chosen, scaled, (0.0, 4 * reach))
    return found


def _from_floor(found: Found, floor: float) -> Found:
    note = f"Below {cell(floor)} the roots are too fast to count, and the verdict there is taken to stay the same."
    windows = [(0.0 if low == floor else low, high) for low, high in found.windows]
    return found._replace(windows=windows, evidence="estimated", note=f"{note} {found.note}".strip())


def _within(chosen: UnknownDelay, scaled: Model | None, bounds: Interval) -> Found:
    name, reach = chosen.tau.name, bounds[1]
    pieces, notes = valid_parts(chosen.model, name, bounds, False)
    if scaled and name not in scaled.names:  # it only sets the unit of time
        verdict = stability(scaled)
        return Found(pieces * bool(verdict.stable), {}, reach, verdict.evidence, " ".join(notes))
    ranges = [parameter_range(scaled or chosen.model, name, piece) for piece in pieces]
    evidence: Evidence = "estimated" if any(each.evidence == "estimated" for each in ranges) else "checked"
    return Found(
        [window for each in ranges for window in each.intervals],
        {end: frequency / (end if scaled else 1) for each in ranges for end, frequency in each.ends if end > 0},
        reach,
        evidence,
        " ".join([*notes, *(each.note for each in ranges if each.note)]),
    )


def _in_own_time(chosen: UnknownDelay) -> QuasiPolynomial | None:
    """The function of tau s, if all delays are multiples of tau. They are then numbers, and tau is only a gain."""
    tau, delays = chosen.tau, chosen.model.delays
    if not any(delays) or any(chosen.split(delay)[1] for delay in delays) or not (equation := chosen.quick_equation()):
        return None

    def scaled(quasi: Quasi) -> Quasi:
        return Quasi.of((k, delay / tau, value * tau ** (quasi.degree - k)) for k, delay, value in quasi.triples())

    return QuasiPolynomial(scaled(equation.quasi), scaled(equation.divisor))


def _scales(chosen: UnknownDelay) -> tuple[Callable[[float], float], float]:
    """How far a delay turns the fastest possible root, and how long a coefficient takes to die away."""
    tau, family = chosen.tau, ScalarFamily.of(chosen.model, [chosen.tau.name])
    if family is None:
        raise LimitError(f"in a model this large, {printable(tau.name, 40)} must be a delay alone or a gain alone")
    slopes = {part.args[0].diff(tau) for value in family.given.terms.values() for part in value.atoms(sympy.exp)}
    decay = max((DECAYS / abs(float(slope)) for slope in slopes if slope.is_number and slope), default=0.0)

    def radians(delay: float) -> float:
        return float(delay * family.top(np.array([delay]))[0])

    return radians, decay


def _floor(radians: Callable[[float], float], reach: float) -> float:
    """Where coefficients such as 1/tau**2 make the roots outrun a shrinking delay; 0 if they never do."""
    delay = reach
    for _ in range(MOST_STEPS):
        if radians(delay / STEP) > max(MOST_RADIANS, radians(delay)):
            return float(f"{delay:.1g}")
        delay /= STEP
    return 0.0


def _reach(radians: Callable[[float], float], decay: float) -> float:
    # An equilibrium may have to be followed to each value, so none is tried that lies further out than needed.
    reach = decay or 1.0
    for _ in range(MOST_STEPS):
        if radians(reach) <= (MOST_RADIANS if decay else RADIANS):
            break
        reach /= STEP
    else:
        return decay or 1.0
    for _ in range(MOST_STEPS):
        here, further = radians(reach), radians(reach * STEP)
        if not (here < RADIANS and 1.01 * here < further):  # far enough, or the coefficients die away or end
            return float(f"{reach * (STEP if math.isnan(further) else 1):.2g}")
        reach *= STEP
    return decay or 1.0
