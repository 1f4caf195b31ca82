"""The exact characteristic function with some parameters left free, evaluated for many values at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.parameters.quotients import quotient
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.marching import NEUTRAL_ROOM
from ...numeric.spectrum.quotient import divided
from ...numeric.spectrum.scalar_function import ScalarFunction
from ...symbolic.algebra.names import Expr, printable
from ...symbolic.algebra.quasi_polynomial import ONE, Quasi
from ...symbolic.models import Model
from .divisor_family import RemovedRoots
from .lambdify import compiled, compiled_delay
from .numeric_form import quick_equation

WELL_CONDITIONED = 16  # past this degree, the coefficients of a polynomial no longer fix its roots well


class ScalarFamily:
    """`quasi` has no parameter in a denominator; `denominator` is what it was multiplied by.

    The characteristic function is `quasi` over `divisor`, whose roots are `removed`.
    `lags` are the model's own delays. None may be negative, though a determinant shows only their sums.
    """

    def __init__(self, quasi: Quasi, names: Sequence[str], lags: Sequence[Expr] = (), divisor: Quasi = ONE) -> None:
        self.divisor, self.removed = divisor, RemovedRoots(divisor, names)
        self.given = Quasi.of((power, delay, _in_lowest_terms(value)) for power, delay, value in quasi.triples())
        self.names, self._lags = tuple(names), tuple(lags)
        self.quasi, self.denominator = self.given.cleared()
        delays = self.quasi.delays
        self._delays = [compiled_delay(delay) for delay in delays]
        self._hidden = [compiled_delay(lag) for lag in set(lags) - set(delays) if lag.free_symbols]
        self._terms = [(power, delays.index(delay), compiled(value)) for power, delay, value in self.quasi.triples()]

    @staticmethod
    def of(model: Model, names: Sequence[str]) -> ScalarFamily | None:
        """None if the model is too large for its characteristic function to be the better form."""
        equation = quick_equation(model)
        if equation is None or (equation.quasi.degree > WELL_CONDITIONED and model.description().size > 1):
            return None
        return ScalarFamily(equation.quasi, names, model.delays, equation.divisor)

    def __reduce__(self) -> tuple[Any, ...]:
        return ScalarFamily, (self.given, self.names, self._lags, self.divisor)

    def tables(self, values: Sequence[Array]) -> tuple[Array, Array]:
        """The delays [term, point] and coefficients [power, term, point]."""
        named, count = dict(zip(self.names, values, strict=True)), len(values[0])
        delays, coefficients = (
            np.zeros((len(self._delays), count)),
            np.zeros((self.quasi.degree + 1, len(self._delays), count)),
        )
        with np.errstate(all="ignore"):
            for row, delay in enumerate(self._delays):
                delays[row] = delay(named)
            for power, row, value in self._terms:
                coefficients[power, row] = value(named)
            negative = np.any([*(delays < 0), *(lag(named) < 0 for lag in self._hidden)], axis=0)
        if negative.any():
            point = np.argmax(negative)
            where = ", ".join(f"{name} = {column[point]:g}" for name, column in named.items())
            raise InputError(f"a delay is negative at {printable(where)}")
        return delays, coefficients

    def function(self, values: Sequence[float]) -> CharacteristicFunction:
        delays, coefficients = (table[..., 0] for table in self.tables([np.array([value]) for value in values]))
        if not (np.isfinite(coefficients).all() and np.isfinite(delays).all()):
            raise InputError(f"the model is not defined at {printable(dict(zip(self.names, values, strict=True)))}")
        whole = ScalarFunction.of([(power, delays[row], coefficients[power, row]) for power, row, _ in self._terms])
        return divided(whole, self.removed.at(values))

    def on_axis(self, frequencies: Array, *values: Array) -> Array:
        """f(jw), over its undelayed leading coefficient."""
        delays, coefficients = self.tables(values)
        polyval = np.polynomial.polynomial.polyval

        def summands(s: Array, which: Array | slice) -> Array:
            return np.asarray(polyval(s, coefficients[..., which], tensor=False) * np.exp(-s * delays[:, which]))

        def evaluate(s: Array, which: Array) -> tuple[Array, Array]:
            sizes = polyval(np.abs(s), np.abs(coefficients[..., which]), tensor=False)
            return summands(s, which).sum(axis=0)[None], sizes.sum(axis=0)[None]

        if self.divisor.degree:
            value = quotient(evaluate, 1j * frequencies, self.removed(values), delays.max(axis=0))[0][0]
        else:
            value = summands(1j * frequencies, slice(None)).sum(axis=0)
        return np.asarray(value / coefficients[-1, 0])

    def top(self, *values: Array) -> Array:
        """A bound on the frequency of a crossing, which varies smoothly with the values."""
        sizes = np.abs(self.tables(values)[1])
        floor = np.maximum(2 * sizes[-1, 0] - sizes[-1].sum(axis=0), NEUTRAL_ROOM * sizes[-1, 0])
        gaps = np.arange(len(sizes) - 1, 0, -1)[:, None]
        return np.asarray(((sizes[:-1].sum(axis=1) / floor) ** (1 / gaps)).sum(axis=0))


def _in_lowest_terms(value: Expr) -> Expr:
    """(k^2 - 1)/(k - 1) has a limit at 1, and no pole."""
    divisors = [part for part in value.atoms(sympy.Pow) if part.exp.is_negative and part.free_symbols]
    return sympy.cancel(value) if divisors and value.is_rational_function() else value
