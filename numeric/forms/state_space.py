"""From a polynomial matrix description without delays to state space."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import EPS, Array, equilibrate
from ..errors import IllPosedError

CANCELLED = 256 * EPS  # a sum this small beside its summands is rounding error, not a coefficient
MOST_LOST = 1e4  # the factor by which combining columns is taken to magnify that error, at most


class StateSpace(NamedTuple):
    """x' = A x + B e and y = C x + sum of D[k] times the k-th derivative of e.

    State i is derivative ``levels[i]`` of variable ``variables[i]``, less ``shift @ e`` where e enters
    through its derivative. `highest` gives each variable's next derivative from the state.
    If P had to be reduced, the states have no such meaning and `plain` is false.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    variables: Array
    levels: Array
    shift: Array
    highest: Array
    plain: bool


def state_space(P: Array, Q: Array, R: Array, W: Array, groups: tuple[int, ...] = ()) -> StateSpace:
    """Realise P(s) v = Q(s) e, y = R(s) v + W(s) e. Each is indexed [power, row, column].

    The states are the derivatives of each variable below its highest in P (Wolovich's controller form).
    A variable that P never differentiates, such as a massless coordinate, is condensed out.
    """
    P, R, lost = _column_reduced(P, R)
    plain = lost == 1
    degrees = column_degrees(P)
    size = len(degrees)
    group = np.repeat(np.arange(len(groups)), groups) if groups else np.zeros(size, int)
    limits.require(degrees.sum(), limits.DENSE_STATES, "states in a method that needs dense matrices")
    variables = np.repeat(np.arange(size), degrees)
    levels = np.arange(len(variables)) - np.repeat(np.cumsum(degrees) - degrees, degrees)
    order = np.lexsort((variables, levels, group[variables]))
    variables, levels = variables[order], levels[order]
    states, inputs = len(variables), Q.shape[2]

    # Each signal is a row [on the state | on e | on e' | ...].
    length = len(Q) + len(R) + len(W)
    rows, leading, columns = equilibrate(P[degrees, :, np.arange(size)].T)
    forcing = np.hstack([-P[levels, :, variables].T, *Q, np.zeros((size, (length - len(Q)) * inputs))])
    highest = np.linalg.solve(leading, forcing / rows[:, None]) / columns[:, None]
    sizes = np.abs(highest)
    if not plain:  # the solution has cancellations of its own
        sizes = np.abs(np.linalg.inv(leading)) @ np.abs(forcing / rows[:, None]) / columns[:, None]
    pool = np.vstack([np.eye(states, forcing.shape[1]), highest])
    place = np.tile(states + np.arange(size), (len(P) + len(R), 1))
    place[levels, variables] = np.arange(states)
    flow = pool[place[levels + 1, variables]]
    flow_sizes = np.vstack([pool[:states], sizes])[place[levels + 1, variables]]

    def differentiate(signals: Array, flow: Array) -> Array:
        result = signals[:, :states] @ flow
        result[:, states + inputs :] += signals[:, states : result.shape[1] - inputs]
        return np.asarray(result)

    output = np.hstack([np.zeros((W.shape[1], states)), *W, np.zeros((W.shape[1], (length - len(W)) * inputs))])
    summands = np.abs(output)
    beyond, beyond_summands = np.zeros_like(output), np.zeros_like(output)
    for excess in reversed(range(len(R) - degrees.min(initial=len(R)))):  # Horner's rule in d/dt
        beyond, beyond_summands = differentiate(beyond, flow), differentiate(beyond_summands, flow_sizes)
        reached = np.flatnonzero(degrees + excess < len(R))
        weights = R[degrees[reached] + excess, :, reached].T
        beyond = beyond + weights @ highest[reached]
        beyond_summands = beyond_summands + np.abs(weights) @ sizes[reached]
    output, summands = output + beyond, summands + beyond_summands
    low = levels < len(R)
    output[:, np.flatnonzero(low)] += R[levels[low], :, variables[low]].T

    def split(signals: Array) -> Array:
        return signals[:, states:].reshape(len(signals), length, inputs).transpose(1, 0, 2).copy()

    A, C, B, D, summands = flow[:, :states], output[:, :states], split(flow), split(output), split(summands)
    for power in range(len(Q) - 1, 0, -1):  # x - B[power] e^(power - 1) is a state that needs no such derivative
        B[power - 1] += A @ B[power]
        D[power - 1] += C @ B[power]
        summands[power - 1] += np.abs(C) @ np.abs(B[power])
    D[np.abs(D) <= CANCELLED * lost * summands] = 0
    used = 1 + np.flatnonzero(D.any(axis=(1, 2))).max(initial=0)
    return StateSpace(A, B[0], C, D[:used], variables, levels, B[1], highest[:, :states], plain)


def column_degrees(P: Array) -> Array:
    """The highest power of s in each column; -1 for an empty one."""
    return np.asarray(np.where(P.any(axis=1), np.arange(len(P))[:, None], -1).max(axis=0))


def _column_reduced(P: Array, R: Array) -> tuple[Array, Array, float]:
    """Combine columns until their leading coefficients are independent. det P does not change.

    The number is the factor by which rounding errors have grown, and 1 only if nothing was combined.
    """
    size, lost = P.shape[1], 1.0
    while size:
        degrees = column_degrees(P)
        if degrees.min() < 0:
            raise IllPosedError(
                "the model is ill-posed: without its delayed terms, its equations do not fix its variables"
            )
        _, leading, columns = equilibrate(P[degrees, :, np.arange(size)].T)
        singular = np.linalg.svd(leading, compute_uv=False)
        regular = singular[singular > 8 * size * EPS * lost * singular[0]]
        if len(regular) == size:
            break
        lost = min(max(lost, 8 * singular[0] / regular[-1]), MOST_LOST)
        null = np.linalg.svd(leading)[2][-1]
        involved = np.flatnonzero(np.abs(null) > CANCELLED * max(size, lost))
        target = int(max(involved, key=lambda column: (degrees[column], abs(null[column]))))
        weights = null[involved] / columns[involved] * (columns[target] / null[target])
        gaps = degrees[target] - degrees[involved]
        P, R = (_combined(X, target, involved, weights, gaps, CANCELLED * lost) for X in (P, R))
        P[degrees[target] :, :, target] = 0
    return P, R, lost


def _combined(X: Array, target: int, columns: Array, weights: Array, gaps: Array, noise: float) -> Array:
    """X with its `target` column replaced by the sum of ``weight * s**gap * column``."""
    result = np.pad(X, ((0, gaps.max()), (0, 0), (0, 0)))
    total, summands = np.zeros((2, *result.shape[:2]))
    for column, weight, gap in zip(columns, weights, gaps, strict=True):
        total[gap : gap + len(X)] += weight * X[:, :, column]
        summands[gap : gap + len(X)] += np.abs(weight * X[:, :, column])
    result[:, :, target] = np.where(np.abs(total) > noise * summands, total, 0)
    return np.asarray(result[: 1 + np.flatnonzero(result.any(axis=(1, 2))).max(initial=0)])
