"""Strict linear matrix inequalities: built once, solved for many parameters, and checked by eigenvalues."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import EPS, Array
from ..errors import UndecidedError

ACCURACY = 1e-4  # of the best smallest eigenvalue, where their mean is 1; Clarabel's "almost solved" is within it
RETRIES = (  # other paths to the same solution, at the default tolerances
    {"warm_start": False},
    {"warm_start": False, "equilibrate_enable": False, "max_step_fraction": 0.9},
    {"warm_start": False, "static_regularization_constant": 1e-6, "max_step_fraction": 0.8},
)

Inequalities = Callable[[Mapping[str, Any], Mapping[str, Any], Callable[[Any], Any]], list[Any]]
"""From (variables, parameters, a function that joins blocks) to the matrices that must be positive definite.

It is called with CVXPY's objects to state the problem, and with arrays to check an answer.
"""


@dataclass(frozen=True)
class Certificate:
    """`matrices` solve the inequalities. `margin` is the smallest eigenvalue of any, in the scaled problem."""

    matrices: dict[str, Array]
    margin: float


class SolverFailure(UndecidedError):
    """The solver gave neither a solution nor a reason to believe that there is none."""


@cache
def _quiet_problem() -> Any:
    """CVXPY's problem without its warning of inaccuracy. A filter would silence the user's other threads too."""
    import cvxpy

    class Problem(cvxpy.Problem):  # type: ignore[misc]
        def unpack_results(self, solution: Any, chain: Any, inverse_data: Any) -> None:
            found = chain.invert(solution, inverse_data)
            if found.status not in cvxpy.settings.SOLUTION_PRESENT:
                raise cvxpy.SolverError(found.status)
            self.unpack(found)

    return Problem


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
        self._problem = _quiet_problem()(cvxpy.Maximize(self._slack), [*constraints, excess == 0])

    def attempt(self, values: Mapping[str, float]) -> Certificate | None:
        """A solution, or None if there is none to within the solver's accuracy. Else a `SolverFailure`.

        Whatever the solver's status says, only the eigenvalues vouch for a solution.
        """
        import cvxpy

        for name, parameter in self._parameters.items():
            parameter.value = values[name]
        for options in (self._tolerances, *RETRIES):
            self._slack.value = None
            try:
                self._problem.solve(solver=cvxpy.CLARABEL, **options)
            except cvxpy.SolverError:
                continue
            found = {
                name: np.zeros(v.shape) if v.value is None else np.array(v.value) for name, v in self._variables.items()
            }
            if self._slack.value is None or not all(np.isfinite(matrix).all() for matrix in found.values()):
                continue
            matrices = [(M + M.T) / 2 for M in self._inequalities(found, values, np.block)]
            spectra = [np.linalg.eigvalsh(M) for M in matrices]
            margin = min(float(spectrum[0]) for spectrum in spectra)
            if margin > 16 * EPS * max(len(spectrum) * np.abs(spectrum).max() for spectrum in spectra):
                return Certificate(found, margin)
            if self._refutes(matrices):
                return None
        raise SolverFailure("the LMI solver failed, or was too inaccurate to decide")

    def _refutes(self, matrices: list[Array]) -> bool:
        """Whether the solver converged, and both its value and its dual's bound leave no room for a solution."""
        duals = [constraint.dual_value for constraint in self._problem.constraints[:-1]]
        if self._problem.status not in ("optimal", "optimal_inaccurate") or any(Z is None for Z in duals):
            return False
        bound = sum(np.vdot(Z, M) for Z, M in zip(duals, matrices, strict=True))
        normalised = abs(np.concatenate([np.diag(M) for M in matrices]).mean() - 1) < math.sqrt(ACCURACY)
        return bool(normalised and max(bound, self._slack.value) < ACCURACY)


def mirrored(lower: list[list[Any]]) -> list[list[Any]]:
    """The blocks of a symmetric matrix, from its lower triangle."""
    return [[lower[i][j] if j <= i else lower[j][i].T for j in range(len(lower))] for i in range(len(lower))]
