"""Every root in a box: found any fast way, and accepted only when the list matches the count."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..arrays import EPS, Array
from ..errors import UndecidedError
from .characteristic import CharacteristicFunction
from .clusters import disc_around
from .newton import ISOLATION, first_of_each, is_simple, newton, scale_of, scouted
from .seeds import grid_seeds, spectral_seeds, spectral_size
from .winding import Box, RootOnContour, count_in

Sharpener: TypeAlias = Callable[[complex, int], list[tuple[complex, int]] | None]
"""Resolves so many roots near a point in higher precision; None where the model is too large for that."""

SMALL_EIGENPROBLEM, LARGEST_EIGENPROBLEM = 150, 1_500
DEEPEST_SPLIT = 60


class Spectrum:
    """The roots found so far. Those below the real axis are implied."""

    def __init__(self, function: CharacteristicFunction, box: Box, sharpen: Sharpener | None = None) -> None:
        self.function, self.box, self._sharpen = function, box, sharpen
        self.unit = min(box.size, 1 / (function.longest_delay or 1e-300))
        self._upper, self._orders = np.zeros(0, complex), np.zeros(0, int)
        self._blur = np.zeros(0)  # of a cluster; 0 if known from higher precision, and NaN for a simple root

    def roots(self, box: Box | None = None) -> tuple[Array, Array]:
        """The distinct roots in the box, rightmost first, and their multiplicities."""
        pairs = self._upper.imag > 0
        values = np.concatenate([self._upper, self._upper[pairs].conj()])
        orders = np.concatenate([self._orders, self._orders[pairs]])
        order = np.lexsort((-values.imag, np.abs(values.imag), -values.real))
        order = order[(box or self.box).holds(values[order])]
        return values[order], orders[order]

    def tally(self, box: Box | None = None) -> int:
        return int(self.roots(box)[1].sum())

    def complete(self, count: int, *, by_grid: bool = False) -> None:
        """Search until `count` roots are known."""
        with np.errstate(all="ignore"):
            seeds = self._seeds(count, by_grid)
            if not count:  # an empty list, too, needs a search that could have contradicted it
                self.search(scouted(self.function, self.function.suspects(), self.box.left))
            while self.tally() < count and (points := next(seeds, None)) is not None:
                self.search(points)
            self._hunt(self.box, count, 0)
        if self.tally() != count:
            raise UndecidedError(
                f"the region holds {count} roots by the argument principle, but {self.tally()} were found; "
                "rounding error is too large there, so try a smaller region"
            )

    def _seeds(self, count: int, by_grid: bool) -> Iterator[Array]:
        function, box = self.function, self.box
        # Along a chain the roots are about a turn of the longest delay apart.
        likely = min(box.high, 2 * math.tau * (count + 2) / (function.longest_delay or 1e-300))
        grid_first = by_grid or box.low > box.high / 2 or (function.point_cost < 5 and count > 60)
        if grid_first:
            yield np.append(grid_seeds(function, box, count), function.landmarks() * (1 + 1e-7j))
        lines = None if by_grid or box.low > box.high / 2 else function.channels()
        if lines is not None:
            centre = box.left + min(box.right - box.left, self.unit) / 2
            largest = SMALL_EIGENPROBLEM if grid_first else max(LARGEST_EIGENPROBLEM, 1.1 * function.degree)
            for reach in (likely / 2, likely):
                if spectral_size(lines, reach) <= largest:
                    yield spectral_seeds(lines, centre, reach)
        if not grid_first:
            yield np.append(grid_seeds(function, box, count), function.landmarks() * (1 + 1e-7j))
        if function.point_cost < 5:
            yield grid_seeds(function, box, count, columns=60)

    def search(self, points: Array, *, deflate: bool = False) -> None:
        """Run Newton's iteration from `points`, and keep what is new."""
        near = self.box.holds(points, min(0.1 * self.box.size, self.unit / 2)) & (points.imag >= 0)
        if not near.any():
            return
        known = np.repeat(*self.roots()) if deflate else None
        found, errors = newton(self.function, points[near], self.box, self.unit, known)
        order = np.argsort(errors, kind="stable")
        found, errors = (found.real + 1j * np.abs(found.imag))[order], errors[order]
        new = first_of_each(np.concatenate([self._upper, found]), self.unit)[len(self._upper) :]
        found, errors = found[new], errors[new]
        if not len(found):
            return
        scale = scale_of(found, self.unit)
        simple = is_simple(self.function, found, self.unit) & (errors < 1e-8 * scale)
        found.imag[simple & (found.imag < ISOLATION * scale / 2)] = 0
        for index in np.flatnonzero(simple & (errors > 1e-13 * scale)):
            found[index] = (self._sharpened(found[index], 1) or [(found[index], 1)])[0][0]
        self.accept(found[simple], np.ones(simple.sum(), int), math.nan)
        suspects = found[~simple]
        while len(suspects):
            suspects = suspects[1:][self._resolve(complex(suspects[0]), suspects[1:])]

    def accept(self, values: Array, orders: Array, blur: float = 0.0) -> None:
        """Take new roots, none of them below the real axis, as they are."""
        self._upper, self._orders = np.append(self._upper, values), np.append(self._orders, orders)
        self._blur = np.append(self._blur, np.full(len(values), blur))

    def _sharpened(self, point: complex, count: int) -> list[tuple[complex, int]] | None:
        return self._sharpen(point, count) if self._sharpen else None

    def _resolve(self, point: complex, others: Array) -> Array:
        """Settle the cluster at `point`, and say which of the `others` lie outside it."""
        smallest = 4 * ISOLATION * float(scale_of(np.array(point), self.unit))
        disc = disc_around(self.function, point, smallest, 0.5 * self.unit + 0.01 * abs(point))
        if disc is None:
            return np.ones(len(others), bool)
        members = (disc.count > 1 and self._sharpened(disc.mean, disc.count)) or []
        sharp = bool(members) and all(abs(value - disc.centre) <= disc.radius for value, _ in members)
        members = members if sharp else disc.members()
        self._replace(np.abs(self._upper - disc.centre) <= disc.radius, members, 0 if sharp else disc.blur)
        return np.asarray(np.abs(others - disc.centre) > disc.radius)

    def _replace(self, old: Array, members: list[tuple[complex, int]], blur: float) -> None:
        self._upper, self._orders, self._blur = self._upper[~old], self._orders[~old], self._blur[~old]
        upper = [(value, order) for value, order in members if value.imag >= 0]
        values, orders = np.array([value for value, _ in upper], complex), np.array([order for _, order in upper], int)
        self.accept(values, orders, blur)

    def _hunt(self, box: Box, count: int, depth: int) -> None:
        """Halve a box that still lacks roots, until Newton's iteration finds them from inside it."""
        if self.tally(box) >= count or depth > DEEPEST_SPLIT:
            return
        low = max(box.low, 0)
        across, up = np.random.default_rng(depth).uniform(size=(2, 3 + min(count - self.tally(box), 30)))
        points = box.left + across * (box.right - box.left) + 1j * (low + up * (box.high - low))
        if depth and count < 50:
            points = np.append(points, grid_seeds(self.function, box, count))
        self.search(points, deflate=True)
        if self.tally(box) >= count:
            return
        for share in (0.503, 0.437, 0.571, 0.311):
            first, second, copies = _halves(box, share)
            try:
                inside = count_in(self.function, first)
            except RootOnContour:
                continue
            self._hunt(first, inside, depth + 1)
            self._hunt(second, (count - inside) // copies, depth + 1)
            return

    def settle_axis(self) -> None:
        """Decide in higher precision the side of each root near the axis. Failing that, put it on the axis."""
        scale = scale_of(self._upper, self.unit)
        blur = self._blur.copy()
        simple = np.isnan(blur) & (np.abs(self._upper.real) < 1e-3 * scale + self.function.resolution)
        if simple.any():
            with np.errstate(all="ignore"):
                blur[simple] = self.function.blur(self._upper[simple])
        blur = np.where(blur == 0, 0, np.maximum(blur + self.function.resolution, 64 * EPS * scale))
        doubtful = (blur > 0) & (np.abs(self._upper.real) < np.maximum(1e-9 * scale, blur))
        for value, order, error in zip(self._upper[doubtful], self._orders[doubtful], blur[doubtful], strict=True):
            sharp = self._sharpened(value, int(order))
            others = np.abs(self._upper[self._upper != value] - value).min(initial=math.inf)
            if sharp and all(abs(root - value) < others / 2 for root, _ in sharp):
                self._replace(self._upper == value, sharp, 0)
            elif abs(value.real) <= error:
                self._upper[self._upper == value] = 1j * value.imag


def _halves(box: Box, share: float) -> tuple[Box, Box, int]:
    """Two parts of a box, and how many copies of the second it holds: two if that has a mirror image."""
    if box.right - box.left > box.high - max(box.low, 0):
        cut = box.left + share * (box.right - box.left)
        return box._replace(right=cut), box._replace(left=cut), 1
    if box.low == -box.high:
        return box._replace(low=-share * box.high, high=share * box.high), box._replace(low=share * box.high), 2
    cut = box.low + share * (box.high - box.low)
    return box._replace(high=cut), box._replace(low=cut), 1
