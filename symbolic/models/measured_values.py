"""Measured frequency responses, checked once and brought to one form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ..algebra.names import printable
from .measured_units import FREQUENCY_UNITS, INVERSES

FEWEST = 8


@dataclass(frozen=True)
class Reading:
    """How one file was read: its `unit` of frequency, its `kind` of response, and what each column was taken for.

    `columns` pairs the file's own label with its meaning, and is empty if they were taken by position.
    `notes` say what was assumed, overridden or turned.
    """

    file: str
    unit: str
    kind: str
    columns: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        shown = [f"'{printable(label, 40)}' as {meaning}" for label, meaning in self.columns[:8]]
        columns = ", ".join(shown + [f"and {len(self.columns) - 8} more"] * (len(self.columns) > 8))
        parts = [f"{self.file}: {self.kind}, frequency in {self.unit}", columns, *self.notes]
        return printable("; ".join(filter(None, parts)))


def read_measurement(
    frequencies: Any, values: Any, unit: str, kind: str, coherence: Any = None
) -> tuple[Array, Array, Array | None]:
    """Rising frequencies in rad/s, then motion over force and its coherence, indexed [frequency, output, input].

    The line at frequency 0 is dropped: a mobility or an accelerance has no receptance there.
    """
    try:
        if np.iscomplexobj(frequencies):
            raise ValueError
        w, H = np.array(frequencies, float).squeeze(), np.array(values, complex)
    except (TypeError, ValueError):
        raise InputError("a measurement needs a list of real frequencies and an array of complex values") from None
    limits.require(H.size, limits.GRID_POINTS, "measured values")
    H = by_frequency(H, w, "values")
    if not (usable := (w >= 0) & (w < np.inf)).all():
        raise InputError(
            f"frequency number {np.argmin(usable) + 1} is {w[np.argmin(usable)]:g}: it is missing or negative"
        )
    order = np.argsort(w, kind="stable")
    order = order[w[order] > 0]
    coherence = None if coherence is None else _coherence(coherence, w, H.shape, order)
    w, H = w[order], H[order]
    if kind in INVERSES:
        if min(H.shape[1:]) > 1:
            raise InputError(
                f"a matrix of {kind} has two readings, the inverse of the {INVERSES[kind]} matrix or of each of "
                f"its entries; invert it as it was meant, and give kind='{INVERSES[kind]}'"
            )
        with np.errstate(all="ignore"):
            H = np.where(np.isfinite(H), 1 / H, np.nan)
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
    kept = np.delete(np.arange(len(w)), repeated)
    return w[kept] * FREQUENCY_UNITS[unit], H[kept], None if coherence is None else coherence[kept]


def by_frequency(array: Array, w: Array, what: str) -> Array:
    """Indexed [frequency, output, input]. The frequency runs along the first axis that fits of: first, last, middle."""
    axes = [axis for axis in (0, -1, 1)[: array.ndim] if array.shape[axis] == w.size]
    if w.ndim != 1 or array.ndim > 3 or not axes or not array.size:
        raise InputError(f"there are {w.size} frequencies, but the {what} have the shape {array.shape}")
    return np.moveaxis(array, axes[0], 0)[(..., *[None] * (3 - array.ndim))]


def _coherence(given: Any, w: Array, shape: tuple[int, ...], lines: Array) -> Array:
    """At these lines. One coherence may serve all inputs, or all responses. Where it is no number, it is 0."""
    try:
        array = np.array(given, complex)
        array = np.broadcast_to(by_frequency(array, w, "coherences"), shape)[lines]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("the coherence needs a number at each frequency, for all responses or for each") from None
    if (outside := (array.imag != 0) | (array.real < 0) | (array.real > 1.01)).any():
        raise InputError(f"a coherence lies between 0 and 1, but one is {np.real_if_close(array[outside][0]):g}")
    return np.asarray(np.nan_to_num(array.real).clip(0, 1))
