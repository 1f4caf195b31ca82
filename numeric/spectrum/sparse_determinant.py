"""The determinant of a large sparse characteristic matrix, by one sparse factorisation per point."""

from __future__ import annotations

import math

import numpy as np
import scipy

from ..arrays import Array, Matrix
from ..errors import LimitError
from ..forms.system_matrix import SystemMatrix
from .characteristic import LARGEST_EXPONENT, CharacteristicFunction, with_slope
from .neutral import DifferencePart

COLUMNS_AT_ONCE = 256
SHIFTS, KRYLOV_SIZE, RESTARTS = 6, 10, 5


class SparseFunction(CharacteristicFunction):
    """det P(s), for a retarded P whose leading coefficients, column by column, form a regular matrix."""

    def __init__(self, system: SystemMatrix) -> None:
        self._terms, self._size = system.terms, system.size
        matrices = [scipy.sparse.csc_array(term.matrix) for term in system.terms]
        degrees = np.zeros(system.size, int)
        for term, matrix in zip(system.terms, matrices, strict=True):
            degrees = np.maximum(degrees, term.power * (abs(matrix).sum(axis=0) > 0))
        self.degree, self.longest_delay = int(degrees.sum()), system.longest_delay
        self.difference = DifferencePart(np.zeros((0, 0)), np.zeros(0))
        self._norms = self._relative_norms(matrices, degrees)

        pattern = scipy.sparse.csc_array(sum(abs(matrix) for matrix in matrices))
        order = scipy.sparse.csgraph.reverse_cuthill_mckee(scipy.sparse.csr_matrix(pattern + pattern.T), True)
        rows, columns = pattern.nonzero()
        self._values = np.array([matrix[rows, columns] for matrix in matrices])
        place = np.argsort(order)
        self._rows, self._columns = place[rows], place[columns]
        self._band = int(np.abs(self._rows - self._columns).max())
        self._banded = self._band * system.size < 20 * len(rows)
        self.point_cost = len(rows) * (1 if self._banded else 20) / 2

    def _relative_norms(self, matrices: list[Matrix], degrees: Array) -> list[tuple[int, float, float]]:
        """(gap, delay, norm): the 1-norm, beside the leading matrix, of each part that lags by s**gap."""
        pairs = list(zip(self._terms, matrices, strict=True))
        tops = [(term, matrix.multiply(degrees == term.power)) for term, matrix in pairs]
        try:
            if any(term.delay and top.count_nonzero() for term, top in tops):
                raise RuntimeError("neutral")
            leading = scipy.sparse.linalg.splu(scipy.sparse.csc_array(sum(top for _, top in tops)))
        except RuntimeError:
            raise LimitError(
                f"a model with {self._size} variables must be retarded, with a regular mass matrix; "
                "condense or reduce it first"
            ) from None
        norms = []
        for term, matrix in pairs:
            gaps = np.where(abs(matrix).sum(axis=0) > 0, degrees - term.power, 0)
            for gap in np.unique(gaps[gaps > 0]):
                columns = np.flatnonzero(gaps == gap)
                chunks = np.array_split(columns, math.ceil(len(columns) / COLUMNS_AT_ONCE))
                norm = max(np.abs(leading.solve(matrix[:, chunk].toarray())).sum(axis=0).max() for chunk in chunks)
                norms.append((int(gap), term.delay, float(norm)))
        return norms

    def extent(self, left: float) -> tuple[float, float]:
        """No root lies where the lagging parts, divided by the leading one, have norms that add up to below 1."""
        if -left * self.longest_delay > LARGEST_EXPONENT / 2:
            return math.inf, math.inf
        coefficients = np.zeros(1 + max((gap for gap, _, _ in self._norms), default=1))
        coefficients[0] = 1
        for gap, delay, norm in self._norms:
            coefficients[gap] -= norm * math.exp(-left * delay)
        radius = 1.1 * float(np.abs(np.roots(coefficients)).max()) or 1.0
        return max(radius, left + radius), radius

    def log(self, s: Array, spacing: Array | None = None) -> tuple[Array, Array]:
        step = 1e-8 * (np.abs(s) + 1e-6 / (self.longest_delay or 1)) if spacing is None else 1e-5 * spacing
        return with_slope(lambda points: np.array([self._log_at(point) for point in points]), s, step)

    def suspects(self) -> Array:
        """Among thousands of roots Newton's steps are tiny, so look from a few shifts by Arnoldi's method instead."""
        rate = max((norm ** (1 / gap) for gap, _, norm in self._norms), default=1.0)
        found = []
        for s in rate * (0.1 + 1j * np.append(0.01, np.linspace(0.25, 1.25, SHIFTS - 1))):
            for _ in range(RESTARTS):
                before, s = s, self._nearest_root(s)
                if s.real < -0.5 * abs(s - before) or abs(s - before) < 1e-9 * abs(s):
                    break
            found += [s] * (s.real > 0)
        return np.array(found, complex)

    def _nearest_root(self, s: complex) -> complex:
        """Of P(s) + (x - s) P'(s), by shift and invert."""
        powers, delays = np.array([term[:2] for term in self._terms]).T
        weights = s**powers * np.exp(-delays * s)
        P, slope = (
            scipy.sparse.csc_array((row @ self._values, (self._rows, self._columns)))
            for row in (weights, weights * (powers / s - delays))
        )
        try:
            lu = scipy.sparse.linalg.splu(P, permc_spec="NATURAL" if self._banded else "COLAMD")
        except RuntimeError:  # exactly singular
            return s
        basis, H = np.zeros((KRYLOV_SIZE + 1, self._size), complex), np.zeros((KRYLOV_SIZE + 1, KRYLOV_SIZE), complex)
        basis[0] = np.random.default_rng(0).choice([-1, 1], self._size) / math.sqrt(self._size)
        for k in range(KRYLOV_SIZE):
            image = lu.solve(slope @ basis[k])
            H[: k + 1, k] = basis[: k + 1].conj() @ image
            image -= H[: k + 1, k] @ basis[: k + 1]
            H[k + 1, k] = np.linalg.norm(image)
            basis[k + 1] = image / (H[k + 1, k] or 1)
        values = np.linalg.eigvals(np.nan_to_num(H[:-1]))
        return complex(s - 1 / (values[np.argmax(np.abs(values))] or math.inf))

    def _log_at(self, s: complex) -> complex:
        values = np.array([s**power * np.exp(-delay * s) for power, delay, _ in self._terms]) @ self._values
        if self._banded:
            band = np.zeros((3 * self._band + 1, self._size), complex, order="F")
            band[2 * self._band + self._rows - self._columns, self._columns] = values
            factors, pivots, _ = scipy.linalg.lapack.zgbtrf(band, self._band, self._band, overwrite_ab=True)
            diagonal, swaps = factors[2 * self._band], int(np.count_nonzero(pivots != np.arange(self._size)))
        else:
            try:
                lu = scipy.sparse.linalg.splu(scipy.sparse.csc_array((values, (self._rows, self._columns))))
            except RuntimeError:  # exactly singular
                return complex(-math.inf)
            diagonal, swaps = lu.U.diagonal(), _swaps(lu.perm_r[np.argsort(lu.perm_c)])
        return complex(np.log(np.abs(diagonal)).sum(), np.angle(diagonal).sum() + math.pi * swaps)


def _swaps(permutation: Array) -> int:
    """The number of exchanges that make up a permutation: its length less its cycles."""
    size = len(permutation)
    graph = scipy.sparse.csr_array((np.ones(size), (np.arange(size), permutation)))
    return size - int(scipy.sparse.csgraph.connected_components(graph, directed=False)[0])
