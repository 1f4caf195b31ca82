"""Measured frequency responses in files."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...numeric.arrays import dense
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models import Receptance
from ...symbolic.notation.inputs import as_float, reading
from .matrices import parsing, read_matrix, split_reference
from .reading import read_text
from .uff import read_uff


def read_receptance(
    source: Any, frequencies: Any = None, *, unit: str | None = None, kind: str | None = None, folder: Path = Path()
) -> Receptance:
    """From one file, from a list of files with one output each, or from the values themselves."""
    if isinstance(source, Mapping):
        with parsing("receptance"):
            values = np.array(source["real"], float) + 1j * np.array(source["imag"], float)
        return Receptance(
            _frequencies(frequencies, len(values), folder), values, unit=unit or "rad/s", kind=kind or "receptance"
        )
    sources = source if isinstance(source, (list, tuple)) else [source]
    if not sources or not all(isinstance(item, (str, os.PathLike)) for item in sources):
        raise InputError("a receptance is a file, a list of files, or a table with real and imag")
    parts = [_read_one(os.fspath(item), frequencies, unit, kind, folder) for item in sources]
    if len(parts) == 1:
        return parts[0]
    first = parts[0]
    if not all(
        np.array_equal(part.frequencies, first.frequencies) and (part.kind, part.inputs) == (first.kind, first.inputs)
        for part in parts
    ):
        raise InputError("the files do not share their frequencies, kind and inputs")
    return Receptance(first.frequencies, np.concatenate([part.as_measured for part in parts], axis=1), kind=first.kind)


def _read_one(reference: str, frequencies: Any, unit: str | None, kind: str | None, folder: Path) -> Receptance:
    name, variable = split_reference(reference) or (reference, None)
    path = folder / name
    if path.suffix.lower() in (".uff", ".unv"):
        with reading(printable(path.name, 80)):
            return read_uff(path, unit, kind, variable)
    table = dense(read_matrix(path, variable))
    with reading(printable(path.name, 80)):
        if path.suffix.lower() in (".csv", ".tsv", ".txt", ".dat"):
            unit = _unit_in_heading(read_text(path), unit)
        if frequencies is None:
            table = table.T if table.ndim == 2 and table.shape[0] < table.shape[1] else table
            if table.ndim != 2 or table.shape[1] < 2 or np.iscomplex(table[:, 0]).any():
                raise InputError("its first column is not a frequency, so give the frequencies as well")
            frequencies, table = table[:, 0].real, table[:, 1:]
        if not np.iscomplexobj(table):
            if table.ndim != 2 or table.shape[1] % 2:
                raise InputError("each response needs one complex column, or a real and an imaginary one")
            table = table[:, 0::2] + 1j * table[:, 1::2]
        return Receptance(
            _frequencies(frequencies, max(table.shape), folder), table, unit=unit or "rad/s", kind=kind or "receptance"
        )


def _unit_in_heading(text: str, unit: str | None) -> str | None:
    heading = " ".join(line for line in text.split("\n", 30)[:30] if re.match(r"[^0-9]*[A-Za-z]{2}", line)).lower()
    if re.search(r"magnitude|amplitude|\bmag\b|phase|\bdb\b", heading):
        raise InputError("its heading speaks of magnitude or phase; save the real and imaginary parts instead")
    if re.search(r"(?<![a-z])im(?:ag\w*)?\b.*(?<![a-z])re(?:al)?\b", heading) and not re.search(
        r"(?<![a-z])re(?:al)?\b.*(?<![a-z])im(?:ag\w*)?\b", heading
    ):
        raise InputError("its heading puts the imaginary part first; the real part must come before it")
    stated = [word for word in ("hz", "rad/s") if re.search(rf"(?<![a-z]){word}(?![a-z])", heading)]
    if unit and len(stated) == 1 and str(unit).lower() != stated[0]:
        raise InputError(f"its heading gives another unit of frequency than {printable(unit, 20)}")
    return unit or (stated[0] if len(stated) == 1 else None)


def _frequencies(given: Any, count: int, folder: Path) -> Any:
    if isinstance(given, str) and (reference := split_reference(given)):
        return dense(read_matrix(folder / reference[0], reference[1]))
    if isinstance(given, Mapping):
        if set(given) != {"start", "step"}:
            raise InputError("evenly spaced frequencies are a table with start and step")
        return as_float(given["start"], "start") + as_float(given["step"], "step") * np.arange(count)
    return given
