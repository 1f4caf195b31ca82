"""The commands for loops and responses."""

from pathlib import Path
from typing import Annotated

import typer

from ..bridges.frequency.margins import margins
from ..bridges.plots import save_plot
from ..bridges.simulation.simulate import simulate, step
from ..symbolic.matrices.entries import Entries
from ..symbolic.models import QuasiPolynomial
from .shared import Request, command

Vector = Annotated[str | None, typer.Option(metavar="VALUES", help="A constant: one number, or several with commas.")]


@command("loop", without=["close"])
def loop_command(
    request: Request,
    bode: Annotated[Path | None, typer.Option(metavar="FILE", help="Save a Bode plot; --plot is Nyquist's.")] = None,
) -> None:
    """The closed loop's verdict, the gain, phase and delay margins, and Ms.

    \b
    Example:
      delaykit loop "2*exp(-s)/(5*s + 1)" --plot nyquist.png --bode bode.png
    """
    result = margins(request.read(block=True, writes={"--bode": bode}))
    if bode:
        save_plot(result, bode, kind="bode")
    request.show(result)


@command("simulate")
def simulate_command(
    request: Request,
    until: Annotated[float, typer.Option(help="The last time.")] = 10.0,
    history: Vector = None,
    input: Vector = None,
    disturbance: Vector = None,
) -> None:
    """A response, as CSV or a workbook. By default it is to a unit step, or from a history of 1 if there is no input.

    \b
    Example:
      delaykit simulate "2*exp(-s)/(5*s + 1)" --close --until 20 --output step.csv
    """
    system = request.read()
    past, held, added = (
        _vector(text, name)
        for text, name in ((history, "--history"), (input, "--input"), (disturbance, "--disturbance"))
    )
    if history or input or disturbance:
        result = simulate(system, until, past, held, disturbance=added)
    elif system.inputs and not isinstance(system, QuasiPolynomial):
        result = step(system, until)
    else:
        result = simulate(system, until, 1)
    request.show(result, None if request.output or request.wants_json else result.to_csv().removesuffix("\n"))


def _vector(text: str | None, name: str) -> object:
    if text is None:
        return None
    values = Entries.read(f"[{text.strip(' []')}]", name).numeric().ravel()
    return values[0] if len(values) == 1 else values
