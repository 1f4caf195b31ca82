"""Optional dependencies."""

from __future__ import annotations

import importlib
from typing import Any

from ..numeric.errors import MissingExtraError


def extra(module: str, name: str) -> Any:
    """Import `module`, which comes with the extra called `name`."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f'this needs {module}: in the delaykit folder run pip install ".[{name}]", or pip install {module}'
        ) from None
