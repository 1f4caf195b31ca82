"""The commands for loops."""

from pathlib import Path
from typing import Annotated

import typer

from ..bridges.frequency.margins import margins
from ..bridges.plots import save_plot
from .shared import Request, command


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
