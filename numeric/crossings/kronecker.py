"""Every frequency at which one delay can put a root on the axis, from a single eigenvalue problem."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import UndecidedError
from ..forms.delay_lines import Channels
from .candidates import SHIFT

NEARLY_REAL = 0.02  # rounding moves an eigenvalue of multiplicity m by eps**(1/m); this allows m = 8
RESOLVED = 1e-10  # squares smaller than this share of the largest have lost most of their digits
SMALL = 40  # states times lines, up to which exact arithmetic is quick
CROWDED, COINCIDENT = 0.02, 1e-5  # relative gaps between candidates that leave a doubt, in small and large systems
WEAK = 1e-5  # a mode with a damping ratio below this, with its lines closed, has crossings about that close
STIFF = 1e5  # a ratio of rates past which the squares of the slow ones have few digits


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


def require_resolved(shifted: Channels, candidates: Array, *, wary: bool, on_axis: bool) -> None:
    """Raise an `UndecidedError` if the candidates may hide crossings, or, if `wary`, leave any doubt."""
    rates = np.abs(shifted.poles)
    doubtful = (np.abs(shifted.poles.real) < WEAK * rates).any()
    if wary:
        small = shifted.B.size <= SMALL
        crowded = np.diff(candidates) < (CROWDED if small else COINCIDENT) * candidates[1:]
        # A crossing at a low frequency is the twin of a touch at 0, and its square may have come out negative.
        at_rest = np.linalg.eigvals(np.nan_to_num(shifted.transfer(np.zeros(1))[0][0]))
        balanced = np.abs(np.abs(at_rest / (1 + SHIFT * at_rest)) - 1) < WEAK
        spread = np.append(rates, candidates)
        stiff = spread.max(initial=0) > STIFF * spread.min(initial=np.inf)
        doubtful = doubtful or crowded.any() or stiff or (small and (on_axis or balanced.any()))
    if doubtful:
        raise UndecidedError("floating point cannot separate the crossings of this system; try method='resultant'")
