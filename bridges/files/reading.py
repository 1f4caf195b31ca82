"""Bytes and text from a file, whatever program saved it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ...numeric import limits
from ...numeric.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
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
        text = re.sub("[^\x00-\x7f²³·×–µ\xa0]", "\ufffd", data.decode("cp1252", errors="replace"))
    text = text.replace("\ufeff", "").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        raise InputError("this is not a text file")
    return text.replace("\xa0", " ").replace("\u202f", " ")
