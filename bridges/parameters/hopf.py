"""Where nonlinear equations begin to oscillate, whether softly or with a jump, and how large."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ...numeric.errors import DelayKitError, InputError, UndecidedError
from ...numeric.parameters.search import Point
from ...symbolic.algebra.names import Expr, names_in, printable, symbol
from ...symbolic.algebra.numbers import decimal, substitute
from ...symbolic.equations.equilibria import Equilibrium
from ...symbolic.models import Equations, as_model
from ...symbolic.parameters.hopf_digits import settled
from ...symbolic.parameters.normal_form import Expanded, NormalForm
from ...symbolic.parameters.small_orbit import orbit_fits
from ..result import Result, Rows, Table, cell, intervals_text
from ..spectrum.roots import roots
from .hopf_formulas import hopf_formulas, written_out
from .ranges import ParameterRange, parameter_range

ON_AXIS = 1e-9  # times the frequency; the ends of a range are known this well
BESIDE_AXIS = 1e-4  # times the frequency; a double root on the axis splits by less than this in rounding
SIDES = {1: "above", -1: "below"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Hopf(Result):
    """At `name` = `value`, written p0, a pair of roots crosses the imaginary axis at the `frequency` w.

    Beside it lies the orbit x = x0 + amplitude sqrt|p - p0| cos(w t + phase), with `amplitudes` and `phases` by
    variable. It is stable if `supercritical`. That is None, and there are no amplitudes, if the first `lyapunov`
    coefficient vanishes. `speed` is d(Re s)/dp, and `frequency_slope` is dw/dp along the orbits.
    `others` are the further ends of stability, as (value, frequency).

    While other names have no value, these are formulas that hold under the `condition`, and `supercritical` is an
    inequality unless that settles it.
    """

    name: str
    value: Any
    frequency: Any
    supercritical: Any
    amplitudes: dict[str, Any]
    phases: dict[str, Any]
    lyapunov: Any
    speed: Any
    frequency_slope: Any
    equilibrium: Equilibrium
    others: tuple[Point, ...] = ()
    condition: Expr = None
    note: str = ""
    _equations: Expanded
    _form: NormalForm
    _compact: Hopf | None = None  # with a symbol for a long value

    title = "Hopf point"
    derived = ("reason",)

    @cached_property
    def exact(self) -> Hopf | None:
        """The same point with SymPy numbers in place of floats, if it has a formula."""
        if self.condition is not None:
            return self
        try:
            found = _as_formulas(_as_equations(self.model), self.name, None)
        except DelayKitError:
            return None
        return found if math.isclose(float(found.value), self.value, rel_tol=ON_AXIS) else None

    @property
    def _is_linearised(self) -> bool:
        return False

    @property
    def local(self) -> str:
        near = f"{printable(self.name, 40)} near this value"
        return f"This is local: it holds for {near}, and near the equilibrium {printable(self.equilibrium, 300)}."

    @property
    def reason(self) -> str:
        if self.supercritical is None:
            if all(monomial.degree == 1 for row in self._equations.rows for monomial in row):
                return "The equations are linear up to third order, so nothing of that order limits the oscillation."
            return "The first Lyapunov coefficient vanishes, so terms of higher order decide, if any do; use simulate."
        if self.condition is not None:
            return (
                "The equilibrium is unstable on the side to which Re s grows. If the Lyapunov coefficient is "
                "negative a stable orbit lies on that side, and if positive an unstable one on the other; "
                "0 decides nothing."
            )
        lost = 1 if self.speed > 0 else -1
        start = f"The equilibrium is unstable just {SIDES[lost]} this value"
        if self.supercritical:
            return f"{start}, where a stable oscillation grows softly from it."
        return f"{start}, and is left with a jump. Just {SIDES[-lost]}, an unstable orbit bounds what returns to it."

    def _rows(self) -> Rows:
        kinds = {True: "supercritical (soft)", False: "subcritical (hard)", None: "undecided"}
        others = [f"{cell(value)} ({_passage(frequency)})" for value, frequency in self.others[:4]]
        others += [f"{len(self.others) - 4} more"] * (len(self.others) > 4)
        shown = self._compact or self
        return [
            (printable(self.name), self.value),
            ("if", None if self.condition is sympy.true else self.condition),
            ("frequency", self.frequency),
            ("kind", kinds[shown.supercritical])
            if shown.supercritical in kinds
            else ("supercritical if", shown.supercritical),
            ("reason", self.reason),
            (f"d(Re s)/d{printable(self.name)}", shown.speed),
            ("Lyapunov coefficient", shown.lyapunov),
            ("orbit", self._orbit if self.amplitudes else None),
            ("stability also changes at", ", ".join(others) or None),
            ("note", self.note or None),
        ]

    @property
    def _orbit(self) -> str:
        p = printable(self.name, 40)
        return f"amplitude*sqrt|{p} - {p}_0|*cos(frequency*t + phase), about the equilibrium"

    def _table(self) -> Table:
        shown = self._compact or self
        return ("variable", "amplitude", "phase"), [(x, size, shown.phases[x]) for x, size in shown.amplitudes.items()]


def _passage(frequency: float) -> str:
    ways = {0: "a real root passes through 0", math.inf: "roots pass through infinity"}
    return ways.get(frequency, f"a pair crosses at frequency {cell(frequency)}")


def hopf(equations: object, name: str, within: Any = None, *, assume: object = None) -> Hopf:
    """Where an equilibrium loses stability to an oscillation as `name` varies, and the orbit that is born there.

    Of several such points it takes the first from 0 up, or one that bounds the model's own value, or one `within`.
    While other names have no value it gives formulas; `assume` is then as in `stability_conditions`.

    >>> found = hopf(Equations("x' = x (1 - x(t - tau))", equilibrium=1), "tau")
    >>> round(found.value, 6), found.supercritical, round(found.amplitudes["x"], 6)
    (1.570796, True, 2.32107)
    """
    model, name = _as_equations(equations).recalling(name)
    assert isinstance(model, Equations)
    given = model.without_values([name])
    if free := sorted(given.resolved().names - {name}):
        if within is not None:
            raise InputError(f"within= needs numbers, and {printable(free[0], 40)} has no value; formulas take assume=")
        return _as_formulas(given, name, assume)
    if assume is not None:
        raise InputError("assume= is for formulas, and every other name has a value; use within=")
    own = model.value_of(name)
    return _at_numbers(given, name, within, float(own) if own.is_number else None)


def _as_equations(source: object) -> Equations:
    model = as_model(source)
    if not isinstance(model, Equations):
        raise InputError(
            "hopf needs nonlinear equations in time, such as x' = x (1 - x(t - tau)), with any controller written "
            "as one of them; for a linear model use parameter_range"
        )
    if model.deflated:
        raise UndecidedError(
            "a root stays at 0, so the equilibria form a family and the Hopf theorem does not apply; "
            "eliminate one variable, by what is conserved or by taking differences"
        )
    return model


def _as_formulas(given: Equations, name: str, assume: object) -> Hopf:
    fields, symbols = hopf_formulas(given, name, assume)
    compact = Hopf(model=given, evidence="proved", name=name, **fields)
    if not symbols:
        return compact
    return replace(compact, _compact=compact, **{key: written_out(item, symbols) for key, item in fields.items()})


def _at_numbers(given: Equations, name: str, within: Any, own: float | None) -> Hopf:
    fixed = given.resolved()
    equations = Expanded.of(fixed)
    stable = parameter_range(given, name, within)
    ends = _ends(stable)
    value, frequency = first = _chosen(stable, ends, own)
    _require_lone_pair(fixed, name, value, frequency)
    try:
        value, frequency, form, precise = settled(equations, symbol(name), value, frequency)
    except ZeroDivisionError:
        raise _crowded(name, value, "0, the same pair again or its double") from None
    cubic, speed = form.cubic, form.mode.speed
    shape = dict(zip(fixed.variables, form.mode.right, strict=True)) if cubic.real else {}
    is_confirmed = not cubic.real or orbit_fits(fixed, equations, precise)
    doubt = "Putting the orbit into the equations did not confirm the Lyapunov coefficient." * (not is_confirmed)
    return Hopf(
        model=given,
        evidence="checked" if is_confirmed and stable.evidence != "estimated" else "estimated",
        name=name,
        value=value,
        frequency=frequency,
        supercritical=cubic.real < 0 if cubic.real else None,
        amplitudes={x: 2 * abs(q) * math.sqrt(abs(speed.real / cubic.real)) for x, q in shape.items()},
        phases={x: cmath.phase(q) for x, q in shape.items()},
        lyapunov=cubic.real / frequency,
        speed=speed.real,
        frequency_slope=speed.imag - speed.real * cubic.imag / cubic.real if cubic.real else None,
        equilibrium=Equilibrium({x: _rest(equations.point[x], name, value) for x in fixed.variables}),
        others=tuple(end for end in ends if end != first),
        note=" ".join(filter(None, [stable.note * (stable.evidence == "estimated"), doubt])),
        _equations=equations,
        _form=form,
    )


def _rest(x: Expr, name: str, value: float) -> Expr:
    return decimal(f"{float(substitute(x, {name: decimal(value)})):.12g}") if name in names_in([x]) else x


def _ends(stable: ParameterRange) -> list[Point]:
    edges = sorted({end for interval in stable.intervals for end in interval})
    return [(end, frequency) for end in edges if (frequency := stable.frequency_at(end)) is not None]


def _chosen(stable: ParameterRange, ends: list[Point], own: float | None) -> Point:
    pairs = [end for end in ends if 0 < end[1] < math.inf]
    if not pairs:
        raise _no_hopf(stable, ends)
    if own is None:
        return min(pairs, key=lambda end: (end[0] < 0, abs(end[0])))
    around = [end for low, high in stable.intervals if low < own < high for end in pairs if end[0] in (low, high)]
    return min(around or pairs, key=lambda end: abs(end[0] - own))


def _no_hopf(stable: ParameterRange, ends: list[Point]) -> InputError:
    p = printable(stable.name, 40)
    if ends:
        why = " and ".join(f"at {p} = {cell(value)} {_passage(frequency)}" for value, frequency in ends[:4])
        why = f"stability changes without an oscillation of finite frequency, since {why}"
    elif stable.intervals:
        why = f"the equilibrium is stable for {p} in {intervals_text(stable.intervals)}, and no root crosses"
    else:
        why = f"the linearisation is stable for no {p} in {intervals_text([stable.within])}, so none is lost"
    return InputError(f"there is no Hopf point in {p}: {why}. {stable.note}".rstrip(". "))


def _require_lone_pair(model: Equations, name: str, value: float, frequency: float) -> None:
    """The normal form describes the motion only if all other roots decay."""
    there = model.subs({name: value})
    longest = max(float(delay) for delay in there.delays)
    found = roots(there, right_of=-BESIDE_AXIS * min(frequency, 1 / longest if longest else math.inf))
    pair = np.abs(np.abs(found.values.imag) + 1j * found.values.real - frequency) < BESIDE_AXIS * frequency
    if found.multiplicities[pair].sum() > 2:
        raise _crowded(name, value, "the same pair again, as in a symmetric network,")
    others = found.values[~pair & (found.values.real > -ON_AXIS * frequency) & (found.values.imag >= 0)]
    if len(others):
        other = float(others[0].imag)
        second = f"a second pair, at {cell(other / frequency)} times the frequency,"
        raise _crowded(name, value, second if other else "the root 0")


def _crowded(name: str, value: float, what: str) -> UndecidedError:
    return UndecidedError(
        f"at {printable(name, 40)} = {cell(value)} a pair of roots is on the imaginary axis, and {what} is there too: "
        "the modes interact, and the normal form of one pair does not decide. Change another parameter, or simulate"
    )
