"""The count of unstable roots at every value of one delay, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import limits
from ..arrays import EPS, dense, equilibrate, solve_each, spectral_radius
from ..errors import LimitError, UndecidedError
from ..forms.delay_lines import Channels
from ..forms.system_matrix import SystemMatrix
from ..forms.unknown_delay import UNKNOWN, at_step, multiple_lines, unit_lines
from ..spectrum.characteristic import CharacteristicFunction
from ..spectrum.neutral import DifferencePart
from ..spectrum.verdict import chain_side
from .branches import DATA_ERROR, Branches
from .candidates import SHIFT, UNIT, classify
from .kronecker import candidate_frequencies, require_resolved
from .removed_roots import FunctionOf, seen_without, through_zero, with_changes, without_standing
from .scanned_crossings import scanned_crossings
from .swept_crossings import early_crossings, most_steps, never_cross, periodic_crossings
from .windows import Crossing, DelayProfile, Obstacle

KRONECKER_SIZE = 1_700  # states times lines; past this the sweep is faster, and its memory far smaller
KRONECKER_DEGREE = 12  # each multiple of the common delay needs lines of its own
FEW_SIGNALS = 4
STEPS_PER_MULTIPLE = 100  # of a sweep round the whole period, roughly
NEAR_AXIS = 1e-6  # relative; rounding may put a multiple eigenvalue on the axis this far from it
LONG = 1e3  # radians; the bounds on the roots are tightened only for a delay that makes it pay


class OpenDelay:
    """A characteristic matrix whose delays are `Lag`s, in steps of `multiple` times tau, and the ways to its profile.

    `function_of` gives the determinant of a matrix with numbers for its delays, and `count_at` the roots (right, on
    the axis) at a value of tau. Both leave out the system's `removed` roots.
    """

    def __init__(
        self,
        system: SystemMatrix,
        multiple: float,
        function_of: FunctionOf,
        count_at: Callable[[float], tuple[int, int]],
    ) -> None:
        self._system, self._multiple, self._function_of, self._count_at = system, multiple, function_of, count_at
        self._degree = max((term.delay.steps for term in system.terms), default=0)
        self._is_periodic = all(isinstance(term.delay.steps, int) for term in system.terms)
        self.longest_fixed = max((term.delay.fixed for term in system.terms), default=0)
        self._at_zero, self._standing = system.removed.count(0), 0
        self._pairs = sorted({root.imag for root in system.removed if abs(root.real) < UNIT * root.imag})

    def _function_at(self, delay: float) -> CharacteristicFunction:
        return self._function_of(at_step(self._system, self._multiple * delay))

    @cached_property
    def _lines(self) -> Channels:
        return self._moving(unit_lines(self._system))

    def _moving(self, lines: Channels) -> Channels:
        """Without the removed roots that stand at 0 whatever the phase. Only the others let a real root pass."""
        moving = without_standing(lines, self._at_zero)
        self._standing = len(lines.A) - len(moving.A)
        return moving

    @cached_property
    def _branches(self) -> Branches:
        return Branches(self._system)

    @cached_property
    def _undelayed(self) -> tuple[int, int]:
        return self._count_at(0)

    @cached_property
    def top(self) -> float:
        """A bound on the frequency of every crossing."""
        if self.longest_fixed:
            # At a delay with no rational ratio to the fixed ones, the bound holds for every phase of its lines.
            return self._function_at(self.longest_fixed * math.sqrt(math.e) / self._multiple).extent(0)[1]
        return self._function_at(1 / self._multiple).extent(0)[1]

    def undelayed_root(self, point: complex) -> complex | None:
        """The simple root near `point` at tau = 0, if more digits show it to be off the axis."""
        try:
            s, _, blur = self._branches.root(point, 0.0)
        except (UndecidedError, ZeroDivisionError):
            return None
        return s if abs(s.real) > blur and abs(s - point) < NEAR_AXIS * abs(point) else None

    def by_eigenvalues(self, *, wary: bool) -> DelayProfile:
        """Without fixed delays. If `wary`, it gives up on whatever a closer look might separate."""
        if not self._degree:
            right, on_axis = self._undelayed
            return DelayProfile(right, on_axis, right, obstacle="fixed" if on_axis else None)
        limits.require(self._degree if self._is_periodic else math.inf, KRONECKER_DEGREE, "multiples of the delay")
        lines = self._lines
        limits.require(max(len(lines.A), len(lines.D)) * len(lines.D), KRONECKER_SIZE, "states times delayed signals")

        def find() -> tuple[list[Crossing], float]:
            shifted = lines.closed(SHIFT)
            candidates = candidate_frequencies(lines)
            require_resolved(shifted, candidates, wary=wary, on_axis=bool(self._undelayed[1]))
            return classify(lambda w: shifted.transfer(1j * w)[0], candidates, self._multiple), math.inf

        return self._profile(lines, _chain_obstacle(math.log(spectral_radius(lines.D) or EPS), wary=wary), find)

    def by_sweep(self, up_to: float | None) -> DelayProfile:
        """Without fixed delays, for a system of any size and delays in any ratio."""
        lines = self._moving(multiple_lines(self._system))

        def find() -> tuple[list[Crossing], float]:
            on_axis = bool(self._undelayed[1])
            if not lines.B.size or (np.ptp(lines.delays) > 0 and never_cross(lines)):
                return [], math.inf
            affordable = self._degree * STEPS_PER_MULTIPLE < most_steps(lines) or self._degree <= KRONECKER_DEGREE
            if self._is_periodic and affordable:
                return periodic_crossings(lines, self._branches, self._multiple, on_axis), math.inf
            top = min(self.top, self._function_at(LONG / self.top / self._multiple).extent(0)[1])
            return early_crossings(lines, self._branches, self._multiple, on_axis, top, up_to)

        level = DifferencePart(lines.D, lines.delays).abscissa * self._degree
        return self._profile(lines, _chain_obstacle(level, wary=False), find)

    def by_few_signals(self) -> DelayProfile:
        """Without fixed delays. For many states and few delayed signals, a scan is far quicker than a sweep."""
        limits.require(self._degree if self._is_periodic else math.inf, FEW_SIGNALS, "multiples of the delay")
        lines = self._lines
        limits.require(len(lines.D), min(FEW_SIGNALS, len(lines.A) // FEW_SIGNALS), "delayed signals")

        def find() -> tuple[list[Crossing], float]:
            crossings, reach = self._scan()
            if any(crossing.multiplicity > 1 for crossing in crossings):
                raise UndecidedError("roots cross together, or too nearly so for a scan to part them")
            return crossings, reach

        return self._profile(lines, _chain_obstacle(math.log(spectral_radius(lines.D) or EPS), wary=True), find)

    def by_scan(self) -> DelayProfile:
        """Beside fixed delays."""
        if not self._degree:
            return self.by_eigenvalues(wary=False)
        if not self._is_periodic:
            raise LimitError(
                "beside fixed delays, the delays that vary must be small whole multiples of one delay; "
                "use parameter_range with within=(low, high)"
            )
        lines = self._lines
        # All multiples of tau pass through lines of one delay, and so turn together.
        delays = np.where(lines.delays == UNKNOWN, self.longest_fixed * math.sqrt(math.e), lines.delays)
        # Some values of tau may escape a difference part that is not strongly stable, but none with room to spare.
        if DifferencePart(lines.D, delays).strong_abscissa * delays.max() > -UNIT:
            counts = self._undelayed if chain_side(self._function_at(0)) < 0 else (0, 0)
            return DelayProfile(*counts, obstacle="fragile")
        return self._profile(lines, None, self._scan)

    def _scan(self) -> tuple[list[Crossing], float]:
        lines, on_axis, seen = self._lines, bool(self._undelayed[1]), None
        if self._system.removed and self.longest_fixed:
            width = int(np.sum(lines.delays == UNKNOWN))
            seen = seen_without(self._system, self._function_of, width, self.top)
        return scanned_crossings(lines, self._branches, self._multiple, on_axis, self.top, seen, self._pairs), math.inf

    def _profile(
        self, lines: Channels, obstacle: Obstacle | None, find: Callable[[], tuple[list[Crossing], float]]
    ) -> DelayProfile:
        right, on_axis = self._undelayed
        if not obstacle and on_axis and self._has_standing_pair(lines):
            obstacle = "fixed"
        if obstacle:
            return DelayProfile(right, on_axis, obstacle=obstacle)
        crossings, reach = find()
        real: list[Crossing] | None = []
        if self._at_zero:
            real = through_zero(self._function_at, self._at_zero - self._standing, 1 / (self.top * self._multiple))
        if real is None or (not self._at_zero and self._keeps_root_at_zero()):
            crossings.sort(key=lambda crossing: crossing.first_delay)
            return DelayProfile(right, on_axis, right, tuple(crossings), "origin", reach)
        hidden = [crossing for crossing in real if crossing.first_delay < reach]
        crossings = with_changes(crossings, hidden, lambda delay: self._count_at(delay)[0])
        crossings.sort(key=lambda crossing: crossing.first_delay)
        starting, leaving = sum(2 * c.multiplicity for c in crossings if c.first_delay == 0), 0
        if self._at_zero and self._function_at(0).log(np.zeros(1, complex))[0][0].real == -math.inf:
            leaving = max(on_axis - starting, 0)
        if (on_axis > leaving) != bool(starting):
            raise UndecidedError("rounding hides whether a root lies on the axis without delay; try method='resultant'")
        start = right
        if on_axis:
            first = min(reach, min((c.first_positive_delay for c in crossings), default=1 / self.top / self._multiple))
            start = self._count_at(first / 2)[0]
        return DelayProfile(right, on_axis, start, tuple(crossings), reach=reach, leaving=leaving)

    def _has_standing_pair(self, lines: Channels) -> bool:
        """Whether a root stays at one jw, whatever the phase."""
        first, second = (np.linalg.eigvals(lines.closed(z).A) for z in (SHIFT, -SHIFT * math.e / 2))
        for pole in first[(np.abs(first.real) < NEAR_AXIS * first.imag)]:
            is_removed = any(abs(pole.imag - frequency) < NEAR_AXIS * frequency for frequency in self._pairs)
            if np.abs(second - pole).min() < NEAR_AXIS * abs(pole) and not is_removed:
                try:
                    roots = [self._branches.root(pole, angle) for angle in (1.0, 2.3)]
                except UndecidedError:  # a defective pair, which even a weak coupling would have split
                    return True
                if all(abs(root.s.real) <= root.blur for root in roots):
                    return True
        return False

    def _keeps_root_at_zero(self) -> bool:
        """Without delay, the contour may be so small that it takes a rounded 0 for a stable root."""
        if self._undelayed[1]:
            return self.has_root_at_zero()
        suspect = self._system.size > 1 and self.has_root_at_zero()
        return suspect and self._count_at(1 / (self.top * self._multiple))[1] > 0

    def has_root_at_zero(self) -> bool:
        """Whether the rounding of each entry can make P(0) singular. No choice of units changes that."""
        parts = [dense(term.matrix) for term in self._system.terms if not term.power]
        if not parts:
            return True
        rows, sizes, columns = equilibrate(np.abs(parts).sum(axis=0))
        P = np.sum(parts, axis=0) / rows[:, None] / columns
        inverse = solve_each(P[None], np.eye(len(P))[None])[0]
        return bool(not np.isfinite(inverse).all() or spectral_radius(np.abs(inverse) @ sizes) * DATA_ERROR > 1)


def _chain_obstacle(level: float, *, wary: bool) -> Obstacle | None:
    """From the real part that the rightmost chain approaches, times the delay."""
    if wary and abs(level) < NEAR_AXIS:
        raise UndecidedError("a neutral chain is within rounding of the axis")
    return "neutral" if level > UNIT else "critical" if level > -UNIT else None
