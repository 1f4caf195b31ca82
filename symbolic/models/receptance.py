"""A plant known only by its receptance: as a function H(s), or as measured values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.frequency.measured_loop import Measured
from ...numeric.spectrum.receptance_loop import Poles, find_poles
from ..algebra.names import Expr, counted, printable
from .base import Model
from .measured_units import INVERSES, KINDS, as_frequency_unit, as_kind
from .measured_values import Reading, read_measurement


class Receptance(Model):
    """Displacement over force: ``Receptance(frequencies, values)`` as measured, or ``Receptance(H)`` as a function.

    Measured `values` are indexed [frequency], [frequency, output] or [frequency, output, input]. Their `unit` of
    frequency is "rad/s", "Hz", "kHz" or "rpm". Their `kind` is "receptance", "mobility" or "accelerance", or an
    inverse: "dynamic stiffness", "impedance" or "apparent mass". `coherence` is indexed as they are, and
    `readings` say how files were read to get them.

    H takes one complex s, and gives a number, a vector of outputs, or a matrix of outputs by inputs. Its `poles`
    are searched for unless they are given, each as often as its multiplicity.

    >>> Receptance(lambda s: 1 / (s**2 + 0.1 * s + 4))
    receptance function, 1 input, 1 output
    """

    def __init__(
        self,
        frequencies: Any,
        values: Any = None,
        *,
        unit: str = "rad/s",
        kind: str = "receptance",
        poles: Any = None,
        coherence: Any = None,
        readings: Sequence[Reading] = (),
    ) -> None:
        unit, kind = as_frequency_unit(unit), as_kind(kind)
        self.kind, self.data, self._fits = INVERSES.get(kind, kind), None, dict[int | None, Any]()
        self.readings, self.coherence = tuple(readings), None
        self._given_poles = None if poles is None else np.array(poles, complex).ravel()
        if callable(frequencies):
            if values is not None or coherence is not None or (unit, kind) != ("rad/s", "receptance"):
                raise InputError("a function H(s) is a receptance in rad/s, with no values, unit, kind or coherence")
            self.function, self.inputs, self.outputs = frequencies, 0, 0
            self.outputs, self.inputs = self._at(0.377 + 0.913j).shape
        else:
            self.frequencies, self.as_measured, self.coherence = read_measurement(
                frequencies, values, unit, kind, coherence
            )
            receptance = self.as_measured / (1j * self.frequencies[:, None, None]) ** KINDS[self.kind]
            self.data = Measured(self.frequencies, receptance, self.coherence)
            self.outputs, self.inputs = receptance.shape[1:]

    @staticmethod
    def read(
        source: Any,
        frequencies: Any = None,
        *,
        unit: str | None = None,
        kind: str | None = None,
        columns: Any = None,
        coherence: Any = None,
    ) -> Receptance:
        """From CSV, text, ``.mat``, ``.npy``, ``.xlsx`` or UFF; a list of files gives one output each.

        Columns are read by their headings. `unit`, `kind` and `columns` override those, the last as in
        ``"frequency Hz, real mm/N, imag, skip"`` or ``{"Ch2": "phase deg"}``. Without a heading, the first column
        holds the frequencies unless they are given, and each response is one complex column, or a real and an
        imaginary one.
        """
        from ...bridges.files.measured_responses import read_receptance

        return read_receptance(source, frequencies, unit=unit, kind=kind, columns=columns, coherence=coherence)

    def fit(self, order: int | None = None) -> Any:
        """A rational model and its error; stable, for measured data. Without `order`, as many poles as pay."""
        from ...bridges.lowering.measured_loop import fit

        if order not in self._fits:
            self._fits[order] = fit(self, order)
        return self._fits[order]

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
        if self.data:
            if (
                (np.abs(s.real) > 1e-9 * np.abs(s)).any()
                or (s.imag < 0).any()
                or (s.imag > self.frequencies[-1] * (1 + 1e-9)).any()
            ):
                raise InputError(
                    f"measured data reach from s = 0 to {self.frequencies[-1]:.6g}j alone; elsewhere use fit()"
                )
            return self.data.at(s)
        return np.array([self._at(complex(point)) for point in s]).reshape(len(s), self.outputs, self.inputs)

    def __call__(self, s: Any) -> Array:
        """H at one point, as a matrix, or at each point of an array."""
        points = np.asarray(s, complex)
        return self.at(points.ravel()).reshape(*points.shape, self.outputs, self.inputs)

    @cached_property
    def poles(self) -> Poles:
        if self.data:
            raise InputError("measured data have no poles of their own; use fit()")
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
        if not self.data:
            raise InputError("a receptance that is a Python function cannot be saved")
        values = {"real": self.as_measured.real.tolist(), "imag": self.as_measured.imag.tolist()}
        keys = {"receptance": values, "frequencies": self.frequencies.tolist(), "unit": "rad/s", "kind": self.kind}
        return keys if self.coherence is None else keys | {"coherence": self.coherence.tolist()}

    def _summary(self) -> str:
        what = "receptance function"
        if self.data:
            what = f"measured {self.kind} at {len(self.frequencies)} frequencies up to {self.frequencies[-1]:.6g} rad/s"
        return f"{what}, {counted(self.inputs, 'input')}, {counted(self.outputs, 'output')}"
