"""The Padé approximant of a delay. It supplies starting points, and exports on request; never an answer."""

from __future__ import annotations

import numpy as np
import scipy

from .arrays import Array


def pade_lines(delays: Array, orders: Array) -> tuple[Array, Array, Array, Array]:
    """A, B, C, D of diag(exp(-s delays)), each entry by its diagonal Padé approximant.

    The continued fraction of tanh(x/2) gives a tridiagonal form, which stays well conditioned at orders where
    the coefficients of the polynomials would overflow.
    """
    parts = []
    for delay, order in zip(delays, orders, strict=True):
        G = np.eye(order, k=1) - np.eye(order, k=-1)
        G[0, 0] = 1
        inverse, weights = np.linalg.inv(G), np.sqrt(4 * np.arange(order) + 2)
        F, first = weights[:, None] * inverse * weights, inverse[:, :1]
        parts.append((-F / delay, weights[:, None] * first / delay, 2 * inverse[:1] * weights, 1 - 2 * first[:1]))
    A, B, C, D = (scipy.linalg.block_diag(np.zeros((0, 0)), *(part[k] for part in parts)) for k in range(4))
    return A, B, C, D
