"""The angle of z at a crossing, in its true quadrant, and the equations that crossings satisfy."""

from __future__ import annotations

import sympy

from ...numeric.errors import LimitError
from ..algebra.names import Expr
from ..algebra.ring import Poly, Ring, coefficients_in
from ..crossings.commensurate import crossing_polynomial, on_axis
from .facts import Facts
from .positive_roots import Root
from .radicals import primitive, quotient, shortest

MOST_RESULTANT_TERMS = 1e10  # a crude bound, terms ** (2 d); the true number is far smaller
MOST_REDUCTIONS = 3  # each doubles the degree of the formula for z


def squared_size(p: Poly) -> Poly:
    """|p(jw)|**2, in w**2."""
    even, odd = on_axis(p)
    return even**2 + p.context().gens()[0] * odd**2


def angle_parts(p: Poly, q: Poly) -> tuple[Poly, Poly, Poly]:
    """(X, Y, S) in w**2, with cos(w tau) = X / S and sin(w tau) = w Y / S at a crossing of p + q z."""
    (even0, odd0), (even1, odd1) = on_axis(p), on_axis(q)
    square = p.context().gens()[0]
    return -(even0 * even1 + square * odd0 * odd1), odd0 * even1 - even0 * odd1, squared_size(q)


def angle_at(
    p: Poly, q: Poly, root: Root, omega: Expr, facts: Facts, *, never_zero: bool, is_scaled: bool = False
) -> Expr:
    """The angle in [0, 2 pi) for p + q z. If `is_scaled`, p is known only up to a positive factor."""
    ring, parts = facts.ring, angle_parts(p, q)
    signs = root.signs(parts[1])
    is_rational = root.is_rational_in(ring)
    never_zero = never_zero or (signs == {0, -1} and 1 not in root.signs(parts[0]))
    cosine, sine, size = root.scaled_values(*parts) if is_rational else parts
    if not is_scaled and (signs <= {0, 1} or signs <= ({0, -1} if never_zero else {-1})):
        if is_rational:
            angle = sympy.acos(quotient(ring, cosine, size))
        else:
            angle = sympy.acos(_factored(in_frequency(ring, cosine, omega) / in_frequency(ring, size, omega)))
        return 2 * sympy.pi - angle if -1 in signs else angle
    for factor, power in cosine.gcd(sine).factor()[1]:  # neither vanishes, or the angle would not be defined
        known = root.signs(factor) - {0}
        scale = (min(known) * factor) ** power if len(known) == 1 else factor ** (power - power % 2)
        cosine, sine = cosine / scale, sine / scale
    return _angle(omega * _collected(ring, sine, omega), _collected(ring, cosine, omega))


def _factored(ratio: Expr) -> Expr:
    """With a minus sign taken into a difference, if there is one."""
    number, factors = sympy.factor(ratio).as_coeff_mul()
    differences = [f for f in factors if f.is_Add and any(term.as_coeff_Mul()[0] < 0 for term in f.args)]
    if number > 0 or not differences:
        return sympy.Mul(number, *factors)
    return sympy.Mul(-number, *(-factor if factor == differences[0] else factor for factor in factors))


def _collected(ring: Ring, poly: Poly, omega: Expr) -> Expr:
    """As `in_frequency`, with a factor that all its terms share in front."""
    if not poly or not poly.degrees()[0]:
        return shortest(ring, poly)
    content, rest = primitive(poly)
    return shortest(ring, content) * in_frequency(ring, rest, omega)


def lag_angle(p: Poly, q: Poly, omega: Expr, facts: Facts, *, is_first_turn: bool) -> Expr | None:
    """The angle as pi plus the phase of q / p, for three or more stable lags and leads.

    If the loop is stable without delay and has one crossing (`is_first_turn`), its gain is above 1 up to that
    frequency alone. By Nyquist's criterion the phase there is then within pi of 0.
    """
    lag = sympy.S.Zero
    for sign, poly in ((1, p), (-1, q)):
        for factor, power in primitive(poly)[1].factor()[1]:
            constant, slope, *higher = coefficients_in(factor, 0)
            if higher or facts.signs(constant * slope) != {1}:
                return None
            lag += sign * int(power) * sympy.atan(omega * quotient(facts.ring, slope, constant))
    if p.degrees()[0] <= 2:
        return None
    gain = shortest(facts.ring, facts.essential((p * q).subs({0: 0})))
    return sympy.pi - lag if is_first_turn else _angle(gain * sympy.sin(lag), -gain * sympy.cos(lag))


def _angle(sine: Expr, cosine: Expr) -> Expr:
    """The angle in [0, 2 pi) with this sine and cosine, up to a positive factor."""
    return sympy.pi - sympy.atan2(sine, -cosine)


def in_frequency(ring: Ring, poly: Poly, omega: Expr) -> Expr:
    """A polynomial in w**2, written in `omega`."""
    return sympy.Add(*(shortest(ring, part) * omega ** (2 * k) for k, part in enumerate(coefficients_in(poly, 0))))


def schur_step(f: Poly) -> Poly:
    """It lowers the degree in z, and keeps the roots that are on the unit circle while s is on the axis."""
    (laplace, z, *others), parts = f.context().gens(), coefficients_in(f, 1)
    mirrored = [part.compose(-laplace, z, *others) for part in parts]
    return mirrored[0] * f - parts[-1] * sum(part * z**k for k, part in enumerate(mirrored[::-1]))


def crossing_equations(f: Poly, ring: Ring, omega: Expr) -> tuple[Expr, Expr | None]:
    """The crossing polynomial in `omega`, and the angle w tau at one of its simple roots."""
    degree = int(f.degrees()[1])
    if not degree:
        return sympy.S.One, None
    if len(f) ** (2 * degree) > MOST_RESULTANT_TERMS and len(ring.atoms) > 3:
        raise LimitError("the crossing polynomial of this system is too large to form; give some names values")
    resultant = crossing_polynomial(f)
    resultant = resultant / coefficients_in(resultant, 0)[-1].leading_coefficient() if resultant else resultant
    if degree > 1 + MOST_REDUCTIONS or len(f) ** (2**degree) > MOST_RESULTANT_TERMS:
        return in_frequency(ring, resultant, omega), None
    while f.degrees()[1] > 1:
        f = schur_step(f)
    if f.degrees()[1] < 1:
        return in_frequency(ring, resultant, omega), None
    cosine, sine, _ = (in_frequency(ring, part, omega) for part in angle_parts(*coefficients_in(f, 1)))
    return in_frequency(ring, resultant, omega), _angle(omega * sine, cosine)
