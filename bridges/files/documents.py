"""From the keys of a model file to a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ...numeric import limits
from ...numeric.arrays import dense, stored
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable, unknown
from ...symbolic.matrices.entries import Entries, require_size
from ...symbolic.models import (
    PID,
    DelaySystem,
    Equations,
    Model,
    QuasiPolynomial,
    SecondOrder,
    TransferFunction,
    feedback,
)
from ...symbolic.models.connections import as_block, loop, parallel, series
from ...symbolic.models.deflation import as_saved
from ...symbolic.models.equations import as_linearised
from ...symbolic.models.transfer_reading import with_saved_holds
from ...symbolic.notation.inputs import as_scalar, reading
from .matrices import read_matrix, split_reference
from .measured_responses import read_receptance

FORMAT = 1

# The keys of each kind of model. The first one says which kind it is.
KINDS = {
    "characteristic": ("characteristic",),
    "A": ("A", "delays", "neutral", "B", "C", "D", "input_delay", "E", "output_delay"),
    "equations": ("equations", "inputs", "outputs", "equilibrium", "about"),
    "loop": ("loop", "holds"),
    "M": ("M", "C", "K", "B", "sensors"),
    "receptance": ("receptance", "frequencies", "unit", "kind", "columns", "coherence"),
    "plant": ("plant",),
    "series": ("series",),
    "parallel": ("parallel",),
    "open_loop": ("open_loop",),
    "PID": ("kp", "ki", "kd", "delay"),
}
SHARED = ("format", "parameters", "controller", "filter", "deflate")
MATRICES = {"A", "E", "neutral", "B", "C", "D", "M", "K", "sensors", "kp", "ki", "kd"}
DELAYS = {"delay", "delays", "input_delay", "output_delay"}
_SPELLINGS = {key.lower(): key for keys in (*KINDS.values(), SHARED) for key in keys}
_CONSTRUCTORS: dict[str, Callable[..., Model]] = {"A": DelaySystem, "M": SecondOrder, "PID": PID}
_CONNECTIONS: dict[str, Callable[[Any, Any], Model]] = {
    "series": series,
    "parallel": parallel,
    "open_loop": lambda controller, plant: loop(plant, controller),
}


def build(document: Any, folder: Path, depth: int = 0) -> Model:
    """The model that a table of keys describes. Files that it names are looked for in `folder`."""
    if not isinstance(document, Mapping):
        raise InputError(f"expected a table of keys, not {printable(repr(document), 40)}")
    limits.require(depth, limits.NESTING, "levels of nesting")
    table = _spelled(document)
    shared = {key: table.pop(key) for key in SHARED if key in table}
    model = _unconnected(table, folder, depth)
    if "filter" in shared:
        with reading("filter"):
            model = series(model, TransferFunction(shared["filter"]))
    if "controller" in shared:
        with reading("controller"):
            controller = reduce(parallel, _blocks(shared["controller"], folder, depth))
        model = feedback(model, controller)
    values = shared.get("parameters", {})
    if not isinstance(values, Mapping):
        raise InputError("parameters must be a table of names and values")
    return as_saved(model.with_values(values) if values else model, shared.get("deflate", False))


def _spelled(document: Mapping[Any, Any]) -> dict[str, Any]:
    """The table with its keys in their proper letter case."""
    lowered: dict[str, Any] = {}
    for key, value in document.items():
        name = str(key).strip().lower().replace(" ", "_").replace("-", "_")
        if name in lowered:
            raise InputError(f"the key '{printable(key, 40)}' appears twice, in different letter cases")
        lowered[name] = value
    version = lowered.get("format", FORMAT)
    if type(version) not in (int, float, str) or str(version) not in (str(FORMAT), str(float(FORMAT))):
        shown = printable(version, 20)
        raise InputError(
            f"format {shown} is unknown: this version reads format {FORMAT}; a newer one needs a newer delaykit"
        )
    for name in lowered.keys() - _SPELLINGS.keys():
        raise unknown("key", name, _SPELLINGS.values())
    return {_SPELLINGS[name]: value for name, value in lowered.items()}


def _unconnected(table: dict[str, Any], folder: Path, depth: int) -> Model:
    kinds = [kind for kind in KINDS if kind in table] or ["PID"] * bool(table.keys() & {"kp", "ki", "kd"})
    if len(kinds) != 1:
        found = f"both {kinds[0]} and {kinds[1]}" if kinds else "none of them"
        raise InputError(
            f"a model has one of the keys equations, characteristic, A, loop, M or receptance, but this has {found}"
        )
    (kind,) = kinds
    for key in table.keys() - set(KINDS[kind]):
        raise unknown(f"key beside {KINDS[kind][0]}:", key, {*KINDS[kind], *SHARED})
    if kind in _CONSTRUCTORS:
        if kind == "M" and (missing := sorted({"C", "K"} - table.keys())):
            raise InputError(f"a model with M also needs {missing[0]}; write {missing[0]} = 0 for none")
        return _CONSTRUCTORS[kind](**{key: _value(key, value, folder, kind) for key, value in table.items()})
    with reading(kind):
        if kind == "equations":
            about = table.pop("about", None)
            return Equations(**table) if about is None else as_linearised(Equations(**table), about)
        if kind == "receptance":
            return read_receptance(table.pop(kind), **table, folder=folder)
        if "holds" in table:
            return with_saved_holds(TransferFunction(table[kind]), table["holds"])
        if kind in ("characteristic", "loop"):
            return (QuasiPolynomial if kind == "characteristic" else TransferFunction)(table[kind])
        parts = _blocks(table[kind], folder, depth)
        if kind in ("plant", "open_loop") and len(parts) != (wanted := 1 if kind == "plant" else 2):
            raise InputError(f"expected {wanted} here, but there are {len(parts)} models")
        return parts[0] if kind == "plant" else reduce(_CONNECTIONS[kind], parts)


def _blocks(value: Any, folder: Path, depth: int) -> list[Model]:
    items = value if isinstance(value, list) else [value]
    if not items:
        raise InputError("the list is empty")
    limits.require(len(items), limits.NESTING, "models in one list")
    if not any(isinstance(item, (Mapping, str, Model)) for item in items):
        return [as_block(value)]  # a matrix of gains
    return [build(item, folder, depth + 1) if isinstance(item, Mapping) else as_block(item) for item in items]


def _value(key: str, value: Any, folder: Path, kind: str, nested: bool = False) -> Any:
    """A constructor's argument, with file names and sparse tables replaced by their matrices."""
    if key in DELAYS and isinstance(value, str) and (reference := split_reference(value)):
        with reading(key):
            delays = dense(read_matrix(folder / reference[0], reference[1])).ravel()
        return delays.tolist() if key == "delays" else delays
    if key not in MATRICES:
        return value
    if isinstance(value, str) and (reference := split_reference(value)):
        with reading(key):
            square = key in ("A", "E", "neutral", "M", "K") or (key, kind) == ("C", "M")
            return read_matrix(folder / reference[0], reference[1], square=square)
    if isinstance(value, Mapping):
        with reading(key):
            return _sparse(value)
    if isinstance(value, list) and key in ("A", "neutral") and not nested:
        return [_value(key, item, folder, kind, nested=True) for item in value]
    return value


def _sparse(table: Mapping[str, Any]) -> Entries:
    """``{shape = [rows, columns], entries = [[row, column, value], ...]}``, counted from 1."""
    shape, entries = table.get("shape"), table.get("entries")
    if len(table) != 2 or not isinstance(entries, list) or not _whole_numbers(shape, 2):
        raise InputError("a sparse matrix is a table with shape = [rows, columns] and entries = [[row, column, value]]")
    assert isinstance(shape, list)
    require_size(tuple(shape))
    values = {}
    for entry in entries:
        place = entry[:2] if isinstance(entry, list) and len(entry) == 3 else None
        if not place or not _whole_numbers(place, 2) or place[0] > shape[0] or place[1] > shape[1]:
            raise InputError(f"{printable(entry, 40)} is no [row, column, value] inside the shape")
        if (key := (place[0] - 1, place[1] - 1)) in values:
            raise InputError(f"row {place[0]}, column {place[1]} is given twice")
        values[key] = entry[2]
    floats = {place: value for place, value in values.items() if isinstance(value, float) and np.isfinite(value)}
    places = np.array(list(floats), int).reshape(-1, 2).T
    matrix = scipy.sparse.csr_array((list(floats.values()), tuple(places)), shape=tuple(shape), dtype=float)
    return Entries(stored(matrix), {place: as_scalar(v) for place, v in values.items() if place not in floats})


def _whole_numbers(value: Any, count: int) -> bool:
    return isinstance(value, list) and len(value) == count and all(type(item) is int and item > 0 for item in value)
