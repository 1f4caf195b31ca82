"""Zeros of a few nonlinear equations in floating point: a search for them, and the path of one as names move."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import UndecidedError
from ..algebra.compiled import compiled
from ..algebra.names import Expr
from .linear import derivative

STARTS = 300
ITERATIONS = 80
SETTLED = 1e-10  # a relative step of Newton's method after which the next is rounding
DISTINCT = 1e-6  # relative; nearer zeros are one
DECADES = 15  # one unknown is scanned from 10**-DECADES to 10**DECADES, on both sides of 0
CURVATURE = 0.03  # how far a step along a path may stray from its tangents, as a part of the step
PATH_STEPS = 600


class Residuals:
    """`equations` as a function of arrays [..., unknown], at given values of the `names`."""

    def __init__(self, equations: Sequence[Expr], unknowns: Sequence[Expr], names: Sequence[Expr] = ()) -> None:
        self.unknowns, self.names = tuple(unknowns), tuple(names)
        self.table = [[f, *(derivative(f, x) for x in (*unknowns, *names))] for f in equations]
        self._entries = [
            (row, column, compiled(entry))
            for row, entries in enumerate(self.table)
            for column, entry in enumerate(entries)
            if entry != 0
        ]

    def __call__(self, points: Array, values: Any = ()) -> tuple[Array, Array, Array]:
        """The residuals, and their derivatives by the unknowns and by the names."""
        columns = [*np.moveaxis(points, -1, 0), *np.asarray(values, float).T]
        named = {x.name: column for x, column in zip((*self.unknowns, *self.names), columns, strict=True)}
        table = np.zeros((*points.shape[:-1], len(self.table), 1 + len(named)))
        with np.errstate(all="ignore"):
            for row, column, entry in self._entries:
                value = entry(named)
                table[..., row, column] = np.nan if np.iscomplexobj(value) else value
        split = 1 + len(self.unknowns)
        return table[..., 0], table[..., 1:split], table[..., split:]

    def settled(self, starts: Array, values: Any = (), iterations: int = ITERATIONS, scales: Any = 0.0) -> Array:
        """The regular zeros to which Newton's method leads from `starts` [start, unknown]; NaN where it fails.

        An unknown far below its `scales` counts as zero.
        """
        scales = np.broadcast_to(scales, np.shape(starts))
        points, found = np.array(starts, float), np.full(np.shape(starts), np.nan)
        active, values = np.arange(len(points)), np.broadcast_to(values, (len(points), len(self.names)))
        with np.errstate(all="ignore"):
            for _ in range(iterations):
                f, J, _ = self(points, values[active])
                steps, sizes = _solved(J, f), np.abs(points)
                # An unknown that is zero at the end is known only as well as the other terms of its equations.
                others = np.where(J != 0, np.abs(J) @ sizes[..., None] / np.abs(J), np.inf).min(axis=1)
                done = (np.abs(steps) <= SETTLED * (sizes + 1e-4 * (others + scales[active]))).all(axis=1)
                found[active[done]] = (points - steps)[done]
                # A long step is cut short, so that it does not leave the domain of a root or a logarithm at once.
                reach = np.max(np.abs(steps) / (sizes + 0.1 * sizes.max(axis=1, keepdims=True) + 1e-300), axis=1)
                going = ~done & np.isfinite(steps).all(axis=1)
                cut = np.where((reach > 3) & sizes.any(axis=1), 3 / reach, 1)
                points, active = (points - cut[:, None] * steps)[going], active[going]
                if not len(active):
                    break
        return found

    def search(self) -> list[Array]:
        """Distinct zeros, nearest to the origin first. There may be others."""
        if len(self.unknowns) == 1:
            starts = self._brackets()
        else:
            random, shape = np.random.default_rng(0), (STARTS, len(self.unknowns))
            scales = 10 ** random.normal(0, 2, (STARTS, 1)) * 10 ** random.normal(0, 0.7, shape)
            starts = scales * np.where((random.random((STARTS, 1)) < 0.5) & (random.random(shape) < 0.5), -1, 1)
        points = self.settled(np.vstack([np.zeros(len(self.unknowns)), starts]))
        distinct: list[Array] = []
        for point in sorted(points[np.isfinite(points).all(axis=1)], key=lambda point: np.abs(point).max()):
            point[np.abs(point) < max(1e-14 * np.abs(point).max(), 1e-100)] = 0
            if not any(np.allclose(point, other, DISTINCT, 0) for other in distinct):
                distinct.append(point)
        return distinct

    def _brackets(self) -> Array:
        """Starts beside each change of sign and each dip of the first equation."""
        side = np.logspace(-DECADES, DECADES, 400 * DECADES + 1)
        grid = np.r_[-side[::-1], side]
        f = self(grid[:, None])[0][:, 0]
        sizes, changes = np.abs(f), np.flatnonzero(np.sign(f[:-1]) * np.sign(f[1:]) < 0)
        dips = 1 + np.flatnonzero((sizes[1:-1] < 0.9 * sizes[:-2]) & (sizes[1:-1] < sizes[2:]))
        low, high = grid[changes], grid[changes + 1]
        for _ in range(20):
            middle = (low + high) / 2
            is_below = np.sign(self(middle[:, None])[0][:, 0]) == np.sign(f[changes])
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        starts = np.r_[low, grid[dips - 1], grid[dips + 1]]
        return np.asarray(starts[np.argsort(np.abs(starts))][:STARTS, None])

    def followed(self, points: Array, starts: Array, ends: Array) -> Array:
        """Where each zero goes as the names move straight from start to end; NaN if it ends on the way.

        The arrays are indexed [path, unknown] and [path, name].
        """
        found, active = np.full(points.shape, np.nan), np.arange(len(points))
        done, steps = np.zeros(len(points)), np.ones(len(points))
        with np.errstate(all="ignore"):
            slopes = self._tangents(points, starts, ends - starts)
            for _ in range(PATH_STEPS):
                steps = np.minimum(steps, 1 - done)
                ways, step = (ends - starts)[active], steps[:, None]
                values = ends[active] - (1 - done - steps)[:, None] * ways
                new = self.settled(points + step * slopes, values, iterations=7, scales=np.abs(points))
                new_slopes, sizes = self._tangents(new, values, ways), np.abs(points) + np.abs(new)
                # Both tangents must predict the step, or it has jumped to another branch.
                strays = np.abs(new - points - step * (slopes + new_slopes) / 2)
                room = CURVATURE * np.abs(new - points) + 1e-6 * sizes + 1e-13 * sizes.max(axis=1, keepdims=True)
                good = (strays <= room).all(axis=1)
                arrived = good & (steps == 1 - done)
                found[active[arrived]] = new[arrived]
                points, slopes = np.where(good[:, None], new, points), np.where(good[:, None], new_slopes, slopes)
                done, steps = done + good * steps, steps * np.where(good, 2, 1 / 3)
                going = ~arrived & (steps > 1e-13 * done + 1e-40) & np.isfinite(slopes).all(axis=1)
                active, points, slopes, done, steps = (x[going] for x in (active, points, slopes, done, steps))
                if not len(active):
                    break
        return found

    def _tangents(self, points: Array, values: Array, ways: Array) -> Array:
        _, J, along = self(points, values)
        return -_solved(J, (along @ ways[..., None])[..., 0])

    def polished(self, point: Array, values: Sequence[Any], bits: int, scale: float) -> list[Any]:
        """A regular zero to this many bits of itself, or to twice as many of `scale`, as mpmath numbers."""
        count = len(self.unknowns)
        entries = [[compiled(entry, precise=True) for entry in row[: 1 + count]] for row in self.table]
        with mpmath.workprec(bits + 60):
            x = mpmath.matrix([float(value) for value in point])
            for _ in range(20 + bits.bit_length()):
                named = {n.name: v for n, v in zip((*self.unknowns, *self.names), (*x, *values), strict=True)}
                table = mpmath.matrix([[entry(named) for entry in row] for row in entries])
                try:
                    step = mpmath.lu_solve(table[:, 1:], table[:, 0])
                except ZeroDivisionError:
                    break
                x -= step
                if mpmath.norm(step) <= mpmath.ldexp(mpmath.norm(x) + mpmath.ldexp(scale, -bits), -bits - 10):
                    return [mpmath.re(value) for value in x]
        raise UndecidedError("the equilibrium is too near a fold, where two of them meet, to be found precisely")


def _solved(J: Array, f: Array) -> Array:
    """J x = f for a stack of systems, in least squares, with NaN for those that have no one solution."""
    with np.errstate(all="ignore"):
        rows = np.abs(J).max(axis=2, keepdims=True)
        rows[(rows == 0) & (f[..., None] == 0)] = 1
        columns = np.abs(J / rows).max(axis=1, keepdims=True)
        J, f = J / rows / columns, f[..., None] / rows
        if J.shape[1:] == (1, 1):
            return np.asarray((f / J / columns)[..., 0])
        usable = np.isfinite(J).all(axis=(1, 2)) & np.isfinite(f).all(axis=(1, 2)) & (J.shape[1] >= J.shape[2])
        result = np.full((len(J), J.shape[2]), np.nan)
        if usable.any():
            U, sizes, Vt = np.linalg.svd(J[usable], full_matrices=False)
            x = (Vt.mT @ (U.mT @ f[usable] / sizes[..., None]))[..., 0] / columns[usable, 0]
            result[usable] = np.where(sizes[:, -1:] > 1e-13 * sizes[:, :1], x, np.nan)
        return result


def square_part(equations: Sequence[Expr], unknowns: Sequence[Expr], J: Array) -> tuple[Expr, ...]:
    """As many independent equations as there are unknowns, given their Jacobian."""
    chosen: list[int] = []
    J = J / np.maximum(np.abs(J).max(axis=1, keepdims=True), 1e-300)
    for row in range(len(equations)):
        if len(chosen) < len(unknowns) and np.linalg.matrix_rank(J[[*chosen, row]]) > len(chosen):
            chosen.append(row)
    return tuple(equations[row] for row in chosen)
