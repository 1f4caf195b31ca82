"""An equilibrium that has no formula, as a SymPy function of the parameters that evaluates to any precision."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy

from ...numeric.arrays import Array
from ..algebra.names import Expr
from ..notation.latex import name_latex
from .newton import Residuals, square_part

REMEMBERED = 200  # points of a branch


@dataclass(frozen=True)
class Branch:
    """The zero of `equations` that is at `point` when the `names` have the values `start`, and moves with them."""

    equations: tuple[Expr, ...]
    unknowns: tuple[Expr, ...]
    point: tuple[float, ...]
    names: tuple[Expr, ...] = ()
    start: tuple[float, ...] = ()

    @staticmethod
    def through(
        equations: Sequence[Expr], point: dict[Expr, float], start: dict[Expr, float] | None = None
    ) -> dict[Expr, Expr] | None:
        """The coordinates of the branch through a zero, or None if the zero is not a regular one."""
        unknowns, start, where = tuple(point), start or {}, tuple(map(float, point.values()))
        J = Residuals(equations, unknowns, tuple(start))(np.array(where), list(start.values()))[1]
        square = square_part(equations, unknowns, J) if np.isfinite(J).all() else ()
        if len(square) < len(unknowns):
            return None
        branch = Branch(square, unknowns, where, tuple(start), tuple(start.values()))
        return {x: Coordinate(branch, index, *start) for index, x in enumerate(unknowns)}

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def at(self, values: Any) -> Array:
        """The unknowns [..., unknown] at values [..., name]; NaN where the branch does not reach."""
        values = np.asarray(values, float)
        ends = values.reshape(math.prod(values.shape[:-1]), len(self.names))
        return _tracer(self).at(ends).reshape(*values.shape[:-1], len(self.unknowns))


class _Tracer:
    """Follows one branch. Along a single name there is only one way, so it may set out from any point that it knows."""

    def __init__(self, branch: Branch) -> None:
        self.residuals = Residuals(branch.equations, branch.unknowns, branch.names)
        self._known = np.array([branch.start]), np.array([branch.point])
        self._last: tuple[bytes, Array] | None = None  # each unknown asks in turn, and so does each coefficient

    def at(self, ends: Array) -> Array:
        if not ends.shape[1]:
            return np.repeat(self._known[1], len(ends), axis=0)
        if (last := self._last) is None or last[0] != ends.tobytes():
            distinct, places = np.unique(ends, axis=0, return_inverse=True)
            last = self._last = ends.tobytes(), self._traced(distinct)[places.ravel()]
        return last[1].copy()

    def _traced(self, ends: Array) -> Array:
        values, points = self._known
        found = np.full((len(ends), points.shape[1]), np.nan)
        open_ = np.isfinite(ends).all(axis=1)
        ends = ends[open_]
        nearest = np.abs(ends[:, :1] - values[:, 0]).argmin(axis=1)
        found[open_] = new = self.residuals.followed(points[nearest], values[nearest], ends)
        if ends.shape[1] == 1:
            reached = np.isfinite(new).all(axis=1)
            every = 1 + len(ends) // 50
            values, points = np.vstack([values, ends[reached][::every]]), np.vstack([points, new[reached][::every]])
            self._known = (values, points) if len(values) <= REMEMBERED else (values[::2], points[::2])
        return found


_tracer = lru_cache(64)(_Tracer)


@lru_cache(256)
def _polished(branch: Branch, values: tuple[Any, ...], bits: int) -> list[Any]:
    point = branch.at(values)
    if np.isnan(point).any():
        return [mpmath.nan] * len(point)
    return _tracer(branch).residuals.polished(point, values, bits, max(map(abs, branch.point)))


@dataclass(frozen=True)
class _Maker:
    """What SymPy rebuilds a `Coordinate` with, from its arguments alone."""

    branch: Branch
    index: int
    __name__ = "Coordinate"

    def __call__(self, *values: Expr) -> Expr:
        if all(value.is_number for value in values) and np.isnan(self.branch.at(values)).any():
            return sympy.nan
        return Coordinate(self.branch, self.index, *values)


class Coordinate(sympy.Expr):  # type: ignore[misc]
    """One unknown of a `Branch`. Its arguments are the values of the branch's names."""

    is_commutative = is_real = is_vectorised = True
    branch: Branch
    index: int

    def __new__(cls, branch: Branch, index: int, *values: Expr) -> Expr:
        coordinate = super().__new__(cls, *values)
        coordinate.branch, coordinate.index = branch, index
        return coordinate

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Coordinate, (self.branch, self.index, *self.args)

    @property
    def func(self) -> _Maker:
        return _Maker(self.branch, self.index)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.branch.key, self.index, *self.args)

    def sort_key(self, order: Any = None) -> tuple[Any, ...]:
        inner = tuple(value.sort_key(order) for value in (sympy.Symbol(f"{self.index} {self.branch.key}"), *self.args))
        return self.class_key(), (len(inner), inner), sympy.S.One.sort_key(), sympy.S.One

    def numerically(self, *values: Any) -> Any:
        return self.branch.at(np.stack(np.broadcast_arrays(*values), axis=-1))[..., self.index][()]

    def precisely(self, *values: Any) -> Any:
        return _polished(self.branch, values, mpmath.mp.prec)[self.index]

    def _eval_evalf(self, prec: int) -> Expr | None:
        if not self.is_number:
            return None
        bits = 64 * (prec // 64 + 1)
        values = tuple(value._to_mpmath(bits + 60, allow_ints=False) for value in self.args)
        return sympy.Float(_polished(self.branch, values, bits)[self.index], precision=prec)

    def _eval_derivative(self, x: Expr) -> Expr:
        """By the implicit function theorem."""
        branch, count = self.branch, len(self.branch.unknowns)
        here = {unknown: Coordinate(branch, index, *self.args) for index, unknown in enumerate(branch.unknowns)}
        table = sympy.Matrix(_tracer(branch).residuals.table)
        pushed = table[:, 1 + count :] * sympy.Matrix(rates := [sympy.Dummy() for _ in self.args])
        J = table[:, 1 : 1 + count]
        changed = J[:, : self.index].row_join(pushed).row_join(J[:, self.index + 1 :])
        slope = -changed.det("laplace") / J.det("laplace")
        moving = {rate: value.diff(x) for rate, value in zip(rates, self.args, strict=True)}
        return slope.xreplace(here | dict(zip(branch.names, self.args, strict=True)) | moving)

    def _sympystr(self, printer: Any) -> str:
        if self.is_number:
            return f"({float(self)})"
        return f"{self.branch.unknowns[self.index].name}_eq({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        if self.is_number:
            shown = str(printer._print(self.evalf(7)))
        else:
            name = name_latex(self.branch.unknowns[self.index].name)
            shown = rf"{{{name}}}^{{*}}({', '.join(map(printer._print, self.args))})"
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"
