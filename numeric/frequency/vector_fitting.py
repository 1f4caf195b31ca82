"""A stable rational fit to a frequency response, by vector fitting (Gustavsen and Semlyen 1999)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Array

ITERATIONS = 12
MOST_PAIRS, MOST_SAMPLES = 30, 3000
WORTHWHILE = 0.7  # a further pair of poles must cut the error to this share
EXACT = 1e-9
SECOND_SHAPE = 0.05  # a residue whose second singular value is below this share of the first is one mode


class Rational(NamedTuple):
    """C (sI - A)^-1 B, and its weighted root-mean-square error relative to the data."""

    A: Array
    B: Array
    C: Array
    error: float


def _basis(s: Array, poles: Array) -> Array:
    """Partial fractions with real coefficients: one for each real pole, and two for each one above the axis."""
    direct, mirror = 1 / (s[:, None] - poles), 1 / (s[:, None] - poles.conj())
    return np.hstack([direct + mirror, 1j * (direct - mirror)[:, poles.imag > 0]])


def _least_squares(matrix: Array, sides: Array) -> Array:
    real = np.vstack([matrix.real, matrix.imag])
    norms = np.linalg.norm(real, axis=0) + 1e-300
    return np.asarray(np.linalg.lstsq(real / norms, np.vstack([sides.real, sides.imag]))[0] / norms[:, None])


def _residues(coefficients: Array, poles: Array) -> Array:
    residues = coefficients[: len(poles)].astype(complex)
    residues[poles.imag > 0] += 1j * coefficients[len(poles) :]
    return residues


def _relocated(s: Array, data: Array, weights: Array, poles: Array) -> Array:
    """The zeros of the sigma for which sigma H is best fitted with these poles, mirrored into the left half-plane."""
    basis = _basis(s, poles) * weights[:, None]
    own = np.linalg.qr(np.vstack([basis.real, basis.imag]))[0]
    rows = []
    for entry in data.T:  # each entry's own residues are projected out
        block = np.c_[-basis * entry[:, None], weights * entry]
        block = np.vstack([block.real, block.imag])
        rows.append(np.linalg.qr(block - own @ (own.T @ block), mode="r"))
    stacked = np.vstack(rows)
    residues = _residues(_least_squares(stacked[:, :-1], stacked[:, -1:]), poles)
    A, B, C = _realised(poles, residues[:, :, None])
    zeros = np.linalg.eigvals(A - B @ C).astype(complex)
    zeros = zeros[zeros.imag >= 0]
    return np.asarray(-np.maximum(np.abs(zeros.real), 1e-9 * np.abs(s).min()) + 1j * zeros.imag)


def _realised(poles: Array, residues: Array) -> tuple[Array, Array, Array]:
    """The sum of R / (s - p) and its conjugate, with one mode for each shape in each residue R."""
    As, Bs, Cs = [], [], []
    for pole, residue in zip(poles, residues, strict=True):
        U, singular, Vt = np.linalg.svd(residue if pole.imag else residue.real)
        for k in np.flatnonzero(singular >= SECOND_SHAPE * singular[0]):
            b, c = Vt[k] * np.sqrt(singular[k]), 2 * U[:, k] * np.sqrt(singular[k])
            states = 2 if pole.imag else 1
            As.append(np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])[:states, :states])
            Bs.append(np.array([b.real, b.imag])[:states])
            Cs.append(np.array([c.real, -c.imag])[:states].T)
    return scipy.linalg.block_diag(*As), np.vstack(Bs), np.hstack(Cs)


def fit_residues(frequencies: Array, values: Array, weights: Array, poles: Array) -> Rational:
    """The best model with these poles, of which those below the real axis are implied."""
    s, data = 1j * frequencies, values.reshape(len(values), -1) * weights[:, None]
    residues = _residues(_least_squares(_basis(s, poles) * weights[:, None], data), poles)
    A, B, C = _realised(poles, residues.reshape(-1, *values.shape[1:]))
    modes, V = np.linalg.eig(A)
    fitted = ((C @ V) / (s[:, None, None] - modes) @ np.linalg.solve(V, B)).reshape(data.shape) * weights[:, None]
    return Rational(A, B, C, float(np.linalg.norm(fitted - data) / np.linalg.norm(data)))


def vector_fit(frequencies: Array, values: Array, weights: Array, pairs: int | None = None) -> Rational:
    """Add a pair of poles where the misfit is largest, until there are `pairs` or the error stops falling."""
    chosen = slice(None, None, -(-len(frequencies) // MOST_SAMPLES))
    s, data, weight = 1j * frequencies[chosen], values[chosen].reshape(-1, values[0].size), weights[chosen]
    poles, misfit, best, idle = np.zeros(0, complex), data * weight[:, None], None, 0
    for _ in range(pairs or min(MOST_PAIRS, len(s) // 3)):
        poles = np.append(poles, s[np.linalg.norm(misfit, axis=1).argmax()] * (1 + 0.01j))
        for _ in range(ITERATIONS):
            poles = _relocated(s, data, weight, poles)
        basis = _basis(s, poles) * weight[:, None]
        misfit = data * weight[:, None] - basis @ _least_squares(basis, data * weight[:, None])
        fit = fit_residues(frequencies, values, weights, poles)
        # While most of the response is still unexplained, each mode may take away only a small share of it.
        improved = best is None or fit.error < best.error * (WORTHWHILE if best.error < 0.3 else 1)
        best, idle = (fit, 0) if improved or pairs else (best, idle + 1)
        if not pairs and (idle == 3 or fit.error < EXACT):
            break
    assert best
    return best
