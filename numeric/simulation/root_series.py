"""The free response of a retarded system as a series over its roots (Ulsoy 2015, eq. 13)."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array, solve_each
from ..forms.realization import Realization
from ..spectrum.clusters import NODES
from .history import History

GAUSS_POINTS = 16


def series_coefficients(realization: Realization, history: History, roots: Array, orders: Array) -> Array:
    """c[root, power, state] with x(t) = sum of c t**power exp(root t). Any outputs follow the states.

    They are the residues of the Laplace transform of the response. Summed over the eigenvalues of one S_k
    they give exp(S_k t) C_k, and they stay right where a root is multiple.
    """
    core, lines, delays = realization.core, len(realization.delays), np.array(realization.delays)
    A, B, C, D = core.A, core.B[:, :lines], core.C[:lines], core.D[0, :lines, :lines]
    gaps = np.abs(roots[:, None] - roots) + np.diag(np.full(len(roots), np.inf))
    radii = np.minimum(0.25 * gaps.min(axis=1), 0.02 / (delays.max(initial=0) or 1))
    s = (roots[:, None] + radii[:, None] * NODES).ravel()

    stored = np.zeros((len(s), lines), complex)  # the transform of what each line holds at time 0
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    history.look_back(delays.max(initial=0))
    for line, delay in enumerate(delays):
        panels = 8 + math.ceil(np.abs(s).max() * delay / 8)
        times = ((np.arange(panels)[:, None] + (nodes + 1) / 2) * delay / panels).ravel()
        weighted = history.signals(np.array([line]), times - delay)[0] * np.tile(weights, panels) * delay / panels / 2
        stored[:, line] = [np.exp(-point * times) @ weighted for point in s]

    Z = np.exp(-s[:, None] * delays)[:, :, None]
    fed = solve_each(np.eye(lines) - Z * D, np.concatenate([Z * C, stored[:, :, None]], axis=2))
    matrix = s[:, None, None] * np.eye(len(A)) - A - B @ fed[:, :, :-1]
    transform = solve_each(matrix, history.first_state[:, None] + B @ fed[:, :, -1:])
    delayed = fed[:, :, :-1] @ transform + fed[:, :, -1:]
    direct = sum(s[:, None, None] ** power * part[lines:, :lines] for power, part in enumerate(core.D))
    outputs = core.C[lines:] @ transform + direct @ delayed
    transform = np.concatenate([transform, outputs], axis=1).reshape(len(roots), len(NODES), -1)
    powers = np.arange(orders.max())
    factorials = np.array([math.factorial(power) for power in powers])
    kernel = (radii[:, None, None] * NODES) ** (powers[:, None] + 1) / factorials[:, None] / len(NODES)
    return np.asarray((kernel @ transform) * (powers < orders[:, None])[:, :, None])
