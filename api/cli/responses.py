"""The commands for responses in time."""

import re
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ..bridges.files.matrices import split_reference
from ..bridges.files.tables import read_table
from ..bridges.simulation.response import Response
from ..bridges.simulation.simulate import impulse, simulate, step
from ..numeric.errors import InputError
from ..numeric.simulation.samples import Samples
from ..symbolic.algebra.names import printable
from ..symbolic.matrices.entries import Entries
from ..symbolic.models import QuasiPolynomial
from .shared import Request, command, pairs

_SIGNAL = "Numbers with commas, a formula in t, NAME=VALUE pairs, or a file of samples with the time first."
Signal = Annotated[str | None, typer.Option(metavar="VALUES", help=_SIGNAL)]
Until = Annotated[float, typer.Option(help="The last time.")]


@command("simulate")
def simulate_command(
    request: Request, until: Until = 10.0, history: Signal = None, input: Signal = None, disturbance: Signal = None
) -> None:
    """A response, as CSV or a workbook. By default it is to a unit step, or from a history of 1 if there is no input.

    \b
    Example:
      delaykit simulate "2*exp(-s)/(5*s + 1)" --close --until 20 --output step.csv
    """
    system = request.read()
    past, held, added = (
        _signal(request, text, name)
        for text, name in ((history, "history"), (input, "input"), (disturbance, "disturbance"))
    )
    if history or input or disturbance:
        result = simulate(system, until, past, held, disturbance=added)
    elif system.inputs and not isinstance(system, QuasiPolynomial):
        result = step(system, until)
    else:
        result = simulate(system, until, 1)
    _show(request, result)


@command("impulse")
def impulse_command(
    request: Request, until: Until = 10.0, channel: Annotated[int, typer.Option(help="The input, from 0.")] = 0
) -> None:
    """The response to a unit impulse, as CSV or a workbook.

    \b
    Example:
      delaykit impulse "2*exp(-s)/(5*s + 1)" --close --until 20 --plot impulse.png
    """
    _show(request, impulse(request.read(block=True), until, channel=channel))


def _show(request: Request, result: Response) -> None:
    request.show(result, None if request.output or request.wants_json else result.to_csv().removesuffix("\n"))


def _signal(request: Request, text: str | None, name: str) -> object:
    if text is None:
        return None
    if "=" in text:
        items = pairs(re.split(r"[,;](?=[^,;=()]*=)", text), f"--{name}", "name=value")
        return {key: _signal(request, value, name) for key, value in items.items()}
    if reference := split_reference(text):
        request.check_outputs([Path(reference[0])])
        return _samples(Path(reference[0]), reference[1], name)
    if re.search(r"(?<![\d.])[^\W\d]", text) and not re.search(r"[,;\[]", re.sub(r"\(.*\)", "", text)):
        return text
    values = Entries.read(f"[{text.strip(' []')}]", f"--{name}").numeric().ravel()
    return values[0] if len(values) == 1 else values


def _samples(path: Path, variable: str | None, name: str) -> Samples:
    table = read_table(path, variable)
    if table.array is None:
        columns = sorted((c for c in table.columns if not c.is_text), key=lambda c: c.name.lower() not in ("t", "time"))
        rows = [column.numbers().ravel() for column in columns]
    else:
        rows = list(np.atleast_2d(table.array).T)
    if len(rows) < 2:
        raise InputError(f"{printable(path.name, 60)} needs a column of times, and one for each entry of the {name}")
    return Samples(rows[0], rows[1:], name)
