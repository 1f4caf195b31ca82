"""The cells of a sheet in an .xlsx workbook.

openpyxl finds the sheets, strings and date formats. Its `load_workbook` is not used: that warns about styles and
extensions, which no thread can silence safely, and cannot tell an empty cell from a formula without a value.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator

from ....numeric import limits
from ....numeric.errors import DelayKitWarning, InputError
from ....symbolic.algebra.names import printable
from ..cells import Cells, is_number
from ..grids import Grid, sheet_grid, text_grid
from ..reading import open_archive
from .variables import chosen

SPREADSHEET_CELLS = 1_000_000
_XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_STYLES = "xl/styles.xml"


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    open_archive(data, limits.FILE_BYTES)
    book = _Workbook(data)
    name = chosen(sheet, book.sheets, "sheet") if sheet else _first_sheet(book)
    rows: dict[int, list[str]] = {}
    size = 0
    for number, column, text in book.cells(name):
        if text is None:
            from openpyxl.utils import get_column_letter

            place = f"{get_column_letter(column)}{number}"
            raise InputError(f"the formula in {place} has no value; open the file and save it, to calculate it")
        row = rows.setdefault(number, [])
        size += max(column - len(row), 0)
        limits.require(size, SPREADSHEET_CELLS, "cells in the sheet")
        row += [""] * (column - len(row))
        row[column - 1] = text
    if not rows:
        raise InputError("the sheet is empty")
    cells: Cells = sorted(rows.items())
    if size == len(rows) and any(";" in row[0] or "\t" in row[0] for _, row in cells[-1:]):
        # A text file, opened with the wrong delimiter, lands whole in the first column.
        return text_grid("\n".join(row[0] for _, row in cells))
    return sheet_grid(cells)


def _first_sheet(book: _Workbook) -> str:
    """The first that is not empty, unless another might as well be meant."""
    used = [name for name in book.sheets if next(book.cells(name), None)] or list(book.sheets)[:1]
    if len(used) > 1:
        counts = {name: sum(is_number(text or "0") for *_, text in book.cells(name)) for name in used}
        first, *others = used
        rivals = [name for name in others if counts[name]]
        if rivals and (first in book.hidden or counts[first] in (0, *(counts[name] for name in rivals))):
            return chosen(None, used, "sheet")
        if rivals:
            warnings.warn(
                f"the first sheet, {printable(first, 40)}, is read, and not {printable(', '.join(rivals), 200)}; "
                "name a sheet after a colon, as in file:name",
                DelayKitWarning,
                stacklevel=2,
            )
    return used[0]


class _Workbook:
    def __init__(self, data: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import Stylesheet
        from openpyxl.xml.functions import fromstring

        reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        self.archive, self.strings = reader.archive, reader.shared_strings
        links = {sheet.name: reader.parser.rels[sheet.id] for sheet in reader.parser.sheets if sheet.id}
        self.sheets: dict[str, str] = {name: link.target for name, link in links.items() if "chart" not in link.Type}
        self.hidden = {sheet.name for sheet in reader.parser.sheets if sheet.state != "visible"}
        styled = _STYLES in reader.valid_files
        self.dates = Stylesheet.from_tree(fromstring(self.archive.read(_STYLES))).date_formats if styled else set()

    def cells(self, sheet: str) -> Iterator[tuple[int, int, str | None]]:
        """Row, column and text of each cell that is not empty. None is a formula that was never calculated."""
        from openpyxl.utils import coordinate_to_tuple
        from openpyxl.xml.functions import iterparse

        number = 0
        for _, row in iterparse(self.archive.open(self.sheets[sheet])):
            if row.tag != f"{_XML}row":
                continue
            number, column = int(float(row.get("r", number + 1))), 0
            for cell in row.iterfind(f"{_XML}c"):
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                kind, text = cell.get("t", "n"), cell.findtext(f"{_XML}v") or ""
                if kind == "inlineStr":
                    text = "".join(part.text or "" for part in cell.iter(f"{_XML}t"))
                elif not text and kind != "str" and cell.find(f"{_XML}f") is not None:
                    yield number, column, None
                elif text and kind == "s":
                    text = str(self.strings[int(text)])
                elif text and kind == "b":
                    text = str(text == "1")
                elif text and kind == "n" and int(cell.get("s") or 0) in self.dates:
                    text = f"{text} formatted as a date"
                if text := text.strip():
                    yield number, column, text.replace("−", "-").replace("\xa0", " ").replace("\n", " ")
            row.clear()
