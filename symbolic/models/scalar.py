"""Models that are one function of s."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.errors import IllPosedError, InputError, LimitError
from ...numeric.forms.realization import ADVANCED
from ..algebra.names import Expr, counted, names_in
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from ..algebra.ratio import Arithmetic, Ratio
from ..algebra.vanishing import lowest_terms, order_at, removable
from ..matrices.description import Description, zeros
from ..matrices.determinant import determinant
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import VaryingDelay, as_ratio, as_scalar, as_statement, as_whole, reading, require_causal
from ..notation.latex import latex
from ..notation.misreadings import check_has_s
from ..notation.parser import Statement
from ..notation.plain_text import quasi_text, ratio_text
from .base import Model
from .transfer_cells import cells_of, holds_s, is_system


class QuasiPolynomial(Model):
    """A characteristic function: polynomials in s times exp(-delay*s).

    With a hold or a distributed delay it is `quasi` over a polynomial `divisor`, whose roots `quasi` has too.

    >>> QuasiPolynomial("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)").subs(tau=0.1)
    s^2 + 4.6985 + (8*s + 15.3)*exp(-0.1*s) = 0
    """

    inputs = outputs = 1

    quasi: Quasi
    divisor: Quasi

    def __init__(self, expression: object, divisor: Quasi = ONE) -> None:
        if isinstance(expression, QuasiPolynomial):
            self.values = dict(expression.values)
            divisor, expression = divisor * expression.divisor, expression.quasi
        parts = (expression, divisor) if isinstance(expression, Quasi) else _left_side(as_statement(expression))
        self.quasi, self.divisor = lowest_terms(*parts)
        if not self.quasi.terms:
            raise IllPosedError("the model is ill-posed: its characteristic function is zero everywhere")
        for delay in self.delays:
            require_causal(delay, typed=not isinstance(expression, Quasi))

    @property
    def expr(self) -> Expr:
        """As a SymPy expression in s."""
        model = self.resolved()
        return model.quasi.expr / model.divisor.expr

    @property
    def delays(self) -> tuple[Expr, ...]:
        return tuple(self.quasi.delays)

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return names_in(self.quasi.terms.values()) | self.divisor.names

    def _describe(self, exact: bool) -> Description:
        one = QuasiMatrix.scalar(ONE, exact)
        return Description.of(
            QuasiMatrix.scalar(without_common_delay(self.quasi), exact), one, one, divisor=self.divisor
        )

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(self.quasi.subs(values), self.divisor if self.divisor is ONE else self.divisor.subs(values))

    def _document(self) -> dict[str, Any]:
        return {"characteristic": ratio_text(Ratio(self.quasi)) if self.divisor == ONE else self._summary()}

    def _summary(self) -> str:
        return f"{quasi_text(self.quasi) if self.divisor == ONE else ratio_text(Ratio(self.quasi, self.divisor))} = 0"

    def _repr_latex_(self) -> str:
        top = latex(self.quasi)
        return f"${top} = 0$" if self.divisor == ONE else rf"$\dfrac{{{top}}}{{{latex(self.divisor)}}} = 0$"


class TransferFunction(Model):
    """A ratio of quasi-polynomials. ``+ - * /`` stay exact, and no pole is cancelled against a zero.

    >>> TransferFunction("K/(s + 6)") * TransferFunction("exp(-0.1*s)/s")
    K*exp(-0.1*s)/(s^2 + 6*s)
    >>> TransferFunction([2], [5, 1])
    2/(5*s + 1)

    Nested lists, MATLAB text or a SymPy matrix give a transfer matrix. `delay` is one dead time, or one for each entry.

    >>> TransferFunction([["1/(s + 1)", "2/s"]], delay=[[1, 3]])
    [exp(-s)/(s + 1), 2*exp(-3*s)/s]
    """

    inputs = outputs = 1

    def __init__(self, expression: object, denominator: object = None, *, delay: object = None) -> None:
        if delay is not None or any(is_system(part) or cells_of(part) for part in (expression, denominator)):
            from .transfer_reading import read  # it needs this module complete

            model = read(expression, denominator, delay)
            self.__class__, self.__dict__ = type(model), dict(vars(model))  # only the entries tell which kind it is
            return
        if isinstance(expression, Model) and expression.ratio:
            self.values, self.deflated, expression = dict(expression.values), expression.deflated, expression.ratio
        ratio = _polynomial_or_ratio(expression)
        if denominator is not None:
            ratio = Arithmetic().quotient(ratio, _polynomial_or_ratio(denominator))
        lead = common_delay(ratio.denominator)
        if lead:
            ratio = Ratio(ratio.numerator.shifted(-lead), ratio.denominator.shifted(-lead), ratio.holds)
        self._ratio = ratio
        for lag in self.delays:
            require_causal(lag, typed=not isinstance(expression, Ratio))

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
        whole = Description.of_ratio(self.ratio, exact)
        return (
            Description.of(zeros(0, 0), zeros(0, 1), zeros(1, 0), whole.R) if self.ratio.denominator == ONE else whole
        )

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(self.ratio.subs(values))

    def _document(self) -> dict[str, Any]:
        holds = self.ratio.hold_factors()[1].holds
        return {"loop": ratio_text(self.ratio)} | ({"holds": holds} if holds else {})

    def _summary(self) -> str:
        if self.ratio.scalar is not None:
            return quasi_text(self.ratio.numerator)
        holds = self.ratio.hold_factors()[1].holds
        return ratio_text(self.ratio) + f", where {counted(holds, 'hold')} at s = 0 cancel{'s' * (holds == 1)}" * bool(
            holds
        )

    def _repr_latex_(self) -> str:
        return rf"$\dfrac{{{latex(self.ratio.numerator)}}}{{{latex(self.ratio.denominator)}}}$"

    def __pow__(self, exponent: int) -> TransferFunction:
        power = TransferFunction(Arithmetic().power(self.ratio, count := as_ratio(exponent)))._holding(self.values)
        return power.deflated_by(self.deflated * max(0, int(count.scalar or 0))) if self.deflated else power


def hold(period: object) -> TransferFunction:
    """(1 - exp(-period s)) / s, the integral of the input over the last `period`. It has no mode at 0.

    >>> hold("T") * TransferFunction("K/(s + 1)")
    K*hold(T)/(s + 1)
    """
    with reading("the period of a hold"):
        return TransferFunction(Ratio.hold(require_causal(as_scalar(period), typed=True)))


def with_holds(model: TransferFunction, holds: object) -> TransferFunction:
    """The same fraction, of which this many more roots at 0 are no modes."""
    ratio = model.ratio
    total = ratio.holds + as_whole(holds, "holds", 0)
    if min(order_at(part, most=min(total, limits.DEGREE)) for part in (ratio.numerator, ratio.denominator)) < total:
        raise InputError(f"holds = {holds} is more than the roots at 0 that the numerator and denominator share")
    return TransferFunction(replace(ratio, holds=total))._holding(model.values)


def _left_side(statement: Statement) -> tuple[Quasi, Quasi]:
    """The f of f(s) = 0 and its divisor. It catches another variable than s."""
    ratio = statement.ratio
    if not statement.is_entire and not statement.is_equation:
        raise InputError(
            "s stands in a denominator, so this is a transfer function; "
            "for the characteristic equation that its numerator gives, add '= 0'"
        )
    scalar = ratio.scalar
    if scalar is not None and (
        "lambda" in names_in([scalar]) or any(term.free_symbols for term in scalar.atoms(sympy.exp))
    ):
        raise InputError("the equation has no s: write s for the Laplace variable, whatever the source calls it")
    check_has_s(ratio)
    return ratio.numerator, ONE if ratio.denominator == ONE else removable(ratio.numerator, ratio.denominator)


def polynomial(coefficients: Any) -> Quasi:
    """From its coefficients, highest power first."""
    limits.require(len(coefficients) - 1, limits.DEGREE, "the degree in s")
    return Quasi.of((power, ZERO, as_scalar(value)) for power, value in enumerate(list(coefficients)[::-1]))


def _polynomial_or_ratio(value: object) -> Ratio:
    if isinstance(value, np.ndarray) and value.ndim == 2 and 1 in value.shape:  # as MATLAB saves a vector
        value = value.ravel()
    is_list = isinstance(value, (list, tuple)) or getattr(value, "ndim", 0) == 1
    if is_list and holds_s(value):
        raise InputError(
            "a flat list holds coefficients, which have no s; write [[a, b]] for a row, [[a], [b]] for a column"
        )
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


def exact_equation(model: Model, seconds: float = limits.EXACT_SECONDS) -> QuasiPolynomial:
    """det P over the divisor, for a model whose values are put in, or a `LimitError` if that would take too long."""
    if any(isinstance(delay, VaryingDelay) for delay in model.delays):
        raise InputError("a delay that varies in time has no characteristic function; use simulate")
    if isinstance(model, QuasiPolynomial):
        quasi, divisor = model.quasi, model.divisor
    else:
        description = model.description(exact=True)
        quasi, divisor = determinant(description.P, seconds), description.divisor
        if model.deflated and order_at(quasi, most=order_at(divisor)) < order_at(divisor):
            raise LimitError(
                "the roots that deflate removed are at 0 only to within rounding, so there is no exact "
                "characteristic function; give the entries exactly, as in '1/3', or use method='numeric'"
            )
    return QuasiPolynomial(without_common_delay(quasi), divisor)


def require_not_advanced(quasi: Quasi) -> None:
    if (quasi.degree, ZERO) not in quasi.terms:
        raise IllPosedError(ADVANCED)
