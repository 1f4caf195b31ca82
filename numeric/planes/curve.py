"""A piece of a stability boundary, and the frame in which it is drawn."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from ..arrays import Array

STRAY = 2e-4  # of the frame; no chord lies further than this from its curve

Kind: TypeAlias = Literal["pair", "real", "infinity", "edge"]
"""A pair of roots on the axis, a root at 0, a root at infinity or a neutral limit, or the end of the model's domain."""


class Frame(NamedTuple):
    left: float
    right: float
    low: float
    high: float


class Curve(NamedTuple):
    """`points` are rows (x, y), each on the true boundary, in the order of travel and clipped to the frame.

    A curve ends on the frame's edge, on another curve, at a cusp, or where it began.
    """

    points: Array
    frequencies: Array
    """Of the roots on the axis at each point: 0 for a real root, infinite at infinity, and NaN on an edge."""
    kind: Kind
    gained: int | None
    """How many more roots are unstable on its left than on its right; None where no number says so."""
    branch: tuple[int, ...] = ()
    """The whole turns in each delay's angle."""
