"""The stability boundaries of two parameters, as formulas."""

from __future__ import annotations

from ...numeric.errors import InputError
from ...symbolic.algebra.names import printable
from ...symbolic.models.scalar import exact_equation
from ...symbolic.planes.subdivision import Boundary, subdivision
from ..lowering.numeric_form import closed_system
from .charts import two_names


def stability_boundary(model: object, first: str, second: str) -> Boundary:
    """The boundaries in closed form, for two parameters that enter linearly. Others may stay symbols.

    >>> stability_boundary("s + a + b*exp(-s)", "a", "b").curve
    {'a': -omega*cos(omega)/sin(omega), 'b': omega/sin(omega)}
    """
    given, names = two_names(closed_system(model, "stability_boundary"), [first, second])
    equation = exact_equation(given.resolved(names))
    boundary = subdivision(given, equation.quasi.cleared()[0], names, equation.divisor)
    if boundary is None:
        raise InputError(f"{printable(' and '.join(names))} do not both enter linearly; use stability_chart")
    return boundary
