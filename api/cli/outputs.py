"""The files that a command writes: none replaces an input, and each is what its suffix says."""

import json
import os
from collections.abc import Collection, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from ..bridges.derivations import derivation
from ..bridges.files.saved_tables import TABLE_FORMATS, Tabular
from ..bridges.files.writing import write_file
from ..numeric.errors import InputError
from ..symbolic.algebra.names import printable

DERIVATIONS = (".tex", ".md", ".pdf")

# Formats that --output does not write, by what to do instead. Any other suffix, such as .log, promises only text.
_OTHER_FORMATS = {
    "save a picture with --plot": "png svg eps ps jpg jpeg tif tiff gif bmp webp emf fig",
    "save a table as .xlsx, .csv or .tsv": "xls xlsm xlsb xltx ods numbers mat npy npz mtx mm h5 hdf5 nc uff unv "
    "parquet feather pkl pickle sqlite db tdms wav",
    "save a derivation as .tex, .md or .pdf": "doc docx odt rtf ppt pptx html htm ipynb latex markdown",
    "save the result as .json or .txt": "toml yaml yml xml py m zip gz bz2 xz zst tar tgz 7z",
}


def require_apart(outputs: Mapping[str, Path | None], inputs: Collection[Path]) -> None:
    """Refuse an output, given by its option, that is one of the inputs or another output under any name."""
    given = [(option, path) for option, path in outputs.items() if path]
    for option, path in given:
        for source in inputs:
            if _same_file(path, source):
                raise InputError(
                    f"{option} would overwrite {printable(source, 120)}, which this command reads; choose another name"
                )
    for (first, path), (second, other) in combinations(given, 2):
        if _same_file(path, other):
            raise InputError(f"{first} and {second} both name {printable(path, 120)}; give each a file of its own")


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:  # one is yet to be written
        return os.path.realpath(first) == os.path.realpath(second)


def require_format(output: Path) -> None:
    suffix = output.suffix.lower()
    for advice, suffixes in _OTHER_FORMATS.items():
        if suffix[1:] in suffixes.split():
            raise InputError(f"--output writes no {suffix} file; {advice}")


def as_json(result: Any) -> str:
    return json.dumps(result.to_dict(), allow_nan=False)


def save_result(result: Any, output: Path, text: str, *, figure: bool = False) -> None:
    """Write the result in the format of the suffix, or else its printed `text`."""
    suffix = output.suffix.lower()
    if suffix in DERIVATIONS:
        derivation(result, figure=figure).save(output)
    elif suffix in TABLE_FORMATS:
        if not isinstance(result, Tabular):
            raise InputError("this result is not a table of numbers; save it as .json or .txt")
        result.save(output)
    else:
        write_file(output, (as_json(result) if suffix == ".json" else text) + "\n")
