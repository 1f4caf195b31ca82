"""Every real zero of a quasi-polynomial, and one of them followed as the delay changes."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import flint
import sympy

from ..algebra.names import Expr
from ..algebra.precision import working_precision
from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.real_algebraic import Ball, to_ball, to_mpf
from ..algebra.ring import Poly

BITS = 256
SHORT_FRACTION = 10**9
STEPS = 6  # at which the zeros are counted between two delays
SAME_DELAY = sympy.Rational(1, 10**12)  # relative
SAME_ZERO = 1e-3  # relative; a double zero moves by the square root of a change in the delay

Parts = list[tuple[Ball, Poly]]
"""The sum of poly(s) * exp(-delay * s), by rising delay."""


def real_zeros(quasi: Quasi, unless: Quasi = ONE, bits: int = BITS) -> list[Expr]:
    """The distinct real zeros, falling, but for those of `unless`.

    Between two zeros lies one of the derivative (Rolle), and enough derivatives remove each exponential in turn.

    >>> [round(float(x), 6) for x in real_zeros(Quasi.of([(1, sympy.S(0), sympy.S(4)), (0, sympy.S(1), sympy.S(1))]))]
    [-0.357403, -2.153292]
    """
    with working_precision(bits):
        parts, other, blur = _parts(quasi), _parts(unless), flint.arb(1, flint.arb(2) ** (-bits // 2))
        kept = [zero for zero in _zeros(parts) if _sign(other, zero * blur)]
        return [_number(parts, zero) for zero in reversed(kept)]


def _number(parts: Parts, zero: Ball) -> Expr:
    """A short fraction if the zero is one: at a repeated pole of the plant, the gain must come out as exactly 0."""
    value = sympy.Float(to_mpf(zero), precision=flint.ctx.prec)
    if not 1 / SHORT_FRACTION < abs(value) < SHORT_FRACTION:
        return value or sympy.S.Zero
    near = sympy.Rational(value).limit_denominator(SHORT_FRACTION)
    return near if abs(near / value - 1) < SHORT_FRACTION**-4 and not _sign(parts, to_ball(near)) else value


def _parts(quasi: Quasi) -> Parts:
    powers = range(quasi.degree + 1)
    return [
        (to_ball(delay), flint.arb_poly([to_ball(quasi.terms.get((power, delay), sympy.S.Zero)) for power in powers]))
        for delay in quasi.delays
    ]


def _sign(parts: Parts, point: Ball) -> int:
    """0 where rounding hides it."""
    value = sum((poly(point) * (-delay * point).exp() for delay, poly in parts), flint.arb(0))
    return int(value > 0) - int(value < 0)


def _zeros(parts: Parts) -> list[Ball]:
    parts = [(delay, poly) for delay, poly in parts if poly.degree() >= 0]
    if len(parts) < 2 and not any(poly.degree() for _, poly in parts):
        return []
    (shortest, first), *rest = parts
    rest = [(delay - shortest, poly) for delay, poly in rest]
    parts = [(flint.arb(0), first), *rest]
    turns = _zeros([(flint.arb(0), first.derivative()), *((d, poly.derivative() - poly * d) for d, poly in rest)])
    points = sorted([flint.arb(0), *(turn for turn in turns if turn != 0)])
    last = parts[-1][1]
    far_left = _beyond(parts, points[0], -1, last[last.degree()] * (-1) ** last.degree())
    far_right = _beyond(parts, points[-1], 1, first[first.degree()])
    signed = [(point, _sign(parts, point)) for point in (*far_left, *points, *far_right)]
    crossed = [_bisected(parts, a, b, sign) for (a, sign), (b, other) in itertools.pairwise(signed) if sign * other < 0]
    return sorted(crossed + [point for point, sign in signed if not sign])


def _beyond(parts: Parts, start: Ball, side: int, leading: Ball) -> list[Ball]:
    """A point past the zero on this `side` of the last turn, if there is one."""
    if not leading * _sign(parts, start) < 0:
        return []
    step = abs(start) if start != 0 else flint.arb(2) ** -40
    while not leading * _sign(parts, (start + side * step).mid()) > 0:
        step *= 4
    return [(start + side * step).mid()]


def _bisected(parts: Parts, low: Ball, high: Ball, low_sign: int) -> Ball:
    while True:
        middle = ((low + high) / 2).mid()
        sign = _sign(parts, middle)
        if not sign or not low < middle < high:
            return middle
        low, high = (middle, high) if sign == low_sign else (low, middle)


def arrival(zeros_at: Callable[[Expr], list[Expr]], start: Expr, rank: int, delays: list[Expr]) -> Expr | None:
    """The first of `delays` at which the zero that has this `rank` at the delay `start` is 0, if it gets there."""
    here, zeros = start, zeros_at(start)
    for delay in delays:
        end = sympy.Rational(delay) * (1 + SAME_DELAY * (1 if delay < start else -1))
        pending = [end + (here - end) * step / STEPS for step in range(STEPS)]
        while pending:
            found = zeros_at(pending[-1])
            if len(found) != len(zeros):  # zeros were born or lost: find where, and whether this one lives on
                if abs(pending[-1] - here) > SAME_DELAY * here:
                    pending.append((pending[-1] + here) / 2)
                    continue
                gaps = [abs(zero - zeros[rank]) for zero in found]
                if not gaps or min(gaps) > SAME_ZERO * (abs(zeros[rank]) + SAME_ZERO / here):
                    return None
                rank = gaps.index(min(gaps))
            here, zeros = pending.pop(), found
        if abs(zeros[rank]) * here < SAME_ZERO and abs(zeros[rank]) == min(map(abs, zeros)):
            return delay
    return None
