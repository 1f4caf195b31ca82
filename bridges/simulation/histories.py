"""A history for equations in time, in any of the ways that users give one."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...numeric.errors import InputError
from ...numeric.simulation.nonlinear.implicit import Implicit
from ...numeric.simulation.nonlinear.prehistory import needing_history
from ...numeric.simulation.samples import Samples, as_samples
from ...numeric.simulation.survey import Timed
from ...symbolic.algebra.names import printable, spelled, unknown
from ...symbolic.algebra.numbers import to_float
from ...symbolic.models import Model
from .implicit_form import Label
from .inputs import as_timed, input_signal
from .wiring import Wiring, resting_values


class Histories:
    """`parts` give the past of the `labels`, in that order. `assumed` lists the variables that start from rest."""

    def __init__(self, given: Any, model: Model, wiring: Wiring, system: Implicit) -> None:
        self._model, self._wiring, self._system = model, wiring, system
        self.parts: list[Timed] = []
        self.labels: list[Label] = []
        self.assumed: dict[str, float] = {}
        if isinstance(given, Mapping):
            for key, value in given.items():
                self._add([self._label(key)], value)
        elif given is not None:
            self._add_whole(as_timed(given, model, "history"))
        named = {name for name, order in self.labels if not order}
        for name in needing_history(system, named):
            self._add([(name, 0)], self._resting(name))
        for name, _ in self.labels:
            if (name, 0) not in self.labels:
                raise InputError(f"the history gives a derivative of {printable(name, 40)}, but not its value")

    def _label(self, key: object) -> Label:
        text = re.sub(r"\(t\)$", "", str(key).strip()).replace("′", "'").replace("″", "''")
        name = spelled(text.rstrip("'"))
        if name not in self._wiring.owners:
            raise unknown("variable", key, self._wiring.owners)
        label = name, len(text) - len(text.rstrip("'"))
        if label[1] and label not in self._states and label not in self._delayed:
            raise InputError(f"the equations fix {printable(text, 40)} at the start, so it takes no history")
        return label

    @property
    def _states(self) -> list[Label]:
        rows = np.flatnonzero(self._system.depths)
        return [self._system.labels[row] for row in rows if self._system.labels[row][0] in self._wiring.owners]

    @property
    def _delayed(self) -> list[Label]:
        system = self._system
        return [system.labels[row] for row in system.sources[~system.is_current[: len(system.sources)]]]

    def _add(self, labels: list[Label], value: Any) -> None:
        name = f"history of {printable(labels[0][0], 40)}" if len(labels) == 1 else "history"
        self.parts.append(input_signal(value, name, len(labels), self._model))
        self.labels += labels

    def _add_whole(self, given: Any) -> None:
        """A value for each variable that needs one, or for those and their derivatives, or for every variable."""
        owners = list(self._wiring.owners)
        needed = [(name, 0) for name in needing_history(self._system, ()) if name in owners]
        states = sorted({*needed, *self._states}, key=lambda label: (label[1], owners.index(label[0])))
        choices = [needed, states, [(name, 0) for name in owners]]
        given = as_samples(given, "history", tuple(map(len, choices)))
        first = given.values[:, 0] if isinstance(given, Samples) else given(0.0) if callable(given) else given
        try:
            count = np.array(first, float).size
        except (TypeError, ValueError):
            raise InputError(
                "the history must be numbers, samples, a function of time, or a mapping from names"
            ) from None
        if count == 1 and (callable(given) or not np.ndim(given)) and len(needed) > 1:
            for label in needed:
                self._add([label], given)
            return
        if not (fitting := [labels for labels in choices if labels and len(labels) == count]):
            names = printable(", ".join(name + "'" * order for name, order in states or choices[2]), 120)
            raise InputError(f"the history has {count} entries, but the equations need {names}; give them by name")
        self._add(fitting[0], given)

    def _resting(self, name: str) -> float:
        owner, own = self._wiring.owners.get(name, (None, ""))
        if owner is None:
            return 0.0
        try:
            self.assumed[name] = to_float(resting_values(owner, [own])[own])
        except InputError as problem:
            raise InputError(
                f"{printable(name, 40)} needs a history, or an equilibrium to start from: {problem}"
            ) from None
        return self.assumed[name]
