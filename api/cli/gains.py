"""The command that finds the stabilising PID gains."""

from typing import Annotated

import typer

from ..bridges.planes.pid_region import stabilizing_gains
from .shared import MEASURED, Request, command


@command("gains", without=[*MEASURED, "close", "deflate"])
def gains_command(
    request: Request,
    kd: Annotated[float | None, typer.Option(metavar="VALUE", help="Chart (kp, ki) at this kd; by default 0.")] = None,
    kp: Annotated[float | None, typer.Option(metavar="VALUE", help="Give the polygon of (ki, kd) at this kp.")] = None,
) -> None:
    """The PI or PID gains that stabilise the plant MODEL.

    \b
    Example:
      delaykit gains "exp(-s)/(4*s + 1)" --kp 3 --plot gains.png
    """
    request.show(stabilizing_gains(request.read(block=True), 0 if kd is None and kp is None else kd, kp=kp))
