"""The command that gives the stability boundaries of two parameters."""

from typing import Annotated

import typer

from ..bridges.planes.boundary import stability_boundary
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable
from .shared import Request, command


@command("boundary")
def boundary_command(
    request: Request,
    first: Annotated[str, typer.Argument(metavar="NAME[=LOW:HIGH]", help="The parameter drawn across.")],
    second: Annotated[str, typer.Argument(metavar="NAME[=LOW:HIGH]", help="The parameter drawn up.")],
) -> None:
    """The curves on which roots cross the axis: as formulas, and with two ranges as points.

    \b
    Example:
      delaykit boundary "s + 1 + k*exp(-tau*s)" k=-3:5 tau=0:6 --plot boundary.png
    """
    (across, x), (up, y) = _axis(first), _axis(second)
    if (x is None) != (y is None):
        raise InputError("give both parameters a range, as in k=0:2 tau=0:5, or neither")
    request.show(stability_boundary(request.read(), across, up, within=(x, y) if x else None))


def _axis(text: str) -> tuple[str, list[str] | None]:
    name, sign, ends = text.partition("=")
    if sign and ends.count(":") != 1:
        raise InputError(f"an axis is a name or name=low:high, as in k=0:2, not '{printable(text, 40)}'")
    return name.strip(), ends.split(":") if sign else None
