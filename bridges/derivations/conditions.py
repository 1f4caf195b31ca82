"""The derivation of stability conditions."""

from __future__ import annotations

import sympy

from ...symbolic.algebra.names import Expr
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.algebra.vanishing import taylor_coefficient
from ...symbolic.notation.latex import latex, name_latex
from ..formulas.conditions import Conditions
from .document import Derivation
from .model import write_model
from .page import Page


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
