"""Where a followed root passes the imaginary axis, or the edge of the window."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import EPS, Array
from ..errors import DelayKitError
from .tracing import Node, arrays_of
from .window import FunctionAt, Window

NEWTON_STEPS = 12
BRIEF = 1e-4  # of the range; a root that is within rounding of the axis for less does not stay on it
SAME = (1e-9, 1e-6)  # relative; crossings this near in value and in frequency are one


class LocusCrossing(NamedTuple):
    """As the parameter rises through `value`, `roots` roots pass the imaginary axis at +-j `frequency`.

    `direction` is +1 if they move right, and -1 if left. For a neutral chain, `frequency` and `roots` are infinite.
    """

    value: float
    frequency: float
    direction: int
    roots: float


class Passages:
    def __init__(self, function_at: FunctionAt, window: Window, low: float, high: float) -> None:
        self._function_at, self._window, self._ends = function_at, window, (low, high)
        self._known: dict[tuple[Node, Node, object], Node] = {}

    def clipped(self, path: list[Node], window: Window) -> Iterator[list[Node]]:
        """The parts of a path in `window`, each from edge to edge."""
        inside = (window.depth(arrays_of(path)[1]) >= 0).tolist()
        for is_inside, group in itertools.groupby(range(len(path)), inside.__getitem__):
            if is_inside:
                places = list(group)
                first, last = places[0], places[-1]
                entry = [self._between(path[first - 1], path[first], window.depth)] if first else []
                leave = [self._between(path[last], path[last + 1], window.depth)] if last + 1 < len(path) else []
                part = list({node.value: node for node in [*entry, *path[first : last + 1], *leave]}.values())
                if len(part) > 1:
                    yield part

    def crossings(self, path: list[Node]) -> Iterator[LocusCrossing]:
        """A root that only touches the axis, or is on it at an end of the range, does not cross it."""
        brief = BRIEF * (self._ends[1] - self._ends[0])
        runs = [(side, list(nodes)) for side, nodes in itertools.groupby(path, lambda node: np.sign(node.root.real))]
        runs = [(side, nodes) for side, nodes in runs if side or nodes[-1].value - nodes[0].value > brief]
        for (before, earlier), (after, later) in itertools.pairwise(runs):
            if (before > 0) != (after > 0):
                node = self._between(earlier[-1], later[0], np.real)
                if abs(node.root.imag) <= self._window.top and node.value not in self._ends:
                    yield LocusCrossing(node.value, abs(node.root.imag), 1 if after > 0 else -1, 1)

    def chain_crossings(self, values: Sequence[float]) -> Iterator[LocusCrossing]:
        """Where the rightmost asymptote of a neutral system passes the axis."""

        def position(value: float) -> float:
            function = self._function_at(value)
            return math.tanh(function.difference.abscissa * (function.longest_delay or 1))

        sides = [(value, side) for value in values if abs(side := position(value)) > 16 * EPS]
        for (a, before), (b, after) in itertools.pairwise(sides):
            if before * after < 0 and abs(before) + abs(after) < 2 and all(map(self._has_delay, (a, b))):
                yield LocusCrossing(_zero(position, a, b), math.inf, 1 if after > 0 else -1, math.inf)

    def _has_delay(self, value: float) -> bool:
        return self._function_at(value).longest_delay > 0

    def _between(self, a: Node, b: Node, level: Callable[[Array], Array]) -> Node:
        """Where `level` is 0 on a step. The mirror image of a step has the mirror image of its answer."""
        if a.root.imag + b.root.imag < 0:
            found = self._between(_mirrored(a), _mirrored(b), level)
            return _mirrored(found)
        if (a, b, level) not in self._known:
            self._known[a, b, level] = self._solve(a, b, level)
        return self._known[a, b, level]

    def _solve(self, a: Node, b: Node, level: Callable[[Array], Array]) -> Node:
        order, roots = min(a.order, b.order), {a.value: a.root, b.value: b.root}

        def height(value: float) -> float:
            if value not in roots:
                guess = a.root + (b.root - a.root) * (value - a.value) / (b.value - a.value)
                roots[value] = self._polished(value, guess, order, abs(b.root - a.root))
            return float(level(np.array(roots[value])))

        value = _zero(height, a.value, b.value)
        return Node(value, roots[value], order)

    def _polished(self, value: float, guess: complex, order: int, reach: float) -> complex:
        """Newton's iteration, for as long as its steps shrink."""
        try:
            function = self._function_at(value)
        except DelayKitError:  # a single value at which the model is singular
            return guess
        root = guess
        for _ in range(NEWTON_STEPS):
            step = complex(order / function.log(np.array([root]))[1][0])
            if not abs(step) < reach:
                break
            root, reach = root - step, abs(step)
            if reach < 1e-10 * abs(root):
                break
        return root if guess.imag else complex(root.real)


def _mirrored(node: Node) -> Node:
    return node._replace(root=node.root.conjugate())


def _zero(function: Callable[[float], float], a: float, b: float) -> float:
    return float(scipy.optimize.brentq(function, a, b, xtol=1e-14 * (b - a), rtol=4 * EPS, disp=False)) + 0.0


def merged(crossings: Iterable[LocusCrossing], unit: float) -> list[LocusCrossing]:
    """In order, with those of a pair or a multiple root as one."""
    found: list[LocusCrossing] = []
    for new in sorted(crossings):
        for index in range(len(found) - 1, max(len(found) - 20, -1), -1):
            old = found[index]
            is_there = math.isclose(old.frequency, new.frequency, rel_tol=SAME[1], abs_tol=SAME[1] * unit)
            if is_there and old.direction == new.direction and math.isclose(old.value, new.value, rel_tol=SAME[0]):
                found[index] = old._replace(roots=old.roots + new.roots)
                break
        else:
            found.append(new)
    return found
