"""The past of a descriptor system, which lists every variable of the plant, the algebraic ones too."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..forms.realization import Realization
from ..forms.state_space import StateSpace, column_degrees, state_space
from .history import History

CONSISTENT = 1e-7  # an impulse this small beside its summands comes from the rounding of the history


class DescriptorHistory(History):
    """The delayed terms read the history as it is given. At time 0, E x goes on, and algebraic variables may jump."""

    def __init__(self, realization: Realization, given: Any, plant_variables: int) -> None:
        P, R = realization.undelayed, realization.signals
        listed = _listing(realization.core, P, plant_variables)
        super().__init__(replace(realization, core=listed), given, plant_variables)
        # In Laplace's transform the last values act as impulses, and the realisation says where those take the state.
        impulses, taken = (_initial_terms(matrix, listed) for matrix in (P, R))
        start = state_space(P, impulses, R, -taken, realization.groups)
        self.first_state = start.B @ self.last
        if not realization.core.shift.any():
            smooth = ~realization.core.D[1:].any(axis=(0, 2))
            left, size = start.D[:, smooth] @ self.last, np.abs(start.D[:, smooth]) @ np.abs(self.last)
            if (np.abs(left) > CONSISTENT * size).any():
                raise InputError(
                    "the history is not consistent: at time 0 it breaks a constraint on variables that have a "
                    "derivative, which only an impulse could mend; give one that meets the algebraic equations"
                )


def _listing(core: StateSpace, P: Array, plant_variables: int) -> StateSpace:
    """`core` as it would be if each variable of the plant were a state. Only the names of its states count."""
    degrees = column_degrees(P)
    degrees[:plant_variables] = np.maximum(degrees[:plant_variables], 1)
    pairs = [(variable, level) for variable, degree in enumerate(degrees) for level in range(degree)]
    variables, levels = np.array(sorted(pairs, key=lambda pair: (pair[0] >= plant_variables, pair[1]))).T
    static = np.flatnonzero(degrees == 0)
    highest = np.zeros((len(degrees), len(pairs)))
    highest[static] = np.linalg.pinv(P[0][np.ix_(static, static)]) @ -P[levels, :, variables].T[static]
    A = np.zeros((len(pairs), len(pairs)))
    return core._replace(A=A, variables=variables, levels=levels, highest=highest, plain=True)


def _initial_terms(matrix: Array, listed: StateSpace) -> Array:
    """What the transform of matrix(d/dt) v lacks of matrix(s) V(s), as [power, row, listed state]."""
    padded = np.pad(matrix, ((0, listed.levels.max() + 1), (0, 0), (0, 0)))
    return np.array([padded[listed.levels + 1 + power, :, listed.variables].T for power in range(len(matrix))])
