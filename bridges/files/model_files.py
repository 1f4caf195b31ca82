"""Model files in TOML and JSON."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from ...numeric import limits
from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models import Model, as_model
from ...symbolic.notation.inputs import reading
from .documents import FORMAT, build
from .reading import read_text
from .writing import write_file

_MATRIX_SUFFIXES = (".mat", ".npy", ".npz", ".mtx", ".csv", ".xlsx")
_MODEL_START = re.compile(r"(?:\s|#.*+)*+(?:\{|(?:characteristic|loop|receptance|equations|format)\s*=)")


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Model:
    """A model from a TOML or JSON file, or from the same keys in a mapping.

    >>> load({"loop": "K*exp(-s)/s", "controller": {"kp": 2}, "parameters": {"K": 0.5}})
    K*exp(-s)/s, in closed loop with PID(kp=2), with K = 0.5
    """
    if isinstance(source, Mapping):
        return build(source, Path())
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"load needs a path or a mapping, not {printable(repr(source), 40)}")
    path = Path(source)
    with reading(printable(path, 120)):
        return build(_parsed(path), path.parent)


def load_with_options(path: Path, options: Mapping[str, str]) -> Model:
    """A model file, with `options` such as ``unit`` in place of its own for each measured file that it names."""
    with reading(printable(path, 120)):
        document = _parsed(path)
        measured = list(_measured_tables(document))
        if not measured:
            raise InputError(f"it names no file of measured responses, so --{min(options)} does not apply")
        for table in measured:
            for key in [key for key in table if key.strip().lower() in options]:
                del table[key]
            table.update(options)
        return build(document, path.parent)


def holds_model(path: Path) -> bool:
    """Whether a file that is named like a table, such as ``plant.txt``, holds the keys of a model all the same."""
    if path.suffix.lower() in _MATRIX_SUFFIXES:
        return False
    try:
        return bool(_parsed(path))
    except InputError:  # a model with a slip in it still starts with a key of ours
        with suppress(InputError):
            return bool(_MODEL_START.match(read_text(path, limits.MODEL_FILE_BYTES)))
        return False


def _measured_tables(document: Any) -> Iterator[dict[str, Any]]:
    """The tables, at any depth, whose receptance is in files and not written out."""
    waiting = [document]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            waiting += item
        elif isinstance(item, dict):
            waiting += item.values()
            if any(key.strip().lower() == "receptance" and not isinstance(item[key], dict) for key in item):
                yield item


def save(model: object, path: str | os.PathLike[str]) -> None:
    """Write a ``.toml`` or ``.json`` file that `load` reads back as the same model."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".toml", ".json"):
        raise InputError(f"a model file ends in .toml or .json, and {printable(path)} does not")
    document = {"format": FORMAT} | as_model(model).document()
    text = _toml(document) if suffix == ".toml" else json.dumps(document, allow_nan=False) + "\n"
    limits.require(
        len(text.encode()),
        limits.MODEL_FILE_BYTES,
        "bytes in a model file",
        "keep the matrices in .npz files",
    )
    with reading("the model could not be read back, so it is not saved"):  # a product can outgrow what text may hold
        build(document, Path())
    write_file(path, text)


def _toml(document: dict[str, Any]) -> str:
    """TOML with each row of a matrix on one line. Only the text of an entry can hold a line break, escaped."""
    lines, row = [], list[str]()
    for line in tomli_w.dumps(document, indent=2).split("\n"):
        if row and line.strip() in ("]", "],"):
            lines.append(row[0] + " ".join(row[1:]).removesuffix(",") + line.strip())
            row = []
        elif line.endswith("["):
            lines += row[:1] + [f"  {entry}" for entry in row[1:]]
            row = [line]
        else:
            (row if row else lines).append(line.strip() if row else line)
    return "\n".join(lines)


def _parsed(path: Path) -> Any:
    if path.suffix.lower() in _MATRIX_SUFFIXES:
        raise InputError(
            f'this holds matrices; refer to it from a model file, as in A = "{printable(path.name, 60)}", '
            "or read a measured response with Receptance.read"
        )
    text = read_text(path, limits.MODEL_FILE_BYTES)
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply") from None
    except ValueError as problem:
        hint = "; use straight quotes" if set(text) & set("“”‘’") else ""
        raise InputError(f"not valid {'JSON' if is_json else 'TOML'}: {printable(problem, 150)}{hint}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key '{printable(key, 40)}' appears twice")
        table[key] = value
    return table
