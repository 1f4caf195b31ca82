"""One step of collocation at Radau's points, which is stiffly accurate and so takes algebraic equations too.

The unknowns are each variable's highest derivative at the nodes. A row's values are at the start and the nodes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ...arrays import EPS, Array
from ..propagator import basis
from .implicit import Implicit, evaluated, finite

ITERATIONS = 14
CONVERGED = 0.01  # of the error that a step may make
SLOW = 0.05  # a contraction no better than this is worth a fresh Jacobian
ROUNDING = 16 * EPS
LEAST_TRAVEL = 1e-4  # errors count beside how far a signal moves, so that a small swing about an equilibrium is kept
DENSE_UNKNOWNS = 200


class Reading(NamedTuple):
    """The arguments at the start and the nodes are `known`, plus `echo` times the step's own values of their rows.

    `noise` is the error to expect of each.
    """

    known: Array
    echo: Array
    noise: Array


class Step(NamedTuple):
    """`values` [row, point], and their error in units of the tolerance: infinite if Newton's method failed."""

    values: Array
    error: float
    arguments: Array


class Radau:
    """`controlled` marks the rows whose error counts."""

    def __init__(self, system: Implicit, nodes: int, tolerance: float, controlled: Array) -> None:
        self._system, self._nodes, self._tolerance, self._controlled = system, nodes, tolerance, controlled
        inner = scipy.special.roots_jacobi(nodes - 1, 1, 0)[0]
        self.shares = np.concatenate([[0], (inner + 1) / 2, [1]])
        self.to_series = np.zeros((basis(self.shares).shape[1], nodes + 1))
        self.to_series[: nodes + 1] = np.linalg.inv(basis(self.shares)[:, : nodes + 1])
        series = np.linalg.inv(basis(self.shares[1:])[:, :nodes])
        integrals = np.polynomial.chebyshev.chebint(series, lbnd=-1, scl=0.5)
        self._integral = basis(self.shares)[:, : nodes + 1] @ integrals * (self.shares > 0)[:, None]
        repeated = [np.vstack([basis(self.shares[:1])[:, :nodes] @ series, np.eye(nodes)])]
        for _ in range(system.depths.max()):
            repeated.append(self._integral @ repeated[-1][1:])
        self._from_unknowns = np.array(repeated)[system.depths]
        self._tails = np.where(
            system.depths[:, None, None] > 0, *(self.to_series[k - 1 : k + 1] for k in (nodes, nodes - 1))
        )

        self._inner = system.entries[1] < len(system.sources)
        self._lines, self._places = system.entries[:, self._inner]
        self._read = system.variables[system.sources]
        each = np.arange(nodes)
        rows = self._lines[:, None, None] * nodes + each[:, None]
        columns = self._read[self._places, None, None] * nodes + each
        self._pattern = tuple(part.ravel() for part in np.broadcast_arrays(rows, columns))
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], (3, len(system.orders), nodes))
        self._signs[0] = 1

    def interpolation(self, shares: Array) -> Array:
        return np.asarray(basis(shares) @ self.to_series)

    def step(self, state: Array, length: float, reading: Reading, travels: Array) -> Step | str:
        """From the rows' last values, or else why there is no such step. `travels` is how far they moved lately."""
        system, count = self._system, len(self._system.sources)
        spread = self._from_unknowns * length ** system.depths[:, None, None].astype(float)
        sensitivity = (reading.echo @ spread[system.sources])[self._places, 1:]
        values = self._first_guess(state, length)

        def arguments_of(values: Array) -> Array:
            arguments = reading.known.copy()
            arguments[:count] += (reading.echo @ values[system.sources, :, None])[:, :, 0]
            return arguments

        def change(forcing: Array) -> Array:
            unknowns = solve(forcing.reshape(len(forcing), -1).T).T.reshape(forcing.shape)
            return np.asarray((spread @ unknowns[:, system.variables, :, None])[..., 0])

        last, fresh, noise = 0.0, True, np.zeros(len(values))
        for iteration in range(ITERATIONS):
            arguments = arguments_of(values)
            residuals = system.residuals(arguments)
            if not np.isfinite(residuals).all():
                return "undefined"
            if fresh:
                partials = system.partials(arguments)
                if (factored := self._factored(partials[self._inner, 1:, None] * sensitivity)) is None:
                    if residuals.any():
                        return "singular"
                    return Step(values, 0.0, arguments)
                solve = factored
            if fresh and iteration:
                rough = ROUNDING * system.sizes(arguments)
                np.add.at(rough, system.entries[0], np.abs(partials) * reading.noise[system.entries[1], None])
                noise = np.abs(change(self._signs * rough[:, 1:])).max(axis=(0, 2))
            correction = change(residuals[None, :, 1:])[0]
            values = values - correction
            sizes = np.abs(values).max(axis=1)
            allowed = self._tolerance * np.maximum(travels, travel(values)) + ROUNDING * sizes + 1e-290
            moved = float((np.abs(correction).max(axis=1) / (CONVERGED * allowed + noise))[self._controlled].max())
            if moved <= 1 and iteration:
                break
            fresh, last = not moved < SLOW * last, moved
        else:
            return Step(values, np.inf, arguments)

        # The start is no node, so the equations there show what the nodes have missed.
        arguments = arguments_of(values)
        missed = np.zeros((1, len(residuals), self._nodes))
        missed[0, :, 0] = system.residuals(arguments)[:, 0]
        if not np.isfinite(missed).all():
            missed[:] = 0
        tails = np.abs(self._tails @ values[:, :, None]).sum(axis=(1, 2))
        errors = np.maximum(tails, np.abs(change(missed)[0]).max(axis=1) / 4)
        return Step(values, float((errors / (allowed + 2 * noise))[self._controlled].max()), arguments)

    def first_switch(self, step: Step) -> float | None:
        """The share of a step at which a switch first changes sign, if one does."""
        values = finite(evaluated(self._system.switches, step.arguments))
        signs = np.sign(values)
        changes = np.argwhere((signs[:, :-1] * signs[:, 1:] < 0).T)
        if not len(changes):
            return None
        gap, switch = changes[0]
        series = self.to_series @ values[switch]

        def value(share: float) -> float:
            return float(basis(np.array(share)) @ series)

        low, high = self.shares[gap : gap + 2]
        if value(low) * value(high) >= 0:  # it lies on a node, to rounding
            return float(min(low, high, key=lambda share: abs(value(share))))
        return float(scipy.optimize.brentq(value, low, high, xtol=EPS, disp=False))

    def _first_guess(self, state: Array, length: float) -> Array:
        """The highest derivatives are 0, which is safe however stiff the system is. Algebraic variables stay put."""
        system = self._system
        values = np.repeat(state[:, None], self._nodes + 1, axis=1)
        values[system.tops[system.orders > 0]] = 0
        for depth in range(2, system.depths.max() + 1):
            rows = np.flatnonzero(system.depths == depth)
            values[rows] += length * values[rows + 1, 1:] @ self._integral.T
        return values

    def _factored(self, blocks: Array) -> Callable[[Array], Array] | None:
        """The solver of Newton's equations, unless they are singular."""
        size, (rows, columns) = len(self._system.orders) * self._nodes, self._pattern
        scale = np.bincount(rows, np.abs(blocks).ravel(), size)
        if not ((scale > 0) & (scale < np.inf)).all():
            return None
        entries = blocks.ravel() / scale[rows]
        if size > DENSE_UNKNOWNS:
            try:
                factors = scipy.sparse.linalg.splu(scipy.sparse.csc_matrix((entries, (rows, columns)), (size, size)))
            except RuntimeError:
                return None
            return lambda right: np.asarray(factors.solve(right / scale[:, None]))
        matrix = np.bincount(rows * size + columns, entries, size * size).reshape(size, size)
        lu, pivots, singular = scipy.linalg.lapack.dgetrf(matrix)
        return None if singular else lambda right: scipy.linalg.lapack.dgetrs(lu, pivots, right / scale[:, None])[0]


def travel(values: Array) -> Array:
    """The size of each signal, beside which its errors are judged."""
    highest, lowest = values.max(axis=1), values.min(axis=1)
    return np.asarray(np.maximum(highest - lowest, LEAST_TRAVEL * np.maximum(highest, -lowest)))
