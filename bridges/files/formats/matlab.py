"""MATLAB's binary files up to version 7."""

from __future__ import annotations

import io
import struct
import zlib
from functools import partial
from typing import Any

import scipy

from ....numeric import limits
from .variables import Variables


def read_mat(data: bytes) -> Variables:
    if scipy.io.matlab.matfile_version(io.BytesIO(data))[0] == 0:
        return {name: partial(_load, io.BytesIO(data), name) for name, *_ in scipy.io.whosmat(io.BytesIO(data))}
    _require_mat_unpacks(data)
    # Taken apart first, so that an object which SciPy cannot read does not bar the matrices beside it.
    parts = scipy.io.matlab.varmats_from_mat(io.BytesIO(data))
    return {name: partial(_load, part, name) for name, part in parts if name not in ("", "None")}


def _load(stream: io.BytesIO, name: str) -> Any:
    return _value(scipy.io.loadmat(stream, variable_names=[name])[name])


def _value(array: Any) -> Any:
    if isinstance(array, scipy.io.matlab.MatlabOpaque) or not hasattr(array, "dtype"):
        return None
    if array.dtype.names and array.size == 1:
        return {field: partial(_value, array[field].item()) for field in array.dtype.names}
    return " ".join(array.ravel()) if array.dtype.kind == "U" else array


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
