"""The arguments that go with equations in time: their inputs, their outputs, and a given equilibrium."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from ...numeric.errors import DelayKitWarning, InputError
from ..algebra.names import Expr, counted, printable, spelled, symbol, unknown
from ..matrices.entries import written
from ..notation.in_time import read_expression
from ..notation.inputs import reading
from ..notation.plain_text import to_text
from ..notation.signals import Past, Signal, TimeSystem
from .branches import Coordinate
from .computed import Computed
from .equilibria import Equilibrium

USUAL_INPUT = re.compile(r"u(?:_?[0-9]+)?")
_STAR = re.compile(r"\^?\*$|\^\{\*\}$")
Names = tuple[str, ...]


def listed(value: Any, what: str) -> list[Any]:
    """The items of a list, or of text with commas between them."""
    if value is None:
        return []
    if isinstance(value, str):
        items, depth = [""], 0
        for char in value:
            depth += (char in "([{") - (char in ")]}")
            items[-1:] = [items[-1], ""] if char in ",;" and not depth else [items[-1] + char]
        return [item.strip() for item in items if item.strip()]
    items = list(value) if isinstance(value, (list, tuple, sympy.MatrixBase)) else [value]
    for item in items:
        if not isinstance(item, (str, sympy.Expr, sympy.FunctionClass)):
            raise InputError(f"{what} lists names, and {printable(repr(item), 40)} is none")
    return items


def signal_name(value: object) -> str:
    r"""The name in ``u``, ``u(t)`` or ``\theta``, as text or from SymPy."""
    name = str(value).strip().removesuffix("(t)").strip("`").removeprefix("\\")
    return spelled(re.sub(r"_\{(\w+)\}", r"_\1", name))


def spare_signals(system: TimeSystem) -> list[str]:
    """Those that no equation is for, if there are more signals than equations."""
    if len(system.signals) <= len(system.lines):
        return []
    defined = {part.name for line in system.lines for part in line.left.atoms(Signal) if part.order}
    defined |= {line.left.name for line in system.lines if isinstance(line.left, Signal)}
    spare = [name for name in system.signals if name not in defined]
    return sorted(spare, key=lambda name: bool(USUAL_INPUT.fullmatch(name)))[len(system.lines) - len(system.signals) :]


def split_signals(system: TimeSystem, inputs: Sequence[str]) -> tuple[Names, Names]:
    """The variables and the inputs. If none is named, a signal called u that has no equation is one."""
    for index, name in enumerate(inputs):
        if name in inputs[:index]:
            raise InputError(f"the input {printable(name, 40)} is named twice")
    spare = [name for name in spare_signals(system) if name not in inputs]
    inputs = inputs or [name for name in spare if USUAL_INPUT.fullmatch(name)]
    variables, count = tuple(name for name in system.signals if name not in inputs), len(system.lines)
    if len(variables) != count:
        names = f" ({printable(', '.join(variables), 80)})" if variables else ""
        counts = f"there {'is' if count == 1 else 'are'} {counted(count, 'equation')}"
        counts += f" for {counted(len(variables), 'variable')}{names}"
        if len(variables) < count:
            raise InputError(f"{counts}: each variable needs exactly one, and an input has none")
        name = printable(next((name for name in spare if name not in inputs), variables[-1]), 40)
        raise InputError(
            f"{counts}. Give {name} an equation, or name it in inputs= if it is an input; "
            f"a coefficient that depends on t, as {name}(t) would, is not supported"
        )
    for name in set(inputs) - set(system.signals):
        warnings.warn(f"the input {printable(name, 40)} stands in no equation", DelayKitWarning, stacklevel=3)
    return variables, tuple(inputs)


def read_outputs(outputs: Any, variables: Names, inputs: Names) -> tuple[Names, tuple[Expr, ...]]:
    """The name and the expression of each. An item is a signal, an expression, or ``name = expression``."""
    signals, found = variables + inputs, {}
    for item in outputs.items() if isinstance(outputs, Mapping) else listed(outputs, "outputs") or variables:
        label, _, source = item.rpartition("=") if isinstance(item, str) else ("", "", item)
        label, source = item if isinstance(item, tuple) else (label, source)
        with reading("outputs"):
            expr = Signal(signal_name(source)) if signal_name(source) in signals else read_expression(source, signals)
        used = {signal.name for signal in expr.atoms(Signal)}
        for name in sorted(used - set(signals)) or [source] * (not used and not label):
            raise unknown("variable in outputs:", name, signals)
        found[str(label).strip() or _plain(expr)] = expr
    return tuple(found), tuple(found.values())


def _plain(output: Expr) -> str:
    is_variable = isinstance(output, Signal) and output == Signal(output.name)
    return str(output.name) if is_variable else to_text(output)


def output_text(name: str, output: Expr) -> str:
    return name if name == _plain(output) else f"{name} = {to_text(output)}"


def read_point(point: Any, variables: Names, inputs: Names) -> Equilibrium:
    """From a mapping, from text such as ``x = 1, y = K``, from a list in the variables' order, or one value for all."""
    if point is None:
        return Equilibrium()
    with reading("equilibrium"):
        if isinstance(point, str) and "=" in point:
            pairs = [item.partition("=")[::2] for item in listed(point, "equilibrium")]
        elif isinstance(point, Mapping):
            pairs = list(point.items())
        elif isinstance(point, (list, tuple, np.ndarray, sympy.MatrixBase)):
            values = np.ravel(point).tolist() if isinstance(point, np.ndarray) else list(point)
            if len(values) != len(variables):
                names = printable(", ".join(variables), 80)
                raise InputError(f"it lists {counted(len(values), 'value')}, but the variables are {names}")
            pairs = list(zip(variables, values, strict=True))
        else:
            pairs = [(name, point) for name in variables]
        found = Equilibrium()
        for key, value in pairs:
            name = signal_name(key)
            if name not in variables + inputs and (name := signal_name(_STAR.sub("", name))) not in variables + inputs:
                raise unknown("variable", key, variables + inputs)
            if name in found:
                raise InputError(f"{printable(name, 40)} is given twice")
            found[name] = value if _is_implicit(value) else read_expression(value)
            if found[name].has(Signal, Past):
                raise InputError(f"the value of {printable(name, 40)} must be a constant")
    fixed = {name: value for name, value in found.items() if value != symbol(name)}
    return Equilibrium(fixed).subs(fixed)


def _is_implicit(value: object) -> bool:
    return isinstance(value, sympy.Expr) and bool(value.has(Coordinate, Computed))


def point_document(point: Equilibrium) -> dict[str, float | str]:
    return {
        name: float(value) if _is_implicit(value) and value.is_number else written(value)
        for name, value in point.items()
    }
