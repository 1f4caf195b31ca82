"""The free response of a retarded system as a series over its roots (Ulsoy 2015, eq. 13)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array, solve_each
from ..errors import InputError
from ..forms.realization import Realization
from ..forms.system_matrix import SystemMatrix
from ..spectrum.clusters import NODES
from .history import History

GAUSS_POINTS = 16
HARMONICS, PERIOD = 60, 2.137  # in reaches; no round number, so that no harmonic is a root of a kernel's divisor
SMOOTH = 1e-6  # relative; the error with which they must follow a history


def series_coefficients(realization: Realization, history: History, roots: Array, orders: Array) -> Array:
    """c[root, power, state] with x(t) = sum of c t**power exp(root t). Any outputs follow the states.

    They are the residues of the Laplace transform of the response. Summed over the eigenvalues of one S_k
    they give exp(S_k t) C_k, and they stay right where a root is multiple.
    """
    core, lines, delays = realization.core, len(realization.delays), np.array(realization.delays)
    A, B, C, D = core.A, core.B[:, :lines], core.C[:lines], core.D[0, :lines, :lines]
    radii, s = _circles(roots, delays.max(initial=0))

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
    return _residues(np.concatenate([transform, outputs], axis=1), radii, orders)


def integral_coefficients(
    system: SystemMatrix, count: int, past: Callable[[float], Array], reach: float, roots: Array, orders: Array
) -> Array:
    """The same for the first `count` variables, where the others stand for integrals of their `past`.

    With those eliminated the equations are M(s) x = 0. The past v exp(p t) then has the response whose transform
    is M(s)^-1 (M(s) - M(p)) v / (s - p), and any smooth past is a sum of such over its `reach`.
    """

    def M(s: Array) -> Array:
        P, k = system.at(s)[0], count
        whole = P[:, :k, :k] - P[:, :k, k:] @ solve_each(P[:, k:, k:], P[:, k:, :k])
        # A function of s alone has no helper variable, but its divisor.
        divisor = (s[:, None] - np.array(() if k < system.size else system.removed)).prod(axis=1)
        return np.asarray(whole / divisor[:, None, None])

    rates, vectors = _exponentials(past, reach)
    radii, s = _circles(roots, system.longest_delay)
    weights = 1 / (s[:, None] - rates)
    driven = weights @ np.einsum("pij,pj->pi", M(rates), vectors)
    return _residues(weights @ vectors - solve_each(M(s), driven[:, :, None])[:, :, 0], radii, orders)


def _exponentials(past: Callable[[float], Array], reach: float) -> tuple[Array, Array]:
    """Rates p and vectors v: a Fourier series whose period is longer than the reach, so that the ends need not meet."""
    times = reach * (np.cos(np.linspace(0, np.pi, 8 * HARMONICS)) - 1) / 2
    values = np.array([past(time) for time in times.tolist()], complex)
    rates = 2j * np.pi * (np.arange(-HARMONICS, HARMONICS) + 0.5) / (PERIOD * reach)
    basis = np.exp(np.outer(times, rates))
    vectors = np.linalg.lstsq(basis, values, rcond=1e-13)[0]
    if np.abs(basis @ vectors - values).max() > SMOOTH * np.abs(values).max():
        raise InputError("with a hold or a distributed delay the series needs a smooth history; use simulate")
    return rates, vectors


def _circles(roots: Array, delay: float) -> tuple[Array, Array]:
    """The radius of a circle round each root, and the points of all."""
    gaps = np.abs(roots[:, None] - roots) + np.diag(np.full(len(roots), np.inf))
    radii = np.minimum(0.25 * gaps.min(axis=1), 0.02 / (delay or 1))
    return radii, (roots[:, None] + radii[:, None] * NODES).ravel()


def _residues(transform: Array, radii: Array, orders: Array) -> Array:
    transform = transform.reshape(len(radii), len(NODES), -1)
    powers = np.arange(orders.max())
    factorials = np.array([math.factorial(power) for power in powers])
    kernel = (radii[:, None, None] * NODES) ** (powers[:, None] + 1) / factorials[:, None] / len(NODES)
    return np.asarray((kernel @ transform) * (powers < orders[:, None])[:, :, None])
