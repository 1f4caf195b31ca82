"""Models that are one function of s."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.errors import DelayKitWarning, IllPosedError, InputError
from ...numeric.forms.realization import ADVANCED
from ..algebra.names import Expr, names_in
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from ..algebra.ratio import Arithmetic, Ratio
from ..matrices.description import Description, zeros
from ..matrices.determinant import determinant
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import VaryingDelay, as_ratio, as_scalar, as_statement, require_causal
from ..notation.latex import latex
from ..notation.parser import Statement
from ..notation.plain_text import quasi_text, ratio_text
from .base import Model


class QuasiPolynomial(Model):
    """A characteristic function: polynomials in s times exp(-delay*s).

    >>> QuasiPolynomial("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)").subs(tau=0.1)
    s^2 + 4.6985 + (8*s + 15.3)*exp(-0.1*s) = 0
    """

    inputs = outputs = 1

    def __init__(self, expression: object) -> None:
        if isinstance(expression, QuasiPolynomial):
            self.values, expression = expression.values, expression.quasi
        self.quasi: Quasi = expression if isinstance(expression, Quasi) else _left_side(as_statement(expression))
        if not self.quasi.terms:
            raise IllPosedError("the model is ill-posed: its characteristic function is zero everywhere")
        for delay in self.delays:
            require_causal(delay, typed=not isinstance(expression, Quasi))

    @property
    def expr(self) -> Expr:
        """As a SymPy expression in s."""
        return self.resolved().quasi.expr

    @property
    def delays(self) -> tuple[Expr, ...]:
        return tuple(self.quasi.delays)

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return names_in(self.quasi.terms.values())

    def _describe(self, exact: bool) -> Description:
        one = QuasiMatrix.scalar(ONE, exact)
        return Description.of(QuasiMatrix.scalar(without_common_delay(self.quasi), exact), one, one)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(self.quasi.subs(values))

    def _document(self) -> dict[str, Any]:
        return {"characteristic": ratio_text(Ratio(self.quasi))}

    def _summary(self) -> str:
        return f"{quasi_text(self.quasi)} = 0"

    def _repr_latex_(self) -> str:
        return f"${latex(self.quasi)} = 0$"


class TransferFunction(Model):
    """A ratio of quasi-polynomials. ``+ - * /`` stay exact, and no pole is cancelled against a zero.

    >>> TransferFunction("K/(s + 6)") * TransferFunction("exp(-0.1*s)/s")
    K*exp(-0.1*s)/(s^2 + 6*s)
    >>> TransferFunction([2], [5, 1])
    2/(5*s + 1)
    """

    inputs = outputs = 1

    def __init__(self, expression: object, denominator: object = None) -> None:
        if isinstance(expression, Model) and expression.ratio:
            self.values, expression = expression.values, expression.ratio
        ratio = _polynomial_or_ratio(expression)
        if denominator is not None:
            ratio = Arithmetic().quotient(ratio, _polynomial_or_ratio(denominator))
        lead = common_delay(ratio.denominator)
        self._ratio = Ratio(ratio.numerator.shifted(-lead), ratio.denominator.shifted(-lead)) if lead else ratio
        for delay in self.delays:
            require_causal(delay, typed=not isinstance(expression, Ratio))

    @property
    def ratio(self) -> Ratio:
        return self._ratio

    @property
    def expr(self) -> Expr:
        """As a SymPy expression in s. SymPy may cancel a factor that the model keeps."""
        return self.resolved().ratio.expr

    @property
    def delays(self) -> tuple[Expr, ...]:
        return (*self.ratio.numerator.delays, *self.ratio.denominator.delays)

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return names_in([*self.ratio.numerator.terms.values(), *self.ratio.denominator.terms.values()])

    def _describe(self, exact: bool) -> Description:
        parts = (self.ratio.denominator, ONE, self.ratio.numerator)
        P, Q, R = (QuasiMatrix.scalar(part, exact) for part in parts)
        if self.ratio.denominator == ONE:
            return Description.of(zeros(0, 0), zeros(0, 1), zeros(1, 0), R)
        return Description.of(P, Q, R)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(self.ratio.subs(values))

    def _document(self) -> dict[str, Any]:
        return {"loop": ratio_text(self.ratio)}

    def _summary(self) -> str:
        return ratio_text(self.ratio) if self.ratio.scalar is None else quasi_text(self.ratio.numerator)

    def _repr_latex_(self) -> str:
        return rf"$\dfrac{{{latex(self.ratio.numerator)}}}{{{latex(self.ratio.denominator)}}}$"

    def __pow__(self, exponent: int) -> TransferFunction:
        return TransferFunction(Arithmetic().power(self.ratio, as_ratio(exponent)))._holding(self.values)


def _left_side(statement: Statement) -> Quasi:
    """The f of f(s) = 0. It catches another variable than s, and a root that only clearing a denominator adds."""
    ratio = statement.ratio
    if ratio.denominator != ONE and not statement.is_equation:
        raise InputError(
            "s stands in a denominator, so this is a transfer function; "
            "for the characteristic equation that its numerator gives, add '= 0'"
        )
    scalar = ratio.scalar
    if scalar is not None and (
        "lambda" in names_in([scalar]) or any(term.free_symbols for term in scalar.atoms(sympy.exp))
    ):
        raise InputError("the equation has no s: write s for the Laplace variable, whatever the source calls it")
    if ratio.cancels_at_zero:
        warnings.warn(
            "clearing the denominator adds a root at 0, which a distributed delay does not have",
            DelayKitWarning,
            stacklevel=4,
        )
    return ratio.numerator


def polynomial(coefficients: Any) -> Quasi:
    """From its coefficients, highest power first."""
    limits.require(len(coefficients) - 1, limits.DEGREE, "the degree in s")
    return Quasi.of((power, ZERO, as_scalar(value)) for power, value in enumerate(list(coefficients)[::-1]))


def _polynomial_or_ratio(value: object) -> Ratio:
    if isinstance(value, np.ndarray) and value.ndim == 2 and 1 in value.shape:  # as MATLAB saves a vector
        value = value.ravel()
    is_list = isinstance(value, (list, tuple)) or getattr(value, "ndim", 0) == 1
    return Ratio(polynomial(value)) if is_list else as_ratio(value)


def common_delay(quasi: Quasi) -> Expr:
    """The delay that every term has. It moves no root."""
    delays = quasi.delays
    if ZERO in delays:
        return ZERO
    positive = {name: sympy.Dummy(positive=True) for delay in delays for name in delay.free_symbols}
    shortest = (d for d in delays if all((other - d).xreplace(positive).is_nonnegative for other in delays))
    return next(shortest, ZERO)


def without_common_delay(quasi: Quasi) -> Quasi:
    delay = common_delay(quasi)
    return quasi.shifted(-delay) if delay else quasi


def exact_characteristic(model: Model, seconds: float = limits.EXACT_SECONDS) -> Quasi:
    """det P of a model whose values are already put in, or a `LimitError` if that would take too long."""
    if any(isinstance(delay, VaryingDelay) for delay in model.delays):
        raise InputError("a delay that varies in time has no characteristic function; use simulate")
    if isinstance(model, QuasiPolynomial):
        return without_common_delay(model.quasi)
    return without_common_delay(QuasiPolynomial(determinant(model.description(exact=True).P, seconds)).quasi)


def require_not_advanced(quasi: Quasi) -> None:
    if (quasi.degree, ZERO) not in quasi.terms:
        raise IllPosedError(ADVANCED)
