"""NumPy's files of one array or several, and SciPy's of a sparse matrix."""

from __future__ import annotations

import io
import math
import zipfile
from functools import partial
from typing import Any

import numpy as np
import scipy

from ....numeric import limits
from ....numeric.errors import InputError
from ....symbolic.matrices.entries import require_size
from ..reading import open_archive


def read_npy(data: bytes) -> Any:
    """An array, text, or the `Variables` of an array with named fields."""
    stream, formats = io.BytesIO(data), np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded; save an array of numbers")
    limits.require(math.prod(shape) * max(dtype.itemsize, 8), limits.UNPACKED_BYTES, "bytes once unpacked")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if dtype.names:
        return {field: partial(array.__getitem__, field) for field in dtype.names}
    return array.item() if dtype.kind == "U" and array.size == 1 else array


def read_npz(data: bytes) -> Any:
    """`Variables`, or a sparse matrix."""
    archive = open_archive(data)
    arrays = {name.removesuffix(".npy"): partial(_member, archive, name) for name in archive.namelist()}
    if {"format", "shape", "data"} <= arrays.keys():
        require_size(tuple(arrays["shape"]()))
        return scipy.sparse.load_npz(io.BytesIO(data))
    return arrays


def _member(archive: zipfile.ZipFile, name: str) -> Any:
    return read_npy(archive.read(name))
