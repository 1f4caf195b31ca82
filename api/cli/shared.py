"""What the commands share: their options, reading the model, and showing the result."""

import inspect
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__
from ..bridges.derivations.document import figure_path
from ..bridges.files.sources import recording_sources
from ..bridges.plots import save_plot
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable
from ..symbolic.models import Model, deflate, feedback
from ..symbolic.models.operating_points import at_equilibrium
from .inputs import read_model
from .outputs import DERIVATIONS, as_json, require_apart, require_format, save_result

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Delay = Annotated[str | None, typer.Option(metavar="NAME", help="The delay that varies, if there are several.")]
GainMargin = Annotated[float | None, typer.Option(metavar="FACTOR", help="Keep this gain margin; it needs a loop.")]
PhaseMargin = Annotated[float | None, typer.Option(metavar="DEGREES", help="Keep this phase margin; it needs a loop.")]
Decay = Annotated[float | None, typer.Option(metavar="RATE", help="Keep every root left of -RATE.")]
_OUTPUTS = "Save the result: .json, .txt, a table as .csv, .tsv or .xlsx, or a derivation as .tex, .md or .pdf."
_EQUILIBRIUM = "Nonlinear equations: the equilibrium to linearise about, as in 'x=K, y=0'."
_COLUMNS = "Measured data: what the columns hold, as in 'frequency Hz, magnitude dB, phase deg'."
_UNIT = "Measured data: Hz, kHz, rad/s or rpm."
_KIND = "Measured data: receptance, mobility, accelerance, or an inverse."
_FREQUENCIES = "Measured data: the frequencies, if they stand apart, as in rig.mat:f."
_DEFLATE = "Leave out the roots at 0 that no parameter can move."
MEASURED = ("columns", "unit", "kind", "frequencies")


@dataclass(frozen=True)
class Request:
    """The argument and the options that the commands share."""

    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model or measured file, or the model as text.")]
    close: Annotated[bool, typer.Option("--close", help="Close the loop around MODEL first.")] = False
    deflate: Annotated[bool, typer.Option("--deflate", help=_DEFLATE)] = False
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter a value; may be repeated.")
    ] = None
    equilibrium: Annotated[list[str] | None, typer.Option("--equilibrium", metavar="POINT", help=_EQUILIBRIUM)] = None
    wants_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")] = False
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Save a plot: .png, .svg or .pdf.")] = None
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUTS)] = None
    figure: Annotated[bool, typer.Option("--figure", help="End the derivation of --output with the plot.")] = False
    columns: Annotated[str | None, typer.Option("--columns", metavar="LIST", help=_COLUMNS)] = None
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help=_UNIT)] = None
    kind: Annotated[str | None, typer.Option("--kind", metavar="KIND", help=_KIND)] = None
    frequencies: Annotated[str | None, typer.Option("--frequencies", metavar="FILE", help=_FREQUENCIES)] = None

    def read(self, *, block: bool = False, writes: Mapping[str, Path | None] | None = None) -> Model:
        """MODEL, with the values of --set. With `block`, an expression is a transfer function.

        No file that is read may be an output. A command `writes` files by options of its own, too.
        """
        options = {name: value for name in MEASURED if (value := getattr(self, name)) is not None}
        if self.frequencies:  # the names in a model file start from its own folder
            options["frequencies"] = os.path.abspath(self.frequencies)
        with recording_sources() as sources:
            model = read_model(self.model, options, block=block or self.close)
        self.check_outputs(sources, writes)
        if self.equilibrium:
            model = at_equilibrium(model, ", ".join(self.equilibrium))
        model = self.with_settings(feedback(model) if self.close else model)
        return deflate(model) if self.deflate else model

    def check_outputs(self, sources: Collection[Path] = (), writes: Mapping[str, Path | None] | None = None) -> None:
        if self.figure and not (self.output and self.output.suffix.lower() in DERIVATIONS):
            raise InputError("--figure puts the plot into a derivation: add --output with a .tex, .md or .pdf file")
        is_beside = self.figure and self.output and self.output.suffix.lower() != ".pdf"
        image = figure_path(self.output) if is_beside and self.output else None
        require_apart({"--output": self.output, "--plot": self.plot, "--figure": image, **(writes or {})}, sources)
        if self.output:
            require_format(self.output)

    def with_settings(self, model: Model) -> Model:
        return model.with_values(pairs(self.settings, "--set", "name=value")) if self.settings else model

    def show(self, result: Any, text: str | None = None) -> None:
        """Print the result, or else `text`. Files come first, so that an error leaves nothing on standard output."""
        text = as_json(result) if self.wants_json else str(result) if text is None else text
        if self.plot:
            save_plot(result, self.plot)
        if self.output:
            save_result(result, self.output, text, figure=self.figure)
        print(text)


def command(name: str, *, without: Collection[str] = ()) -> Callable[[Callable[..., None]], None]:
    """Register a function of a `Request` and its own options. The command takes the request's, but those `without`."""

    def register(function: Callable[..., None]) -> None:
        absent = {*without, "figure"} if {"plot", "output"} & {*without} else without
        model, *options = (p for p in _parameters(Request) if p.name not in absent)

        def run(**values: Any) -> None:
            function(Request(**{p.name: values.pop(p.name) for p in (model, *options)}), **values)

        parameters = [model, *_parameters(function)[1:], *options]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        app.command(name, help=inspect.getdoc(function))(run)

    return register


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function, eval_str=True).parameters.values())


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"delaykit {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_show_version)] = False,
) -> None:
    """Exact stability analysis and verified control design for linear systems with time delays.

    \b
    Example:
      delaykit delay-margin "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)"
    """


def pairs(items: list[str] | None, option: str, form: str) -> dict[str, str]:
    """Repeated options of the form ``name=...``."""
    found = {}
    for item in items or []:
        name, sign, value = item.partition("=")
        if not sign or not name.strip():
            raise InputError(f"{option} takes {form}, not '{printable(item, 40)}'")
        found[name.strip()] = value
    return found
