"""A constant matrix whose numbers stay in an array, while its few symbolic entries are kept beside it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

import flint
import numpy as np
import scipy
import sympy

from ...numeric import limits
from ...numeric.arrays import Array, Matrix, dense, stored
from ...numeric.errors import InputError
from ..algebra import numbers
from ..algebra.names import Expr, names_in
from ..algebra.ring import rational
from ..notation.inputs import as_scalar, reading
from ..notation.matrix_text import MATRIX_START, split_matrix
from ..notation.plain_text import to_text

_SHORT_NUMBER = re.compile(r"[-+]?(?=[0-9.]{1,15}(?:[eE]|$))(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
"""A decimal that survives the trip through a float."""


@dataclass(frozen=True, eq=False)
class Entries:
    """`floats`, except at the places in `others`, where it holds zeros. A float means its shortest decimal."""

    floats: Matrix
    others: Mapping[tuple[int, int], Expr] = field(default_factory=dict)

    @staticmethod
    def read(value: Any, name: str, vector: Literal["row", "column"] = "row") -> Entries:
        """From an array, nested lists, MATLAB text, a SymPy matrix or a scalar. A flat list is a `vector`."""
        if isinstance(value, Entries):
            return value
        with reading(name):
            if isinstance(value, str) and MATRIX_START.match(value):
                value = split_matrix(value)
            elif isinstance(value, sympy.MatrixBase):
                value = value.tolist()
            if hasattr(value, "tocsr") or (isinstance(value, np.ndarray) and value.dtype.kind in "iufc"):
                return _from_array(value, vector)
            return _from_lists(value.tolist() if isinstance(value, np.ndarray) else value, vector)

    @staticmethod
    def identity(size: int) -> Entries:
        return Entries(stored(scipy.sparse.eye_array(size)) if size > 100 else np.eye(size))

    @staticmethod
    def zeros(rows: int, columns: int) -> Entries:
        return Entries(
            stored(scipy.sparse.csr_array((rows, columns))) if rows * columns > 1e4 else np.zeros((rows, columns))
        )

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.floats.shape[0]), int(self.floats.shape[1])

    @property
    def size_text(self) -> str:
        return "{} x {}".format(*self.shape)

    @property
    def names(self) -> frozenset[str]:
        return names_in(self.others.values())

    @property
    def is_zero(self) -> bool:
        return not self.others and not abs(self.floats).sum()

    def subs(self, values: Mapping[str, Expr]) -> Entries:
        changed = ((place, numbers.substitute(value, values)) for place, value in self.others.items())
        return Entries(self.floats, {place: value for place, value in changed if value != 0})

    def by_factor(self, exact: bool) -> dict[Expr, Matrix]:
        """The matrix as a sum of symbolic factors times arrays of floats, or of FLINT rationals if `exact`."""
        gathered = defaultdict(list)
        for place, value in self.others.items():
            for part in sympy.Add.make_args(value):
                number, factor = part.as_coeff_Mul(rational=True)
                gathered[factor].append((place, rational(number) if exact else numbers.to_float(number)))
        result = {sympy.S.One: _as_rationals(self.floats) if exact else self.floats}
        for factor, items in gathered.items():
            places, weights = zip(*items, strict=True)
            rows, columns = np.transpose(places)
            if exact or isinstance(self.floats, np.ndarray):
                matrix = np.zeros(self.shape, object if exact else float)
                matrix[rows, columns] = weights
            else:
                matrix = scipy.sparse.csr_array((weights, (rows, columns)), shape=self.shape)
            result[factor] = result[factor] + matrix if factor in result else matrix
        return result

    def numeric(self) -> Array:
        """As a dense array of floats. Every name must have a value."""
        result = dense(self.floats).copy()
        for place, value in self.others.items():
            result[place] = numbers.to_float(value)
        return result

    def symbolic(self) -> Expr:
        """As an exact SymPy matrix."""
        floats = dense(self.floats)
        return sympy.ImmutableMatrix(
            *self.shape, lambda i, j: self.others.get((int(i), int(j))) or numbers.decimal(float(floats[i, j]))
        )

    def shown(self) -> Any:
        """What a model hands out: an array, or a SymPy matrix if there are names in it."""
        if self.names:
            return self.symbolic()
        return self.numeric() if self.others or isinstance(self.floats, np.ndarray) else self.floats.copy()

    def document(self) -> Any:
        """For a model file: nested lists, or a table of the entries that are not zero if it is large."""
        if isinstance(self.floats, np.ndarray):
            rows = self.floats.tolist()
            for (row, column), value in self.others.items():
                rows[row][column] = written(value)
            return rows
        triples: list[list[Any]] = [
            [int(i) + 1, int(j) + 1, float(x)] for i, j, x in zip(*scipy.sparse.find(self.floats), strict=True)
        ]
        triples += [[i + 1, j + 1, written(value)] for (i, j), value in self.others.items()]
        return {"shape": list(self.shape), "entries": sorted(triples, key=lambda triple: triple[:2])}


def written(value: Expr) -> float | str:
    """A scalar for a model file: a float if that loses nothing, else text."""
    if value == 0:
        return 0.0
    exact_float = value.is_Rational and 1e-300 < abs(value) < 1e300 and numbers.decimal(float(value)) == value
    return float(value) if exact_float else to_text(value)


def require_size(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"expected a matrix, but this has {len(shape)} dimensions")
    if not min(shape):
        raise InputError("the matrix is empty")
    limits.require(max(shape), limits.STATES, "rows or columns in a matrix")


def _from_array(value: Matrix, vector: str) -> Entries:
    if value.ndim < 2:
        value = dense(value).reshape((1, -1) if vector == "row" else (-1, 1))
    require_size(value.shape)
    value = np.asarray(value) if isinstance(value, np.ndarray) else scipy.sparse.csr_array(value)
    held = value if isinstance(value, np.ndarray) else value.data
    if not np.isfinite(held).all():
        raise InputError(f"{'NaN' if np.isnan(held).any() else 'infinity'} is not allowed: give finite numbers")
    if np.iscomplexobj(held) and held.imag.any():
        raise InputError("the matrix has complex entries, but a model's matrices must be real")
    if held.dtype == np.float32 and isinstance(value, np.ndarray):
        value = value.astype(str)  # its shortest decimal is that of the single, not of the double
    return Entries(stored((value.real if np.iscomplexobj(held) else value).astype(float)))


def _from_lists(value: Any, vector: str) -> Entries:
    nested = (list, tuple, np.ndarray)
    if not isinstance(value, nested):
        value = [[value]]
    elif not any(isinstance(row, nested) for row in value):
        value = [value] if vector == "row" else [[entry] for entry in value]
    for index, row in enumerate(value, 1):
        if not isinstance(row, nested) or len(row) != len(value[0]):
            found = len(row) if isinstance(row, nested) else "no list of"
            first = f", but row 1 has {len(value[0])}" if index > 1 else ""
            raise InputError(f"row {index} has {found} entries{first}")
    shape = (len(value), len(value[0]) if len(value) else 0)
    require_size(shape)
    floats, others = np.zeros(shape), {}
    for i, row in enumerate(value):
        for j, entry in enumerate(row):
            if (
                (isinstance(entry, float) and abs(entry) < np.inf)
                or (type(entry) is int and abs(entry) < 1e15)
                or (isinstance(entry, str) and _SHORT_NUMBER.fullmatch(entry))
            ):
                floats[i, j] = float(entry)
                continue
            with reading(f"row {i + 1}, column {j + 1}"):
                if (scalar := as_scalar(entry)) != 0:
                    others[i, j] = scalar
    return Entries(stored(floats), others)


def _as_rationals(floats: Matrix) -> Array:
    limits.require(max(floats.shape), limits.DEGREE * 3, "rows in an exact matrix", "use a numeric method")
    values = dense(floats)
    result = np.zeros(values.shape, object)
    for place in zip(*np.nonzero(values), strict=True):
        result[place] = flint.fmpq(*Decimal(repr(float(values[place]))).as_integer_ratio())
    return result
