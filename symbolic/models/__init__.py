"""The models that users build. Each describes itself as P(s) x = Q(s) u, y = R(s) x + W(s) u."""

from .base import Model
from .connections import Feedback, Parallel, Series, as_model, characteristic, deflate, feedback, loop
from .equations import Equations
from .pid import PID
from .receptance import Receptance
from .scalar import QuasiPolynomial, TransferFunction, hold
from .state import DelaySystem, SecondOrder

__all__ = [
    "PID",
    "DelaySystem",
    "Equations",
    "Feedback",
    "Model",
    "Parallel",
    "QuasiPolynomial",
    "Receptance",
    "SecondOrder",
    "Series",
    "TransferFunction",
    "as_model",
    "characteristic",
    "deflate",
    "feedback",
    "hold",
    "loop",
]
