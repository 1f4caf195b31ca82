"""The determinant of a dense characteristic matrix, directly or through its reduced function."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import scipy

from ..arrays import EPS, Array, dense, in_batches, solve_each
from ..forms.delay_lines import MODAL_STATES, Channels
from ..forms.realization import realize
from ..forms.system_matrix import SystemMatrix
from .characteristic import LARGEST_EXPONENT, NUDGE, CharacteristicFunction
from .neutral import DifferencePart
from .scalar_function import first_clear, region_distances
from .seeds import spectral_seeds, spectral_size

DEEP = 7.0  # where exp(-tau s) exceeds exp(DEEP), adding a term of low rank to P(s) would swamp it
SUSPECTED_SIZE = 40  # of an eigenproblem that is cheap beside a count
CHEAP_TURNS = 4  # a bound that spans fewer turns of exp(-tau s) is not worth tightening


class MatrixFunction(CharacteristicFunction):
    """det P(s). With few delay lines it is evaluated as det(sI - A) det(I - H(s) exp(-s delays)).

    The second factor is the reduced function of Zhang et al. (2020, eq. 19). The first cancels its poles
    and restores the modes that the feedback cannot reach.
    """

    def __init__(self, system: SystemMatrix, *, reduced: bool = False) -> None:
        self._system = system
        self._lines = lines = realize(system).channels()
        self.degree, self.longest_delay = len(lines.A), system.longest_delay
        self.difference = DifferencePart(lines.D, lines.delays)
        few = self.degree >= MODAL_STATES and 3 * len(lines.D) <= self.degree
        self._reduced = (reduced or few) and (lines.modes is not None)
        side = len(lines.D) if self._reduced else system.size
        self.point_cost = 1 + side**3 / 500 + side**2 / 10 + self.degree / 5
        if self._reduced:
            self.resolution = 64 * EPS * float(np.abs(lines.poles).max())

    def channels(self) -> Channels:
        return self._lines

    def landmarks(self) -> Array:
        return self._lines.poles

    def suspects(self) -> Array:
        reach = 8 / (self.longest_delay or 1)
        if spectral_size(self._lines, reach) > SUSPECTED_SIZE:
            return np.append(super().suspects(), self._loop_suspects())
        points = spectral_seeds(self._lines, 0, reach)
        return np.append(super().suspects(), points[(points.real > -0.1 * np.abs(points)) & (points.imag >= 0)])

    def _loop_suspects(self) -> Array:
        """Many poles make the basins of f narrow. Those of the reduced function, f over the poles, stay wide."""
        poles = self.landmarks()
        rates = np.append(np.abs(poles[poles != 0]), 1 / (self.longest_delay or 1))
        s = np.geomspace(rates.min(), 2 * rates.max(), 8) * (0.3 + 1j)
        for _ in range(5):
            if not len(s):
                break
            step = 1 / (self.log(s)[1] - (1 / (s[:, None] - poles)).sum(axis=1))
            s = s - step * np.minimum(1, 0.4 * np.abs(s / step))
            s = s[np.isfinite(s) & (s.real > -0.2 * np.abs(s))]
        return np.asarray(s)

    def _blur_direct(self, roots: Array) -> tuple[Array, Array]:
        """The rounding of each entry of P, times its share in the determinant, over |f'|."""
        s = roots + NUDGE * (np.abs(roots) + EPS * np.abs(self.landmarks()).max(initial=EPS))
        P, slope = self._system.at(s)
        inverse = solve_each(P, np.eye(self._system.size)[None])
        shares = sum(
            np.abs(s**power * np.exp(-delay * s))
            * (1 + delay * np.abs(s))
            * np.einsum("pji,ij->p", np.abs(inverse), np.abs(dense(matrix)))
            for power, delay, matrix in self._system.terms
        )
        return 64 * EPS * shares / np.abs(np.einsum("pji,pij->p", inverse, slope)), s

    def blur(self, roots: Array) -> Array:
        if not (self._reduced and self._lines.modes):
            return np.fmin(in_batches(self._blur_direct, roots, self._system.size**2)[0], np.inf)
        poles, _, _, conditions = self._lines.modes
        nearest = np.abs(roots[:, None] - poles).argmin(axis=1)
        return np.asarray(super().blur(roots) * np.maximum(1, conditions[nearest] / 64))

    def log(self, s: Array, spacing: Array | None = None) -> tuple[Array, Array]:
        if self._reduced:
            return in_batches(self._log_reduced, s, self.degree + len(self._lines.D) ** 2)
        deep = s.real * self.longest_delay < -DEEP
        if not deep.any():
            return in_batches(self._log_direct, s, self._system.size**2)
        value, slope = np.empty((2, len(s)), complex)
        width = (self.degree + len(self._lines.D)) ** 2
        value[deep], slope[deep] = in_batches(self._log_bordered, s[deep], width)
        value[deep] += self._offset
        value[~deep], slope[~deep] = in_batches(self._log_direct, s[~deep], self._system.size**2)
        return value, slope

    def _log_direct(self, s: Array) -> tuple[Array, Array]:
        return log_determinant(*self._system.at(s))

    def _log_reduced(self, s: Array) -> tuple[Array, Array]:
        lines = self._lines
        if (s[:, None] == lines.poles).any():  # each factor is singular there, though their product is not
            s = s + 4 * EPS * (np.abs(s) + EPS * np.abs(lines.poles).max())
        H, slope = lines.transfer(s)
        forward, back, growth = self._shifts(s)
        matrix = back[:, :, None] * np.eye(len(lines.D)) - H * forward[:, None, :]
        value, trace = log_determinant(matrix, (H * lines.delays - slope) * forward[:, None, :])
        gaps = s[:, None] - lines.poles
        undelayed = np.log(np.abs(gaps)).sum(axis=1) + 1j * np.angle(gaps).sum(axis=1)
        return value + growth + undelayed, trace + (1 / gaps).sum(axis=1)

    def _log_bordered(self, s: Array) -> tuple[Array, Array]:
        lines, states = self._lines, self.degree
        forward, back, growth = self._shifts(s)
        size = states + len(lines.D)
        matrix, slope = np.zeros((2, len(s), size, size), complex)
        matrix[:, :, :states] = -np.vstack([lines.A, lines.C])
        matrix[:, :, states:] = -np.vstack([lines.B, lines.D]) * forward[:, None, :]
        slope[:, :, states:] = -matrix[:, :, states:] * lines.delays
        diagonal = np.arange(size)
        matrix[:, diagonal, diagonal] += np.hstack([np.tile(s[:, None], states), back])
        slope[:, diagonal[:states], diagonal[:states]] = 1
        value, trace = log_determinant(matrix, slope)
        return value + growth, trace

    def _shifts(self, s: Array) -> tuple[Array, Array, Array]:
        """exp(-s delays) as forward / back, neither above 1 in size, and the log of what that takes out."""
        exponents = -s[:, None] * self._lines.delays
        growth = np.clip(exponents.real, 0, None)
        return np.exp(exponents - growth), np.exp(-growth), growth.sum(axis=1)

    @cached_property
    def _offset(self) -> complex:
        """The log of the constant factor between det P and the determinant of its realisation."""
        point = np.array([(1 + 0.7j) * (2 * np.abs(self._lines.A).sum() + 1 / self.longest_delay)])
        return complex(self._log_direct(point)[0][0] - self._log_bordered(point)[0][0])

    def extent(self, left: float) -> tuple[float, float]:
        """The field of values of A + B Z (I - D Z)^-1 C bounds the roots; `_tightened` improves on that."""
        if -left * self.longest_delay > LARGEST_EXPONENT / 2:
            return math.inf, math.inf
        lines, gain = self._lines, self.difference.gain(left)
        if not self.degree:
            return max(left, 0) + 1 / (self.longest_delay or 1), 1 / (self.longest_delay or 1)
        real, imaginary, norms = self._field_of_values
        if lines.D.any():
            delayed = float(np.linalg.norm(np.abs(lines.B) @ gain @ np.abs(lines.C), 2))
        else:
            delayed = sum(norm * math.exp(-left * delay) for delay, norm in norms.items())
        room = 0.05 * (max(abs(real), imaginary) + delayed) or 1 / (self.longest_delay or 1)
        room = max(room, 1e-8 * float(np.abs(lines.A).max()))  # for a Laplacian, `real` is mere rounding
        right, top = float(max(real + delayed, left) + room), float(imaginary + delayed + room)
        if top * self.longest_delay < CHEAP_TURNS * math.tau:
            return right, top
        tighter = self._tightened(left, gain, max(right - max(left, 0), top))
        return min(right, tighter[0]), min(top, tighter[1])

    @cached_property
    def _field_of_values(self) -> tuple[float, float, dict[float, float]]:
        lines = self._lines
        norms = {}
        for delay in np.unique(lines.delays):
            chosen = lines.delays == delay
            thin = np.linalg.qr(lines.B[:, chosen], mode="r")
            norms[float(delay)] = float(np.linalg.norm(thin @ lines.C[chosen], 2))
        skew = (lines.A - lines.A.T) / 2
        imaginary = math.sqrt(max(np.linalg.eigvalsh(skew.T @ skew)[-1], 0))
        return float(np.linalg.eigvalsh((lines.A + lines.A.T) / 2)[-1]), imaginary, norms

    def _tightened(self, left: float, gain: Array, largest: float) -> tuple[float, float]:
        """No root lies where a bound on the entries of H(s) - D, times `gain`, has spectral radius below 1.

        With A = U (L + N) U* in Schur form, |(sI - L - N)^-1| <= (distances - |N|)^-1 entry by entry.
        Taking out the first Markov parameters keeps the fast roll-off of a high relative degree.
        """
        poles, coupling, B, outputs, markov = self._schur
        trials = largest * 2.0 ** np.arange(-max(math.log2(largest * self.longest_delay), 1), 0.1, 1 / 3)
        distances = region_distances(poles, left, trials).reshape(-1, len(poles))
        moduli = np.tile(trials, 2)[:, None, None]
        with np.errstate(all="ignore"):
            if coupling is None:
                reached = B / distances[:, :, None]
            else:
                reached = np.zeros((len(distances), *B.shape))
                for row in reversed(range(len(poles))):
                    reached[:, row] = (B[row] + coupling[row] @ reached) / distances[:, row, None]
            bound, series = outputs[0] @ reached, np.zeros(())
            for order in range(1, len(outputs)):
                series = series + markov[order - 1] / moduli**order
                bound = np.fmin(bound, series + outputs[order] @ reached / moduli**order)
            loop = bound @ gain
        usable = np.asarray(np.isfinite(loop).all(axis=(1, 2)) & distances.all(axis=1))
        # A non-negative matrix has spectral radius below 1 exactly when (I - loop) x = 1 has a positive solution.
        gaps = np.eye(len(gain)) - np.where(usable[:, None, None], loop, 0)
        clear = usable & (solve_each(gaps, np.ones((1, len(gain), 1))) > 0.5).all(axis=(1, 2))
        right, top = (first_clear(trials, side) for side in clear.reshape(2, -1))
        return max(left, 0) + right, top

    @cached_property
    def _schur(self) -> tuple[Array, Array | None, Array, list[Array], list[Array]]:
        lines = self._lines
        if self._reduced and lines.modes:
            poles, C, B, _ = lines.modes
            T, coupling = np.diag(poles), None
        else:
            T, U = scipy.linalg.schur(lines.A, output="complex")
            poles, C, B, coupling = np.diag(T), lines.C @ U, U.conj().T @ lines.B, np.abs(np.triu(T, 1))
        outputs = [C]
        for _ in range(self.degree if self.degree < MODAL_STATES else 3):
            outputs.append(outputs[-1] @ T)
        return poles, coupling, np.abs(B), [np.abs(C) for C in outputs], [np.abs(C @ B) for C in outputs]


def log_determinant(matrices: Array, slopes: Array) -> tuple[Array, Array]:
    """log det J and its derivative, the trace of J^-1 J' (Zhang et al. 2020, eq. 13), for a stack."""
    if matrices.shape[-1] == 1:
        return np.log(matrices[:, 0, 0]), slopes[:, 0, 0] / matrices[:, 0, 0]
    sign, size = np.linalg.slogdet(matrices)
    return size + 1j * np.angle(sign), np.einsum("pii->p", solve_each(matrices, slopes))
