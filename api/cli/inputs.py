"""What MODEL stands for: a model file, a measured file or an expression."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..bridges.files.matrices import split_reference
from ..bridges.files.model_files import holds_model, load, load_with_options
from ..bridges.files.tables import read_table
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable
from ..symbolic.models import Model, as_model


def read_model(given: str, options: Mapping[str, str], *, block: bool) -> Model:
    """`options` are keys of a model file that say how measured data are read."""
    path = Path(given)
    if (reference := split_reference(given)) and not holds_model(path):
        if not options:
            _require_heading(Path(reference[0]), reference[1])
        return load({"receptance": given, **options})
    if os.path.isfile(given) or given.lower().endswith((".toml", ".json")):
        return load_with_options(path, options) if options else load(path)
    if options:
        raise InputError(f"--{min(options)} describes measured data, but there is no file {printable(given, 60)}")
    return as_model(given, block=block)


def _require_heading(path: Path, variable: str | None) -> None:
    """Bare numbers could as well be a state matrix, which would get a verdict as if it were a response."""
    if path.suffix.lower() not in (".uff", ".unv") and read_table(path, variable).array is not None:
        name = printable(f"{path.name}:{variable}" if variable else path.name, 60)
        raise InputError(
            f"{name} has no heading to say what it holds. For a measured response, give --unit or --columns; "
            f'for a matrix, refer to it from a model file, as in A = "{name}"'
        )
