"""The verdict on stability."""

from __future__ import annotations

from ..numeric.function import CharacteristicFunction
from ..numeric.winding import RootOnContour, count_in, half_plane_box


def count_unstable(function: CharacteristicFunction) -> tuple[int, int]:
    """The roots right of the imaginary axis, and on it."""
    box = half_plane_box(function, 0)
    try:
        return count_in(function, box), 0
    except RootOnContour:
        right, wide = (
            count_in(function, half_plane_box(function, side * 1e-5 * box.size)) for side in (1, -1)
        )
        return right, wide - right
