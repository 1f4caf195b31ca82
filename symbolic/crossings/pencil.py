"""Hurwitz matrices and the matrix pencil of Wiboonjaroen and Sujitjorn (2012, eqs. 8 to 12)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, TypeVar

import flint

from ..algebra.ring import Poly, coefficients_in

T = TypeVar("T")
Rows = list[list[T]]


def hurwitz_rows(coefficients: Sequence[T], zero: T) -> Rows[T]:
    """The Hurwitz matrix of a polynomial, highest power first.

    >>> hurwitz_rows([1, 2, 3, 4], 0)
    [[2, 4, 0], [1, 3, 0], [0, 2, 4]]
    """
    size = len(coefficients) - 1
    places = [[2 * column - row + 1 for column in range(size)] for row in range(size)]
    return [[coefficients[place] if 0 <= place <= size else zero for place in row] for row in places]


def hurwitz_terms(p: Poly) -> list[Rows[Poly]]:
    """H(q_k) for p = sum of q_k(s) T**k, each padded to the degree of p in s."""
    size, zero = int(p.degrees()[0]), p * 0
    padded = ([*coefficients_in(q, 0), *[zero] * (size + 1)][: size + 1] for q in coefficients_in(p, 1))
    return [hurwitz_rows(coefficients[::-1], zero) for coefficients in padded]


def companion_pencil(terms: Sequence[Rows[T]], zero: T, one: T, minus_one: T) -> tuple[Rows[T], Rows[T]]:
    """U and V with det(U T + V) = det(sum of terms[k] T**k)."""
    size, degree = len(terms[0]), len(terms) - 1
    total, last = size * degree, size * (degree - 1)
    U, V = ([[zero] * total for _ in range(total)] for _ in range(2))
    for index in range(last):
        U[index][index], V[index][index + size] = one, minus_one
    for row in range(size):
        U[last + row][last:] = terms[-1][row]
        V[last + row] = [entry for term in terms[:-1] for entry in term[row]]
    return U, V


def pencil_determinant(p: Poly) -> Poly:
    """det(U T + V) for rational coefficients, as an ``fmpq_poly`` in T; zero if the pencil is singular.

    U is singular, since q_k(0) = 0 for k > 0. With G = U c + V regular, the eigenvalues of G^-1 U are
    1 / (c - T), and the infinite T show as zeros, which reversing the characteristic polynomial deflates.
    """
    constants: list[Rows[Any]] = [[[(e.coeffs() or [0])[0] for e in row] for row in H] for H in hurwitz_terms(p)]
    U, V = map(flint.fmpq_mat, companion_pencil(constants, 0, 1, -1))
    for shift in itertools.islice(itertools.count(1), U.nrows() + 1):
        regular = U * shift + V
        if scale := regular.det():
            reversed_coefficients = regular.solve(U).charpoly().coeffs()[::-1]
            return scale * flint.fmpq_poly(reversed_coefficients)(flint.fmpq_poly([shift, -1]))
    return flint.fmpq_poly([])


def deflated(p: Poly) -> Poly:
    """p without its factor in s**2 and its roots at s = 0, either of which makes the pencil singular."""
    laplace, *others = p.context().gens()
    return p / p.gcd(p.compose(-laplace, *others))
