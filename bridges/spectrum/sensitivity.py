"""How a root moves that lies on or beside a removed one, where det P has a multiple root and tells nothing."""

from __future__ import annotations

import numpy as np
import sympy

from ...numeric.arrays import Array
from ...symbolic.algebra.names import s, symbol
from ...symbolic.algebra.numbers import decimal, to_float
from ...symbolic.algebra.quasi_polynomial import Quasi
from ...symbolic.models import Model
from ...symbolic.models.scalar import exact_equation
from ..lowering.numeric_form import characteristic_matrix, with_numbers

BESIDE = 1e-3  # times 1 / delay
ASIDE = sympy.Rational(1, 10**30)  # a step off the root, where the quotient is 0/0


def beside_removed(model: Model, roots: Array) -> Array:
    """A mask of the roots that lie so near a removed one."""
    system = characteristic_matrix(with_numbers(model))
    gaps = np.abs(roots[:, None] - np.array(system.removed)).min(axis=1, initial=np.inf)
    return np.asarray(gaps < BESIDE / system.longest_delay if system.longest_delay else gaps == 0)


def exact_sensitivities(model: Model, parameter: str | float, roots: Array) -> list[complex]:
    """-(df/dp) / (df/ds) of the exact function, for a name or for a delay given by its value."""
    if isinstance(parameter, (int, float)):
        equation, p, value = exact_equation(with_numbers(model)), sympy.Dummy(real=True), sympy.S.Zero
        terms = equation.quasi.triples()
        moved = Quasi.of((k, d + p * int(np.isclose(to_float(d), parameter, 1e-12, 0)), c) for k, d, c in terms)
        f = moved.expr / equation.divisor.expr
    else:
        model, name = model.recalling(parameter)
        f, p, value = exact_equation(model.resolved([name])).expr, symbol(name), model.value_of(name)
    slope = (-f.diff(p) / f.diff(s)).xreplace({p: value})
    points = (decimal(root.real) + sympy.I * decimal(root.imag) + ASIDE for root in roots.tolist())
    return [complex(slope.xreplace({s: sympy.N(point, 400)}).evalf(400)) for point in points]
