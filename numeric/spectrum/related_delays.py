"""Whole-number relations between delays, and the phases of exp(-s delays) that they allow.

A set of relations is given by its `directions`: the phases are ``directions @ t``, for any real vector t.
"""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy

from ..arrays import EPS, Array

SAME = 16 * EPS  # relative; a relation that holds this well was meant, since each delay is rounded once or twice
FINEST_STEP = 100_000  # delays with a finer common step than longest / this have none
LARGEST_COEFFICIENT = 12
COMBINATIONS = 20_000  # tried for each delay; the more delays there are, the smaller the coefficients
SAMPLES_PER_DIRECTION = 256


def multiples_of_step(delays: Array) -> Array | None:
    """The delays as whole multiples of their largest common step, if they have one."""
    shares = delays / delays.max()
    parts = math.lcm(*(Fraction(share).limit_denominator(FINEST_STEP).denominator for share in shares))
    if parts > FINEST_STEP:
        return None
    multiples = np.rint(shares * parts)
    return multiples.astype(int) if (np.abs(multiples - shares * parts) <= SAME * multiples).all() else None


def related_directions(delays: Array) -> Array:
    """Keep every relation with small coefficients, as between h and 2 h, or h1, h2 and 2 h1 + h2."""
    basis: list[float] = []
    directions = np.zeros((len(delays), len(delays)))
    for index in np.argsort(delays):
        combination = _combination(float(delays[index]), np.array(basis)) if basis else None
        if combination is None:
            directions[index, len(basis)] = 1
            basis.append(float(delays[index]))
        else:
            directions[index, : len(basis)] = combination
    return directions[:, : len(basis)]


def _combination(delay: float, basis: Array) -> Array | None:
    """Simple fractions x with ``x @ basis = delay``."""
    trials = _small_vectors(len(basis))
    divisors, others = trials[:, 0], trials[:, 1:]
    first = np.rint((divisors * delay - others @ basis[1:]) / basis[0])
    whole = np.column_stack([first, others])
    exact = np.abs(whole @ basis - divisors * delay) <= SAME * divisors * delay
    fits = np.flatnonzero(exact & (np.abs(first) <= 2 * LARGEST_COEFFICIENT))
    return np.asarray(whole[fits[0]] / divisors[fits[0]]) if len(fits) else None


@lru_cache
def _small_vectors(length: int) -> Array:
    """Whole vectors whose first entry is positive."""
    bound = min(int((COMBINATIONS ** (1 / length) - 1) / 2), LARGEST_COEFFICIENT)
    if bound:
        return np.array(list(itertools.product(range(1, bound + 1), *[range(-bound, bound + 1)] * (length - 1))))
    units = np.eye(length, dtype=int)
    pairs = itertools.combinations_with_replacement([0 * units[0], *units[1:]], 2)
    return np.array([units[0] + first + second for first, second in pairs])


def summed_directions(delays: Array) -> Array:
    """Keep only that a delay is the sum of two others. In h, 2 h, 3 h that is no sign of a common origin."""
    units = np.eye(len(delays))
    steps = delays / delays.min()
    if (np.abs(steps - np.rint(steps)) <= SAME * steps).all():
        return units
    first, second = np.triu_indices(len(delays), 1)
    pair, total = np.nonzero(np.abs((delays[first] + delays[second])[:, None] - delays) <= SAME * delays)
    if not len(pair):
        return units
    relations = units[first[pair]] + units[second[pair]] - units[total]
    return np.asarray(scipy.linalg.null_space(relations.T @ relations, rcond=1e-10))


def random_phases(directions: Array) -> Array:
    """Phases [sample, delay], spread evenly over all that the relations allow. They are the same at each call."""
    count = directions.shape[1]
    # Fractional directions close up only after many turns.
    return np.random.default_rng(0).uniform(0, 100 * math.tau, (SAMPLES_PER_DIRECTION * count, count)) @ directions.T


def line_phases(multiples: Array, per_turn: int) -> Array:
    """Phases [sample, delay] along half a period of commensurate delays. The other half is its mirror image."""
    count = per_turn * int(multiples.max())
    return np.asarray(np.outer(np.arange(count // 2 + 1), multiples) % count * (math.tau / count))
