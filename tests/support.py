"""Case files and reference computations that share no code with the package."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

ROOT = Path(__file__).parent.parent


def cases(name):
    listed = json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text())
    return [pytest.param(case, id=case["name"]) for case in listed]


def public_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    return path


def collocation_roots(matrices, delays, order=40):
    """Eigenvalues of the Chebyshev collocation of x' = sum of A_k x(t - tau_k), rightmost first."""
    size, longest = len(matrices[0]), max(delays)
    nodes = np.cos(np.pi * np.arange(order + 1) / order)
    signs = np.r_[2, np.ones(order - 1), 2] * (-1.0) ** np.arange(order + 1)
    derivative = np.outer(signs, 1 / signs) / (nodes[:, None] - nodes + np.eye(order + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    generator = np.kron(derivative * 2 / longest, np.eye(size))
    to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, order))
    rows = np.polynomial.chebyshev.chebvander(1 - 2 * np.array(delays) / longest, order) @ to_series
    generator[:size] = sum(np.kron(row, A) for row, A in zip(rows, matrices, strict=True))
    values = scipy.linalg.eigvals(generator)
    return values[np.argsort(-values.real)]


def chain(masses):
    """M, C, K and B of example 3 in Dantas et al. (2020)."""
    beside = np.eye(masses, k=1) + np.eye(masses, k=-1)
    identity = np.eye(masses)
    return identity, 0.5 * identity - 0.2 * beside, 2 * identity - beside, identity[:, :1]
