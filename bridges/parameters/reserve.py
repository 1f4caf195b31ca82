"""A reserve of gain, phase or decay, and the tests by which a stable model is found to keep it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.parameters.nyquist_path import Loops, Meetings, meetings
from ...symbolic.algebra.names import Expr, fresh
from ...symbolic.algebra.numbers import decimal
from ...symbolic.models import PID, Feedback, Model, feedback
from ...symbolic.models.connections import series
from ...symbolic.models.warped import warped
from ...symbolic.notation.inputs import as_nonnegative, as_positive
from ..frequency.margins import margins
from ..lowering.numeric_form import from_receptance, quick_equation
from ..lowering.scalar_family import ScalarFamily
from ..result import cell

Limit: TypeAlias = Literal["stability", "gain_margin", "phase_margin", "decay"]
WORDS = {"stability": "stability", "gain_margin": "gain margin", "phase_margin": "phase margin", "decay": "decay rate"}


@dataclass(frozen=True)
class Reserve:
    """Stable for every factor of the loop gain from 1 to `gain_margin`; for every further lag up to `phase_margin`
    degrees; and with every root left of -`decay`. Each holds on its own.
    """

    gain_margin: float = 1.0
    phase_margin: float = 0.0
    decay: float = 0.0

    @staticmethod
    def of(model: Model, gain_margin: Any, phase_margin: Any, decay: Any) -> Reserve | None:
        """From a user's arguments. None if they ask for no more than stability."""
        reserve = Reserve(
            1.0 if gain_margin is None else as_positive(gain_margin, "gain_margin, a factor and not decibels,"),
            0.0 if phase_margin is None else as_nonnegative(phase_margin, "phase_margin"),
            0.0 if decay is None else as_nonnegative(decay, "decay, the rate a in exp(-a t),"),
        )
        if reserve.phase_margin >= 180:
            raise InputError(f"phase_margin is in degrees and must be below 180, not {reserve.phase_margin:g}")
        if not isinstance(model, Feedback) and (gain_margin is not None or phase_margin is not None):
            raise InputError(
                f"a {'phase' if gain_margin is None else 'gain'} margin needs a loop, and this model does not say "
                "where to break one: give feedback(plant, controller), or the open loop with --close. "
                "A decay rate needs none"
            )
        if reserve.decay and from_receptance(model):
            raise InputError(
                "a decay rate needs the plant off the imaginary axis, as a model: fit one to the receptance, "
                "or ask for a gain margin or a phase margin"
            )
        return reserve if reserve != Reserve() else None

    def __str__(self) -> str:
        parts = [f"gain margin {cell(self.gain_margin)}"] * (self.gain_margin != 1)
        parts += [f"phase margin {cell(self.phase_margin)} degrees"] * bool(self.phase_margin)
        return ", ".join(parts + [f"decay rate {cell(self.decay)}"] * bool(self.decay))

    def described(self, model: Model) -> str:
        is_several = isinstance(model, Feedback) and model.parts[0].inputs > 1 and self != Reserve(decay=self.decay)
        return f"{self}{'; at one input at a time' * is_several}"

    def ends(self, model: Model, names: Sequence[str]) -> list[End]:
        """The models that must be stable too. `model` has all its values put in, but for `names`."""
        found = []
        if self.gain_margin != 1:
            assert isinstance(model, Feedback)
            found += [End("gain_margin", each) for each in _scaled(model, decimal(repr(self.gain_margin)))]
        if self.decay:
            small = quick_equation(model) if ScalarFamily.of(model, names) else None
            found.append(End("decay", warped(small or model, rate=decimal(repr(self.decay)))))
        return found

    def paths(self, model: Model, names: Sequence[str]) -> list[Path]:
        """The ways to the margins, on which no root may reach the axis."""
        ends: dict[Limit, complex] = {
            "gain_margin": complex(-math.log(self.gain_margin)),
            "phase_margin": 1j * math.radians(self.phase_margin),
        }
        if not any(ends.values()):
            return []
        assert isinstance(model, Feedback)
        gain = fresh("gain", model.names)
        families = [ScalarFamily.of(each, [*names, gain.name]) for each in _scaled(model, gain)]
        return [
            Path(limit, end, model, tuple(names), family)
            for limit, end in ends.items()
            if end
            for family in (families if all(families) else [None])
        ]


class End(NamedTuple):
    limit: Limit
    model: Model


class Path(NamedTuple):
    """The way to one margin. `family` is D + gain N at one input; a large or measured loop has none."""

    limit: Limit
    end: complex
    model: Feedback
    names: tuple[str, ...]
    family: ScalarFamily | None

    @property
    def is_alone(self) -> bool:
        """Whether the loop has no other input."""
        return self.model.parts[0].inputs == 1

    def loops(self, *values: Array) -> Loops:
        assert self.family
        (delays, D), (_, whole) = (self.family.tables([*values, np.full(len(values[0]), g)]) for g in (0.0, 2.0**40))
        return Loops(delays, (whole - D) / 2.0**40, D)

    def met(self, *values: Array) -> Meetings:
        """At points where the closed loop is stable, and so is the model at the end of the way."""
        if self.family:
            return meetings(self.loops(*values), self.end, self.family.divisor.degree)
        found = np.array([self.met_by_margins(point) for point in zip(*values, strict=True)], float)
        return Meetings(found, np.full(len(found), np.inf))

    def met_by_margins(self, point: Sequence[float]) -> float:
        """The frequency of a crossover that lacks the margin, at any input; NaN if none does."""
        found = margins(self.model.subs(dict(zip(self.names, map(float, point), strict=True))))
        if self.end.imag:
            short = [(degrees % 360, w) for w, degrees in found.phase_margins]
            short = [pair for pair in short if pair[0] <= math.degrees(self.end.imag)]
        else:
            short = [(math.log(ratio) / -self.end.real, w) for w, ratio in found.gain_margins]
            short = [pair for pair in short if 0 <= pair[0] <= 1]
        return max(short)[1] if short else math.nan if found.stable else 0.0


def _scaled(model: Feedback, gain: Expr) -> list[Model]:
    """The closed loop with `gain` at one input of the plant, for each input."""
    plant, controller = model.parts
    count = plant.inputs
    factors = [sympy.diag(*(gain if k == channel else 1 for k in range(count))) for channel in range(count)]
    changed = [series(gain if count == 1 else PID(kp=factor), controller) for factor in factors]
    return [feedback(plant, each).deflated_by(model.deflated) for each in changed]
