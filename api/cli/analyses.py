"""The commands that analyse one model."""

import re
from typing import Annotated

import typer

from ..bridges.crossings.delay_margin import METHODS
from ..bridges.derivations import derivation
from ..bridges.formulas.hurwitz import routh
from ..bridges.parameters.any_delay import delay_margin
from ..bridges.plots import save_plot
from ..bridges.report import analyze
from ..bridges.spectrum.equilibria import equilibria
from ..bridges.spectrum.roots import roots
from ..symbolic.algebra.names import unknown
from ..symbolic.models import QuasiPolynomial
from ..symbolic.models.scalar import polynomial
from ..symbolic.notation.matrix_text import split_matrix
from .outputs import DERIVATIONS, as_json, save_result
from .shared import MEASURED, Decay, Delay, GainMargin, PhaseMargin, Request, command

Method = Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")]
_DERIVED_BY = ("auto", "direct", *METHODS[1:])
UpTo = Annotated[float | None, typer.Option(help="List the stable windows up to this delay.")]


@command("analyze", without=["close"])
def analyze_command(request: Request) -> None:
    """All that applies: verdict, rightmost roots, delay margin, conditions, loop margins.

    \b
    Example:
      delaykit analyze "s + 1 + 2*exp(-tau*s)" --set tau=1
    """
    request.show(analyze(request.read()))


@command("equilibria", without=["close", "plot", *MEASURED])
def equilibria_command(request: Request) -> None:
    """The equilibria of equations in time, and whether each is stable.

    \b
    Example:
      delaykit equilibria "N' = r N (1 - N(t - tau)/K)" --set r=1 --set K=100 --set tau=1
    """
    request.show(equilibria(request.read()))


@command("delay-margin")
def delay_margin_command(
    request: Request,
    delay: Delay = None,
    method: Method = "auto",
    up_to: UpTo = None,
    gain_margin: GainMargin = None,
    phase_margin: PhaseMargin = None,
    decay: Decay = None,
) -> None:
    """The delay margin, every crossing and the stable windows.

    \b
    Example:
      delaykit delay-margin "s + a + b*exp(-tau*s)" --set a=1 --set b=2 --plot margin.png
    """
    request.show(
        delay_margin(
            request.read(), delay, method, up_to, gain_margin=gain_margin, phase_margin=phase_margin, decay=decay
        )
    )


@command("routh", without=["close", *MEASURED])
def routh_command(request: Request) -> None:
    """The Routh array of a polynomial, of its coefficients, or of a delay system in s and T.

    \b
    Examples:
      delaykit routh "s^3 + 2*s^2 + s + K"
      delaykit routh "[1, 3, 30, 30, 200]"
    """
    if re.fullmatch(r"\s*\[[^\[\]]*\]\s*|[-+0-9.eE]+(?:[ ,]+[-+]?[0-9.][-+0-9.eE]*)+", request.model):
        request.check_outputs()
        rows = split_matrix(f"[{request.model.strip(' []')}]")
        listed = QuasiPolynomial(polynomial([entry for row in rows for entry in row]))
        result = routh(request.with_settings(listed))
    else:
        result = routh(request.read())
    request.show(result)


@command("derive", without=MEASURED)
def derive_command(
    request: Request,
    delay: Delay = None,
    method: Annotated[str, typer.Option(help=f"One of {', '.join(_DERIVED_BY)}.")] = "auto",
    up_to: UpTo = None,
    fragment: Annotated[bool, typer.Option("--fragment", help="Leave out the preamble.")] = False,
) -> None:
    """The derivation of the delay margin, as LaTeX, Markdown or PDF.

    \b
    Examples:
      delaykit derive "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)" --output margin.tex
      delaykit derive "s + 1 + 2*exp(-tau*s)" --method direct --figure --output margin.md
    """
    if method not in _DERIVED_BY:
        raise unknown("method", method, _DERIVED_BY)
    is_direct = method == "direct"
    result = delay_margin(request.read(), delay, "auto" if is_direct else method, up_to)
    written = derivation(result, method=method if is_direct else None, figure=request.figure)
    if request.plot:
        save_plot(result, request.plot)
    text = written.fragment if fragment else written.latex
    if request.output and request.output.suffix.lower() in DERIVATIONS:
        written.save(request.output, fragment=fragment)
    elif request.output:
        save_result(written, request.output, text)
    print(as_json(written) if request.wants_json else result if request.output else text)


@command("roots")
def roots_command(
    request: Request,
    right_of: Annotated[float | None, typer.Option(help="List every root right of this line.")] = None,
    region: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="LEFT RIGHT LOW HIGH", help="List every root in this rectangle."),
    ] = None,
    method: Annotated[str, typer.Option(help="One of auto, receptance, lambert.")] = "auto",
    digits: Annotated[int | None, typer.Option(help="Give this many right digits.")] = None,
    prove: Annotated[bool, typer.Option("--prove", help="Verify the list in ball arithmetic.")] = False,
) -> None:
    """Every characteristic root in a region; by default the rightmost few.

    \b
    Example:
      delaykit roots "s + exp(-s)" --right-of -3 --digits 30 --prove
    """
    request.show(roots(request.read(), right_of, region, method, digits, prove))
