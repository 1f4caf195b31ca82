"""Branches of roots along one parameter: complete samples, with steps halved until each root's partner is sure."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import EPS, Array
from ..errors import DelayKitError, LimitError, UndecidedError
from .steps import DOUBLE, Sample, Step, neighbours, step_between
from .window import FunctionAt, Window

FIRST_STEPS = 40
SHARES = (0.5, 0.437, 0.571, 0.311)  # where a step is cut, in turn, to miss a value at which the model is singular
NUDGE = 1e-3  # of the step; the difference that gives a speed
SHORTEST = (1e-13, 1e-18)  # of the value, and of the range
ALONE = 10  # two roots meet by themselves if the next is so many times further off


class Node(NamedTuple):
    value: float
    root: complex
    order: int


class Collision(NamedTuple):
    """At this `value` two roots meet on the real axis, at `root`, and leave or join it."""

    value: float
    root: float


class Tracer:
    """Follows every root in the window. A path also has the last node before it enters, and the first after."""

    def __init__(self, function_at: FunctionAt, window: Window, lines: Sequence[float], name: str) -> None:
        self._function_at, self._window, self._lines, self._name = function_at, window, lines, name
        self.paths: list[list[Node]] = []
        self.collisions: list[Collision] = []
        self.values: list[float] = []

    def run(self, low: float, high: float, marks: Sequence[float]) -> None:
        """The samples include the `marks`."""
        self._high = high
        alive: dict[int, list[Node]] = {}
        for first, second, step in self._steps(low, high, marks):
            self.values += [second.value] if self.values else [first.value, second.value]
            following = {}
            for start, end in zip(step.starts.tolist(), step.ends.tolist(), strict=True):
                if start not in alive:
                    alive[start] = [_node(first, start)]
                    self.paths.append(alive[start])
                following[end] = alive[start]
                following[end].append(_node(second, end))
            self._mark_collisions(list(following.values()), first)
            alive = following

    def _steps(self, low: float, high: float, marks: Sequence[float]) -> Iterator[tuple[Sample, Sample, Step]]:
        grid = np.unique([*np.linspace(low, high, FIRST_STEPS + 1), *marks]).tolist()
        first, taken = self._sample(low, grid[1] - low, []), 0
        for before, value in itertools.pairwise(grid):
            tries = [value] if value == high else [value, (before + value) / 2]
            pending = [self._any_sample(tries, value - before, [first])]
            while pending:
                second = pending[-1]
                step, h = step_between(first, second, self._window, self._lines), second.value - first.value
                is_shortest = h <= SHORTEST[0] * abs(first.value) + SHORTEST[1] * (high - low)
                if step.is_sure or (is_shortest and step.is_joined):
                    yield first, second, step
                    first = pending.pop()
                elif is_shortest:
                    raise UndecidedError(
                        f"the roots jump at {self._name} = {first.value:.9g}, or rounding hides their way there; "
                        "leave that value out of within"
                    )
                else:
                    taken += 1
                    limits.require(taken, limits.LOCUS_STEPS, "steps along a locus", "narrow within")
                    pending.append(self._any_sample([first.value + x * h for x in SHARES], h / 2, [first, second]))

    def _any_sample(self, values: Sequence[float], h: float, beside: Sequence[Sample]) -> Sample:
        for value in values[:-1]:
            try:
                return self._sample(value, h, beside)
            except LimitError:
                raise
            except DelayKitError:
                continue
        return self._sample(values[-1], h, beside)

    def _sample(self, value: float, h: float, beside: Sequence[Sample]) -> Sample:
        guesses = np.concatenate([np.zeros(0, complex), *(s.roots + (value - s.value) * s.speeds for s in beside)])
        nudge = max(NUDGE * h, 8 * EPS * abs(value))
        nearby = value + nudge if value + nudge <= self._high else value - nudge
        try:
            roots, orders = self._window.roots(self._function_at(value), guesses)
            # One step of Newton's iteration, for the function nearby, is the root's move.
            moves = -orders / self._function_at(nearby).log(roots)[1] if len(roots) else roots
        except DelayKitError as problem:
            raise type(problem)(f"at {self._name} = {value:.9g}, {problem}") from None
        speeds = np.where(np.isfinite(moves), moves, 0) / (nearby - value)
        roots, orders, speeds = (np.repeat(part, orders) for part in (roots, orders, speeds))
        gaps, scale = neighbours(roots), self._window.scale(roots)
        # Beside another root, rounding would choose a side for one that stays on the axis.
        roots.real[np.abs(roots.real) < scale * np.minimum(DOUBLE / 2, 16 * EPS * scale / gaps[:, 1])] = 0
        return Sample(value, roots, orders, speeds, gaps)

    def _mark_collisions(self, paths: list[list[Node]], first: Sample) -> None:
        """The square of the distance between two roots that meet is smooth, and changes its sign there."""
        turning = [path for path in paths if (path[-2].root.imag == 0) != (path[-1].root.imag == 0)]
        for one, other in itertools.combinations(turning, 2):
            (a, b), (c, d) = one[-2:], other[-2:]
            before, after = ((a.root - c.root) ** 2).real, ((b.root - d.root) ** 2).real
            spread = math.sqrt(max(abs(before), abs(after)))
            if before * after > 0 or before == after or (np.abs(first.roots - a.root) <= ALONE * spread).sum() != 2:
                continue
            share = before / (before - after)
            value = a.value + share * (b.value - a.value)
            root = ((1 - share) * (a.root + c.root) + share * (b.root + d.root)).real / 2
            self.collisions.append(Collision(value, root))
            if a.value < value < b.value:
                for path in (one, other):
                    path.insert(-1, Node(value, complex(root), 2))


def _node(sample: Sample, index: int) -> Node:
    return Node(sample.value, complex(sample.roots[index]), int(sample.orders[index]))


def arrays_of(path: Sequence[Node]) -> tuple[Array, Array]:
    return np.array([node.value for node in path]), np.array([node.root for node in path], complex)
