"""The exact response of x' = A x + B e over one step, for an input e that is a polynomial."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array

ORDER = 13  # nodes in a step
NODES = (1 - np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))) / 2
NUDGE = 1e-13  # relative; a time this near a jump is read on the side where its step lies
INWARD = np.array([1, *[0] * (ORDER - 2), -1])
TAYLOR_TERMS, TAYLOR_NORM = 13, 0.25


def basis(shares: Array) -> Array:
    """The Chebyshev polynomials at these shares of a step, along a new last axis."""
    return np.asarray(np.cos(np.arccos(np.clip(2 * shares - 1, -1, 1))[..., None] * np.arange(ORDER)))


TO_SERIES = np.linalg.inv(basis(NODES))
"""From values at the nodes to Chebyshev coefficients."""


def tail(values: Array) -> Array:
    """The last two Chebyshev coefficients of values at the nodes, which estimate the error between the nodes."""
    return np.asarray(np.abs(values @ TO_SERIES[-2:].T).sum(axis=-1))


def interpolation(shares: Array) -> Array:
    """From values at the nodes to values at these shares."""
    return np.asarray(basis(shares) @ TO_SERIES)


@cache
def derivative() -> Array:
    """From values at the nodes to their derivative there, on a step of length 1."""
    return np.asarray(2 * basis(NODES)[:, :-1] @ np.polynomial.chebyshev.chebder(TO_SERIES))


@cache
def gauss(points: int) -> tuple[Array, Array]:
    """The points and weights of Gauss's rule on a step of length 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


@cache
def _tables() -> tuple[Array, Array, Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(ORDER + 1)
    points, powers = (points + 1) / 2, np.arange(TAYLOR_TERMS)
    factorials = np.array([math.factorial(power) for power in powers], float)
    moments = (1 - points) ** powers[:, None] / factorials[:, None] * weights / 2 @ interpolation(points)
    return (
        moments,
        factorials,
        interpolation(np.array([NODES / 2, (NODES + 1) / 2])),
        interpolation(np.outer(NODES, NODES)),
    )


class Propagator(NamedTuple):
    """Up to each node: exp(A t) - I as [node, state, state], and the response to each Lagrange polynomial of
    that stretch as [node, state, input, polynomial]."""

    growth: Array
    forced: Array

    @staticmethod
    def of(A: Array, B: Array, step: float) -> Propagator:
        """By scaling and squaring. Unlike one large exponential, this never extrapolates a polynomial."""
        moments, factorials, _, _ = _tables()
        halvings = max(0, math.ceil(math.log2(max(np.abs(A).sum(axis=0).max(initial=0) * step / TAYLOR_NORM, 1))))
        small = step / 2**halvings
        powers = [np.eye(len(A))]
        for _ in range(TAYLOR_TERMS - 1):
            powers.append(powers[-1] @ A * small)
        stack, reach = np.array(powers), NODES[:, None] ** np.arange(TAYLOR_TERMS)
        growth = np.tensordot(reach[:, 1:] / factorials[1:], stack[1:], 1)
        forced = np.einsum("ijk,jxe->ixek", (small * NODES[:, None] * reach)[:, :, None] * moments, stack @ B)
        result = Propagator(growth, forced)
        for _ in range(halvings):
            result = result.doubled()
        return result

    def doubled(self) -> Propagator:
        first, second = _tables()[2]
        early = self.forced @ first
        carried = (self.growth @ early.reshape(*early.shape[:2], early.shape[2] * ORDER)).reshape(early.shape)
        return Propagator(2 * self.growth + self.growth @ self.growth, early + carried + self.forced @ second)

    def from_nodes(self) -> Array:
        """The state at each node from the inputs at the nodes of the whole step: [node, state, input, node]."""
        return np.asarray(self.forced @ _tables()[3][:, None])
