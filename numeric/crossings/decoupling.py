"""A network of like agents as one small system for each eigenvalue of its graph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from ..arrays import EPS, Array, dense
from ..errors import LimitError
from ..forms.system_matrix import SystemMatrix, merged
from ..forms.unknown_delay import at_step

LARGEST_BLOCK = 12
ROUNDING = 16 * EPS  # times the norm and the root of the size; an entry below this comes from the change of basis
ALIKE = 11  # blocks that agree to this many digits are one
AGREEMENT = 1e-7  # relative, of the determinant and the product of its blocks


def diagonal_blocks(system: SystemMatrix) -> list[tuple[SystemMatrix, int]]:
    """Small systems and their powers, whose determinants multiply to that of `system`."""
    matrices = [dense(term.matrix) for term in system.terms]
    sizes = [np.sqrt(np.linalg.norm(matrix, 1) * np.linalg.norm(matrix, np.inf)) for matrix in matrices]
    floor = ROUNDING * np.sqrt(system.size)
    for basis in _bases([matrix / size for matrix, size in zip(matrices, sizes, strict=True)]):
        turned = np.array([basis.T @ matrix @ basis / size for matrix, size in zip(matrices, sizes, strict=True)])
        # A coupling shifts the roots by its square, so it may be larger than what counts as 0 inside a block.
        coupled = (np.abs(turned) > np.sqrt(floor) / 100).any(axis=0)
        count, labels = scipy.sparse.csgraph.connected_components(coupled, connection="strong")
        if np.bincount(labels).max() <= LARGEST_BLOCK:
            break
    else:
        raise LimitError("the system does not split into small parts")
    alike: dict[bytes, list[Array]] = {}
    for label in range(count):
        own = np.flatnonzero(labels == label)
        block = turned[:, own[:, None], own]
        block[np.abs(block) < floor] = 0
        mantissas, powers = np.frexp(block)
        alike.setdefault(np.ldexp(mantissas.round(ALIKE), powers).tobytes(), []).append(block)
    blocks = []
    for group in alike.values():
        parts = zip(system.terms, sizes, np.mean(group, axis=0), strict=True)
        terms = merged(term._replace(matrix=size * part) for term, size, part in parts)
        blocks.append((SystemMatrix(terms, group[0].shape[1]), len(group)))
    _require_same_determinant(system, blocks, _rate(system, sizes))
    return blocks


def _rate(system: SystemMatrix, sizes: list[float]) -> float:
    """The frequency at which the highest power of s begins to outweigh the others."""
    order, lead = max((term.power, size) for term, size in zip(system.terms, sizes, strict=True))
    lower = ((order - term.power, size) for term, size in zip(system.terms, sizes, strict=True) if term.power < order)
    return float(max(((size / lead) ** (1 / gap) for gap, size in lower), default=1.0))


def log_at(system: SystemMatrix, points: Array) -> Array:
    """log det P, by elimination alone."""
    sign, size = np.linalg.slogdet(system.at(points)[0])
    return np.asarray(size + 1j * np.angle(sign))


def _require_same_determinant(system: SystemMatrix, blocks: list[tuple[SystemMatrix, int]], rate: float) -> None:
    """Roots are counted block by block, so the split itself is held against the whole matrix."""
    points = rate * np.array([1, 0.03]) * (0.6 + 0.8j)
    step = 1 / rate
    parts = sum(power * log_at(at_step(block, step), points) for block, power in blocks)
    if not np.abs(np.expm1(parts - log_at(at_step(system, step), points))).max() < AGREEMENT:
        raise LimitError("the parts of the system are too sensitive to rounding to be taken one by one")


def _bases(matrices: list[Array]) -> Iterator[Array]:
    """Orthogonal bases that may make all the matrices block triangular at once.

    The eigenvectors of an arbitrary symmetric combination serve an undirected graph, whatever the agents are.
    The Schur vectors serve matrices that commute, as on a directed graph of first-order agents.
    """
    weights = np.sqrt(np.arange(len(matrices)) + np.e)
    mixed = np.tensordot(weights, matrices, 1)
    yield np.linalg.eigh(mixed + mixed.T)[1]
    yield scipy.linalg.schur(mixed)[1]
