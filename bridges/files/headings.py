"""Which of the lines above a table's numbers name its columns, which give their units, and which are titles."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .cells import COMMENT, Cells, is_number, trimmed
from .grids import Grid, split_line

# These words only tell a heading from a title. What a name means is the interpreter's business.
_AXIS = r"f|w|freq\w*|fr[eé�]quen\w*|frecuencia|omega|ω|[kK]?hz|rpm|speed"
_PART = r"re|im|real\w*|imag\w*|mag\w*|abs|amp\w*|betrag|modul\w*|gain|db|ph|phas\w*|fase|angle|arg|coh\w*|koh\w*"
_AXIS_WORD, _PART_WORD = (re.compile(words, re.IGNORECASE) for words in (_AXIS, _PART))
_SYMBOL = r"(?:[kmµμun]?(?:hz|m|n|s|sec|v)|rad|rpm|cpm|min|deg(?:rees?)?|radians?|grad|db|g|in|lbf?|kg|[°%1-])"
_UNIT = re.compile(rf"(?:{_SYMBOL}(?:\^?-?[0-9²³])?(?:[ /*·()]+|$))+", re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*"|(?:\([^()]*\)|\[[^\[\]]*\]|\S)+')
_PROSE = {"of", "the", "at", "for", "from", "and", "with", "on", "der", "des", "von", "am", "de", "du"}
_LONGEST = 200  # letters of a name that are looked at
_STACKED = 4  # rows in a heading
UNNAMED = "(no name)"


class Heading(NamedTuple):
    names: list[str]
    units: list[str]
    titles: tuple[str, ...]


def find_heading(grid: Grid, above: Cells, places: Sequence[int]) -> Heading:
    """From the rows and comments `above` numbers that stand in the columns `places`. It may have no names."""
    above = [row for row in above if re.search(r"\w", grid.text(*row))]
    texts = [grid.text(*row) for row in above]
    for end in range(len(above), max(len(above) - 20, 0), -1):
        if (
            end < len(above)
            and not names_a_response(texts[end - 1])
            and not _is_units(_cells(grid, above[end - 1], places))
        ):
            continue
        stack = [_cells(grid, above[end - 1], places)]
        while len(stack) < min(end, _STACKED) and _continues(
            upper := _cells(grid, above[end - len(stack) - 1], places), stack
        ):
            stack.insert(0, upper)
        names, units = _merged(stack, places[-1] + 1)
        if _is_heading(names, places, texts[end - 1], grid.delimiter):
            for place in places[1:]:
                names[place] = names[place] or UNNAMED
            return Heading(names, units, (*texts[: end - len(stack)], *texts[end:]))
        if names_a_response(texts[end - 1]):
            # Its words cannot be matched to the columns. To pass it over would be to read a phase as an imaginary part.
            width = places[-1] + 1
            return Heading([texts[end - 1][:_LONGEST]] * width, [""] * width, tuple(texts[: end - 1]))
    return Heading([], [], tuple(texts))


def _is_heading(names: list[str], places: Sequence[int], line: str, delimiter: str | None) -> bool:
    named = sum(bool(names[place]) for place in places)
    if named > 1 and names_a_response(" ".join(names)):
        return True
    if not named or any(name.endswith(":") or is_number(name.partition(" ")[0]) for name in names):
        return False
    if not all(names[place] for place in places[1:]):
        return named > 1 and any(map(_AXIS_WORD.fullmatch, _words(names[places[0]])))
    # A sentence may happen to have as many words as there are columns.
    if COMMENT.match(line) or (delimiter and delimiter not in line):
        return any(map(_speaks, names))
    return not any(name.lower() in _PROSE for name in names)


def names_a_response(text: str) -> bool:
    words = set(_words(text[: 10 * _LONGEST]))
    parts = sum(bool(_PART_WORD.fullmatch(word)) for word in words)
    return parts > 1 or (parts == 1 and ":" not in text and any(map(_AXIS_WORD.fullmatch, words)))


def bare_unit(cell: str) -> str:
    inner = cell[1:-1]
    if cell[:1] + cell[-1:] in ("[]", "()") and inner.find(cell[0]) <= inner.find(cell[-1]):
        cell = inner.strip()
    return cell if cell.strip("-–") else ""


def _words(text: str) -> list[str]:
    return re.findall(r"(?:[^\W\d_]|�)+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def _speaks(name: str) -> bool:
    return any(_AXIS_WORD.fullmatch(word) or _PART_WORD.fullmatch(word) for word in _words(name[:_LONGEST]))


def _is_unit(cell: str) -> bool:
    return len(cell) < 40 and (cell[:1] + cell[-1:] in ("[]", "()") or bool(_UNIT.fullmatch(cell.lstrip("("))))


def _is_units(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell and not re.fullmatch("(?i)units?:?|einheit:?", cell)]
    return bool(cells) and all(map(_is_unit, cells))


def _cells(grid: Grid, row: tuple[int, list[str]], places: Sequence[int]) -> list[str]:
    """A row above the numbers, cut to match their columns. Empty if it cannot be."""
    number, cells = row
    if not grid.lines:
        return [COMMENT.sub("", cells[0], 1).strip() or cells[0], *cells[1:]] if COMMENT.match(cells[0]) else cells
    line, width = grid.lines[number - 1], places[-1] + 1
    mark = COMMENT.match(line)
    text = '"' * mark[0].count('"') + line[mark.end() :] if mark else line
    if grid.delimiter and len(cells := trimmed(split_line(number, text, grid.delimiter))) > 1:
        # R quotes its row names, and gives them no heading.
        first = grid.lines[grid.rows[-1][0] - 1]
        return ["", *cells] if len(cells) == width - 1 and first.count('"') == 2 and first[0] == '"' else cells
    if grid.delimiter and _is_units(cells):
        return cells
    remarks = any(len(cells) > width for _, cells in grid.rows[-500:])
    for cut in _cuts(number, text.strip()):
        if len(cut) == width or (len(cut) == width + 1 and (remarks or re.match("(?i)remark|comment|note", cut[-1]))):
            return cut
        if (
            mark
            and mark[0].strip() == "#"
            and len(cut) == width - 1
            and grid.rows[-1][1][0].isdigit()
            and _AXIS_WORD.match(cut[0])
            and names_a_response(text)
        ):
            return ["#", *cut]
    return []


def _cuts(number: int, text: str) -> Iterator[list[str]]:
    """Ways to cut a line whose names may hold blanks, the surest first."""
    for delimiter in "\t;,|":
        if delimiter in text:
            yield list(filter(None, split_line(number, text, delimiter)))
    yield [name.strip('"') for name in re.split(r"\s{2,}", text)]
    tokens = [token.strip('"') for token in _TOKEN.findall(text)]
    if _is_units(tokens):
        yield tokens
        return
    names: list[list[str]] = []
    for token in tokens:
        if names and (_is_unit(token) or token.lower() in ("part", "/")):
            names[-1].append(token)
        else:
            names.append([token])
    yield [" ".join(name) for name in names]
    if len(names) > 1 and _speaks(names[1][0]):  # Re H1 Im H1, but not H1 Re H1 Im
        joined = names[:1]
        for name in names[1:]:
            if _speaks(name[0]):
                joined.append(name)
            else:
                joined[-1] += name
        yield [" ".join(name) for name in joined]


def _continues(upper: list[str], stack: list[list[str]]) -> bool:
    """Whether the row `upper` belongs to the heading. It does only if the rows below leave something unsaid."""
    if not any(upper) or any(cell.endswith(":") or (is_number(cell) and cell != "1") for cell in upper):
        return False
    rows = [row for row in stack if not _is_units(row)]
    several = sum(map(bool, upper)) > 1
    if not rows:
        return several
    if _is_units(upper):
        return several and len(upper) >= len(rows[0])
    if any(len(re.split(r"[(\[]", cell)[0].split()) > 3 for cell in upper):  # a sentence
        return False
    names, _ = _merged(rows, len(upper))
    first = next((place for place, name in enumerate(names) if name), 0)
    if not any(upper[: first + 1]) and len(upper) <= len(rows[0]):
        return True
    return several and (
        _repeats(_merged([upper, *rows], 0)[0]) < _repeats(names)
        or any(_speaks(cell) and (not name or _is_unit(name)) for cell, name in zip(upper, names, strict=False))
        or (names_a_response(" ".join(upper)) and not any(map(_speaks, names)))
    )


def _repeats(names: list[str]) -> int:
    return sum(count - 1 for name, count in Counter(names).items() if name)


def _names_the_axis(name: str) -> bool:
    return not _is_unit(name) and any(map(_AXIS_WORD.fullmatch, _words(name[:_LONGEST])[:1]))


def _merged(stack: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """Names and units. A cell that spans several columns, as H1 above Re and Im does, counts for each."""
    width = max(width, *map(len, stack))
    names, units = [""] * width, [""] * width
    has_names = not all(map(_is_units, stack))
    for row in reversed(stack):
        cells = row + [""] * (width - len(row))
        if has_names and _is_units(row) and not any(units):
            units = [bare_unit(cell) if _is_unit(cell) else "" for cell in cells]
            continue
        counts = Counter(names)
        for place in range(2, width):
            below = names[place]
            spanned = counts[below] > 1 or any(_PART_WORD.fullmatch(w) and w[1:3] != "oh" for w in _words(below))
            if not cells[place] and below and spanned and not _names_the_axis(cells[place - 1]):
                cells[place] = cells[place - 1][:_LONGEST]
        # What stands above the frequency's own name is the label of its row, as in "Point, H1, , H2".
        names = [
            name if cell == name or (_names_the_axis(name) and not _is_unit(cell)) else f"{cell} {name}".strip()
            for cell, name in zip(cells, names, strict=True)
        ]
    return names, units
