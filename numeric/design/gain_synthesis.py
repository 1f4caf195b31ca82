"""State feedback through a time-varying delay, with a decay rate (Gontijo, Souza and Araujo, theorem 1)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..arrays import Array, power_of_two
from ..forms.delay_lines import balancing
from .inequalities import Certificate, Lmi, SolverFailure, mirrored

TRIAL_ALPHAS = (1.0, 0.35, 3.0, 0.1, 10.0, 0.02, 50.0)  # in units of a first guess
DECAY_PRECISION = 0.004  # relative
MOST_SOLVES = 32
# How each matrix scales with the unit of time.
_TIME_POWERS = {"Q": 1, "S": 1, "R1": 2, "R2": 1}


class Solution(NamedTuple):
    """u = K x(t - d(t)), in the plant's own units, as is the certificate."""

    K: Array
    decay: float
    alpha: float
    certificate: Certificate


class Synthesis:
    """One gain for all `plants` (A, B), for any delay within `variation` of `delay`.

    Time, states and inputs are scaled first, so that the solver sees numbers near 1 whatever the units.
    """

    def __init__(
        self,
        plants: Sequence[tuple[Array, Array]],
        delay: float,
        variation: float,
        decay: float | None,
        max_gain: float | None,
    ) -> None:
        A, B = plants[0]
        rate = max(np.abs(np.linalg.eigvals(A)).max(), decay or 0.0)
        self.time = time = 1 / min(max(rate, (0.02 if decay else 0.1) / delay * (decay is None or not rate)), 3 / delay)
        self.states = _state_units(A * time, B)
        self.inputs = 1 / power_of_two(np.linalg.norm(B * time / self.states[:, None], axis=0))
        self._plants = [
            (A * time / self.states[:, None] * self.states, B * time / self.states[:, None] * self.inputs)
            for A, B in plants
        ]
        self._tau, self._mu, self._max_gain = delay / time, variation / time, max_gain
        self.first_alpha = math.sqrt(2 * (delay + variation) * time)
        self.longest = delay + variation
        size = len(A)
        symmetric = dict.fromkeys(("P", "S", "R1", "R3", *["Z"] * bool(variation)), size)
        general = (
            dict.fromkeys(("Q", "R2", "F"), (size, size)) | {"X": B.T.shape} | ({"bound": (1, 1)} if max_gain else {})
        )
        self._lmi = Lmi(self._inequalities, symmetric, general, ["delta", "e1", "e2", "alpha", "e2_alpha", "over_e2"])

    def _inequalities(self, v: Mapping[str, Any], p: Mapping[str, Any], join: Callable[[Any], Any]) -> list[Any]:
        """The paper's last diagonal block lacks its minus sign, which is restored here."""
        P, Q, S, R1, R2, R3, F, X = (v[name] for name in ("P", "Q", "S", "R1", "R2", "R3", "F", "X"))
        tau, mu, delta, e1, e2, e2_alpha = self._tau, self._mu, p["delta"], p["e1"], p["e2"], p["e2_alpha"]
        zero = np.zeros(P.shape)
        matrices = [join(mirrored([[P], [Q.T, e1 * S]])), join(mirrored([[R1], [R2, R3]]))]
        for A, B in self._plants:
            AF, BX = A @ F.T, (B @ X).T
            lower = [
                [2 * delta * P + Q + Q.T + tau * R1 - e1 * R3 + S + e2 * (AF + AF.T)],
                [P + tau * R2 - e2 * F + e2_alpha * AF, tau * R3 + 2 * mu * v.get("Z", zero) - e2_alpha * (F + F.T)],
                [e1 * R3 - Q.T + e2 * BX, e2_alpha * BX, -e1 * (R3 + tau * S)],
                [2 * delta * Q.T - e1 * R2.T, Q.T, e1 * R2.T, -e1 * R1],
            ]
            if mu:  # divided by the root of mu, a congruence that keeps a small mu from hiding the margin
                lower.append([math.sqrt(mu) * BX, math.sqrt(mu) * p["alpha"] * BX, zero, zero, -p["over_e2"] * v["Z"]])
            matrices.append(-join(mirrored(lower)))
        if self._max_gain:
            # F T^2 F' >= c (F + F') - c^2 T^-2 for any c, so this keeps the norm of K below the bound.
            c, weights = v["bound"][0, 0], self.states.min() / self.states
            shrunk = np.diag(self.inputs / self.states.min() / self._max_gain) @ X
            matrices.append(join(mirrored([[c * np.eye(X.shape[0])], [shrunk.T, F + F.T - c * np.diag(weights**2)]])))
        return matrices

    def attempt(self, decay: float, alpha: float) -> Certificate | None:
        delta, scaled = decay * self.time, alpha / self.time
        e2 = math.exp(-2 * min(delta * (self._tau + self._mu), 50))
        values = {"delta": delta, "e1": math.exp(-2 * delta * self._tau) / self._tau, "e2": e2, "alpha": scaled}
        return self._lmi.attempt(values | {"e2_alpha": e2 * scaled, "over_e2": 1 / e2})

    def solution(self, decay: float, alpha: float, certificate: Certificate) -> Solution:
        scaled, T = certificate.matrices, self.states
        K = self.inputs[:, None] * np.linalg.solve(scaled["F"], scaled["X"].T).T / T
        matrices = {
            name: (self.inputs if name == "X" else T)[:, None] * M * T / self.time ** _TIME_POWERS.get(name, 0)
            for name, M in scaled.items()
            if name != "bound"
        }
        return Solution(K, decay, alpha, Certificate(matrices, certificate.margin))


def _state_units(A: Array, B: Array) -> Array:
    """How far a unit input moves each state within about one unit of time."""
    first = balancing(np.abs(A))
    A, B = A / first[:, None] * first, B / first[:, None]
    shifted = A - (1 + max(np.linalg.eigvals(A).real.max(), 0)) * np.eye(len(A))
    B = B / np.maximum(np.linalg.norm(B, axis=0), 1e-300)
    reach = np.sqrt(np.abs(np.diag(scipy.linalg.solve_continuous_lyapunov(shifted, -B @ B.T))))
    return np.asarray(first * power_of_two(np.where(reach > 1e-14 * reach.max(), reach, reach.max())))


class Search:
    """Over the decay rate, and over alpha unless it is given. `best` is the fastest design so far."""

    def __init__(self, synthesis: Synthesis, alpha: float | None, track: Callable[[range], Iterable[int]]) -> None:
        self._synthesis, self._alpha, self._track = synthesis, alpha, track
        self.best: Solution | None = None
        self._failed_at = 0.0

    @property
    def in_doubt(self) -> bool:
        """Whether the solver failed at a faster decay than the best, which may therefore not be the limit."""
        return self._failed_at > (self.best.decay if self.best else 0)

    def _holds(self, decay: float, alpha: float) -> bool:
        try:
            certificate = self._synthesis.attempt(decay, alpha)
        except SolverFailure:
            self._failed_at = max(self._failed_at, decay)
            return False
        if certificate:
            self.best = self._synthesis.solution(decay, alpha, certificate)
        return certificate is not None

    def reach(self, decay: float) -> bool:
        """Try the usual alphas at this decay rate."""
        alphas = [self._alpha] if self._alpha else [share * self._synthesis.first_alpha for share in TRIAL_ALPHAS]
        return any(self._holds(decay, alpha) for alpha in alphas)

    def climb(self, enough: float = math.inf) -> None:
        """Raise the decay rate while some alpha near the last one allows it, and then take smaller steps."""
        slow = 0.01 * min(1 / self._synthesis.longest, 1 / self._synthesis.time)
        if not any(self.reach(decay) for decay in (min(slow, enough), min(slow, enough) / 100)):
            return
        rise, turn, sides = 3.0, 1.6, [0]
        for _ in self._track(range(MOST_SOLVES)):
            assert self.best
            if self.best.decay >= enough or rise < DECAY_PRECISION:
                return
            side = sides.pop(0)
            if self._holds(min(self.best.decay * (1 + rise), enough), self.best.alpha * turn**side):
                # Keep going the same way; the way back has just been left.
                sides = [0, side] if side else [0, *sides]
            elif not sides:
                rise /= 2.5
                turn = max(1 + (turn - 1) * 0.8, 1.15) if rise < 0.2 else turn
                sides = [0] if self._alpha or rise > 0.5 or rise < 0.01 else [0, 1, -1]
