"""Matrices in files: MATLAB, NumPy, Matrix Market, spreadsheets and text."""

from __future__ import annotations

import io
import math
import re
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ...numeric import limits
from ...numeric.arrays import Array, Matrix
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.matrices.entries import require_size
from ...symbolic.notation.inputs import reading
from ...symbolic.notation.matrix_text import split_matrix
from .formats.market import read_market
from .formats.variables import chosen, numeric
from .formats.workbooks import read_workbook
from .grids import grid_numbers, sheet_grid, text_grid
from .reading import open_archive, read_bytes, read_text
from .reading import parsing as parsing

_REFERENCE = re.compile(r"(.+\.(?:mat|npy|npz|mtx|mm|csv|tsv|txt|dat|xlsx?|xlsm|ods|uff|unv))(?::(.+))?", re.IGNORECASE)


def split_reference(text: str) -> tuple[str, str | None] | None:
    """(file, variable) if `text` names a file, as in ``plant.mat:K``."""
    match = _REFERENCE.fullmatch(text.strip()) if len(text) < 1000 else None
    return match and (match[1].replace("\\", "/"), match[2])


def read_matrix(path: Path, variable: str | None = None, *, square: bool = False) -> Matrix:
    """The matrix in a file, or its `variable` or sheet if it holds several."""
    suffix = path.suffix.lower()
    with reading(printable(path.name, 80)):
        if suffix in (".xls", ".ods"):
            raise InputError("this kind of spreadsheet cannot be read; save it as .xlsx or .csv")
        if suffix in _NAMED:
            with parsing(suffix):
                return _NAMED[suffix](read_bytes(path), variable)
        if variable:
            raise InputError(f"a {suffix} file holds one matrix, so it has no '{printable(variable, 40)}'")
        if suffix == ".npy":
            with parsing(suffix):
                return _read_npy(read_bytes(path))
        text = read_text(path)
        if suffix in (".mtx", ".mm") or text.startswith("%%MatrixMarket"):
            with parsing("Matrix Market"):
                return read_market(text)
        if bracket := re.match(r"(?:[ \t]*(?:%.*)?\n)*[ \t]*(?:\w+[ \t]*=\s*)?(?=\[[-+.,\s0-9\[])", text):
            return grid_numbers(sheet_grid(list(enumerate(split_matrix(text[bracket.end() :]), 1))))
        return grid_numbers(text_grid(text), square=square)


def _read_mat(data: bytes, variable: str | None) -> Matrix:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("version 7.3 files cannot be read; in MATLAB, save it again with save(file, '-v7')")
    if data[126:128] in (b"IM", b"MI"):
        _require_mat_unpacks(data)
    shapes = {name: shape for name, shape, _ in scipy.io.whosmat(io.BytesIO(data))}
    outer, *fields = (variable or "").split(".")
    name = chosen(outer or None, shapes, "variable")
    matrix = scipy.io.loadmat(io.BytesIO(data), variable_names=[name])[name]
    for field in fields:
        if not matrix.dtype.names or matrix.size != 1:
            raise InputError(f"'{printable(field, 40)}' is asked of something that is not one structure")
        matrix = matrix[chosen(field, matrix.dtype.names, "field")].item()
    if matrix.dtype.names:
        raise InputError(f"it holds a structure: name a field, as in {printable(variable or name, 40)}.field")
    matrix = numeric(matrix)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return np.moveaxis(matrix, 2, 0) if matrix.ndim == 3 else matrix  # MATLAB stacks along the last axis


def _require_mat_unpacks(data: bytes) -> None:
    """Add up the sizes that the variables declare, before any is unpacked."""
    tag, compressed = struct.Struct("<II" if data[126:128] == b"IM" else ">II"), 15
    position, total = 128, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        position += tag.size
        head = zlib.decompressobj().decompress(data[position : position + 1024], 8) if kind == compressed else b""
        total += tag.unpack(head)[1] if head else size
        position += size
    limits.require(total, limits.UNPACKED_BYTES, "bytes once unpacked")


def _read_npy(data: bytes) -> Array:
    stream, formats = io.BytesIO(data), np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded; save an array of numbers")
    limits.require(math.prod(shape) * max(dtype.itemsize, 8), limits.UNPACKED_BYTES, "bytes once unpacked")
    return np.asarray(numeric(np.load(io.BytesIO(data), allow_pickle=False)))


def _read_npz(data: bytes, variable: str | None) -> Matrix:
    archive = open_archive(data)
    members = {name.removesuffix(".npy"): name for name in archive.namelist()}
    if variable is None and {"format", "shape", "data"} <= members.keys():
        require_size(tuple(_read_npy(archive.read(members["shape"]))))
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    return _read_npy(archive.read(members[chosen(variable, members, "array")]))


def _read_spreadsheet(data: bytes, sheet: str | None) -> Array:
    return grid_numbers(read_workbook(data, sheet))


_NAMED: dict[str, Callable[[bytes, str | None], Any]] = {
    ".mat": _read_mat,
    ".npz": _read_npz,
    ".xlsx": _read_spreadsheet,
    ".xlsm": _read_spreadsheet,
}
