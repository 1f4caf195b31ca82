"""The boundary curves of a model in which each of two parameters is one gain or one delay."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.errors import DelayKitError, IllPosedError
from ...numeric.evidence import Evidence
from ...numeric.forms.system_matrix import Term
from ...numeric.planes.axis import Axis
from ...numeric.planes.curve import Curve, Frame
from ...numeric.planes.matrix_plane import MatrixPlane, Summand
from ...numeric.planes.scalar_plane import STRIP, PileUpError, ScalarPlane
from ...symbolic.algebra.names import s
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.models import Model
from ..lowering.lambdify import Function
from ..lowering.matrix_family import Family
from ..lowering.numeric_form import function_of, removed_roots
from ..lowering.scalar_family import ScalarFamily
from .entry import Entries, entries

Solver = Callable[[tuple[Axis, Axis]], list[Curve] | None]

CHECKED_CURVES = 6
ON_AXIS = 1e-6  # relative; a root is nearer than this to where a curve says it is
WIDER_STRIPS = (4e-3, 2e-2)  # of the frame, where the narrowest leaves too many curves beside a neutral limit


def checked_curves(
    model: Model, names: tuple[str, str], frame: Frame
) -> tuple[tuple[Curve, ...], Evidence, str] | None:
    """The curves, their evidence and a note. None if there is no closed form, or the model does not bear it out."""
    family = Family(model, names)
    for strip in (STRIP, *WIDER_STRIPS):
        try:
            curves = closed_form_curves(family, frame, strip)
            break
        except PileUpError:
            if strip == WIDER_STRIPS[-1]:
                raise
    if curves is None or (confirmed := are_roots(family, curves)) is False:
        return None
    is_cut = strip > STRIP or any(curve.kind == "pair" and np.isinf(curve.frequencies).any() for curve in curves)
    note = (
        "Infinitely many curves pile up against the line on which roots come from infinity; "
        f"within {100 * strip:g}% of the frame from it, some are left out."
    )
    return tuple(curves), "checked" if confirmed and strip == STRIP else "estimated", note if is_cut else ""


def closed_form_curves(family: Family, frame: Frame, strip: float = STRIP) -> list[Curve] | None:
    """None if the parameters enter in another way. Within `strip` of a neutral limit, curves may be left out."""
    model, names = family.model, (family.names[0], family.names[1])
    if model.description().divisor.names or any(len(expr.free_symbols) > 1 for expr in model.provisos):
        return None
    scalar = ScalarFamily.of(model, names)
    if (lowered := _scalar_solver(scalar, names, strip) if scalar else _matrix_solver(family, names)) is None:
        return None
    found, solve = lowered
    across, up = (entry.axes(model, span) for entry, span in zip(found.pair, (frame[:2], frame[2:]), strict=True))
    if across is None or up is None:
        return None
    shared = Function(tuple(delay for delay in model.delays if len(delay.free_symbols) > 1), "numpy")
    curves: list[Curve] = []
    for first, second in itertools.product(across, up):
        corners = dict(zip(names, np.meshgrid([first.low, first.high], [second.low, second.high]), strict=True))
        if not (np.array(shared(**corners)) >= 0).all() or (part := solve((first, second))) is None:
            return None
        curves += part
    return [*_once_on_seams(curves, across, up), *domain_edges(across, up, frame)]


def _scalar_solver(scalar: ScalarFamily, names: tuple[str, str], strip: float) -> tuple[Entries, Solver] | None:
    triples = scalar.quasi.triples()
    if (found := entries([(delay, value) for _, delay, value in triples], names)) is None:
        return None
    delays = list(dict.fromkeys(found.delays))
    rows = dict.fromkeys(itertools.product(range(4), range(len(delays))), ZERO)
    for (power, _, _), delay, shares in zip(triples, found.delays, found.shares, strict=True):
        for part, share in enumerate(shares):
            rows[part, delays.index(delay)] += share * s**power
    polynomials = {place: sympy.Poly(row, s) for place, row in rows.items() if row != 0}
    divisor = sympy.Poly(scalar.divisor.expr, s)
    if all(poly.domain.is_QQ or poly.domain.is_ZZ for poly in (*polynomials.values(), divisor)):
        # Modes that neither parameter moves make no boundary, and one on the axis would blur all that do.
        common = reduce(sympy.Poly.gcd, polynomials.values())
        polynomials = {place: poly.quo(common) for place, poly in polynomials.items()}
        divisor = divisor.quo(divisor.gcd(common))
    table = np.zeros((4, len(delays), 1 + max(poly.degree() for poly in polynomials.values())))
    for place, poly in polynomials.items():
        table[place][: poly.degree() + 1] = [to_float(value) for value in poly.all_coeffs()[::-1]]
    removed = removed_roots(Quasi.of((power, ZERO, value) for (power,), value in divisor.terms()))
    lags = np.array([to_float(delay) for delay in delays])
    return found, lambda axes: ScalarPlane(table, lags, removed, axes).curves(strip)


def _matrix_solver(family: Family, names: tuple[str, str]) -> tuple[Entries, Solver] | None:
    description = family.model.description()
    terms = description.P.terms
    found = entries([(weight.delay, weight.factor) for weight in terms], names)
    if found is None or description.size > limits.DENSE_STATES:
        return None
    summands = [
        Summand(Term(weight.power, to_float(delay), matrix), np.array([to_float(share) for share in shares]))
        for (weight, matrix), delay, shares in zip(terms.items(), found.delays, found.shares, strict=True)
    ]

    def solve(axes: tuple[Axis, Axis]) -> list[Curve] | None:
        try:
            with np.errstate(all="ignore"):
                return MatrixPlane(summands, removed_roots(description.divisor), axes, function_of).curves()
        except IllPosedError:  # at a corner
            return None

    return found, solve


def _once_on_seams(curves: list[Curve], across: list[Axis], up: list[Axis]) -> list[Curve]:
    """Where a gain turns back, as w^2 does at 0, a curve along the seam is found twice, and its roots only touch."""
    for index, axes in enumerate((across, up)):
        for seam in {axis.low for axis in axes} & {axis.high for axis in axes}:
            along = [curve for curve in curves if (curve.points[:, index] == seam).all()]
            distinct = {
                np.sort(curve.points[[0, -1], 1 - index]).astype(np.float32).tobytes(): curve for curve in along
            }
            curves = [curve for curve in curves if (curve.points[:, index] != seam).any()]
            curves += [curve._replace(gained=None) for curve in distinct.values()]
    return curves


def domain_edges(across: list[Axis], up: list[Axis], frame: Frame) -> Iterator[Curve]:
    """Where the model ends inside the frame."""
    for index, (own, other, span) in enumerate(((across, up, frame[:2]), (up, across, frame[2:]))):
        ends = {axis.low for axis in own} ^ {axis.high for axis in own}
        for end, axis in itertools.product(sorted(ends - set(span)), other):
            points = np.array([[end, axis.low], [end, axis.high]])
            yield Curve(points[:, ::-1] if index else points, np.full(2, math.nan), "edge", None)


def are_roots(family: Family, curves: list[Curve]) -> bool | None:
    """Whether the model's own matrices have a root where a sample of the curves says. None if none could be tried."""
    finite = [curve for curve in curves if curve.kind in ("pair", "real")]
    rate = max((float(np.median(curve.frequencies)) for curve in finite), default=0) or 1.0
    confirmed = None if finite else True
    for curve in finite[:: 1 + len(finite) // CHECKED_CURVES]:
        place = len(curve.points) * 3 // 7
        root = 1j * curve.frequencies[place]
        nudge = ON_AXIS * (abs(root) or rate)
        try:
            with np.errstate(all="ignore"):
                slope = family.function(curve.points[place].tolist()).log(np.array([root + nudge]))[1][0]
        except DelayKitError:
            continue
        if not abs(slope) * nudge > 0.5:  # f'/f is 1 over the distance to a root that is near
            return False
        confirmed = True
    return confirmed
