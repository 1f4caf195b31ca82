"""MATLAB's files of version 7.3, which are HDF5 with the axes reversed."""

from __future__ import annotations

import io
from functools import partial
from typing import Any

import numpy as np
import scipy

from ....numeric import limits
from ....numeric.arrays import Array
from ....numeric.errors import InputError
from ....symbolic.matrices.entries import require_size
from ...extras import extra
from .variables import Variables

_NUMERIC = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def read_hdf5(data: bytes) -> Variables:
    h5py = extra("h5py", "hdf5")
    file = h5py.File(io.BytesIO(data), "r")
    if not data.startswith(b"MATLAB") and not any("MATLAB_class" in item.attrs for item in _members(file).values()):
        raise InputError("this HDF5 file is not MATLAB's, so its rows and columns cannot be told apart; save with -v7")
    return _Reader().variables(file)


def _members(group: Any) -> dict[str, Any]:
    """Links, which may lead into other files, are not followed."""
    hard = extra("h5py", "hdf5").HardLink
    return {name: group[name] for name in group if name[0] != "#" and isinstance(group.get(name, getlink=True), hard)}


class _Reader:
    """Counts the bytes unpacked from one file."""

    unpacked = 0

    def variables(self, group: Any) -> Variables:
        return {name: partial(self.value, item) for name, item in _members(group).items()}

    def value(self, item: Any) -> Any:
        is_group = hasattr(item, "keys")
        kind = item.attrs.get("MATLAB_class", "struct" if is_group else "double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if item.attrs.get("MATLAB_empty"):  # its data are its dimensions
            return np.empty((0, 0))
        if is_group and "MATLAB_sparse" in item.attrs:
            return self.sparse(int(item.attrs["MATLAB_sparse"]), _members(item))
        if is_group:
            return self.variables(item) if kind == "struct" else None
        if kind == "char":
            return self.array(item).astype("<u2").tobytes().decode("utf-16-le", "replace")
        return self.array(item) if kind in _NUMERIC else None

    def sparse(self, rows: int, parts: dict[str, Any]) -> Any:
        shape = (rows, parts["jc"].size - 1)
        require_size(shape)
        if "data" not in parts:
            return scipy.sparse.csc_array(shape)
        values, indices, starts = (self.array(parts[name]).ravel() for name in ("data", "ir", "jc"))
        return scipy.sparse.csc_array((values, indices.astype(int), starts.astype(int)), shape)

    def array(self, dataset: Any) -> Array:
        if dataset.external or dataset.is_virtual:
            raise InputError("its numbers are kept in another file, which is never opened")
        self.unpacked += max(dataset.size, np.prod(dataset.chunks or 0, dtype=float)) * max(dataset.dtype.itemsize, 8)
        limits.require(self.unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
        array = np.asarray(dataset[()]).T
        return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
