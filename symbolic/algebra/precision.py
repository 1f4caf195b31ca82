"""The working precision of ball arithmetic."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint

_TURN = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with balls of this many bits. FLINT has one precision for the whole process, so threads take turns."""
    with _TURN, flint.ctx.workprec(bits):  # noqa: TID251
        yield
