"""Loops around a measured receptance: the verdict from the data alone, and a rational fit for the rest."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import DelayKitWarning, InputError, UndecidedError
from ...numeric.frequency.measured_loop import Measured, encirclements
from ...numeric.frequency.vector_fitting import MOST_PAIRS, fit_residues, vector_fit
from ...numeric.spectrum.verdict import count_unstable
from ...symbolic.models import DelaySystem, Feedback, Model, Receptance
from ...symbolic.models.connections import Connection, spread
from ...symbolic.models.measured_units import KINDS
from ...symbolic.notation.inputs import as_whole
from ..result import Result, Rows, Table
from .numeric_form import function_of, longest_path, loop_matrix, system_matrix

POOR_FIT = 0.1


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Result):
    """`system` is a state space with these `poles`, and serves wherever a model does.

    `error` is its root-mean-square misfit relative to the data, in the kind that was measured.
    """

    system: DelaySystem
    poles: Array
    error: float

    title = "Rational fit"

    @property
    def note(self) -> str:
        return (
            f"The plant is a rational fit of order {len(self.poles)}, with "
            f"a relative error of {self.error:.2g} in the measured band."
        ) + (f" Warning: {self._poor_coherence}." if self._poor_coherence else "")

    @property
    def _poor_coherence(self) -> str:
        """Only lines that weigh in the fit count, and not those of an antiresonance."""
        if not isinstance(self.model, Receptance) or not self.model.data:
            return ""
        sizes = np.linalg.norm(self.model.as_measured, axis=(1, 2))
        return self.model.data.poor_lines(sizes > POOR_FIT * sizes.max())

    def _rows(self) -> Rows:
        return [
            ("order", len(self.poles)),
            ("relative error", f"{self.error:.3g}"),
            ("warning", self._poor_coherence or None),
        ]

    def _table(self) -> Table:
        modes = self.poles[self.poles.imag >= 0]
        return ("pole", "frequency (Hz)", "damping ratio"), [
            (p, f"{abs(p) / 2 / np.pi:.6g}", f"{-p.real / (abs(p) or 1):.3g}") for p in modes
        ]


def fit(plant: Receptance, order: int | None = None) -> Fit:
    if order is not None:
        limits.require(as_whole(order, "order", 2), 4 * MOST_PAIRS, "poles in a fit")
    with np.errstate(all="ignore"):
        if plant.data:
            w = plant.data.frequencies
            # Weighted as it was measured, since the noise was added there.
            found = vector_fit(w, plant.data.values, (w / w[-1]) ** KINDS[plant.kind], order and (order + 1) // 2)
        else:
            poles = np.unique(plant.poles.values[plant.poles.values.imag >= 0])
            if not plant.poles.complete or not poles.any():
                raise UndecidedError(
                    "the poles of this receptance could not all be found; sample it, and give the values"
                )
            w = np.geomspace(np.abs(poles[poles != 0]).min() / 10, 10 * np.abs(poles).max(), 500)
            found = fit_residues(w, values := plant.at(1j * w), 1 / np.linalg.norm(values, axis=(1, 2)), poles)
    if found.error > POOR_FIT:
        warnings.warn(
            f"the rational fit is poor: its relative error is {found.error:.2g}", DelayKitWarning, stacklevel=3
        )
    poles = np.linalg.eigvals(found.A).astype(complex)
    system = DelaySystem(found.A, B=found.B, C=found.C)
    return Fit(
        model=plant, evidence="estimated", system=system, poles=poles[np.argsort(np.abs(poles))], error=found.error
    )


def measured_band(model: Model) -> list[Array]:
    """The frequencies of each measured receptance in the model."""
    if isinstance(model, Connection):
        return measured_band(model.parts[0]) + measured_band(model.parts[1])
    return [model.frequencies] if isinstance(model, Receptance) and model.data else []


def is_measured(model: Model) -> bool:
    return bool(measured_band(model))


def fitted(model: Model) -> tuple[Model, list[str]]:
    """The model with each measured receptance replaced by its fit, and a note on each."""
    if isinstance(model, Receptance) and model.data:
        return model.fit().system, [model.fit().note]
    if isinstance(model, Connection) and is_measured(model):
        (first, before), (second, after) = map(fitted, model.parts)
        return type(model)(first, second)._holding(model.values), before + after
    return model, []


def measured_parts(closed: Model) -> tuple[Receptance, Measured, Model]:
    """The plant, its data and the controller."""
    if not isinstance(closed, Feedback) or not isinstance(plant := closed.parts[0], Receptance) or not plant.data:
        raise InputError("a measured receptance must be the plant of the loop: use feedback(receptance, controller)")
    return plant, plant.data, closed.parts[1]


def band_assumption(data: Measured) -> str:
    return (
        "This assumes a stable plant, and no loop gain that matters outside "
        f"{data.frequencies[0]:.4g} to {data.frequencies[-1]:.4g} rad/s."
    )


@dataclass(frozen=True)
class MeasuredLoop:
    """Nyquist's count for a measured plant, which is taken to be stable, and the frequencies that resolve the loop."""

    matrix: Callable[[Array], Array]
    frequencies: Array
    unstable_roots: int
    assumptions: str
    data: Measured

    @staticmethod
    def of(closed: Model) -> MeasuredLoop:
        plant, data, controller = measured_parts(closed)
        matrix = loop_matrix(plant, controller)
        with np.errstate(all="ignore"):
            frequencies, difference = data.path(matrix, longest_path(controller))
            doubts = data.doubts(matrix)
        own = count_unstable(function_of(system_matrix(spread(controller, plant.inputs, False)).characteristic))[0]
        count = own + encirclements(frequencies, difference)
        if count < 0:
            raise UndecidedError(
                "the measured loop circles -1 the wrong way: the plant is unstable, or the data are too poor"
            )
        assumed = band_assumption(data)
        if doubts:
            warning = f"the data may be too poor to decide: {'; '.join(doubts)}"
            warnings.warn(warning, DelayKitWarning, stacklevel=5)
            assumed += f" Warning: {warning}."
        return MeasuredLoop(matrix, frequencies, count, assumed, data)
