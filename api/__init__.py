"""delaykit: exact stability analysis and verified control design for linear systems with time delays.

>>> import delaykit as dk
>>> round(dk.delay_margin("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)").value, 9)
0.155255229
"""

import lazy_loader

from .numeric import errors as _errors  # noqa: F401 - users reach it by the path that tracebacks show

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, and each analysis loads when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
