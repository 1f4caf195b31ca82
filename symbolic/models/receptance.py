"""A plant known only by its receptance: as a function H(s), or as measured values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.poles import Poles, find_poles
from ..names import Expr, counted, printable
from .base import Model


class Receptance(Model):
    """Displacement over force, from a callable H(s) that takes one complex number.

    H gives a number, a vector with one entry per output, or a matrix of outputs by inputs. Its `poles` are
    searched for unless they are given, each as often as its multiplicity.

    >>> Receptance(lambda s: 1 / (s**2 + 0.1 * s + 4))
    receptance function, 1 input, 1 output
    """

    def __init__(self, function: Callable[[complex], Any], *, poles: Any = None) -> None:
        self.function = function
        self.outputs, self.inputs = self._at(0.377 + 0.913j).shape
        self._given_poles = None if poles is None else np.array(poles, complex).ravel()

    def _at(self, s: complex) -> Array:
        try:
            with np.errstate(all="ignore"):
                value = self.function(s)
        except (np.linalg.LinAlgError, ZeroDivisionError, OverflowError):
            return np.full((self.outputs, self.inputs), np.inf, complex)
        try:
            matrix = np.array(value, complex)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
        if not matrix.size or matrix.ndim > 2 or value is None:
            raise InputError(f"H(s) must give a number, a vector or a matrix, not {printable(repr(value), 40)}")
        return matrix if matrix.ndim == 2 else matrix.reshape(-1, 1)

    def at(self, s: Array) -> Array:
        """H at each point, indexed [point, output, input]."""
        return np.array([self._at(complex(point)) for point in s]).reshape(len(s), self.outputs, self.inputs)

    def __call__(self, s: Any) -> Array:
        """H at one point, as a matrix, or at each point of an array."""
        points = np.asarray(s, complex)
        return self.at(points.ravel()).reshape(*points.shape, self.outputs, self.inputs)

    @cached_property
    def poles(self) -> Poles:
        with np.errstate(all="ignore"):
            return find_poles(self.at) if self._given_poles is None else Poles(self._given_poles, True)

    @property
    def delays(self) -> tuple[Expr, ...]:
        return ()

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return frozenset()

    def _describe(self, exact: bool) -> NoReturn:
        raise InputError("this needs the plant's equations, and a Receptance has none; use its fit(), or SecondOrder")

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return self

    def _document(self) -> dict[str, Any]:
        raise InputError("a receptance that is a Python function cannot be saved")

    def _summary(self) -> str:
        return f"receptance function, {counted(self.inputs, 'input')}, {counted(self.outputs, 'output')}"
