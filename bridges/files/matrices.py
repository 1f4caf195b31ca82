"""Matrices in files: MATLAB, Octave, NumPy, Matrix Market, spreadsheets and text."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...numeric.arrays import Matrix
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from .formats.contents import contents
from .formats.variables import numeric, selected
from .grids import Grid, grid_numbers

_REFERENCE = re.compile(r"(.+\.(?:mat|npy|npz|mtx|mm|csv|tsv|txt|dat|xlsx?|xlsm|ods|uff|unv))(?::(.+))?", re.IGNORECASE)


def split_reference(text: str) -> tuple[str, str | None] | None:
    """(file, variable) if `text` names a file, as in ``plant.mat:K``."""
    match = _REFERENCE.fullmatch(text.strip()) if len(text) < 1000 else None
    return match and (match[1].replace("\\", "/"), match[2])


def read_matrix(path: Path, variable: str | None = None, *, square: bool = False) -> Matrix:
    """The matrix in a file, or its `variable` or sheet if it holds several."""
    with contents(path, variable) as (value, stacked_along):
        if isinstance(value, Grid):
            return grid_numbers(value, square=square)
        if isinstance(value, dict) and not variable:
            variable, value = next(iter(value), ""), selected(value, None)
        if isinstance(value, dict):
            raise InputError(f"it holds a structure: name a field, as in {printable(variable, 40)}.field")
        matrix = numeric(value)
        return np.moveaxis(matrix, stacked_along, 0) if matrix.ndim == 3 else matrix
