"""What the commands share: their options, reading the model, and showing the result."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__
from ..bridges.derivations import derivation
from ..bridges.files.matrices import split_reference
from ..bridges.files.model_files import load
from ..bridges.files.writing import write_file
from ..bridges.plots import save_plot
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable
from ..symbolic.models import Model, as_model, feedback

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

ModelText = Annotated[str, typer.Argument(metavar="MODEL", help="A .toml or .json model file, or an expression.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter a value; may be repeated."),
]
Delay = Annotated[str | None, typer.Option(metavar="NAME", help="The delay that varies, if there are several.")]
Close = Annotated[bool, typer.Option("--close", help="Close the loop around MODEL first.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
PlotFile = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Save a plot: .png, .svg or .pdf.")]
OutputFile = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Save the result: .json, .txt, or a derivation as .tex, .md or .pdf.",
    ),
]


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


def read_model(text: str, settings: list[str] | None, close: bool = False, *, block: bool = False) -> Model:
    """MODEL, with the values of --set. With `block`, an expression is a transfer function."""
    model = load(text) if split_reference(text) or os.path.isfile(text) else as_model(text, block=block or close)
    model = feedback(model) if close else model
    return model.with_values(pairs(settings, "--set", "name=value")) if settings else model


def as_json(result: Any) -> str:
    return json.dumps(result.to_dict(), allow_nan=False)


def show(result: Any, wants_json: bool, plot: Path | None, output: Path | None) -> None:
    """Write the files first, so that an error leaves nothing on standard output."""
    text = as_json(result) if wants_json else str(result)
    if plot:
        save_plot(result, plot)
    if output:
        suffix = output.suffix.lower()
        if suffix in (".tex", ".md", ".pdf"):
            derivation(result).save(output)
        elif suffix == ".csv":
            if not hasattr(result, "to_csv"):
                raise InputError("this result is not a table of numbers; save it as .json or .txt")
            write_file(output, result.to_csv())
        else:
            write_file(output, (as_json(result) if suffix == ".json" else text) + "\n")
    print(text)
