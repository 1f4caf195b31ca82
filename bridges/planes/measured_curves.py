"""The boundary curves of a loop around a measured response, from its values on the imaginary axis."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ...numeric.arrays import Array
from ...numeric.frequency.measured_counts import LOUD
from ...numeric.planes.axis import Axis
from ...numeric.planes.closed_form import NO_WALLS, closed_curves
from ...numeric.planes.curve import STRAY, Curve, Frame
from ...numeric.planes.parts import Parts
from ...numeric.planes.singular_lines import FixedFrequency
from ...numeric.planes.tracks import Tracer
from ...numeric.spectrum.marching import ON_BOUNDARY
from ...symbolic.algebra.numbers import to_float
from ...symbolic.models import Model
from ..lowering.measured_family import MeasuredFamily
from .closed_curves import domain_edges
from .entry import Entries, entries
from .measured_counter import MeasuredCounter

BILINEAR = 1e-9  # relative; the determinant departs less from p0 + p1 u + p2 v + p3 u v
ROUNDING = 1e-13  # of its summands; a smaller part is 0
LINES, HALVINGS = 61, 10  # without a closed form, curves are bisected along so many lines each way
EDGE_LINES, WITNESSES = 201, 12
TRACED = (
    f"No closed form gives all the curves, so they are traced between counts on {LINES} x {LINES} points: "
    "a narrower feature can be missed."
)


def measured_curves(model: Model, names: tuple[str, str], frame: Frame) -> tuple[list[Curve], str]:
    """The curves, and what they assume."""
    counter = MeasuredCounter(model, names)
    with np.errstate(all="ignore"):
        curves = _closed_form(counter.loops, names, frame)
        edges = _band_edges(counter.loops, frame)
    if curves is None or not _explains(curves + edges, counter, frame):
        return [*_traced(counter, frame), *edges], f"{counter.loops.assumption} {TRACED}"
    return curves + edges, counter.loops.assumption


def _explains(curves: list[Curve], counter: MeasuredCounter, frame: Frame) -> bool:
    """Whether a curve runs between each two neighbours of a coarse grid whose counts differ."""
    import shapely

    start, size = np.array(frame[::2]), np.subtract(frame[1::2], frame[::2])
    shares = (np.arange(WITNESSES) + 0.437) / WITNESSES
    grid = np.stack(np.meshgrid(shares, shares), axis=-1)
    x, y = (start + size * grid).reshape(-1, 2).T
    counts = counter.over(x, y).reshape(WITNESSES, WITNESSES)
    lines = shapely.MultiLineString([(curve.points - start) / size for curve in curves if len(curve.points) > 1])
    for points, found in ((grid, counts), (grid.swapaxes(0, 1), counts.T)):
        differ = (found[1:] != found[:-1]) & (np.minimum(found[1:], found[:-1]) >= 0)
        for ends in zip(points[1:][differ], points[:-1][differ], strict=True):
            if not lines.distance(shapely.LineString(ends)) <= 2 * STRAY:
                return False
    return True


def _band_edges(loops: MeasuredFamily, frame: Frame) -> list[Curve]:
    """Where the loop gain at an end of the band grows too large for the data to decide."""
    import contourpy

    x, y = np.meshgrid(np.linspace(*frame[:2], EDGE_LINES), np.linspace(*frame[2:], EDGE_LINES))
    gains = loops.sweep.loudness(loops.values(np.array([x.ravel(), y.ravel()])), np.arange(x.size))
    lines = contourpy.contour_generator(x, y, gains.reshape(x.shape), line_type="Separate").lines(LOUD)
    return [Curve(np.asarray(line), np.full(len(line), np.nan), "edge", None) for line in lines]


def _closed_form(loops: MeasuredFamily, names: tuple[str, str], frame: Frame) -> list[Curve] | None:
    found = entries([(weight.delay, weight.factor) for weight in loops.weights], names)
    if found is None or any(len(expr.free_symbols) > 1 for expr in loops.model.provisos):
        return None
    spans = frame[:2], frame[2:]
    across, up = (entry.axes(loops.model, span) for entry, span in zip(found.pair, spans, strict=True))
    if across is None or up is None:
        return None
    curves: list[Curve] = []
    for axes in itertools.product(across, up):
        if (part := _Plane(loops, found, axes).curves()) is None:
            return None
        curves += part
    return [*curves, *domain_edges(across, up, frame)]


class _Plane:
    """The parts p0 to p3, from the loop's determinant at four values of (u, v)."""

    def __init__(self, loops: MeasuredFamily, found: Entries, axes: tuple[Axis, Axis]) -> None:
        self.loops, self.axes = loops, axes
        self._delays = [to_float(delay) for delay in found.delays]
        self._shares = np.array([[to_float(share) for share in row] for row in found.shares])
        self._scales = [1 if axis.is_delay else max(-axis.least, axis.most) for axis in axes]

    def _determinant(self, w: Array, u: float, v: float) -> Array:
        u, v = u * self._scales[0], v * self._scales[1]
        factors = self._shares @ [1, u, v, u * v]
        scalars = [factor * np.exp(-1j * w * delay) for factor, delay in zip(factors, self._delays, strict=True)]
        return np.broadcast_to(self.loops.determinants(1j * w, scalars)[0], w.shape)

    def _at(self, w: Array) -> tuple[Array, Array]:
        neither, first, second, both = (self._determinant(w, u, v) for v in (0, 1) for u in (0, 1))
        parts = np.array([neither, first - neither, second - neither, (both - second) - (first - neither)])
        sizes = np.abs([neither, first, second, both]).max(axis=0)
        parts[3][np.abs(parts[3]) < ROUNDING * sizes] = 0
        scales = np.reshape([1, *self._scales, np.prod(self._scales)], (4, *[1] * w.ndim))
        return parts / scales, np.abs(parts) / scales

    def _is_bilinear(self, w: Array) -> bool:
        u, v = 0.37, -0.61
        x, y = u * self._scales[0], v * self._scales[1]
        summands = self._at(w)[0] * np.array([[1], [x], [y], [x * y]])
        misfit = np.abs(summands.sum(axis=0) - self._determinant(w, u, v))
        return bool((misfit <= BILINEAR * np.abs(summands).sum(axis=0)).all())

    def curves(self) -> list[Curve] | None:
        """Below the band the response is continued. Unless it starts static, what lies there is only an edge."""
        data, below = self.loops.data, self.loops.sweep.below
        delay = self.loops.channels * max(np.abs(self._delays), default=0)
        knots = np.union1d(self.loops.sweep.nodes(delay), data.frequencies)
        if not self._is_bilinear(knots):
            return None
        first = data.frequencies[0]
        if data.starts_static:
            curves = closed_curves(Parts(self._at, first, delay, knots), self.axes)
            return None if curves is None else curves + self._real_roots()
        bands = knots[knots >= first], below
        inside, under = (closed_curves(Parts(self._at, first, delay, band), self.axes) for band in bands)
        if inside is None or under is None:
            return None
        return inside + [curve._replace(kind="edge") for curve in under + self._real_roots()]

    def _real_roots(self) -> list[Curve]:
        """From the parts at the lowest frequency, each of which is there a real number times a power of jw."""
        low = self.loops.sweep.below[0]
        parts = self._at(np.array([low, 2 * low]))[0]
        orders = np.where(parts[:, 0] != 0, np.rint(np.log2(np.abs(parts[:, 1] / parts[:, 0]))), np.inf)
        static = np.where(orders == orders.min(), (parts[:, 0] / 1j ** orders.min()).real, 0)

        def at(w: Array) -> tuple[Array, Array]:
            values = np.multiply.outer(static, np.ones(w.shape))
            return values.astype(complex), np.abs(values)

        order = slice(None, None, -1 if self.axes[0].is_delay else 1)
        first, second = self.axes[::-1] if self.axes[0].is_delay else self.axes
        plane = Parts(at).swapped() if self.axes[0].is_delay else Parts(at)
        tracks = FixedFrequency(plane, (first, second), 0).real_roots()
        curves = [curve for track in tracks for curve in Tracer(track, (first, second), NO_WALLS).curves()]
        return [curve._replace(points=curve.points[:, order], gained=None) for curve in curves]


def _traced(counter: MeasuredCounter, frame: Frame) -> Iterator[Curve]:
    """Where the count reaches each level, along the lines of a grid."""
    import contourpy

    x, y = np.linspace(*frame[:2], LINES), np.linspace(*frame[2:], LINES)
    counts = counter.over(np.repeat(x, LINES), np.tile(y, LINES)).reshape(LINES, LINES)
    counts[counts == ON_BOUNDARY] = counts[counts > 0].min(initial=1)
    for level in np.unique(counts[counts > 0]):
        above = counts >= level
        heights = np.ma.masked_array(above, counts < 0, float).T
        for line in contourpy.contour_generator(z=heights, line_type="Separate", corner_mask=False).lines(0.5):
            low, high = (to_whole(np.asarray(line)).astype(int) for to_whole in (np.floor, np.ceil))
            flipped = above[tuple(low.T)][:, None]
            ends = np.where(flipped, high, low), np.where(flipped, low, high)
            short, beyond = (np.array([x[end[:, 0]], y[end[:, 1]]]) for end in ends)
            for _ in range(HALVINGS):
                middle = (short + beyond) / 2
                found = counter.over(middle[0], middle[1])
                is_short = (found >= 0) & (found < level)
                short, beyond = np.where(is_short, middle, short), np.where(is_short, beyond, middle)
            yield Curve((short + beyond).T / 2, np.full(len(low), np.nan), "pair", None)
