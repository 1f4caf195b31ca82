"""Matrix Market files, held to their header.

SciPy's reader trusts it: that cuts 3.5 to 3 in a file of integers, and fills a short triangle with zeros.
"""

from __future__ import annotations

import re

import numpy as np
import scipy

from ....numeric.arrays import Array, Matrix
from ....numeric.errors import InputError
from ....symbolic.algebra.names import printable
from ....symbolic.matrices.entries import require_size

_NUMBERS_IN_A_VALUE = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_HEADER = re.compile(
    rf"%%?matrixmarket matrix (array|coordinate) ({'|'.join(_NUMBERS_IN_A_VALUE)}) "
    "(general|symmetric|skew-symmetric|hermitian)"
)

Lines = list[tuple[int, list[str]]]


def read_market(text: str) -> Matrix:
    header = _HEADER.fullmatch(" ".join(text.lstrip().partition("\n")[0].lower().split()))
    if not header or header.groups()[:2] == ("array", "pattern"):
        raise InputError("its first line is no Matrix Market header, as %%MatrixMarket matrix array real general is")
    layout, field, symmetry = header.groups()
    lines = [(number, line.split()) for number, line in enumerate(text.lower().replace("d", "e").split("\n"), 1)]
    lines = [(number, words) for number, words in lines if words and words[0][0] != "%"]
    sparse = layout == "coordinate"
    shape, count = _size(lines[0][1] if lines else [], sparse, symmetry)
    lines = lines[1:]
    table = _numbers(lines, 2 * sparse + _NUMBERS_IN_A_VALUE[field], f"{layout} {field}")
    if len(lines) != count:
        raise InputError(f"its header calls for {count} entries, but it holds {len(lines)}")
    values = _values(table[:, 2 * sparse :], field, lines)
    if sparse:
        places = table[:, :2]
        outside = ((places < 1) | (places > shape) | (places % 1 != 0)).any(axis=1)
        _refuse(lines, outside, f"a matrix of {shape[0]} by {shape[1]} has no such row and column")
        rows, columns = places.T.astype(int) - 1
    elif symmetry == "general":
        return values.reshape(shape, order="F")
    else:
        columns, rows = np.triu_indices(shape[0], symmetry == "skew-symmetric")
    if symmetry != "general":
        mirrored = {"symmetric": values, "skew-symmetric": -values, "hermitian": values.conj()}[symmetry]
        off = rows != columns
        _refuse(lines, ~off & (mirrored != values), f"a {symmetry} matrix cannot have this on its diagonal")
        twice = off & np.isin(rows * shape[0] + columns, columns * shape[0] + rows)
        _refuse(lines, twice, f"this entry is given in both triangles; write general for {symmetry} in the header")
        rows, columns, values = np.r_[rows, columns[off]], np.r_[columns, rows[off]], np.r_[values, mirrored[off]]
    matrix = scipy.sparse.coo_array((values, (rows, columns)), shape)
    return matrix if sparse else matrix.toarray()


def _size(words: list[str], sparse: bool, symmetry: str) -> tuple[tuple[int, int], int]:
    """The shape, and how many entries must follow."""
    if len(words) != 2 + sparse or not all(re.fullmatch(r"\+?[0-9]{1,15}", word) for word in words):
        raise InputError(f"the numbers of {'rows, columns and entries' if sparse else 'rows and columns'} are missing")
    rows, columns, *entries = map(int, words)
    require_size((rows, columns))
    if symmetry != "general" and rows != columns:
        raise InputError(f"its header says {symmetry}, but the matrix is {rows} by {columns}")
    triangle = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
    return (rows, columns), entries[0] if sparse else rows * columns if symmetry == "general" else triangle


def _numbers(lines: Lines, width: int, kind: str) -> Array:
    numbers = []
    for number, words in lines:
        if len(words) != width:
            raise InputError(f"line {number} has {len(words)} numbers, but its header ({kind}) calls for {width}")
        for word in words:
            try:
                numbers.append(float(word.replace("_", " ")))
            except ValueError:
                raise InputError(
                    f"line {number}: '{printable(word, 30)}' has no place among the numbers of a Matrix Market file"
                ) from None
    table = np.reshape(numbers, (-1, width))
    _refuse(lines, ~np.isfinite(table).all(axis=1), "a number is not finite")
    return table


def _values(parts: Array, field: str, lines: Lines) -> Array:
    if field == "pattern":
        return np.ones(len(parts))
    values: Array = parts[:, 0] + 1j * parts[:, 1] if field == "complex" else parts[:, 0]
    if field.endswith("integer"):
        wrong = (values % 1 != 0) | ((values < 0) & (field != "integer"))
        _refuse(lines, wrong, f"the value is no {field}, as the header says it is; write real there")
        return values.astype(int) if (np.abs(values) < 2**53).all() else values
    return values


def _refuse(lines: Lines, wrong: Array, reason: str) -> None:
    if wrong.any():
        raise InputError(f"line {lines[wrong.argmax()][0]}: {reason}")
