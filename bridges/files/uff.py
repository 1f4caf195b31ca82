"""A measured plant from a universal file: an output for each response point, an input for each reference."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models import Receptance
from ...symbolic.models.measured_units import FREQUENCY_UNITS, INVERSES, KINDS, as_frequency_unit, as_kind
from ...symbolic.models.measured_values import Reading
from ...symbolic.notation.inputs import reading
from .uff_datasets import COHERENCE, MULTIPLE_COHERENCE, RESPONSE, Function, Point, read_functions
from .uff_units import abscissa_unit, read_ordinate

_ABSCISSA_ROUNDING = 2e-5
"""An abscissa is written with six digits."""


def read_uff(
    path: Path, unit: str | None, kind: str | None, choice: str | None = None, columns: object = None
) -> Receptance:
    """`choice` picks responses, as in ``3Z/1Z,4Z/1Z``. `columns` is the unit of the responses, such as ``g/N``."""
    unit, kind = unit and as_frequency_unit(unit), kind and as_kind(kind)
    functions = read_functions(path)
    responses = [function for function in functions if function.function_type == RESPONSE]
    responses = _chosen(responses, choice) if choice else responses
    named = len({_key(function, named=False) for function in responses}) < len(responses)
    responses, shape = _as_matrix(responses, named)
    first = responses[0]
    notes, labels, kinds, values = [], [], [], []
    for function in responses:
        with reading(f"dataset {function.place}"):
            if not np.iscomplexobj(function.values):
                raise InputError("its values are real, so the response has no phase; export it as complex")
            if not _same_lines(function, first, unit):
                raise InputError(f"it has other frequencies than dataset {first.place}; {_how_to_choose(first)}")
            ordinate = read_ordinate(function, kind, None if columns is None else str(columns))
        turned = [point for point in (function.response, function.reference) if point.direction < 0]
        notes += [*ordinate.notes, *(f"{point} is turned to {point.positive}" for point in turned)]
        labels.append((_name(function), f"{ordinate.kind} in {ordinate.units}"))
        kinds.append(ordinate.kind)
        with np.errstate(all="ignore"):
            values.append((-1) ** len(turned) * ordinate.scale * function.values)
    if unit and unit != (stated := _stated_unit(first)):
        notes.append(f"frequency in {unit}, as given, though the file says {stated or 'otherwise'}")
    coherence, coherence_notes = _coherences(functions, responses, unit, named, several_inputs=shape[1] > 1)
    unit = unit or abscissa_unit(first.abscissa)
    kind, matrix = _one_kind(kinds, values, first.x * FREQUENCY_UNITS[unit])
    if kind in INVERSES and min(shape) > 1:
        raise InputError(
            f"a matrix of {kind} has two readings, as it may be inverted whole or entry by entry; "
            f"export the {INVERSES[kind]}, or {_how_to_choose(first)}"
        )
    record = Reading(printable(path.name, 80), unit, kind, tuple(labels), _few([*notes, *coherence_notes]))
    return Receptance(
        first.x,
        matrix.reshape(-1, *shape),
        unit=unit,
        kind=kind,
        coherence=None if coherence is None else coherence.reshape(-1, *shape),
        readings=[record],
    )


def _name(function: Function) -> str:
    return f"{function.response}/{function.reference}"


def _key(function: Function, named: bool) -> tuple[Point, Point]:
    """Names count only where the nodes do not tell the responses apart, as many writers put remarks there."""
    response, reference = function.response.positive, function.reference.positive
    return (response, reference) if named else (response._replace(entity=""), reference._replace(entity=""))


def _how_to_choose(example: Function) -> str:
    response, reference = _key(example, named=False)
    return f"choose after the file's name, as in :{response}/{reference}, or :{example.place} for that dataset"


def _chosen(responses: list[Function], choice: str) -> list[Function]:
    """Each item is the place of a dataset, or response/reference, where * is any point."""
    index: dict[str, list[Function]] = {}
    for function in responses:
        spellings = (
            {"*", *(str(form).upper() for form in (point, point._replace(entity="")))}
            for point in _key(function, named=True)
        )
        for name in (str(function.place), *map("/".join, product(*spellings))):
            index.setdefault(name, []).append(function)
    chosen: dict[int, Function] = {}
    for item in dict.fromkeys(choice.split(",")):
        if not (found := index.get(re.sub(r"[+-](?=R?[XYZ](?:/|$))", "", item.strip().upper()))):
            known = ", ".join(f"{_name(function)} (dataset {function.place})" for function in responses[:8])
            raise InputError(f"it has no response '{printable(item, 40)}', but {known}{', ...' * (len(responses) > 8)}")
        chosen |= {function.place: function for function in found}
    return list(chosen.values())


def _as_matrix(responses: list[Function], named: bool) -> tuple[list[Function], tuple[int, int]]:
    """The responses row by row, in the order of nodes and directions, and the numbers of rows and columns."""
    entries: dict[tuple[Point, Point], Function] = {}
    for function in responses:
        response, reference = key = _key(function, named)
        if (other := entries.setdefault(key, function)) is not function:
            raise InputError(
                f"datasets {other.place} and {function.place} are two responses of {response} to {reference}; "
                f"choose after the file's name, as in :{other.place}"
            )
    outputs, inputs = (sorted(dict.fromkeys(side), key=lambda point: point[:2]) for side in zip(*entries, strict=True))
    for response, reference in product(outputs, inputs):
        if (response, reference) not in entries:
            raise InputError(
                f"it holds no response of {response} to {reference}, so its responses do not fill a matrix; "
                + _how_to_choose(responses[0])
            )
    return [entries[key] for key in product(outputs, inputs)], (len(outputs), len(inputs))


def _same_lines(function: Function, other: Function, unit: str | None) -> bool:
    size, other_size = (FREQUENCY_UNITS[unit or abscissa_unit(each.abscissa)] for each in (function, other))
    with np.errstate(all="ignore"):
        return len(function.x) == len(other.x) and np.allclose(
            function.x * size, other.x * other_size, rtol=_ABSCISSA_ROUNDING, atol=0, equal_nan=True
        )


def _stated_unit(function: Function) -> str | None:
    try:
        return abscissa_unit(function.abscissa)
    except InputError:
        return None


def _one_kind(kinds: list[str], values: list[Array], frequencies: Array) -> tuple[str, Array]:
    """Responses of different sensors, as columns of the most differentiated kind among them."""
    if len(set(kinds)) == 1:
        return kinds[0], np.column_stack(values)
    if set(kinds) & set(INVERSES):
        raise InputError(f"its responses mix {' and '.join(sorted(set(kinds)))}; choose some after the file's name")
    kind = max(kinds, key=KINDS.__getitem__)
    with np.errstate(all="ignore"):
        return kind, np.column_stack(values) * (1j * frequencies[:, None]) ** [
            KINDS[kind] - KINDS[own] for own in kinds
        ]


def _coherences(
    functions: list[Function], responses: list[Function], unit: str | None, named: bool, *, several_inputs: bool
) -> tuple[Array | None, list[str]]:
    """A column for each response, and notes.

    With several shakers at once the ordinary coherence is low even in a perfect test, so the multiple one goes first.
    """
    ordinary: dict[tuple[Point, Point], list[Function]] = {}
    multiple: dict[Point, list[Function]] = {}
    for function in functions:
        key = _key(function, named)
        if function.function_type == COHERENCE:
            ordinary.setdefault(key, []).append(function)
        elif function.function_type == MULTIPLE_COHERENCE:
            multiple.setdefault(key[0], []).append(function)
    if not ordinary and not multiple:
        return None, []
    columns, missing = [], []
    for function in responses:
        key = _key(function, named)
        own, shared = ordinary.get(key, []), multiple.get(key[0], [])
        candidates = (shared or own) if several_inputs else (own or shared)
        # Of repeated measurements, each is followed by its own coherence.
        nearest = min(candidates, key=lambda each: (each.place < function.place, each.place), default=None)
        column = _coherence(nearest, function, unit) if nearest else None
        if column is None:
            missing.append(f"no coherence in the file fits {_name(function)}")
        columns.append(np.ones(len(function.x)) if column is None else column)
    return (np.column_stack(columns) if len(missing) < len(responses) else None), missing


def _coherence(function: Function, response: Function, unit: str | None) -> Array | None:
    values: Array = function.values.real / (100 if function.numerator.unit == "%" else 1)
    lines = values[function.x > 0]
    if not (unit or _stated_unit(function)) or ((lines < 0) | (lines > 1.01)).any():
        return None
    return values if _same_lines(function, response, unit) else None


def _few(notes: Iterable[str], most: int = 8) -> tuple[str, ...]:
    distinct = list(dict.fromkeys(notes))
    return (*distinct[:most], *[f"and {len(distinct) - most} more notes"] * (len(distinct) > most))
