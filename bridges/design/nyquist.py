"""Design for a sensitivity peak (Dantas, Dorea and Araujo 2020)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.design.gain_search import MOST_PADE, TOO_SENSITIVE, GainSearch
from ...numeric.design.overflow import within_range
from ...numeric.errors import DesignError, InputError
from ...numeric.forms.minimal import minimal
from ...numeric.forms.realization import realize
from ...symbolic.algebra.names import unknown
from ...symbolic.models import PID, Feedback, Model, Receptance, SecondOrder, feedback
from ...symbolic.models.connections import Connection
from ...symbolic.notation.inputs import as_float, as_nonnegative, as_whole
from ..frequency.margins import Margins, margins
from ..interop.to_control import pade_state_space
from ..lowering.numeric_form import characteristic_function, longest_path, system_matrix, transfer_of, with_numbers
from ..progress import tracked
from ..result import Rows
from ..spectrum.roots import roots
from .base import Design
from .plants import has_delays, read_plant, require_stabilisable, split_dead_time

IMPROPER = "the plant must be strictly proper, or any delay makes its loop neutral"
OBJECTIVES = ("decay", "tangent")
ROUNDS, REPAIRS = 10, 5
DETUNING = 0.8
FAR = 1e3 * (1 + np.sqrt(np.arange(2, 40)) % 1)  # times the fastest rate: where the response has its final slope
ROOM = 2e-4  # the search keeps this share of Ms in hand, for what lies between the points of its grid


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class NyquistDesign(Design):
    """`ms` is the true peak of the sensitivity, from the same search that gives the `margins`."""

    ms: float
    margins: Margins
    objective: str

    title = "Design for a sensitivity peak"

    def _rows(self) -> Rows:
        found = self.margins
        note = f"{found.reason} {found.note}".strip() if self.evidence == "estimated" else None
        return [
            *super()._rows(),
            ("Ms", self.ms),
            ("gain margin", found.gain_margin),
            ("phase margin", found.phase_margin),
            ("note", note),
        ]


@within_range("the design")
def nyquist(plant: object, delay: float, ms: float, objective: str = "decay", seed: int = 0) -> NyquistDesign:
    """Gains for u = -(kp y + kd y')(t - delay) whose sensitivity peak is at most `ms`.

    "decay" finds the fastest decay, and "tangent" makes the Nyquist curve touch the Ms circle, as near its point
    on the real axis as it can (equations 15 to 17). A plant whose output has no derivative free of the input,
    such as a state space with all its states measured, gets kp alone. The plant may have delays and holds of its own.
    """
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    given = with_numbers(read_plant(plant, delayed=True))
    tau, bound = as_nonnegative(delay, "delay"), as_float(ms, "ms")
    if bound <= 1:
        raise InputError(f"ms must exceed 1, since the sensitivity tends to 1 at high frequency; it is {bound:g}")
    generator = np.random.default_rng(as_whole(seed, "seed", 0))
    undelayed, dead_time = split_dead_time(given)
    search = _search_for(undelayed, tau + dead_time)
    members = search.population(4 * min(8 + 2 * search.shape[0] * search.shape[1], 30), generator)
    target, rounds, best = bound * (1 - ROOM * min(1, 10 * (bound - 1))), ROUNDS, None
    if objective == "tangent":  # the fastest curves often touch the circle already, so some join the start
        fast = search.evolve(members, partial(search.costs, ms=target, tangent=False), generator, range(ROUNDS // 2))
        members[::3] = fast[: len(members[::3])]
    for repair in range(REPAIRS):
        cost = partial(search.costs, ms=target, tangent=objective == "tangent")
        members = search.evolve(members, cost, generator, tracked(range(rounds), rounds, "search"))
        best = margins(loop := _closed(given, tau, search, members[0]))
        if best.stable and best.ms <= bound:
            return _design(given, loop, best, objective)
        if cost(members[:1])[0] >= TOO_SENSITIVE:
            if repair or search.poles.real.max() >= 0:
                break
            members = search.shrunk(search.population(len(members), generator), target)
            continue
        # The grid missed a peak. It gains that neighbourhood, and the population is spread to move off it.
        search.look_at(
            min(best.ms_frequency, best.frequency_limit) * (1 + np.array([0, -1e-2, -3e-3, -5e-4, 5e-4, 3e-3, 1e-2]))
            + 1e-300
        )
        spread = 0.01 * 2**repair
        members = members * (
            1 - spread * generator.uniform(size=(len(members), 1)) + spread / 3 * generator.normal(size=members.shape)
        )
        target, rounds = target * (1 - ROOM * repair * min(1, 10 * (bound - 1))), 2
    # Where data and their fit disagree, or no grid settles, a stable plant still bears a smaller gain.
    for share in DETUNING ** np.arange(1, 40) if search.poles.real.max() < 0 else ():
        best = margins(loop := _closed(given, tau, search, share * members[0]))
        if best.stable and best.ms <= bound and search.abscissas(share * members[:1])[0] < 0:
            return _design(given, loop, best, objective)
    assert best
    reached = f"the least peak reached is {best.ms:.4g}" if best.stable else "no stabilising gains were found"
    raise DesignError(f"no gains keep the sensitivity peak within {bound:g} at this delay; {reached}", best)


def _search_for(plant: Model, delay: float) -> GainSearch:
    if has_delays(plant):
        return _search_with_delays(plant, delay)
    source = plant.fit().system if isinstance(plant, Receptance) else plant
    system = system_matrix(source.description())
    core = realize(system).core
    if not len(core.A) or (core.D.any() and not isinstance(source, (SecondOrder, Connection, Receptance))):
        raise InputError(IMPROPER)
    A, B, C = _states(*core[:3], system.removed)
    derivative = not core.D.any() and (
        isinstance(plant, Receptance) or np.abs(C @ B).max() <= 1e-12 * (np.abs(C) @ np.abs(B)).max()
    )
    if not (isinstance(plant, Receptance) and (data := plant.data)):
        return GainSearch(A, B, C, delay, bool(derivative))
    search = GainSearch(A, B, C, delay, True, lambda w: data.at(1j * w) * (w <= data.frequencies[-1])[:, None, None])
    search.look_at(data.frequencies[:: -(-len(data.frequencies) // 2000)])
    return search


def _search_with_delays(plant: Model, delay: float) -> GainSearch:
    """Candidates are ranked on the true response, and by the poles that they give to a rational approximation."""
    removed, lag, H = system_matrix(plant.description()).removed, longest_path(plant), transfer_of(plant)
    rates = np.abs(characteristic_function(plant).landmarks())
    fastest = max(rates.max(initial=0), 1 / lag)
    near, far = (np.abs(H(1j * fastest * FAR * step)).max(axis=0) for step in (1, 1e3))
    if (far > 0.1 * near).any():
        raise InputError(IMPROPER)
    # A removed root cancels only as closely as the approximant matches the delay there.
    order = 5 + math.ceil(lag * max(0.6 * fastest, *(2 * abs(root) for root in (0, *removed))))
    A, B, C = pade_state_space(plant, min(order, MOST_PADE))[:3]
    A, B, C = _states(A, B, C, removed)
    derivative = bool((far <= 1e-4 * near).all())
    return GainSearch(A, B, C, delay, derivative, lambda w: H(1j * w), own=(lag, rates.max(initial=0)))


def _states(A: Array, B: Array, C: Array, removed: tuple[complex, ...]) -> tuple[Array, Array, Array]:
    """Without the modes that are none. A true one that no gain moves must be stable."""
    limits.require(len(A), limits.SEARCH_STATES, "states in a search for gains", "reduce the model to its lower modes")
    require_stabilisable(A, B, spared=removed)
    require_stabilisable(A.T, C.T, reach="unobservable", spared=removed)
    return minimal(A, B, C) if removed else (A, B, C)


def _closed(plant: Model, delay: float, search: GainSearch, gains: Array) -> Feedback:
    kp, kd = np.hsplit(gains.reshape(search.shape), 2) if search.derivative else (gains.reshape(search.shape), None)
    return feedback(plant, PID(kp=kp, kd=kd, delay=delay))


def _design(plant: Model, loop: Feedback, found: Margins, objective: str) -> NyquistDesign:
    abscissa = roots(loop).abscissa
    if abscissa >= 0:
        raise DesignError(
            f"the data call the best loop stable, but their fit gives it the abscissa {abscissa:.4g}", found
        )
    return NyquistDesign(
        model=plant,
        evidence=found.evidence,
        controller=loop.controller,
        closed_loop=loop,
        abscissa=abscissa,
        ms=found.ms,
        margins=found,
        objective=objective,
    )
