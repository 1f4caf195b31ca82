"""Roots that sit at 0 whatever the names are, and models without them."""

from __future__ import annotations

import cmath
import copy
import random
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np
import sympy

from ...numeric.errors import DelayKitError, InputError, LimitError, UndecidedError
from ...numeric.forms.system_matrix import Term
from ...numeric.forms.zero_roots import roots_at_zero
from ..algebra.names import Expr, counted, names_in, symbol
from ..algebra.vanishing import order_at, power_of_s
from ..matrices.determinant import determinant
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import VaryingDelay, as_whole
from .base import Model
from .scalar import QuasiPolynomial, TransferFunction

EXACT_SIZE = 16
EXACT_SECONDS = 0.5

M = TypeVar("M", bound=Model)


def fixed_roots(model: Model) -> int:
    """How many roots at 0 the model still has that no value of its names can move, whether they have values or not."""
    if any(isinstance(delay, VaryingDelay) for delay in model.delays):
        raise InputError("a delay that varies in time has no characteristic roots to remove; give it a name instead")
    try:
        description = model.description()
    except DelayKitError:
        if not model.values:
            raise
        return min(fixed_roots(model.resolved()), fixed_roots(_nearby(model)))
    P, gone = description.P, order_at(description.divisor)
    if isinstance(model, QuasiPolynomial) or (isinstance(model, TransferFunction) and model.ratio):
        return _exact_order(model, np.inf) - gone
    if description.size <= EXACT_SIZE and not P.is_rounded:
        with suppress(LimitError):
            return _exact_order(model, EXACT_SECONDS) - gone
    return max(0, _sampled_order(model, P, gone) - gone)


def without_fixed_roots(model: M, most: int | None = None) -> M:
    """The model without those roots, or without `most` of them if it has more."""
    count = 0 if most == 0 else fixed_roots(model)
    count = count if most is None else min(count, most)
    if not count:
        return model
    result = copy.copy(_without(model, count))
    result._origin = None
    if model._origin:  # a name that `subs` replaced can still be varied, and may then move a root
        with suppress(DelayKitError):
            result._origin = (without_fixed_roots(model._origin[0], count), model._origin[1])
    return result


def as_saved(model: M, setting: object) -> M:
    """The key `deflate` of a model file: true, false, or a number of roots."""
    if isinstance(setting, bool):
        return without_fixed_roots(model) if setting else model
    count = as_whole(setting, "deflate, if not true or false,", 0)
    if count and (found := fixed_roots(model)) < count:
        raise InputError(f"deflate = {count}, but the model has {counted(found, 'root')} at 0 that no name can move")
    return _without(model, count) if count else model


def _without(model: M, count: int) -> M:
    """A function of s takes the roots into its own divisor or holds, where it can."""
    if isinstance(model, QuasiPolynomial):
        return cast(M, QuasiPolynomial(model, power_of_s(count)))
    total = model.deflated + count
    if isinstance(model, TransferFunction) and model.ratio:
        ratio = model.ratio
        holds = order_at(ratio.numerator, most=ratio.holds + total)
        folded = TransferFunction(replace(ratio, holds=holds))._holding(model.values)
        return cast(M, folded.deflated_by(ratio.holds + total - holds))
    return model.deflated_by(total)


def _nearby(model: Model) -> Model:
    """At arbitrary values near its own, for a model that needs them, as to find an equilibrium with no formula."""
    draw = random.Random(0).randrange
    values = {name: model.value_of(name) for name in sorted(model.values)}
    return model.with_values(
        {name: value + (value or 1) * sympy.Rational(draw(1000, 2000), 10**6) for name, value in values.items()}
    ).resolved()


def _exact_order(model: Model, seconds: float) -> int:
    return order_at(determinant(model.description(exact=True).P, seconds))


def _sampled_order(model: Model, P: QuasiMatrix, least: int) -> int:
    """The lowest order of det P at 0 over a few arbitrary values of the names."""
    draw = random.Random(0).uniform
    delays, names = names_in(weight.delay for weight in P.terms), names_in(weight.factor for weight in P.terms)
    usual = {name: abs(complex(value)) for name in model.values if (value := model.value_of(name)).is_number}
    orders: list[int] = []
    failure: DelayKitError = UndecidedError("the roots at 0 cannot be counted: the coefficients overflow")
    for scale in _scales(P) if names - delays else [1.0]:
        values = {
            symbol(name): sympy.Float(draw(1, 1.5) * (usual.get(name) or 1) * (1 if name in delays else scale), 30)
            for name in sorted(names | delays)
        }
        try:
            terms = [Term(w.power, _at(w.delay, values).real, _at(w.factor, values) * A) for w, A in P.terms.items()]
            orders.append(roots_at_zero(terms, P.shape[0]))
        except OverflowError:
            continue
        except DelayKitError as error:
            failure = error
        if orders and orders[-1] <= least:
            break
    if not orders:
        raise failure
    return min(orders)


def _scales(P: QuasiMatrix) -> list[float]:
    """Sizes to try for the names. Rounding hides a name that is far smaller than the numbers it is added to."""
    sizes = [float(abs(matrix).max()) for weight, matrix in P.terms.items() if weight.factor.is_number] or [1.0]
    return list(dict.fromkeys([1.0, max(sizes), min(sizes), 1 / max(sizes)]))


def _at(expr: Expr, values: dict[Expr, Expr]) -> complex:
    value = complex(expr.xreplace(values))
    if not cmath.isfinite(value) or not (expr == 0 or 1e-100 < abs(value) < 1e100):
        raise OverflowError
    return value if value.imag else value.real
