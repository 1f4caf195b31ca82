"""Zhang's method in the open: receptances, the reduced function, and the closed-loop receptance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...numeric.arrays import Array, solve_each
from ...numeric.errors import InputError
from ...symbolic.matrices.entries import Entries
from ...symbolic.models import Feedback, Receptance, SecondOrder, as_model
from ..lowering.numeric_form import loop_matrix, transfer_of, with_numbers


def _closed_loop(value: object, what: str) -> Feedback:
    model = with_numbers(as_model(value))
    if not isinstance(model, Feedback):
        raise InputError(f"{what} needs a closed loop: use feedback(plant, controller)")
    return model


def reduced_function(model: object) -> Callable[[Any], Any]:
    """det(I + G(s) H(s)) of a closed loop, which is of the size of the inputs (Zhang et al. 2020, eq. 19).

    >>> from delaykit import feedback
    >>> complex(reduced_function(feedback("1/(s + 1)", 3))(2))
    (2+0j)
    """
    loop = loop_matrix(*_closed_loop(model, "the reduced function").parts)

    def function(s: Any) -> Any:
        L = loop(np.asarray(s, complex).ravel())
        return np.linalg.det(np.eye(L.shape[1]) + L).reshape(np.shape(s))[()]

    return function


def receptance(model: object, *, full: bool = False) -> Receptance:
    """From the forces at the inputs to the outputs, or with `full` between all coordinates of a structure.

    For a closed loop it is H - H B (I + G D H B)^-1 G D H, by Sherman, Morrison and Woodbury (Zhang et al.
    2020, eqs. 9 and 10), so only a matrix of the size of the inputs is inverted.
    """
    given = with_numbers(as_model(model))
    plant, controller = given.parts if isinstance(given, Feedback) else (given, None)
    B, D = np.eye(plant.inputs), np.eye(plant.outputs)
    if full:
        if not isinstance(plant, SecondOrder):
            raise InputError("the full receptance needs a SecondOrder plant")
        B, D = (plant.matrices[name].numeric() for name in ("B", "sensors"))
        plant = SecondOrder(**{name: plant.matrices[name] for name in "MCK"}, B=Entries.identity(plant.size))
    open_loop, gains = transfer_of(plant), controller and transfer_of(controller, channels=B.shape[1])

    def function(point: complex) -> Array:
        s = np.array([point])
        H = open_loop(s)
        if gains:
            fed = gains(s) @ D @ H
            H = H - H @ B @ solve_each(np.eye(B.shape[1]) + fed @ B, fed)
        return np.asarray(H[0])

    return Receptance(function)
