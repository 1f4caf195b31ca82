"""The roots of a divisor with some parameters left free, for many values at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.algebra.vanishing import factors
from .lambdify import Function


class RemovedRoots:
    """It can be sent to another process."""

    def __init__(self, divisor: Quasi, names: Sequence[str]) -> None:
        self._names = tuple(names)
        self._factors = [
            (Function(tuple(factor.terms.get((k, ZERO), ZERO) for k in range(factor.degree, -1, -1)), "numpy"), power)
            for factor, power in factors(divisor)
        ]

    def __call__(self, values: Sequence[Array]) -> Array:
        """[root, point], with multiplicity. They are NaN where the divisor is not defined, or loses its degree."""
        named, count = dict(zip(self._names, values, strict=True)), len(values[0]) if values else 1
        found = [np.zeros((0, count), complex)]
        for function, power in self._factors:
            lead, *rest = function(**named)
            with np.errstate(all="ignore"):
                row = (-np.array(rest) / lead).reshape(len(rest), count)
            defined = np.isfinite(row).all(axis=0)
            if len(row) > 1:
                companions = np.tile(np.eye(len(row), k=-1), (count, 1, 1))
                companions[defined, 0] = row.T[defined]
                row = np.linalg.eigvals(companions).T
            found += [np.where(defined, row, np.nan)] * power
        return np.concatenate(found)

    def at(self, values: Sequence[float]) -> tuple[complex, ...]:
        found = self([np.array([value]) for value in values])[:, 0]
        if not np.isfinite(found).all():
            raise InputError(f"the model is not defined at {printable(dict(zip(self._names, values, strict=True)))}")
        return tuple(found.tolist())
