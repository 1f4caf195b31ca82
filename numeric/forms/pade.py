"""The Padé approximant of a delay. It supplies starting points, and exports on request; never an answer."""

from __future__ import annotations

import numpy as np

from ..arrays import Array


def pade_lines(delays: Array, orders: Array) -> tuple[Array, Array, Array, Array]:
    """A, B, C, D of diag(exp(-s delays)), each entry by its diagonal Padé approximant.

    The continued fraction of tanh(x/2) gives a tridiagonal form, which stays well conditioned at orders where
    the coefficients of the polynomials would overflow.
    """
    ends = np.cumsum(orders, dtype=int)
    states, lines = int(ends.max(initial=0)), len(delays)
    A, B, C, D = (np.zeros((rows, columns)) for rows in (states, lines) for columns in (states, lines))
    for line, (delay, order, end) in enumerate(zip(delays, orders, ends, strict=True)):
        G = np.eye(order, k=1) - np.eye(order, k=-1)
        G[0, 0] = 1
        inverse, weights = np.linalg.inv(G), np.sqrt(4 * np.arange(order) + 2)
        own = slice(end - order, end)
        A[own, own] = -(weights[:, None] * inverse * weights) / delay
        B[own, line] = weights * inverse[:, 0] / delay
        C[line, own], D[line, line] = 2 * inverse[0] * weights, 1 - 2 * inverse[0, 0]
    return A, B, C, D
