"""The part of a state space that its inputs reach and its outputs see."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .delay_lines import balancing

RANK = 1e-9  # beside the norm of A: a direction this weakly coupled is not reached


def reachable(A: Array, B: Array, rank: float = RANK) -> Array:
    """An orthonormal basis of the controllable subspace (the staircase algorithm)."""
    basis = np.zeros((len(A), 0))
    block, size = B / np.maximum(np.linalg.norm(B, axis=0), 1e-300), 1.0
    while block.shape[1] and basis.shape[1] < len(A):
        for _ in range(2):
            block = block - basis @ (basis.T @ block)
        U, singular, _ = np.linalg.svd(block, full_matrices=False)
        new = U[:, singular > rank * size]
        basis, block, size = np.hstack([basis, new]), A @ new, float(np.linalg.norm(A, 1))
    return basis


def minimal(A: Array, B: Array, C: Array, rank: float = RANK) -> tuple[Array, Array, Array]:
    scale = balancing(np.abs(A))
    A, B, C = A / scale[:, None] * scale, B / scale[:, None], C * scale
    for _ in range(2):
        basis = reachable(A, B, rank)
        A, B, C = (basis.T @ A @ basis).T, (C @ basis).T, (basis.T @ B).T
    return A, B, C


def unreachable_modes(A: Array, B: Array) -> Array:
    scale = balancing(np.abs(A))
    A, B = A / scale[:, None] * scale, B / scale[:, None]
    basis = reachable(A, B)
    rest = np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]
    return np.linalg.eigvals(rest.T @ A @ rest).astype(complex)
