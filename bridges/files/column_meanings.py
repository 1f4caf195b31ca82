"""What the heading of one column says: its role, its unit, and which response it belongs to."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from ...symbolic.algebra.names import printable
from ...symbolic.models.measured_units import INVERSES, KIND_SPELLINGS, KINDS, Unit, frequency_unit, parse_unit

LONGEST = 200
_ROLES = {
    "frequency": "f|fr[eq]?q?s?|frequenc(?:y|ies|e|ia)|frequen(?:z|za|tie)|frecuencia|speed|drehzahl|fvec",
    "omega": "w|om|omega|ω|angular|circular|kreisfrequenz|pulsation|wout",
    "real": "re|real|realteil|reell?e?|reale|realpart",
    "imag": "im|imag|imagin(?:ary|aire|(?:a|ae|e)r(?:teil)?|ari[ao])|imagpart",
    "magnitude": "ma?gn?|magnitude|amp|ampl|amplitud[eo]?|abs|absolute|gain|mod|modul(?:us|e|o)|betrag",
    "phase": "ph|pha|phs|phase|phi|φ|theta|θ|ang|angle|arg|argument|(?:phasen)?winkel|fase",
    "lag": "lag",
    "complex": "complex",
    "coherence": "coh|coher|coherenc[ey]|coherencia|koh(?:a|ae|e)renz|gamma|γ|msc|mscohere|cxy",
    "line": "line|index|idx|no|nr|num|number|row|bin|sample|point|pt|zeile|unnamed",
    "skip": "skip|ignore|remarks?|comments?|notes?|bemerkung(?:en)?|kommentar|remarques?",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _ROLES.items()))
_ANGLES = {"deg": "deg|degs|degrees?|degres?|grad|°|o", "rad": "rad|rads|radians?"}
_MOTIONS = (
    "disp|displ|displacement|weg|deplacement",
    "vel|velocity|geschwindigkeit|vitesse",
    "acc|accel|acceleration|beschleunigung",
)
_RESPONSE = "h|g|frf|tf|response|resp|transfer|function"
_FILLER = "part|partie|parte|teil|of|in|value|values|data|lin|linear|unwrapped|wrapped|shift|db"
_NO_RESPONSE = (
    r"psd|csd|asd|power|autopower|crosspower|squared?|std|stdev|sigma|variance|err|error|uncertainty|noise|time|"
    r"transmissibility|normali[sz]ed|pressure|voltage|strain|torque|period|sampling|natural|resonance|delay|"
    r"inv|inverse|reciprocal|conj|conjugate|neg|negative|minus|pi|π"
)
_NO_UNIT = r"|-+|1|/|lin|linear|abs|none|ratio|unitless|dimensionless|si"
_OTHER_UNITS = r"[mkμug]?(?:v|volts?|pa|hz)|eu|psi|bar|nm|%"
_FACTOR = r"(?:[x×*]\s*)?(?:10\^?\(?(-[0-9]{1,2}|(?<=\^)[0-9]{1,2})\)?|([0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]{1,2})?))"
_WORDS = re.compile(r"dB|[kmMG]Hz|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W\d_]|[°%]")


@dataclass(frozen=True)
class Meaning:
    """`role` is a key of `_ROLES`, or empty where the heading names none. `label` tells responses apart."""

    role: str = ""
    label: tuple[str, ...] = ()
    measure: str = ""
    """A unit of frequency, or "deg", "rad", "dB" or "%"."""
    unit: Unit | None = None
    unit_text: str = ""
    kind: str = ""
    """As named in words. The unit may imply one too."""
    is_response: bool = False
    doubt: str = ""
    """Why the column cannot be used as it is headed."""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.role, self.measure, self.unit_text)))


def meaning_of(name: str, unit: str = "") -> Meaning:
    """From a heading such as ``Re H1 (mm/N)`` or ``freqHz``, and its cell in a row of units."""
    if len(name) + len(unit) > LONGEST:
        return Meaning(doubt="is too long to be understood")
    name, unit = (_plain(text) for text in (name, unit))
    name = re.sub(r"(?<=\b[A-Z])\((?:[ij] ?\*?)?(?:s|f|w|ω|omega)\)", "", name)
    name = re.sub(r"\|([^|]+)\|", r" abs \1 ", re.sub(r"\|2", "|^2", name)).replace("∠", " phase ")
    name, stated = _without_units(name)
    found = _named(name)
    for text in [*stated, unit]:
        said = _unit_meaning(text) or Meaning(doubt=f"has the unit '{printable(text, 30)}', which is not understood")
        if (found.unit and said.unit and found.unit != said.unit) or (
            found.measure and said.measure and found.measure != said.measure
        ):
            said = replace(said, doubt="states two different units")
        found = replace(
            found,
            measure=said.measure or found.measure,
            unit=said.unit or found.unit,
            unit_text=said.unit_text or found.unit_text,
            doubt=found.doubt or said.doubt,
        )
    return _with_role(found)


def _plain(text: str) -> str:
    """Without accents, raised digits and the marks of LaTeX."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°").replace("\ufffd", "e")).replace("−", "-")
    return "".join(char for char in text if not unicodedata.combining(char) and char not in '$\\"').strip()


def _with_role(found: Meaning) -> Meaning:
    """The role that a unit implies, or the doubt where the two do not go together."""
    role, measure = found.role, found.measure
    if role.startswith("log "):
        role = role.removeprefix("log ")
        found = found if measure == "dB" else replace(found, doubt="is a logarithm, but does not say dB")
    if role == "omega":
        role, measure = "frequency", measure or "rad/s"
    if (role, measure) == ("frequency", "rad"):  # as in freq_rads
        measure = "rad/s"
    if role == "frequency" and found.unit == Unit(1.0, time=-1):
        return replace(found, role=role, unit=None, unit_text="", measure=measure)  # 1/s is written for both units
    implied = "frequency" if frequency_unit(measure) else {"dB": "magnitude", "%": "coherence"}.get(measure, "phase")
    if measure and role in ("", "line") and measure != "%":
        role = implied
    fits = not measure or implied == role.replace("lag", "phase")
    if role in ("phase", "lag", "coherence"):  # analysers repeat the response's unit on all its columns
        found = replace(found, unit=None, unit_text="")
    if not fits or (role == "frequency" and found.unit):
        found = replace(found, doubt=found.doubt or f"has a unit that does not suit a {role or 'response'} column")
    return replace(found, role=role, measure=measure)


def _without_units(name: str) -> tuple[str, list[str]]:
    """The words of a heading, and the parts of it that are units: in brackets, or at its end."""
    stated: list[str] = []
    if reference := re.search(r"(?i)(?<![a-z])db[ _]*(?:re[fl]?\b\.?|/)\s*(?=[0-9(]|\S+/)", name):
        before, after = name[: reference.start()], name[reference.start() :]
        if before.rstrip().endswith(("(", "[")):
            end = max(after.rfind(")"), after.rfind("]"))
            return before.rstrip()[:-1] + after[end + 1 :], [after[:end]]
        return before, [after]
    for start in range(len(name)):
        tail = name[start:].strip(" _")
        begins = not start or not name[start - 1].isalnum() or (name[start - 1].islower() and name[start].isupper())
        if name[start - 1 : start + 2] in ("kHz", "mHz") or name.startswith("kHz", start):
            begins = name[start] == "k"
        if begins and re.match(r"[\w(]", tail) and not re.match(r"[0-9]+[ _]", tail):
            # In the name of a variable, an underscore or "per" stands for the stroke.
            spelled = re.sub(r"_+(?:per_)?|(?<=[a-z0-9])Per(?=[A-Z])", "/", re.sub(r"(?<=s)_2", "2", tail))
            said = _unit_meaning(spelled)
            if said and ((said.unit and said.unit.kind and "/" in spelled) or frequency_unit(spelled)):
                name, stated = name[:start], [spelled[1:-1] if re.fullmatch(r"\([^()]*\)", spelled) else spelled]
                break
    kept, depth, opened = "", 0, 0
    for place, char in enumerate(name):
        if char in "([{":
            depth, opened = depth + 1, opened if depth else place
        elif not depth:
            kept += char
        elif char in ")]}" and not (depth := depth - 1):
            inner = name[opened + 1 : place].strip()
            is_argument = name[opened - 1 : opened].isalpha() and bool(re.fullmatch("[A-Z]?[0-9, ]*", inner))
            if re.search(r"(?i)(?<![a-z])(?:re|im|real|imag|abs|arg|angle)$", name[:opened]) and inner.isalnum():
                is_argument = is_argument or not (_unit_meaning(inner) or _named(inner).doubt)
            if not is_argument and _is_unit(inner, square=char == "]"):
                stated.append(inner)
            else:
                kept += f" {inner} "
    return kept + (name[opened:] if depth else ""), stated


def _is_unit(text: str, *, square: bool) -> bool:
    """Whether brackets hold a unit, known or not, and no part of the name as in ``FRF (real)`` or ``Re (H1)``."""
    if _unit_meaning(text):
        return True
    named = _named(text)
    if named.doubt or any(re.fullmatch(_OTHER_UNITS, word) for word in _words(text)):
        return True
    is_name = (
        named.role
        or named.kind
        or named.is_response
        or re.search(r"[A-Za-z] ?[0-9]|^[0-9, /]+$|^[xyzXYZ]$|^H_?[xyz]{2}$", text)
    )
    return not is_name and (square or "/" in text or " " not in text)


@lru_cache(maxsize=1024)
def _unit_meaning(text: str) -> Meaning | None:
    text = text.strip()
    if re.fullmatch(_NO_UNIT, text.lower()):
        return Meaning()
    angles = (unit for unit, pattern in _ANGLES.items() if re.fullmatch(pattern, text.lower().rstrip(".")))
    if measure := next(angles, None) or frequency_unit(text) or (text == "%" and text):
        return Meaning(measure=measure)
    decibels = re.fullmatch(r"(?i)(?:db|decibels?)(?:[ ,/]*(?:re[fl]?\b\.?)?)(.*)|(.*?)[ ,]+db", text)
    rest = (decibels[1] or decibels[2] or "").strip() if decibels else text
    if not rest:
        return Meaning(measure="dB")
    size, bare = 1.0, rest
    if not parse_unit(rest) and (factor := re.match(rf"{_FACTOR}\s*", rest)):
        size, bare = 10.0 ** int(factor[1]) if factor[1] else float(factor[2].replace(",", ".")), rest[factor.end() :]
    if decibels and size == 1 and not bare:
        return Meaning(measure="dB")
    if not (unit := parse_unit(bare)) or not size:
        return None
    return Meaning(measure="dB" if decibels else "", unit=unit.times(Unit(size)), unit_text=rest)


def _words(text: str) -> list[str]:
    """In lower case, split at signs, digits and capitals, and where two known words are run together."""
    words = []
    for chunk in re.findall(r"[^\W\d_]+|[0-9]+|[°%]", text):
        if _ROLE.fullmatch(chunk.lower()) or re.fullmatch(f"db|k?hz|{_NO_RESPONSE}", chunk.lower()):
            words.append(chunk.lower())
        elif joined := re.fullmatch(
            r"(f|freq|frequency|mag|magnitude|gain|amp|ph|phase|angle)(k?hz|rpm|db|deg|rad)|(re|im|real|imag|abs)(h|frf)"
            r"|(h|frf)(re|im|real|imag|mag|abs|phase)",
            chunk.lower(),
        ):
            words += filter(None, joined.groups())
        else:
            words += map(str.lower, _WORDS.findall(chunk))
    return words


def _named(name: str) -> Meaning:
    """What the words alone say."""
    kind, name = _kind_in(name)
    text = re.sub(r"\b(?:frequency|freq) (?=resp)", "", " ".join(_words(name)))
    text = re.sub(r"(?:mag(?:nitude)? )?squared (?=coh)|(?<=gamma) 2|(?<=γ) 2", "", text)
    text = re.sub(r"\b20 log(?: 10)?\b", "db", text)
    roles, label, measures, doubt = set(), [], set(), ""
    for word in text.split():
        role = known.lastgroup if (known := _ROLE.fullmatch(word)) else None
        angle = next((unit for unit, pattern in _ANGLES.items() if word != "o" and re.fullmatch(pattern, word)), None)
        if measure := angle or frequency_unit(word) or {"db": "dB", "%": "%"}.get(word):
            measures.add(measure)
        elif role:
            roles.add(role)
        elif re.fullmatch(_NO_RESPONSE, word):
            doubt = f"speaks of '{word}', which is no part of a frequency response"
        elif re.fullmatch(_OTHER_UNITS, word) or (len(word) > 1 and word != "in" and parse_unit(word)):
            doubt = f"has '{word}' in a unit that is not understood"
        elif not re.fullmatch(f"{_RESPONSE}|{_FILLER}", word):
            label.append(word)
    if re.search(r"[x×*] ?10\b|10\^|[0-9]e[-+]?[0-9]", name) or re.search(r"[ _]g[ _]*$", name):
        doubt = "has a factor or a unit that is not understood"
    if re.search(r"/ ?(?:k?N|lbf?)\b|\bN ?/", name) or re.search(r"\b(?:[mgs] n|in n|n [ms])\b", text):
        doubt = "has a unit that is not understood"
    if re.search(r"^\s*-\s*[A-Za-z]|(?<![\w:])1 ?/ ?[A-Z]|\^", name) and "coherence" not in roles:
        doubt = "holds a sign, a power or an inverse, which is not undone"
    is_response = bool(kind) or any(re.fullmatch(_RESPONSE, word) for word in text.split())
    if {"force", "kraft"} & set(label) and not is_response and "/" not in name:
        doubt = "is a force, and no response to one"
    one = _one_role(roles)
    if one is None or len(measures) > 1:
        doubt = f"has two readings, {' and '.join(sorted(roles if one is None else measures)[:2])}"
    if {"log", "lg", "ln"} & set(label):
        one, label = one and f"log {one}", [word for word in label if word not in ("log", "lg", "ln")]
    return Meaning(one or "", tuple(label), min(measures, default=""), kind=kind, is_response=is_response, doubt=doubt)


def _one_role(roles: set[str]) -> str | None:
    """The role that several words name together, as "phase lag" or "point 3 real" do. None if they name two."""
    if "coherence" in roles:
        return "skip" if roles & {"imag", "phase"} else "coherence"
    if "skip" in roles:
        return "skip"
    parts = roles & {"real", "imag", "magnitude", "phase", "lag"}
    if parts == {"phase", "lag"}:
        return "lag"
    if parts:
        return parts.pop() if len(parts) == 1 else None
    return next((role for role in ("complex", "omega", "frequency", "line") if role in roles), "")


def _kind_in(name: str) -> tuple[str, str]:
    """The kind that a heading names, as "mobility", "accel/force" or "x/F" do, and the heading without it."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", name)

    def find(pattern: str) -> re.Match[str] | None:
        return re.search(rf"(?i)(?<![a-z])(?:{pattern})(?![a-z])", spaced)

    for kind, pattern in KIND_SPELLINGS.items():
        if found := find(pattern):
            return kind, f"{spaced[: found.start()]} {spaced[found.end() :]}"
    for kind, inverse, motion, letter in zip(KINDS, INVERSES, _MOTIONS, "xva", strict=True):
        if found := find(f"{letter} ?/ ?f") or find(f"f ?/ ?{letter}"):
            return inverse if found[0][0] in "fF" else kind, spaced.replace(found[0], " ")
        if find(motion):
            return inverse if find(rf"(?:force|kraft)[^/]*(?:/| per | over ).*(?:{motion})") else kind, name
    return "", name
