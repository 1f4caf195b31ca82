"""Strict linear matrix inequalities: built once, solved for many parameters, and checked by eigenvalues."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import EPS, Array

Inequalities = Callable[[Mapping[str, Any], Mapping[str, Any], Callable[[Any], Any]], list[Any]]
"""From (variables, parameters, a function that joins blocks) to the matrices that must be positive definite.

It is called with CVXPY's objects to state the problem, and with arrays to check an answer.
"""


@dataclass(frozen=True)
class Certificate:
    """`matrices` solve the inequalities. `margin` is the smallest eigenvalue of any, in the scaled problem."""

    matrices: dict[str, Array]
    margin: float


class Attempt(NamedTuple):
    """`slack` is negative where the inequalities cannot hold, and says by how much."""

    slack: float
    certificate: Certificate | None


class Lmi:
    """Homogeneous inequalities in the `symmetric` and `general` variables, whose shapes these give.

    The solver maximises their smallest eigenvalue, while the mean of all their eigenvalues is held at 1.
    That problem is always feasible, so a near miss is told from a wide one.
    """

    def __init__(
        self,
        inequalities: Inequalities,
        symmetric: dict[str, int],
        general: dict[str, tuple[int, int]],
        parameters: list[str],
        *,
        tolerance: float = 1e-8,
    ) -> None:
        import cvxpy

        self._inequalities = inequalities
        self._tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        self._variables = {name: cvxpy.Variable((size, size), symmetric=True) for name, size in symmetric.items()}
        self._variables |= {name: cvxpy.Variable(shape) for name, shape in general.items()}
        self._parameters = {name: cvxpy.Parameter() for name in parameters}
        self._slack = cvxpy.Variable()
        matrices = inequalities(self._variables, self._parameters, cvxpy.bmat)
        constraints = [matrix >> self._slack * np.eye(matrix.shape[0]) for matrix in matrices]
        excess = sum(cvxpy.trace(matrix) - matrix.shape[0] for matrix in matrices)
        self._problem = cvxpy.Problem(cvxpy.Maximize(self._slack), [*constraints, excess == 0])

    def attempt(self, values: Mapping[str, float]) -> Attempt:
        """Whatever the solver's status says, only the eigenvalues decide."""
        import cvxpy

        for name, parameter in self._parameters.items():
            parameter.value = values[name]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._problem.solve(solver=cvxpy.CLARABEL, **self._tolerances)
        except cvxpy.SolverError:
            return Attempt(-np.inf, None)
        if self._slack.value is None:
            return Attempt(-np.inf, None)
        found = {
            name: np.zeros(v.shape) if v.value is None else np.array(v.value) for name, v in self._variables.items()
        }
        spectra = [np.linalg.eigvalsh((M + M.T) / 2) for M in self._inequalities(found, values, np.block)]
        margin = min(float(spectrum[0]) for spectrum in spectra)
        rounding = 16 * EPS * max(len(spectrum) * np.abs(spectrum).max() for spectrum in spectra)
        if margin > rounding:
            return Attempt(margin, Certificate(found, margin))
        return Attempt(min(float(self._slack.value), 0.0), None)


def mirrored(lower: list[list[Any]]) -> list[list[Any]]:
    """The blocks of a symmetric matrix, from its lower triangle."""
    return [[lower[i][j] if j <= i else lower[j][i].T for j in range(len(lower))] for i in range(len(lower))]
