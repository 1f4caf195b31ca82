"""The way from equations in time to their characteristic equation: equilibrium, linearisation, trial solution."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import sympy

from ...numeric.errors import DelayKitError
from ...symbolic.algebra.names import Expr, names_in
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.equations.branches import Coordinate
from ...symbolic.equations.equilibria import Equilibrium
from ...symbolic.equations.kernels import annihilator, modes, numerator
from ...symbolic.equations.linear import Term
from ...symbolic.equations.transform import operator
from ...symbolic.models import Equations
from ...symbolic.notation.latex import latex, name_latex
from ...symbolic.notation.plain_text import signed_sum
from ...symbolic.notation.signals import LAG, Past, Signal
from .page import LINE, Page, width

MOST_LINES = 12
MOST_EQUILIBRIA = 6


def write_equations(page: Page, model: Equations, role: str) -> None:
    """The equations as they were given."""
    if len(model.variables) > MOST_LINES:
        return page.text(f"{role} has {len(model.variables)} equations, too many to print.")
    page.text(f"{role} obeys")
    _write_lines(page, [(line.left, line.right) for line in model.system.lines])
    if model.inputs:
        inputs = ", ".join(f"${name_latex(name)}$" for name in model.input_names)
        outputs = ", ".join(f"${page.fitted(output, 40)}$" for output in model.readouts)
        page.text(f"Its input{_plural(model.inputs)} {inputs}, and its output{_plural(model.outputs)} {outputs}.")
    return None


def _plural(count: int) -> str:
    return " is" if count == 1 else "s are"


def _write_lines(page: Page, lines: Sequence[tuple[Expr, Expr]]) -> None:
    shown: list[str] = []
    for left, right in lines:
        start = signed_sum(_terms(page, left))
        if width(start) > LINE / 2:
            start, right = "0", right - left
        shown += page.broken(start, _terms(page, right))
    page.math(*shown)


def _terms(page: Page, side: Expr) -> list[str]:
    """The highest derivative first, and the present before the past."""

    def place(term: Expr) -> tuple[bool, bool, int]:
        signals = term.atoms(Signal)
        is_late = any(signal.delay != 0 for signal in signals)
        return term.has(Past), is_late, -max((signal.order for signal in signals), default=0)

    return [page.fitted(term, LINE - 24) for term in sorted(side.as_ordered_terms(), key=place)]


def linearised(model: Equations) -> tuple[Equations, Equations]:
    """The model and its linearisation, in as many of its names as the linearisation allows."""
    try:
        return model, model.linearize()
    except DelayKitError:  # as when an exponent must have its value
        fixed = model.resolved(keep=names_in(model.delays))
        return fixed, fixed.linearize()


def write_linearisation(page: Page, given: Equations) -> None:
    """Of nonlinear equations; for those from `linearize`, only what they stand for."""
    if given.is_linear and not given.about:
        return
    model, linear = linearised(given)
    assert linear.about
    has_formula = not model.is_linear and not any(value.has(Coordinate) for value in model._point.values())
    point = model._point if has_formula else linear.about
    page.heading("The equilibrium")
    is_short = len(model.variables) <= MOST_LINES
    if is_short and not model.is_linear:
        page.text("At rest, every derivative vanishes and each signal equals its own past:")
        _write_lines(page, [(ZERO, -equation) for equation in model._rest.steady])
        _write_others(page, model, point)
    if is_short:
        page.text("The equilibrium that is studied here is")
        page.math(*_point_lines(page, point))
        if any(value.has(Coordinate) for value in point.values()):
            page.text("It has no formula in the parameters, and is followed numerically as they change.")
    if is_short and not model.is_linear:
        page.heading("The linearisation")
        page.text("To first order, the deviations from it obey these equations, in which they keep the same letters:")
        _write_lines(page, [(line.left, line.right) for line in linear.system.lines])
    page.text("All that follows is local: it holds for small deviations from the equilibrium.")


def _write_others(page: Page, model: Equations, point: Equilibrium) -> None:
    found = model._rest.all()
    listed = [other._repr_latex_() for other in found]
    if 1 < len(found) <= MOST_EQUILIBRIA and all(width(text) < LINE - 10 for text in listed):
        page.text("The solutions are" if found.complete else "Among the solutions are")
        page.math(*(f"& {text[1:-1]}" for text in listed))
    elif list(found) == [point]:
        page.text("There is one solution." if found.complete else "One solution was found, and there may be others.")


def _point_lines(page: Page, point: Equilibrium) -> list[str]:
    return [
        rf"{name_latex(name)} &\text{{ arbitrary}}" if name in point.free else f"{name_latex(name)} &= {page.fitted(x)}"
        for name, x in point.items()
    ]


def write_trial(page: Page, given: Equations) -> None:
    """What the trial solution makes of the linear equations."""
    if len(given.variables) > MOST_LINES:
        return page.text("The trial solution $e^{st}$ turns the equations into linear algebraic ones.")
    linear = linearised(given)[1]
    first, several = name_latex(linear.variables[0]), len(linear.variables) > 1
    unforced = ", with the inputs at rest," if linear.inputs else ""
    constant = "Constant terms move no root. " * (given.is_linear and linear.system.lines != given.system.lines)
    page.text(
        f"{constant}The trial solution ${first}(t) = {_amplitude(linear.variables[0])}\\, e^{{st}}$"
        f"{', and likewise for the other variables,' * several}{unforced[several:]} gives"
    )
    integrals: dict[tuple[Expr, Expr, Expr], str] = {}
    rows = [_row(page, [t for t in terms if t.signal.name in linear.variables], integrals) for terms in linear.rows]
    page.math(*(line for row in rows for line in page.broken("0", row)))
    for (kernel, low, high), name in integrals.items():
        D = annihilator(modes(kernel))
        page.text("in which" if name.endswith("{1}(s)") else "and")
        integral = latex(Past(kernel * sympy.exp(-sympy.Symbol("s") * LAG), low, high))
        top, bottom = numerator(kernel, low, high, D), latex(D)
        if width(f"{name} = {integral} = {latex(top)}") < LINE - 8 and width(bottom) < LINE / 2:
            page.math(rf"{name} = {integral} = \frac{{{latex(top)}}}{{{bottom}}}")
        else:
            page.math(rf"{name} = {integral} = N(s) / D(s),")
            page.quasi("N(s)", top, ",")
            page.quasi("D(s)", D, ".")
    what = "the determinant of these equations" if several else f"the factor of ${_amplitude(linear.variables[0])}$"
    page.text(f"A solution other than zero needs {what} to vanish.")
    if any(high.is_infinite for _, _, high in integrals):
        page.text("The poles of an integral over all the past are stable, and are cleared from the denominator.")
    return None


def _amplitude(name: str) -> str:
    shown = name_latex(name)
    return rf"\hat{{{shown}}}" if len(name) == 1 else rf"\widehat{{{shown}}}"


def _row(page: Page, terms: Sequence[Term], integrals: dict[tuple[Expr, Expr, Expr], str]) -> list[str]:
    factors: dict[tuple[str, str], Quasi] = defaultdict(lambda: Quasi({}))
    for term in terms:
        scale, integral = term.gain, ""
        if term.window:
            scale, kernel = term.gain.as_independent(LAG, as_Add=False)
            integral = integrals.setdefault((kernel, *term.window), rf"\mathcal{{K}}_{{{len(integrals) + 1}}}(s)")
        factors[term.signal.name, integral] += operator(term) * Quasi.constant(page.shortened(scale, LINE / 2))
    parts = []
    for (name, integral), factor in factors.items():
        fits = width(latex(factor)) < LINE - 24
        for piece in [factor] if fits else [Quasi({key: value}) for key, value in factor.terms.items()]:
            text = latex(piece)
            if len(piece.terms) > 1 or piece.terms.get((0, ZERO), ZERO).is_Add:
                text = rf"\left({text}\right)"
            text = {"1": "", "-1": "-"}.get(text, rf"{text}\, ")
            parts += [text + (rf"{integral}\, " if integral else "") + _amplitude(name)] * bool(piece.terms)
    return parts
