"""Equations in time: from text or SymPy, and back to text."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterable
from contextlib import nullcontext, suppress
from typing import Any

import sympy

from ...numeric import limits
from ...numeric.errors import DelayKitError, DelayKitWarning, InputError
from ..algebra.names import GREEK, Expr, printable, spelled
from . import time_sympy
from .inputs import as_scalar, reading
from .misreadings import looks_like_time
from .plain_text import to_text
from .signals import Line, Signal, TimeSystem
from .time_algebra import parameter
from .time_line import Typed
from .time_marks import NAMES, time_lines
from .time_names import resolve
from .time_parser import Scope, TimeParser

__all__ = ["looks_like_time", "read_equations", "read_expression", "system_text"]

_SYMPY = (sympy.Basic, sympy.MatrixBase)
_SAFE = re.compile(rf"(?!t$)(?:[A-Za-z]|{'|'.join(GREEK.values())})_?[0-9]*")  # such a name has one reading


def read_equations(source: object, signals: Iterable[str] = ()) -> TimeSystem:
    """Read text, SymPy, or a list of either. `signals` are names known to be functions of time.

    >>> system_text(read_equations("dN/dt = r N (1 - N(t - τ)/K)"))
    ["N'(t) = r*(1 - N(t - tau)/K)*N(t)"]
    """
    items: list[Any] = list(source) if isinstance(source, (list, tuple)) else [source]
    limits.require(len(items), limits.EQUATIONS, "equations")
    for item in items:
        if not isinstance(item, (str, *_SYMPY)):
            raise InputError(f"expected an equation as text or from SymPy, not {printable(repr(item), 40)}")
    objects = [item for item in items if not isinstance(item, str)]
    declared = {*map(spelled, signals), *(name for item in objects for name in time_sympy.function_names(item))}
    typed, places = [], []
    for place, item in enumerate(items):
        with _within(place, items):
            found = time_lines(item) if isinstance(item, str) else []
        typed += [Typed(item, line) for line in found]
        places += [place] * len(found)
    limits.require(len(typed), limits.EQUATIONS, "equations")
    remarks = _inequalities(typed)
    bounded = {token.text for index in remarks for token in typed[index].tokens if token.kind in NAMES}
    places = [place for index, place in enumerate(places) if index not in remarks]
    typed, names = resolve([line for index, line in enumerate(typed) if index not in remarks], declared)
    if limited := sorted(bounded & {*names, "t"}):
        raise InputError(
            f"an inequality in {printable(limited[0], 30)} is not supported: write a switch or a bound with "
            "heaviside, min or max"
        )
    scope = Scope(names, _definitions(typed, names))
    time = time_sympy.time_name(objects)
    lines: list[Line] = []
    values, order = {}, list[str]()
    for place, item in enumerate(items):
        with _within(place, items):
            for line in (line for line, at in zip(typed, places, strict=True) if at == place):
                if not line.subject or line.subject not in scope.definitions:
                    lines.append(TimeParser(line, scope).line())
                    order += [token.text for token in line.tokens if token.kind in NAMES]
                elif (body := scope.body(line.subject)).is_number and not line.arguments:
                    values[parameter(line.subject).name] = body
            for pair in () if isinstance(item, str) else time_sympy.sides(item):
                lines.append(Line(*(time_sympy.converted(side, names, time) for side in pair)))
    if any(token.text == "s_" for line in typed for token in line.tokens) and "s" in set(order) - names:
        raise InputError("a parameter s is called s_ in results, and that name is taken: rename one of them")
    return TimeSystem(tuple(lines), _signal_names(lines, order), values)


def _within(place: int, items: list[Any]) -> Any:
    return reading(f"equation {place + 1}") if len(items) > 1 else nullcontext()


def _inequalities(lines: list[Typed]) -> set[int]:
    """The places of remarks such as ``a, b > 0``, which the commas have cut into lines."""
    found: set[int] = set()
    for index, line in reversed(list(enumerate(lines))):
        kinds = {token.kind for token in line.tokens}
        is_listed = index + 1 in found and len(line.tokens) == 2 and line.tokens[0].kind in NAMES
        if is_listed or (kinds & {"<", "<=", ">", ">=", "!="} and not kinds & {"=", "prime", "d/dt"}):
            found.add(index)
    return found


def _definitions(lines: list[Typed], signals: set[str]) -> dict[str, Typed]:
    found: dict[str, Typed] = {}
    for line in lines:
        if line.subject and line.subject not in signals and line.arguments is not None:
            if line.subject in found:
                raise InputError(f"{printable(line.subject, 30)} is defined twice")
            found[line.subject] = line
    return found


def _signal_names(lines: list[Line], order: list[str]) -> tuple[str, ...]:
    """Each line puts forward the highest derivative on its left. The rest follow as they were typed."""
    rank = {name: place for place, name in enumerate(dict.fromkeys(order))}
    first: dict[str, None] = {}
    for number, line in enumerate(lines, 1):
        if not line.residual.has(Signal):
            raise InputError(f"equation {number} holds no function of t: write a variable as x(t), or its rate as x'")
        left = sorted(line.left.atoms(Signal), key=lambda part: (-part.order, rank.get(part.name, 0), part.name))
        first |= dict.fromkeys([part.name for part in left if part.name not in first][:1])
    if not lines:
        raise InputError("there is no equation: write one such as x' = -x(t - tau), in which the time is called t")
    present = {part.name for line in lines for side in (line.left, line.right) for part in side.atoms(Signal)}
    return (*first, *sorted(present - first.keys(), key=lambda name: (rank.get(name, 0), name)))


def read_expression(value: object, signals: Iterable[str] = ()) -> Expr:
    """One expression in the notation of equations, such as an output or a value at an equilibrium."""
    declared = set(map(spelled, signals))
    if isinstance(value, sympy.Expr):
        return value if value.has(Signal) else time_sympy.converted(value, declared, "t")
    if not isinstance(value, str):
        return as_scalar(value)
    lines, names = resolve([Typed(value, line) for line in time_lines(value)], declared)
    if len(lines) != 1:
        raise InputError(f"expected one expression, not '{printable(value, 40)}'")
    return TimeParser(lines[0], Scope(names, {})).expression()


def system_text(system: TimeSystem) -> list[str]:
    """The lines, as text that reads back unchanged. Names that would have two readings stand between backticks."""
    doubtful = {name for name in (*_parameters(system), *system.signals) if not _SAFE.fullmatch(name)}
    plain = _printed(system, ())
    if not doubtful:
        return plain
    with warnings.catch_warnings(), suppress(DelayKitError, DelayKitWarning):
        warnings.simplefilter("error", DelayKitWarning)
        again = read_equations(plain)
        if _parameters(again) == _parameters(system) and set(again.signals) == set(system.signals):
            return plain
    return _printed(system, doubtful)


def _parameters(system: TimeSystem) -> set[str]:
    return {name.name for line in system.lines for name in line.left.free_symbols | line.right.free_symbols}


def _printed(system: TimeSystem, quoted: Collection[str]) -> list[str]:
    return [f"{to_text(line.left, quoted=quoted)} = {to_text(line.right, quoted=quoted)}" for line in system.lines]
