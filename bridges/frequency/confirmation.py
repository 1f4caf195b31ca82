"""What makes margins "checked": counts of roots beside their ends, and a second evaluation of the peak."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import SPARSE_SIZE
from ...numeric.errors import LimitError, UndecidedError
from ...numeric.frequency.loop_gain import ScalarLoop
from ...numeric.frequency.recount import plain_gain, quick_counts
from ...symbolic.models import feedback
from ..lowering.numeric_form import from_receptance, transfer_of
from ..spectrum.stability import stability
from .loop_gain import OpenLoop
from .precise import CheckedTransfer, quasi_values

BESIDE = 1e-3  # relative; how far inside and outside an end the roots are counted
BESIDE_CHAIN = 1.03  # the same factor inside a neutral limit, since a count costs more the nearer a chain is
SAME_END = 1e-9  # ends nearer together than this are reached at once
OPEN_END = 4.0  # the factor that is tried where the gain has no limit
AGREEMENT = 1e-6


class Change(NamedTuple):
    """A factor of the gain, or a further delay, that puts a root on the axis at this frequency."""

    size: float
    frequency: float


class Probe(NamedTuple):
    """A changed loop. It should be stable, unless it lies just `past` the root of a (gain, lag, frequency)."""

    gain: float
    lag: float
    past: tuple[float, float, float] | None = None


def confirm_ends(
    loop: OpenLoop, channel: int, lower: list[Change], higher: list[Change], lags: list[Change] | None
) -> bool:
    """Raise unless a stable loop stays so up to the first of each list, and no further. False if a count fails."""
    gain, probes = loop.gains[channel], []
    for changes, sign in ((lower, -1), (higher, 1)):
        if changes:
            (end, frequency), step = changes[0], _step([change.size for change in changes] + [1]) ** sign
            inward = step
            if math.isinf(frequency):  # no later change brings a chain back
                inward, step = min(BESIDE_CHAIN, math.sqrt(end**sign)) ** sign, (1 + BESIDE) ** sign
            probes += [Probe(end / inward, 0), Probe(end * step, 0, (end, 0, frequency))]
        else:
            probes.append(Probe(OPEN_END**sign, 0))
    if lags:
        (end, frequency), step = lags[0], _step([change.size for change in lags])
        probes += [Probe(1, end / step), Probe(1, end * step, (1, end, frequency))]
    elif lags is not None:
        probes.append(Probe(1, gain.delay or 1 / gain.fastest))
    agreed = set()
    if isinstance(gain, ScalarLoop) and not loop.divisor.degree:
        finite = [probe for probe in probes if not probe.past or math.isfinite(probe.past[2])]
        counts = quick_counts(*gain.terms, *np.array([probe[:2] for probe in finite], float).T)
        if counts is not None:
            agreed = {probe for probe, count in zip(finite, counts, strict=True) if bool(count) == bool(probe.past)}
    # Every probe is tried, since a later one may yet disagree.
    outcomes = [_recount(loop, channel, probe) for probe in probes if probe not in agreed]
    return all(outcomes)


def _step(sizes: list[float]) -> float:
    """A factor that leads from the first size only part of the way to any other."""
    gaps = (abs(size / sizes[0] - 1) for size in sizes[1:]) if sizes[0] else ()
    return 1 + min([BESIDE, *(gap / 3 for gap in gaps if gap > SAME_END)])


def _recount(loop: OpenLoop, channel: int, probe: Probe) -> bool:
    try:
        found = stability(loop.changed(channel, probe.gain, probe.lag))
    except (LimitError, UndecidedError):
        return False
    if not found.stable if probe.past else found.unstable_roots == 0:
        return True
    if probe.past and math.isfinite(probe.past[2]):  # a root may touch the axis and turn back
        gain, lag, frequency = probe.past
        if abs(1 + gain * cmath.exp(-1j * lag * frequency) * _gain(loop, channel, frequency)) < AGREEMENT:
            return True
    raise UndecidedError(
        f"the margins could not be confirmed: with the gain times {probe.gain:.9g} and a further delay of "
        f"{probe.lag:.9g}, a count of the roots contradicts them; use parameter_range or delay_margin"
    )


def _gain(loop: OpenLoop, channel: int, frequency: float) -> complex:
    """L at one input: in balls, or else from the equations of the closed loop."""
    frequency = frequency or 1e-12 * loop.gains[channel].slowest
    if loop.ratios:
        ratio = loop.ratios[channel]
        N, D = quasi_values((ratio.numerator, ratio.denominator), np.array([[frequency]]), loop.divisor)
        return complex(N[0, 0] / D[0, 0])
    return complex(1 / _sensitivity(loop, frequency)[channel, channel] - 1)


def _sensitivity(loop: OpenLoop, frequency: float) -> np.ndarray:
    s, identity = np.array([1j * frequency]), np.eye(loop.plant.inputs)
    if from_receptance(loop.whole):
        return np.linalg.pinv(identity + loop.matrix(s)[0])
    closed = feedback(loop.whole, 1)
    if loop.divisor.degree and closed.description().size <= SPARSE_SIZE:
        return np.asarray(identity - CheckedTransfer(closed, loop.gains[0].slowest)(s, AGREEMENT / 100)[0][0])
    return np.asarray(identity - transfer_of(closed)(s)[0])


def confirm_peak(loop: OpenLoop, channel: int, peak: float, frequency: float) -> None:
    """Raise unless |S| of one channel has this value at this frequency."""
    if math.isinf(peak + frequency):
        return
    gain = loop.gains[channel]
    if not isinstance(gain, ScalarLoop) or not _agree(abs(1 + plain_gain(*gain.terms, frequency)), peak):
        _require_peak(abs(1 + _gain(loop, channel, frequency)), peak, frequency)


def confirm_matrix_peak(loop: OpenLoop, peak: float, frequency: float) -> None:
    if math.isfinite(peak + frequency):
        S = _sensitivity(loop, frequency or 1e-12 * loop.gains[0].slowest)
        _require_peak(float(1 / np.linalg.norm(np.nan_to_num(S), 2)), peak, frequency)


def _agree(distance: float, peak: float) -> bool:
    # 1 + L is a difference of numbers near 1, so a high peak has fewer digits.
    return abs(distance - 1 / peak) <= AGREEMENT * (1 / peak + 1e-3)


def _require_peak(distance: float, peak: float, frequency: float) -> None:
    if not _agree(distance, peak):
        raise UndecidedError(
            f"the peak {peak:.9g} of the sensitivity could not be confirmed at the frequency {frequency:.9g}; "
            "rounding error swamps the loop there, so give it as a transfer function or rescale it"
        )
