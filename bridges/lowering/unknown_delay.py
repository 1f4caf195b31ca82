"""Which delay of a model an analysis varies, and the numeric form with that delay left open."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy

from ...numeric import limits
from ...numeric.errors import InputError, LimitError
from ...numeric.forms.unknown_delay import Lag, at_step
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...symbolic.algebra.names import Expr, fresh, names_in, printable, symbol
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.algebra.vanishing import order_at
from ...symbolic.crossings.commensurate import common_step
from ...symbolic.models import Model, QuasiPolynomial
from ...symbolic.models.operating_points import equations_in
from ...symbolic.models.scalar import exact_equation
from ...symbolic.notation.plain_text import to_text
from ...symbolic.notation.signals import LAG, Past, Signal
from .numeric_form import characteristic_matrix, constant_delay, function_of, quick_equation


@dataclass(frozen=True)
class UnknownDelay:
    """The delay `tau`. In a model that gives its one delay as a number, `tau` stands for that `nominal` number."""

    model: Model
    tau: Expr
    nominal: Expr | None = None

    @staticmethod
    def of(model: Model, name: object = None, keep: frozenset[str] = frozenset()) -> UnknownDelay:
        """Choose a delay that stands in no coefficient, and put in the values of the names but those to `keep`."""
        chosen = UnknownDelay._chosen(model, name, keep)
        if chosen.is_in_coefficients:
            raise _no_pure_delay(chosen.tau.name)
        return chosen

    @staticmethod
    def of_any_kind(model: Model, name: object = None) -> UnknownDelay:
        """It may stand in coefficients too, or be a kernel's own time, as the mean of a gamma kernel is."""
        if name is None and _integrals(model) and not names_in(model.resolved().delays):
            is_bare = not any(model.delays)
            own = sorted(_kernel_names(model.resolved()) or (_kernel_names(model) if is_bare else ()))
            if len(own) > 1:
                raise InputError(
                    f"the kernels depend on {printable(', '.join(own), 80)}: "
                    "say which varies with delay=... or --delay, and give the others values"
                )
            if is_bare and not own:
                raise InputError("the kernel has no name to vary: write one such as T for its mean delay")
            name = next(iter(own), None)
        chosen = UnknownDelay._chosen(model, name, frozenset())
        timely = names_in(chosen.model.delays) | _kernel_names(chosen.model)
        if chosen.is_in_coefficients and chosen.tau.name not in timely and (any(model.delays) or _integrals(model)):
            raise _no_pure_delay(chosen.tau.name)
        return chosen

    @staticmethod
    def _chosen(model: Model, name: object, keep: frozenset[str]) -> UnknownDelay:
        if name is None:
            named = names_in(model.resolved().delays) or names_in(model.delays)
            if len(named) > 1:
                raise InputError(
                    f"the delays depend on {printable(', '.join(sorted(named)), 80)}: "
                    "say which varies with delay=... or --delay, and give the others values"
                )
            name = next(iter(named), None)
        if name is None:
            model = model.resolved(keep)
            numbers = sorted({d for d in model.delays if d != 0}, key=constant_delay)
            if len(numbers) > 1:
                raise InputError(
                    f"the model has the delays {printable(', '.join(map(to_text, numbers)), 80)}: "
                    "write a name such as tau for the one that varies"
                )
            return UnknownDelay(model, fresh("tau", model.names), next(iter(numbers), None))
        model, name = model.recalling(name)
        model = model.resolved(keep | {name})
        return UnknownDelay(model, symbol(name))

    @property
    def is_in_coefficients(self) -> bool:
        return self.tau.name in self.model._coefficient_names

    def split(self, delay: Expr) -> tuple[Expr, Expr]:
        """(multiple, fixed) with ``delay = multiple * tau + fixed``."""
        if self.nominal is not None:
            return delay / self.nominal, sympy.S.Zero
        fixed, varying = delay.as_independent(self.tau, as_Add=True)
        multiple = varying / self.tau if not varying.is_Add else sympy.cancel(varying / self.tau)
        if multiple.has(self.tau) or multiple.is_negative or fixed.is_negative:
            raise InputError(
                f"the delay {printable(to_text(delay), 40)} is not a multiple of {self.tau} plus a fixed delay: "
                f"use parameter_range(model, '{self.tau}', within=(low, high)), between values that keep it positive"
            )
        return multiple, fixed

    def named(self, quasi: Quasi) -> Quasi:
        """`quasi` with tau in place of the nominal delay."""
        if self.nominal is None:
            return quasi
        return Quasi.of((power, delay / self.nominal * self.tau, value) for power, delay, value in quasi.triples())

    def equation(self, seconds: float = limits.EXACT_SECONDS) -> QuasiPolynomial:
        """The exact characteristic function in tau, or a `LimitError` if that would take too long."""
        return self._in_tau(exact_equation(self.model, seconds))

    def quick_equation(self) -> QuasiPolynomial | None:
        equation = quick_equation(self.model)
        return equation and self._in_tau(equation)

    def _in_tau(self, equation: QuasiPolynomial) -> QuasiPolynomial:
        quasi, divisor = self.named(equation.quasi), equation.divisor
        if self.nominal is not None and order_at(quasi, most=divisor.degree) < divisor.degree:
            raise InputError(
                f"the delay {printable(to_text(self.nominal), 40)} cannot vary alone, because the coefficients of a "
                "kernel, or the roots that deflate removed, depend on it: write a name such as h for it"
            )
        return QuasiPolynomial(quasi, divisor)


def _no_pure_delay(name: str) -> InputError:
    return InputError(f"{printable(name, 40)} is in a coefficient, and so is no pure delay: use parameter_range")


def _integrals(model: Model) -> set[Past]:
    return {past for part in equations_in(model) for line in part.system.lines for past in line.residual.atoms(Past)}


def decay_rates(model: Model) -> list[Expr]:
    """Of the kernels over the whole past. Each must be positive for its integral to converge."""
    kernels = (past.integrand for past in _integrals(model) if past.high.is_infinite)
    rates = {-part.args[0].diff(LAG) for kernel in kernels for part in sympy.powsimp(kernel).atoms(sympy.exp)}
    return sorted((rate for rate in rates if rate != 0 and not rate.has(Signal)), key=sympy.default_sort_key)


def _kernel_names(model: Model) -> frozenset[str]:
    """The names that set how fast the kernel of a distributed delay decays or turns."""
    arguments = (part.args[0] for past in _integrals(model) for part in past.integrand.atoms(sympy.Function))
    return names_in(argument.diff(LAG) for argument in arguments if not argument.has(Signal))


class LoweredDelay:
    """The characteristic matrix in floats, with the unknown delay left open."""

    def __init__(self, chosen: UnknownDelay) -> None:
        multiples = [chosen.split(weight.delay)[0] for weight in chosen.model.description().P.terms]
        try:
            step, whole = common_step(multiples), True
        except (InputError, LimitError):
            step, whole = max(multiples, key=to_float), False

        def lag(delay: Expr) -> Lag:
            multiple, fixed = chosen.split(delay)
            return Lag(int(multiple / step) if whole else to_float(multiple / step), constant_delay(fixed))

        self.multiple = to_float(step)
        self.degree = int(max(multiples, default=0) / step) if whole else math.inf
        self.system = characteristic_matrix(chosen.model, lag)

    def function_at(self, delay: float) -> CharacteristicFunction:
        return function_of(at_step(self.system, self.multiple * delay))
