"""Columns joined into responses: a real with an imaginary part, a magnitude with a phase, each with its coherence."""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numeric.arrays import Array
from ...symbolic.algebra.names import printable
from ...symbolic.models.measured_units import KINDS, Unit
from .column_choices import Field

Numbers = Callable[[Field], Array]
"""A column's values, indexed [frequency, output, input]."""


@dataclass(frozen=True, eq=False)
class Response:
    """`values` are in SI. `kind` is the one that its `fields` state, if they do."""

    fields: tuple[Field, ...]
    values: Array
    kind: str

    @property
    def label(self) -> tuple[str, ...]:
        return max((field.meaning.label for field in self.fields), key=len)


def responses_in(fields: Sequence[Field], numbers: Numbers, kind: str | None) -> list[Response]:
    """In the order of the table, unless they are numbered from 1. A response given in two forms counts once."""

    def having(*roles: str) -> list[Field]:
        return [field for field in fields if field.meaning.role in roles]

    sizes, angles = having("magnitude"), having("phase", "lag")
    for field in having(""):
        if len(sizes) >= len(angles) or not (field.meaning.is_response or field.meaning.unit):
            raise field.refusal("does not say which part it is" if field.meaning.is_response else "is not understood")
        sizes.append(field.taken_for("magnitude"))
    groups = [(field,) for field in having("complex")] + _pairs(having("real"), having("imag"), "real", "imag")
    found = [_response(group, numbers, kind) for group in groups]
    by_label = {response.label: response for response in found}
    repeats = {field for field in sizes if _repeats(field, by_label.get(field.meaning.label), numbers)}
    own = [field for field in sizes if field not in repeats]
    spare = {field.meaning.label for field in repeats} - {field.meaning.label for field in own}
    angles = [field for field in angles if field.meaning.label not in spare and (own or not repeats)]
    own.sort(key=lambda field: field.number)
    found += [_response(pair, numbers, kind) for pair in _pairs(own, angles, "magnitude", "phase")]
    found.sort(key=lambda response: min(field.number for field in response.fields))
    numbered = {" ".join(re.findall("[0-9]+", " ".join(response.label))): response for response in found}
    turn = [str(number) for number in range(1, len(found) + 1)]
    return [numbered[key] for key in turn] if numbered.keys() == set(turn) else found


def matrix_of(responses: Sequence[Response]) -> list[list[Response]]:
    """A row for each output. Labels such as H11, H12, H21 and H22 that fill a matrix give several inputs."""
    places = {}
    for response in responses:
        if match := re.fullmatch(r"\D*([1-9]) ?([1-9])", " ".join(response.label)):
            places[int(match[1]), int(match[2])] = response
    outputs, inputs = (max((place[side] for place in places), default=0) for side in (0, 1))
    if min(outputs, inputs) > 1 and outputs * inputs == len(places) == len(responses):
        return [[places[row + 1, column + 1] for column in range(inputs)] for row in range(outputs)]
    return [[response] for response in responses]


def coherences_of(responses: Sequence[Response], fields: Sequence[Field]) -> dict[Response, Field]:
    """Matched by label, or else by the response that each follows. One without a label serves all."""
    found = [field for field in fields if field.meaning.role == "coherence"]
    if len(found) == 1 and (len(responses) == 1 or not found[0].meaning.label):
        return dict.fromkeys(responses, found[0])
    by_label = {response.label: response for response in responses}
    labels = {field.meaning.label for field in found}
    if len(by_label) == len(responses) and len(labels) == len(found) and labels <= by_label.keys():
        return {by_label[field.meaning.label]: field for field in found}
    if len(found) == len(responses):
        return dict(zip(sorted(responses, key=lambda response: response.fields[0].number), found, strict=True))
    if found:
        label = " ".join(responses[0].label)
        raise found[0].refusal("does not say which response it belongs to", f"coherence {label}".strip(), "skip")
    return {}


def _pairs(first: list[Field], second: list[Field], *roles: str) -> list[tuple[Field, ...]]:
    """By their labels; in turn, if the columns on one side have none."""
    if len(first) == len(second) and any(not any(field.meaning.label for field in side) for side in (first, second)):
        return list(zip(first, second, strict=True))
    waiting: dict[tuple[str, ...], deque[Field]] = defaultdict(deque)
    for field in second:
        waiting[field.meaning.label].append(field)
    pairs: list[tuple[Field, ...]] = []
    for field in first:
        if not waiting[field.meaning.label]:
            raise _alone(field, roles[1])
        pairs.append((field, waiting[field.meaning.label].popleft()))
    for rest in filter(None, waiting.values()):
        raise _alone(rest[0], roles[0])
    return pairs


def _alone(field: Field, missing: str) -> Exception:
    return field.refusal(field.meaning.doubt or f"has no {missing} column of the same response beside it")


def _repeats(field: Field, response: Response | None, numbers: Numbers) -> bool:
    """Whether a magnitude is that of `response`, in whatever unit."""
    if response is None or (values := numbers(field).real).shape != response.values.shape:
        return False
    sizes, known = 10 ** (values / 20) if field.meaning.measure == "dB" else values, np.abs(response.values)
    return bool(np.nanmax(np.abs(sizes / np.nanmax(sizes) - known / np.nanmax(known))) < 0.02)


def _response(fields: tuple[Field, ...], numbers: Numbers, kind: str | None) -> Response:
    for field in fields:
        if field.meaning.doubt:
            raise field.refusal(field.meaning.doubt)
        if len(fields) > 1 and np.nan_to_num(numbers(field).imag).any():
            raise field.refusal("holds complex numbers", "complex")
    first, last = fields[0], fields[-1]
    units = [_unit(field, kind) for field in fields]
    kinds = {found for unit in units if unit and (found := unit.kind)} | {f.meaning.kind for f in fields} - {""}
    if len(kinds) > 1 and not kind:
        raise first.refusal(f"has two readings, {' and '.join(sorted(kinds))}, which kind= would settle")
    # A unit that is written on one part alone holds for both.
    sizes = [(unit or units[0] or units[-1] or Unit(1.0)).size for unit in units]
    a, b = numbers(first), numbers(last)
    if a.shape != b.shape:
        raise last.refusal(f"has another shape than {first}", "skip")
    if first.meaning.role == "complex":
        values = a * sizes[0]
    elif first.meaning.role == "real":
        values = a.real * sizes[0] + 1j * b.real * sizes[1]
    else:
        values = _magnitude(first, a.real) * sizes[0] * np.exp(1j * _radians(last, b.real))
    return Response(fields, values, min(kinds, default=""))


def _unit(field: Field, kind: str | None) -> Unit | None:
    """A unit of motion alone is taken per newton only where `kind` says that the column is a response."""
    unit = field.meaning.unit
    if not unit or unit.kind:
        return unit
    per_newton = unit.times(Unit(1.0, force=1), -1)
    if kind in KINDS and per_newton.kind == kind:
        return per_newton
    text = printable(field.meaning.unit_text, 30)
    example = f"{field.meaning.role} {text}/N" if per_newton.kind else f"{field.meaning.role} m/N"
    raise field.refusal(f"is in {text}, which is neither motion over force nor its inverse", example, "skip")


def _magnitude(field: Field, values: Array) -> Array:
    if field.meaning.measure == "dB":
        return 10 ** (values / 20)
    if (values < 0).any():
        raise field.refusal("is a magnitude with negative values, but does not say dB", "magnitude dB")
    return values


def _radians(field: Field, values: Array) -> Array:
    role = field.meaning.role
    if not field.meaning.measure:
        raise field.refusal("has two readings, degrees and radians", f"{role} deg", f"{role} rad")
    if role == "lag" and np.nanmedian(values) < 0:
        raise field.refusal("is a lag with negative values, so its sign is in doubt", f"phase {field.meaning.measure}")
    return (np.radians(values) if field.meaning.measure == "deg" else values) * (-1 if role == "lag" else 1)
