"""Which delay of a model an analysis varies, and the numeric form with that delay left open."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.crossings.delay_profile import numeric_profile
from ...numeric.crossings.windows import DelayProfile
from ...numeric.errors import InputError
from ...numeric.forms.system_matrix import SystemMatrix, merged
from ...numeric.forms.unknown_delay import Lag, unit_lines
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.verdict import count_unstable
from ...symbolic.algebra.names import Expr, fresh, names_in, printable, symbol
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.crossings.commensurate import common_step
from ...symbolic.models import Model
from ...symbolic.notation.plain_text import to_text
from .numeric_form import characteristic_matrix, constant_delay, function_of


@dataclass(frozen=True)
class UnknownDelay:
    """The delay `tau`. In a model that gives its one delay as a number, `tau` stands for that `nominal` number."""

    model: Model
    tau: Expr
    nominal: Expr | None = None

    @staticmethod
    def of(model: Model, name: object = None, keep: frozenset[str] = frozenset()) -> UnknownDelay:
        """Choose the delay, and put in the values of all other names but those to `keep`."""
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
        if name in model._coefficient_names:
            raise InputError(f"{printable(name, 40)} is in a coefficient, and so is no pure delay: use parameter_range")
        return UnknownDelay(model, symbol(name))

    def split(self, delay: Expr) -> tuple[Expr, Expr]:
        """(multiple, fixed) with ``delay = multiple * tau + fixed``."""
        if self.nominal is not None:
            return delay / self.nominal, sympy.S.Zero
        fixed, varying = delay.as_independent(self.tau, as_Add=True)
        multiple = varying / self.tau if not varying.is_Add else sympy.cancel(varying / self.tau)
        if multiple.has(self.tau) or multiple.is_negative or fixed.is_negative:
            raise InputError(
                f"the delay {printable(to_text(delay), 40)} is not a multiple of {self.tau} plus a fixed delay: "
                "use parameter_range"
            )
        return multiple, fixed

    def named(self, quasi: Quasi) -> Quasi:
        """`quasi` with tau in place of the nominal delay."""
        if self.nominal is None:
            return quasi
        return Quasi.of((power, delay / self.nominal * self.tau, value) for power, delay, value in quasi.triples())

    def step(self, delays: list[Expr]) -> Expr:
        """The largest multiple of tau of which the varying parts of `delays` are whole multiples."""
        multiples = [self.split(delay)[0] for delay in delays]
        step = common_step(multiples)
        limits.require(int(max(multiples, default=0) / step), limits.COMMENSURATE_DEGREE, "multiples of the delay")
        return step


class LoweredDelay:
    """The characteristic matrix in floats, with the unknown delay left open."""

    def __init__(self, chosen: UnknownDelay) -> None:
        step = chosen.step([weight.delay for weight in chosen.model.description().P.terms])
        self.multiple = to_float(step)
        self.system = characteristic_matrix(chosen.model, partial(self._lag, chosen, step))

    @staticmethod
    def _lag(chosen: UnknownDelay, step: Expr, delay: Expr) -> Lag:
        multiple, fixed = chosen.split(delay)
        return Lag(int(multiple / step), constant_delay(fixed))

    def function_at(self, delay: float) -> CharacteristicFunction:
        terms = (t._replace(delay=t.delay.steps * self.multiple * delay + t.delay.fixed) for t in self.system.terms)
        return function_of(SystemMatrix(merged(terms), self.system.size))

    def count_at(self, delay: float) -> tuple[int, int]:
        return count_unstable(self.function_at(delay))

    def profile(self) -> DelayProfile:
        with np.errstate(all="ignore"):
            if not any(term.delay.steps for term in self.system.terms):
                right, on_axis = self.count_at(0)
                return DelayProfile(right, on_axis, right, obstacle="fixed" if on_axis else None)
            return numeric_profile(unit_lines(self.system), self.multiple, self.function_at)
