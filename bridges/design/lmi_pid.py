"""PID by linear matrix inequalities (Gontijo, Souza and Araujo)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.design.gain_synthesis import Search, Solution, Synthesis
from ...numeric.design.inequalities import Certificate
from ...numeric.design.overflow import within_range
from ...numeric.errors import DelayKitWarning, DesignError, InputError, UndecidedError
from ...symbolic.algebra.names import counted
from ...symbolic.matrices.entries import Entries
from ...symbolic.models import PID, Feedback, Model, SecondOrder, feedback
from ...symbolic.notation.inputs import as_nonnegative, as_positive
from ..lowering.numeric_form import with_numbers
from ..progress import tracked
from ..result import Rows
from .base import Design, verified_abscissa
from .plants import numeric_matrices, read_plant, require_stabilisable, with_all_states

CHECKED_DELAYS = 5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LmiPid(Design):
    """Every response decays at least as exp(-`decay` t), for any delay within `variation` of `delay`.

    `worst_abscissa` is the largest over the plants and over constant delays across that range. The
    `certificate` holds the matrices of theorem 1 for the state [z; z'; integral of U z] and u = +K x.
    """

    decay: float
    alpha: float
    delay: float
    variation: float
    worst_abscissa: float
    certificate: Certificate

    title = "PID by LMI"

    def with_delay(self, delay: object) -> Feedback:
        """The closed loop with another delay, which may be a function of time."""
        assert isinstance(self.closed_loop, Feedback)
        assert isinstance(self.controller, PID)
        return feedback(self.closed_loop.plant, PID(*self.controller.parts[0][:3], delay=delay))

    def _rows(self) -> Rows:
        delays = f"{self.delay - self.variation:g} to {self.delay + self.variation:g}"
        return [
            *super()._rows(),
            ("delays", delays),
            ("worst abscissa", self.worst_abscissa),
            ("certified decay", self.decay),
            ("alpha", self.alpha),
        ]


@within_range("the design")
def lmi_pid(
    plant: object,
    delay: float,
    variation: float = 0,
    decay: float | None = None,
    integrate: Any = None,
    alpha: float | None = None,
    *,
    max_gain: float | None = None,
) -> LmiPid:
    """Gains with a certified decay rate under any delay in [delay - variation, delay + variation].

    `plant` is a structure, whose coordinates are all fed back; a state space, whose states are; or a list of
    either, the vertices of an uncertain model. `integrate` picks what gets integral action: the paper's matrix U,
    or a list of indices from 0. Without `decay` the largest is found, and without `alpha` that is searched.
    `max_gain` bounds the norm of [kp, kd, ki].
    """
    given = [with_numbers(read_plant(item)) for item in (plant if isinstance(plant, (list, tuple)) else [plant])]
    tau, mu = as_positive(delay, "delay"), as_nonnegative(variation, "variation")
    if mu > tau:
        raise InputError(f"the variation {mu:g} exceeds the delay {tau:g}, so the delay could be negative")
    decay, alpha, max_gain = (
        None if value is None else as_positive(value, name)
        for name, value in (("decay", decay), ("alpha", alpha), ("max_gain", max_gain))
    )
    systems = [with_all_states(item) for item in given]
    plants = [
        SecondOrder(*(p.matrices[name] for name in "MCKB")) if isinstance(p, SecondOrder) else system
        for p, system in zip(given, systems, strict=True)
    ]
    if len({(type(p), p.inputs, p.outputs) for p in plants}) != 1:
        raise InputError("the plants must be of one kind and one size, and there must be at least one")
    U = _selection(integrate, plants[0].outputs, plants[0].inputs)
    limits.require(
        5 * (systems[0].states + len(U)), limits.LMI_ROWS, "rows in the LMI", "reduce the model, or use design.nyquist"
    )
    vertices = [_augmented(*numeric_matrices(system), U, decay or 0) for system in systems]

    search = Search(
        Synthesis(vertices, tau, mu, decay, max_gain), alpha, lambda steps: tracked(steps, len(steps), "LMI")
    )
    if decay is None:
        search.climb()
    elif not search.reach(decay):
        search.climb(decay)
    best = search.best and _verified(given[0], plants, U, search.best, tau, mu)
    if search.in_doubt:
        reached = f"a decay rate of {best.decay:.4g} is certified" if best else "nothing is certified"
        doubt = f"the LMI solver failed on some trials, so {reached}, though more may be possible"
        if best is None or decay is not None:
            raise UndecidedError(f"{doubt}; rescale the plant, or try another alpha")
        warnings.warn(doubt, DelayKitWarning, stacklevel=3)
    if best is None:
        raise DesignError(
            "the LMI certifies no stabilising gains; try a smaller variation, fewer integrators or another alpha"
        )
    if decay is not None and best.decay < decay:
        raise DesignError(
            f"the decay rate {decay:g} cannot be certified; the best that was reached is {best.decay:.4g}", best
        )
    return best


def _selection(integrate: Any, size: int, inputs: int) -> Array:
    """U. A flat list is indices, unless it can only be a row of zeros and ones."""
    if integrate is None or (hasattr(integrate, "__len__") and not len(integrate)):
        return np.zeros((0, size))
    U = Entries.read(integrate, "integrate").numeric()
    if len(U) == 1 and not isinstance(integrate, str) and np.ndim(integrate) < 2:
        picks = U[0]
        are_indices = set(picks) <= set(range(size)) and len(set(picks)) == len(picks)
        is_row = len(picks) == size and set(picks) <= {0, 1} and picks.any()
        if is_row and are_indices and len(picks) <= inputs and picks[0] == 1:
            raise InputError("integrate has two readings: write the row as [[1, 0]], or the indices as [0, 1]")
        if are_indices and (len(picks) <= inputs or not is_row):
            U = np.eye(size)[picks.astype(int)]
    if U.shape[1] != size or np.linalg.matrix_rank(U) < len(U):
        raise InputError(
            f"integrate must list distinct indices from 0 to {size - 1}, "
            f"or be a matrix with {size} columns and independent rows"
        )
    if len(U) > inputs:
        raise InputError(
            f"{counted(len(U), 'integrator')} cannot be controlled by "
            f"{counted(inputs, 'input')}; integrate fewer coordinates"
        )
    return U


def _augmented(A: Array, B: Array, U: Array, decay: float) -> tuple[Array, Array]:
    require_stabilisable(A, B, decay)
    A, B = np.pad(A, (0, len(U))), np.pad(B, ((0, len(U)), (0, 0)))
    A[len(A) - len(U) :, : U.shape[1]] = U
    try:
        require_stabilisable(A, B)
    except InputError:
        raise InputError(
            "an integrator is uncontrollable: no constant input holds those coordinates at a set point"
        ) from None
    return A, B


def _verified(given: Model, plants: list[Any], U: Array, solution: Solution, tau: float, mu: float) -> LmiPid:
    size, K = U.shape[1], -solution.K
    states = K.shape[1] - len(U)
    gains = K[:, :size], K[:, states:] @ U, K[:, size:states] if states > size else None
    delays = np.unique(np.linspace(tau - mu, tau + mu, CHECKED_DELAYS))
    worst = max(
        verified_abscissa(feedback(plant, PID(*gains, delay=d)), "the LMI's solution")
        for plant in plants
        for d in delays
    )
    if worst > -solution.decay:
        raise DesignError(
            f"the LMI's gains decay only at the rate {-worst:.4g} on the true system, short of {solution.decay:.4g}"
        )
    loop = feedback(plants[0], PID(*gains, delay=tau))
    return LmiPid(
        model=given,
        evidence="checked",
        controller=loop.controller,
        closed_loop=loop,
        abscissa=verified_abscissa(loop, "the LMI's solution"),
        decay=solution.decay,
        alpha=solution.alpha,
        delay=tau,
        variation=mu,
        worst_abscissa=worst,
        certificate=solution.certificate,
    )
