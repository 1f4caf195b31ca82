"""Matrices in text: MATLAB's ``[0 1; -k/m -2]``, or LaTeX's bmatrix."""

from __future__ import annotations

import re

from ...numeric.errors import InputError

MATRIX_START = re.compile(r"[\s$]*(?:\w+\s*=\s*)?(?=\[|\\begin\{[bp]?matrix\})")
_LATEX = re.compile(r"\\begin\{[bp]?matrix\}(.*)\\end\{[bp]?matrix\}[\s$]*", re.DOTALL)
_PIECES = re.compile(r"[()\[\]{}]|[;,\n]|[^\S\n]+|`[^`]*`|[^\s()\[\]{};,`]+|`")
_OPERATOR_AT_END = tuple("+-−*/^·×")
_OPERATOR_AT_START = re.compile(r"\.?[*/^]|[·×]|[-+−]$")


def split_matrix(text: str) -> list[list[str]]:
    """The entries, as text. As in MATLAB, ``1 -2`` is two entries and ``1 - 2`` is one.

    >>> split_matrix("[0 1; -k / m, 1 - c]")
    [['0', '1'], ['-k / m', '1 - c']]
    """
    text = text[start.end() :] if (start := MATRIX_START.match(text)) else text
    if latex := _LATEX.fullmatch(text):
        return [[cell.strip() for cell in row.split("&")] for row in latex[1].split("\\\\") if row.strip()]
    body = re.sub(r"%[^\n]*|\.\.\.[^\n]*\n", " ", text).strip().removesuffix(";").strip()
    transposed = body.endswith("'")
    body = body.removesuffix("'").removesuffix(".")
    if not (body.startswith("[") and body.endswith("]")):
        raise InputError("a matrix in text must stand between [ and ]")
    body = body[1:-1]
    if re.fullmatch(r"(?:\s*\[[^\[\]]*\]\s*[,;]?)+\s*", body):  # Python's nested lists
        body = ";".join(row.replace("\n", " ") for row in re.findall(r"\[([^\[\]]*)\]", body))
    rows = [row for row in _rows(body) if row]
    if transposed and len({len(row) for row in rows}) == 1:
        return [list(column) for column in zip(*rows, strict=True)]
    return rows


def _rows(body: str) -> list[list[str]]:
    if (found := re.search(r"[0-9],[0-9]+[ \t]+[-+]?[0-9]|[0-9][ \t]+[-+]?[0-9]+,[0-9]", body)) is not None:
        raise InputError(
            f"the comma in '{found.group()[:30]}' has two readings, a decimal comma or a separator; use a point"
        )
    rows: list[list[list[str]]] = [[]]
    depth, fresh, spaced, after_comma = 0, True, False, False
    for piece in _PIECES.findall(body):
        if depth == 0 and piece in ";,\n":
            if piece == "," and (after_comma or not rows[-1]):
                raise InputError(f"row {len(rows)} has an empty entry")
            if piece != ",":
                rows.append([])
            fresh, after_comma = True, piece == ","
        elif piece.isspace():
            spaced = True
        else:
            if spaced and not fresh and depth == 0:
                fresh = not (rows[-1][-1][-1].endswith(_OPERATOR_AT_END) or _OPERATOR_AT_START.match(piece))
            if fresh:
                rows[-1].append([piece])
            else:
                rows[-1][-1] += [" ", piece] if spaced else [piece]
            depth += (piece in "([{") - (piece in ")]}")
            fresh = spaced = after_comma = False
    return [["".join(entry) for entry in row] for row in rows]
