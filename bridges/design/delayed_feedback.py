"""Ulsoy's time-delayed control (2015): state-derivative feedback, with a delay in place of the derivative."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ...numeric.arrays import Array, spectral_radius
from ...numeric.design.overflow import within_range
from ...numeric.errors import DelayKitWarning, DesignError, InputError
from ...symbolic.algebra.numbers import decimal
from ...symbolic.models import PID, Feedback, feedback
from ...symbolic.notation.inputs import as_positive
from ..frequency.margins import Margins, margins
from ..lowering.numeric_form import with_numbers
from ..result import Result, Rows, Table, cell
from ..simulation.response import Response
from ..simulation.simulate import simulate
from ..spectrum.roots import Roots, roots
from .base import Design, verified_abscissa
from .plants import numeric_matrices, read_plant, read_poles, state_feedback, with_all_states
from .sensitivity import Sensitivity, eigenvalue_sensitivity, read_gain

DEFAULT_DELAY, SHORTEST, LONGEST = 0.1, 1e-4, 10.0  # times the time constant of the fastest pole
GROWTH = 1.25  # of the delay, from one trial to the next


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(Result):
    """State feedback, exact derivative feedback and delayed feedback, side by side under their names."""

    roots: dict[str, Roots]
    margins: dict[str, Margins]
    responses: dict[str, Response]

    title = "Three controllers"

    def _rows(self) -> Rows:
        return []

    def _table(self) -> Table:
        return ("controller", "rightmost root", "phase margin", "gain margin", "further delay", "settling time"), [
            (
                name,
                self.roots[name].values[0],
                m.phase_margin,
                m.gain_margin,
                m.delay_margin,
                self.responses[name].settling_time,
            )
            for name, m in self.margins.items()
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DelayedFeedback(Design):
    """u = -(F + G/h) x(t) + (G/h) x(t - h) stands in for u = -F x - G x', which has the poles of u = -K x.

    The closed loop's output is the whole state. `fragile` says that any small delay would destabilise the exact
    derivative feedback.
    """

    K: Array
    F: Array
    G: Array
    h: float
    margins: Margins
    sensitivity: Sensitivity
    fragile: bool

    title = "Delayed feedback"

    def compare(self, until: float | None = None, history: Any = None) -> Comparison:
        """The three controllers: rightmost roots, margins, and responses, by default to a unit first state."""
        assert isinstance(self.closed_loop, Feedback)
        plant = self.closed_loop.plant
        loops = {
            "state feedback": feedback(plant, PID(kp=self.K)),
            "derivative feedback": feedback(plant, PID(kp=self.F, kd=self.G)),
            "delayed feedback": self.closed_loop,
        }
        start = np.eye(plant.outputs)[0] if history is None else history
        return Comparison(
            model=self.model,
            evidence="checked",
            roots={name: roots(loop) for name, loop in loops.items()},
            margins={name: margins(loop) for name, loop in loops.items()},
            responses={name: simulate(loop, until or -10 / self.abscissa, start) for name, loop in loops.items()},
        )

    def _rows(self) -> Rows:
        gains: Rows = [("K", self.K), ("F", self.F), ("G", self.G), ("h", self.h)]
        return [
            *gains,
            *super()._rows(),
            ("phase margin", f"{cell(self.margins.phase_margin)} degrees"),
            ("exact derivative is fragile", self.fragile),
        ]


@within_range("the design")
def delayed_feedback(
    plant: object,
    poles: Any,
    G: object = None,
    h: float | None = None,
    phase_margin: float | None = None,
    *,
    position_only: bool = False,
) -> DelayedFeedback:
    """Place the `poles` with the derivative gain `G`, then replace the derivative by a difference over `h`.

    With `phase_margin` in degrees and no `h`, the delay is lengthened until that margin is only just met. With
    `position_only` and no `G`, the velocities of a structure are replaced instead (section 3.1).

    >>> delayed_feedback({"A": -0.05, "B": 1}, [-2], G=0.5, h=0.1).controller
    PID(kp=7.95) + PID(kp=-5, delay=0.1)
    """
    given = with_numbers(read_plant(plant))
    system, wanted = with_all_states(given), read_poles(poles)
    if any(pole.free_symbols or complex(pole).real >= 0 for pole in wanted):
        raise InputError("the poles must be numbers left of the imaginary axis")
    K = state_feedback(system, wanted)
    A, B = system.per_delay("A")[0].symbolic(), system.matrices["B"].symbolic()
    if position_only == (G is not None):
        raise InputError("give either the derivative gain G or position_only=True")
    half = system.states // 2
    if position_only:
        if system.states % 2 or A[:half, :] != A.eye(system.states)[half:, :] or not B[:half, :].is_zero_matrix:
            raise InputError("position_only needs a structure, whose state is the positions and then the velocities")
        G = K[:, half:].row_join(K[:, half:] * 0)
    gain = read_gain(G, "G", system.inputs, system.states)
    derivative, F = gain.symbolic(), K - gain.symbolic() * (A - B * K)
    K, F_values, G_values = np.array(K, float), np.array(F, float), gain.numeric()
    sensitivity = eigenvalue_sensitivity(system, F, derivative)

    def closed(delay: float) -> Feedback:
        exact = decimal(delay)
        return feedback(system, PID(kp=F + derivative / exact) + PID(kp=-derivative / exact, delay=exact))

    required = None if phase_margin is None else as_positive(phase_margin, "phase_margin")
    unit = 1 / max(abs(complex(pole)) for pole in wanted)
    if h is not None:
        h = as_positive(h, "h")
    else:
        h = (
            DEFAULT_DELAY * unit
            if required is None
            else _longest_delay(lambda d: _reached(margins(closed(d))), required, unit)
        )
    loop = closed(h)
    abscissa, found = verified_abscissa(loop, f"the delay h = {h:g}"), margins(loop)
    if required is not None and _reached(found) < required:
        raise DesignError(
            f"h = {h:g} gives a phase margin of {_reached(found):.6g} degrees, short of {required:g}", found
        )
    fragile = bool(spectral_radius(G_values @ numeric_matrices(system)[1]) >= 1 - 1e-12)
    if fragile:
        message = (
            "the exact derivative feedback is fragile: G B has a spectral radius "
            "of 1 or more, so any small delay in its loop destabilises it"
        )
        warnings.warn(message, DelayKitWarning, stacklevel=3)
    return DelayedFeedback(
        model=given,
        evidence="checked",
        controller=loop.controller,
        closed_loop=loop,
        abscissa=abscissa,
        K=K,
        F=F_values,
        G=G_values,
        h=h,
        margins=found,
        sensitivity=sensitivity,
        fragile=fragile,
    )


def _reached(found: Margins) -> float:
    return min(abs(found.phase_margin), 180) if found.stable else 0.0


def _longest_delay(margin: Callable[[float], float], required: float, unit: float) -> float:
    """The end of the first stretch of delays that give the margin."""
    trials = unit * SHORTEST * GROWTH ** np.arange(math.ceil(math.log(LONGEST / SHORTEST, GROWTH)))
    best, good = (0.0, 0.0), None
    for delay in map(float, trials):
        best = max(best, ((reached := margin(delay)), delay))
        if reached >= required:
            good = delay
        elif good:
            edge = scipy.optimize.brentq(lambda d: margin(d) - required, good, delay, xtol=1e-10 * good)
            return float(edge * (1 - 1e-9))
    if good is None:
        raise DesignError(
            f"no delay gives a phase margin of {required:g} degrees; the best is {best[0]:.6g}, at h = {best[1]:.3g}",
            best,
        )
    warnings.warn(
        f"the phase margin holds at every delay tried, so h is the longest of them, {good:.4g}",
        DelayKitWarning,
        stacklevel=4,
    )
    return good
