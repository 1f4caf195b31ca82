"""The profile of a quasi-polynomial with irrational coefficients, from exact ones on both sides of it."""

from __future__ import annotations

import math

import sympy

from ...numeric.crossings.windows import DelayProfile
from ...numeric.errors import LimitError, UndecidedError
from ..algebra.ring import Ring, rational
from .commensurate import Commensurate
from .delay_profile import estimated_seconds, exact_profile
from .origin import Origin

DIGITS = 40
AGREEMENT = 1e-12  # relative; the delays of the two neighbours


def nearby_profile(form: Commensurate, seconds: float, removed: int = 0) -> DelayProfile:
    """Each irrational number becomes a fraction just below it, and then one just above.

    A relation such as sqrt(2)**2 = 2 is lost that way. Where it makes roots touch or coincide, the two disagree.
    """
    ring, profiles = Ring([], form.ring.atoms[:2]), []
    for side in (1,) if form.is_rational else (1, -1):
        values = {
            index: rational(_fraction(atom, side * index**2)) for index, atom in enumerate(form.ring.atoms) if index > 1
        }
        poly = ring.context.from_dict({powers[:2]: value for powers, value in form.poly.subs(values).terms()})
        if Origin.of(poly).order < removed:
            raise UndecidedError("the removed roots at 0 depend on a relation between irrational coefficients")
        if estimated_seconds(poly, "resultant") > seconds:
            raise LimitError("the crossings are too close for floating point, and exact arithmetic would take minutes")
        profiles.append(exact_profile(Commensurate(ring, poly, form.step), "resultant", removed)[0])
    if not _agree(profiles[0], profiles[-1]):
        raise UndecidedError(f"the crossings depend on more than {DIGITS} digits of the coefficients")
    return profiles[0]


def _fraction(number: sympy.Expr, offset: int) -> sympy.Rational:
    value = sympy.Rational(number.evalf(DIGITS + 10))
    unit = sympy.Integer(10) ** (math.floor(math.log10(abs(value))) - DIGITS)
    return (round(value / unit) + offset) * unit


def _agree(first: DelayProfile, second: DelayProfile) -> bool:
    def outline(profile: DelayProfile) -> tuple[object, ...]:
        return profile.right, profile.on_axis, profile.start, profile.obstacle, len(profile.crossings)

    return outline(first) == outline(second) and all(
        math.isclose(one.first_delay, other.first_delay, rel_tol=AGREEMENT)
        for one, other in zip(first.crossings, second.crossings, strict=True)
    )
