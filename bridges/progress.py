"""Progress of long sweeps and searches, shown on a terminal and nowhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

QUIET_SECONDS = 1.0


def tracked(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    """Yield the items. If they are slow to come, draw a bar on standard error."""
    remaining, start = iter(items), time.monotonic()
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() - start > QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track

            yield from track(remaining, what, total, completed=done, console=Console(stderr=True), transient=True)
