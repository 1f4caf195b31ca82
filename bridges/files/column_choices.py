"""The columns of a table with their meanings: as they are headed, or as ``columns=`` says."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...numeric.errors import InputError
from ...symbolic.algebra.names import counted, printable, unknown
from .column_meanings import Meaning, meaning_of
from .table import Column

_EXAMPLES = {
    "frequency": "frequency Hz",
    "phase": "phase deg",
    "lag": "lag deg",
    "coherence": "coherence",
}


@dataclass(frozen=True, eq=False)
class Field:
    """A column, its `number` counted from 1, and what it is taken for."""

    number: int
    column: Column
    meaning: Meaning

    @property
    def name(self) -> str:
        return self.column.name or f"column {self.number}"

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ('{printable(self.column.name, 60)}')" if self.column.name else "")

    def taken_for(self, role: str) -> Field:
        return replace(self, meaning=replace(self.meaning, role=role))

    def refusal(self, why: str, *meanings: str) -> InputError:
        """The error that names this column, and the values of ``columns=`` that would settle it."""
        role = self.meaning.role or ("complex" if np.iscomplexobj(self.column.values) else "real")
        meanings = meanings or (_EXAMPLES.get(role, f"{role} m/N"), "skip")
        options = " or ".join(f'columns="{self.number}={meaning}"' for meaning in meanings)
        return InputError(f"{self} {why}; say what it holds, as in {options}")


def fields_of(columns: Sequence[Column], option: Any) -> list[Field]:
    fields = [Field(number, c, meaning_of(c.name, c.unit)) for number, c in enumerate(columns, 1)]
    chosen = {} if option is None else _choices(option, columns)
    named = any(field.meaning.is_response for field in fields if field.number not in chosen)
    return [
        _overridden(field, chosen[field.number]) if field.number in chosen else _by_its_values(field, named)
        for field in fields
    ]


def _by_its_values(field: Field, named: bool) -> Field:
    """Line numbers, remarks and complex responses need no heading that says so.

    Where some response is `named` as one, other complex columns may be spectra or the variable s.
    """
    meaning, values = field.meaning, field.column.values
    if values.size == 1 or (meaning.role == "coherence" and field.column.is_text):
        return field.taken_for("skip")
    if meaning.role not in ("", "line"):
        return field
    if np.iscomplexobj(values):
        return field.taken_for("complex" if not named or meaning.is_response or meaning.unit else "")
    if meaning.is_response or (meaning.unit and meaning.unit.kind):
        return field.taken_for("")
    steps = np.diff(values.ravel())
    counts = (steps == 1).all() or ((meaning.role == "line" or not field.column.name) and (steps > 0).all())
    return field.taken_for("skip" if field.column.is_text or (counts and (values == values.round()).all()) else "")


def _overridden(field: Field, text: str) -> Field:
    """The heading still gives what `text` leaves open, such as the unit of a column that is only given a role."""
    said, own = meaning_of(text if text.strip(" -") else "skip"), field.meaning
    if said.doubt or said.role == "line" or not (said.role or said.unit or said.kind or said.is_response):
        raise InputError(
            f"columns: '{printable(text, 40)}' {said.doubt or 'is not understood'}; write frequency, real, imag, "
            "complex, magnitude, phase, lag, coherence or skip, and then any unit"
        )
    role = said.role or ("complex" if np.iscomplexobj(field.column.values) else own.role.replace("line", ""))
    same = role == own.role
    linear = re.search(r"(?i)\blin(?:ear)?\b", text)
    merged = replace(
        said,
        role=role,
        label=said.label or (own.label if same else ()),
        measure=said.measure or (own.measure if same and not linear else ""),
    )
    if role in ("real", "imag", "complex", "magnitude", "") and not said.unit:
        merged = replace(merged, unit=own.unit, unit_text=own.unit_text, kind=said.kind or own.kind)
    return replace(field, meaning=merged)


def _choices(option: Any, columns: Sequence[Column]) -> dict[int, str]:
    """The text that `option` gives for each column's number."""
    numbers: dict[str, list[int]] = {}
    for number, column in enumerate(columns, 1):
        numbers.setdefault(_key(column.name), []).append(number)
    if isinstance(option, str):
        option = re.split(r"[,;](?![^(\[]{0,40}[)\]])", option)
    if isinstance(option, Mapping):
        pairs = list(option.items())
    elif not isinstance(option, (list, tuple)) or not option or not all(isinstance(x, str | None) for x in option):
        raise InputError('columns is a list such as "frequency Hz, real, imag", or a table of columns and meanings')
    elif all(item and "=" in item for item in option):
        pairs = [item.rsplit("=", 1) for item in option]
    elif any(item and "=" in item for item in option):
        raise InputError("columns: write either a meaning for every column in turn, or column=meaning throughout")
    elif len(option) == len(columns):
        return {number: item or "skip" for number, item in enumerate(option, 1)}
    elif all(item and _key(item) in numbers for item in option):
        kept = {number for item in option for number in numbers[_key(item)]}
        return {number: "skip" for number in range(1, len(columns) + 1) if number not in kept}
    else:
        raise InputError(f"columns lists {counted(len(option), 'meaning')}, but the table has {len(columns)} columns")
    chosen = {}
    for key, text in pairs:
        if not isinstance(text, str | None):
            raise InputError(f"columns: the meaning of '{printable(key, 40)}' must be text, such as \"phase deg\"")
        found = [key] if type(key) is int else numbers.get(_key(key), [])
        if not found and re.fullmatch("[0-9]{1,9}", _key(key)):
            found = [int(key)]
        if not found:
            raise unknown("column", str(key).strip(), [column.name for column in columns if column.name])
        for number in found:
            if not 1 <= number <= len(columns):
                raise InputError(f"columns: there is no column {number}; they are counted from 1 to {len(columns)}")
            if number in chosen:
                raise InputError(f"columns: column {number} is given twice")
            chosen[number] = text or "skip"
    return chosen


def _key(name: object) -> str:
    return " ".join(str(name).casefold().split())
