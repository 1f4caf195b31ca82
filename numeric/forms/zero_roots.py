"""How many roots at 0 a determinant has, as far as the rounding in its matrices lets one tell."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy

from .. import limits
from ..arrays import EPS, SPARSE_SIZE, Array, Matrix, dense, power_of_two, stored
from ..errors import IllPosedError, UndecidedError
from .system_matrix import Term

ROUNDING = 8 * EPS  # a singular value this small beside the summands of its matrix is 0
GAP = 100  # the next one must be this much larger
LONGEST_CHAIN = 64
WIDEST_BLOCK = 128


def roots_at_zero(terms: Sequence[Term], size: int) -> int:
    """The multiplicity of 0 as a root of the determinant of the sum of `terms`, which need not be merged.

    >>> laplacian = np.array([[0.1 + 0.2, -0.3], [-1, 1]])
    >>> roots_at_zero([Term(2, 0, np.eye(2)), Term(0, 0.5, laplacian)], 2)
    2
    """
    length = 4
    while size and length <= LONGEST_CHAIN:
        if (count := _count(*_taylor(terms, size, length))) is not None:
            return count
        length *= 4
    if size:
        raise IllPosedError("the model is ill-posed: its characteristic function seems to be zero everywhere")
    return 0


def _taylor(terms: Sequence[Term], size: int, length: int) -> tuple[list[Matrix], list[Matrix]]:
    """The first coefficients at 0, and for each the sum of the magnitudes that went into it."""
    series, summands = ([stored(scipy.sparse.csr_array((size, size)))] * length for _ in range(2))
    for power, delay, matrix in terms:
        for order in range(length - power if delay else min(1, length - power)):
            part = stored(matrix) * ((-delay) ** order / math.factorial(order))
            series[power + order] = series[power + order] + part
            summands[power + order] = summands[power + order] + abs(part)
    return series, summands


def _count(series: list[Matrix], summands: list[Matrix]) -> int | None:
    """A combination of columns that vanishes at 0 is divided by s, until none is left. None if the series runs out."""
    count, ones = 0, np.ones(series[0].shape[0])
    rows = 1 / power_of_two(_largest(summands[0], axis=1))
    for step in range(len(series)):
        # New columns adapt to the rows. Were it the other way round, their size would upset the old ones.
        columns = 1 / power_of_two(_largest(_scaled(summands[0], rows, ones), axis=0))
        rows = 1 / power_of_two(_largest(_scaled(summands[0], ones, columns), axis=1))
        rounding = ROUNDING * (1 + step)
        null = _null_space(_scaled(series[0], rows, columns), _scaled(summands[0], rows, columns), rounding)
        if not null.shape[1]:
            return count
        count += null.shape[1]
        pivots = scipy.linalg.qr(null.T, pivoting=True, mode="r")[1][: null.shape[1]]
        null = np.linalg.solve(null[pivots].T, null.T).T
        null[abs(null) <= 2 * rounding] = 0  # any other entry is known only as well as the largest
        series = _divided(series, pivots, columns[:, None] * null)
        summands = _divided(summands, pivots, columns[:, None] * np.maximum(abs(null), null != 0))
    return None


def _largest(matrix: Matrix, axis: int) -> Array:
    return dense(matrix.max(axis=axis)).ravel()


def _scaled(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    return stored(matrix * rows[:, None] * columns)


def _divided(series: list[Matrix], pivots: Array, vectors: Array) -> list[Matrix]:
    """The series with ``series @ vectors / s`` in the columns `pivots`. It is one term shorter."""
    size = len(vectors)
    kept = np.ones(size)
    kept[pivots] = 0
    placed = stored(scipy.sparse.csr_array(vectors) @ scipy.sparse.eye_array(size, format="csr")[pivots])
    return [stored(series[k] * kept + series[k + 1] @ placed) for k in range(len(series) - 1)]


def _null_space(matrix: Matrix, summands: Matrix, rounding: float) -> Array:
    def norm(part: Matrix) -> float:
        return math.sqrt(abs(part).sum(axis=0).max() * abs(part).sum(axis=1).max())

    singular, vectors = _smallest(matrix, GAP * rounding * norm(summands))
    noise = rounding * np.maximum(np.linalg.norm(summands @ abs(vectors), axis=0), norm(matrix))
    vanishing = singular <= noise
    if vanishing.any() and (singular <= GAP * noise)[~vanishing].any():
        raise UndecidedError(
            "the roots at 0 cannot be counted: others lie so near that rounding does not tell them apart; "
            "scale the model, or give its entries exactly"
        )
    return np.asarray(vectors[:, vanishing])


def _smallest(matrix: Matrix, level: float) -> tuple[Array, Array]:
    """Singular values and right vectors, among them those below `level`. Inverse iteration if the matrix is large."""
    size, width = matrix.shape[0], 8
    if size > SPARSE_SIZE and level:
        random = np.random.default_rng(0)
        nudge = scipy.sparse.diags_array(random.uniform(1, 2, size) * EPS)
        factors = scipy.sparse.linalg.splu(scipy.sparse.csc_array(matrix + nudge))
        while width <= WIDEST_BLOCK:
            block = random.standard_normal((size, width)).astype(matrix.dtype)
            for side in "HNHN":
                block = np.linalg.qr(factors.solve(block, side))[0]
            if not np.isfinite(block).all():
                break
            _, singular, right = np.linalg.svd(matrix @ block, full_matrices=False)
            if singular[0] > level:
                return singular, block @ right.conj().T
            width *= 4
    limits.require(size, limits.DENSE_STATES, "variables in a model with so many roots at 0")
    _, singular, right = np.linalg.svd(dense(matrix))
    return singular, right.conj().T
