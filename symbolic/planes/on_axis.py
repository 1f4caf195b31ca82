"""Quasi-polynomials and their products at s = j omega, as real expressions."""

from __future__ import annotations

import sympy

from ..algebra.names import Expr
from ..algebra.quasi_polynomial import Quasi


def axis_parts(F: Quasi, omega: Expr) -> tuple[Expr, Expr]:
    """The real and the imaginary part of F(jw).

    >>> axis_parts(Quasi({(1, sympy.S(2)): sympy.S(3)}), sympy.Symbol("w"))
    (3*w*sin(2*w), 3*w*cos(2*w))
    """
    phases = (lambda x: -sympy.sin(x), sympy.cos, sympy.sin, lambda x: -sympy.cos(x))
    real, imaginary = (
        sympy.Add(*(value * omega**k * phases[(k + turn) % 4](delay * omega) for k, delay, value in F.triples()))
        for turn in (1, 0)
    )
    return real, imaginary


def cross(F: Quasi, G: Quasi, omega: Expr) -> Expr:
    """Im F(jw) conj(G(jw)), as a real expression."""
    return sympy.expand(axis_parts(_times_conjugate(F, G), omega)[1])


def dot(F: Quasi, G: Quasi, omega: Expr) -> Expr:
    """Re F(jw) conj(G(jw)), as a real expression."""
    return sympy.expand(axis_parts(_times_conjugate(F, G), omega)[0])


def squared(F: Quasi, omega: Expr) -> Expr:
    """|F(jw)|^2; for a polynomial, as the sum of two squares."""
    if len(F.delays) != 1:
        return dot(F, F, omega)
    real, imaginary = axis_parts(F.shifted(-F.delays[0]), omega)
    return real**2 + imaginary**2


def _times_conjugate(F: Quasi, G: Quasi) -> Quasi:
    return F * Quasi.of((power, -delay, (-1) ** power * value) for power, delay, value in G.triples())
