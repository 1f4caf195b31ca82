"""The derivation of stability conditions: the count of each factor, and from it the windows of delay."""

from __future__ import annotations

import sympy

from ...symbolic.algebra.names import Expr, counted, s, symbol
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.formulas.implicit import IsStable
from ...symbolic.formulas.whole import Part, Whole, Window
from ...symbolic.notation.latex import latex, name_latex
from ..formulas.conditions import Conditions
from .counts import FactorCount
from .document import Derivation
from .model import write_model
from .page import LINE, Page, width
from .passages import Symbols
from .steps import Notation, Step, equal


def derive_conditions(result: Conditions) -> Derivation:
    whole, equation = result._whole, result._equation
    definitions = result.frequencies | whole.definitions
    page = Page({*result.model.names, result.omega.name, whole.index.name, *(name.name for name in definitions)})
    is_named = whole.delay == symbol(result.delay)
    write_model(page, result.model, equation.quasi.subs({result.delay: whole.delay}), equation.divisor)
    if result.assumptions is not sympy.true:
        page.text("Throughout, it is assumed that")
        page.logic(result.assumptions)
    symbols = Symbols(page, definitions)
    _write_counts(symbols, result, whole.delay if is_named else page.symbol("h", positive=True))
    page.heading("Conclusion")
    _write_proposition(symbols, whole)
    if is_named and any(equation.quasi.delays):
        _write_margin(symbols, result)
    return page.finish("Stability conditions", result.evidence)


def _write_counts(symbols: Symbols, result: Conditions, tau: Expr) -> None:
    page, whole = symbols.page, result._whole
    omega = sympy.Symbol(result.omega.name, positive=True)
    parts = [part for part in whole.parts if part.factor.has(s)]
    is_renamed = tau != whole.delay and any(part.factor.has(sympy.exp) for part in parts)
    if is_renamed:
        page.text(f"For the count, call the delay ${latex(tau)}$, and raise it from $0$ to ${latex(whole.delay)}$.")
    if len(parts) > 1:
        page.text(f"It splits into {counted(len(parts), 'distinct factor')}, and each is treated alone.")
    for index, part in enumerate(parts, 1):
        quasi, step = _as_quasi(part.factor, tau / whole.delay if is_renamed else sympy.S.One), page.characteristic
        index *= len(parts) > 1
        if index:
            page.heading(f"Factor {index}")
        if index or is_renamed or sympy.expand(quasi.expr - result._equation.quasi.expr) != 0:
            page.text("The roots are those of")
            given = Step(0, (equal(quasi.expr, ZERO),), "given")
            step = page.quasi(f"f_{{{index}}}(s)" if index else "f(s)", quasi, " = 0.", given)
        if part.power > 1:
            page.text(f"Each of them counts {part.power} times.")
        assert step
        FactorCount(symbols, whole, part, quasi, tau, step, index).write(omega, result.assumptions)


def _as_quasi(factor: Expr, scale: Expr) -> Quasi:
    """With its delays times `scale`."""
    triples = []
    for term in sympy.Add.make_args(sympy.expand(factor)):
        coefficient, moving = term.as_independent(s, as_Add=False)
        delayed, power = moving.as_independent(sympy.exp, as_Add=False)[::-1]
        delay = sympy.expand(-delayed.diff(s).subs(s, 0) * scale)
        triples.append((int(sympy.degree(power, s)), delay, coefficient))
    return Quasi.of(triples)


def _write_proposition(symbols: Symbols, whole: Whole) -> None:
    page = symbols.page
    parts = [part for part in whole.parts if part.stable is not sympy.true]
    if whole.stable is sympy.false or not parts:
        page.proposition(f"The system is stable for {'no' if parts else 'all'} values of the parameters.")
        return
    if not all(part.windows for part in parts):
        page.proposition("The system is stable at no positive delay.")
        return
    # Without delay a neutral equation has no chains of roots, and may be stable outside the windows.
    is_positive = sympy.Eq(whole.delay, 0) in whole.stable.atoms(sympy.Eq)
    subject = "At a positive delay, the system" if is_positive else "The system"
    if len(parts) > 1:
        page.proposition(f"{subject} is stable exactly where each of its factors is.")
    moving = [part for part in whole.parts if part.factor.has(s)]
    for part in parts:
        cases = " in these cases." if len(part.windows) > 1 else ""
        if len(parts) == 1:
            page.proposition(f"{subject} is stable exactly{cases}")
        else:
            factor = f"Factor {moving.index(part) + 1}" if part in moving else f"The factor ${latex(part.factor)}$"
            page.text(f"{factor} is stable{cases}")
        _write_windows(page, whole, part)
    symbols.write_missing(end for part in parts for window in part.windows for end in window if end is not None)


def _write_windows(page: Page, whole: Whole, part: Part) -> None:
    for number, given in enumerate(part.windows, 1):
        window = given._replace(condition=_in_words(given.condition))
        opening = f"Case {number}: " if len(part.windows) > 1 else ""
        if window.low is None and window.high is None:
            is_free = not whole.written_out(given.condition).has(whole.delay)
            is_any = whole.delay.is_Symbol and part.factor.has(whole.delay) and is_free
            page.text(opening + "at every delay, " * is_any + "where")
            page.let(window.condition)
            continue
        if window.condition is not sympy.true:
            page.text(f"{opening}where")
            page.let(window.condition, ending=",")
        has_index = any(end is not None and end.has(whole.index) for end in window[1:])
        some = f", for a whole ${latex(whole.index)} \\geq 0$," * has_index
        page.text(f"{opening}where{some}" if window.condition is sympy.true else f"and{some}")
        _write_ends(page, whole.delay, window)


def _in_words(condition: Expr) -> Expr:
    """With words for the verdict that has no formula."""
    words = Notation(r"\text{the count is } 0 \text{, with no root on the axis}")
    return condition.xreplace({part: words for part in condition.atoms(sympy.Eq) if isinstance(part.lhs, IsStable)})


def _write_ends(page: Page, delay: Expr, window: Window) -> None:
    _, low, high = window
    claims = [sympy.Lt(a, b, evaluate=False) for a, b in ((low, delay), (delay, high)) if None not in (a, b)]
    step, tau = Step(0, tuple(claims), "given"), latex(delay)
    if high is not None and high.has(sympy.Min, sympy.Piecewise):
        page.text(f"${tau}$ is below each of these delays that exists.")
        return _write_options(page, high)
    left = r"0 \leq " * delay.is_Symbol if low is None else f"{page.fitted(low)} < "
    right = "" if high is None else f" < {page.fitted(high)}"
    is_short = width(left + tau + right) < LINE - 8
    page.numbered(step, [f"{left}{tau}{right}."] if is_short or low is None else [f"&{left}{tau}", f"&\\quad {right}."])
    return None


def _write_options(page: Page, value: Expr) -> None:
    scale, smallest = value.as_independent(sympy.Min, sympy.Piecewise, as_Add=False)
    for option in smallest.args if isinstance(smallest, sympy.Min) else [smallest]:
        delay, condition = option.args[0] if isinstance(option, sympy.Piecewise) else (option, sympy.true)
        shown = page.fitted(scale * delay)
        if condition is sympy.true:
            page.math(rf"{shown} \quad \text{{always exists.}}")
        elif width(shown + latex(condition)) < LINE - 16:
            page.math(rf"{shown} \quad \text{{exists if }} {latex(condition)}.")
        else:
            page.math(shown)
            page.text("exists if")
            page.logic(condition)


def _write_margin(symbols: Symbols, result: Conditions) -> None:
    page, margin = symbols.page, rf"\overline{{{name_latex(result.delay)}}}"
    page.heading("The delay margin")
    if result.delay_free is sympy.false and not result._equation.divisor.degree:
        page.text("The system is never stable without delay, so its margin is $0$.")
        return
    _state(page, result.delay_free, "The system is stable without delay")
    branches = [(value, sympy.true if case == result.assumptions else case) for value, case in result.branches()]
    if len(branches) > 1 and all(not v.has(sympy.Min) and width(latex(v) + latex(c)) < LINE - 16 for v, c in branches):
        cases = [r"\text{otherwise}" if case is sympy.true else rf"\text{{if }} {latex(case)}" for _, case in branches]
        rows = (rf"\displaystyle {latex(value)} & {case}" for (value, _), case in zip(branches, cases, strict=True))
        page.text("The margin is the first of these that applies:")
        page.math(rf"{margin} = \begin{{cases}} " + r" \\[1ex] ".join(rows) + r". \end{cases}")
        branches = []
    for index, (value, condition) in enumerate(branches):
        if condition is sympy.true:
            page.text("Otherwise" if index else "The margin is")
        else:
            page.text("Otherwise, if" if index else "If")
            page.logic(condition)
            page.text("then")
        if value.has(sympy.Min):
            page.text(f"${margin}$ is the smallest of these delays that exist.")
            _write_options(page, value)
        else:
            page.math(f"{margin} = {page.fitted(value)}.")
    symbols.write_missing([result.compact])


def _state(page: Page, condition: Expr, claim: str) -> None:
    if condition in (sympy.true, sympy.false):
        page.text(f"{claim} {'for all' if condition else 'for no'} values of the parameters.")
    else:
        page.text(f"{claim} exactly when")
        page.logic(condition)
