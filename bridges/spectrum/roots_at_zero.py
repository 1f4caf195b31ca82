"""A result that is unstable only for roots that `deflate` would remove says so, and gives the answer without them."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import fields, replace
from typing import Any, ParamSpec, TypeVar, cast

from ...numeric.errors import DelayKitError, LimitError, UndecidedError
from ...symbolic.algebra.vanishing import order_at
from ...symbolic.models import Model, TransferFunction
from ...symbolic.models.deflation import fixed_roots, without_fixed_roots
from ...symbolic.models.operating_points import is_isolated, is_nonlinear
from ..result import Result, ZeroRoots

P = ParamSpec("P")
R = TypeVar("R", bound=Result)

ADVICE = (
    "If (1 - exp(-T*s))/s stands for a hold, write hold(T), which has no mode. "
    "For a network or a free body use deflate(model) or --deflate."
)
UNDECIDED = "Roots on the axis do not decide the stability of nonlinear equations; simulate them."
FAMILY = "For nonlinear equations, that is right only if the equilibria form a family, as with a conserved total."
_inside = ContextVar("inside an analysis", default=False)


def also_deflated(
    hopeless: Callable[[Any], bool],
    suspect: Callable[[Any], bool] | None = None,
    system: Callable[[Model], Model] = lambda model: model,
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For an analysis whose first argument is the model.

    `hopeless` tells a result that is nowhere stable, and `suspect`, if given, one of those that roots at 0 could
    explain. Only then are they sought, in the `system` whose roots the analysis judged.
    """

    def decorate(analysis: Callable[P, R]) -> Callable[P, R]:
        first = next(iter(inspect.signature(analysis).parameters))

        @functools.wraps(analysis)
        def run(*args: P.args, **kwargs: P.kwargs) -> R:
            if _inside.get():  # one analysis is a step of another, which speaks for both
                return analysis(*args, **kwargs)

            def again(model: Model) -> R:
                others = {key: value for key, value in kwargs.items() if key != first}
                return cast(Callable[..., R], analysis)(model, *args[1:], **others)

            token = _inside.set(True)
            try:
                result = analysis(*args, **kwargs)
                found = _explained(result.model, system, again, hopeless) if (suspect or hopeless)(result) else None
            finally:
                _inside.reset(token)
            return _noting(result, found) if found else result

        return run

    return decorate


def _explained(
    given: Model, system: Callable[[Model], Model], again: Callable[[Model], Result], hopeless: Callable[[Any], bool]
) -> ZeroRoots | None:
    try:
        model = system(given)
        if _only_integrates(model) or not (count := fixed_roots(model)):
            return None
        deflated, is_alone = without_fixed_roots(model), is_isolated(model)
    except DelayKitError:  # as for measured data, whose roots cannot be counted
        return None
    subject, them = ("a root that stays", "it") if count == 1 else (f"{count} roots that stay", "them")
    try:
        answer = again(deflated)
    except (LimitError, UndecidedError) as problem:
        return ZeroRoots(f"The model has {subject} at 0. {ADVICE} There is no answer without {them}: {problem}.", None)
    except DelayKitError:  # the question has no meaning without them
        return None
    if hopeless(answer):
        return None
    if is_alone:  # x' = x^3 and x' = -x^3 have the same linearisation
        return ZeroRoots(UNDECIDED, None)
    advice = f"{ADVICE} {FAMILY}" if is_nonlinear(model) else ADVICE
    return ZeroRoots(f"Stability fails only for {subject} at 0. {advice}", answer)


def _only_integrates(model: Model) -> bool:
    """Whether it is a transfer function in which no zero hides a pole at 0, so that such a pole is meant."""
    if not isinstance(model, TransferFunction) or not (ratio := model.ratio):
        return False
    return order_at(ratio.numerator, most=ratio.holds + 1) <= ratio.holds


def _noting(result: R, found: ZeroRoots) -> R:
    """A result that has a reason or a note of its own carries the words there too."""
    names = [field.name for field in fields(result) if field.name in ("reason", "note")][:1]
    texts: dict[str, Any] = {
        name: f"{text} {found.note}".strip() for name in names if found.note not in (text := f"{getattr(result, name)}")
    }
    return replace(result, _zero_roots=found, **texts)
