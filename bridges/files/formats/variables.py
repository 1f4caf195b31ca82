"""Files that hold values by name, and the choice of one."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from ....numeric.arrays import Matrix
from ....numeric.errors import InputError
from ....symbolic.algebra.names import printable, unknown

Variables = dict[str, Callable[[], Any]]
"""A file or a structure. Each value loads when called: an array, more `Variables`, text, or None for anything else."""


def chosen(name: str | None, names: Collection[str], what: str) -> str:
    if name is None and len(names) == 1:
        return next(iter(names))
    if name is None:
        listed = printable(", ".join(names), 200) or "nothing"
        raise InputError(f"the file holds {listed}: name one {what} after a colon, as in file:name")
    matches = [name] if name in names else [other for other in names if other.lower() == name.lower()]
    if len(matches) != 1:
        raise unknown(what, name, names)
    return matches[0]


def selected(variables: Variables, reference: str | None) -> Any:
    """The value called `reference`, as in ``plant.K``, or else the only one."""
    name, *fields = [reference] if reference is None or reference in variables else reference.split(".")
    value = variables[chosen(name, variables, "variable")]()
    for field in fields:
        if not isinstance(value, dict):
            raise InputError(f"'{printable(field, 40)}' is asked of something that is not one structure")
        value = value[chosen(field, value, "field")]()
    return value


def is_numeric(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "biufc"


def numeric(value: Any) -> Matrix:
    if not is_numeric(value):
        raise InputError("it holds text, a cell array, a structure or another object, and not a matrix of numbers")
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value.astype(float) if value.dtype.kind == "b" else value
