"""Crossing frequencies of systems too large for the Kronecker product, by a certified sweep of the phase."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..errors import UndecidedError
from ..forms.delay_lines import Channels

ON_AXIS = 1e-9  # relative to the spectrum: an eigenvalue this near the axis is recorded and stepped over
MOST_STEPS = 50_000


def swept_frequencies(lines: Channels) -> Array:
    """A superset of the crossing frequencies, in memory that grows with the square of the states.

    M(z) = A + B z (I - D z)^-1 C is followed round half the unit circle. At each angle its eigenvectors give
    a Hermitian P with P M + M* P > 0. While that holds, no eigenvalue can be on the axis (the inertia
    theorem), and a bound on its first two derivatives says how long it holds. So no step passes a crossing.
    """
    found: list[float] = []
    angle = 0.0
    for _ in range(MOST_STEPS):
        z = complex(math.cos(angle), -math.sin(angle))
        here = lines.closed(z)
        values, V = np.linalg.eig(here.A)
        floor = ON_AXIS * np.abs(values).max()
        found.extend(np.abs(values.imag[np.abs(values.real) < 4 * floor]))
        if angle >= math.pi:
            return np.sort([frequency for frequency in found if frequency > floor])
        weights = np.maximum(np.abs(values.real), floor) ** -0.5
        B = (np.where(values.real < 0, -weights, weights))[:, None] * np.linalg.solve(V, here.B)
        C = here.C @ V * weights
        first = -1j * z * B @ C
        falling = -np.linalg.eigvalsh((first + first.conj().T) / 2)[0]
        curving = np.linalg.norm(first) / 2
        longest = math.pi
        if here.D.any():
            curving += 2 * np.linalg.norm(B @ here.D) * np.linalg.norm(C)
            longest = float(0.5 / np.linalg.norm(here.D, 2))
        # The first root of 1 - falling t - curving t**2.
        reach = 2 / max(falling + math.sqrt(falling**2 + 4 * curving), 1e-300)
        angle = min(angle + min(0.99 * reach, longest), math.pi)
        if not reach > 1e-14:
            break
    raise UndecidedError(
        "the sweep for crossings cannot advance, because the matrices are nearly defective; "
        "analyse the decoupled parts one by one"
    )
