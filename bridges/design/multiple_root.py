"""Gains that merge roots into one real root of high multiplicity, as formulas in the delay and the plant."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy

from ...numeric import limits
from ...numeric.design.overflow import within_range
from ...numeric.errors import DelayKitWarning, DesignError, InputError
from ...symbolic.algebra.names import Expr, fresh, names_in, printable, symbol
from ...symbolic.algebra.numbers import substitute
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.design.branches import Arrival, Branch, Zero, ordinal, under_one_root
from ...symbolic.design.wronskian import at, eliminate
from ...symbolic.formulas.facts import Facts
from ...symbolic.formulas.presenter import presented
from ...symbolic.models import Feedback, Model, QuasiPolynomial
from ...symbolic.models.scalar import exact_equation, require_not_advanced
from ...symbolic.notation.inputs import as_scalar, as_whole, reading
from ...symbolic.notation.plain_text import quasi_text, to_text
from ..formulas.conditions import SYMBOLIC_SECONDS, read_assumptions, with_facts
from ..lowering.numeric_form import closed_system
from ..lowering.unknown_delay import UnknownDelay, decay_rates
from ..result import Rows, cell
from .base import Design
from .dominance import Count, count, rounded
from .root_choice import Choice, chosen_root, highest_root, with_delay

UNCOUNTED = "Whether this root is the rightmost takes a count: give every name a value."
LEVEL = "Other roots have the same real part, to within rounding."
FRAGILE = "The difference part is not strongly stable: an arbitrarily small change of the delays upsets it."


@dataclass(frozen=True)
class Critical:
    """The `value` of the delay `tau`, which is `now` in the model, at which the zero of `branch` reaches 0."""

    tau: Expr
    now: Expr
    branch: Branch
    value: Expr


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MultipleRoot(Design):
    """With these `values`, `root` is a root of this `multiplicity`, wherever `assumptions` and `condition` hold.

    While names remain, these are SymPy formulas, `dominant` and `stable` are None, and `abscissa` is NaN. Otherwise
    they are floats, and `exact` and `exact_root` hold the formulas. At `critical_delay` the root reaches 0; it is
    infinite if that never happens, and None if the root was chosen or no one delay varies.
    """

    root: Any
    multiplicity: int
    values: dict[str, Any]
    dominant: bool | None
    stable: bool | None
    critical_delay: Any
    exact_root: Expr
    exact: dict[str, Expr]
    assumptions: Expr
    condition: Expr
    note: str
    _equation: QuasiPolynomial
    _choice: Choice
    _critical: Critical | None
    _count: Count | None
    _name: Expr

    title = "Multiple root"

    def _rows(self) -> Rows:
        choice, name = self._choice, self._name
        rows: Rows = [("assuming", None if self.assumptions is sympy.true else self.assumptions)]
        rows += [("multiplicity", self.multiplicity)]
        if self._count:
            rows += [("root", self.root), *((printable(gain), value) for gain, value in self.values.items())]
            following = self._count.others.abscissa
            rows += [("root is rightmost", self.dominant), ("stable", self.stable)]
            rows += [("other roots reach", following if math.isfinite(following) else None)]
        else:
            is_named = sympy.count_ops(choice.root) > 1
            root = choice.root
            if isinstance(root, Zero) and choice.branch:
                root = f"the {ordinal(choice.branch.rank)} real root of {quasi_text(choice.branch.equation)}"
            rows += [(f"root {name}" if is_named else "root", root)]
            values = choice.gains_at(name if is_named else choice.root) | dict([choice.delay] if choice.delay else [])
            rows += [(printable(gain.name), value) for gain, value in values.items()]
            rows += [("  if", None if self.condition is sympy.true else self.condition)]
        return [*rows, *self._critical_rows(), ("note", self.note or None)]

    def _critical_rows(self) -> Rows:
        value, critical = self.critical_delay, self._critical
        if isinstance(value, Arrival) and critical and (origin := critical.branch.at_origin(critical.tau)):
            polynomial = to_text(at(origin, critical.tau))
            return [("critical delay", f"the root of {polynomial} at which {self._name} reaches 0, if there is one")]
        if isinstance(value, sympy.Piecewise):
            return [
                ("critical delay", under_one_root(value.args[0].expr)),
                ("  if", value.args[0].cond),
                ("or else", math.inf),
            ]
        return [
            (
                "critical delay",
                "none: the root never reaches 0" if value in (math.inf, sympy.oo) else under_one_root(value),
            )
        ]


@within_range("the design")
def multiple_root(
    model: object,
    free: Any,
    root: object = None,
    assume: object = None,
    *,
    multiplicity: int | None = None,
    delay: str | None = None,
) -> MultipleRoot:
    """The values of the `free` names that give a real root of the highest multiplicity, or put one at `root`.

    m names give multiplicity m + 1, or m at a chosen root. A lower `multiplicity` uses the first names alone.
    `delay` names the delay whose critical value is wanted, if there are several.

    >>> found = multiple_root("s - a + k*exp(-tau*s)", "k", assume="a > 0")
    >>> found.root, found.values["k"], found.critical_delay
    ((a*tau - 1)/tau, exp(a*tau - 1)/tau, 1/a)
    """
    given, names = _freed(closed_system(model, "multiple_root"), free, multiplicity, root is None)
    known = {name: given.value_of(name) for name in given.values}
    with reading("root"):
        wanted = None if root is None else substitute(as_scalar(root), known)
        if wanted is not None and names_in([wanted]) & set(names):
            raise InputError("it cannot depend on a free name")
    equation = exact_equation(given.resolved(), SYMBOLIC_SECONDS)
    require_not_advanced(equation.quasi)
    limits.require(len(equation.quasi.terms), limits.GAIN_TERMS, "terms in the characteristic function")
    for name in set(names) - equation.quasi.names:
        raise InputError(f"{printable(name, 40)} moves no root, so it cannot be free")
    lags = [symbol(name) for name in names if name in names_in(equation.delays)]
    gains = [symbol(name) for name in names if symbol(name) not in lags]
    if len(lags) > 1 or equation.divisor.names & {gain.name for gain in gains}:
        raise InputError("gains and at most one delay can be free, and no rate of a kernel; use design.stabilize")
    varying = None if lags or wanted is not None else _varying(given, delay)
    assumptions, facts = _assumed(assume, given, [equation, *([varying[1]] if varying else [])], wanted, known)

    if lags:
        choice = with_delay(equation, gains, lags[0], wanted, facts)
    elif wanted is None:
        choice = highest_root(equation, gains, facts, assumptions)
    else:
        choice = chosen_root(equation, gains, wanted)
    tuned = dict([choice.delay] if choice.delay else [])
    solved = {gain: _tidied(value.xreplace(tuned)) for gain, value in choice.gains_at(choice.root).items()} | tuned
    exact, exact_root = {name: solved[symbol(name)] for name in names}, choice.root.xreplace(tuned)
    demands = sympy.And(*(part for part in sympy.And.make_args(assumptions) if part.has(*solved)))
    is_numeric = not (equation.names | names_in([exact_root])) - set(names)
    condition = presented(choice.condition, facts)
    condition &= demands.xreplace({k: v.evalf(30) if is_numeric else v for k, v in solved.items()})
    if condition is sympy.false:
        raise DesignError("the values that give this root break the assumptions", exact)

    counted = count(equation, exact, exact_root, choice.multiplicity) if is_numeric else None
    critical = _critical(choice, *varying, facts) if varying else None
    values = {name: float(rounded(value)) for name, value in exact.items()} if counted else exact
    loop = _closed(given, values)
    return MultipleRoot(
        model=given,
        evidence="checked" if counted else "proved",
        controller=loop.controller if isinstance(loop, Feedback) else loop,
        closed_loop=loop,
        abscissa=counted.abscissa if counted else math.nan,
        root=counted.root if counted else exact_root,
        multiplicity=(counted or choice).multiplicity,
        values=values,
        dominant=counted.dominant if counted else None,
        stable=counted.stable if counted else None,
        critical_delay=critical and (float(critical.value) if counted else critical.value),
        exact_root=exact_root,
        exact=exact,
        assumptions=assumptions,
        condition=condition,
        note=" ".join(filter(None, [choice.note, *(_verdict(counted) if counted else [UNCOUNTED])])),
        _equation=equation,
        _choice=choice,
        _critical=critical,
        _count=counted,
        _name=fresh("s0", given.names | names_in([exact_root])),
    )


def _freed(model: Model, free: Any, multiplicity: int | None, finds_root: bool) -> tuple[Model, list[str]]:
    """The model in which the free names have no values, and those names."""
    listed = (
        free.replace(",", " ").split() if isinstance(free, str) else [free] if isinstance(free, sympy.Symbol) else free
    )
    if isinstance(listed, Mapping) or not isinstance(listed, Iterable) or not (keys := list(listed)):
        raise InputError("free must list the names to solve for, without bounds, as in ['kp', 'kd']")
    if any("=" in str(key) for key in keys):
        raise InputError("free takes names without bounds, as in --free kp,kd")
    names = []
    for key in sorted(keys, key=str) if isinstance(listed, (set, frozenset)) else keys:
        model, name = model.recalling(key)
        if name in names:
            raise InputError(f"free lists {printable(name, 40)} twice")
        names.append(name)
    limits.require(len(names), limits.FREE_GAINS, "free names")
    if multiplicity is not None:
        needed = as_whole(multiplicity, "multiplicity", 1 + finds_root) - finds_root
        if needed > len(names):
            raise InputError(f"multiplicity {multiplicity} takes {needed} free names, but free lists {len(names)}")
        names = names[:needed]
    return model.without_values(names), names


def _varying(model: Model, delay: str | None) -> tuple[Expr, QuasiPolynomial, Expr] | None:
    """The one delay that can vary, the characteristic function in it, and its value in the model."""
    try:
        chosen = UnknownDelay.of_any_kind(model, delay)
        equation = chosen.equation(SYMBOLIC_SECONDS)
    except InputError:
        if delay is not None:
            raise
        return None
    if chosen.tau.name not in equation.names:
        return None
    return chosen.tau, equation, chosen.nominal or model.recalling(chosen.tau)[0].value_of(chosen.tau.name)


def _assumed(
    assume: object, model: Model, equations: list[QuasiPolynomial], root: Expr | None, known: dict[str, Expr]
) -> tuple[Expr, Facts]:
    """The assumptions, and as facts these and that delays are positive."""
    delays = [delay for equation in equations for delay in equation.delays]
    parts = [value for equation in equations for value in equation.quasi.cleared()[0].terms.values()]
    parts += [*delays, *map(symbol, sorted(model.names)), ZERO if root is None else root]
    everything = Quasi.of((power, ZERO, part) for power, part in enumerate(dict.fromkeys([sympy.S.One, *parts])))
    stated = read_assumptions(assume, QuasiPolynomial(everything))
    stated += [(rate, ">") for rate in decay_rates(model.resolved())]
    relations = [(substitute(side, known), kind) for side, kind in stated]
    positive = [(delay, ">") for delay in delays if delay.free_symbols]
    facts = with_facts(everything, list(dict.fromkeys(relations + positive)))[1]
    return sympy.And(*(sympy.Rel(side, 0, kind) for side, kind in relations)), facts


def _critical(choice: Choice, tau: Expr, equation: QuasiPolynomial, now: Expr, facts: Facts) -> Critical | None:
    assert choice.branch
    elimination = eliminate(equation.quasi, choice.elimination.gains)
    branch = Branch(elimination.equation, elimination.minor * equation.divisor, choice.branch.rank)
    if branch.at_origin(tau) is None or now == 0:
        return None
    if not now.is_number or choice.root.free_symbols or (branch.equation.names | branch.unless.names) - {tau.name}:
        return Critical(tau, now, branch, branch.critical_delay(tau, facts))
    zeros = branch.zeros_at(tau, now)
    if not zeros:
        return None
    gaps = [abs(zero - rounded(choice.root)) for zero in zeros]
    branch = replace(branch, rank=gaps.index(min(gaps)))
    return Critical(tau, now, branch, branch.followed(tau, now))


def _tidied(value: Expr) -> Expr:
    """With a radical multiplied out of each exponent and factor, where that is shorter."""
    if value.has(Zero):
        return value

    def shortest(part: Expr) -> Expr:
        is_small = sympy.count_ops(part) < 100
        return min((part, sympy.factor(sympy.expand(part))), key=sympy.count_ops) if is_small else part

    growth = [factor for factor in sympy.Mul.make_args(value) if isinstance(factor, sympy.exp)]
    rest = sympy.Mul(*(factor for factor in sympy.Mul.make_args(value) if factor not in growth))
    return (rest if rest.has(sympy.exp) else shortest(rest)) * sympy.exp(shortest(sum((f.exp for f in growth), ZERO)))


def _closed(model: Model, values: dict[str, Any]) -> Model:
    """A model cannot hold a root that has no formula, so gains that depend on one stay names."""
    return model.subs({name: value for name, value in values.items() if not sympy.S(value).has(Zero)})


def _verdict(counted: Count) -> list[str]:
    notes = [LEVEL] * counted.is_level + [FRAGILE] * (counted.stable and not counted.others.strongly_stable)
    if not counted.dominant:
        notes.append(f"Other roots lie further right, and the loop is {'stable' if counted.stable else 'UNSTABLE'}.")
        message = f"the multiple root is not the rightmost: the abscissa is {counted.abscissa:.6g}"
    elif not counted.stable:
        notes.append("The root is not negative, so the loop is UNSTABLE.")
        message = f"the multiple root is at {cell(counted.root)}, so these gains do not stabilise"
    else:
        return notes
    warnings.warn(message, DelayKitWarning, stacklevel=4)
    return notes
