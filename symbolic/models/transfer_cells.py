"""Telling a matrix of functions of s from a list of coefficients, a constant gain, and one function in brackets."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from ...numeric import limits
from ...numeric.errors import DelayKitWarning, InputError
from ..notation.inputs import as_statement
from ..notation.matrix_text import split_matrix
from .base import Model

Cells = list[list[Any]]
NESTED = (list, tuple, np.ndarray)
LIBRARIES = ("control.", "scipy.signal.", "sympy.physics.control.")
_LABEL = re.compile(r"[\s$]*\\?\w+(?:\(s\))?\s*=")
_BRACKETS = re.compile(r"%.*|`[^`]*`|\](?:\.?')?|[\[(){},;]|\.\.\.")
_LATEX = re.compile(
    r"(?:\\left\s?[\[(]\s*)?\\begin\{(?:[bp]?matrix|array\}\s*\{[clr|\s]*)\}(.*?)"
    r"\\end\{(?:[bp]?matrix|array)\}(?:\s*\\right\s?[\])])?",
    re.DOTALL,
)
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
    """A matrix in text, with any factor that stands before or after it put into each entry."""
    body = (text[label.end() :] if (label := _LABEL.match(text)) else text).strip(" \t\r\n;$")
    if len(text) > limits.EXPRESSION_LENGTH or body.count(r"\begin") > 1 or "=" in re.sub(r"%.*|`[^`]*`", "", body):
        return None
    if latex := _LATEX.search(body):
        cells, (start, end) = split_matrix(rf"\begin{{matrix}}{latex[1]}\end{{matrix}}"), latex.span()
    elif span := _bracketed(body):
        start, end = span
        cells = split_matrix(body[start:end])
    else:
        return None
    before, after = body[:start].strip(), _code(body[end:])
    if not before + after:
        return (cells or [[]]) if latex or len(cells) != 1 or _is_row_text(text, cells[0]) else None
    left = before + "*" * (before not in ("", "-") and not before.endswith(("*", "·", r"\cdot")))
    right = "*" * (bool(after) and not after.startswith(("*", "/", "·", r"\cdot"))) + after
    if before.endswith(("/", "^", "+")) or after.startswith(("^", "+", "-")) or as_statement(f"{left}1{right}").is_sum:
        raise InputError("only a factor may stand beside a matrix in text; add or connect the models themselves")
    return [[cell if cell == "0" else f"{left}({cell}){right}" for cell in row] for row in cells]


def _bracketed(body: str) -> tuple[int, int] | None:
    """Where the matrix stands. Square brackets also group terms: those hold no separator, or are all of the text."""
    depth, start, separated = 0, 0, False
    for piece in _BRACKETS.finditer(body):
        mark = piece[0][0]
        if mark in "([{":
            start, separated = (start, separated) if depth else (piece.start(), False)
            depth += 1
        elif mark in ")]}":
            depth -= 1
            if not depth and body[start] == "[":
                is_all = not body[:start] and not _code(body[piece.end() :])
                if separated or (is_all and not _CONTINUED.search(body)):
                    return start, piece.end()
        separated |= mark in ",;" or piece[0] == "..."
    return None


def _code(ending: str) -> str:
    """Without MATLAB's comments and closing semicolon."""
    return re.sub(r"%.*", "", ending).strip(" \t\r\n;.")


def _is_row_text(text: str, cells: list[str]) -> bool:
    """Text that reads as one function is one function, unless it is a row of fractions."""
    try:
        as_statement(text)
    except InputError:
        return True
    if len(cells) == 1 or not all("/" in cell and holds_s(cell) for cell in cells):
        return False
    message = f"this is read as a row of {len(cells)} entries; put commas between them, or else an operator"
    warnings.warn(message, DelayKitWarning, stacklevel=2)
    return True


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
