"""Equations without delays in first-order form, with the states that their author would choose."""

from __future__ import annotations

import sympy

from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr
from ...symbolic.algebra.ring import from_rational
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import DelaySystem, Equations


def first_order(plant: Equations) -> DelaySystem:
    """The state is each variable that has a derivative, then each first derivative that has one, and so on."""
    description = plant.description(exact=True)
    P, Q, size = _by_power(description.P), _by_power(description.Q), description.size
    orders = [max((k for k, part in P.items() if any(part[:, j])), default=0) for j in range(size)]
    states = [(j, k) for k in range(max(orders)) for j in range(size) if k < orders[j]]
    if not states:
        raise InputError("the plant has no states")
    zero = sympy.zeros(size)
    leading = sympy.Matrix.hstack(*(P.get(order, zero)[:, j] for j, order in enumerate(orders)))
    if any(Q.keys() - {0}) or leading.to_DM().rank() < size:
        raise InputError(
            "this designer feeds back the variables and their derivatives, so the equations must give the highest "
            "derivatives in terms of those and of the inputs; rewrite them so, or use nyquist or stabilize"
        )
    known = sympy.Matrix.hstack(*(-P.get(k, zero)[:, j] for j, k in states), Q.get(0, sympy.zeros(size, plant.inputs)))
    highest = leading.to_DM().to_field().inv().to_Matrix() * known
    unit = sympy.eye(known.cols)
    rows = [unit[states.index((j, k + 1)), :] if k + 1 < orders[j] else highest[j, :] for j, k in states]
    whole = sympy.Matrix.vstack(*rows).applyfunc(sympy.cancel)
    return DelaySystem(whole[:, : len(states)], B=whole[:, len(states) :])


def _by_power(matrix: QuasiMatrix) -> dict[int, Expr]:
    parts: dict[int, Expr] = {}
    for weight, values in matrix.terms.items():
        part = sympy.Matrix(*matrix.shape, [weight.factor * from_rational(value) for value in values.flat])
        parts[weight.power] = parts.get(weight.power, sympy.zeros(*matrix.shape)) + part
    return parts
