"""Matrices in files: MATLAB, NumPy, Matrix Market, spreadsheets and text."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ...numeric import limits
from ...numeric.arrays import Array, Matrix
from ...numeric.errors import DelayKitError, InputError
from ...symbolic.algebra.names import printable, unknown
from ...symbolic.matrices.entries import require_size
from ...symbolic.notation.inputs import reading
from ...symbolic.notation.matrix_text import split_matrix
from .formats.market import read_market
from .grids import grid_numbers, sheet_grid, text_grid
from .reading import read_bytes, read_text

SPREADSHEET_CELLS = 1_000_000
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


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Libraries report a damaged file with whatever exception they first run into."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except DelayKitError:
        raise
    except Exception as problem:
        raise InputError(f"this is not a readable {kind} file ({printable(problem, 100)})") from None


def _chosen(variable: str | None, names: Collection[str], what: str) -> str:
    if variable is None and len(names) == 1:
        return next(iter(names))
    if variable is None:
        listed = printable(", ".join(names), 200) or "nothing"
        raise InputError(f"the file holds {listed}: name one {what} after a colon, as in file:name")
    matches = [variable] if variable in names else [name for name in names if name.lower() == variable.lower()]
    if len(matches) != 1:
        raise unknown(what, variable, names)
    return matches[0]


def _numeric(matrix: Matrix) -> Matrix:
    if matrix.dtype.kind not in "biufc":
        raise InputError("it holds text, a cell array, a structure or another object, and not a matrix of numbers")
    return matrix.astype(float) if matrix.dtype.kind == "b" else matrix


def _read_mat(data: bytes, variable: str | None) -> Matrix:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("version 7.3 files cannot be read; in MATLAB, save it again with save(file, '-v7')")
    if data[126:128] in (b"IM", b"MI"):
        _require_mat_unpacks(data)
    shapes = {name: shape for name, shape, _ in scipy.io.whosmat(io.BytesIO(data))}
    outer, *fields = (variable or "").split(".")
    name = _chosen(outer or None, shapes, "variable")
    matrix = scipy.io.loadmat(io.BytesIO(data), variable_names=[name])[name]
    for field in fields:
        if not matrix.dtype.names or matrix.size != 1:
            raise InputError(f"'{printable(field, 40)}' is asked of something that is not one structure")
        matrix = matrix[_chosen(field, matrix.dtype.names, "field")].item()
    if matrix.dtype.names:
        raise InputError(f"it holds a structure: name a field, as in {printable(variable or name, 40)}.field")
    matrix = _numeric(matrix)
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
    return np.asarray(_numeric(np.load(io.BytesIO(data), allow_pickle=False)))


def _archive(data: bytes, limit: int = limits.UNPACKED_BYTES) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.require(sum(member.file_size for member in archive.infolist()), limit, "bytes once unpacked")
    return archive


def _read_npz(data: bytes, variable: str | None) -> Matrix:
    archive = _archive(data)
    members = {name.removesuffix(".npy"): name for name in archive.namelist()}
    if variable is None and {"format", "shape", "data"} <= members.keys():
        require_size(tuple(_read_npy(archive.read(members["shape"]))))
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    return _read_npy(archive.read(members[_chosen(variable, members, "array")]))


def _read_spreadsheet(data: bytes, sheet: str | None) -> Array:
    import openpyxl

    _archive(data, limits.FILE_BYTES)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    used = [page.title for page in book.worksheets if (page.max_row or 2) > 1 or (page.max_column or 2) > 1]
    page = book[_chosen(sheet, book.sheetnames if sheet else used or book.sheetnames[:1], "sheet")]
    page.reset_dimensions()  # the stated size may be wrong, or may count cells that only have a colour
    rows, cells = [], 0
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(row) + 1
        limits.require(cells, SPREADSHEET_CELLS, "cells in the sheet")
        rows.append((number, ["" if value is None else str(value).strip().replace("−", "-") for value in row]))
    if not all(all(row) for _, row in rows):  # a formula that was never calculated reads as an empty cell
        written = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[page.title]
        written.reset_dimensions()
        for (_, row), sources in zip(rows, written.iter_rows(), strict=False):
            for text, source in zip(row, sources, strict=False):
                if not text and source.data_type == "f":
                    raise InputError(
                        f"the formula in {source.coordinate} has no value; open the file and save it, to calculate it"
                    )
    if not any(any(row) for _, row in rows):
        raise InputError("the sheet is empty")
    return grid_numbers(sheet_grid(rows))


_NAMED: dict[str, Callable[[bytes, str | None], Any]] = {
    ".mat": _read_mat,
    ".npz": _read_npz,
    ".xlsx": _read_spreadsheet,
    ".xlsm": _read_spreadsheet,
}
