"""Every frequency at which one delay can put a root on the axis, from a single eigenvalue problem."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..forms.delay_lines import Channels

NEARLY_REAL = 0.02  # rounding moves an eigenvalue of multiplicity m by eps**(1/m); this allows m = 8
RESOLVED = 1e-10  # squares smaller than this share of the largest have lost most of their digits


def candidate_frequencies(lines: Channels) -> Array:
    """A superset of the crossing frequencies.

    At a crossing H(jw) has an eigenvalue of modulus 1, so H(s) (x) H(-s) has the eigenvalue 1, and jw is an
    eigenvalue of that product's closed loop (Chen, Gu and Nett 1995). Transposition splits the closed loop
    into [0, minus; plus, 0], so s**2 is an eigenvalue of ``minus @ plus``, of size states times lines.
    """
    width = len(lines.D)
    if not lines.B.size:
        return np.zeros(0)
    identity = np.eye(width)
    transposed = np.arange(width**2).reshape(width, width).T.ravel()
    A, C = np.kron(lines.A, identity), np.kron(lines.C, identity)
    B, D = np.kron(lines.B, identity)[:, transposed], np.kron(lines.D, identity)[:, transposed]
    if lines.D.any():
        plus, minus = (A + sign * B @ np.linalg.solve(np.eye(width**2) - sign * D, C) for sign in (1, -1))
    else:
        coupling = B @ C
        plus, minus = A + coupling, A - coupling
    squares = -np.linalg.eigvals(minus @ plus).astype(complex)
    if np.abs(squares).min() < RESOLVED * np.abs(squares).max():
        zero = np.zeros_like(A)
        squares = -(np.linalg.eigvals(np.block([[zero, minus], [plus, zero]])).astype(complex) ** 2)
    return np.sort(np.sqrt(squares.real[np.abs(squares.imag) < NEARLY_REAL * squares.real]))
