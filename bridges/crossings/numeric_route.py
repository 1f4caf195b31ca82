"""The profile of a delay in floating point: ever more careful searches, until root counts confirm one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.crossings.confirmation import Confirmation, confirm
from ...numeric.crossings.delay_profile import OpenDelay
from ...numeric.crossings.windows import DelayProfile
from ...numeric.errors import InputError, LimitError, UndecidedError
from ...numeric.spectrum.verdict import chain_side, count_unstable
from ...numeric.spectrum.winding import Box
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import QuasiRing
from ...symbolic.algebra.vanishing import order_at, power_of_s
from ...symbolic.crossings.commensurate import over_power_of_s
from ...symbolic.crossings.nearby import nearby_profile
from ...symbolic.models import QuasiPolynomial
from ...symbolic.spectrum.balls import BallFunction
from ..lowering.numeric_form import ExactHelp, function_of, loses_root_at_zero
from ..lowering.unknown_delay import LoweredDelay, UnknownDelay
from .modes import SPLIT_SIZE, Modes

QUICK_SECONDS, PATIENT_SECONDS = 0.3, 10.0  # for exact arithmetic, before the sweep and after it
QUICK_SIZE, FACTORED_SIZE = 12, 6
EXACT_DEGREE = 24
BALL_BITS = 256
BALL_RADIANS = 3_000  # of the delay, along a contour in ball arithmetic


class NumericRoute:
    def __init__(self, chosen: UnknownDelay) -> None:
        self._chosen, self._lowered = chosen, LoweredDelay(chosen)
        self._open = OpenDelay(self._lowered.system, self._lowered.multiple, function_of, self.count_at)

    def profile(self, up_to: float | None) -> tuple[DelayProfile, Confirmation]:
        """The first profile that no count contradicts."""
        delay = self._open
        if self._lowered.system.removed and self._chosen.nominal is not None:
            self._chosen.quick_equation()  # it refuses a delay on which the removed roots depend
        searches: list[Callable[[], DelayProfile]] = [
            partial(delay.by_eigenvalues, wary=True),
            partial(self._exactly, QUICK_SECONDS),
            delay.by_few_signals,
            partial(delay.by_sweep, up_to),
            partial(self._exactly, PATIENT_SECONDS),
            partial(delay.by_eigenvalues, wary=False),
        ]
        searches = [delay.by_scan] if delay.longest_fixed else searches
        telling = len(searches) // 2  # the sweep applies to the most systems, so its refusal says the most
        if factors := self._factors():
            searches, telling = [partial(self._by_factors, factors, up_to), *searches], telling + 1
        if self._modes:
            searches, telling = [partial(self._modes.profile, up_to)], 0
        failures = []
        for search in searches:
            try:
                with np.errstate(all="ignore"):
                    profile = search()
                    return profile, self._confirm(profile, up_to)
            except (UndecidedError, LimitError) as failure:
                failures.append(failure)
        raise failures[telling]

    def count_at(self, delay: float) -> tuple[int, int]:
        """The roots (right of the axis, on it), with more digits for those that need them."""

        def sharpen(point: complex, count: int) -> list[tuple[complex, int]] | None:
            if self._equation:
                return exact.sharpen(point, count)
            root = self._open.undelayed_root(point) if count == 1 and not delay else None
            return None if root is None else [(root, 1)]

        exact = ExactHelp(lambda: self._equation_at(delay))
        with np.errstate(all="ignore"):
            if self._modes:
                return self._modes.count_at(delay)
            return count_unstable(self._lowered.function_at(delay), sharpen)

    @cached_property
    def _modes(self) -> Modes | None:
        """For a network with a root at 0, which a sweep cannot pass, if it splits."""
        system = self._lowered.system
        if QUICK_SIZE < system.size <= SPLIT_SIZE and (system.removed or self._open.has_root_at_zero()):
            with suppress(LimitError, UndecidedError), np.errstate(all="ignore"):
                return Modes(system, self._lowered.multiple)
        return None

    def _factors(self) -> list[tuple[QuasiPolynomial, int]]:
        """The factors and their powers, if there are several and the resultant cannot take them apart."""
        exact_applies = not self._open.longest_fixed and self._lowered.degree <= EXACT_DEGREE
        if exact_applies or self._lowered.system.size > FACTORED_SIZE or not self._equation:
            return []
        quasi, removed = self._equation.quasi, self._equation.divisor.degree
        ring = QuasiRing(quasi.delays, quasi.terms.values())
        found = [(ring.quasi(poly), int(power)) for poly, power in ring.poly(quasi).factor()[1]]
        factors = [(f, order_at(f) if removed else 0, power) for f, power in found if f.scalar is None]
        if sum(order * power for _, order, power in factors) != removed or len(self._equation.divisor.terms) > 1:
            return []
        equations = [(QuasiPolynomial(factor, power_of_s(order)), power) for factor, order, power in factors]
        return equations if sum(power for _, power in equations) > 1 else []

    def _by_factors(self, factors: list[tuple[QuasiPolynomial, int]], up_to: float | None) -> DelayProfile:
        """A repeated factor would make every root defective, and one without the delay may sit on the axis."""
        routes = [NumericRoute(UnknownDelay(factor, self._chosen.tau)) for factor, _ in factors]
        profiles = [route.profile(up_to)[0] for route in routes]
        return DelayProfile.of_product(
            [p for p, (_, power) in zip(profiles, factors, strict=True) for _ in range(power)]
        )

    def _confirm(self, profile: DelayProfile, up_to: float | None) -> Confirmation:
        if profile.obstacle in ("neutral", "critical") and chain_side(self._lowered.function_at(1.0)) < 0:
            raise UndecidedError("rounding hides on which side of the axis the neutral chains lie")
        quiet = profile.obstacle in ("origin", "fixed") or (not profile.obstacle and profile.first_crossing == np.inf)
        time_scale = 1 / self._open.top if quiet else 0.0
        return confirm(profile, profile.windows(up_to)[0], self._second_opinion, time_scale)

    def _second_opinion(self, delay: float, expected: int, work: float) -> tuple[int, int]:
        """A count in floats. If that is not as `expected`, a proved one settles whether the floats were at fault."""
        if self._modes:
            return self.count_at(delay)
        function = self._lowered.function_at(delay)
        radians = function.extent(0)[1] * function.longest_delay
        limits.require(radians * function.point_cost, work, "work for a count")
        try:
            right, on_axis = self.count_at(delay)
        except UndecidedError:
            if not self._equation:
                raise
        else:
            if expected < 0 or right <= expected <= right + on_axis or not self._equation:
                return right, on_axis
        with working_precision(BALL_BITS):
            equation = self._equation_at(delay)
            balls = BallFunction.of(equation.quasi, equation.divisor)
            radius = balls.radius(0)
            if radius * function.longest_delay > BALL_RADIANS:
                raise UndecidedError(f"a count of the roots at the delay {delay:.6g} does not confirm the crossings")
            return balls.count_in(Box(0, radius, -radius, radius)), 0

    @cached_property
    def _equation(self) -> QuasiPolynomial | None:
        equation = self._chosen.quick_equation()
        return None if equation is None or loses_root_at_zero(self._chosen.model, equation) else equation

    def _equation_at(self, delay: float) -> QuasiPolynomial:
        assert self._equation
        quasi = self._equation.quasi.subs({self._chosen.tau.name: sympy.Rational(delay)})
        return QuasiPolynomial(quasi, self._equation.divisor)

    def _exactly(self, seconds: float) -> DelayProfile:
        if seconds == QUICK_SECONDS:
            limits.require(self._lowered.system.size, QUICK_SIZE, "variables")
        limits.require(self._lowered.degree, EXACT_DEGREE, "multiples of the delay")
        equation = self._chosen.equation(seconds)
        if loses_root_at_zero(self._chosen.model, equation):
            raise LimitError("exact arithmetic would take the rounding of a singular matrix for a slow root")
        try:
            form, removed = over_power_of_s(equation)
        except InputError as problem:
            raise LimitError(str(problem)) from None
        return nearby_profile(form, seconds, removed)
