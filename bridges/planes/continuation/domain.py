"""Where a model has finitely many unstable roots, the curves that end that part, and how fast roots cross in it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cache

import numpy as np
import sympy

from ....numeric.arrays import Array, spectral_radius
from ....numeric.errors import DelayKitError
from ....numeric.planes.continuation.curves import Field, Found, level_curves
from ....numeric.planes.curve import Frame
from ....numeric.spectrum.marching import cauchy_radius
from ....symbolic.algebra.names import Expr
from ....symbolic.algebra.quasi_polynomial import ZERO
from ....symbolic.algebra.ring import Ring
from ...lowering.lambdify import Function
from ..counter import Counter
from .functions import ScalarPlane, real_values

FINE, COARSE = 49, 4  # points along a side, at which formulas and whole functions are sampled
NUDGE = 1e-7  # of the frame
MOST_MULTIPLES = 5  # of a common step; past this the neutral limit's formula is slow
POINTWISE = 200.0  # the cost of forming a characteristic function
PINCHED = 0.02  # a highest power that shrinks to this share of its usual weight leaves no useful bound


class Domain:
    def __init__(self, counter: Counter, frame: Frame) -> None:
        self._counter, self._frame, self._names = counter, frame, counter.names
        model, scalar = counter.model, counter.scalar
        weights = [] if scalar else list(model.description().P.terms)
        factors = [*(scalar.quasi.terms.values() if scalar else ()), *(weight.factor for weight in weights)]
        self._delays = [delay for delay in model.delays if delay.free_symbols]
        self._needed = [expr for expr in (*model.provisos, *factors) if expr.free_symbols]
        self._values = Function((*self._delays, *self._needed), "numpy")
        self._chain = cache(self._chain_at)
        self._multiples: dict[int, int] = {}
        grid = self._grid(FINE)
        self.samples = grid[self._is_defined(*grid.T)]
        self._whole = ScalarPlane(scalar.quasi, self._names, self.samples) if scalar and len(self.samples) else None
        if scalar:
            self._tops = {delay: c for power, delay, c in scalar.quasi.triples() if power == scalar.quasi.degree}
            self.is_neutral = list(self._tops) != [ZERO]
            self._is_related = _are_related(delay for delay in self._tops if delay != 0)
            self._multiples = _multiples(scalar.quasi.delays, self._tops) if self._is_related else {}
        else:
            self.is_neutral = self._is_related = any(self._chain(*point) > -1 for point in self._few()[::3])
        self.samples = self.samples[self.matters(*self.samples.T)] if scalar else self._few()

    def _grid(self, side: int) -> Array:
        """Rows (x, y). The outer ones are just within the frame, on whose edge a delay or a mass is often 0."""
        left, right, low, high = self._frame
        shares = np.linspace(1e-4, 1 - 1.3e-4, side)
        return np.stack(np.meshgrid(left + (right - left) * shares, low + (high - low) * shares), -1).reshape(-1, 2)

    def _few(self) -> Array:
        grid = np.vstack([self._grid(COARSE), self.samples[:: len(self.samples) // COARSE + 1]])
        return np.asarray(grid[self._is_defined(*grid.T)])

    def _is_defined(self, x: Array, y: Array) -> Array:
        values = real_values(self._values, self._names, x, y) if len(x) else np.zeros((0, 0))
        return np.asarray(np.isfinite(values).all(axis=0) & (values[: len(self._delays)] >= 0).all(axis=0))

    def matters(self, x: Array, y: Array) -> Array:
        """Whether the model has a meaning at each point, and no chain of roots right of the axis."""
        result = self._is_defined(x, y)
        if self.is_neutral and result.any():
            result[result] = self._excess(x[result], y[result], sign_only=True) < 0
        return result

    def _borders(self, x: Array, y: Array) -> Array:
        left, right, low, high = self._frame
        nudges = NUDGE * np.array([[1, -1, 0.3, -0.3], [0.3, -0.3, -1, 1]]) * [[right - left], [high - low]]
        around = (np.array([x, y])[:, None] + nudges[:, :, None]).reshape(2, -1)
        return np.asarray(self.matters(*around).reshape(4, -1).any(axis=0))

    def _room(self, x: Array, y: Array) -> tuple[Array, Array]:
        """By how much the undelayed highest power outweighs the delayed ones, and the sizes of the lower powers."""
        assert self._whole
        sizes = np.abs(self._whole.tables(x, y)[1])
        own = sizes[-1, self._whole.quasi.delays.index(ZERO)] if ZERO in self._tops else 0
        return 2 * own - sizes[-1].sum(axis=0), sizes[:-1].sum(axis=1)

    def _excess(self, x: Array, y: Array, *, sign_only: bool = False) -> Array:
        """Positive where a chain is right of the axis. Related delays may outweigh the undelayed term and be stable."""
        excess = -self._room(x, y)[0] if self._whole else np.zeros(len(x))
        if self._is_related:
            asked = ~(excess < 0) | (not sign_only)
            x, y = x[asked], y[asked]
            excess[asked] = self._radius(x, y) - 1 if self._multiples else list(map(self._chain, x, y))
        return excess

    def _radius(self, x: Array, y: Array) -> Array:
        """The growth of the rightmost chain over the step of which all the neutral delays are multiples."""
        assert self._whole
        if not len(x):
            return x
        tops, order = self._whole.tables(x, y)[1][-1], max(self._multiples.values())
        row = np.zeros((order + 1, len(x)))
        row[list(self._multiples.values())] = tops[list(self._multiples)]
        companions = np.tile(np.eye(order, k=-1), (len(x), 1, 1))
        companions[:, 0] = np.nan_to_num(-row[1:] / row[0], nan=1e9, posinf=1e9, neginf=-1e9).T
        return spectral_radius(companions)

    def _chain_at(self, x: float, y: float) -> float:
        """The growth of the rightmost chain over the longest delay, less 1."""
        try:
            function = self._counter.function(np.array([x, y]))
        except DelayKitError:
            return math.nan
        difference = function.difference
        return math.expm1(min(difference.abscissa * difference.delays.max(), 50)) if difference.is_neutral else -1.0

    def reach(self) -> tuple[float, float]:
        """Bounds on the frequency of a root on the axis: at all the samples, and at those away from any limit."""
        bounds, rooms, points = np.zeros(0), np.zeros(0), self.samples
        if self._whole:
            rooms, sizes = self._room(*points.T)
            bounds, points = cauchy_radius(sizes[:, rooms > 0], rooms[rooms > 0]), points[rooms <= 0]
            points = points[:: len(points) // COARSE**2 + 1]
        points = points[self.matters(*points.T)]
        bounds = np.append(bounds, [self._counter.function(point).extent(0)[1] for point in points])
        bounds = bounds[np.isfinite(bounds)]
        if not bounds.any():
            return 0.0, 0.0
        is_pinched = self.is_neutral or (len(rooms) > 0 and rooms.min() < PINCHED * np.median(rooms))
        return 1.3 * float(bounds.max()), 1.3 * float(np.quantile(bounds, 0.7 if is_pinched else 1))

    def ends(self) -> list[Found]:
        """The neutral limit, the curves of a root at infinity, and the edges of the model's domain."""
        limits: list[Expr] = []
        found = []
        if self._whole and ZERO in self._tops and len(self._tops) <= 2:
            lead, other = self._tops[ZERO], sum(value for delay, value in self._tops.items() if delay != 0)
            limits = distinct_factors([lead + other, lead - other])
        elif self._whole and self._multiples:
            # A root on the unit circle is shared with the reversed polynomial.
            z, order, delays = sympy.Dummy(), max(self._multiples.values()), self._whole.quasi.delays
            terms = [(self._tops[delays[place]], power) for place, power in self._multiples.items()]
            forwards, backwards = (sum(c * z ** abs(end - power) for c, power in terms) for end in (0, order))
            limits = distinct_factors([sympy.resultant(forwards, backwards, z)])
        elif self.is_neutral:
            cost = POINTWISE if self._is_related else 1.0
            found.append(level_curves(self._excess, self._frame, "infinity", self._is_defined, cost=cost))
        found += [level_curves(self.field(limit), self._frame, "infinity", self._borders) for limit in limits]
        parts = [part for expr in (*self._delays, *self._needed) for part in _restricted(expr)]
        for edge in distinct_factors([*self._delays, *parts]):
            if edge not in limits:
                found.append(level_curves(self.field(edge), self._frame, "edge", self._borders))
        return found

    def field(self, expr: Expr) -> Field:
        function = Function((expr,), "numpy")
        return lambda x, y: real_values(function, self._names, x, y)[0]


def distinct_factors(exprs: Iterable[Expr]) -> list[Expr]:
    """Those of the numerators that hold a name. Each is simple, so that its zeros can be followed."""
    numerators = [sympy.together(expr).as_numer_denom()[0] for expr in exprs if expr.free_symbols]
    ring = Ring(numerators)
    found = (ring.expr(factor) for expr in numerators for factor, _ in ring.poly(expr).factor()[1])
    return [factor for factor in dict.fromkeys(found) if factor.free_symbols and not _is_root(factor)]


def _is_root(expr: Expr) -> bool:
    """It vanishes only on the edge of the domain."""
    return bool(expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_Integer)


def _restricted(expr: Expr) -> list[Expr]:
    """What must not be negative for `expr` to be real."""
    bases = [part.base for part in expr.atoms(sympy.Pow) if not part.exp.is_integer]
    bases += [part.args[0] for part in expr.atoms(sympy.log)]
    sines = [1 - part.args[0] ** 2 for part in expr.atoms(sympy.asin, sympy.acos)]
    return [side for base in bases for side in sympy.together(base).as_numer_denom()] + sines


def _multiples(delays: list[Expr], neutral: Collection[Expr]) -> dict[int, int]:
    """For the place of each neutral delay, how many common steps it is. Empty unless there is such a step."""
    ratios = {delays.index(delay): sympy.cancel(delay / next(d for d in neutral if d != 0)) for delay in neutral}
    if not all(ratio.is_Rational for ratio in ratios.values()):
        return {}
    steps = math.lcm(*(ratio.q for ratio in ratios.values()))
    multiples = {place: int(ratio * steps) for place, ratio in ratios.items()}
    return multiples if max(multiples.values()) <= MOST_MULTIPLES else {}


def _are_related(delays: Iterable[Expr]) -> bool:
    """Whether some whole multiples of them add up to 0."""
    rows = [sympy.expand(delay).as_coefficients_dict() for delay in delays]
    parts = list({part for row in rows for part in row})
    return len(rows) > 1 and sympy.Matrix([[row.get(part, 0) for part in parts] for row in rows]).rank() < len(rows)
