"""Measured frequency responses in files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...numeric.arrays import dense
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models import Receptance
from ...symbolic.models.measured_units import as_frequency_unit, as_kind
from ...symbolic.notation.inputs import reading
from .column_meanings import meaning_of
from .formats.contents import contents
from .matrices import read_matrix, split_reference
from .measured_tables import Interpreter, spaced
from .reading import parsing
from .table import Column, Table
from .tables import read_table
from .uff import read_uff

_WITH_VARIABLES = (".mat", ".npz")


def read_receptance(
    source: Any,
    frequencies: Any = None,
    *,
    unit: str | None = None,
    kind: str | None = None,
    columns: Any = None,
    coherence: Any = None,
    folder: Path = Path(),
) -> Receptance:
    """From one file, from a list of files with one output each, or from the values themselves."""
    unit, kind = as_frequency_unit(unit) if unit else None, as_kind(kind) if kind else None
    if isinstance(frequencies, (str, os.PathLike)) and (reference := split_reference(os.fspath(frequencies))):
        frequencies = _frequency_column(folder / reference[0], reference[1])
    if isinstance(coherence, (str, os.PathLike)) and (reference := split_reference(os.fspath(coherence))):
        coherence = dense(read_matrix(folder / reference[0], reference[1]))
    if isinstance(source, Mapping):
        if columns is not None:
            raise InputError("columns describes a file, but the values are given as real and imag")
        with parsing("receptance"):
            values = np.array(source["real"], float) + 1j * np.array(source["imag"], float)
            count = len(values)
        if isinstance(frequencies, Column):
            unit, frequencies = unit or meaning_of(frequencies.name, frequencies.unit).measure, frequencies.numbers()
        frequencies = spaced(frequencies, count)
        return Receptance(frequencies, values, unit=unit or "rad/s", kind=kind or "receptance", coherence=coherence)
    sources = source if isinstance(source, (list, tuple)) else [source]
    if not sources or not all(isinstance(item, (str, os.PathLike)) for item in sources):
        raise InputError("a receptance is a file, a list of files, or a table with real and imag")
    parts = [_read_one(os.fspath(item), frequencies, unit, kind, columns, coherence, folder) for item in sources]
    return parts[0] if len(parts) == 1 else _joined(parts)


def _joined(parts: list[Receptance]) -> Receptance:
    first = parts[0]
    if not all(
        (part.kind, part.inputs, len(part.frequencies)) == (first.kind, first.inputs, len(first.frequencies))
        and np.allclose(part.frequencies, first.frequencies, rtol=1e-12, atol=0)
        for part in parts
    ):
        raise InputError("the files do not share their frequencies, kind and inputs")
    coherence = None
    if any(part.coherence is not None for part in parts):
        each = [np.ones(part.as_measured.shape) if part.coherence is None else part.coherence for part in parts]
        coherence = np.concatenate(each, axis=1)
    values = np.concatenate([part.as_measured for part in parts], axis=1)
    readings = [item for part in parts for item in part.readings]
    return Receptance(first.frequencies, values, kind=first.kind, coherence=coherence, readings=readings)


def _read_one(
    reference: str, frequencies: Any, unit: str | None, kind: str | None, columns: Any, coherence: Any, folder: Path
) -> Receptance:
    name, variable = split_reference(reference) or (reference, None)
    path = folder / name
    if path.suffix.lower() in (".uff", ".unv"):
        with reading(printable(path.name, 80)):
            if coherence is not None:
                raise InputError("a universal file brings its own coherence")
            return read_uff(path, unit, kind, variable, columns)
    table = read_table(path, variable)
    own_name = _array_name(path, variable) if table.array is not None else ""
    if variable and own_name and frequencies is None and _lacks_frequencies(table):
        frequencies = _frequency_beside(path, variable)
        if frequencies and not (unit or meaning_of(frequencies.name).measure):
            raise InputError(
                f"{printable(path.name, 80)}: '{printable(frequencies.name, 40)}' has two readings, Hz and rad/s; "
                'give unit="Hz" or unit="rad/s"'
            )
    file = printable(path.name, 80) + (f":{printable(variable, 40)}" if variable else "")
    with reading(printable(path.name, 80)):
        return Interpreter(file, table, unit, kind, coherence).receptance(frequencies, columns, own_name)


def _array_name(path: Path, variable: str | None) -> str:
    """The name of a variable is its heading. That of a sheet is only a title."""
    if path.suffix.lower() not in _WITH_VARIABLES:
        return ""
    if variable:
        return variable.split(".")[-1]
    with contents(path, None) as (value, _):
        return str(next(iter(value))) if isinstance(value, dict) and len(value) == 1 else ""


def _lacks_frequencies(table: Table) -> bool:
    if (array := table.array) is None:
        return False
    return array.ndim != 2 or 1 in array.shape or all(np.iscomplex(edge).any() for edge in (array[:1], array[:, :1]))


def _frequencies_in(table: Table) -> list[Column]:
    return [c for c in table.columns if c.values.size > 1 and meaning_of(c.name, c.unit).role == "frequency"]


def _frequency_beside(path: Path, variable: str) -> Column | None:
    """The one vector of frequencies in the file or structure that holds `variable`."""
    with suppress(InputError):
        if len(found := _frequencies_in(read_table(path, variable.rpartition(".")[0] or None))) == 1:
            return found[0]
    return None


def _frequency_column(path: Path, variable: str | None) -> Column:
    table = read_table(path, variable)
    if table.array is not None:
        return Column(_array_name(path, variable), table.array)
    if len(found := _frequencies_in(table) or table.columns) != 1:
        raise InputError(f"{printable(path.name, 80)} has no one column of frequencies")
    return found[0]
