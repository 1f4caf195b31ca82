"""The one kind of table that every tabular format gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or a variable of a .mat or .npz file, which may have any shape."""

    name: str
    """The heading as written, with any unit in it. Headings in several rows are joined by a space."""
    values: Array
    """Real, unless a cell is written as complex. NaN stands for a cell that holds no finite number."""
    unit: str = ""
    """Its cell in a row of units, without brackets around it."""
    fault: str = ""
    """Where the first cell without a finite number is, and what it holds."""

    @property
    def is_text(self) -> bool:
        """Whether it holds no number at all, as a column of remarks does."""
        return not np.isfinite(self.values).any()

    def numbers(self) -> Array:
        """The values, all finite. A slip matters only in a column that is used, so it is refused here."""
        if self.fault:
            raise InputError(self.fault)
        return self.values


@dataclass(frozen=True, eq=False)
class Table:
    """Either `columns` under a heading, or a bare `array`."""

    columns: tuple[Column, ...] = ()
    array: Array | None = None
    """The numbers of a file that names no columns, with their axes as they are stored."""
    titles: tuple[str, ...] = ()
    """The lines above the heading."""
    stacked_along: int = 0
    """The axis along which the format's users stack matrices: the last in MATLAB, the first elsewhere."""
