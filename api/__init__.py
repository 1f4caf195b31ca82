"""delaykit: exact stability analysis and verified control design for linear systems with time delays.

>>> import delaykit as dk
>>> round(dk.delay_margin("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)").value, 9)
0.155255229
"""

from .bridges import foreign as _foreign  # noqa: F401 - lets other libraries' models stand for ours
from .bridges.delay_margin import DelayMargin, delay_margin
from .bridges.derivations import derivation
from .bridges.derivations.document import Derivation
from .bridges.files.model_files import load, save
from .bridges.hurwitz import Pencil, Routh, hurwitz, pencil, rekasius, routh
from .bridges.plots import plot, save_plot
from .numeric.errors import (
    DelayKitError,
    DelayKitWarning,
    IllPosedError,
    InputError,
    LimitError,
    UndecidedError,
)
from .numeric.evidence import Evidence
from .numeric.windows import Crossing
from .symbolic.models import (
    PID,
    DelaySystem,
    Feedback,
    Model,
    QuasiPolynomial,
    SecondOrder,
    TransferFunction,
    characteristic,
    feedback,
    loop,
)
from .symbolic.names import s, symbol

__version__ = "0.1.0"

__all__ = [
    "PID",
    "Crossing",
    "DelayKitError",
    "DelayKitWarning",
    "DelayMargin",
    "DelaySystem",
    "Derivation",
    "Evidence",
    "Feedback",
    "IllPosedError",
    "InputError",
    "LimitError",
    "Model",
    "Pencil",
    "QuasiPolynomial",
    "Routh",
    "SecondOrder",
    "TransferFunction",
    "UndecidedError",
    "characteristic",
    "delay_margin",
    "derivation",
    "feedback",
    "hurwitz",
    "load",
    "loop",
    "pencil",
    "plot",
    "rekasius",
    "routh",
    "s",
    "save",
    "save_plot",
    "symbol",
]
