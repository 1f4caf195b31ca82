"""Where the roots start: the count without delay, and the chains that a neutral equation adds to it."""

from __future__ import annotations

import numpy as np
import sympy

from ....numeric.crossings.windows import DelayProfile
from ....symbolic.algebra.names import Expr, counted, s
from ....symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ....symbolic.models import QuasiPolynomial
from ....symbolic.notation.latex import exponential, latex, number_latex
from ...formulas.hurwitz import routh
from ..page import Page
from ..routh import write_array
from ..steps import Notation

ARRAY_DEGREE = 8


def write_without_delay(page: Page, equation: QuasiPolynomial | None, tau: Expr, profile: DelayProfile) -> None:
    page.heading("Stability without delay" if equation is None or _ends(equation, tau) else "Stability at the start")
    polynomial = _polynomial(equation, tau) if equation and page.characteristic else None
    counts = f"{counted(profile.right, 'root')} right of the imaginary axis and {profile.on_axis or 'none'} on it"
    if not profile.right and not profile.on_axis:
        counts = "every root left of the imaginary axis"
    if polynomial is None or page.characteristic is None:
        return page.text(f"At ${latex(tau)} = 0$, a numerical count finds {counts}.")
    if not polynomial.has(s):
        return page.text(f"At ${latex(tau)} = 0$, $f$ is the constant ${latex(polynomial)}$, and has no root.")
    page.text(f"At ${latex(tau)} = 0$, {page.characteristic} is the polynomial equation")
    page.vanishing(Notation("f(s)"), polynomial, since=[page.characteristic], at={tau: ZERO}, powers=s)
    if (degree := sympy.degree(polynomial, s)) == 1:
        root = -polynomial.coeff(s, 0) / polynomial.coeff(s, 1)
        side = "right of" if profile.right else "on" if profile.on_axis else "left of"
        return page.text(f"Its one root, $s = {page.fitted(root)}$, lies {side} the imaginary axis.")
    if degree > ARRAY_DEGREE:
        return page.text(f"Its Routh array, too large to print, shows {counts}.")
    array = routh(sympy.Poly(polynomial, s).all_coeffs())
    page.text("Its Routh array, with rows scaled by positive numbers, is")
    write_array(page, array.rows, array._array)
    changes = f"changes sign {counted(profile.right, 'time')}" if profile.right else "keeps its sign"
    return page.text(f"The first column {changes}. So without delay the system has {counts}.")


def _ends(equation: QuasiPolynomial, tau: Expr) -> bool:
    """Whether no delay is left at tau = 0."""
    return all(delay.subs(tau, 0) == 0 for delay in (*equation.quasi.delays, *equation.divisor.delays))


def _polynomial(equation: QuasiPolynomial, tau: Expr) -> Expr | None:
    if not _ends(equation, tau):
        return None
    top, bottom = (part.subs({tau.name: ZERO}).expr for part in (equation.quasi, equation.divisor))
    quotient, rest = (top, 0) if bottom == 1 else sympy.div(top, bottom, s)
    return None if rest or quotient == 0 else quotient


def write_chains(page: Page, quasi: Quasi, step: Expr, profile: DelayProfile) -> None:
    """Of an equation in the multiples of `step`. Unless it is neutral, nothing is written."""
    leading = {int(delay / step): value for power, delay, value in quasi.triples() if power == quasi.degree}
    if len(leading) < 2:
        return
    page.heading("The neutral part")
    page.text(
        "The highest power of $s$ is delayed too. So a positive delay brings chains of roots, along which "
        f"$z = {exponential(step)}$ tends to a root of the coefficient of that power:"
    )
    z = sympy.Symbol("z")
    page.let(sympy.Eq(sympy.Add(*(value * z**k for k, value in leading.items())), 0), powers=z)
    least = min(abs(np.roots([float(leading.get(k, 0)) for k in range(max(leading), -1, -1)])))
    found = {
        "neutral": f"is ${number_latex(least)}$, below 1, so a chain lies right of the imaginary axis",
        "critical": "is 1, so a chain closes in on the imaginary axis",
    }.get(profile.obstacle or "", f"is ${number_latex(least)}$, above 1, so the chains stay left of the imaginary axis")
    page.text(f"The least modulus of its roots {found}.")
