"""A model's characteristic function on the imaginary axis, at many points of a plane of two parameters."""

from __future__ import annotations

import math

import numpy as np

from ....numeric import limits
from ....numeric.arrays import Array, dense, in_batches, low_rank, solve_each
from ....numeric.errors import UndecidedError
from ....numeric.parameters.quotients import quotient
from ....numeric.planes.continuation.curves import Plane
from ....numeric.spectrum.marching import cauchy_radius
from ....symbolic.algebra.quasi_polynomial import ONE, Quasi
from ...lowering.divisor_family import RemovedRoots
from ...lowering.lambdify import Function
from ...lowering.matrix_family import Family

DAMPING = 0.03  # relative; of the poles by which a determinant is divided, to keep it near 1
MOST_MULTIPLES = 4  # of a delay, that the first cells allow for in a determinant; their misfit shows the others


def real_values(function: Function, names: tuple[str, str], x: Array, y: Array) -> Array:
    """[expression, point]; NaN where one is not real."""
    values = np.reshape(function(**dict(zip(names, (x, y), strict=True))), (-1, len(x)))
    return np.where(np.isreal(values), values.real, np.nan).astype(float)


class ScalarPlane(Plane):
    """`quasi` over `divisor`. The rows (x, y) of `samples` show its scales."""

    def __init__(self, quasi: Quasi, names: tuple[str, str], samples: Array, divisor: Quasi = ONE) -> None:
        self.quasi, self.divisor, self._names = quasi, divisor, names
        delays, triples = quasi.delays, quasi.triples()
        self._places = tuple(zip(*((power, delays.index(delay)) for power, delay, _ in triples), strict=True))
        self._shape = (quasi.degree + 1, len(delays))
        self._parts = Function((*delays, *(value for *_, value in triples)), "numpy")
        self._removed = RemovedRoots(divisor, names)
        self.cost = max(1.0, math.prod(self._shape) / 12) * (3 if divisor.degree else 1)
        lags, coefficients = self.tables(*samples.T)
        self.delay = float(np.ptp(lags, axis=0).max())
        sizes = np.abs(coefficients).sum(axis=1)
        sizes = sizes[sizes.any(axis=1).argmax() :]
        slowest = 1 / cauchy_radius(sizes[:0:-1], sizes[0])
        slowest = slowest[np.isfinite(slowest) & (slowest > 0)]
        rates = [1 / self.delay] if self.delay else []
        if len(slowest) and not (divisor.degree and rates):  # beside a removed root there are too few digits for it
            rates.append(float(np.median(slowest)))
        self.rate = min(rates, default=1.0)

    def tables(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The delays [term, point] and coefficients [power, term, point]."""
        delays, values = np.split(real_values(self._parts, self._names, x, y), [self._shape[1]])
        coefficients = np.zeros((*self._shape, len(x)))
        coefficients[self._places] = values
        return delays, coefficients

    def on_axis(self, x: Array, y: Array, omega: Array) -> Array:
        delays, coefficients = self.tables(x, y)

        def summed(s: Array, which: Array | slice) -> Array:
            return np.asarray((_horner(coefficients[..., which], s) * np.exp(-s * delays[:, which])).sum(axis=0))

        def evaluate(s: Array, which: Array) -> tuple[Array, Array]:
            return summed(s, which)[None], _horner(np.abs(coefficients[..., which]), np.abs(s)).sum(axis=0)[None]

        if self.divisor.degree:
            value = quotient(evaluate, 1j * omega, self._removed((x, y)), np.abs(delays).max(axis=0))[0][0]
        else:
            value = summed(1j * omega, slice(None))
        return np.asarray(value)

    def waves(self, x: Array, y: Array, omega: Array) -> tuple[Array, Array]:
        delays, coefficients = self.tables(x, y)
        moduli = np.abs(_horner(coefficients, 1j * omega))
        return omega * delays, moduli if len(delays) > 1 else moduli[:0]


class MatrixPlane(Plane):
    """det P, as det P0 det(I + V P0^-1 U change), where the terms that vary are U change V and P0 is P at `centre`.

    So each frequency costs one large factorisation, and each point a small one.
    """

    def __init__(self, family: Family, centre: Array, samples: Array) -> None:
        P = family.model.description().P
        if (size := P.shape[0]) > (most := limits.CONTINUED_STATES):
            raise UndecidedError(f"the model has {size:,} variables, and continuation serves at most {most}")
        weights, self._names, self._removed = list(P.terms), (family.names[0], family.names[1]), family.removed
        self._matrices = np.array([dense(matrix) for matrix in P.terms.values()], float)
        self._powers = np.array([[weight.power] for weight in weights])
        self._parts = Function((*(w.factor for w in weights), *(w.delay for w in weights)), "numpy")
        self._centre = centre[:, None]
        factors = [low_rank(matrix) for matrix in self._matrices]
        ranks = np.array([len(right) for _, right in factors])
        varying = np.flatnonzero([bool(w.factor.free_symbols | w.delay.free_symbols) for w in weights])
        self._owners = np.repeat(varying, ranks[varying])
        self._left = np.hstack([np.zeros((size, 0)), *(factors[index][0] for index in varying)])
        self._right = np.vstack([np.zeros((0, size)), *(factors[index][1] for index in varying)])
        self._is_reduced = 2 * len(self._owners) < size
        self._multiples = np.minimum(ranks, MOST_MULTIPLES)[:, None]
        side = len(self._owners) if self._is_reduced else size
        self.cost = 2 + side**2 / 8 + size**2 / 400
        self.lanes = max(1, round(40 / (1 + size**2 / 100)))
        self.delay = float((self._multiples * self._tables(*samples.T)[1]).max())
        poles = family.function(centre.tolist()).landmarks()
        rates = np.append(np.abs(poles), [1 / self.delay] if self.delay else [])
        self.rate = float(min(rates[rates > 1e-7 * rates.max(initial=0)], default=1.0))
        self.landmarks = poles.imag[(poles.imag > 0) & (np.abs(poles.real) < poles.imag / 4)]
        self._poles = 1j * poles.imag - np.abs(poles.real) - DAMPING * np.abs(poles) - self.rate
        self._level = 0.0
        self._level = float(self._log(1j * np.array([self.rate]), *self._centre)[1][0])

    def _tables(self, x: Array, y: Array) -> list[Array]:
        return np.split(real_values(self._parts, self._names, x, y), 2)

    def _weights(self, s: Array, x: Array, y: Array) -> Array:
        factors, delays = self._tables(x, y)
        return np.asarray(factors * s**self._powers * np.exp(-s * delays))

    def _whole(self, weights: Array) -> Array:
        real, imaginary = (np.tensordot(part.T, self._matrices, 1) for part in (weights.real, weights.imag))
        return np.asarray(real + 1j * imaginary)

    def _log(self, s: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """The direction and the log of the size. An angle would lose a small imaginary part beside a negative real."""
        weights, entries = self._weights(s, x, y), self._matrices[0].size
        distinct, places = np.unique(s, return_inverse=True)
        if self._is_reduced:
            central = self._weights(distinct, *self._centre)
            changes = (weights - central[:, places])[self._owners].T
            found = [self._factorised(column) for column in central.T]
            signs, sizes, gains = (np.array(part)[places] for part in zip(*found, strict=True))
            sign, size = np.linalg.slogdet(np.eye(len(self._owners)) + gains * changes[:, None])
            sign, size = sign * signs, size + sizes
        else:
            sign, size = in_batches(lambda part: np.linalg.slogdet(self._whole(part.T)), weights.T, entries)
        gaps = distinct[:, None] - self._poles
        turn, shrink = (np.abs(gaps) / gaps).prod(axis=1), np.log(np.abs(gaps)).sum(axis=1)
        return sign * turn[places], size - shrink[places] - self._level

    def _factorised(self, weights: Array) -> tuple[complex, float, Array]:
        whole = self._whole(weights[:, None])
        sign, size = np.linalg.slogdet(whole[0])
        return sign, size, self._right @ solve_each(whole, self._left[None])[0]

    def on_axis(self, x: Array, y: Array, omega: Array) -> Array:
        def evaluate(s: Array, which: Array | slice) -> tuple[Array, Array]:
            sign, size = self._log(s, x[which], y[which])
            return (sign * np.exp(size))[None], np.exp(size)[None]

        removed = self._removed((x, y))
        if not len(removed):
            return np.asarray(evaluate(1j * omega, slice(None))[0][0])
        return np.asarray(quotient(evaluate, 1j * omega, removed, 4 / self.rate)[0][0])

    def waves(self, x: Array, y: Array, omega: Array) -> tuple[Array, Array]:
        return omega * self._multiples * self._tables(x, y)[1], np.zeros((0, len(x)))


def _horner(coefficients: Array, s: Array) -> Array:
    return np.asarray(np.polynomial.polynomial.polyval(s, coefficients, tensor=False))
