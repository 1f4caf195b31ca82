"""The normal form z' = (j w + speed (p - p0)) z + cubic z |z|^2 of equations in time at a Hopf point.

The deviation x = mode z + second z^2 + conjugates + mean |z|^2 is put into the equations, and equal powers of z and
its conjugate are compared. That needs only the characteristic matrix, so it serves equations of any order, and
algebraic, neutral and distributed ones. It runs in any `Arithmetic`: on numbers or on formulas.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple, Protocol, TypeAlias

import sympy

from ..algebra.names import Expr, s
from ..algebra.quasi_polynomial import ZERO
from ..equations.kernels import annihilator, integrated, modes, numerator
from ..equations.taylor import Monomial, Polynomial, Window, taylor
from ..models import Equations
from ..notation.signals import LAG

Scalar: TypeAlias = Any
Vector: TypeAlias = list[Scalar]
Matrix: TypeAlias = dict[tuple[int, int], Scalar]
Powers: TypeAlias = tuple[int, int]  # of z and of its conjugate


class Values(Protocol):
    """Values at the Hopf point."""

    def at(self, expr: Expr, harmonic: int = 1) -> Scalar:
        """With s = harmonic j w."""


class Arithmetic(Values, Protocol):
    def slope(self, expr: Expr, x: Expr) -> Scalar:
        """The derivative by s or by the parameter, at s = j w."""

    def solve(self, matrix: Matrix, right: Vector) -> Vector:
        """Raises ZeroDivisionError for a singular matrix."""

    def borders(self, size: int) -> Iterator[tuple[Vector, Vector]]:
        """Columns and rows, of which some pair makes a matrix with one null vector regular."""


@dataclass(frozen=True)
class Expanded:
    """Equations about their equilibrium `point`. Each row is the left side less the right."""

    variables: tuple[str, ...]
    point: Mapping[str, Expr]
    rows: tuple[Polynomial, ...]

    @staticmethod
    def of(model: Equations) -> Expanded:
        point = dict.fromkeys(model.variables + model.input_names, ZERO) if model.is_linear else model._point
        rows = tuple(taylor(line.residual, point, model.variables) for line in model.system.lines)
        return Expanded(model.variables, point, rows)

    def matrix(self, *, steady: bool = False) -> dict[tuple[int, int], Expr]:
        """The characteristic matrix as a function of s; or if `steady`, at s = 0."""
        cells = defaultdict(list)
        for row, terms in enumerate(self.rows):
            for monomial, gain in terms.items():
                if monomial.degree == 1:
                    (signal,) = monomial.signals or monomial.windows[0].signals
                    spread = [transform(window, steady) for window in monomial.windows]
                    response = operator(signal).xreplace({s: ZERO}) if steady else operator(signal)
                    cells[row, self.variables.index(signal.name)].append(sympy.Mul(gain, response, *spread))
        return {place: sympy.Add(*parts) for place, parts in cells.items()}


def operator(signal: Expr) -> Expr:
    """What the derivative and the fixed part of the delay make of exp(s t)."""
    return s**signal.order * sympy.exp(-s * signal.delay.xreplace({LAG: ZERO}))


@lru_cache(256)
def transform(window: Window, steady: bool) -> Expr:
    """What the integral makes of exp(s t), or if `steady` of a constant."""
    if steady:
        return integrated(window.kernel, window.low, window.high)
    D = annihilator(modes(window.kernel))
    return numerator(window.kernel, window.low, window.high, D).expr / D.expr


class Mode(NamedTuple):
    """The null vectors of the characteristic matrix M, with ``left M'(s) right = 1``.

    `miss` is Newton's estimate of the way from s to the root, and `speed` the root's derivative by the parameter.
    """

    right: Vector
    left: Vector
    miss: Scalar
    speed: Scalar


class NormalForm(NamedTuple):
    """`forcing` holds the nonlinear terms in z^2, in |z|^2 and in z |z|^2."""

    mode: Mode
    second: Vector
    mean: Vector
    cubic: Scalar
    forcing: tuple[Vector, Vector, Vector]


def critical_mode(matrix: Mapping[tuple[int, int], Expr], size: int, p: Expr, field: Arithmetic) -> Mode:
    values = {place: field.at(entry) for place, entry in matrix.items()}
    unit = [field.at(ZERO)] * size + [field.at(sympy.S.One)]
    for column, row in field.borders(size):
        bordered = values | {(k, size): x for k, x in enumerate(column)} | {(size, k): x for k, x in enumerate(row)}
        try:
            *right, defect = field.solve(bordered, unit)
        except ZeroDivisionError:
            continue
        left = field.solve({(j, i): x for (i, j), x in bordered.items()}, unit)[:-1]
        by_s, by_p = (
            sum((left[i] * field.slope(entry, x) * right[j] for (i, j), entry in matrix.items()), unit[0])
            for x in (s, p)
        )
        return Mode(right, [x / by_s for x in left], defect / by_s, -by_p / by_s)
    raise ZeroDivisionError


def normal_form(equations: Expanded, mode: Mode, field: Arithmetic) -> NormalForm:
    """Raises ZeroDivisionError if 0 or 2 j w is a root too."""
    shape = {(1, 0): mode.right, (0, 1): [x.conjugate() for x in mode.right]}
    doubled, steady = (forcing_terms(equations, shape, powers, field) for powers in ((2, 0), (1, 1)))
    for powers, forcing in (((2, 0), doubled), ((1, 1), steady)):
        shape[powers] = response(equations, powers[0] - powers[1], forcing, field)
    resonant = forcing_terms(equations, shape, (2, 1), field)
    cubic = -sum((a * b for a, b in zip(mode.left, resonant, strict=True)), field.at(ZERO))
    return NormalForm(mode, shape[2, 0], shape[1, 1], cubic, (doubled, steady, resonant))


def response(equations: Expanded, harmonic: int, forcing: Vector, field: Arithmetic) -> Vector:
    """The x with M(harmonic j w) x + forcing = 0."""
    matrix = {place: field.at(entry, harmonic) for place, entry in equations.matrix(steady=not harmonic).items()}
    return field.solve(matrix, [-x for x in forcing])


def forcing_terms(equations: Expanded, shape: Mapping[Powers, Vector], wanted: Powers, field: Values) -> Vector:
    """The coefficient of these powers in the nonlinear terms of each equation."""
    zero, columns = field.at(ZERO), {name: index for index, name in enumerate(equations.variables)}

    def times(first: Mapping[Powers, Scalar], second: Mapping[Powers, Scalar]) -> dict[Powers, Scalar]:
        product: dict[Powers, Scalar] = {}
        for (a, b), x in first.items():
            for (c, d), y in second.items():
                if a + c <= wanted[0] and b + d <= wanted[1]:
                    product[a + c, b + d] = product.get((a + c, b + d), zero) + x * y
        return product

    def delayed(signals: Sequence[Expr]) -> list[dict[Powers, Scalar]]:
        return [
            {(a, b): x[columns[signal.name]] * field.at(operator(signal), a - b) for (a, b), x in shape.items()}
            for signal in signals
        ]

    def spread(window: Window) -> dict[Powers, Scalar]:
        inside = reduce(times, delayed(window.signals))
        return {(a, b): x * field.at(transform(window, a == b), a - b) for (a, b), x in inside.items()}

    def coefficient(monomial: Monomial) -> Scalar:
        return reduce(times, [*delayed(monomial.signals), *map(spread, monomial.windows)]).get(wanted, zero)

    return [
        sum((field.at(gain) * coefficient(m) for m, gain in row.items() if 1 < m.degree <= sum(wanted)), zero)
        for row in equations.rows
    ]
