"""Array types, and the few operations that must work for dense and sparse matrices alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # an Array, or a SciPy sparse array

EPS = float(np.finfo(float).eps)
SPARSE_SIZE = 600  # a matrix with a longer side than this is stored sparse, whatever it holds
BATCH_ENTRIES = 1_000_000  # complex numbers in one temporary: 16 MB


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def stored(matrix: Matrix) -> Matrix:
    """Return `matrix` in the storage that its shape calls for."""
    if max(matrix.shape) <= SPARSE_SIZE or matrix.dtype == object:
        return dense(matrix)
    return scipy.sparse.csr_array(matrix)


def is_zero(matrix: Matrix) -> bool:
    return not (matrix.any() if isinstance(matrix, np.ndarray) else matrix.count_nonzero())


def power_of_two(scale: Any) -> Array:
    """Round positive scales to powers of two, which multiply without error. Zero becomes one."""
    return np.asarray(np.ldexp(1.0, np.frexp(scale)[1]))


def equilibrate(matrix: Array) -> tuple[Array, Array, Array]:
    """Return (rows, scaled, columns), with ``matrix = rows[:, None] * scaled * columns``.

    Rank is judged on the scaled matrix, so that the units of the states do not matter.
    """
    rows = power_of_two(np.abs(matrix).max(axis=1, initial=0))
    scaled = matrix / rows[:, None]
    columns = power_of_two(np.abs(scaled).max(axis=0, initial=0))
    return rows, scaled / columns, columns


def low_rank(matrix: Array) -> tuple[Array, Array]:
    """Factor `matrix` as ``left @ right``, with as few columns in `left` as its rank."""
    used_rows, used_columns = np.flatnonzero(matrix.any(axis=1)), np.flatnonzero(matrix.any(axis=0))
    selection = np.zeros((len(matrix), len(used_rows)))
    selection[used_rows, np.arange(len(used_rows))] = 1
    if len(used_rows) <= 1:
        return selection, matrix[used_rows]
    rows, scaled, columns = equilibrate(matrix[np.ix_(used_rows, used_columns)])
    U, singular, Vt = np.linalg.svd(scaled, full_matrices=False)
    rank = int(np.sum(singular > 4 * max(scaled.shape) * EPS * singular[0]))
    if rank == len(used_rows):
        return selection, matrix[used_rows]
    right = np.zeros((rank, matrix.shape[1]))
    right[:, used_columns] = singular[:rank, None] * Vt[:rank] * columns
    return selection @ (rows[:, None] * U[:, :rank]), right


def joint_rank(matrices: list[Array]) -> int:
    """A bound on the rank of any sum of their multiples."""
    return min(int(low_rank(joined)[0].shape[1]) for joined in (np.hstack(matrices), np.vstack(matrices).T))


def spectral_radius(matrices: Array) -> Array:
    """The spectral radius of a matrix, or of each in a stack."""
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=-1, initial=0))


def solve_each(matrices: Array, sides: Array) -> Array:
    """Solve a stack of systems. An exactly singular one gives NaN instead of an exception."""
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        singular = ~np.isfinite(np.linalg.slogdet(matrices)[1])
        regular = np.where(singular[:, None, None], np.eye(matrices.shape[-1]), matrices)
        return np.where(singular[:, None, None], np.nan, np.linalg.solve(regular, sides))


def in_batches(
    function: Callable[[Array], tuple[Array, Array]], points: Array, entries_each: int
) -> tuple[Array, Array]:
    """Apply `function` to `points` in batches that keep its temporaries small."""
    size = max(1, BATCH_ENTRIES // max(1, entries_each))
    if len(points) <= size:
        return function(points)
    parts = [function(points[start : start + size]) for start in range(0, len(points), size)]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
