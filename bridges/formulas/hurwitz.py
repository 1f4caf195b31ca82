"""The symbolic forms of Wiboonjaroen and Sujitjorn (2012): Rekasius, Routh, Hurwitz and the pencil."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.errors import InputError, LimitError
from ...symbolic.algebra.names import Expr, fresh, s
from ...symbolic.algebra.precision import working_precision
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.algebra.real_algebraic import algebraic, real_roots
from ...symbolic.algebra.ring import Poly, coefficients_in, from_rational
from ...symbolic.crossings.commensurate import Commensurate, Z, rekasius_polynomial
from ...symbolic.crossings.delay_profile import estimated_seconds
from ...symbolic.crossings.pencil import companion_pencil, deflated, hurwitz_rows, hurwitz_terms, pencil_determinant
from ...symbolic.crossings.routh import RouthArray, Sign, constant_sign, rational_sign, routh_array
from ...symbolic.formulas.routh_hurwitz import hurwitz_conditions
from ...symbolic.models import Model, QuasiPolynomial, as_model
from ...symbolic.models.scalar import exact_equation, polynomial
from ...symbolic.notation.inputs import as_scalar
from ..result import Result, Rows, Table
from .conditions import with_facts


@dataclass(frozen=True)
class Substituted:
    """A model's characteristic function after the Rekasius substitution, as `poly` in s, T and the parameters."""

    model: Model
    form: Commensurate
    poly: Poly
    T: Expr

    @staticmethod
    def of(value: object) -> Substituted:
        if isinstance(value, (int, float, str)) and re.fullmatch(r" *[-+]?[0-9]+(\.[0-9]*)? *", str(value)):
            value = [value]  # a number has an array of one row, and is no model that lacks its s
        is_list = isinstance(value, (list, tuple, np.ndarray))
        model = QuasiPolynomial(polynomial(value)) if is_list else as_model(value)
        equation = exact_equation(model.resolved())
        form = Commensurate.of(equation.quasi, equation.divisor.terms.values())
        poly, rest = divmod(rekasius_polynomial(form.poly), form.ring.poly(equation.divisor.expr))
        if rest:
            raise LimitError(
                "the Rekasius substitution does not keep the roots that this kernel, or deflate, divides out, "
                "so its polynomial would have false ones; use delay_margin or parameter_range"
            )
        return Substituted(model, form, poly, fresh("T", model.names))

    def expr(self, poly: Poly) -> Expr:
        return self.form.ring.expr(poly).xreplace({Z: self.T})

    def coefficients(self) -> list[Expr]:
        """Highest power of s first."""
        return [self.expr(part) for part in coefficients_in(self.poly, 0)[::-1]]


def rekasius(model: object) -> Expr:
    """The characteristic function with (1 - T s) / (1 + T s) for the delay, as a polynomial in s and T.

    The two agree on the imaginary axis, and only there. The divisor of a hold is divided out.
    If the model has a parameter T, this one is T_0.

    >>> rekasius("s + 2*exp(-tau*s)")
    T*s**2 + s*(1 - 2*T) + 2
    """
    return sympy.Add(*(value * s**power for power, value in enumerate(Substituted.of(model).coefficients()[::-1])))


def hurwitz(poly: object) -> Expr:
    """The Hurwitz matrix of a polynomial in s, or of its coefficients, highest power first.

    Leading zeros in a list count towards the size. A model with a delay gives the matrix of `rekasius`.

    >>> hurwitz([1, 2, 3, 4])
    Matrix([
    [2, 4, 0],
    [1, 3, 0],
    [0, 2, 4]])
    """
    coefficients = Substituted.of(poly).coefficients()
    if isinstance(poly, (list, tuple, np.ndarray)):
        coefficients = [as_scalar(value) for value in poly]
    return sympy.ImmutableMatrix(hurwitz_rows(coefficients, ZERO))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Routh(Result):
    """`rows` is the array, free of fractions; for numbers, each row is a positive multiple of the textbook's.

    `counts` gives the roots right of the axis, on it and left of it, and is None if there are symbols.
    """

    rows: tuple[tuple[Expr, ...], ...]
    counts: tuple[int, int, int] | None
    _array: RouthArray
    _source: Substituted

    title = "Routh array"
    derived = ("conditions",)

    @cached_property
    def conditions(self) -> Expr:
        """When every root lies left of the axis, as a SymPy boolean."""
        if self.counts is not None:
            return sympy.S(not any(self.counts[:2]))
        form, facts = with_facts(QuasiPolynomial(self._source.expr(self._source.poly)).quasi, [])
        return hurwitz_conditions(form.poly, facts)

    def notes(self) -> list[str]:
        """What was done about each special row."""
        notes = [""] * len(self.rows)
        for index in self._array.derived:
            notes[index] = "row of zeros: derivative of the row above"
        for index in self._array.shifted:
            notes[index] = "began with zero: shifted row added"
        return notes

    def _rows(self) -> Rows:
        if self.counts is None:
            return [("stable if", self.conditions)]
        return [("roots", "{} right of the axis, {} on it, {} left of it".format(*self.counts))]

    def _table(self) -> Table:
        width = len(self.rows[0])
        return ("row", *(f"column {k + 1}" for k in range(width)), ""), [
            (f"s^{len(self.rows) - 1 - index}", *row, *[""] * (width - len(row)), note)
            for index, (row, note) in enumerate(zip(self.rows, self.notes(), strict=True))
        ]


def routh(poly_or_coefficients: object) -> Routh:
    """The exact Routh array of a polynomial, or of the `rekasius` polynomial of a model with a delay.

    >>> routh([1, 3, 30, 30, 200]).counts
    (0, 2, 2)
    """
    source = Substituted.of(poly_or_coefficients)
    ring = source.form.ring
    delayed = source.form.poly.degrees()[1] > 0
    if delayed:
        _require_quick(source.form, "routh")
    numeric = not delayed and all(atom.is_number for atom in ring.atoms[2:])
    sign: Sign | None = None
    if numeric:
        sign = rational_sign if source.form.is_rational else lambda entry: constant_sign(ring.expr(entry))
    array = routh_array(coefficients_in(source.poly, 0)[::-1], sign)
    limits.require(
        sum(len(entry) for row in array.rows for entry in row),
        50_000,
        "terms in the array",
        "give some names values",
    )
    return Routh(
        model=source.model,
        evidence="proved",
        rows=tuple(tuple(map(source.expr, row)) for row in array.rows),
        counts=array.counts(sign) if sign else None,
        _array=array,
        _source=source,
    )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Pencil(Result):
    """U T + V, whose determinant is that of the sum of ``hurwitz[k] * T**k``.

    `eigenvalues` are its distinct finite real ones, rising; it is None if there are symbols. If the pencil is
    `singular`, they and `determinant` belong to the pencil without the factor of the polynomial that makes it so.
    """

    hurwitz: tuple[Expr, ...]
    U: Expr
    V: Expr
    determinant: Expr
    eigenvalues: tuple[Expr, ...] | None
    singular: bool

    title = "Hurwitz pencil"

    def _rows(self) -> Rows:
        values = None if self.eigenvalues is None else ", ".join(f"{float(T):.9g}" for T in self.eigenvalues)
        return [
            (
                "size",
                f"{self.U.rows} x {self.U.cols}" + (", singular, and so deflated" if self.singular else ""),
            ),
            ("determinant", self.determinant if len(self.determinant.args) < 10 else None),
            ("real eigenvalues", values),
        ]


def pencil(model: object) -> Pencil:
    """The matrix pencil whose real eigenvalues include every critical T (eqs. 8 to 12).

    >>> pencil("s + 2*exp(-tau*s)").eigenvalues
    (1/2,)
    """
    source = Substituted.of(model)
    if not source.form.poly.degrees()[1]:
        raise InputError("the model has no delayed term, and so no pencil; use hurwitz")
    _require_quick(source.form, "pencil")
    terms = [[[source.expr(entry) for entry in row] for row in H] for H in hurwitz_terms(source.poly)]
    U, V = companion_pencil(terms, ZERO, sympy.S.One, -sympy.S.One)
    regular = deflated(source.poly)
    singular = regular.degrees()[0] < source.poly.degrees()[0]
    determinant, eigenvalues = _spectrum(source, regular if singular else source.poly)
    return Pencil(
        model=source.model,
        evidence="proved",
        hurwitz=tuple(map(sympy.ImmutableMatrix, terms)),
        U=sympy.ImmutableMatrix(U),
        V=sympy.ImmutableMatrix(V),
        determinant=determinant,
        eigenvalues=eigenvalues,
        singular=singular,
    )


def _spectrum(source: Substituted, poly: Poly) -> tuple[Expr, tuple[Expr, ...] | None]:
    if source.form.is_rational and all(poly.degrees()):
        determinant = pencil_determinant(poly)
        with working_precision(256):
            eigenvalues = tuple(algebraic(determinant, root) for root in real_roots(determinant))
        terms = (from_rational(value) * source.T**power for power, value in enumerate(determinant.coeffs()))
        return sympy.Add(*terms), eigenvalues
    array = routh_array(coefficients_in(poly, 0)[::-1])
    if array.is_regular:  # the last pivot is the last Hurwitz minor
        return source.expr(array.rows[-1][0]), () if source.form.is_rational else None
    matrix: Any = sympy.Matrix(hurwitz_rows([source.expr(part) for part in coefficients_in(poly, 0)[::-1]], ZERO))
    domain = matrix.to_DM()
    return domain.domain.to_sympy(domain.det()), None


def _require_quick(form: Commensurate, method: str) -> None:
    if form.is_rational and estimated_seconds(form.poly, method) > limits.EXACT_SECONDS:
        raise LimitError(
            f"the exact {method} of this system would take minutes; use delay_margin with method='numeric'"
        )
