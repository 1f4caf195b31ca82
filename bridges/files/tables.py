"""A `Table` from a file of any tabular format."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array, dense
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from .cells import NO_VALUE, Cells, cell_values, fault, is_label, is_number, ragged, require_one_decimal_sign
from .formats.contents import contents
from .formats.variables import Variables, is_numeric, numeric, selected
from .grids import Grid, grid_numbers
from .headings import bare_unit, find_heading, names_a_response
from .table import Column, Table

_MISTYPED = re.compile(r"[-+.,]*[0-9][-+.,0-9]*+[^\s/:]?[-+.,0-9eE]*")


def read_table(path: Path, variable: str | None = None) -> Table:
    """The table in a file, or in its sheet, variable or structure called `variable`. Errors name the file."""
    with contents(path, variable) as (value, stacked_along):
        if isinstance(value, Grid):
            return _grid_table(value)
        if isinstance(value, dict) and len(value) == 1:
            value = selected(value, None)
        if isinstance(value, dict):
            return _variables_table(value, stacked_along)
        return Table(array=_array(value), stacked_along=stacked_along)


def _array(value: Any) -> Array:
    limits.require(8 * math.prod(numeric(value).shape), limits.UNPACKED_BYTES, "bytes once unpacked")
    return dense(numeric(value))


def _variables_table(variables: Variables, stacked_along: int) -> Table:
    columns, titles = [], []
    for name, load in variables.items():
        value = load()
        if isinstance(value, str):
            titles.append(f"{name}: {value}")
        elif is_numeric(value) and isinstance(value, np.ndarray) and value.size:
            values = value.squeeze() if value.size == max(value.shape, default=1) else value
            finite = np.isfinite(values)
            problem = "" if finite.all() else f"entry {finite.argmin() + 1} of {printable(name, 40)} is not finite"
            columns.append(
                Column(name, np.where(finite, values.astype(np.result_type(values, float)), np.nan), fault=problem)
            )
    if not columns:
        selected(variables, None)
    return Table(tuple(columns), titles=tuple(titles), stacked_along=stacked_along)


def _grid_table(grid: Grid) -> Table:
    places = _number_places(grid.rows)
    if not places:
        return Table(array=grid_numbers(grid))
    start = _start(grid.rows, places)
    first = grid.rows[start][0]
    above = sorted(grid.rows[:start] + [row for row in grid.comments if row[0] < first])
    names, units, titles = find_heading(grid, above, places)
    rows = grid.rows[start:]
    if 0 < places[0] <= 2 and len(rows) < len(places) and names_a_response(" ".join(cells[0] for _, cells in rows)):
        return Table(_lying_columns(rows, places[0], grid), titles=titles)
    if not names:
        return Table(array=grid_numbers(grid), titles=titles)
    return Table(_columns(_body(rows, places), places, names, units, grid), titles=titles)


def _pattern(cells: list[str]) -> tuple[int, ...]:
    return tuple(place for place, cell in enumerate(cells) if is_number(cell))


def _number_places(rows: Cells) -> tuple[int, ...]:
    """The columns in which the usual row has numbers."""
    counts = Counter(_pattern(cells) for _, cells in rows[-500:])
    return max(counts, key=lambda places: (len(places) > 1, counts[places] * len(places)), default=())


def _tally(cells: list[str], places: Sequence[int]) -> tuple[int, int]:
    """How many values, sound or not, and how many words a row has where the numbers belong."""
    found = [cells[place] for place in places[: len(cells)] if place < len(cells) and cells[place].strip("-")]
    values = [cell for cell in found if is_number(cell) or NO_VALUE.fullmatch(cell) or _MISTYPED.fullmatch(cell[:40])]
    words = len(found) - len(values)
    return 0 if words and set(values) == {"1"} else len(values), words  # 1 is the unit of a pure number


def _start(rows: Cells, places: tuple[int, ...]) -> int:
    """The first row of data. One with a slip in it is data too, and one or two rows of settings are not."""
    usual = (index for index, (_, cells) in enumerate(rows) if set(places[: len(cells) + 1]) <= set(_pattern(cells)))
    start, settings = next(usual), 0
    if not any(names_a_response(" ".join(cells)) for _, cells in rows[:start]):
        for count, (_, cells) in enumerate(rows[start:]):
            values, words = _tally(cells, places)
            if not values and words > 1 and names_a_response(" ".join(cells)):
                start = next((later for later in usual if later > start + count), start)
                break
            if values == len(places) and (settings := settings + 1) > 2:
                break
    while start and (tally := _tally(rows[start - 1][1], places))[0] >= max(tally[1], 1):
        if len(rows[start - 1][1]) <= places[-1] and _is_labelled(rows[start - 1][1], places[0]):
            break
        start -= 1
    return start


def _body(rows: Cells, places: Sequence[int]) -> Cells:
    """Without the notes between the rows of data, and the lines that close the file."""
    end = len(rows)
    while end > 1 and (not _tally(cells := rows[end - 1][1], places)[0] or _is_labelled(cells, places[0])):
        end -= 1
    body = []
    for number, cells in rows[:end]:
        if len(cells) <= places[-1] or not is_number(cells[places[0]]):
            values, words = _tally(cells, places)
            if not values and words > 1 and len(cells) > places[-1]:
                raise InputError(f"line {number} starts a second table; give each its own file, or columns of its own")
            if not values:
                continue
        body.append((number, cells))
    return body


def _is_labelled(cells: list[str], place: int) -> bool:
    return len(cells) > place and cells[place][:2].isalpha() and is_label(cells[place])


def _columns(rows: Cells, places: Sequence[int], names: list[str], units: list[str], grid: Grid) -> tuple[Column, ...]:
    width = places[-1] + 1
    usual = next((row for row in rows if len(row[1]) == width), rows[0])
    others: dict[int, list[str]] = defaultdict(list)
    elsewhere = sorted(set(range(len(names))) - set(places))
    for number, cells in rows:
        spills = len(cells) > width and is_number(cells[width]) and not any(names[width : width + 1])
        if spills or (len(cells) < width and not grid.has_room(number, width)):
            raise ragged((number, cells), usual)
        for place in elsewhere[: len(cells)]:
            if place < len(cells) and cells[place]:
                others[place].append(cells[place])
    # A column with a few numbers and no words is one with gaps, and not one of remarks.
    gappy = [place for place, cells in others.items() if any(map(is_number, cells)) and not any(map(is_label, cells))]
    numbers = {*places, *gappy}
    if len(rows) * len(numbers) > 20 * sum(len(cells) for _, cells in rows):
        raise InputError("nearly all the cells of its table are empty")
    if any("," in "".join(cells) for _, cells in rows):
        require_one_decimal_sign([(n, list(filter(is_number, cells))) for n, cells in rows], grid.delimiter == ";")
    columns = []
    for place, (name, unit) in enumerate(zip(names, units, strict=True)):
        if place in numbers:
            cells = [row[place] if place < len(row) else "" for _, row in rows]
            columns.append(_column(name, unit, cells, [(number, place + 1) for number, _ in rows]))
        elif name:
            cell = "".join(rows[0][1][place : place + 1])
            columns.append(Column(name, np.broadcast_to(np.nan, len(rows)), unit, fault(rows[0][0], place + 1, cell)))
    return tuple(columns)


def _lying_columns(rows: Cells, labels: int, grid: Grid) -> tuple[Column, ...]:
    """A table whose rows start with a name, and perhaps a unit."""
    for row in rows:
        if len(row[1]) != len(rows[0][1]):
            raise ragged(row, rows[0])
    require_one_decimal_sign([(number, cells[labels:]) for number, cells in rows], grid.delimiter == ";")
    return tuple(
        _column(
            cells[0],
            bare_unit("".join(cells[1:labels])),
            cells[labels:],
            [(number, place + 1) for place in range(labels, len(cells))],
        )
        for number, cells in rows
    )


def _column(name: str, unit: str, cells: list[str], where: list[tuple[int, int]]) -> Column:
    values = cell_values(cells)
    missing: list[int] = np.flatnonzero(np.isnan(values))[:1].tolist()
    return Column(name, values, unit, "".join(fault(*where[index], cells[index]) for index in missing))
