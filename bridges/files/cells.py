"""Tables of numbers as people and spreadsheets write them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[ijIJ]|\s*[-+]\s*(?:{_REAL})?[ijIJ])?")
_PLAIN_ROW = re.compile(r"[-+0-9.eE]+")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})+,[0-9]+")
_GROUPED_WITH_COMMAS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+\.[0-9]+")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_VALUE = re.compile(r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|#.*|-+|\?", re.IGNORECASE)
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) ([-+]) (?={_REAL}[ij]\b)")

Cells = list[tuple[int, list[str]]]
"""Rows that are not empty, each with its line number."""


def text_numbers(text: str, *, square: bool = False) -> Array:
    """The numbers in CSV or plain text, below any title and header. `square` says that the table must be so."""
    lines = [
        (number, line.replace("−", "-"))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;"') and not re.match(r"\s*(?:%|!|//|#(?![A-Z/0]+[!?A])|\"?sep=)", line)
    ]
    sample = [line.strip() for _, line in lines if re.match(r"[\s\"',;(]*[-+]?\.?[0-9]", line)][-50:]
    delimiter = _delimiter(sample or [line for _, line in lines[-50:]])
    rows = list(_split(lines, delimiter))
    if delimiter == "," and not square:
        _refuse_two_readings(rows)
    return table_numbers(rows, comma_is_decimal=delimiter == ";")


def _delimiter(sample: Sequence[str]) -> str | None:
    """None stands for runs of blanks."""
    bare = [re.sub(r'"[^"]*"', "0", line[:10_000]) for line in sample]
    for delimiter in ";\t|":
        if any(delimiter in line.rstrip(";") for line in bare):
            return delimiter
    if any(re.search(r"[0-9] +[-+]?[0-9]", line) for line in bare) or not any("," in line for line in bare):
        return None
    return ";" if all(re.fullmatch(r"[^ ,.]+(?:,[0-9]\S*)?;", line) for line in bare) else ","


def _split(lines: Iterable[tuple[int, str]], delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if delimiter is None:
            cells = [cell.strip('"') for cell in _SPACED_COMPLEX.sub(r"\1", line).rstrip(" ;").split()]
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as problem:
                raise InputError(f"line {number}: {problem}") from None
        else:
            cells = (line if delimiter == ";" else line.rstrip(" ;")).split(delimiter)
        limits.require(len(cells), limits.STATES, f"columns in line {number}")
        yield number, [cell.strip() for cell in cells]


def _refuse_two_readings(rows: Cells) -> None:
    """Lines such as 0,5 may be two whole numbers each, or one number with a decimal comma."""
    data = [(number, cells) for number, cells in rows if _is_number(cells[0])]
    pairs = [(number, cells) for number, cells in data if len(cells) > 1]
    if pairs and all(re.fullmatch(r"[-+]?[0-9]+(?:,[0-9]+(?:[eE][-+]?[0-9]+)?)?", ",".join(c)) for _, c in data):
        number, (whole, part) = pairs[0][0], (cell[:20] for cell in pairs[0][1])
        raise InputError(
            f"line {number}: {whole},{part} has two readings, the number {whole}.{part} or the two numbers "
            f"{whole} and {part}; write a decimal point, as in {whole}.{part} or {whole}.0,{part}"
        )


def table_numbers(rows: Cells, *, comma_is_decimal: bool = False) -> Array:
    """Cells of text as an array, complex only if it must be. Labels above and to the left are dropped."""
    rows = [(number, _trimmed(cells)) for number, cells in rows if any(cells)]
    start = next((index for index, (_, cells) in enumerate(rows) if not _is_heading(cells, rows[-1][1])), len(rows))
    if start == len(rows):
        raise InputError("the file holds no numbers")
    data = rows[start:]
    # A table with row labels has an empty corner above them. Without a running index, that is a missing number.
    indexed = not data[0][1][0] and (_is_index(data[0][1][1:]) or _is_label(data[-1][1][0]))
    if len(data) > 1 and indexed and all(cells[0] for _, cells in data[1:]):
        data = [(number, cells[1:]) for number, cells in data[1:]]
    elif start and not rows[start - 1][1][0] and len(rows[start - 1][1]) == len(data[0][1]) > 1:
        data = [(number, cells[1:]) for number, cells in data]
    while all(len(cells) > 1 and _is_label(cells[0]) for _, cells in data):
        data = [(number, cells[1:]) for number, cells in data]
    for number, cells in data:
        if len(cells) != len(data[0][1]):
            text = next((f" ('{printable(cell, 30)}' is no number)" for cell in cells if not _is_number(cell)), "")
            raise InputError(f"line {number} has {len(cells)} cells{text}, but line {data[0][0]} has {len(data[0][1])}")
    _require_one_decimal_sign(data, comma_is_decimal)
    table = np.array([_row_values(number, cells) for number, cells in data])
    return table if np.iscomplexobj(table) and table.imag.any() else table.real


def _trimmed(cells: list[str]) -> list[str]:
    last = max(index for index, cell in enumerate(cells) if cell)
    return cells[: last + 1]


def _is_index(cells: list[str]) -> bool:
    return any(cells == [str(index) for index in range(first, first + len(cells))] for first in (0, 1))


def _is_label(cell: str) -> bool:
    return not cell or (cell[0].isalpha() and not _NO_VALUE.fullmatch(cell))


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """A line without numbers, or a title that merely mentions one. A line of data with a slip in it is neither."""
    if not any(_is_number(cell) or _NO_VALUE.fullmatch(cell) or re.match(r"[-+.]*[0-9]", cell) for cell in cells):
        return True
    labelled = _is_label(last[0]) and len(cells) == len(last)
    words = sum(bool(cell) and _is_label(cell) for cell in cells)
    return (
        bool(cells[0])
        and _is_label(cells[0])
        and not labelled
        and (len(cells) != len(last) or words > 1 or cells[0].count(" ") > (len(cells) > 1))
    )


def _cleaned(cell: str) -> str:
    cell = cell.removeprefix("'").strip()
    if _GROUPED.fullmatch(cell):
        cell = re.sub("[. ']", "", cell)
    elif _GROUPED_WITH_COMMAS.fullmatch(cell):
        cell = cell.replace(",", "")
    elif cell[:1] + cell[-1:] == "()" and cell[-2:-1] in (
        "i",
        "j",
    ):  # around a real, accountants mean a minus
        cell = cell[1:-1]
    return cell.replace(",", ".").replace("+-", "-")


def _is_number(cell: str) -> bool:
    return len(cell) <= limits.NUMBER_DIGITS and bool(_NUMBER.fullmatch(_cleaned(cell)))


def _require_one_decimal_sign(data: Cells, comma_is_decimal: bool) -> None:
    """1,234 and 1.234 are each a thousand somewhere, so the rest of the table must say which is meant."""
    commas = [(number, cell) for number, cells in data if "," in "".join(cells) for cell in cells if "," in cell]
    if not commas:
        return
    doubtful = [(number, cell) for number, cell in commas if _THOUSANDS.fullmatch(cell)]
    decimal = any(not _THOUSANDS.fullmatch(c) and not _GROUPED_WITH_COMMAS.fullmatch(c) for _, c in commas)
    points = [(number, cell) for number, cells in data for cell in cells if "." in cell and "," not in cell]
    if decimal or (comma_is_decimal and not points):
        doubtful = [(number, cell) for number, cell in points if _THOUSANDS.fullmatch(cell)]
    if doubtful:
        number, cell = doubtful[0]
        readings = f"{cell.replace(',', '.')} with a fraction or {re.sub('[.,]', '', cell)}"
        raise InputError(f"line {number}: {cell} has two readings, {readings}; save it without thousands separators")


def _row_values(number: int, cells: list[str]) -> Array:
    try:
        if not _PLAIN_ROW.fullmatch("".join(cells)):
            raise ValueError
        values = np.array(cells, float)
    except ValueError:
        for column, cell in enumerate(cells, 1):
            if not _is_number(cell):
                problem = f"'{printable(cell, 30)}' is not a finite number" if cell else "the cell is empty"
                raise InputError(f"line {number}, column {column}: {problem}") from None
        spelling = str.maketrans("dDiIJ", "eejjj", " \t")
        values = np.array([complex("".join(_cleaned(cell).split()).translate(spelling)) for cell in cells])
    if not np.isfinite(values).all():
        raise InputError(f"line {number}: a number is outside the range of floating point")
    return values
