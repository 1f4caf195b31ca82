"""Exact state feedback for one input."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy.polys.matrices import DomainMatrix

from ...numeric.errors import InputError
from ..algebra.names import Expr, printable, s


def solve_gains(parts: Sequence[Expr], fixed: Expr, wanted: Expr) -> list[Expr]:
    """The gains k with ``fixed + sum of k[i] * parts[i] = wanted``, all polynomials in s. A free gain is 0."""
    degree = max(int(sympy.degree(poly, s)) for poly in (*parts, fixed, wanted) if poly != 0)
    columns = [sympy.Poly(poly, s).all_coeffs()[::-1] for poly in (*parts, wanted - fixed)]
    rows = [[column[power] if power < len(column) else 0 for column in columns] for power in range(degree + 1)]
    reduced, pivots = DomainMatrix.from_Matrix(sympy.Matrix(rows)).to_field().rref()
    if len(parts) in pivots:
        common = sympy.gcd_list([fixed, *parts])
        modes = [complex(root) for root in sympy.Poly(common, s).nroots()] if common.free_symbols == {s} else []
        listed = printable(", ".join(f"{mode.real:.6g}" if not mode.imag else f"{mode:.6g}" for mode in modes), 100)
        raise InputError(
            f"the plant has uncontrollable modes at {listed}, which no feedback moves; list them among the poles"
            if modes
            else "this structure of controller cannot give those poles"
        )
    solution = dict(zip(pivots, reduced.to_Matrix()[:, -1], strict=False))
    return [sympy.factor(solution.get(index, 0)) for index in range(len(parts))]


def adjugate_column(A: Expr, B: Expr) -> tuple[Expr, list[Expr]]:
    """det(sI - A), and the entries of adj(sI - A) B (Faddeev and LeVerrier)."""
    coefficients = A.to_DM().charpoly()
    values = [A.to_DM().domain.to_sympy(value) for value in coefficients]
    column, total = B, B
    for value in values[1:-1]:
        column = (A * column + value * B).expand()
        total = total * s + column
    return sympy.Poly(values, s).as_expr(), [sympy.expand(entry) for entry in total]
