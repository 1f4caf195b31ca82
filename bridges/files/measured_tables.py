"""From a table of any format to a measured response."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import DelayKitWarning, InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models import Receptance
from ...symbolic.models.measured_units import FREQUENCY_UNITS, INVERSES, KINDS
from ...symbolic.models.measured_values import Reading, by_frequency
from ...symbolic.notation.inputs import as_float
from .column_choices import Field, fields_of
from .column_meanings import meaning_of
from .column_responses import Response, coherences_of, matrix_of, responses_in
from .table import Column, Table

_PLACEHOLDER = re.compile(r"(?i)(?:var|col|column|spalte|unnamed:?|arr)?[ _]?[0-9]*")
_BY_POSITION = "no heading, so the columns are taken by position"


@dataclass
class Interpreter:
    """Reads one `table` as the caller's options say, and keeps the `notes` on what it assumed or overrode."""

    file: str
    table: Table
    unit: str | None = None
    kind: str | None = None
    coherence: Any = None
    notes: list[str] = field(default_factory=list)

    def receptance(self, frequencies: Any = None, columns: Any = None, name: str = "") -> Receptance:
        """`frequencies` are numbers, a start and step, or a `Column` from elsewhere. `name` is that of a bare array."""
        if isinstance(frequencies, Column):
            given = meaning_of(frequencies.name, frequencies.unit)
            if given.role == "frequency" and given.measure:
                self.unit = self._settled("unit", self.unit, given.measure)
            self.notes += [f"the frequencies are '{printable(frequencies.name, 40)}'"] * bool(frequencies.name)
            frequencies = frequencies.numbers()
        fields = self._fields(frequencies, columns, name)
        axes = [item for item in fields if item.meaning.role == "frequency"]
        with np.errstate(all="ignore"):
            if frequencies is None:
                w, unit = self._frequency_column(axes, fields)
            else:
                w, unit = self._given_frequencies(frequencies, axes, fields)
                axes = []
            # Beside the response, a file of variables may hold others of any length.
            fields = [item for item in fields if item.meaning.role or w.size in item.column.values.shape]
            responses = responses_in(fields, lambda item: self._numbers(item, w), self.kind)
            if not responses:
                raise InputError('no column holds a response; name them, as in columns="frequency Hz, real, imag"')
            rows, coherences = matrix_of(responses), coherences_of(responses, fields)
            stated, kind, convert = self._kinds(responses)
            s = 1j * FREQUENCY_UNITS[unit] * w[:, None, None]
            values = _joined([[_as(r, kind, s) if convert else r.values for r in row] for row in rows])
        coherence = self.coherence
        if coherence is not None:
            coherences = {}
        elif coherences:
            coherence = _joined([[self._coherence(r, coherences.get(r), w) for r in row] for row in rows])
        used = () if _BY_POSITION in self.notes else _described(fields, axes, unit, rows, coherences)
        reading = Reading(self.file, unit, stated, used, tuple(self.notes))
        return Receptance(w, values, unit=unit, kind=kind, coherence=coherence, readings=[reading])

    def _fields(self, frequencies: Any, option: Any, name: str) -> list[Field]:
        """Those of the heading. Without one: a frequency, then complex columns or pairs of real and imaginary ones."""
        columns, array = self.table.columns, self.table.array
        if array is None:
            if option is not None or not all(_PLACEHOLDER.fullmatch(c.name) and not c.unit for c in columns):
                return fields_of(columns, option)
            kept = columns[1:] if not columns[0].name and columns[-1].name else columns
            if len({column.values.shape for column in kept}) > 1 or kept[0].values.ndim != 1:
                return fields_of(columns, option)
            array = np.column_stack([column.numbers() for column in kept])
        if option is None and re.search(r"(?i)\b(?:phase|db)\b|\bimag\w*\W+real\b", " ".join(self.table.titles)):
            raise InputError(
                "its title speaks of other columns than a real and then an imaginary part, but none is headed; "
                'name them, as in columns="frequency Hz, magnitude dB, phase deg"'
            )
        if frequencies is None:
            array = array.T if array.ndim == 2 and array.shape[0] < array.shape[1] else array
            if array.ndim != 2 or array.shape[1] < 2 or (option is None and np.iscomplex(array[:, 0]).any()):
                raise InputError("its first column is not a frequency, so give the frequencies as well")
        elif array.ndim == 2 and len(array) != _count(frequencies, array):
            array = array.T
        named = meaning_of(name)
        said = named.unit_text if named.unit and named.unit.kind else named.kind
        if option is None and frequencies is not None and np.iscomplexobj(array):
            return [Field(1, Column(name, array), meaning_of(f"complex {said}"))]
        array = array[:, None] if array.ndim == 1 else array
        count = array.shape[-1] - (frequencies is None)
        if array.ndim != 2 or (option is None and count % 2 and not np.iscomplexobj(array)):
            raise InputError(
                "each response needs one complex column, or a real and an imaginary one; "
                'otherwise name the columns, as in columns="frequency Hz, real, imag, coherence"'
            )
        limits.require(array.shape[1], limits.STATES, "columns")
        roles = ["complex"] * count if np.iscomplexobj(array) else ["real", "imag"] * (count // 2) + [""] * (count % 2)
        headings = ["frequency"] * (frequencies is None) + [f"{role} {said}" for role in roles]
        bare = [Column("", values if values.imag.any() else values.real) for values in array.T]
        if option is None:
            self.notes.append(_BY_POSITION)
        fields = fields_of([replace(c, name=heading) for c, heading in zip(bare, headings, strict=True)], option)
        return [replace(item, column=column) for item, column in zip(fields, bare, strict=True)]

    def _frequency_column(self, axes: list[Field], fields: list[Field]) -> tuple[Array, str]:
        if not axes:
            example = next((item for item in fields if not item.meaning.role), fields[0])
            raise InputError(
                f'no column is headed as a frequency; give frequencies=, or if it is {example}, columns="'
                f'{example.number}=frequency Hz"'
            )
        first = next((axis for axis in axes if axis.meaning.measure and not axis.meaning.doubt), axes[0])
        if first.meaning.doubt:
            raise first.refusal(first.meaning.doubt)
        w, stated = _real_list(first.column.numbers()), first.meaning.measure
        for other in axes:
            ratio = FREQUENCY_UNITS.get(other.meaning.measure, 0) / FREQUENCY_UNITS.get(stated, 1)
            values = other.column.values.ravel()
            ratio = ratio or np.abs(w).max() / np.abs(values).max()
            if other is not first and (values.shape != w.shape or not np.allclose(values * ratio, w, 1e-3, 0)):
                raise other.refusal(f"holds other frequencies than {first}", "skip")
        if not (stated or self.unit) and first.column.name:
            raise InputError(f'{first} has two readings, Hz and rad/s; give unit="Hz" or unit="rad/s"')
        return w, self._frequency_unit(stated)

    def _given_frequencies(self, given: Any, axes: list[Field], fields: list[Field]) -> tuple[Array, str]:
        shaped = [item.column.values for item in fields if item.meaning.role not in ("", "skip")]
        w = _real_list(spaced(given, _count(given, shaped[0]) if shaped else 0))
        if axes and not self.unit and axes[0].meaning.measure not in ("", "rad/s"):
            raise InputError(f"{axes[0]} is in {axes[0].meaning.measure}; give unit= for the frequencies in its place")
        return w, self._frequency_unit("")

    def _frequency_unit(self, stated: str) -> str:
        if stated or self.unit:
            return self._settled("unit", self.unit, stated)
        if re.search(r"(?i)(?<![a-z])(?:k?hz|hertz|rpm)(?![a-z])", " ".join(self.table.titles)):
            raise InputError('only its title names a unit of frequency; give unit="Hz", or the unit that holds')
        self.notes.append("no unit of frequency is stated, so rad/s is assumed")
        return "rad/s"

    def _settled(self, option: str, given: str | None, stated: str) -> str:
        if given and stated and given != stated:
            self._warn(f"{option}={given} overrides the file's {stated}")
        return given or stated

    def _warn(self, note: str) -> None:
        self.notes.append(note)
        warnings.warn(f"{self.file}: {note}", DelayKitWarning, stacklevel=2)

    def _kinds(self, responses: list[Response]) -> tuple[str, str, bool]:
        """The kind to show, the kind of the model's values, and whether the responses must be converted to it."""
        stated = list(dict.fromkeys(response.kind for response in responses if response.kind))
        if self.kind:
            self._settled("kind", self.kind, " and ".join(stated))
            stated = [self.kind]
        elif not stated:
            self.notes.append("no kind is stated, so a receptance in m/N is assumed")
            if word := re.search(r"(?i)accelerance|inertance|mobility|apparent mass", " ".join(self.table.titles)):
                self._warn(f"its title speaks of {word[0].lower()}, but no column does; kind= would say so")
            stated = ["receptance"]
        elif bare := [response.fields[0] for response in responses if not response.kind]:
            if len(stated) > 1 or any(f.meaning.unit and f.meaning.unit.size != 1 for r in responses for f in r.fields):
                raise bare[0].refusal("states no unit, while other responses do")
            self.notes.append(f"{bare[0]} states no kind, and is taken to be as the others")
        mixed = len(stated) > 1
        return " and ".join(stated), INVERSES.get(stated[0], stated[0]) if mixed else stated[0], mixed

    def _numbers(self, item: Field, w: Array) -> Array:
        """A line at frequency 0 is dropped later, so it need hold no number."""
        values = item.column.values
        if values.ndim == 3 and self.table.stacked_along and values.shape[-1] == w.size:
            values = np.moveaxis(values, -1, 0)
        values = by_frequency(values, w, f"values of {item}" if item.column.name else "values")
        if item.meaning.role != "coherence" and not np.isfinite(values[w != 0]).all():
            item.column.numbers()
        return values

    def _coherence(self, response: Response, item: Field | None, w: Array) -> Array:
        if item is None:
            return np.ones(response.values.shape)
        if item.meaning.doubt:
            raise item.refusal(item.meaning.doubt)
        values = self._numbers(item, w) / (100 if item.meaning.measure == "%" else 1)
        if ((values.real < 0) | (values.real > 1.01))[w != 0].any():
            raise item.refusal("is a coherence that does not lie between 0 and 1", "coherence %", "skip")
        if any(size not in (1, full) for size, full in zip(values.shape, response.values.shape, strict=True)):
            raise item.refusal("has another shape than its response", "skip")
        return np.broadcast_to(values, response.values.shape)


def spaced(given: Any, count: int) -> Any:
    """The frequencies that a start and a step stand for. Any others are left as they are."""
    if not isinstance(given, Mapping):
        return given
    if set(given) != {"start", "step"}:
        raise InputError("evenly spaced frequencies are a table with start and step")
    return as_float(given["start"], "start") + as_float(given["step"], "step") * np.arange(count)


def _count(frequencies: Any, array: Array) -> int:
    return max(array.shape, default=0) if isinstance(frequencies, Mapping) else _real_list(frequencies).size


def _real_list(frequencies: Any) -> Array:
    try:
        w = np.array(frequencies, complex).squeeze()
    except (TypeError, ValueError):
        w = np.array(1j)
    if w.ndim != 1 or w.imag.any():
        raise InputError("the frequencies must be a list of real numbers")
    return w.real


def _as(response: Response, kind: str, s: Array) -> Array:
    """The values of a response as another kind of motion over force."""
    values = 1 / response.values if response.kind in INVERSES else response.values
    return np.asarray(values * s ** (KINDS[kind] - KINDS[INVERSES.get(response.kind, response.kind)]))


def _joined(rows: list[list[Array]]) -> Array:
    if len({sum(block.shape[2] for block in row) for row in rows}) > 1:
        raise InputError("its responses differ in their number of inputs; choose among them with columns=")
    return np.concatenate([np.concatenate(row, axis=2) for row in rows], axis=1)


def _described(
    fields: list[Field], axes: list[Field], unit: str, rows: list[list[Response]], coherences: dict[Response, Field]
) -> tuple[tuple[str, str], ...]:
    """Each column's name, and what it was taken for."""
    said = {axis.number: f"frequency {axis.meaning.measure if len(axes) > 1 else unit}".strip() for axis in axes}
    said |= {item.number: "coherence" for item in coherences.values()}
    for output, row in enumerate(rows, 1):
        for input_, response in enumerate(row, 1):
            place = f" of output {output}" * (len(rows) > 1) + f" from input {input_}" * (len(row) > 1)
            said |= {item.number: printable(item.meaning) + place for item in response.fields}
    return tuple((item.name, said.get(item.number, "unused")) for item in fields)
