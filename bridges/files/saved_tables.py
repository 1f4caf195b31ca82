"""Results that are tables of numbers, as text or as a workbook. A user's name in a header is never run."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...numeric import limits
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ..result import Result
from .writing import write_file

Numbers = tuple[Sequence[str], Iterable[Sequence[float]]]

# What Excel opens.
SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS = 1_048_576, 16_384, 32_767


class Tabular(Result):
    """A result whose `_numbers` are the headers and rows of a table."""

    def _numbers(self) -> Numbers:
        raise NotImplementedError

    def to_csv(self) -> str:
        return csv_text(*self._numbers())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a ``.csv``, ``.tsv`` or ``.xlsx`` file."""
        write = TABLE_FORMATS.get(Path(path).suffix.lower())
        if write is None:
            raise InputError(f"a table is saved as .csv, .tsv or .xlsx, and {printable(path)} is none of them")
        write_file(path, write(*self._numbers()))


def csv_text(headers: Sequence[str], rows: Iterable[Sequence[float]], delimiter: str = ",") -> str:
    """What a spreadsheet would run as a formula gets a leading quote, wherever some locale would start a cell."""
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    writer.writerow(re.sub(r'(^|[;,])(?=[\s"]*[-=+@])', r"\1'", printable(name)) for name in headers)
    writer.writerows(rows)
    return output.getvalue()


def workbook(headers: Sequence[str], rows: Iterable[Sequence[float]]) -> bytes:
    """One sheet, with every digit of each number. A sheet has no infinity or NaN, so those are text."""
    import openpyxl

    names, rows = list(map(printable, headers)), list(rows)
    limits.require(len(rows) + 1, SHEET_ROWS, "rows in a sheet", "save it as .csv")
    limits.require(len(names), SHEET_COLUMNS, "columns in a sheet", "save it as .csv")
    limits.require(max(map(len, names)), CELL_CHARACTERS, "characters in a cell", "save it as .csv")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "delaykit"
    sheet = book.create_sheet("result")
    sheet.freeze_panes = "A2"
    for index, name in enumerate(names, 1):
        sheet.column_dimensions[openpyxl.utils.get_column_letter(index)].width = min(max(len(name) + 2, 14), 40)

    def cell(text: str, kind: str) -> Any:
        """Left to itself, openpyxl takes text that starts with = for a formula, and rounds numbers to 16 digits."""
        made = openpyxl.cell.WriteOnlyCell(sheet, text)
        made.data_type = kind
        if kind == "s":
            made.quotePrefix = True  # it stays text when the cell is edited, too
        return made

    # In a workbook _x0041_ stands for the letter A, unless its first underscore is written as such a code.
    sheet.append([cell(re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", name), "s") for name in names])
    for row in rows:
        sheet.append([cell(str(number), "n" if math.isfinite(number) else "s") for number in row])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


TABLE_FORMATS: dict[str, Callable[[Sequence[str], Iterable[Sequence[float]]], str | bytes]] = {
    ".csv": csv_text,
    ".tsv": partial(csv_text, delimiter="\t"),
    ".xlsx": workbook,
}
