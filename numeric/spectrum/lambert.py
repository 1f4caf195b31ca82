"""The matrix Lambert W method for x' = A x + Ad x(t - h) (Yi and Ulsoy; Ulsoy 2015, eqs. 14 and 15)."""

from __future__ import annotations

from typing import NamedTuple

import mpmath
import numpy as np
import scipy

from ..arrays import EPS, Array

SOLVED = 1e-9  # residual of equation 15, relative to Ad h


class Branch(NamedTuple):
    """S = W(Ad h Q) / h + A, whose eigenvalues are characteristic roots."""

    branch: int
    S: Array
    Q: Array


def lambert_branch(A: Array, Ad: Array, h: float, branch: int) -> Branch | None:
    """Solve W exp(W + A h) = Ad h from the start Q = exp(-A h), which is exact if A and Ad commute.

    The iteration runs on W rather than on Q, so that it never steps across a branch cut. It may fail.
    """
    size, target = len(A), Ad * h

    def unpacked(x: Array) -> Array:
        return np.ascontiguousarray(x).view(complex).reshape(size, size)

    def residual(x: Array) -> Array:
        W = unpacked(x)
        misfit: Array = W @ scipy.linalg.expm(W + A * h) - target
        return np.asarray(np.nan_to_num(misfit.ravel().view(float), nan=1e100))

    with np.errstate(all="ignore"):
        for Q in (scipy.linalg.expm(-A * h), np.eye(size)):
            try:
                start = _matrix_lambert(target @ Q, branch)
                solution = scipy.optimize.root(residual, start.ravel().view(float), tol=1e-13)
            except (np.linalg.LinAlgError, ValueError):
                continue
            if np.abs(solution.fun).max() <= SOLVED * np.abs(target).max():
                W = unpacked(solution.x)
                return Branch(branch, W / h + A, np.linalg.pinv(target) @ W @ scipy.linalg.expm(W))
    return None


def _matrix_lambert(X: Array, branch: int) -> Array:
    """W_k by eigenvalues. A zero eigenvalue takes the principal branch, on which alone W is finite."""
    values, V = np.linalg.eig(X)
    zero = np.abs(values) <= len(X) * EPS * np.abs(X).max()
    images = [0 if null else complex(mpmath.lambertw(value, branch)) for value, null in zip(values, zero, strict=True)]
    return np.ascontiguousarray(V * np.array(images, complex) @ np.linalg.pinv(V), complex)
