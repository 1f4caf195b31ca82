"""How the poles under state and derivative feedback move with the plant (Ulsoy 2015, eq. 6)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.design.overflow import finite, within_range
from ...numeric.errors import InputError
from ...numeric.spectrum.clusters import NODES, groups
from ...symbolic.algebra.names import fresh
from ...symbolic.matrices.entries import Entries
from .plants import numeric_matrices, read_plant, with_all_states


@dataclass(frozen=True)
class Sensitivity:
    """``A[k]`` and ``B[k]`` are the derivatives of ``poles[k]`` by each entry of A and of B.

    A repeated pole splits under any change, and has no derivative; its entry is that of the mean of its copies.
    With symbols and more than one state, `poles` holds a single symbol that stands for any simple pole.
    """

    poles: Any
    A: Any
    B: Any


def read_gain(value: object, name: str, inputs: int, states: int) -> Entries:
    gain = Entries.read(value, name)
    if gain.is_zero and gain.shape == (1, 1):
        return Entries.zeros(inputs, states)
    if gain.shape != (inputs, states):
        raise InputError(
            f"{name} is {gain.size_text}, but must be {inputs} x "
            f"{states}: a row for each input, a column for each state"
        )
    return gain


@within_range("the sensitivity")
def eigenvalue_sensitivity(plant: object, F: object, G: object = 0) -> Sensitivity:
    """The sensitivities of the poles under u = -F x - G x', in numbers or in symbols.

    >>> eigenvalue_sensitivity({"A": "a", "B": "b"}, "f", "g").A[0]
    Matrix([[1/(b*g + 1)]])
    """
    system = with_all_states(read_plant(plant))
    gains = [read_gain(value, name, system.inputs, system.states) for name, value in (("F", F), ("G", G))]
    names = system.names | gains[0].names | gains[1].names
    if not names:
        return _numeric(*numeric_matrices(system), *(gain.numeric() for gain in gains))
    A, B, f, g = (matrix.symbolic() for matrix in (system.per_delay("A")[0], system.matrices["B"], *gains))
    pole = fresh("lambda", names)
    M = pole * (sympy.eye(A.rows) + B * g) - A + B * f
    adjugate = M.adjugate(method="berkowitz")
    slope = (adjugate * sympy.diff(M, pole)).trace()
    known = sympy.cancel(pole - M[0, 0] / slope) if A.rows == 1 else pole
    by_A, by_B = (
        part.T.subs(pole, known).applyfunc(sympy.factor)
        for part in (adjugate / slope, -(f + pole * g) * adjugate / slope)
    )
    return Sensitivity((known,), (by_A,), (by_B,))


def _numeric(A: Array, B: Array, F: Array, G: Array) -> Sensitivity:
    """The residue of ((I + B G) s - A + B F)^-1 at a pole is the product x y^T (I + B G)^-1 of equation 6."""
    E = np.eye(len(A)) + B @ G
    if np.linalg.matrix_rank(E) < len(A):
        raise InputError("I + B G is singular, so the derivative feedback is ill-posed; choose another G")
    values = np.linalg.eigvals(np.linalg.solve(E, A - B @ F)).astype(complex)
    clusters = groups(values[np.argsort(-values.real)], 1e-3 * np.abs(values).max())
    poles = np.array([cluster.mean() for cluster in clusters])
    by_A, by_B = [], []
    for pole, cluster in zip(poles, clusters, strict=True):
        gaps = np.abs(poles - pole)
        offsets = 0.3 * gaps[gaps > 0].min(initial=np.abs(values).max() or 1) * NODES[:, None, None]
        weighted = np.linalg.inv((pole + offsets) * E - A + B @ F) * offsets / len(cluster)
        by_A.append(weighted.mean(axis=0).T)
        by_B.append(-((F + (pole + offsets) * G) @ weighted).mean(axis=0).T)
    return Sensitivity(*(part if poles.imag.any() else part.real for part in map(finite, (poles, by_A, by_B))))
