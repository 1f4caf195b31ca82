"""Rows of cells, from text or a sheet, and the matrix in them."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from .cells import (
    COMMENT,
    NO_VALUE,
    SPACED_COMPLEX,
    Cells,
    cell_values,
    fault,
    is_index,
    is_label,
    is_number,
    ragged,
    require_one_decimal_sign,
    trimmed,
)

_STARTS_WITH_NUMBER = re.compile(r"[\s\"',;(]*[-+]?\.?[0-9]")
_REMARK = re.compile(r"[^\W\d_]{2}[^,;\t|]*(?:[;|] ?[^\W\d_]{2}[^,;\t|]*)*|(?<![0-9])[0-9]{1,2}:[0-9]{2}")
_WRAPPED = 50  # lines in one row


@dataclass(frozen=True)
class Grid:
    rows: Cells
    """Without comments, and without empty cells at their ends."""
    comments: Cells = field(default_factory=list)
    delimiter: str | None = ""
    """None stands for runs of blanks, and "" for cells that came apart."""
    lines: Sequence[str] = ()
    """The text, if there was any."""

    def text(self, number: int, cells: list[str]) -> str:
        return self.lines[number - 1].strip(" \t,;") if self.lines else " ".join(filter(None, cells))

    def has_room(self, number: int, width: int) -> bool:
        """Whether a short row ends in empty cells. If not, any of its cells may be the missing one."""
        if not self.lines or not self.delimiter:
            return not self.lines
        return len(split_line(number, self.lines[number - 1], self.delimiter)) >= width


def sheet_grid(rows: Cells) -> Grid:
    grid = Grid([])
    for number, cells in rows:
        if first := next(filter(None, cells), ""):
            (grid.comments if COMMENT.match(first) else grid.rows).append((number, trimmed(cells)))
    return grid


def text_grid(text: str) -> Grid:
    lines = _unwrapped(text.replace("−", "-").split("\n"))
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;"') and not re.match(r'\s*"?sep=', line)]
    comments = {number: line for number, line in filled if COMMENT.match(line)}
    plain = [(number, _without_comment(line)) for number, line in filled if number not in comments]
    sample = [line for _, line in plain if _STARTS_WITH_NUMBER.match(line)][-50:]
    if len(sample) < 3 and plain and plain[-1][1] not in sample:  # rows that start with a label
        sample = [line for _, line in plain[-3:]]
    delimiter = _delimiter(sample)
    rows = [(number, trimmed(split_line(number, line, delimiter))) for number, line in plain]
    return Grid([row for row in rows if row[1]], [(n, [line]) for n, line in comments.items()], delimiter, lines)


def _unwrapped(lines: list[str]) -> list[str]:
    """A quoted cell may run over a few lines of text. They are joined, and the others keep their numbers."""
    for index, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line):
            for end in range(index + 1, min(index + _WRAPPED, len(lines))):
                if re.match(r'"?[-+.0-9]+"?[,;\t]', lines[end]):  # a row of data is never swallowed
                    break
                if lines[end].count('"') % 2:
                    lines[index : end + 1] = [" ".join(lines[index : end + 1])] + [""] * (end - index)
                    break
    return lines


def _without_comment(line: str) -> str:
    return line.partition(" # ")[0] if " # " in line and '"' not in line and _STARTS_WITH_NUMBER.match(line) else line


def _delimiter(sample: Sequence[str]) -> str | None:
    bare = [_REMARK.sub("x", re.sub(r'"[^"]*"', "0", line.strip()[:10_000])) for line in sample]
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line.rstrip(";") for line in bare) >= max(len(bare), 1):
            return delimiter
    spaced = sum(bool(re.search(r"[0-9] +[-+]?[0-9]", line)) for line in bare)
    if 2 * spaced >= len(bare) or not any("," in line for line in bare):
        return None
    return ";" if all(re.fullmatch(r"[^ ,.]+(?:,[0-9]\S*)?;", line) for line in bare) else ","


def split_line(number: int, line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = [cell.strip('"') for cell in SPACED_COMPLEX.sub(r"\1", line).rstrip(" ;").split()]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as problem:
            raise InputError(f"line {number}: {problem}") from None
    else:
        cells = (line if delimiter == ";" else line.rstrip(" ;")).split(delimiter)
    limits.require(len(cells), limits.STATES, f"columns in line {number}")
    return [cell.strip() for cell in cells]


def grid_numbers(grid: Grid, *, square: bool = False) -> Array:
    """An array, complex only if it must be. Labels above and to the left are dropped.

    `square` says that the matrix must be so, which settles some doubts.
    """
    rows = grid.rows
    if grid.delimiter == "," and not square:
        _refuse_two_readings(rows)
    start = next((index for index, (_, cells) in enumerate(rows) if not _is_heading(cells, rows[-1][1])), len(rows))
    if start == len(rows):
        raise InputError("the file holds no numbers")
    data, labels = _without_labels(rows[start:], rows[start - 1] if start else None)
    for row in data:
        if len(row[1]) != len(data[0][1]):
            raise ragged(row, data[0])
    require_one_decimal_sign(data, grid.delimiter == ";")
    table = cell_values([cell for _, cells in data for cell in cells]).reshape(len(data), -1)
    for index, column in np.argwhere(np.isnan(table))[:1]:
        raise InputError(fault(data[index][0], labels + column + 1, data[index][1][column]))
    return table if np.iscomplexobj(table) and table.imag.any() else table.real


def _without_labels(data: Cells, heading: tuple[int, list[str]] | None) -> tuple[Cells, int]:
    """The rows of numbers, and how many columns of labels stood to their left.

    Labels that are numbers have a blank corner above them, but so has a matrix whose first entry is missing.
    """
    top, left = data[0][1], [cells[0] for _, cells in data]
    numbered = False
    if len(data) > 1 and not top[0] and all(left[1:]):
        numbered = is_index(top[1:]) and is_index(left[1:]) and top[1] == left[1] and len(top) + len(left) > 4
        if numbered or all(map(is_label, left)):
            data = data[1:]
    elif heading and not heading[1][0] and len(heading[1]) == len(top) > 1 and not all(map(is_label, left)):
        numbered = is_index(left) or (len(top) == len(left) + 1 and all(heading[1][1:]))
        if not numbered:
            raise InputError(
                f"line {heading[0]}: column 1 has no heading, so it may hold labels or values; name it or delete it"
            )
    labels = int(numbered)
    while all(len(cells) > labels + 1 and is_label(cells[labels]) for _, cells in data):
        labels += 1
    return [(number, cells[labels:]) for number, cells in data], labels


def _refuse_two_readings(rows: Cells) -> None:
    """Lines such as 0,5 may be two whole numbers each, or one number with a decimal comma."""
    data = [(number, cells) for number, cells in rows if is_number(cells[0])]
    pairs = [(number, cells) for number, cells in data if len(cells) > 1]
    if pairs and all(re.fullmatch(r"[-+]?[0-9]+(?:,[0-9]+(?:[eE][-+]?[0-9]+)?)?", ",".join(c)) for _, c in data):
        number, (whole, part) = pairs[0][0], (cell[:20] for cell in pairs[0][1])
        raise InputError(
            f"line {number}: {whole},{part} has two readings, the number {whole}.{part} or the two numbers "
            f"{whole} and {part}; write a decimal point, as in {whole}.{part} or {whole}.0,{part}"
        )


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """A line without numbers, or a title that merely mentions one. A line of data with a slip in it is neither."""
    if not any(is_number(cell) or NO_VALUE.fullmatch(cell) or re.match(r"[-+.]*[0-9]", cell) for cell in cells):
        return True
    labelled = is_label(last[0]) and len(cells) == len(last)
    words = sum(bool(cell) and is_label(cell) for cell in cells)
    return (
        bool(cells[0])
        and is_label(cells[0])
        and not labelled
        and (len(cells) != len(last) or words > 1 or cells[0].count(" ") > (len(cells) > 1))
    )
