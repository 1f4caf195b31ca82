"""The poles of a transfer matrix that is known only as a callable."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Array
from .clusters import NODES, groups

SEARCHED = 10.0 ** np.arange(-6, 10, 0.125) * 1.0371  # rad/s; off the round numbers, where poles like to sit
SAMPLES = 500
ACCURATE = 1e-7


class Poles(NamedTuple):
    """`values` repeats each pole by its McMillan degree. If `complete`, they explain H on the whole axis."""

    values: Array
    complete: bool


def find_poles(H: Callable[[Array], Array]) -> Poles:
    """Locate the poles with a rational fit (AAA), then confirm and refine each by integrals round it (Beyn)."""
    size = np.log(np.linalg.norm(H(1j * SEARCHED), axis=(1, 2)) + 1e-300)
    bends = SEARCHED[1:-1][~(np.abs(np.diff(size, 2)) < 1e-3)]
    low, high = (bends[0], bends[-1]) if len(bends) else (0.1, 10)
    s = 1j * np.geomspace(low, high, SAMPLES)
    values = H(s)
    mixed = np.einsum("poi,oi->p", values, np.random.default_rng(0).uniform(1, 2, values.shape[1:]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = scipy.interpolate.AAA(np.append(s, -s), np.append(mixed, mixed.conj()), rtol=1e-13, max_terms=120)
    guesses = fit.poles()
    guesses = guesses[np.abs(guesses) < 100 * high]
    centres = np.array([group.mean() for group in groups(guesses, 1e-4 * (np.abs(guesses) + 10 * low))], complex)
    poles, rest = [], values.copy()
    for centre in centres:
        gaps = np.abs(centres - centre)
        radius = 0.3 * gaps[gaps > 0].min(initial=abs(centre) + low)
        ring = H(centre + radius * NODES)
        moments = np.einsum("poi,kp->koi", ring, NODES ** np.arange(1, 7)[:, None]) / len(NODES)
        hankel, shifted = (np.block([[moments[i + j + k] for j in range(3)] for i in range(3)]) for k in (0, 1))
        if not np.isfinite(hankel).all():
            continue
        U, singular, Vt = np.linalg.svd(hankel)
        rank = int(np.sum(singular > 1e-9 * np.abs(ring).max()))
        inside = np.linalg.eigvals(U[:, :rank].conj().T @ shifted @ Vt[:rank].conj().T / singular[:rank])
        for group in groups(inside, 1e-5) if rank else ():
            poles += [centre + radius * group.mean()] * len(group)
        if rank:
            ratios = (radius / (s - centre))[:, None] ** np.arange(1, 7)
            rest -= np.einsum("pk,koi->poi", ratios, moments)
    complete = (
        np.abs(rest - rest[-1]).max(axis=(1, 2)) <= 1e-5 * np.abs(values).max(axis=(1, 2)) + 1e-9 * np.abs(values).max()
    )
    found = np.array(poles, complex)
    tiny = ACCURATE * (np.abs(found) + low)
    upper = np.where(np.abs(found.real) < 1e-4 * tiny, 0, found.real) + 1j * np.where(
        np.abs(found.imag) < tiny, 0, found.imag
    )
    return Poles(np.concatenate([upper[upper.imag >= 0], upper[upper.imag > 0].conj()]), bool(complete.all()))
