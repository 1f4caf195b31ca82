"""The text that Octave's `save` writes by default."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy

from ....numeric import limits
from ....numeric.arrays import Array
from ....numeric.errors import InputError
from ....symbolic.algebra.names import printable
from ....symbolic.matrices.entries import require_size
from ....symbolic.notation.inputs import reading
from .variables import Variables

VARIABLE = re.compile(r"^[#%] name: (.+)\n[#%] type: (?:global )?(.+)$", re.MULTILINE)
_KEYWORD = re.compile(r"^[#%] (\w+): *([0-9]+) *$", re.MULTILINE)
_COMMENT = re.compile(r"^[#%].*", re.MULTILINE)
_NUMERIC = re.compile(r"(?:(?:float|complex|sparse|diagonal|bool|u?int[0-9]+) )*(?:matrix|scalar|bool)")

Entries = Iterator[tuple[str, str, str]]
"""Name, type and the text below them. The fields of a structure follow it, as do the elements of a cell array."""


def read_octave(text: str) -> Variables:
    parts = VARIABLE.split(text)
    entries = zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    reader = _Reader(entries)
    return {name.strip(): reader.variable(name, kind.strip(), body) for name, kind, body in entries}


class _Reader:
    def __init__(self, entries: Entries) -> None:
        self.entries, self.unpacked = entries, 0

    def variable(self, name: str, kind: str, body: str, depth: int = 0) -> Callable[[], Any]:
        limits.require(depth, limits.NESTING, "nested structures")
        sizes = {word: int(size) for word, size in _KEYWORD.findall(body)}
        body = _COMMENT.sub("", body)
        if kind.endswith("string"):
            return body.strip
        fields = {}
        for _ in range(math.prod(_shape(sizes, body.split())) if kind == "cell" else sizes.get("length", 0)):
            if not (entry := next(self.entries, None)):
                raise InputError(f"it ends inside {printable(name, 40)}: the file is cut short")
            fields[entry[0].strip()] = self.variable(entry[0], entry[1].strip(), entry[2], depth + 1)
        return fields.copy if kind == "scalar struct" else partial(self.value, name, kind, sizes, body)

    def value(self, name: str, kind: str, sizes: dict[str, int], body: str) -> Any:
        with reading(printable(name, 40)):
            words = re.sub("[(,)]", " ", body).replace("NA", "nan").split()
            if kind in ("range", "double_range"):
                first, last, step = _numbers(words[:3], 3)
                count = np.floor((last - first) / step * (1 + 4 * np.finfo(float).eps)) + 1 if step else 0
                self.unpack(count)
                return first + step * np.arange(max(count, 0))[None]
            if not _NUMERIC.fullmatch(kind):
                return None
            shape, parts = _shape(sizes, words), 1 + ("complex" in kind)
            words = words[sizes.get("ndims", 0) :]
            if "sparse" in kind:
                require_size(shape)
                table = _numbers(words, sizes["nnz"] * (2 + parts)).reshape(-1, 2 + parts)
                return scipy.sparse.coo_array((_joined(table[:, 2:]), tuple(table[:, :2].T.astype(int) - 1)), shape)
            count = min(shape) if "diagonal" in kind else math.prod(shape)
            values = _joined(_numbers(words, count * parts).reshape(-1, parts))
            if "diagonal" in kind:
                require_size(shape)
                return scipy.sparse.diags_array(values, shape=shape).tocsr()
            return values.reshape(shape, order="F" if "ndims" in sizes else "C")

    def unpack(self, count: Any) -> None:
        self.unpacked += 8 * max(count, 0)
        limits.require(self.unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")


def _shape(sizes: dict[str, int], words: list[str]) -> tuple[int, ...]:
    if "ndims" in sizes:
        limits.require(sizes["ndims"], 32, "dimensions")
        return tuple(map(int, words[: sizes["ndims"]]))
    return sizes.get("rows", 1), sizes.get("columns", 1)


def _numbers(words: list[str], count: int) -> Array:
    if len(words) != count:
        raise InputError(f"its header calls for {count} numbers, but it holds {len(words)}")
    try:
        return np.array(words, float)
    except ValueError as problem:
        raise InputError(f"an entry is no number ({printable(problem, 80)})") from None


def _joined(parts: Array) -> Array:
    return parts[:, 0] + 1j * parts[:, 1] if parts.shape[1] == 2 else parts[:, 0]
