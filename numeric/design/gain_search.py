"""A seeded evolutionary search for delayed feedback gains under a bound on the sensitivity (Dantas et al. 2020).

The search ranks candidates on a frequency grid and with a rational delay, which is fast. The caller then
verifies the winner on the true system, and can add the frequencies that the grid missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
import scipy

from ..arrays import Array, in_batches
from ..forms.delay_lines import Channels, balancing
from ..forms.pade import pade_lines

UNSTABLE, TOO_SENSITIVE = 200.0, 100.0  # the costs at which these kinds of candidate start
TOUCHING = 3e-6  # many curves touch the circle this well, and of those the fastest decay wins
DETUNINGS = np.geomspace(1e-4, 1, 60)
RESCALINGS = np.concatenate(
    [1 + np.geomspace(1e-3, 1e3, 40), 1 - np.geomspace(1e-3, 0.9, 10), -np.geomspace(1, 1e3, 10)]
)
MOST_PADE = 30
DRAWS = 8  # for each member of a population that is drawn at random
WORK = 4e9  # evaluations times their cost


class GainSearch:
    """For u(t) = -(kp y + kd y')(t - delay) on x' = A x + B u, y = C x. A candidate is [kp, kd], flattened.

    Without `derivative` there is no kd. `response` gives H at frequencies, and defaults to the model's own.
    If A holds approximants of delays in the plant, `own` gives the longest of those, and the plant's fastest rate.
    """

    def __init__(
        self,
        A: Array,
        B: Array,
        C: Array,
        delay: float,
        derivative: bool,
        response: Callable[[Array], Array] | None = None,
        own: tuple[float, float] | None = None,
    ) -> None:
        scale = balancing(np.abs(A))
        self.A, self.B, C = A / scale[:, None] * scale, B / scale[:, None], C * scale
        self.delay, self.derivative = delay, derivative
        self.sensed = np.vstack([C, C @ self.A]) if derivative else C
        self.shape = (B.shape[1], len(self.sensed))
        model = Channels(self.A, self.B, C, np.zeros((len(C), B.shape[1])), np.zeros(0))
        self._response = response or (lambda w: model.transfer(1j * w)[0])
        self.poles = np.linalg.eigvals(self.A)
        lag, fastest = own or (0.0, np.abs(self.poles).max())
        self._lag, self._has_own_delays = delay + lag, own is not None
        fastest = fastest or 1 / self._lag
        self.unit = min(fastest, 1 / self._lag) if self._lag else fastest
        orders = np.full(B.shape[1], min(5 + math.ceil(0.6 * fastest * delay), MOST_PADE))
        self._pade = pade_lines(np.full(B.shape[1], delay), orders) if delay else None
        self.frequencies = np.zeros(0)
        self.look_at(self._grid(fastest))

    def _grid(self, fastest: float) -> Array:
        """Even in the logarithm, fine enough for the delay, and finer around every resonance."""
        slowest = np.abs(self.poles[np.abs(self.poles) > 1e-6 * fastest]).min(initial=self.unit)
        top = max(3 * fastest, 12 / self._lag) if self._lag else 300 * fastest
        offsets = np.geomspace(1e-4, 0.2, 12)
        around = np.outer(self.poles.imag[self.poles.imag > 0], 1 + np.concatenate([-offsets, offsets]))
        turning = np.linspace(0, top, min(math.ceil(5 * top * self._lag), 1500) + 1)[1:]
        return np.concatenate([np.geomspace(min(slowest, self.unit) / 300, top, 260), around.ravel(), turning])

    def look_at(self, frequencies: Array) -> None:
        w = np.union1d(self.frequencies, frequencies)
        H = self._response(w)
        finite = np.isfinite(H).all(axis=(1, 2))  # at an undamped mode, NaN would hide every peak
        w, H = w[finite], H[finite]
        self.frequencies = w
        self._undelayed = np.concatenate([H, 1j * w[:, None, None] * H], axis=1) if self.derivative else H
        self._shifts = np.exp(-1j * w * self.delay)[:, None, None]

    def loops(self, gains: Array) -> Array:
        """L [candidate, frequency, input, input] without the delay."""
        return np.asarray(
            np.tensordot(gains.reshape(-1, *self.shape), self._undelayed, ([2], [1])).transpose(0, 2, 1, 3)
        )

    def abscissas(self, gains: Array) -> Array:
        K, size = gains.reshape(-1, *self.shape) @ self.sensed, len(self.A)
        if self._pade is None:
            return np.asarray(np.linalg.eigvals(self.A - self.B @ K).real.max(axis=1))
        A, B, C, D = self._pade
        closed = np.zeros((len(K), size + len(A), size + len(A)))
        closed[:, :size, :size], closed[:, :size, size:] = self.A - self.B @ D @ K, -self.B @ C
        closed[:, size:, :size], closed[:, size:, size:] = B @ K, A
        return np.asarray(np.linalg.eigvals(closed).real.max(axis=1))

    def costs(self, gains: Array, ms: float, tangent: bool) -> Array:
        return in_batches(
            lambda part: (self._costs(part, ms, tangent), part), gains, len(self.frequencies) * self.shape[0] ** 2
        )[0]

    def _costs(self, gains: Array, ms: float, tangent: bool) -> Array:
        L = self.loops(gains) * self._shifts
        distance = _smallest_singular_values(np.eye(self.shape[0]) + L).min(axis=1)
        abscissa = self.abscissas(gains) / self.unit
        miss = _tangency(L, distance, ms) if tangent else np.zeros(len(gains))
        goal = np.where(miss < TOUCHING, abscissa, miss)
        excess = TOO_SENSITIVE + np.tanh(-np.log(distance * ms + 1e-300) / 10)
        return np.where(abscissa >= 0, UNSTABLE + abscissa, np.where(distance * ms < 1, excess, goal))

    def population(self, size: int, generator: np.random.Generator) -> Array:
        """Designs for no delay, each detuned until the small-gain test of equation 18 holds."""
        if self._has_own_delays:
            return self._shaped(size, generator)
        members = []
        for shift in self.unit * np.array([0.02, 0.1, 0.3, 1]):
            gains = self._delay_free(shift)
            loops = self.loops(np.outer(DETUNINGS, gains))
            complementary = np.linalg.norm(np.linalg.solve(np.eye(self.shape[0]) + loops, loops), axis=(2, 3))
            safe = (complementary * self.frequencies).max(axis=1) * self._lag <= 1
            # The test presumes a stable open loop; an unstable one needs most of the gain.
            low, high = (0.0, DETUNINGS[safe].max(initial=DETUNINGS[0])) if self.poles.real.max() < 0 else (0.6, 1.0)
            members.append(np.outer(generator.uniform(low, high, size // 4), gains))
        detuned = np.vstack(members)
        # Multiples of a few vectors span too little for differences to explore, so each is jittered.
        return np.asarray(
            detuned
            + 0.4
            * np.sqrt(np.mean(detuned**2, axis=0))
            * generator.normal(size=detuned.shape)
            * (np.arange(len(detuned)) % 2)[:, None]
        )

    def _shaped(self, size: int, generator: np.random.Generator) -> Array:
        """The fastest of many gains that each give L a lag and a size near 1, at some frequency.

        The states of an approximant mean nothing, so no state feedback is projected onto the sensors.
        """
        count, inputs = DRAWS * size, self.shape[0]
        w = np.exp(generator.uniform(math.log(self.unit / 30), math.log(3 / self._lag), count))
        places = np.minimum(np.searchsorted(self.frequencies, w), len(self.frequencies) - 1)
        H = (self._undelayed * self._shifts)[places]
        L = generator.uniform(0.2, 1.2, count) * np.exp(-1j * generator.uniform(0.3, 2.7, count))
        wanted = L[:, None, None] * np.eye(inputs)
        wanted, H = (np.concatenate([part.real, part.imag], axis=2) for part in (wanted, H))
        norms = np.linalg.norm(H, axis=2, keepdims=True) + 1e-300
        gains = (wanted @ np.linalg.pinv(H / norms) / norms.transpose(0, 2, 1)).reshape(count, -1)
        gains *= 1 + 0.1 * generator.normal(size=gains.shape)
        return np.asarray(gains[np.argsort(self.abscissas(gains), kind="stable")[:size]])

    def shrunk(self, members: Array, ms: float) -> Array:
        """Each member scaled until |L| < 1 - 1/ms. With a stable plant that is stable, and within the bound."""
        peaks = [np.linalg.norm(self.loops(member), axis=(2, 3)).max() for member in members]
        return np.asarray(members * (0.9 * (1 - 1 / ms) / np.maximum(peaks, 1e-300))[:, None])

    def _delay_free(self, shift: float) -> Array:
        """Gains that put the poles left of -`shift` with least effort, as nearly as the sensors allow."""
        B = self.B / np.linalg.norm(self.B)
        for A in (self.A + shift * np.eye(len(self.A)), self.A):
            try:
                P = scipy.linalg.solve_continuous_are(A / self.unit, B, 1e-4 * np.eye(len(A)), np.eye(B.shape[1]))
            except np.linalg.LinAlgError:  # a mode out of reach lies right of the shift
                continue
            norms = np.linalg.norm(self.sensed, axis=1) + 1e-300
            return np.asarray(
                (
                    B.T @ P * self.unit / np.linalg.norm(self.B) @ np.linalg.pinv(self.sensed / norms[:, None]) / norms
                ).ravel()
            )
        return np.full(math.prod(self.shape), 1 / np.abs(self._undelayed).max())

    def evolve(
        self, members: Array, cost: Callable[[Array], Array], generator: np.random.Generator, rounds: Iterable[int]
    ) -> Array:
        """The population after differential evolution, best first."""
        each = (len(self.A) + 8) ** 3 * 4 + 30 * len(self.frequencies) * self.shape[0] ** 2
        generations = int(np.clip(WORK / each / len(members) / 10, 2, 10 + 8 * members.shape[1]))
        for _ in rounds:
            reach = 30 * np.abs(members).max(axis=0) + 1e-300
            found = scipy.optimize.differential_evolution(
                lambda columns: cost(columns.T),
                np.stack([-reach, reach], axis=1),
                init=members,
                strategy="randtobest1bin",
                mutation=(0.5, 1.0),
                recombination=0.95,
                maxiter=generations,
                tol=0,
                polish=False,
                vectorized=True,
                updating="deferred",
                rng=generator,
            )
            members = found.population[np.argsort(found.population_energies, kind="stable")]
            # With few gains a population can collapse while still on a slope. Multiples of its best show that.
            multiples = np.outer(RESCALINGS, members[0])
            costs = cost(multiples)
            if costs.min() < found.fun - 1e-3 * abs(found.fun):
                better = multiples[np.argsort(costs, kind="stable")[: len(members) // 4]]
                members = np.vstack([better, members[: -len(better)]])
            elif np.ptp(found.population_energies) < 1e-6 * abs(found.fun) + 1e-10:
                break
        return members


def _smallest_singular_values(matrices: Array) -> Array:
    if matrices.shape[-1] == 1:
        return np.abs(matrices[..., 0, 0])
    if matrices.shape[-1] > 2:
        return np.asarray(np.linalg.svd(matrices, compute_uv=False)[..., -1])
    product = np.abs(matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0])
    total = (np.abs(matrices) ** 2).sum(axis=(-2, -1))
    return np.asarray(2 * product / (np.sqrt(total + 2 * product) + np.sqrt(np.maximum(total - 2 * product, 0))))


def _tangency(L: Array, distance: Array, ms: float) -> Array:
    """Equation 15, with equation 17 as a second square: touch the circle, and at its point on the real axis.

    With several inputs the curves are those of the eigenvalues' mean. Equation 16 holds for every candidate
    that gets here, since a stable loop outside the circle cannot cross inside it.
    """
    curve = np.einsum("pwii->pw", L) / L.shape[-1]
    before, after = curve[:, :-1], curve[:, 1:]
    crosses = (before.imag * after.imag < 0) & (before.real > -1)
    share = before.imag / np.where(crosses, before.imag - after.imag, 1)
    leftmost = np.where(crosses, before.real + share * (after.real - before.real), 0).min(axis=1, initial=0)
    leftmost = np.minimum(leftmost, np.where(curve[:, 0].real > -1, curve[:, 0].real, 0))  # it starts on the axis
    return np.asarray(np.minimum(30 * (distance - 1 / ms) ** 2 + (leftmost + 1 - 1 / ms) ** 2, TOO_SENSITIVE / 2))
