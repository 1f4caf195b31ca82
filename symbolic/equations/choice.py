"""Which equilibrium an analysis uses: the given one or the only one, followed as the parameters move."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from ...numeric.errors import DelayKitError, InputError
from ..algebra.names import Expr, names_in, printable, symbol
from ..algebra.numbers import decimal, substitute, to_float
from ..algebra.quasi_polynomial import ZERO
from .branches import Branch
from .checking import solves
from .elimination import exactly
from .equilibria import Equilibria, Equilibrium, equilibria
from .newton import Residuals
from .tidying import tidied

NEAR = 1e-4  # relative; a given number this near an equilibrium stands for it, whatever its digits
ROUGHEST = 0.05  # and so does one that is right to its last digit, if that is this near
LISTED = 8


@dataclass(frozen=True)
class Rest:
    """The `steady` equations in the symbols of the `variables` and `inputs`, and what is `given` of their solution."""

    steady: tuple[Expr, ...]
    variables: tuple[str, ...]
    inputs: tuple[str, ...]
    given: Mapping[str, Expr]

    @property
    def signals(self) -> tuple[str, ...]:
        return self.variables + self.inputs

    @property
    def names(self) -> frozenset[str]:
        return names_in([*self.steady, *self.given.values()]) - set(self.signals)

    @property
    def held_inputs(self) -> dict[str, Expr]:
        return {name: self.given.get(name, ZERO) for name in self.inputs}

    def subs(self, values: Mapping[str, Expr]) -> Rest:
        values = {name: value for name, value in values.items() if name not in self.signals}
        steady = tuple(substitute(f, values) for f in self.steady)
        return replace(self, steady=steady, given=Equilibrium(self.given).subs(values))

    def all(self) -> Equilibria:
        """With the inputs at their given values, or else at 0."""
        return self.solved(self.held_inputs)

    def solved(self, known: Mapping[str, Expr]) -> Equilibria:
        if (key := frozenset(known.items())) not in self._solved:
            self._solved[key] = equilibria(self.steady, self.signals, known)
        return Equilibria.of(map(Equilibrium, self._solved[key]), self._solved[key].doubt)

    @cached_property
    def _solved(self) -> dict[frozenset[tuple[str, Expr]], Equilibria]:
        return {}

    def stated(self) -> Equilibrium | None:
        """The given point, if it is whole and exact."""
        known = {**self.held_inputs, **self.given}
        if len(known) == len(self.signals) and solves(self.steady, {symbol(x): v for x, v in known.items()}):
            return Equilibrium({name: known[name] for name in self.signals})
        return None

    def matching(self) -> Equilibria:
        """Those that agree with what is given: exactly, or to its digits, or for some other value of the inputs."""
        if point := self.stated():
            return Equilibria([point])
        found = self.solved({**self.held_inputs, **self.given})
        if found or self.given.keys() <= set(self.inputs):
            return found
        if not self.names:
            listed = [_member(point, self.given) for point in self.all()]
            if near := [p for p in listed if _agrees(self.given, p)] or self._settled():
                return Equilibria(near)
        return found if self.given.keys() >= set(self.inputs) else self.solved(self.given)

    def _settled(self) -> list[Equilibrium]:
        """The equilibrium beside a whole given point, which a search may have missed."""
        if not self.given.keys() >= set(self.variables) or names_in(self.given.values()):
            return []
        point = self.near({name: to_float(self.given[name]) for name in self.variables})
        return [point] if point and _agrees(self.given, point) else []

    def moving(self) -> tuple[list[Expr], list[Expr]]:
        """The equations with the inputs held, and their unknowns."""
        held = {symbol(name): value for name, value in self.held_inputs.items()}
        return [f.xreplace(held) for f in self.steady], [symbol(name) for name in self.variables]

    def near(self, start: Mapping[str, float]) -> Equilibrium | None:
        equations, unknowns = self.moving()
        point = Residuals(equations, unknowns).settled(np.array([[start[name] for name in self.variables]]))[0]
        found = np.isfinite(point).all() and exactly(equations, dict(zip(unknowns, point, strict=True)))
        return Equilibrium({x.name: tidied(found[x]) for x in unknowns} | self.held_inputs) if found else None

    def only(self) -> Equilibrium:
        """The one that is meant, or an error that lists them."""
        found = self.matching()
        if len(found) != 1:
            raise self.question(found)
        return found[0]

    def question(self, found: Equilibria) -> InputError:
        way = "with equilibrium=, linearize() or --equilibrium"
        if found:
            which = f" with {Equilibrium(self.given)}" if self.given else ""
            return InputError(f"the equilibria{which} are {_listing(found)}: choose one {way}")
        if self.given.keys() <= set(self.inputs):
            held = f" with {Equilibrium(self.held_inputs)}" if self.inputs else ""
            if found.complete:
                return InputError(f"the equations have no equilibrium{held}, so there is nothing to linearise about")
            return InputError(f"no equilibrium was found{held} ({found.doubt}): give one {way}")
        whatever = f" for all values of {printable(', '.join(sorted(self.names)), 60)}" if self.names else ""
        return InputError(
            f"{printable(Equilibrium(self.given), 150)} is no equilibrium{whatever}; they are: {_listing(self.all())}"
        )


def _listing(found: Equilibria) -> str:
    return printable(found.listing(LISTED), 700)


def _member(family: Equilibrium, given: Mapping[str, Expr]) -> Equilibrium:
    with suppress(InputError):
        return family.subs({name: given[name] for name in family.free if name in given})
    return family


def _agrees(given: Mapping[str, Expr], point: Equilibrium) -> bool:
    if not all(point[name].is_number and value.is_number for name, value in given.items()):
        return False
    scale = max(abs(float(value)) for value in point.values() if value.is_number)
    for name, value in given.items():
        typed, true = float(value), float(point[name])
        last_digit = 10.0 ** min(0, int(Decimal(repr(typed)).normalize().as_tuple().exponent))
        rounding = min(0.999 * last_digit, ROUGHEST * abs(true))
        if abs(typed - true) > max(NEAR * abs(true), rounding, 1e-12 * scale):
            return False
    return True


@dataclass(frozen=True)
class Start:
    """The equations as they were when all their names first had `values`."""

    rest: Rest
    values: Mapping[str, Expr]

    @cached_property
    def branch(self) -> Equilibrium | None:
        """The equilibrium that was meant then, as a function of those names."""
        with suppress(DelayKitError):
            return chosen(self.rest, self.values, None)
        return None


@dataclass(frozen=True)
class Origin:
    """A `start`, and what stands for each of its names `now`."""

    start: Start
    now: Mapping[str, Expr]

    def subs(self, values: Mapping[str, Expr]) -> Origin:
        return replace(self, now={name: substitute(value, values) for name, value in self.now.items()})

    def has_moved(self, values: Mapping[str, Expr]) -> bool:
        """Whether these values of today's names are all that it needs, and differ from the first."""
        end = self.subs(values).now
        return end != self.start.values and not names_in(end.values())

    def moved(self, values: Mapping[str, Expr]) -> Equilibrium | None:
        """Where its equilibrium is at these values of today's names; None if it has not moved or cannot be traced."""
        if not self.has_moved(values) or (branch := self.start.branch) is None:
            return None
        end = self.subs(values).now
        with suppress(InputError):
            point = Equilibrium({name: tidied(value) for name, value in branch.subs(end).items()})
            if solves(self.start.rest.subs(end).steady, {symbol(name): point[name] for name in point}):
                return point
        changed = Equilibrium({name: value for name, value in end.items() if value != self.start.values[name]})
        raise InputError(
            f"the equilibrium that was given ceases to exist on the way to {printable(changed, 100)}; give another"
        )


def chosen(rest: Rest, nominal: Mapping[str, Expr], origin: Origin | None) -> Equilibrium:
    """The equilibrium as a function of the names in `rest`. Their `nominal` values tell the branches apart."""
    if point := rest.stated():
        return point
    if not rest.names:
        return _at_numbers(rest, {}, origin)
    found = rest.matching()
    if len(found) == 1 and found.complete:
        return found[0]
    values = {name: nominal[name] for name in rest.names if name in nominal}
    if len(values) < len(rest.names):
        if len(found) > 1 or found.complete:
            raise rest.question(found)
        # With no formula for the others, arbitrary values show whether there are any.
        values = {name: decimal(1 + 0.25 * index) for index, name in enumerate(sorted(rest.names), 1)} | values
        if len(sample := rest.subs(values).matching()) != 1:
            raise rest.question(found)
        point = sample[0]
    else:
        point = _at_numbers(rest.subs(values), values, origin)
    return _through(rest, point, values, found)


def _at_numbers(rest: Rest, values: Mapping[str, Expr], origin: Origin | None) -> Equilibrium:
    if not (origin and rest.given.keys() - set(rest.inputs)):
        return rest.only()
    if len(exact := rest.solved({**rest.held_inputs, **rest.given})) == 1:
        return exact[0]
    return origin.moved(values) or rest.only()


def _among(found: Sequence[Equilibrium], point: Mapping[str, float], values: Mapping[str, Expr]) -> Equilibrium | None:
    """The one formula that gives `point` at these values."""
    wanted, matches = np.array(list(point.values())), []
    for candidate in found:
        with suppress(DelayKitError):
            numbers = [to_float(substitute(candidate[name], values)) for name in point]
            if np.allclose(numbers, wanted, 1e-7, 1e-12 * np.abs(wanted).max()):
                matches.append(candidate)
    return matches[0] if len(matches) == 1 else None


def _through(rest: Rest, point: Equilibrium, values: Mapping[str, Expr], found: Equilibria) -> Equilibrium:
    """The branch that passes through `point` at these values."""
    if point.free:
        raise rest.question(found)
    numbers = {name: to_float(value) for name, value in point.items()}
    if formula := _among(found, numbers, values) or _among(rest.all(), numbers, values):
        return formula
    if all(point[name] == substitute(value, values) for name, value in rest.held_inputs.items()):
        held, equations, names = rest.held_inputs, rest.moving()[0], rest.variables
    else:  # the inputs were solved for, so that the given variables stay where they are
        held = dict(rest.given)
        equations = [f.xreplace({symbol(name): value for name, value in held.items()}) for f in rest.steady]
        names = tuple(name for name in rest.signals if name not in held)
    start = {symbol(name): to_float(values[name]) for name in sorted(names_in(equations) - set(names))}
    branch = Branch.through(equations, {symbol(name): numbers[name] for name in names}, start)
    if branch is None:
        raise InputError(
            f"branches of equilibria meet at {printable(point, 150)}, so it cannot be followed as "
            f"{printable(', '.join(sorted(values)), 60)} changes: give it as a formula, or start from other values"
        )
    return Equilibrium({name: held[name] if name in held else branch[symbol(name)] for name in rest.signals})
