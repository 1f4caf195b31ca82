"""The crossings of a delay that varies, alone or beside fixed ones, as the zeros of a function of the frequency."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ..arrays import Array, in_batches, solve_each
from ..errors import LimitError, UndecidedError
from ..forms.delay_lines import Channels
from ..forms.unknown_delay import UNKNOWN
from .branches import Branches, Passage
from .candidates import SHIFT, UNIT, classify
from .real_zeros import NODES, Zeros, pieces, polynomial_fit, real_zeros
from .swept_crossings import LEAD, as_crossings
from .windows import Crossing

WORK = 2e9  # points times the cube of the number of lines: some tens of seconds at most
KNOT = 1e-6  # relative; a root that moves less than this over a whole turn of the phase is followed instead
CLOSE = 1e-4  # relative; beside another frequency this near, a crossing has lost digits
BALANCED = 1e-14  # |log z| at rest below this is taken for 0
FEW_LINES, TREND = 3, 4  # with more lines, a polynomial of this degree is taken off the logarithm on each piece
TOUCH = 1e-3  # radians on each side of an apparent touch that are looked at again

Seen = Callable[[Array], tuple[Array, Array]]
"""From frequencies to H(jw) between the shifted lines of the unknown delay, and log |f(jw, SHIFT)|."""


def scanned_crossings(
    lines: Channels,
    branches: Branches,
    multiple: float,
    on_axis: bool,
    top: float,
    seen: Seen | None = None,
    removed: Sequence[float] = (),
) -> list[Crossing]:
    """All crossings, given that none is faster than `top`. `seen` stands in for lines with `removed` frequencies."""
    shifted = lines.closed(SHIFT * (lines.delays == UNKNOWN))
    seen = seen or partial(_seen_by_unknown, shifted)
    zeros = _resultant_zeros(shifted, seen, top)
    candidates, passages = zeros.points, list[Passage]()
    knots = candidates[(zeros.blurs > 0) | (np.diff(candidates, append=np.inf) < KNOT * candidates)]
    undamped = shifted.poles.imag[np.abs(shifted.poles.real) < KNOT**1.5 * shifted.poles.imag]
    weak: list[float] = []
    for frequency in [*undamped, *knots]:
        is_known = any(abs(frequency / other - 1) < 2 * KNOT for other in (*weak, *removed))
        if is_known or not _is_weak(branches, frequency):
            continue
        if np.sum(np.abs(shifted.poles - 1j * frequency) < 4 * KNOT * frequency) > 1:
            raise UndecidedError(
                f"several barely damped modes coincide at the frequency {frequency:.6g}; "
                "analyse the decoupled parts one by one"
            )
        weak.append(frequency)
        passages += _whole_turn(branches, frequency)

    def transfer(frequencies: Array) -> Array:
        return seen(frequencies)[0]

    _require_no_slow_crossing(transfer, candidates[0] / 2 if len(candidates) else top)
    crossings = []
    for crossing in classify(transfer, candidates, multiple, [(w * (1 - 2 * KNOT), w * (1 + 2 * KNOT)) for w in weak]):
        crowded = np.sum(np.abs(candidates / crossing.frequency - 1) < CLOSE) > 1
        if crossing.multiplicity == 1 and crossing.first_delay and (crowded or not crossing.change):
            # Roots that are too close to follow one by one stay as they were found.
            with suppress(UndecidedError):
                passages += _looked_at_again(branches, crossing)
                continue
        crossings.append(crossing)
    return crossings + as_crossings(passages, multiple, on_axis)


def _require_no_slow_crossing(transfer: Callable[[Array], Array], first: float) -> None:
    """If some |z| is nearly 1 at rest, it may pass 1 below the `first` candidate, too gently to be seen."""
    values = np.linalg.eigvals(np.nan_to_num(transfer(np.array([0, first, 1e3 * first]))))
    at_rest, *later = np.sort(np.abs(values / (1 + SHIFT * values)), axis=1) - 1
    gentle = (np.abs(at_rest) > BALANCED) & (np.abs(at_rest) < 10 * UNIT)
    if (gentle & (at_rest * np.where(np.abs(later[0]) > UNIT, *later) < 0)).any():
        raise UndecidedError(
            "the delayed and the undelayed terms so nearly balance at s = 0 that rounding hides a slow crossing; "
            "use parameter_range with within=(low, high)"
        )


def _is_weak(branches: Branches, frequency: float) -> bool:
    """Whether a root stays beside this frequency whatever the phase."""
    s = 1j * frequency
    try:
        return all(abs(branches.root(s, angle).s - s) < KNOT * frequency for angle in (1.0, 3.0, 5.0))
    except UndecidedError:
        return False


def _whole_turn(branches: Branches, frequency: float) -> list[Passage]:
    return branches.passages(lambda _: 1j * frequency, -LEAD, math.tau - LEAD)


def _looked_at_again(branches: Branches, crossing: Crossing) -> list[Passage]:
    angle = math.tau * crossing.first_delay / crossing.period
    if crossing.change:
        return [branches.polished(Passage(angle, crossing.frequency, crossing.direction))]
    s, slope, _ = branches.root(1j * crossing.frequency, angle)
    return branches.passages(lambda other: s + slope * (other - angle), angle - TOUCH, angle + TOUCH)


def _seen_by_unknown(lines: Channels, frequencies: Array) -> tuple[Array, Array]:
    """With the lines of the fixed delays closed."""
    scale = np.log(np.abs(1j * frequencies[:, None] - lines.poles)).sum(axis=1)
    H = lines.transfer(1j * frequencies)[0]
    unknown, fixed = lines.delays == UNKNOWN, lines.delays != UNKNOWN
    if not fixed.any():
        return H, scale
    H[:, :, fixed] *= np.exp(-1j * frequencies[:, None, None] * lines.delays[fixed])
    top, bottom = H[:, unknown], H[:, fixed]
    closing = np.eye(fixed.sum()) - bottom[:, :, fixed]
    inner = solve_each(closing, bottom[:, :, unknown])
    return top[:, :, unknown] + top[:, :, fixed] @ inner, scale + np.linalg.slogdet(closing)[1]


def _resultant_zeros(shifted: Channels, seen: Seen, top: float) -> Zeros:
    """With fixed delays there is no finite eigenproblem, but the resultant in z is still an entire function.

    It is |f(jw, SHIFT)|**(2 r) times the product of 1 - z_i conj(z_k) over all pairs of the r branches.
    """
    width = int(np.sum(shifted.delays == UNKNOWN))
    slowest = np.abs(shifted.poles)[shifted.poles != 0].min(initial=top)
    edges = pieces(max(min(1e-3 * top, slowest), 1e-30 * top), top, 2 * width * shifted.delays.max(initial=0))
    points = WORK / (10 + width) ** 3

    trend = polynomial_fit(TREND)

    def require_points(needed: float) -> None:
        if needed > points:
            raise LimitError(
                f"beside fixed delays, the search for crossings through {width} delayed signals would take minutes; "
                "use parameter_range with within=(low, high)"
            )

    def logarithm(frequencies: Array) -> tuple[Array, Array]:
        """Of the resultant; and its relative rounding error beside the logarithm of the size of its summands."""
        H, scale = seen(frequencies)
        values = np.linalg.eigvals(np.nan_to_num(H))
        first, second = (x[:, :, None] * x[:, None, :].conj() for x in (values, 1 + SHIFT * values))
        summands = np.abs(first) + np.abs(second)
        factors = np.where(first == second, 1e-30 * summands, first - second)
        logs, sizes = (np.log(part).sum(axis=(1, 2)) + 2 * width * scale for part in (factors, summands))
        return logs, np.column_stack([(summands / np.abs(factors)).sum(axis=(1, 2)), sizes])

    def sample(frequencies: Array) -> tuple[Array, Array]:
        nonlocal points
        require_points(frequencies.size)
        points -= frequencies.size
        flat, beside = in_batches(logarithm, frequencies.ravel(), len(shifted.D) ** 2)
        logs, errors, sizes = (part.reshape(frequencies.shape) for part in (flat, *beside.T))
        if width > FEW_LINES:  # a product of so many factors soars; the exponential of a polynomial has no zeros
            logs = logs - (sizes - sizes[:, :1]) @ trend
        product = np.exp(logs - logs.real.max(axis=1, keepdims=True))
        return product.real[None], (1 + len(shifted.A)) * (np.abs(product) * errors).max(axis=1)[None]

    require_points(NODES * len(edges))
    return real_zeros(sample, edges)[0]
