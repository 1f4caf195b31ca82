"""Stability as a formula in the parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import sympy

from ...numeric import limits
from ...numeric.errors import InputError, LimitError
from ...symbolic.algebra.names import Expr, fresh, names_in, printable, unknown
from ...symbolic.algebra.numbers import substitute
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.algebra.ring import Poly
from ...symbolic.crossings.commensurate import Commensurate
from ...symbolic.formulas.angles import crossing_equations
from ...symbolic.formulas.cells import Budget, variables
from ...symbolic.formulas.closed_form import closed_form
from ...symbolic.formulas.facts import Facts
from ...symbolic.formulas.frequencies import Names
from ...symbolic.formulas.implicit import FirstCrossing, Implicit
from ...symbolic.formulas.presenter import presented
from ...symbolic.formulas.routh_hurwitz import hurwitz_conditions
from ...symbolic.formulas.stable_windows import whole_condition
from ...symbolic.formulas.whole import Whole, written_out
from ...symbolic.models import Model, QuasiPolynomial
from ...symbolic.models.scalar import require_not_advanced
from ...symbolic.notation.inputs import as_scalar, reading
from ...symbolic.notation.parser import parse_relations
from ...symbolic.notation.plain_text import to_text
from ..lowering.numeric_form import closed_system
from ..lowering.unknown_delay import UnknownDelay, decay_rates
from ..result import Result, Rows
from ..spectrum.roots_at_zero import also_deflated
from .window_rows import definition_rows, window_rows

SYMBOLIC_SECONDS = 3.0
MOST_TERMS = 400  # in the characteristic function; the conditions have about the square of that
_WORDS = {"positive": "> 0", "negative": "< 0", "nonnegative": ">= 0", "nonpositive": "<= 0", "nonzero": "!= 0"}

IMPLICIT = (
    "The margin is implicit: it is the smallest crossing delay over the positive roots of the crossing polynomial, "
    "which are found once the parameters have values."
)
SIMPLE_ROOT = "a simple root of that polynomial; at a multiple one the margin takes the angle from the model itself"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Conditions(Result):
    """SymPy formulas in the parameters, which hold wherever the `assumptions` do.

    `stable` is true exactly where the system is stable, and `unstable_roots` counts the roots right of the axis.
    `compact` is `margin` with a symbol for each of the crossing `frequencies`. Roots cross only at a root `omega`
    of `crossing_polynomial`, and at a simple one first at the delay `crossing_delay`.
    """

    delay: str
    assumptions: Expr
    delay_free: Expr
    delay_independent: Expr
    margin: Expr
    compact: Expr
    frequencies: dict[Expr, Expr]
    omega: Expr
    crossing_polynomial: Expr
    crossing_delay: Expr | None
    implicit: bool
    _branches: list[tuple[Expr, Expr]]
    _equation: QuasiPolynomial
    _derive_whole: Callable[[], Whole]

    title = "Stability conditions"
    derived = ("stable", "unstable_roots", "note")

    @cached_property
    def _whole(self) -> Whole:
        """Derived on first use, since other analyses ask only for the margin."""
        return self._derive_whole()

    @cached_property
    def stable(self) -> Expr:
        return self._whole.written_out(self._whole.stable)

    @cached_property
    def unstable_roots(self) -> Expr:
        return self._whole.written_out(self._whole.count)

    def __getstate__(self) -> dict[str, Any]:
        """The whole condition holds FLINT polynomials, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_whole"}

    @property
    def note(self) -> str:
        return IMPLICIT if self.implicit else ""

    @property
    def _is_kernel_alone(self) -> bool:
        """Whether all the delay is in kernels over the whole past, so that `delay_free` is the whole answer."""
        return not any(self._equation.delays) and bool(decay_rates(self.model))

    def branches(self) -> list[tuple[Expr, Expr]]:
        """The (value, condition) pairs of `compact`, with each inequality solved for a parameter."""
        pairs = self.compact.args if isinstance(self.compact, sympy.Piecewise) else [(self.compact, sympy.true)]
        solved = dict(self._branches)  # a Piecewise turns inequalities round
        return [
            (value, case if case in (sympy.true, self.assumptions) else solved.get(value, case))
            for value, case in pairs
        ]

    def _rows(self) -> Rows:
        rows: Rows = [("assuming", None if self.assumptions is sympy.true else self.assumptions)]
        if not any(self._equation.delays):
            return [*rows, ("stable if", self.delay_free)]
        rows += window_rows(self._whole)
        if self._whole.delay.is_Symbol:
            rows += [("stable without delay if", self.delay_free), ("stable at every delay if", self.delay_independent)]
            rows += self._margin_rows()
        return [*rows, *definition_rows(self._whole, rows), ("note", self.note or None)]

    def _margin_rows(self) -> Rows:
        rows: Rows = []
        for index, (value, condition) in enumerate(self.branches()):
            rows += [("or else" if index else f"margin of {printable(self.delay)}", value)]
            rows += [("  if", condition)] * (condition not in (sympy.true, self.assumptions))
        if self.compact.has(FirstCrossing):
            rows += [("crossing polynomial", self.crossing_polynomial), ("crossing delay", self.crossing_delay)]
            rows += [("  at", SIMPLE_ROOT)] * (self.crossing_delay is not None)
        return rows


@also_deflated(lambda result: result.delay_free is sympy.false)
def stability_conditions(model: object, assume: object = None, *, delay: str | None = None) -> Conditions:
    """Where the system is stable, its count of unstable roots and its delay margin, as formulas.

    `assume` holds comparisons, as text such as ``"m > 0, 0 <= c < 1"``, as SymPy relations, or as a list.

    >>> stability_conditions("s + a + b*exp(-tau*s)", assume="a > 0, b > 0").margin
    Piecewise((oo, a >= b), (acos(-a/b)/sqrt(-a**2 + b**2), True))
    """
    given = closed_system(model, "stability_conditions")
    chosen, at = _chosen_delay(given, delay)
    relations = read_assumptions(assume, given)
    if any(chosen.split(part)[1] != 0 for part in chosen.model.delays):
        raise InputError(f"a formula needs every delay to be a multiple of {chosen.tau}; use parameter_range")
    equation = chosen.equation(SYMBOLIC_SECONDS)
    quasi, removed = equation.quasi, equation.divisor.degree
    if len(equation.divisor.terms) > 1:
        raise LimitError("no formula can be had for an exponential kernel over a window; use parameter_range")
    converging = [(rate, ">") for rate in decay_rates(chosen.model) if rate.free_symbols]
    relations = list(dict.fromkeys(relations + converging))
    require_not_advanced(quasi)
    values = {name: given.value_of(name) for name in given.values if name != chosen.tau.name}
    assumed = [(substitute(side, values), kind) for side, kind in relations]
    form, facts = with_facts(quasi, assumed)
    f = form.poly
    limits.require(len(f), MOST_TERMS, "terms in a symbolic characteristic function", "give some names values")

    step = sympy.cancel(form.step / chosen.tau) if f.degrees()[1] else sympy.S.One
    result = closed_form(f, step, facts, given.names | {chosen.tau.name}, removed)
    polynomial, angle = crossing_equations(f, form.ring, result.omega)
    undelayed = f.subs({1: 1}) / f.context().gens()[0] ** removed
    assumptions = sympy.And(*(sympy.Rel(side, 0, kind) for side, kind in relations))
    gains = _delayed_gains(form)
    in_full = partial(written_out, definitions=result.frequencies)
    branches = [(value, presented(condition, facts, gains)) for value, condition in result.merged()]
    branches = [(value, condition) for value, condition in branches if condition is not sympy.false]
    compact = _piecewise(branches, assumptions)
    margin = _piecewise([(in_full(value), in_full(case)) for value, case in branches], assumptions)
    return Conditions(
        model=given,
        evidence="proved",
        delay=chosen.tau.name,
        assumptions=assumptions,
        delay_free=hurwitz_conditions(undelayed, replace(facts, budget=Budget.whole()), gains),
        delay_independent=in_full(presented(sympy.Or(*result.independent), facts, gains)),
        margin=margin,
        compact=compact,
        frequencies={name: value for name, value in result.frequencies.items() if compact.has(name)},
        omega=result.omega,
        crossing_polynomial=polynomial,
        crossing_delay=None if angle is None else angle / (step * result.omega),
        implicit=margin.has(Implicit),
        _branches=branches,
        _equation=equation,
        _derive_whole=partial(_whole_of, equation, assumed, step, at, result.names),
    )


def _whole_of(equation: QuasiPolynomial, assumed: list[tuple[Expr, str]], step: Expr, at: Expr, names: Names) -> Whole:
    form, facts = with_facts(equation.quasi, assumed)
    return whole_condition(form.poly, equation.divisor.degree, step, at, facts, names, _delayed_gains(form))


def _chosen_delay(model: Model, name: str | None) -> tuple[UnknownDelay, Expr]:
    """The delay of the margin, and that of the whole condition, which is a number if the model gives one."""
    delays = model.resolved().delays
    if name is not None or names_in(delays) or not any(delays):
        chosen = UnknownDelay.of(model, name)
        return chosen, chosen.tau
    if len(names_in(model.delays)) == 1 and len({delay.as_coeff_Mul()[1] for delay in model.delays if delay}) == 1:
        chosen = UnknownDelay.of(model)
        return chosen, model.value_of(chosen.tau.name)
    shortest = min(filter(None, delays))
    return UnknownDelay(model.resolved(), fresh("tau", model.names), shortest), shortest


def _delayed_gains(form: Commensurate) -> set[Expr]:
    """The parameters that stand only in delayed terms."""
    undelayed = variables(form.poly.subs({1: 0}))
    return {form.ring.atoms[index] for index in variables(form.poly) - undelayed - {0, 1}}


def _piecewise(branches: list[tuple[Expr, Expr]], assumptions: Expr) -> Expr:
    """SymPy unwraps a lone branch that always holds, so such a branch takes the assumptions as its condition."""
    result = sympy.Piecewise(*branches, (0, True))
    return result if isinstance(result, sympy.Piecewise) else sympy.Piecewise((result, assumptions))


def read_assumptions(assume: Any, model: Model) -> list[tuple[Expr, str]]:
    """Each assumption as (expression, comparison with zero)."""
    with reading("assume"):
        relations = list(_relations(assume))
        if any(relation is sympy.false for relation in relations):
            raise InputError("the assumptions contradict each other")
        pairs = [(as_scalar(r.lhs - r.rhs), r.rel_op) for r in relations if r is not sympy.true]
        for name in names_in(side for side, _ in pairs) - model.names:
            raise unknown("parameter", name, model.names)
    return pairs


def _relations(assume: Any) -> Iterable[Expr]:
    if assume is None:
        return
    if isinstance(assume, str):
        for part in assume.replace(" and ", ",").replace("&", ",").replace(";", ",").split(","):
            yield from parse_relations(part) if part.strip() else ()
    elif isinstance(assume, Mapping):
        yield from _relations([f"{name} {_WORDS.get(word, word)}" for name, word in assume.items()])
    elif isinstance(assume, (list, tuple, set, sympy.And)):
        for part in assume.args if isinstance(assume, sympy.And) else assume:
            yield from _relations(part)
    elif isinstance(assume, (bool, sympy.logic.boolalg.BooleanAtom, sympy.Rel)):
        yield sympy.S(assume)
    else:
        raise InputError(f"expected comparisons such as 'a > 0' that all hold, not {printable(assume, 40)}")


def with_facts(quasi: Quasi, relations: list[tuple[Expr, str]]) -> tuple[Commensurate, Facts]:
    """The function as a polynomial without denominators, and the assumptions as facts in the same ring."""
    quasi, denominator = quasi.cleared()
    fractions = [(*sympy.together(side).as_numer_denom(), kind) for side, kind in relations]
    form = Commensurate.of(quasi, [denominator, *(part for top, bottom, _ in fractions for part in (top, bottom))])
    ring = form.ring
    positive, weak, nonzero = list[Poly](), list[Poly](), [ring.poly(denominator)]
    for atom in ring.atoms[2:]:
        if atom.is_number:  # such as pi, which the ring takes for one more variable
            near = sympy.Rational(str(atom.evalf(8)))
            positive += [ring.poly(abs(near) / 10**6 + side * (atom - near)) for side in (1, -1)]
        elif atom.is_positive or (atom.is_Pow and atom.exp.is_Rational and atom.exp.q % 2 == 0):
            (positive if atom.is_positive else weak).append(ring.poly(atom))
    for top, bottom, kind in fractions:
        poly = ring.poly(top) * ring.poly(bottom) * (-1 if "<" in kind else 1)
        nonzero.append(ring.poly(bottom))
        {"<": positive, ">": positive, "!=": nonzero}.get(kind, weak).extend([poly, -poly] if kind == "==" else [poly])
    facts = Facts(ring, tuple(positive), tuple(weak), tuple(nonzero))
    if facts.are_impossible():
        listed = ", ".join(f"{to_text(side)} {kind} 0" for side, kind in relations)
        raise InputError(f"assume: the assumptions contradict each other ({printable(listed, 200)})")
    return form, facts
