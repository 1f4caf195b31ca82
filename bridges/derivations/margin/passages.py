"""The crossings of one factor as numbers, for a derivation to work through."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import sympy

from ....numeric.crossings.windows import Crossing
from ....symbolic.algebra.names import Expr, s
from ....symbolic.algebra.real_algebraic import RealRoot
from ....symbolic.algebra.ring import Poly
from ....symbolic.crossings.compact import over_one_denominator
from ....symbolic.crossings.delay_profile import with_enough_precision
from ....symbolic.crossings.elimination import SQUARE, ExactCrossing, Factor, exact_crossings
from ....symbolic.notation.latex import SHOWN_DIGITS, latex

SAME = 1e-9  # relative; frequencies or angles from floating point that are this close are one


@dataclass(frozen=True)
class Passage:
    """A pair of roots at +-j `frequency`, where the least delay turns the phase by `angle`, in [0, 2 pi).

    `slope` is Re (ds/dh)**-1 for that delay h, and None where it is 0 or the root is multiple. `pairs` move to the
    right. The frequency and Rekasius's `T` have their radicals beside them, if they have short ones.
    """

    frequency: float
    angle: float
    T: float
    slope: float | None
    pairs: int
    exact_frequency: Expr | None = None
    exact_T: Expr | None = None


def exact_passages(f: Poly, *, radicals: bool) -> list[Passage]:
    """Of an irreducible f(s, z) with rational coefficients, in the order of their first delays."""
    factor = Factor(f)

    def found() -> list[Passage]:
        crossings = exact_crossings(factor, SQUARE, factor.frequency_polynomial)
        return list(map(partial(_rounded, radicals=radicals), crossings))

    return sorted(with_enough_precision(found), key=lambda passage: passage.angle / passage.frequency)


def _rounded(crossing: ExactCrossing, radicals: bool) -> Passage:
    slope, pairs = crossing.slope(), crossing.passage()[0]
    exact = [value if _prints_whole(value) else None for value in crossing.exact()] if radicals else []
    T = math.inf if crossing.T is None else float(crossing.T)
    signed = float(slope) if slope > 0 or slope < 0 else None
    return Passage(float(crossing.frequency), float(crossing.angle), T, signed, pairs, *exact)


def _prints_whole(value: Expr) -> bool:
    """Whether it is a radical none of whose integers would be rounded on the page."""
    whole = (max(abs(number.p), number.q) for number in over_one_denominator(value).atoms(sympy.Rational))
    return not value.has(RealRoot) and all(size < 10**SHOWN_DIGITS for size in whole)


def surd_latex(value: Expr) -> str:
    """A radical in whole numbers, so that nothing in it is rounded."""
    if value.is_Pow and value.exp == sympy.S.Half:
        return rf"\sqrt{{{surd_latex(value.base)}}}"
    top, bottom = value.as_numer_denom()
    return latex(top) if bottom == 1 else rf"\frac{{{latex(top)}}}{{{latex(bottom)}}}"


def float_passages(f: Expr, step: Expr, tau: Expr, crossings: Iterable[Crossing]) -> list[Passage]:
    """From the crossings of a numeric result, where f is a polynomial in s and exp(-`step` s)."""
    found: list[Passage] = []
    for crossing in crossings:
        frequency = crossing.frequency
        turn = frequency * float(step.subs(tau, crossing.first_delay))
        angle = 0.0 if abs(math.remainder(turn, math.tau)) <= SAME * turn else turn % math.tau
        if not any(math.isclose(p.frequency, frequency, rel_tol=SAME) and abs(p.angle - angle) < SAME for p in found):
            rate = velocity(f, tau, crossing)
            slope = None if rate is None else float(step.diff(tau)) * (1 / rate).real
            found.append(Passage(frequency, angle, math.tan(angle / 2) / frequency, slope, crossing.change // 2))
    return found


def velocity(f: Expr, tau: Expr, crossing: Crossing) -> complex | None:
    """ds/dtau at the first delay of a crossing, or None where it does not give the direction."""
    if crossing.multiplicity > 1 or not crossing.change or not 0 < crossing.frequency < math.inf:
        return None
    point = {s: sympy.I * sympy.Float(crossing.frequency, 30), tau: sympy.Float(crossing.first_delay, 30)}
    along_tau, along_s = (complex(f.diff(name).xreplace(point).evalf(20)) for name in (tau, s))
    rate = -along_tau / along_s if along_s else 0j
    return rate if rate.real * crossing.change > SAME * abs(rate) else None
