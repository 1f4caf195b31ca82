"""The derivation of a delay margin."""

from __future__ import annotations

import math
from contextlib import suppress

import sympy

from ....numeric import limits
from ....numeric.crossings.windows import Crossing
from ....numeric.errors import InputError, LimitError
from ....symbolic.algebra.names import Expr, s
from ....symbolic.algebra.ring import from_rational
from ....symbolic.algebra.vanishing import order_at, taylor_coefficient
from ....symbolic.crossings.commensurate import Commensurate
from ....symbolic.crossings.delay_profile import estimated_seconds
from ....symbolic.crossings.undelayed import Undelayed
from ....symbolic.models import QuasiPolynomial
from ....symbolic.notation.latex import latex, number_latex
from ...crossings.delay_margin import AUTO_SECONDS, DelayMargin
from ...parameters.any_delay import CoefficientMargin
from ..document import Derivation
from ..model import write_model
from ..page import Page
from ..steps import Notation, equal
from .conclusion import LISTED, signed, write_count, write_proposition
from .crossings import WorkedCrossings
from .passages import velocity
from .without_delay import write_chains, write_without_delay

METHODS = ("direct", "routh", "pencil")
MOST_TERMS = 200  # of a characteristic function that is printed
FLOAT_TERMS = 24  # of one that is worked through without an exact result
CAPTION = "The number of unstable roots against the delay."


def derive_margin(result: DelayMargin, method: str | None = None) -> Derivation:
    chosen, profile = result._unknown, result._profile
    page = Page({*result.model.names, chosen.tau.name})
    equation = chosen.quick_equation() if result.method == "numeric" else chosen.equation()
    form = _in_one_delay(equation, chosen.tau)
    methods = _methods(result, equation, form, AUTO_SECONDS if method is None else limits.EXACT_SECONDS)
    if method is not None and method not in methods:
        raise _refusal(method, methods, form)
    _write_opening(page, result, equation)
    write_without_delay(page, equation, chosen.tau, profile)
    if equation and form:
        write_chains(page, equation.quasi, form.step, profile)
    worked = WorkedCrossings(page, result, method or _default(result))
    if profile.obstacle not in ("neutral", "critical", "fragile"):
        if equation and methods:
            if equation.divisor.degree:
                page.text(f"Away from $s = 0$, the roots of {page.characteristic} are those of its numerator.")
            worked.write(equation.quasi, exactly="routh" in methods)
        else:
            _write_numeric_crossings(page, result, equation)
        if equation is None or equation.divisor.degree:
            _write_real_roots(page, result, equation)
    if not profile.obstacle:
        write_count(page, result)
    write_proposition(page, result, worked.formulas)
    return page.finish("Delay margin", result.evidence, CAPTION)


def _default(result: DelayMargin) -> str:
    return {"numeric": "direct", "pencil": "pencil"}.get(result.method, "routh")


def _in_one_delay(equation: QuasiPolynomial | None, tau: Expr) -> Commensurate | None:
    """The equation as a polynomial in s and one exponential, which holds tau."""
    with suppress(InputError, LimitError):
        if equation:
            form = Commensurate.of(equation.quasi)
            return form if form.step.has(tau) or not form.poly.degrees()[1] else None
    return None


def _methods(
    result: DelayMargin, equation: QuasiPolynomial | None, form: Commensurate | None, seconds: float
) -> tuple[str, ...]:
    """Those that can derive this result."""
    if result.method != "numeric":
        return METHODS
    if equation is None or form is None or result._profile.obstacle or len(equation.divisor.terms) > 1:
        return ()
    is_exact = form.is_rational and form.step.subs(result._unknown.tau, 0) == 0
    if is_exact and len(equation.quasi.terms) < MOST_TERMS and estimated_seconds(form.poly, "resultant") < seconds / 3:
        return METHODS
    is_small = len(equation.quasi.terms) <= FLOAT_TERMS and 0 < form.poly.degrees()[1] <= 2
    return ("direct",) if is_small and equation.quasi.degree and math.isinf(result.reach) else ()


def _refusal(method: str, methods: tuple[str, ...], form: Commensurate | None) -> LimitError:
    needs = "a characteristic equation of modest size, whose delays are multiples of one"
    if form and (methods or not form.is_rational):
        needs = "rational coefficients, and delays that are multiples of the one that varies"
    advice = "use method='direct'" if methods else "leave out the method to see the numeric working"
    return LimitError(f"a derivation by method '{method}' needs {needs}; {advice}")


def derive_coefficient_margin(result: CoefficientMargin, method: str | None = None) -> Derivation:
    tau, page = result._unknown.tau, Page({*result.model.names, result.delay})
    name, equation = latex(tau), result._unknown.quick_equation()
    if method not in (None, "routh" if result.method == "routh" else "direct"):
        raise LimitError(f"the delay is in a coefficient too, so method '{method}' does not apply; leave it out")
    _write_opening(page, result, equation)
    omega = page.symbol("omega", positive=True)
    page.heading("The critical values")
    page.text(
        f"The coefficients depend on ${name}$, so crossings do not repeat. The number of unstable roots changes only "
        f"where a root passes through $0$ or through infinity, or where, for some ${latex(omega)} > 0$,"
    )
    f, axis = equation.quasi.expr if equation else sympy.S.Zero, sympy.I * omega
    parts = [
        page.notation(rf"\operatorname{{{word}}} f({page.inline(axis)})", part(f.subs(s, axis), evaluate=False))
        for word, part in (("Re", sympy.re), ("Im", sympy.im))
    ]
    on_axis = page.let(*(equal(part, 0) for part in parts))
    if result.method == "routh" and equation:
        page.text(f"Eliminating ${latex(omega)}$ from {on_axis} shows that every value with such a pair solves")
        pairs = Undelayed.of(equation.quasi, tau).equations[1]
        eliminant = sympy.Add(*(from_rational(c / pairs.coeffs()[-1]) * tau**k for k, c in enumerate(pairs.coeffs())))
        page.vanishing(Notation(f"{page.letter('R', 'W')}({name})"), eliminant, powers=tau)
        page.text("Between the critical values, a Routh array counts the unstable roots.")
    else:
        page.text(f"The equations {on_axis} were solved numerically, and the roots counted between their solutions.")
    if result.crossings:
        page.heading("The ends of the stable windows")
        _write_directions(page, result, equation)
    write_proposition(page, result)
    return page.finish("Delay margin", result.evidence, CAPTION)


def _write_opening(page: Page, result: DelayMargin, equation: QuasiPolynomial | None) -> None:
    if equation is None or (len(equation.quasi.terms) >= MOST_TERMS and result.method == "numeric"):
        return write_model(page, result.model, None)
    return write_model(page, result.model, equation.quasi, equation.divisor)


def _write_numeric_crossings(page: Page, result: DelayMargin, equation: QuasiPolynomial | None) -> None:
    page.heading("The crossings")
    checked = ", and the result was checked against counts by the argument principle"
    page.text(
        r"A root can reach the imaginary axis only at a frequency $\omega$ where the transfer matrix "
        r"$H(j\omega)$ that the delay sees has an eigenvalue of modulus 1. These frequencies were "
        f"found numerically{checked * (result.evidence == 'checked')}."
    )
    if any(crossing.frequency for crossing in result.crossings):
        _write_directions(page, result, equation)
    elif not result._profile.obstacle:
        page.text("There is none.")


def _write_directions(page: Page, result: DelayMargin, equation: QuasiPolynomial | None) -> None:
    """A table of the crossings, with Re ds/dtau where the equation is known."""
    tau, name = result._unknown.tau, latex(result._unknown.tau)
    listed = result.crossings[: 2 * LISTED]
    header = [r"\omega", name, r"\text{change}"]
    rows = [[number_latex(c.frequency), number_latex(c.first_delay, 9), signed(c.change)] for c in listed]
    if result._profile.repeats:
        _add_column(header, rows, r"\text{period}", [number_latex(c.period) for c in listed])
    if equation and page.characteristic:
        f = equation.quasi.expr / equation.divisor.expr
        rate = page.notation(rf"\frac{{\mathrm{{d}}s}}{{\mathrm{{d}}{name}}}", -f.diff(tau) / f.diff(s))
        along_tau, along_s = (page.notation(rf"\partial f / \partial {latex(x)}", f.diff(x)) for x in (tau, s))
        page.text(f"Differentiating {page.characteristic} along a simple root gives")
        step = page.show(equal(rate, -along_tau / along_s), since=[])
        page.text(f"The root crosses to the right where {step} has a positive real part. At the crossings:")
        real = rf"\operatorname{{Re}}\, \mathrm{{d}}s/\mathrm{{d}}{name}"
        _add_column(header, rows, real, [_real_part(f, tau, crossing) for crossing in listed])
    page.table("c" * len(header), header, rows)
    if len(result.crossings) > len(listed):
        page.text(f"These are the first {len(listed)} of {len(result.crossings)}.")


def _add_column(header: list[str], rows: list[list[str]], title: str, cells: list[str]) -> None:
    for row, cell in zip([header, *rows], [title, *cells], strict=True):
        row.insert(-1, cell)


def _real_part(f: Expr, tau: Expr, crossing: Crossing) -> str:
    rate = velocity(f, tau, crossing)
    return r"\text{--}" if rate is None else number_latex(rate.real, 5)


def _write_departure(page: Page, equation: QuasiPolynomial, tau: Expr) -> None:
    """Of the simple root that is at 0 only while tau is 0."""
    value, slope = (taylor_coefficient(equation.quasi, equation.divisor.degree + k) for k in (0, 1))
    if rate := (-value.diff(tau) / slope).subs(tau, 0):
        name, side = latex(tau), "right" if rate > 0 else "left"
        page.text(
            rf"The root that is at $0$ for ${name} = 0$ has $\mathrm{{d}}s/\mathrm{{d}}{name} = -f_{{{name}}}/f_s = "
            f"{latex(rate)}$ there, and so leaves to the {side}."
        )


def _write_real_roots(page: Page, result: DelayMargin, equation: QuasiPolynomial | None) -> None:
    real = [crossing for crossing in result.crossings if not crossing.frequency]
    if result._profile.obstacle or not (real or equation):
        return None
    page.heading("Real roots")
    if equation:
        order = order_at(equation.divisor)
        at_zero = taylor_coefficient(equation.quasi, order) / taylor_coefficient(equation.divisor, order)
        page.text("A real root passes through $0$ where this limit vanishes:")
        page.let(equal(Notation("f(0)"), sympy.expand(at_zero)))
        if result._profile.leaving == 1 and len(equation.divisor.terms) == 1:
            _write_departure(page, equation, result._unknown.tau)
    if not real:
        return page.text("No positive delay makes $f(0)$ vanish.")
    page.text("A real root is at $0$ at each of these delays, and changes the number of unstable roots as shown.")
    rows = [[number_latex(c.first_delay, 9), signed(c.change)] for c in real]
    return page.table("cc", [latex(result._unknown.tau), r"\text{change}"], rows)
