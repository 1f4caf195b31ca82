"""The command line: ``delaykit COMMAND MODEL``."""

from __future__ import annotations

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ..numeric.errors import DelayKitError
from ..symbolic.algebra.names import printable
from . import analyses as _analyses  # noqa: F401 - importing a module of commands registers them
from . import boundaries as _boundaries  # noqa: F401
from . import designs as _designs  # noqa: F401
from . import gains as _gains  # noqa: F401
from . import loops as _loops  # noqa: F401
from . import parameters as _parameters  # noqa: F401
from . import responses as _responses  # noqa: F401
from .shared import MEASURED, app

BAD_INPUT, INTERRUPTED = 2, 130


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status. Bad input gets one line on standard error."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            return int(app(list(arguments) or ["--help"], prog_name="delaykit", standalone_mode=False) or 0)
    except DelayKitError as problem:
        _complain("error", f"{problem}{_as_options(str(problem))}")
    except MemoryError:
        _complain("error", "the computation needs more memory than there is")
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as problem:
        if not hasattr(problem, "format_message"):  # Typer does not export the base of its usage errors
            raise
        minus = any(re.match(r"-[^-].*[-+*^]", argument) for argument in arguments)
        hint = "put -- before a MODEL that starts with a minus" if minus else "see delaykit --help"
        _complain("error", f"{problem.format_message().rstrip('.')}; {hint}")
    return BAD_INPUT


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status)


def _as_options(message: str) -> str:
    """The readers advise in the words of Python and of model files."""
    named = [f"{name}= is --{name}" for name in MEASURED if re.search(rf"\b{name}=", message)]
    return f" (on the command line, {' and '.join(named)})" if named else ""


def _complain(kind: str, message: object) -> None:
    print(f"delaykit: {kind}: {printable(message)}", file=sys.stderr)
