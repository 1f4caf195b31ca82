"""The derivation of a multiple root: its equations, the elimination of the gains, the critical delay and the count."""

from __future__ import annotations

import math

import sympy

from ...symbolic.algebra.names import Expr, s, symbol
from ...symbolic.algebra.quasi_polynomial import ONE
from ...symbolic.algebra.vanishing import order_at
from ...symbolic.design.branches import Zero, ordinal, under_one_root
from ...symbolic.design.wronskian import at, derivative
from ...symbolic.notation.latex import latex
from ..design.multiple_root import MultipleRoot
from .document import Derivation
from .model import write_model
from .page import Page
from .steps import Step, equal


def derive_multiple_root(result: MultipleRoot) -> Derivation:
    page = Page(result.model.names | {name.name for name in result.exact_root.free_symbols})
    equation, choice = result._equation, result._choice
    root = page.symbol(result._name.name, real=True)
    write_model(page, result.model, equation.quasi, equation.divisor)
    vanishing = _write_conditions(page, result, root)
    count = len(choice.elimination.gains)
    page.heading("The gains" if count else "The delay")
    gains = []
    if count:
        span = f"{vanishing[0]} {'and' if count == 2 else 'to'} {vanishing[count - 1]}"
        which = f"Equation {vanishing[0]} is" if count == 1 else f"Equations {span} are"
        page.text(f"{which} linear in {_listed(choice.elimination.weights)}, with the solution")
        gains = [page.show(*_equations(choice.elimination.gains_at(root)), solves=vanishing[:count])]
    remaining = _write_root(page, result, root, gains, vanishing) if count < choice.multiplicity else None
    if result._critical:
        _write_critical_delay(page, result, root, remaining)
    _write_count(page, result, root)
    _write_result(page, result, root, vanishing, remaining)
    caption = "The rightmost roots of the closed loop." if result._count else "The multiple root against the delay."
    return page.finish(f"A real root of multiplicity {choice.multiplicity}", result.evidence, caption)


def _listed(parts: tuple[Expr, ...]) -> str:
    *first, last = (f"${latex(part)}$" for part in parts)
    return f"{', '.join(first)} and {last}" if first else last


def _equations(values: dict[Expr, Expr]) -> list[Expr]:
    return [equal(name, value) for name, value in values.items()]


def _number(value: float) -> str:
    return latex(sympy.Float(value, 7))


def _write_conditions(page: Page, result: MultipleRoot, root: Expr) -> list[Step]:
    equation, choice = result._equation, result._choice
    skipped = 0 if choice.branch or choice.delay else order_at(equation.divisor, choice.root)
    quasi, highest = equation.quasi, skipped + choice.multiplicity - 1
    function = page.function("F", "G") if equation.divisor != ONE or "f" in result.model.names else page.function("f")
    page.heading("The conditions for a multiple root")
    if function.__name__ != "f":
        page.text(
            f"Write ${latex(function(s))}$ for {'the numerator' if equation.divisor != ONE else 'this function'}."
        )
    if skipped:
        page.text(f"At the chosen root it vanishes to order {skipped} whatever the gains are, as the denominator does.")
    vanish = f"and its derivatives up to order {highest} vanish" if highest else "vanishes"
    page.text(
        f"A real number ${latex(root)}$ is a root of multiplicity {choice.multiplicity} or more when "
        f"${latex(function(s))}$ {vanish} there:"
    )
    steps = []
    for order in range(highest + 1):
        if order >= skipped:
            marks = "'" * order if order < 4 else f"^{{({order})}}"
            left = f"{latex(sympy.Symbol(function.__name__))}{marks}({latex(root)})"
            parts = [
                text
                for delay in quasi.delays
                for text in _terms(page, quasi.polynomial(delay).xreplace({s: root}), delay, root)
            ]
            lines = page.broken(left, parts, " = 0" + ("." if order == highest else ","))
            steps.append(page.numbered(Step(0, (equal(at(quasi, root), 0),), "given"), lines))
        quasi = derivative(quasi)
    return steps


def _terms(page: Page, polynomial: Expr, delay: Expr, root: Expr) -> list[str]:
    if delay != 0:
        return [page.fitted(polynomial * sympy.exp(-delay * root))]
    return page.polynomial({power: part for (power,), part in sympy.Poly(polynomial, root).terms()}, latex(root))


def _write_root(page: Page, result: MultipleRoot, root: Expr, gains: list[Step], vanishing: list[Step]) -> Step:
    choice = result._choice
    left, last = at(choice.elimination.equation, root), vanishing[len(choice.elimination.gains)]
    if gains:
        page.heading("The root" if choice.branch else "The delay")
        page.text(f"Put {gains[0]} into {last}, and cancel the factors that are not zero:")
    else:
        page.text(f"Without its factors that are not zero, {vanishing[0]} is")
    step = page.show(equal(left, 0), since=[*gains, last], powers=root)
    if choice.delay:
        _write_delay(page, result, root, step)
    elif choice.branch and isinstance(choice.root, Zero):
        page.text(f"Take for ${latex(root)}$ the {ordinal(choice.branch.rank)} real root of {step}.")
        if choice.branch.unless.scalar is None and not choice.branch.coefficients:
            page.text("Roots at which the gains have no effect do not count.")
    elif choice.branch:
        which = (
            "Its only root" if len(choice.branch.coefficients) == 2 else f"Its {ordinal(choice.branch.rank)} real root"
        )
        page.text(f"{which} is")
        page.show(equal(root, choice.root), solves=[step])
    if choice.branch and len(choice.branch.coefficients) != 2 and result._count:
        page.text("Of the real roots, this one gives the loop whose rightmost root lies furthest left.")
    elif choice.note:
        page.text("This choice decays fastest at trial values of the parameters; at others, another root may.")
    return step


def _write_delay(page: Page, result: MultipleRoot, root: Expr, step: Step) -> None:
    choice = result._choice
    assert choice.delay
    tau, value = choice.delay
    cited = [step]
    if choice.multiplicity > len(choice.elimination.gains) + 1:
        page.text(f"One more derivative vanishes where ${latex(root)}$ is a double root of {step}, so that also")
        cited.append(page.let(equal(step.claims[0].lhs.diff(root), 0), powers=root))
    if value.has(Zero):
        page.text(
            f"Take for ${latex(tau)}$ the least positive solution at ${latex(root)} = {page.fitted(choice.root)}$."
        )
    else:
        page.text("The solution with the shortest positive delay is")
        page.show(equal(root, choice.root), equal(tau, value), solves=cited)


def _write_critical_delay(page: Page, result: MultipleRoot, root: Expr, general: Step | None) -> None:
    critical = result._critical
    assert critical
    tau, value, origin = critical.tau, critical.value, critical.branch.at_origin(critical.tau)
    assert origin
    page.heading("The critical delay")
    page.text(f"Let the delay ${latex(tau)}$ vary, and the gains with it.")
    if general is None or critical.now != tau:
        page.text(f"The same elimination, with ${latex(tau)}$ for its value, turns {general} into")
        general = page.let(equal(at(critical.branch.equation, root), 0), powers=root)
    if not origin.degree:
        page.text(f"Whether $0$ solves {general} does not depend on the delay, so the root never crosses $0$.")
        return
    if order_at(critical.branch.unless, most=1) and order_at(critical.branch.equation, most=1):
        page.text("Here $0$ is always a spurious solution. The root meets it where one more derivative vanishes:")
        crossing = page.let(equal(at(origin, tau), 0), powers=tau)
    else:
        page.text(f"The root can change sign only where ${latex(root)} = 0$ solves {general}, that is, where")
        crossing = page.show(equal(at(origin, tau), 0), since=[general], at={root: sympy.S.Zero}, powers=tau)
    first, exists = value.args[0] if isinstance(value, sympy.Piecewise) else (value, sympy.true)
    if first in (sympy.oo, 0):
        page.text("The root reaches $0$ at no such delay." if first else "The root is not negative at short delays.")
    elif isinstance(first, Zero):
        page.text(f"The critical delay is the first solution of {crossing} at which this root is the one at $0$.")
    else:
        page.text("The first delay at which the root reaches $0$ is")
        if first.is_Float:
            radicals = sympy.roots(origin.expr, s) if origin.degree <= 2 else [first.evalf(9)]
            first = min(radicals, key=lambda radical: abs(complex(radical - first)))
        page.show(equal(tau, under_one_root(first)), solves=[crossing])
        if exists is not sympy.true:
            page.text("The root reaches $0$ only if")
            page.logic(exists)


def _write_count(page: Page, result: MultipleRoot, root: Expr) -> None:
    page.heading("The other roots")
    if (count := result._count) is None:
        page.text(
            "A multiple root need not be the rightmost. That takes a count of the other roots, "
            "and so a value for every parameter."
        )
        return
    page.text(
        f"Divide the characteristic function by $(s - {latex(root)})^{{{count.multiplicity}}}$, and count the roots "
        "of the quotient by the argument principle."
    )
    if not math.isfinite(count.others.abscissa):
        page.text("It has none.")
        return
    side = "level with" if count.is_level else "left of" if count.dominant else "right of"
    page.text(
        f"Their real parts reach ${_number(count.others.abscissa)}$, which is {side} "
        rf"${latex(root)} \approx {_number(count.root)}${', to within rounding' * count.is_level}."
    )


def _write_result(page: Page, result: MultipleRoot, root: Expr, vanishing: list[Step], remaining: Step | None) -> None:
    choice = result._choice
    page.heading("The result")
    values = {root: choice.root, **dict([choice.delay] if choice.delay else [])}
    claims = _equations({name: value for name, value in values.items() if not value.has(Zero)})
    named = ""
    if remaining and len(claims) < len(values):
        claims.append(remaining.claims[0])
        which = f"{ordinal(choice.branch.rank)} real" if choice.branch else "least positive"
        named = f"where ${latex(choice.delay[0] if choice.delay else root)}$ is the {which} solution"
    if remaining and choice.gains_at(root) != choice.elimination.gains_at(root):
        page.text(f"Equation {remaining} lowers the powers of ${latex(root)}$ in the gains.")
    page.proposition(
        f"The characteristic function has a root of multiplicity {result.multiplicity} at ${latex(root)}$ if"
    )
    page.show(*claims, *_equations(choice.gains_at(root)), solves=vanishing, powers=root, ending="," if named else ".")
    if named:
        page.text(f"{named}.")
    holds = result.assumptions & result.condition
    if holds is not sympy.true:
        page.text("This supposes that")
        page.logic(holds)
    if result._count:
        numbers = {root: result.root, **{symbol(name): value for name, value in result.values.items()}}
        listed = ", ".join(rf"${latex(name)} \approx {_number(value)}$" for name, value in numbers.items())
        page.text(
            f"In numbers, {listed}. {'No root lies' if result.dominant else 'Other roots lie'} further right, "
            f"and the loop is {'stable' if result.stable else 'not stable'}."
        )
    critical = result._critical
    if critical and critical.value.is_Float:
        page.text(rf"The critical delay is ${latex(critical.tau)} \approx {_number(float(critical.value))}$.")
    elif critical and critical.value not in (0, sympy.oo) and not isinstance(critical.value, (Zero, sympy.Piecewise)):
        page.text(f"The critical delay is ${latex(critical.tau)} = {page.fitted(under_one_root(critical.value))}$.")
