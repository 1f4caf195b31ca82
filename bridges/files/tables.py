"""A `Table` from a file of any tabular format."""

from __future__ import annotations

from pathlib import Path

from ...numeric.arrays import dense
from .matrices import read_matrix
from .table import Table


def read_table(path: Path, variable: str | None = None) -> Table:
    """The table in a file, or in its sheet, variable or structure called `variable`. Errors name the file."""
    return Table(array=dense(read_matrix(path, variable)))
