"""The command that finds the stabilising PID gains."""

from typing import Annotated

import typer

from ..bridges.planes.pid_region import stabilizing_gains
from .shared import MEASURED, Decay, GainMargin, PhaseMargin, Request, command


@command("gains", without=[*MEASURED, "close", "deflate"])
def gains_command(
    request: Request,
    kd: Annotated[float | None, typer.Option(metavar="VALUE", help="Chart (kp, ki) at this kd; by default 0.")] = None,
    kp: Annotated[float | None, typer.Option(metavar="VALUE", help="Give the polygon of (ki, kd) at this kp.")] = None,
    gain_margin: GainMargin = None,
    phase_margin: PhaseMargin = None,
    decay: Decay = None,
) -> None:
    """The PI or PID gains that stabilise the plant MODEL.

    \b
    Example:
      delaykit gains "exp(-s)/(4*s + 1)" --kp 3 --plot gains.png
    """
    plant, kd = request.read(block=True), 0 if kd is None and kp is None else kd
    request.show(stabilizing_gains(plant, kd, kp=kp, gain_margin=gain_margin, phase_margin=phase_margin, decay=decay))
