"""Which signals of a set of equations are its variables, and which its inputs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy

from ...numeric.errors import InputError
from ..algebra.names import counted, printable, spelled
from ..notation.signals import Signal, TimeSystem

USUAL_INPUT = re.compile(r"u(?:_?[0-9]+)?")


def listed(value: Any, what: str) -> list[Any]:
    """The items of a list, or of text with commas between them."""
    if value is None:
        return []
    if isinstance(value, str):
        items, depth = [""], 0
        for char in value:
            depth += (char in "([{") - (char in ")]}")
            items[-1:] = [items[-1], ""] if char == "," and not depth else [items[-1] + char]
        return [item.strip() for item in items if item.strip()]
    items = list(value) if isinstance(value, (list, tuple, sympy.MatrixBase)) else [value]
    for item in items:
        if not isinstance(item, (str, sympy.Expr, sympy.FunctionClass)):
            raise InputError(f"{what} lists names, and {printable(repr(item), 40)} is none")
    return items


def signal_name(value: object) -> str:
    """The name in ``u``, ``u(t)`` or ``\\theta``, as text or from SymPy."""
    name = str(value).strip().removesuffix("(t)").strip("`").removeprefix("\\")
    return spelled(re.sub(r"_\{(\w+)\}", r"_\1", name))


def split_signals(system: TimeSystem, inputs: Sequence[str], *, is_block: bool) -> tuple[list[str], list[str]]:
    """The variables and the inputs. If none is named, a spare signal is an input if it is called u, or in a block."""
    signals = {signal for line in system.lines for signal in line.residual.atoms(Signal)}
    present = {signal.name for signal in signals}
    for index, name in enumerate(inputs):
        if name not in present or name in inputs[:index]:
            fault = "is named twice" if name in present else "stands in no equation"
            raise InputError(f"the input {printable(name, 40)} {fault}")
    variables = [name for name in system.signals if name in present and name not in inputs]
    count = len(system.lines)
    if len(variables) > count:
        defined = {signal.name for signal in signals if signal.order}
        defined |= {line.left.name for line in system.lines if isinstance(line.left, Signal)}
        spare = [name for name in variables if name not in defined] or variables[count:]
        guessed = [name for name in spare if USUAL_INPUT.fullmatch(name)] or spare * is_block
        if inputs or len(variables) - len(guessed) != count:
            name = printable(spare[-1], 40)
            raise InputError(
                f"{_counts(count, variables)}. Give {name} an equation, or name it in inputs= if it is an input; "
                f"a coefficient that depends on t, as {name}(t) would, is not supported"
            )
        return [name for name in variables if name not in guessed], guessed
    if len(variables) < count or not count:
        raise InputError(f"{_counts(count, variables)}: each variable needs exactly one")
    return variables, list(inputs)


def _counts(equations: int, variables: Sequence[str]) -> str:
    names = f" ({printable(', '.join(variables), 80)})" if variables else ""
    verb = "is" if equations == 1 else "are"
    return f"there {verb} {counted(equations, 'equation')} for {counted(len(variables), 'variable')}{names}"
