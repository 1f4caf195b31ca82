"""Which files a piece of work has read, so that its output can spare them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_SOURCES: ContextVar[list[Path]] = ContextVar("sources")


@contextmanager
def recording_sources() -> Iterator[list[Path]]:
    """A list that gains every file read inside the block, by this thread."""
    token = _SOURCES.set([])
    try:
        yield _SOURCES.get()
    finally:
        _SOURCES.reset(token)


def record_source(path: Path) -> None:
    _SOURCES.get([]).append(path)
