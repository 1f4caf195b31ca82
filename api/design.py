"""Designers. Each returns `.controller`, `.closed_loop` and `.abscissa`, verified on the true delay system."""

from .bridges.design.base import Design
from .bridges.design.delayed_feedback import Comparison, DelayedFeedback, delayed_feedback
from .bridges.design.lmi_pid import LmiPid, lmi_pid
from .bridges.design.multiple_root import MultipleRoot, multiple_root
from .bridges.design.nyquist import NyquistDesign, nyquist
from .bridges.design.place import Placement, place
from .bridges.design.sensitivity import Sensitivity, eigenvalue_sensitivity
from .bridges.design.stabilize import Tuning, stabilize

__all__ = [
    "Comparison",
    "DelayedFeedback",
    "Design",
    "LmiPid",
    "MultipleRoot",
    "NyquistDesign",
    "Placement",
    "Sensitivity",
    "Tuning",
    "delayed_feedback",
    "eigenvalue_sensitivity",
    "lmi_pid",
    "multiple_root",
    "nyquist",
    "place",
    "stabilize",
]
