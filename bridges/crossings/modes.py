"""The profile of a large network, from those of its modes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...numeric.crossings.decoupling import diagonal_blocks
from ...numeric.crossings.delay_profile import OpenDelay
from ...numeric.crossings.windows import DelayProfile
from ...numeric.errors import LimitError, UndecidedError
from ...numeric.forms.system_matrix import SystemMatrix
from ...numeric.forms.unknown_delay import at_step
from ...numeric.forms.zero_roots import roots_at_zero
from ...numeric.spectrum.verdict import count_unstable
from ..lowering.numeric_form import function_of

SPLIT_SIZE = 3_000
SOME_DELAY = 0.7310586  # in radians at the highest frequency


class Modes:
    """Each root at 0 that the system has removed is removed from the mode that holds it."""

    def __init__(self, system: SystemMatrix, multiple: float) -> None:
        if any(system.removed):
            raise LimitError("only roots at 0 can be shared out among the modes")
        self._multiple, self._blocks, left = multiple, list[tuple[SystemMatrix, int]](), len(system.removed)
        for block, power in diagonal_blocks(system):
            order = _order_at_zero(block, multiple) if left else 0
            shares = [min(order, max(left - copy * order, 0)) for copy in range(power)]
            left -= sum(shares)
            self._blocks += [(replace(block, removed=(0j,) * share), shares.count(share)) for share in set(shares)]
        if left:
            raise UndecidedError("rounding hides which modes hold the roots at 0")

    def profile(self, up_to: float | None) -> DelayProfile:
        return DelayProfile.of_product(
            [each for block, power in self._blocks for each in [_profile(block, self._multiple, up_to)] * power]
        )

    def count_at(self, delay: float) -> tuple[int, int]:
        """The roots right of the axis, and on it."""
        counts = [power * np.array(_count(block, self._multiple, delay)) for block, power in self._blocks]
        right, on_axis = np.sum(counts, axis=0).tolist()
        return right, on_axis


def _count(block: SystemMatrix, multiple: float, delay: float) -> tuple[int, int]:
    return count_unstable(function_of(at_step(block, multiple * delay)))


def _opened(block: SystemMatrix, multiple: float) -> OpenDelay:
    return OpenDelay(block, multiple, function_of, partial(_count, block, multiple))


def _order_at_zero(block: SystemMatrix, multiple: float) -> int:
    step = SOME_DELAY / _opened(block, multiple).top
    return roots_at_zero(at_step(block, step).terms, block.size)


def _profile(block: SystemMatrix, multiple: float, up_to: float | None) -> DelayProfile:
    delay = _opened(block, multiple)
    if delay.longest_fixed:
        return delay.by_scan()
    for search in (partial(delay.by_eigenvalues, wary=True), partial(delay.by_sweep, up_to)):
        with suppress(UndecidedError, LimitError):
            return search()
    return delay.by_eigenvalues(wary=False)
