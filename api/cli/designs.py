"""The command that designs a controller."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import design
from ..bridges.derivations import derivation
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable, unknown
from .outputs import DERIVATIONS
from .shared import Request, command, pairs

# For each method: the designer, the options that it needs, and those that it may take.
METHODS: dict[str, tuple[Any, set[str], set[str]]] = {
    "place": (design.place, {"poles"}, {"structure", "delay"}),
    "delayed-feedback": (design.delayed_feedback, {"poles"}, {"G", "h", "phase_margin", "position_only"}),
    "lmi-pid": (design.lmi_pid, {"delay"}, {"variation", "decay", "integrate", "alpha", "max_gain"}),
    "nyquist": (design.nyquist, {"delay", "ms"}, {"objective", "seed"}),
    "multiple-root": (design.multiple_root, {"free"}, {"root", "multiplicity", "assume", "delay"}),
    "stabilize": (design.stabilize, {"free"}, {"objective", "delay", "seed"}),
}
_OUTPUT = "Save the closed loop as a .toml or .json model; multiple-root: or its derivation as .tex, .md or .pdf."


def _option(kind: Any, text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=kind, show_default=False)


@command("design", without=["close", "output"])
def design_command(
    request: Request,
    method: Annotated[str, _option("NAME", f"One of {', '.join(METHODS)}.")],
    delay: Annotated[
        str | None, _option("VALUE", "The delay in the loop; for stabilize and multiple-root, its name.")
    ] = None,
    poles: Annotated[str | None, _option("LIST", "The poles, as in --poles=-4+2j,-4-2j.")] = None,
    structure: Annotated[str | None, _option("NAME", "place: P, D, PI, PD or PID.")] = None,
    gain: Annotated[
        str | None, _option("MATRIX", "delayed-feedback: the derivative gain, as in '[0 1]'.", "--G")
    ] = None,
    h: Annotated[float | None, _option("VALUE", "delayed-feedback: the delay of the difference.", "--h")] = None,
    phase_margin: Annotated[float | None, _option("DEGREES", "delayed-feedback: find the longest h for it.")] = None,
    position_only: Annotated[bool, _option(None, "delayed-feedback: measure no velocity.", "--position-only")] = False,
    variation: Annotated[float | None, _option("VALUE", "lmi-pid: how far the delay may stray.")] = None,
    decay: Annotated[float | None, _option("RATE", "lmi-pid: the decay rate; by default the largest.")] = None,
    integrate: Annotated[list[int] | None, _option("INDEX", "lmi-pid: a coordinate to integrate, from 0.")] = None,
    alpha: Annotated[float | None, _option("VALUE", "lmi-pid: the tuning parameter; by default searched.")] = None,
    max_gain: Annotated[float | None, _option("VALUE", "lmi-pid: a bound on the norm of the gains.")] = None,
    ms: Annotated[float | None, _option("PEAK", "nyquist: the largest sensitivity peak.")] = None,
    objective: Annotated[str | None, _option("NAME", "decay or tangent; abscissa or delay_margin.")] = None,
    free: Annotated[
        list[str] | None, _option("NAME", "multiple-root: a gain to solve for; stabilize: NAME=LOW:HIGH.")
    ] = None,
    root: Annotated[str | None, _option("VALUE", "multiple-root: where to put it, as in --root=-2.")] = None,
    multiplicity: Annotated[int | None, _option("NUMBER", "multiple-root: by default the highest.")] = None,
    assume: Annotated[list[str] | None, _option("TEXT", "multiple-root: a comparison such as 'a > 0'.")] = None,
    seed: Annotated[int | None, _option("NUMBER", "The seed of the search.")] = None,
    output: Annotated[str | None, _option("FILE", _OUTPUT, "--output", "-o")] = None,
) -> None:
    """Design a controller, and verify it on the true delay system.

    \b
    Examples:
      delaykit design "1/(s^2 + 0.01*s + 5)" --method nyquist --delay 0.1 --ms 1.66 --output loop.toml
      delaykit design "s + k*exp(-s)" --method stabilize --free k=0:2
      delaykit design "s^2 - a + (p + d*s)*exp(-tau*s)" --method multiple-root --free p,d --assume "a > 0"
    """
    if method.replace("_", "-") not in METHODS:
        raise unknown("method", method, METHODS)
    designer, needed, allowed = METHODS[method.replace("_", "-")]
    is_multiple = designer is design.multiple_root
    options = {
        "delay": delay,
        "poles": poles and [_pole(text) for text in re.split(r"\s*[,;]\s*", poles.strip(" []"))],
        "structure": structure,
        "G": gain,
        "h": h,
        "phase_margin": phase_margin,
        "position_only": position_only or None,
        "variation": variation,
        "decay": decay,
        "integrate": sorted(integrate) if integrate else None,
        "alpha": alpha,
        "max_gain": max_gain,
        "ms": ms,
        "objective": objective,
        "free": (free and (",".join(free) if is_multiple else _ranges(free))) or None,
        "root": root,
        "multiplicity": multiplicity,
        "assume": assume or None,
        "seed": seed,
    }
    given = {name: value for name, value in options.items() if value is not None}
    for names, verb in ((needed - given.keys(), "needs"), (given.keys() - needed - allowed, "does not take")):
        if names:
            raise InputError(f"--method {method} {verb} --{min(names).replace('_', '-')}")
    is_derivation = is_multiple and Path(output or "").suffix.lower() in DERIVATIONS
    if output and not is_derivation and not output.lower().endswith((".toml", ".json")):
        raise InputError(f"a model file ends in .toml or .json, and {printable(output)} does not")
    model = request.read(block="free" not in needed, writes={"--output": Path(output) if output else None})
    result = designer(model, **given)
    if output and is_derivation:
        derivation(result).save(output)
    elif output:
        result.closed_loop.save(output)
    request.show(result)


def _ranges(free: list[str]) -> dict[str, list[str]]:
    return {name: text.split(":") for name, text in pairs(free, "--free", "name=low:high").items()}


def _pole(text: str) -> complex | str:
    """A complex number, or else an expression for the parser."""
    try:
        return complex(re.sub(r"\s", "", re.sub("i$", "j", text)))
    except ValueError:
        return text
