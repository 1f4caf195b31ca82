"""Measured frequency responses, checked once and brought to one form."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ..algebra.names import unknown

UNITS = {"rad/s": 1.0, "hz": math.tau}
KINDS = {"receptance": 0, "mobility": 1, "accelerance": 2}
"""How often the displacement was differentiated."""
FEWEST = 8


def read_measurement(frequencies: Any, values: Any, unit: object, kind: object) -> tuple[Array, Array]:
    """Rising frequencies in rad/s, and the values as measured, indexed [frequency, output, input].

    The line at frequency 0 is dropped: a mobility or an accelerance has no receptance there.
    """
    for what, word, known in (("unit", unit, UNITS), ("kind", kind, KINDS)):
        if str(word).lower() not in known:
            raise unknown(what, word, ("rad/s", "Hz") if what == "unit" else known)
    try:
        if np.iscomplexobj(frequencies):
            raise ValueError
        w, H = np.array(frequencies, float).squeeze(), np.array(values, complex)
    except (TypeError, ValueError):
        raise InputError("a measurement needs a list of real frequencies and an array of complex values") from None
    if w.ndim != 1 or not 0 < H.ndim <= 3 or len(w) not in (H.shape[0], H.shape[-1]) or not H.size:
        raise InputError(f"there are {w.size} frequencies, but the values have the shape {H.shape}")
    limits.require(H.size, limits.GRID_POINTS, "measured values")
    H = H if len(H) == len(w) else np.moveaxis(H, -1, 0)
    H = H.reshape(*H.shape, *[1] * (3 - H.ndim))
    if not (usable := (w >= 0) & (w < np.inf)).all():
        raise InputError(
            f"frequency number {np.argmin(usable) + 1} is {w[np.argmin(usable)]:g}: it is missing or negative"
        )
    order = np.argsort(w, kind="stable")
    w, H = w[order][w[order] > 0], H[order][w[order] > 0]
    if not (finite := np.isfinite(H).all(axis=(1, 2))).all():
        raise InputError(
            f"the value at the frequency {w[np.argmin(finite)]:g} is missing or not finite; drop that line"
        )
    repeated = np.flatnonzero(np.diff(w) == 0)
    for index in repeated[(H[repeated] != H[repeated + 1]).any(axis=(1, 2))]:
        raise InputError(f"the frequency {w[index]:g} is repeated with different values; average them or drop one")
    if len(w) - len(repeated) < FEWEST or not H.any():
        raise InputError(
            f"a measurement needs at least {FEWEST} positive frequencies, and values that are not all zero"
        )
    return np.delete(w, repeated) * UNITS[str(unit).lower()], np.delete(H, repeated, axis=0)
