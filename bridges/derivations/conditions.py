"""The derivations of stability conditions, and of the range of a parameter."""

from __future__ import annotations

import math

import sympy

from ...symbolic.algebra.names import Expr, symbol
from ...symbolic.algebra.quasi_polynomial import ONE, ZERO, Quasi
from ...symbolic.algebra.vanishing import taylor_coefficient
from ...symbolic.notation.latex import latex, name_latex, number_latex
from ..formulas.conditions import Conditions
from ..lowering.numeric_form import quick_equation
from ..parameters.ranges import ParameterRange
from .document import Derivation
from .model import write_model
from .page import Page

LISTED = 20


def derive_conditions(result: Conditions) -> Derivation:
    page = Page({*result.model.names, result.omega.name, *(name.name for name in result.frequencies)})
    write_model(page, result.model, result._equation.quasi, result._equation.divisor)
    if result.assumptions is not sympy.true:
        page.text("Throughout, it is assumed that")
        page.logic(result.assumptions)

    if result._is_kernel_alone:
        page.heading("Conclusion")
        _state(page, result.delay_free, "By the Routh-Hurwitz criterion the system is stable")
        return page.finish("Stability conditions", result.evidence)

    quasi, removed = result._equation.quasi, result._equation.divisor.degree
    page.heading("Without delay")
    undelayed = Quasi.of((power, ZERO, value) for power, _, value in quasi.triples() if power >= removed)
    page.quasi("f(s)", Quasi.of((power - removed, ZERO, value) for power, _, value in undelayed.triples()), ".")
    _state(page, result.delay_free, "By the Routh-Hurwitz criterion this is stable")

    omega, tau = latex(result.omega), name_latex(result.delay)
    page.heading("The crossings")
    page.text(
        f"A root at $s = j {omega}$ needs the exponential to have modulus 1. Eliminating it between $f$ and its "
        "conjugate leaves the crossing polynomial"
    )
    powers = sympy.collect(result.crossing_polynomial, result.omega, evaluate=False)
    coefficients = {int(sympy.degree(key, result.omega)): value for key, value in powers.items()}
    page.equation(f"F({omega})", page.polynomial(coefficients, omega), ".")
    if result.crossing_delay is not None:
        page.text("At a positive root of it, the phase of the exponential gives the first delay,")
        page.math(rf"\tau({omega}) = {page.fitted(result.crossing_delay)}.")
    if removed:
        page.text("A real root passes through $0$ at a delay where this limit vanishes:")
        page.equation("f(0)", page.terms(sympy.expand(taylor_coefficient(quasi, removed))), ".")
    _state(page, result.delay_independent, "The system is stable at every delay")

    page.heading("The delay margin")
    if result.implicit:
        page.text(
            "The roots of $F$ have no short formula, so the margin is implicit: "
            "it is the smallest first delay over all positive roots of $F$."
        )
    branches = result.branches()
    for index, (value, condition) in enumerate(branches):
        if condition is sympy.true:
            page.text("Otherwise" if index else "The margin is")
        else:
            page.text("Otherwise, if" if index else "If")
            page.logic(condition)
            page.text("then")
        _write_margin(page, tau, value)
    if result.frequencies:
        page.text("The crossing frequency is" if len(result.frequencies) == 1 else "The crossing frequencies are")
        page.math(*(f"{latex(name)} &= {page.fitted(value)}" for name, value in result.frequencies.items()))
    return page.finish("Stability conditions", result.evidence)


def _state(page: Page, condition: Expr, claim: str) -> None:
    if condition in (sympy.true, sympy.false):
        page.text(f"{claim} {'for all' if condition else 'for no'} values of the parameters.")
    else:
        page.text(f"{claim} exactly when")
        page.logic(condition)


def _write_margin(page: Page, tau: str, value: Expr) -> None:
    scale, smallest = value.as_independent(sympy.Min, as_Add=False)
    if not isinstance(smallest, sympy.Min):
        page.math(rf"\overline{{{tau}}} = {page.fitted(value)}.")
        return
    page.text(rf"$\overline{{{tau}}}$ is the smallest of these delays that exist.")
    for option in smallest.args:
        delay, condition = option.args[0] if isinstance(option, sympy.Piecewise) else (option, sympy.true)
        page.math(page.fitted(scale * delay))
        if condition is not sympy.true:
            page.text("exists if")
            page.logic(condition)


def derive_range(result: ParameterRange) -> Derivation:
    page, name = Page(result.model.names), latex(symbol(result.name))
    equation = quick_equation(result.model.resolved([result.name]))
    write_model(page, result.model, equation.quasi if equation else None, equation.divisor if equation else ONE)
    page.heading("The critical values")
    page.text(
        f"The roots move continuously with ${name}$. So the number right of the imaginary axis changes only where "
        "a root passes through $0$ or through infinity, or where, for some $\\omega > 0$,"
    )
    page.math(r"\operatorname{Re} f(j\omega) = \operatorname{Im} f(j\omega) = 0.")
    edges = {end for interval in result.intervals for end in interval}
    nearest = sorted(result.ends, key=lambda end: (end[0] not in edges, abs(end[0])))[: max(8, min(len(edges), LISTED))]
    if nearest:
        page.text(
            "These are the solutions"
            + (" that matter, and their neighbours." if len(nearest) < len(result.ends) else ".")
        )
        page.table("c|c", [name, r"\omega"], [[number_latex(p, 9), number_latex(w, 9)] for p, w in sorted(nearest)])
    else:
        page.text("There is no such value.")
    page.heading("Conclusion")
    low, high = result.within
    inside = (
        f" between ${number_latex(low)}$ and ${number_latex(high)}$"
        if math.isfinite(low) or math.isfinite(high)
        else ""
    )
    if result.intervals:
        page.text(
            f"Counting the unstable roots between the critical values{inside} shows that the system is stable for"
        )
        page.math(*(f"{number_latex(a, 9)} &< {name} < {number_latex(b, 9)}" for a, b in result.intervals[:LISTED]))
        if len(result.intervals) > LISTED:
            page.text(f"and in {len(result.intervals) - LISTED} more intervals.")
    else:
        page.text(f"Counting the unstable roots between the critical values shows that no ${name}${inside} is stable.")
    if result.note:
        page.text(result.note)
    return page.finish("Stable range", result.evidence)
