"""What a file holds, by its suffix and its first bytes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ....numeric.errors import InputError
from ....symbolic.algebra.names import printable
from ....symbolic.notation.inputs import reading
from ....symbolic.notation.matrix_text import split_matrix
from ..grids import sheet_grid, text_grid
from ..reading import parsing, read_bytes, read_text
from .hdf5 import read_hdf5
from .market import read_market
from .matlab import read_mat
from .numpy_files import read_npy, read_npz
from .octave import VARIABLE, read_octave
from .variables import selected
from .workbooks import read_workbook

_HDF5 = b"\x89HDF"
_BRACKET = re.compile(r"(?:[ \t]*(?:%.*)?\n)*[ \t]*(?:\w+[ \t]*=\s*)?(?=\[[-+.,\s0-9\[])")


class Contents(NamedTuple):
    value: Any
    """A `Grid`, or `Variables`, or one of their values."""
    stacked_along: int = 0


@contextmanager
def contents(path: Path, variable: str | None) -> Iterator[Contents]:
    """The sheet or value called `variable`, or else all there is. Errors inside the block name the file."""
    suffix = path.suffix.lower()
    with reading(printable(path.name, 80)), parsing(suffix or "text"):
        if suffix in (".xls", ".ods"):
            raise InputError("this kind of spreadsheet cannot be read; save it as .xlsx or .csv")
        if suffix in (".xlsx", ".xlsm"):
            yield Contents(read_workbook(read_bytes(path), variable))
            return
        value, axis = _binary(path, suffix) or _text(path, suffix)
        if variable and isinstance(value, dict):
            value = selected(value, variable)
        elif variable and (suffix, variable) != (".mat", path.stem):  # MATLAB names bare numbers after their file
            raise InputError(f"this file holds one matrix, so it has no '{printable(variable, 40)}'")
        yield Contents(value, axis)


def _binary(path: Path, suffix: str) -> Contents | None:
    if suffix in (".npy", ".npz"):
        return Contents((read_npy if suffix == ".npy" else read_npz)(read_bytes(path)))
    if suffix != ".mat":
        return None
    data = read_bytes(path)
    if data.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise InputError("Octave's binary and zipped forms cannot be read; save it again with -v7 or -text")
    if data.startswith((b"MATLAB 7.3", _HDF5)) or data[512:516] == _HDF5:
        return Contents(read_hdf5(data), -1)
    if data.startswith(b"MATLAB") or data[124:128] in (b"\0\1IM", b"\1\0MI") or b"\0\0" in data[:4]:
        return Contents(read_mat(data), -1)
    return None


def _text(path: Path, suffix: str) -> Contents:
    text = read_text(path)
    if suffix in (".mtx", ".mm") or text.lstrip()[:14].lower() == "%%matrixmarket":
        return Contents(read_market(text))
    if (first := VARIABLE.search(text)) and re.search("matrix|scalar|struct|string|range|bool|cell|handle", first[2]):
        return Contents(read_octave(text), -1)
    if bracket := _BRACKET.match(text):
        return Contents(sheet_grid(list(enumerate(split_matrix(text[bracket.end() :]), 1))))
    return Contents(text_grid(text))
