"""Designers. Each returns `.controller`, `.closed_loop` and `.abscissa`, verified on the true delay system."""

from .bridges.design.base import Design
from .bridges.design.delayed_feedback import Comparison, DelayedFeedback, delayed_feedback
from .bridges.design.sensitivity import Sensitivity, eigenvalue_sensitivity

__all__ = [
    "Design",
    "Comparison",
    "DelayedFeedback",
    "delayed_feedback",
    "Sensitivity",
    "eigenvalue_sensitivity",
]
