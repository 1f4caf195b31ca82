"""Overflow as an error of our own, in place of NumPy's warnings and whatever a library then raises."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import DelayKitError, LimitError


def finite(values: Any) -> Array:
    """`values` as an array, or an `OverflowError` for `within_range` to report."""
    array = np.asarray(values)
    if not np.isfinite(array).all():
        raise OverflowError
    return array


@contextmanager
def within_range(what: str) -> Iterator[None]:
    """For a computation whose answer is verified, or passed through `finite`. It also serves as a decorator.

    LAPACK, SciPy and CVXPY all complain of an infinity or a NaN by a `ValueError`, each in its own words.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except DelayKitError:
        raise
    except (ArithmeticError, ValueError) as problem:
        raise LimitError(
            f"{what} needs numbers beyond the range or precision of floating point; "
            "rescale time and the states, or ask for less extreme values"
        ) from problem
