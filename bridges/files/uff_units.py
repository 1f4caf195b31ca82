"""What the axes of a universal file's function measure, and in which units.

An axis has a data type, whose unit follows from dataset 164, and may have a label of units, which takes precedence.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models.measured_units import INVERSES, KINDS, Unit, frequency_unit, parse_unit
from .uff_datasets import Axis, Function, UnitSystem

_UNKNOWN, _GENERAL, _ACCELERATION = 0, 1, 12
_ABSCISSAS = {_UNKNOWN: "Hz", _GENERAL: "Hz", 18: "Hz", 19: "rpm"}
_QUANTITIES = {8: "displacement", 11: "velocity", _ACCELERATION: "acceleration", 9: "force", 13: "force"}
_MOTIONS = ("displacement", "velocity", "acceleration")
_OTHERS = {2: "stress", 3: "strain", 5: "temperature", 15: "pressure", 16: "mass", 17: "time", 20: "orders"}
_NO_UNIT = re.compile(r"|-+|\?+|1|eu(?:/eu)?|units?|unknown|n/a|disp\w*|vel\w*|acc\w*|force", re.IGNORECASE)
_ANGLE = re.compile(r"(?<![a-z])(?:(deg(?:rees?)?|°)|(mrad)|rad(?:ians?)?)(?![a-z])", re.IGNORECASE)
_SCALING = re.compile(r"(.*?)[ _(]?(rms|pk|peak)\)?", re.IGNORECASE)
_WAY_OUT = "if it is motion over force or the inverse, give its unit as in columns='g/N', or kind= for the file's units"


class Ordinate(NamedTuple):
    """The `kind` of a response, the `scale` that brings its values to SI, and its units in words."""

    kind: str
    scale: float
    units: str
    notes: tuple[str, ...] = ()


class _Stated(NamedTuple):
    """What an axis says: a motion, a force or a whole kind of response, and the size of its own unit."""

    quantity: str | None = None
    size: float | None = None
    unit: str = ""
    doubt: str = ""


def abscissa_unit(axis: Axis) -> str:
    label = _unit_label(axis)
    if unit := frequency_unit(label) or frequency_unit(_bracketed(axis.label) if not label else ""):
        return unit
    if axis.data_type not in _ABSCISSAS:
        raise InputError(f"its abscissa is no frequency but {_type_name(axis)}; if that is wrong, give unit=")
    if label:
        raise InputError(f"its unit of frequency '{label}' is not understood; give unit=")
    return _ABSCISSAS[axis.data_type]


def read_ordinate(function: Function, kind: str | None, unit: str | None) -> Ordinate:
    """The user's `kind`, and `unit` of the whole response, override what the file says."""
    numerator, denominator = _without_shared_scaling(function.numerator, function.denominator)
    top, bottom = _stated(numerator, "numerator"), _stated(denominator, "denominator")
    own, doubt = _kind(top, bottom)
    if unit is not None:
        quantity, size = _parsed(unit) or (None, None)
        if quantity not in (*KINDS, *INVERSES):
            raise InputError(
                f"for a universal file columns= is the unit of the response, such as 'g/N', not '{printable(unit, 40)}'"
            )
        top, bottom = _Stated(quantity, size, unit), _Stated()
        kind = kind or quantity
    if not (kind := kind or own):
        raise InputError(f"{doubt}; {_WAY_OUT}")
    notes = [] if kind == own else [f"read as {kind}, as given, though {doubt or f'the file says {own}'}"]
    if top.quantity in (*KINDS, *INVERSES) and top.size:
        same_way_up = (top.quantity in KINDS) == (kind in KINDS)
        return Ordinate(kind, top.size if same_way_up else 1 / top.size, top.unit, tuple(notes))
    sides = (top, bottom) if kind in KINDS else (bottom, top)
    motion = next((side for side in sides if side.quantity in _MOTIONS), _Stated())
    force = next((side for side in sides[::-1] if side.quantity == "force"), _Stated())
    (motion_size, motion_unit), (force_size, force_unit) = _system_units(function, KINDS[INVERSES.get(kind, kind)])
    for side, size in ((motion, motion_size), (force, force_size)):
        if function.system and side.size and not math.isclose(side.size, size, rel_tol=1e-4):
            notes.append(f"the label '{side.unit}' takes precedence over the units of dataset 164")
    if not (function.system or (motion.size and force.size)):
        notes.append("SI units are assumed where the file states none")
    scale = (motion.size or motion_size) / (force.size or force_size)
    names = [motion.unit or motion_unit, force.unit or force_unit]
    if kind in INVERSES:
        scale, names = 1 / scale, names[::-1]
    return Ordinate(kind, scale, " per ".join(names), tuple(notes))


def _without_shared_scaling(top: Axis, bottom: Axis) -> tuple[Axis, Axis]:
    """``g rms`` over ``N rms`` is g/N."""
    first, second = (_SCALING.fullmatch(axis.unit) for axis in (top, bottom))
    if first and second and first[2].lower() == second[2].lower():
        return top._replace(unit=first[1]), bottom._replace(unit=second[1])
    return top, bottom


def _kind(top: _Stated, bottom: _Stated) -> tuple[str | None, str]:
    """The kind of response that the file states, or else why it states none."""
    if top.quantity in (*KINDS, *INVERSES) and not top.doubt:
        if bottom.unit.lower() not in top.unit.lower():
            return None, f"the denominator's unit '{bottom.unit}' contradicts the numerator's '{top.unit}'"
        return top.quantity, ""
    if doubt := top.doubt or bottom.doubt:
        return None, doubt
    if top.quantity in _MOTIONS and bottom.quantity in ("force", None):
        return list(KINDS)[_MOTIONS.index(top.quantity)], ""
    if top.quantity == "force" and bottom.quantity in _MOTIONS:
        return list(INVERSES)[_MOTIONS.index(bottom.quantity)], ""
    if top.quantity and bottom.quantity:
        name = ", a transmissibility" * ((top.quantity in _MOTIONS) == (bottom.quantity in _MOTIONS))
        return None, f"it is {top.quantity} over {bottom.quantity}{name}"
    return None, "the file does not say what was measured"


def _stated(axis: Axis, name: str) -> _Stated:
    typed, label = _QUANTITIES.get(axis.data_type), _unit_label(axis)
    if not label and _parsed(_bracketed(axis.label)):
        label = _bracketed(axis.label)
    if axis.data_type == _ACCELERATION:
        # The square of m/s², from a code page that the file does not name.
        label = re.sub(r"(?<=/s)[^\x00-\x7f]", "²", label)
    if (typed, name, label.lower()) == ("force", "denominator", "kg"):
        label = "kgf"
    if parsed := _parsed(label):
        quantity, size = parsed
        numerators = dict(zip(KINDS, _MOTIONS, strict=True)) | dict.fromkeys(INVERSES, "force")
        if (
            typed
            and typed != numerators.get(quantity, quantity)
            and (name == "numerator" or quantity not in numerators)
        ):
            return _Stated(quantity, size, label, f"the {name}'s unit '{label}' contradicts its type, {typed}")
        return _Stated(quantity, size, label)
    if not typed and axis.data_type not in (_UNKNOWN, _GENERAL):
        return _Stated(doubt=f"its {name} is {_type_name(axis)}")
    if label:
        return _Stated(typed, doubt=f"the {name}'s unit '{label}' is no known unit of motion or force")
    if axis.data_type == _GENERAL and (axis.length or axis.force):
        if (axis.length, axis.force) == (0, 1):
            return _Stated("force")
        return _Stated(doubt=f"the exponents of its {name} do not say what was measured")
    return _Stated(typed)


def _parsed(label: str) -> tuple[str, float] | None:
    """The quantity that has this unit, and the unit's size. An angle counts as a motion, and a moment as a force."""
    angle = _ANGLE.search(label)
    spaced = re.sub(r"(?<![a-zA-Z])(k?N)(c?m|mm)(?![a-zA-Z])", r"(\1 \2)", _ANGLE.sub("m", label))
    if not (unit := parse_unit(spaced)):
        return None
    radians = 1.0 if not angle else math.radians(1) if angle[1] else 1e-3 if angle[2] else 1.0
    if (unit.time, unit.force) == (0, 1) and unit.length in (0, 1) and "/" not in label:
        return "force", unit.size
    if (unit.length, unit.force) == (1, 0) and 0 <= -unit.time <= 2:
        return _MOTIONS[-unit.time], unit.size * radians
    per_moment = unit.length == 0 and (angle or spaced != label)
    kind = Unit(1.0, -unit.force, unit.time, unit.force).kind if per_moment else unit.kind
    return (kind, unit.size * radians**-unit.force) if kind else None


def _system_units(function: Function, order: int) -> tuple[tuple[float, str], tuple[float, str]]:
    """The size and name of the file's units of motion and force. About an axis they are an angle and a moment."""
    metres, newtons = function.system or UnitSystem()
    length, force = _named(metres, "m", "mm", "cm", "in", "ft"), _named(newtons, "N", "mN", "kN", "lbf", "kgf")
    per_time = ("", "/s", "/s^2")[order]
    return (
        (1.0, "rad" + per_time) if abs(function.response.direction) > 3 else (metres, length + per_time),
        (newtons * metres, f"{force} {length}") if abs(function.reference.direction) > 3 else (newtons, force),
    )


def _named(size: float, *names: str) -> str:
    fitting = (name for name in names if (unit := parse_unit(name)) and math.isclose(unit.size, size, rel_tol=1e-4))
    return next(fitting, f"{size:.6g} {names[0]}")


def _unit_label(axis: Axis) -> str:
    label = re.sub(r"^\[([^][]*)\]$", r"\1", axis.unit)
    return "" if _NO_UNIT.fullmatch(label) else label


def _bracketed(label: str) -> str:
    """The unit in a name such as ``Frequency (rad/s)``."""
    found = re.search(r"[(\[](.+)[)\]]$", label)
    return found[1] if found else ""


def _type_name(axis: Axis) -> str:
    return f"{(_OTHERS | _QUANTITIES).get(axis.data_type, 'of another sort')} (data type {axis.data_type})"
