"""Every boundary in a frame by continuation, checked against counts that share no step with it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy

from ....numeric import limits
from ....numeric.arrays import Array
from ....numeric.errors import LimitError, UndecidedError
from ....numeric.evidence import Evidence
from ....numeric.planes.continuation.curves import Found, level_curves, pair_curves, small_unstable_roots
from ....numeric.planes.continuation.equations import Exhausted
from ....numeric.planes.continuation.tally import probes, tally
from ....numeric.planes.curve import Curve, Frame
from ....numeric.spectrum.marching import INFINITE
from ....symbolic.algebra.quasi_polynomial import QuasiRing
from ....symbolic.algebra.vanishing import order_at, removable, taylor_coefficient
from ....symbolic.models import Model
from ....symbolic.models.deflation import without_fixed_roots
from ...parameters.networks import counted_modes
from ..counter import UNDEFINED, Counter, Effort
from .domain import Domain, distinct_factors
from .functions import MatrixPlane, ScalarPlane

PROBES, SLOW_PROBES = 20, 4  # along a side of the frame
TURNS = (8, 24, 72, 200)  # of the longest delay: how far the search goes where the frequencies have no bound
CROWDED = 1e-3  # of the frame; curves this near a limit are drawn as the limit
UNBOUNDED = 30  # where a bound fails at a limit, the search goes this many times beyond that of the samples


def continued_curves(model: Model, names: tuple[str, str], frame: Frame) -> tuple[tuple[Curve, ...], Evidence, str]:
    """The curves, their evidence, and a note of what was left out."""
    counter = Counter(without_fixed_roots(model.resolved(names)), names)
    for side in (2, PROBES if counter.scalar else SLOW_PROBES):  # the corners alone may show too many curves
        points = probes(frame, side)
        counts = counter.over(points[:, 0], points[:, 1], effort=Effort.SHORT_CONTOUR)
        finite = counts[(counts >= 0) & (counts < INFINITE)]
        fewest = np.ptp(finite) / 2 if len(finite) else 0
        limits.require(fewest, limits.CONTINUED_CURVES, "boundary curves in the frame, at least", "give a smaller one")
    with np.errstate(all="ignore"):
        curves, doubts, notes = _searched(counter, frame)
    agreed, failed = tally(curves, frame, points, counts)
    if (counts == UNDEFINED).any() and not any(curve.kind == "edge" for curve in curves):
        doubts.append("The model ends within the frame, on a curve that is not drawn.")
    if len(failed) and not doubts:
        raise UndecidedError(
            f"the count changes near {counter.family.describe(failed[0].tolist())}, but continuation finds no "
            "boundary that explains it; a repeated root or a jump in a coefficient can be the cause"
        )
    if len(failed):
        doubts.append(f"A curve is missing near {counter.family.describe(failed[0].tolist())}.")
    elif not agreed:
        doubts.append("No count could confirm the curves.")
    return tuple(curves), "estimated" if doubts else "checked", " ".join(dict.fromkeys(doubts + notes))


def _searched(counter: Counter, frame: Frame) -> tuple[list[Curve], list[str], list[str]]:
    """The curves, what puts them in doubt, and what else should be said."""
    domain = Domain(counter, frame)
    if not len(domain.samples):
        return [], [], []
    found = [Found([c for c in part.curves if not _is_frame(c, frame)], part.is_whole) for part in domain.ends()]
    ends = [curve for part in found for curve in part.curves]
    doubts: list[str] = []
    notes: list[str] = []
    highest, usual = domain.reach()
    for plane, power in _planes(counter, domain):
        parts = list(_real_roots(plane, frame, domain))
        if usual:
            pairs, top, is_crowd = _pairs(plane, frame, domain, ends, highest, usual)
            parts.append(pairs)
            if is_crowd:
                notes.append(f"Curves above {top:.3g} rad/s crowd against the neutral limit, and are drawn as that.")
            elif top < highest:
                doubts.append(f"Curves above {top:.3g} rad/s, beside a limit of the model, are left out.")
        for curves, is_whole in parts:
            found.append(Found([c._replace(gained=c.gained and power * c.gained) for c in curves], is_whole))
    if not all(part.is_whole for part in found):
        doubts.append("The crossing equations are singular along a line, beside which a curve may be missing.")
    return [curve for part in found for curve in part.curves], doubts, notes


def _planes(counter: Counter, domain: Domain) -> Iterator[tuple[ScalarPlane | MatrixPlane, int]]:
    """Each factor that can move a root, and its power. A repeated one would make every point of its curves singular."""
    samples = domain.samples
    if counter.scalar:
        parts, divisor = [(counter.scalar.quasi, 1)], counter.scalar.divisor
    else:
        description = counter.model.description()
        parts, divisor = [], description.divisor
        with suppress(LimitError):
            parts = (
                counted_modes(description.P) if description.size <= limits.DENSE_STATES and not divisor.names else []
            )
    if not parts:
        central = np.abs((samples - samples.mean(axis=0)) / np.ptp(samples, axis=0)).sum(axis=1).argmin()
        yield MatrixPlane(counter.family, samples[central], samples), 1
    elif divisor.names:
        yield ScalarPlane(parts[0][0], counter.names, samples, divisor), 1
    else:
        for part, count in parts:
            quasi = part.cleared()[0]
            ring = QuasiRing(quasi.delays, quasi.terms.values())
            for poly, power in ring.poly(quasi).factor()[1]:
                factor = ring.quasi(poly)
                if factor.names and len(factor.terms) > 1:
                    yield ScalarPlane(factor, counter.names, samples, removable(factor, divisor)), count * int(power)


def _real_roots(plane: ScalarPlane | MatrixPlane, frame: Frame, domain: Domain) -> Iterator[Found]:
    if isinstance(plane, ScalarPlane) and not plane.divisor.names:
        at_zero = taylor_coefficient(plane.quasi, order_at(plane.divisor))
        levels, cost = list(map(domain.field, distinct_factors([at_zero]))), 1.0
    else:
        levels, cost = [lambda x, y: plane.on_axis(x, y, 0 * x).real], plane.cost
    for level in levels:
        yield level_curves(level, frame, "real", domain.matters, small_unstable_roots(plane), cost)


def _pairs(
    plane: ScalarPlane | MatrixPlane, frame: Frame, domain: Domain, ends: list[Curve], highest: float, usual: float
) -> tuple[Found, float, bool]:
    """The curves of pairs, the frequency up to which they were sought, and whether all above it crowd at a limit."""
    if usual == highest or (domain.is_neutral and not any(curve.kind == "infinity" for curve in ends)):
        tops = [highest]
    else:
        tops = [] if domain.is_neutral else [UNBOUNDED * highest]
    for top in tops:
        try:
            return pair_curves(plane, frame, top, domain.matters), top, False
        except Exhausted:
            if usual == highest or not plane.delay:
                raise
    result = None
    for top in sorted({max(usual, turns * math.tau / (plane.delay or math.inf)) for turns in TURNS}):
        if result:
            with suppress(Exhausted):
                result = pair_curves(plane, frame, top, domain.matters), top
        else:
            result = pair_curves(plane, frame, top, domain.matters), top
        if result[1] < top:
            break
        if domain.is_neutral and _gap(result[0].curves, ends, frame, 0.8 * top) < CROWDED:
            return *result, True
    assert result
    return *result, False


def _gap(curves: list[Curve], ends: list[Curve], frame: Frame, frequency: float) -> float:
    """How far from a limit the curves come above `frequency`, as a share of the frame."""
    size = np.array([frame.right - frame.left, frame.high - frame.low])
    lines = [_dense(end.points / size) for end in ends if end.kind == "infinity"]
    if not lines:
        return math.inf
    fast = np.vstack([np.zeros((0, 2)), *(curve.points[curve.frequencies > frequency] for curve in curves)])
    return float(scipy.spatial.KDTree(np.vstack(lines)).query(fast / size)[0].max(initial=0))


def _dense(points: Array) -> Array:
    return np.linspace(points[:-1], points[1:], 100).reshape(-1, 2)


def _is_frame(curve: Curve, frame: Frame) -> bool:
    """Whether the domain ends where the frame does, as at a delay of 0."""
    sides = np.reshape(frame, (2, 2))
    gaps = np.abs(curve.points[:, :, None] - sides) / np.diff(sides)
    return curve.kind == "edge" and bool((gaps.max(axis=0) < 1e-8).any())
