"""Every crossing along the phase of the delay, by a sweep that cannot step over one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import EPS, Array, solve_each
from ..errors import UndecidedError
from ..forms.delay_lines import Channels
from .branches import Branches, Passage

ROUNDING = 16 * EPS  # times the norm and the condition number: the floor below which a real part has no sign
BAND = 4  # floors; an eigenvalue this near the axis is watched until it leaves
STRIDE = 0.95  # of the certified step, so that an eigenvalue enters the band with a sign that can be trusted
SHARP = 1e-11  # radians; a crossing that floats place less well than this is polished
STALLED = 1_500  # steps in a row that together gain less than a hundredth of a radian


class Sighting(NamedTuple):
    angle: float
    value: complex
    slope: complex
    floor: float


class Sweep:
    """Follows M = A + B Z (I - D Z)^-1 C, with Z = exp(-j angle delays), and gathers its `passages`.

    At each angle the eigenvectors give a Hermitian P with P M + M* P > 0. While that holds, no eigenvalue can be on
    the axis (the inertia theorem), and a bound on its first two derivatives says how long it holds. An eigenvalue
    that comes within rounding of the axis and does not simply pass through is left to `branches`.
    """

    def __init__(self, lines: Channels, branches: Branches, start: float) -> None:
        self._lines, self._branches = lines, branches
        self._groups = [(steps, lines.delays == steps) for steps in np.unique(lines.delays)]
        self.angle, self.steps = start, 0
        self.passages: list[Passage] = []
        self._visits: list[list[Sighting]] = []
        self._expected: list[complex] = []
        self._right: int | None = None
        self._progress = (start, 0)

    @property
    def settled_to(self) -> float:
        """The angle below which every passage is known."""
        return min((visit[0].angle for visit in self._visits), default=self.angle)

    def finish(self) -> None:
        """Settle the eigenvalues that are still within rounding of the axis."""
        for visit in self._visits:
            self.passages += self._followed(visit, self.angle)
        self._visits = []

    def advance(self) -> None:
        multiples = self._lines.delays
        z = np.exp(-1j * self.angle * multiples)
        here = self._lines.closed(z)
        values, V = np.linalg.eig(here.A)
        inverse = solve_each(V[None], np.eye(len(V))[None])[0]
        B, C = inverse @ here.B, here.C @ V
        turning = -1j * multiples * z
        slopes = (B * turning * C.T).sum(axis=1)
        size = max(np.linalg.norm(here.A), np.linalg.norm(self._lines.A))
        floors = ROUNDING * (size * np.linalg.norm(inverse, axis=1) + np.abs(slopes * self.angle))
        if self.angle > self._progress[0] + 0.01 / multiples.max():
            self._progress = (self.angle, self.steps)
        if not np.isfinite(floors).all() or self.steps > self._progress[1] + STALLED:
            raise UndecidedError(
                "the sweep for crossings cannot advance, because the matrices are nearly defective; "
                "analyse the decoupled parts one by one"
            )
        watched = self._watch(values, slopes, floors)

        # Any diagonal scaling gives a P. This one makes a mode as weak at its input as at its output.
        sizes = [np.linalg.norm(part, axis=1) for part in (B, C.T)]
        size_in, size_out = (norms + EPS * (norms.max() or 1) for norms in sizes)
        balance, weights = np.sqrt(size_out / size_in), np.maximum(np.abs(values.real), floors) ** -0.5
        B = (np.where(values.real < 0, -weights, weights) * balance)[:, None] * B
        C = C * weights / balance
        first = B * turning @ C
        falling = -np.linalg.eigvalsh((first + first.conj().T) / 2)[0]
        curving = sum(steps**2 / 2 * np.linalg.norm(B[:, own] @ C[own]) for steps, own in self._groups)
        longest = 1 / multiples.max()
        if here.D.any():
            curving += 2 * multiples.max() ** 2 * np.linalg.norm(B) * np.linalg.norm(here.D) * np.linalg.norm(C)
            longest = min(longest, 0.5 * longest / np.linalg.norm(here.D, 2))
        # The first root of 1 - falling t - curving t**2.
        reach = 2 / max(falling + math.sqrt(falling**2 + 4 * curving), 1e-300)
        leaving = (2 * BAND * floors / np.abs(slopes.real))[watched].min(initial=math.inf)
        step = float(min(STRIDE * reach, longest, leaving))
        self._expected = list((values + step * slopes)[watched])
        self.angle += step
        self.steps += 1

    def _watch(self, values: Array, slopes: Array, floors: Array) -> list[int]:
        """Extend, close and open the visits to the band. Returns the eigenvalue of each that is open."""
        near = np.abs(values.real) < BAND * floors
        earlier: dict[int, list[Sighting]] = {}
        if self._visits:
            matched = scipy.optimize.linear_sum_assignment(np.abs(np.array(self._expected)[:, None] - values))[1]
            earlier = dict(zip(matched.tolist(), self._visits, strict=True))
        self._visits, watched = [], []
        for index in sorted({*earlier, *np.flatnonzero(near).tolist()}):
            visit = earlier.get(index, [])
            visit.append(Sighting(self.angle, values[index], slopes[index], floors[index]))
            if near[index]:
                self._visits.append(visit)
                watched.append(index)
            else:
                self.passages += self._passages(visit)
        if not watched:
            balance = int(np.sum(values.real > 0)) - sum(passage.direction for passage in self.passages)
            if self._right not in (None, balance):
                raise UndecidedError("rounding hides a crossing of the axis; try method='resultant'")
            self._right = balance
        return watched

    def _passages(self, visit: list[Sighting]) -> list[Passage]:
        heights = [sighting.value.imag for sighting in visit]
        angle, value, slope, floor = min(visit, key=lambda sighting: abs(sighting.value.real))
        if min(heights) - BAND * floor <= 0 <= max(heights) + BAND * floor:
            return self._through_origin(visit)
        straight = all(abs(sighting.slope.real - slope.real) < 0.1 * abs(slope.real) for sighting in visit)
        if not straight or visit[0].value.real * visit[-1].value.real >= 0:
            return self._followed(visit, visit[-1].angle)
        step = value.real / slope.real
        passage = Passage(angle - step, (value - slope * step).imag, 1 if slope.real > 0 else -1)
        is_sharp = floor < SHARP * min(abs(slope.real), abs(value))
        return [passage if is_sharp else self._branches.polished(passage)]

    def _through_origin(self, visit: list[Sighting]) -> list[Passage]:
        """A root at 0 would need an infinite delay, so its passage only keeps the balance."""
        first, last = visit[0], visit[-1]
        if last.angle - first.angle > 1e-3:
            raise UndecidedError("a root is too slow, beside the fastest, to be told from 0; try method='resultant'")
        return [Passage(last.angle, 0.0, int(last.value.real > 0) - int(first.value.real > 0))]

    def _followed(self, visit: list[Sighting], end: float) -> list[Passage]:
        angles, values = [sighting.angle for sighting in visit], [sighting.value for sighting in visit]
        if any(abs(sighting.value) <= BAND * sighting.floor for sighting in visit):
            return self._through_origin(visit)
        return self._branches.passages(lambda angle: complex(np.interp(angle, angles, values)), angles[0], end)
