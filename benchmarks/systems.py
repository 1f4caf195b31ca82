"""The systems that the benchmarks share."""

import json
from pathlib import Path

import numpy as np
import scipy.sparse

import delaykit as dk

ROOT = Path(__file__).parent.parent


def case(file: str, name: str) -> dict:
    return next(c for c in json.loads((ROOT / "tests/cases" / f"{file}.json").read_text()) if c["name"] == name)


def dense(states: int, decimals: int | None = None) -> np.ndarray:
    """A0 and A1 of a random system that is stable without delay, and that a delay upsets."""
    A0, A1 = np.random.default_rng(states).normal(size=(2, states, states)) / np.sqrt(states)
    A1 -= 0.5 * np.eye(states)
    A0 -= (np.linalg.eigvals(A0 + A1).real.max() + 0.3) * np.eye(states)
    return np.array([A0, A1]) if decimals is None else np.round([A0, A1], decimals)


def chain(masses: int) -> dk.Feedback:
    """The chain of Dantas et al. (2020, example 3) with sparse matrices, under delayed PD control."""
    C, K = (scipy.sparse.diags([b, a, b], [-1, 0, 1], (masses, masses)) for a, b in ((0.5, -0.2), (2.0, -1.0)))
    first = np.eye(masses, 1)
    plant = dk.SecondOrder(scipy.sparse.eye(masses), C, K, first, sensors=first.T)
    return dk.feedback(plant, dk.PID(kp=0.3, kd=0.5, delay=0.5))


def first_order_chain(masses: int) -> np.ndarray:
    """The same loop as two plain matrices."""
    plant = chain(masses).plant
    A0 = np.block([[np.zeros((masses, masses)), np.eye(masses)], [-plant.K, -plant.C]])
    A1 = np.zeros_like(A0)
    A1[masses, [0, masses]] = -0.3, -0.5
    return np.array([A0, A1])
