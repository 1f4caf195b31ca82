"""The datasets of a universal file that bear on a frequency response, decoded and checked to be whole.

The records are those of SDRC's datasets 58, 58b and 164. pyuff is not used: it drops an unfinished dataset, ignores
the stated number of points, and takes a direction that it cannot read for 0, each without a word.
"""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.notation.inputs import reading
from .reading import read_bytes, read_text

RESPONSE, TRANSMISSIBILITY, COHERENCE, MULTIPLE_COHERENCE = 4, 5, 6, 26
_FUNCTION, _UNITS, _OLD_UNITS = 58, 164, 156
_HEADER_RECORDS = 11

_END = rb"(?:\r{0,2}\n|\r|\Z)"
_LINE = re.compile(rb"([^\r\n]*+)" + _END)
_MARKER = re.compile(rb"(?<![^\r\n]) {0,5}-1[ \t\x00\x1a]*+" + _END)
_MARKER_AFTER_BYTES = re.compile(rb"    -1[ \t\x00\x1a]*+" + _END)
_DATASET_NUMBER = re.compile(rb" *+(\d{1,6})([bB]?)(?!\S)")
_FORTRAN_EXPONENT = bytes.maketrans(b"Dd", b"EE")
_TOUCHING_SIGN = re.compile(rb"(?<=[\d.])(?=[-+](?:\d*+\.|[nNiI]))")
_BARE_EXPONENT = re.compile(rb"(?<=\d)(?=[-+]\d{3}(?!\S))")


class Point(NamedTuple):
    """A degree of freedom. Directions 1 to 3 are along X, Y and Z, 4 to 6 about them, and 0 is a scalar."""

    node: int
    direction: int
    entity: str

    def __str__(self) -> str:
        axis = ("", "X", "Y", "Z", "RX", "RY", "RZ")[abs(self.direction)]
        return f"{self.entity}{':' * bool(self.entity)}{self.node}{'-' * (self.direction < 0)}{axis}"

    @property
    def positive(self) -> Point:
        return self._replace(direction=abs(self.direction))


class Axis(NamedTuple):
    """One of the records 8 to 10: the specific data type, the exponents of length and force, and two labels."""

    data_type: int
    length: int
    force: int
    label: str
    unit: str


class UnitSystem(NamedTuple):
    """The file's units of length and force, in SI."""

    metres: float = 1.0
    newtons: float = 1.0


@dataclass(frozen=True)
class Function:
    """Dataset 58. Its `place` among the datasets of the file is counted from 1."""

    place: int
    function_type: int
    response: Point
    reference: Point
    abscissa: Axis
    numerator: Axis
    denominator: Axis
    system: UnitSystem | None
    x: Array
    values: Array


class _Dataset(NamedTuple):
    number: int
    binary: bool
    title: bytes
    header: list[bytes]
    body: bytes


def read_functions(path: Path) -> list[Function]:
    """The frequency responses and coherence functions, in the order of the file.

    Units hold until the next dataset of units. The first holds from the start of the file.
    """
    datasets = list(enumerate(_split(_contents(path)), 1))
    systems = {}
    for place, dataset in datasets:
        if dataset.number in (_UNITS, _OLD_UNITS):
            with reading(f"dataset {place}"):
                systems[place] = _unit_system(dataset.body)
    system = next(iter(systems.values()), None)
    functions, function_types = [], set()
    for place, dataset in datasets:
        system = systems.get(place, system)
        if dataset.number == _FUNCTION:
            with reading(f"dataset {place}"):
                function_types.add(function_type := _integer(dataset.header[5][:5], "the function type"))
                if function_type in (RESPONSE, COHERENCE, MULTIPLE_COHERENCE):
                    functions.append(_function(dataset, place, function_type, system))
    if RESPONSE not in function_types:
        hint = "; a transmissibility is no receptance" if TRANSMISSIBILITY in function_types else ""
        raise InputError(f"it holds no frequency response (UFF dataset 58 with function type 4){hint}")
    return functions


def _contents(path: Path) -> bytes:
    data = read_bytes(path)
    return read_text(path).encode() if 0 in data[:4] else data.removeprefix(codecs.BOM_UTF8)


def _split(data: bytes) -> Iterator[_Dataset]:
    position = count = 0
    while opening := _MARKER.search(data, position):
        outside = data[position : opening.start()].strip(b" \t\r\n\0\x1a")
        (title,), position = _lines(data, opening.end(), 1)
        doubled = title.strip() == b"-1"
        # Remarks may stand between datasets. What ends in a marker of its own is a dataset that lost its start.
        if outside and (doubled or not title.strip()):
            raise InputError(f"dataset {count + 1} has no opening -1: the file is damaged")
        if doubled:
            position = opening.end()
            continue
        count += 1
        if not (named := _DATASET_NUMBER.match(title)):
            raise InputError(f"dataset {count} does not start with its number: the file is cut short or damaged")
        number, binary = int(named[1]), bool(named[2])
        # An ID line is free text, and so may look like a marker.
        header, position = _lines(data, position, _HEADER_RECORDS if number == _FUNCTION else 0)
        if not (closing := (_MARKER_AFTER_BYTES if binary else _MARKER).search(data, position)):
            raise InputError(f"dataset {count} has no closing -1: the file is cut short")
        yield _Dataset(number, binary, title, header, data[position : closing.start()])
        position = closing.end()


def _lines(data: bytes, position: int, count: int) -> tuple[list[bytes], int]:
    lines = []
    for _ in range(count):
        line = _LINE.match(data, position)
        assert line
        lines.append(line[1])
        position = line.end()
    return lines, position


def _integer(field: bytes | str, what: str) -> int:
    try:
        return int(field)
    except ValueError:
        raise InputError(f"{what} is not a whole number in its columns: the header is damaged") from None


def _numbers(text: bytes) -> Array:
    """As Fortran writes them: a sign may touch the number before it, and 1.0D-100 may lose its letter."""
    text = text.translate(_FORTRAN_EXPONENT)
    try:
        return np.array(text.split(), float)
    except ValueError:
        words = _BARE_EXPONENT.sub(b"E", _TOUCHING_SIGN.sub(b" ", text)).split()
    return np.array([number for word in words for number in _full_fields(word)])


def _full_fields(word: bytes) -> list[float]:
    """An exponent of three digits fills a field, so that 1.00000E+0002.00000E+000 is two numbers."""
    try:
        return [float(field) for field in re.split(rb"(?<=[eE][-+]\d{3})(?=\d\.)|(?<=[eE][-+]\d\d)(?=\d\.)", word)]
    except ValueError:
        raise InputError(f"'{printable(_text(word), 30)}' is not a number") from None


def _text(record: bytes) -> str:
    try:
        return record.decode()
    except UnicodeDecodeError:
        return record.decode("cp1252", errors="replace")


def _label(text: str) -> str:
    text = printable(text.replace("\0", " ").strip(), 60)
    return "" if text.upper() == "NONE" else text


def _unit_system(body: bytes) -> UnitSystem:
    """The factors alone decide: the description is free text, and programs add codes of their own."""
    factors = _numbers(body.strip(b"\r\n").replace(b"\r", b"\n").partition(b"\n")[2])[:2].tolist()
    if len(factors) < 2 or not all(1e-30 < factor < 1e30 for factor in factors):
        raise InputError("the factors of length and force in its units must be positive")
    return UnitSystem(1 / factors[0], 1 / factors[1])


def _function(dataset: _Dataset, place: int, function_type: int, system: UnitSystem | None) -> Function:
    points, form, abscissa, numerator, denominator, _ = dataset.header[5:]
    fields = _numbers(re.sub(rb"^[ \d]{30}", rb"\g<0> ", form)).tolist()
    if len(fields) < 5 or fields[0] not in (2, 4, 5, 6) or fields[2] not in (0, 1) or fields[1] % 1 or fields[1] < 1:
        raise InputError("record 7 gives no known type of ordinate, number of points and spacing")
    ordinate, count, even = map(int, fields[:3])
    start, step = fields[3:5]
    layout = _Layout(count, double=ordinate in (4, 6), parts=2 if ordinate in (5, 6) else 1, even=bool(even))
    rows = _binary_rows(dataset, layout) if dataset.binary else _ascii_rows(dataset.body, layout)
    if even and not (math.isfinite(start + step * count) and step):
        raise InputError(f"its evenly spaced abscissa starts at {start:g} and has the step {step:g}")
    x = start + step * np.arange(count) if even else rows[:, 0]
    values = rows[:, -1] if layout.parts == 1 else rows[:, -2:].copy().view(complex)[:, 0]
    response, reference = _points(points)
    axes = _axis(abscissa), _axis(numerator), _axis(denominator)
    return Function(place, function_type, response, reference, *axes, system, x, values)


def _points(record: bytes) -> tuple[Point, Point]:
    """Record 6. Writers pad a name with accents to 10 letters or to 10 bytes."""
    record = record.rstrip()
    encoding = "latin-1" if len(record) == 80 else "utf-8"
    text = record.decode(encoding) if len(record) == 80 else _text(record)
    if len(text) > 80:
        raise InputError("record 6 is longer than 80 columns, so its nodes and directions cannot be told apart")

    def point(fields: str) -> Point:
        node, direction = (
            _integer(field.strip() or "0", "a node or direction") for field in (fields[11:21], fields[21:])
        )
        if abs(direction) > 6:
            raise InputError(f"there is no direction {direction}: they run from -6 to 6")
        return Point(node, direction, _label(_text(fields[:11].encode(encoding))))

    return point(text[30:55]), point(text[55:80])


def _axis(record: bytes) -> Axis:
    """Records 8 to 10. Writers pad a label with accents to 20 letters or to 20 bytes, which moves the unit."""
    fields = [_integer(field, "a data type or exponent") for field in record[:25].split()[:3]]
    data_type, length, force = [*fields, 0, 0, 0][:3]
    text = _text(record)
    label, unit = text[25:46], text[46:]
    if not re.match(r" \S", unit) and re.match(rb" \S", record[46:]):
        label, unit = _text(record[25:46]), _text(record[46:])
    return Axis(data_type, length, force, _label(label), _label(unit))


class _Layout(NamedTuple):
    points: int
    double: bool
    parts: int
    even: bool

    @property
    def columns(self) -> int:
        return self.parts + (not self.even)


def _ascii_rows(body: bytes, layout: _Layout) -> Array:
    numbers, size = _numbers(body), layout.points * layout.columns
    holds = f"it states {layout.points} points and holds {len(numbers) // layout.columns}"
    if len(numbers) < size:
        raise InputError(f"{holds}: it is cut short")
    # A Fortran writer fills the last line with whatever its buffer holds. Beyond that line, padding is zero.
    in_a_line = 6 if not layout.double else 3 if layout.columns == 3 else 4
    if numbers[size + -size % in_a_line :].any():
        raise InputError(f"{holds}: it is damaged")
    return numbers[:size].reshape(layout.points, -1)


def _binary_rows(dataset: _Dataset, layout: _Layout) -> Array:
    """The size follows from record 7, as some writers get the count of bytes wrong."""
    order = _integer(dataset.title[7:13], "the byte order")
    if order not in (1, 2) or _integer(dataset.title[13:19], "the format of numbers") in (1, 3):
        raise InputError("its binary numbers are not IEEE 754 in a known byte order; export the file as ASCII")
    single, double = ("<>"[order - 1] + code for code in ("f4", "f8"))
    ordinate = double if layout.double else single
    # The specification keeps the abscissa in single precision, but some writers make it as wide as the ordinate.
    for abscissa in (ordinate, single):
        row = np.dtype([("x", abscissa, (int(not layout.even),)), ("y", ordinate, (layout.parts,))])
        size = layout.points * row.itemsize
        if len(dataset.body) >= size and not dataset.body[size:].strip(b"\0\r\n "):
            rows = np.frombuffer(dataset.body, row, layout.points)
            with np.errstate(invalid="ignore"):
                return np.hstack([rows["x"], rows["y"]], dtype=float)
    raise InputError(
        f"its {layout.points} points take {size} bytes, but it holds {len(dataset.body)}: it is cut short or damaged"
    )
