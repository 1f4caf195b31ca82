"""Numbers as people and spreadsheets spell them."""

from __future__ import annotations

import re

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[ijIJ]|\s*[-+]\s*(?:{_REAL})?[ijIJ])?")
_PLAIN = re.compile(r"[-+0-9.eE]+")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})+,[0-9]+")
_GROUPED_WITH_COMMAS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+\.[0-9]+")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELLING = str.maketrans("dDiIJ", "eejjj")
_ERROR = r"#(?:[¡¿]?[^\W\d_a-z]+(?:/0)?[!?]|N/?[ABDV]\b)"  # a spreadsheet's, in any language
NO_VALUE = re.compile(rf"(?i:[-+]?(?:nan|inf|infinity)|n/?a|null|none)|{_ERROR}|###+|-+|\?")
COMMENT = re.compile(rf"[\s\"]*(?:%+|!|//|(?!{_ERROR}|###+[,;\t]\s*[-+]?[0-9])#+)")
SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) ([-+]) (?={_REAL}[ij]\b)")

Cells = list[tuple[int, list[str]]]
"""Rows that are not empty, each with its line number."""


def trimmed(cells: list[str]) -> list[str]:
    last = max((index for index, cell in enumerate(cells) if cell), default=-1)
    return cells[: last + 1]


def is_index(cells: list[str]) -> bool:
    return any(cells == [str(index) for index in range(first, first + len(cells))] for first in (0, 1))


def is_label(cell: str) -> bool:
    return not cell or (cell[0].isalpha() and not NO_VALUE.fullmatch(cell))


def _cleaned(cell: str) -> str:
    cell = cell.removeprefix("'").strip()
    if _GROUPED.fullmatch(cell):
        cell = re.sub("[. ']", "", cell)
    elif _GROUPED_WITH_COMMAS.fullmatch(cell):
        cell = cell.replace(",", "")
    elif cell[:1] + cell[-1:] == "()" and cell[-2:-1] in ("i", "j"):  # around a real, accountants mean a minus
        cell = cell[1:-1]
    return cell.replace(",", ".").replace("+-", "-")


def is_number(cell: str) -> bool:
    return len(cell) <= limits.NUMBER_DIGITS and bool(_NUMBER.fullmatch(_cleaned(cell)))


def require_one_decimal_sign(data: Cells, comma_is_decimal: bool) -> None:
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


def cell_values(cells: list[str]) -> Array:
    """Complex if any cell is written so. NaN stands for what is no finite number."""
    try:
        if not _PLAIN.fullmatch("".join(cells)):
            raise ValueError
        values = np.array(cells, float)
    except ValueError:
        spelled = ["".join(_cleaned(cell).split()).translate(_SPELLING) if is_number(cell) else "nan" for cell in cells]
        values = np.array([complex(cell) if "j" in cell else float(cell) for cell in spelled])
    return np.where(np.isfinite(values), values, np.nan)


def fault(line: int, column: int, cell: str) -> str:
    """Why a cell has no value."""
    problem = "is outside the range of floating point" if is_number(cell) else "is not a finite number"
    return f"line {line}, column {column}: " + (f"'{printable(cell, 30)}' {problem}" if cell else "the cell is empty")


def ragged(row: tuple[int, list[str]], usual: tuple[int, list[str]]) -> InputError:
    text = next((f" ('{printable(cell, 30)}' is no number)" for cell in row[1] if not is_number(cell)), "")
    return InputError(f"line {row[0]} has {len(row[1])} cells{text}, but line {usual[0]} has {len(usual[1])}")
