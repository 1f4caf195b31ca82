"""The part of a state space that its inputs reach and its outputs see."""

from __future__ import annotations

from collections.abc import Sequence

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


def without_hidden_modes(A: Array, B: Array, C: Array, modes: Sequence[complex]) -> tuple[Array, Array, Array]:
    """Without one state for each of `modes`: that which the inputs reach least, or the outputs see least (Hautus)."""
    if not modes:
        return A, B, C
    scale = balancing(np.abs(A))
    A, B, C = A / scale[:, None] * scale, B / scale[:, None], C * scale
    for mode in (mode for mode in modes if mode.imag >= 0):
        shifted = A - (mode if mode.imag else mode.real) * np.eye(len(A))
        size = np.linalg.norm(shifted) or 1.0
        stacks = (
            np.vstack([matrix, ports * size / (np.linalg.norm(ports) or 1.0)])
            for matrix, ports in ((shifted, C), (shifted.T, B.T))
        )
        _, _, Vt = min((np.linalg.svd(stack) for stack in stacks), key=lambda parts: parts[1][-1])
        hidden = np.column_stack([Vt[-1].real, Vt[-1].imag] if mode.imag else [Vt[-1]])
        basis = np.linalg.qr(hidden, mode="complete")[0][:, hidden.shape[1] :]
        A, B, C = basis.T @ A @ basis, basis.T @ B, C @ basis
    return A, B, C


def unreachable_modes(A: Array, B: Array) -> Array:
    scale = balancing(np.abs(A))
    A, B = A / scale[:, None] * scale, B / scale[:, None]
    basis = reachable(A, B)
    rest = np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]
    return np.linalg.eigvals(rest.T @ A @ rest).astype(complex)


def without_null_motion(matrices: list[Array], most: int) -> list[Array]:
    """Drop up to `most` directions that all the `matrices` of x' = sum A_k x(t - tau_k) ignore, or never move along.

    Each is a root at 0 for any delays, even ones that vary in time. The other roots stay.
    """
    noise = RANK * max(float(np.linalg.norm(A, 2)) for A in matrices)
    for _ in range(most):
        sides = (np.linalg.svd(np.vstack(side), full_matrices=False) for side in (matrices, [A.T for A in matrices]))
        _, singular, basis = min(sides, key=lambda parts: parts[1][-1])
        if singular[-1] > noise:
            break
        matrices = [basis[:-1] @ A @ basis[:-1].T for A in matrices]
    return matrices
