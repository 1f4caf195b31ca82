"""Output that is either whole or absent."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target and rename, so that no failure or Ctrl-C leaves half a file."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # a terminal or a pipe cannot be replaced
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as problem:
        raise InputError(f"{printable(path)} cannot be written ({problem.strerror})") from None
