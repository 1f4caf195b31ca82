"""The model of a locus: an open loop closed, and the characteristic function in factors that move apart."""

from __future__ import annotations

from contextlib import suppress

from ...numeric.errors import InputError
from ...numeric.loci.window import FunctionAt
from ...symbolic.algebra.names import printable, spelled, symbol
from ...symbolic.algebra.quasi_polynomial import QuasiRing
from ...symbolic.models import PID, Feedback, Model, QuasiPolynomial, TransferFunction, as_model, feedback
from ...symbolic.models.connections import Loop
from ..lowering.matrix_family import Family
from ..lowering.scalar_family import ScalarFamily


def closed_for(value: object, name: str) -> tuple[Model, str, list[str]]:
    """The model whose roots are meant, its spelling of `name`, and what to say if a loop was closed for it."""
    model = as_model(value)
    is_loop = isinstance(model, (TransferFunction, Loop))
    with suppress(InputError):
        model, name = model.recalling(name)
        if is_loop:
            return feedback(model), name, ["The model is taken as an open loop L: these are the roots of 1 + L = 0."]
        return model, name, []
    is_plant = not model.names and not isinstance(model, (Feedback, QuasiPolynomial)) and model.inputs > 0
    if model.parameters or not (is_loop or is_plant) or not str(name).isidentifier():
        model.recalling(name)  # raises, with the names that there are
    name = spelled(name)
    note = f"The model is taken as an open loop L: these are the roots of 1 + {printable(name, 40)} L = 0."
    return *feedback(model, PID(kp=name)).recalling(name), [note]


def factors_of(model: Model, name: str) -> list[tuple[FunctionAt, int]]:
    """Each factor with its power. Followed apart, their roots pass through each other, and none stays multiple."""
    scalar = ScalarFamily.of(model, [name])
    if scalar is None:
        return [(_along(Family(model, [name])), 1)]
    if not scalar.divisor.degree:
        ring = QuasiRing(scalar.quasi.delays, [*scalar.quasi.terms.values(), symbol(name)])
        parts = [(ring.quasi(factor), int(power)) for factor, power in ring.poly(scalar.quasi).factor()[1]]
        parts = [(quasi, power) for quasi, power in parts if quasi.degree or len(quasi.terms) > 1]
        if sum(power for _, power in parts) > 1 and all(quasi.delays[0] == 0 for quasi, _ in parts):
            return [(_along(ScalarFamily(quasi, [name])), power) for quasi, power in parts]
    return [(_along(scalar), 1)]


def _along(family: Family | ScalarFamily) -> FunctionAt:
    return lambda value: family.function([value])
