"""The closed-form boundaries of a quasi-polynomial: its parts, a bound on their frequency, and its neutral limits."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ..arrays import Array
from ..errors import LimitError
from ..parameters.quotients import quotient
from .axis import Axis
from .closed_form import closed_curves
from .curve import STRAY, Curve
from .parts import Parts, by_gain, delay_bits
from .tracks import Tracer, Track

STRIP = 2 * STRAY  # of the frame; curves pile up without end against a neutral limit, and are left out so near it
LADDER = 1.02 ** -np.arange(1400.0)  # twelve decades below Cauchy's bound
CANCELLED = 1e-11  # relative; a sum so small beside its summands is 0


class PileUpError(LimitError):
    """There are too many curves, and a wider strip along the limit at infinite frequency would leave fewer."""


@dataclass(frozen=True)
class ScalarPlane:
    """`table[part, row, power]` multiplies s**power exp(-delays[row] s), and all is over the `removed` roots."""

    table: Array
    delays: Array
    removed: tuple[complex, ...]
    axes: tuple[Axis, Axis]

    def curves(self, strip: float = STRIP) -> list[Curve] | None:
        """None where the closed form does not tell the whole boundary."""
        if any(self._order(root) < count for root, count in Counter(self.removed).items()):
            return None  # as for a hold whose length is an axis
        plane = replace(self, removed=(*filter(None, self.removed), *[0j] * self._order(0)))
        if not plane._is_served():
            return None
        found: list[Curve] = []
        for sign, walls in plane._zones():
            if len(corners := _polygon(self.axes, walls - [0, 0, strip])):
                top = plane._top(sign, corners)
                try:
                    curves = closed_curves(plane._parts, self.axes, top, walls)
                except LimitError as problem:
                    if (corners @ walls[:, :2].T + walls[:, 2] < 2 * strip).any():
                        raise PileUpError(str(problem)) from None
                    raise
                if curves is None:
                    return None
                found += [_to_wall(curve, top, walls, self.axes) for curve in curves]
            if sign > 0 or len(self._neutral):
                found += _limits(walls, self.axes)
        return found

    @cached_property
    def _parts(self) -> Parts:
        span, removed = float(np.ptp(self.delays)), np.array(self.removed, complex)[:, None]
        largest = _monomials(*(1 if axis.is_delay else max(-axis.least, axis.most) for axis in self.axes))
        sizes = np.abs(self.table) * largest[:, None, None]
        rates = [_lowest_rate(row) for row in (sizes.sum(axis=(0, 1)), *sizes.reshape(-1, sizes.shape[-1]))]
        slowest = min(*rates, 1 / span if span else math.inf)
        slowest = slowest if slowest < math.inf else 1.0

        def at(frequencies: Array) -> tuple[Array, Array]:
            s = 1j * frequencies.ravel()
            if self.removed:
                values, sizes = quotient(lambda z, _: self._evaluate(z), s, removed, span or 1 / slowest)
            else:
                values, sizes = self._evaluate(s)
            return values.reshape(4, *frequencies.shape), sizes.reshape(4, *frequencies.shape)

        return Parts(at, slowest, span)

    def _evaluate(self, s: Array) -> tuple[Array, Array]:
        table, angles = np.moveaxis(self.table, -1, 0), self.delays[:, None] * s
        shifts = np.exp(-angles)
        sizes = polyval(np.abs(s), np.abs(table)) * np.abs(shifts) * (1 + np.abs(angles) / 16)
        return (polyval(s, table) * shifts).sum(axis=1), sizes.sum(axis=1)

    def _taylor(self, point: complex) -> Iterator[tuple[Array, Array]]:
        """Each derivative of the four parts in turn, with the size of its summands."""
        table, sizes = self.table, np.abs(self.table)
        shifts, powers = np.exp(-self.delays * point), point ** np.arange(table.shape[-1])
        derivative = np.diag(np.arange(1.0, table.shape[-1]), -1)
        for _ in range(self.table[0].size + 1):
            yield table @ powers @ shifts, sizes @ np.abs(powers) @ np.abs(shifts)
            table = table @ derivative - self.delays[:, None] * table
            sizes = sizes @ derivative + np.abs(self.delays[:, None]) * sizes

    def _order(self, point: complex) -> int:
        """The multiplicity of a root that all four parts share."""
        vanishing = ((np.abs(values) <= CANCELLED * sizes).all() for values, sizes in self._taylor(point))
        return len(list(itertools.takewhile(bool, vanishing)))

    def _is_served(self) -> bool:
        values, sizes = next(itertools.islice(self._taylor(0), self.removed.count(0), None))
        if (np.abs(by_gain(self.axes) @ values) <= CANCELLED * (by_gain(self.axes) @ sizes)).all():
            return False  # a root stays at 0, and others pass it at values of the delay that the parts do not show
        if not self._terms[0].any() or self._terms[:, 3, -1].any():
            return False  # the limits at infinity are not straight
        # The sum of the neutral terms' sizes gives their limit only if their angles are free of each other.
        free = len(self._neutral) < 2 or (len(self._neutral) == 2 and self._terms[len(self.delays) + 1 :, :, -1].any())
        corners = _monomials(*_polygon(self.axes, np.zeros((0, 3))).T)[:3]
        leads, rest = self._terms[0, :3, -1] @ corners, np.abs(self._neutral @ corners).sum(axis=0)
        return bool(free or (leads > rest).all() or (-leads > rest).all())

    @cached_property
    def _terms(self) -> Array:
        """[delay, gains, power], for each whole delay; the undelayed term comes first."""
        terms = np.zeros((1 + 4 * len(self.delays), 4, self.table.shape[-1]))
        for part, (row, delay) in itertools.product(range(4), enumerate(self.delays)):
            lags = part & delay_bits(self.axes)
            terms[1 + lags * len(self.delays) + row if lags or delay else 0, part - lags] = self.table[part, row]
        return terms

    @cached_property
    def _neutral(self) -> Array:
        """Rows (constant, factor of the first gain, factor of the second) of each delayed highest derivative."""
        tops = self._terms[1:, :3, -1]
        return np.asarray(tops[tops.any(axis=1)])

    def _zones(self) -> Iterator[tuple[int, Array]]:
        """The walls within which the undelayed highest derivative outweighs the delayed ones, for each of its signs.

        Elsewhere infinitely many roots are unstable, and no curve changes that.
        """
        lead, widths = self._terms[0, :3, -1], [axis.width for axis in self.axes]
        moving = self._neutral[self._neutral[:, 1:].any(axis=1)]
        fixed = np.abs(self._neutral[~self._neutral[:, 1:].any(axis=1)]).sum(axis=0)
        for sign in (1, -1):
            choices = itertools.product((1, -1), repeat=len(moving))
            rows = np.array([sign * lead - fixed - np.array(signs) @ moving for signs in choices])[:, [1, 2, 0]]
            lengths = np.hypot(*(rows[:, :2] * widths).T)
            if (rows[lengths == 0, 2] > 0).all():
                yield sign, rows[lengths > 0] / lengths[lengths > 0, None]

    def _top(self, sign: int, corners: Array) -> float:
        """A frequency past which the undelayed term outweighs the others, all over the polygon with these corners.

        Its component in any one direction, less their moduli, is concave in each gain: the corners decide.
        """
        terms = np.einsum("dgk,gc->kdc", self._terms, _monomials(*corners.T))
        terms = terms[:, np.append(True, terms[:, 1:].any(axis=(0, 2)))]
        floor = (sign * terms[-1, 0] - np.abs(terms[-1, 1:]).sum(axis=0)).min()
        sizes = np.abs(terms[:-1]).sum(axis=1).max(axis=1, initial=0)
        radius = ((sizes / floor) ** (1 / np.arange(len(sizes), 0, -1))).sum()
        resonances = np.abs(np.concatenate([polyroots(column).imag for column in terms[:, 0].T]))
        frequencies = np.append(radius * LADDER, resonances)
        with np.errstate(all="ignore"):
            values = polyval(1j * frequencies, terms)
            direction = np.exp(-1j * np.angle(values[0].sum(axis=0)))
            lead = (values[0] * direction).real - CANCELLED * polyval(frequencies, np.abs(terms[:, 0]))
            is_outweighed = ~(lead > np.abs(values[1:]).sum(axis=0)).all(axis=0)
        return float(1.0625 * max(frequencies[is_outweighed].max(initial=0), self._parts.slowest))


def _monomials(u: Array | float, v: Array | float) -> Array:
    return np.array([np.ones_like(u), u, v, u * v])


def _lowest_rate(sizes: Array) -> float:
    """About the smallest root, other than 0, of a polynomial with coefficients of these sizes."""
    powers = np.flatnonzero(sizes)
    return min(((sizes[powers[0]] / sizes[k]) ** (1 / (k - powers[0])) for k in powers[1:]), default=math.inf)


def _polygon(axes: tuple[Axis, Axis], walls: Array) -> Array:
    """The corners of the part of the frame that is within the walls."""
    first, second = axes
    corners = np.array(
        [[first.least, first.most, first.most, first.least], [*[second.least] * 2, *[second.most] * 2]]
    ).T
    for wall in walls:
        heights, kept = corners @ wall[:2] + wall[2], []
        for here, there in zip(range(len(corners)), np.roll(range(len(corners)), -1), strict=True):
            kept += [corners[here]] * int(heights[here] >= 0)
            if heights[here] * heights[there] < 0:
                share = heights[here] / (heights[here] - heights[there])
                kept.append(corners[here] + share * (corners[there] - corners[here]))
        corners = np.array(kept).reshape(-1, 2)
    return corners


def _limits(walls: Array, axes: tuple[Axis, Axis]) -> Iterator[Curve]:
    for index, wall in enumerate(walls):
        along = int(abs(wall[0]) * axes[0].width > abs(wall[1]) * axes[1].width)

        def at(t: Array, wall: Array = wall, along: int = along) -> Array:
            other = -(wall[2] + wall[along] * t) / wall[1 - along]
            return np.array([np.full(len(t), math.inf), *((other, t) if along else (t, other))])

        track = Track(at, np.linspace(axes[along].least, axes[along].most, 9), (False, False), "infinity", None)
        with np.errstate(all="ignore"):
            curves = Tracer(track, axes, np.delete(walls, index, axis=0)).curves()
        yield from curves


def _to_wall(curve: Curve, top: float, walls: Array, axes: tuple[Axis, Axis]) -> Curve:
    """A curve that is cut off within the strip goes on to the limit, so that it still parts two regions."""
    for end in (0, -1):
        if len(walls) and curve.frequencies[end] == top:
            inner = np.array([axis.value(x) for axis, x in zip(axes, curve.points[end, :, None], strict=True)])[:, 0]
            gaps = walls[:, :2] @ inner + walls[:, 2]
            inner -= gaps.min() * walls[gaps.argmin(), :2] * [axis.width**2 for axis in axes]
            point = [np.clip(a.parameter(x), a.low, a.high)[0] for a, x in zip(axes, inner[:, None], strict=True)]
            place = len(curve.points) if end else 0
            points, frequencies = np.insert(curve.points, place, point, 0), np.insert(curve.frequencies, place, np.inf)
            curve = curve._replace(points=points, frequencies=frequencies)
    return curve
