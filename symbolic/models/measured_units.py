"""The units and kinds of a measured response, however they are spelled."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass

from ...numeric.errors import InputError
from ..algebra.names import printable, unknown

GRAVITY, INCH, POUND = 9.80665, 0.0254, 0.45359237
FREQUENCY_UNITS = {"rad/s": 1.0, "Hz": math.tau, "kHz": 1e3 * math.tau, "rpm": math.tau / 60}
KINDS = {"receptance": 0, "mobility": 1, "accelerance": 2}
"""How often the displacement was differentiated."""
INVERSES = {"dynamic stiffness": "receptance", "impedance": "mobility", "apparent mass": "accelerance"}
"""Force over motion, and the kind that it is the inverse of."""
KIND_SPELLINGS = {
    "receptance": "receptance|(?:dynamic )?(?:compliance|flexibility)|(?:dynamische )?nachgiebigkeit|rezeptanz",
    "mobility": "mobility|mobilita?e?t|mobilite|beweglichkeit",
    "accelerance": "accelerance|inertance|akzeleranz|inertanz",
    "dynamic stiffness": "(?:dyn(?:amic)? ?)?stiffness|(?:dyn(?:amische)? )?steifigkeit|raideur(?: dynamique)?",
    "impedance": "(?:mech(?:anical)? ?)?impedance|(?:mechanische )?impedanz",
    "apparent mass": "(?:apparent|dyn(?:amic)?|effective) ?mass|dynamische masse|masse apparente",
}
_FREQUENCY_SPELLINGS = {
    "rad/s": r"rad(?:ian)?s?(?:/|per|p|)s(?:ec(?:ond)?)?(?:\^?-1)?",
    "Hz": r"hz|hertz|cps|cycles?(?:/|per)s(?:ec(?:ond)?)?",
    "kHz": r"khz|kilohertz",
    "rpm": r"rpm|cpm|(?:1|u|r|tr|rev|cycles)/min|min\^?-1",
}

# Each unit's size in SI, and its powers of length, time and force.
_SIMPLE = {
    name: (size, powers)
    for powers, sizes in {
        (1, 0, 0): {
            "m meter metre meters metres": 1.0,
            "cm": 1e-2,
            "mm": 1e-3,
            "um μm micron microns": 1e-6,
            "nm": 1e-9,
            "in inch inches": INCH,
            "mil mils": INCH / 1000,
            "uin μin": INCH / 1e6,
            "ft": 12 * INCH,
        },
        (0, 1, 0): {"s sec": 1.0},
        (1, -1, 0): {"ips": INCH},
        (1, -2, 0): {"g gn gs": GRAVITY, "mg": GRAVITY / 1000},
        (0, 0, 1): {
            "n newton newtons": 1.0,
            "dan": 10.0,
            "kn": 1e3,
            "lbf lb lbs pound pounds": POUND * GRAVITY,
            "ozf": POUND * GRAVITY / 16,
            "kip": 1e3 * POUND * GRAVITY,
            "kgf kp": GRAVITY,
        },
        (-1, 2, 1): {"kg": 1.0, "lbm": POUND},
    }.items()
    for names, size in sizes.items()
    for name in names.split()
}
_CASED = {"mN": (1e-3, (0, 0, 1)), "MN": (1e6, (0, 0, 1))}
_FACTOR = re.compile(r"([a-zA-Zμ]+)(?:\^?(-?[12]))?|1")


@dataclass(frozen=True)
class Unit:
    """A product of units: its `size` in SI, and its powers of length, time and force."""

    size: float
    length: int = 0
    time: int = 0
    force: int = 0

    def times(self, other: Unit, power: int = 1) -> Unit:
        return Unit(
            self.size * other.size**power,
            self.length + power * other.length,
            self.time + power * other.time,
            self.force + power * other.force,
        )

    @property
    def kind(self) -> str | None:
        """The kind of response that has this unit, if any has."""
        order = -self.time * self.length
        if abs(self.length) != 1 or self.force != -self.length or not 0 <= order <= 2:
            return None
        return list(KINDS if self.length == 1 else INVERSES)[order]


def parse_unit(text: str) -> Unit | None:
    """Such as ``mm``, ``g/lbf``, ``(m/s²)/N``, ``m s^-2 N^-1`` or ``N·s/m``; None if it is no mechanical unit."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("**", "^")
    text = re.sub(r"\^[{(](-?[12])[})]", r"^\1", text).replace("'s", "")
    text = re.sub(r"(?<![a-zA-Z])(m|mm)s(?=\^?-[12])", r"\1 s", re.sub(r"[ _]per[ _]", "/", text))
    text = re.sub(r"(?<=N)s|(?<=lbf)s", " s", re.sub(r"(?i)(?<=lb)[_-]f\b", "f", text))
    tokens = re.findall(r"[a-zA-Zμ]+(?:\^?-?[0-9]+)?|[^\s*·⋅._-]", text.replace("[", "(").replace("]", ")"))
    if not 0 < len(tokens) < 30:
        return None
    # What follows a stroke divides, up to the next bracket that closes: m/N s is m/(N s).
    unit, signs, sign = Unit(1.0), [1], 1
    for token in tokens:
        if token == "(":
            signs.append(sign)
        elif token == ")" and len(signs) > 1:
            sign = signs.pop()
        elif token == "/":
            sign = -signs[-1]
        elif not (factor := _FACTOR.fullmatch(token)):
            return None
        elif factor[1]:
            if not (found := _CASED.get(factor[1]) or _SIMPLE.get(factor[1].lower())):
                return None
            unit = unit.times(Unit(found[0], *found[1]), sign * int(factor[2] or 1))
    if (unit.length, unit.force) == (-1, 1) and unit.time < 0 and tokens.count("/") > 1:
        unit = Unit(unit.size, -1, -unit.time, 1)  # N/m/s is written for force over velocity
    return unit if len(signs) == 1 and unit != Unit(1.0) else None


def frequency_unit(text: object) -> str | None:
    """The key of `FREQUENCY_UNITS` that `text` spells. mHz and MHz are neither."""
    bare = re.sub(r"[\s_*·.]", "", unicodedata.normalize("NFKC", str(text)[:40]).replace("−", "-").lower())
    return next((unit for unit, pattern in _FREQUENCY_SPELLINGS.items() if re.fullmatch(pattern, bare)), None)


def as_frequency_unit(text: object) -> str:
    if unit := frequency_unit(text):
        return unit
    raise unknown("unit", text, FREQUENCY_UNITS)


def as_kind(text: object) -> str:
    """The key of `KINDS` or `INVERSES` that `text` spells."""
    words = re.sub(r"[\s_-]+", " ", str(text)[:60].strip().lower())
    for kind, pattern in KIND_SPELLINGS.items():
        if re.fullmatch(pattern, words):
            return kind
    if parse_unit(str(text)):
        raise InputError(f"{printable(text, 40)} is a unit and no kind; a column's unit is given by columns=")
    raise unknown("kind", text, KIND_SPELLINGS)
