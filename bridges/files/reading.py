"""Bytes and text from a file, whatever program saved it."""

from __future__ import annotations

import codecs
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...numeric import limits
from ...numeric.errors import DelayKitError, InputError
from ...symbolic.algebra.names import printable
from .sources import record_source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    record_source(path)
    try:
        if not path.is_file():
            raise InputError("this is not a regular file" if path.exists() else "there is no such file")
        limits.require(path.stat().st_size, limit, "bytes in the file")
        return path.read_bytes()
    except OSError as problem:
        raise InputError(f"the file cannot be read ({problem.strerror})") from None


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """The text of a file, with plain line ends and spaces.

    A file that is not Unicode does not say which code page it uses. Signs that the Windows pages share are
    kept. Letters are marked as unknown: harmless in a comment or a header, an error in an expression.
    """
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"the file starts as {encoding.upper()} but is cut short or damaged") from None
        text = re.sub("[^\x00-\x7f°²³·×–µ\xa0]", "\ufffd", data.decode("cp1252", errors="replace"))
    text = text.replace("\ufeff", "").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        raise InputError("this is not a text file")
    return text.replace("\xa0", " ").replace("\u202f", " ")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Libraries report a damaged file with whatever exception they first run into."""
    try:
        with np.errstate(all="ignore"):
            yield
    except DelayKitError:
        raise
    except Exception as problem:
        raise InputError(f"this is not a readable {kind} file ({printable(problem, 100)})") from None


def open_archive(data: bytes, limit: int = limits.UNPACKED_BYTES) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.require(sum(member.file_size for member in archive.infolist()), limit, "bytes once unpacked")
    return archive
