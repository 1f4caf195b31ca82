"""The past of an implicit system: what the user gave, and what the algebraic equations make of that."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np
import scipy

from ...arrays import Array
from ...errors import InputError
from ..history import SCAN_POINTS
from ..samples import Samples
from ..survey import Stacked, Survey
from ..trajectory import delays_at
from .implicit import Implicit, evaluated, finite

ITERATIONS, CONVERGED = 60, 1e-13
GUESSES = (0.0, 1.0, -1.0)
PIECES, POINTS = 16, 14  # of the quadrature over a history


class Prehistory:
    """`given` has the past of each (name, order) in `places`, and `resting` that of the inputs.

    Higher derivatives come from those, and a variable that is not named from its algebraic equation. `guesses` picks
    among the solutions of such an equation.
    """

    at_rest = False

    def __init__(
        self,
        system: Implicit,
        given: Stacked,
        places: Mapping[tuple[str, int], int],
        resting: Array,
        guesses: Mapping[str, float],
        until: float,
    ) -> None:
        self._system, self._given, self._places, self._resting = system, given, places, resting
        self._guesses, self._until = guesses, until
        self.survey: Survey | None = None
        self.edges = np.zeros(1)
        named = {name for name, _ in places}
        self._derived = np.array([system.labels[row][0] not in named for row in system.tops])
        self._blocks = _components(_links(system, self._derived)[0])
        self._constants: dict[int, Array] = {}

    def look_back(self, reach: float, tolerance: float, named: Sequence[float]) -> None:
        """Survey a history that is a function, from `reach` before the start and as far as algebraic equations add."""
        if not self._given.functions:
            return
        reach = max(
            [reach, *map(self._reach, np.flatnonzero(~self._system.is_current[: len(self._system.sources)]).tolist())]
        )
        starts = [float(-function.times[0]) for function in self._given.functions if isinstance(function, Samples)]
        reach = reach or min([self._until / 100, *starts])  # a slope at 0 needs some past
        with np.errstate(all="ignore"):
            self.survey = Survey(self._given, (-reach, 0.0), tolerance, named, SCAN_POINTS)
        self.edges = np.union1d(self.survey.edges, np.linspace(-reach, 0, PIECES + 1))

    def _reach(self, argument: int) -> float:
        system = self._system
        own = (
            system.taps[argument][0]
            if argument < len(system.taps)
            else system.windows[argument - len(system.taps)].high
        )
        variable = system.variables[system.sources[argument]]
        further = map(self._reach, self._outside(variable)) if self._derived[variable] else ()
        return (0.0 if callable(own) else own) + max(further, default=0.0)

    def _block(self, variable: int) -> Array:
        return np.flatnonzero(self._blocks == self._blocks[variable])

    def _outside(self, variable: int) -> list[int]:
        """The taps and windows that the block of this variable reads, but for its own unknowns."""
        system, block = self._system, self._block(variable)
        read = {place for k in block for place in system.equations[k].partials if place < len(system.sources)}
        return [place for place in read if system.variables[system.sources[place]] not in block]

    def signals(self, rows: Array, times: Array) -> Array:
        """[row, time], for times up to 0."""
        return np.array([self._row(row, times) for row in rows]).reshape(len(rows), len(times))

    def start(self) -> Array:
        """Each row at time 0. Those that the equations fix are only a first guess."""
        values = np.zeros(len(self._system.labels))
        for row, variable in enumerate(self._system.variables):
            if self._system.depths[row]:
                values[row] = self._row(row, np.zeros(1))[0]
            elif not self._system.orders[variable]:
                try:
                    values[row] = self._row(row, np.zeros(1))[0]
                except InputError:  # it may have a value only once the input is on
                    values[row] = 1.0
        return values

    def _row(self, row: int, times: Array) -> Array:
        if self._given.functions:
            return self._computed(row, times)
        if row not in self._constants:
            self._constants[row] = self._computed(row, np.zeros(1))
        return np.repeat(self._constants[row], len(times))

    def _computed(self, row: int, times: Array) -> Array:
        variable, (name, order) = self._system.variables[row], self._system.labels[row]
        if self._derived[variable]:
            return self._solved(variable, times)
        known = max(level for other, level in self._places if other == name and level <= order)
        place = self._places[name, known]
        if known == order:
            return np.asarray(self._given(times)[place])
        return self.survey.slopes(times, order - known)[place] if self.survey else np.zeros(len(times))

    def _argument(self, place: int, times: Array) -> Array:
        system = self._system
        if place < len(system.taps):
            delay, row = system.taps[place]
            return self._row(row, times - delays_at(delay, np.zeros(1)))
        window = system.windows[place - len(system.taps)]
        read = partial(self._row, window.row)
        return np.array([window.over(read, self.edges, time[None], 0.0, POINTS)[0] for time in times])

    def _solved(self, variable: int, times: Array) -> Array:
        """By Newton's method, together with the variables that form an algebraic loop with it."""
        system, block = self._system, self._block(variable)
        arguments = np.zeros((len(system.is_current), len(times)))
        arguments[len(system.sources) :] = self._resting[[entry for _, entry in system.input_taps], None]
        for place in self._outside(variable):
            arguments[place] = self._argument(place, times)
        lines = [system.equations[k] for k in block]
        own = [system.taps.index((0, system.tops[k])) for k in block]
        slopes = [line.partials.get(place, lambda _: 0.0) for line in lines for place in own]
        for guess in GUESSES:
            arguments[own] = [[self._guesses.get(system.label(row), guess)] for row in system.tops[block]]
            for _ in range(ITERATIONS):
                residuals = evaluated([line.value for line in lines], arguments)
                if (np.abs(residuals) <= CONVERGED * finite(evaluated([line.size for line in lines], arguments))).all():
                    return np.asarray(arguments[own[list(block).index(variable)]])
                matrices = finite(evaluated(slopes, arguments)).T.reshape(len(times), len(own), len(own))
                try:
                    arguments[own] -= np.linalg.solve(matrices, residuals.T[:, :, None])[:, :, 0].T
                except np.linalg.LinAlgError:
                    break
        name = system.label(system.tops[variable])
        raise InputError(f"the equation for {name} has no real solution on this history; give {name} one of its own")


def needing_history(system: Implicit, named: Collection[str]) -> list[str]:
    """The variables beside the `named` whose past no equation gives: they have a derivative, or feed their own past."""
    names = [system.labels[row][0] for row in system.tops]
    differential = {name for name, order in zip(names, system.orders, strict=True) if order}
    derived = np.array([name not in named and name not in differential for name in names])
    current, delayed = _links(system, derived)
    loops = _components(current | delayed)
    recurrent = {loops[first] for first, second in np.argwhere(delayed) if loops[first] == loops[second]}
    needing = (name for name, loop in zip(names, loops, strict=True) if name in differential or loop in recurrent)
    return [name for name in dict.fromkeys(needing) if name not in named]


def _links(system: Implicit, among: Array) -> Array:
    """Whether the equation of one of these variables reads another: [now or delayed, reader, read]."""
    links = np.zeros((2, len(among), len(among)), bool)
    readers, places = system.entries[:, system.entries[1] < len(system.sources)]
    links[1 - system.is_current[places], readers, system.variables[system.sources[places]]] = True
    return np.asarray(links & among & among[:, None])


def _components(links: Array) -> Array:
    return np.asarray(scipy.sparse.csgraph.connected_components(links, connection="strong")[1])
