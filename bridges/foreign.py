"""Models of other libraries, and tables of keys, wherever a model is expected."""

from __future__ import annotations

import os
from collections.abc import Mapping

from ..symbolic.models import Model
from .files.model_files import load


def convert(value: object) -> Model | None:
    """The model that `value` stands for, or None if it is of no kind known here."""
    if isinstance(value, (Mapping, os.PathLike)):
        return load(value)
    return None


Model.services["convert"] = convert
