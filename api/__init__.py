"""delaykit: exact stability analysis and verified control design for linear systems with time delays.

>>> import delaykit as dk
>>> round(dk.delay_margin("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)").value, 9)
0.155255229
"""

import importlib
from typing import Any

import lazy_loader

from .symbolic.models import Model

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, and each analysis loads when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _service(module: str, name: str) -> Any:
    return lambda *args, **options: getattr(importlib.import_module(module, __name__), name)(*args, **options)


Model.services.update(
    convert=_service(".bridges.interop.from_libraries", "convert"),
    fit=_service(".bridges.lowering.measured_loop", "fit"),
    read_receptance=_service(".bridges.files.measured_responses", "read_receptance"),
    save=_service(".bridges.files.model_files", "save"),
    to_control=_service(".bridges.interop.to_control", "to_control"),
)
