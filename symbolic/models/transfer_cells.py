"""Telling a matrix of functions of s from a list of coefficients, a constant gain, and one function in brackets."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from ...numeric import limits
from ...numeric.errors import InputError
from ..notation.inputs import as_ratio
from ..notation.matrix_text import MATRIX_START, split_matrix
from .base import Model

Cells = list[list[Any]]
NESTED = (list, tuple, np.ndarray)
LIBRARIES = ("control.", "scipy.signal.", "sympy.physics.control.")
_LABEL = re.compile(r"[\s$]*\\?\w+\(s\)\s*=")
_CONTINUED = re.compile(r"[-+*/][ \t\r]*\n|\n\s*(?:[*/]|[-+]\s)")  # one expression on several lines
_LAPLACE = re.compile(r"(?<![A-Za-z_`])s(?![A-Za-z_0-9`])|\bhold\s*\(")


def cells_of(value: Any) -> Cells | None:
    """The rows of a matrix, or None for anything else. A flat list or a vector of numbers holds coefficients."""
    if isinstance(value, str):
        value = _split(value)
    elif isinstance(value, sympy.MatrixBase):
        value = value.tolist()
    elif isinstance(value, np.ndarray):
        is_vector = value.ndim < 2 or (value.ndim == 2 and 1 in value.shape and not holds_s(value.tolist()))
        value = None if is_vector else value.tolist()
    if not isinstance(value, (list, tuple)) or not any(map(_is_row, value)):
        return None
    for index, row in enumerate(value, 1):
        if not isinstance(row, NESTED) or len(row) != len(value[0]):
            found = len(row) if isinstance(row, NESTED) else "no list of"
            raise InputError(
                f"row {index} has {found} entries" + (f", but row 1 has {len(value[0])}" if index > 1 else "")
            )
    if not len(value[0]):
        raise InputError("the matrix is empty")
    limits.require(len(value) * len(value[0]), limits.TRANSFER_ENTRIES, "entries in a transfer matrix")
    return [list(row) for row in value]


def _is_row(item: object) -> bool:
    return isinstance(item, (list, tuple)) or (isinstance(item, np.ndarray) and item.size > 1)


def _split(text: str) -> Cells | None:
    """Square brackets also group terms, so text that reads as one function is one function."""
    body = text[label.end() :] if (label := _LABEL.match(text)) else text
    start = MATRIX_START.match(body)
    if not start or (_CONTINUED.search(body) and not re.search(r"[,;&]|\.\.\.", body)):
        return None
    depth, inside = 0, body[start.end() :].rstrip(" \t\r\n;'.$")
    for character in inside[:-1] if inside.startswith("[") else "":
        depth += (character == "[") - (character == "]")
        if not depth:
            return None
    cells = split_matrix(body)
    if len(cells) != 1:
        return cells or [[]]
    try:
        as_ratio(text)
    except InputError:
        return cells
    if len(cells[0]) > 1 and all("/" in cell and holds_s(cell) for cell in cells[0]):
        raise InputError("two readings: put commas between the entries of a row, or * between the factors of a product")
    return None


def holds_s(value: Any) -> bool:
    """Whether nested lists or their text have a function of s in them, and so are no matrix of constants."""
    if isinstance(value, (list, tuple, sympy.MatrixBase)):
        return any(map(holds_s, value))
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "OU" and holds_s(value.tolist())
    if isinstance(value, str):
        return bool(_LAPLACE.search(value))
    if isinstance(value, sympy.Expr):
        return any(name.name == "s" for name in value.free_symbols) and not value.has(AppliedUndef)
    return isinstance(value, Model) or hasattr(value, "den")


def is_transfer_matrix(value: Any) -> bool:
    """Whether a value that might be any model is a matrix with s in it."""
    return holds_s(value) and cells_of(value) is not None


def is_system(value: object) -> bool:
    """Whether it is a model that is more than one ratio, or a model of another library."""
    if isinstance(value, Model):
        return not value.ratio
    return any(kind.__module__.startswith(LIBRARIES) for kind in type(value).__mro__)
