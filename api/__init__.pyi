from . import design
from .bridges.crossings.delay_margin import DelayMargin
from .bridges.derivations import derivation
from .bridges.derivations.document import Derivation
from .bridges.design.lmi_bound import LmiBound, lmi_delay_bound
from .bridges.files.model_files import load, save
from .bridges.formulas.conditions import Conditions, stability_conditions
from .bridges.formulas.hurwitz import Pencil, Routh, hurwitz, pencil, rekasius, routh
from .bridges.frequency.margins import Margins, margins
from .bridges.frequency.response import FrequencyResponse, frequency_response
from .bridges.interop.to_control import to_control
from .bridges.loci.root_locus import RootLocus, root_locus
from .bridges.lowering.lambdify import lambdify
from .bridges.lowering.measured_loop import Fit
from .bridges.parameters.any_delay import delay_margin
from .bridges.parameters.filtering import FilterRange, stabilizing_filter
from .bridges.parameters.hopf import Hopf, hopf
from .bridges.parameters.ranges import ParameterRange, parameter_range
from .bridges.planes.boundary import stability_boundary
from .bridges.planes.boundary_result import Boundary
from .bridges.planes.charts import Chart, stability_chart
from .bridges.planes.pid_region import GainChart, PolygonChart, stabilizing_gains
from .bridges.plots import plot, save_plot
from .bridges.report import Report, analyze
from .bridges.simulation.free_response import FreeResponse, free_response
from .bridges.simulation.response import Response
from .bridges.simulation.simulate import impulse, simulate, step
from .bridges.spectrum.equilibria import RestPoints, equilibria
from .bridges.spectrum.lambert import lambert
from .bridges.spectrum.receptance_method import receptance, reduced_function
from .bridges.spectrum.roots import Roots, roots
from .bridges.spectrum.stability import Stability, stability
from .numeric.crossings.windows import Crossing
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
from .symbolic.algebra.names import s, symbol
from .symbolic.models import (
    PID,
    DelaySystem,
    Equations,
    Feedback,
    Model,
    QuasiPolynomial,
    Receptance,
    SecondOrder,
    TransferFunction,
    characteristic,
    deflate,
    feedback,
    hold,
    loop,
)

__version__: str

__all__ = [
    "PID",
    "Boundary",
    "Chart",
    "Conditions",
    "Crossing",
    "DelayKitError",
    "DelayKitWarning",
    "DelayMargin",
    "DelaySystem",
    "Derivation",
    "DesignError",
    "Equations",
    "Evidence",
    "Feedback",
    "FilterRange",
    "Fit",
    "FreeResponse",
    "FrequencyResponse",
    "GainChart",
    "Hopf",
    "IllPosedError",
    "InputError",
    "LimitError",
    "LmiBound",
    "Margins",
    "MissingExtraError",
    "Model",
    "ParameterRange",
    "Pencil",
    "PolygonChart",
    "QuasiPolynomial",
    "Receptance",
    "Report",
    "Response",
    "RestPoints",
    "RootLocus",
    "Roots",
    "Routh",
    "SecondOrder",
    "Stability",
    "TransferFunction",
    "UndecidedError",
    "analyze",
    "characteristic",
    "deflate",
    "delay_margin",
    "derivation",
    "design",
    "equilibria",
    "feedback",
    "free_response",
    "frequency_response",
    "hold",
    "hopf",
    "hurwitz",
    "impulse",
    "lambdify",
    "lambert",
    "lmi_delay_bound",
    "load",
    "loop",
    "margins",
    "parameter_range",
    "pencil",
    "plot",
    "receptance",
    "reduced_function",
    "rekasius",
    "root_locus",
    "roots",
    "routh",
    "s",
    "save",
    "save_plot",
    "simulate",
    "stability",
    "stability_boundary",
    "stability_chart",
    "stability_conditions",
    "stabilizing_filter",
    "stabilizing_gains",
    "step",
    "symbol",
    "to_control",
]
