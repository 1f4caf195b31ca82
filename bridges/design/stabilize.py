"""Tuning any named parameters for the fastest decay, or for the largest delay margin."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ...numeric.arrays import Array
from ...numeric.design.nonsmooth import minimise
from ...numeric.design.overflow import within_range
from ...numeric.errors import DelayKitError, DesignError, InputError, LimitError
from ...numeric.spectrum.regions import rightmost
from ...numeric.spectrum.root_finder import Spectrum
from ...symbolic.algebra.names import names_in, printable, require_values, unknown
from ...symbolic.models import Feedback, Model
from ...symbolic.models.operating_points import equations_in
from ...symbolic.notation.inputs import as_bounds, as_whole
from ..formulas.conditions import stability_conditions
from ..lowering.lambdify import lambdify
from ..lowering.matrix_family import Family
from ..lowering.numeric_form import closed_system
from ..lowering.unknown_delay import UnknownDelay
from ..parameters.any_delay import delay_margin
from ..progress import tracked
from ..result import Rows
from ..spectrum.stability import stability
from .base import Design, verified_abscissa

OBJECTIVES = ("abscissa", "delay_margin")
SAMPLES, STARTS = 24, 3  # samples for each parameter; local searches from the best of them


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Tuning(Design):
    """`closed_loop` is the model with these `values`; `controller` is its controller, or else the model itself.

    If the delay margin was the objective, that delay stays a name, and `abscissa` is the one without it. Where
    a delay of 0 leaves no stable model, as for the length of an integral, it is the one at `judged_at`.
    """

    values: dict[str, float]
    delay_margin: float | None
    judged_at: float = 0.0

    title = "Tuned parameters"

    def _rows(self) -> Rows:
        label = "abscissa" if self.delay_margin is None else "abscissa without delay"
        label = f"abscissa at the delay {self.judged_at:.6g}" if self.judged_at else label
        return [
            *((printable(name), value) for name, value in self.values.items()),
            (label, self.abscissa),
            ("delay margin", self.delay_margin),
        ]


@within_range("the design")
def stabilize(
    model: object, free: Mapping[Any, Any], objective: str = "abscissa", *, delay: str | None = None, seed: int = 0
) -> Tuning:
    """The values of the `free` parameters, each within its (low, high), that minimise the spectral abscissa.

    With "delay_margin" they maximise the margin of the `delay` instead. The search is seeded, and not exhaustive.

    >>> round(stabilize("s + k*exp(-s)", {"k": (0, 2)}).values["k"], 4)  # 1/e, where two roots merge
    0.3679
    """
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    if not isinstance(free, Mapping) or not free:
        raise InputError("free must give each parameter its bounds, as in {'k': (0, 10)}")
    given, bounds = closed_system(model, "stabilize"), {}
    for key, pair in free.items():
        given, name = given.recalling(key)
        bounds[name] = as_bounds(pair, f"the range of {printable(name, 40)}")
        if not math.isfinite(bounds[name][1] - bounds[name][0]) or (
            bounds[name][0] < 0 and name in names_in(d for d in given.delays if d.is_Symbol)
        ):
            raise InputError(f"the range of {printable(name, 40)} must be finite, and for a delay not negative")
    given, (low, high) = given.without_values(bounds), np.array(list(bounds.values())).T
    samples = scipy.stats.qmc.Halton(len(bounds), rng=as_whole(seed, "seed", 0)).random(SAMPLES * len(bounds))

    def named(shares: Array) -> dict[str, Any]:
        return dict(zip(bounds, np.clip(low + (high - low) * shares, low, high).T, strict=True))

    margin, at = None, 0.0
    if objective == "abscissa":
        best = _fastest(Family(given, list(bounds)), low, high, samples)
    else:
        chosen = UnknownDelay.of_any_kind(given, delay or _remaining_delay(given, bounds))
        best = _widest(_margin_function(chosen, named, set(bounds)), samples, seed)
    values = {name: float(value) for name, value in named(best).items()}
    loop = judged = given.subs(values)
    what = f"the best choice found, {printable(', '.join(f'{name} = {value:.6g}' for name, value in values.items()))},"
    if objective == "delay_margin":
        margin = delay_margin(loop, chosen.tau.name).value
        if not margin:
            raise DesignError(f"{what} is not stable at small delays", values)
        at = 0.0 if _is_stable_at_zero(loop, chosen) else margin / 2 if math.isfinite(margin) else 1.0
        judged = loop.subs({chosen.tau.name: at or 0})
    return Tuning(
        model=given,
        evidence="checked",
        controller=loop.controller if isinstance(loop, Feedback) else loop,
        closed_loop=loop,
        abscissa=verified_abscissa(judged, what, values),
        values=values,
        delay_margin=margin,
        judged_at=at,
    )


def _is_stable_at_zero(loop: Model, chosen: UnknownDelay) -> bool:
    try:
        return bool(stability(loop.subs({chosen.tau.name: 0})).stable)
    except InputError:  # as for the mean over a window of no length
        return False


def _remaining_delay(model: Model, free: Mapping[str, Any]) -> str:
    names = (names_in(model.resolved().delays) - set(free)) or names_in(model.delays) - set(free)
    if not names and equations_in(model):  # such as the mean of a gamma kernel
        names = frozenset(model.parameters) - set(free)
    if len(names) != 1:
        raise InputError(
            "the delay margin needs one named delay that is not among the free parameters; say which with delay="
        )
    return next(iter(names))


def _fastest(family: Family, low: Array, high: Array, samples: Array) -> Array:
    def objective(shares: Array) -> tuple[float, Array]:
        values = low + (high - low) * shares
        try:
            function = family.function(values)
            box, count = rightmost(function, few=1)
            spectrum = Spectrum(function, box)
            spectrum.complete(count)
            first, chain = spectrum.roots()[0][:1], function.difference.separate_abscissa
            if len(first) and first[0].real > chain:
                return float(first[0].real), np.nan_to_num(
                    family.sensitivities(values, first)[0].real, posinf=0, neginf=0
                ) * (high - low)
            steps = np.diag(np.where(shares < 0.5, 1e-7, -1e-7))
            moved = [family.function(values + step * (high - low)).difference.separate_abscissa for step in steps]
            return chain, np.nan_to_num((np.array(moved) - chain) / steps.diagonal(), posinf=0, neginf=0)
        except DelayKitError:  # the model is undefined or ill-posed there
            return math.inf, np.zeros(len(shares))

    order = np.argsort([objective(sample)[0] for sample in tracked(samples, len(samples), "sampling")], kind="stable")
    return min(
        (minimise(objective, samples[index]) for index in tracked(order[:STARTS], STARTS, "descent")),
        key=lambda end: end[0],
    )[1]


def _margin_function(
    chosen: UnknownDelay, named: Callable[[Array], dict[str, Any]], free: set[str]
) -> Callable[[Array], Array]:
    """The margins at rows of shares: by the closed form where there is one, and else one by one."""
    require_values(chosen.model.missing({*free, chosen.tau.name}))
    try:
        conditions = stability_conditions(chosen.model, delay=chosen.tau.name)
        if not conditions.implicit:
            formula = lambdify(conditions.margin)
            return lambda shares: np.nan_to_num(formula(**named(shares)), posinf=np.inf)
    except (InputError, LimitError):
        pass

    model = chosen.model
    if chosen.is_in_coefficients and not names_in(model.provisos) & free:
        model = chosen.quick_equation() or model  # far cheaper to give values than the integrals

    def one(shares: Array) -> float:
        try:
            return delay_margin(model.subs(named(shares)), chosen.tau.name).value
        except DelayKitError:
            return 0.0

    return lambda shares: np.array([one(row) for row in shares])


def _widest(margins: Callable[[Array], Array], samples: Array, seed: int) -> Array:
    """By differential evolution, since the margin jumps where a crossing appears, and is 0 on whole regions."""
    generator = np.random.default_rng(seed)
    for _ in range(40):
        if margins(samples).any():
            break
        samples = generator.uniform(size=samples.shape)
    rounds = tracked(range(60), 60, "search")
    found = scipy.optimize.differential_evolution(
        lambda columns: -np.log(np.clip(margins(columns.T), 1e-300, 1e300)),
        [(0, 1)] * samples.shape[1],
        init=samples,
        callback=lambda *_, **__: next(rounds, None) is None,
        tol=0,
        atol=1e-9,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=generator,
    )
    return np.asarray(found.x)
