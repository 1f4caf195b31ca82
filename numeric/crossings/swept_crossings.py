"""The crossings from a sweep of the phase: all of them if the delays have a common step, and else up to a reach."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import LimitError
from ..forms.delay_lines import Channels
from .branches import Branches, Passage
from .inertia import Sweep
from .windows import Crossing

LEAD = 0.0137  # radians of the longest delay; the sweep starts this far before 0, where crossings are common
AT_ZERO = 1e-11  # radians; a root that is on the axis without delay is found this near the angle 0
SAME = 1e-13  # relative; passages this close in both frequency and angle are of one multiple root
WORK = 6e4  # steps times their cost: about 15 seconds
SEARCH = 0.1  # of the work, for a first crossing that may not exist
PAST_FIRST = 4  # the reach, in units of the first crossing's delay, unless more is asked for


def most_steps(lines: Channels) -> float:
    size = len(lines.A) + len(lines.D) / 2
    return max(WORK / (1 + (size / 10) ** 2), 100 * size)


def periodic_crossings(lines: Channels, branches: Branches, multiple: float, on_axis: bool) -> list[Crossing]:
    """For lines that delay by whole multiples of `multiple` times tau. Half a turn mirrors the other half."""
    lead = LEAD / lines.delays.max()
    sweep = Sweep(lines, branches, -2 * lead)
    while sweep.angle < math.pi + 2 * lead:
        if sweep.steps > most_steps(lines):
            raise LimitError("the sweep for crossings would take minutes; use parameter_range with within=(low, high)")
        sweep.advance()
    sweep.finish()
    upper = [p for p in sweep.passages if p.frequency > 0 and -lead <= p.angle <= math.pi + lead]
    lower = [p for p in sweep.passages if p.frequency < 0 and lead < p.angle < math.pi - lead]
    mirrored = [Passage(-p.angle, -p.frequency, -p.direction) for p in lower]
    return as_crossings(upper + mirrored, multiple, on_axis)


def as_crossings(passages: list[Passage], multiple: float, on_axis: bool) -> list[Crossing]:
    """The crossings that repeat with every turn of the phase."""
    return [
        Crossing.at(passage.frequency, passage.angle % math.tau, multiple, change, pairs)
        for passage, change, pairs in _gathered(passages, on_axis)
    ]


def early_crossings(
    lines: Channels, branches: Branches, multiple: float, on_axis: bool, top: float, up_to: float | None
) -> tuple[list[Crossing], float]:
    """(crossings, reach) for lines in any ratio. None is faster than `top`, so the angle bounds the delays seen."""
    sweep = Sweep(lines, branches, -2 * LEAD / lines.delays.max())
    first, seen, budget = math.inf, 0, most_steps(lines)
    while True:
        reach = max(sweep.settled_to, 0) / (top * multiple)
        wanted = max(up_to, 1.01 * first) if up_to else PAST_FIRST * first
        needed = reach < (up_to or 0) or reach < first < math.inf
        if reach >= wanted or sweep.steps > budget * (1 if needed else SEARCH):
            break
        sweep.advance()
        later = (p for p in sweep.passages[seen:] if p.frequency > 0 and p.angle > AT_ZERO * on_axis)
        first, seen = min([first, *(p.angle / (p.frequency * multiple) for p in later)]), len(sweep.passages)
    if reach < first and (math.isfinite(first) or sweep.settled_to * lines.delays.min() < math.tau):
        raise LimitError(
            "the delays have no short common period, and the system is too large or too stiff to sweep as far as "
            "its margin; use parameter_range with within=(low, high)"
        )
    reach = float(min(reach, wanted))
    crossings = [
        replace(Crossing.at(passage.frequency, passage.angle, multiple, change, pairs), period=math.inf)
        for passage, change, pairs in _gathered([p for p in sweep.passages if p.frequency > 0], on_axis)
    ]
    return [crossing for crossing in crossings if 0 <= crossing.first_delay < reach], reach


def _gathered(passages: list[Passage], on_axis: bool) -> list[tuple[Passage, int, int]]:
    """(passage, change in the count, pairs) for each distinct one."""
    groups: list[list[Passage]] = []
    for passage in sorted(passages, key=lambda passage: passage.frequency):
        blur = AT_ZERO if passage.direction else math.sqrt(SAME)
        moved = passage._replace(angle=0.0) if on_axis and abs(passage.angle) < blur else passage
        for group in reversed(groups):
            other = group[0]
            if moved.frequency - other.frequency > blur * moved.frequency:
                groups.append([moved])
                break
            if other.direction == moved.direction and abs(other.angle - moved.angle) < blur:
                group.append(moved)
                break
        else:
            groups.append([moved])
    return [(group[0], 2 * sum(passage.direction for passage in group), len(group)) for group in groups]


def never_cross(lines: Channels) -> bool:
    """Whether the small-gain theorem keeps the roots off the axis, whatever the phase of each line.

    The lines are scaled by the Perron vectors of |H| where it is worst. Then no singular value of H(jw) is 1 if a
    Hamiltonian matrix has no imaginary eigenvalue (Boyd and Balakrishnan 1990).
    """
    rates = np.abs(lines.poles)
    if not (np.abs(lines.poles.real) > 1e-9 * rates.max()).all():
        return False
    frequencies = np.concatenate([[0], rates, np.geomspace(rates.min() / 10, rates.max() * 10, 60)])
    H = lines.transfer(1j * frequencies)[0]
    worst = np.abs(H[np.linalg.norm(H, axis=(1, 2)).argmax()])
    worst = worst + 1e-9 * (worst.max() or 1)
    for scale in (np.sqrt(_perron(worst.T) / _perron(worst)), np.ones(len(worst))):
        B, C, D = lines.B / scale, scale[:, None] * lines.C, scale[:, None] * lines.D / scale
        if np.linalg.norm(D, 2) >= 1:
            continue
        room = np.linalg.inv(np.eye(len(D)) - D.T @ D)
        A = lines.A + B @ room @ D.T @ C
        values = np.linalg.eigvals(np.block([[A, B @ room @ B.T], [-C.T @ (C + D @ room @ D.T @ C), -A.T]]))
        if (np.abs(values.real) > 1e-7 * np.abs(values).max()).all():
            return True
    return False


def _perron(matrix: Array) -> Array:
    values, vectors = np.linalg.eig(matrix)
    return np.asarray(np.abs(vectors[:, values.real.argmax()]))
