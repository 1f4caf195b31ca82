"""delaykit: exact stability analysis and verified control design for linear systems with time delays.

>>> import delaykit as dk
>>> round(dk.delay_margin("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)").value, 9)
0.155255229
"""

from . import design
from .bridges import foreign as _foreign  # noqa: F401 - lets other libraries' models stand for ours
from .bridges.charts import Chart, stability_boundary, stability_chart
from .bridges.conditions import Conditions, stability_conditions
from .bridges.delay_margin import DelayMargin, delay_margin
from .bridges.derivations import derivation
from .bridges.derivations.document import Derivation
from .bridges.files.model_files import load, save
from .bridges.filtering import FilterRange, stabilizing_filter
from .bridges.free_response import FreeResponse, free_response
from .bridges.frequency import FrequencyResponse, frequency_response
from .bridges.hurwitz import Pencil, Routh, hurwitz, pencil, rekasius, routh
from .bridges.lambdify import lambdify
from .bridges.lambert import lambert
from .bridges.lmi_bound import LmiBound, lmi_delay_bound
from .bridges.margins import Margins, margins
from .bridges.measurements import Fit
from .bridges.pid_region import stabilizing_gains
from .bridges.plots import plot, save_plot
from .bridges.ranges import ParameterRange, parameter_range
from .bridges.receptances import receptance, reduced_function
from .bridges.report import Report, analyze
from .bridges.roots import Roots, roots
from .bridges.simulation import simulate, step
from .bridges.stability import Stability, stability
from .bridges.time_response import Response
from .bridges.to_control import to_control
from .numeric.errors import (
    DelayKitError,
    DelayKitWarning,
    DesignError,
    IllPosedError,
    InputError,
    LimitError,
    MissingExtraError,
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
    Receptance,
    SecondOrder,
    TransferFunction,
    characteristic,
    feedback,
    loop,
)
from .symbolic.names import s, symbol

__version__ = "0.1.0"

__all__ = [
    "design",
    "Chart",
    "stability_boundary",
    "stability_chart",
    "Conditions",
    "stability_conditions",
    "DelayMargin",
    "delay_margin",
    "derivation",
    "Derivation",
    "load",
    "save",
    "FilterRange",
    "stabilizing_filter",
    "FreeResponse",
    "free_response",
    "FrequencyResponse",
    "frequency_response",
    "Pencil",
    "Routh",
    "hurwitz",
    "pencil",
    "rekasius",
    "routh",
    "lambdify",
    "lambert",
    "LmiBound",
    "lmi_delay_bound",
    "Fit",
    "Margins",
    "margins",
    "stabilizing_gains",
    "plot",
    "save_plot",
    "ParameterRange",
    "parameter_range",
    "receptance",
    "reduced_function",
    "Report",
    "analyze",
    "Roots",
    "roots",
    "simulate",
    "step",
    "Stability",
    "stability",
    "Response",
    "to_control",
    "DelayKitError",
    "DelayKitWarning",
    "DesignError",
    "IllPosedError",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "UndecidedError",
    "Evidence",
    "Crossing",
    "PID",
    "DelaySystem",
    "Feedback",
    "Model",
    "QuasiPolynomial",
    "Receptance",
    "SecondOrder",
    "TransferFunction",
    "characteristic",
    "feedback",
    "loop",
    "s",
    "symbol",
]
