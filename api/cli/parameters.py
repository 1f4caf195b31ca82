"""The commands that study parameters: conditions, range, locus, hopf and chart."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated

import numpy as np
import typer

from ..bridges.extras import extra
from ..bridges.formulas.conditions import stability_conditions
from ..bridges.loci.root_locus import root_locus
from ..bridges.parameters.hopf import hopf
from ..bridges.parameters.ranges import parameter_range
from ..bridges.planes.charts import stability_chart
from ..bridges.plots import save_plot
from ..numeric import limits
from ..numeric.arrays import Array
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable
from ..symbolic.notation.inputs import as_float
from .shared import MEASURED, Decay, Delay, GainMargin, PhaseMargin, Request, command, pairs

CONNECT_SECONDS = 10
AXIS_POINTS = 21


@command("conditions", without=MEASURED)
def conditions_command(
    request: Request,
    assume: Annotated[list[str] | None, typer.Option(help="A comparison such as 'm > 0'; may be repeated.")] = None,
    free: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Ignore the file's value for a name.")] = None,
    delay: Delay = None,
) -> None:
    """Stability and the delay margin as formulas in the parameters.

    \b
    Example:
      delaykit conditions "s + a + b*exp(-tau*s)" --assume "a > 0" --output conditions.tex
    """
    system = request.read().without_values(free or [])
    request.show(stability_conditions(system, assume, delay=delay))


@command("range")
def range_command(
    request: Request,
    name: Annotated[str, typer.Argument(help="The parameter that varies.")],
    within: Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Look only here.")] = None,
    gain_margin: GainMargin = None,
    phase_margin: PhaseMargin = None,
    decay: Decay = None,
) -> None:
    """Every stable interval of one parameter.

    \b
    Example:
      delaykit range "s*(s + 6) + K*exp(-0.1*s)" K
    """
    request.show(
        parameter_range(request.read(), name, within, gain_margin=gain_margin, phase_margin=phase_margin, decay=decay)
    )


@command("locus")
def locus_command(
    request: Request,
    name: Annotated[str, typer.Argument(help="The parameter that varies, or a name for the gain of an open loop.")],
    within: Annotated[tuple[float, float], typer.Option(metavar="LOW HIGH", help="Its first and last value.")],
    right_of: Annotated[float | None, typer.Option(metavar="X", help="Follow the roots with Re s >= X.")] = None,
    height: Annotated[float | None, typer.Option(metavar="Y", help="Follow only those with |Im s| <= Y.")] = None,
) -> None:
    """The paths of the roots as one parameter varies.

    \b
    Example:
      delaykit locus "exp(-s)/(s*(s + 2))" K --within 0 10 --plot locus.png
    """
    request.show(root_locus(request.read(), name, within, right_of, height=height))


@command("hopf", without=MEASURED)
def hopf_command(
    request: Request,
    name: Annotated[str, typer.Argument(help="The parameter that varies.")],
    within: Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Look only here.")] = None,
    assume: Annotated[list[str] | None, typer.Option(help="For a formula, a comparison such as 'r > 0'.")] = None,
) -> None:
    """Where nonlinear equations begin to oscillate, softly or with a jump, and how large.

    \b
    Example:
      delaykit hopf "x' = x (1 - x(t - tau))" tau --equilibrium x=1 --plot hopf.png
    """
    request.show(hopf(request.read(), name, within, assume=assume or None))


@command("chart")
def chart_command(
    request: Request,
    axes: Annotated[list[str], typer.Argument(metavar="NAME=LOW:HIGH[:POINTS]...", help="The two axes.")],
    grid: Annotated[bool, typer.Option("--grid", help="Plot the counts on the grid, and no curves.")] = False,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Use this many processes.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")] = None,
    gain_margin: GainMargin = None,
    phase_margin: PhaseMargin = None,
    decay: Decay = None,
) -> None:
    """The regions of stability over two parameters, and the number of unstable roots on a grid.

    \b
    Example:
      delaykit chart "s^2 + 0.1*s + 1 + k*exp(-tau*s)" k=-1:1 tau=0:15 --plot chart.png
    """
    system = request.read()
    grids = {name: _grid(text) for name, text in pairs(axes, "an axis", "name=low:high:points").items()}
    with _executor(jobs, scheduler) as executor:
        result = stability_chart(
            system, grids, executor, gain_margin=gain_margin, phase_margin=phase_margin, decay=decay
        )
    if grid and request.plot:
        save_plot(result, request.plot, kind="grid")
        request = replace(request, plot=None)
    request.show(result)


def _grid(text: str) -> Array:
    parts = text.split(":")
    parts += [str(AXIS_POINTS)] * (len(parts) == 2)
    if len(parts) != 3 or not parts[2].strip().isdecimal() or len(parts[2]) > 20:
        raise InputError(f"an axis is name=low:high:points or name=low:high, as in k=0:2, not '{printable(text, 40)}'")
    limits.require(int(parts[2]), limits.GRID_POINTS, "points on one axis")
    return np.linspace(as_float(parts[0], "low"), as_float(parts[1], "high"), int(parts[2]))


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler:
        distributed = extra("distributed", "dask")
        try:
            client = distributed.Client(scheduler, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as problem:
            raise InputError(
                f"no Dask scheduler answers at {printable(scheduler, 80)} ({printable(problem, 80)})"
            ) from None
        with client:
            yield client.get_executor()
    elif jobs > 1:
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None
